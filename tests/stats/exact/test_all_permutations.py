"""Tails over all permutations, against enumeration, exact counting and many draws."""

import math
import pickle
from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array
from scipy.stats import hypergeom

from geospatw.stats._permutation import Draws
from geospatw.stats.exact import _value_counts
from geospatw.stats.exact._distribution import ExactDistribution
from geospatw.stats.exact._value_counts import ValueCounts
from geospatw.stats.local_tests._conditional import conditional_tails


def values_of(kind, n, seed=0):
    rng = np.random.default_rng(seed)
    z, counts, chance = rng.normal(size=n), rng.poisson(2, n).astype(float), rng.random(n)
    return {
        "normal": z,
        "counts": counts,
        "large counts": np.rint(1000 * np.exp(z)),
        "counts and an outlier": np.append(counts[1:], 1e9),
        "skewed": np.exp(4 * z),
        "two long tails": rng.standard_cauchy(n),
        "mostly zeros": np.where(chance < 0.8, 0, np.exp(z)),
        "an outlier": np.append(z[1:] + 5, 5e6),
        "outliers on both sides": np.append(z[3:], [1e6, -2e6, 3.3e6]),
        "a code for missing": np.where(chance < 0.1, -99_999, z),
        "logs of counts": np.log1p(counts),
        "filled with a mean": np.where(chance < 0.1, 2.03451231, counts),
    }[kind]


WHOLE = ["counts", "large counts", "counts and an outlier"]
OTHERS = ["normal", "skewed", "two long tails", "mostly zeros", "an outlier"]
OTHERS += ["outliers on both sides", "a code for missing"]
TIED = ["logs of counts", "filled with a mean"]


def links_for(x, sizes, seed=0):
    """Random neighbours for the first rows. Some lean to high or low values, to reach the tails."""
    rng, n = np.random.default_rng(seed), len(x)
    ranks, chosen = np.argsort(np.argsort(x)) / n, []
    for row, k in enumerate(sizes):
        liking = rng.gumbel(size=n) + ranks * rng.normal() * 10 / min(k, n - k) ** 0.5
        liking[row] = -np.inf
        chosen.append(np.argsort(-liking)[:k])
    parts = np.ones(sum(sizes)), np.concatenate(chosen), np.append(0, np.cumsum(sizes))
    return csr_array(parts, shape=(len(sizes), n))


def tails(x, links):
    found = ExactDistribution(ValueCounts.of(x)).tails(x[: links.shape[0]], links, x)
    assert not found.inexact.any()
    return np.array(found[:2])


def sums_by_size(values, most):
    sums = [np.zeros(1)] + [np.zeros(0)] * most
    for value in values:
        sums[1:] = [np.append(sums[k], sums[k - 1] + value) for k in range(1, most + 1)]
    return sums


def enumerated(x, links):
    """Every set of other rows, as a subset of one half of them and a subset of the other."""
    found = np.zeros((2, links.shape[0]))
    for row, neighbors in enumerate(np.split(links.indices, links.indptr[1:-1])):
        k, others, observed = len(neighbors), np.delete(x, row), x[neighbors].sum()
        margin = 1e-14 * np.abs(x[neighbors]).sum()
        halves = sums_by_size(others[::2], k), sums_by_size(others[1::2], k)[::-1]
        for first, second in zip(*halves, strict=True):
            second = np.sort(second)
            found[0, row] += (len(second) - second.searchsorted(observed - margin - first)).sum()
            found[1, row] += second.searchsorted(observed + margin - first, side="right").sum()
        found[:, row] /= math.comb(len(others), k)
    return found


def counted(x, links):
    """For small whole numbers: the ways to reach each sum, built up row by row."""
    found = []
    for row, neighbors in enumerate(np.split(links.indices, links.indptr[1:-1])):
        k, observed = len(neighbors), int(x[neighbors].sum())
        ways = np.zeros((k + 1, int(x.sum()) + 1))
        ways[0, 0] = 1
        for value in np.delete(x, row).astype(int):
            ways[1:, value:] += ways[:-1, : ways.shape[1] - value].copy()
        found.append(np.array([ways[k, observed:].sum(), ways[k, : observed + 1].sum()]))
        found[-1] /= ways[k].sum()
    return np.transpose(found)


@pytest.mark.parametrize("kind", WHOLE + OTHERS + TIED)
def test_a_small_frame_equals_enumeration_for_every_k(kind):
    x = values_of(kind, 16)
    links = links_for(x, [*range(1, 16), 8])
    assert_allclose(tails(x, links), enumerated(x, links), atol=1e-12, rtol=0)


@pytest.mark.parametrize("kind", WHOLE)
def test_whole_numbers_are_exact_also_in_another_unit(kind):
    x = values_of(kind, 27)
    links = links_for(x, range(1, 27))
    expected = enumerated(x, links)
    assert_allclose(tails(x, links), expected, atol=1e-9, rtol=0)
    assert_allclose(tails(x / 10 + 1e6, links), expected, atol=1e-9, rtol=0)


def test_whole_numbers_are_exact_with_hundreds_of_neighbours():
    x = values_of("counts", 281)
    links = links_for(x, [3, 40, 139, 140, 141, 170, 275])
    assert_allclose(tails(x, links), counted(x, links), atol=1e-11, rtol=0)


@pytest.mark.parametrize("kind", OTHERS + TIED)
def test_other_values_are_within_2_percent_of_enumeration(kind):
    x = values_of(kind, 50)
    links = links_for(x, [5] * 30)
    assert_allclose(tails(x, links), enumerated(x, links), rtol=0.02)


