"""A local test over partitions: what it needs of all rows, and then each partition's table."""

from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np
import pandas as pd

from geospatw._support._typing import Floats, Mask
from geospatw.accessor.autocorrelation import _local_results
from geospatw.dask.halo._padding import Padded
from geospatw.dask.halo._rule import inside
from geospatw.dask.reductions._corrections import Adjustment, PvalueCounts
from geospatw.dask.tasks._internals import TaskRef
from geospatw.dask.tasks._stages import PerPartition, TaskGraph
from geospatw.frame._columns import Variable
from geospatw.stats._options import Options
from geospatw.stats._sample import Sample
from geospatw.stats.exact._distribution import ExactDistribution
from geospatw.stats.exact._value_counts import ValueCounts
from geospatw.stats.local_tests import _procedure
from geospatw.stats.local_tests._column_summary import ColumnSummary
from geospatw.stats.local_tests._procedure import LocalDiagnostics, LocalResult, LocalStatistic
from geospatw.stats.local_tests._scores import LocalData, Scores


class PooledColumn(NamedTuple):
    """One column in all partitions."""

    diagnostics: LocalDiagnostics
    #: None where p comes from z.
    null: ExactDistribution | None


class PvalueTally(NamedTuple):
    """The p-values of one column in some partitions."""

    pvalues: PvalueCounts
    coarse: int


class _Tested(NamedTuple):
    """One column's test on the rows of a window that are in its sample."""

    is_own: Mask
    data: LocalData
    scores: Scores
    pvalue: Floats
    cluster: np.ndarray
    coarse: int


@dataclass(frozen=True)
class LocalTestStages:
    """The stages of a local test. Their arguments and results have an item for each column."""

    kind: LocalStatistic
    options: Options
    details: bool

    def describe(self, tasks: TaskGraph, padded: PerPartition, samples: PerPartition) -> TaskRef:
        """Stages that give each column's `PooledColumn`."""
        diagnostics = tasks.reduce(
            _join_diagnostics, tasks.each(self._diagnostics, padded, samples)
        )
        counts = None
        if self.options.is_exact:
            values = tasks.each(_own_values, padded, samples)
            counts = tasks.reduce(_add_counts, tasks.each(_count_values, values, diagnostics))
        return tasks.one(_pooled_columns, diagnostics, counts)

    def _diagnostics(self, padded: Padded, samples: list[Sample]) -> list[LocalDiagnostics]:
        found = []
        for values, sample in zip(_own_values(padded, samples), samples, strict=True):
            graph = padded.graph.take(np.flatnonzero(sample.kept))
            unequal = _procedure.unequal(graph.matrix).sum() if self.options.is_exact else 0
            swamped = _procedure.swamped(graph).sum() if self.kind.star else 0
            found.append(
                LocalDiagnostics([ColumnSummary.of(values)], unequal=unequal, swamped=swamped)
            )
        return found

    def adjust(
        self, tasks: TaskGraph, padded: PerPartition, samples: PerPartition, pooled: TaskRef
    ) -> TaskRef:
        """Stages that give each column's `Adjustment`, and its number of coarse p-values."""
        tallies = tasks.reduce(_join_tallies, tasks.each(self._tallies, padded, samples, pooled))
        return tasks.one(_adjustments, tallies)

    def _tallies(
        self, padded: Padded, samples: list[Sample], pooled: list[PooledColumn]
    ) -> list[PvalueTally]:
        tallies = []
        for x, sample, column in zip(padded.values.T, samples, pooled, strict=True):
            tested = self._test(padded, x, sample, column)
            counted = PvalueCounts.of(tested.pvalue[tested.is_own], self.options, tested.data.n)
            tallies.append(PvalueTally(counted, tested.coarse))
        return tallies

    def _test(self, padded: Padded, x: Floats, sample: Sample, column: PooledColumn) -> _Tested:
        kind, options, rows = self.kind, self.options, np.flatnonzero(sample.kept)
        graph, summaries = padded.graph.take(rows), column.diagnostics.summaries
        data = _procedure.prepare(kind, graph, [x[rows]], summaries, options.rowstd)
        scores = _procedure.scores_of(kind, data)
        tails = None if column.null is None else _procedure.exact_tails(data, column.null)
        pvalue, cluster = _procedure.decide(kind, scores, tails, options.alternative)
        coarse = 0 if tails is None else int(tails.coarse.sum())
        return _Tested(inside(rows, padded.own), data, scores, pvalue, cluster, coarse)

    def results(
        self,
        padded: Padded,
        samples: list[Sample],
        pooled: list[PooledColumn],
        adjustments: list[tuple[Adjustment, int]] | None,
        meta: pd.DataFrame,
    ) -> pd.DataFrame:
        """One partition of the result."""
        kind, options, tables = self.kind, self.options, []
        for at, (x, sample) in enumerate(zip(padded.values.T, samples, strict=True)):
            tested = self._test(padded, x, sample, pooled[at])
            adjusted = None
            if adjustments and options.correction:
                adjusted = adjustments[at][0].apply(tested.pvalue, options)
            steps = tested.data, tested.scores, tested.pvalue, tested.cluster, adjusted
            test = _procedure.conclude(kind, sample, *steps, options.alpha, details=self.details)
            tables.append(self.table(test, x).iloc[padded.own])
        table = pd.concat(tables, axis=1).set_axis(meta.columns, axis=1).set_axis(padded.labels)
        table.attrs = meta.attrs
        return table

    def table(self, test: LocalResult, values: Floats) -> pd.DataFrame:
        table = _local_results.table(self.kind, test, pd.RangeIndex(len(values)))
        if not self.details:
            return table
        return table.assign(**_local_results.details(self.kind, test, [Variable(None, values)]))


def _own_values(padded: Padded, samples: list[Sample]) -> list[Floats]:
    own = padded.own
    return [x[own][sample.kept[own]] for x, sample in zip(padded.values.T, samples, strict=True)]


def _join_diagnostics(parts: list[list[LocalDiagnostics]]) -> list[LocalDiagnostics]:
    return [
        LocalDiagnostics(
            [ColumnSummary.join(part.summaries[0] for part in column)],
            unequal=sum(part.unequal for part in column),
            swamped=sum(part.swamped for part in column),
        )
        for column in zip(*parts, strict=True)
    ]


def _count_values(columns: list[Floats], diagnostics: list[LocalDiagnostics]) -> list[ValueCounts]:
    summaries = [(each.summaries[0].lowest, each.summaries[0].highest) for each in diagnostics]
    return list(map(ValueCounts.of, columns, summaries))


def _add_counts(parts: list[list[ValueCounts]]) -> list[ValueCounts]:
    return [reduce(add, column) for column in zip(*parts, strict=True)]


def _pooled_columns(
    diagnostics: list[LocalDiagnostics], counts: list[ValueCounts] | None
) -> list[PooledColumn]:
    pooled = []
    for at, each in enumerate(diagnostics):
        if counts is None or each.summaries[0].is_constant:
            pooled.append(PooledColumn(each, None))
        else:
            pooled.append(PooledColumn(each, ExactDistribution(counts[at])))
    return pooled


def _join_tallies(parts: list[list[PvalueTally]]) -> list[PvalueTally]:
    return [
        PvalueTally(
            PvalueCounts.join([part.pvalues for part in column]), sum(p.coarse for p in column)
        )
        for column in zip(*parts, strict=True)
    ]


def _adjustments(tallies: list[PvalueTally]) -> list[tuple[Adjustment, int]]:
    return [(Adjustment.of(tally.pvalues), tally.coarse) for tally in tallies]
