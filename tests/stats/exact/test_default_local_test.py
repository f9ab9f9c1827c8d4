"""The local tests without ``permutations`` or ``seed``: the same map each time."""

import frames
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import geospatw
from geospatw.errors import StatisticWarning
from geospatw.samples import counties, grid


@pytest.mark.parametrize(
    ("builder", "name", "method"),
    [
        ("queen()", "local_moran", "coarse grid"),
        ("knn(5)", "getis_ord", "coarse grid"),
        ("queen()", "local_geary", "draws"),
        ("kernel()", "local_moran", "draws"),
    ],
)
def test_neither_row_order_nor_threads_nor_chance_changes_it(builder, name, method):
    gdf = frames.call(counties(), builder)
    result = getattr(gdf.sw, name)("price")
    with geospatw.set_options(threads=1):
        shuffled = getattr(gdf.sample(frac=1, random_state=0).sw, name)("price")
    assert_frame_equal(shuffled.sort_index(), result, rtol=1e-9)
    assert result.attrs["method"] == method


@pytest.mark.parametrize("name", ["local_moran", "getis_ord", "local_geary"])
@pytest.mark.parametrize("options", [{}, {"seed": 3}, {"permutations": 99}, {"permutations": 0}])
def test_the_attrs_repeat_a_result(name, options):
    test = getattr(counties().sw, name)
    result = test("price", **options)
    again = test("price", permutations=result.attrs["permutations"], seed=result.attrs["seed"])
    assert_frame_equal(again, result, check_exact=True)


def test_a_seed_alone_asks_for_999_draws_and_a_number_alone_for_new_ones():
    test = counties().sw.local_moran
    assert_frame_equal(test("z", seed=0), test("z", seed=0, permutations=999))
    assert test("z", permutations=999).attrs["seed"] != test("z", permutations=999).attrs["seed"]


def test_each_group_chooses_for_itself():
    gdf = counties().assign(half=lambda d: d.index // 60)
    w = gdf.sw.knn(5, by="half").sw.weights.sparse.toarray()
    w[60:] *= np.arange(1, 121)
    both = gdf.sw.local_moran("z", weights=w, by="half")
    assert both.attrs["method"] == "coarse grid and draws"
    for rows in (slice(0, 60), slice(60, 120)):
        assert_frame_equal(
            both.iloc[rows], gdf.iloc[rows].sw.local_moran("z", weights=w[rows, rows])
        )


@pytest.mark.parametrize("noise", ["normal", "lognormal", "poisson"])
@pytest.mark.parametrize("name", ["local_moran", "local_geary"])
def test_it_keeps_its_level_on_noise(name, noise):
    columns = pd.DataFrame(getattr(np.random.default_rng(0), noise)(size=(900, 12)))
    pvalues = getattr(grid(30, 30).sw, name)(columns).xs("pvalue", axis=1, level=1)
    least = 0.015 if noise == "poisson" else 0.04  # ties make a test cautious
    assert least < (pvalues <= 0.05).mean(axis=None) < 0.06


@pytest.mark.parametrize(
    ("data", "builder", "column"),
    [
        ("NAT", "queen()", "HR90"),
        ("NAT", "queen()", "HC90"),
        ("NAT", "band()", "HR90"),
        ("king_county_sales", "knn(8)", "price"),
    ],
)
@pytest.mark.filterwarnings("ignore::geospatw.errors.GeometryWarning")
def test_it_is_four_times_closer_to_all_than_draws_are(published, data, builder, column):
    test = frames.call(published(data), builder).sw.local_moran
    exact = test(column, permutations="all").cluster
    assert (
        4 * (test(column).cluster != exact).sum() <= (test(column, seed=1).cluster != exact).sum()
    )


@pytest.mark.parametrize(
    "values", [[0, 1e6, 2_000_001, 3e6], [0, 1, 2.000001, 3], [0, 1e6, 3_000_001, 1_234_567]]
)
def test_all_warns_of_sums_that_are_close_but_not_equal(values):
    cells = grid(12, 12).assign(x=np.random.default_rng(0).choice(values, 144))
    with pytest.warns(StatisticWarning, match="more than 2%"):
        cells.sw.local_moran("x", permutations="all")
    assert cells.sw.local_moran("x").pvalue.notna().all()  # the default promises no accuracy


def test_the_floor_is_warned_of_only_where_it_may_decide():
    cells, options = grid(20, 20), {"seed": 1, "correction": "fdr"}
    assert (cells.sw.local_moran("value", **options).pvalue_adjusted <= 0.05).sum() > 100
    noise = np.random.default_rng(2).normal(size=400)
    assert cells.sw.local_moran(noise, **options).pvalue.min() > 0.002
    noise[[189, 190, 191, 209, 211]] += 4
    with pytest.warns(StatisticWarning, match="smallest possible p is 0.002"):
        assert cells.sw.local_moran(noise, **options).pvalue_adjusted.min() > 0.05
    assert cells.sw.local_moran(noise, correction="fdr").pvalue_adjusted.min() < 0.05
