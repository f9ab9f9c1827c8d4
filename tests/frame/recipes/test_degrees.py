"""Longitudes and latitudes that are measured on a plane or swapped, and other coordinates."""

import frames
import numpy as np
import pytest

from geospatw.errors import WeightsWarning


def stations(crs=None, south=51.4, names=("lon", "lat")):
    """Synthetic points around London, with their coordinates also as columns."""
    xy = np.random.default_rng(0).uniform([-0.3, south], [0.1, south + 0.2], (150, 2))
    return frames.points(xy, crs, depth=np.arange(150.0), **dict(zip(names, xy.T, strict=True)))


def swapped(frame):
    return frame.set_geometry(frame.geometry.transform(lambda xy: xy[:, ::-1]))


XY = "east", "north"
WRONG = [
    (stations(), "knn(4)", r"set_crs\(4326\)"),
    (stations(), "band(500)", r"set_crs\(4326\)"),
    (stations(), "delaunay()", r"set_crs\(4326\)"),
    (stations(), "variogram('x')", r"set_crs\(4326\)"),
    (stations(names=("decimalLongitude", "decimalLatitude")), "knn(4)", "set_crs"),
    (stations(names=("START_LNG", "START_LAT"), south=-40), "knn(4)", "set_crs"),
    (stations(names=("INTPTLON", "INTPTLAT")).astype({"INTPTLAT": str}), "knn(4)", "set_crs"),
    (stations(4326), "knn(4, coords=['lon', 'lat'])", "great_circle"),
    (stations(4326, names=XY).to_crs(27700), "knn(4, coords=['north', 'east'])", "great_circle"),
    (stations(), "knn(4, coords=['lat', 'lon'], metric='great_circle')", "longitude first"),
    (swapped(stations(4326)), "knn(4)", "longitude first"),
    (stations(south=0), "knn(4, coords=['lon', 'lat', 'depth'])", "third coordinate"),
]
RIGHT = [
    (stations(4326), "knn(4)"),
    (stations(4326).to_crs(27700), "knn(4)"),
    (stations(4326).to_crs(27700).set_crs(None, allow_override=True), "knn(4)"),
    (stations(names=XY), "knn(4)"),
    (stations(names=("along", "flat")), "knn(4)"),
    (stations(south=5), "knn(4)"),
    (stations(), "knn(4, metric='euclidean')"),
    (stations(), "knn(4, metric='great_circle')"),
    (stations(), "knn(4, coords=['lon', 'lat'], metric='great_circle')"),
    (stations(4326), "knn(4, coords=['x', 'depth'])"),
    (stations(4326), "knn(4, coords=['lat', 'depth'])"),
    (stations().pipe(lambda d: d.set_geometry(d.translate(10, -20))), "knn(4)"),
]


@pytest.mark.parametrize(("frame", "call", "remedy"), WRONG)
def test_degrees_that_are_measured_wrongly_warn_once(frame, call, remedy):
    with pytest.warns(
        WeightsWarning, match=f"seem to be longitude and latitude.*{remedy}"
    ) as caught:
        result = frames.call(frame.copy(), call)
    assert len(caught) == 1
    if "variogram" not in call:
        assert result[1:].sw.lag("x").notna().all()  # a rebuild does not warn again


@pytest.mark.parametrize(("frame", "call"), RIGHT)
def test_other_coordinates_are_quiet(frame, call):
    assert frames.messages(lambda: frames.call(frame.copy(), call).shape) == []


def test_columbus_is_quiet(shipped):
    assert frames.messages(lambda: shipped("columbus").sw.knn(4, coords=["X", "Y"]).shape) == []


def test_dask_warns_too():
    dask_geopandas = pytest.importorskip("dask_geopandas")
    parts = dask_geopandas.from_geopandas(stations().sort_values("lon", ignore_index=True), 2)
    [message] = frames.messages(lambda: parts.sw.knn(4).crs)
    assert "set_crs(4326)" in message
