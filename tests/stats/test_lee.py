"""Lee's L, global and local, against its definition, enumeration, spdep and esda."""

import itertools

import frames
import numpy as np
import oracle
import panels
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import geospatw
from geospatw.errors import ColumnError, InputError, StatisticWarning

BUILDERS = ["knn(2)", "knn(1)", "inverse_distance(k=3)", "band()", "pareto()"]


def seven(builder):
    gdf = frames.scattered("uniform", 7, seed=4)
    return frames.call(gdf.assign(y=gdf["x"] + np.log(gdf["O"]) ** 2 / 9), builder)


def standardized(gdf):
    return [((gdf[name] - gdf[name].mean()) / gdf[name].std()).to_numpy() for name in "xy"]


@pytest.mark.parametrize("rowstd", [True, False])
@pytest.mark.parametrize("builder", BUILDERS)
def test_global_moments_equal_enumeration(builder, rowstd):
    gdf = seven(builder)
    (s, t), w = standardized(gdf), oracle.sample(oracle.dense(gdf), gdf["x"].to_numpy(), rowstd)[1]
    orders = np.array(list(itertools.permutations(range(7))))
    every = 7 / 6 * ((s[orders] @ w.T) * (t[orders] @ w.T)).sum(axis=1) / (w.sum(axis=1) ** 2).sum()
    found = gdf.sw.lee("x", "y", rowstd=rowstd, permutations=9999, seed=1, alternative="greater")
    assert_allclose([found.L, found.expected, found.std], [every[0], every.mean(), every.std()])
    assert found.pvalue_sim == pytest.approx((every >= every[0] - 1e-12).mean(), abs=0.02)
    assert found.z_sim == pytest.approx(found.z, abs=0.08)


@pytest.mark.parametrize("rowstd", [True, False])
@pytest.mark.parametrize("builder", BUILDERS)
def test_local_moments_and_tails_equal_enumeration(builder, rowstd):
    gdf = seven(builder)
    (s, t), w = standardized(gdf), oracle.sample(oracle.dense(gdf), gdf["x"].to_numpy(), rowstd)[1]
    options = {"rowstd": rowstd, "permutations": 19_999, "seed": 1, "alternative": "greater"}
    found = gdf.sw.local_lee("x", "y", **options)
    for i in range(7):
        others = np.array(list(itertools.permutations(np.delete(range(7), i))))
        every = 7 / 6 * (s[others] @ np.delete(w[i], i)) * (t[others] @ np.delete(w[i], i))
        z = (every[0] - every.mean()) / every.std() if every.std() > 1e-9 else np.nan
        assert_allclose(found.loc[i, ["statistic", "z"]].astype(float), [every[0], z], atol=1e-9)
        tail = (every >= every[0] - 1e-12).mean()
        assert found["pvalue"][i] == pytest.approx(tail, abs=0.015)


def test_ohio_agrees_with_spdep(published):
    ohio = published("ohlung")
    x, y = ohio["LM88"] / ohio["POPM88"], ohio["LF88"] / ohio["POPF88"]
    found = ohio.sw.lee(x, y)
    assert_allclose(
        [found.L, found.expected, found.std**2],
        [0.1394194740, 0.07790760499, 0.0007030342788],
        rtol=1e-9,
    )
    lucas = ohio.sw.local_lee(x, y).loc[ohio["NAME"] == "Lucas", "statistic"]
    assert_allclose(lucas, 0.8691403954, rtol=1e-9)


def test_columbus_agrees_with_esda(shipped):
    lee, gdf = pytest.importorskip("esda.lee"), shipped("columbus")
    w, x, y = gdf.sw.weights.row_standardized().sparse, gdf[["CRIME"]].values, gdf[["INC"]].values
    theirs = lee.Spatial_Pearson(w, permutations=0).fit(x, y).association_[0, 1]
    assert pytest.approx(theirs) == gdf.sw.lee("CRIME", "INC").L
    assert gdf.sw.local_lee("INC", "CRIME")["statistic"].mean() == pytest.approx(theirs)


