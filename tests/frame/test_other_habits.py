"""Habits from other programs, and weights that are not the ones that the user has in mind."""

import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geospatw
from geospatw import errors


@pytest.fixture
def counties():
    return geospatw.samples.counties()


def test_the_default_warns_once_that_a_builders_weights_went_elsewhere(counties):
    w = counties.sw.knn(20)
    w.sw.moran("z")
    assert "by default" in repr(counties.sw)
    with pytest.warns(errors.WeightsWarning, match=r"knn\(20\) went to another frame") as caught:
        found = counties.sw.local_moran("z"), counties[1:].sw.moran("z")
    assert len(caught) == 1
    assert found[0].attrs["weights"] == found[1].weights == "queen()"


def test_no_warning_where_nothing_can_be_mistaken(counties):
    w = counties.sw.queen()
    w.sw.moran("z")
    counties.sw.moran("z", weights=counties.sw.knn(4))
    assert counties.sw.moran("z").weights == "queen()"
    counties.sw.rook()
    w = counties.sw.knn(20)
    w.sw.moran("z")
    assert counties.sw.moran("z").weights == "rook()"


def test_displays_say_that_weights_are_the_default(counties):
    def displays(frame):
        title = frame.sw.plot.clusters(frame.sw.local_moran("z")).get_title()
        result = frame.sw.moran("z")
        return [repr(result), result._repr_html_(), repr(frame.sw.weights), repr(frame.sw), title]

    *texts, title = displays(counties)
    assert all("queen() by default" in text for text in texts)
    assert "queen contiguity by default" in title
    assert counties.sw.moran("z") == counties.sw.queen().sw.moran("z")
    for chosen in (counties.sw.higher_order(2), counties.sw.queen()):
        assert not any("default" in text for text in displays(chosen))


@pytest.mark.parametrize(
    ("name", "weights"), [("_cell_Hbol_", "knn(6)"), ("_cell_Hbol_w_", "rook()")]
)
def test_marimos_name_for_an_underscore_is_a_statement(counties, name, weights):
    exec(f"C.sw.rook(); {name} = C.sw.knn(6)", {"C": counties})
    assert counties.sw.moran("z").weights == weights


def test_setting_a_transform_warns_at_the_next_call(counties):
    w = counties.sw.queen()
    w.transform = "b"
    with pytest.warns(errors.WeightsWarning, match="changes no weights.*rowstd=False"):
        assert w.sw.moran("z").rowstd
    w.sw.moran("z")
    for other in (w.sw, w.sw.weights):
        with pytest.raises(AttributeError, match="rowstd="):
            other.transform = "b"


@pytest.mark.parametrize(
    ("wrong", "ours"),
    [
        (lambda sw: sw.islands, ".sw.weights.islands"),
        (lambda sw: sw.to_libpysal, ".sw.weights.to_libpysal"),
        (lambda sw: sw.lisa, ".sw.local_moran"),
        (lambda sw: sw.Moran_Local, ".sw.local_moran"),
        (lambda sw: sw.localmoran, ".local_moran"),
        (lambda sw: sw.distance_band, ".sw.band"),
        (lambda sw: sw.poly2nb, ".sw.queen"),
        (lambda sw: sw.Queen, ".queen"),
        (lambda sw: sw.clusters, ".sw.plot.clusters"),
        (lambda sw: sw.morann, "'moran'"),
        (lambda sw: sw.weights.adjacency, ".sw.links"),
        (lambda sw: sw.weights.s0, ".sw.weights.summary"),
        (lambda sw: sw.moran("z").p_sim, ".pvalue_sim"),
        (lambda sw: sw.geary("z").C, ".c."),
        (lambda sw: sw.moran("z").EI, ".expected"),
    ],
)
def test_another_programs_name_leads_to_ours(counties, wrong, ours):
    with pytest.raises(AttributeError) as caught:
        wrong(counties.sw)
    assert ours in str(caught.value)


def test_each_hint_names_something_that_exists(counties):
    from geospatw._support._hints import _OTHER_FIELDS, _OTHER_NAMES

    result = counties.sw.moran("z")
    for ours in _OTHER_NAMES | _OTHER_FIELDS:
        path = ours.partition("(")[0].partition(",")[0].split(".")
        owner = counties.sw.weights if len(path) > 1 else counties.sw
        assert hasattr(owner, path[-1]) or hasattr(result, path[-1]), ours


