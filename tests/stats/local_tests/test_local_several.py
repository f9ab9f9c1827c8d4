"""Bivariate local Moran, multivariate local Geary and local join counts."""

import itertools

import frames
import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from panels import assert_equals_loop, panel

from geospatw.errors import InputError, StatisticWarning
from geospatw.samples import counties, grid

COLUMNS = {"x": [1.0, 9, 2, 2, 4, 7], "y": [3.0, 1, 8, 5, 5, 0.5], "v": [2.0, 2, 7, 1, 9, 4]}


def standardized(table):
    return ((table - table.mean()) / table.std()).to_numpy()


def arrangements(row, n):
    """Every order of the rows that leaves one in its place. The first is the observed one."""
    others = np.array(list(itertools.permutations(np.delete(np.arange(n), row))))
    return np.insert(others, row, row, axis=1)


def assert_matches(result, row, draws, sign, atol):
    """``sign`` is 1 if large values count as "greater"."""
    assert_allclose(result.statistic[row], draws[0])
    assert_allclose(result.z[row], (draws[0] - draws.mean()) / draws.std())
    assert_allclose(result.pvalue[row], (sign * (draws - draws[0]) >= -1e-9).mean(), atol=atol)


class TestEveryPermutation:
    @pytest.mark.parametrize(
        ("builder", "permutations"), [("inverse_distance(k=3)", 19_999), ("knn(2)", "all")]
    )
    def test_bivariate_moran(self, builder, permutations):
        gdf = frames.call(frames.scattered("uniform", 6, seed=2).assign(**COLUMNS), builder)
        w, (s, t) = np.nan_to_num(oracle.dense(gdf)), standardized(gdf[["x", "y"]]).T
        options = {"permutations": permutations, "seed": 1, "alternative": "greater"}
        result = gdf.sw.local_moran("x", other="y", rowstd=False, **options)
        for row in range(6):
            draws = s[row] * t[arrangements(row, 6)] @ w[row]
            assert_matches(result, row, draws, 1, 1e-12 if permutations == "all" else 0.015)

    @pytest.mark.parametrize("builder", ["inverse_distance(k=3)", "knn(2)"])
    def test_joint_geary(self, builder):
        gdf = frames.call(frames.scattered("uniform", 6, seed=2).assign(**COLUMNS), builder)
        w, s = np.nan_to_num(oracle.dense(gdf)), standardized(gdf[list(COLUMNS)])
        options = {"permutations": 19_999, "seed": 1, "alternative": "greater", "rowstd": False}
        result = gdf.sw.local_geary(list(COLUMNS), joint=True, **options)
        for row in range(6):
            draws = ((s - s[row]) ** 2).mean(axis=1)[arrangements(row, 6)] @ w[row]
            assert_matches(result, row, draws, -1, 0.015)

    @pytest.mark.parametrize("other", [None, np.array([0, 1, 1, 0, 1, 1, 0])])
    def test_join_counts_ignore_the_values_of_weights(self, other):
        gdf, x = frames.scattered("uniform", 7).sw.kernel(k=3), np.array([1, 1, 0, 1, 0, 0, 1])
        linked = ~np.isnan(oracle.dense(gdf))
        tested, counts = (x, x) if other is None else (x * (1 - other), other * (1 - x))
        result = gdf.sw.local_join_counts(x, other=other)
        for row in range(7):
            draws = tested[row] * counts[arrangements(row, 7)] @ linked[row]
            p = (draws >= draws[0]).mean() if tested[row] else np.nan
            assert_allclose([result.statistic[row], result.pvalue[row]], [draws[0], p])


class TestPublished:
    def test_bivariate_moran(self, published):
        ohio = published("ohlung")
        result = ohio.sw.local_moran(ohio.LM88 / ohio.POPM88, other=ohio.LF88 / ohio.POPF88)
        assert result.statistic[ohio.NAME == "Lucas"].item() == pytest.approx(-0.1710780208)
        assert result.statistic.sum() / 87 == pytest.approx(0.08813801094)

    def test_moran_on_rates_joint_geary_and_join_counts(self, published):
        nat = published("NAT").sw.queen()
        rates = nat.sw.local_moran(nat.sw.eb_zscore("HC90", "PO90"), permutations=0)
        assert rates.statistic[0] == pytest.approx(0.1131557664)
        joint = nat.sw.local_geary(["HR90", "RD90", "UE90"], joint=True, permutations=0)
        assert joint.statistic[0] == pytest.approx(0.8149831494)
        high = nat.HR90 >= 10
        for column, other, expected in [
            (high, None, (1766, 231, 3.716886849e-6)),
            (high, nat.HR90 < 3, (517, 8, 5.214696928e-4)),
            (high & (nat.FP89 >= 20), None, (448, 92, 7.300867826e-9)),
        ]:
            result = nat.sw.local_join_counts(column, other=other)
            found = result.statistic.sum(), (result.cluster == "Cluster").sum(), result.pvalue.min()
            assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.filterwarnings("ignore")
