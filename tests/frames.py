"""Seeded synthetic frames, the awkward kinds above all."""

import io
import pickle
import warnings

import geopandas as gpd
import numpy as np
import pytest
import shapely

LAYOUTS = ("uniform", "lattice", "repeated", "polar", "antimeridian")


def frame(shapes, crs=None, seed=0, **columns):
    """The shapes with a row number ``id``, values ``x``, events ``O`` and bases ``P``."""
    rng, n = np.random.default_rng(seed), len(shapes)
    base = rng.integers(50, 5000, n)
    events = rng.poisson(base * rng.uniform(0.002, 0.03, n))
    data = {"id": np.arange(n), "x": rng.normal(size=n), "O": events, "P": base}
    return gpd.GeoDataFrame(data | columns, geometry=list(shapes), crs=crs)


def points(xy, crs=None, seed=0, **columns):
    return frame(shapely.points(np.reshape(xy, (-1, 2)).astype(float)), crs, seed, **columns)


def lattice(side, step=1.0, origin=(0, 0)):
    return np.indices((side, side)).reshape(2, -1).T * step + origin


def scattered(layout, n=30, seed=0):
    rng = np.random.default_rng(seed)
    if layout == "uniform":
        return points(rng.uniform(0, 10, (n, 2)), seed=seed)
    if layout == "lattice":
        return points(rng.permutation(lattice(int(n**0.5) + 2, 0.1))[:n], seed=seed)
    if layout == "repeated":
        return points(rng.integers(0, 4, (n, 2)), seed=seed)
    if layout == "polar":
        return points(np.c_[rng.uniform(-180, 180, n), rng.uniform(86, 90, n)], 4326, seed)
    lon = (rng.uniform(177, 183, n) + 180) % 360 - 180
    return points(np.c_[lon, rng.uniform(-20, -14, n)], 4326, seed)


def brick_wall(rows=5, columns=5, size=100.0, origin=(500_000, 4_000_000), crs=32633):
    """Neighbours in different rows share no vertex."""
    y, x = np.indices((rows, columns)).reshape(2, -1)
    west, south = origin[0] + (x + y % 2 / 2) * size, origin[1] + y * size
    return frame(shapely.box(west, south, west + size, south + size), crs)


def untidy_boxes(n=25, seed=0):
    """Rectangles that overlap, nest, touch along lines, touch at corners and stand alone."""
    rng = np.random.default_rng(seed)
    corners = rng.permutation(lattice(9))[:n]
    return frame(shapely.box(*corners.T, *(corners + rng.integers(1, 4, (n, 2))).T), seed=seed)


def with_gaps(gdf, share=0.15, seed=0, column="x"):
    missing = np.random.default_rng(seed).random(len(gdf)) < share
    return gdf.assign(**{column: gdf[column].mask(missing)})


def call(gdf, text):
    """Make a call that is written out as text, such as ``knn(3).sw.lag('x')``, on ``gdf.sw``."""
    return eval(f"gdf.sw.{text}", {"gdf": gdf, "np": np})


def messages(action):
    """The text of each warning that calling ``action`` gives."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        action()
    return [str(each.message) for each in caught]


def through_pickle(gdf):
    return pickle.loads(pickle.dumps(gdf))


def through_parquet(gdf):
    """The frame as read back from GeoParquet. Skips the test where weights cannot be stored."""
    pytest.importorskip("pyarrow", exc_type=ImportError)
    pytest.importorskip("geopandas", minversion="1.2.1")
    gdf.sw.to_parquet(file := io.BytesIO())
    return gpd.read_parquet(file)
