"""Distances that are probably not what was meant get one warning, and all others none."""

import frames
import numpy as np
import oracle
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_array_equal
from oracle import dense

import geospatw
from geospatw import samples
from geospatw.builders._unit_checks import outermost
from geospatw.errors import GeometryWarning, IslandWarning, TooManyLinksError, WeightsWarning

WITH_DISTANCE = [
    *("band({})", "inverse_distance(distance={})", "kernel(bandwidth={})", "pareto(distance={})"),
    *("knn(2, max_distance={})", "distance_classes({})", "distance_classes(edges=[0, {}])"),
]
WITHOUT_DISTANCE = [
    *("knn(8)", "band()", "kernel()", "inverse_distance(k=4, floor=1)", "pareto()"),
    *("distance_classes()", "delaunay()", "spanning_tree()"),
]


def town(lat=60.0, crs=4326, size=0.01):
    lonlat = np.random.default_rng(0).uniform(0, size, (40, 2)) + np.array([10, lat])
    return frames.points(lonlat, crs)


def the_warning(category, gdf, call):
    with pytest.warns(category) as caught:
        frames.call(gdf, call)
    assert len(caught) == 1
    return str(caught[0].message)


@pytest.mark.parametrize("call", WITH_DISTANCE)
def test_web_mercator_stretches_a_distance(call):
    message = the_warning(WeightsWarning, town().to_crs(3857), call.format(1000))
    assert "EPSG:3857 stretches" in message
    assert "reaches 2.00, so 1,000 metres on the map can be 500 metres" in message
    assert 'metric="great_circle"' in message


def test_the_remedies_for_a_stretch_work():
    gdf = town().to_crs(3857)
    expected = oracle.band(oracle.distances(town()), 500)
    assert_array_equal(dense(gdf.sw.band(500, metric="great_circle")), expected)
    local = dense(gdf.to_crs(gdf.estimate_utm_crs()).sw.band(500))
    assert (np.isnan(local) == np.isnan(expected)).mean() > 0.99


@pytest.mark.parametrize(
    ("crs", "lat", "text"),
    [
        (3857, 26, "reaches 1.11"),
        (4087, 60, "reaches 2.00"),  # plate carrée, true from north to south
        (6933, 60, "reaches 1.7"),  # equal area, but not equal distance
        ("+proj=merc +lat_ts=60 +units=ft", 0, "reaches 0.50, so 2,000 feet"),
    ],
)
def test_other_projections(crs, lat, text):
    assert text in the_warning(WeightsWarning, town(lat).to_crs(crs), "band(2000)")


def test_a_stretch_that_is_small_or_harmless_is_quiet():
    town(20).to_crs(3857).sw.band(1000)
    town(46).to_crs(27572).sw.band(1000)  # its angles are grads
    mercator = town().to_crs(3857)
    for call in WITHOUT_DISTANCE:
        frames.call(mercator, call)
    mercator.sw.band(1000, coords=town().to_crs(32632).get_coordinates())
    samples.wells().set_crs('LOCAL_CS["Mine",UNIT["metre",1]]', allow_override=True).sw.band(200)


@pytest.mark.parametrize("call", WITH_DISTANCE)
def test_degrees_without_a_crs(call):
    message = the_warning(WeightsWarning, town(crs=None), call.format(5000))
    assert "5,000 is longer than the whole map" in message
    assert "set_crs(4326)" in message


@pytest.mark.parametrize(
    ("gdf", "call", "remedy"),
    [
        (town(crs=None), "band(2)", "set_crs(4326)"),
        (town(20, None, size=50), "band(100)", "set_crs(4326)"),
        (town(crs=3857), "band(5000)", "allow_override=True"),
        (town(), "band(5000, metric='euclidean')", "leave out metric="),
        (town(), "band(5000, coords=gdf.get_coordinates())", 'metric="great_circle"'),
    ],
)
def test_other_degrees_taken_for_a_plane(gdf, call, remedy):
    assert remedy in the_warning(WeightsWarning, gdf, call)


def test_small_grids_without_a_crs_are_quiet():
    samples.grid().sw.band(10)
    samples.line([1, 2]).sw.kernel(bandwidth=5)
    samples.grid().sw.distance_classes(edges=[0, 1.5, 1000])
    town(crs=None).sw.band(0.01)


@pytest.mark.parametrize("call", WITH_DISTANCE)
def test_degrees_given_for_metres(call):
    category = WeightsWarning if "classes" in call else IslandWarning
    message = the_warning(category, town(size=1), call.format(0.015))
    assert "metres, not degrees: 0.015° of latitude is about 1,670 metres" in message


