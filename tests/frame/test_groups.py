"""``by=`` on a statistic equals a loop over the groups, and pooling them warns."""

import warnings

import frames
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from panels import assert_equals_loop, panel

from geospatw.errors import InputError, IslandWarning, StatisticWarning
from geospatw.samples import grid

BUILDERS = [
    "detach()",
    "queen(by='year')",
    "rook(2, cumulative=True)",
    "knn(3)",
    "knn(3, by='year')",
    "band(by='year')",
    "kernel(by='year')",
    "distance_classes(100, by='year')",
    "pareto(normalize=True)",
    "queen(by='year').sw.freeze(id='id')",
]
CALLS = [
    "moran(['x', 'O'], permutations=19, seed=1{})",
    "geary(['x'], islands='keep'{})",
    "local_moran('x', seed=1, permutations=19{})",
    "local_geary(['x', 'O'], permutations=0, correction='fdr'{})",
    "getis_ord('P', permutations=0, correction='bonferroni'{})",
]


@pytest.mark.parametrize("call", CALLS)
@given(st.integers(0, 999), st.sampled_from(BUILDERS))
def test_by_equals_a_loop(call, seed, builder):
    assert_equals_loop(panel(seed), builder, call)


@pytest.fixture
def trend():
    cells = panel(share=1.0)
    return cells.assign(v=np.random.default_rng(0).normal(size=len(cells)) + 5 * cells["year"])


@pytest.mark.parametrize("call", ["moran('v'{})", "geary('v'{})", "local_moran('v', seed=1{})"])
@pytest.mark.parametrize("then", ["", ".sw.freeze(id='id')", ".sw.higher_order(2)"])
def test_pooling_a_panel_warns_unless_it_is_meant(trend, call, then):
    gdf = frames.call(trend, "queen(by='year')" + then)
    with pytest.warns(StatisticWarning, match="by='year'.*by=False") as caught:
        pooled = frames.call(gdf, call.format(""))
    assert [warning.filename for warning in caught] == ["<string>"]
    assert repr(frames.call(gdf, call.format(", by=False"))) == repr(pooled)
    frames.call(gdf[gdf["year"] == 2001], call.format(""))


def test_a_trend_is_no_clustering_within_the_years(trend):
    gdf = trend.sw.queen(by="year")
    assert gdf.sw.moran("v", by=False).I > 0.9
    each = gdf.sw.moran("v", by="year")
    assert (each.index.name, each.index.tolist()) == ("year", [2001, 2002, 2003])
    assert each["statistic"].abs().max() < 0.3
    assert each.attrs == {"weights": "queen(by='year')", "by": "year"}


def test_other_groups_that_still_pool_the_years_warn(trend):
    gdf = trend.sw.queen(by="year")
    with pytest.warns(StatisticWarning, match="by='year'"):
        gdf.sw.moran("v", by=gdf.centroid.y > gdf.centroid.y.median())


@pytest.mark.parametrize("change", [lambda g: g, lambda g: g.sort_values("v", ignore_index=True)])
def test_groupby_apply_needs_no_column_of_the_groups(trend, change):
    gdf = change(trend.sw.queen(by="year"))
    found = gdf.groupby("year")[["v", "geometry"]].apply(lambda d: d.sw.moran("v").I)
    assert found.tolist() == pytest.approx(gdf.sw.moran("v", by="year")["statistic"].tolist())


def test_a_lost_column_of_groups_is_an_error_while_several_groups_remain(trend):
    gdf = trend.reset_index().sw.queen(by="year")
    one = gdf[gdf["year"] == 2002]
    assert one.drop(columns="year").sw.lag("v").equals(one.sw.lag("v"))
    with pytest.raises(KeyError, match="'year', which is gone"):
        gdf.drop(columns="year").sw.lag("v")


@pytest.mark.parametrize("builder", ["knn(3)", "knn(3, by='year')", "detach()"])
def test_groups_that_are_too_small_get_nan_and_one_warning(builder):
    cells = frames.brick_wall().assign(year=[1] * 19 + [None, 2, 2, 3, 3, None])
    with warnings.catch_warnings(action="ignore"):
        gdf = frames.call(cells, builder)
    with pytest.warns(StatisticWarning, match="group 2.0.*same goes for.*group 3.0") as caught:
        table = gdf.sw.moran(["x", "O"], by="year")
    assert len(caught) == 1
    assert table["statistic"].notna().tolist() == [True] * 2 + [False] * 4
    with pytest.warns(StatisticWarning, match="Too few") as caught:
        local = gdf.sw.local_moran(["x", "O"], by="year")
    assert len(caught) == 1
    assert local["x", "pvalue"].notna().tolist() == [True] * 19 + [False] * 6
    assert set(local["O", "cluster"][19:]) == {"Missing"}


