"""A local test in steps: the sample, the scores, their p-values, and the clusters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geospatw._support._arrays import RELATIVE_MARGIN, divide, spread
from geospatw._support._typing import Alternative, Floats, Ints, Mask
from geospatw.errors import TooFewRowsError, WeightsError
from geospatw.stats import _pvalues, _sample
from geospatw.stats._options import Options
from geospatw.stats._sample import Sample
from geospatw.stats.exact._distribution import ExactDistribution, Tails, two_valued_tails
from geospatw.stats.exact._value_counts import ValueCounts
from geospatw.stats.global_tests._statistic import NO_LINKS, too_few
from geospatw.stats.local_tests import _scores
from geospatw.stats.local_tests._column_summary import ColumnSummary
from geospatw.stats.local_tests._conditional import conditional_tails
from geospatw.stats.local_tests._scores import LocalData, Scores
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

QUADRANTS = ("High-High", "Low-Low", "Low-High", "High-Low")
_SPOTS = ("Hot spot", "Cold spot")
#: A row's own weight swamps its neighbours if it is this many times theirs together.
_SWAMPING = 4


@dataclass(frozen=True)
class LocalStatistic:
    title: str
    scores: Callable[[LocalData], Scores]
    clusters: tuple[str, ...]
    #: What it adds up over the neighbours. Large squared differences make its last cluster.
    sums: Literal["values", "squares", "joins"] = "values"
    #: Whether the row counts in its own window.
    star: bool = False

    @property
    def categories(self) -> tuple[str, ...]:
        return (*self.clusters, "Not significant", "Island", "Missing")

    @property
    def is_getis_ord(self) -> bool:
        return self.clusters == _SPOTS


STATISTICS = {
    "moran": LocalStatistic("Local Moran", _scores.moran, QUADRANTS),
    "bivariate_moran": LocalStatistic("Bivariate local Moran", _scores.moran, QUADRANTS),
    "geary": LocalStatistic(
        "Local Geary",
        _scores.geary,
        ("High-High", "Low-Low", "Other positive", "Negative"),
        "squares",
    ),
    "joint_geary": LocalStatistic(
        "Multivariate local Geary", _scores.joint_geary, ("Positive", "Negative"), "squares"
    ),
    "g": LocalStatistic("Getis-Ord Gi", _scores.getis_ord, _SPOTS),
    "g_star": LocalStatistic("Getis-Ord Gi*", _scores.getis_ord, _SPOTS, star=True),
    "joins": LocalStatistic("Local join counts", _scores.join_counts, ("Cluster",), "joins"),
    "bivariate_joins": LocalStatistic(
        "Bivariate local join counts", _scores.join_counts, ("Cluster",), "joins"
    ),
}


class LocalDiagnostics(NamedTuple):
    """What a call may have to warn of."""

    summaries: list[ColumnSummary]
    #: Counts of rows: with a p-value, with a coarse one, and as in the functions of those names.
    tested: int = 0
    coarse: int = 0
    unequal: int = 0
    swamped: int = 0


@dataclass(frozen=True)
class LocalResult:
    statistic: Floats
    z: Floats
    pvalue: Floats
    adjusted: Floats | None
    #: Positions in `LocalStatistic.categories`.
    cluster: Ints
    #: Details: the cluster that each row's scores point to, or -1, and each column's lag.
    quadrant: Ints
    lags: list[Floats]


def local_test(
    kind: LocalStatistic, graph: Graph, columns: list[Floats], options: Options, *, details: bool
) -> tuple[LocalResult, LocalDiagnostics]:
    sample, graph = _select(graph, columns)
    columns = [values[sample.kept] for values in columns]
    data = prepare(kind, graph, columns, [ColumnSummary.of(x) for x in columns], options.rowstd)
    n_unequal = int(unequal(graph.matrix).sum()) if options.is_exact or options.correction else 0
    if options.is_exact:
        refuse_unequal(n_unequal)

    scores = scores_of(kind, data)
    tails = _tails(kind, data, options)
    pvalue, cluster = decide(kind, scores, tails, options.alternative)
    adjusted = _pvalues.adjust(pvalue, options.correction) if options.correction else None
    test = conclude(
        kind, sample, data, scores, pvalue, cluster, adjusted, options.alpha, details=details
    )
    return test, LocalDiagnostics(
        data.summaries,
        tested=int((~np.isnan(pvalue)).sum()),
        coarse=0 if tails is None else int(tails.coarse.sum()),
        unequal=n_unequal,
        swamped=int(swamped(graph).sum()) if kind.star else 0,
    )


def untested(kind: LocalStatistic, columns: list[Floats], options: Options) -> LocalResult:
    """The result of a group that is too small to test."""
    n = len(columns[0])
    nothing, missing = np.full(n, np.nan), np.full(n, kind.categories.index("Missing"))
    adjusted, lags = nothing if options.correction else None, [nothing] * len(columns)
    return LocalResult(nothing, nothing, nothing, adjusted, missing, np.full(n, -1), lags)


def _select(graph: Graph, columns: list[Floats]) -> tuple[Sample, Graph]:
    complete = np.where(np.isnan(columns).any(axis=0), np.nan, 0.0)
    sample, graph = _sample.select(graph, complete, "drop")
    refuse_too_few(graph.n, len(complete))
    return sample, graph


def refuse_too_few(n: int, rows: int) -> None:
    """Refuse a sample of n that is too small, of a frame with this many rows."""
    if n < 3:
        no_links = "" if n or rows < 2 else f"{NO_LINKS} "
        raise TooFewRowsError(no_links + too_few(3, n))


def prepare(
    kind: LocalStatistic,
    graph: Graph,
    columns: list[Floats],
    summaries: list[ColumnSummary],
    rowstd: bool,
) -> LocalData:
    own = graph.own_weights if kind.star else np.zeros(graph.n)
    matrix, own = graph.standardized(own) if rowstd else (graph.matrix, own)
    return LocalData(columns, summaries, matrix, own if kind.star else None)


def scores_of(kind: LocalStatistic, data: LocalData) -> Scores:
    scores = kind.scores(data)
    if data.has_constant:
        nothing = np.full(len(scores.z), np.nan)
        return scores._replace(statistic=nothing, z=nothing)
    return scores


def _tails(kind: LocalStatistic, data: LocalData, options: Options) -> Tails | None:
    """The tails of each row's sum over its neighbours, or None where z has to do."""
    if data.has_constant:
        return None
    if kind.sums == "joins":
        return _join_tails(data)
    if options.is_exact:
        return exact_tails(data, ExactDistribution(ValueCounts.of(data.columns[-1])))
    if options.draws is None:
        return None
    squared = kind.sums == "squares"
    values = data.points if squared else data.standardized[-1][None]
    counts = conditional_tails(data.matrix, values, options.draws, squared=squared)
    above, below = (1 + counts) / (1 + options.draws.count)
    return Tails(above, below, np.zeros(data.n, dtype=bool))


