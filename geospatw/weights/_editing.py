"""Adding and dropping links, given as pairs of row labels or ids."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geospatw._support._messages import name_rows, show
from geospatw._support._typing import Mask
from geospatw.errors import InputError, WeightsError
from geospatw.geometry._rows import find
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph


def edited(
    graph: Graph, keys: pd.Index, add: Any, drop: Any, weight: float, both_ways: bool
) -> Graph:
    """Return ``graph`` with the pairs ``add`` and without ``drop``. ``keys`` names each row."""
    added, dropped = _links("add", add, keys, both_ways), _links("drop", drop, keys, both_ways)
    present = _sparse.either_way(graph.pattern) if both_ways else graph.matrix
    absent = ~_sparse.shared_links(dropped, present)
    _refuse(dropped, absent, keys, "is in drop, but there is no such link")
    _refuse(dropped, _sparse.shared_links(dropped, added), keys, "is both in add and in drop")
    kept = _sparse.keep_links(graph.matrix, ~_sparse.shared_links(graph.matrix, dropped))
    matrix = _sparse.union(_sparse.with_values(added, np.full(added.nnz, weight)), kept)
    return graph.with_links(matrix)


def _links(name: str, pairs: Any, keys: pd.Index, both_ways: bool) -> csr_array:
    """Convert ``pairs``, a list or table of pairs of ``keys``, to a binary CSR array."""
    if isinstance(pairs, pd.DataFrame):
        pairs = pairs.itertuples(index=False)
    listed = list(pairs) if pd.api.types.is_list_like(pairs) else [pairs]
    for pair in listed:
        if not (pd.api.types.is_list_like(pair) and len(pair) == 2):
            raise InputError(f'{name} must list pairs, as in [("a", "b")], but holds {show(pair)}.')
    ends = np.fromiter((end for pair in listed for end in pair), object)
    found = find(keys, ends, unique=True)
    if (found < 0).any():
        unknown = name_rows(ends, np.flatnonzero(found < 0), "id")
        raise WeightsError(
            f"In {name}, no row or several have the {unknown}. The pairs are index labels, or with "
            "id= the values of that column."
        )
    links = _sparse.from_links(len(keys), found[::2], found[1::2])
    _refuse(links, _sparse.link_rows(links) == links.indices, keys, "links a row with itself")
    return _sparse.either_way(links) if both_ways else links


def _refuse(links: csr_array, bad: Mask, keys: pd.Index, fault: str) -> None:
    if bad.any():
        start, end = keys[_sparse.link_rows(links)[bad][0]], keys[links.indices[bad][0]]
        raise WeightsError(f"The pair ({show(start)}, {show(end)}) {fault}. Leave it out.")
