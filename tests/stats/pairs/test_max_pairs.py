"""A semivariogram from a share of the rows."""

import frames
import numpy as np
import pandas as pd
import panels
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import geospatw
from geospatw.errors import InputError, StatisticWarning


@pytest.fixture(scope="module")
def wells():
    return frames.with_gaps(geospatw.samples.wells(6000), 0.1, column="z")


@pytest.mark.parametrize("directions", [None, 3])
def test_it_is_exact_where_no_class_has_more(wells, directions):
    exact = wells.sw.variogram("z", directions=directions)
    most = int(exact["pairs"].max())
    found = wells.sw.variogram("z", directions=directions, max_pairs=most)
    assert_frame_equal(found, exact, rtol=1e-12)
    assert found.attrs == exact.attrs
    assert wells.sw.variogram("z", directions=directions, max_pairs=most - 1).attrs["max_pairs"]


@pytest.mark.parametrize("crs", [None, 4326])
@pytest.mark.parametrize("classes", ["distance_classes()", "distance_classes(45, max_lag=32)"])
def test_only_larger_classes_use_a_sample_of_about_that_size(wells, classes, crs):
    gdf = frames.call(wells.to_crs(crs or wells.crs), classes)
    exact, found = gdf.sw.variogram("z"), gdf.sw.variogram("z", max_pairs=200_000)
    is_small = exact["pairs"] <= 200_000
    assert 0 < is_small.sum() < len(exact)
    assert_frame_equal(found[is_small], exact[is_small], rtol=1e-12)
    assert_allclose(found["pairs"][~is_small], 200_000, rtol=0.25)
    assert_allclose(found["semivariance"], exact["semivariance"], rtol=0.08)


@pytest.mark.filterwarnings("ignore:Over a tenth")
def test_row_order_and_other_columns_play_no_part():
    gdf = frames.points(np.random.default_rng(0).integers(0, 40, (4000, 2)), g=np.arange(4000) % 3)
    gdf = frames.with_gaps(gdf, column="O").sw.distance_classes(by="g")
    found = gdf.sw.variogram(["x", "O"], max_pairs=20_000)
    for column in ("x", "O"):
        shuffled = gdf.sample(frac=1, random_state=1).sw.variogram(column, max_pairs=20_000)
        assert_frame_equal(shuffled, found.loc[column], rtol=1e-12)


@pytest.mark.filterwarnings("ignore:Over a tenth")
def test_rows_at_one_place_are_not_overrepresented():
    rng = np.random.default_rng(0)
    station, xy = np.arange(8000) % 200, rng.uniform(0, 10, (200, 2))
    gdf = frames.points(xy[station], v=rng.normal(size=200)[station])
    gdf = gdf.sw.distance_classes(edges=[0, 1])
    exact, found = (gdf.sw.variogram("v", max_pairs=most) for most in (None, 20_000))
    cells = ["distance", "semivariance"]
    assert_allclose(found[cells], exact[cells], rtol=0.15)


def test_the_fit_and_the_plot_say_that_they_used_a_sample(wells):
    exact, fit = (wells.sw.fit_variogram("z", "gaussian", max_pairs=n) for n in (None, 200_000))
    assert fit.range == pytest.approx(exact.range, rel=0.05)
    assert fit.pairs < exact.pairs / 2
    assert fit.max_pairs == fit.to_series()["max_pairs"] == 200_000
    assert "from a sample of the rows (max_pairs=200_000)" in repr(fit)
    unused = wells.sw.fit_variogram("z", "gaussian", max_pairs=10**9)
    assert repr(unused) == repr(exact)
    assert "max_pairs" not in unused.to_series()
    for most, model in ((200_000, "gaussian"), (None, fit), (10**9, None)):
        legend = wells.sw.plot.variogram("z", model=model, max_pairs=most).get_legend()
        assert ("sample of the rows" in legend.get_title().get_text()) == (model is not None)


def test_a_fit_weighs_each_class_by_all_its_pairs(wells):
    table, fit = (
        call("z", max_pairs=200_000) for call in (wells.sw.variogram, wells.sw.fit_variogram)
    )
    misfit = (table["semivariance"] / fit(table["distance"]) - 1) ** 2
    assert fit.loss == pytest.approx(wells.sw.variogram("z")["pairs"] @ misfit, rel=0.15)


def test_noise_has_no_pattern_and_lies_in_the_envelope_of_its_sample(wells):
    noise = np.random.default_rng(1).normal(size=len(wells))
    with pytest.warns(StatisticWarning, match="No spatial pattern"):
        wells.sw.fit_variogram(noise, max_pairs=20_000)
    table = wells.sw.variogram(noise, max_pairs=20_000, permutations=99, seed=1)
    assert table["semivariance"].between(table["lower"], table["upper"]).sum() >= 9


def test_groups_small_frames_and_bad_input():
    panels.assert_equals_loop(
        panels.panel(), "distance_classes(100, by='year')", "variogram('x', max_pairs=9{})"
    )
    years = pd.concat([geospatw.samples.wells(n).assign(year=n) for n in (1, 50, 400)])
    with pytest.warns(StatisticWarning, match="Too few"):
        assert years.sw.variogram("z", by="year", max_pairs=500).attrs["max_pairs"] == 500
    for wrong in (0, 2.5, "many"):
        with pytest.raises(InputError, match="max_pairs must be a whole number"):
            years.sw.variogram("z", max_pairs=wrong)
