"""Lags as lazy results on a frame's own partitions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from geospatw._support._typing import Column, Floats
from geospatw.dask._base import DaskBase, mirrored
from geospatw.dask._columns import ReadValues, labelled_like, resolve
from geospatw.dask.halo._padding import Padded, each_padded
from geospatw.dask.tasks._internals import Labelled
from geospatw.dask.tasks._stages import lazy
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
        stages = partial(each_padded, plan, read, apply_statistic, [lag, 1.0, meta])
        return lazy(frame, stages, meta)


def apply_statistic(
    padded: Padded, statistic: Callable[..., Floats], per: float, meta: Labelled
) -> Labelled:
    """Return ``statistic`` times ``per`` for a partition's own rows, labelled like ``meta``.

    ``statistic`` takes a `Graph` and one or two columns.
    """
    inputs = np.split(padded.values.T, 1 if meta.ndim == 1 else meta.shape[1])
    results = [per * statistic(padded.graph, *columns)[padded.own] for columns in inputs]
    return labelled_like(meta, padded.labels, results)