@pytest.mark.parametrize("kind", OTHERS)
def test_so_they_are_with_most_of_the_map_as_neighbours(kind):
    x = values_of(kind, 27)
    links = links_for(x, range(8, 24))
    assert_allclose(tails(x, links), enumerated(x, links), rtol=0.02, atol=2e-8)


def test_rare_tails_with_many_neighbours_are_within_2_percent():
    # A shift of about 1e-9 hides that these are whole numbers.
    whole = np.rint(4 * np.exp(values_of("normal", 150)))
    x = np.where(whole == whole.max(), whole + np.pi * 1e-9, whole)
    links = links_for(x, [60] * 12, seed=3)
    expected = counted(whole, links)
    assert expected.min() < 1e-5
    assert_allclose(tails(x, links), expected, rtol=0.02, atol=2e-8)


@pytest.mark.parametrize(("kind", "k"), [("skewed", 5), ("mostly zeros", 4), ("an outlier", 8)])
def test_against_999_999_draws(kind, k):
    x = values_of(kind, 200)
    links, draws = links_for(x, [k] * 200), 999_999
    expected = tails(x, links)
    scaled = x / np.median(np.abs(x[x != 0]))  # in this unit the draws' margin for ties is harmless
    found = conditional_tails(links, scaled[None], Draws(draws, 1), squared=False) / draws
    error = np.sqrt(expected * (1 - expected) / draws) + 1 / draws
    assert (np.abs(found - expected) < 4.5 * error + 0.005 * expected).all()


def test_two_values_give_hypergeometric_tails_however_small():
    x = np.where(values_of("normal", 900) > 0.8, 7.5, -1.0)
    links = links_for(x, [1, 6, 50, 300, 450, 880, 899] * 6)
    k, hits, marked = np.diff(links.indptr), links @ (x > 0), (x > 0).sum() - (x[:42] > 0)
    expected = hypergeom.sf(hits - 1, 899, marked, k), hypergeom.cdf(hits, 899, marked, k)
    assert_allclose(tails(x, links), expected, rtol=1e-9)


@pytest.mark.parametrize("kind", ["normal", "an outlier", "counts"])
def test_order_scale_and_offset_change_nothing(kind):
    x = values_of(kind, 300)
    links = links_for(x, [4, 7, 12] * 100)
    expected, order = tails(x, links), np.random.default_rng(0).permutation(300)
    assert_array_equal(tails(x[order], links[order][:, order]), expected[:, order])
    assert_allclose(tails(x * 0.37 + 100, links), expected, atol=1e-12, rtol=0)
    assert_allclose(tails(-3 * x, links)[::-1], expected, atol=1e-12, rtol=0)


def test_values_that_differ_by_rounding_tie():
    tenths = np.random.default_rng(0).integers(0, 4, (2, 18))
    x = (450 + tenths[0]) / 10 - (450 - tenths[1]) / 10
    assert len(set(x)) > len(set(tenths.sum(axis=0)))
    links = links_for(x, [3] * 18)
    assert_allclose(tails(x, links), enumerated(tenths.sum(axis=0) * 1.0, links), atol=1e-12)


@pytest.mark.parametrize("code", [1e20, -3.4e38])
@pytest.mark.parametrize(("kind", "n"), [("counts", 12), ("counts", 200), ("normal", 200)])
def test_a_huge_code_for_no_data_does_not_drown_the_other_values(code, kind, n):
    x = values_of(kind, n)
    huge, large = np.append(x[1:], code), np.append(x[1:], np.sign(code) * 1e4)
    links = links_for(large, [6] * n)
    assert_allclose(tails(huge, links), tails(large, links), rtol=0.02, atol=2e-8)


def test_every_row_is_accurate_or_said_to_be_coarse():
    x = np.arange(44) % 3 + 1e-9 * values_of("normal", 44)
    links = links_for(x, [6] * 12)
    found = ExactDistribution(ValueCounts.of(x)).tails(x[:12], links, x)
    accurate = np.isclose(found[:2], enumerated(x, links), rtol=0.02, atol=0).all(axis=0)
    assert not accurate.all()
    assert (accurate | found.inexact).all()


@pytest.mark.parametrize("kind", ["normal", "an outlier", "mostly zeros", "counts"])
def test_partitions_give_the_tails_of_the_whole_also_when_binned(kind, monkeypatch):
    x = values_of(kind, 40_000)
    links = links_for(x, [3, 6, 6, 12] * 5)
    unbinned = tails(x, links)
    monkeypatch.setattr(_value_counts, "MAX_VALUES", 2**15)
    whole = ValueCounts.of(x)
    assert len(whole.values) <= 2**15
    parts = [ValueCounts.of(part, whole.extent) for part in np.split(x, [0, 10, 36_000])]
    for added in (reduce(ValueCounts.__add__, parts), reduce(ValueCounts.__add__, parts[::-1])):
        assert_array_equal([added.values, added.counts], [whole.values, whole.counts])
    null = pickle.loads(pickle.dumps(ExactDistribution(added)))
    found = [null.tails(x[rows], links[rows], x)[:2] for rows in np.split(np.arange(20), [1, 7])]
    assert_allclose(np.hstack(found), tails(x, links), atol=1e-12, rtol=0)
    assert_allclose(np.hstack(found), unbinned, rtol=0.02, atol=2e-8)
