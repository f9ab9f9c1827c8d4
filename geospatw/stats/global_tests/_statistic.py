"""What the global tests share, and Moran's I and Geary's c from sums that any weights supply."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from geospatw._support._typing import Alternative, Assumption, Floats
from geospatw.stats import _pvalues
from geospatw.stats._permutation import TIE_TOLERANCE, Permutable
from geospatw.stats.global_tests import _moments
from geospatw.stats.global_tests._moments import Parts

NO_LINKS = (
    "No links remain among the rows that have a value. Choose weights that reach further, "
    "another lag, or drop the missing rows before building the weights."
)
ROWS_NEEDED = {"randomization": 4, "normality": 3}


def too_few(needed: int, found: int) -> str:
    return (
        f"The test needs at least {needed} rows with a value and a neighbour, but has {found}. "
        "Use more rows, or weights that reach further."
    )


class Sums(NamedTuple):
    """All that the two statistics need, for deviations v on any scale. Those of parts add up."""

    n: int
    s0: float
    s1: float
    s2: float
    #: Σ v², and Σ v⁴.
    second: float
    fourth: float
    #: Σ w v_i v_j, and Σ w (v_i − v_j)².
    products: float
    differences: float

    @classmethod
    def of(cls, v: Floats, degrees: Floats, s1: float, products: float) -> "Sums":
        """``degrees`` holds each row's sum of weights plus its column's."""
        squares = v * v
        differences = max(float((degrees * squares).sum()) - 2 * products, 0.0)
        s0, s2 = float(degrees.sum()) / 2, float((degrees * degrees).sum())
        second, fourth = float(squares.sum()), float((squares * squares).sum())
        return cls(len(v), s0, float(s1), s2, second, fourth, float(products), differences)

    @property
    def weights(self) -> Parts:
        return Parts.of(self.n, self.s0, self.s1, self.s2)


class NormalTest(NamedTuple):
    statistic: float = math.nan
    expected: float = math.nan
    std: float = math.nan
    z: float = math.nan
    pvalue: float = math.nan


def why_untestable(sums: Sums, assumption: Assumption, rows: int) -> str | None:
    """Why no test can be made on a frame of so many ``rows``, if none can."""
    needed = ROWS_NEEDED[assumption]
    if not sums.s0 and rows > 1:
        return NO_LINKS if rows >= needed else f"{NO_LINKS} {too_few(needed, sums.n)}"
    return too_few(needed, sums.n) if sums.n < needed else None


class Shuffler(NamedTuple):
    """How to compute Σ w x_i x_j for arrangements of the values, given as rows."""

    values: Floats
    degrees: Floats
    products: Callable[[Floats], Floats]
    #: How many arrangements to take at once, and whether several such blocks may run together.
    width: int
    threaded: bool


@dataclass(frozen=True)
class Measured:
    """One variable on one set of weights."""

    sums: Sums
    n_islands: int
    n_missing: int
    shuffler: Callable[[], Shuffler]
    #: The number of linked pairs and their mean distance, where they were asked for.
    pairs: int = 0
    distance: float = math.nan


class GlobalStatistic(Protocol):
    """What the global tests need of a statistic. It is tested only if there is no `why_untestable`."""

    @property
    def measured(self) -> Measured: ...

    @property
    def sign(self) -> int:
        """1 if positive autocorrelation raises the statistic, and -1 if it lowers it."""

    def test(self, assumption: Assumption, alternative: Alternative) -> NormalTest:
        """NaN for constant values; without variance, z and p are NaN."""

    def permutable(self) -> Permutable: ...


def normal_test(
    statistic: float, expected: float, variance: float, alternative: Alternative, sign: int = 1
) -> NormalTest:
    if not variance:
        return NormalTest(statistic, expected, 0.0)
    std = math.sqrt(variance)
    z = (statistic - expected) / std
    return NormalTest(statistic, expected, std, z, float(_pvalues.normal(sign * z, alternative)))


class Autocorrelation(NamedTuple):
    """Moran's I or Geary's c, by the name "moran" or "geary"."""

    name: str
    measured: Measured

    @property
    def sign(self) -> int:
        return 1 if self.name == "moran" else -1

    def test(self, assumption: Assumption, alternative: Alternative) -> NormalTest:
        sums = self.measured.sums
        n = sums.n
        expected = -1 / (n - 1) if self.name == "moran" else 1.0
        if not sums.second:
            return NormalTest(expected=expected)
        fourth = sums.fourth / sums.second**2
        if assumption == "normality":
            fourth = _moments.normal_fourth(n, 1.0)
        pairs = _moments.of_products(n, 1.0, fourth)
        if self.name == "moran":
            scale, gamma = n / sums.s0, sums.products
        else:
            scale, gamma = (n - 1) / (2 * sums.s0), sums.differences
            # (v_i − v_j)² is −2 v_i v_j, plus an effect of each row.
            pairs = Parts(2 * n, n * n * pairs.rows, 4 * pairs.rest)
        statistic = scale * gamma / sums.second
        variance = scale**2 * _moments.variance(n, sums.weights, pairs)
        return normal_test(statistic, expected, variance, alternative, self.sign)

    def permutable(self) -> Permutable:
        return permutable((self.name,), self.measured)


def permutable(names: tuple[str, ...], measured: Measured) -> Permutable:
    """Moran's I, Geary's c or both, from one product for each arrangement."""
    shuffler, sums = measured.shuffler(), measured.sums
    scale = 1 / (sums.s0 * sums.second)

    def statistics(x: Floats) -> Floats:
        products = shuffler.products(x)
        found = {"moran": sums.n * scale * products}
        if "geary" in names:
            squares = np.einsum("i,ji,ji->j", shuffler.degrees, x, x)
            found["geary"] = (sums.n - 1) * scale * (squares / 2 - products)
        return np.array([found[name] for name in names])

    degrees = np.full(len(names), TIE_TOLERANCE)
    return Permutable(shuffler.values, statistics, degrees, shuffler.width, shuffler.threaded)
