"""The step that puts weights on a Dask frame, and what can be told from a frame's expression.

Only this folder uses Dask's private classes. ``tests/dask/tasks/`` checks what it assumes of them.
"""

import uuid
from collections.abc import Callable, Collection, Hashable
from typing import Any, TypeAlias

import dask.dataframe as dd
import pandas as pd
from dask.base import get_scheduler
from dask.dataframe.api import are_co_aligned
from dask.dataframe.dask_expr._expr import Assign, Drop, Elemwise, Projection
from dask.tokenize import normalize_token
from geopandas.array import GeometryArray

from geospatw.geometry._rows import Rows

#: A ``dask_geopandas.GeoDataFrame``.
Frame: TypeAlias = Any
Labelled: TypeAlias = pd.Series | pd.DataFrame
Tasks: TypeAlias = dict[Any, Any]


def _token_of_shapes(array: GeometryArray) -> str:
    """Return a token that stays the same for as long as the array is not changed.

    The token of dask-geopandas changes on every call. The optimiser rebuilds steps and names them
    by their tokens, so it would run one shuffle twice, and give a frame and its results different
    row orders.
    """
    if not len(array):  # as in a meta, which Dask may make again too
        return f"no shapes in {array.crs and array.crs.srs}"
    shapes = array.to_numpy()
    token, seen = vars(array).get("_geospatw_token", ("", None))
    if seen is None or not seen.holds(shapes, array.crs):
        token = uuid.uuid4().hex
        vars(array)["_geospatw_token"] = token, Rows(pd.Index([]), shapes.copy(), array.crs)
    return token


normalize_token.register(GeometryArray, _token_of_shapes)


class Opaque:
    """Holds a function and a meta under a fixed token, since they may be too large to hash."""

    def __init__(self, function: Callable[..., Any], meta: Labelled) -> None:
        self.function, self.meta, self._token = function, meta, uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self._token

    def __repr__(self) -> str:
        return "..."


class Step:
    """What our expressions have in common. Each has a ``frame`` and an `Opaque`."""

    @property
    def _meta(self: Any) -> Any:
        return self.opaque.meta

    def __dask_graph__(self: Any) -> Any:
        # Dask 2025 asks any foreign expression for its tasks, even before it has been lowered.
        return Elemwise.__dask_graph__(self.lower_completely())

    def _substitute(self: Any, old: Any, new: Any, _seen: set[str]) -> Any:
        # Memoise, since Dask visits this step once per path, and paths multiply with each result.
        seen, made = vars(self).get("_substituted", (None, None))
        if seen is not _seen:
            made = Elemwise._substitute(self, old, new, _seen)
            vars(self)["_substituted"] = _seen, made
        return made


class WithWeights(Step, Elemwise):
    """A frame's own rows in their own order, with weights in the slot of each partition.

    Dask treats it as element-wise, so the frame stays co-aligned with earlier Series.
    """

    _parameters = ["frame", "opaque"]  # noqa: RUF012

    @property
    def _args(self) -> list[Any]:
        return [self.opaque.function, self.frame]

    @staticmethod
    def operation(attach: Callable[[Any], Any], part: pd.DataFrame) -> pd.DataFrame:
        return attach(part)


def add_weights(frame: Frame, attach: Callable[[Any], Any], meta: pd.DataFrame) -> None:
    """Wrap the frame's expression in `WithWeights` in place, replacing any existing wrapper."""
    below = frame.expr.frame if has_weights(frame) else frame.expr
    frame._expr = WithWeights(below, Opaque(attach, meta))


def has_weights(frame: Frame) -> bool:
    return isinstance(frame.expr, WithWeights)


def is_aligned(series: dd.Series, frame: Frame) -> bool:
    """Return whether a Series derives from the frame, so that Dask pairs their partitions."""
    return are_co_aligned(frame.expr, series.expr)


def lineage(frame: Frame, columns: Collection[Hashable]) -> tuple[str, bool]:
    """Return a name that changes only when the frame's rows or these columns may have changed.

    Also return whether that name belongs to a source of data, such as a persisted frame. A source
    may hold the same rows as a frame of another name.
    """
    step = frame.expr
    while isinstance(step, WithWeights | Projection | Drop) or (
        isinstance(step, Assign) and not any(key in columns for key in step.keys)
    ):
        step = step.frame
    return step._name, not step.dependencies()


def graph_of(frame: Frame) -> tuple[Tasks, list[Any]]:
    """Return the tasks that make a frame, and the keys of its partitions."""
    optimized = frame.optimize()
    return dict(optimized.__dask_graph__()), optimized.__dask_keys__()


def scheduler_of(frame: Frame) -> Any:
    """Return the function with which Dask would compute the frame."""
    return get_scheduler(collections=[frame])


def current_client() -> Any:
    """Return the client of the cluster that Dask would use, or None."""
    client = getattr(get_scheduler(), "__self__", None)
    return client if hasattr(client, "gather") else None
