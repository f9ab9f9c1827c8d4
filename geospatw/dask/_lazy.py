"""Stages as a Dask expression, which gives a Series or DataFrame on a frame's own partitions."""

import uuid
from collections.abc import Callable
from typing import Any

import pandas as pd
from dask.dataframe.api import new_collection
from dask.dataframe.dask_expr._cumulative import CumulativeAggregations
from dask.task_spec import Alias

from geospatw.dask._flow import Each, Flow, Frame


class _Job:
    """Hides the stages from Dask, which would hash all that they hold."""

    def __init__(self, stages: Callable[[Flow], Each], meta: pd.Series | pd.DataFrame) -> None:
        self.stages, self.meta, self._token = stages, meta, uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self._token


class SpatialWindow(CumulativeAggregations):
    """Like a cumulative sum, this keeps a frame's rows but reads across its partitions.

    Dask knows of that class that its results line up with the frame, so `assign` needs no
    alignment by label, and that no selection of rows or partitions may be moved ahead of it.
    """

    _parameters = ["frame", "job"]  # noqa: RUF012

    @property
    def _meta(self) -> pd.Series | pd.DataFrame:
        return self.job.meta

    @property
    def _projection_columns(self) -> list[Any]:
        # With fewer columns for other readers, a shuffle would run twice, in two orders of rows.
        return list(self.frame.columns)

    def _divisions(self) -> Any:
        return self.frame.divisions

    def _simplify_up(self, parent: Any, dependents: Any) -> None:
        return None

    def _lower(self) -> None:
        return None

    def _layer(self) -> dict[Any, Any]:
        flow = Flow(self.frame.__dask_keys__(), self.deterministic_token)
        results = zip(self.__dask_keys__(), self.job.stages(flow), strict=True)
        return {**flow.tasks, **{key: Alias(key, result.key) for key, result in results}}


def lazy(frame: Frame, stages: Callable[[Flow], Each], meta: pd.Series | pd.DataFrame) -> Any:
    """The last stage's results as a Dask collection. The stages must pickle."""
    return new_collection(SpatialWindow(frame.expr, _Job(stages, meta)))
