"""Conditional permutation: each row keeps its value, and its neighbours are drawn from other rows.

All rows share each block of draws. A draw is a set of ranks among the sorted values, excluding the
last rank. If a draw contains a row's own rank, that row uses the last value instead, so no row is
its own neighbour. Values and weights are sorted, so row order does not matter.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.sparse import csr_array

from geospatw._support import _tasks
from geospatw._support._arrays import by_key, inverse, ranges, run_heads
from geospatw._support._typing import Floats, Ints
from geospatw.stats._permutation import TIE_TOLERANCE, Draws, tail_counts, without_replacement
from geospatw.weights import _sparse

_TABLE_CELLS = 1_000_000
_BLOCK_CELLS = 400_000


def conditional_tails(matrix: csr_array, values: Floats, draws: Draws, *, squared: bool) -> Ints:
    """Return each row's `tail_counts` of Σ w x_j, or if ``squared`` of Σ w (x_i − x_j)².

    ``values`` is columns × rows. For several columns, the statistic is the product of their lags,
    or if ``squared`` the total of their sums.
    """
    data, n = _Observed(matrix, values, squared), values.shape[1]
    counts = np.zeros((2, n), dtype=np.int64)
    widest = int(data.counts.max())
    blocks = draws.blocks(min(_TABLE_CELLS / widest, 16_384))

    def count_block(block: slice) -> None:
        size = block.stop - block.start
        drawn_ranks = _DrawBlock(
            without_replacement(draws.generator(block), n - 1, widest, size), data
        )
        batches = list(data.batches(size))
        results = _tasks.run(drawn_ranks.count, batches, "Permutations")
        for batch, result in zip(batches, results, strict=True):
            counts[:, batch.rows] += result

    list(_tasks.run(count_block, blocks, "Permutations", threaded=False))
    return counts


@dataclass(frozen=True)
class _Batch:
    """Rows with k neighbours each. ``equal_weights`` says that no row's weights vary."""

    rows: Ints
    k: int
    equal_weights: bool


class _Observed:
    """Each row's observed sum and rank, and the rows in batches that can share their draws."""

    def __init__(self, matrix: csr_array, values: Floats, squared: bool) -> None:
        self.matrix, self.values, self.squared = matrix, values, squared
        self.counts = np.diff(matrix.indptr)
        order = np.argsort(values[0]) if len(values) == 1 else np.lexsort(values)
        self.pool = values.take(order, axis=1)
        # Tied values all get their lowest rank.
        firsts = np.maximum.accumulate(np.arange(len(order)) * run_heads(*self.pool))
        self.ranks = firsts[inverse(order)]
        lightest = _sparse.reduce_rows(np.minimum, matrix, 0.0)
        equal_weights = (lightest == _sparse.reduce_rows(np.maximum, matrix, 0.0)) & (lightest > 0)
        # Equal weights scale every draw alike, so they can all be 1.
        self.weights = np.where(np.repeat(equal_weights, self.counts), 1.0, matrix.data)
        terms = (self.term(np.repeat(x, self.counts), x[matrix.indices]) for x in values)
        sums = [_sparse.row_sums(_sparse.with_values(matrix, self.weights * x)) for x in terms]
        self.observed = np.sum(sums, axis=0) if squared else np.prod(sums, axis=0)
        total = _sparse.row_sums(_sparse.with_values(matrix, np.abs(self.weights)))
        total **= 1 if squared else len(values)
        self.norms = (values**2).sum(axis=0)
        self.tolerances = TIE_TOLERANCE * total * (1 + np.sqrt(self.norms) * squared) ** 2
        self._by_count = [
            _Batch(rows, int(self.counts[rows[0]]), bool(equal_weights[rows[0]]))
            for rows in by_key(2 * self.counts + equal_weights)
        ]

    def term(self, own: Floats, other: Floats) -> Floats:
        return (own - other) ** 2 if self.squared else other

    def shares_sums(self, batch: _Batch) -> bool:
        """Return whether a draw's sum is the same for all rows of ``batch`` that are not in it."""
        return batch.equal_weights and not self.squared and len(self.values) == 1

    def batches(self, permutations: int) -> Iterator[_Batch]:
        for alike in self._by_count:
            size = 65_536 if self.shares_sums(alike) else _BLOCK_CELLS / max(permutations, alike.k)
            for part in _tasks.slices(len(alike.rows), size):
                yield _Batch(alike.rows[part], alike.k, alike.equal_weights)


