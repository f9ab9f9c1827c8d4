"""The sums of Moran's I and Geary's c on a sparse matrix, for many columns at once."""

from dataclasses import replace

import numpy as np

from geospatw._support import _tasks
from geospatw._support._typing import Floats, Ints, Islands
from geospatw.geometry._space import Space
from geospatw.stats import _sample
from geospatw.stats.global_tests import _sample_weights
from geospatw.stats.global_tests._sample_weights import SampleWeights
from geospatw.stats.global_tests._statistic import Measured
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

#: The values that go through one product. More would not stay in the cache.
_CELLS = 100_000


def measure(
    graph: Graph,
    columns: list[Floats],
    *,
    rowstd: bool,
    islands: Islands,
    space: Space | None = None,
) -> list[Measured]:
    """Measure each column; with a ``space``, count the pairs and their distances too."""
    results: dict[int, Measured] = {}
    for alike in _sample.by_missing_rows(columns):
        weights = _sample_weights.among(graph, columns[alike[0]], rowstd=rowstd, islands=islands)
        measured = _in_blocks(weights, [columns[at] for at in alike])
        if space is not None:
            pairs, distance = _pairs(graph, np.flatnonzero(weights.sample.kept), space)
            measured = [replace(each, pairs=pairs, distance=distance) for each in measured]
        results.update(zip(alike, measured, strict=True))
    return [results[at] for at in range(len(columns))]


def _in_blocks(weights: SampleWeights, columns: list[Floats]) -> list[Measured]:
    blocks = [columns[some] for some in _tasks.slices(len(columns), _CELLS / max(weights.n, 1))]
    return [each for block in _tasks.run(weights.measure, blocks, "Columns") for each in block]


def _pairs(graph: Graph, rows: Ints, space: Space) -> tuple[int, float]:
    """The number of linked pairs among some rows, and their mean distance."""
    links = _sample_weights.upper(_sparse.either_way(graph.take(rows).matrix))
    distances = space.along(rows[_sparse.link_rows(links)], rows[links.indices])
    distances = distances[~np.isnan(distances)]
    return links.nnz, distances.mean() if len(distances) else np.nan
