"""Lags as lazy results on a frame's own partitions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from geospatw._support._typing import Column, Floats
from geospatw.dask._base import DaskBase, mirrored
from geospatw.dask._columns import ReadValues, labelled_like, resolve
from geospatw.dask.halo._padding import Padded, pad
from geospatw.dask.halo._plan import Plan
from geospatw.dask.halo._rows import ReadColumns
from geospatw.dask.tasks._internals import Labelled
from geospatw.dask.tasks._stages import PerPartition, TaskGraph, lazy
from geospatw.stats import _lag


class DaskLags(DaskBase):
    """The spatial lag on a Dask frame."""

    @mirrored("column, rowstd, diag, nan_policy")
    def lag(self, column: Column, **options: Any) -> Any:
        """The average or sum of each row's neighbours, in whichever partition they are.

        Returns
        -------
        Dask Series, or Dask DataFrame for a list
            Lazy, with the frame's partitions and index.

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.line([1, 2, None, 8]), 2)
        >>> cells.sw.queen().assign(lag=lambda d: d.sw.lag("value")).compute()["lag"].tolist()
        [2.0, 1.0, 5.0, nan]
        """
        frame, columns = resolve(self._frame, column)
        meta = self._dry_run().lag(columns.of(frame._meta), **options)
        plan, nan_policy = self._plan(), options["nan_policy"]
        rowstd, diag = _lag.defaults(plan.empty_graph, options["rowstd"], options["diag"])
        lag = partial(_lag.lag, rowstd=rowstd, diag=diag, propagate=nan_policy == "propagate")
        read = ReadValues(columns, nan_policy)
        return lazy(frame, partial(over_partitions, plan, read, lag, 1.0, meta), meta)


def over_partitions(
    plan: Plan,
    read: ReadColumns,
    statistic: Callable[..., Floats],
    per: float,
    meta: Labelled,
    tasks: TaskGraph,
) -> PerPartition:
    """Add tasks that apply ``statistic`` to each padded partition, and return their results.

    ``statistic`` takes a `Graph` and one or two columns. Its result is multiplied by ``per``.
    """
    return tasks.each(_apply, pad(tasks, plan, read), statistic, per, meta)


def _apply(
    padded: Padded, statistic: Callable[..., Floats], per: float, meta: Labelled
) -> Labelled:
    inputs = np.split(padded.values.T, 1 if meta.ndim == 1 else meta.shape[1])
    results = [per * statistic(padded.graph, *columns)[padded.own] for columns in inputs]
    return labelled_like(meta, padded.labels, results)
