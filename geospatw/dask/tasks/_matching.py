"""Matching results to selected rows by a hash of each row, so that row order does not matter."""

from typing import Any

import numpy as np
import pandas as pd
from dask.task_spec import List, Task, TaskRef
from geopandas.array import GeometryDtype
from numpy.typing import NDArray

from geospatw.dask.tasks._internals import Labelled, Tasks
from geospatw.errors import WeightsError
from geospatw.geometry._hashing import hash_column
from geospatw.geometry._rows import find, fingerprints

CHANGED = (
    "The frame's partitions are not those that the weights were built on: its files have changed, "
    "or Dask makes it differently each time. Write it with to_parquet() and read it back, or "
    "persist() it, and then call the builder again."
)


def tasks(key: Any, rows: TaskRef, sources: list[tuple[TaskRef, TaskRef]]) -> Tasks:
    """Return tasks that look up the results of ``rows``, and store them under ``key``.

    Each of ``sources`` is a pair: a partition that may hold some of ``rows``, and its results.
    """
    found = [
        Task((f"candidates-{key[0]}", key[1], at), _candidates, rows, *source)
        for at, source in enumerate(sources)
    ]
    joined = Task(key, _results_of, rows, List(*(TaskRef(task.key) for task in found)))
    return {task.key: task for task in (*found, joined)}


def _hashes(part: pd.DataFrame) -> NDArray[np.uint64]:
    """Return a hash of each row's label and values."""
    hashes = pd.util.hash_pandas_object(part.index).to_numpy()
    for _, column in part.items():
        is_geometry = isinstance(column.dtype, GeometryDtype)
        more = fingerprints(column.to_numpy()) if is_geometry else hash_column(column)
        hashes = hashes * np.uint64(1_000_003) + more
    return hashes


def _candidates(rows: pd.DataFrame, part: pd.DataFrame, results: Labelled) -> tuple[Any, Labelled]:
    """Return the hashes and the ``results`` of the rows of ``part`` whose label is in ``rows``."""
    is_wanted = part.index.isin(rows.index)
    return _hashes(part[is_wanted]), results[is_wanted]


def _results_of(rows: pd.DataFrame, candidates: list[tuple[Any, Labelled]]) -> Labelled:
    """Return the results of ``rows`` in order, looked up by hash among ``candidates``."""
    hashes, results = zip(*candidates, strict=True)
    positions = find(np.concatenate(hashes), _hashes(rows))
    if (positions < 0).any():
        raise WeightsError(CHANGED)
    return pd.concat(results).iloc[positions]
