"""Nearest-neighbour and radius search within ranges of points that are sorted by time.

Ranges of similar start and length share a *block*, the shortest range that contains them all. A
search queries a k-d tree on its block, and drops the points outside its own range. Each range
covers at least a third of its block, so a query seldom finds too few points. If it does, the range
is split at a multiple of a power of two. After log n rounds every range is its own block, so the
work is O(n log² n).
"""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from geospatw._support import _tasks
from geospatw._support._arrays import RELATIVE_MARGIN, ranges
from geospatw._support._settings import check_links
from geospatw._support._typing import Floats, Ints, Mask, Ties
from geospatw.builders import _within
from geospatw.builders._nearest import Sites
from geospatw.geometry._space import Space, build_tree, rough_order
from geospatw.weights import _sparse

HINT = "Ask for fewer neighbours, or a shorter window."
_BATCH_CELLS = 120_000

#: Links as three parallel arrays: rows, neighbours and distances.
Found = tuple[Ints, Ints, Floats]
#: Run-length encoded links, as four parallel arrays: origin, start, length and distance. A run
#: links its origin to the points ``NearestInBlocks.positions[start : start + length]``.
_Runs = tuple[Ints, Ints, Ints, Floats]


class Ranges(NamedTuple):
    """Queries, each from an origin point into a range [first, after) of positions in time order."""

    origins: Ints
    first: Ints
    after: Ints
    #: The first position whose time is not before the origin's.
    now: Ints
    #: The origin's own position, or -1 if the origin is a place in ``at=``.
    own: Ints

    def take(self, which: Ints | Mask) -> "Ranges":
        return Ranges(*(each[which] for each in self))

    def holds(self, positions: Ints) -> Mask:
        """Mark the ``positions`` that lie in their range. The last axis runs over the ranges."""
        return (self.first <= positions) & (positions < self.after)

    @property
    def is_aligned(self) -> Mask:
        """A mask of the ranges whose length is a power of two that also divides their start."""
        lengths = self.after - self.first
        return ((lengths | self.first) & (lengths - 1)) == 0

    def split(self) -> "Ranges":
        """Split each range in two, at the interior position with the most trailing zero bits."""
        last = self.after - 1
        level = _log2(self.first ^ last)
        middle = last >> level << level
        halves = zip(self._replace(after=middle), self._replace(first=middle), strict=True)
        return Ranges(*map(np.concatenate, halves))


def _log2(numbers: Ints) -> Ints:
    return np.frexp(numbers)[1].astype(np.int64) - 1


class Blocks:
    """The blocks of the ranges ``asked``, set up so that one k-d tree can search them all.

    Each block is one group in `space`, which holds its points, and in `origins`, which holds its
    query points. ``order`` lists the points of ``space`` in time order.
    """

    def __init__(self, space: Space, order: Ints, origins: Space, asked: Ranges) -> None:
        level = _log2(asked.after - asked.first)
        block, distinct = pd.factorize(((asked.first >> level) * 64 + level) * 2 + asked.is_aligned)
        first, after = np.full(len(distinct), len(order)), np.zeros(len(distinct), dtype=int)
        np.minimum.at(first, block, asked.first)
        np.maximum.at(after, block, asked.after)
        #: The position in time order of each point in the blocks.
        self.positions, self.asked = ranges(first, after - first), asked
        self._rows = origins.rows[asked.origins].astype(_sparse.index_type(origins.n))
        self._neighbors = space.rows[order].astype(_sparse.index_type(space.n))
        points = space.take(order[self.positions], np.repeat(np.arange(len(first)), after - first))
        origins = origins.take(asked.origins, block)
        self.space, self.origins = points.with_span_of(origins), origins.with_span_of(points)

    def within(self, lower: float, upper: float, inclusive: bool) -> Found:
        """Link each origin to the points of its range that are ``lower`` to ``upper`` away."""
        links = _within.within(self.space, lower, upper, inclusive=inclusive, places=self.origins)
        at, positions, asked = _sparse.link_rows(links), self.positions[links.indices], self.asked
        inside = (asked.first[at] <= positions) & (positions < asked.after[at])
        return self.links(at[inside], positions[inside], links.data[inside])

    def links(self, at: Ints, positions: Ints, lengths: Floats) -> Found:
        """Return links from the origins of the ranges ``at`` to ``positions``, minus self-links."""
        others = positions != self.asked.own[at]
        return self._rows[at[others]], self._neighbors[positions[others]], lengths[others]


