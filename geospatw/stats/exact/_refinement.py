"""The tails of the neighbours' sum, computed on ever finer grids until they are accurate.

The observed sum and the draws use the same rounded values, so only a draw within a few steps of the
observed sum can be counted in the wrong tail. The probability of such draws bounds the error. A row
has converged when that bound is small relative to its tails.

A finer grid lowers the bound, but outliers and skew compress most values into a few steps of any
grid. The algorithm then recurses on a *core*, a dense interval of the values: draws that match the
row's neighbours outside the core are compared on a finer grid inside it.
"""

from typing import NamedTuple

import numpy as np

from geospatw._support._typing import Floats, Ints, Mask
from geospatw.stats.exact._grids import Attempt, Grid, densest
from geospatw.stats.exact._neighbor_values import NeighborValues
from geospatw.stats.exact._subset_sums import Pool

#: The smallest tail for which the documented tolerance holds: half of a two-sided p of 1e-6.
_GUARANTEED_TAIL = 5e-7
#: The smallest tail that is still refined. Multiple-test corrections need tails below the
#: guaranteed one.
_MIN_REFINED_TAIL = 1e-8
_EMPTY_CORE = slice(0, 0)
#: The modulus of the sums in `_exact_ties`, in grid steps.
_PERIOD = 2**17


class _Pending(NamedTuple):
    """The rows that have not converged.

    An *estimate* is a 4 × rows array: P(≥), P(≤), an error bound, and the probability of near ties
    that were counted as ties.
    """

    positions: Ints
    #: The contribution to the estimate of the draws that differ from the neighbours outside the
    #: core.
    settled: Floats
    #: The probability that a draw matches the neighbours outside the core.
    share: Floats

    def take(self, rows: Ints) -> "_Pending":
        return _Pending(self.positions[rows], self.settled[:, rows], self.share[rows])


def refined_tails(rows: NeighborValues, attempts: list[Attempt]) -> tuple[Floats, Mask]:
    """Return a 2 × rows array of P(≥) and P(≤), and a mask of the rows that did not converge."""
    n = len(rows.own)
    found = np.empty((4, n))
    core = slice(0, len(rows.values))
    entering = _Pending(np.arange(n), np.zeros((4, n)), np.ones(n))
    while len(entering.positions):
        inner, pending, passed = densest(rows.values, rows.counts, core), entering, []
        for attempt in attempts:
            here = rows.take(pending.positions)
            estimate, again, deeper = _attempt(here, pending, core, inner, attempt, attempts[-1])
            found[:, pending.positions] = estimate
            pending = pending.take(again)
            passed.append(deeper)
            if not len(again):
                break
        entering = _Pending(
            *(np.concatenate(parts, axis=-1) for parts in zip(*passed, strict=True))
        )
        core, entering = inner, entering.take(np.argsort(entering.positions))
    return found[:2], found[2] + found[3] > _allowed_error(found, attempts[-1], _GUARANTEED_TAIL)


def _allowed_error(estimate: Floats, attempt: Attempt, least: float = _MIN_REFINED_TAIL) -> Floats:
    return attempt.tolerance * np.maximum(np.minimum(estimate[0], estimate[1]), least)


def _attempt(
    rows: NeighborValues,
    state: _Pending,
    core: slice,
    inner: slice,
    attempt: Attempt,
    last: Attempt,
) -> tuple[Floats, Ints, _Pending]:
    """Estimate the tails on one grid.

    Return three things: the estimate, the indices of the rows that need a finer grid, and the state
    of the rows that recurse on the core ``inner``.
    """
    grid = Grid.fit(rows.values[core], rows.counts[core], attempt)
    steps = _tie_and_error_steps(rows, core, grid, attempt)
    whole = state.settled + state.share * _estimate(rows, core, grid, steps, attempt)
    estimate = whole.copy()
    unsure = np.flatnonzero((estimate[2] > _allowed_error(estimate, attempt)) & steps.any(axis=0))

    # A draw of exactly the neighbours' values is a tie, and adds no error.
    certain = np.zeros(len(rows.own))
    certain[unsure] = rows.take(unsure).same_outside(_EMPTY_CORE) * (steps[0, unsure] == 0)
    estimate[2] -= certain
    unsure = unsure[estimate[2, unsure] > _allowed_error(estimate[:, unsure], attempt)]

    share = rows.take(unsure).same_outside(inner)
    helps = (share - certain[unsure] > 0.1 * estimate[2, unsure]) & (inner != core)
    chosen, share = unsure[helps], share[helps]
    if not len(chosen):
        return estimate, unsure, state.take(chosen)
    handed_on = share * _estimate(rows.take(chosen), inner, grid, steps[:, chosen], attempt)
    settled = whole[:, chosen] - handed_on
    # A lower bound on the tails, whatever the inner core adds. Half of the allowed error is
    # reserved for that core.
    lowest = np.maximum(settled, estimate[:, chosen] - estimate[2, chosen])
    before = state.settled[2, chosen]
    room = (_allowed_error(lowest, attempt) - before) / 2
    ready = (settled[2] - before <= room) | (attempt == last)
    deeper = _Pending(state.positions[chosen], settled, share).take(np.flatnonzero(ready))
    return estimate, np.setdiff1d(unsure, chosen[ready], assume_unique=True), deeper


