"""``skew=True``, the warning when the normal p-value misleads, and ``correction=``."""

import itertools
import pickle
import re
import warnings

import frames
import numpy as np
import oracle
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from geospatw.errors import InputError, StatisticWarning, WeightsError
from geospatw.samples import counties, grid, line

NAMES = ["moran", "geary", "general_g"]


def every_value(name, w, x):
    """The statistic under every order of the rows."""
    orders = x[np.array(list(itertools.permutations(range(len(x)))))]
    if name == "geary":
        return np.einsum("ij,pij->p", w, (orders[:, :, None] - orders[:, None]) ** 2)
    orders = orders - x.mean() if name == "moran" else orders
    return np.einsum("pi,ij,pj->p", orders, w, orders)


def rare(*ones, side=50):
    cells = grid(side, side)
    return cells.assign(x=cells.index.isin(ones).astype(int))


def better_p(caught):
    [warning] = caught
    return float(re.search(r"about p = (\S+)", str(warning.message))[1])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("rowstd", [False, True])
@pytest.mark.parametrize("n", [4, 5, 6, 8])
def test_the_skewness_equals_enumeration_on_one_way_unequal_weights(name, rowstd, n):
    rng = np.random.default_rng(n)
    w = rng.exponential(size=(n, n)) * (rng.random((n, n)) < 0.6) + np.roll(np.eye(n), 1, axis=1)
    np.fill_diagonal(w, 0)
    x = rng.exponential(size=n) ** 2
    result = getattr(line(x).sw, name)("value", weights=w, rowstd=rowstd, skew=True)
    w = w / w.sum(axis=1, keepdims=True) if rowstd else w
    assert result.skewness == pytest.approx(stats.skew(every_value(name, w, x)), rel=1e-9)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("islands", ["drop", "keep"])
def test_missing_values_and_islands_leave_first(name, islands):
    gdf = line([1, 9, 2, 2, None, 7, None, 0, 30, 4]).sw.queen()
    rows, w = oracle.sample(oracle.dense(gdf), gdf.value.to_numpy(float), True, islands)
    result = getattr(gdf.sw, name)("value", rowstd=True, islands=islands, skew=True)
    expected = stats.skew(every_value(name, w, gdf.value.to_numpy(float)[rows]))
    assert result.skewness == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", ["moran", "geary"])
def test_an_offset_a_unit_or_an_outlier_costs_no_digits(name):
    x, ring = np.array([0.0, 1, 1, 2, 5, 11, 3]), np.roll(np.eye(7), 1, axis=1)

    def skewness(values, w=ring):
        return getattr(line(values).sw, name)("value", weights=w, skew=True).skewness

    assert_allclose([skewness(x + 1e12), skewness(x * 1e100)], skewness(x), rtol=1e-9)
    assert skewness(x, ring * 1e-200 * 1e100) == pytest.approx(skewness(x))
    x[0] = 1e6
    assert skewness(x) == pytest.approx(stats.skew(every_value(name, ring, x)), abs=1e-7)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("sign", [1, -1])
def test_each_tail_is_the_larger_of_pearsons_and_the_normal_one(name, sign):
    gdf = counties(40).assign(x=lambda d: np.exp(sign * d.z * (-1) ** d.index))
    test = getattr(gdf.sw, name)
    plain, result = test("x", permutations=9), test("x", skew=True)
    curves = stats.norm(), stats.pearson3(result.skewness)
    above, below = max(c.sf(result.z) for c in curves), max(c.cdf(result.z) for c in curves)
    greater, less = (below, above) if name == "geary" else (above, below)
    found = [test("x", skew=True, alternative=side).pvalue for side in ("greater", "less")]
    assert_allclose([*found, result.pvalue], [greater, less, min(1, 2 * min(above, below))])
    assert (result.statistic, result.z) == (plain.statistic, plain.z)


@pytest.mark.parametrize(
    ("column", "of_i", "of_minus_c", "pvalue"),
    [
        ("HC90", 6.678661, -0.452200, 0.003702),
        ("PO90", 2.967269, -0.433889, 2.642e-10),
        ("HR90", 0.090992, -0.014800, 9.432e-141),
    ],
)
def test_the_figures_of_the_counties(published, column, of_i, of_minus_c, pvalue):
    sw = published("NAT").sw
    moran, geary = sw.moran(column, skew=True), sw.geary(column, skew=True)
    assert_allclose([moran.skewness, -geary.skewness], [of_i, of_minus_c], rtol=0, atol=1e-6)
    assert_allclose(moran.pvalue, pvalue, rtol=2e-4)
    with warnings.catch_warnings(record=True, action="always") as caught:
        sw.moran(column)
    assert (better_p(caught) == 0.0037) if column == "HC90" else not caught


