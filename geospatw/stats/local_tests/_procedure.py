"""The steps that all local tests share, from a sample's values and weights to its p-values."""

from typing import NamedTuple

import numpy as np

from geospatw._support._arrays import RELATIVE_MARGIN
from geospatw._support._typing import Alternative, Floats, Ints
from geospatw.stats import _pvalues
from geospatw.stats._options import Options
from geospatw.stats.exact._distribution import ExactDistribution, Tails
from geospatw.stats.local_tests._column_summary import ColumnSummary
from geospatw.stats.local_tests._statistic import (
    LocalData,
    LocalDiagnostics,
    LocalStatistic,
    Scores,
)
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

#: A self-weight dominates if it exceeds this multiple of the sum of the row's other weights.
_DOMINANCE_RATIO = 4


class Evaluation(NamedTuple):
    """The results of a local test, before multiple-test correction and the significance level."""

    data: LocalData
    scores: Scores
    pvalue: Floats
    #: The label that each row gets if it is significant, as an index into the statistic's
    #: categories.
    label: Ints
    #: The number of rows whose p-value over all permutations may be off by more than 2%.
    n_inexact: int = 0


def diagnose(
    statistic: LocalStatistic, graph: Graph, columns: list[Floats], options: Options
) -> LocalDiagnostics:
    """Summarise the columns of a sample, and count the rows whose weights may be a problem."""
    unequal = swamped = 0
    if statistic.draws_sums and (options.is_exact or options.is_default or options.correction):
        unequal = _count_unequal(graph)
    # Skip kernel weights, which define their own self-weights.
    if statistic.star and graph.diagonal is None:
        swamped = int(((graph.row_sums > 0) & (_DOMINANCE_RATIO * graph.row_sums < 1)).sum())
    return LocalDiagnostics(list(map(ColumnSummary.of, columns)), unequal, swamped)


def _count_unequal(graph: Graph) -> int:
    """Return the number of rows whose neighbours differ in weight. Weights of 0 do not count."""
    links = _sparse.keep_links(graph.matrix, graph.matrix.data != 0)
    lightest, heaviest = (_sparse.reduce_rows(end, links, 0.0) for end in (np.minimum, np.maximum))
    return int(np.count_nonzero(heaviest - lightest > RELATIVE_MARGIN * heaviest))


def evaluate(
    statistic: LocalStatistic,
    graph: Graph,
    columns: list[Floats],
    summaries: list[ColumnSummary],
    options: Options,
    distribution: ExactDistribution | None = None,
) -> Evaluation:
    """Return the scores, p-values and labels of a sample's rows. A constant column gives NaN.

    A Dask partition passes its own rows, with the ``summaries`` and ``distribution`` of all rows.
    """
    own = graph.own_weights if statistic.star else np.zeros(graph.n)
    matrix, own = graph.standardized(own) if options.rowstd else (graph.matrix, own)
    data = LocalData(columns, summaries, matrix, own, distribution)
    if any(summary.is_constant for summary in summaries):
        nothing, nowhere = np.full(graph.n, np.nan), np.full(graph.n, -1)
        return Evaluation(data, Scores(nothing, nothing, nowhere, nothing), nothing, nowhere)

    scores, tails = statistic.scores(data), statistic.tails(data, options)
    label = statistic.labels(scores, tails, options.alternative)
    if tails is None:
        pvalue = statistic.analytic_pvalues(data, scores, options.alternative)
    else:
        pvalue = _from_tails(tails, scores.direction, options.alternative)
    # Do not test the islands that were kept only as other rows' neighbours.
    if not graph.counts.all():
        value, z, pvalue = np.where(graph.counts, [scores.statistic, scores.z, pvalue], np.nan)
        scores = Scores(value, z, np.where(graph.counts, scores.cluster, -1), scores.direction)
    return Evaluation(data, scores, pvalue, label, 0 if tails is None else int(tails.inexact.sum()))


def _from_tails(tails: Tails, direction: Floats, alternative: Alternative) -> Floats:
    """Return each row's p-value. "greater" is the upper tail where ``direction`` is positive."""
    sides = [direction > 0, direction < 0]
    greater = np.select(sides, [tails.above, tails.below], 1.0)
    less = np.select(sides, [tails.below, tails.above], 1.0)
    return _pvalues.combine(greater, less, alternative)
