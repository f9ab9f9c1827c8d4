"""Local tests of autocorrelation on a Dask frame."""

from dataclasses import replace
from typing import Any

import pandas as pd

from geospatw._support import _checks
from geospatw._support._typing import Column
from geospatw.accessor.autocorrelation import _inference, _local_results, _outliers
from geospatw.dask._base import DaskBase, mirrored
from geospatw.dask._columns import ReadValues, resolve
from geospatw.dask.reductions import _local_stages, _sample
from geospatw.dask.tasks import _stages
from geospatw.errors import InputError, WeightsError
from geospatw.frame._columns import names_of
from geospatw.frame._groups import each_column, nan_if_too_few
from geospatw.stats._options import Options
from geospatw.stats._sample import check_size
from geospatw.stats.local_tests._formulas import GetisOrd, GetisOrdStar, LocalMoran
from geospatw.stats.local_tests._statistic import LocalStatistic

_PARAMETERS = "rowstd, permutations, alternative, alpha, correction, details, by"


class DaskLocalTests(DaskBase):
    """The local tests that work on a Dask frame."""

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
        return self._local_test(LocalMoran(), **arguments)

    @mirrored(f"column, lag, star, {_PARAMETERS}", permutations="all")
    def getis_ord(self, star: bool, **arguments: Any) -> Any:
        """Getis and Ord's Gi* or Gi: hot and cold spots, by the fraction of the total near a row.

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
        statistic = GetisOrdStar() if _checks.flag("star", star) else GetisOrd()
        return self._local_test(statistic, **arguments)

    def _local_test(self, statistic: LocalStatistic, column: Column, **given: Any) -> Any:
        """Compute the global summaries, give the warnings, and return the test's lazy table."""
        given["permutations"] = "all" if given["permutations"] is None else given["permutations"]
        options = Options.checked(**given, can_be_exact=True)
        if options.draws:
            raise InputError(
                'On a Dask frame, permutations must be "all", which computes the p-value over '
                "every possible draw, or 0 for a p-value from z. To sample draws, work in memory "
                "on ddf.compute()."
            )
        frame, columns = resolve(self._frame, column)
        variables, _ = _inference.variables_to_test(frame._meta, columns.of(frame._meta), options)
        plan, read = self._plan(), ReadValues(columns)
        self._warn_of_pooling(given["by"])
        options = options.with_defaults(plan.empty_graph.default_rowstd)

        test = _local_stages.PartitionedTest(statistic, options)
        pooled, sample = _sample.compute_on_samples(frame, plan, read, "drop", test.describe)
        diagnostics = [column.diagnostics for column in pooled.value]
        for variable, each in zip(variables, diagnostics, strict=True):
            what, n = f"{statistic.title} of {variable.title}", each.summaries[0].n
            with nan_if_too_few(False, what, plan.provenance.name):
                check_size(n, 3, plan.n, has_links=n > 0)
            if each.unequal and options.is_exact:
                raise WeightsError(
                    'permutations="all" needs weights that are equal within each row, but they '
                    f"differ in {each.unequal:,} of the rows. On a Dask frame, pass permutations=0 "
                    "for a p-value from z, or use queen(), knn() or band()."
                )

        meta = _local_results.untested(statistic, variables[:1], options).set_axis(
            frame._meta.index[:0]
        )
        if columns.is_list:
            meta = pd.concat([meta] * len(variables), axis=1, keys=names_of(variables))
        meta.attrs = _local_results.attrs_of(
            statistic, options, [] if columns.is_list else variables
        )
        meta.attrs |= _local_results.weights_attrs(plan.provenance, plan.recipe)
        stages = _local_stages.LocalTestStages(test, sample, pooled, meta)
        n_inexact = [0] * len(variables)
        if options.is_exact or options.correction:
            adjustments = _stages.compute_broadcast(frame, stages.adjust)
            stages = replace(stages, adjustments=adjustments)
            n_inexact = [each.n_inexact for each in adjustments.value]

        def warn(at: int) -> None:
            own, weights_kind = variables[at], plan.empty_graph.kind
            _local_results.warn_of(statistic, diagnostics[at], [own], weights_kind, n_inexact[at])
            _outliers.warn_if_dominated(own.title, "", *pooled.value[at].summaries)

        each_column(variables, warn)
        return _stages.lazy(frame, stages.results, meta)
