"""Crude, spatial and Empirical Bayes rates, for events O and a base population P.

The Empirical Bayes estimates are those of Marshall (1991), and the z-score is that of Assunção and
Reis (1999). Both are as GeoDa computes them.
"""

from typing import Any, NamedTuple

import numpy as np

from geospatw._support._arrays import divide
from geospatw._support._typing import Floats
from geospatw.stats._lag import lag, with_exact_matches
from geospatw.weights._graph import Graph


class Totals(NamedTuple):
    """Sums over a set of rows, as scalars or as arrays with one entry per window."""

    rows: Any
    events: Any
    base: Any
    #: Σ P r² for the crude rates r. It gives Σ P (r − μ)² for any μ.
    squares: Any

    @property
    def rate(self) -> Floats:
        return divide(self.events, self.base)

    @property
    def prior_variance(self) -> Floats:
        """The variance of the true rates, a = max(0, Σ P (r − μ)² / Σ P − μ / mean P)."""
        scatter = divide(self.squares, self.base) - self.rate**2
        return np.maximum(scatter - divide(self.rate * self.rows, self.base), 0)


def crude(events: Floats, base: Floats) -> Floats:
    """Return O / P, or NaN for a missing value or a base of 0. All other rates skip NaN rows."""
    return divide(events, base)


def _terms(events: Floats, base: Floats) -> list[Floats]:
    """Return four arrays of each row's terms in the `Totals`, with 0 for a row without a rate."""
    rates = crude(events, base)
    usable = ~np.isnan(rates)
    return [np.where(usable, term, 0.0) for term in (1.0, events, base, events * rates)]


def totals(events: Floats, base: Floats) -> Totals:
    return Totals(*(term.sum() for term in _terms(events, base)))


def window_totals(graph: Graph, events: Floats, base: Floats) -> Totals:
    return Totals(*(graph.pattern @ term + term for term in _terms(events, base)))


def has_uneven_bases(events: Floats, base: Floats) -> bool:
    """Return whether ``base`` varies enough to make the variances of crude rates very unequal.

    A crude rate has the variance a + μ / P. The result is True if the 95th percentile of ``base``
    is over ten times the 5th, unless a exceeds ten times μ / P at the 5th percentile.
    """
    usable = base[~np.isnan(crude(events, base))]
    if not len(usable):
        return False
    small, large = np.percentile(usable, [5, 95])
    if large <= 10 * small:
        return False
    prior = totals(events, base)
    return bool(10 * prior.rate / small > prior.prior_variance)


def excess_risk(events: Floats, base: Floats, prior: Totals) -> Floats:
    return divide(crude(events, base), prior.rate)


def eb_zscore(events: Floats, base: Floats, prior: Totals) -> Floats:
    """Return (r − μ) / √(a + μ / P), for crude rates r and the prior's mean μ and variance a."""
    deviation = np.sqrt(prior.prior_variance + divide(prior.rate, base))
    return divide(crude(events, base) - prior.rate, deviation)


def spatial_rate(graph: Graph, events: Floats, base: Floats, *, weighted: bool) -> Floats:
    """Return Σ ``events`` / Σ ``base`` over each row and its neighbours, ``weighted`` or not."""
    unusable = np.isnan(crude(events, base))
    graph = graph if weighted else Graph(graph.pattern)
    above, below = (
        lag(graph, np.where(unusable, 0.0, x), rowstd=False, diag=True) for x in (events, base)
    )
    return np.where(unusable, np.nan, divide(above, below))


def rate_at_places(graph: Graph, events: Floats, base: Floats, *, weighted: bool) -> Floats:
    """Return `spatial_rate` at places that are not rows, from their neighbours alone."""
    links = with_exact_matches(graph, crude(events, base)).matrix if weighted else graph.pattern
    _, events, base, _ = _terms(events, base)
    return divide(links @ events, links @ base)


def eb_rate(events: Floats, base: Floats, prior: Totals) -> Floats:
    """Return μ + (r − μ) a / (a + μ / P), with the prior's mean μ and variance a."""
    rates, mean, variance = crude(events, base), prior.rate, prior.prior_variance
    trust = divide(variance, variance + divide(mean, base), fill=0.0)
    # The result lies between the rate and the mean. Clipping removes rounding error.
    return np.clip(mean + trust * (rates - mean), np.minimum(rates, mean), np.maximum(rates, mean))


def local_eb_rate(graph: Graph, events: Floats, base: Floats) -> Floats:
    return eb_rate(events, base, window_totals(graph, events, base))
