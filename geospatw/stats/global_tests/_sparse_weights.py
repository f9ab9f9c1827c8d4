"""The weights of a global test as a sparse matrix, which columns with the same sample share."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from geospatw._support import _tasks
from geospatw._support._typing import Floats, Ints
from geospatw.geometry._space import Space
from geospatw.stats import _sample
from geospatw.stats._options import Options
from geospatw.stats._permutation import CROSSED_ABOVE
from geospatw.stats._sample import Sample
from geospatw.stats.global_tests._sample_weights import SampledColumn, SampleWeights, Sums
from geospatw.stats.global_tests._third_moment import ThirdOrderSums
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

#: How many values go through one product. More would not stay in the processor's cache.
_CELLS = 100_000


class SparseWeights(SampleWeights):
    """The weights of a sample as a matrix, already row-standardised if that was asked for."""

    threaded = True

    def __init__(self, sample: Sample, matrix: csr_array) -> None:
        self.sample, self.matrix = sample, matrix
        self.both_ways: csr_array = matrix + matrix.T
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
        links = self._pairs.tocoo(copy=False)
        tables = [
            np.bincount((k * each).take(links.row) + each.take(links.col), links.data, k * k)
            for each in np.ascontiguousarray(codes)
        ]
        return np.reshape(tables, (-1, k, k))

    def products(self, x: Floats) -> Floats:
        # Taking each pair once halves the work, but one arrangement does not pay for the copy.
        links, columns = self.matrix if len(x) == 1 else self._pairs, np.ascontiguousarray(x.T)
        return np.einsum("ij,ij->j", columns, links @ columns)

    @cached_property
    def third_order(self) -> ThirdOrderSums:
        return ThirdOrderSums.of_pairs(self._pairs / self.degrees.max())

    @cached_property
    def shared_neighbors(self) -> tuple[Floats, float, float]:
        """The diagonal of WᵀW, and the sums of the squares and the cubes of its other entries."""
        inward, work = self.matrix.T.tocsr(), np.square(np.diff(self.matrix.indptr), dtype=float)

        def powers(part: slice) -> Floats:
            block = inward[part] @ self.matrix
            entries = block.data[_sparse.link_rows(block) + part.start != block.indices]
            return np.array([(entries * entries).sum(), (entries * entries * entries).sum()])

        parts = _tasks.slices(self.n, 20 * _CELLS * self.n / work.sum())
        squares, cubes = np.sum(list(_tasks.run(powers, parts, "Shared neighbours")), axis=0)
        return _sparse.row_sums(inward.power(2)), squares, cubes

    @cached_property
    def for_shuffling(self) -> tuple[Ints, SampleWeights]:
        # With neighbours close together in memory, a product takes half the time.
        order = csgraph.reverse_cuthill_mckee(self.both_ways, symmetric_mode=True)
        return order, SparseWeights(self.sample, _sparse.take(self.matrix, order))

    @cached_property
    def _pairs(self) -> csr_array:
        """Each linked pair once, with the sum of its weights in both directions."""
        return _upper(self.both_ways)


def _upper(matrix: csr_array) -> csr_array:
    return _sparse.keep_links(matrix, _sparse.link_rows(matrix) < matrix.indices)


def sample_columns(graph: Graph, columns: list[Floats], options: Options) -> list[SampledColumn]:
    """Return each column on its sample. Columns that miss the same rows share their weights."""
    found: dict[int, SampledColumn] = {}
    for alike in _sample.by_missing_rows(columns):
        sample, among = _sample.select(graph, columns[alike[0]], options.islands)
        weights = SparseWeights(sample, among.standardized()[0] if options.rowstd else among.matrix)
        parts = _tasks.slices(len(alike), _CELLS / max(weights.n, 1))
        blocks = [[columns[at] for at in alike[part]] for part in parts]
        sums = _tasks.run(partial(_sums, weights), blocks, "Columns")
        for at, each in zip(alike, (each for block in sums for each in block), strict=True):
            found[at] = SampledColumn.of(each, weights, columns[at])
    return [found[at] for at in range(len(columns))]


def _sums(weights: SparseWeights, columns: list[Floats]) -> list[Sums]:
    values = np.array(columns)
    if weights.n < len(weights.sample.kept):
        values = values.compress(weights.sample.kept, axis=1)
    v = _sample.deviations(values)
    return Sums.of(v, weights.products(v), weights.degrees, weights.s1, weights.s3)
