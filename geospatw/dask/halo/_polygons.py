"""Queen and rook contiguity on one partition and its halo."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from geospatw._support._typing import Ints, Labels
from geospatw.builders import _contiguity, _near_misses, _touching
from geospatw.builders._touching import Criterion
from geospatw.dask.halo._boxes import Boxes
from geospatw.dask.halo._rows import RowArrays
from geospatw.dask.halo._rule import PartitionLinks, inside, own_links
from geospatw.frame.recipes._recipe import Recipe
from geospatw.geometry import _candidates, _crs
from geospatw.geometry._polygons import Polygons
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph
from geospatw.weights._orders import higher_order


@dataclass(frozen=True)
class PolygonRule:
    """The `NeighborRule` of queen and rook contiguity."""

    recipe: Recipe
    crs: _crs.CRS

    @property
    def steps(self) -> int:
        return self.recipe.steps[0][0] if self.recipe.steps else 1

    @property
    def empty_graph(self) -> Graph:
        """A graph without rows that has this rule's kind of weights."""
        by_border = self.recipe.arguments["weight"] == "border"
        return Graph(csr_array((0, 0)), "valued" if by_border else "binary")

    @property
    def criterion(self) -> Criterion:
        options = {name: self.recipe.arguments[name] for name in ("tolerance", "method", "weight")}
        return Criterion(rook=self.recipe.spec.name == "rook", **options)

    def polygons(self, rows: RowArrays, labels: Labels = None) -> Polygons:
        labels = rows.ids if labels is None else labels
        polygons = Polygons(rows.places, self.crs, labels, rows.groups)
        _contiguity.check_shapes(polygons, self.criterion)
        return polygons

    def locate(self, rows: RowArrays, labels: Labels = None) -> tuple[Ints, Boxes]:
        polygons = self.polygons(rows, labels)
        tolerance = self.recipe.arguments["tolerance"]
        bounds = _candidates.widened(polygons, np.arange(len(polygons)), tolerance)
        return polygons.rows, Boxes(bounds[:, :2], bounds[:, 2:])

    def reach_of(self, cover: Boxes) -> Boxes:
        shifts = np.array([[0, 0], [-360, 0], [360, 0]] if _crs.is_geographic(self.crs) else [0])
        return Boxes.join([Boxes(cover.low + by, cover.high + by) for by in shifts]).widened()

    def link(self, rows: RowArrays, own: slice, labels: Labels) -> PartitionLinks:
        """Find the touching polygons, apply any higher order, and keep the ``own`` rows' links."""
        polygons = self.polygons(rows)
        contacts = _touching.contacts(polygons, self.criterion)
        found = contacts.matrix(len(polygons))
        misses = _near_misses.find(polygons, self.criterion, contacts, found, labels, own.start)
        found = _sparse.embed(found, polygons.rows, polygons.n)
        graph = replace(self.empty_graph, matrix=found)
        for order, cumulative in self.recipe.steps:
            graph = higher_order(graph, order, cumulative)
        graph = replace(graph, matrix=own_links(graph.matrix, own))
        repeats = _contiguity.repeated_rows(polygons)
        return PartitionLinks(graph, found, repeats[inside(repeats, own)], misses)
