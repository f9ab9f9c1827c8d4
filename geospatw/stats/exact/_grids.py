"""Discretisation of the values on an integer grid, on which their sums can be convolved."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geospatw._support._typing import Floats, Ints
from geospatw.stats.exact._subset_sums import Pool, sum_bounds

#: The search for a common step divides the smallest gap between values by at most this.
_MAX_STEPS_PER_GAP = 4096
#: A grid longer than this is coarsened if it would take over `_MAX_PRODUCTS` multiplications.
_CHEAP_LENGTH = 2**17
#: The budget of multiplications for one grid, which take a few seconds.
_MAX_PRODUCTS = 5e8
#: The approximate cost of an FFT, in multiplications per grid step.
_PRODUCTS_PER_FFT_STEP = 10
#: An irrational factor for the step. It keeps round values away from the midpoints between grid
#: points, where a change of unit could round them the other way.
_IRRATIONAL_FACTOR = math.pi / 3
#: The ratio of an interval's width to that of the densest part which `densest` selects.
_CORE_RATIO = 8 * _IRRATIONAL_FACTOR


class Attempt(NamedTuple):
    """The parameters of one grid."""

    #: The largest number of neighbours.
    k: int
    #: The approximate range of the sums of k values, in grid steps.
    length: float
    #: Whether sums within the grid's resolution count as ties, such as log 2 + log 3 and log 6.
    ties: bool = False
    #: Whether all sums are enumerated, instead of convolved by FFT.
    listed: bool = False
    #: The maximum length of an exact grid, whose step divides all gaps between the values. If
    #: ``length`` is larger, that is the maximum.
    exact_length: int = 2**20
    #: The relative error allowed for a tail. ``permutations="all"`` promises 2%.
    tolerance: float = 0.0195


@dataclass(frozen=True)
class Grid:
    """Evenly spaced points, to which values are rounded."""

    origin: float
    step: float
    #: Whether all values lie exactly on the grid.
    exact: bool

    @classmethod
    def fit(cls, values: Floats, counts: Ints, attempt: Attempt) -> "Grid":
        """Return a grid that contains all ``values`` exactly, or else one of ``attempt.length``."""
        k, length, ties, listed, exact_length, _ = attempt
        origin, width = values[counts.argmax()], values[-1] - values[0]
        if not width:
            return cls(origin, 1.0, True)
        most = min(k, int(counts.sum()) // 2)
        low, high = sum_bounds((values - origin) / width, counts, most)
        span = (high - low).max()
        if steps := _common_steps(values, max(length, exact_length) / span):
            return cls(origin, width / steps, True)
        reach = width * span * _IRRATIONAL_FACTOR
        if length > _CHEAP_LENGTH and not listed:
            trial = cls(origin, reach / _CHEAP_LENGTH, False)
            work = Pool(trial.numbers(values), counts).work_per_step(k, _CHEAP_LENGTH)
            # The distribution of tied sums is not smooth, so each k needs a full-length FFT.
            if ties:
                work += _PRODUCTS_PER_FFT_STEP * k / 2
            length = np.clip(_MAX_PRODUCTS / max(work, 1), _CHEAP_LENGTH, length)
        return cls(origin, reach / length, False)

    @classmethod
    def finest(cls, values: Floats, counts: Ints) -> "Grid":
        """Return a grid whose step matches the precision of the stored values.

        Integers are taken as exact, float32 values as having seven digits, and others nine.
        """
        largest = np.abs(values).max()
        if largest < 2**50 and np.array_equal(values, np.rint(values)):
            step = 2**-6
        else:
            mantissas = np.frexp(values)[0]
            is_single = np.array_equal(mantissas, mantissas.astype(np.float32))
            step = largest * (2**-24 if is_single else 1e-9)
        return cls(values[counts.argmax()], step * _IRRATIONAL_FACTOR, False)

    def numbers(self, values: Floats) -> Ints:
        return np.rint((values - self.origin) / self.step).astype(np.int64)


def _common_steps(values: Floats, most: float) -> int | None:
    """Return the fewest equal steps from the first of ``values`` to the last that hit them all.

    Return None if no such number up to ``most`` is found.
    """
    width = values[-1] - values[0]
    shares = (values - values[0]) / width
    least_gap = np.diff(shares).min()
    if least_gap * most < 1:
        return None
    rounding = max(4 * np.spacing(np.abs(values[[0, -1]]).max()) / width, 1e-12)
    in_least_gap = np.arange(1, min(most * least_gap, _MAX_STEPS_PER_GAP) + 1)
    candidates = np.rint(in_least_gap / least_gap)

    def fits(steps: Floats, shares: Floats) -> np.ndarray:
        positions = steps * shares
        tolerance = np.minimum(rounding * steps, 0.01)
        return np.asarray((np.abs(positions - np.rint(positions)) <= tolerance).all(axis=-1))

    likely = candidates[fits(candidates[:, None], shares[:: len(shares) // 16 + 1])]
    return next((int(steps) for steps in likely[:16] if fits(steps, shares)), None)


def densest(values: Floats, counts: Ints, within: slice) -> slice:
    """Return the part of the slice ``within`` that has the most rows in about 1/8 of its range."""
    offsets = values[within] - values[within.start]
    stops = np.searchsorted(offsets, offsets + offsets[-1] / _CORE_RATIO, side="right")
    before = np.append(0, np.cumsum(counts[within]))
    first = int((before[stops] - before[:-1]).argmax())
    return slice(within.start + first, within.start + int(stops[first]))