class NearestInBlocks:
    """Finds the ``k`` nearest points in each range at ``min_distance`` or more, and their ties."""

    def __init__(self, blocks: Blocks, k: int, ties: Ties, min_distance: float) -> None:
        self.blocks, self.k, self.ties, self.min_distance = blocks, k, ties, min_distance
        sites = Sites.of(blocks.space.points)
        self.tree = build_tree(blocks.space.points.take(sites.first, axis=0))
        # KDTree marks a missing neighbour with the index len(sites), so append a sentinel.
        self.sizes = np.append(sites.sizes, 0)
        self.offsets = np.append(sites.offsets, len(sites.members))
        #: The position in time order of every point, grouped by site.
        self.positions = np.append(blocks.positions[sites.members], -1)
        self.stride = self.positions.max() + 2
        #: Site × `stride` + position for every point. It is sorted, which allows binary search.
        self.keys = np.repeat(np.arange(len(sites.sizes)), sites.sizes) * self.stride
        self.keys += self.positions[:-1]
        #: A mask of the ranges to split, since too many of the nearest points lie outside them.
        self.has_failed = np.zeros(len(blocks.origins), dtype=bool)

    def run(self) -> tuple[list[Found], Ranges]:
        """Return the links found, and the halves of the failed ranges, to be searched again."""
        origins, width = self.blocks.origins, 2 * self.k + 4
        assert origins.groups is not None
        order = rough_order(origins.positions)
        order = order[np.argsort(origins.groups[order], kind="stable")]
        parts = _tasks.slices(len(order), _BATCH_CELLS / width)
        found = _tasks.run(lambda part: self._search(order[part], width), parts, "Nearest")
        runs: Iterable[_Runs] = chain.from_iterable(found)
        if self.ties == "all":  # count the links before allocating them
            runs = list(runs)
            check_links(sum(counts.sum() for _, _, counts, _ in runs), HINT)
        links = [
            self.blocks.links(at.repeat(n), self.positions[ranges(first, n)], lengths.repeat(n))
            for at, first, n, lengths in runs
        ]
        return links, self.blocks.asked.take(self.has_failed).split()

    def _search(self, pending: Ints, width: int) -> list[_Runs]:
        """Return the links of the origins ``pending``, querying ``width`` sites at first.

        The query widens until each origin has k neighbours or is marked in `has_failed`.
        """
        space, links = self.blocks.space, []
        while len(pending):
            asked, locations = self.blocks.asked.take(pending), self.blocks.origins.points[pending]
            raw, found = space.query(self.tree, locations, width)
            first, after = self._in_range(asked, found)
            needed = self.k + (asked.holds(asked.own) & (self.min_distance == 0))
            if self.min_distance:
                is_far = _within.in_range(space.measure(raw), self.min_distance, np.inf)
                after = np.where(is_far, after, first)
            is_enough = np.cumsum(after - first, axis=1) >= needed[:, None]
            last = np.where(is_enough, raw, np.inf).min(axis=1) * (1 + RELATIVE_MARGIN)
            is_done = (raw[:, -1] > last) | np.isinf(raw[:, -1])

            used = (raw <= last[:, None]) & (after > first) & is_done[:, None]
            at, lengths = np.nonzero(used)[0], space.measure(raw[used])
            first, counts = self._members(asked.now[at], found[used], first[used], after[used])
            links.append((pending[at], first, counts, lengths))
            has_failed = ~is_done & ~asked.is_aligned & (len(links) > 1)
            self.has_failed[pending[has_failed]] = True
            pending, width = pending[~is_done & ~has_failed], 4 * width
        return links

    def _in_range(self, asked: Ranges, sites: Ints) -> tuple[Ints, Ints]:
        """Return the slice of `positions` in which each of ``sites`` has its points in range.

        ``sites`` has a row for each range in ``asked``. The results are the slices' starts and
        stops.
        """
        first = self.offsets[sites]
        after = first + asked.holds(self.positions[first].T).T
        shared = np.nonzero(self.sizes[sites] > 1)
        for bounds, ends in ((first, asked.first), (after, asked.after)):
            bounds[shared] = np.searchsorted(
                self.keys, sites[shared] * self.stride + ends[shared[0]]
            )
        return first, after

    def _members(self, now: Ints, sites: Ints, first: Ints, after: Ints) -> tuple[Ints, Ints]:
        """Return the start and length of each site's slice [first, after) of `positions`.

        With ``ties="break"``, each slice is trimmed to the points that are nearest in time.
        ``now[i]`` is the `Ranges.now` of the query that found ``sites[i]``.
        """
        many = np.flatnonzero(after - first > self.k + 1)
        if self.ties == "break":  # keep only each site's points that are nearest in time
            middle = np.searchsorted(
                self.keys, sites[many] * self.stride + now[many].clip(max=self.stride - 1)
            )
            middle = middle.clip(first[many], after[many])
            first[many] = np.maximum(first[many], middle - self.k - 1)
            after[many] = np.minimum(after[many], middle + self.k + 2)
        return first, after - first
