"""The user's own distances, such as travel times. They may be asymmetric or incomplete."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from geospatw._support import _tasks
from geospatw._support._arrays import RELATIVE_MARGIN, ranges, starts
from geospatw._support._messages import name_rows, warn_weights
from geospatw._support._typing import Ints, Labels, Mask, Ties
from geospatw.builders import _within
from geospatw.builders._distance import check_k
from geospatw.weights import _sparse

_BLOCK_LINKS = 100_000


class TableDistances:
    """`Distances` from a user's table. Ties in distance go to the row that is lower in ``ranks``.

    ``matrix`` must have no links between ``groups``. With ``is_timed``, it holds only the pairs
    within a time window. Rows with fewer than k distances are then expected, and give no warning or
    error.
    """

    def __init__(
        self, matrix: csr_array, ranks: Ints, labels: Labels, groups: Ints | None, is_timed: bool
    ) -> None:
        self.ranks, self.labels, self.groups, self.is_timed = ranks, labels, groups, is_timed
        #: The rows that can have neighbours.
        self.rows = np.arange(len(ranks)) if groups is None else np.flatnonzero(groups >= 0)
        self.matrix = matrix

    def __len__(self) -> int:
        return len(self.rows)

    def nearest(self, k: int, ties: Ties) -> csr_array:
        if len(self.ranks) and not self.is_timed:
            self._check_k(k)
        is_kept = shortest(self.matrix, k, ties, lambda _, neighbors: [self.ranks[neighbors]])
        return _sparse.keep_links(self.matrix, is_kept)

    def _check_k(self, k: int) -> None:
        """Raise an error if ``k`` exceeds every group, and warn of rows with fewer distances."""
        groups = np.zeros(len(self), int) if self.groups is None else self.groups[self.rows]
        check_k(k, np.bincount(groups), self.groups is not None)
        counts = np.diff(self.matrix.indptr)
        short = np.flatnonzero((counts > 0) & (counts < k))
        if len(short):
            warn_weights(
                "few_distances",
                f"The distances reach fewer than k={k} others from {name_rows(self.labels, short)}"
                ", which leaves fewer neighbours. Lower k, or give more distances.",
            )

    def within(self, lower: float, upper: float, inclusive: bool) -> csr_array:
        inside = _within.in_range(self.matrix.data, lower, upper, inclusive=inclusive)
        return _sparse.keep_links(self.matrix, inside)

    def connecting_distance(self, min_distance: float) -> float:
        far_enough = self.within(min_distance, np.inf, True)
        return float(_sparse.reduce_rows(np.minimum, far_enough, 0.0).max(initial=min_distance))


def shortest(
    matrix: csr_array, k: int, ties: Ties, tie_keys: Callable[[Ints, Ints], list[Any]]
) -> Mask:
    """Return a mask over the links of ``matrix`` that keeps the ``k`` shortest in each row.

    With ``ties="all"``, links that tie with the k-th are kept too. Otherwise ties are broken by the
    sort keys that ``tie_keys(rows, neighbors)`` returns, the most significant first.
    """
    is_kept, lengths = np.ones(matrix.nnz, dtype=bool), np.diff(matrix.indptr)
    long = np.flatnonzero(lengths > k)

    def choose(part: slice) -> None:
        rows, counts = long[part], lengths[long[part]]
        links, bounds = ranges(matrix.indptr[rows], counts), starts(counts)
        rows, distances = rows.repeat(counts), matrix.data[links]
        last = distances[np.lexsort([distances, rows])][bounds[:-1] + k - 1].repeat(counts)
        keep = distances <= last * (1 + RELATIVE_MARGIN)
        if ties == "break":
            near = np.flatnonzero(keep)
            tied = distances[near] >= last[near] * (1 - RELATIVE_MARGIN)
            keys = tie_keys(rows[near], matrix.indices[links[near]])
            near = near[np.lexsort([*keys[::-1], tied, rows[near]])]
            keep[near[ranges(0, np.diff(starts(keep.view(np.int8))[bounds])) >= k]] = False
        is_kept[links] = keep

    parts = _tasks.slices(len(long), _BLOCK_LINKS * len(long) / max(lengths[long].sum(), 1))
    list(_tasks.run(choose, parts, "Nearest rows"))
    return is_kept
