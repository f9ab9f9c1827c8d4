"""Lags at other places beside scikit-learn; many columns, links and summaries beside libpysal."""

import geopandas as gpd
import inputs
import numpy as np
import pandas as pd
import shapely
from libpysal.graph import Graph
from libpysal.weights import WSP
from peers import Match, Side
from sklearn.neighbors import KNeighborsRegressor

from geospatw._support import _settings
from geospatw.sklearn import SpatialLag


def _close(ours, theirs):
    return np.isclose(ours, theirs).mean()


def at_places(rows, places):
    """Both sides start from the two GeoDataFrames, and use the same number of threads."""
    xy = np.random.default_rng(2).uniform(0, rows**0.5, (places, 2))
    others = gpd.GeoDataFrame(geometry=shapely.points(xy))

    def predict(gdf):
        model = KNeighborsRegressor(10, n_jobs=_settings.current().threads)
        model.fit(shapely.get_coordinates(gdf.geometry.array), gdf["x"])
        return model.predict(shapely.get_coordinates(others.geometry.array))

    ours = Side(
        lambda: inputs.fresh(inputs.uniform(rows)),
        lambda gdf: gdf.sw.knn(10).sw.lag("x", at=others),
    )
    work = f"`knn(10)` and `lag(at=)`, {rows:,} rows to {places:,} places"
    yield Match(work, "scikit-learn", ours, Side(ours.prepare, predict), _close)


def spatial_lag(name, frame):
    """Fit on half of the rows, and transform the other half. Both sides start from the frames."""
    train, test = frame[::2], frame[1::2]

    def predict(_):
        model = KNeighborsRegressor(10, n_jobs=_settings.current().threads)
        model.fit(shapely.get_coordinates(train.geometry.array), train["x"])
        return model.predict(shapely.get_coordinates(test.geometry.array))

    ours = Side(lambda: None, lambda _: SpatialLag(10).fit(train, train["x"]).transform(test)[:, 0])
    work = f"`SpatialLag(10)`, `fit` and `transform` on {name} each"
    yield Match(work, "scikit-learn", ours, Side(lambda: None, predict), _close)


def many_columns(rows, columns):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(rows, columns))).add_prefix("v")
    gdf, names = inputs.uniform(rows).join(table).sw.knn(6), list(table)
    graph = gdf.sw.weights.to_libpysal().transform("r")
    ours = Side(lambda: gdf, lambda gdf: gdf.sw.lag(names))
    theirs = Side(lambda: gdf, lambda gdf: graph.lag(gdf[names].to_numpy()))
    yield Match(f"`lag`, {columns:,} columns of {rows:,} rows", "libpysal", ours, theirs, _close)


def _link_lengths(graph, gdf):
    table = graph.adjacency.reset_index()
    ends = (gdf.geometry.array[table[end].to_numpy()] for end in ("focal", "neighbor"))
    return shapely.distance(*ends)


def _sums(graph):
    weights = WSP(graph.sparse).to_W(silence_warnings=True)
    return [weights.s0, weights.s1, weights.s2, weights.n_components]


def on_knn(rows):
    gdf = inputs.uniform(rows).sw.knn(6)
    weights, again = gdf.sw.weights, inputs.fresh(gdf).sw.knn(6).sw.weights
    graph, graph_again = weights.to_libpysal(), again.to_libpysal()
    calls = {
        "`links()`": (
            lambda _: gdf.sw.links()["distance"],
            lambda graph: _link_lengths(graph, gdf),
        ),
        "`weights.components`": (
            lambda _: weights.components,
            lambda graph: graph.component_labels,
        ),
        "`weights.equals`": (
            lambda _: weights.equals(again),
            lambda graph: graph.equals(graph_again),
        ),
        "`weights.summary()`": (
            lambda _: weights.summary()[["s0", "s1", "s2", "components"]].tolist(),
            _sums,
        ),
        '`aggregate("median")`': (
            lambda _: gdf.sw.aggregate("x", "median"),
            lambda graph: graph.describe(gdf["x"], statistics=["median"])["median"],
        ),
    }
    for work, (ours, theirs) in calls.items():
        # A new Graph each time, since it keeps what it has computed.
        peer = Side(lambda: Graph(graph.adjacency, is_sorted=True), theirs)
        yield Match(f"{work}, {rows:,} rows", "libpysal", Side(lambda: None, ours), peer, _close)


def matches(rows=100_000):
    yield from at_places(rows, 10 * rows)
    for size in (rows // 10, 10 * rows):
        yield from spatial_lag(f"{size:,} points", inputs.uniform(2 * size))
    yield from many_columns(rows // 20, rows // 50)
    yield from on_knn(rows)
