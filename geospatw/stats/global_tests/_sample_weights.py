"""The weights among the rows that a global test describes: a sparse matrix, or a rule for pairs.

Values come in the order of the sample's rows. Several arrangements of them run along a first axis.
"""

from abc import ABC, abstractmethod
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from geospatw._support import _tasks
from geospatw._support._arrays import divide, spread
from geospatw._support._typing import Floats, Ints, Islands
from geospatw.builders._pairwise import DistanceClasses, Pareto
from geospatw.geometry._tiles import Tiles
from geospatw.stats import _sample
from geospatw.stats._permutation import CROSSED_ABOVE
from geospatw.stats._sample import Sample
from geospatw.stats.global_tests import _streamed_weights
from geospatw.stats.global_tests._statistic import Measured, Shuffler, Sums
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

Source = Graph | DistanceClasses | Pareto


class SampleWeights(ABC):
    sample: Sample
    #: Each row's sum of weights plus its column's.
    degrees: Floats
    s1: float
    #: Whether several products may run at once, or each takes all threads.
    threaded: bool

    @property
    def n(self) -> int:
        return len(self.degrees)

    @cached_property
    def s0(self) -> float:
        return float(self.degrees.sum()) / 2

    @cached_property
    def s2(self) -> float:
        return float(np.square(self.degrees).sum())

    @property
    @abstractmethod
    def asymmetry(self) -> tuple[float, Floats]:
        """Σ (w_ij − w_ji)², and each row's sum of weights less its column's."""

    @property
    @abstractmethod
    def batch_size(self) -> int:
        """How many arrangements to take at once."""

    @abstractmethod
    def lag(self, x: Floats) -> Floats:
        """W x, for the columns of x."""

    @abstractmethod
    def lag_both_ways(self, x: Any) -> Any:
        """(W + Wᵀ) x, for the columns of x. With `SparseWeights`, x may be sparse too."""

    @abstractmethod
    def joins(self, codes: Ints, k: int) -> Floats:
        """For arrangements of k categories, a k × k table each of Σ w between the categories.

        Only a table's sum with its transpose has a meaning.
        """

    def products(self, x: Floats) -> Floats:
        """Σ w x_i x_j for each arrangement."""
        return self.cross_products(x, x)

    def cross_products(self, x: Floats, y: Floats) -> Floats:
        """Σ w x_i y_j for each arrangement."""
        return np.einsum("ji,ij->j", x, self.lag(y.T))

    @property
    def for_shuffling(self) -> tuple[Ints, "SampleWeights"]:
        """The order of the rows in which products are fastest, and the weights in that order."""
        return np.arange(self.n), self

    def measure(self, columns: list[Floats]) -> list[Measured]:
        """Measure some of the frame's columns, which have a value in each row of the sample."""
        v = self._deviations(columns)
        products = self.products(v)
        squares = np.square(v, out=v)
        second, fourth = squares.sum(axis=1), np.einsum("ji,ji->j", squares, squares)
        differences = np.maximum(np.einsum("ji,i->j", squares, self.degrees) - 2 * products, 0)
        sums = np.column_stack([second, fourth, products, differences]).tolist()
        return [
            Measured(
                Sums(self.n, self.s0, self.s1, self.s2, *own),
                self.sample.n_islands,
                self.sample.n_missing,
                partial(self._shuffler, values),
            )
            for values, own in zip(columns, sums, strict=True)
        ]

    def _deviations(self, columns: list[Floats]) -> Floats:
        values = np.array(columns)
        if self.n < len(self.sample.kept):
            values = values.compress(self.sample.kept, axis=1)
        return _sample.deviations(values)

    def _shuffler(self, values: Floats) -> Shuffler:
        order, weights = self.for_shuffling
        v = self._deviations([values])[0, order]
        return Shuffler(v, weights.degrees, weights.products, weights.batch_size, weights.threaded)


def among(source: Source, values: Floats, *, rowstd: bool, islands: Islands) -> SampleWeights:
    """The weights among the rows that are left when those with NaN and the islands have gone."""
    if not isinstance(source, Graph):
        return StreamedWeights(source, values, rowstd, islands)
    sample, graph = _sample.select(source, values, islands)
    return SparseWeights(sample, graph.standardized()[0] if rowstd else graph.matrix)


