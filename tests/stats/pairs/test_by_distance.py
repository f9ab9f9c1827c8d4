"""The cumulative correlogram, the walk over many tiles, and groups in tables by lag."""

import warnings

import frames
import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from panels import assert_equals_loop, panel

import geospatw
from geospatw import samples
from geospatw.errors import (
    GeospatwWarning,
    InputError,
    StatisticWarning,
    TooManyLinksError,
    WeightsWarning,
)
from geospatw.stats.global_tests import _streamed_weights


def assert_row_is(row, gdf, **options):
    for name in ("moran", "geary"):
        single = getattr(gdf.sw, name)("x", **options)
        cells = row[[name, f"{name}_std", f"{name}_pvalue", "n"]]
        assert_allclose(cells, [single.statistic, single.std, single.pvalue, single.n], rtol=1e-8)


@pytest.mark.filterwarnings("ignore::geospatw.errors.IslandWarning")
@pytest.mark.parametrize("classes", ["0.4, max_lag=9", "0.8, tolerance=0.1", "edges=[0.3, 0.5, 4]"])
@pytest.mark.parametrize(("rowstd", "islands"), [(False, "keep"), (True, "keep"), (True, "drop")])
def test_cumulative_classes_are_their_union(classes, rowstd, islands):
    points = frames.with_gaps(frames.scattered("uniform", 600))
    gdf = frames.call(points, f"distance_classes({classes})")
    options = {"rowstd": rowstd, "islands": islands}
    plain, table = gdf.sw.correlogram("x"), gdf.sw.correlogram("x", cumulative=True, **options)
    assert table["pairs"].tolist() == plain["pairs"].cumsum().tolist()
    assert_allclose(table.eval("pairs * distance"), plain.eval("pairs * distance").cumsum())
    assert (table["lower"] == plain["lower"].iloc[0]).all()
    assert (table["upper"] == plain["upper"]).all()
    d, union = oracle.distances(gdf), 0
    for lag, row in plain.iterrows():
        union = union + (oracle.band(d, row["upper"], row["lower"], inclusive=False) == 1)
        if lag in (*plain.index[:2], plain.index[-1]):
            assert_row_is(table.loc[lag], points, weights=union, **options)


def test_cumulative_classes_take_one_walk_or_give_the_same_in_several(monkeypatch):
    gdf = frames.scattered("uniform", 600).sw.distance_classes(0.5)
    walks, walk = [], _streamed_weights.walk
    monkeypatch.setattr(_streamed_weights, "walk", lambda *given: walks.append(1) or walk(*given))
    whole = gdf.sw.correlogram("x", cumulative=True)
    assert len(walks) == 1
    monkeypatch.setattr(_streamed_weights, "_MAX_CELLS", 600 * 4 * 3)
    pd.testing.assert_frame_equal(gdf.sw.correlogram("x", cumulative=True), whole)
    assert len(walks) == 5


def test_cumulative_permutations_shuffle_on_the_union():
    gdf, options = frames.scattered("uniform", 80), {"permutations": 99, "seed": 1}
    table = gdf.sw.distance_classes(edges=[0, 1, 2, 3]).sw.correlogram(
        "x", cumulative=True, **options
    )
    single = gdf.sw.distance_classes(edges=[0, 2]).sw.moran("x", **options)
    assert table.loc[2, "moran_pvalue_sim"] == single.pvalue_sim


@pytest.mark.parametrize("builder", ["queen()", "rook(weight='border')", "knn(2)"])
def test_cumulative_orders_are_higher_orders(builder):
    gdf = frames.call(frames.with_gaps(frames.brick_wall(9, 9)), builder)
    for lag, row in gdf.sw.correlogram("x", max_lag=6, cumulative=True).iterrows():
        assert_row_is(row, gdf.sw.higher_order(lag, cumulative=True))


