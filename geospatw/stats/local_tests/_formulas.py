"""The local statistics, each with its formula, its permutation test and its labels.

All of them hold row i fixed, and draw its neighbours without replacement from the other rows. Their
z uses the exact moments of those draws (Sokal, Oden and Thomson 1998).
"""

import numpy as np

from geospatw._support._arrays import divide
from geospatw._support._messages import warn_statistic
from geospatw._support._typing import Alternative, Floats, Ints
from geospatw.stats import _pvalues
from geospatw.stats._options import Options
from geospatw.stats.exact._distribution import ExactDistribution, Tails, two_valued_tails
from geospatw.stats.exact._value_counts import ValueCounts
from geospatw.stats.global_tests._moments import snap_to_zero
from geospatw.stats.local_tests._conditional import conditional_tails
from geospatw.stats.local_tests._statistic import (
    LocalData,
    LocalDiagnostics,
    LocalStatistic,
    Scores,
)
from geospatw.weights import _sparse


class NeighborSum(LocalStatistic):
    """A statistic that is tested through the weighted sum of the neighbours' values."""

    draws_sums = True

    def tails(self, data: LocalData, options: Options) -> Tails | None:
        if options.is_exact:
            values, links = data.columns[-1], _sparse.keep_links(data.matrix, data.matrix.data != 0)
            null = data.distribution or ExactDistribution(
                ValueCounts.of(values), coarse=options.is_default
            )
            return null.tails(values, links, values)
        return simulated_tails(data, data.standardized[-1][None], options, squared=False)


class LocalMoran(NeighborSum):
    """Anselin's (1995) I_i = s_i Σ w_ij s_j, for standardised values s."""

    title = "Local Moran"
    clusters = ("High-High", "Low-Low", "Low-High", "High-Low")
    has_quadrant = True

    def scores(self, data: LocalData) -> Scores:
        s, lagged = data.standardized[0], data.matrix @ data.standardized[-1]
        z = np.where(s == 0, np.nan, np.sign(s) * _z_of_lag(data, lagged))
        return Scores(s * lagged, z, quadrants(s, lagged), np.sign(s))

    def labels(self, scores: Scores, tails: Tails | None, alternative: Alternative) -> Ints:
        # Label a row only if its tail agrees with its quadrant. An outlier can raise the mean so
        # far that unusually high neighbours still lie below the mean.
        is_high = scores.z * scores.direction > 0 if tails is None else is_large(scores, tails)
        agrees = is_high == (scores.cluster % 2 == 0)  # even codes have high neighbours
        return np.where(agrees, scores.cluster, len(self.clusters))


class BivariateLocalMoran(LocalMoran):
    title = "Bivariate local Moran"


