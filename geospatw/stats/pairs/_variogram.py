"""The empirical semivariogram: Matheron's (1963) estimator, and Cressie and Hawkins's (1980).

For the N pairs of a class, whose values differ by e, they are::

    semivariance = Σ e² / (2 N)
    robust = (Σ |e|^½ / N)⁴ / (2 (0.457 + 0.494 / N))
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from geospatw._support import _tasks
from geospatw._support._arrays import divide
from geospatw._support._typing import Floats, Ints
from geospatw.builders._pairwise import DistanceClasses
from geospatw.geometry._tiles import Tiles
from geospatw.stats import _sample
from geospatw.stats.pairs._directions import Directions
from geospatw.stats.pairs._walker import DistanceBlock, walk

#: With at most this many classes in a block, a matrix product with masks beats `numpy.bincount`.
_MAX_MASK_CLASSES = 12
#: Maximum mask cells per matrix product. Up to this size, BLAS uses a kernel that is several times
#: as fast for thin matrices.
_MASK_CELLS = 330_000


class Variogram(NamedTuple):
    """An empirical semivariogram. Each field is an array of columns × directions × classes."""

    pairs: Ints
    distance: Floats
    semivariance: Floats
    robust: Floats
    stderr: Floats


class _Column:
    """One column's values, in the row order of the tiles."""

    def __init__(self, values: Floats) -> None:
        missing = np.isnan(values)
        self.missing = missing if missing.any() else None
        filled, ones = np.where(missing, 0, values), np.ones(len(values))
        # This matrix product gives x_i − x_j exactly, three times as fast as subtract.outer.
        self._left, self._right = np.column_stack([filled, ones]), np.vstack([ones, -filled])

    def terms(self, block: DistanceBlock) -> Floats:
        """Return a 3 × pairs array: the distance, (x_i − x_j)² and √|x_i − x_j| of each pair."""
        terms = np.empty((3, *block.distances.shape))
        distances, squares, roots = terms
        distances[:] = block.distances
        np.matmul(self._left[block.a], self._right[:, block.b], out=roots)
        np.square(roots, out=squares)
        np.sqrt(np.abs(roots, out=roots), out=roots)
        return terms.reshape(3, -1)


class _Bins:
    """The pairs of one block by distance class.

    ``passed`` holds each pair's bin index, and ``slots`` each class's bin index.
    """

    def __init__(self, passed: Ints, slots: Ints) -> None:
        self._slots, self._masks = slots, None
        if len(slots) <= _MAX_MASK_CLASSES:
            members = passed.ravel() == slots.astype(passed.dtype)[:, None]
            self.pairs = np.array([np.count_nonzero(each) for each in members], float)
            self._masks = members.astype(np.float64)
        else:
            self._passed = passed.ravel().astype(np.intp)
            self.pairs = self._count(None)

    def _count(self, term: Floats | None) -> Floats:
        return np.bincount(self._passed, term, self._slots[-1] + 1)[self._slots].astype(float)

    def sums(self, terms: Floats) -> Floats:
        """Sum each row of ``terms`` within each class, giving an array of terms × classes."""
        if self._masks is None:
            return np.array([self._count(term) for term in terms])
        sums = np.empty((len(terms), len(self._slots)))
        for some in _tasks.slices(len(self._slots), _MASK_CELLS / terms.shape[1]):
            sums[:, some] = np.dot(terms, self._masks[some].T)  # unlike @, dot releases the GIL
        return sums


def classify(
    classes: DistanceClasses, tiles: Tiles, block: DistanceBlock, directions: Directions | None
) -> tuple[list[Ints], slice]:
    """Return a list of each pair's bin index per direction, and the slice of classes in ``block``.

    A pair outside the direction gets the overflow bin. So do the self-pairs and the mirrored pairs
    of a diagonal block.
    """
    passed, present = classes.classify(block.distances)
    beyond = passed.dtype.type(len(classes.cuts))
    if block.is_diagonal:
        passed[np.tri(len(passed), dtype=bool)] = beyond
    lags = slice(*np.searchsorted(classes.slots, [present.start, present.stop]))
    if directions is None:
        return [passed], lags
    return [np.maximum(passed, ~each * beyond) for each in directions.members(tiles, block)], lags


