"""Above 20,000 rows, the global tests cross a few arrangements with a few orders."""

import tracemalloc

import frames
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import geospatw
from geospatw.stats import _permutation
from geospatw.stats._permutation import Draws, Permutable, null_distributions

CALLS = ["moran('x', {})", "geary('x', {})", "general_g('P', {})", "moran('x', other='P', {})"]


@pytest.fixture(scope="module")
def large():
    return frames.scattered("uniform", 20_001).sw.knn(3)


@pytest.fixture
def always_crossed(monkeypatch):
    monkeypatch.setattr(_permutation, "CROSSED_ABOVE", 0)


def null_of(values, count, seed, width):
    """A statistic on a chain whose links differ, so that no two arrangements tie."""

    def statistics(x):
        return ((x[:, 1:] * x[:, :-1]) @ np.sqrt(np.arange(1, len(values))))[None]

    permutable = Permutable(values, statistics, np.array([1e-12]), width, threaded=False)
    return null_distributions([permutable], Draws(count, seed), keep=True)[0]


@pytest.mark.usefixtures("always_crossed")
@pytest.mark.parametrize("count", [1, 2, 7, 12, 96, 97, 100])
@pytest.mark.parametrize("width", [1, 4, 25])
def test_any_count_gives_so_many_distinct_draws(count, width):
    values = np.random.default_rng(0).normal(size=30)
    null = null_of(values, count, 0, width)
    observed = (values[1:] * values[:-1]) @ np.sqrt(np.arange(1, 30))
    assert null.draws.shape == (1, count)
    assert np.diff(np.sort(np.append(null.draws, observed))).min() > 1e-9


@pytest.mark.usefixtures("always_crossed")
@pytest.mark.parametrize("count", [4, 5, 6])  # with the observed cell: 5 and 7 are primes
def test_on_noise_every_rank_is_equally_likely(count):
    rng, trials = np.random.default_rng(0), 1_200
    with geospatw.set_options(threads=1):
        nulls = [null_of(rng.lognormal(size=12), count, seed, 3) for seed in range(trials)]
    ranks = [round(null.pvalues([1], "greater")[0] * (count + 1)) for null in nulls]
    assert_allclose(np.bincount(ranks)[1:] / trials, 1 / (count + 1), atol=0.035)


def test_the_error_is_that_of_plain_shuffles(monkeypatch):
    values = np.random.default_rng(2).normal(size=40)
    p = null_of(values, 49_999, 0, 500).pvalues([1], "greater")[0]
    monkeypatch.setattr(_permutation, "CROSSED_ABOVE", 0)
    with geospatw.set_options(threads=1):
        found = [null_of(values, 210, seed, 16).pvalues([1], "greater")[0] for seed in range(300)]
    assert 0.1 < p < 0.9
    assert abs(np.mean(found) - p) < 0.012
    assert_allclose(np.std(found), (p * (1 - p) / 210) ** 0.5, rtol=0.15)


@pytest.mark.parametrize("call", CALLS)
def test_draws_have_the_exact_moments_on_any_threads(large, call):
    results = []
    for threads in (1, 3):
        with geospatw.set_options(threads=threads):
            results.append(frames.call(large, call.format("permutations=306, seed=0")))
    result = results[0]
    assert_array_equal(result.draws, results[1].draws)
    scores = (result.draws - result.expected) / result.std
    assert_allclose((len(scores), scores.mean(), scores.std()), (306, 0, 1), atol=0.17)
    assert abs(result.pvalue_sim - result.pvalue) < 0.17


@pytest.mark.parametrize("builder", ["knn(3)", "distance_classes(0.05, max_lag=1)"])
def test_tables_agree_with_the_normal_test(large, builder):
    gdf, options = frames.call(large, builder), {"alternative": "less", "permutations": 100}
    table = gdf.sw.join_counts(gdf.P % 2, seed=0, **options)
    assert_allclose(table.pvalue_sim, table.pvalue, atol=0.15)
    listed, alone = (gdf.sw.geary(columns, seed=0, **options) for columns in (["P", "x"], "x"))
    assert_allclose(listed.pvalue_sim, listed.pvalue, atol=0.15)
    assert listed.pvalue_sim["x"] == alone.pvalue_sim


def test_memory_does_not_grow_with_permutations(large):
    peaks = []
    for permutations in (99, 1_999):
        tracemalloc.start()
        with geospatw.set_options(threads=1):
            large.sw.moran("x", permutations=permutations)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 1e6
