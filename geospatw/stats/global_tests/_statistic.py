"""What a global statistic must provide, and the two classic ones: Moran's I and Geary's c."""

import contextlib
import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geospatw._support._typing import Alternative, Floats
from geospatw.errors import WeightsError
from geospatw.stats import _pvalues, _sample
from geospatw.stats._options import Options
from geospatw.stats._permutation import TIE_TOLERANCE, Permutable
from geospatw.stats.global_tests import _moments, _skew_check, _third_moment
from geospatw.stats.global_tests._moments import CenteredSums
from geospatw.stats.global_tests._sample_weights import SampledColumn, Sums
from geospatw.stats.global_tests._skew_check import Shape
from geospatw.stats.global_tests._third_moment import ThirdOrderSums


class NormalTest(NamedTuple):
    """A statistic, its moments under the null hypothesis, and the p-value of its z."""

    statistic: float = math.nan
    expected: float = math.nan
    std: float = math.nan
    z: float = math.nan
    pvalue: float = math.nan


def normal_test(
    statistic: float, expected: float, variance: float, alternative: Alternative, sign: int = 1
) -> NormalTest:
    """Return the z-test of ``statistic``. If ``variance`` is 0, z and p are NaN."""
    if not variance:
        return NormalTest(statistic, expected, 0.0)
    std = math.sqrt(variance)
    z = (statistic - expected) / std
    return NormalTest(statistic, expected, std, z, float(_pvalues.normal(sign * z, alternative)))


class GlobalStatistic(ABC):
    """A statistic of one column. It is tested only on a sample with enough rows and links."""

    #: 1 if positive autocorrelation raises the statistic, and -1 if it lowers it.
    sign = 1
    #: Whether the statistic needs a sparse matrix even for distance classes and Pareto weights.
    needs_links = False

    def __init__(self, column: SampledColumn, *others: Floats) -> None:
        """``others`` holds the second column of a bivariate test, on all rows of the frame."""
        self.column = column

    @staticmethod
    def check_values(values: Floats, title: str) -> None:
        """Raise `InputError` if ``values`` are invalid for the statistic. By default none are."""

    @abstractmethod
    def test(self, options: Options) -> NormalTest:
        """Return the statistic with its moments. The statistic is NaN for constant values."""

    @abstractmethod
    def permutable(self) -> Permutable:
        """Return the values to shuffle, and how to compute the statistic for each arrangement."""

    def estimated_skewness(self) -> float:
        """Return a cheap estimate of `skewness`. The default of 0 turns the skew warning off."""
        return 0.0

    def pair_values(self) -> tuple[Floats, Floats]:
        """Return u and l such that sign × statistic rises with Σ w_ij (u_i u_j + l_i + l_j)."""
        raise WeightsError(
            "skew=True works for Moran's I, Geary's c and general G of one column. Here, pass "
            "permutations=9_999 in its place."
        )

    def skewness(self) -> float:
        """Return the exact skewness of sign × statistic over all permutations."""
        pairs = ThirdOrderSums.of_products(*self.pair_values())
        return _third_moment.skewness(self.column.weights.third_order, pairs)

    def better_pvalue(self, test: NormalTest, options: Options, n_columns: int) -> float | None:
        """Return a p-value that allows for skewness if the normal one misleads, or else None."""
        if not test.pvalue <= _skew_check.LEVEL or self.column.sums.n < 4:
            return None
        score, skewness, is_estimate = self.sign * test.z, self.estimated_skewness(), True
        if options.assumption == "normality":
            score = self.sign * self.test(replace(options, assumption="randomization")).z
        # The exact skewness is slow to compute. Skip it unless 0.5, 1 or 2 times the estimate would
        # give a warning.
        nearby = math.copysign(skewness, score) * np.array([0.5, 1, 2])
        possible = _pvalues.skewed(score, nearby, options.alternative)
        if not _skew_check.misleads(test.pvalue, possible, n_columns):
            return None
        if self.column.in_memory:
            with contextlib.suppress(WeightsError):
                skewness, is_estimate = self.skewness(), False
        better = float(_pvalues.skewed(score, skewness, options.alternative))
        misleads = _skew_check.misleads(test.pvalue, better, n_columns, is_estimate=is_estimate)
        return better if misleads else None


