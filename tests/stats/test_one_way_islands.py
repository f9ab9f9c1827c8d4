"""An island is a row without a neighbour, and no other row leaves or is labelled with it."""

import numpy as np
import oracle
import pytest

from geospatw.samples import line

pytestmark = pytest.mark.filterwarnings("ignore::geospatw.errors.IslandWarning")


def linked(links, n):
    w = np.zeros((n, n))
    w[tuple(np.transpose(links))] = 1
    return line(np.random.default_rng(0).random(n)).sw.attach(w), w


def ring_and_road():
    return linked([*((i, (i + 1) % 10) for i in range(10)), (10, 11), (11, 12), (12, 13)], 14)


@pytest.mark.parametrize("name", ["local_moran", "getis_ord", "local_geary"])
@pytest.mark.parametrize("permutations", [None, 0, 99])
def test_only_the_end_of_a_road_is_an_island(name, permutations):
    gdf, _ = ring_and_road()
    options = {"permutations": permutations, "details": True}
    result = getattr(gdf.sw, name)("value", **options)
    assert result.index[result.cluster == "Island"].tolist() == [13]
    assert result.drop(columns=["cluster", "value"]).isna().sum(axis=1).tolist()[:13] == [0] * 13
    assert result.drop(columns=["cluster", "value"]).loc[13].isna().all()


def test_the_island_is_a_neighbour_but_enters_no_correction():
    gdf, w = ring_and_road()
    result = gdf.sw.local_moran("value", permutations=0, correction="bonferroni")
    x = gdf.value.to_numpy()
    assert result.statistic[12] == pytest.approx(
        oracle.local_statistic("local_moran", 12, w[12], x)
    )
    assert result.pvalue_adjusted[:13].tolist() == (13 * result.pvalue[:13]).clip(upper=1).tolist()
    assert gdf.sw.local_join_counts(gdf.index > 10).cluster.tolist()[12:] == [
        "Not significant",
        "Island",
    ]


def test_every_reach_of_a_river_but_the_last_is_tested():
    river, w = linked([(i, i + 1) for i in range(19)], 20)
    result = river.sw.moran("value")
    assert result.statistic == pytest.approx(oracle.statistic("moran", w, river.value.to_numpy()))
    assert (result.n, result.n_islands) == (20, 1)
    assert "20; 1 island kept" in repr(result)
    assert river.sw.correlogram("value", max_lag=3).moran.notna().all()
    assert river.sw.local_moran("value").pvalue.notna().tolist() == [True] * 19 + [False]


def test_an_island_that_no_row_needs_leaves():
    gdf, _ = linked([*((i, (i + 1) % 6) for i in range(6)), (0, 6), (7, 8)], 9)
    assert "8; 1 island left out; 1 island kept" in repr(gdf.sw.moran("value"))
