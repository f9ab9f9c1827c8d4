"""Neighbours that are a number of steps away."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice, repeat

import numpy as np
from scipy.sparse import csgraph, csr_array

from geospatw import _tasks, options
from geospatw._typing import Ints
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

_HINT = "Choose a lower order, or start from weights with fewer neighbours."
_BLOCK_LINKS = 500_000


class Steps:
    """Breadth-first search from many rows at once, as sparse products."""

    def __init__(self, graph: Graph) -> None:
        self.n = graph.n
        self._step = _sparse.pattern(graph.matrix, bool)

    @cached_property
    def _symmetric(self) -> bool:
        return (self._step != self._step.T).nnz == 0

    def rings(self, rows: Ints) -> Iterator[csr_array]:
        """From ``rows``, the rows whose shortest path has 1, 2, ... steps, while there are any."""
        ring = _sparse.from_rows(np.arange(len(rows) + 1), rows, np.ones(len(rows), bool), self.n)
        seen, outer, order = ring, self._step[rows], 1
        while outer.nnz:
            yield outer
            # Where links run both ways, a step leads back by one ring at most.
            ring, seen = outer, outer + (ring if order > 3 and self._symmetric else seen)
            outer, order = (ring @ self._step) > seen, order + 1

    def reached(self, rows: Ints, k: int, cumulative: bool) -> csr_array:
        found = []
        for order, ring in enumerate(islice(self.rings(rows), k), start=1):
            if cumulative or order == k:
                found.append(ring)
        while len(found) > 1:  # in pairs, so that no link is copied once for each ring
            found = [sum(found[at + 1 : at + 2], found[at]) for at in range(0, len(found), 2)]
        return found[0] if found else csr_array((len(rows), self.n), dtype=bool)

    def check(self, k: int, cumulative: bool) -> float:
        """Refuse too many links, judging by a sample. Returns the links of a row's widest ring."""
        order = np.random.default_rng(0).permutation(self.n)
        widest = 0.0
        for size, doubt in ((16, 3.0), (512, 1.1)):  # the few settle the gross cases quickly
            rows = order[:size]
            sizes = [ring.nnz / len(rows) for ring in islice(self.rings(rows), k)]
            links = self.n * sum(sizes if cumulative else sizes[k - 1 :])
            if links > doubt * options._current.max_links or len(rows) == self.n:
                _sparse.check_links(links, _HINT)
            widest = max(sizes, default=0.0)
        return widest


def higher_order(graph: Graph, k: int, cumulative: bool = False) -> Graph:
    """Binary weights on the rows exactly k steps away, or 1 to k steps."""
    if k == 1:
        return Graph(graph.pattern, detail=graph.detail)
    steps = Steps(graph)
    parts = _tasks.slices(graph.n, _BLOCK_LINKS / (1 + steps.check(k, cumulative)))

    # Rows that are close in the graph search the same links, which are then in the cache.
    order = csgraph.reverse_cuthill_mckee(graph.matrix, True) if graph.n else np.arange(0)

    def block(part: slice) -> _sparse.RowBlock:
        rows = order[part]
        found = steps.reached(rows, k, cumulative)
        return _sparse.RowBlock(rows, np.diff(found.indptr), found.indices, found.data).sorted(
            graph.n
        )

    links = _sparse.from_blocks(graph.n, _tasks.run(block, parts, f"Order {k}"), _HINT)
    return Graph(_sparse.pattern(links), detail=graph.detail)


def each_order(graph: Graph, last: int, *, fill: bool) -> Iterator[Graph]:
    """The weights as they are, then orders 2 to ``last``; the empty ones only with ``fill``."""
    yield graph
    if last > 1:
        steps = Steps(graph)
        _sparse.check_links(steps.check(last, False) * graph.n, "Choose a lower max_lag.")
        empty = repeat(csr_array((graph.n, graph.n))) if fill else ()
        for ring in islice(chain(steps.rings(np.arange(graph.n)), empty), 1, last):
            yield Graph(_sparse.pattern(ring.sorted_indices()))