class GetisOrd(NeighborSum):
    """Getis and Ord's (1992) G_i = Σ w_ij x_j / Σ x_j, with the z of Ord and Getis (1995)."""

    title = "Getis-Ord Gi"
    clusters = ("Hot spot", "Cold spot")

    def scores(self, data: LocalData) -> Scores:
        """Exclude row i from both sums for Gi, and include it for Gi*."""
        [x], [s], [summary] = data.columns, data.standardized, data.summaries
        matrix, own, n = data.matrix, data.own, data.n
        total = np.nan if summary.sums_to_zero else summary.total
        statistic = divide(matrix @ x + own * x, total if self.star else total - x)
        if self.star:
            sums, squares = _sparse.row_sums(matrix) + own, n * (_squared_weights(data) + own**2)
            variance = snap_to_zero(squares - sums**2, squares) / n
            z = divide(matrix @ s + own * s, np.sqrt(variance))
        else:
            z = _z_of_lag(data, matrix @ s)
        return Scores(statistic, z, np.where(z > 0, 0, 1), np.ones(len(x)))

    def labels(self, scores: Scores, tails: Tails | None, alternative: Alternative) -> Ints:
        # Label a row only if its tail agrees with the sign of z. They can differ, because the z of
        # Gi* includes the row's own value and the tails do not.
        is_one_sided = alternative in ("greater", "less")
        is_hot = alternative == "greater" if is_one_sided else is_large(scores, tails)
        agrees = np.where(is_hot, scores.z > 0, scores.z < 0)
        return np.where(agrees, scores.cluster, len(self.clusters))

    def details(self, label: Ints, pvalue: Floats) -> dict[str, Floats]:
        """Add ``confidence``: ±3, ±2 or ±1 for a hot or cold spot at 99, 95 or 90%, or else 0."""
        level = (pvalue[:, None] <= np.array([0.1, 0.05, 0.01])).sum(axis=1)
        confidence = np.select([label == 0, label == 1], [level, -level], 0)
        return {"confidence": np.where(label < 0, np.nan, confidence)}

    def warn(self, found: LocalDiagnostics, title: str, weights_kind: str) -> None:
        """Warn of negative values, and of a self-weight of 1 that dominates the other weights."""
        [summary] = found.summaries
        if summary.lowest < 0 and not found.is_zscore:
            outcome = "is no share, and may run against z"
            if summary.sums_to_zero:
                outcome = "is NaN, as they sum to 0"
            warn_statistic(
                "negative_values",
                f"Getis and Ord's G is a share of a total, but there are negative values in "
                f"{title}, so the column 'statistic' {outcome}. z, p and the clusters hold all the "
                "same, and do not change if you subtract the minimum from the values.",
            )
        if 2 * found.swamped > summary.n:
            remedy = "Scale the weights so that a near neighbour weighs about 1"
            if weights_kind == "inverse_distance":
                remedy = "Give inverse_distance() a typical distance between neighbours as unit="
            warn_statistic(
                "own_weight",
                "In Gi* each row weighs 1 in its own window, which swamps the far smaller weights "
                f"of its neighbours, so z says little more than the row's own value. {remedy}, or "
                "pass star=False.",
            )


class GetisOrdStar(GetisOrd):
    title = "Getis-Ord Gi*"
    star = True


class JointLocalGeary(LocalStatistic):
    """The mean over several columns of c_i = Σ w_ij (s_i − s_j)² (Anselin 2019)."""

    title = "Multivariate local Geary"
    clusters: tuple[str, ...] = ("Positive", "Negative")
    is_joint = lags_every_column = True

    def scores(self, data: LocalData) -> Scores:
        """Treat each row as a point in attribute space, and sum the squared distances."""
        points, matrix, n = self._points(data), data.matrix, data.n
        counts, distances = np.diff(matrix.indptr), np.zeros(matrix.nnz)
        for column in points:
            distances += (np.repeat(column, counts) - column[matrix.indices]) ** 2
        statistic = _sparse.row_sums(_sparse.with_values(matrix, matrix.data * distances))

        # For each point a, compute Σ |a − b|² and Σ |a − b|⁴ over all points b. The expansions rely
        # on the points being centred.
        norms = (points**2).sum(axis=0)
        first = n * norms + norms.sum()
        products = ((points @ points.T @ points) * points).sum(axis=0)
        second = n * norms**2 + 2 * norms * norms.sum() + norms @ norms
        second += 4 * (products - points @ norms @ points)
        z = _z_of_sum(data, statistic, first / (n - 1), second / (n - 1))
        pairs = zip(data.summaries, data.columns, strict=True)
        z[np.all([summary.all_others_equal(values) for summary, values in pairs], axis=0)] = np.nan
        return Scores(statistic, z, np.zeros(n, dtype=int), np.full(n, -1.0))

    def _points(self, data: LocalData) -> Floats:
        """Return the standardised columns × rows, divided by √(number of columns).

        A squared distance between two rows is then the mean of the columns' squared differences.
        """
        return np.asarray(np.stack(data.standardized) / np.sqrt(len(data.columns)))

    def tails(self, data: LocalData, options: Options) -> Tails | None:
        return simulated_tails(data, self._points(data), options, squared=True)

    def analytic_pvalues(self, data: LocalData, scores: Scores, alternative: Alternative) -> Floats:
        return _pvalues.normal(-scores.z, alternative)

    def labels(self, scores: Scores, tails: Tails | None, alternative: Alternative) -> Ints:
        return np.where(is_large(scores, tails), self.clusters.index("Negative"), scores.cluster)


