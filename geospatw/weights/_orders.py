"""Higher-order neighbours, by breadth-first search."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice, repeat

import numpy as np
from scipy.sparse import csgraph, csr_array

from geospatw._support import _settings, _tasks
from geospatw._support._settings import check_links
from geospatw._support._typing import Ints
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

_HINT = "Choose a lower order, or start from weights with fewer neighbours."
_BLOCK_LINKS = 1_000_000
_SAMPLE_SIZE = 512


class BreadthFirstSearch:
    """Breadth-first search from many rows at once, as sparse products."""

    def __init__(self, graph: Graph) -> None:
        self.n = graph.n
        self._step = _sparse.pattern(graph.matrix, bool)

    @cached_property
    def _symmetric(self) -> bool:
        return (self._step != self._step.T).nnz == 0

    def rings(self, rows: Ints) -> Iterator[csr_array]:
        """Yield links from ``rows`` to the rows exactly 1, 2, ... steps away, while any exist."""
        ring = _sparse.from_rows(np.arange(len(rows) + 1), rows, np.ones(len(rows), bool), self.n)
        seen, outer, order = ring, self._step[rows], 1
        while outer.nnz:
            yield outer
            # On a symmetric graph, a step goes back by at most one ring, so older rings need not be
            # kept.
            ring, seen = outer, outer + (ring if order > 3 and self._symmetric else seen)
            outer, order = (ring @ self._step) > seen, order + 1

    def reached(self, rows: Ints, k: int, cumulative: bool) -> csr_array:
        """Return links from ``rows`` to the rows ``k`` steps away, or 1 to k if ``cumulative``."""
        found = []
        for order, ring in enumerate(islice(self.rings(rows), k), start=1):
            if cumulative or order == k:
                found.append(ring)
        while len(found) > 1:  # pairwise summation avoids quadratic copying
            found = [sum(found[at + 1 : at + 2], found[at]) for at in range(0, len(found), 2)]
        return found[0] if found else csr_array((len(rows), self.n), dtype=bool)

    def check(self, k: int, cumulative: bool) -> float:
        """Raise if order ``k`` would have too many links, as estimated from a sample of rows.

        Return the average number of links that the search from one row holds in memory.
        """
        sample = np.random.default_rng(0).permutation(self.n)[:_SAMPLE_SIZE]
        counts, held, limit = np.empty(0), 0.0, _settings.current().max_links
        while len(counts) < len(sample):
            size = max(12, int(_BLOCK_LINKS / (1 + held))) if len(counts) else 12
            rows = sample[len(counts) :][:size]
            rings = [np.diff(ring.indptr) for ring in islice(self.rings(rows), k)]
            sizes = np.reshape(rings, (-1, len(rows)))
            counts = np.append(counts, sizes[0 if cumulative else k - 1 :].sum(axis=0))
            # On a directed graph, the search must keep every ring.
            forgets = k > 4 and not cumulative and self._symmetric
            held = (3 * sizes.max(axis=0, initial=0) if forgets else sizes.sum(axis=0)).mean()
            links = self.n * counts.mean()
            # A small sample may have no variance by chance, so the margin includes a fraction of
            # the mean.
            error = (4 * counts.std() + counts.mean() / 2) / len(counts) ** 0.5
            uncertainty = 0 if len(counts) == self.n else self.n * error
            if links - uncertainty > limit:
                check_links(links, _HINT)
        return held


def higher_order(graph: Graph, k: int, cumulative: bool = False) -> Graph:
    """Return binary weights that link rows ``k`` steps apart, or 1 to k if ``cumulative``."""
    if k == 1:
        return Graph(graph.pattern, defaults=graph.defaults)
    search = BreadthFirstSearch(graph)
    parts = _tasks.slices(graph.n, _BLOCK_LINKS / (1 + search.check(k, cumulative)))

    # Process rows in a bandwidth-reducing order, for cache locality.
    order = csgraph.reverse_cuthill_mckee(graph.matrix, True) if graph.n else np.arange(0)

    def block(part: slice) -> _sparse.RowBlock:
        rows = order[part]
        found = search.reached(rows, k, cumulative)
        return _sparse.RowBlock(rows, np.diff(found.indptr), found.indices, found.data).sorted(
            graph.n
        )

    links = _sparse.from_blocks(graph.matrix.shape, _tasks.run(block, parts, f"Order {k}"), _HINT)
    return Graph(_sparse.pattern(links), defaults=graph.defaults)


def each_order(graph: Graph, last: int, *, fill: bool) -> Iterator[Graph]:
    """Yield ``graph`` itself, and then its orders 2 to ``last``.

    With ``fill``, orders beyond the graph's diameter are yielded as empty weights.
    """
    yield graph
    if last > 1:
        search = BreadthFirstSearch(graph)
        held = search.check(last, False) * graph.n
        # Check the total for all rows, since this search runs from all of them at once.
        check_links(held, "That counts the nearer orders too: choose a lower max_lag.")
        empty = repeat(csr_array((graph.n, graph.n))) if fill else ()
        for ring in islice(chain(search.rings(np.arange(graph.n)), empty), 1, last):
            yield Graph(_sparse.pattern(ring.sorted_indices()))
