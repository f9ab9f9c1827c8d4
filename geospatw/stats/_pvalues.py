"""P-values from tail probabilities, and corrections for multiple tests."""

from typing import Any, Literal

import numpy as np
from scipy.special import gammainc, gammaincc, ndtr

from geospatw._support._typing import Alternative, Floats

Correction = Literal["fdr", "bonferroni"]


def combine(greater: Any, less: Any, alternative: Alternative) -> Any:
    """Return the p-value of an alternative, from the upper and lower tail probabilities."""
    if alternative in ("greater", "less"):
        return greater if alternative == "greater" else less
    smaller = np.minimum(greater, less)
    return smaller if alternative == "folded" else np.minimum(2 * smaller, 1.0)


def normal(score: Any, alternative: Alternative) -> Any:
    """Return the normal p-value of the z-score ``score``, signed like the autocorrelation."""
    return combine(ndtr(-score), ndtr(score), alternative)


def skewed(score: Any, skewness: Any, alternative: Alternative) -> Any:
    """Return the p-value of the z-score ``score``, corrected for the statistic's ``skewness``.

    Each tail is the larger of the Pearson type III tail and the normal one, since the Pearson
    distribution is bounded on one side.
    """
    # Pearson type III is a gamma distribution, mirrored if the skewness is negative.
    root = 2 / np.maximum(np.abs(skewness), 1e-5)
    is_mirrored = np.less(skewness, 0)
    x = np.maximum(root * (root + np.where(is_mirrored, -score, score)), 0)
    long, short = gammaincc(root**2, x), gammainc(root**2, x)
    above, below = np.where(is_mirrored, [short, long], [long, short])
    return combine(np.maximum(above, ndtr(-score)), np.maximum(below, ndtr(score)), alternative)


def simulated(greater: Any, less: Any, permutations: int, alternative: Alternative) -> Any:
    """Return the permutation p-value, from the counts of draws in each tail.

    The data count as one more draw, so each tail is (1 + count) / (1 + permutations) (Hope 1968).
    """
    return combine((1 + greater) / (1 + permutations), (1 + less) / (1 + permutations), alternative)


def adjust(pvalues: Floats, correction: Correction) -> Floats:
    """Adjust ``pvalues`` by Bonferroni, or by Benjamini and Hochberg (1995), ignoring NaN."""
    tested = ~np.isnan(pvalues)
    if correction == "bonferroni" or not tested.any():
        return np.minimum(pvalues * tested.sum(), 1.0)
    from scipy.stats import false_discovery_control  # scipy.stats takes half a second to import

    adjusted = pvalues.copy()
    adjusted[tested] = false_discovery_control(pvalues[tested])
    return adjusted
