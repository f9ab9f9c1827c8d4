"""``at=``: results at the places of another frame, against dense oracles and scikit-learn."""

import frames
import geopandas as gpd
import numpy as np
import oracle
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import geospatw
from geospatw.errors import (
    ColumnError,
    GeometryError,
    GeometryWarning,
    InputError,
    IslandWarning,
    TooManyLinksError,
    WeightsError,
)
from geospatw.samples import counties, grid, line, sales

quiet = pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")
seeds = st.integers(0, 10_000)


def spots(*xy, crs=None):
    return gpd.GeoSeries(shapely.points(xy), crs=crs)


def between(places, gdf, metric=None):
    """The distances from each place to each row."""
    return oracle.distances(pd.concat([places, gdf]), metric)[: len(places), len(places) :]


def nearest(d, gdf, k, ties="break"):
    """The oracle's choice, made on a square table in which only the places have distances."""
    m, n = d.shape
    square = np.full((m + n, m + n), np.nan)
    square[:m, m:] = d
    xy = np.r_[np.zeros((m, 2)), oracle.coordinates(gdf)]
    return oracle.knn(square, xy, k, ties)[:m, m:]


def within(d, upper, lower=0):
    return np.where((d <= upper * (1 + 1e-9)) & (d >= lower * (1 - 1e-9)), 1.0, np.nan)


def assert_weights(gdf, places, expected, **options):
    """The lags of unit vectors are the weights; their counts show the links that weigh 0."""
    units = np.eye(len(gdf))
    found = gdf.sw.lag(units, rowstd=False, at=places, **options)
    assert found.index.equals(places.index)
    assert_allclose(found, np.nan_to_num(expected), atol=1e-8, rtol=1e-7)
    counts = gdf.sw.aggregate("id", "count", at=places, **options)
    assert counts.tolist() == (~np.isnan(expected)).sum(axis=1).tolist()


@quiet
@pytest.mark.parametrize("layout", frames.LAYOUTS)
@settings(max_examples=4)
@given(seeds, st.sampled_from([7, 28]))
def test_distance_builders_equal_the_oracle(layout, seed, count):
    gdf, places = frames.scattered(layout, 20, seed), frames.scattered(layout, count, seed + 1)
    d, own = between(places, gdf), oracle.distances(gdf)
    reach, default = float(np.quantile(d, 0.3)), np.nanmin(own, axis=1).max()
    three = nearest(d, gdf, 3)
    widths, widest = np.nanmax(d * three, axis=1)[:, None], np.sort(own, axis=1)[:, 2].max()

    def kernel(name, width):
        z = np.divide(d, width, out=np.zeros(d.shape), where=width > 0)
        return oracle.KERNELS[name](z) * (d <= width * (1 + 1e-9))

    expected = {
        "knn(3)": three,
        "knn(3, ties='all')": nearest(d, gdf, 3, "all"),
        f"knn(3, max_distance={reach / 2})": three * within(d, reach / 2),
        f"band({reach}, min_distance={reach / 2})": within(d, reach, reach / 2),
        "band()": within(d, default),
        "inverse_distance(k=3, power=2, floor=0.01)": three / np.maximum(d, 0.01) ** 2,
        "inverse_distance(floor=0.01, unit=2)": within(d, default) * 2 / np.maximum(d, 0.01),
        "kernel()": three * kernel("epanechnikov", widths),
        "kernel('gaussian', k=3, bandwidth='max')": three * kernel("gaussian", widest),
        f"kernel('triangular', bandwidth={reach})": within(d, reach) * kernel("triangular", reach),
    }
    for builder, weights in expected.items():
        assert_weights(frames.call(gdf, builder), places, weights)


