"""Tests of autocorrelation, whose samples, sums and corrections span the partitions."""

import numpy as np
import pytest
from partitioned import assert_agree, assert_same, on_a_line, split, with_values

import geospatw
from geospatw.dask.reductions import _corrections
from geospatw.errors import InputError, StatisticWarning


@pytest.mark.parametrize("step", [1, 2, 7])
def test_an_island_stays_for_a_row_of_another_partition(step):
    # Each point's nearest is the one before it, so the missing first value makes one island.
    x = np.r_[np.cumsum(np.arange(14)), 1000 + np.array([0, 1, 3, 10, 11, 13])]
    frame = on_a_line(x, z=np.r_[np.nan, np.random.default_rng(0).normal(size=19)], y=x % 7)
    result = split(frame, range(step, 20, step)).sw.knn(1).sw.moran("z")
    assert (result.n, result.n_islands) == (19, 1)
    calls = lambda sw: sw.geary(["y", "z"]), lambda sw: sw.getis_ord(["z", "y"], permutations="all")
    assert_agree(frame, range(step, 20, step), lambda sw: sw.knn(1), *calls)


def test_an_island_leaves_if_its_rows_have_other_neighbours():
    # Row 2 chooses the two missing rows. Row 3 chooses it, and row 4 too.
    x = np.array([0, 0.1, 0.3, 2, 3.8, 4.5, 5.3, 6.3, 7.5, 8.9])
    frame = on_a_line(x, z=np.r_[np.nan, np.nan, np.random.default_rng(0).normal(size=8)])
    assert (frame.sw.knn(2).sw.moran("z").n, frame.sw.knn(2).sw.moran("z").n_islands) == (7, 1)
    calls = lambda sw: sw.moran("z"), lambda sw: sw.local_moran("z", permutations="all")
    assert_agree(frame, [3, 6], lambda sw: sw.knn(2), *calls)


def test_rare_values_and_outliers_warn_as_in_memory():
    cells = geospatw.samples.grid(30, 30)
    cells["rare"] = cells.index.isin([299, 329]).astype(float)
    cells["ramp"] = cells["value"] % 30
    cells["coded"] = cells["value"].mask(cells.index == 17, -1e7)
    lazy = split(cells, [300, 600]).sw.queen()
    with pytest.warns(StatisticWarning, match=r"about p = 0.00\d+ .*compute.*skew=True"):
        lazy.sw.moran("rare")
    with pytest.warns(StatisticWarning, match=r"in 1 row, as far out as -1e\+07, dominate"):
        lazy.sw.local_moran("coded", permutations=0)
    with pytest.raises(InputError, match=r"skew=.*ddf.compute"):
        lazy.sw.moran("rare", skew=True)
    adjusted = lambda sw: sw.geary(["value", "ramp"], correction="fdr")  # noqa: E731
    assert_agree(cells, [300, 600], lambda sw: sw.queen(), adjusted)
    # Dask's warning counts the outliers, and that of memory names their rows.
    with pytest.warns(StatisticWarning, match="Extreme values in 1 row,"):
        found = lazy.sw.geary(["value", "coded"], correction="fdr")
    with pytest.warns(StatisticWarning, match="Extreme values in row 17,"):
        expected = cells.sw.queen().sw.geary(["value", "coded"], correction="fdr")
    assert_same(found, expected)


@pytest.mark.parametrize("column", ["same", "none", "x"])
def test_local_tests_of_constant_missing_and_negative_values(column):
    frame = with_values(geospatw.samples.counties(40)).assign(same=0.1, none=np.nan)
    call = lambda sw: sw.getis_ord(column, permutations="all", correction="fdr")  # noqa: E731
    assert_agree(frame, [0, 15], lambda sw: sw.queen(), call)


def test_rounding_the_large_pvalues_changes_no_cluster(monkeypatch):
    monkeypatch.setattr(_corrections, "EXACT_ROWS", 0)
    sales = geospatw.samples.sales(1_000)
    sales = sales.iloc[np.argsort(sales.geometry.x)]
    found, expected = (
        each.sw.knn(6).sw.getis_ord("price", permutations=0, correction="fdr")
        for each in (split(sales, range(100, 1_000, 100)), sales)
    )
    found, significant = found.compute(), expected["pvalue_adjusted"] <= 0.05
    assert 0 < significant.sum() < 1_000
    assert found["cluster"].equals(expected["cluster"])
    ratio = found["pvalue_adjusted"] / expected["pvalue_adjusted"]
    assert ratio[significant].to_numpy() == pytest.approx(1, rel=1e-9)
    assert 1e-9 < (ratio - 1).abs().max() < 2**-15


@pytest.mark.parametrize(("correction", "count"), [(None, 840), ("fdr", 149), ("bonferroni", 7)])
def test_clusters_of_homicides_in_us_counties(published, correction, count):
    counties = published("NAT")[["HR90", "geometry"]]
    counties = counties.iloc[np.argsort(counties.hilbert_distance())]
    local = split(counties, [1_000, 2_000]).sw.queen().sw.local_moran("HR90", correction=correction)
    assert (local["cluster"] != "Not significant").sum().compute() == count


def test_the_default_of_memory_stands_for_all_permutations():
    lazy = split(geospatw.samples.grid(5, 5), [10]).sw.queen()
    assert lazy.sw.local_moran("value", permutations=None).compute().attrs["method"] == "exact"


@pytest.mark.parametrize("name", ["moran", "geary"])
def test_the_estimate_of_skewness_comes_near_the_exact_one(name):
    cells = geospatw.samples.grid(30, 30).sw.rook()
    cells["x"] = np.where(cells.index.isin([10, 11]), -9, 0)
    exact = getattr(cells.sw, name)("x", rowstd=False, skew=True).pvalue
    with pytest.warns(StatisticWarning) as caught:
        getattr(split(cells.sw.detach(), [100, 600]).sw.rook().sw, name)("x", rowstd=False)
    figure = str(caught[0].message).partition("about p = ")[2].split()[0]
    assert float(figure) == pytest.approx(exact, rel=0.15)
