"""The narrow gaps between shapes, measured on the edges that face each other."""

from typing import NamedTuple

import numpy as np
import shapely

from geospatw._support._arrays import run_heads
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.geometry._edges import EdgePairs
from geospatw.geometry._polygons import Pairs, Polygons

#: Two edges run side by side if they do so for this many times their gap. The second figure is for
#: two whole outlines.
_SLENDER_EDGES, _SLENDER_OUTLINES = 5, 20
#: Two edges have a hairline gap if it is at most this share of the length that they share.
_HAIRLINE = 0.01


class Gaps(NamedTuple):
    """The gap between each pair of shapes. On longitude and latitude, lengths are in metres."""

    #: Infinite where there is no narrow gap.
    width: Floats
    #: The length for which the outlines run side by side, or 0.
    border: Floats
    #: A point in the gap, as a row of x and a row of y.
    spot: Floats

    @classmethod
    def none(cls, count: int) -> "Gaps":
        return cls(np.full(count, np.inf), np.zeros(count), np.zeros((2, count)))

    @classmethod
    def join(cls, parts: "list[Gaps]") -> "Gaps":
        return cls._make(np.hstack(field) for field in zip(cls.none(0), *parts, strict=True))

    def pick(self, which: Mask) -> "Gaps":
        return Gaps._make(field[..., which] for field in self)

    def spread(self, positions: Ints, count: int) -> "Gaps":
        """Put these gaps at some positions among ``count`` pairs. The other pairs get none."""
        gaps = Gaps.none(count)
        for field, values in zip(gaps, self, strict=True):
            field[..., positions] = values
        return gaps


def shortest(edges: EdgePairs) -> tuple[Floats, Gaps]:
    """Return the raw distance between outlines that do not cross, and their gap at that place."""
    here, there = edges.shortest_ways()
    raw = np.sqrt(np.square(here - there).sum(axis=0))
    least = edges.least(raw)
    narrow = least <= edges.polygons.near_miss_distance(edges.pairs)
    best = np.flatnonzero((raw == least[edges.pair]) & narrow[edges.pair])
    best = best[np.unique(edges.pair[best], return_index=True)[1]]
    here, there = here[:, best], there[:, best]
    gaps = Gaps(edges.polygons.distance(here, there), np.zeros(len(best)), (here + there) / 2)
    return least, gaps.spread(edges.pair[best], len(least))


def along_borders(edges: EdgePairs, otherwise: Gaps | None = None) -> Gaps:
    """Return the median gap of outlines that run side by side, and ``otherwise`` elsewhere."""
    gaps = Gaps.none(len(edges.pairs.a)) if otherwise is None else otherwise
    slender = edges.stretches.length > _SLENDER_EDGES * edges.stretches.width
    edges = edges.pick(
        slender
        & (edges.stretches.width <= edges.polygons.near_miss_distance(edges.pairs)[edges.pair])
    )
    if not len(edges.pair):
        return gaps
    stretches, distance = edges.stretches, edges.polygons.distance
    middle = stretches.ends.mean(axis=0)
    widths = distance(edges.point(middle), edges.point(middle, stretches.across))
    lengths = distance(*map(edges.point, stretches.ends))
    totals = edges.total(lengths)
    order = np.lexsort((widths, edges.pair))
    halves = (np.cumsum(totals) - totals / 2)[edges.pair[order]]
    past_half = order[np.cumsum(lengths[order]) >= halves]
    median = past_half[run_heads(edges.pair[past_half])]
    median = median[totals[edges.pair[median]] > _SLENDER_OUTLINES * widths[median]]
    pair = edges.pair[median]
    gaps.width[pair], gaps.border[pair] = widths[median], totals[pair]
    # A gap that closes to a point is half as wide in its middle.
    gaps.spot[:, pair] = edges.point(middle, stretches.across / 4)[:, median]
    return gaps


def hairlines(edges: EdgePairs) -> Floats:
    """Return the widest gap between each pair's edges that is tiny beside their length, or 0."""
    polygons, widest = edges.polygons, np.zeros(len(edges.pairs.a))
    lengths, widths = edges.stretches.length, edges.stretches.width
    is_hairline = (widths <= _HAIRLINE * lengths) & (
        widths > polygons.reach(edges.pairs)[edges.pair]
    )
    np.maximum.at(widest, edges.pair[is_hairline], widths[is_hairline] * polygons.scale)
    return widest


def are_empty(polygons: Polygons, pairs: Pairs, gaps: Gaps) -> Mask:
    """Mark the gaps that hold no third shape, such as a thin polygon between the two."""
    empty = np.ones(len(pairs.a), dtype=bool)
    if not len(empty):
        return empty
    rounding = polygons.reach(pairs)
    boxes = shapely.box(*(gaps.spot - rounding), *(gaps.spot + rounding))
    third, at = shapely.STRtree(boxes).query(polygons.shapes)
    other = (third != pairs.a[at]) & (third != pairs.b[at])
    if polygons.groups is not None:
        other &= polygons.groups[third] == polygons.groups[pairs.a[at]]
    third, at = third[other], at[other]
    spots = shapely.points(gaps.spot.T[at])
    empty[at[shapely.dwithin(polygons.shapes[third], spots, rounding[at])]] = False
    return empty