@pytest.mark.parametrize("call", ["moran", "geary", "local_moran", "getis_ord", "general_g"])
def test_weights_as_the_second_argument_are_told_their_name(counties, call):
    w = counties.sw.knn(4).sw.freeze()
    for weights in (w, w.sw.weights, w.sw.weights.to_libpysal(), w.sw.weights.sparse):
        with pytest.raises(errors.InputError, match="weights=w"):
            getattr(counties.sw.queen().sw, call)("price", weights)


def test_a_selection_of_columns_is_told_that_it_dropped_the_geometry(counties):
    with pytest.raises(errors.NotGeoDataFrameError, match="dropped the geometry"):
        counties[["z"]].sw.moran("z")


@pytest.mark.parametrize("offset", [0, 1 / 3])
@pytest.mark.parametrize("crs", [31467, 27700])
def test_a_pickle_in_another_datum_keeps_links_of_an_exact_length(crs, offset):
    x, y = np.indices((10, 10)).reshape(2, -1) * 100.0 + offset
    east, north = (3_500_000, 5_400_000) if crs == 31467 else (400_000, 300_000)
    lattice = gpd.GeoDataFrame(geometry=shapely.points(x + east, y + north), crs=crs).sw.band(100)
    moved = lattice.to_crs(4326)
    assert pickle.loads(pickle.dumps(moved)).sw.weights.sparse.nnz == 360
    back = pickle.loads(pickle.dumps(moved.to_crs(crs)))
    with pytest.warns(errors.WeightsWarning) as caught:
        back.sw.links()
    assert "another datum and back" in str(caught[0].message)


def woven(swing):
    """Two squares with a border of 1,000 m, which one of them draws with some swing."""
    y = np.linspace(0, 1_000, 101)
    side = np.column_stack([1_000 + swing(np.arange(101)), y])
    right = shapely.Polygon([*side, (2_000, 1_000), (2_000, 0)])
    return gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 1_000, 1_000), right], crs=32633)


@pytest.mark.parametrize("swing", [lambda i: 1e-3 * (-1) ** i, lambda i: 1e-3 * (i > 50)])
def test_a_border_that_weaves_gets_a_tolerance_that_measures_it_whole(swing):
    with pytest.warns(errors.GeometryWarning, match="1 border come out too short") as caught:
        woven(swing).sw.rook(weight="border")
    tolerance = float(str(caught[0].message).partition("tolerance=")[2].split()[0])
    whole = woven(swing).sw.rook(weight="border", tolerance=tolerance)
    assert whole.sw.weights.sparse[0, 1] == pytest.approx(1_000, abs=0.1)
    woven(swing).sw.rook()
    with pytest.warns(errors.IslandWarning, match="come out too short"):
        pd.concat([woven(swing), woven(swing)[:1].translate(9e3).to_frame("geometry")]).sw.rook(
            weight="border"
        )
    woven(lambda i: 1e-3 * (i > 99)).sw.rook(weight="border")


@pytest.mark.parametrize("crs", [None, 4326])
def test_an_infinite_distance_links_all_pairs_within_a_group(crs):
    xy = np.random.default_rng(0).uniform(-80, 80, (30, 2))
    points = gpd.GeoDataFrame(
        {"v": xy[:, 0], "g": np.arange(30) % 2}, geometry=shapely.points(xy), crs=crs
    )
    found = points.sw.inverse_distance(distance=np.inf, by="g").sw.weights
    assert found.equals(points.sw.inverse_distance(k=14, by="g").sw.weights)
    far = points.set_geometry(points.scale(1.1, 1.1, origin=(0, 0)))
    assert set(points.sw.band(np.inf).sw.aggregate("v", "count", at=far)) == {30}
    with pytest.raises(errors.TooFewRowsError, match=r"inverse_distance\(distance=np.inf\)"):
        points.sw.inverse_distance(k=30)
    with geospatw.set_options(max_links=100), pytest.raises(errors.TooManyLinksError):
        points.sw.band(np.inf)
