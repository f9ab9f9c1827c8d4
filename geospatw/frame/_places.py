"""``at=``: the neighbours, among a frame's rows, of the places in another frame."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import vstack

from geospatw._support._messages import name_rows, show, warn_islands, warn_weights
from geospatw._support._typing import Geometries, Ints, Mask
from geospatw.errors import ColumnError, GeometryError, InputError, WeightsError
from geospatw.frame._attached import AttachedWeights
from geospatw.frame.recipes import _sources
from geospatw.frame.recipes._building import Inputs, first_graph
from geospatw.frame.recipes._recipe import Recipe
from geospatw.frame.recipes._sources import NamedColumn
from geospatw.frame.recipes._specs import SPECS
from geospatw.geometry import _crs
from geospatw.geometry._hashing import hash_values
from geospatw.geometry._measured_shapes import MeasuredShapes
from geospatw.geometry._rows import Rows, find_labels, to_original_crs
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph
from geospatw.weights._orders import higher_order

Places: TypeAlias = gpd.GeoDataFrame | gpd.GeoSeries | None


@dataclass(frozen=True, eq=False)
class Neighbors:
    """The links of a call: among the frame's rows, or with ``at=`` from the places to the rows."""

    graph: Graph
    #: The frame whose index the result gets.
    frame: pd.DataFrame
    #: Mask of the places that have a location, any time that is needed, and a group that occurs
    #: among the rows. It is None without ``at=``.
    is_placed: Mask | None = None
    #: The positions of the places that duplicate a row of the frame, and are linked to that row.
    own_rows: Ints | tuple[()] = ()

    @classmethod
    def find(
        cls, attached: AttachedWeights, frame: gpd.GeoDataFrame, at: Places, lag: int = 1
    ) -> "Neighbors":
        """Return the links of one lag among the rows, or from the places ``at`` to the rows."""
        if at is None:
            return cls(attached.graph(lag), frame)
        link_places = _place_linker(attached.recipe)
        lag = attached.check_lag(lag)
        rows = Inputs(attached.recipe, frame, attached.measured)
        places = _as_frame(at, attached.recipe)
        asked = _inputs_of(places, rows)
        graph, is_placed = link_places(rows, asked)
        if asked.groups is not None:
            is_placed = is_placed & (asked.groups >= 0)
        steps = attached.recipe.steps + (((lag, False),) if lag > 1 else ())
        if steps:
            graph = _higher_order(graph, _before_steps(attached, frame), steps)
        return cls(graph, places, is_placed, _own_rows(graph, rows, asked))

    def check_places(self, *, needs_neighbors: bool, weighted: bool) -> None:
        """Warn of places without a location or a neighbour, and refuse an infinite sum.

        ``needs_neighbors`` is False for a sum or a count, which is 0 for a place without
        neighbours. ``weighted`` says whether the result uses the weights' values.
        """
        if self.is_placed is None:
            return
        labels = self.frame.index
        self.warn_of_own_rows("For those rows, leave out at=.")
        totals = self.graph.row_sums if weighted else self.graph.counts
        if not needs_neighbors and np.isinf(totals).any():
            exact = name_rows(labels, np.flatnonzero(np.isinf(totals)), "place")
            raise GeometryError(
                f"The inverse distance is infinite at {exact}, where a row lies at the very same "
                "spot. Pass rowstd=True to interpolate, which gives that row's value, or build the "
                "weights with floor=, the least distance that should count."
            )
        messages = []
        if not self.is_placed.all():
            messages.append(
                f"In at=, there is no location or time, or no group that this frame has, for "
                f"{name_rows(labels, np.flatnonzero(~self.is_placed), 'place')}: such a place has "
                "no neighbours, so its result is NaN or 0."
            )
        alone = np.flatnonzero(self.is_placed & (totals == 0))
        if needs_neighbors and len(alone):
            messages.append(
                f"In at=, there is no neighbour, or none of any weight, for "
                f"{name_rows(labels, alone, 'place')}, so the result there is NaN. Wider weights, "
                "such as a longer distance or the k nearest rows, would reach some."
            )
        if messages:
            warn_islands("places", " ".join(messages))

    def warn_of_own_rows(self, remedy: str) -> None:
        """Warn if there are `own_rows`, with the advice ``remedy``."""
        if named := name_rows(self.frame.index, np.array(self.own_rows), "place"):
            warn_weights(
                "own_rows",
                f"The rows that the neighbours come from include {named}. Each finds itself, so "
                f"its own value leaks into its result. {remedy}",
            )


def _own_rows(graph: Graph, rows: Inputs, places: Inputs) -> Ints:
    """Return the positions of the places that duplicate a row, and have that row as a neighbour.

    A duplicate has the same index label and the same values in all shared columns. If the weights
    use geometry, that must be equal too. The same location alone is not enough.
    """
    positions = find_labels(rows.labels, places.labels)
    own = np.flatnonzero(positions >= 0)
    own = own[graph.pattern[own, positions[own]] > 0] if len(own) else own
    if rows.recipe.uses_geometry:
        shapes = places.measured.shapes[own], rows.measured.shapes[positions[own]]
        own = own[shapely.equals_exact(*shapes)]
    shared = [x for x in places.frame.select_dtypes(exclude="geometry") if x in rows.frame]
    ours, theirs = rows.frame.iloc[positions[own]][shared], places.frame.iloc[own][shared]
    return own[hash_values(ours) == hash_values(theirs)] if shared else own


