"""The halo of a partition: the rows of other partitions that its own may be linked with."""

from typing import NamedTuple

import numpy as np

from geospatw._support import _tasks
from geospatw._support._typing import Ints
from geospatw.builders._nearest import Sites
from geospatw.dask.halo._boxes import Boxes
from geospatw.dask.halo._partition_index import Survey
from geospatw.dask.halo._points import SLACK, PointRule
from geospatw.dask.halo._rows import Piece, Rows
from geospatw.dask.halo._rule import Routes, Rule
from geospatw.dask.tasks._stages import Each, Flow
from geospatw.geometry._space import Space, build_tree

_BLOCK_LINKS = 200_000


def routes_around(survey: Survey, rule: Rule, covers: list[Boxes]) -> Routes:
    """The routes to each partition of all rows within a rule's fixed reach of its cover."""
    routes = {}
    for receiver, cover in enumerate(covers):
        boxes = rule.reach_of(cover)
        for sender, table in survey.near(receiver, boxes):
            routes[sender, receiver] = boxes[np.flatnonzero(table.any(axis=1))]
    return routes


def by_routes(flow: Flow, pieces: Each, rule: Rule, routes: Routes) -> Each:
    """For each partition, the rows that each of its routes brings."""
    outgoing = Each({} for _ in pieces)
    for (sender, receiver), boxes in routes.items():
        outgoing[sender][receiver] = boxes
    return flow.deliver(flow.each(_export, pieces, rule, outgoing), routes)


def _export(piece: Piece, rule: Rule, routes: dict[int, Boxes]) -> dict[int, Rows]:
    placed, boxes = rule.locate(piece.rows)
    return {to: piece.rows.pick(placed[boxes.meeting(cover)]) for to, cover in routes.items()}


class _Request(NamedTuple):
    """Which rows ask another partition for their nearest: those in some boxes, or some groups."""

    boxes: Boxes
    groups: Ints


def by_asking(flow: Flow, pieces: Each, rule: PointRule, survey: Survey) -> Each:
    """For each partition, the k nearest in each other one of all rows that could have some there.

    All within reach would be simpler, but one far outlier has the whole frame within reach.
    """
    requests = Each(_requests(survey, at) for at in range(len(pieces)))
    pairs = [(asker, other) for asker, others in enumerate(requests) for other in others]
    asked = flow.deliver(flow.each(_select_queries, pieces, rule, requests), pairs)
    askers = Each([] for _ in pieces)
    for asker, other in pairs:
        askers[other].append(asker)
    answers = flow.each(_answer, pieces, rule, askers, asked)
    return flow.deliver(answers, [(other, asker) for asker, other in pairs])


def _requests(survey: Survey, at: int) -> dict[int, _Request]:
    extent = survey.extents[at]
    cover, reach, sparse = extent.cover.widened(), extent.reach, survey.groups[at][extent.is_sparse]
    nowhere = _Request(cover[np.arange(0)], sparse)
    requests = dict.fromkeys(survey.sharing(at, extent.is_sparse).tolist(), nowhere)
    for other, table in survey.near(at, cover.widened(reach)):
        # Of each cell, only the part that is within reach of the other partition.
        theirs, cells = survey.extents[other].cover, np.flatnonzero(table.any(axis=1))
        low = np.where(table[cells, :, None], theirs.low, np.inf).min(axis=1)
        high = np.where(table[cells, :, None], theirs.high, -np.inf).max(axis=1)
        near, ours = Boxes(low, high).widened(reach[cells]), cover[cells]
        boxes = Boxes(np.maximum(near.low, ours.low), np.minimum(near.high, ours.high))
        requests[other] = _Request(boxes, sparse if other in requests else sparse[:0])
    return requests


def _select_queries(
    piece: Piece, rule: PointRule, requests: dict[int, _Request]
) -> dict[int, Rows]:
    rows = piece.rows
    placed, boxes = rule.locate(rows)
    groups = np.zeros(len(placed), dtype=int) if rows.groups is None else rows.groups[placed]
    return {
        other: rows.pick(placed[boxes.meeting(request.boxes) | np.isin(groups, request.groups)])
        for other, request in requests.items()
    }


def _answer(piece: Piece, rule: PointRule, askers: list[int], asked: list[Rows]) -> dict[int, Rows]:
    if not askers:
        return {}
    # One space for both sides sets the groups equally far apart.
    space = rule.space(Rows.join([piece.rows, *asked]))
    ends = np.cumsum([len(rows.ids) for rows in (piece.rows, *asked)])
    own, *queries = np.split(space.points, np.searchsorted(space.rows, ends[:-1]))
    finder = _Finder(space, own, rule)
    return {
        asker: piece.rows.pick(space.rows[finder.nearest(points)])
        for asker, points in zip(askers, queries, strict=True)
    }


class _Finder:
    def __init__(self, space: Space, points: np.ndarray, rule: PointRule) -> None:
        self._space, self._rule, self._sites = space, rule, Sites.of(points)
        self._tree = build_tree(points[self._sites.first])

    def nearest(self, queries: np.ndarray) -> Ints:
        """In order, the points at the k nearest sites of any query, and at those that tie."""
        k, space, sites = self._rule.k, self._space, self._sites
        wanted = np.zeros(len(sites.first), dtype=bool)
        for part in _tasks.slices(len(queries), _BLOCK_LINKS / k):
            pending, width = queries[part], k + 1
            while len(pending):
                raw, found = self._tree.query(
                    pending, width, p=space.p, distance_upper_bound=space.span
                )
                close = np.isfinite(raw) & (raw <= raw[:, k - 1, None] * SLACK)
                wanted[found[close]] = True
                pending, width = pending[close[:, -1]], 2 * width
        chosen = np.flatnonzero(wanted)
        counts = sites.sizes[chosen]
        if self._rule.ties == "break":
            # Of a crowd, only the first k can be chosen; two more still show that there was a tie.
            counts = np.minimum(counts, k + 2)
        return np.sort(sites.points_at(chosen, counts))


def surround(piece: Piece, halo: list[Rows]) -> tuple[Rows, slice]:
    """A partition amid its halo, in the order of the whole frame, and where its own rows stand."""
    ids = piece.rows.ids
    if not len(ids):
        return piece.rows, slice(0, 0)
    before = [rows for rows in halo if len(rows.ids) and rows.ids[0] < ids[0]]
    after = [rows for rows in halo if len(rows.ids) and rows.ids[0] > ids[0]]
    start = sum(len(rows.ids) for rows in before)
    return Rows.join([*before, piece.rows, *after]), slice(start, start + len(ids))
