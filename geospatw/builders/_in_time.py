"""Distances to the rows that lie in a time window of each row, or of each place in ``at=``."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from geospatw._support._messages import name_rows
from geospatw._support._settings import check_links
from geospatw._support._typing import Floats, Ints, Mask, Ties
from geospatw.builders import _warnings
from geospatw.builders._distance_table import shortest
from geospatw.builders._time_search import HINT, Blocks, Found, NearestInBlocks, Ranges
from geospatw.geometry._hashing import number_rows
from geospatw.geometry._space import Space
from geospatw.weights import _sparse


@dataclass(frozen=True, eq=False)
class TimeWindows:
    """The time window of each row, or of each place in ``at=``.

    A *key* encodes a group and a time, so that each window is a contiguous range of keys.
    """

    #: Each row's key, or -1 if it lacks a time or a group.
    keys: Ints
    times: Floats
    #: The first key in each row's window.
    first: Ints
    #: The key after the last one in each row's window. For a row without a key, it equals `first`.
    after: Ints
    #: Whether each row's window reaches the first or the last time in the data.
    is_cut_off: Mask

    @classmethod
    def of(
        cls, steps: Ints, groups: Ints | None, times: Floats, first: Ints, after: Ints
    ) -> "TimeWindows":
        """Build the windows from ``steps``, each row's index into the distinct ``times``.

        The window of ``times[i]`` is ``times[first[i]:after[i]]``.
        """
        count = np.int64(len(times))
        base = np.zeros_like(steps) if groups is None else groups * count
        is_known = (steps >= 0) & (base >= 0)
        times, first, after = (np.append(each, 0)[steps] for each in (times, first, after))
        is_cut_off = (first == 0) | (after == count)
        first, after = (np.where(is_known, base + end, 0) for end in (first, after))
        return cls(np.where(is_known, base + steps, -1), times, first, after, is_cut_off)

    def keep_links(self, matrix: csr_array) -> csr_array:
        """Return ``matrix`` with only the links whose neighbour lies in the row's time window."""
        rows, keys = _sparse.link_rows(matrix), self.keys[matrix.indices]
        return _sparse.keep_links(matrix, (self.first[rows] <= keys) & (keys < self.after[rows]))

    def expected_islands(self, is_island: Mask) -> Mask:
        """Mark the rows that are allowed to be islands, since the data end within their window.

        No row is marked if the mask ``is_island`` covers all rows, or over a tenth of them, not
        counting rows whose window holds only their own time. The distance or the window is then the
        likely cause.
        """
        holds_own = (self.first <= self.keys) & (self.keys < self.after)
        holds_other_times = self.after - self.first > holds_own
        are_few = 10 * np.count_nonzero(is_island & holds_other_times) <= len(is_island)
        return self.is_cut_off & (are_few and not is_island.all())


class TimedDistances:
    """`Distances` to the rows in a time window, from each row or from the places in ``at=``."""

    def __init__(
        self, space: Space, windows: TimeWindows, places: tuple[Space, TimeWindows] | None = None
    ) -> None:
        self.space, self.windows = space, windows
        self.origins, self.of_origins = places or (space, windows)
        self.labels = self.origins.labels
        keys = windows.keys[space.rows]
        #: The indices of the points that have a time, sorted by group and time.
        self.order = np.argsort(keys, kind="stable")[np.count_nonzero(keys < 0) :]
        #: The row position of each point in `order`.
        self.rows = space.rows[self.order]
        first, after, now = (
            np.searchsorted(keys[self.order], each[self.origins.rows])
            for each in (self.of_origins.first, self.of_origins.after, self.of_origins.keys)
        )
        own = np.full(len(first), -1)
        if places is None:
            own[self.order] = np.arange(len(self.order))
        self.asked = Ranges(np.arange(len(first)), first, after, now, own).take(first < after)

    def __len__(self) -> int:
        return len(self.order)

    def within(self, lower: float, upper: float, inclusive: bool) -> csr_array:
        return self._matrix([self._blocks(self.asked).within(lower, upper, inclusive)])

    def nearest(self, k: int, ties: Ties) -> csr_array:
        candidates = self._candidates(k, ties, 0.0)
        is_kept = shortest(candidates, k, ties, self._tie_keys)
        if len(tied := self._tied_by_row_order(candidates, is_kept)):
            noun = "row" if self.origins is self.space else "place"
            _warnings.arbitrary_ties(name_rows(self.labels, tied, noun), "location and time")
        return _sparse.keep_links(candidates, is_kept)

    def longest(self, k: int, min_distance: float = 0.0) -> float:
        """Return the longest distance from any row to one of its ``k`` nearest neighbours.

        Only neighbours at ``min_distance`` or more count.
        """
        among_rows = TimedDistances(self.space, self.windows)
        candidates = among_rows._candidates(k, "break", min_distance)
        is_kept = shortest(candidates, k, "break", among_rows._tie_keys)
        return float(candidates.data[is_kept].max(initial=min_distance))

    def connecting_distance(self, min_distance: float) -> float:
        return self.longest(1, min_distance)

    def _blocks(self, asked: Ranges) -> Blocks:
        return Blocks(self.space, self.order, self.origins, asked)

    def _candidates(self, k: int, ties: Ties, min_distance: float) -> csr_array:
        """Return a distance matrix that includes each origin's ``k`` nearest and their ties."""
        asked, found = self.asked, []
        counts = np.minimum(asked.after - asked.first - asked.holds(asked.own), k)
        check_links(counts.sum(), HINT)
        most = int(counts.max(initial=1))
        while len(asked.origins):
            links, asked = NearestInBlocks(self._blocks(asked), most, ties, min_distance).run()
            found += links
        return self._matrix(found)

    def _matrix(self, found: list[Found]) -> csr_array:
        nothing = np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0)
        shape = self.origins.n, self.space.n
        matrix = _sparse.from_links(
            max(shape), *map(np.concatenate, zip(nothing, *found, strict=True))
        )
        matrix.resize(shape)
        return matrix

    def _tie_keys(self, rows: Ints, neighbors: Ints) -> list[Any]:
        """Return the sort keys that break ties among the links from ``rows`` to ``neighbors``.

        In order, they are the neighbour's coordinates, the time difference, earlier before later,
        and the row position.
        """
        coordinates = self.space.coordinates[np.searchsorted(self.space.rows, neighbors)]
        apart = np.abs(self.windows.times[neighbors] - self.of_origins.times[rows])
        is_later = self.windows.keys[neighbors] >= self.of_origins.keys[rows]
        # The last key must match the order in which `NearestInBlocks` truncates coincident rows.
        return [*coordinates.T, apart, is_later, np.where(is_later, neighbors, -neighbors)]

    def _tied_by_row_order(self, candidates: csr_array, is_kept: Mask) -> Ints:
        """Return the rows for which row order broke a tie.

        Among its ``candidates``, such a row kept one neighbour and dropped another with the same
        location and time. ``is_kept`` is a mask over the links of ``candidates``.
        """
        numbers, _ = number_rows(
            *self.space.coordinates[self.order].T, self.windows.keys[self.rows]
        )
        twins = np.full(self.space.n, -1)
        twins[self.rows] = np.where(np.bincount(numbers)[numbers] > 1, numbers, -1)
        links = np.flatnonzero((twins >= 0)[candidates.indices])
        rows, kept = _sparse.link_rows(candidates)[links], is_kept[links]
        pairs = rows * np.int64(self.space.n) + twins[candidates.indices[links]]
        return np.unique(rows[~kept][np.isin(pairs[~kept], pairs[kept])])
