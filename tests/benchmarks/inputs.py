"""The frames that the benchmark runs on."""

import os
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely


def _with_values(shapes, crs=None):
    centres = shapely.bounds(shapes)[:, :2]
    trend = np.sin(6 * (centres - centres.min(axis=0)) / np.ptp(centres, axis=0)).sum(axis=1)
    x = trend + np.random.default_rng(1).normal(size=len(shapes))
    return gpd.GeoDataFrame({"x": x}, geometry=shapes, crs=crs)


@cache
def uniform(n):
    """Synthetic points in random order, one to each unit of area."""
    return _with_values(shapely.points(np.random.default_rng(0).uniform(0, n**0.5, (n, 2))))


@cache
def clustered(n):
    """Synthetic points in 50 clusters whose widths span four orders of magnitude."""
    rng = np.random.default_rng(0)
    cluster = rng.integers(50, size=n)
    centres, widths = rng.uniform(0, 1e5, (50, 2)), 10 ** rng.uniform(-2, 2, (50, 1))
    return _with_values(
        shapely.points(centres[cluster] + widths[cluster] * rng.normal(size=(n, 2)))
    )


@cache
def voronoi(n):
    """The Voronoi cells of `uniform`, cut to its square."""
    points, square = uniform(n).geometry.to_numpy(), shapely.box(0, 0, n**0.5, n**0.5)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points), ordered=True))
    rim = ~shapely.contains(square, cells)
    cells[rim] = shapely.intersection(cells[rim], square, grid_size=0)
    return _with_values(cells)


@cache
def detailed(n):
    """Voronoi cells with about a thousand vertices each, on edges that wind."""

    def wind(xy):
        xy = xy.round(7)  # both sides of an edge must get the same vertices
        return xy + 0.002 * np.sin(150 * xy[:, ::-1])

    return _with_values(
        shapely.transform(shapely.segmentize(voronoi(n).geometry.array, 0.004), wind)
    )


def real(name, *columns):
    """A data set from the folder GEOSPATW_TEST_DATA with some own columns, or else None."""
    folder = os.environ.get("GEOSPATW_TEST_DATA")
    if not folder:
        return None
    if name == "king_county_sales":
        table = pd.read_csv(Path(folder) / f"{name}.csv")
        return _with_values(shapely.points(table.long, table.lat), 4326).join(table[[*columns]])
    frame = gpd.read_file(Path(folder) / f"{name}.shp")
    return _with_values(frame.geometry.to_numpy(), frame.crs).join(frame[[*columns]])


def fresh(frame):
    """The same frame with new geometry objects and no weights, so that no cache can answer."""
    shapes = shapely.from_wkb(shapely.to_wkb(frame.geometry.array))
    return gpd.GeoDataFrame(
        pd.DataFrame(frame.drop(columns="geometry")), geometry=shapes, crs=frame.crs
    )