@quiet
@settings(max_examples=10)
@given(seeds)
def test_contiguity_and_blocks_equal_the_oracle(seed):
    gdf, places = frames.untidy_boxes(14, seed), frames.untidy_boxes(9, seed + 1)
    both = pd.concat([places, gdf])
    for rook in (False, True):
        built = gdf.sw.rook() if rook else gdf.sw.queen()
        links = oracle.contiguity(both, rook)
        assert_weights(built, places, links[:9, 9:])
        links[:, :9] = np.nan  # no path leads through a place
        assert_weights(built, places, oracle.order(links, 2)[:9, 9:], lag=2)
    assert_weights(gdf.sw.rook(3, cumulative=True), places, oracle.order(links, 3, True)[:9, 9:])
    assert_weights(gdf.sw.knn(2), places, nearest(between(places, gdf), gdf, 2))

    gdf, places = (part.assign(zone=part.O % 5, year=part.P % 2) for part in (gdf, places))
    zone, year = (places[[c]].to_numpy() == gdf[c].to_numpy() for c in ("zone", "year"))
    assert_weights(gdf.sw.blocks("zone"), places, np.where(zone, 1, np.nan))
    assert_weights(gdf.sw.blocks("zone", by="year"), places, np.where(zone & year, 1, np.nan))


@pytest.mark.filterwarnings("ignore:.*Each finds itself")
@pytest.mark.parametrize("weights", ["uniform", "distance"])
def test_equals_scikit_learn(weights):
    neighbors = pytest.importorskip("sklearn.neighbors")
    train = sales(300)
    test = pd.concat([sales(200, seed=1), train[:20]])
    model = neighbors.KNeighborsRegressor(5, weights=weights)
    model.fit(train.get_coordinates(), train["price"])
    built = train.sw.knn(5) if weights == "uniform" else train.sw.inverse_distance(k=5)
    found = built.sw.lag("price", rowstd=True, at=test)
    assert_allclose(found, model.predict(test.get_coordinates()))


def test_inverse_distance_at_a_rows_own_spot():
    cells = line([1, None, 4]).assign(other=[5, 6, 7]).sw.inverse_distance(k=2)
    places = spots((0.5, 0.5), (1.5, 0.5))
    lags = cells.sw.lag(["value", "other"], rowstd=True, at=places)
    assert lags.to_dict("list") == {"value": [1, 1], "other": [5, 6]}
    assert cells.sw.aggregate("other", "mean", weighted=True, at=places).tolist() == [5, 6]
    assert cells.sw.spatial_rate("other", [10] * 3, weighted=True, at=places).tolist() == [0.5, 0.6]
    with pytest.raises(GeometryError, match=r"places 0, 1.*rowstd=True.*floor="):
        cells.sw.lag("value", at=places)


@quiet
@pytest.mark.parametrize(
    "builder", ["knn(3, by='year')", "band(2.5, by='year')", "queen(by='year')"]
)
@settings(max_examples=6)
@given(seeds)
def test_by_equals_a_loop(builder, seed):
    gdf = frames.untidy_boxes(25, seed).assign(year=np.resize(["b", "a", "b", None, "c"], 25))
    places = frames.untidy_boxes(20, seed + 1).assign(year=pd.Categorical(list("cabz") * 5))
    places.loc[:3, "geometry"] = places[:4].translate(500, 0)  # far beyond the rows' extent
    found = frames.call(gdf, builder).sw.lag("x", at=places)
    for year in "abc":
        alone = frames.call(gdf[gdf.year == year], builder)
        ours = places.year == year
        assert_allclose(found[ours], alone.sw.lag("x", at=places[ours]))
    assert found[places.year == "z"].isna().all()


def test_coords_and_metric_are_read_from_both_frames():
    gdf, places = frames.scattered("uniform"), frames.scattered("uniform", 9, 1)
    expected = gdf.sw.knn(3, metric="manhattan")
    assert_weights(expected, places, nearest(between(places, gdf, "manhattan"), gdf, 3))
    table = places.get_coordinates().set_axis(["a", "b"], axis=1)
    built = gdf.assign(a=gdf.geometry.x, b=gdf.geometry.y)
    built = built.sw.knn(3, coords=["a", "b"], metric="manhattan")
    assert built.sw.lag("x", at=table).equals(expected.sw.lag("x", at=places))
    with pytest.raises(ColumnError, match="'a' from both frames"):
        built.sw.lag("x", at=places.geometry)


