"""The weights of a global test as a sparse matrix, shared by columns with the same sample."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from geospatw._support import _tasks
from geospatw._support._arrays import divide
from geospatw._support._typing import Floats, Ints
from geospatw.geometry._space import Space
from geospatw.stats import _sample
from geospatw.stats._options import Options
from geospatw.stats._permutation import CROSSED_ABOVE
from geospatw.stats._sample import Sample
from geospatw.stats._sparse_columns import SparseColumn, stacked
from geospatw.stats.global_tests._sample_weights import SampledColumn, SampleWeights, Sums
from geospatw.stats.global_tests._third_moment import ThirdOrderSums
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

#: Values per matrix product, chosen to fit the CPU cache.
_BATCH_VALUES = 100_000


class SparseWeights(SampleWeights):
    """The weights of a sample as a matrix, already row-standardised if that was asked for."""

    threaded = True

    def __init__(self, sample: Sample, matrix: csr_array) -> None:
        self.sample, self.matrix, self.both_ways = sample, matrix, matrix.T.tocsr()
        if np.array_equal(self.both_ways.indices, matrix.indices) and matrix.data.all():
            # Every link has its reverse, so W + Wᵀ has the links of Wᵀ and can be formed in place.
            self.both_ways.data += matrix.data
        else:
            self.both_ways = matrix + self.both_ways
        self.degrees = _sparse.reduce_rows(np.add, self.both_ways, 0.0)
        squares = np.square(self.both_ways.data)
        self.s1 = float(squares.sum()) / 2
        self.s3 = float(np.einsum("i,i", squares, self.both_ways.data)) / 8
        self.batch_size = min(120_000 // max(self.n, 1), 512)
        if self.n > CROSSED_ABOVE:
            self.batch_size = int(np.clip(8_000_000 // self.n, 2, 25))
        self.moran_batch_size = self.batch_size

    def asymmetry(self) -> tuple[float, Floats]:
        squares = float(np.square(self.matrix.data).sum())
        return 4 * squares - 2 * self.s1, 2 * _sparse.row_sums(self.matrix) - self.degrees

    def pair_distances(self, space: Space) -> tuple[int, float]:
        rows, links = np.flatnonzero(self.sample.kept), _upper(_sparse.either_way(self.matrix))
        distances = space.along(rows[_sparse.link_rows(links)], rows[links.indices])
        distances = distances[~np.isnan(distances)]
        return links.nnz, distances.mean() if len(distances) else np.nan

    def lag(self, x: Floats) -> Floats:
        return self.matrix @ x

    def lag_both_ways(self, x: Any) -> Any:
        return self.both_ways @ x

    def joins(self, codes: Ints, k: int) -> Floats:
        links = self.pairs.tocoo(copy=False)
        tables = [
            np.bincount((k * each).take(links.row) + each.take(links.col), links.data, k * k)
            for each in np.ascontiguousarray(codes)
        ]
        return np.reshape(tables, (-1, k, k))

    def products(self, x: Floats) -> Floats:
        # The upper triangle halves the work, but is not worth building for one arrangement.
        bands = [(slice(None), self.matrix)] if len(x) == 1 else self._row_blocks
        columns = np.ascontiguousarray(x.T)
        parts = (np.einsum("ij,ij->j", columns[rows], band @ columns) for rows, band in bands)
        return sum(parts, np.zeros(len(x)))

    @cached_property
    def _row_blocks(self) -> list[tuple[slice, csr_array]]:
        """`pairs` split into row blocks, so that a product with a batch fits the CPU cache."""
        return [
            (rows, self.pairs[rows]) for rows in _tasks.slices(self.n, 120_000 / self.batch_size)
        ]

    @cached_property
    def third_order(self) -> ThirdOrderSums:
        return ThirdOrderSums.of_pairs(self.pairs / self.degrees.max())

    @cached_property
    def shared_neighbors(self) -> tuple[Floats, float, float]:
        """Three results for WᵀW: its diagonal, and Σ x² and Σ x³ of its other entries x."""
        inward, work = self.matrix.T.tocsr(), np.square(np.diff(self.matrix.indptr), dtype=float)

        def powers(part: slice) -> Floats:
            block = inward[part] @ self.matrix
            entries = block.data[_sparse.link_rows(block) + part.start != block.indices]
            return np.array([(entries * entries).sum(), (entries * entries * entries).sum()])

        parts = _tasks.slices(self.n, 20 * _BATCH_VALUES * self.n / work.sum())
        squares, cubes = np.sum(list(_tasks.run(powers, parts, "Shared neighbours")), axis=0)
        return _sparse.row_sums(inward.power(2)), squares, cubes

    @cached_property
    def for_shuffling(self) -> tuple[Ints, SampleWeights]:
        # Reorder the rows so that neighbours are close in memory, which halves the time of a
        # product.
        order = csgraph.reverse_cuthill_mckee(self.both_ways, symmetric_mode=True)
        return order, SparseWeights(self.sample, _sparse.take(self.matrix, order))

    @cached_property
    def pairs(self) -> csr_array:
        """The upper triangle of W + Wᵀ, which holds each linked pair once."""
        return _upper(self.both_ways)


def _upper(matrix: csr_array) -> csr_array:
    return _sparse.keep_links(matrix, _sparse.link_rows(matrix) < matrix.indices)


def sample_columns(graph: Graph, columns: list[Any], options: Options) -> list[SampledColumn]:
    """Return a `SampledColumn` per column. Columns with the same missing rows share weights."""
    found: dict[int, SampledColumn] = {}
    for alike in _sample.by_missing_rows(columns):
        sample, among = _sample.select(graph, columns[alike[0]], options.islands)
        weights = SparseWeights(sample, among.standardized()[0] if options.rowstd else among.matrix)
        # Use the sparse path only if most values are 0. Otherwise, expanding powers of x − mean
        # would cause cancellation.
        sparse = [at for at in alike if isinstance(columns[at], SparseColumn)]
        sparse = [at for at in sparse if 2 * len(columns[at].rows) < weights.n]
        dense = sorted({*alike} - {*sparse})
        for some, work, factor in ((dense, _sums, 1), (sparse, _sparse_sums, 25)):
            parts = _tasks.slices(len(some), factor * _BATCH_VALUES / max(weights.n, 1))
            blocks = [[columns[at] for at in some[part]] for part in parts]
            sums = _tasks.run(partial(work, weights), blocks, "Columns")
            for at, each in zip(some, (each for block in sums for each in block), strict=True):
                found[at] = SampledColumn.of(each, weights, columns[at])
    return [found[at] for at in range(len(columns))]


def _sums(weights: SparseWeights, columns: list[Any]) -> list[Sums]:
    values = np.array([np.asarray(column) for column in columns])
    if weights.n < len(weights.sample.kept):
        values = values.compress(weights.sample.kept, axis=1)
    v = _sample.deviations(values)
    return Sums.of(v, weights.products(v), weights.degrees, weights.s1, weights.s3)


def _sparse_sums(weights: SparseWeights, columns: list[Any]) -> list[Sums]:
    """Compute `_sums` from the nonzero values alone, by expanding the powers of v = x − mean."""
    x, n, degrees = stacked(columns), weights.n, weights.degrees
    if n < x.shape[1]:
        x = x[:, weights.sample.kept]
    x = _sparse.scale_rows(x, divide(1.0, _sparse.reduce_rows(np.maximum, abs(x), 0.0), fill=0.0))
    counts, mean = np.diff(x.indptr), _sparse.reduce_rows(np.add, x, 0.0) / n
    v = x.data - np.repeat(mean, counts)
    squares, cubes = v * v, v * v * v
    powers = [
        _sparse.reduce_rows(np.add, _sparse.with_values(x, terms), 0.0)
        + (n - counts) * (-mean) ** k
        for k, terms in ((2, squares), (3, cubes), (4, squares * squares), (6, cubes * cubes))
    ]
    linear, quadratic = x @ degrees, _sparse.with_values(x, x.data * x.data) @ degrees
    products = (x @ weights.pairs).multiply(x).sum(axis=1) - mean * linear + mean**2 * weights.s0
    by_degree = quadratic - 2 * mean * linear + 2 * mean**2 * weights.s0
    return Sums.of_powers(powers, products, by_degree, degrees, weights.s1, weights.s3)
