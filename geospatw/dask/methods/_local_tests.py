"""Local tests of autocorrelation on a Dask frame."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._typing import Column
from geospatw.accessor.autocorrelation import _inference, _local_results
from geospatw.dask._base import DaskBase, mirrored
from geospatw.dask._columns import ReadValues, resolve
from geospatw.dask.halo._padding import pad
from geospatw.dask.halo._plan import Plan
from geospatw.dask.reductions import _sample
from geospatw.dask.reductions._local_stages import LocalTestStages
from geospatw.dask.tasks import _stages
from geospatw.dask.tasks._internals import TaskRef
from geospatw.dask.tasks._stages import Broadcast, PerPartition, TaskGraph
from geospatw.errors import InputError, TooFewRowsError, WeightsError
from geospatw.frame._columns import Variable
from geospatw.frame._groups import each_column
from geospatw.stats._options import Options
from geospatw.stats.local_tests import _procedure
from geospatw.stats.local_tests._procedure import STATISTICS, LocalDiagnostics, LocalStatistic

_PARAMETERS = "rowstd, permutations, alternative, alpha, correction, details, by"


class DaskLocalTests(DaskBase):
    @mirrored(f"column, lag, {_PARAMETERS}", permutations="all")
    def local_moran(self, **arguments: Any) -> Any:
        """Local Moran: the rows that are like, or unlike, their neighbours beyond chance.

        The call reads the frame for what the test needs of all rows, such as their mean. The table
        of results is lazy.

        Returns
        -------
        Dask DataFrame
            ``statistic``, ``z``, ``pvalue``, and ``cluster``: High-High, Low-Low, Low-High,
            High-Low, Not significant, Island or Missing.

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.grid(6, 6), npartitions=3)
        >>> cells.sw.queen().sw.local_moran("value").compute()["cluster"][[0, 17, 35]].tolist()
        ['Low-Low', 'Not significant', 'High-High']
        """
        return self._local_test(STATISTICS["moran"], **arguments)

    @mirrored(f"column, lag, star, {_PARAMETERS}", permutations="all")
    def getis_ord(self, star: bool, **arguments: Any) -> Any:
        """Getis and Ord's Gi* or Gi: hot and cold spots, by the share of the total around a row.

        The call reads the frame for what the test needs of all rows, such as their total. The table
        of results is lazy.

        Returns
        -------
        Dask DataFrame
            ``statistic``, ``z``, ``pvalue``, and ``cluster``: Hot spot, Cold spot,
            Not significant, Island or Missing.

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.grid(6, 6), npartitions=3)
        >>> cells.sw.queen().sw.getis_ord("value").compute()["cluster"][[0, 35]].tolist()
        ['Cold spot', 'Hot spot']
        """
        kind = STATISTICS["g_star" if _checks.flag("star", star) else "g"]
        return self._local_test(kind, **arguments)

    def _local_test(
        self, kind: LocalStatistic, column: Column, lag: int, details: bool, by: Any, **given: Any
    ) -> Any:
        options = Options.checked(**given, can_be_exact=True)
        if options.draws:
            raise InputError(
                'On a Dask frame, permutations must be "all", which computes the p-value over '
                "every possible draw, or 0 for a p-value from z. To sample draws, work in memory "
                "on ddf.compute()."
            )
        details = _checks.flag("details", details)
        frame, columns = resolve(self._frame, column)
        variables, _ = _inference.variables_to_test(frame._meta, columns.of(frame._meta), options)
        plan, read = self._plan(), ReadValues(columns, refuse_missing=False)
        self._warn_of_pooling(by)
        test = LocalTestStages(
            kind, options.with_defaults(plan.empty_graph.default_rowstd), details
        )

        pooled, rounds = _sample.compute_on_samples(frame, plan, read, "drop", test.describe)
        diagnostics = [column.diagnostics for column in pooled.value]
        for variable, each in zip(variables, diagnostics, strict=True):
            _refuse_undefined(kind, variable, each, plan)

        meta = _meta(test, variables, columns.is_list).set_axis(frame._meta.index[:0])
        meta.attrs["weights"] = plan.describe()
        stages = _Stages(test, plan, read, rounds, pooled, meta)
        if options.is_exact or options.correction:
            adjustments = _stages.compute_broadcast(frame, stages.adjust)
            stages = replace(stages, adjustments=adjustments)
            pairs = zip(diagnostics, adjustments.value, strict=True)
            diagnostics = [each._replace(coarse=coarse) for each, (_, coarse) in pairs]

        def warn(at: int) -> None:
            titles = [variables[at].title]
            _local_results.warn_of(diagnostics[at], kind, titles, options, plan.empty_graph.kind)

        each_column(variables, warn)
        return _stages.lazy(frame, stages.results, meta)


@dataclass(frozen=True)
class _Stages:
    """The passes that follow the one which described the columns."""

    test: LocalTestStages
    plan: Plan
    read: ReadValues
    rounds: int
    pooled: Broadcast
    meta: pd.DataFrame
    adjustments: Broadcast | None = None

    def _inputs(self, tasks: TaskGraph) -> tuple[PerPartition, PerPartition, TaskRef]:
        found = pad(tasks, self.plan, self.read)
        samples = _sample.samples(tasks, self.plan, found, "drop", self.rounds)[-1]
        return found, samples, self.pooled.argument(tasks)

    def adjust(self, tasks: TaskGraph) -> TaskRef:
        return self.test.adjust(tasks, *self._inputs(tasks))

    def results(self, tasks: TaskGraph) -> PerPartition:
        adjustments = self.adjustments and self.adjustments.argument(tasks)
        return tasks.each(self.test.results, *self._inputs(tasks), adjustments, self.meta)


def _refuse_undefined(
    kind: LocalStatistic, variable: Variable, diagnostics: LocalDiagnostics, plan: Plan
) -> None:
    try:
        _procedure.refuse_too_few(diagnostics.summaries[0].n, plan.n)
    except TooFewRowsError as error:
        where = f"{variable.title} is undefined on {plan.describe()}"
        raise TooFewRowsError(f"{kind.title} of {where}. {error}") from None
    if diagnostics.unequal:
        raise WeightsError(
            'permutations="all" needs weights that are equal within each row, but they differ in '
            f"{diagnostics.unequal:,} of the rows. On a Dask frame, pass permutations=0 for a p-value "
            "from z, or use queen(), knn() or band()."
        )


def _meta(test: LocalTestStages, variables: list[Variable], is_list: bool) -> pd.DataFrame:
    """The result without rows."""
    nothing = np.zeros(0)
    meta = test.table(_procedure.untested(test.kind, [nothing], test.options), nothing)
    if is_list:
        names = pd.Index([variable.name for variable in variables], tupleize_cols=False)
        meta = pd.concat([meta] * len(names), axis=1, keys=names)
    meta.attrs = _local_results.labels(test.kind, test.options, [] if is_list else variables)
    return meta