@pytest.mark.filterwarnings("ignore:.*Each finds itself")
@pytest.mark.parametrize("builder", ["band(100)", "rook(weight='border')", "kernel(k=4)"])
def test_either_frame_may_be_in_another_crs(builder):
    wall = frames.brick_wall()
    gdf, places = frames.call(wall[:20], builder), wall[10:20]
    expected = gdf.sw.lag("x", at=places)
    assert_allclose(gdf.sw.lag("x", at=places.to_crs(4326)), expected)
    assert_allclose(gdf.to_crs(3857).sw.lag("x", at=places), expected)
    assert_allclose(gdf.to_crs(3857).sw.lag("x", at=places.to_crs(4326)), expected)


def test_new_places_are_reprojected_and_need_a_crs():
    gdf, places = sales().sw.knn(4), sales(30, seed=1)
    assert gdf.sw.lag("price", at=places.to_crs(4326)).equals(gdf.sw.lag("price", at=places))
    with pytest.raises(GeometryError, match=r"at= has no CRS.*set_crs"):
        gdf.sw.lag("price", at=spots((1, 2)))
    with pytest.raises(GeometryError, match="no coordinates for place 0"):
        gdf.sw.lag("price", at=spots((500, 500), crs=4326))
    with pytest.raises(GeometryError, match="This frame has no CRS"):
        grid().sw.lag("value", at=places)


def test_points_take_the_value_of_their_polygon():
    gdf = counties()
    assert gdf.sw.lag("z", at=gdf.representative_point()).equals(gdf["z"])
    places = spots((1, 1), (1, 0.5), (9, 9))
    assert grid().sw.aggregate("value", "count", at=places).tolist() == [4, 2, 0]


@quiet
@pytest.mark.parametrize("builder", ["knn(4)", "kernel(bandwidth=4)"])
def test_summaries_and_rates_at_places(builder):
    gdf = frames.with_gaps(frames.scattered("uniform"), 0.2, column="O")
    gdf, places = frames.call(gdf, builder), frames.scattered("uniform", 40, 1)
    w = gdf.sw.lag(np.eye(30), rowstd=False, at=places).to_numpy() * gdf.O.notna().to_numpy()
    found = gdf.sw.aggregate("O", ["median", "count"], at=places)
    assert_allclose(found, [[gdf.O[row > 0].median(), (row > 0).sum()] for row in w])
    for weighted, links in ((True, w), (False, w > 0)):
        rates = gdf.sw.spatial_rate("O", "P", weighted=weighted, per=10, at=places)
        assert_allclose(rates, 10 * (links @ gdf.O.fillna(0)) / (links @ gdf.P))
    missing = gdf.sw.aggregate(gdf.O.isna(), "max", at=places) > 0
    assert gdf.sw.lag("O", nan_policy="propagate", at=places).isna().tolist() == missing.tolist()


BUILDERS = ["knn(2)", "band(1)", "inverse_distance(k=2)", "kernel(bandwidth='max')", "queen()"]


@pytest.mark.parametrize("builder", [*BUILDERS, "blocks('zone')", "queen(2)"])
def test_frames_without_rows(builder):
    cells = grid(4, 4).assign(zone=1)
    gdf = frames.call(cells, builder)
    assert gdf.sw.lag("value", at=cells[:0]).empty
    assert gdf.sw.aggregate("zone", "shares", at=cells[:0]).shape == (0, 1)
    assert gdf[:0].sw.aggregate("value", "count", at=cells).tolist() == [0] * 16


@pytest.mark.parametrize("builder", BUILDERS)
def test_places_without_geometry_warn_once_and_keep_their_labels(builder):
    places = gpd.GeoSeries([None, shapely.Point(1.2, 1.3), shapely.Point()], index=[7, 7, 3])
    with pytest.warns(IslandWarning, match="no location.*places 7, 3") as caught:
        lags = frames.call(grid(), builder).sw.lag(["value"] * 2, rowstd=True, at=places)
    assert len(caught) == 1
    assert lags.index.equals(places.index)
    assert lags.iloc[:, 0].isna().tolist() == [True, False, True]


