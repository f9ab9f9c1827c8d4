"""The values of some rows and of their neighbours, as ranks among all distinct values."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from geospatw._support._arrays import ranges, run_heads
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.stats.exact._subset_sums import log_choose
from geospatw.weights import _sparse


@dataclass(frozen=True, eq=False)
class NeighborValues:
    """A batch of rows to test. In the methods, ``core`` is a slice of the distinct `values`."""

    #: The distinct values of the whole sample, ascending.
    values: Floats
    #: How often each distinct value occurs.
    counts: Ints
    #: The rank of each row's own value, as an index into `values`.
    own: Ints
    #: Rows × distinct values, with an entry of 1 for each neighbour.
    neighbors: csr_array
    #: If values are binned: for each entry of `neighbors`, the value minus its bin's lower edge.
    excess: csr_array | None

    @cached_property
    def k(self) -> Ints:
        return np.diff(self.neighbors.indptr)

    def take(self, rows: Ints) -> "NeighborValues":
        """Return the batch with only ``rows``, which must be ascending."""
        if len(rows) == len(self.own):
            return self
        excess = None if self.excess is None else self.excess[rows]
        return replace(self, own=self.own[rows], neighbors=self.neighbors[rows], excess=excess)

    def inside(self, core: slice) -> Mask:
        """Return a mask of the rows whose own value is in ``core``."""
        return (core.start <= self.own) & (self.own < core.stop)

    def count(self, core: slice) -> Ints:
        """Return how many of each row's neighbours are in the core."""
        return self.k if core.stop - core.start == len(self.values) else self.total(core, 1)

    def total(self, core: slice, terms: NDArray[Any] | int) -> NDArray[Any]:
        """Sum ``terms``, given per value of ``core``, over each row's neighbours in ``core``."""
        return self.neighbors @ self._zero_padded(core, terms)

    def squared_excess(self, core: slice, unit: float) -> Floats:
        """Return each row's sum of (`excess` / ``unit``)² over its neighbours in ``core``."""
        if self.excess is None:
            return np.zeros(len(self.own))
        squares = _sparse.with_values(self.excess, (self.excess.data / unit) ** 2)
        return squares @ self._zero_padded(core, 1.0)

    def same_outside(self, core: slice) -> Floats:
        """Return each row's probability that a draw matches its neighbours outside ``core``."""
        k, most = self.count(core), int(self.k.max(initial=0))
        size, n = int(self.counts[core].sum()), int(self.counts.sum())
        with_own, without = log_choose(size, most), log_choose(max(size - 1, 0), most)
        inside = np.where(self.inside(core), without[k], with_own[k])
        outside = self._log_ways(self._zero_padded(core, 1) == 0)
        return np.exp(inside + outside - log_choose(n - 1, most)[self.k])

    def _log_ways(self, chosen: Mask) -> Floats:
        """Return each row's log number of ways to draw its neighbours' values.

        Only the distinct values in the mask ``chosen`` count.
        """
        links = self.neighbors if self.excess is None else self.excess
        links = _sparse.keep_links(links, chosen[links.indices]).sorted_indices()
        rows, ranks = _sparse.link_rows(links), links.indices
        heads = run_heads(rows, ranks)
        earlier = ranges(0, np.diff(np.flatnonzero(heads), append=len(heads)))
        left = self.counts[ranks] - (ranks == self.own[rows]) - earlier
        logs = np.log(left / (earlier + 1))
        # Two different values in one bin show that the bin is mixed. Give an exact match the
        # probability 0.
        logs[~heads & run_heads(links.data)] = -np.inf
        return np.bincount(rows, logs, minlength=len(self.own)).astype(np.float64)

    def _zero_padded(self, core: slice, terms: NDArray[Any] | float) -> NDArray[Any]:
        padded = np.zeros(len(self.values), dtype=np.result_type(terms, np.int64))
        padded[core] = terms
        return padded