def test_a_few_metres_are_quiet_where_places_are_that_close():
    plots = pd.concat([town(lat, size=1e-4) for lat in (10, 60)], ignore_index=True)
    assert plots.sw.distance_classes(1).sw.variogram("x").pairs.sum() > 1000
    plots.sw.band(5)


def test_messages_say_the_unit():
    feet = town(40.7).set_geometry(town(40.7).translate(-84)).to_crs(2263)
    assert "Distances are in US survey feet." in the_warning(IslandWarning, feet, "band(10)")
    with geospatw.set_options(max_links=9), pytest.raises(TooManyLinksError) as error:
        feet.sw.band(2500)
    assert "2,500 US survey feet" in str(error.value)


def test_the_outermost_places_of_parts_give_those_of_the_whole():
    xy = np.random.default_rng(0).normal(size=(100, 2))
    pooled = np.concatenate([outermost(part) for part in np.split(xy, [0, 30, 31])])
    assert_array_equal(outermost(pooled), outermost(xy))


def cloud(depth, crs=32633):
    xyz = np.random.default_rng(0).uniform(0, [100, 100, depth], (40, 3))
    return frames.frame(shapely.points(xyz + np.array([5e5, 4e6, 0])), crs)


@pytest.mark.parametrize("call", [*WITHOUT_DISTANCE, "band(50)"])
def test_ignored_heights(call):
    assert "get_coordinates(include_z=True)" in the_warning(GeometryWarning, cloud(100), call)
    assert "to_crs()" in the_warning(GeometryWarning, cloud(100).to_crs(4326), call)
    frames.call(cloud(10), call)
    frames.call(cloud(10).to_crs(4326), call)


def test_the_remedies_for_heights_work():
    gdf = cloud(100)
    xyz = shapely.get_coordinates(gdf.geometry, include_z=True)
    found = gdf.assign(**gdf.get_coordinates(include_z=True)).sw.knn(3, coords=["x", "y", "z"])
    assert_array_equal(dense(found), oracle.knn(oracle.distances(gdf, xy=xyz), xyz, 3))
    gdf.set_geometry(gdf.force_2d()).sw.knn(3)


def test_samples_down_boreholes_are_no_panel():
    holes = cloud(0)
    samples = pd.concat([holes.set_geometry(holes.translate(zoff=-z)) for z in range(3)])
    assert "coords=" in the_warning(GeometryWarning, samples, "knn(4)")
    assert "by=" in the_warning(GeometryWarning, pd.concat([cloud(10)] * 3), "knn(4)")


@pytest.mark.parametrize("call", [*WITHOUT_DISTANCE, "band(2000)", "knn(3, coords=['x', 'O'])"])
def test_repeated_places(call):
    sales = frames.frame(samples.sales(60).geometry, 32631)
    panel = pd.concat([sales.assign(year=year) for year in range(3)], ignore_index=True)
    message = the_warning(GeometryWarning, panel, call)
    assert "rows 60, 61, 62, 63, 64 and 115 more" in message
    assert 'by="year"' in message
    assert ('ties="all"' in message) == call.startswith(("knn", "kernel", "inverse"))
    frames.call(panel, call[:-1] + ("by='year')" if call.endswith("()") else ", by='year')"))
    the_warning(GeometryWarning, sales.sample(frac=1, replace=True, random_state=0), call)


def test_repeats_warn_above_a_tenth():
    sales = samples.sales(90)
    pd.concat([sales, sales.head(10)]).sw.delaunay()
    the_warning(GeometryWarning, pd.concat([sales, sales.head(11)]), "delaunay()")
    assert "tie for" in the_warning(GeometryWarning, pd.concat([sales, sales.head(10)]), "knn(1)")


@pytest.mark.parametrize(
    ("name", "distance"),
    [("NAT", 2e5), ("ohlung", 6e4), ("clev_sls_154_core", 4000), ("thick", 25)],
)
def test_clean_data_is_quiet(published, name, distance):
    gdf = published(name)
    for call in (*WITHOUT_DISTANCE, *WITH_DISTANCE):
        frames.call(gdf, call.format(distance))


def test_a_few_repeated_sales_are_quiet(published):
    sales = published("king_county_sales")
    for call in ("knn(8, ties='all')", "delaunay()", "distance_classes(20)"):
        frames.call(sales, call)