def test_only_a_result_that_needs_neighbours_warns_of_none():
    gdf, far = grid().sw.band(1), spots((50, 50))
    assert gdf.sw.aggregate("value", "count", at=far).tolist() == [0]
    assert gdf.sw.lag("value", rowstd=False, at=far).tolist() == [0]
    with pytest.warns(IslandWarning, match="no neighbour.* place 0"):
        assert gdf.sw.lag("value", at=far).isna().all()
    gdf, corner = grid().sw.kernel(k=4), spots((1, 1))  # all four lie at the bandwidth
    assert gdf.sw.aggregate("value", "mean", at=corner).tolist() == [2]
    with pytest.warns(IslandWarning, match="none of any weight"):
        assert gdf.sw.lag("value", rowstd=True, at=corner).isna().all()


def test_a_group_that_the_frame_lacks_warns_even_for_a_count():
    gdf = grid().assign(year=2020).sw.band(1, by="year")
    with pytest.warns(IslandWarning, match="no group that this frame has"):
        gdf.sw.aggregate("value", "count", at=grid().assign(year="2020"))


def test_a_tie_among_coincident_rows_warns():
    gdf = frames.points([(0, 0), (0, 0), *frames.lattice(4, origin=(9, 9))]).sw.knn(1, ties="all")
    assert gdf.sw.lag("id", at=spots((1, 1))).tolist() == [0.5]
    with pytest.warns(GeometryWarning, match="place 0"):
        assert gdf[:12].sw.knn(1).sw.lag("id", at=spots((1, 1))).tolist() == [0]


@pytest.mark.parametrize("builder", [*BUILDERS, "blocks('zone')"])
def test_max_links_holds(builder):
    cells = grid().assign(zone=1)
    gdf, places = frames.call(cells, builder), pd.concat([cells] * 30)
    with geospatw.set_options(max_links=200), pytest.raises(TooManyLinksError):
        gdf.sw.aggregate("value", "count", at=places)


@pytest.mark.parametrize(
    ("builder", "message"),
    [
        ("delaunay()", r"knn\(\), band\(\), inverse_distance\(\), kernel\(\), queen\(\), rook"),
        ("pareto()", "one of knn"),
        ("distance_classes(1)", "one of knn"),
        ("knn(2).sw.freeze()", "one of knn"),
        ("knn(2, symmetric=True)", "leave out symmetric="),
        ("knn(2, distances=1 - np.eye(9))", "leave out distances="),
        ("blocks(np.ones(9))", "a column that both frames have"),
    ],
)
def test_weights_without_meaning_at_a_new_place(builder, message):
    with pytest.raises(WeightsError, match=message):
        frames.call(grid(), builder).sw.lag("value", at=grid())


def test_bad_arguments():
    with pytest.raises(InputError, match="leave out diag=True"):
        grid().sw.lag("value", diag=True, at=grid())
    for wrong in ([(1, 1)], shapely.Point(1, 1), pd.DataFrame({"x": [1]})):
        with pytest.raises(InputError, match="GeoSeries"):
            grid().sw.lag("value", at=wrong)


class TestOwnRows:
    @pytest.mark.parametrize("text", ["lag('price'", "aggregate('price', 'median'"])
    @pytest.mark.parametrize("at", ["gdf", "gdf[::-7].geometry", "gdf.to_crs(4326)"])
    def test_a_place_that_is_a_row_warns_of_the_leak(self, text, at):
        train = geospatw.samples.sales().sw.knn(6)
        [message] = frames.messages(lambda: frames.call(train, f"{text}, at={at})"))
        assert "its own value leaks" in message

    def test_a_window_that_excludes_the_row_is_quiet(self):
        train = geospatw.samples.sales().assign(day=lambda d: d.index % 9)
        past, places = train.sw.knn(6, time="day", window="past"), train[train["day"] > 0]
        found = past.sw.lag("price", at=places)
        np.testing.assert_allclose(found, past.sw.lag("price")[places.index])
        with pytest.warns(geospatw.GeospatwWarning, match="leaks"):
            train.sw.knn(6, time="day", window=3).sw.lag("price", at=places)

    def test_other_sales_at_the_same_addresses_are_quiet(self):
        train = geospatw.samples.sales().sw.knn(1)
        for resold in (train.assign(price=1), train.set_axis(train.index + 1000)):
            assert train.sw.lag("price", at=resold).tolist() == train["price"].tolist()