class LocalGeary(JointLocalGeary):
    """Anselin's (1995) c_i = Σ w_ij (s_i − s_j)², for one column of standardised values s."""

    title = "Local Geary"
    clusters = ("High-High", "Low-Low", "Other positive", "Negative")
    is_joint = False

    def scores(self, data: LocalData) -> Scores:
        s, lagged = data.standardized[0], data.matrix @ data.standardized[0]
        alike = np.select([(s > 0) & (lagged > 0), (s < 0) & (lagged < 0)], [0, 1], 2)
        return super().scores(data)._replace(cluster=alike)


class LocalJoinCounts(LocalStatistic):
    """Anselin and Li's (2019) J_i = f_i Σ w_ij g_j, for binary weights and indicators f and g."""

    title = "Local join counts"
    clusters = ("Cluster",)
    has_z = False

    def _indicators(self, data: LocalData) -> tuple[Floats, Floats]:
        """Return two 0/1 arrays: f for the rows to test, and g for the neighbours to count."""
        return data.columns[0], data.columns[0]

    def scores(self, data: LocalData) -> Scores:
        (f, g), n = self._indicators(data), data.n
        statistic = f * (_sparse.pattern(data.matrix) @ g)
        return Scores(statistic, np.full(n, np.nan), np.zeros(n, dtype=int), np.ones(n))

    def tails(self, data: LocalData, options: Options) -> Tails:
        f, g = (rows.astype(np.int64) for rows in self._indicators(data))
        joins, k = _sparse.pattern(data.matrix, np.int64) @ g, np.diff(data.matrix.indptr)
        tails = two_valued_tails(data.n, int(g.sum()), g, k, joins)
        return tails._replace(above=np.where(f, tails.above, np.nan))


class BivariateLocalJoinCounts(LocalJoinCounts):
    title = "Bivariate local join counts"

    def _indicators(self, data: LocalData) -> tuple[Floats, Floats]:
        x, y = data.columns
        return x * (1 - y), y * (1 - x)


#: Plots recognise the cluster labels of these statistics even in a column of plain strings.
KNOWN_STATISTICS = LocalMoran, LocalGeary, JointLocalGeary, GetisOrd, LocalJoinCounts


def simulated_tails(
    data: LocalData, values: Floats, options: Options, *, squared: bool
) -> Tails | None:
    """Return the tails from random draws of ``values``, or None if no draws were asked for."""
    if options.draws is None:
        return None
    counts = conditional_tails(data.matrix, values, options.draws, squared=squared)
    above, below = (1 + counts) / (1 + options.draws.count)
    return Tails(above, below, np.zeros(data.n, dtype=bool))


def quadrants(first: Floats, second: Floats) -> Ints:
    """Return the quadrant of each (``first``, ``second``), as a local Moran cluster index."""
    return np.where(first > 0, np.where(second > 0, 0, 3), np.where(second > 0, 2, 1))


def is_large(scores: Scores, tails: Tails | None) -> np.ndarray:
    """Return a mask of the rows whose observed value is on the high side of its null distribution.

    Use the permutation ``tails`` if given, since outliers distort z. Otherwise use the sign of z.
    """
    return scores.z > 0 if tails is None else tails.above < tails.below


def _z_of_lag(data: LocalData, lagged: Floats) -> Floats:
    """Return the z-score of ``lagged``, which is the lag of the last standardised column."""
    s, others = data.standardized[-1], data.n - 1
    z = _z_of_sum(data, lagged, -s / others, (others - s**2) / others)
    return np.where(data.summaries[-1].all_others_equal(data.columns[-1]), np.nan, z)


def _z_of_sum(data: LocalData, total: Floats, mean: Floats, square: Floats) -> Floats:
    """Return the z-score of each row's weighted sum ``total`` under conditional permutation.

    ``mean`` and ``square`` are the mean and the mean square of the terms that the row can draw.
    """
    others = data.n - 1
    sums, squares = _sparse.row_sums(data.matrix), others * _squared_weights(data)
    of_values = snap_to_zero(square - mean**2, square)
    of_weights = snap_to_zero(squares - sums**2, squares)
    return divide(total - sums * mean, np.sqrt(of_values * of_weights / (others - 1)))


def _squared_weights(data: LocalData) -> Floats:
    return _sparse.row_sums(_sparse.with_values(data.matrix, data.matrix.data**2))
