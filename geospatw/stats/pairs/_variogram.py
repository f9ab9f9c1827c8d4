"""The empirical semivariogram: Matheron's (1963) estimator, and Cressie and Hawkins's (1980).

For the N pairs of a class, whose values differ by e, they are::

    semivariance = Σ e² / (2 N)
    robust = (Σ |e|^½ / N)⁴ / (2 (0.457 + 0.494 / N))
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from geospatw._support import _tasks
from geospatw._support._arrays import RELATIVE_MARGIN, divide
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.builders._pairwise import DistanceClasses
from geospatw.geometry._tiles import Tiles
from geospatw.stats import _sample
from geospatw.stats.pairs._walker import DistanceBlock, walk

#: For up to so many classes in a block, masks and a matrix product are faster than
#: `numpy.bincount`.
_FEW_CLASSES = 12
#: Products of at most this size use a BLAS kernel that is several times as fast for thin matrices.
_MASK_CELLS = 330_000


@dataclass(frozen=True)
class Directions:
    """Classes of direction, in degrees clockwise from north."""

    centres: Floats
    tolerance: float
    bandwidth: float | None

    def members(self, angles: Floats, distances: Floats) -> list[Mask]:
        """Return a mask for each direction, which marks the pairs that lie in it."""
        masks = []
        for centre in self.centres:
            # The small shift puts a lattice's diagonals on the closed side of a bound, despite
            # rounding.
            past = angles + (self.tolerance - centre + 90 * RELATIVE_MARGIN)
            inside = past - 180 * np.floor(past / 180) < 2 * self.tolerance
            if self.bandwidth is not None:
                aside = distances * np.abs(np.sin(np.radians(angles - centre)))
                inside &= aside <= self.bandwidth + RELATIVE_MARGIN * distances
            masks.append(inside)
        return masks


class Variogram(NamedTuple):
    """Each array is columns × directions × classes."""

    pairs: Ints
    distance: Floats
    semivariance: Floats
    robust: Floats
    stderr: Floats


def _angles(tiles: Tiles, block: DistanceBlock) -> Floats:
    """Return the direction of each pair in a block, in degrees clockwise from north."""
    a, b = tiles.points[block.a, None], tiles.points[None, block.b]
    dx, dy = b[..., 0] - a[..., 0], b[..., 1] - a[..., 1]
    if not tiles.space.spherical:
        return np.degrees(np.arctan2(dx, dy))
    # The bearing halfway along the arc, which is the same from either end.
    x, y, z = (a[..., axis] + b[..., axis] for axis in range(3))
    north = (b[..., 2] - a[..., 2]) * np.sqrt(x * x + y * y + z * z)
    return np.degrees(np.arctan2(x * dy - y * dx, north))


class _Column:
    """A column in the order of the tiles."""

    def __init__(self, values: Floats) -> None:
        missing = np.isnan(values)
        self.missing = missing if missing.any() else None
        filled, ones = np.where(missing, 0, values), np.ones(len(values))
        # Their product holds x_i − x_j exactly, and takes a third of the time of subtract.outer.
        self._left, self._right = np.column_stack([filled, ones]), np.vstack([ones, -filled])

    def terms(self, block: DistanceBlock) -> Floats:
        """Return each pair's distance, squared difference, and root of the absolute difference."""
        terms = np.empty((3, *block.distances.shape))
        distances, squares, roots = terms
        distances[:] = block.distances
        np.matmul(self._left[block.a], self._right[:, block.b], out=roots)
        np.square(roots, out=squares)
        np.sqrt(np.abs(roots, out=roots), out=roots)
        return terms.reshape(3, -1)


class _Bins:
    """The pairs of one block, sorted into the distance classes that have these ``slots``."""

    def __init__(self, passed: Ints, slots: Ints) -> None:
        self._slots, self._masks = slots, None
        if len(slots) <= _FEW_CLASSES:
            members = passed.ravel() == slots.astype(passed.dtype)[:, None]
            self.pairs = np.array([np.count_nonzero(each) for each in members], float)
            self._masks = members.astype(np.float64)
        else:
            self._passed = passed.ravel().astype(np.intp)
            self.pairs = self._count(None)

    def _count(self, term: Floats | None) -> Floats:
        return np.bincount(self._passed, term, self._slots[-1] + 1)[self._slots].astype(float)

    def sums(self, terms: Floats) -> Floats:
        """Return the sum of each term in each class."""
        if self._masks is None:
            return np.array([self._count(term) for term in terms])
        sums = np.empty((len(terms), len(self._slots)))
        for some in _tasks.slices(len(self._slots), _MASK_CELLS / terms.shape[1]):
            sums[:, some] = np.dot(terms, self._masks[some].T)  # @ keeps the interpreter's lock
        return sums


def _classify(classes: DistanceClasses, block: DistanceBlock) -> tuple[Ints, slice]:
    """Return each pair's number of cuts, counting no pair twice, and their range of classes."""
    passed, present = classes.classify(block.distances)
    if block.is_diagonal:
        passed[np.tri(len(passed), dtype=bool)] = len(classes.cuts)
    return passed, slice(*np.searchsorted(classes.slots, [present.start, present.stop]))


def variogram(
    classes: DistanceClasses, columns: list[Floats], directions: Directions | None
) -> Variogram:
    """Return the semivariogram of each column in each direction, from one walk over all pairs."""
    tiles = Tiles(classes.space)
    values = [_Column(column[tiles.rows]) for column in columns]
    alike = _sample.by_missing_rows(columns)  # these share their bins
    shape = (4, len(columns), 1 if directions is None else len(directions.centres))
    beyond = np.min_scalar_type(len(classes.cuts)).type(len(classes.cuts))

    def work(block: DistanceBlock) -> tuple[slice, Floats]:
        passed, lags = _classify(classes, block)
        by_direction = [passed]
        if directions is not None:
            members = directions.members(_angles(tiles, block), block.distances)
            by_direction = [np.maximum(passed, ~inside * beyond) for inside in members]
        sums = np.empty((*shape, len(classes.slots[lags])))
        for direction, sharing in product(range(len(by_direction)), alike):
            missing, counted = values[sharing[0]].missing, by_direction[direction]
            if missing is not None:
                counted = counted.copy()
                counted[missing[block.a]] = counted[:, missing[block.b]] = beyond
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


def pair_counts(classes: DistanceClasses) -> Ints:
    """Return the number of pairs in each class."""

    def work(block: DistanceBlock) -> tuple[slice, Floats]:
        passed, lags = _classify(classes, block)
        return lags, _Bins(passed, classes.slots[lags]).pairs

    totals = np.zeros(len(classes.lags))
    for lags, pairs in walk(Tiles(classes.space), classes.reach, work, "Pairs"):
        totals[lags] += pairs
    return totals.astype(np.int64)
