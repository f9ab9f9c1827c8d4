"""What the builders have in common when they work on one partition and the rows around it."""

from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from geospatw._support._typing import Ints, Labels
from geospatw.dask.halo._boxes import Boxes
from geospatw.dask.halo._rows import RowArrays
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

#: For each sender and receiver, bounding boxes of the rows to send. Unlike positions, boxes stay
#: valid if the rows change their order.
Routes: TypeAlias = dict[tuple[int, int], Boxes]


class PartitionLinks(NamedTuple):
    """The links that a rule has made on one padded partition."""

    #: The weights of the partition's own rows. Halo rows have no outgoing links.
    graph: Graph
    #: The links that these came from: first-order contiguity, or distances.
    found: csr_array
    #: Rows that the builder warns of: they repeat a polygon, or tie at one location.
    flagged: Ints
    #: Borders that nearly meet, for contiguity.
    near_misses: Any = None


class NeighborRule(Protocol):
    """A recipe whose defaults are fixed for the whole frame, so that it applies to any part."""

    @property
    def steps(self) -> int:
        """The maximum path length to a neighbour, in links of `PartitionLinks.found`."""

    def locate(self, rows: RowArrays) -> tuple[Ints, Boxes]:
        """Return the rows that can have neighbours, and a box for each."""

    def reach_of(self, cover: Boxes) -> Boxes:
        """Return boxes that intersect every possible neighbour of the rows in ``cover``."""

    def link(self, rows: RowArrays, own: slice, labels: Labels) -> PartitionLinks:
        """Link the ``own`` rows, which have these labels."""


def inside(positions: Ints, own: slice) -> np.ndarray:
    return (positions >= own.start) & (positions < own.stop)


def own_links(matrix: csr_array, own: slice) -> csr_array:
    """Return the matrix without the links of other rows."""
    start, stop = matrix.indptr[[own.start, own.stop]]
    indptr = matrix.indptr.clip(start, stop) - start
    return _sparse.from_rows(indptr, matrix.indices[start:stop], matrix.data[start:stop])
