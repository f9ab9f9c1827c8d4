"""Pairs of nearby edges of two shapes, and measurements on them.

Points are stored as 2 × n arrays of x and y.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geospatw._support._arrays import divide, ranges, starts
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.geometry._polygons import Pairs, Polygons

#: The sweep direction. It is oblique, so that no horizontal or vertical edge projects to a point.
_SWEEP_DIRECTION = (0.8137, 0.5813)
#: Up to this many candidates per edge, brute force is faster than a sweep.
_BRUTE_FORCE_LIMIT = 8


class Edges(NamedTuple):
    #: The index of the pair of shapes that each edge belongs to.
    pair: Ints
    #: The index of each edge's first vertex in `Polygons.xy`.
    vertex: Ints
    start: Floats
    end: Floats

    def pick(self, which: Ints) -> "Edges":
        return Edges._make(field.take(which, axis=-1) for field in self)


class Stretches(NamedTuple):
    """For each pair of edges, the projection of the second edge onto the first, in raw units."""

    #: The distances of the projection's two ends from the start of the first edge, as a 2 × n
    #: array.
    ends: Floats
    #: The length of the projection.
    length: Floats
    #: The perpendicular offset of the second edge from the first, positive to the left. It is taken
    #: at the end of the projection where the edges are further apart.
    across: Floats
    #: The absolute value of `across`.
    width: Floats


@dataclass(frozen=True)
class EdgePairs:
    """Pairs of edges. For a pair of shapes (a, b), `first` is an edge of a and `second` of b."""

    polygons: Polygons
    pairs: Pairs
    first: Edges
    second: Edges

    @classmethod
    def near(
        cls, polygons: Polygons, pairs: Pairs, reach: Floats, further: Floats | None = None
    ) -> "EdgePairs":
        """Return the pairs of edges whose bounding boxes are within ``reach`` of each other.

        ``reach`` and ``further`` hold a raw distance for each of ``pairs``. An edge longer than
        ``reach`` uses its own length as the search distance, up to ``further``. Using ``further``
        for every edge would pair each edge of a dense outline with thousands.
        """
        further = reach if further is None else np.maximum(reach, further)
        low, high = polygons.window(pairs)
        low, high = low - further, high + further
        first = _edges_in(polygons, pairs.a, np.zeros_like(pairs.shift), low, high)
        second = _edges_in(polygons, pairs.b, pairs.shift, low, high)
        our_boxes, their_boxes = _boxes(first, reach, further), _boxes(second, reach, further)
        counts = np.bincount(second.pair, minlength=len(reach))
        if counts[first.pair].sum() <= _BRUTE_FORCE_LIMIT * len(first.pair):
            ours, theirs = _expand(starts(counts)[first.pair], counts[first.pair])
        else:
            ours, theirs = _sweep(first.pair, our_boxes, second.pair, their_boxes, low, high)
        meet = np.ones(len(ours), dtype=bool)
        for axis in range(2):
            meet &= our_boxes.low[axis][ours] <= their_boxes.high[axis][theirs]
            meet &= their_boxes.low[axis][theirs] <= our_boxes.high[axis][ours]
        ours, theirs = ours[meet], theirs[meet]
        return cls(polygons, pairs, first.pick(ours), second.pick(theirs))

    @property
    def pair(self) -> Ints:
        return self.first.pair

    def pick(self, which: Mask) -> "EdgePairs":
        at = np.flatnonzero(which)
        return replace(self, first=self.first.pick(at), second=self.second.pick(at))

    def flipped(self) -> "EdgePairs":
        return replace(self, first=self.second, second=self.first)

    def total(self, values: Floats | Mask) -> Floats:
        """Sum ``values``, one for each pair of edges, by pair of shapes."""
        return np.bincount(self.pair, values, len(self.pairs.a)).astype(float)

    def least(self, values: Floats) -> Floats:
        """Return the minimum of ``values`` by pair of shapes, or infinity if it has no edges."""
        least = np.full(len(self.pairs.a), np.inf)
        np.minimum.at(least, self.pair, values)
        return least

    @cached_property
    def _local(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The tuple (length, direction, along, across), in the first edge's local coordinates.

        ``length`` and the unit vector ``direction`` describe the first edge. ``along`` and
        ``across`` hold the coordinates of the second edge's start and end, parallel and
        perpendicular to the first edge.
        """
        step = self.first.end - self.first.start
        length = np.sqrt(step[0] ** 2 + step[1] ** 2)
        along, across = np.empty((2, 2, len(length)))
        for at, point in enumerate((self.second.start, self.second.end)):
            x, y = point - self.first.start
            along[at] = (x * step[0] + y * step[1]) / length
            across[at] = (y * step[0] - x * step[1]) / length
        return length, step / length, along, across

    def point(self, along: Floats, across: Floats | float = 0.0) -> Floats:
        """Return the point ``along`` each first edge from its start, and ``across`` to its left."""
        x, y = self._local[1]
        return self.first.start + np.stack([x * along - y * across, y * along + x * across])

    @cached_property
    def stretches(self) -> Stretches:
        length, _, along, across = self._local
        ends = np.minimum(np.maximum(along, 0), length)
        slope = divide(across[1] - across[0], along[1] - along[0], fill=0.0)
        apart = across + slope * (ends - along)
        wider = np.where(np.abs(apart[0]) > np.abs(apart[1]), apart[0], apart[1])
        return Stretches(ends, np.abs(ends[1] - ends[0]), wider, np.abs(wider))

    def coincide(self) -> Mask:
        """Mark the pairs of edges that are collinear and overlap, within the tolerance."""
        rounding = self.polygons.reach(self.pairs)[self.pair]
        return (self.stretches.width <= rounding) & (self.stretches.length > 0)

    def shortest_ways(self) -> tuple[Floats, Floats]:
        """Return two arrays of points: the ends of the shortest line between each pair of edges.

        The result is wrong for edges that cross, since crossings are not detected.
        """
        heres: list[Floats] = []
        theres: list[Floats] = []
        for edges in (self, self.flipped()):
            length, _, along, _ = edges._local
            heres += [edges.second.start, edges.second.end]
            theres += map(edges.point, np.minimum(np.maximum(along, 0), length))
        here, there = np.stack(heres, axis=1), np.stack(theres, axis=1)
        best = np.square(here - there).sum(axis=0).argmin(axis=0)
        each = np.arange(len(best))
        return here[:, best, each], there[:, best, each]

    def covered(self, reach: Floats) -> Floats:
        """Return the raw length of each second edge that lies inside a buffer of the first edge.

        The buffer is a rectangle. ``reach`` holds its raw distance for each pair of shapes.
        """
        length, _, along, across = self._local
        reach = reach[self.pair]
        enter, leave = np.zeros(len(length)), np.ones(len(length))
        for (start, end), far_side in ((along, length + reach), (across, reach)):
            with np.errstate(divide="ignore", invalid="ignore"):
                crossings = (-reach - start) / (end - start), (far_side - start) / (end - start)
            enter = np.fmax(enter, np.minimum(*crossings))
            leave = np.fmin(leave, np.maximum(*crossings))
        whole = np.sqrt((along[1] - along[0]) ** 2 + (across[1] - across[0]) ** 2)
        return np.maximum(leave - enter, 0) * whole

    @cached_property
    def _equal_ends(self) -> tuple[Mask, Mask, Mask, Mask]:
        """Four masks over the pairs of edges (a, b), which compare their vertex hashes.

        In order: a.start == b.start, a.end == b.end, a.start == b.end and a.end == b.start.
        """
        hashes, ours, theirs = self.polygons.vertex_hashes, self.first.vertex, self.second.vertex
        start, end = hashes[ours], hashes[ours + 1]
        their_start, their_end = hashes[theirs], hashes[theirs + 1]
        return start == their_start, end == their_end, start == their_end, end == their_start

    @property
    def are_same(self) -> Mask:
        """A mask of the pairs of edges that share both endpoints, judged by vertex hashes."""
        at_start, at_end, start_at_end, end_at_start = self._equal_ends
        return (at_start & at_end) | (start_at_end & end_at_start)

    def cannot_overlap(self) -> Mask:
        """Mark the pairs of polygons that certainly do not overlap. GEOS must test the others.

        Two rings have disjoint interiors if they touch only along one unbroken run of common edges,
        or at one vertex, or not at all. The exception is a ring that contains the other.
        """
        polygons, pairs = self.polygons, self.pairs
        runs = self.total(self._equal_ends[0]) - self.total(self.are_same)
        unjoined = self.pick(~np.logical_or.reduce(self._equal_ends))
        rounding = polygons.reach(pairs)
        other_contact = unjoined.total(unjoined.covered(rounding)) > 0
        first, second = polygons.boxes(pairs)
        beyond = (first - second) * [[-1], [-1], [1], [1]]
        nested = (beyond <= rounding).all(axis=0) | (beyond >= -rounding).all(axis=0)
        plain = polygons.is_single_path[pairs.a] & polygons.is_single_path[pairs.b]
        return plain & ~nested & ~other_contact & (runs <= 1)


