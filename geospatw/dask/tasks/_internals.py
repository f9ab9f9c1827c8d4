"""The Dask expression that attaches weights to a frame, and queries on a frame's expression.

Only this folder uses Dask's private classes. ``tests/dask/tasks/`` checks our assumptions on them.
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
    """Return a Dask token for ``array`` that stays the same until the array is changed.

    The token from dask-geopandas changes on every call. Dask's optimiser rebuilds expressions and
    names them by token, so it would run one shuffle twice, and a frame and its results would get
    different row orders.
    """
    if not len(array):  # a meta is empty, and Dask may recreate it
        return f"no shapes in {array.crs and array.crs.srs}"
    shapes = array.to_numpy()
    token, seen = vars(array).get("_geospatw_token", ("", None))
    if seen is None or not seen.holds(shapes, array.crs):
        token = uuid.uuid4().hex
        vars(array)["_geospatw_token"] = token, Rows(pd.Index([]), shapes.copy(), array.crs)
    return token


normalize_token.register(GeometryArray, _token_of_shapes)


class Opaque:
    """Wraps a function and a meta with a random token, since they may be too large to hash."""

    def __init__(self, function: Callable[..., Any], meta: Labelled) -> None:
        self.function, self.meta, self._token = function, meta, uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self._token

    def __repr__(self) -> str:
        return "..."


class Step:
    """A mixin for our Dask expressions, which all have the operands ``frame`` and ``opaque``."""

    @property
    def _meta(self: Any) -> Any:
        return self.opaque.meta

    def __dask_graph__(self: Any) -> Any:
        # Lower first. Dask 2025 asks third-party expressions for their tasks before lowering them.
        return Elemwise.__dask_graph__(self.lower_completely())

    def _substitute(self: Any, old: Any, new: Any, _seen: set[str]) -> Any:
        # Memoise. Dask visits this expression once per path to it, and each result that is assigned
        # to the frame multiplies the paths.
        seen, made = vars(self).get("_substituted", (None, None))
        if seen is not _seen:
            made = Elemwise._substitute(self, old, new, _seen)
            vars(self)["_substituted"] = _seen, made
        return made


class WithWeights(Step, Elemwise):
    """A Dask expression that attaches weights to each partition, and leaves the rows unchanged.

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
    """Return a name that changes only if the frame's rows or its ``columns`` may have changed.

    Also return whether that name belongs to a data source, such as a persisted frame. A source may
    hold the same rows as a frame with a different name.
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
