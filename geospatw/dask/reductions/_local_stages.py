"""A local test over partitions: what it needs of all rows, and then each partition's table."""

from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np
import pandas as pd

from geospatw._support._typing import Floats, Mask
from geospatw.accessor.autocorrelation import _local_results
from geospatw.dask.halo._padding import Window
from geospatw.dask.halo._rule import inside
from geospatw.dask.reductions._corrections import Adjustment, PvalueCounts
from geospatw.dask.tasks._internals import TaskRef
from geospatw.dask.tasks._stages import Each, Flow
from geospatw.frame._columns import Variable
from geospatw.stats._options import Options
from geospatw.stats._sample import Sample
from geospatw.stats.exact._distribution import ExactDistribution
from geospatw.stats.exact._value_counts import ValueCounts
from geospatw.stats.local_tests import _procedure
from geospatw.stats.local_tests._column_summary import ColumnSummary
from geospatw.stats.local_tests._procedure import Findings, LocalTest, Statistic
from geospatw.stats.local_tests._scores import LocalData, Scores


class Whole(NamedTuple):
    """One column in all partitions."""

    findings: Findings
    #: None where p comes from z.
    null: ExactDistribution | None


class Tally(NamedTuple):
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
class Test:
    """The stages of a local test. Their arguments and results have an item for each column."""

    kind: Statistic
    options: Options
    details: bool

    def describe(self, flow: Flow, windows: Each, samples: Each) -> TaskRef:
        """Stages that give each column's `Whole`."""
        findings = flow.reduce(_join_findings, flow.each(self._findings, windows, samples))
        counts = None
        if self.options.is_exact:
            values = flow.each(_own_values, windows, samples)
            counts = flow.reduce(_add_counts, flow.each(_count_values, values, findings))
        return flow.one(_wholes, findings, counts)

    def _findings(self, window: Window, samples: list[Sample]) -> list[Findings]:
        found = []
        for values, sample in zip(_own_values(window, samples), samples, strict=True):
            graph = window.graph.take(np.flatnonzero(sample.kept))
            unequal = _procedure.unequal(graph.matrix).sum() if self.options.is_exact else 0
            swamped = _procedure.swamped(graph).sum() if self.kind.star else 0
            found.append(Findings([ColumnSummary.of(values)], unequal=unequal, swamped=swamped))
        return found

    def adjust(self, flow: Flow, windows: Each, samples: Each, wholes: TaskRef) -> TaskRef:
        """Stages that give each column's `Adjustment`, and its number of coarse p-values."""
        tallies = flow.reduce(_join_tallies, flow.each(self._tallies, windows, samples, wholes))
        return flow.one(_adjustments, tallies)

    def _tallies(self, window: Window, samples: list[Sample], wholes: list[Whole]) -> list[Tally]:
        tallies = []
        for x, sample, whole in zip(window.values.T, samples, wholes, strict=True):
            tested = self._test(window, x, sample, whole)
            counted = PvalueCounts.of(tested.pvalue[tested.is_own], self.options, tested.data.n)
            tallies.append(Tally(counted, tested.coarse))
        return tallies

    def _test(self, window: Window, x: Floats, sample: Sample, whole: Whole) -> _Tested:
        kind, options, rows = self.kind, self.options, np.flatnonzero(sample.kept)
        graph, summaries = window.graph.take(rows), whole.findings.summaries
        data = _procedure.prepare(kind, graph, [x[rows]], summaries, options.rowstd)
        scores = _procedure.scores_of(kind, data)
        tails = None if whole.null is None else _procedure.exact_tails(data, whole.null)
        pvalue, cluster = _procedure.decide(kind, scores, tails, options.alternative)
        coarse = 0 if tails is None else int(tails.coarse.sum())
        return _Tested(inside(rows, window.own), data, scores, pvalue, cluster, coarse)

    def results(
        self,
        window: Window,
        samples: list[Sample],
        wholes: list[Whole],
        adjustments: list[tuple[Adjustment, int]] | None,
        meta: pd.DataFrame,
    ) -> pd.DataFrame:
        """One partition of the result."""
        kind, options, tables = self.kind, self.options, []
        for at, (x, sample) in enumerate(zip(window.values.T, samples, strict=True)):
            tested = self._test(window, x, sample, wholes[at])
            adjusted = None
            if adjustments and options.correction:
                adjusted = adjustments[at][0].apply(tested.pvalue, options)
            steps = tested.data, tested.scores, tested.pvalue, tested.cluster, adjusted
            test = _procedure.conclude(kind, sample, *steps, options.alpha, details=self.details)
            tables.append(self.table(test, x).iloc[window.own])
        table = pd.concat(tables, axis=1).set_axis(meta.columns, axis=1).set_axis(window.labels)
        table.attrs = meta.attrs
        return table

    def table(self, test: LocalTest, values: Floats) -> pd.DataFrame:
        table = _local_results.table(self.kind, test, pd.RangeIndex(len(values)))
        if not self.details:
            return table
        return table.assign(**_local_results.details(self.kind, test, [Variable(None, values)]))


def _own_values(window: Window, samples: list[Sample]) -> list[Floats]:
    own = window.own
    return [x[own][sample.kept[own]] for x, sample in zip(window.values.T, samples, strict=True)]


def _join_findings(parts: list[list[Findings]]) -> list[Findings]:
    return [
        Findings(
            [ColumnSummary.join(part.summaries[0] for part in column)],
            unequal=sum(part.unequal for part in column),
            swamped=sum(part.swamped for part in column),
        )
        for column in zip(*parts, strict=True)
    ]


def _count_values(columns: list[Floats], findings: list[Findings]) -> list[ValueCounts]:
    extents = [(each.summaries[0].lowest, each.summaries[0].highest) for each in findings]
    return list(map(ValueCounts.of, columns, extents))


def _add_counts(parts: list[list[ValueCounts]]) -> list[ValueCounts]:
    return [reduce(add, column) for column in zip(*parts, strict=True)]


def _wholes(findings: list[Findings], counts: list[ValueCounts] | None) -> list[Whole]:
    wholes = []
    for at, each in enumerate(findings):
        if counts is None or each.summaries[0].is_constant:
            wholes.append(Whole(each, None))
        else:
            wholes.append(Whole(each, ExactDistribution(counts[at])))
    return wholes


def _join_tallies(parts: list[list[Tally]]) -> list[Tally]:
    return [
        Tally(PvalueCounts.join([part.pvalues for part in column]), sum(p.coarse for p in column))
        for column in zip(*parts, strict=True)
    ]


def _adjustments(tallies: list[Tally]) -> list[tuple[Adjustment, int]]:
    return [(Adjustment.of(tally.pvalues), tally.coarse) for tally in tallies]
