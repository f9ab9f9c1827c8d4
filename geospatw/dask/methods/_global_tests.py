"""Global tests of autocorrelation on a Dask frame."""

from typing import Any

import pandas as pd

from geospatw._support._typing import Column
from geospatw.accessor._results import GearyResult, MoranResult, as_table
from geospatw.accessor.autocorrelation import _inference, _outliers, _pvalue_checks
from geospatw.accessor.autocorrelation._inference import Result, Setting
from geospatw.dask._base import DaskBase, mirrored
from geospatw.dask._columns import ReadValues, resolve
from geospatw.dask.reductions import _global_sums, _local_stages, _sample
from geospatw.stats._options import Options
from geospatw.stats.global_tests._statistic import Geary, GlobalStatistic, Moran
from geospatw.stats.local_tests._formulas import LocalMoran

_PARAMETERS = "column, lag, rowstd, assumption, alternative, correction, islands, nan_policy, by"


class DaskGlobalTests(DaskBase):
    """The global tests that work on a Dask frame."""

    @mirrored(_PARAMETERS)
    def moran(self, **arguments: Any) -> MoranResult | pd.DataFrame:
        """Moran's I: whether neighbours have like values. It is computed at once.

        Its test is analytical: ``pvalue`` comes from z, and there are no permutations.

        Returns
        -------
        MoranResult, or DataFrame with a row for each column of a list

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.grid(), npartitions=3)
        >>> round(cells.sw.rook().sw.moran("value").I, 4)
        0.5556
        """
        return self._global_test(MoranResult, Moran, **arguments)

    @mirrored(_PARAMETERS)
    def geary(self, **arguments: Any) -> GearyResult | pd.DataFrame:
        """Geary's c: how much neighbours differ, against any two rows. It is computed at once.

        Below 1, neighbours are alike. The test is analytical: there are no permutations.

        Returns
        -------
        GearyResult, or DataFrame with a row for each column of a list

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.grid(), npartitions=3)
        >>> round(cells.sw.rook().sw.geary("value").c, 4)
        0.3333
        """
        return self._global_test(GearyResult, Geary, **arguments)

    def _global_test(
        self, cls: type[Result], formula: type[GlobalStatistic], column: Column, **given: Any
    ) -> Result | pd.DataFrame:
        """Reduce each partition's sums, and return one result of class ``cls``, or a table."""
        options = Options.checked(**given)
        frame, columns = resolve(self._frame, column)
        variables, _ = _inference.variables_to_test(frame._meta, columns.of(frame._meta), options)
        plan = self._plan()
        self._warn_of_pooling(given["by"])
        options = options.with_defaults(plan.empty_graph.default_rowstd)
        read = ReadValues(columns, options.nan_policy)
        sampled = _global_sums.sample_columns(frame, plan, read, options.rowstd, options.islands)
        if any(each.sums.may_have_outliers for each in sampled):
            describe = _local_stages.PartitionedTest(LocalMoran(), options).describe
            pooled, _ = _sample.compute_on_samples(frame, plan, read, options.islands, describe)
            for at, each in enumerate(pooled.value):
                found = _outliers.warn_if_dominated(variables[at].title, "", *each.summaries)
                variables[at] = variables[at]._replace(has_outliers=found)
        setting = Setting(options, plan.provenance)
        statistics, is_alone = list(map(formula, sampled)), not columns.is_list
        results = _inference.results(cls, variables, statistics, setting, is_alone=is_alone)
        return results[0] if is_alone else _pvalue_checks.with_adjusted(as_table(results), options)
