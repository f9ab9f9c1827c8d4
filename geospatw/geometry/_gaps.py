"""The narrow gaps between shapes, measured on the edges that face each other."""

from typing import NamedTuple

import numpy as np
import shapely

from geospatw._support._arrays import run_heads
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.geometry._edges import EdgePairs
from geospatw.geometry._polygons import Pairs, Polygons

#: The ratio of length to gap width above which two edges count as parallel (`_MIN_EDGE_RATIO`), and
#: the same for two whole outlines (`_MIN_OUTLINE_RATIO`).
_MIN_EDGE_RATIO, _MIN_OUTLINE_RATIO = 5, 20
#: Maximum ratio of gap width to shared length for a hairline gap.
_HAIRLINE_RATIO = 0.01


class Gaps(NamedTuple):
    """The gap between each pair of shapes. On longitude and latitude, lengths are in metres."""

    #: The width of each gap, or infinity if the pair has no narrow gap.
    width: Floats
    #: The length over which the outlines are parallel, or 0.
    border: Floats
    #: A point in each gap, as a 2 × n array.
    spot: Floats

    @classmethod
    def none(cls, count: int) -> "Gaps":
        return cls(np.full(count, np.inf), np.zeros(count), np.zeros((2, count)))

    @classmethod
    def join(cls, parts: "list[Gaps]") -> "Gaps":
        return cls._make(np.hstack(field) for field in zip(cls.none(0), *parts, strict=True))

    def pick(self, which: Mask | Ints) -> "Gaps":
        return Gaps._make(field[..., which] for field in self)

    def spread(self, positions: Ints, count: int) -> "Gaps":
        """Return gaps for ``count`` pairs, with ``self`` at ``positions`` and no gap elsewhere."""
        gaps = Gaps.none(count)
        for field, values in zip(gaps, self, strict=True):
            field[..., positions] = values
        return gaps


def shortest(edges: EdgePairs) -> tuple[Floats, Gaps]:
    """Return each pair's shortest raw distance between outlines, and the `Gaps` at that spot.

    The outlines must not cross. A pair further apart than its near-miss distance has no gap.
    """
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
    """Return the length-weighted median gap of each pair whose outlines run parallel.

    The other pairs keep their gap from ``otherwise``, which is updated in place, or have none.
    """
    gaps = Gaps.none(len(edges.pairs.a)) if otherwise is None else otherwise
    slender = edges.stretches.length > _MIN_EDGE_RATIO * edges.stretches.width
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
    median = median[totals[edges.pair[median]] > _MIN_OUTLINE_RATIO * widths[median]]
    pair = edges.pair[median]
    gaps.width[pair], gaps.border[pair] = widths[median], totals[pair]
    # Offset the spot by a quarter of the maximum width, so it is inside even a wedge-shaped gap.
    gaps.spot[:, pair] = edges.point(middle, stretches.across / 4)[:, median]
    return gaps


def hairlines(edges: EdgePairs) -> Floats:
    """Return the width of each pair's widest hairline gap, or 0."""
    polygons, widest = edges.polygons, np.zeros(len(edges.pairs.a))
    lengths, widths = edges.stretches.length, edges.stretches.width
    is_hairline = (widths <= _HAIRLINE_RATIO * lengths) & (
        widths > polygons.reach(edges.pairs)[edges.pair]
    )
    np.maximum.at(widest, edges.pair[is_hairline], widths[is_hairline] * polygons.scale)
    return widest


def are_empty(polygons: Polygons, pairs: Pairs, gaps: Gaps) -> Mask:
    """Mark the ``gaps`` whose spot touches no third shape, such as a sliver between the pair."""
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