class Moran(GlobalStatistic):
    """Moran's (1950) I = n Σ w_ij v_i v_j / (S0 Σ v²), for deviations v from the mean."""

    def test(self, options: Options) -> NormalTest:
        sums, expected = self.column.sums, -1 / (self.column.sums.n - 1)
        if not sums.second:
            return NormalTest(expected=expected)
        scale = sums.n / sums.s0
        pairs = _products(sums, is_normal=options.assumption == "normality")
        variance = scale**2 * _moments.variance(sums.n, sums.of_weights, pairs)
        statistic = scale * sums.products / sums.second
        return normal_test(statistic, expected, variance, options.alternative)

    def permutable(self) -> Permutable:
        return moran_and_geary(self.column, ["moran"])

    def estimated_skewness(self) -> float:
        return _estimated_skewness(self.column.sums, _products(self.column.sums))

    def pair_values(self) -> tuple[Floats, Floats]:
        """Return u and l for b_ij = (u_i − ū)(u_j − ū)."""
        u = _from_median(self.column.values)
        return u, -u.mean() * u


class Geary(GlobalStatistic):
    """Geary's (1954) c = (n − 1) Σ w_ij (v_i − v_j)² / (2 S0 Σ v²)."""

    sign = -1

    def test(self, options: Options) -> NormalTest:
        sums, n = self.column.sums, self.column.sums.n
        if not sums.second:
            return NormalTest(expected=1.0)
        scale = (n - 1) / (2 * sums.s0)
        pairs = _differences(sums, is_normal=options.assumption == "normality")
        variance = scale**2 * _moments.variance(n, sums.of_weights, pairs)
        statistic = scale * sums.differences / sums.second
        return normal_test(statistic, 1.0, variance, options.alternative, self.sign)

    def permutable(self) -> Permutable:
        return moran_and_geary(self.column, ["geary"])

    def estimated_skewness(self) -> float:
        return _estimated_skewness(self.column.sums, _differences(self.column.sums))

    def pair_values(self) -> tuple[Floats, Floats]:
        """Return u and l for b_ij = −(u_i − u_j)² / 2."""
        u = _from_median(self.column.values)
        return u, -u * u / 2


def _products(sums: Sums, *, is_normal: bool = False) -> CenteredSums:
    """Return the sums of b_ij = v_i v_j / Σ v²."""
    return _moments.of_products(sums.n, 1.0, sums.fourth / sums.second**2, is_normal=is_normal)


def _differences(sums: Sums, *, is_normal: bool = False) -> CenteredSums:
    """Return the sums of b_ij = (v_i − v_j)² / Σ v², which follow from those of the products."""
    n, products = sums.n, _products(sums, is_normal=is_normal)
    return CenteredSums(2 * n, 4 * products.s1, n * n * products.s2)


def _estimated_skewness(sums: Sums, pairs: CenteredSums) -> float:
    """Estimate the skewness of I or of −c. In both, the row sums of b decrease with v²."""
    of_entries, of_rows = _skew_check.shape_of_products(sums), -_skew_check.shape_of_squares(sums)
    return _skew_check.estimate(sums.n, Shape.of_weights(sums), Shape(pairs, of_entries, of_rows))


def _from_median(values: Floats) -> Floats:
    """Return deviations from the median, scaled to at most 1.

    Centring on the mean instead would lose precision if there is a huge outlier.
    """
    u = values - np.median(values)
    return u / np.abs(u).max()


def moran_and_geary(column: SampledColumn, names: list[str]) -> Permutable:
    """Return one `Permutable` for ``names``: "moran", "geary" or both, from one matrix product."""
    sums, (order, weights) = column.sums, column.weights.for_shuffling
    v = _sample.unit_vector(column.values)[order]

    def statistics(x: Floats) -> Floats:
        products = weights.products(x)
        found = {"moran": sums.n * products / sums.s0}
        if "geary" in names:
            squares = np.einsum("i,ji,ji->j", weights.degrees, x, x)
            found["geary"] = (sums.n - 1) * (squares / 2 - products) / sums.s0
        return np.array([found[name] for name in names])

    tolerances = np.full(len(names), TIE_TOLERANCE)
    return Permutable(v, statistics, tolerances, weights.moran_batch_size, weights.threaded)
