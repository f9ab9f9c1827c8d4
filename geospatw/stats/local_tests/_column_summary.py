"""Summary statistics of a column for the local tests, which can be merged across partitions."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from geospatw._support._typing import Floats, Mask

#: A value is an outlier beyond this many standard deviations from the mean.
_OUTLIER_SD = 4
#: A minimum or maximum is an outlier only beside more than this many other rows.
_MIN_REST = 16


class ColumnSummary(NamedTuple):
    """The size, range, total, mean and spread of a column."""

    n: int = 0
    lowest: float = np.inf
    highest: float = -np.inf
    #: ``n_lowest`` and ``n_highest`` count the rows equal to the minimum and to the maximum.
    n_lowest: int = 0
    n_highest: int = 0
    total: float = 0.0
    #: The mean minus the minimum, which avoids cancellation for values such as 1e12 ± 1.
    mean_above: float = 0.0
    #: The root of the sum of squared deviations.
    norm: float = 0.0

    @classmethod
    def of(cls, values: Floats) -> "ColumnSummary":
        if not len(values):
            return cls()
        lowest, highest = values.min(), values.max()
        above, width = values - lowest, highest - lowest or 1.0
        mean_above = above.mean()
        norm = width * math.sqrt((((above - mean_above) / width) ** 2).sum())
        ends = int((values == lowest).sum()), int((values == highest).sum())
        return cls(len(values), lowest, highest, *ends, values.sum(), mean_above, norm)

    @classmethod
    def join(cls, summaries: Iterable["ColumnSummary"]) -> "ColumnSummary":
        """Return the summary of a whole column, from the ``summaries`` of its parts."""
        parts = [part for part in summaries if part.n]
        if not parts:
            return cls()
        lowest, highest = min(part.lowest for part in parts), max(part.highest for part in parts)
        sizes = np.array([part.n for part in parts])
        means = np.array([part.lowest - lowest + part.mean_above for part in parts])
        mean = np.average(means, weights=sizes)
        return cls(
            int(sizes.sum()),
            lowest,
            highest,
            sum(part.n_lowest for part in parts if part.lowest == lowest),
            sum(part.n_highest for part in parts if part.highest == highest),
            math.fsum(part.total for part in parts),
            mean,
            math.hypot(*(part.norm for part in parts), *(np.sqrt(sizes) * (means - mean))),
        )

    @property
    def is_constant(self) -> bool:
        return self.lowest >= self.highest

    @property
    def mean(self) -> float:
        return self.lowest + self.mean_above

    @property
    def std(self) -> float:
        return self.norm / math.sqrt(max(self.n - 1, 1))

    @property
    def sums_to_zero(self) -> bool:
        """Whether the total is 0 within rounding error, as for centred values."""
        return self.lowest < 0 and abs(self.total) <= 1e-9 * self.n * self.std

    def standardized(self, values: Floats) -> Floats:
        """Return z-scores. Deviations within rounding error become exactly 0."""
        centred = values - self.lowest - self.mean_above
        rounding = min(4 * math.ulp(max(-self.lowest, self.highest)), 1e-7 * self.std)
        return np.where(np.abs(centred) <= rounding, 0.0, centred / (self.std or 1.0))

    def is_far(self, values: Floats) -> Mask:
        """Mark the outliers: the values far from the mean, and a minimum or maximum far from all.

        The second rule finds a no-data code that is frequent enough to inflate the deviation.
        """
        is_far = np.abs(values - self.mean) > _OUTLIER_SD * self.std
        for end, count in ((self.lowest, self.n_lowest), (self.highest, self.n_highest)):
            z, rest = (end - self.mean) / (self.norm or 1.0), max(self.n - count, 1)
            # The product is η², the between-group share of the variance, for two groups: the rows
            # equal to `end`, and the rest.
            if max(count, _MIN_REST) < rest and z * z * count * self.n / rest > 0.96:
                is_far |= values == end
        return is_far

    def of_bulk(self, values: Floats) -> "ColumnSummary":
        """Return the summary of ``values``, without the outliers that `is_far` finds."""
        return self.of(values[~self.is_far(values)])

    def is_dominated(self, bulk: "ColumnSummary") -> bool:
        """Return whether outliers dominate the mean and spread. ``bulk`` excludes them."""
        shift = abs(self.mean - bulk.mean)
        return not bulk.is_constant and self.std > 5 * bulk.std and shift > bulk.std / 4

    def all_others_equal(self, values: Floats) -> Mask:
        """Return a mask of the lone value, if any, in an otherwise constant column."""
        lone_high = (self.n_lowest == self.n - 1) & (values == self.highest)
        lone_low = (self.n_highest == self.n - 1) & (values == self.lowest)
        return np.asarray(lone_high | lone_low)
