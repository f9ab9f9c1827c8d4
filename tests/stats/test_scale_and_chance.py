"""Memory, the link guard, seeds, threads, and error rates on noise."""

import subprocess
import sys
import tracemalloc

import frames
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import geospatw
from geospatw.errors import InputError, TooManyLinksError

linux = pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's memory accounts")


def peak_megabytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@linux
def test_too_many_links_are_refused_under_a_memory_cap():
    script = """
import resource
import numpy as np, geopandas, geospatw
resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9,) * 2)
geospatw.set_options(threads=2)
cells = geospatw.samples.grid(320, 320).assign(all=1)
spot = cells.set_geometry([cells.centroid[0]] * len(cells))
xy = np.random.default_rng(0).random((2, 300_000))
scatter = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(*xy))
for call in (
    lambda: cells.sw.band(100),
    lambda: cells.sw.kernel(bandwidth=1e6),
    lambda: cells.sw.knn(50_000),
    lambda: cells.sw.queen(60, cumulative=True),
    lambda: cells.sw.blocks("all"),
    lambda: scatter.sw.knn(16).sw.higher_order(100),
    lambda: cells.sw.pareto().sw.lag("value"),
    lambda: cells.sw.distance_classes(80).sw.weights,
    lambda: spot.sw.band(),
    lambda: spot.sw.knn(1, ties="all"),
    lambda: spot.sw.delaunay(),
):
    try:
        call()
    except geospatw.errors.TooManyLinksError as error:
        print(error)
"""
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    messages = run.stdout.splitlines()
    assert len(messages) == 11, run.stderr
    assert all("about" in message and "max_links=200,000,000" in message for message in messages)
    assert "unit" in messages[0]
    assert "10,485,657,600 links" in messages[4]


@pytest.mark.parametrize(
    "builder",
    [
        "band(3)",
        "queen()",
        "queen(2)",
        "knn(4, symmetric=True)",
        "pareto(distance=2)",
        "delaunay()",
    ],
)
def test_the_limit_is_exact(builder):
    def build():
        return frames.call(geospatw.samples.grid(40, 40), f"{builder}.sw.weights")

    links = build().sparse.nnz
    with geospatw.set_options(max_links=links):
        assert build().sparse.nnz == links
    with geospatw.set_options(max_links=links - 1), pytest.raises(TooManyLinksError):
        build()


def test_statistics_on_all_pairs_need_no_matrix():
    gdf = frames.scattered("uniform", 500)
    with geospatw.set_options(max_links=1):
        assert gdf.sw.pareto().sw.geary("x", permutations=9).n == 500
        assert gdf.sw.distance_classes().sw.correlogram("x", rowstd=True).pairs.sum() > 10_000
        assert "pareto" in repr(gdf.sw.pareto().sw)


def test_options_are_checked_and_restored():
    before = repr(geospatw.set_options())
    with pytest.raises(ZeroDivisionError), geospatw.set_options(threads=7, progress=False):
        1 / 0  # noqa: B018
    with pytest.raises(InputError, match="threads must be a whole number of at least 1"):
        geospatw.set_options(max_links=5, threads=0)
    assert repr(geospatw.set_options()) == before


@pytest.mark.parametrize("name", ["moran", "local_moran", "local_geary"])
def test_memory_does_not_grow_with_permutations(name):
    test = getattr(frames.scattered("uniform", 3_000).sw.knn(6).sw, name)
    with geospatw.set_options(threads=2):
        few, many = (peak_megabytes(lambda p=p: test("x", permutations=p)) for p in (99, 9_999))
    assert many < few + 10


def test_pairs_of_100_000_points_are_never_all_held():
    gdf = frames.scattered("uniform", 100_000).sw.distance_classes(0.05)
    tables = []
    assert (
        peak_megabytes(lambda: tables.extend([gdf.sw.correlogram("x"), gdf.sw.variogram("x")]))
        < 250
    )
    assert tables[0].pairs.sum() > 40_000_000
    assert tables[0].pairs.equals(tables[1].pairs)


@pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")
@pytest.mark.parametrize(
    "call",
    [
        "knn(6).sw.moran(['x'], permutations=199, seed=7)",
        "kernel().sw.local_moran('x', permutations=199, seed=7)",
        "band(0.2).sw.local_geary('x', permutations=199, seed=np.random.default_rng(7))",
        "distance_classes(0.3, max_lag=2).sw.correlogram('x', permutations=9, seed=7)",
        "distance_classes(0.3).sw.variogram('x', directions=2)",
    ],
)
def test_threads_change_no_bit_and_numpys_own_state_is_untouched(call):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    results = []
    for threads in (1, 2, 5):
        with geospatw.set_options(threads=threads):
            results.append(frames.call(frames.scattered("uniform", 4_000), call))
        assert_frame_equal(results[0], results[-1], check_exact=True)
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


def test_an_unseeded_result_can_be_repeated():
    gdf = frames.scattered("uniform").sw.knn(3)
    first = gdf.sw.moran("x", permutations=999)
    assert gdf.sw.moran("x", permutations=999, seed=first.seed) == first


@pytest.mark.parametrize("noise", ["normal", "lognormal"])
class TestNoise:
    @pytest.mark.filterwarnings("ignore:Extreme values")  # in a few of the 1,000 skewed columns
    def test_global_tests_reject_5_percent(self, noise):
        gdf = frames.scattered("uniform", 100).sw.knn(5)
        columns = pd.DataFrame(getattr(np.random.default_rng(0), noise)(size=(100, 1_000)))
        for test in (gdf.sw.moran, gdf.sw.geary):
            pvalues = test(columns, permutations=199, seed=1)[["pvalue", "pvalue_sim"]]
            assert (pvalues <= 0.05).mean().between(0.03, 0.07).all()
            assert 0.015 < (test(columns, skew=True).pvalue <= 0.05).mean() < 0.07

    @pytest.mark.parametrize("name", ["local_moran", "local_geary", "getis_ord"])
    @pytest.mark.parametrize("builder", ["knn", "kernel"])
    def test_local_tests_reject_5_percent(self, noise, name, builder):
        gdf = getattr(frames.scattered("uniform", 8_000).sw, builder)(k=6)
        values = getattr(np.random.default_rng(1), noise)(size=8_000) + 10
        result = getattr(gdf.sw, name)(values, permutations=1_999, seed=2)
        assert 0.035 < (result.pvalue <= 0.05).mean() < 0.065
