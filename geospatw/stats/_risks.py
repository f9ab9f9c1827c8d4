"""Relative risks: observed counts O against expected counts E, under a Poisson model."""

import math

import numpy as np
from scipy.special import gammainc, gammaincc, gammaincinv

from geospatw._support._arrays import divide
from geospatw._support._typing import Floats
from geospatw.stats import _pvalues

#: The labels of a row whose risk is significantly above or below 1.
RISK_CLUSTERS = ("High", "Low")


def expected_counts(events: Floats, bases: Floats) -> Floats:
    """Return each row's E = Σ_s P_s (Σ O_s / Σ P_s), by indirect standardisation.

    ``events`` and ``bases`` are strata × rows. A row with a missing value or with E = 0 gets NaN,
    and is left out of the sums.
    """
    usable = ~np.isnan(events + bases).any(axis=0)
    # Leaving out a row changes the rates, so repeat until every remaining row has E > 0.
    while True:
        rates = divide(events[:, usable].sum(axis=1), bases[:, usable].sum(axis=1), fill=0.0)
        expected = np.where(usable, rates @ bases, np.nan)
        if not (expected == 0).any():
            return expected
        usable = expected > 0


def poisson_test(observed: Floats, expected: Floats, alpha: float) -> dict[str, Floats]:
    """Return O / E, its exact interval at level 1 − ``alpha`` (Garwood 1936), and a two-sided p."""
    is_zero = observed == 0
    at_least = np.where(is_zero, 1.0, gammainc(observed, expected))
    return {
        "ratio": observed / expected,
        "lower": np.where(is_zero, 0.0, gammaincinv(observed, alpha / 2)) / expected,
        "upper": gammaincinv(observed + 1, 1 - alpha / 2) / expected,
        "pvalue": _pvalues.combine(at_least, gammaincc(observed + 1, expected), "two-sided"),
    }


def constant_risk_z(observed: Floats, expected: Floats) -> float:
    """Return the z of Potthoff and Whittinghill's (1966) test that all rows have the same risk.

    With N = Σ O, and E scaled to sum to N::

        z = (N Σ O (O − 1) / E − N (N − 1)) / √(2 (n − 1) N (N − 1))

    Rows with NaN are skipped. The result is NaN for fewer than 2 rows or 2 events.
    """
    n, total = np.count_nonzero(expected > 0), np.nansum(observed)
    if n < 2 or total < 2:
        return math.nan
    statistic = np.nansum(expected) * np.nansum(observed * (observed - 1) / expected)
    return float((statistic - total * (total - 1)) / math.sqrt(2 * (n - 1) * total * (total - 1)))