def test_cumulative_orders_end_before_all_rows_are_linked():
    cells = samples.line([1, 3, 2, 5, 7, 6])
    assert cells.sw.correlogram("value", cumulative=True)["pairs"].tolist() == [5, 9, 12, 14]
    with pytest.warns(StatisticWarning, match="variance of 0"):
        table = cells.sw.correlogram("value", cumulative=True, max_lag=6)
    assert table["pairs"].tolist() == [5, 9, 12, 14, 15, 15]
    with pytest.raises(InputError, match="cumulative must be True or False"):
        cells.sw.correlogram("value", cumulative="yes")


def test_cumulative_orders_obey_max_links():
    cells = samples.line(range(300))
    with geospatw.set_options(max_links=10_000):
        assert len(cells.sw.correlogram("value", max_lag=40)) == 40
        with pytest.raises(TooManyLinksError):
            cells.sw.correlogram("value", max_lag=40, cumulative=True)


@pytest.mark.parametrize("classes", ["1.5, max_lag=4", "0.2, max_lag=30, tolerance=0.05"])
def test_variogram_over_many_tiles_with_columns_that_miss_other_rows(classes):
    gdf = frames.with_gaps(frames.scattered("uniform", 600)).eval("y = 2 * x + P")
    gdf = frames.call(frames.with_gaps(gdf, 0.5, 1, "O"), f"distance_classes({classes})")
    columns, d = ["x", "O", "y", "P"], oracle.distances(gdf)
    table, bounds = gdf.sw.variogram(columns), gdf.sw.correlogram("x")
    for lag, row in bounds.iloc[:: len(bounds) // 4].iterrows():
        linked = oracle.band(d, row["upper"], row["lower"], inclusive=False) == 1
        for name in columns:
            expected = oracle.variogram(linked, d, gdf[name].to_numpy(float))
            assert_allclose(table.loc[name, lag], expected)


def test_an_outlier_spoils_no_class_that_it_is_not_in():
    gdf = frames.points([[0, 0], [1, 0], [2, 0], [9, 0]], x=[1, 2, 3, 1e30])
    table = gdf.sw.distance_classes(1).sw.variogram("x")
    assert table.loc[[1, 2], "semivariance"].tolist() == [0.5, 2]
    with pytest.raises(InputError, match="column 'x' are too large to square"):
        gdf.replace({"x": {1e30: -1.7e308}}).sw.variogram("x")


@pytest.mark.parametrize(
    "call",
    [
        "correlogram('x', max_lag=2, permutations=9, seed=1, rowstd=True{})",
        "correlogram(['x', 'O'], cumulative=True{})",
        "variogram(['x', 'O'], directions=2{})",
        "fit_variogram(['x'], 'exponential'{})",
        "pair_distances(5{})",
    ],
)
@pytest.mark.parametrize("builder", ["queen(by='year')", "knn(3)", "distance_classes(max_lag=4)"])
@settings(max_examples=2)
@given(st.integers(0, 10_000))
def test_groups_equal_a_loop(builder, call, seed):
    assert_equals_loop(panel(seed), builder, call)


def years():
    """Two years of wells, and a third with one row."""
    parts = [samples.wells(n, seed=n).assign(year=year) for year, n in enumerate((200, 250, 1))]
    return pd.concat(parts).sample(frac=1, random_state=0)


@pytest.mark.parametrize("builder", ["distance_classes()", "distance_classes(40)"])
@pytest.mark.parametrize(
    ("call", "cell"),
    [("correlogram", "moran"), ("variogram", "semivariance"), ("fit_variogram", "range")],
)
def test_a_group_that_is_too_small_gets_nan_and_one_warning(builder, call, cell):
    gdf = frames.call(years(), builder)
    with pytest.warns(StatisticWarning, match="In group 2: Too few rows") as caught:
        table = getattr(gdf.sw, call)("z", by="year")
    assert len(caught) == 1
    assert table.loc[[2], cell].isna().all()
    assert table.loc[[0, 1], cell].notna().all()
    assert table.attrs["unit"] == "metre"


def test_a_group_without_an_extent_has_no_bounds():
    gdf = years().sw.distance_classes()
    for call in ("pair_distances(by='year')", "correlogram('z', by='year')"):
        with pytest.warns(StatisticWarning, match="In group 2") as caught:
            table = frames.call(gdf, call)
        assert len(caught) == 1
        assert table.loc[2, "upper"].isna().all()
        assert table.loc[2, "pairs"].tolist() == [0] * 11


def test_a_correlogram_that_pools_groups_warns():
    gdf = panel().sw.distance_classes(90, max_lag=3, by="year")
    with pytest.warns(StatisticWarning, match="by='year'"):
        pooled = gdf.sw.correlogram("x")
    pd.testing.assert_frame_equal(gdf.sw.correlogram("x", by=False), pooled)


def test_a_variogram_within_groups_is_blind_to_their_levels_and_quiet():
    gdf = panel().sw.distance_classes(90, max_lag=3, by="year")
    pooled, apart = gdf.sw.variogram(gdf["x"] + 5 * gdf["year"]), gdf.sw.variogram("x", by="year")
    totals = apart.eval("pairs * semivariance").groupby("lag").sum()
    assert_allclose(pooled.eval("pairs * semivariance").fillna(0), totals)


def test_a_variogram_across_the_groups_of_other_weights_warns():
    gdf = years().query("year < 2").sw.knn(3, by="year")
    for call in (gdf.sw.variogram, gdf.sw.fit_variogram):
        with pytest.warns(StatisticWarning, match="by='year'"):
            call("z")
        call("z", by=False)


def test_many_constant_columns_give_one_warning():
    gdf = frames.brick_wall().assign(a=1, b=2, c=3)
    with pytest.warns(StatisticWarning, match="column 'a'.*column 'b'; column 'c'") as caught:
        gdf.sw.correlogram(["a", "x", "b", "c"], max_lag=2)
    assert len(caught) == 1


def test_tables_name_the_derived_quantity_and_the_unit():
    counties = samples.counties()
    scores = counties.sw.eb_zscore("O", "P")
    for call in (counties.sw.correlogram, counties.sw.variogram):
        assert (call(scores).attrs["quantity"], call(scores).attrs["unit"]) == (
            "EB z-score",
            "metre",
        )
        assert "quantity" not in call([scores, "z"]).attrs
    with warnings.catch_warnings(action="ignore", category=GeospatwWarning):
        assert "of the EB z-score of 'O'" in repr(counties.sw.fit_variogram(scores))
    with pytest.warns(StatisticWarning, match="by construction"):
        counties.sw.correlogram(counties.sw.eb_rate("O", "P"))


def test_classes_in_degrees_on_the_sphere_say_that_distances_are_metres():
    with pytest.warns(WeightsWarning, match="metres") as caught:
        table = samples.wells().to_crs(4326).sw.distance_classes(0.01).sw.variogram("z")
    assert (len(caught), table["pairs"].sum()) == (1, 0)


@pytest.mark.parametrize("rows", [0, 1])
def test_frames_without_a_pair(rows):
    gdf = samples.wells().iloc[:rows].sw.distance_classes(10, max_lag=2)
    with pytest.warns(StatisticWarning, match=r"pair_distances\(\)"):
        assert gdf.sw.variogram("z")["pairs"].tolist() == [0, 0, 0]
    with pytest.warns(StatisticWarning, match=r"pair_distances\(\)"):
        assert np.isnan(gdf.sw.correlogram("z", cumulative=True)["moran"]).all()


@pytest.mark.parametrize("call", ["variogram", "correlogram"])
def test_classes_too_short_for_any_pair_warn_once(call):
    gdf = samples.grid(5, 5).assign(twice=lambda d: 2 * d.value).sw.distance_classes(0.01)
    with pytest.warns(StatisticWarning, match=r"pair_distances\(\)") as caught:
        table = getattr(gdf.sw, call)(["value", "twice"])
    assert (len(caught), table["pairs"].sum()) == (1, 0)


def test_cumulative_classes_count_their_pairs_on_a_map_of_many_tiles():
    gdf = frames.scattered("uniform", 3_000).sw.distance_classes(max_lag=6)
    separate, cumulative = (gdf.sw.correlogram("x", cumulative=flag) for flag in (False, True))
    assert cumulative["pairs"].tolist() == separate["pairs"].cumsum().tolist()