def _edges_in(polygons: Polygons, rows: Ints, shift: Ints, low: Floats, high: Floats) -> Edges:
    """Return the edges of each shape ``rows[i]`` that may intersect the i-th bounding box.

    ``low`` and ``high`` hold the boxes' corners. Each shape is first moved east by ``shift[i]``.
    Edges of length 0 are left out.
    """
    counts = polygons.sizes[rows]
    vertex = ranges(polygons.firsts[rows], counts)
    xy = polygons.xy.take(vertex, axis=0).T
    if shift.any():
        xy[0] += np.repeat(shift, counts)
    wanted = polygons.starts_edge[vertex[:-1]]
    wanted &= (xy[0, :-1] != xy[0, 1:]) | (xy[1, :-1] != xy[1, 1:])
    for axis in range(2):
        for outside in (xy[axis] < low[axis].repeat(counts), xy[axis] > high[axis].repeat(counts)):
            wanted &= ~(outside[:-1] & outside[1:])
    at = np.flatnonzero(wanted)
    pair = np.repeat(np.arange(len(rows)), counts)[at]
    return Edges(pair, vertex[at], xy.take(at, axis=1), xy.take(at + 1, axis=1))


class _Boxes(NamedTuple):
    low: Floats
    high: Floats


def _boxes(edges: Edges, reach: Floats, further: Floats) -> _Boxes:
    """Return the edges' bounding boxes, buffered by half the distance in `EdgePairs.near`."""
    low, high = np.minimum(edges.start, edges.end), np.maximum(edges.start, edges.end)
    extent = np.maximum(*(high - low))
    margin = np.minimum(np.maximum(extent, reach[edges.pair]), further[edges.pair]) / 2
    return _Boxes(low - margin, high + margin)


