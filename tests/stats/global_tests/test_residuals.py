"""Tests of regression residuals."""

import frames
import numpy as np
import oracle
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracle import dense
from pandas.testing import assert_frame_equal
from panels import assert_equals_loop, panel
from scipy.stats import chi2

from geospatw.errors import InputError, StatisticWarning, TooFewRowsError
from geospatw.samples import counties, line

quiet = pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")


def textbook(w, y, x):
    """Moran's I with its mean and deviation, and the five score tests, from n × n matrices."""
    n, free = len(y), len(y) - np.linalg.matrix_rank(x)
    m = np.eye(n) - x @ np.linalg.pinv(x)
    e, mw, scale = m @ y, m @ w, n / w.sum()
    mean = scale * mw.trace() / free
    traces = (mw @ m @ w.T).trace() + (mw @ mw).trace() + mw.trace() ** 2
    std = (scale**2 * traces / (free * (free + 2)) - mean**2) ** 0.5
    s2, t = e @ e / n, (w.T @ w + w @ w).trace()
    a, b, g = e @ w @ e / s2, e @ w @ y / s2, w @ (y - e)
    j = g @ m @ g / s2 + t
    robust_error, robust_lag = (a - t * b / j) ** 2 / (t - t * t / j), (b - a) ** 2 / (j - t)
    scores = a * a / t, b * b / j, robust_error, robust_lag, b * b / j + robust_error
    return (scale * (e @ w @ e) / (e @ e), mean, std), scores


def survey(n=60):
    rng = np.random.default_rng(3)
    gdf = frames.with_gaps(frames.scattered("uniform", n), 0.1)
    kinds = pd.Series(rng.choice(list("abcd"), n)).mask(gdf.id == 5)
    return gdf.assign(kind=kinds, zone=pd.Categorical(rng.integers(3, size=n)), flag=gdf.id % 2 > 0)


@quiet
@pytest.mark.parametrize(
    "builder", ["knn(1)", "inverse_distance(k=3)", "pareto()", "distance_classes(0.8)"]
)
@pytest.mark.parametrize("regressors", [["x"], ["x", "P", "flag"], ["zone", "x", "kind"], ["kind"]])
@pytest.mark.parametrize(("rowstd", "islands"), [(True, "drop"), (False, "drop"), (True, "keep")])
def test_equals_the_dense_formulas(builder, regressors, rowstd, islands):
    gdf = frames.call(survey(), builder)
    y = gdf.O.mask(gdf[regressors].isna().any(axis=1)).to_numpy(float)
    rows, w = oracle.sample(dense(gdf), y, rowstd, islands)
    x = pd.get_dummies(gdf[regressors]).assign(intercept=1).to_numpy(float)
    moran, scores = textbook(w, y[rows], x[rows])
    table = gdf.sw.residual_tests("O", regressors, rowstd=rowstd, islands=islands)
    assert_allclose(table.loc["moran", ["statistic", "expected", "std"]], moran)
    assert_allclose(table.statistic.iloc[1:], scores, rtol=1e-6)
    assert_allclose(table.pvalue.iloc[1:], chi2.sf(scores, [1, 1, 1, 1, 2]), rtol=1e-6)


@pytest.mark.parametrize("builder", ["knn(4)", "pareto()"])
def test_hundreds_of_categories(builder):
    gdf = frames.call(frames.scattered("uniform", 600), builder)
    gdf["block"] = (gdf.id % 280).astype(str)
    _, w = oracle.sample(dense(gdf), gdf.x.to_numpy(), rowstd=True)
    x = pd.get_dummies(gdf[["block", "P"]]).to_numpy(float)
    moran, scores = textbook(w, gdf.x.to_numpy(), x)
    table = gdf.sw.residual_tests("x", ["block", "P"], rowstd=True)
    assert_allclose(table.loc["moran", ["statistic", "expected", "std"]], moran)
    assert_allclose(table.statistic.iloc[1:], scores, rtol=1e-6)


def test_published_figures(published):
    table = published("NAT").sw.residual_tests("HR90", ["RD90", "PS90", "UE90", "DV90", "MA90"])
    expected = {
        "moran": 0.1301782844,
        "error": 146.0686270,
        "lag": 169.1760564,
        "robust_error": 7.568484693,
        "robust_lag": 30.67591414,
        "sarma": 176.7445411,
    }
    assert table.statistic.to_dict() == pytest.approx(expected, rel=1e-9)
    moran = table.loc["moran"]
    assert_allclose((moran.expected, moran["std"] ** 2), (-0.001202179521, 1.152707097e-4), 1e-9)


