"""Which rows a test describes, when islands depend on other partitions."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import vstack

from geospatw._support._arrays import starts
from geospatw._support._typing import Ints, Islands
from geospatw.dask.halo._padding import Window, windows
from geospatw.dask.halo._plan import Plan
from geospatw.dask.halo._rows import Read
from geospatw.dask.tasks import _stages
from geospatw.dask.tasks._internals import Frame, List, TaskRef
from geospatw.dask.tasks._stages import Each, Flow, Shared
from geospatw.stats import _sample
from geospatw.stats._sample import Sample
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph


def compute_on_samples(
    frame: Frame,
    plan: Plan,
    read: Read,
    islands: Islands,
    stages: Callable[[Flow, Each, Each], TaskRef],
) -> tuple[Shared, int]:
    """Run stages on the windows and their samples now. Also gives the rounds for `samples`."""
    rounds = int(islands == "drop" and plan.has_islands)

    def with_check(flow: Flow) -> tuple[TaskRef, list[TaskRef]]:
        found = windows(flow, plan, read)
        chosen = samples(flow, plan, found, islands, rounds)
        before = chosen[-2] if rounds else None
        agreed = flow.reduce(all, flow.each(_agrees, found, before, chosen[-1]))
        result = stages(flow, found, chosen[-1])
        return flow.one(list, List(result, agreed)), [result]

    # A row that leaves can make an island of one in the next partition, and so on.
    while True:
        (result, agreed), kept = _stages.compute_and_keep(frame, with_check)
        if agreed:
            return Shared(result, kept), rounds
        rounds = 2 * rounds or 2


def _agrees(window: Window, before: list[Sample] | None, now: list[Sample]) -> bool:
    """Whether the other partitions have heard of all rows that this one leaves out."""
    told = [sample.present for sample in now] if before is None else [s.kept for s in before]
    pairs = zip(told, now, strict=True)
    return all(np.array_equal(old[window.own], new.kept[window.own]) for old, new in pairs)


def samples(flow: Flow, plan: Plan, found: Each, islands: Islands, rounds: int) -> list[Each]:
    """Each window's sample of each column: on its own, and after each round of telling others."""
    stages = [flow.each(_select, found, islands, [])]
    holders = Each([] for _ in found)
    for origin, target in plan.pairs:
        holders[target].append(origin)
    for _ in range(rounds):
        news = flow.each(_dropped, found, stages[-1], holders)
        heard = flow.deliver(news, [(target, origin) for origin, target in plan.pairs])
        stages.append(flow.each(_select, found, islands, heard))
    return stages


def _dropped(window: Window, found: list[Sample], holders: list[int]) -> dict[int, list[Ints]]:
    own = window.own
    ids = [window.ids[own][sample.islands[own]] for sample in found]
    return dict.fromkeys(holders, ids)


def _select(window: Window, islands: Islands, dropped: list[list[Ints]]) -> list[Sample]:
    found, anchored = [], None
    for column, values in enumerate(window.values.T):
        gone = np.concatenate([window.ids[:0], *(ids[column] for ids in dropped)])
        values = np.where(np.isin(window.ids, gone), np.nan, values)
        present = ~np.isnan(values)
        if present.all() and window.graph.counts[window.own].all():
            found.append(Sample.of(present, present, islands))
            continue
        anchored = anchored or _anchored(window)
        sample = _sample.select(anchored, np.append(values, [0.0, 0.0]), islands)[0]
        found.append(Sample(sample.present[:-2], sample.islands[:-2], sample.kept[:-2]))
    return found


def _anchored(window: Window) -> Graph:
    """The links, and one from each halo row to a new linked pair, so that it is no island."""
    n, own, matrix = len(window.ids), window.own, window.graph.matrix
    inner = _sparse.from_rows(matrix.indptr, matrix.indices, np.ones(matrix.nnz), n + 2)
    counts = np.ones(n, dtype=int)
    counts[own] = 0
    outer = _sparse.from_rows(
        starts(counts), np.full(counts.sum(), n), np.ones(counts.sum()), n + 2
    )
    pair = _sparse.from_rows(np.arange(3), np.array([n + 1, n]), np.ones(2), n + 2)
    return Graph(vstack([inner + outer, pair], format="csr"))
