"""Weights as the graphs of libpysal and networkx."""

from typing import Any

import numpy as np
import pandas as pd

from geospatw._support._messages import import_optional, name_rows
from geospatw.errors import InputError
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph


def _checked_labels(labels: pd.Index, package: str) -> pd.Index:
    labels = labels.to_flat_index()
    unfit = np.flatnonzero(labels.duplicated() | labels.isna())
    if len(unfit):
        raise InputError(
            f"{package} needs a label of its own for each row, but the index repeats or lacks "
            f"{name_rows(labels, unfit, 'label')}. Call reset_index() or set_index() first."
        )
    return labels


def to_libpysal(graph: Graph, labels: pd.Index, rowstd: bool) -> Any:
    """Return ``graph`` as a libpysal ``Graph`` with the ids ``labels``, keeping the row order."""
    module = import_optional("libpysal.graph", "to_libpysal()")
    labels, matrix = _checked_labels(labels, "libpysal"), graph.with_diagonal()
    islands = np.flatnonzero(np.diff(matrix.indptr) == 0)
    # libpysal represents an island as a self-link of weight 0.
    matrix = _sparse.add_own_links(matrix, islands, np.zeros(len(islands)))
    # Build the index directly. libpysal takes its row order from the levels, and from_arrays()
    # would sort them.
    pairs = pd.MultiIndex(
        levels=[labels, labels],
        codes=[_sparse.link_rows(matrix), matrix.indices],
        names=["focal", "neighbor"],
    )
    adjacency = pd.Series(matrix.data, pairs, name="weight")
    return module.Graph(adjacency, transformation="R" if rowstd else "O", is_sorted=True)


def to_networkx(graph: Graph, labels: pd.Index, is_directed: bool) -> Any:
    """Return ``graph`` as a networkx graph with the nodes ``labels``, keeping the row order."""
    networkx = import_optional("networkx", "to_networkx()", "networkx")
    labels, matrix = _checked_labels(labels, "networkx"), graph.with_diagonal()
    result = (networkx.DiGraph if is_directed else networkx.Graph)(**graph.notes)
    result.add_nodes_from(labels.tolist())
    ends = labels[_sparse.link_rows(matrix)].tolist(), labels[matrix.indices].tolist()
    result.add_weighted_edges_from(zip(*ends, matrix.data.tolist(), strict=True))
    return result