def exact_tails(data: LocalData, null: ExactDistribution) -> Tails:
    """The tails over all permutations, on weights that are not `unequal`."""
    values = data.columns[-1]
    return null.tails(values, _weighty(data.matrix), values)


def _join_tails(data: LocalData) -> Tails:
    tested, counted = (rows.astype(np.int64) for rows in _scores.joined_rows(data))
    joins, k = _sparse.pattern(data.matrix, np.int64) @ counted, np.diff(data.matrix.indptr)
    tails = two_valued_tails(data.n, int(counted.sum()), counted, k, joins)
    return tails._replace(above=np.where(tested, tails.above, np.nan))


def decide(
    kind: LocalStatistic, scores: Scores, tails: Tails | None, alternative: Alternative
) -> tuple[Floats, Ints]:
    """Each row's p-value, and its position in ``kind.categories`` should that be significant."""
    if tails is None:
        is_large = scores.z > 0
        pvalue = _pvalues.normal(-scores.z if kind.sums == "squares" else scores.z, alternative)
    else:
        # With an outlier among the draws their mean can mislead, so the tails tell the side.
        is_large = tails.above < tails.below
        sides = [scores.direction > 0, scores.direction < 0]
        greater = np.select(sides, [tails.above, tails.below], 1.0)
        less = np.select(sides, [tails.below, tails.above], 1.0)
        pvalue = _pvalues.combine(greater, less, alternative)

    if kind.sums == "squares":
        return pvalue, np.where(is_large, len(kind.clusters) - 1, scores.cluster)
    if kind.is_getis_ord:
        # The z of Gi* counts the row's own value, while the tails are those of its neighbours.
        is_hot = alternative == "greater" if alternative in ("greater", "less") else is_large
        agrees = np.where(is_hot, scores.z > 0, scores.z < 0)
        return pvalue, np.where(agrees, scores.cluster, len(kind.clusters))
    return pvalue, scores.cluster


def conclude(
    kind: LocalStatistic,
    sample: Sample,
    data: LocalData,
    scores: Scores,
    pvalue: Floats,
    cluster: Ints,
    adjusted: Floats | None,
    alpha: float,
    *,
    details: bool,
) -> LocalResult:
    """Name the clusters, and put the rows of the sample back among all."""
    significant = (pvalue if adjusted is None else adjusted) <= alpha
    plain, island, missing = range(len(kind.clusters), len(kind.categories))
    codes = spread(np.where(significant, cluster, plain), sample.kept, island)
    codes[~sample.present] = missing
    return LocalResult(
        spread(scores.statistic, sample.kept),
        spread(scores.z, sample.kept),
        spread(pvalue, sample.kept),
        None if adjusted is None else spread(adjusted, sample.kept),
        codes,
        spread(np.where(data.has_constant, -1, scores.cluster), sample.kept, -1),
        [spread(average_lag(data.matrix, x), sample.kept) for x in data.columns] if details else [],
    )


def average_lag(matrix: csr_array, values: Floats) -> Floats:
    return divide(matrix @ values, _sparse.row_sums(matrix))


def unequal(matrix: csr_array) -> Mask:
    """The rows whose neighbours do not all weigh the same, those of weight 0 aside."""
    links = _weighty(matrix)
    lightest, heaviest = (_sparse.reduce_rows(end, links, 0.0) for end in (np.minimum, np.maximum))
    return np.asarray(heaviest - lightest > RELATIVE_MARGIN * heaviest)


def refuse_unequal(rows: int) -> None:
    if rows:
        raise WeightsError(
            'permutations="all" needs weights that are equal within each row, as those of queen(), '
            f"knn() and band() are, but they differ in {rows:,} of the rows. Pass a number of "
            "draws, such as permutations=9_999."
        )


def swamped(graph: Graph) -> Mask:
    """The rows whose own weight in Gi* dwarfs their neighbours'. A kernel chooses its own."""
    weight = graph.row_sums
    return np.asarray((graph.diagonal is None) & (weight > 0) & (_SWAMPING * weight < 1))


def _weighty(matrix: csr_array) -> csr_array:
    return _sparse.keep_links(matrix, matrix.data != 0)
