"""All use of Dask's private classes. ``tests/dask/tasks/`` checks what it assumes.

The expressions here keep a frame's partitions, and Dask's optimiser cannot rearrange them.
"""

import threading
import uuid
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from importlib.metadata import version
from typing import Any, TypeAlias

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

from geospatw._support._messages import warn
from geospatw.errors import MissingExtraError, WeightsWarning

try:
    from dask._collections import new_collection
    from dask._task_spec import Alias, List, Task, TaskRef
    from dask.base import get_scheduler
    from dask.dataframe.dask_expr._cumulative import CumulativeAggregations
    from dask.dataframe.dask_expr._expr import (
        Assign,
        Blockwise,
        Drop,
        Expr,
        Projection,
        are_co_aligned,
    )
    from dask.dataframe.dask_expr._shuffle import DiskShuffle
    from dask.dataframe.dask_expr.io import IO, FromGraph
except ImportError as error:
    raise MissingExtraError(
        f"geospatw.dask works with Dask from 2025.5.1 to 2026.11, but Dask {version('dask')} "
        f'lacks a part that it needs ({error}): pip install "dask[dataframe]>=2025.5.1,<2026.12"'
    ) from error

__all__ = ["List", "Task", "TaskRef", "get_scheduler"]

#: A ``dask_geopandas.GeoDataFrame``.
Frame: TypeAlias = Any
Labelled: TypeAlias = pd.Series | pd.DataFrame
Tasks: TypeAlias = dict[Any, Any]
#: From the keys of a frame's partitions and a token for new names: tasks, and the keys of results.
MakeTasks: TypeAlias = Callable[[Sequence[Any], str], tuple[Tasks, Sequence[Any]]]

_SOURCE = "_geospatw_source"


class _Opaque:
    """Holds values that Dask must not hash, since they are large. It has a random token instead."""

    def __init__(self, **contents: Any) -> None:
        self.contents, self._token = contents, uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self._token

    def __repr__(self) -> str:
        return "..."


def _aliases(keys: Iterable[Any], targets: Iterable[Any]) -> Tasks:
    return {key: Alias(key, target) for key, target in zip(keys, targets, strict=True)}


class _Aligned(CumulativeAggregations):
    """An expression that has the rows of a frame but depends on all its partitions.

    It derives from Dask's cumulative sums, which behave alike. So `assign` pairs its results with
    the frame by position, and the optimiser moves no filter ahead of it.
    """

    _parameters = ["frame", "opaque"]  # noqa: RUF012

    @property
    def _meta(self) -> Labelled:
        return self.opaque.contents["meta"]

    @property
    def _projection_columns(self) -> list[Any]:
        return list(self.frame.columns)

    def _divisions(self) -> Any:
        return self.frame.divisions

    def _simplify_up(self, parent: Any, dependents: Any) -> None:
        return None

    def _lower(self) -> None:
        return None

    def _layer(self) -> Tasks:
        layer: MakeTasks = self.opaque.contents["layer"]
        tasks, results = layer(self.frame.__dask_keys__(), self.deterministic_token)
        return {**tasks, **_aliases(self.__dask_keys__(), results)}


class Barrier(_Aligned):
    """The frame unchanged, as a step that the optimiser cannot move a filter across.

    Without it, ``ddf[ddf.sw.lag("x") > 0]`` could drop rows before the lag is computed.
    """


class SpatialResult(_Aligned):
    """Values for each of the frame's rows."""


class Frozen(IO):
    """A frame as a fixed graph of tasks, which gives the same rows in the same order each time.

    Otherwise the optimiser may copy a shuffle for each of its readers, or join small partitions.
    """

    _parameters = ["opaque"]  # noqa: RUF012

    @classmethod
    def of(cls, original: Any) -> "Frozen":
        """Turn an expression into its tasks, with each shuffle made to keep one order of rows."""
        lowered = _with_ordered_shuffles(original.simplify().lower_completely(), {}).fuse()
        tasks, keys = dict(lowered.__dask_graph__()), lowered.__dask_keys__()
        return cls(
            _Opaque(
                tasks=tasks,
                keys=keys,
                meta=original._meta,
                divisions=lowered.divisions,
                name=original._name,
                hides_shuffle=_hides_shuffle(original),
            )
        )

    @property
    def _meta(self) -> pd.DataFrame:
        return self.opaque.contents["meta"]

    def _divisions(self) -> Any:
        return self.opaque.contents["divisions"]

    def _layer(self) -> Tasks:
        contents = self.opaque.contents
        return {**contents["tasks"], **_aliases(self.__dask_keys__(), contents["keys"])}


def _note_source(part: pd.DataFrame, source: int = 0) -> pd.DataFrame:
    return part.assign(**{_SOURCE: source})


def _order_by_source(part: pd.DataFrame) -> pd.DataFrame:
    return part.take(np.argsort(part[_SOURCE].to_numpy(), kind="stable")).drop(columns=_SOURCE)


class _NoteSource(Blockwise):
    _parameters = ["frame"]  # noqa: RUF012
    operation = staticmethod(_note_source)

    def _task(self, name: Any, index: int) -> Task:
        return Task(name, _note_source, TaskRef((self.frame._name, index)), index)


class _OrderBySource(Blockwise):
    _parameters = ["frame"]  # noqa: RUF012
    operation = staticmethod(_order_by_source)


