"""The inputs of a global test: a column's sample, the weights among its rows, and their sums.

An *arrangement* is a permutation of the sample's values. Several are stacked along axis 0.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from geospatw._support._typing import Floats, Ints
from geospatw.errors import WeightsError
from geospatw.geometry._space import Space
from geospatw.stats._sample import Sample
from geospatw.stats.global_tests._moments import CenteredSums
from geospatw.stats.global_tests._third_moment import ThirdOrderSums


class SampleWeights(ABC):
    """The weights among the rows of a sample, as a sparse matrix or as a rule on distances."""

    sample: Sample
    #: Each row's row sum plus its column sum, w_i. + w_.i.
    degrees: Floats
    s1: float
    #: Σ ((w_ij + w_ji) / 2)³, or an estimate of it.
    s3: float
    #: Arrangements per batch. Each batch has its own seed, so another size changes seeded results.
    batch_size: int
    #: The `batch_size` for Moran's I and Geary's c.
    moran_batch_size: int
    #: Whether batches may run in parallel. If not, each matrix product uses all threads itself.
    threaded: bool

    @property
    def n(self) -> int:
        return len(self.degrees)

    @cached_property
    def s0(self) -> float:
        return float(self.degrees.sum()) / 2

    @abstractmethod
    def asymmetry(self) -> tuple[float, Floats]:
        """Return Σ (w_ij − w_ji)², and each row's row sum minus its column sum."""

    @abstractmethod
    def pair_distances(self, space: Space) -> tuple[int, float]:
        """Return the number of linked pairs, and their mean distance in ``space``."""

    @abstractmethod
    def lag(self, x: Floats) -> Floats:
        """Return W x for the columns of x."""

    @abstractmethod
    def lag_both_ways(self, x: Any) -> Any:
        """Return (W + Wᵀ) x for the columns of x. With `SparseWeights`, x may be sparse too."""

    @abstractmethod
    def joins(self, codes: Ints, k: int) -> Floats:
        """Return a k × k table of Σ w between categories, for each arrangement in ``codes``.

        A link between categories a and b may be counted at (a, b) or at (b, a), so the caller must
        add each table to its transpose.
        """

    def products(self, x: Floats) -> Floats:
        """Return Σ w_ij x_i x_j for each arrangement."""
        return self.cross_products(x, x)

    def cross_products(self, x: Floats, y: Floats) -> Floats:
        """Return Σ w_ij x_i y_j for each pair of arrangements."""
        return np.einsum("ji,ij->j", x, self.lag(y.T))

    @property
    def third_order(self) -> ThirdOrderSums:
        """The sums for the exact skewness. Raises `WeightsError` if the links are not stored."""
        raise WeightsError(
            "skew=True needs the links themselves, which distance classes and pareto() do not "
            "store. Pass permutations=9_999 in its place, or use band(upper, min_distance=lower)."
        )

    @property
    def for_shuffling(self) -> tuple[Ints, "SampleWeights"]:
        """A cache-friendly order of the rows, and the weights in that order."""
        return np.arange(self.n), self


class Sums(NamedTuple):
    """The sums that Moran's I and Geary's c need. v is the deviation from the mean, at any scale.

    The sums of a Dask frame's partitions add up to those of the frame.
    """

    n: int
    s0: float
    s1: float
    s2: float
    #: Σ ((w_ij + w_ji) / 2)³.
    s3: float
    #: Σ (w_i. + w_.i)³.
    degree_cubes: float
    #: ``second`` to ``sixth`` are the power sums Σ v², Σ v³, Σ v⁴ and Σ v⁶.
    second: float
    third: float
    fourth: float
    sixth: float
    #: Σ w_ij v_i v_j.
    products: float
    #: Σ w_ij (v_i − v_j)².
    differences: float

    @classmethod
    def of(
        cls, v: Floats, products: Floats, degrees: Floats, s1: float, s3: float | None = None
    ) -> list["Sums"]:
        """Return one `Sums` per row of ``v``, given each row's Σ w_ij v_i v_j in ``products``.

        If ``s3`` is None, it is estimated as that of equal weights with the same S0 and S1.
        """
        squares = v * v
        cubes = squares * v
        powers = [squares.sum(axis=1), cubes.sum(axis=1)]
        powers += [np.einsum("ji,ji->j", each, each) for each in (squares, cubes)]
        by_degree = np.einsum("ji,i->j", squares, degrees)
        return cls.of_powers(powers, products, by_degree, degrees, s1, s3)

    @classmethod
    def of_powers(
        cls,
        powers: list[Floats],
        products: Floats,
        by_degree: Floats,
        degrees: Floats,
        s1: float,
        s3: float | None,
    ) -> list["Sums"]:
        """Return one `Sums` per column of data, from precomputed sums of its deviations v.

        ``powers`` holds Σ v², Σ v³, Σ v⁴ and Σ v⁶, and ``by_degree`` is Σ v² × ``degrees``.
        """
        differences = np.maximum(by_degree - 2 * products, 0)
        of_values = np.column_stack([*powers, products, differences]).tolist()

        s0, squared = float(degrees.sum()) / 2, degrees * degrees
        s3 = s3 or (s1 * s1 / (4 * s0) if s0 else 0.0)
        of_weights = s0, float(s1), float(squared.sum()), s3, float((squared * degrees).sum())
        return [cls(len(degrees), *of_weights, *each) for each in of_values]

    @property
    def may_have_outliers(self) -> bool:
        """Whether the moments meet a cheap necessary condition for `ColumnSummary.is_dominated`.

        Dominant outliers account for at least 96% of the variance. `ColumnSummary.is_far` finds two
        kinds. Values with |z| > 4 then imply a kurtosis above 14. A repeated minimum or maximum
        implies a kurtosis near Pearson's lower bound, 1 + skewness².
        """
        second = self.second or math.nan
        kurtosis = self.n * self.fourth / second**2
        skew_squared = self.n * self.third**2 / second**3
        return kurtosis > 14 or 0.9 * kurtosis < 1.3 + skew_squared

    @property
    def of_weights(self) -> CenteredSums:
        return CenteredSums.of(self.n, self.s0, self.s1, self.s2)


class SampledColumn(NamedTuple):
    """One column's sums over its sample, with the numbers of islands and missing rows."""

    sums: Sums
    n_islands: int
    n_kept_islands: int
    n_missing: int
    #: The sample's weights, and the column's values on all rows. None for a Dask frame.
    in_memory: tuple[SampleWeights, Floats] | None = None

    @classmethod
    def of(cls, sums: Sums, weights: SampleWeights, values: Floats) -> "SampledColumn":
        sample = weights.sample
        counts = sample.n_islands, sample.n_kept_islands, sample.n_missing
        return cls(sums, *counts, (weights, values))

    @property
    def weights(self) -> SampleWeights:
        assert self.in_memory, "a Dask frame has only the sums"
        return self.in_memory[0]

    @property
    def values(self) -> Floats:
        """The values of the rows in the sample."""
        assert self.in_memory, "a Dask frame has only the sums"
        return self.in_memory[1][self.weights.sample.kept]