def test_statistics_equal_esdas(shipped):
    esda, libpysal = pytest.importorskip("esda"), pytest.importorskip("libpysal")
    gdf = shipped("columbus")
    w = libpysal.weights.Queen.from_dataframe(gdf, use_index=False)
    x, y = gdf.CRIME.to_numpy(), gdf.INC.to_numpy()
    theirs = esda.Moran_Local_BV(x, y, w, permutations=0)
    ours = gdf.sw.local_moran(x, other=y, details=True)
    assert_allclose(ours.statistic, theirs.Is)
    names = np.array(["", "High-High", "Low-High", "Low-Low", "High-Low"])
    assert ours.quadrant.tolist() == names[theirs.q].tolist()
    theirs = esda.Geary_Local_MV(w, permutations=0).fit([x, y]).localG
    assert_allclose(gdf.sw.local_geary([x, y], joint=True).statistic * 49 / 48, theirs)
    x, y = (x > 35).astype(int), (y > 13).astype(int)
    theirs = esda.Join_Counts_Local(w, permutations=0).fit(x).LJC
    assert_allclose(gdf.sw.local_join_counts(x).statistic, theirs)
    theirs = esda.Join_Counts_Local_BV(w, permutations=0).fit(x, y, case="BJC").LJC
    assert_allclose(gdf.sw.local_join_counts(x, other=y).statistic, theirs)


def test_about_5_percent_of_noise_is_significant():
    gdf = frames.scattered("uniform", 8_000).sw.knn(40)
    x, y, v = np.random.default_rng(3).normal(size=(3, 8_000))
    few = gdf.sw.knn(6).sw
    for result in (
        few.local_moran(x, other=x + y, permutations="all"),
        few.local_geary([x, x + y, v], joint=True, seed=1),
    ):
        assert 0.035 < (result.pvalue <= 0.05).mean() < 0.065
    # Counts are whole numbers, so their test stays somewhat below its level.
    assert 0.02 < (gdf.sw.local_join_counts(x > 0).pvalue.dropna() <= 0.05).mean() < 0.06


@pytest.mark.parametrize(
    "call",
    [
        "local_moran(['x', 'O'], permutations='all', correction='fdr', details=True{})",
        "getis_ord('P', permutations='all', alternative='greater'{})",
        "local_moran('x', other='O', permutations='all'{})",
        "local_moran('O', lag=2, other='x', seed=1{})",
        "local_geary(['x', 'P'], joint=True, seed=1, details=True{})",
        "local_join_counts('high', correction='bonferroni'{})",
        "local_join_counts('high', other='large'{})",
    ],
)
@settings(max_examples=3)
@given(seed=st.integers(0, 99), builder=st.sampled_from(["queen(by='year')", "knn(4)"]))
def test_by_equals_a_loop_over_the_groups(call, seed, builder):
    cells = panel(seed)
    cells = cells.assign(high=(cells.x > 0).mask(cells.x.isna()), large=cells.P > 2500)
    assert_equals_loop(cells, builder, call)


def test_a_column_against_itself_is_the_plain_test():
    gdf = counties()
    assert_frame_equal(gdf.sw.local_moran("z", other="z", seed=1), gdf.sw.local_moran("z", seed=1))
    joint, plain = (
        gdf.sw.local_geary(["z", "z"], joint=True, seed=1),
        gdf.sw.local_geary("z", seed=1),
    )
    assert_frame_equal(joint.drop(columns="cluster"), plain.drop(columns="cluster"))
    names = dict.fromkeys(["High-High", "Low-Low", "Other positive"], "Positive")
    assert joint.cluster.tolist() == [names.get(name, name) for name in plain.cluster]


@pytest.mark.parametrize(
    "call",
    [
        "local_moran('x', other='y', seed=1)",
        "local_geary(['x', 'y'], joint=True, seed=1)",
        "local_join_counts('x', other='y', correction='fdr')",
    ],
)
def test_a_row_needs_all_its_values_and_order_does_not_matter(call):
    x, y = np.random.default_rng(0).integers(0, 2, (2, 64))
    cells = grid(8, 8).assign(x=pd.array(x, "boolean"), y=y * 1.0)
    cells.loc[3, "x"], cells.loc[20, "y"] = None, np.nan
    result = frames.call(cells.sample(frac=1, random_state=0), call).sort_index()
    assert result.cluster[[3, 20]].tolist() == ["Missing", "Missing"]
    assert_frame_equal(result.drop([3, 20]), frames.call(cells.drop([3, 20]), call))


def test_a_constant_among_the_columns_is_named_once():
    gdf = counties().assign(flat=1)
    for call in ("local_moran(['z', 'P'], other='flat')", "local_geary(['z', 'flat'], joint=True)"):
        with pytest.warns(StatisticWarning, match="no variation in column 'flat'") as caught:
            result = frames.call(gdf, call)
        assert len(caught) == 1
        assert result.select_dtypes("number").isna().all(axis=None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("local_moran('z', 'price')", "other="),
        ("local_geary('z', 'price')", "joint=True"),
        ("local_moran('z', other=['P', 'O'])", "other takes one column"),
        ("local_geary('z', joint=True)", "Pass a list"),
        ("local_geary(['z', 'P'], joint='yes')", "True or False"),
        ("local_moran('z', details=1)", "True or False"),
        ("local_moran('z', permutations='exact')", '"all"'),
        (
            "local_join_counts('P')",
            "true and false.*column 'P' holds .* in row 0. Pass a condition",
        ),
        ("local_join_counts('high', other='use')", "column 'use' holds 'farm'"),
    ],
)
def test_bad_input_names_the_remedy(call, message):
    with pytest.raises(InputError, match=message):
        frames.call(counties().assign(high=lambda d: d.z > 0, use="farm"), call)