def test_the_figures_of_five_ones_on_a_grid():
    sw = rare(31, 32, 200, 450, 800, side=30).sw
    moran, geary = sw.moran("x", skew=True), sw.geary("x", skew=True)
    assert_allclose([moran.skewness, -geary.skewness], [3.553804, 0.424877], atol=1e-6)
    assert moran.pvalue == pytest.approx(0.04936, rel=1e-4)
    assert "0.0494 (two-sided, for a skewness of 3.55)" in repr(moran)
    assert pickle.loads(pickle.dumps(moran)) == moran
    with pytest.warns(
        StatisticWarning, match=r"0.049 in place of 0.0033.*skew=True.*permutations="
    ):
        sw.moran("x")


def test_bonferroni_finds_no_pattern_in_sparse_noise():
    cells = grid(40, 40)
    noise = pd.DataFrame(np.random.default_rng(0).random((1_600, 1_500)) < 0.003)
    noise = noise.loc[:, noise.sum() > 0]
    with pytest.warns(StatisticWarning, match="far too small") as caught:
        normal = cells.sw.moran(noise, correction="bonferroni")
    skewed = cells.sw.moran(noise, correction="bonferroni", skew=True)
    assert len(caught) == 1
    assert (normal.pvalue_adjusted <= 0.05).sum() > 10
    assert (skewed.pvalue_adjusted <= 0.05).sum() <= 1


def test_lists_and_groups_give_what_each_column_gives_alone():
    gdf = frames.with_gaps(counties().assign(half=lambda d: d.index % 2), column="O").sw.knn(5)
    table = gdf.sw.geary(["O", "P"], skew=True)
    for column in table.index:
        alone = gdf.sw.geary(column, skew=True)
        assert_allclose(
            table.loc[column, ["skewness", "pvalue"]].tolist(), [alone.skewness, alone.pvalue]
        )
    by_half = gdf.sw.general_g("O", skew=True, by="half")
    for half, part in gdf.groupby("half"):
        assert by_half.pvalue[half] == pytest.approx(part.sw.general_g("O", skew=True).pvalue)
    assert "skewness" not in gdf.sw.geary(["z"])


def test_a_constant_column_has_no_skewness():
    with pytest.warns(StatisticWarning, match="no variation"):
        result = line([1] * 9).sw.moran("value", skew=True)
    assert np.isnan([result.skewness, result.pvalue]).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("moran('z', other='price', skew=True)", "one column"),
        ("distance_classes().sw.geary('z', skew=True)", "distance classes"),
        ("pareto().sw.general_g('P', skew=True)", "pareto"),
    ],
)
def test_where_it_cannot_work_the_error_says_what_to_use(call, cause):
    with pytest.raises(WeightsError, match=f"{cause}.*permutations="):
        frames.call(counties(), call)


def test_too_many_triangles_and_wrong_options_are_refused():
    crowd = frames.scattered("uniform", 2_500).assign(block=lambda d: d.index < 2_400)
    with pytest.raises(WeightsError, match=r"triangles.*permutations="):
        crowd.sw.blocks("block").sw.moran("x", skew=True)
    with pytest.raises(InputError, match="normality"):
        counties().sw.moran("z", skew=True, assumption="normality")
    with pytest.raises(InputError, match="skew must be True or False"):
        counties().sw.moran("z", skew="yes")


