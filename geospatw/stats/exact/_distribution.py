"""The permutation distribution of the sum of a row's k neighbours, computed without sampling.

A row's result depends only on that row and on how often each value occurs in the whole sample. So a
Dask partition gets the same results as the whole frame.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geospatw._support import _tasks
from geospatw._support._arrays import by_key
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.stats.exact._grids import Attempt
from geospatw.stats.exact._neighbor_values import NeighborValues
from geospatw.stats.exact._refinement import refined_tails
from geospatw.stats.exact._subset_sums import hypergeometric
from geospatw.stats.exact._value_counts import ValueCounts, merge_runs
from geospatw.weights import _sparse

#: Smaller tail probabilities are below the rounding error of the FFT.
SMALLEST_TAIL = 1e-13
#: Up to this many subsets of k rows, their sums are enumerated and no FFT is used.
_MAX_ENUMERATED_SUMS = 2**20
_MAX_GRID_LENGTH = 2**22
_BLOCK_ROWS = 2**18


class Tails(NamedTuple):
    """The two tails of each row's permutation distribution."""

    #: The probability that a draw's sum is at least the observed sum.
    above: Floats
    #: The probability that a draw's sum is at most the observed sum.
    below: Floats
    #: A mask of the rows whose tails may have a relative error above 2%.
    inexact: Mask


class ExactDistribution:
    """The distribution of the sum of k randomly drawn values, given each value's count.

    With ``coarse``, a single grid is used, which is much faster but has no error bound.
    """

    def __init__(self, counted: ValueCounts, *, coarse: bool = False) -> None:
        values, self._coarse = counted.values, coarse
        distinct = np.cumsum(np.diff(values, prepend=values[0]) > _tie_tolerance(values))
        self._lowest, counts = merge_runs(values, counted.counts, distinct)
        self.n = int(counts.sum())
        self.binned = counted.ignored_bits is not None
        # Mirror left-skewed values, so that x and −x get the same grids and the same p.
        middle = (values[0] + values[-1]) / 2
        self._mirrored = bool(np.average(self._lowest - middle, weights=counts) > 0)
        self.values = -self._lowest[::-1] if self._mirrored else self._lowest
        self.counts = counts[::-1] if self._mirrored else counts

    def tails(self, own: Floats, links: csr_array, values: Floats) -> Tails:
        """Return the tails of each row of ``links``.

        ``own`` holds each row's value, and the column indices of ``links`` point into ``values``.
        All these values must be among those counted. The weights in ``links`` are ignored.
        """
        ranks, excess = self._ranks(values)
        own_ranks = ranks if own is values else self._ranks(own)[0]
        k = np.diff(links.indptr)
        fewer, listed = np.minimum(k, self.n - 1 - k), self._max_enumerable_k()
        # Bucket the rows by k, rounded up to a power of 2. The rows of a bucket use the same grids.
        bands = np.where(fewer <= listed, listed, 2 ** np.frexp(np.maximum(fewer, 8) - 1)[1])

        def compute(block: Ints) -> Tails:
            chosen, width = links[block], len(self.values)
            ones = np.ones(chosen.nnz, dtype=np.int64)
            neighbors = _sparse.from_rows(chosen.indptr, ranks[chosen.indices], ones, width)
            beyond = _sparse.with_values(neighbors, excess[chosen.indices]) if self.binned else None
            rows = NeighborValues(self.values, self.counts, own_ranks[block], neighbors, beyond)
            if width == 2:
                return two_valued_tails(
                    self.n, int(self.counts[1]), rows.own, rows.k, rows.count(slice(1, 2))
                )
            band = int(bands[block[0]])
            found, inexact = refined_tails(rows, self._attempts(band, listed=band == listed))
            above, below = np.clip(found, SMALLEST_TAIL, 1.0)
            return Tails(above, below, inexact & (not self._coarse))

        choosing = np.flatnonzero(fewer > 0)  # the other rows have only one possible draw
        alike = [choosing[rows] for rows in by_key(bands[choosing])]
        blocks = [rows[part] for rows in alike for part in _tasks.slices(len(rows), _BLOCK_ROWS)]
        above, below, inexact = np.ones(len(k)), np.ones(len(k)), np.zeros(len(k), dtype=bool)
        results = _tasks.run(compute, blocks, "Permutations", threaded=False)
        for block, result in zip(blocks, results, strict=True):
            above[block], below[block], inexact[block] = result
        return Tails(below, above, inexact) if self._mirrored else Tails(above, below, inexact)

    def _ranks(self, values: Floats) -> tuple[Ints, Floats]:
        """Return two arrays: each value's rank among the distinct values, and its excess.

        The excess is the value minus the lowest value of that rank.
        """
        order = np.argsort(values)  # searchsorted is several times faster on sorted keys
        ranks = np.empty(len(values), dtype=_sparse.index_type(len(self.values)))
        ranks[order] = np.searchsorted(self._lowest, values[order], side="right") - 1
        excess = values - self._lowest[ranks]
        return (len(self.values) - 1 - ranks if self._mirrored else ranks), excess

    def _max_enumerable_k(self) -> int:
        """Return the largest k for which the sums of all sets of k rows can be enumerated."""
        k = 0
        while k < self.n // 2 and math.comb(self.n, k + 1) <= _MAX_ENUMERATED_SUMS:
            k += 1
        return k

    def _attempts(self, k: int, *, listed: bool) -> list[Attempt]:
        """Return the grids to try for rows with up to k neighbours, from coarse to fine."""
        if listed:
            return [Attempt(k, 2**44, ties=True, listed=True)]
        if self._coarse:
            return [Attempt(k, 2**13 * math.sqrt(k), exact_length=2**13, tolerance=0.3)]
        # The rounding error of a sum grows with the square root of its number of rounded terms.
        rounded = max(8, k * (1 - self.counts.max() / self.n))
        lengths = np.array([2**13, 2**16, 2**19]) * math.sqrt(rounded)
        # With many rows, starting on a fine grid costs less than a second pass over the rows.
        lengths = np.unique(np.clip(lengths, min(self.n, 2**18), _MAX_GRID_LENGTH))
        *rough, finest = (Attempt(k, length) for length in lengths)
        return [*rough, finest._replace(ties=True), finest]


def two_valued_tails(n: int, ones: int, own: Ints, k: Ints, sums: Ints) -> Tails:
    """Return the hypergeometric tails of ``sums``, for ``n`` binary values of which ``ones`` are 1.

    Each row draws ``k`` of the values, excluding its ``own``. No FFT is used, so the tails are not
    limited by `SMALLEST_TAIL`.
    """
    above, below = np.ones((2, len(k)))
    for rows in by_key(2 * k + own):
        shares = hypergeometric(n - 1, ones - int(own[rows[0]]), int(k[rows[0]]))
        above[rows] = np.cumsum(shares[::-1])[::-1][sums[rows]]
        below[rows] = np.cumsum(shares)[sums[rows]]
    above, below = np.clip([above, below], np.finfo(float).tiny, 1.0)
    return Tails(above, below, np.zeros(len(k), dtype=bool))


def _tie_tolerance(values: Floats) -> Floats:
    """Return the tolerance within which sorted ``values`` tie, as 45.3 − 45.1 does with 0.2.

    It scales with the interquartile range, so that an outlier does not make all others tie.
    """
    quarter = min(max(1, len(values) // 4), (len(values) - 1) // 2)
    spread = values[-1 - quarter] - values[quarter]
    rounding = np.clip(4 * np.spacing(np.abs(values)), 1e-12 * spread, 1e-7 * spread)
    return np.asarray(np.minimum(rounding, 0.5))  # distinct integers never tie
