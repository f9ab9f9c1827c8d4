"""Sending each partition its *halo*: the rows of other partitions that its rows may link to.

A *route* is a set of bounding boxes that selects the rows which one partition sends to another.
"""

from typing import NamedTuple

import numpy as np

from geospatw._support import _tasks
from geospatw._support._typing import Ints
from geospatw.builders._nearest import Sites
from geospatw.dask.halo._boxes import Boxes
from geospatw.dask.halo._layout import PartitionLayout
from geospatw.dask.halo._points import SLACK, PointRule
from geospatw.dask.halo._rows import Partition, RowArrays
from geospatw.dask.halo._rule import NeighborRule, Routes
from geospatw.dask.tasks._stages import PerPartition, TaskGraph
from geospatw.geometry._space import Space, build_tree

_BLOCK_LINKS = 200_000


def routes_around(layout: PartitionLayout, rule: NeighborRule, covers: list[Boxes]) -> Routes:
    """Return routes that send each partition all rows within the rule's reach of its cover."""
    routes = {}
    for receiver, cover in enumerate(covers):
        boxes = rule.reach_of(cover)
        for sender, table in layout.near(receiver, boxes):
            routes[sender, receiver] = boxes[np.flatnonzero(table.any(axis=1))]
    return routes


def by_routes(
    tasks: TaskGraph, partitions: PerPartition, rule: NeighborRule, routes: Routes
) -> PerPartition:
    """Add the stages that send rows along the routes, and return each partition's halo."""
    outgoing = PerPartition({} for _ in partitions)
    for (sender, receiver), boxes in routes.items():
        outgoing[sender][receiver] = boxes
    return tasks.deliver(tasks.each(_export, partitions, rule, outgoing), routes)


def _export(
    partition: Partition, rule: NeighborRule, routes: dict[int, Boxes]
) -> dict[int, RowArrays]:
    placed, boxes = rule.locate(partition.rows)
    return {to: partition.rows.pick(placed[boxes.meeting(cover)]) for to, cover in routes.items()}


class _Query(NamedTuple):
    """The rows to send to another partition as queries: those in ``boxes`` or in ``groups``."""

    boxes: Boxes
    groups: Ints


def by_nearest_queries(
    tasks: TaskGraph, partitions: PerPartition, rule: PointRule, layout: PartitionLayout
) -> PerPartition:
    """Add the stages that find each partition's halo for a k-nearest-neighbour search.

    Rows near another partition are sent to it as queries, and it returns its k nearest rows to
    each. Sending all rows within a fixed distance would be simpler, but one far outlier would make
    that distance cover every row.
    """
    queries = PerPartition(_queries(layout, at) for at in range(len(partitions)))
    pairs = [(asker, other) for asker, others in enumerate(queries) for other in others]
    asked = tasks.deliver(tasks.each(_select_queries, partitions, rule, queries), pairs)
    askers = PerPartition([] for _ in partitions)
    for asker, other in pairs:
        askers[other].append(asker)
    answers = tasks.each(_answer, partitions, rule, askers, asked)
    return tasks.deliver(answers, [(other, asker) for asker, other in pairs])


def _queries(layout: PartitionLayout, at: int) -> dict[int, _Query]:
    """Return, for each other partition, a `_Query` of the rows that partition ``at`` sends it."""
    summary = layout.summaries[at]
    cover, reach = summary.cover.widened(), summary.reach
    small = layout.groups[at][summary.is_small]
    nowhere = _Query(cover[np.arange(0)], small)
    queries = dict.fromkeys(layout.sharing(at, summary.is_small).tolist(), nowhere)
    for other, table in layout.near(at, cover.widened(reach)):
        # Clip each box of the cover to the part that is within reach of the other partition.
        theirs, cells = layout.summaries[other].cover, np.flatnonzero(table.any(axis=1))
        low = np.where(table[cells, :, None], theirs.low, np.inf).min(axis=1)
        high = np.where(table[cells, :, None], theirs.high, -np.inf).max(axis=1)
        near, ours = Boxes(low, high).widened(reach[cells]), cover[cells]
        boxes = Boxes(np.maximum(near.low, ours.low), np.minimum(near.high, ours.high))
        queries[other] = _Query(boxes, small if other in queries else small[:0])
    return queries


def _select_queries(
    partition: Partition, rule: PointRule, queries: dict[int, _Query]
) -> dict[int, RowArrays]:
    """Return the rows of ``partition`` that each of ``queries`` selects, keyed by receiver."""
    rows = partition.rows
    placed, boxes = rule.locate(rows)
    groups = np.zeros(len(placed), dtype=int) if rows.groups is None else rows.groups[placed]
    return {
        other: rows.pick(placed[boxes.meeting(query.boxes) | np.isin(groups, query.groups)])
        for other, query in queries.items()
    }


def _answer(
    partition: Partition, rule: PointRule, askers: list[int], asked: list[RowArrays]
) -> dict[int, RowArrays]:
    """Return, for each of ``askers``, this partition's rows nearest to its rows in ``asked``."""
    if not askers:
        return {}
    # Put the rows and the queries in one `Space`, so that both get the same group offsets.
    space = rule.space(RowArrays.join([partition.rows, *asked]))
    ends = np.cumsum([len(rows.ids) for rows in (partition.rows, *asked)])
    own, *queries = np.split(space.points, np.searchsorted(space.rows, ends[:-1]))
    finder = _NearestFinder(space, own, rule)
    return {
        asker: partition.rows.pick(space.rows[finder.nearest(points)])
        for asker, points in zip(askers, queries, strict=True)
    }


class _NearestFinder:
    """A k-d tree over the distinct locations of one partition."""

    def __init__(self, space: Space, points: np.ndarray, rule: PointRule) -> None:
        self._space, self._rule, self._sites = space, rule, Sites.of(points)
        self._tree = build_tree(points[self._sites.first])

    def nearest(self, queries: np.ndarray) -> Ints:
        """Return the sorted positions of the points among any query's k nearest, with ties."""
        k, space, sites = self._rule.k, self._space, self._sites
        wanted = np.zeros(len(sites.first), dtype=bool)
        for part in _tasks.slices(len(queries), _BLOCK_LINKS / k):
            pending, width = queries[part], k + 1
            while len(pending):
                raw, found = space.query(self._tree, pending, width)
                close = np.isfinite(raw) & (raw <= raw[:, k - 1, None] * SLACK)
                wanted[found[close]] = True
                pending, width = pending[close[:, -1]], 2 * width
        chosen = np.flatnonzero(wanted)
        counts = sites.sizes[chosen]
        if self._rule.ties == "break":
            # Only the first k points at one location can be chosen. Two more are sent, so that the
            # receiver still sees the tie.
            counts = np.minimum(counts, k + 2)
        return np.sort(sites.points_at(chosen, counts))


def with_halo(partition: Partition, halo: list[RowArrays]) -> tuple[RowArrays, slice]:
    """Join ``partition`` and ``halo`` in frame order. Also return the partition's slice in it."""
    ids = partition.rows.ids
    if not len(ids):
        return partition.rows, slice(0, 0)
    before = [rows for rows in halo if len(rows.ids) and rows.ids[0] < ids[0]]
    after = [rows for rows in halo if len(rows.ids) and rows.ids[0] > ids[0]]
    start = sum(len(rows.ids) for rows in before)
    return RowArrays.join([*before, partition.rows, *after]), slice(start, start + len(ids))
