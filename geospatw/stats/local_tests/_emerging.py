"""Hot spots in space and time, their trends, and the patterns of Esri's Emerging Hot Spot Analysis.

The arrays are time steps × places.
"""

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, kron

from geospatw._support._arrays import divide
from geospatw._support._settings import check_links
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.stats import _pvalues
from geospatw.stats._options import Options
from geospatw.stats._sample import unit_vector
from geospatw.stats.local_tests import _procedure
from geospatw.stats.local_tests._column_summary import ColumnSummary
from geospatw.stats.local_tests._formulas import GetisOrdStar
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

TITLE = "Emerging hot spots"
_KINDS = (
    "New",
    "Consecutive",
    "Intensifying",
    "Persistent",
    "Diminishing",
    "Sporadic",
    "Oscillating",
    "Historical",
)
PATTERNS = tuple(f"{kind} {side} spot" for side in ("hot", "cold") for kind in _KINDS)
#: The labels of the places that match none of the `PATTERNS`.
NO_PATTERN = ("No pattern", "Island", "Missing")
#: Tolerance for tied z-scores.
_TIE_TOLERANCE = 1e-9


def window_scores(values: Floats, links: list[csr_array], back: int, *, pooled: bool) -> Floats:
    """Return the z of Gi* (Ord and Getis 1995) for each place and step.

    A window holds a place and its neighbours, over the current step and ``back`` earlier steps.
    ``links`` has a binary matrix for each step. The window's m cells are compared with N cells: all
    cells if ``pooled``, and otherwise all cells of the window's steps::

        z = (Σ x − m · mean) / (sd · √(m (N − m) / (N − 1)))
    """
    z, steps = np.empty(values.shape), [ColumnSummary.of(row) for row in values]
    whole = ColumnSummary.join(steps)
    for step, matrix in enumerate(links):
        span = slice(max(step - back, 0), step + 1)
        reference = whole if pooled else ColumnSummary.join(steps[span])
        sums, n = reference.standardized(values[span]).sum(axis=0), reference.n
        m = (np.diff(matrix.indptr) + 1.0) * len(values[span])
        # The standardised values use an sd with divisor N − 1, while the formula's has divisor N.
        z[step] = divide(
            matrix @ sums + sums, np.sqrt(m * (n - m) / n) * (not reference.is_constant)
        )
    return z


def normal_sides(z: Floats, alpha: float) -> Floats:
    """Return 1 for a hot cell, −1 for a cold one and else 0, by the normal p-value under FDR."""
    adjusted = _pvalues.adjust(_pvalues.normal(z.ravel(), "two-sided"), "fdr").reshape(z.shape)
    return np.where(adjusted <= alpha, np.sign(z), 0)


def exact_sides(
    values: Floats, links: list[csr_array], back: int, tested: Mask, options: Options
) -> Floats:
    """Like `normal_sides`, but with the exact permutation p-value of Gi*.

    The result is steps × places, for the places in the mask ``tested``.
    """
    (steps, n), x = values.shape, values.ravel()
    check_links((back + 1) * sum(each.nnz + n for each in links), "Lower back=.")
    # The window matrix is (W + I) times a matrix that links each step to itself and to the `back`
    # steps before it.
    earlier = diags_array([1.0] * (back + 1), offsets=range(-back, 1), shape=(steps, steps))
    windows = (block_diag(links, "csr") + eye_array(n * steps)) @ kron(earlier, eye_array(n), "csr")
    graph = Graph(_sparse.without_diagonal(csr_array(windows)))
    test = _procedure.evaluate(GetisOrdStar(), graph, [x], [ColumnSummary.of(x)], options)
    cells = np.tile(tested, steps)
    is_spot = _pvalues.adjust(test.pvalue[cells], "fdr") <= options.alpha
    sides = np.select([test.label == 0, test.label == 1], [1.0, -1.0])
    return (sides[cells] * is_spot).reshape(steps, -1)


