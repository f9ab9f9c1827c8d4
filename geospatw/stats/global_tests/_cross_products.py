"""Global statistics that multiply neighbours' values: bivariate Moran, and Getis and Ord's G."""

import math
from functools import cached_property

import numpy as np

from geospatw._support._typing import Alternative, Assumption, Floats
from geospatw.errors import TooFewRowsError
from geospatw.stats import _sample
from geospatw.stats._permutation import TIE_TOLERANCE, Permutable
from geospatw.stats.global_tests import _moments
from geospatw.stats.global_tests._moments import Parts
from geospatw.stats.global_tests._sample_weights import SampleWeights
from geospatw.stats.global_tests._statistic import NormalTest, normal_test


class BivariateMoran:
    """I = n Σ w s_i t_j / S0, where s and t are x and y, centred and of length 1."""

    sign = 1

    def __init__(self, weights: SampleWeights, x: Floats, y: Floats) -> None:
        self._weights = weights
        self.measured = weights.measure([x])[0]
        self._s, self._t = (_sample.unit_vector(values[weights.sample.kept]) for values in (x, y))

    def test(self, assumption: Assumption, alternative: Alternative) -> NormalTest:
        weights, s, t, n = self._weights, self._s, self._t, self._weights.n
        if not (s.any() and t.any()):
            return NormalTest()
        r = float((s * t).sum())
        fourth = float(np.square(s * t).sum())
        if assumption == "normality":
            fourth = _moments.normal_fourth(n, r)
        pairs = _moments.of_products(n, r, fourth)
        variance = _moments.variance(n, self.measured.sums.weights, pairs)
        # The rule covers the symmetric part of s_i t_j. The other part meets one-way weights.
        squares, balances = weights.asymmetry
        one_way = _moments.beyond_rounding(squares - 2 * np.square(balances).sum() / n, weights.s1)
        unshared = _moments.beyond_rounding(1 - r * r, 1)
        variance += float(one_way) * unshared / (4 * (n - 1) * (n - 2))
        scale = n / weights.s0
        statistic = scale * float(weights.cross_products(s[None], t[None])[0])
        return normal_test(statistic, -r / (n - 1), scale**2 * variance, alternative)

    def permutable(self) -> Permutable:
        order, weights = self._weights.for_shuffling

        def statistics(pairs: Floats) -> Floats:
            products = weights.cross_products(pairs[..., 0], pairs[..., 1])
            return products[None] * weights.n / weights.s0

        pairs = np.column_stack([self._s, self._t])[order]
        degrees = np.array([TIE_TOLERANCE])
        return Permutable(pairs, statistics, degrees, weights.batch_size // 2, weights.threaded)


class GeneralG:
    """G = Σ w x_i x_j / Σ x_i x_j, over i ≠ j, for values of at least 0.

    With x = m + u, a product is m² + m (u_i + u_j) + u_i u_j. What no shuffle changes stays out of
    the test, since it would take the digits of values that vary little. m is the median, which
    leaves the digits of the others where one value is huge.
    """

    sign = 1

    def __init__(self, weights: SampleWeights, x: Floats) -> None:
        self._weights = weights
        self.measured = weights.measure([x])[0]
        x = x[weights.sample.kept]
        # A power of two scales without rounding.
        self._x = np.ldexp(x, -math.frexp(x.max(initial=0))[1])
        self._median = float(np.median(self._x)) if len(x) else 0.0
        self._u = self._x - self._median
        self._total = float((self._x * _sum_of_others(self._x)).sum())

    def test(self, assumption: Assumption, alternative: Alternative) -> NormalTest:
        sums, x = self.measured.sums, self._x[None]
        expected = sums.s0 / (sums.n * (sums.n - 1))
        if not sums.second:
            return NormalTest(expected=expected)
        if not self._total:
            raise TooFewRowsError("It needs at least two values above 0. Use more rows.")
        observed = float(self._varying_part(self._weights, self._u[None])[0])
        test = normal_test(observed, *self._mean_and_variance, alternative)
        statistic = float(self._weights.cross_products(x, x)[0]) / self._total
        return test._replace(statistic=statistic, expected=expected)

    @cached_property
    def _mean_and_variance(self) -> tuple[float, float]:
        """Those of `_varying_part`."""
        u, n, weights = self._u, self._weights.n, self.measured.sums.weights
        row_sums = u * _sum_of_others(u)
        squares = (u * u * _sum_of_others(u * u)).sum()
        pairs = Parts.of(n, row_sums.sum(), 2 * squares, 4 * np.square(row_sums).sum())
        row_sums += (n - 2) * self._median * u
        mean = _moments.mean(n, weights, pairs)
        variance = _moments.variance(n, weights, pairs._replace(rows=n * row_sums.var()))
        return float(mean) / self._total, float(variance) / self._total**2

    def _varying_part(self, weights: SampleWeights, u: Floats) -> Floats:
        """G less a constant, for each arrangement."""
        gamma = weights.products(u)
        if self.measured.sums.weights.rows:  # otherwise the margins differ by rounding alone
            gamma += self._median * np.einsum(
                "ji,i->j", u, weights.degrees - weights.degrees.mean()
            )
        return gamma / self._total

    def permutable(self) -> Permutable:
        order, weights = self._weights.for_shuffling
        n, (mean, variance) = weights.n, self._mean_and_variance
        return Permutable(
            self._u[order],
            lambda u: self._varying_part(weights, u)[None],
            np.array([TIE_TOLERANCE * math.sqrt(n * variance)]),
            weights.batch_size,
            weights.threaded,
            offset=weights.s0 / (n * (n - 1)) - mean,
        )


def _sum_of_others(values: Floats) -> Floats:
    """The total without each value. Subtracting a huge value from the total would not give it."""
    others = np.zeros(len(values))
    others[1:] = np.cumsum(values[:-1])
    others[:-1] += np.cumsum(values[:0:-1])[::-1]
    return others