class SparseWeights(SampleWeights):
    threaded = True

    def __init__(self, sample: Sample, matrix: csr_array) -> None:
        self.sample, self.matrix = sample, matrix
        self._both: csr_array = matrix + matrix.T
        self.degrees = _sparse.reduce_rows(np.add, self._both, 0.0)
        self.s1 = float(np.square(self._both.data).sum()) / 2

    @property
    def asymmetry(self) -> tuple[float, Floats]:
        squares = float(np.square(self.matrix.data).sum())
        return 4 * squares - 2 * self.s1, 2 * _sparse.row_sums(self.matrix) - self.degrees

    @property
    def batch_size(self) -> int:
        # Each block of draws has its own seed, so another width would change seeded results.
        if self.n > CROSSED_ABOVE:
            return int(np.clip(8_000_000 // self.n, 2, 25))
        return min(120_000 // max(self.n, 1), 512)

    def lag(self, x: Floats) -> Floats:
        return self.matrix @ x

    def lag_both_ways(self, x: Any) -> Any:
        return self._both @ x

    def joins(self, codes: Ints, k: int) -> Floats:
        links = self._upper.tocoo(copy=False)
        tables = [
            np.bincount((k * each).take(links.row) + each.take(links.col), links.data, k * k)
            for each in np.ascontiguousarray(codes)
        ]
        return np.reshape(tables, (-1, k, k))

    def products(self, x: Floats) -> Floats:
        if len(x) == 1:  # too little work to pay for the bands
            return super().products(x)
        return self._upper_bands.products(x, x)

    def cross_products(self, x: Floats, y: Floats) -> Floats:
        if len(x) == 1:
            return super().cross_products(x, y)
        return self._bands.products(x, y)

    @cached_property
    def for_shuffling(self) -> tuple[Ints, SampleWeights]:
        # With neighbours close together in memory, a product takes half the time.
        order = csgraph.reverse_cuthill_mckee(self._both, symmetric_mode=True)
        return order, SparseWeights(self.sample, _sparse.take(self.matrix, order))

    @cached_property
    def _upper(self) -> csr_array:
        """Each pair once, with the sum of its weights in both directions."""
        return upper(self._both)

    @cached_property
    def _bands(self) -> "_Bands":
        return _Bands(self.matrix, self.batch_size)

    @cached_property
    def _upper_bands(self) -> "_Bands":
        return _Bands(self._upper, self.batch_size)


class _Bands:
    """A matrix in bands of rows, whose products with ``width`` arrangements stay in the cache."""

    def __init__(self, matrix: csr_array, width: int) -> None:
        slices = _tasks.slices(matrix.shape[0], 120_000 / width)
        self._bands = [(rows, matrix[rows]) for rows in slices]

    def products(self, x: Floats, y: Floats) -> Floats:
        columns = np.ascontiguousarray(y.T)
        left = columns if x is y else x.T
        parts = (np.einsum("ij,ij->j", left[rows], band @ columns) for rows, band in self._bands)
        return sum(parts, np.zeros(len(x)))


def upper(matrix: csr_array) -> csr_array:
    return _sparse.keep_links(matrix, _sparse.link_rows(matrix) < matrix.indices)


class StreamedWeights(SampleWeights):
    """One distance class, or Pareto weights. Each product walks over the pairs anew."""

    threaded = False

    def __init__(
        self, rule: DistanceClasses | Pareto, values: Floats, rowstd: bool, islands: Islands
    ) -> None:
        self._rule, self._tiles = rule, Tiles(rule.space)
        present = ~np.isnan(values)
        sums, squares = self._with_squares(present)
        self.sample = Sample.of(present, sums > 0, islands)
        kept = self.sample.kept
        # The rule's own weights are symmetric, and standardising scales their rows.
        self._scales = scales = divide(1.0, sums[kept], 0.0) if rowstd else np.ones(kept.sum())
        inward, square_inward = sums, squares
        if rowstd:
            inward, square_inward = self._with_squares(spread(scales, kept, 0.0))
        outward = scales * sums[kept]
        own = float((scales * scales * squares[kept]).sum())
        mutual = float((scales * square_inward[kept]).sum())
        self.degrees, self.s1 = outward + inward[kept], own + mutual
        self._asymmetry = 2 * (own - mutual), outward - inward[kept]

    @property
    def asymmetry(self) -> tuple[float, Floats]:
        return self._asymmetry

    def _with_squares(self, x: NDArray[Any]) -> tuple[Floats, Floats]:
        """For all rows of the frame, Σ w x and Σ w² x by the rule's own weights."""
        factor: _streamed_weights.Factor | None = (
            "weight" if isinstance(self._rule, Pareto) else None
        )
        plain, squared = _streamed_weights.multiply(
            self._rule, self._tiles, x[:, None] * 1.0, factor
        )
        return plain[0, :, 0], squared[0, :, 0]

    def _times(self, x: Floats) -> Floats:
        kept = self.sample.kept
        return _streamed_weights.multiply(self._rule, self._tiles, spread(x, kept, 0.0))[0][0, kept]

    @property
    def batch_size(self) -> int:
        return int(np.clip(4_000_000 // self.n, 8, 256))

    def lag(self, x: Floats) -> Floats:
        return self._scales[:, None] * self._times(x)

    def lag_both_ways(self, x: Any) -> Any:
        scales = self._scales[:, None]
        outward, inward = np.hsplit(self._times(np.hstack([x, scales * x])), 2)
        return scales * outward + inward

    def joins(self, codes: Ints, k: int) -> Floats:
        tables = []
        for some in _tasks.slices(len(codes), self.batch_size / k):
            members = np.eye(k)[codes[some].T]
            lagged = self.lag(members.reshape(self.n, -1)).reshape(members.shape)
            tables.append(np.einsum("ija,ijb->jab", members, lagged))
        return np.concatenate(tables)
