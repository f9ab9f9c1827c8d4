"""Weights as a libpysal ``Graph``."""

from typing import Any

import numpy as np
import pandas as pd

from geospatw._support._messages import import_optional, name_rows
from geospatw.errors import InputError
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph


def to_libpysal(graph: Graph, labels: pd.Index) -> Any:
    """Return the weights as a libpysal ``Graph`` with these labels, in the same order of rows."""
    module = import_optional("libpysal.graph", "to_libpysal()")
    labels = labels.to_flat_index()
    unfit = np.flatnonzero(labels.duplicated() | labels.isna())
    if len(unfit):
        raise InputError(
            f"libpysal needs a label of its own for each row, but the index repeats or lacks "
            f"{name_rows(labels, unfit, 'label')}. Call reset_index() or set_index() first."
        )
    matrix = graph.with_diagonal()
    islands = np.flatnonzero(np.diff(matrix.indptr) == 0)
    # libpysal holds an island as a link of weight 0 to itself.
    matrix = _sparse.add_own_links(matrix, islands, np.zeros(len(islands)))
    # It takes the order of its matrix from the levels, which from_arrays() would sort.
    pairs = pd.MultiIndex(
        levels=[labels, labels],
        codes=[_sparse.link_rows(matrix), matrix.indices],
        names=["focal", "neighbor"],
    )
    return module.Graph(pd.Series(matrix.data, pairs, name="weight"), is_sorted=True)