class TestTheWarning:
    @pytest.mark.parametrize(
        "call",
        [
            "rook().sw.moran('x')",
            "rook().sw.moran('x', assumption='normality')",
            "rook().sw.moran('x', other='x')",
            "rook().sw.moran(['x'], permutations=999, seed=1, correction='fdr')",
            "rook().sw.geary('x')",
            "rook().sw.general_g('x')",
            "rook().sw.join_counts('x')",
            "rook().sw.join_counts('x', rowstd=True)",
            "rook().sw.correlogram('x', max_lag=2)",
            "rook().sw.residual_tests('x', [])",
            "distance_classes(1).sw.moran('x')",
            "distance_classes(1).sw.correlogram('x', max_lag=2, rowstd=True)",
            "pareto().sw.moran('x')",
        ],
    )
    def test_two_touching_ones_warn_in_any_global_test(self, call):
        with pytest.warns(StatisticWarning, match="(?=.*skew=True).*permutations=") as caught:
            frames.call(rare(1020, 1021), call)
        assert 1e-4 < better_p(caught) < 0.02  # the truth is 0.0016 for each tail

    @pytest.mark.parametrize("name", [*NAMES, "join_counts", "correlogram"])
    def test_shuffles_or_a_large_p_end_it(self, name):
        with warnings.catch_warnings(record=True, action="always") as caught:
            shuffled = getattr(rare(200, 201, side=20).sw, name)("x", permutations=9)
            apart = getattr(rare(63, 336, side=20).sw, name)("x")
        assert not caught
        assert type(shuffled) is type(apart)

    @pytest.mark.parametrize("name", NAMES)
    def test_it_follows_its_rule_on_counts(self, name):
        cells, rng = grid(15, 15).sw.queen(), np.random.default_rng(0)
        outcomes = []
        for x in rng.poisson(0.03, size=(150, 225)) * rng.exponential(size=(150, 225)):
            if np.count_nonzero(x) > 1:
                with warnings.catch_warnings(record=True, action="always") as caught:
                    normal = getattr(cells.sw, name)(x).pvalue
                if caught and "Extreme values" in str(caught[0].message):
                    assert len(caught) == 1  # the warning of outliers replaces that of skew
                    continue
                skewed = getattr(cells.sw, name)(x, skew=True).pvalue
                outcomes.append(bool(caught))
                is_in_doubt = skewed > max(10 * normal, 1e-4) or skewed > max(2 * normal, 0.05)
                assert bool(caught) == (normal <= 0.05 and is_in_doubt)
        assert any(outcomes) or name == "geary"

    def test_among_many_columns_a_smaller_p_is_at_stake(self):
        cells = rare(0, 1).assign(y=np.random.default_rng(1).normal(size=2_500))
        assert 5e-5 < cells.sw.moran("x", skew=True).pvalue < 1e-4
        cells.sw.moran("x")
        with pytest.warns(StatisticWarning, match="column 'x'"):
            cells.sw.moran(["x", "y"])


class TestCorrections:
    @pytest.mark.parametrize("name", NAMES)
    def test_they_span_all_columns_and_groups(self, name):
        gdf = counties().assign(half=lambda d: d.index % 2, n=lambda d: d.index % 7).sw.knn(5)
        options = {"by": "half", "skew": True}
        plain = getattr(gdf.sw, name)(["price", "P", "n"], **options)
        fdr = getattr(gdf.sw, name)(["price", "P", "n"], correction="fdr", **options)
        assert_allclose(fdr.pvalue_adjusted, stats.false_discovery_control(plain.pvalue))
        pd.testing.assert_frame_equal(fdr.drop(columns="pvalue_adjusted"), plain)

    def test_a_single_test_needs_none(self):
        result = counties().sw.moran("z", correction="bonferroni")
        assert result.pvalue_adjusted == result.pvalue
        assert "pvalue_adjusted" not in counties().sw.moran("z").to_series()

    def test_a_correlogram_adjusts_over_its_lags_with_pairs(self):
        table = (
            line(range(12))
            .sw.distance_classes(1, max_lag=4)
            .sw.correlogram("value", correction="bonferroni", permutations=999, seed=1)
        )
        for name in ("moran_pvalue", "geary_pvalue", "moran_pvalue_sim", "geary_pvalue_sim"):
            assert_allclose(table[f"{name}_adjusted"], (4 * table[name]).clip(upper=1))

    def test_too_few_shuffles_for_the_correction_warn(self):
        with pytest.warns(StatisticWarning, match=r"smallest possible p is 0.04.*permutations=79"):
            counties().sw.moran(["z", "price"], permutations=49, correction="bonferroni")


def test_a_p_that_doubles_and_crosses_five_percent_warns(shipped):
    counties = shipped("sids2").sw.queen()
    with pytest.warns(StatisticWarning, match=r"about p = 0\.05\d* in place of 0\.024"):
        counties.sw.moran("BIR79")
