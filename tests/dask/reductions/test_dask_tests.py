"""Tests of autocorrelation, whose samples, sums and corrections span the partitions."""

import numpy as np
import pytest
from partitioned import assert_agree, on_a_line, split, with_values

import geospatw
from geospatw.dask.reductions import _corrections


def test_islands_are_dropped_along_a_chain_through_all_partitions():
    # Each point's nearest is the one before it, so the missing first value unravels the chain.
    x = np.r_[np.cumsum(np.arange(14)), 1000 + np.array([0, 1, 3, 10, 11, 13])]
    frame = on_a_line(x, z=np.r_[np.nan, np.random.default_rng(0).normal(size=19)])
    assert frame.sw.knn(1).sw.moran("z").n_islands == 13
    assert_agree(frame, range(2, 20, 2), lambda sw: sw.knn(1), lambda sw: sw.moran("z"))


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
