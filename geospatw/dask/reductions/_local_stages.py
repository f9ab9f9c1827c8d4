"""A local test on a Dask frame: first the whole-frame summaries, then each partition's results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from dask.task_spec import TaskRef

from geospatw._support._typing import Floats
from geospatw.accessor.autocorrelation import _local_results
from geospatw.dask.halo._padding import Padded
from geospatw.dask.halo._rule import inside
from geospatw.dask.reductions._corrections import Adjustment, PvalueCounts
from geospatw.dask.reductions._sample import AddSamples
from geospatw.dask.tasks._stages import Broadcast, PerPartition, TaskGraph
from geospatw.frame._columns import Variable
from geospatw.stats._options import Options
from geospatw.stats._sample import Sample
from geospatw.stats.exact._distribution import ExactDistribution
from geospatw.stats.exact._value_counts import ValueCounts
from geospatw.stats.local_tests import _procedure
from geospatw.stats.local_tests._column_summary import ColumnSummary
from geospatw.stats.local_tests._procedure import Evaluation
from geospatw.stats.local_tests._statistic import LocalDiagnostics, LocalStatistic


class PooledColumn(NamedTuple):
    """One column's diagnostics and null distribution, pooled over all partitions."""

    diagnostics: LocalDiagnostics
    #: The exact null distribution, or None if p-values come from z or the column is constant.
    null: ExactDistribution | None
    #: The summary of the column, and its summary without outliers.
    summaries: tuple[ColumnSummary, ColumnSummary]


def describe(
    statistic: LocalStatistic,
    options: Options,
    tasks: TaskGraph,
    padded: PerPartition,
    samples: PerPartition,
) -> TaskRef:
    """Add the stages of the first pass, which gives each column's `PooledColumn`."""
    parts = tasks.each(_diagnose, statistic, options, padded, samples)
    diagnostics, counts = tasks.reduce(_join_diagnostics, parts), None
    values = tasks.each(_own_values, padded, samples)
    bulks = tasks.reduce(ColumnSummary.join, tasks.each(_bulks, values, diagnostics))
    if options.is_exact:
        counts = tasks.reduce(partial(reduce, add), tasks.each(_count_values, values, diagnostics))
    return tasks.one(_pooled_columns, diagnostics, bulks, counts)


@dataclass(frozen=True)
class LocalTestStages:
    """The later passes of a local test: the correction of its p-values, and its results."""

    statistic: LocalStatistic
    options: Options
    sample: AddSamples
    pooled: Broadcast
    meta: pd.DataFrame
    adjustments: Broadcast | None = None

    def _inputs(self, tasks: TaskGraph) -> tuple[Any, ...]:
        return self.statistic, self.options, *self.sample(tasks), self.pooled.argument(tasks)

    def adjust(self, tasks: TaskGraph) -> TaskRef:
        """Add the stages that give each column's `Adjustment`."""
        counts = tasks.reduce(PvalueCounts.join, tasks.each(_count_pvalues, *self._inputs(tasks)))
        return tasks.one(_adjustments, counts)

    def results(self, tasks: TaskGraph) -> PerPartition:
        adjustments = self.adjustments and self.adjustments.argument(tasks)
        return tasks.each(_table, *self._inputs(tasks), adjustments, self.meta)


def _diagnose(
    statistic: LocalStatistic, options: Options, padded: Padded, samples: list[Sample]
) -> list[LocalDiagnostics]:
    graphs = (padded.graph.take(np.flatnonzero(sample.kept)) for sample in samples)
    pairs = zip(graphs, _own_values(padded, samples), strict=True)
    return [_procedure.diagnose(statistic, graph, [x], options) for graph, x in pairs]


def _evaluate(
    statistic: LocalStatistic,
    options: Options,
    padded: Padded,
    samples: list[Sample],
    pooled: list[PooledColumn],
) -> Iterator[tuple[Floats, Sample, Evaluation]]:
    """Test one partition, and yield each column's values, sample and results."""
    for x, sample, (diagnostics, null, _) in zip(padded.values.T, samples, pooled, strict=True):
        graph, summaries = padded.graph.take(np.flatnonzero(sample.kept)), diagnostics.summaries
        test = _procedure.evaluate(statistic, graph, [x[sample.kept]], summaries, options, null)
        yield x, sample, test


def _count_pvalues(
    statistic: LocalStatistic, options: Options, padded: Padded, *columns: Any
) -> list[PvalueCounts]:
    """Return the counts of each column's p-values among one partition's own rows."""
    counts = []
    for _, sample, test in _evaluate(statistic, options, padded, *columns):
        pvalues = test.pvalue[inside(np.flatnonzero(sample.kept), padded.own)]
        counts.append(PvalueCounts.of(pvalues, options, test.data.n, test.n_inexact))
    return counts


def _table(
    statistic: LocalStatistic,
    options: Options,
    padded: Padded,
    samples: list[Sample],
    pooled: list[PooledColumn],
    adjustments: list[Adjustment],
    meta: pd.DataFrame,
) -> pd.DataFrame:
    """Return one partition of the result."""
    tables = []
    for at, (x, sample, test) in enumerate(_evaluate(statistic, options, padded, samples, pooled)):
        adjusted = adjustments[at].apply(test.pvalue, options) if options.correction else None
        table = _local_results.table(
            statistic, [Variable(None, x)], sample, test, adjusted, options
        )
        tables.append(table.iloc[padded.own])
    table = pd.concat(tables, axis=1).set_axis(meta.columns, axis=1).set_axis(padded.labels)
    table.attrs = meta.attrs
    return table


def _own_values(padded: Padded, samples: list[Sample]) -> list[Floats]:
    own = padded.own
    return [x[own][sample.kept[own]] for x, sample in zip(padded.values.T, samples, strict=True)]


def _join_diagnostics(parts: Sequence[LocalDiagnostics]) -> LocalDiagnostics:
    """Join one column's diagnostics from several partitions."""
    return LocalDiagnostics(
        [ColumnSummary.join(part.summaries[0] for part in parts)],
        unequal=sum(part.unequal for part in parts),
        swamped=sum(part.swamped for part in parts),
    )


def _bulks(columns: list[Floats], diagnostics: list[LocalDiagnostics]) -> list[ColumnSummary]:
    return [each.summaries[0].of_bulk(x) for x, each in zip(columns, diagnostics, strict=True)]


def _count_values(columns: list[Floats], diagnostics: list[LocalDiagnostics]) -> list[ValueCounts]:
    extents = [(each.summaries[0].lowest, each.summaries[0].highest) for each in diagnostics]
    return list(map(ValueCounts.of, columns, extents))


def _pooled_columns(
    diagnostics: list[LocalDiagnostics],
    bulks: list[ColumnSummary],
    counts: list[ValueCounts] | None,
) -> list[PooledColumn]:
    """Combine each column's diagnostics, outlier-free summary and counts into a `PooledColumn`."""
    pooled = []
    for at, each in enumerate(diagnostics):
        varies = not each.summaries[0].is_constant
        null = ExactDistribution(counts[at]) if counts and varies else None
        pooled.append(PooledColumn(each, null, (each.summaries[0], bulks[at])))
    return pooled


def _adjustments(counts: list[PvalueCounts]) -> list[Adjustment]:
    return list(map(Adjustment.of, counts))
