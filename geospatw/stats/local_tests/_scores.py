"""The formulas of the local statistics, with their moments under conditional permutation."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geospatw._support._arrays import divide
from geospatw._support._typing import Floats, Ints
from geospatw.stats.local_tests._column_summary import ColumnSummary
from geospatw.weights import _sparse

_VANISHING = 1e-12


@dataclass(frozen=True, eq=False)
class LocalData:
    """The rows of a sample. For Moran and for Getis and Ord's G, a part of them will do."""

    #: One column, or several. Of two, the first is the row's and the last is its neighbours'.
    columns: list[Floats]
    #: Of each column in the whole sample.
    summaries: list[ColumnSummary]
    matrix: csr_array
    #: Each row's weight on itself, for Gi*.
    own: Floats | None = None

    @property
    def n(self) -> int:
        return self.summaries[0].n

    @property
    def has_constant(self) -> bool:
        return any(summary.is_constant for summary in self.summaries)

    @cached_property
    def standardized(self) -> list[Floats]:
        pairs = zip(self.summaries, self.columns, strict=True)
        return [summary.standardized(values) for summary, values in pairs]

    @cached_property
    def points(self) -> Floats:
        """Columns × rows, scaled so that a squared distance is the mean of the columns' squares."""
        return np.asarray(np.stack(self.standardized) / np.sqrt(len(self.columns)))


class Scores(NamedTuple):
    statistic: Floats
    z: Floats
    #: The cluster that a row joins if it is significant, as a position among the statistic's.
    cluster: Ints
    #: +1 where a larger sum over the neighbours counts as "greater", -1 where a smaller one does.
    direction: Floats


def moran(data: LocalData) -> Scores:
    s, lagged = data.standardized[0], data.matrix @ data.standardized[-1]
    z = np.where(s == 0, np.nan, np.sign(s) * _lag_score(data, lagged))
    quadrant = np.where(s > 0, np.where(lagged > 0, 0, 3), np.where(lagged > 0, 2, 1))
    return Scores(s * lagged, z, quadrant, np.sign(s))


def geary(data: LocalData) -> Scores:
    s, lagged = data.standardized[0], data.matrix @ data.standardized[0]
    alike = np.select([(s > 0) & (lagged > 0), (s < 0) & (lagged < 0)], [0, 1], 2)
    return joint_geary(data)._replace(cluster=alike)


def joint_geary(data: LocalData) -> Scores:
    points, matrix, n = data.points, data.matrix, data.n
    counts, distances = np.diff(matrix.indptr), np.zeros(matrix.nnz)
    for column in points:
        distances += (np.repeat(column, counts) - column[matrix.indices]) ** 2
    statistic = _sparse.row_sums(_sparse.with_values(matrix, matrix.data * distances))

    # The sums of |a − b|² and of its square over all rows b, which add up to 0 in each column.
    norms = (points**2).sum(axis=0)
    first = n * norms + norms.sum()
    products = ((points @ points.T @ points) * points).sum(axis=0)
    second = n * norms**2 + 2 * norms * norms.sum() + norms @ norms
    second += 4 * (products - points @ norms @ points)
    z = _score(data, statistic, first / (n - 1), second / (n - 1))
    pairs = zip(data.summaries, data.columns, strict=True)
    z[np.all([summary.all_others_equal(values) for summary, values in pairs], axis=0)] = np.nan
    return Scores(statistic, z, np.zeros(n, dtype=int), np.full(n, -1.0))


def getis_ord(data: LocalData) -> Scores:
    [x], [s], [summary] = data.columns, data.standardized, data.summaries
    matrix, own, n = data.matrix, data.own, data.n
    total = np.nan if summary.sums_to_zero else summary.total
    if own is None:
        statistic = divide(matrix @ x, total - x)
        z = _lag_score(data, matrix @ s)
    else:
        statistic = divide(matrix @ x + own * x, total)
        sums = _sparse.row_sums(matrix) + own
        squares = _sparse.row_sums(_sparse.with_values(matrix, matrix.data**2)) + own**2
        z = divide(matrix @ s + own * s, np.sqrt(_positive(n * squares, sums**2) / n))
    return Scores(statistic, z, np.where(z > 0, 0, 1), np.ones(len(x)))


def joined_rows(data: LocalData) -> tuple[Floats, Floats]:
    """For join counts, 1 for the rows that are tested, and 1 for the neighbours that count."""
    x, y = data.columns[0], data.columns[-1]
    return (x, x) if len(data.columns) == 1 else (x * (1 - y), y * (1 - x))


def join_counts(data: LocalData) -> Scores:
    tested, counted = joined_rows(data)
    statistic = tested * (_sparse.pattern(data.matrix) @ counted)
    return Scores(statistic, np.full(data.n, np.nan), np.zeros(data.n, dtype=int), np.ones(data.n))


def _lag_score(data: LocalData, lagged: Floats) -> Floats:
    s, others = data.standardized[-1], data.n - 1
    z = _score(data, lagged, -s / others, (others - s**2) / others)
    return np.where(data.summaries[-1].all_others_equal(data.columns[-1]), np.nan, z)


def _score(data: LocalData, total: Floats, mean: Floats, square: Floats) -> Floats:
    """z of a weighted sum of draws from the n − 1 others, whose mean and mean square are given."""
    matrix, others = data.matrix, data.n - 1
    sums = _sparse.row_sums(matrix)
    squares = others * _sparse.row_sums(_sparse.with_values(matrix, matrix.data**2))
    variance = _positive(square, mean**2) * _positive(squares, sums**2) / (others - 1)
    return divide(total - sums * mean, np.sqrt(variance))


def _positive(a: Floats, b: Floats) -> Floats:
    """a − b, or 0 where that is only rounding."""
    return np.where(a - b > _VANISHING * a, a - b, 0.0)
