"""The interface that builders implement to work on one partition and its halo."""

from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from geospatw._support._typing import Ints, Labels
from geospatw.dask.halo._boxes import Boxes
from geospatw.dask.halo._rows import RowArrays
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

#: Maps (sender, receiver) to bounding boxes of the rows to send. Unlike positions, boxes stay valid
#: if the rows change their order.
Routes: TypeAlias = dict[tuple[int, int], Boxes]


class PartitionLinks(NamedTuple):
    """The links that a rule has made on one padded partition."""

    #: The weights of the partition's own rows. Halo rows have no outgoing links.
    graph: Graph
    #: The links from which `graph` was derived: first-order contiguity, or distances.
    found: csr_array
    #: Rows to warn about: duplicate polygons, or points whose tie was broken by row order.
    flagged: Ints
    #: For contiguity, the borders that almost touch.
    near_misses: Any = None


class NeighborRule(Protocol):
    """A recipe whose defaults were computed for the whole frame, so it applies to any partition."""

    @property
    def steps(self) -> int:
        """The maximum path length to a neighbour, in links of `PartitionLinks.found`."""

    def locate(self, rows: RowArrays, labels: Labels = None) -> tuple[Ints, Boxes]:
        """Return the indices of the ``rows`` that can have neighbours, and their bounding boxes.

        An error about a shape names its row by ``labels``, or by position if they are None.
        """

    def reach_of(self, cover: Boxes) -> Boxes:
        """Return boxes that intersect every possible neighbour of the rows in ``cover``."""

    def link(self, rows: RowArrays, own: slice, labels: Labels) -> PartitionLinks:
        """Build the links of the slice ``own`` of ``rows``. ``labels`` covers only that slice."""


def inside(positions: Ints, own: slice) -> np.ndarray:
    return (positions >= own.start) & (positions < own.stop)


def own_links(matrix: csr_array, own: slice) -> csr_array:
    """Return ``matrix`` with every row outside the slice ``own`` emptied."""
    start, stop = matrix.indptr[[own.start, own.stop]]
    indptr = matrix.indptr.clip(start, stop) - start
    return _sparse.from_rows(indptr, matrix.indices[start:stop], matrix.data[start:stop])
