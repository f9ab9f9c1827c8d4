"""Which pairs of shapes are contiguous, and the length of their borders.

Most pairs are decided by hashing their vertices, and most others by comparing their nearby edges.
GEOS decides the rest. Hashing and edge comparison are fast paths that give the same answers as
GEOS.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geospatw._support._arrays import starts
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.builders import _vertices
from geospatw.geometry import _candidates, _gaps, _overlay
from geospatw.geometry._edges import EdgePairs
from geospatw.geometry._gaps import Gaps
from geospatw.geometry._hashing import has_repeats, hash_rows
from geospatw.geometry._polygons import Pairs, Polygons
from geospatw.geometry._rows import number_shapes
from geospatw.weights import _sparse

#: The minimum length of a border, as a multiple of the buffer distance. With a buffer, even a
#: corner contact measures a few buffer distances long.
CORNER_BORDER = 8
#: Groups share one search only if (distinct shapes in all groups) / (rows in the largest group) is
#: at most this. Otherwise it would compare many shapes that never occur in the same group.
_MAX_DISTINCT_RATIO = 2


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """The arguments of `queen` and `rook` that decide whether a pair is linked, and its weight."""

    rook: bool
    tolerance: float
    method: str
    weight: str


class Contacts(NamedTuple):
    """The result of a contiguity search: the linked pairs of polygons, and the near misses."""

    linked: Pairs
    #: The border length of each linked pair, or None unless the weight is "border".
    borders: Floats | None
    #: The widest hairline gap of each linked pair, or 0. It is None whenever `borders` is.
    hairlines: Floats | None
    #: The pairs that are not linked, but have only a narrow gap between them.
    near: Pairs
    #: The gap of each pair in `near`.
    gaps: Gaps

    def matrix(self, n: int) -> csr_array:
        """Return the symmetric n × n matrix of the linked pairs."""
        return _sparse.from_pairs(n, self.linked.a, self.linked.b, self.borders)


def contacts(
    polygons: Polygons, criterion: Criterion, which: Ints | None = None, among: Ints | None = None
) -> Contacts:
    """Find the contiguous pairs among all polygons, or between indices ``which`` and ``among``."""
    tolerance = criterion.tolerance
    sift = partial(_prefilter, polygons, criterion)
    blocks = _candidates.search(polygons, tolerance, sift, which, among)
    rest = Pairs.join([unsettled for _, unsettled in blocks])
    by_outline = _rook if criterion.rook else _queen
    judge = _by_vertices if criterion.method == "vertex" else by_outline
    verdicts = polygons.in_batches(partial(judge, criterion), rest)
    found = np.concatenate([np.zeros(0, dtype=bool), *(linked for linked, _ in verdicts)])
    gaps = Gaps.join([gaps for _, gaps in verdicts])
    near = np.isfinite(gaps.width) & (gaps.width > tolerance) & ~found

    linked = Pairs.join([*(sure for sure, _ in blocks), rest.pick(found)])
    borders = hairlines = None
    if criterion.weight == "border":
        measured = polygons.in_batches(partial(_borders, tolerance), linked)
        borders, hairlines = np.hstack([np.zeros((2, 0)), *measured])
    return Contacts(linked, borders, hairlines, rest.pick(near), gaps.pick(near))


def shared_contacts(polygons: Polygons, criterion: Criterion) -> Contacts:
    """Return the same as `contacts`, but compare each pair of distinct shapes only once.

    That saves time if the groups share most shapes. No shape may repeat within a group.
    """
    groups = polygons.groups
    if groups is None or not has_repeats(hash_rows(polygons.bounds.T)):
        return contacts(polygons, criterion)
    places = number_shapes(polygons.shapes)
    first = np.unique(places, return_index=True)[1]
    if len(first) > _MAX_DISTINCT_RATIO * np.bincount(groups).max():
        return contacts(polygons, criterion)
    distinct = polygons.take(first)
    distinct.groups = None
    linked, borders, hairlines, near, gaps = contacts(distinct, criterion)
    linked, which = _in_each_group(linked, places, groups)
    if borders is not None and hairlines is not None:
        borders, hairlines = borders[which], hairlines[which]
    near, which = _in_each_group(near, places, groups)
    return Contacts(linked, borders, hairlines, near, gaps.pick(which))


def _in_each_group(pairs: Pairs, places: Ints, groups: Ints) -> tuple[Pairs, Ints]:
    """Expand ``pairs`` of shape ids to pairs of polygons, in every group that has both shapes.

    ``places`` holds each polygon's shape id. Return the expanded pairs, and the index in ``pairs``
    that each came from.
    """
    order, counts = np.argsort(pairs.a), np.bincount(pairs.a, minlength=places.max() + 1)
    numbered = _sparse.from_rows(starts(counts), pairs.b[order], order)
    found = _sparse.take_within(numbered, places, groups)
    return Pairs(_sparse.link_rows(found), found.indices, pairs.shift[found.data]), found.data


def _prefilter(polygons: Polygons, criterion: Criterion, pairs: Pairs) -> tuple[Pairs, Pairs]:
    """Return the pairs that hashing links, and those that still need a geometric test."""
    part, local = polygons.subset(pairs)
    if criterion.rook:
        buffers = np.maximum(part.rounding, part.raw_reach(criterion.tolerance))
        linked = _vertices.share_edge(part, local, CORNER_BORDER * buffers)
    else:
        linked = _vertices.share_vertex(part, local)
    rest = np.flatnonzero(~linked)
    if len(rest):
        local = local.pick(rest)
        reach = np.maximum(part.reach(local, criterion.tolerance), part.near_miss_distance(local))
        unsettled = part.diagonal_boxes_meet(local, reach)
        if criterion.rook and not criterion.tolerance:
            low, high = part.window(local)
            # Drop the pairs whose bounding boxes share only a corner, as on a grid.
            unsettled &= np.maximum(*(high - low)) > part.reach(local)
        rest = rest[unsettled]
    return pairs.pick(linked), pairs.pick(rest)


def _near_edges(polygons: Polygons, pairs: Pairs, tolerance: float = 0.0) -> EdgePairs:
    """Return the pairs of edges that may intersect, be within ``tolerance``, or be near misses."""
    reach = polygons.reach(pairs, tolerance)
    return EdgePairs.near(polygons, pairs, reach, further=polygons.near_miss_distance(pairs))


def _queen(criterion: Criterion, polygons: Polygons, pairs: Pairs) -> tuple[Mask, Gaps]:
    """Mark the pairs that have a point in common, and return the narrow gaps between the others."""
    linked = np.zeros(len(pairs.a), dtype=bool)
    points = (polygons.dimensions[pairs.b] == 0) | (polygons.smaller_width(pairs) == 0)  # no edges
    if criterion.tolerance:
        linked = _overlay.within(polygons, pairs, criterion.tolerance)
    else:
        linked[~points] = _overlay.intersect(polygons, pairs.pick(~points))
    if (asked := points & ~linked).any():
        linked[asked] = _overlay.within_rounding(polygons, pairs.pick(asked))
    rest = np.flatnonzero(~linked & ~points)
    if not len(rest):
        return linked, Gaps.none(len(linked))
    edges = _near_edges(polygons, pairs.pick(rest))
    shortest, gaps = _gaps.shortest(edges)
    linked[rest] = shortest <= polygons.reach(edges.pairs)
    return linked, _gaps.along_borders(edges, otherwise=gaps).spread(rest, len(linked))


def _rook(criterion: Criterion, polygons: Polygons, pairs: Pairs) -> tuple[Mask, Gaps]:
    """Mark the pairs that share a border or overlap, and return the others' narrow gaps."""
    tolerance = criterion.tolerance
    edges = _near_edges(polygons, pairs, tolerance)
    reach = polygons.reach(pairs, tolerance)
    linked = edges.total(edges.stretches.length * edges.coincide()) > CORNER_BORDER * reach
    edges = edges.pick(~linked[edges.pair])
    may_overlap = ~linked & ~edges.cannot_overlap()
    # A tolerance that is less than rounding changes nothing.
    by_length = tolerance > polygons.reach(pairs) * polygons.scale
    if (asked := may_overlap & ~by_length).any():
        linked[asked] = _overlay.overlap(polygons, pairs.pick(asked))
    if by_length.any():
        buffer = tolerance * (1 + 1e-6)  # so a gap of exactly the tolerance is covered
        both_ways = edges.total(edges.covered(reach) + edges.flipped().covered(reach))
        may_be_long = both_ways / 2 * polygons.scale > CORNER_BORDER * buffer
        asked = by_length & ~linked & (may_overlap | may_be_long)
        asked[asked] = _overlay.within(polygons, pairs.pick(asked), tolerance)
        borders = _overlay.borders(polygons, pairs.pick(asked), np.full(asked.sum(), buffer))
        linked[asked] = borders > CORNER_BORDER * buffer
    return linked, _gaps.along_borders(edges)


