"""Global statistics that multiply neighbours' values: bivariate Moran, and Getis and Ord's G."""

import math
from functools import cached_property

import numpy as np

from geospatw._support._arrays import sum_of_others
from geospatw._support._typing import Floats
from geospatw.errors import InputError, TooFewRowsError
from geospatw.stats import _sample
from geospatw.stats._options import Options
from geospatw.stats._permutation import TIE_TOLERANCE, Permutable
from geospatw.stats.global_tests import _moments, _skew_check
from geospatw.stats.global_tests._moments import CenteredSums
from geospatw.stats.global_tests._sample_weights import SampledColumn, SampleWeights
from geospatw.stats.global_tests._skew_check import Shape
from geospatw.stats.global_tests._statistic import GlobalStatistic, NormalTest, normal_test


class BivariateMoran(GlobalStatistic):
    """I = n Σ w_ij s_i t_j / S0, where s and t are x and y centred to norm 1 (Wartenberg 1985)."""

    def __init__(self, column: SampledColumn, y: Floats) -> None:
        super().__init__(column)
        self._s = _sample.unit_vector(column.values)
        self._t = _sample.unit_vector(y[column.weights.sample.kept])

    def test(self, options: Options) -> NormalTest:
        """Use the moments under joint permutation of the pairs (x, y)."""
        weights, s, t, n = self.column.weights, self._s, self._t, self.column.sums.n
        if not (s.any() and t.any()):
            return NormalTest()
        r, pairs = float((s * t).sum()), self._pair_sums(options.assumption == "normality")
        variance = _moments.variance(n, self.column.sums.of_weights, pairs)
        # The variance above assumes a symmetric W. Add the term for asymmetry.
        squares, balances = weights.asymmetry()
        one_way = _moments.snap_to_zero(squares - 2 * np.square(balances).sum() / n, weights.s1)
        unshared = _moments.snap_to_zero(1 - r * r, 1)
        variance += float(one_way) * unshared / (4 * (n - 1) * (n - 2))
        statistic, scale = float(self._statistics(weights, s[None], t[None])[0]), n / weights.s0
        return normal_test(statistic, -r / (n - 1), scale**2 * variance, options.alternative)

    def _statistics(self, weights: SampleWeights, s: Floats, t: Floats) -> Floats:
        """Return the statistic for each row of ``s`` and ``t``, which are stacked arrangements."""
        return weights.cross_products(s, t) * weights.n / weights.s0

    def _pair_sums(self, is_normal: bool) -> CenteredSums:
        both = self._s * self._t
        r, fourth = float(both.sum()), float((both * both).sum())
        return _moments.of_products(len(both), r, fourth, is_normal=is_normal)

    @cached_property
    def _weight_moments(self) -> Shape:
        return Shape.of_weights(self.column.sums)

    def permutable(self) -> Permutable:
        """Stack s and t as two columns, so that each pair (x, y) is shuffled together."""
        order, weights = self.column.weights.for_shuffling

        def statistics(pairs: Floats) -> Floats:
            return self._statistics(weights, pairs[..., 0], pairs[..., 1])[None]

        pairs = np.column_stack([self._s, self._t])[order]
        tolerances = np.array([TIE_TOLERANCE])
        return Permutable(pairs, statistics, tolerances, weights.batch_size // 2, weights.threaded)

    def estimated_skewness(self) -> float:
        n, both = len(self._s), self._s * self._t
        squares = both * both
        of_entries = _skew_check.shape_of_cross_products(self._s, self._t)
        of_rows = -_skew_check.centered_shape(n, both.sum(), squares.sum(), (squares * both).sum())
        pairs = Shape(self._pair_sums(False), of_entries, of_rows)
        return _skew_check.estimate(n, self._weight_moments, pairs)


class GeneralG(GlobalStatistic):
    """Getis and Ord's (1992) G = Σ w_ij x_i x_j / Σ x_i x_j, over i ≠ j, for values of at least 0.

    With m the median and x = m + u, a product is m² + m (u_i + u_j) + u_i u_j. The test omits the
    permutation-invariant part of the sum, to avoid cancellation when values vary little. Centring
    on the median, unlike the mean, keeps precision beside a huge outlier.
    """

    def __init__(self, column: SampledColumn) -> None:
        super().__init__(column)
        x = column.values
        # Scale by a power of two, which causes no rounding error.
        self._x = np.ldexp(x, -math.frexp(x.max(initial=0))[1])
        self._median = float(np.median(self._x)) if len(x) else 0.0
        self._u = self._x - self._median
        self._total = float((self._x * sum_of_others(self._x)).sum())

    @staticmethod
    def check_values(values: Floats, title: str) -> None:
        if (values < 0).any():
            raise InputError(
                f"General G needs amounts of at least 0, but {title} goes down to "
                f"{np.nanmin(values):g}. Use moran() for values that can be negative. "
                "If negative values mean no data, replace them with NaN."
            )

    def test(self, options: Options) -> NormalTest:
        """Compute z from the part of G that permutations change, but report the whole of G."""
        sums, x = self.column.sums, self._x[None]
        expected = sums.s0 / (sums.n * (sums.n - 1))
        if not sums.second:
            return NormalTest(expected=expected)
        if not self._total:
            raise TooFewRowsError("It needs at least two values above 0. Use more rows.")
        observed = float(self._varying_part(self.column.weights, self._u[None])[0])
        test = normal_test(observed, *self._mean_and_variance, options.alternative)
        statistic = float(self.column.weights.cross_products(x, x)[0]) / self._total
        return test._replace(statistic=statistic, expected=expected)

    @cached_property
    def _pairs(self) -> tuple[CenteredSums, Floats]:
        """The `CenteredSums` of the varying part of x_i x_j, and that part's centred row sums."""
        u, n = self._u, self.column.weights.n
        row_sums = u * sum_of_others(u)
        squares = (u * u * sum_of_others(u * u)).sum()
        pairs = CenteredSums.of(n, row_sums.sum(), 2 * squares, 4 * np.square(row_sums).sum())
        row_sums += (n - 2) * self._median * u
        return pairs._replace(s2=4 * n * row_sums.var()), row_sums - row_sums.mean()

    @property
    def _mean_and_variance(self) -> tuple[float, float]:
        """The mean and the variance of `_varying_part` over all permutations."""
        arguments = self.column.sums.n, self.column.sums.of_weights, self._pairs[0]
        mean, variance = _moments.mean(*arguments), _moments.variance(*arguments)
        return float(mean) / self._total, float(variance) / self._total**2

    def estimated_skewness(self) -> float:
        sums, (pairs, rows) = self.column.sums, self._pairs
        of_rows = _skew_check.shape((rows * rows).sum(), (rows * rows * rows).sum())
        of_pairs = Shape(pairs, _skew_check.shape_of_products(sums), of_rows)
        return _skew_check.estimate(sums.n, Shape.of_weights(sums), of_pairs)

    def pair_values(self) -> tuple[Floats, Floats]:
        return self._u, self._median * self._u

    def _varying_part(self, weights: SampleWeights, u: Floats) -> Floats:
        """Return G minus its permutation-invariant part, for each arrangement of u."""
        gamma = weights.products(u)
        if self.column.sums.of_weights.s2:  # otherwise the degrees differ only by rounding
            excess = weights.degrees - weights.degrees.mean()
            gamma += self._median * np.einsum("ji,i->j", u, excess)
        return gamma / self._total

    def permutable(self) -> Permutable:
        """Shuffle u, and add the constant part of G only to the draws that are reported."""
        order, weights = self.column.weights.for_shuffling
        n, (mean, variance) = weights.n, self._mean_and_variance
        return Permutable(
            self._u[order],
            lambda u: self._varying_part(weights, u)[None],
            np.array([TIE_TOLERANCE * math.sqrt(n * variance)]),
            weights.batch_size,
            weights.threaded,
            offset=weights.s0 / (n * (n - 1)) - mean,
        )
