"""Lazy results with one value per row, kept aligned with the rows of their frame.

A result is computed from the frame's own partitions in the same run, and Dask aligns the two by
position. That fails if the frame is computed twice, because a disk shuffle orders rows with equal
labels differently each time. There are three such cases:

- For ``head``, ``loc`` and the like, the optimiser computes the selected rows separately.
- The optimiser joins small files into larger partitions, but not in every run.
- The user computes the result separately from the frame.

In the first two cases, results are matched to rows by hash. In the third, `_order` warns.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import dask
import dask.dataframe as dd
from dask.dataframe.api import new_collection
from dask.dataframe.dask_expr._cumulative import CumulativeAggregations
from dask.dataframe.dask_expr._expr import Head, Partitions, Tail, _DelayedExpr
from dask.task_spec import Alias, TaskRef

from geospatw.dask.tasks import _matching, _order
from geospatw.dask.tasks._internals import Frame, Labelled, Opaque, Step, Tasks

#: A function of (the frame's partition keys, a token for new task names, whether a distributed
#: scheduler is calling). It returns the tasks and the keys of their results.
MakeTasks: TypeAlias = Callable[[Sequence[Any], str, bool], tuple[Tasks, Sequence[Any]]]


class _ResultTasks(Opaque):
    """A result's `MakeTasks` and meta."""

    #: The frame's own optimised expression, whose partitions are those that the weights were built
    #: on.
    planned: Any
    #: Whether the result aligns with its frame only if both are computed together. None until
    #: known.
    needs_frame: bool | None = None


class SpatialResult(Step, CumulativeAggregations):
    """A Dask expression with one value per row of ``frame``, which may depend on any partition.

    It subclasses Dask's cumulative aggregations, so that ``assign`` aligns it by position. After a
    row selection, it gives values for the ``selected`` rows only. ``sources`` then lists, for each
    partition of ``selected``, which of the frame's ``n`` partitions its rows come from.
    """

    _parameters = ["frame", "opaque", "guard", "selected", "sources", "n"]  # noqa: RUF012
    _defaults = {"selected": None, "sources": None, "n": None}  # noqa: RUF012

    @property
    def _projection_columns(self) -> list[Any]:
        return list(self.frame.columns)

    @property
    def _rows(self) -> Any:
        return self.frame if self.operand("selected") is None else self.operand("selected")

    def _divisions(self) -> Any:
        return self._rows.divisions

    def _simplify_up(self, parent: Any, dependents: Any) -> Any:
        """Absorb a row selection, which the optimiser has also pushed down to the frame."""
        if not isinstance(parent, Head | Tail | Partitions):
            return None
        sources = self.operand("sources") or [[at] for at in range(self.npartitions)]
        if isinstance(parent, Partitions):
            sources = [sources[at] for at in parent.partitions]
        else:
            ends = parent._partitions if isinstance(parent, Head) else [-1]
            sources = [[source for at in ends for source in sources[at]]]
        selected = parent.substitute_parameters({"frame": self._rows})
        n = self.operand("n") or self.npartitions
        return SpatialResult(self.frame, self.opaque, self.guard, selected, sources, n)

    def _lower(self) -> None:
        return None

    def __reduce__(self) -> tuple[Any, ...]:
        # Mark the copy that a scheduler unpickles. In the client's process, as with a LocalCluster,
        # unpickling returns the original object, so `_layer` clears the mark.
        return *super().__reduce__(), {"is_sent": True}

    def _layer(self) -> Tasks:
        """Return the tasks that compute the results and, if needed, match them to the rows."""
        frame, planned, keys = self.frame, self.opaque.planned, self.__dask_keys__()
        sources, n, tasks = self.operand("sources"), self.operand("n") or len(keys), {}
        is_recut = frame.divisions != planned.divisions
        if is_recut:
            frame, tasks = planned, dict(planned.__dask_graph__())
        parts, is_sent = frame.__dask_keys__(), vars(self).pop("is_sent", False)
        made, results = self.opaque.function(parts, self.deterministic_token, is_sent)
        tasks |= made
        if sources is None and not is_recut:
            return tasks | {key: Alias(key, to) for key, to in zip(keys, results, strict=True)}
        sources = sources or [[at] for at in range(n)]
        if is_recut or (len(sources), n) != (len(keys), len(parts)):
            joined = [_overlapping(at, len(keys), len(sources)) for at in range(len(keys))]
            sources = [
                {
                    near
                    for at in some
                    for old in sources[at]
                    for near in _overlapping(old, n, len(parts))
                }
                for some in joined
            ]
        for key, rows, among in zip(keys, self._rows.__dask_keys__(), sources, strict=True):
            pairs = [(TaskRef(parts[at]), TaskRef(results[at])) for at in sorted(among)]
            tasks |= _matching.tasks(key, TaskRef(rows), pairs)
        return tasks


