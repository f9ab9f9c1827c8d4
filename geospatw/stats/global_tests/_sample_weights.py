"""What a global test works on: a column's sample, the weights among its rows, and their sums.

An *arrangement* is the sample's values in some order. Several of them run along a first axis.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from geospatw._support._typing import Floats, Ints
from geospatw.geometry._space import Space
from geospatw.stats._sample import Sample
from geospatw.stats.global_tests._moments import CenteredSums


class SampleWeights(ABC):
    """The weights among the rows of a sample, as a sparse matrix or as a rule on distances."""

    sample: Sample
    #: Each row's sum of weights plus its column's, w_i. + w_.i.
    degrees: Floats
    s1: float
    #: How many arrangements to take at once. Each such block of draws has its own seed, so another
    #: size would change seeded results. Moran's I and Geary's c have a size of their own.
    batch_size: int
    moran_batch_size: int
    #: Whether several products may run at once. Otherwise each product uses all threads.
    threaded: bool

    @property
    def n(self) -> int:
        return len(self.degrees)

    @cached_property
    def s0(self) -> float:
        return float(self.degrees.sum()) / 2

    @abstractmethod
    def asymmetry(self) -> tuple[float, Floats]:
        """Return Σ (w_ij − w_ji)², and each row's sum of weights minus its column's."""

    @abstractmethod
    def pair_distances(self, space: Space) -> tuple[int, float]:
        """Return the number of linked pairs, and their mean distance among the frame's points."""

    @abstractmethod
    def lag(self, x: Floats) -> Floats:
        """Return W x for the columns of x."""

    @abstractmethod
    def lag_both_ways(self, x: Any) -> Any:
        """Return (W + Wᵀ) x for the columns of x. With `SparseWeights`, x may be sparse too."""

    @abstractmethod
    def joins(self, codes: Ints, k: int) -> Floats:
        """Return a k × k table for each arrangement of k categories, with Σ w between them.

        A link may be counted in either of its two cells, so add each table to its transpose.
        """

    def products(self, x: Floats) -> Floats:
        """Return Σ w_ij x_i x_j for each arrangement."""
        return self.cross_products(x, x)

    def cross_products(self, x: Floats, y: Floats) -> Floats:
        """Return Σ w_ij x_i y_j for each pair of arrangements."""
        return np.einsum("ji,ij->j", x, self.lag(y.T))

    @property
    def for_shuffling(self) -> tuple[Ints, "SampleWeights"]:
        """The order of the rows in which products are fastest, and the weights in that order."""
        return np.arange(self.n), self


class Sums(NamedTuple):
    """The sums behind Moran's I and Geary's c, for deviations v from the mean on any scale.

    The sums of a Dask frame's partitions add up to those of the frame.
    """

    n: int
    s0: float
    s1: float
    s2: float
    #: Σ v² and Σ v⁴.
    second: float
    fourth: float
    #: Σ w_ij v_i v_j and Σ w_ij (v_i − v_j)².
    products: float
    differences: float

    @classmethod
    def of(cls, v: Floats, degrees: Floats, s1: float, products: Floats) -> list["Sums"]:
        """Return the sums for each row of ``v``, given its ``products`` and the weights' sums."""
        squares = v * v
        second, fourth = squares.sum(axis=1), np.einsum("ji,ji->j", squares, squares)
        differences = np.maximum(np.einsum("ji,i->j", squares, degrees) - 2 * products, 0)
        of_weights = float(degrees.sum()) / 2, float(s1), float(np.square(degrees).sum())
        of_values = np.column_stack([second, fourth, products, differences]).tolist()
        return [cls(len(degrees), *of_weights, *each) for each in of_values]

    @property
    def of_weights(self) -> CenteredSums:
        return CenteredSums.of(self.n, self.s0, self.s1, self.s2)


class SampledColumn(NamedTuple):
    """One column on its sample, which is the rows left after missing values and islands."""

    sums: Sums
    n_islands: int
    n_missing: int
    #: The weights among the sample, and the column's values on all rows. Dask has neither.
    in_memory: tuple[SampleWeights, Floats] | None = None

    @classmethod
    def of(cls, sums: Sums, weights: SampleWeights, values: Floats) -> "SampledColumn":
        return cls(sums, weights.sample.n_islands, weights.sample.n_missing, (weights, values))

    @property
    def weights(self) -> SampleWeights:
        assert self.in_memory, "a Dask frame has only the sums"
        return self.in_memory[0]

    @property
    def values(self) -> Floats:
        """The values of the rows in the sample."""
        assert self.in_memory, "a Dask frame has only the sums"
        return self.in_memory[1][self.weights.sample.kept]