def _with_ordered_shuffles(step: Any, done: dict[str, Any]) -> Any:
    """Make each shuffle on disk order its rows by source partition, as other shuffles do."""
    if not isinstance(step, Expr):
        return step
    if step._name not in done:
        operands = [_with_ordered_shuffles(each, done) for each in step.operands]
        done[step._name] = step
        if isinstance(step, DiskShuffle):
            done[step._name] = _OrderBySource(DiskShuffle(_NoteSource(operands[0]), *operands[1:]))
        elif any(new is not old for new, old in zip(operands, step.operands, strict=True)):
            done[step._name] = type(step)(*operands)
    return done[step._name]


def _hides_shuffle(expression: Any) -> bool:
    """Return whether a step such as ``sjoin`` has made bare tasks of a shuffle on disk."""
    graphs = (step.operand("layer") for step in expression.find_operations(FromGraph))
    frozen = (step.opaque.contents for step in expression.find_operations(Frozen))
    if any(contents["hides_shuffle"] for contents in frozen):
        return True
    return any("zpartd-" in str(key) for graph in graphs for key in graph)


def add_barrier(frame: Frame, layer: MakeTasks, meta: pd.DataFrame) -> None:
    """Put a `Barrier` on top of the frame's expression, in place. It changes no data."""
    below = frame.expr
    if isinstance(below, Barrier):
        below = below.frame
    elif _moves_rows(below) or below.optimize(fuse=False).npartitions != below.npartitions:
        below = Frozen.of(below)
    frame._expr = Barrier(below, _Opaque(layer=layer, meta=meta))


def has_barrier(frame: Frame) -> bool:
    return isinstance(frame.expr, Barrier)


def _moves_rows(expression: Any) -> bool:
    """Return whether any step that makes the frame may move rows between partitions."""
    pending, seen = [expression], set()
    while pending:
        step = pending.pop()
        if step._name in seen or not step.ndim or isinstance(step, IO | _Aligned):
            continue
        if not isinstance(step, Blockwise):
            return True
        seen.add(step._name)
        pending += step.dependencies()
    return False


def aligned(series: dd.Series, frame: Frame) -> dd.Series | None:
    """Return the Series on the frame's partitions, or None if it is not derived from the frame."""
    expression: Any = series.expr
    for frozen in frame.expr.find_operations(Frozen):
        name = frozen.opaque.contents["name"]
        if original := [step for step in expression.walk() if step._name == name]:
            expression = expression.substitute(original[0], frozen)
    return new_collection(expression) if are_co_aligned(frame.expr, expression) else None


def lineage(frame: Frame, columns: Collection[Hashable]) -> tuple[str, bool]:
    """Return a name that changes only when the frame's rows or these columns may have changed.

    Also return whether that name belongs to a source of data, such as a persisted frame. A source
    may hold the same rows as a frame of another name.
    """
    step = frame.expr
    while isinstance(step, Barrier | Projection | Drop) or (
        isinstance(step, Assign) and not any(key in columns for key in step.keys)
    ):
        step = step.frame
    return step._name, isinstance(step, IO)


def graph_of(frame: Frame) -> tuple[Tasks, list[Any]]:
    """Return the tasks that make a frame, and the keys of its partitions."""
    optimized = frame.optimize()
    return dict(optimized.__dask_graph__()), optimized.__dask_keys__()


def current_client() -> Any:
    """Return the client of the cluster that Dask would use, or None."""
    client = getattr(get_scheduler(), "__self__", None)
    return client if hasattr(client, "gather") else None


def is_scheduler_thread() -> bool:
    """Return whether a cluster's scheduler is asking for tasks.

    That of a ``LocalCluster`` runs in the client's process, and uses the client's own expressions.
    """
    return threading.current_thread().name.startswith("Dask-Offload")


class _Stored:
    """A `MakeTasks` that returns results which have been computed already."""

    def __init__(self, tasks: Tasks, keys: list[Any]) -> None:
        self._tasks, self._keys = tasks, keys

    def __call__(self, partitions: Sequence[Any], token: str) -> tuple[Tasks, Sequence[Any]]:
        return self._tasks, self._keys


class _StaysAligned:
    """A lazy result that Dask still pairs with its frame by position after ``persist``.

    A plain persisted result would be matched with the frame by labels, which may repeat. After
    ``dask.optimize``, Dask would also mistake the alphabetically first keys for the result's.
    """

    expr: Any

    def persist(self, fuse: bool = True, **options: Any) -> Any:
        """Persist the result, and warn if the frame's order of rows may change between runs."""
        if _hides_shuffle(self.expr):
            warn(
                "The frame comes from a shuffle that may order rows with equal labels differently "
                "each time, so a persisted result could be assigned to the wrong rows. Persist "
                "the frame itself, or store it with to_parquet(), before you call the builder.",
                WeightsWarning,
            )
        return dask.persist(self, traverse=False, **options)[0]  # type: ignore[attr-defined]

    def __dask_postpersist__(self) -> Any:
        if not isinstance(self.expr, SpatialResult):  # it was changed in place
            return new_collection(self.expr).__dask_postpersist__()
        return self._rebuilt, ()

    def _rebuilt(self, tasks: Tasks) -> Any:
        keys = self.expr.__dask_keys__()
        stored = _Stored(dict(tasks), keys if keys[0] in tasks else sorted(tasks))
        return lazy(new_collection(self.expr.frame), stored, self.expr._meta)


class Series(_StaysAligned, dd.Series):
    pass


class DataFrame(_StaysAligned, dd.DataFrame):
    pass


def lazy(frame: Frame, layer: MakeTasks, meta: Labelled) -> Any:
    """Return the results of a layer of tasks as a Dask Series or DataFrame.

    The layer must pickle.
    """
    expression = SpatialResult(frame.expr, _Opaque(layer=layer, meta=meta))
    return Series(expression) if meta.ndim == 1 else DataFrame(expression)
