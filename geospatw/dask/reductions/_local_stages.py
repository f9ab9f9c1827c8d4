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


@dataclass(frozen=True)
class PartitionedTest:
    """A local statistic with its options, and the tasks that apply it to one partition.

    The parameter ``inputs`` is two lists with an item per column: `Sample` and `PooledColumn`.
    """

    statistic: LocalStatistic
    options: Options

    def describe(self, tasks: TaskGraph, padded: PerPartition, samples: PerPartition) -> TaskRef:
        """Add the stages of the first pass, which gives each column's `PooledColumn`."""
        parts = tasks.each(self._diagnose, padded, samples)
        diagnostics, counts = tasks.reduce(_join_diagnostics, parts), None
        values = tasks.each(_own_values, padded, samples)
        bulks = tasks.reduce(ColumnSummary.join, tasks.each(_bulks, values, diagnostics))
        if self.options.is_exact:
            counted = tasks.each(_count_values, values, diagnostics)
            counts = tasks.reduce(partial(reduce, add), counted)
        return tasks.one(_pooled_columns, diagnostics, bulks, counts)

    def _diagnose(self, padded: Padded, samples: list[Sample]) -> list[LocalDiagnostics]:
        graphs = (padded.graph.take(np.flatnonzero(sample.kept)) for sample in samples)
        pairs = zip(graphs, _own_values(padded, samples), strict=True)
        return [_procedure.diagnose(self.statistic, graph, [x], self.options) for graph, x in pairs]

    def _tests(self, padded: Padded, *inputs: Any) -> Iterator[tuple[Floats, Sample, Evaluation]]:
        """Test one partition, and yield each column's values, sample and results."""
        for x, sample, (diagnostics, null, _) in zip(padded.values.T, *inputs, strict=True):
            graph, columns = padded.graph.take(np.flatnonzero(sample.kept)), [x[sample.kept]]
            test = _procedure.evaluate(
                self.statistic, graph, columns, diagnostics.summaries, self.options, null
            )
            yield x, sample, test

    def count_pvalues(self, padded: Padded, *inputs: Any) -> list[PvalueCounts]:
        """Return the counts of each column's p-values among one partition's own rows."""
        counts = []
        for _, sample, test in self._tests(padded, *inputs):
            pvalues = test.pvalue[inside(np.flatnonzero(sample.kept), padded.own)]
            counts.append(PvalueCounts.of(pvalues, self.options, test.data.n, test.n_inexact))
        return counts

    def table(
        self, meta: pd.DataFrame, adjustments: list[Adjustment], padded: Padded, *inputs: Any
    ) -> pd.DataFrame:
        """Return the results for the own rows of ``padded``, with the columns of ``meta``.

        ``adjustments`` holds each column's multiple-testing correction.
        """
        statistic, options, tables = self.statistic, self.options, []
        for at, (x, sample, test) in enumerate(self._tests(padded, *inputs)):
            adjusted = adjustments[at].apply(test.pvalue, options) if options.correction else None
            variables = [Variable(None, x)]
            table = _local_results.table(statistic, variables, sample, test, adjusted, options)
            tables.append(table.iloc[padded.own])
        table = pd.concat(tables, axis=1).set_axis(meta.columns, axis=1).set_axis(padded.labels)
        table.attrs = meta.attrs
        return table


@dataclass(frozen=True)
class LocalTestStages:
    """The later passes of a local test: the correction of its p-values, and its results."""

    test: PartitionedTest
    sample: AddSamples
    pooled: Broadcast
    meta: pd.DataFrame
    adjustments: Broadcast | None = None

    def _inputs(self, tasks: TaskGraph) -> tuple[Any, ...]:
        return *self.sample(tasks), self.pooled.argument(tasks)

    def adjust(self, tasks: TaskGraph) -> TaskRef:
        """Add the stages that give each column's `Adjustment`."""
        counts = tasks.each(self.test.count_pvalues, *self._inputs(tasks))
        return tasks.one(_adjustments, tasks.reduce(PvalueCounts.join, counts))

    def results(self, tasks: TaskGraph) -> PerPartition:
        adjustments = self.adjustments and self.adjustments.argument(tasks)
        return tasks.each(self.test.table, self.meta, adjustments, *self._inputs(tasks))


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
