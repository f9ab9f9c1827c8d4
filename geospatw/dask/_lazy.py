"""Dask expressions that keep a frame's partitions, and that its optimiser cannot rearrange."""

import uuid
from collections.abc import Callable, Collection, Hashable
from typing import Any

import pandas as pd
from dask.dataframe.dask_expr._collection import new_collection
from dask.dataframe.dask_expr._cumulative import CumulativeAggregations
from dask.dataframe.dask_expr._expr import Assign, Blockwise
from dask.dataframe.dask_expr.io import IO
from dask.task_spec import Alias

from geospatw.dask._flow import Each, Flow, Frame


class _Aligned(CumulativeAggregations):
    """Like a cumulative sum, these have a frame's rows but depend on all its partitions.

    Dask knows of that class that its results line up with the frame, so `assign` needs no
    alignment by label, and that no selection of rows may be moved ahead of it.
    """

    @property
    def _projection_columns(self) -> list[Any]:
        return list(self.frame.columns)

    def _divisions(self) -> Any:
        return self.frame.divisions

    def _simplify_up(self, parent: Any, dependents: Any) -> None:
        return None

    def _lower(self) -> None:
        return None


class Pinned(_Aligned):
    """The frame itself, made once for all that read it.

    Otherwise ``ddf[ddf.sw.lag("x") > 0]`` would filter ahead of the steps that made ``ddf``, and
    ``head()`` would shuffle a second time, which leaves tied rows in another order than the lag's.
    """

    _parameters = ["frame"]  # noqa: RUF012

    def _layer(self) -> dict[Any, Any]:
        pairs = zip(self.__dask_keys__(), self.frame.__dask_keys__(), strict=True)
        return {key: Alias(key, source) for key, source in pairs}


def pin(frame: Frame) -> None:
    """Pin a frame in place, which changes none of its data."""
    if not isinstance(frame.expr, Pinned):
        frame._expr = Pinned(frame.expr)


def may_reorder(frame: Frame) -> bool:
    """Whether some step that makes the frame moves rows between partitions."""
    return not all(isinstance(step, Blockwise | IO | _Aligned) for step in frame.expr.walk())


def identity(frame: Frame, columns: Collection[Hashable]) -> str:
    """A name that changes with the frame's rows and these columns, but not with other columns."""
    step = frame.expr
    while isinstance(step, Pinned) or (
        isinstance(step, Assign) and not any(key in columns for key in step.keys)
    ):
        step = step.frame
    return step._name


class _Job:
    """Hides the stages from Dask, which would hash all that they hold."""

    def __init__(self, stages: Callable[[Flow], Each], meta: pd.Series | pd.DataFrame) -> None:
        self.stages, self.meta, self._token = stages, meta, uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self._token


class SpatialWindow(_Aligned):
    _parameters = ["frame", "job"]  # noqa: RUF012

    @property
    def _meta(self) -> pd.Series | pd.DataFrame:
        return self.job.meta

    def _layer(self) -> dict[Any, Any]:
        flow = Flow(self.frame.__dask_keys__(), self.deterministic_token)
        results = zip(self.__dask_keys__(), self.job.stages(flow), strict=True)
        return {**flow.tasks, **{key: Alias(key, result.key) for key, result in results}}


def lazy(frame: Frame, stages: Callable[[Flow], Each], meta: pd.Series | pd.DataFrame) -> Any:
    """The last stage's results as a Dask Series or DataFrame. The stages must pickle."""
    return new_collection(SpatialWindow(frame.expr, _Job(stages, meta)))
