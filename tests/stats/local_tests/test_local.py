"""Local statistics against every conditional permutation."""

import frames
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose
from oracle import dense
from pandas.testing import assert_frame_equal

from geospatw.errors import StatisticWarning
from geospatw.samples import counties, grid

quiet = pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")
negative = pytest.mark.filterwarnings("ignore:.*there are negative values")
NAMES = ["local_moran", "local_geary", "getis_ord"]


@quiet
@pytest.mark.parametrize("name", [*NAMES, "star"])
@pytest.mark.parametrize(
    "builder", ["knn(1)", "delaunay()", "kernel(k=4)", "inverse_distance(k=5)"]
)
@pytest.mark.parametrize("rowstd", [False, True])
def test_against_every_permutation(name, builder, rowstd):
    gdf = frames.scattered("uniform", 6, seed=2).assign(x=[1.0, 9, 2, 2, 4, 7])
    gdf = frames.call(gdf, builder)
    x, w, star = gdf.x.to_numpy(), np.nan_to_num(dense(gdf)), name == "star"
    own = np.full(6, (gdf.sw.weights.diagonal[0] or 1.0) * star)
    if rowstd:
        total = w.sum(axis=1) + own
        w, own = w / total[:, None], own / total
    options = {"rowstd": rowstd, "permutations": 19_999, "seed": 5}
    options |= {"star": star} if name in ("getis_ord", "star") else {}
    test = getattr(gdf.sw, "getis_ord" if star else name)
    greater, less = (test("x", alternative=side, **options) for side in ("greater", "less"))
    for i in range(6):
        values = oracle.conditional_values(name, i, w[i], x, own[i])
        assert_allclose(greater.statistic[i], values[0], atol=1e-12)
        if star:
            row = w[i] + own[i] * (np.arange(6) == i)
            spread = x.std() * np.sqrt((6 * row @ row - row.sum() ** 2) / 5)
            assert_allclose(
                greater.z[i], (row @ x - row.sum() * x.mean()) / spread if spread > 1e-6 else np.nan
            )
        else:
            z = (values[0] - values.mean()) / values.std() if values.std() > 1e-9 else np.nan
            assert_allclose(greater.z[i], z, atol=1e-9)
        tails = [(values >= values[0] - 1e-9).mean(), (values <= values[0] + 1e-9).mean()]
        found = [greater.pvalue[i], less.pvalue[i]]
        assert_allclose(found[::-1] if name == "local_geary" else found, tails, atol=0.015)


@negative
@pytest.mark.parametrize("builder", ["queen()", "kernel('gaussian', k=3)"])
def test_a_row_is_never_drawn_as_its_own_neighbour(builder):
    for at in (0, 27, 63):
        for spike in (-1, 1):
            gdf = grid(8, 8).assign(x=spike * (np.arange(64) == at))
            built = frames.call(gdf, builder)
            for name in NAMES:
                test = getattr(built.sw, name)
                # All its draws are zeros, like its true neighbours, so all of them tie.
                assert test("x", alternative="folded", seed=0).pvalue[at] == 1
            assert np.isnan(built.sw.local_moran("x").z[at])


@quiet
@pytest.mark.parametrize("name", NAMES)
def test_missing_rows_and_islands_leave_the_sample(name):
    gdf = frames.with_gaps(frames.scattered("uniform", 60).assign(x=lambda d: d.x + 9)).sw.band(1.2)
    rows, _ = oracle.sample(dense(gdf), gdf.x.to_numpy(), True)
    options = {"seed": 1, "alpha": 1, "correction": "bonferroni"}
    result = getattr(gdf.sw, name)("x", **options)
    assert_frame_equal(result.iloc[rows], getattr(gdf.iloc[rows].sw, name)("x", **options))
    others = result.drop(rows)
    assert others.drop(columns="cluster").isna().all(axis=None)
    assert (
        others.cluster.tolist() == np.where(gdf.x.drop(rows).isna(), "Missing", "Island").tolist()
    )
    assert set(others.cluster) == {"Missing", "Island"}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("builder", ["queen()", "kernel()"])
@negative
def test_seeded_results_ignore_the_order_of_rows(name, builder):
    gdf = frames.call(counties().assign(z=lambda d: d.z.round()), builder)
    shuffled = gdf.sample(frac=1, random_state=0)
    results = [getattr(rows.sw, name)("z", seed=4).sort_index() for rows in (gdf, shuffled)]
    assert_frame_equal(*results)