def check_no_diagonal(at: Places, diag: bool | None) -> None:
    if diag and at is not None:
        raise InputError(
            "A place in at= has no value of its own, so leave out diag=True. A row at the very "
            "same spot is a neighbour like any other."
        )


def _place_linker(recipe: Recipe) -> Callable[[Inputs, Inputs], tuple[Graph, Mask]]:
    """Return the recipe's function that links new places, or raise an error if it cannot."""
    if recipe.spec.link_places is None:
        fixed = ", as fixed links among the rows," if recipe.has_fixed_links else ""
        calls = ", ".join(f"{name}()" for name, spec in SPECS.items() if spec.link_places)
        raise WeightsError(
            f"The weights {recipe.text}{fixed} say nothing of the neighbours of a new place. For "
            f"at=, call one of {calls} on the frame, and pass no weights=."
        )
    if "distances" in recipe.sources:
        fault = "have no distances to new places: leave out distances="
    elif recipe.arguments.get("symmetric"):
        fault = "depend on whom the rows choose, and none chooses a new place: leave out symmetric="
    elif not all(isinstance(source, NamedColumn) for source in recipe.sources.values()):
        fault = "were given values that the places lack: name a column that both frames have"
    else:
        return recipe.spec.link_places
    raise WeightsError(f"at= cannot use the weights {recipe.text}, which {fault}.")


def _as_frame(at: Places, recipe: Recipe) -> pd.DataFrame:
    """Return ``at`` as a frame, checking that it has the geometry and columns of ``recipe``."""
    places = at
    if isinstance(at, gpd.GeoSeries):
        places = gpd.GeoDataFrame(geometry=at.array, index=at.index)
    has_geometry = isinstance(places, gpd.GeoDataFrame) and places.active_geometry_name in places
    if not isinstance(places, pd.DataFrame) or (recipe.uses_geometry and not has_geometry):
        raise InputError(
            f"The {type(at).__name__} in at= has no active geometry. Pass a GeoDataFrame or a "
            "GeoSeries, such as geopandas.GeoSeries(shapes, crs=...)."
        )
    for source in recipe.sources.values():
        assert isinstance(source, NamedColumn)
        if source.name not in places.columns and source.name not in places.index.names:
            raise ColumnError(
                f"The weights {recipe.text} read the column {show(source.name)} from both frames, "
                "but at= lacks it. Add it to the places."
            )
    return places


def _inputs_of(places: pd.DataFrame, rows: Inputs) -> Inputs:
    """Return the `Inputs` of ``places``, with the CRS and the group codes of ``rows``."""
    recipe, crs = rows.recipe, rows.measured.crs
    shapes = _in_crs(places, rows.measured) if recipe.uses_geometry else np.full(len(places), None)
    inputs = Inputs(recipe, places, MeasuredShapes.at(Rows(places.index, shapes, crs)))
    if rows.groups is not None:
        inputs.groups = inputs.codes_in(rows, *recipe.by)
    return inputs


def _in_crs(places: gpd.GeoDataFrame, measured: MeasuredShapes) -> Geometries:
    """Return the places' geometries in the CRS that the weights measure in."""
    shapes, crs = _sources.shapes_of(places)
    if _crs.same(crs, measured.crs) or not len(shapes) or not len(measured.shapes):
        return shapes
    if crs is None or measured.crs is None:
        lacking = "at=" if crs is None else "This frame"
        raise GeometryError(
            f"{lacking} has no CRS, while the other layer has one, so their coordinates cannot be "
            "compared. Say what it is with set_crs(...)."
        )
    # Unlike to_crs, this gives a place that coincides with a row exactly that row's coordinates,
    # without round-off.
    shapes = to_original_crs(shapes, crs, measured.rows, measured.shapes, measured.crs)[0]
    lost = np.flatnonzero(np.isinf(shapely.bounds(shapes)).any(axis=1))
    if len(lost):
        raise GeometryError(
            f"The weights measure in {_crs.label(measured.crs)}, which has no coordinates for "
            f"{name_rows(places.index, lost, 'place')} in at=. Check their CRS, or drop them."
        )
    return shapes


def _before_steps(attached: AttachedWeights, frame: gpd.GeoDataFrame) -> Graph:
    """Return the links among the rows as built before any `higher_order`."""
    if not attached.recipe.steps:
        return attached.graph()
    built, _ = attached.warned.build(replace(attached.recipe, steps=()), frame, attached.measured)
    return first_graph(built)


def _higher_order(first: Graph, among_rows: Graph, steps: tuple[tuple[int, bool], ...]) -> Graph:
    """Return the higher-order links from the places to the rows.

    ``first`` links places to rows, and supplies the first step of each path. ``among_rows``
    supplies the other steps. ``steps`` holds the ``(k, cumulative)`` of each `higher_order`.
    """
    n, links = among_rows.n, vstack([among_rows.pattern, first.pattern], format="csr")
    graph = Graph(_sparse.from_rows(links.indptr, links.indices, links.data))
    for k, cumulative in steps:
        graph = higher_order(graph, k, cumulative)
    return Graph(graph.matrix[n:, :n])