class _DrawBlock:
    """One batch of draws, as an array of neighbour slots × permutations."""

    def __init__(self, drawn_ranks: Ints, data: _Observed) -> None:
        self.data = data
        slots = np.ascontiguousarray(drawn_ranks.T)
        self.size = len(drawn_ranks)
        drawn = data.pool.take(slots, axis=1)
        self.powers = [*drawn, (drawn**2).sum(axis=0)] if data.squared else [*drawn]
        self.sums = [np.cumsum(power, axis=0) for power in self.powers]
        self._cells = np.argsort(slots, axis=None)
        self._uses = np.bincount(slots.ravel(), minlength=len(data.ranks))
        self._firsts = np.cumsum(self._uses) - self._uses

    def _own_draws(self, batch: _Batch) -> tuple[Ints, Ints, Ints, Floats]:
        """Find the draws that contain a row's own rank.

        Return four arrays with an entry per match: the row within ``batch``, the neighbour slot,
        the draw, and the change in each column's term when the last value replaces the row's own.
        """
        data, ranks = self.data, self.data.ranks[batch.rows]
        row = np.repeat(np.arange(len(ranks)), self._uses[ranks])
        cells = self._cells[ranges(self._firsts[ranks], self._uses[ranks])]
        slot, draw = np.divmod(cells, self.size)
        row, slot, draw = (array[slot < batch.k] for array in (row, slot, draw))
        own = data.values[:, batch.rows[row]]
        change = data.term(own, data.pool[:, -1:]) - data.term(own, own)
        return row, slot, draw, change

    def count(self, batch: _Batch) -> Ints:
        """Return how many of the block's draws lie in each tail, for each row of a batch."""
        data, rows, k = self.data, batch.rows, batch.k
        observed, tolerances = data.observed[rows], data.tolerances[rows]
        if data.shares_sums(batch):
            return self._count_shared(batch, observed, tolerances)
        row, slot, draw, change = self._own_draws(batch)
        if batch.equal_weights:
            weights, powers = np.ones((len(rows), 1)), [sums[k - 1 : k] for sums in self.sums]
            total = np.full(len(rows), float(k))
        else:
            weights = np.sort(data.weights[data.matrix.indptr[rows, None] + np.arange(k)], axis=1)
            powers, total = [power[:k] for power in self.powers], weights.sum(axis=1)
            change = change * weights[row, slot]
        if data.squared:  # Σ w (x_i − x_j)² = x_i² Σ w − 2 x_i Σ w x_j + Σ w x_j²
            crossed = [-2 * own[:, None] * weights for own in data.values[:, rows]]
            weights = np.hstack([*crossed, weights])
            observed = observed - total * data.norms[rows]
            powers, change = [np.vstack(powers)], change.sum(axis=0, keepdims=True)
        sums = [weights @ power for power in powers]
        for each, of_column in zip(sums, change, strict=True):
            each[row, draw] += of_column
        return tail_counts(reduce(np.multiply, sums), observed[:, None], tolerances[:, None])

    def _count_shared(self, batch: _Batch, observed: Floats, tolerances: Floats) -> Ints:
        """Compute `count` for equal weights, by binary search in the sorted sums.

        All rows share the drawn sums. The draws that contain a row itself are corrected afterwards.
        """
        sums = self.sums[0][batch.k - 1]
        ordered = np.sort(sums)
        above = self.size - np.searchsorted(ordered, observed - tolerances, side="left")
        counts = np.stack([above, np.searchsorted(ordered, observed + tolerances, side="right")])
        row, _, draw, [change] = self._own_draws(batch)
        against, before = (observed[row, None], tolerances[row, None]), sums[draw, None]
        gained = tail_counts(before + change[:, None], *against) - tail_counts(before, *against)
        for side in range(2):
            np.add.at(counts[side], row, gained[side].astype(counts.dtype))
        return counts
