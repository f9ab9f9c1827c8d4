"""Tests for shared vertices and edges: by hashing first, then by distances between endpoints."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geospatw._support._arrays import starts
from geospatw._support._settings import check_links
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.geometry._edges import EdgePairs
from geospatw.geometry._polygons import Pairs, Polygons
from geospatw.weights import _sparse


def share_vertex(polygons: Polygons, pairs: Pairs) -> Mask:
    """Mark the ``pairs`` that have a vertex hash in common. Near-equal vertices may be missed."""
    return _share_hash(polygons.vertex_hashes, starts(polygons.sizes), pairs)


def share_edge(polygons: Polygons, pairs: Pairs, longer_than: Floats) -> Mask:
    """Mark the ``pairs`` that have an edge in common, judged by vertex hashes.

    Only edges longer than ``longer_than``, a raw length for each polygon, count.
    """
    x, y = polygons.xy.T
    extents = np.maximum(np.abs(x[1:] - x[:-1]), np.abs(y[1:] - y[:-1]))
    long = extents > np.repeat(longer_than, polygons.sizes)[:-1]
    at = np.flatnonzero(long & polygons.starts_edge[:-1])
    hashes = polygons.vertex_hashes
    either_way = (hashes[:-1] + hashes[1:])[at]
    return _share_hash(either_way, np.searchsorted(at, starts(polygons.sizes)), pairs)


def _share_hash(hashes: NDArray[np.uint64], indptr: Ints, pairs: Pairs) -> Mask:
    """Mark the pairs of polygons that have a hash in common.

    Polygon i has the hashes ``hashes[indptr[i]:indptr[i + 1]]``.

    A false match needs a 64-bit hash collision between vertices of nearby polygons.
    """
    if not len(pairs.a):
        return np.zeros(0, dtype=bool)
    items, distinct = pd.factorize(hashes)
    holds = _sparse.from_rows(indptr, items, np.ones(len(items), dtype=bool), len(distinct))
    holders = holds.T.tocsr()
    # Halve the count for a lower bound on the polygons at a vertex, as a ring repeats its first.
    crowd = np.diff(holders.indptr).max(initial=0) / 2
    check_links(crowd * (crowd - 1), "Many polygons meet in one place: pass by= for a panel.")
    return (holds @ holders)[pairs.a, pairs.b]


def mismatch(edges: EdgePairs, *, rook: bool) -> Floats:
    """Return how far each pair of ``edges`` is from sharing one endpoint, or both with ``rook``."""
    first, second, distance = edges.first, edges.second, edges.polygons.distance
    at_start = distance(first.start, second.start), distance(first.start, second.end)
    at_end = distance(first.end, second.end), distance(first.end, second.start)
    return (np.maximum if rook else np.minimum)(at_start, at_end).min(axis=0)
