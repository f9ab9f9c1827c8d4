"""The sample of a test on a Dask frame, where links to an island may cross partitions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from dask.task_spec import List, TaskRef
from numpy.typing import NDArray

from geospatw._support._typing import Islands
from geospatw.dask.halo._padding import Padded, pad
from geospatw.dask.halo._plan import Plan
from geospatw.dask.halo._rows import ReadColumns
from geospatw.dask.tasks import _stages
from geospatw.dask.tasks._internals import Frame
from geospatw.dask.tasks._stages import Broadcast, PerPartition, TaskGraph
from geospatw.stats import _sample
from geospatw.stats._sample import Sample

#: A function that adds stages to a task graph, and returns two results per partition: the padded
#: partition, and its list of one `Sample` per column.
AddSamples = Callable[[TaskGraph], tuple[PerPartition, PerPartition]]
#: A set of rows for each column, as row hashes. Positions may change between passes.
RowsByColumn = list[NDArray[np.uint64]]


def compute_on_samples(
    frame: Frame,
    plan: Plan,
    read: ReadColumns,
    islands: Islands,
    stages: Callable[[TaskGraph, PerPartition, PerPartition], TaskRef],
) -> tuple[Broadcast, AddSamples]:
    """Compute ``stages`` on the padded partitions and their samples.

    Return the result, and a function that adds the same partitions and samples to a later graph. At
    first each partition drops its own islands. If links can be one-way and there are islands,
    another pass finds the islands that other rows need as neighbours, and ``stages`` runs again.
    """
    samples: AddSamples = partial(_padded_samples, plan, read, islands, None)
    if islands == "keep" or not plan.may_be_one_way:
        return _stages.compute_broadcast(frame, lambda t: stages(t, *samples(t))), samples

    def with_islands(tasks: TaskGraph) -> tuple[TaskRef, list[TaskRef]]:
        padded, chosen = samples(tasks)
        result = stages(tasks, padded, chosen)
        found = tasks.reduce(np.concatenate, tasks.each(_own_islands, padded, chosen))
        return tasks.one(list, List(result, found)), [result]

    (result, found), cached = _stages.compute_and_cache(frame, with_islands)
    if not any(map(len, found)):
        return Broadcast(result, cached), samples

    def find_needed(tasks: TaskGraph) -> PerPartition:
        return tasks.each(_needed_islands, pad(tasks, plan, read), tasks.one(list, found))

    needed = _stages.join_by_column(np.concatenate, _stages.compute(frame, find_needed))
    dropped = list(map(np.setdiff1d, found, needed))
    samples = partial(_padded_samples, plan, read, islands, dropped)
    return _stages.compute_broadcast(frame, lambda t: stages(t, *samples(t))), samples


def _padded_samples(
    plan: Plan, read: ReadColumns, islands: Islands, dropped: RowsByColumn | None, tasks: TaskGraph
) -> tuple[PerPartition, PerPartition]:
    padded = pad(tasks, plan, read)
    return padded, tasks.each(_select, padded, islands, dropped and tasks.one(list, dropped))


def _select(padded: Padded, islands: Islands, dropped: RowsByColumn | None) -> list[Sample]:
    """Return a `Sample` per column. If given, ``dropped`` lists the islands to exclude."""
    samples = []
    for column, present in enumerate(~np.isnan(padded.values.T)):
        linked = np.ones(len(present), dtype=bool)  # the links of halo rows are not known here
        linked[padded.own] = _sample.has_neighbor(padded.graph, present)[padded.own]
        sample = Sample.of(present, linked, islands)
        if dropped:
            sample = replace(sample, kept=present & ~np.isin(padded.hashes, dropped[column]))
        samples.append(sample)
    return samples


def _own_islands(padded: Padded, samples: list[Sample]) -> RowsByColumn:
    return [padded.hashes[sample.islands] for sample in samples]


def _needed_islands(padded: Padded, islands: RowsByColumn) -> RowsByColumn:
    """Return the hashes of the ``islands`` that are the only neighbours of a row of ``padded``."""
    needed = []
    for present, rows in zip(~np.isnan(padded.values.T), islands, strict=True):
        is_island = np.isin(padded.hashes, rows)
        needed.append(padded.hashes[_sample.needed_islands(padded.graph, present, is_island)])
    return needed
