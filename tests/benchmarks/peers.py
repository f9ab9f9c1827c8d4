"""The same work in geospatw and in a peer, with a check that the answers agree."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import esda
import gstools
import inputs
import numpy as np
import pygeoda
from libpysal.graph import Graph
from scipy.sparse import csr_array

#: One point to each unit of area puts about 12 within this distance.
BAND = (12 / np.pi) ** 0.5


class Side(NamedTuple):
    #: Makes the call's input, and is not timed.
    prepare: Callable
    call: Callable


class Match(NamedTuple):
    work: str
    peer: str
    ours: Side
    theirs: Side
    #: From both results, the share of the answer that agrees.
    agreement: Callable


def _close(ours, theirs, **tolerances):
    return np.isclose(ours, theirs, **tolerances).mean()


def _same_weights(ours, graph):
    difference = abs(ours.sw.weights.sparse - csr_array(graph.sparse))
    return (difference.max(axis=1).toarray() < 1e-6).mean()


def _same_kernel(ours, graph):
    """libpysal's k-nearest kernel has one bandwidth, so only its neighbours can be compared."""
    links = csr_array(graph.sparse)
    matrix = ours.sw.weights.sparse
    matrix.data[:] = links.data[:] = 1
    return (abs(matrix - links).sum(axis=1) == 0).mean()


def _same_neighbours(ours, weights):
    matrix = ours.sw.weights.sparse
    rows = np.split(matrix.indices, matrix.indptr[1:-1])
    return np.mean([set(weights.get_neighbors(i)) - {i} == set(row) for i, row in enumerate(rows)])


def _builder(work, frame, call, libpysal, geoda, agreement=_same_weights):
    ours = Side(lambda: inputs.fresh(frame), call)
    if libpysal:
        yield Match(work, "libpysal", ours, Side(ours.prepare, libpysal), agreement)
    if geoda:
        loaded = cache(lambda: pygeoda.open(frame))
        yield Match(work, "pygeoda", ours, Side(loaded, geoda), _same_neighbours)
        whole = Side(
            lambda: inputs.fresh(frame[["geometry"]]), lambda gdf: geoda(pygeoda.open(gdf))
        )
        yield Match(work, "pygeoda, with loading", ours, whole, _same_neighbours)


def knn(frame):
    # libpysal refuses repeated locations, and measures longitude and latitude as if they were flat.
    spherical = bool(frame.crs and frame.crs.is_geographic)
    return _builder(
        "`knn(6)`",
        frame,
        lambda gdf: gdf.sw.knn(6),
        None if spherical else lambda gdf: Graph.build_knn(gdf, 6),
        lambda data: pygeoda.knn_weights(data, 6, is_arc=spherical),
    )


def contiguity(frame, rook=False):
    return _builder(
        "`rook()`" if rook else "`queen()`",
        frame,
        lambda gdf: gdf.sw.rook() if rook else gdf.sw.queen(),
        lambda gdf: Graph.build_contiguity(gdf, rook=rook),
        pygeoda.rook_weights if rook else pygeoda.queen_weights,
    )


def band(frame):
    return _builder(
        "`band`, about 12 neighbours",
        frame,
        lambda gdf: gdf.sw.band(BAND),
        lambda gdf: Graph.build_distance_band(gdf, BAND),
        lambda data: pygeoda.distance_weights(data, BAND),
    )


def kernel(frame):
    return _builder(
        "`kernel(k=10)`",
        frame,
        lambda gdf: gdf.sw.kernel(k=10),
        lambda gdf: Graph.build_kernel(gdf, kernel="parabolic", k=10, taper=False),
        lambda data: pygeoda.kernel_knn_weights(data, 10, "epanechnikov"),
        _same_kernel,
    )


def statistics(frame):
    """On weights that each side has already built."""
    built, x = frame.sw.knn(6), frame.x.to_numpy()
    matrix = built.sw.weights.row_standardized().sparse
    graph = Graph.from_sparse(matrix.copy()).transform("r")
    yield Match(
        "`moran`, 999 permutations",
        "esda",
        Side(built.copy, lambda gdf: gdf.sw.moran("x", permutations=999)),
        Side(lambda: graph, lambda w: esda.Moran(x, w, permutations=999)),
        lambda ours, theirs: _close([ours.I, ours.z], [theirs.I, theirs.z_rand]),
    )
    data = pygeoda.open(frame)
    for work, permutations in (("999 permutations", 999), ("by default", None)):
        options = {"permutations": permutations, "alternative": "folded"}
        yield Match(
            f"`local_moran`, {work}",
            "pygeoda, lookup table",
            Side(built.copy, lambda gdf, options=options: gdf.sw.local_moran("x", **options)),
            Side(
                cache(lambda: pygeoda.knn_weights(data, 6)),
                lambda w: pygeoda.local_moran(w, x, permutation_method="lookup", cpu_threads=2),
            ),
            lambda ours, theirs: min(
                _close(ours.statistic, theirs.lisa_values()),
                _close(ours.pvalue, theirs.lisa_pvalues(), atol=0.1),
            ),
        )
    yield Match(
        "`lag`, 100 calls",
        "bare CSR product",
        Side(lambda: built, lambda gdf: _repeated(lambda: gdf.sw.lag("x"))),
        Side(lambda: matrix, lambda w: _repeated(lambda: w @ x)),
        _close,
    )


def _repeated(call):
    for _ in range(100):
        result = call()
    return result


def _edges(frame):
    west, _, east, _ = frame.total_bounds
    return np.linspace(0, (east - west) / 2, 11)


def variogram(frame):
    edges, xy = _edges(frame), frame.get_coordinates().to_numpy().T
    yield Match(
        f"`variogram`, {len(frame):,} points",
        "GSTools",
        Side(
            lambda: inputs.fresh(frame),
            lambda gdf: gdf.sw.distance_classes(edges=edges).sw.variogram("x"),
        ),
        Side(frame.x.to_numpy, lambda x: gstools.vario_estimate(xy, x, edges)),
        lambda ours, theirs: _close(ours.semivariance, theirs[1]),
    )


def correlogram(frame):
    edges = _edges(frame)
    options = {"permutations": 0, "transformation": "b"}

    def agreement(ours, theirs):
        # esda's bands are cumulative, and unstandardised I is a mean over pairs.
        return _close(
            (ours.moran * ours.pairs).cumsum() / ours.pairs.cumsum(), theirs.I.astype(float)
        )

    yield Match(
        f"`correlogram`, {len(frame):,} points",
        "esda, cumulative bands",
        Side(
            lambda: inputs.fresh(frame),
            lambda gdf: gdf.sw.distance_classes(edges=edges).sw.correlogram("x"),
        ),
        Side(
            lambda: inputs.fresh(frame),
            lambda gdf: esda.correlogram(
                gdf.geometry, gdf.x, list(edges[1:]), stat_kwargs=options, n_jobs=2
            ),
        ),
        agreement,
    )