@pytest.mark.parametrize("r", [0, 0.8, -0.5])
def test_the_level_on_correlated_noise(r):
    rng, cells = np.random.default_rng(0), geospatw.samples.grid(50, 50)
    y, noise = rng.normal(size=2500), rng.normal(size=(2500, 300))
    x = r * y[:, None] + np.sqrt(1 - r * r) * noise
    if not r:  # the columns share y, so only then are their tests independent
        assert 0.02 < (cells.sw.lee(x, y)["pvalue"] <= 0.05).mean() < 0.09
    drawn = cells.sw.local_lee(x[:, 0], y, permutations=4999, seed=1)["pvalue"]
    analytic = cells.sw.local_lee(x[:, 0], y, permutations=0)["pvalue"]
    assert 0.03 < (drawn <= 0.05).mean() < 0.07
    assert 0.75 < np.median((analytic / drawn)[drawn < 0.05]) < 1.3


def test_rare_values_warn_with_about_the_simulated_p():
    cells = geospatw.samples.grid(30, 30)
    x, y = (cells["value"].isin(ones) for ones in ([31, 200, 450, 800], [33, 260, 610, 700]))
    x, y = x | (cells["value"] == 100), y | (cells["value"] == 101)
    with pytest.warns(StatisticWarning, match="Lee's L.*far too small.*permutations=9_999"):
        normal = cells.sw.lee(x, y).pvalue
    assert cells.sw.lee(x, y, permutations=4999, seed=1).pvalue_sim > 10 * normal


def test_labels_follow_both_lags_and_the_tail_that_rejected():
    counties = geospatw.samples.counties(400)
    counties["y"] = counties["z"] + 0.3 * np.log(counties["price"])
    found = counties.sw.local_lee("z", "y", details=True, alpha=0.2)
    assert_allclose(found[["lag_z", "lag_y"]], counties.sw.lag(["z", "y"]), atol=1e-12)
    sides = [np.where(found[f"lag_{c}"] > counties[c].mean(), "High", "Low") for c in "zy"]
    assert found["quadrant"].tolist() == [f"{a}-{b}" for a, b in zip(*sides, strict=True)]
    labelled = found["cluster"] != "Not significant"
    assert labelled.sum() > 100
    assert (np.sign(found["statistic"]) == np.sign(found["z"]))[labelled].all()
    assert (found["pvalue"][~labelled] <= 0.2).any()
    shuffled = counties.sample(frac=1, random_state=0).sw.local_lee(
        "z", "y", details=True, alpha=0.2
    )
    assert_frame_equal(shuffled.sort_index(), found)


@pytest.mark.parametrize("call", ["lee(['x', 'O'], 'P'{})", "local_lee('x', 'P', seed=1{})"])
def test_groups_equal_a_loop(call):
    panels.assert_equals_loop(panels.panel(), "queen(by='year')", call)


def test_missing_rows_distance_classes_and_bad_input():
    gdf = frames.with_gaps(frames.scattered("uniform", 60), column="P").sw.band(3)
    assert gdf.sw.lee("x", "P").to_series()["statistic"] == pytest.approx(
        gdf.dropna().sw.lee("P", "x").L
    )
    classes = gdf.sw.distance_classes(edges=[0, 3, 6])
    assert classes.sw.lee("x", "P").z == pytest.approx(gdf.sw.lee("x", "P").z)
    with pytest.warns(StatisticWarning, match="variance of 0"):
        assert np.isnan(gdf.sw.band(np.inf).sw.lee("x", "O").z)
    for test in (gdf.sw.lee, gdf.sw.local_lee):
        with pytest.warns(StatisticWarning, match="no variation"):
            test("x", np.ones(60))
        with pytest.raises(InputError, match="y takes one column"):
            test("x", ["O", "P"])
        with pytest.raises(ColumnError, match="no column None"):
            test("x", None)
    assert geospatw.samples.line([1, 2, 4]).sw.local_lee("value", [2, 1, 3])["z"].isna().all()