def _sweep(
    our_pair: Ints, ours: _Boxes, their_pair: Ints, theirs: _Boxes, low: Floats, high: Floats
) -> tuple[Ints, Ints]:
    """Return the index pairs of boxes ``ours`` and ``theirs`` that overlap on the sweep line.

    ``our_pair`` and ``their_pair`` give each box's pair of shapes, and only boxes of the same pair
    are matched. ``low`` and ``high`` are the corners of each pair's search area.
    """
    origin = _sweep_position(low)
    span = np.maximum(_sweep_position(high) - origin, np.finfo(float).tiny)

    def intervals(pair: Ints, boxes: _Boxes) -> tuple[Ints, Floats, Floats]:
        """Project ``boxes`` onto the sweep line. Return the sort order, starts and ends.

        The intervals are sorted by start. Each pair of shapes gets its own segment of the line.
        """
        start, size = origin[pair], span[pair]
        begins, ends = (
            2 * pair + (_sweep_position(corner) - start).clip(0, size) / size for corner in boxes
        )
        order = np.argsort(begins, kind="stable")
        return order, begins[order], ends[order]

    our_order, our_begins, our_ends = intervals(our_pair, ours)
    their_order, their_begins, their_ends = intervals(their_pair, theirs)
    # Two intervals intersect exactly if one begins inside the other, so search both ways.
    firsts = np.searchsorted(their_begins, our_begins)
    i, j = _expand(firsts, np.searchsorted(their_begins, our_ends, "right") - firsts)
    firsts = np.searchsorted(our_begins, their_begins, "right")
    later_j, later_i = _expand(firsts, np.searchsorted(our_begins, their_ends, "right") - firsts)
    return our_order[np.concatenate([i, later_i])], their_order[np.concatenate([j, later_j])]


def _sweep_position(points: Floats) -> Floats:
    return _SWEEP_DIRECTION[0] * points[0] + _SWEEP_DIRECTION[1] * points[1]


def _expand(firsts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Return two arrays of all (i, j) with j in ``range(firsts[i], firsts[i] + counts[i])``."""
    return np.repeat(np.arange(len(counts)), counts), ranges(firsts, counts)