def _by_vertices(criterion: Criterion, polygons: Polygons, pairs: Pairs) -> tuple[Mask, Gaps]:
    """Mark the pairs that share a vertex, or for rook an edge, and return the narrow gaps."""
    edges = _near_edges(polygons, pairs, criterion.tolerance)
    gaps = _gaps.along_borders(
        edges, otherwise=None if criterion.rook else _gaps.shortest(edges)[1]
    )
    rounding = polygons.reach(pairs) * polygons.scale
    if criterion.rook:  # drop the edges that are short enough to count as a corner
        shortest = np.maximum(CORNER_BORDER * rounding, criterion.tolerance)[edges.pair]
        lengths = [polygons.distance(side.start, side.end) for side in (edges.first, edges.second)]
        edges = edges.pick(np.minimum(*lengths) > shortest)
    apart = edges.least(_vertices.mismatch(edges, rook=criterion.rook))
    linked = apart <= rounding + criterion.tolerance
    apart[apart > polygons.near_miss_distance(pairs) * polygons.scale] = np.inf
    return linked, gaps._replace(width=np.maximum(gaps.width, apart))


def _borders(tolerance: float, polygons: Polygons, pairs: Pairs) -> Floats:
    """Return a 2 × n array of each pair's border length and widest hairline gap.

    The gap is 0 where ``tolerance`` exceeds the rounding tolerance.
    """
    lengths, hairlines = found = np.zeros((2, len(pairs.a)))
    wide = tolerance > polygons.reach(pairs) * polygons.scale
    if wide.any():
        lengths[wide] = _overlay.borders(polygons, pairs.pick(wide), np.full(wide.sum(), tolerance))
    if not wide.all():
        edges = _near_edges(polygons, pairs.pick(~wide))
        lengths[~wide], hairlines[~wide] = _exact_borders(edges), _gaps.hairlines(edges)
    return found


def _exact_borders(edges: EdgePairs) -> Floats:
    """Return the length of each pair's border when there is no tolerance."""
    polygons, pairs = edges.polygons, edges.pairs
    rounding = polygons.reach(pairs)
    may_overlap = ~edges.cannot_overlap()
    whole = edges.pick(edges.are_same & ~may_overlap[edges.pair])
    lengths = whole.total(polygons.distance(whole.first.start, whole.first.end))

    edges = edges.pick(may_overlap[edges.pair])
    shared = edges.pick(edges.coincide())
    lengths += shared.total(polygons.distance(*map(shared.point, shared.stretches.ends)))
    lengths[lengths <= CORNER_BORDER * rounding * polygons.scale] = 0

    # Use GEOS for overlapping or invalid polygons. Buffer a pair if its common edges are offset by
    # rounding error.
    asked, rest = may_overlap.copy(), pairs.pick(may_overlap)
    asked[may_overlap] = _overlay.overlap(polygons, rest) | _overlay.need_repair(polygons, rest)
    if asked.any():
        buffers = (shared.total(shared.stretches.width) > 0) * rounding * polygons.scale
        lengths[asked] = _overlay.borders(polygons, pairs.pick(asked), buffers[asked])
    return lengths
