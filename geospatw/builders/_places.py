"""Distance-based weights from the places in ``at=`` to a frame's rows, as places × rows."""

from dataclasses import replace
from typing import Any

from scipy.sparse import csr_array

from geospatw._support._messages import name_rows
from geospatw._support._typing import Ties
from geospatw.builders import _distance, _nearest, _warnings, _within
from geospatw.builders._distance import Distances
from geospatw.builders._in_time import TimedDistances
from geospatw.geometry._space import Space
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph


class PlaceDistances:
    """`Distances` from places to the rows.

    Defaults, such as a band's width, come from the rows alone.
    """

    def __init__(self, rows: Space, places: Space) -> None:
        self.rows, self.places = rows.with_span_of(places), places.with_span_of(rows)
        self.labels = places.labels

    def __len__(self) -> int:
        return len(self.rows)

    def nearest(self, k: int, ties: Ties) -> csr_array:
        if not len(self.rows):
            return csr_array((self.places.n, self.rows.n))
        matrix, tied = _nearest.nearest_to(self.rows, self.places, k, ties)
        if len(tied):
            _warnings.arbitrary_ties(name_rows(self.labels, tied, "place"))
        return matrix

    def within(self, lower: float, upper: float, inclusive: bool) -> csr_array:
        return _within.within(self.rows, lower, upper, inclusive=inclusive, places=self.places)

    def connecting_distance(self, min_distance: float) -> float:
        return _nearest.connecting_distance(self.rows, min_distance)

    def longest(self, k: int) -> float:
        """Return the longest distance from any row to one of its ``k`` nearest rows."""
        return float(_nearest.search(self.rows, k, "break")[0].data.max(initial=0.0))


def inverse_distance(
    source: Distances, *, k: int | None, distance: float | None, ties: Ties, **formula: Any
) -> Graph:
    """Return inverse distance weights for places. At distance 0, a weight may be infinite."""
    links = _distance.band_links(source, distance)[0] if k is None else source.nearest(k, ties)
    values = _distance.inverse_weights(links.data, **formula)
    return Graph(_sparse.with_values(links, values), "inverse_distance")


def kernel(source: PlaceDistances | TimedDistances, **arguments: Any) -> Graph:
    """Return kernel weights for places, which have no diagonal."""
    if arguments["bandwidth"] != "max":
        return replace(_distance.kernel(source, **arguments), diagonal=None)
    k = arguments["k"] or _distance.default_k(len(source))
    width, links = source.longest(k), source.nearest(k, arguments["ties"])
    matrix = _distance.kernel_weights(links, arguments["function"], width)
    # Unlike a row, a place can have some of its k nearest beyond the bandwidth.
    matrix.data[~_within.in_range(links.data, 0, width)] = 0
    return Graph(matrix, "kernel")
