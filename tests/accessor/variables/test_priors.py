"""Priors for each group of a panel, and what rates and summaries say of themselves."""

import frames
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from panels import assert_equals_loop, panel

from geospatw.errors import StatisticWarning
from geospatw.samples import counties

GLOBAL_PRIORS = [
    "excess_risk('O', 'P'{})",
    "eb_zscore(['O', 'id'], 'P'{})",
    "eb_rate('O', 'P', prior='global', per=100{})",
]


@pytest.mark.parametrize("call", [*GLOBAL_PRIORS, "eb_rate('O', 'P'{})"])
@settings(max_examples=8)
@given(
    st.integers(0, 10_000),
    st.sampled_from(["queen(by='year')", "knn(4)", "band(by='year')", "rook().sw.freeze()"]),
)
def test_by_equals_a_loop(call, seed, builder):
    assert_equals_loop(frames.with_gaps(panel(seed), 0.1, seed, "O"), builder, call)


@pytest.mark.parametrize("call", GLOBAL_PRIORS)
def test_a_global_prior_warns_of_pooling(call):
    cells = panel(share=1).sw.queen(by="year")
    with pytest.warns(StatisticWarning, match="by='year'") as caught:
        pooled = frames.call(cells, call.format(""))
    assert len(caught) == 1
    assert pooled.equals(frames.call(cells, call.format(", by=False")))
    assert not pooled.equals(frames.call(cells, call.format(", by='year'")))


def test_a_local_prior_pools_nothing():
    cells = panel(share=1).sw.queen(by="year")
    assert_allclose(cells.sw.eb_rate("O", "P"), cells.sw.eb_rate("O", "P", by="year"))


def test_rows_in_no_group_or_in_one_too_small_for_the_weights():
    points = frames.scattered("uniform").assign(year=[None] + [1] * 2 + [2] * 27).sw.knn(4)
    with pytest.warns(StatisticWarning, match="group 1.*NaN"):
        rates = points.sw.eb_rate("O", "P", by="year")
    assert rates.isna().tolist() == [True] * 3 + [False] * 27
    assert points.sw.excess_risk("O", "P", by="year").isna().tolist() == [True] + [False] * 29


@pytest.mark.parametrize(
    ("call", "quantity"),
    [
        ("crude_rate('O', 'P')", "crude rate"),
        ("excess_risk('O', 'P')", "excess risk"),
        ("eb_zscore('O', 'P', by=gdf.index % 2)", "EB z-score"),
        ("spatial_rate('O', 'P')", "spatial rate"),
        ("eb_rate('O', 'P')", "EB rate"),
        ("eb_rate('O', 'P', prior='global')", "global EB rate"),
        ("aggregate('O', 'median')", "neighbourhood median"),
    ],
)
def test_a_result_keeps_its_name_and_records_its_quantity(call, quantity):
    result = frames.call(counties(20), call)
    assert (result.name, result.attrs["quantity"]) == ("O", quantity)


def test_a_plain_lag_records_its_weights_and_that_it_is_smoothed():
    attrs = counties(20).sw.lag("O").attrs
    assert attrs.pop("sw_provenance")["builder"] == "queen"
    assert attrs == {"weights": "queen()", "quantity": "spatial lag", "smoothed": True}


@pytest.mark.parametrize("test", ["moran", "local_moran"])
def test_testing_smoothed_noise_warns(test):
    noise = counties().assign(O=lambda d: np.random.default_rng(0).poisson(d.P * 5e-4))
    run = getattr(noise.sw, test)
    for call in (
        "eb_rate('O', 'P')",
        "spatial_rate('O', 'P')",
        "lag('O')",
        "aggregate('O', 'max')",
    ):
        with pytest.warns(StatisticWarning, match="autocorrelated by construction"):
            run(frames.call(noise, call))
    run(noise.sw.eb_rate("O", "P").to_numpy())
    run(noise.sw.eb_zscore("O", "P"))
    run(counties().sw.eb_rate("O", "P", prior="global"))


@pytest.mark.parametrize("rate", ["crude_rate", "excess_risk"])
@pytest.mark.parametrize("test", ["moran", "geary", "local_moran", "getis_ord", "correlogram"])
def test_testing_raw_rates_warns_if_their_bases_differ_widely(rate, test):
    gdf = counties().assign(even=lambda d: 5e4 + d.P / 10, many=lambda d: d.P * d.price)
    rate, test = getattr(gdf.sw, rate), getattr(gdf.sw, test)
    with pytest.warns(StatisticWarning, match=r"bases differ widely.*eb_zscore") as caught:
        test(rate(["O", "many"], "P"))
    assert len(caught) == 1
    test(rate(gdf.price.round(), "even"))
    test(rate("many", "P"))  # chance plays no part in counts so large
