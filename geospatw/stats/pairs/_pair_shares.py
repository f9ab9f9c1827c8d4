"""``max_pairs``: the share of its pairs from which each class of a semivariogram is estimated.

Each row has a number from 0 to 1, by a hash of its coordinates. For a share q = max_pairs / N of a
class's N pairs, the rows whose number is below √(K q) are cut into K folds, and paired within each.
Short lags, which have few pairs, stay exact. The error comes from the rows that are left out, so
more folds make it smaller, but they take longer.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geospatw._support._arrays import ranges, run_heads
from geospatw._support._typing import Floats, Ints
from geospatw.builders._pairwise import DistanceClasses
from geospatw.geometry._hashing import hash_rows
from geospatw.stats.pairs._directions import Directions
from geospatw.stats.pairs._variogram import pair_counts

#: From so many pairs on, a sample tells the size of its class well enough.
_ENOUGH_PAIRS = 10_000
#: Adjacent classes whose sizes differ by less than this factor use the same rows, which is faster.
_ALIKE = 1.3
#: Folds are added until so many rows take part. With half as many, errors often pass 2%.
_ENOUGH_ROWS, _MOST_FOLDS = 30_000, 6


class PairShares:
    """The share of its pairs that each class uses for one column."""

    def __init__(
        self, classes: DistanceClasses, values: Floats, directions: Directions | None, most: int
    ) -> None:
        self._classes, self._values, space = classes, values, classes.space
        points = np.flatnonzero(~np.isnan(values[space.rows]))
        # Coincident rows get numbers of their own, or their pairs would be too many in a sample.
        places = hash_rows(space.points[points].T)
        order = np.lexsort([values[space.rows[points]], places])
        sizes = np.diff(np.flatnonzero(run_heads(places[order])), append=len(order))
        numbers = hash_rows([*space.coordinates[points[order]].T, ranges(0, sizes)])
        self._points = points[order]
        distinct, ranks = np.unique(numbers, return_inverse=True)
        self._numbers = ranks / len(distinct)  # evenly spaced, so that a share has its right size

        pairs, self.shares = self._estimate_pairs(directions, most), np.ones(len(classes.lags))
        first = 0
        while first < len(pairs):
            rest = np.where(pairs[first:] > most, pairs[first:], np.nan)
            spread = np.maximum.accumulate(rest) / np.minimum.accumulate(rest)
            if run := int(np.count_nonzero(spread <= _ALIKE)):
                self.shares[first : first + run] = most / rest[:run].mean()
            first += max(run, 1)

    def _estimate_pairs(self, directions: Directions | None, most: int) -> Floats:
        """Return the pairs of each class in its fullest direction, exactly unless they are many."""
        pairs = np.zeros(len(self._classes.lags))
        is_open, share = np.ones(len(pairs), dtype=bool), 1e6 / max(len(self._points), 1) ** 2
        while is_open.any():
            share = min(share, 1.0)
            for run in _runs(is_open):
                if is_open[run[0]]:
                    counts = pair_counts(self.sample(run, share, rows=1)[0], directions).max(axis=0)
                    pairs[run] = counts / share
                    # At worst, the pairs are those of one cluster, whose rows are a Poisson count.
                    error = 2 / (2 * np.maximum(counts, 1)) ** 0.25
                    is_known = (counts >= _ENOUGH_PAIRS) & (pairs[run] > most * (1 + 5 * error))
                    is_open[run] = ~is_known & (share < 1)
            share *= 9
        return pairs

    def sample(
        self, positions: Ints, share: float, rows: int = _ENOUGH_ROWS
    ) -> tuple[DistanceClasses, Floats]:
        """Return the classes at some positions with a share of their pairs, and their values.

        The sample has as many folds as it takes to use so many ``rows``.
        """
        classes, space, n = self._classes, self._classes.space, max(len(self._points), 1)
        folds = min(math.ceil((rows / n) ** 2 / share), int(1 / share), _MOST_FOLDS)
        fold = (self._numbers / np.sqrt(share / folds)).astype(int)
        points, groups = self._points[fold < folds], fold[fold < folds]
        if space.groups is not None:
            groups += folds * space.groups[points]
        some = replace(classes.select(classes.lags[positions]), space=space.take(points, groups))
        return some, self._values[space.rows[points]]

    def __iter__(self) -> Iterator[tuple[DistanceClasses, Floats]]:
        """Yield the `sample` of each run of classes that have one share."""
        return (self.sample(run, self.shares[run[0]]) for run in _runs(self.shares))


def _runs(keys: np.ndarray) -> list[Ints]:
    """Return the positions of each run of equal keys."""
    return np.split(np.arange(len(keys)), np.flatnonzero(run_heads(keys))[1:])
