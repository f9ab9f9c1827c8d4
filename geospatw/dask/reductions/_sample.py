"""Which rows a test describes, when islands depend on other partitions."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import vstack

from geospatw._support._arrays import starts
from geospatw._support._typing import Ints, Islands
from geospatw.dask.halo._padding import Padded, pad
from geospatw.dask.halo._plan import Plan
from geospatw.dask.halo._rows import ReadColumns
from geospatw.dask.tasks import _stages
from geospatw.dask.tasks._internals import Frame, List, TaskRef
from geospatw.dask.tasks._stages import Broadcast, PerPartition, TaskGraph
from geospatw.stats import _sample
from geospatw.stats._sample import Sample
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph


def compute_on_samples(
    frame: Frame,
    plan: Plan,
    read: ReadColumns,
    islands: Islands,
    stages: Callable[[TaskGraph, PerPartition, PerPartition], TaskRef],
) -> tuple[Broadcast, Callable[[TaskGraph], tuple[PerPartition, PerPartition]]]:
    """Compute stages on the padded partitions and their samples.

    Return the result, and a function that adds the same partitions and samples to a later graph.
    """
    rounds = int(islands == "drop" and plan.has_islands)

    def with_check(tasks: TaskGraph) -> tuple[TaskRef, list[TaskRef]]:
        found = pad(tasks, plan, read)
        chosen = samples(tasks, plan, found, islands, rounds)
        before = chosen[-2] if rounds else None
        agreed = tasks.reduce(all, tasks.each(_agrees, found, before, chosen[-1]))
        result = stages(tasks, found, chosen[-1])
        return tasks.one(list, List(result, agreed)), [result]

    # A row that leaves can make an island of one in the next partition, and so on.
    while True:
        (result, agreed), cached = _stages.compute_and_cache(frame, with_check)
        if agreed:
            return Broadcast(result, cached), partial(_padded_samples, plan, read, islands, rounds)
        rounds = 2 * rounds or 2


def _padded_samples(
    plan: Plan, read: ReadColumns, islands: Islands, rounds: int, tasks: TaskGraph
) -> tuple[PerPartition, PerPartition]:
    padded = pad(tasks, plan, read)
    return padded, samples(tasks, plan, padded, islands, rounds)[-1]


def _agrees(padded: Padded, before: list[Sample] | None, now: list[Sample]) -> bool:
    """Return whether the other partitions have heard of all rows that this one leaves out."""
    told = [sample.present for sample in now] if before is None else [s.kept for s in before]
    pairs = zip(told, now, strict=True)
    return all(np.array_equal(old[padded.own], new.kept[padded.own]) for old, new in pairs)


def samples(
    tasks: TaskGraph, plan: Plan, found: PerPartition, islands: Islands, rounds: int
) -> list[PerPartition]:
    """Each window's sample of each column: on its own, and after each round of telling others."""
    stages = [tasks.each(_select, found, islands, [])]
    holders = PerPartition([] for _ in found)
    for origin, target in plan.pairs:
        holders[target].append(origin)
    for _ in range(rounds):
        news = tasks.each(_dropped, found, stages[-1], holders)
        heard = tasks.deliver(news, [(target, origin) for origin, target in plan.pairs])
        stages.append(tasks.each(_select, found, islands, heard))
    return stages


def _dropped(padded: Padded, found: list[Sample], holders: list[int]) -> dict[int, list[Ints]]:
    own = padded.own
    ids = [padded.ids[own][sample.islands[own]] for sample in found]
    return dict.fromkeys(holders, ids)


def _select(padded: Padded, islands: Islands, dropped: list[list[Ints]]) -> list[Sample]:
    found, anchored = [], None
    for column, values in enumerate(padded.values.T):
        gone = np.concatenate([padded.ids[:0], *(ids[column] for ids in dropped)])
        values = np.where(np.isin(padded.ids, gone), np.nan, values)
        present = ~np.isnan(values)
        if present.all() and padded.graph.counts[padded.own].all():
            found.append(Sample.of(present, present, islands))
            continue
        anchored = anchored or _anchored(padded)
        sample = _sample.select(anchored, np.append(values, [0.0, 0.0]), islands)[0]
        found.append(Sample(sample.present[:-2], sample.islands[:-2], sample.kept[:-2]))
    return found


def _anchored(padded: Padded) -> Graph:
    """The links, and one from each halo row to a new linked pair, so that it is no island."""
    n, own, matrix = len(padded.ids), padded.own, padded.graph.matrix
    inner = _sparse.from_rows(matrix.indptr, matrix.indices, np.ones(matrix.nnz), n + 2)
    counts = np.ones(n, dtype=int)
    counts[own] = 0
    outer = _sparse.from_rows(
        starts(counts), np.full(counts.sum(), n), np.ones(counts.sum()), n + 2
    )
    pair = _sparse.from_rows(np.arange(3), np.array([n + 1, n]), np.ones(2), n + 2)
    return Graph(vstack([inner + outer, pair], format="csr"))