def variogram(
    classes: DistanceClasses, columns: list[Floats], directions: Directions | None
) -> Variogram:
    """Return the semivariogram of each column in each direction, in one pass over all pairs."""
    tiles = Tiles(classes.space)
    values = [_Column(column[tiles.rows]) for column in columns]
    alike = _sample.by_missing_rows(columns)  # columns with the same missing rows share bins
    shape = (4, len(columns), 1 if directions is None else len(directions.angles))

    def work(block: DistanceBlock) -> tuple[slice, Floats]:
        by_direction, lags = classify(classes, tiles, block, directions)
        sums = np.empty((*shape, len(classes.slots[lags])))
        for direction, sharing in product(range(len(by_direction)), alike):
            missing, counted = values[sharing[0]].missing, by_direction[direction]
            if missing is not None:
                counted = counted.copy()
                counted[missing[block.a]] = counted[:, missing[block.b]] = len(classes.cuts)
            bins = _Bins(counted, classes.slots[lags])
            for at in sharing:
                sums[0, at, direction] = bins.pairs
                sums[1:, at, direction] = bins.sums(values[at].terms(block))
        return lags, sums

    totals = np.zeros((*shape, len(classes.lags)))
    for lags, sums in walk(tiles, classes.reach, work, "Variogram"):
        totals[..., lags] += sums
    pairs, distances, squares, roots = totals
    semivariance = divide(squares, 2 * pairs)
    robust = divide(roots, pairs) ** 4 / (2 * (0.457 + divide(0.494, pairs)))
    stderr = semivariance * np.sqrt(divide(2.0, pairs))
    return Variogram(pairs.astype(np.int64), divide(distances, pairs), semivariance, robust, stderr)


def cross_variogram(
    classes: DistanceClasses, columns: list[Floats], other: Floats, directions: Directions | None
) -> dict[str, Any]:
    """Return the pair count, mean distance and cross-semivariance of each x with y, ``other``.

    The cross-semivariance Σ (x_i − x_j)(y_i − y_j) / 2N is computed as (γ(x + y) − γ(x − y)) / 4.
    Both columns are first scaled to a range of 1, so that neither is lost to rounding. x must be
    NaN wherever y is.
    """
    combined, scales = [], []
    for x in columns:
        pair = np.where(np.isnan(x), np.nan, [x, other])
        pair -= np.fmin.reduce(pair, axis=1, initial=np.inf, keepdims=True)
        extents = np.fmax.reduce(pair, axis=1, initial=0.0, keepdims=True)
        s, t = pair / np.where(extents > 0, extents, 1.0)
        combined += [s + t, s - t]
        scales.append([extents.prod(axis=0) / 4])
    pairs, distance, gamma, *_ = variogram(classes, combined, directions)
    semivariance = (gamma[::2] - gamma[1::2]) * scales
    return {"pairs": pairs[::2], "distance": distance[::2], "semivariance": semivariance}


def pair_counts(classes: DistanceClasses, directions: Directions | None = None) -> Ints:
    """Return the number of pairs, as directions × classes."""
    tiles = Tiles(classes.space)

    def work(block: DistanceBlock) -> tuple[slice, list[Floats]]:
        by_direction, lags = classify(classes, tiles, block, directions)
        return lags, [_Bins(passed, classes.slots[lags]).pairs for passed in by_direction]

    totals = np.zeros((1 if directions is None else len(directions.angles), len(classes.lags)))
    for lags, pairs in walk(tiles, classes.reach, work, "Pairs"):
        totals[:, lags] += pairs
    return totals.astype(np.int64)