@pytest.mark.filterwarnings("ignore")
def test_against_spreg(shipped):
    spreg, libpysal = pytest.importorskip("spreg"), pytest.importorskip("libpysal")
    gdf = shipped("columbus")
    w = libpysal.weights.Queen.from_dataframe(gdf, use_index=False)
    w.transform = "r"
    y, x = gdf[["CRIME"]].to_numpy(), gdf[["INC", "HOVAL"]].to_numpy()
    fit = spreg.OLS(y, x, w, spat_diag=True, moran=True)
    table = gdf.sw.residual_tests("CRIME", ["INC", "HOVAL"])
    assert_allclose(table.loc["moran", ["statistic", "z", "pvalue"]], fit.moran_res)
    theirs = fit.lm_error, fit.lm_lag, fit.rlm_error, fit.rlm_lag, fit.lm_sarma
    assert_allclose(table[["statistic", "pvalue"]].iloc[1:], theirs)


@pytest.mark.parametrize("regressors", [[], ["constant"]])
def test_an_intercept_alone_is_moran_under_normality(regressors):
    gdf = counties().assign(constant=np.resize([0.3, 0.1 + 0.2], 120))
    table = gdf.sw.residual_tests("price", regressors, alternative="greater")
    plain = gdf.sw.moran("price", assumption="normality", alternative="greater").to_series()
    numbers = ["statistic", "expected", "std", "z", "pvalue"]
    assert_allclose(table.loc["moran", numbers], plain[numbers].astype(float))
    assert table.statistic.isna().tolist() == [False] * 3 + [True] * 3
    assert table.statistic["error"] == pytest.approx(table.statistic["lag"])


def test_collinear_regressors_scales_and_offsets_change_nothing():
    gdf = survey().sw.knn(5)
    expected = gdf.sw.residual_tests("O", ["x", "P", "kind"])
    repeats = [gdf.x - 3 * gdf.P, gdf.kind == "a", gdf.kind.isin(["a", "b"]).astype(str)]
    found = gdf.sw.residual_tests(gdf.O + 1e12, [gdf.x * 1e-150, gdf.P + 1e12, "kind", *repeats])
    assert_frame_equal(found, expected, rtol=1e-7)


def test_noise_is_rejected_5_percent_of_the_time():
    gdf, rng = frames.scattered("uniform", 150).sw.knn(5), np.random.default_rng(0)
    trend = gdf.geometry.x.to_numpy()
    regressors = np.c_[trend, gdf.x]
    pvalues = [
        gdf.sw.residual_tests(trend + gdf.x + rng.normal(size=150), regressors).pvalue
        for _ in range(400)
    ]
    assert_allclose((np.array(pvalues) <= 0.05).mean(axis=0), 0.05, atol=0.03)


@pytest.mark.parametrize("builder", ["queen(by='year')", "distance_classes(150, by='year')"])
def test_by_equals_a_loop(builder):
    cells = panel().assign(kind=lambda d: (d.id % 2 + d.year % 2).astype(str))
    assert_equals_loop(cells, builder, "residual_tests('O', ['x', 'kind'], 2{})")


def test_missing_regressors_follow_the_policy():
    gdf = survey().sw.knn(5)
    assert gdf.sw.residual_tests("O", "kind", nan_policy="propagate").pvalue.isna().all()
    with pytest.raises(InputError, match="missing from column 'kind' in row 5"):
        gdf.sw.residual_tests("O", "kind", nan_policy="raise")


@pytest.mark.parametrize(
    ("y", "message"), [("twice", "fit column 'twice' exactly"), ("one", "'one': it is constant")]
)
def test_no_residuals_give_nan_and_a_warning(y, message):
    gdf = counties().assign(twice=lambda d: 2 * d.z + 100, one=1)
    with pytest.warns(StatisticWarning, match=message):
        assert gdf.sw.residual_tests(y, ["z", "P"]).pvalue.isna().all()


def test_bad_input():
    gdf = counties()
    with pytest.raises(TooFewRowsError, match=r"column 'z'.*120 or more coefficients.*fewer"):
        gdf.sw.residual_tests("z", ["P", "fips"])
    with pytest.raises(TooFewRowsError, match="for 6 rows"):
        line(range(6)).sw.residual_tests("value", np.random.default_rng(0).random((6, 9)))
    with pytest.raises(InputError, match="'fips' is not numeric"):
        gdf.sw.residual_tests("fips", "P")
    with pytest.raises(InputError, match="regressors as one list"):
        gdf.sw.residual_tests("z", "P", "O")
    with pytest.raises(InputError, match="no value in column 'empty'"):
        gdf.assign(empty=np.nan).sw.residual_tests("z", ["P", "empty"])
    with pytest.raises(InputError, match="y takes one column"):
        gdf.sw.residual_tests(["z", "price"], "P")
    for n in range(4):
        with pytest.raises(TooFewRowsError):
            line(range(n)).sw.residual_tests("value", [], weights=1 - np.eye(n))
