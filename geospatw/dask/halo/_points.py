"""The distance-based builders, applied to one partition and its halo."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from geospatw._support._arrays import RELATIVE_MARGIN
from geospatw._support._typing import Ints, Labels, Metric, Ties
from geospatw.builders import _nearest, _within
from geospatw.dask.halo._boxes import Boxes
from geospatw.dask.halo._rows import RowArrays
from geospatw.dask.halo._rule import PartitionLinks, inside, own_links
from geospatw.frame.recipes._recipe import Recipe
from geospatw.geometry import _sphere
from geospatw.geometry._space import Space
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

#: A search radius is multiplied by this factor, so that rounding error hides no tie.
SLACK = 1 + 4 * RELATIVE_MARGIN


@dataclass(frozen=True)
class _Precomputed:
    """A stand-in for `Distances` that returns precomputed links and sizes.

    It lets the in-memory builders compute weights for those links, with the whole frame's defaults.
    """

    links: csr_array
    labels: Labels
    rows: int
    longest: float

    def __len__(self) -> int:
        return self.rows

    def nearest(self, k: int, ties: Ties) -> csr_array:
        return self.links

    def within(self, lower: float, upper: float, inclusive: bool) -> csr_array:
        return self.links

    def connecting_distance(self, min_distance: float) -> float:
        return self.longest


@dataclass(frozen=True)
class PointRule:
    """The `NeighborRule` of the distance-based builders."""

    recipe: Recipe
    metric: Metric
    unit: str
    radius: float
    #: The number of nearest rows to link, or 0 to link all at distances from ``lower`` to
    #: ``upper``.
    k: int = 0
    lower: float = 0.0
    upper: float = 0.0
    inclusive: bool = True
    #: For a kernel with ``bandwidth="max"``: the longest link in the whole frame, once known.
    widest: float | None = None
    steps = 1

    @property
    def ties(self) -> Ties:
        return self.recipe.arguments.get("ties", "break")

    @property
    def raw_upper(self) -> float:
        """``upper`` as the k-d tree measures it, which on the sphere is a chord length."""
        is_arc = self.metric == "great_circle"
        return _sphere.chord(self.upper, self.radius) if is_arc else self.upper

    def space(self, rows: RowArrays) -> Space:
        return Space(rows.places, self.metric, rows.ids, rows.groups, self.unit, self.radius)

    def locate(self, rows: RowArrays, labels: Labels = None) -> tuple[Ints, Boxes]:
        space = self.space(rows)
        return space.rows, Boxes(space.positions, space.positions)

    def reach_of(self, cover: Boxes) -> Boxes:
        return cover.widened(self.raw_upper * SLACK)

    def empty_graph(self, rows: int, longest: float) -> Graph:
        """Return a graph without rows that has this rule's kind and computed defaults.

        The defaults are those of a frame of ``rows`` rows whose longest link is ``longest``.
        """
        links = csr_array((2, 2))
        if "bandwidth" in self.recipe.arguments:  # the default bandwidth needs the longest link
            links = _sparse.from_links(2, np.array([0]), np.array([1]), np.array([longest]))
        found = _Precomputed(links, None, rows, self.upper)
        return self._weigh(found, self.recipe.arguments).take(np.arange(0))

    def _weigh(self, found: _Precomputed, arguments: dict[str, Any]) -> Graph:
        assert self.recipe.spec.weigh is not None
        return self.recipe.spec.weigh(found, **arguments)

    def link(self, rows: RowArrays, own: slice, labels: Labels) -> PartitionLinks:
        """Find the neighbours of the ``own`` rows, and weight them with the in-memory builder."""
        space = self.space(rows)
        tied: Ints = np.arange(0)
        if not inside(space.rows, own).any():
            found = csr_array((space.n, space.n))
        elif self.k:
            found, tied = _nearest.search(space, self.k, self.ties, inside(space.rows, own))
            tied = tied[inside(tied, own)]
        else:
            found = _within.within(space, self.lower, self.upper, inclusive=self.inclusive)
        found = own_links(found, own)
        arguments = dict(self.recipe.arguments)
        if self.widest is not None:
            arguments["bandwidth"] = self.widest
        if arguments.get("symmetric"):
            arguments["symmetric"] = False  # the reverse link may be in another partition
        source = _Precomputed(found, _OffsetLabels(labels, own.start), len(space), self.upper)
        return PartitionLinks(self._weigh(source, arguments), found, tied)


@dataclass(frozen=True)
class _OffsetLabels:
    """Looks up the labels of a partition's own rows by their positions in the padded partition."""

    labels: Labels
    start: int

    def __getitem__(self, positions: Ints) -> Labels:
        return self.labels[positions - self.start]
