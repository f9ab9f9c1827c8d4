"""Warnings for frames that Dask shuffles on disk, which gives their rows no fixed order."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd
from dask.dataframe.api import new_collection
from dask.dataframe.core import split_evenly
from dask.dataframe.dask_expr._expr import Assign, Blockwise, Filter, Head, Partitions, Tail
from dask.dataframe.shuffle import collect

from geospatw._support._messages import warn_weights
from geospatw.dask.tasks._internals import Frame, Step


def warn_if_computed_apart(result: Any, dependents: Any) -> None:
    """Warn once if ``result`` is computed without its frame, and the row order is not stable."""
    opaque = result.opaque
    exits = _exits(result, dependents)
    if opaque.needs_frame is not None or not any(map(_shuffles_on_disk, exits)):
        return
    opaque.needs_frame = new_collection(result.frame).index.compute().has_duplicates
    if opaque.needs_frame:
        warn_weights(
            "computed_apart",
            "This result is computed apart from its frame, in which labels repeat. Dask shuffles "
            "the frame on disk, which orders such rows differently each time, so the values may "
            "not line up with its rows. Assign the result to the frame that it came from before "
            "you compute, or store the frame with persist() or to_parquet() before the builder.",
        )


def _exits(result: Any, dependents: Any) -> Iterator[Any]:
    """Yield the expressions that output the rows of ``result``, or align them with another frame.

    Values that are only assigned to the frame, used to filter it or aggregated yield nothing.
    """
    pending, seen = [result], {result._name}
    while pending:
        step = pending.pop()
        readers = [reader() for reader in dependents[step._name] if reader() is not None]
        if not readers:
            yield step
        for reader in readers:
            if isinstance(reader, Assign | Filter) and reader.frame._name != step._name:
                continue
            if reader._name in seen or isinstance(reader, Head | Tail | Partitions):
                continue
            seen.add(reader._name)
            if isinstance(reader, Blockwise):
                pending.append(reader)
            elif _keeps_labels(reader, step):
                yield reader if len(reader.dependencies()) > 1 else step


def _keeps_labels(reader: Any, step: Any) -> bool:
    """Return whether ``reader`` has the same index names and dtype as its input ``step``.

    An aggregation usually changes them.
    """
    try:
        before, after = step._meta.index, getattr(reader._meta, "index", None)
    except (AttributeError, NotImplementedError):
        return True  # the step gives arrays, or the reader is a final output
    if not isinstance(after, pd.Index):
        return False
    return before.names == after.names and before.dtype == after.dtype


def warn_if_rows_may_move(frame: Frame) -> None:
    """Warn if the frame is repartitioned by position after a shuffle on disk."""
    steps = frame.expr.optimize(fuse=False).walk()
    if any(_calls(step, split_evenly) and _shuffles_on_disk(step) for step in steps):
        warn_weights(
            "rows_may_move",
            "The frame is split into more partitions after a shuffle on disk, so a row may be in "
            "another partition each time, and results then raise an error. Store the frame with "
            "persist() or to_parquet() before the builder.",
        )


def _shuffles_on_disk(expression: Any) -> bool:
    return any(_calls(step, collect) for step in expression.lower_completely().walk())


def _calls(step: Any, function: Callable[..., Any]) -> bool:
    """Return whether any task of the expression ``step`` calls ``function``.

    Tasks are inspected because ``sjoin`` leaves no shuffle expression, only its tasks.
    """
    tasks = {} if isinstance(step, Blockwise | Step) else step._layer()
    return any(isinstance(task, tuple) and task and task[0] is function for task in tasks.values())