def test_categories_are_fixed_and_follow_the_values():
    cells = grid(9, 9)
    cells["value"] = cells.value.replace({10: 80, 70: 0})
    moran, geary, hot = (getattr(cells.sw, name)("value", seed=0).cluster for name in NAMES)
    assert moran[[8, 10, 40, 70, 72]].tolist() == [
        "Low-Low",
        "High-Low",
        "Not significant",
        "Low-High",
        "High-High",
    ]
    assert geary[[8, 10, 72]].tolist() == ["Low-Low", "Negative", "High-High"]
    assert hot[[8, 72]].tolist() == ["Cold spot", "Hot spot"]
    others = ["Not significant", "Island", "Missing"]
    assert list(moran.cat.categories) == ["High-High", "Low-Low", "Low-High", "High-Low", *others]
    assert list(geary.cat.categories) == [
        "High-High",
        "Low-Low",
        "Other positive",
        "Negative",
        *others,
    ]
    assert list(hot.cat.categories) == ["Hot spot", "Cold spot", *others]


def test_corrections():
    gdf = counties()
    plain = gdf.sw.local_moran("z", permutations=9_999, seed=1)
    p = np.sort(plain.pvalue)
    cutoffs = {"bonferroni": 0.05 / 120, "fdr": p[p <= 0.05 * np.arange(1, 121) / 120].max()}
    for correction, cutoff in cutoffs.items():
        result = gdf.sw.local_moran("z", permutations=9_999, seed=1, correction=correction)
        assert result.pvalue.equals(plain.pvalue)
        assert (result.cluster != "Not significant").tolist() == (plain.pvalue <= cutoff).tolist()
        with pytest.warns(
            StatisticWarning, match="smallest possible p is 0.02.*permutations=4_799"
        ):
            gdf.sw.local_moran("z", permutations=99, correction=correction)


def test_a_list_of_columns_and_a_higher_lag():
    gdf = counties()
    both = gdf.sw.local_geary(["z", "price"], lag=2, seed=1)
    assert_frame_equal(both["price"], gdf.sw.queen(2).sw.local_geary("price", seed=1))


def test_local_geary_takes_its_side_from_the_draws_despite_an_outlier():
    cells = grid(30, 30).assign(x=np.random.default_rng(0).normal(0, 0.1, 900))
    cells.loc[[464, 466, 435, 495], "x"] = 3
    cells.loc[0, "x"] = 1e4
    with pytest.warns(StatisticWarning, match="dominate the mean"):
        row = cells.sw.rook().sw.local_geary("x", seed=0).loc[465]
    assert (row.z < 0, row.cluster) == (True, "Negative")


@pytest.mark.parametrize("name", NAMES)
def test_the_observed_arrangement_counts_as_one_draw(name):
    """The top corner of a slope beats all 19 draws, so its p is 1 / 20, and never 0."""
    test = getattr(grid(30, 30).sw, name)
    result = test("value", permutations=19, seed=0, alternative="greater")
    assert result.pvalue[899] == result.pvalue.min() == 1 / 20
    assert_allclose(20 * result.pvalue, np.round(20 * result.pvalue))


@pytest.mark.parametrize("name", NAMES)
def test_a_p_value_equal_to_alpha_is_significant(name):
    test = getattr(grid(30, 30).sw, name)
    options = {"permutations": 19, "seed": 0, "alternative": "greater"}
    assert test("value", alpha=0.05, **options).cluster[899] in ("High-High", "Hot spot")
    assert test("value", alpha=0.0499, **options).cluster[899] == "Not significant"


def test_bonferroni_counts_only_the_rows_that_were_tested():
    cells = grid(6, 6)
    joins = cells.sw.local_join_counts(cells.value < 12, correction="bonferroni")
    assert_allclose(joins.pvalue_adjusted[:12], np.minimum(12 * joins.pvalue[:12], 1))
    assert joins.pvalue_adjusted[:12].min() < 0.05
    # The middle cell lies at the mean, so it has no z and no normal p.
    moran = grid(5, 5).sw.local_moran("value", permutations=0, correction="bonferroni")
    assert moran.pvalue.count() == 24
    assert_allclose(moran.pvalue_adjusted, np.minimum(24 * moran.pvalue, 1))


@pytest.mark.parametrize("lone", [-1.0, 1.0])
def test_only_the_one_row_that_differs_has_no_z(lone):
    x = np.where(np.arange(25) == 7, lone, 0.0)
    z = grid(5, 5).sw.local_moran(x, permutations=0).z
    assert z.index[z.isna()].tolist() == [7]