def skewness(values: Floats, size: float) -> float:
    """Estimate the skewness of z under the null hypothesis, for windows of ``size`` cells."""
    return float((unit_vector(values.ravel()) ** 3).sum() * np.sqrt(values.size / size))


def doubtful_spots(z: Floats, skewness: float, alpha: float) -> tuple[int, int]:
    """Return two counts: the cells significant under FDR, and the doubtful ones among them.

    A cell is doubtful if a skew correction raises its p-value over tenfold and it then fails.
    """
    if abs(skewness) < 0.02:  # too small to change a borderline p-value tenfold
        return 0, 0
    normal = _pvalues.normal(z, "two-sided")
    better, small = normal.copy(), normal <= alpha
    better[small] = _pvalues.skewed(z[small], skewness, "two-sided")
    is_spot = _pvalues.adjust(normal, "fdr") <= alpha
    fails = (_pvalues.adjust(better, "fdr") > alpha) & (better > 10 * normal)
    return int(is_spot.sum()), int((is_spot & fails).sum())


def mann_kendall(series: Floats) -> Floats:
    """Return the Mann-Kendall z (Mann 1945) of each column of ``series``, corrected for ties.

    S = Σ sign(later − earlier) has the variance (f(T) − Σ f(c)) / 18 for T steps and ties of size
    c, with f(c) = c (c − 1)(2 c + 5). Then z = (S − sign S) / √variance.
    """
    count, s = len(series), np.zeros(series.shape[1])
    equal = np.ones(series.shape)  # the size of each cell's group of tied values
    for apart in range(1, count):
        change = series[apart:] - series[:-apart]
        is_tie = np.abs(change) <= _TIE_TOLERANCE
        s += np.sign(change).sum(axis=0, where=~is_tie)
        equal[apart:] += is_tie
        equal[:-apart] += is_tie
    ties = ((equal - 1) * (2 * equal + 5)).sum(axis=0)
    variance = (count * (count - 1) * (2 * count + 5) - ties) / 18
    return divide(s - np.sign(s), np.sqrt(variance), fill=0.0)


def patterns(sides: Floats, trends: Floats, back: int) -> Ints:
    """Return each place's index in `PATTERNS`, or ``len(PATTERNS)`` if it has no pattern.

    ``sides`` is 1 for a hot cell, −1 for a cold one and else 0. ``trends`` is the sign of each
    place's significant trend, or 0. The first ``back`` steps have short windows, so they count
    toward the 90% only where they are hot or cold.
    """
    steps = len(sides) - (sides[:back] == 0).sum(axis=0)
    # The first matching rule wins. The four rules that need 90% of the steps come first, for hot
    # and for cold spots.
    lasting, recent = [], []
    for sign, first in ((1, 0), (-1, len(_KINDS))):
        rules = _rules(sides == sign, sides == -sign, sign * trends, steps)
        found = [(holds, first + _KINDS.index(kind)) for kind, holds in rules.items()]
        lasting += found[:4]
        recent += found[4:]
    conditions, codes = zip(*lasting, *recent, strict=True)
    return np.select(conditions, codes, len(PATTERNS))


def _rules(is_hot: Mask, is_cold: Mask, trends: Floats, steps: Ints) -> dict[str, Mask]:
    """Return a mask of the matching places for each kind of hot spot, in order of priority.

    ``steps`` holds each place's denominator for the 90% rules.
    """
    count, now = is_hot.sum(axis=0), is_hot[-1]
    mostly = 10 * count >= 9 * steps
    last_run = np.logical_and.accumulate(is_hot[::-1]).sum(axis=0)
    return {
        "Historical": mostly & ~now,
        "Intensifying": mostly & (trends > 0),
        "Diminishing": mostly & (trends < 0),
        "Persistent": mostly,
        "Oscillating": now & is_cold.any(axis=0),
        "New": now & (count == 1),
        "Consecutive": now & (count == last_run),
        "Sporadic": now,
    }
