"""The user's own distances, such as travel times. They may be asymmetric or incomplete."""

import numpy as np
from scipy.sparse import csr_array

from geospatw._support import _tasks
from geospatw._support._arrays import RELATIVE_MARGIN, ranges, starts
from geospatw._support._messages import name_rows, warn
from geospatw._support._typing import Ints, Labels, Mask, Ties
from geospatw.builders import _within
from geospatw.builders._distance import check_k
from geospatw.errors import WeightsWarning
from geospatw.weights import _sparse

_BLOCK_LINKS = 100_000


class TableDistances:
    """`Distances` from a table. Among equal distances, the row with the lower rank comes first."""

    def __init__(self, matrix: csr_array, ranks: Ints, labels: Labels, groups: Ints | None) -> None:
        self.ranks, self.labels, self.groups = ranks, labels, groups
        #: The rows that can have neighbours.
        self.rows = np.arange(len(ranks)) if groups is None else np.flatnonzero(groups >= 0)
        if groups is not None:
            own = groups[_sparse.link_rows(matrix)]
            matrix = _sparse.keep_links(matrix, (own >= 0) & (own == groups[matrix.indices]))
        self.matrix = matrix

    def __len__(self) -> int:
        return len(self.rows)

    def nearest(self, k: int, ties: Ties) -> csr_array:
        """Return each row's k shortest distances, with a warning if some rows have fewer."""
        matrix, n = self.matrix, len(self.ranks)
        if not n:
            return matrix
        if self.groups is None:
            check_k(k, n)
        else:
            sizes = np.bincount(self.groups[self.rows], minlength=1)
            check_k(k, int(sizes.max()), " in the largest group")
        counts = np.diff(matrix.indptr)
        short = np.flatnonzero((counts > 0) & (counts < k))
        if len(short):
            warn(
                f"The distances reach fewer than k={k} others from {name_rows(self.labels, short)}"
                ", which leaves fewer neighbours. Lower k, or give more distances.",
                WeightsWarning,
            )
        parts = _tasks.slices(n, _BLOCK_LINKS * n / max(matrix.nnz, 1))
        chosen = _tasks.run(lambda part: self._choose(matrix[part], k, ties), parts, "Nearest rows")
        return _sparse.keep_links(matrix, np.concatenate(list(chosen)))

    def _choose(self, block: csr_array, k: int, ties: Ties) -> Mask:
        """Mark the k shortest distances in each row of a block, by the rule for ties."""
        rows, counts, distances = _sparse.link_rows(block), np.diff(block.indptr), block.data
        ascending = distances[np.lexsort([distances, rows])]
        last = ascending[(block.indptr[:-1] + np.minimum(counts, k) - 1)[rows]]
        keep = distances <= last * (1 + RELATIVE_MARGIN)
        if ties == "break":
            near = np.flatnonzero(keep)
            tied = distances[near] >= last[near] * (1 - RELATIVE_MARGIN)
            near = near[np.lexsort([self.ranks[block.indices[near]], tied, rows[near]])]
            keep[near[ranges(0, np.diff(starts(keep.view(np.int8))[block.indptr])) >= k]] = False
        return keep

    def within(self, lower: float, upper: float, inclusive: bool) -> csr_array:
        inside = _within.in_range(self.matrix.data, lower, upper, inclusive=inclusive)
        return _sparse.keep_links(self.matrix, inside)

    def connecting_distance(self, min_distance: float) -> float:
        far_enough = self.within(min_distance, np.inf, True)
        return float(_sparse.reduce_rows(np.minimum, far_enough, 0.0).max(initial=min_distance))