def test_what_every_group_warns_of_is_one_warning():
    cells = frames.brick_wall().drop(index=[1, 5])
    years = pd.concat([cells.assign(year=year) for year in range(8)])
    with pytest.warns(IslandWarning, match="^These are islands.* and 3 more") as caught:
        years.sw.moran("x", by="year")
    assert len(caught) == 1
    with pytest.warns(StatisticWarning, match="In group 0: .*group 5; and 2 more") as caught:
        years.drop(index=0).assign(x=1).sw.moran("x", by="year")
    assert len(caught) == 1


@pytest.mark.parametrize("test", ["moran", "geary", "local_moran"])
def test_many_constant_columns_give_one_warning(test):
    cells = frames.brick_wall()
    columns = pd.DataFrame({f"c{at}": cells["x"] * (at % 2) for at in range(40)})
    with pytest.warns(StatisticWarning, match="'c0'.*'c2'.*14 more") as caught:
        getattr(cells.sw, test)(columns)
    assert len(caught) == 1


def test_groups_may_be_a_level_a_category_or_an_array(trend):
    expected = trend.sw.moran("v", by="year")["statistic"].tolist()
    unused = pd.Categorical(trend["year"], [2000, 2001, 2002, 2003])
    for gdf, by in [
        (trend.set_index("year"), "year"),
        (trend.assign(year=unused), ["year"]),
        (trend, trend["year"].astype(str).to_numpy()),
    ]:
        assert gdf.sw.moran("v", by=by)["statistic"].tolist() == expected


@pytest.mark.parametrize(
    ("by", "message"),
    [(True, "column of the groups"), ([], "is empty"), ("yaer", "Did you mean")],
)
def test_bad_groups_are_refused(trend, by, message):
    with pytest.raises(InputError, match=message):
        trend.sw.moran("v", by=by)


def test_a_panels_own_weights_can_be_the_argument(trend):
    gdf = trend.sw.queen(by="year")
    found = gdf.sw.correlogram("v", max_lag=2, by="year", weights=gdf.sw.weights)
    pd.testing.assert_frame_equal(found, gdf.sw.correlogram("v", max_lag=2, by="year"))


@pytest.mark.parametrize("name", ["l'année", 0, "x" * 80, "a, b)"])
@pytest.mark.parametrize(
    "step", [lambda gdf: gdf.sw.freeze(), lambda gdf: gdf.sw.attach(gdf.sw.weights)]
)
def test_fixed_links_know_their_groups_under_any_name(name, step):
    cells = grid(4, 4)
    years = pd.concat([cells, cells], ignore_index=True)
    years[name] = years.index // 16
    fixed = step(years.sw.queen(by=name))
    with pytest.warns(StatisticWarning, match="pools them"):
        fixed.sw.moran("value")
    assert len(fixed.sw.moran("value", by=name)) == 2


def test_fixed_links_know_that_an_array_kept_groups_apart():
    cells = grid(4, 4)
    years = pd.concat([cells, cells], ignore_index=True)
    fixed = years.sw.queen(by=np.arange(32) // 16).sw.freeze()
    with pytest.warns(StatisticWarning, match="pools them"):
        fixed.sw.moran("value")
    assert fixed.head(16).sw.moran("value").n == 16


def test_values_without_a_name_have_none_as_their_column():
    gdf = panel(share=1).sw.queen(by="year")
    assert gdf.sw.moran(gdf["x"].to_numpy(), by="year")["column"].tolist() == [None] * 3


@pytest.mark.parametrize("call", ["moran('x', {})", "variogram('x', {})"])
def test_groups_may_be_tuples(call):
    gdf = panel(share=1).assign(pair=lambda d: [(year, "a") for year in d["year"]])
    gdf = gdf.sw.queen(by="year")
    found, expected = (frames.call(gdf, call.format(f"by='{by}'")) for by in ("pair", "year"))
    assert found.index.unique("pair").tolist() == [(2001, "a"), (2002, "a"), (2003, "a")]
    pd.testing.assert_frame_equal(found.reset_index(drop=True), expected.reset_index(drop=True))
