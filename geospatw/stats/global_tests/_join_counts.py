"""Join counts: the number of neighbouring pairs for each combination of two categories."""

import numpy as np
from scipy.special import gammainc, gammaincc

from geospatw._support._arrays import divide
from geospatw._support._typing import Alternative, Floats, Ints
from geospatw.stats import _pvalues
from geospatw.stats._permutation import TIE_TOLERANCE, Draws, Permutable, null_distributions
from geospatw.stats.global_tests import _moments
from geospatw.stats.global_tests._moments import CenteredSums
from geospatw.stats.global_tests._sample_weights import SampledColumn, SampleWeights

COLUMNS = ("count", "expected", "std", "z", "pvalue", "pvalue_sim")
#: Maximum number of counts in one batch of permutations.
_BATCH_COUNTS = 1_000_000


def join_counts(
    column: SampledColumn, codes: Ints, k: int, alternative: Alternative, draws: Draws | None
) -> Floats:
    """Return a table of `COLUMNS`: a row per pair of ``k`` categories, then one for all unlike.

    The pairs are in the order of ``triu_indices(k)``, and the last row totals the pairs of
    different categories. ``codes`` holds each sample row's category. A count is the Γ / 2 of
    `_moments`, with b = 1 for the counted pairs and 0 otherwise. That gives the moments of nonfree
    sampling (Cliff and Ord 1981).
    """
    weights, n, links = column.weights, column.sums.n, column.sums.of_weights
    pairs = _counted_pairs(np.bincount(codes, minlength=k).astype(float))
    count = _counts(weights, codes[None], k)[:, 0]
    expected = _moments.mean(n, links, pairs) / 2
    std = np.sqrt(_moments.variance(n, links, pairs)) / 2
    z = divide(count - expected, std)

    first, second = np.triu_indices(k)
    signs = np.append(np.where(first == second, 1, -1), -1)
    simulated = np.full(len(z), np.nan)
    if draws:
        order, ordered = weights.for_shuffling
        permutable = Permutable(
            codes[order].astype(np.int32),
            lambda arrangements: _counts(ordered, arrangements, k),
            TIE_TOLERANCE * np.maximum(count, expected),
            min(ordered.batch_size, _BATCH_COUNTS // k**2),
            ordered.threaded,
        )
        [null] = null_distributions([permutable], draws)
        simulated = np.where(std > 0, null.pvalues(signs, alternative), np.nan)
    pvalue = _pvalues.normal(signs * z, alternative)
    return np.column_stack([count, expected, std, z, pvalue, simulated])


def poisson_pvalue(count: float, expected: float) -> float:
    """Return the Poisson P(X ≥ ``count``) if it exceeds ``expected``, or else P(X ≤ ``count``).

    ``count`` need not be an integer.
    """
    return float(gammainc(count, expected) if count > expected else gammaincc(count + 1, expected))


def _counts(weights: SampleWeights, arrangements: Ints, k: int) -> Floats:
    """Return the join counts, with a row per pair of categories and a column per arrangement."""
    first, second = np.triu_indices(k)
    tables = weights.joins(arrangements, k)
    joins = (tables[:, first, second] + tables[:, second, first]) / np.where(first == second, 4, 2)
    return np.vstack([joins.T, joins[:, first != second].sum(axis=1)])


def _counted_pairs(sizes: Floats) -> CenteredSums:
    """Return the centred T0, T1 and T2 of each join count, from the category ``sizes``."""
    n = int(sizes.sum())
    first, second = np.triu_indices(len(sizes))
    a, b, is_like = sizes[first], sizes[second], first == second
    t0 = np.where(is_like, a * (a - 1), 2 * a * b)
    t2 = np.where(is_like, 4 * a * (a - 1) ** 2, 4 * a * b * (a + b))
    t0 = np.append(t0, (sizes * (n - sizes)).sum())
    t2 = np.append(t2, 4 * (sizes * (n - sizes) ** 2).sum())
    return CenteredSums.of(n, t0, 2 * t0, t2)
