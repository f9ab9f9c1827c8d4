"""Subgraphs of the Delaunay triangulation: Gabriel, relative neighbours and spanning tree.

On the sphere they compare chord lengths, which sort in the same order as arc lengths.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csgraph

from geospatw._support import _tasks
from geospatw._support._arrays import RELATIVE_MARGIN, inverse
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.builders._delaunay import DistinctPoints
from geospatw.geometry._space import Space, build_tree
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

_BLOCK_POINTS = 100_000

#: Whether a third point removes the edge (i, j), given the vectors from that point to i and to j.
RemovesEdge = Callable[[Floats, Floats], Mask]


def gabriel(space: Space) -> Graph:
    """Link two points unless a third lies in the circle that has them as its diameter.

    Source: Gabriel and Sokal (1969).
    """
    return _without_blocked_edges(space, _in_circle, reach=0.5)


def relative_neighbors(space: Space) -> Graph:
    """Link two points unless a third is nearer to both than they are to each other.

    Source: Toussaint (1980).
    """
    return _without_blocked_edges(space, _in_lune, reach=3**0.5 / 2)


def spanning_tree(space: Space) -> Graph:
    """Return the minimum spanning tree. Coincident rows link to the first row at their location."""
    distinct = DistinctPoints(space)
    pairs = distinct.natural_pairs()
    ranks = _shortest_first(distinct, pairs) + 1.0  # SciPy treats a cost of 0 as no edge
    costs = _sparse.from_links(len(distinct), pairs[:, 0], pairs[:, 1], ranks)
    tree = csgraph.minimum_spanning_tree(costs, overwrite=True).tocoo()
    first_row = space.rows[distinct.first]
    later = space.rows[first_row[distinct.of_row[space.rows]] != space.rows]
    a = np.concatenate([first_row[tree.row], later])
    b = np.concatenate([first_row[tree.col], first_row[distinct.of_row[later]]])
    return Graph(_sparse.from_pairs(space.n, a, b))


def _shortest_first(distinct: DistinctPoints, pairs: Ints) -> Ints:
    """Return the rank of each of ``pairs`` by length, with ties broken by coordinates."""
    space, ends = distinct.space, distinct.first[pairs]
    lengths = _norm(space.positions[ends[:, 0]] - space.positions[ends[:, 1]])
    order = np.argsort(lengths)
    longer = np.diff(lengths[order], prepend=-1) > RELATIVE_MARGIN * lengths[order]
    tied = np.flatnonzero(~(longer & np.append(longer[1:], True)))
    low, high = np.sort(space.ranks[ends[order[tied]]], axis=1).T
    order[tied] = order[tied][np.lexsort([high, low, np.cumsum(longer)[tied]])]
    return inverse(order)


def _dot(u: Floats, v: Floats) -> Floats:
    return np.einsum("...i,...i", u, v)


def _norm(u: Floats) -> Floats:
    return np.sqrt(_dot(u, u))


def _in_circle(u: Floats, v: Floats) -> Mask:
    # The tolerance applies to the angle between u and v. With a tolerance on lengths, two nearly
    # coincident points would remove each other's edges.
    return _dot(u, v) <= RELATIVE_MARGIN * _norm(u) * _norm(v)


def _in_lune(u: Floats, v: Floats) -> Mask:
    nearer_both = np.maximum(_norm(u), _norm(v)) < _norm(u - v) * (1 - RELATIVE_MARGIN)
    return nearer_both | _in_circle(u, v)


def _without_blocked_edges(space: Space, removes_edge: RemovesEdge, reach: float) -> Graph:
    """Return the graph of the Delaunay edges for which no third point satisfies ``removes_edge``.

    Only points within ``reach`` × an edge's length of its midpoint are tested.
    """
    distinct = DistinctPoints(space)
    points, pairs = space.points[distinct.first], distinct.natural_pairs()
    # Points of degree 1 cannot block an edge: they end a chain, or Qhull omitted them.
    thirds = np.flatnonzero(np.bincount(pairs.ravel(), minlength=len(distinct)) > 1)
    if not len(thirds):
        return distinct.graph(pairs)
    tree = build_tree(points[thirds])
    blocked = np.zeros(len(pairs), dtype=bool)
    pending, width = np.arange(len(pairs)), 3

    def search(part: slice) -> Ints:
        """Test the edges ``pending[part]``, and return those that need a wider search."""
        asked = pending[part]
        i, j = pairs[asked].T
        a, b = points.take(i, axis=0), points.take(j, axis=0)
        away, found = tree.query((a + b) / 2, np.arange(min(width, len(thirds))) + 1)
        in_reach = away <= (reach * (1 + 1e-6) * _norm(a - b))[:, None]
        found = thirds[found]
        pair, rank = np.nonzero(in_reach & (found != i[:, None]) & (found != j[:, None]))
        third = points.take(found[pair, rank], axis=0)
        blocked[asked[pair[removes_edge(a[pair] - third, b[pair] - third)]]] = True
        return asked[in_reach[:, -1] & ~blocked[asked] & (width < len(thirds))]

    while len(pending):
        parts = _tasks.slices(len(pending), _BLOCK_POINTS / width)
        pending = np.concatenate(list(_tasks.run(search, parts, "Pairs with none between")))
        width *= 3
    return distinct.graph(pairs[~blocked])
