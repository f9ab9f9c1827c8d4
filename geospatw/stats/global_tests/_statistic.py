"""What a global statistic must provide, and the two classic ones: Moran's I and Geary's c."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from geospatw._support._typing import Alternative, Floats
from geospatw.stats import _pvalues, _sample
from geospatw.stats._options import Options
from geospatw.stats._permutation import TIE_TOLERANCE, Permutable
from geospatw.stats.global_tests import _moments
from geospatw.stats.global_tests._moments import CenteredSums
from geospatw.stats.global_tests._sample_weights import SampledColumn, Sums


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
    """Test a statistic against the normal curve. Without any variance, z and p are NaN."""
    if not variance:
        return NormalTest(statistic, expected, 0.0)
    std = math.sqrt(variance)
    z = (statistic - expected) / std
    return NormalTest(statistic, expected, std, z, float(_pvalues.normal(sign * z, alternative)))


class GlobalStatistic(ABC):
    """A statistic of one column. It is tested only on a sample with enough rows and links."""

    #: 1 if positive autocorrelation raises the statistic, and -1 if it lowers it.
    sign = 1

    def __init__(self, column: SampledColumn, *others: Floats) -> None:
        """``others`` holds the second column of a bivariate test, on all rows of the frame."""
        self.column = column

    @staticmethod
    def check_values(values: Floats, title: str) -> None:
        """Raise `InputError` for values that the statistic cannot take. Most take any."""

    @abstractmethod
    def test(self, options: Options) -> NormalTest:
        """Return the statistic with its moments. The statistic is NaN for constant values."""

    @abstractmethod
    def permutable(self) -> Permutable:
        """Return the values to shuffle, and how to compute the statistic for each arrangement."""


class Moran(GlobalStatistic):
    """Moran's (1950) I = n Σ w_ij v_i v_j / (S0 Σ v²), for deviations v from the mean."""

    def test(self, options: Options) -> NormalTest:
        sums, expected = self.column.sums, -1 / (self.column.sums.n - 1)
        if not sums.second:
            return NormalTest(expected=expected)
        scale = sums.n / sums.s0
        variance = scale**2 * _moments.variance(sums.n, sums.of_weights, _products(sums, options))
        statistic = scale * sums.products / sums.second
        return normal_test(statistic, expected, variance, options.alternative)

    def permutable(self) -> Permutable:
        return moran_and_geary(self.column, ["moran"])


class Geary(GlobalStatistic):
    """Geary's (1954) c = (n − 1) Σ w_ij (v_i − v_j)² / (2 S0 Σ v²)."""

    sign = -1

    def test(self, options: Options) -> NormalTest:
        """Use the moments of Γ for b_ij = (v_i − v_j)², whose sums follow from those of v_i v_j."""
        sums, n = self.column.sums, self.column.sums.n
        if not sums.second:
            return NormalTest(expected=1.0)
        products, scale = _products(sums, options), (n - 1) / (2 * sums.s0)
        differences = CenteredSums(2 * n, 4 * products.s1, n * n * products.s2)
        variance = scale**2 * _moments.variance(n, sums.of_weights, differences)
        statistic = scale * sums.differences / sums.second
        return normal_test(statistic, 1.0, variance, options.alternative, self.sign)

    def permutable(self) -> Permutable:
        return moran_and_geary(self.column, ["geary"])


def _products(sums: Sums, options: Options) -> CenteredSums:
    """Return the sums of b_ij = v_i v_j / Σ v²."""
    fourth, is_normal = sums.fourth / sums.second**2, options.assumption == "normality"
    return _moments.of_products(sums.n, 1.0, fourth, is_normal=is_normal)


def moran_and_geary(column: SampledColumn, names: list[str]) -> Permutable:
    """Return how to shuffle for "moran", "geary" or both, with one product for each arrangement."""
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
