"""Warnings and names rest on what was recorded when weights were built, not on their text."""

import json

import numpy as np
import pandas as pd
import pytest
from frames import messages, through_parquet, through_pickle
from numpy.testing import assert_allclose

from geospatw import errors, samples


@pytest.fixture
def panel():
    """Noise on 5 × 5 cells in three years, with a trend over the years."""
    years = [samples.grid(5, 5).assign(year=year) for year in (1, 2, 3)]
    frame = pd.concat(years, ignore_index=True)
    return frame.assign(x=np.random.default_rng(1).normal(size=75) + 3 * frame["year"])


FIXED = [
    "queen(by='year').sw.freeze()",
    "queen(by=['year']).sw.freeze()",
    "queen(by=d['year'] * 2).sw.freeze()",
    "queen(by=['year']).sw.edit_links(add=[(0, 24)])",
    "queen(by='year').sw.freeze().sw.higher_order(2).sw.freeze()",
    "distance_classes(1, by='year').sw.freeze()",
    "attach(d.sw.rook(by='year').sw.weights.row_standardized())",
    "attach(through_pickle(d.sw.band(by='year').sw.weights), kind='valued')",
    "attach(d.sw.queen(by='year').sw.weights - d.sw.rook(by='year').sw.weights)",
]
STEPS = {
    "as it is": lambda d: d,
    "renamed": lambda d: d.rename(columns={"year": "t"}),
    "dropped": lambda d: d.drop(columns="year"),
    "sorted": lambda d: d.sort_values("x").drop(columns="year"),
    "pickled": lambda d: through_pickle(d.drop(columns="year")),
    "stored": lambda d: through_parquet(d.drop(columns="year")),
}


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("call", FIXED)
def test_fixed_links_remember_their_groups(panel, call, step):
    frame = STEPS[step](eval(f"d.sw.{call}", {"d": panel, "through_pickle": through_pickle}))
    [message] = messages(lambda: frame.sw.moran("x"))
    assert "pools them" in message
    assert ("by='year'" in message) == (step == "as it is" and "* 2" not in call)
    frame.sw.moran("x", by=False)
    frame.sw.moran("x", by=panel["year"])
    frame[panel["year"].reindex(frame.index) == 2].sw.moran("x")


def test_a_global_prior_needs_neither_known_rows_nor_the_id(panel):
    frame = panel.assign(n=10, key=range(75)).sw.queen(by="year").sw.freeze(id="key")
    frame.drop(columns="key").sw.excess_risk("value", "n")
    [message] = messages(lambda: frame.assign(key=range(5, 80)).sw.excess_risk("value", "n"))
    assert "pools them" in message


def test_combined_weights_keep_groups_only_if_no_link_crosses_them(panel):
    cells = samples.grid(6, 6).assign(half=np.arange(36) // 18, x=panel["x"].to_numpy()[:36] % 1)
    apart, whole = cells.sw.queen(by="half").sw.weights, cells.sw.rook().sw.weights
    for crossing in (apart | whole, whole | apart):
        cells.sw.moran("x", weights=crossing)
    for within in (apart & whole, whole & apart, apart - whole, apart | (apart & whole)):
        with pytest.warns(errors.StatisticWarning, match="Pass by='half'"):
            cells.sw.moran("x", weights=within)


def test_a_column_that_only_reads_like_by_is_no_group(panel):
    cells = samples.grid(5, 5).assign(**{"by='year')": np.arange(25) % 5, "year": np.arange(25)})
    cells.sw.blocks("by='year')").sw.freeze().sw.moran("value")


@pytest.fixture
def sales():
    random = np.random.default_rng(3)
    return samples.sales(200).assign(kind=random.integers(1, 3, 200), zone=np.arange(200) % 2 + 1)


def lag_by(frame, keys):
    parts = frame.groupby(keys, group_keys=False)[["price", "geometry"]]
    return parts.apply(lambda d: d.sw.lag("price")).reindex(frame.index)


@pytest.mark.parametrize("travel", [lambda d: d, through_pickle], ids=["live", "pickled"])
def test_groupby_may_drop_the_by_column_only_if_it_groups_by_it(sales, travel):
    frame = sales.sw.knn(4, by="kind")
    assert_allclose(lag_by(travel(frame), "kind"), frame.sw.lag("price"))
    both = pd.concat([part.sw.lag("price") for _, part in frame.groupby("zone")]).sort_index()
    assert_allclose(lag_by(travel(frame), ["zone", "kind"]), both)
    for keys in ("zone", "district", ["zone", "district"]):
        with pytest.raises(errors.ColumnError, match="'kind', which is gone"):
            lag_by(travel(frame), keys)


def test_rows_without_a_group_do_not_become_one(sales):
    with pytest.warns(errors.IslandWarning):
        frame = sales.assign(kind=sales["kind"].where(sales["zone"] == 1)).sw.knn(4, by="kind")
    with pytest.raises(errors.ColumnError, match="which is gone"):
        frame[frame["zone"] == 2].drop(columns="kind").sw.lag("price")


@pytest.mark.parametrize(
    "attrs", [{"weights": "survey"}, {"weights": "(kg)", "quantity": "mass"}, {"smoothed": True}]
)
def test_the_users_own_attrs_change_no_test(attrs):
    cells = samples.grid(10, 10).assign(x=np.r_[50, 50, np.zeros(98)])
    expected = messages(lambda: cells.sw.moran("x"))
    assert len(expected) == 1
    assert "skew" in expected[0]
    cells.attrs = attrs
    assert messages(lambda: cells.sw.moran("x")) == expected
    assert messages(lambda: cells.sw.moran(cells[["x"]])) == expected


def test_the_columns_of_a_table_of_links_are_no_lags():
    links = samples.sales(40).sw.delaunay().sw.links(geometry=True)
    links = links[links["focal"] < links["neighbor"]]
    assert links.sw.knn(4).sw.moran("distance", skew=True).title == "Moran's I of 'distance'"


@pytest.mark.parametrize("travel", [lambda d: d, through_pickle], ids=["live", "pickled"])
def test_a_lag_is_known_as_smoothed_under_any_name(travel):
    cells = samples.grid(6, 6)
    lag = travel(cells.sw.lag("value"))
    lag.attrs["weights"] = "my weights"
    with pytest.warns(errors.StatisticWarning, match="the spatial lag of column 'value'"):
        cells.sw.moran(lag)


def test_the_attrs_of_results_are_json(sales):
    frame = sales.sw.kernel(k=np.int64(5), bandwidth="max", time="kind", window=np.int64(1))
    frame = frame.sw.attach(frame.sw.weights | sales.sw.band().sw.weights)
    for result in (frame.sw.lag("price", lag=np.int64(2)), frame.sw.links()):
        assert json.loads(json.dumps(result.attrs)) == result.attrs


@pytest.mark.parametrize(
    "change", [{"arguments": 3}, {"steps": [["freeze"]]}, {"operands": [{"name": 1}]}, {"unit": []}]
)
def test_a_damaged_provenance_in_a_file_is_reported(sales, change):
    frame = through_parquet(sales.sw.knn(4))
    frame.attrs["geospatw"]["provenance"] |= change
    with pytest.raises(errors.WeightsError, match="damaged"):
        frame.sw.lag("price")


def test_adding_a_link_that_exists_gives_it_the_new_weight():
    weights = samples.line([5, 6, 7]).sw.edit_links(add=[(0, 1)], weight=5).sw.weights
    assert weights.sparse.toarray().tolist() == [[0, 5, 0], [5, 0, 1], [0, 1, 0]]
