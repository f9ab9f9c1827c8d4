"""A cheap check of whether skewness makes a normal p-value misleading.

The estimate keeps the two leading terms of the third moment in `_third_moment`, and needs no
triangle counts. So it is cheap, and works on distance classes and on Dask. The *shape* of numbers x
is their standardised third moment Σ x³ / (Σ x²)^1.5, which lies between −1 and 1.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from geospatw._support._typing import Floats
from geospatw.stats.global_tests import _moments
from geospatw.stats.global_tests._moments import CenteredSums
from geospatw.stats.global_tests._sample_weights import Sums

#: Only normal p-values up to this level are checked.
LEVEL = 0.05
#: The thresholds of `misleads`. The floor avoids a warning if both p-values are very small.
_WARN_RATIO, _WARN_FLOOR = 10, 1e-4


def misleads(normal: float, better: Any, n_columns: int, *, is_estimate: bool = False) -> bool:
    """Return whether the p-value ``normal``, from the normal approximation, is misleadingly small.

    ``better`` holds skewness-corrected p-values, and ``n_columns`` counts the columns tested. The
    result is true if any of ``better`` exceeds either of two thresholds: max(``_WARN_RATIO`` ×
    normal, ``_WARN_FLOOR`` / n_columns) or max(2 × normal, `LEVEL`). The second is skipped if
    ``is_estimate``, since an estimated skewness is too imprecise for it.
    """
    doubled = math.inf if is_estimate else max(2 * normal, LEVEL)
    return bool(np.any(better > min(doubled, max(_WARN_RATIO * normal, _WARN_FLOOR / n_columns))))


class Shape(NamedTuple):
    """The centred sums of a matrix w or b, and the shapes of its entries and of its row sums."""

    sums: CenteredSums
    of_entries: float
    of_row_sums: float

    @classmethod
    def of_weights(cls, sums: Sums) -> "Shape":
        of_degrees = centered_shape(sums.n, 2 * sums.s0, sums.s2, sums.degree_cubes)
        return cls(sums.of_weights, shape(sums.s1 / 2, sums.s3), of_degrees)


def estimate(n: int, weights: Shape, pairs: Shape) -> float:
    """Estimate the skewness of Γ on ``n`` rows, from the `Shape` of w and of b."""
    between, within = _moments.variance_terms(n, weights.sums, pairs.sums)
    if not between + within:
        return 0.0
    share = between / (between + within)
    linear = math.sqrt(n) * weights.of_row_sums * pairs.of_row_sums
    quadratic = math.sqrt(2) * n * weights.of_entries * pairs.of_entries
    return float(linear * share**1.5 + quadratic * (1 - share) ** 1.5)


def shape(squares: float, cubes: float) -> float:
    """Return the shape Σ x³ / (Σ x²)^1.5 from the sums ``squares`` and ``cubes``, clipped to ±1."""
    size = max(squares, 0.0) ** 1.5
    return min(max(cubes / size, -1.0), 1.0) if size else 0.0


def centered_shape(n: int, total: float, squares: float, cubes: float) -> float:
    """Return the shape of ``n`` numbers after centring, from their raw Σ x, Σ x² and Σ x³."""
    mean = total / n
    return shape(squares - total * mean, cubes - 3 * mean * squares + 2 * total * mean * mean)


def shape_of_products(sums: Sums) -> float:
    """Return the shape of v_i v_j over all i ≠ j."""
    return shape(sums.second**2 - sums.fourth, sums.third**2 - sums.sixth)


def shape_of_squares(sums: Sums) -> float:
    """Return the shape of the deviations of v² from their mean."""
    return centered_shape(sums.n, sums.second, sums.fourth, sums.sixth)


def shape_of_cross_products(s: Floats, t: Floats) -> float:
    """Return the shape of s_i t_j + s_j t_i over all i ≠ j."""
    both, s2, t2 = s * t, s * s, t * t
    squares = 2 * s2.sum() * t2.sum() + 2 * both.sum() ** 2 - 4 * (s2 * t2).sum()
    cubes = 2 * (s2 * s).sum() * (t2 * t).sum() + 6 * (s2 * t).sum() * (s * t2).sum()
    return shape(squares, cubes - 8 * (s2 * t2 * both).sum())
