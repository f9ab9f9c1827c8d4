"""Multiple-test corrections, from counts of p-values that can be merged across partitions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geospatw._support._typing import Floats, Ints
from geospatw.stats._options import Options
from geospatw.stats.exact._value_counts import merge_runs

#: Above ``EXACT_ROWS`` rows, each p above alpha is rounded up to ``_PVALUE_BITS`` bits, so that
#: fewer distinct values are sent. No label changes, and the relative error of an adjusted p is at
#: most 2 ** (1 - bits).
EXACT_ROWS, _PVALUE_BITS = 250_000, 16


class PvalueCounts(NamedTuple):
    """Ascending p-values, with the number of rows that have each."""

    values: Floats
    counts: Ints
    #: How many of the rows have a p-value that may be off by more than 2%.
    n_inexact: int

    @classmethod
    def of(cls, pvalues: Floats, options: Options, rows: int, n_inexact: int) -> "PvalueCounts":
        """Count one partition's p-values. ``rows`` is the size of the whole sample."""
        pvalues = pvalues[~np.isnan(pvalues)]
        if options.correction != "fdr":  # only the number of tests matters
            pvalues = np.ones(len(pvalues))
        elif rows > EXACT_ROWS:
            mantissas, exponents = np.frexp(pvalues)
            rounded = np.ldexp(np.ceil(mantissas * 2**_PVALUE_BITS), exponents - _PVALUE_BITS)
            pvalues = np.where(pvalues > options.alpha, rounded, pvalues)
        values, counts = np.unique(pvalues, return_counts=True)
        return cls(values, counts, n_inexact)

    @classmethod
    def join(cls, parts: "Sequence[PvalueCounts]") -> "PvalueCounts":
        *arrays, n_inexact = zip(*parts, strict=True)
        values, counts = map(np.concatenate, arrays)
        order = np.argsort(values, kind="stable")
        return cls(*merge_runs(values[order], counts[order], values[order]), sum(n_inexact))


class Adjustment(NamedTuple):
    """Adjusted p-values as a step function of p."""

    tests: int
    #: The largest raw p-value of each step.
    ends: Floats
    #: The FDR-adjusted p-value of each step.
    heights: Floats
    n_inexact: int

    @classmethod
    def of(cls, counted: PvalueCounts) -> "Adjustment":
        """Compute the steps of Benjamini and Hochberg's (1995) adjustment from ``counted``."""
        tests = int(counted.counts.sum())
        ratios = counted.values * tests / np.cumsum(counted.counts)
        heights = np.minimum.accumulate(ratios[::-1])[::-1]
        is_end = np.diff(heights, append=np.inf) > 0
        return cls(tests, counted.values[is_end], heights[is_end], counted.n_inexact)

    def apply(self, pvalues: Floats, options: Options) -> Floats:
        if options.correction == "bonferroni" or not self.tests:
            return np.minimum(pvalues * self.tests, 1.0)
        adjusted = self.heights.take(np.searchsorted(self.ends, pvalues), mode="clip")
        return np.where(np.isnan(pvalues), np.nan, adjusted)
