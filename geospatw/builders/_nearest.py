"""k-nearest-neighbour search that is independent of row order and handles coincident points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geospatw._support import _tasks
from geospatw._support._arrays import RELATIVE_MARGIN, ranges, starts
from geospatw._support._messages import name_rows
from geospatw._support._settings import check_links
from geospatw._support._typing import Floats, Ints, Mask, Ties
from geospatw.builders import _warnings
from geospatw.geometry._hashing import has_repeats, hash_rows, number_rows
from geospatw.geometry._space import Space, build_tree, rough_order
from geospatw.weights._sparse import RowBlock, from_blocks, index_type

_HINT = "Ask for fewer neighbours, or merge the rows that share a location."
_BLOCK_LINKS = 60_000


@dataclass(frozen=True)
class Sites:
    """The distinct locations, or *sites*, of a space.

    A k-d tree on the sites stays fast where many rows coincide.
    """

    #: The index of one point at each site.
    first: Ints
    #: The number of points at each site.
    sizes: Ints
    #: The indices of all points, grouped by site and in row order within each site.
    members: Ints
    #: Where each site's points begin in `members`.
    offsets: Ints

    @classmethod
    def of(cls, points: Floats) -> "Sites":
        """Group the points by their location."""
        order = rough_order(points)
        if not has_repeats(hash_rows(points.T)):
            return cls(order, np.ones(len(points), dtype=int), order, np.arange(len(points)))
        site, first = number_rows(*points.take(order, axis=0).T)
        sizes = np.bincount(site)
        return cls(order[first], sizes, order[np.argsort(site, kind="stable")], starts(sizes)[:-1])

    def points_at(self, sites: Ints, counts: Ints) -> Ints:
        """Return the first ``counts[i]`` points at each site ``sites[i]``, concatenated."""
        return self.members[ranges(self.offsets[sites], counts)]


def nearest(space: Space, k: int, ties: Ties) -> csr_array:
    """Return the matrix of distances from each row to its ``k`` nearest neighbours.

    In a group of ``k`` rows or fewer, each row is linked to all the others.
    """
    matrix, tied = search(space, k, ties)
    if len(tied) and not space.is_crowded:  # a crowded frame gets its own warning
        _warnings.arbitrary_ties(name_rows(space.labels, tied))
    return matrix


def search(space: Space, k: int, ties: Ties, asked: Mask | None = None) -> tuple[csr_array, Ints]:
    """Return the matrix that `nearest` gives, and the rows for which row order broke a tie.

    With ``asked``, a mask over the points, only the sites of the marked points are queried, and no
    threads are started.
    """
    check_links(k * (len(space) if asked is None else int(asked.sum())), _HINT)
    finder = _Search(space, k + 1, ties)
    order = finder.tree.indices  # tree order gives cache locality
    if asked is not None:
        sites = finder.sites
        order = order[np.logical_or.reduceat(asked[sites.members], sites.offsets)[order]]
    parts = _tasks.slices(len(order), _BLOCK_LINKS / k)
    found = _tasks.run(
        lambda part: finder.blocks(order[part]), parts, "Nearest neighbours", threaded=asked is None
    )
    matrix = from_blocks((space.n, space.n), (block for blocks in found for block in blocks), _HINT)
    return matrix, np.sort(space.rows[np.concatenate([order[:0], *finder.arbitrary])])


def nearest_to(space: Space, places: Space, k: int, ties: Ties) -> tuple[csr_array, Ints]:
    """Return the distances from ``places`` to their ``k`` nearest rows in ``space``.

    The second result lists the places for which row order broke a tie. Each space must come from
    `Space.with_span_of`, called with the other space.
    """
    check_links(k * len(places), _HINT)
    finder, order = _Search(space, k, ties), rough_order(places.positions)
    parts = _tasks.slices(len(order), _BLOCK_LINKS / k)
    found = _tasks.run(
        lambda part: finder.place_blocks(places, order[part]), parts, "Nearest neighbours"
    )
    blocks = (block for blocks in found for block in blocks)
    matrix = from_blocks((places.n, space.n), blocks, _HINT)
    return matrix, np.sort(places.rows[np.concatenate([order[:0], *finder.arbitrary])])


class _Chosen(NamedTuple):
    """The nearest points for a batch of queries, after ties are resolved."""

    #: The index of each query.
    asked: Ints
    #: The number of entries that each query has in `points` and `distances`.
    counts: Ints
    points: Ints
    distances: Floats
    #: The queries for which row order broke a tie.
    arbitrary: Ints


class _Search:
    """Finds the ``count`` nearest points to a location, including points at the location itself."""

    def __init__(self, space: Space, count: int, ties: Ties) -> None:
        self.space, self.count, self.ties = space, count, ties
        self.sites = Sites.of(space.points)
        self.has_repeats = len(self.sites.first) < len(space)
        self.tree = build_tree(space.points.take(self.sites.first, axis=0))
        # KDTree marks a missing neighbour with the index len(sites), so append a sentinel.
        self.sizes = np.append(self.sites.sizes, 0)
        self.rows = space.rows[self.sites.first].astype(index_type(space.n))
        self.arbitrary: list[Ints] = []

    def blocks(self, sites: Ints) -> list[RowBlock]:
        """Return the nearest-neighbour links of all rows at ``sites``.

        Each row is its own nearest point, and that link is dropped.
        """
        locations = self.tree.data.take(sites, axis=0)
        raw, found, untied = self._first_query(locations)
        untied &= raw[:, 1] > 0
        blocks = [self._untied_block(self.rows[sites], raw[:, 1:], found[:, 1:], untied)]
        for chosen in self._with_ties_resolved(locations, raw, found, np.flatnonzero(~untied)):
            cut = sites[chosen.arbitrary]
            self.arbitrary.append(self.sites.points_at(cut, self.sizes[cut]))
            blocks.append(self._without_own(sites[chosen.asked], chosen))
        return [block.sorted(self.space.n) for block in blocks]

    def place_blocks(self, places: Space, points: Ints) -> list[RowBlock]:
        """Return the nearest-neighbour links from the point indices ``points`` of ``places``."""
        locations, rows = places.points.take(points, axis=0), places.rows[points]
        raw, found, untied = self._first_query(locations)
        blocks = [self._untied_block(rows, raw, found, untied)]
        for chosen in self._with_ties_resolved(locations, raw, found, np.flatnonzero(~untied)):
            self.arbitrary.append(points[chosen.arbitrary])
            columns = self.space.rows[chosen.points]
            blocks.append(RowBlock(rows[chosen.asked], chosen.counts, columns, chosen.distances))
        return [block.sorted(self.space.n) for block in blocks]

    def _first_query(self, locations: Floats) -> tuple[Floats, Ints, Mask]:
        """Query the ``count + 1`` nearest sites to each of ``locations``.

        Return the raw distances, the site indices, and a mask of the queries without ties. The
        extra site shows whether there is a tie for the last place.
        """
        raw, found = self.space.query(self.tree, locations, self.count + 1)
        untied = raw[:, -1] > raw[:, -2] * (1 + RELATIVE_MARGIN)
        if self.has_repeats:
            untied &= self.sizes[found[:, :-1]].max(axis=1) == 1
        return raw, found, untied

    def _untied_block(self, rows: Ints, raw: Floats, found: Ints, untied: Mask) -> RowBlock:
        """Return the links of the queries in the mask ``untied``. This is the fast path."""
        chosen = slice(None) if untied.all() else untied
        counts = np.full(np.count_nonzero(untied), raw.shape[1] - 1)
        columns = self.rows[found[chosen, :-1]].ravel()
        return RowBlock(rows[chosen], counts, columns, self.space.measure(raw[chosen, :-1].ravel()))

    def _with_ties_resolved(
        self, locations: Floats, raw: Floats, found: Ints, asked: Ints
    ) -> Iterator[_Chosen]:
        """Yield the nearest points for the query indices ``asked``, with ties resolved.

        ``raw`` and ``found`` come from `_first_query`. A query is repeated with twice as many sites
        until it has found every site that ties for the last place.
        """
        raw, found = raw[asked], found[asked]
        while len(asked):
            enough = np.cumsum(self.sizes[found], axis=1) >= self.count
            last = np.where(enough, raw, np.inf).min(axis=1, keepdims=True)
            done = (raw[:, -1] > last[:, 0] * (1 + RELATIVE_MARGIN)) | np.isinf(raw[:, -1])
            yield self._choose(asked[done], raw[done], found[done], last[done])
            asked = asked[~done]
            raw, found = self.space.query(self.tree, locations[asked], 2 * raw.shape[1])

    def _choose(self, asked: Ints, raw: Floats, found: Ints, last: Floats) -> _Chosen:
        """Choose each query's points from the sites ``found``, by the rule in `ties`.

        ``raw`` holds the distances to those sites, and ``last`` the distance to the ``count``-th
        nearest point.
        """
        takes, arbitrary = self.sizes[found] * (raw <= last * (1 + RELATIVE_MARGIN)), asked[:0]
        if self.ties == "break":
            ranks = self.space.ranks[self.sites.first.take(found, mode="clip")]
            order = np.where(raw >= last * (1 - RELATIVE_MARGIN), ranks, -1)
            order = np.argsort(order, axis=1, kind="stable")
            cells = np.arange(len(asked))[:, None], order
            raw, found, sizes = raw[cells], found[cells], takes[cells]
            takes = np.clip(self.count - (np.cumsum(sizes, axis=1) - sizes), 0, sizes)
            arbitrary = asked[((takes > 0) & (takes < sizes)).any(axis=1)]
        check_links(takes.sum() - len(asked), _HINT)
        used = takes > 0
        points = self.sites.points_at(found[used], takes[used])
        distances = self.space.measure(np.repeat(raw[used], takes[used]))
        return _Chosen(asked, takes.sum(axis=1), points, distances, arbitrary)

    def _without_own(self, sites: Ints, chosen: _Chosen) -> RowBlock:
        """Link each row at ``sites`` to its site's ``chosen`` points, other than the row itself."""
        lengths, copies, candidates = chosen.counts, self.sizes[sites], chosen.points
        check_links(float((lengths - 1.0) @ copies), _HINT)
        points, counts = self.sites.points_at(sites, copies), np.repeat(lengths, copies)
        picks = ranges(np.repeat(starts(lengths)[:-1], copies), counts)
        drop = candidates[picks] == np.repeat(points, counts)
        ends = starts(counts)[1:]
        unlisted = np.diff(starts(drop.view(np.int8))[ends], prepend=0) == 0
        drop[ends[unlisted] - 1] = True
        picks, rows = picks[~drop], self.space.rows
        return RowBlock(rows[points], counts - 1, rows[candidates[picks]], chosen.distances[picks])


def connecting_distance(space: Space, min_distance: float) -> float:
    """Return the largest nearest-neighbour distance, ignoring distances below ``min_distance``."""
    sites = Sites.of(space.points)
    tree = build_tree(space.points[sites.first])
    pending = tree.indices if min_distance else tree.indices[sites.sizes[tree.indices] == 1]
    longest, width = min_distance, 2

    def reach(part: slice) -> Floats:
        raw, _ = space.query(tree, tree.data[pending[part]], width)
        distances = np.where(np.isinf(raw), np.inf, space.measure(raw))[:, 1:]
        far_enough = distances >= min_distance * (1 - RELATIVE_MARGIN)
        return np.fmin.reduce(np.where(far_enough, distances, np.nan), axis=1)

    while len(pending):
        parts = _tasks.slices(len(pending), _BLOCK_LINKS / width)
        found = np.concatenate(list(_tasks.run(reach, parts, "Default distance")))
        longest = found[np.isfinite(found)].max(initial=longest)
        pending, width = pending[np.isnan(found)], 4 * width
    return float(longest)