def _overlapping(at: int, n: int, other: int) -> range:
    """Return the partitions that may overlap partition ``at`` of ``n``, in another partitioning.

    The other partitioning splits the same rows into ``other`` partitions.
    """
    return range(max((at - 1) * other // n, 0), min(math.ceil((at + 2) * other / n), other))


class Guard(_DelayedExpr):
    """An extra dependent of a result's frame, without tasks, that blocks filter pushdown.

    The optimiser pushes a filter below a step only if the filter's predicate is the step's only
    other dependent, and a delayed value does not count as part of a predicate. So
    ``ddf[ddf.sw.lag("x") > 0]`` drops no rows before the lag is computed.
    """

    _parameters = ["frame", "is_lowered"]  # noqa: RUF012
    _projection_columns: list[Any] = []  # noqa: RUF012

    @property
    def _name(self) -> str:
        return f"guard-{self.deterministic_token}"

    def __str__(self) -> str:
        return "Guard"

    def _lower(self) -> "Guard":
        return Guard(self.frame, True)

    def _layer(self) -> Tasks:
        return {}

    def _simplify_up(self, parent: SpatialResult, dependents: Any) -> None:
        """Warn if the result is computed without its frame.

        The check lives here because the optimiser calls this even if the result has no dependents.
        """
        if not self.is_lowered and parent.operand("selected") is None:
            _order.warn_if_computed_apart(parent, dependents)


def _stored(tasks: Tasks, keys: list[Any], *_: Any) -> tuple[Tasks, Sequence[Any]]:
    """Return the persisted ``tasks`` and ``keys`` unchanged.

    ``partial(_stored, tasks, keys)`` is a `MakeTasks` that ignores its arguments.
    """
    return tasks, keys


class _StaysAligned:
    """A mixin for lazy results, so that Dask still aligns them by position after ``persist``.

    A plain persisted result would be aligned with the frame by labels, which may repeat. Also,
    after ``dask.optimize``, Dask would take the alphabetically first keys as the result's keys.
    """

    expr: Any

    def persist(self, fuse: bool = True, **options: Any) -> Any:
        """Persist the result, or leave it lazy if its frame's row order may vary between runs."""
        return dask.persist(self, traverse=False, **options)[0]  # type: ignore[attr-defined]

    def __dask_postpersist__(self) -> Any:
        if not isinstance(self.expr, SpatialResult):  # the collection was modified in place
            return new_collection(self.expr).__dask_postpersist__()
        return self._rebuild_after_persist, ()

    def _rebuild_after_persist(self, tasks: Tasks) -> Any:
        if self.expr.opaque.needs_frame:
            return self
        keys = self.expr.__dask_keys__()
        stored = partial(_stored, dict(tasks), keys if keys[0] in tasks else sorted(tasks))
        return lazy(new_collection(self.expr.frame), stored, self.expr._meta)


class Series(_StaysAligned, dd.Series):
    pass


class DataFrame(_StaysAligned, dd.DataFrame):
    pass


def lazy(frame: Frame, make_tasks: MakeTasks, meta: Labelled) -> Any:
    """Return a Dask Series or DataFrame computed by ``make_tasks``, which must be picklable."""
    opaque = _ResultTasks(make_tasks, meta)
    opaque.planned = frame.expr.optimize()
    expression = SpatialResult(frame.expr, opaque, Guard(frame.expr, False))
    return Series(expression) if meta.ndim == 1 else DataFrame(expression)
