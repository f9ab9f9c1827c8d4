"""Corrections for many tests, from counts of p-values that add over partitions."""

from typing import NamedTuple

import numpy as np

from geospatw._support._arrays import run_heads
from geospatw._support._typing import Floats, Ints
from geospatw.stats._options import Options
from geospatw.stats.exact._value_counts import merge_runs

#: On more rows than this, p-values above alpha are rounded up to so many bits before they travel.
#: No cluster depends on them, and their adjusted values stay within 2 ** (1 - bits) of the truth.
EXACT_ROWS, _BITS = 250_000, 16


class PvalueCounts(NamedTuple):
    """Ascending p-values, with the number of rows that have each."""

    values: Floats
    counts: Ints

    @classmethod
    def of(cls, pvalues: Floats, options: Options, rows: int) -> "PvalueCounts":
        """``rows`` is the size of the whole sample."""
        pvalues = pvalues[~np.isnan(pvalues)]
        if options.correction != "fdr":  # only the number of tests matters
            pvalues = np.ones(len(pvalues))
        elif rows > EXACT_ROWS:
            mantissas, exponents = np.frexp(pvalues)
            rounded = np.ldexp(np.ceil(mantissas * 2**_BITS), exponents - _BITS)
            pvalues = np.where(pvalues > options.alpha, rounded, pvalues)
        return cls(*np.unique(pvalues, return_counts=True))

    @classmethod
    def join(cls, parts: "list[PvalueCounts]") -> "PvalueCounts":
        values, counts = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(values, kind="stable")
        return cls(*merge_runs(values[order], counts[order], values[order]))


class Adjustment(NamedTuple):
    """Adjusted p-values as a step function of p."""

    tests: int
    #: The greatest p of each step, and what it becomes under the false discovery rate.
    ends: Floats
    heights: Floats

    @classmethod
    def of(cls, counted: PvalueCounts) -> "Adjustment":
        tests = int(counted.counts.sum())
        falling = (counted.values * tests / np.cumsum(counted.counts))[::-1]
        heights = np.minimum.accumulate(falling)
        steps = run_heads(heights)
        return cls(tests, counted.values[::-1][steps][::-1], heights[steps][::-1])

    def apply(self, pvalues: Floats, options: Options) -> Floats:
        if options.correction == "bonferroni" or not self.tests:
            return np.minimum(pvalues * self.tests, 1.0)
        adjusted = self.heights.take(np.searchsorted(self.ends, pvalues), mode="clip")
        return np.where(np.isnan(pvalues), np.nan, adjusted)
