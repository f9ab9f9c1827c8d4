"""``max_pairs``: sampling a fraction of the pairs in each class of a semivariogram.

Each row gets a pseudo-random number from 0 to 1, from a hash of its coordinates. To sample a
fraction q = max_pairs / N of a class's N pairs, the rows with a number below √(K q) are split into
K folds, and pairs are formed within each fold. Short lags have few pairs and are not sampled. The
sampling error comes from the omitted rows, so more folds reduce it but take longer.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geospatw._support._arrays import run_heads
from geospatw._support._typing import Floats, Ints
from geospatw.builders._pairwise import DistanceClasses
from geospatw.geometry._hashing import hash_points
from geospatw.stats.pairs._directions import Directions
from geospatw.stats.pairs._variogram import pair_counts

#: Minimum number of sampled pairs for a reliable estimate of a class's size.
_MIN_PAIRS = 10_000
#: Adjacent classes share one sample, which is faster, if their pair counts are within this ratio.
_MAX_SIZE_RATIO = 1.3
#: Folds are added, up to ``_MAX_FOLDS``, until the sample has ``_TARGET_ROWS`` rows. With half as
#: many rows, errors often exceed 2%.
_TARGET_ROWS, _MAX_FOLDS = 30_000, 6


class PairShares:
    """The sampling fraction of each class's pairs, for one column."""

    def __init__(
        self, classes: DistanceClasses, values: Floats, directions: Directions | None, most: int
    ) -> None:
        self._classes, space = classes, classes.space
        self._points = points = np.flatnonzero(~np.isnan(values[space.rows]))
        numbers = hash_points(
            space.points[points], space.coordinates[points], values[space.rows[points]]
        )
        distinct, ranks = np.unique(numbers, return_inverse=True)
        # Scale the ranks of the hashes to [0, 1). They are evenly spaced, so a threshold q selects
        # a fraction q of the rows without sampling noise.
        self._numbers = ranks / len(distinct)

        pairs, self.shares = self._estimate_pairs(directions, most), np.ones(len(classes.lags))
        first = 0
        while first < len(pairs):
            rest = np.where(pairs[first:] > most, pairs[first:], np.nan)
            spread = np.maximum.accumulate(rest) / np.minimum.accumulate(rest)
            if run := int(np.count_nonzero(spread <= _MAX_SIZE_RATIO)):
                self.shares[first : first + run] = most / rest[:run].mean()
            first += max(run, 1)

    def _estimate_pairs(self, directions: Directions | None, most: int) -> Floats:
        """Return each class's pair count, maximised over directions.

        A count that is clearly above ``most`` is estimated from a sample.
        """
        pairs = np.zeros(len(self._classes.lags))
        is_open, share = np.ones(len(pairs), dtype=bool), 1e6 / max(len(self._points), 1) ** 2
        while is_open.any():
            share = min(share, 1.0)
            for run in _runs(is_open):
                if is_open[run[0]]:
                    counts = pair_counts(self.sample(run, share, rows=1)[0], directions).max(axis=0)
                    pairs[run] = counts / share
                    # Bound the relative error by the worst case, in which all pairs come from one
                    # cluster whose number of sampled rows is Poisson.
                    error = 2 / (2 * np.maximum(counts, 1)) ** 0.25
                    is_known = (counts >= _MIN_PAIRS) & (pairs[run] > most * (1 + 5 * error))
                    is_open[run] = ~is_known & (share < 1)
            share *= 9
        return pairs

    def sample(
        self, positions: Ints, share: float, rows: int = _TARGET_ROWS
    ) -> tuple[DistanceClasses, Ints]:
        """Return the classes at ``positions`` on a sample of the rows, and those rows' positions.

        The sample holds the fraction ``share`` of the pairs. Folds are added to reach ``rows``
        rows.
        """
        classes, space, n = self._classes, self._classes.space, max(len(self._points), 1)
        folds = min(math.ceil((rows / n) ** 2 / share), int(1 / share), _MAX_FOLDS)
        fold = (self._numbers / np.sqrt(share / folds)).astype(int)
        points, groups = self._points[fold < folds], fold[fold < folds]
        if space.groups is not None:
            groups += folds * space.groups[points]
        some = replace(classes.select(classes.lags[positions]), space=space.take(points, groups))
        return some, space.rows[points]

    def __iter__(self) -> Iterator[tuple[DistanceClasses, Ints]]:
        """Yield a `sample` for each run of adjacent classes with the same sampling fraction."""
        return (self.sample(run, self.shares[run[0]]) for run in _runs(self.shares))


def _runs(keys: np.ndarray) -> list[Ints]:
    """Return the positions of each run of equal keys."""
    return np.split(np.arange(len(keys)), np.flatnonzero(run_heads(keys))[1:])
