"""Lags as lazy results on a frame's own partitions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from geospatw._support._typing import Column, Floats
from geospatw.dask._base import Base, mirrored
from geospatw.dask._columns import ReadValues, labelled_like, resolve
from geospatw.dask.halo._padding import Window, windows
from geospatw.dask.halo._plan import Plan
from geospatw.dask.halo._rows import Read
from geospatw.dask.tasks._internals import Table
from geospatw.dask.tasks._stages import Each, Flow, lazy
from geospatw.stats import _lag


class Lags(Base):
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
        rowstd, diag = _lag.defaults(plan.kind, options["rowstd"], options["diag"])
        lag = partial(_lag.lag, rowstd=rowstd, diag=diag, propagate=nan_policy == "propagate")
        read = ReadValues(columns, nan_policy == "raise")
        return lazy(frame, partial(over_windows, plan, read, lag, 1.0, meta), meta)


def over_windows(
    plan: Plan, read: Read, statistic: Callable[..., Floats], per: float, meta: Table, flow: Flow
) -> Each:
    """Stages for a statistic of the weights and of one or two columns for each result."""
    return flow.each(_apply, windows(flow, plan, read), statistic, per, meta)


def _apply(window: Window, statistic: Callable[..., Floats], per: float, meta: Table) -> Table:
    inputs = np.split(window.values.T, 1 if meta.ndim == 1 else meta.shape[1])
    results = [per * statistic(window.graph, *columns)[window.own] for columns in inputs]
    return labelled_like(meta, window.labels, results)