def _tie_and_error_steps(rows: NeighborValues, core: slice, grid: Grid, attempt: Attempt) -> Ints:
    """Return a 2 × rows array of radii around each row's observed sum, in grid steps.

    Sums within the first radius count as ties. Sums beyond the second are in the correct tail
    despite rounding.
    """
    values, counts = rows.values[core], rows.counts[core]
    sure = np.ceil(2 * np.sqrt(rows.squared_excess(core, grid.step)))
    if not grid.exact:
        # Rounding moves each value except the origin by up to half a step, both in the draw and in
        # the observed sum.
        size, is_rounded = counts.sum(), values != grid.origin
        k, observed = rows.count(core), rows.total(core, is_rounded)
        rounded = counts[is_rounded].sum()
        drawn = np.maximum(observed, k * (rounded / size))
        left = np.maximum(rounded - observed, (size - k) * (rounded / size))
        sure += _rounding_bound(np.minimum(drawn, left))
    tied = np.zeros(len(sure))
    if attempt.ties and sure.any():
        # Count near sums as ties only if the neighbours' values are isolated from other values.
        numbers, before = grid.numbers(values), np.append(0, np.cumsum(counts))
        reach = 3 * int(_rounding_bound(np.array(attempt.k)))
        first, last = np.searchsorted(numbers, [numbers - reach, numbers + reach + 1])
        crowding = (before[last] - before[first] - counts) / counts
        tied = np.where(rows.total(core, crowding) <= attempt.tolerance / 4, sure, 0.0)
    return np.stack([tied, sure + 2 * tied]).astype(np.int64)


def _rounding_bound(rounded: Floats) -> Floats:
    """Return a 3σ bound, in steps, on the error of a difference of two sums of rounded values.

    ``rounded`` is the number of rounded values in each sum.
    """
    return np.asarray(np.ceil(3 * np.sqrt((rounded + 1) / 6)))


def _estimate(
    rows: NeighborValues, core: slice, grid: Grid, steps: Ints, attempt: Attempt
) -> Floats:
    """Return the estimate when each row draws, from ``core``, its number of neighbours in it."""
    numbers = grid.numbers(rows.values[core])
    pool = Pool(numbers, rows.counts[core], listed=attempt.listed)
    tied, sure = steps
    offsets = np.stack([-sure - 1, -tied - 1, tied, sure])
    far_below, below, up_to, up_to_far = _at_most(rows, core, pool, numbers, offsets)
    tying = np.where(tied > 0, up_to - below, 0.0)
    error_bound = np.where(sure > 0, up_to_far - far_below - tying, 0.0)
    false_ties = np.zeros(len(tying))
    if tying.any() and not attempt.listed:
        false_ties = np.maximum(tying - _exact_ties(rows, core, attempt.k), 0)
    return np.stack([1 - below, up_to, error_bound, false_ties])


def _exact_ties(rows: NeighborValues, core: slice, k: int) -> Floats:
    """Return an upper bound on the probability that a draw ties exactly with the observed sum.

    Sums are compared on the finest grid, which separates near ties from exact ones. They are taken
    modulo `_PERIOD` to keep the FFT short.
    """
    values, counts = rows.values[core], rows.counts[core]
    numbers = Grid.finest(values, counts).numbers(values) % _PERIOD
    order, reach = np.argsort(numbers), int(_rounding_bound(np.array(k)))
    pool = Pool(numbers[order], counts[order], period=_PERIOD)
    below, up_to = _at_most(rows, core, pool, numbers, np.array([[-reach - 1], [reach]]))
    return up_to - below


def _at_most(rows: NeighborValues, core: slice, pool: Pool, numbers: Ints, offsets: Ints) -> Floats:
    """Return P(drawn sum ≤ observed sum + offset), as offsets × rows.

    Both sums cover only the values in ``core``. ``numbers`` holds those values quantised to integer
    grid steps, as in ``pool``. ``offsets`` is in the same steps.
    """
    own = numbers.take(rows.own - core.start, mode="clip")
    limits = rows.total(core, numbers) + offsets
    return pool.at_most(limits, rows.count(core), own, rows.inside(core))
