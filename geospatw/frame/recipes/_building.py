"""Building a recipe's weights on a frame, and warning of problems in the frame's data."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geospatw._support._messages import name_rows
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.builders import _contiguity, _distance, _unit_checks, _warnings
from geospatw.builders._blocks import blocks
from geospatw.builders._distance_table import TableDistances
from geospatw.builders._in_time import TimedDistances, TimeWindows
from geospatw.builders._pairwise import DistanceClasses, Pareto
from geospatw.frame import _columns
from geospatw.frame.recipes import _degrees, _times
from geospatw.frame.recipes._recipe import Recipe
from geospatw.frame.recipes._sources import axis_roles
from geospatw.geometry import _crs
from geospatw.geometry._measured_shapes import MeasuredShapes
from geospatw.geometry._polygons import Polygons
from geospatw.geometry._space import Space, is_crowded, repeats
from geospatw.geometry._units import length
from geospatw.weights._graph import Graph
from geospatw.weights._orders import higher_order

Built = Graph | DistanceClasses | Pareto

_NO_ROWS = np.arange(0)


class Inputs:
    """A recipe's inputs, read from one frame.

    ``known_islands`` holds the positions of rows that have already been warned of.
    """

    def __init__(
        self,
        recipe: Recipe,
        frame: gpd.GeoDataFrame,
        measured: MeasuredShapes,
        known_islands: Ints = _NO_ROWS,
    ) -> None:
        self.frame, self.known_islands = frame, known_islands
        self.recipe, self.measured, self.labels = recipe, measured, frame.index
        self.values = {role: source.get(frame) for role, source in recipe.by.items()}
        #: Each row's group code, or None without ``by=``.
        self.groups = self.codes(*recipe.by)[0] if recipe.by else None
        for role in [role for role in recipe.sources if role not in recipe.by]:
            self.values[role] = recipe.sources[role].get(frame, self.groups)

    def codes(self, *roles: str) -> tuple[Ints, pd.Index]:
        """Return the group codes and keys of the columns ``roles``. The keys have object dtype."""
        codes, keys = _columns.group_codes([self.values[role] for role in roles])
        return codes, keys.to_flat_index().astype(object)

    def codes_in(self, rows: "Inputs", *roles: str) -> Ints:
        """Return the code that each key of the columns ``roles`` has in ``rows``, or else -1."""
        codes, keys = self.codes(*roles)
        return np.append(rows.codes(*roles)[1].get_indexer(keys), -1)[codes]

    @cached_property
    def windows(self) -> TimeWindows | None:
        """The time window of each row, or None if the recipe has no ``time=``."""
        return self.time_windows()[0] if "time" in self.values else None

    def time_windows(self, *places: "Inputs") -> list[TimeWindows]:
        """Return a list with the rows' `TimeWindows`, followed by those of ``places`` if given."""
        window, layers = self.recipe.arguments["window"], [self, *places]
        times = _times.Times.read(*(each.values["time"] for each in layers)).in_unit_of(window)
        distinct = times.numbers, *times.steps_within(window)
        steps = zip(layers, np.split(times.steps, [len(self.labels)]), strict=False)
        return [TimeWindows.of(own, each.groups, *distinct) for each, own in steps]

    def space(self) -> Space:
        """Return the rows as points, from the ``coords`` or else from the geometry."""
        axes = [self.values[role] for role in axis_roles(self.values)]
        metric = self.recipe.metric
        if not axes:
            return Space.of_shapes(
                self.measured.shapes, self.measured.crs, self.labels, metric, self.groups
            )
        coordinates = np.column_stack([_columns.numbers(axis).values for axis in axes])
        radius = _crs.radius(self.measured.crs)
        return Space(coordinates, metric or "euclidean", self.labels, self.groups, radius=radius)

    def heights(self, space: Space) -> Floats:
        """Return the Z coordinate of each point in ``space``.

        The array is empty if there is no Z, or if distances are in degrees and so do not compare
        with it. A missing Z gets the lowest value.
        """
        comparable = space.spherical or not _crs.is_geographic(self.measured.crs)
        shapes = self.measured.shapes
        if not (self.recipe.uses_geometry and comparable and shapely.has_z(shapes).any()):
            return np.empty(0)
        heights = shapely.get_z(shapes[space.rows])
        known = np.isfinite(heights)
        return np.where(known, heights, heights[known].min()) if known.any() else np.empty(0)

    def warn_of_islands(self, built: Built, placed: Ints, advice: str) -> None:
        """Warn of rows that lack a location, time or group, and of other rows without neighbours.

        ``placed`` holds the positions of the rows that the builder could use.
        """
        is_island = built.counts == 0 if isinstance(built, Graph) else np.zeros(built.space.n, bool)
        if self.windows is not None:
            placed = placed[self.windows.keys[placed] >= 0]
            is_island &= ~self.windows.expected_islands(is_island)
        alone = placed[is_island[placed]]
        nowhere = np.delete(np.arange(len(self.labels)), placed)
        new = [np.setdiff1d(rows, self.known_islands) for rows in (nowhere, alone)]
        named = name_rows(self.labels, new[0]), name_rows(self.labels, new[1])
        _warnings.islands(
            *named,
            advice,
            geometric=self.recipe.uses_geometry,
            grouped=self.groups is not None,
            timed=self.windows is not None,
        )


def from_boundaries(inputs: Inputs, **arguments: Any) -> Built:
    polygons = Polygons(inputs.measured.shapes, inputs.measured.crs, inputs.labels, inputs.groups)
    return _contiguity.contiguity(polygons, inputs.known_islands, **arguments)


def island_advice(recipe: Recipe, crs: _crs.CRS) -> str:
    """Return the advice for the islands warning of a ``recipe`` that measures between points."""
    remedies = []
    if recipe.arguments.get("symmetric") == "mutual":
        remedies += ["a larger k", "symmetric=True"]
    limited = bool(recipe.given_distances) or recipe.arguments.get("distance") == 0
    if limited:
        remedies += ["a longer distance", "knn() without a limit"]
    if "time" in recipe.sources:
        remedies.append("a longer window")
    if recipe.by:
        remedies.append("larger groups")
    advice = f"Their lag is NaN or 0; {' or '.join(remedies) or 'more rows'} would link them."
    return f"{advice} {_unit_note(recipe, crs)}" if limited else advice


def _unit_note(recipe: Recipe, crs: _crs.CRS) -> str:
    geographic = recipe.uses_geometry and recipe.metric is None and _crs.is_geographic(crs)
    radius = _crs.radius(crs) if geographic or recipe.metric == "great_circle" else None
    return _unit_checks.unit_note(recipe.given_distances, recipe.unit(crs), radius)


def from_points(builder: Callable[..., Built], inputs: Inputs, **arguments: Any) -> Built:
    """Run ``builder`` on the rows as points, and warn of units, coincident points and islands."""
    space, recipe, crs = inputs.space(), inputs.recipe, inputs.measured.crs
    _degrees.check(inputs.frame, recipe, space)
    if recipe.given_distances and not space.spherical:
        # Check the unit before the neighbour search, which may be slow if the unit is wrong.
        places = _unit_checks.outermost(space.coordinates)
        _unit_checks.check_planar(
            recipe.given_distances, places, crs if recipe.uses_geometry else None
        )
    built = builder(space, **arguments)
    _warn_of_places(inputs, space)
    if isinstance(built, DistanceClasses) and built.is_nearly_empty_on_sphere:
        _warnings.empty_classes(length(built.upper[-1], space.unit), _unit_note(recipe, crs))
    inputs.warn_of_islands(built, space.rows, island_advice(recipe, crs))
    return built


def _warn_of_places(inputs: Inputs, space: Space) -> None:
    """Warn if many points coincide, or if the builder ignores their Z coordinates."""
    heights = inputs.heights(space)
    _warnings.of_places(
        heights,
        space.widest_side,
        crowded=inputs.windows is None and space.is_crowded,
        crowded_in_3d=lambda: is_crowded([*space.points.T, heights]),
        repeated_rows=lambda: name_rows(space.labels, space.rows[repeats(space.points.T)]),
        spherical=space.spherical,
        breaks_ties=inputs.recipe.breaks_ties,
    )


def from_distances(builder: Callable[..., Graph], inputs: Inputs, **arguments: Any) -> Built:
    """Run a distance ``builder`` on the table in ``distances=``, or else on the rows as points."""
    arguments.pop("window", None)  # it is applied through inputs.windows
    if "distances" in inputs.values:
        return _from_table(builder, inputs, **arguments)

    def distances(space: Space) -> _distance.Distances:
        if inputs.windows is None:
            return _distance.PointDistances(space)
        return TimedDistances(space, inputs.windows)

    return from_points(lambda space: builder(distances(space), **arguments), inputs)


def kernel(inputs: Inputs, **arguments: Any) -> Built:
    """Build kernel weights, with a self-weight of 0 if the time window excludes offset 0.

    Otherwise a row's own value would leak into a lag of the past. ``diagonal="one"`` overrides
    this.
    """
    graph = first_graph(from_distances(_distance.kernel, inputs, **arguments))
    start, stop = _times.bounds(arguments.get("window", [None, None]))
    if start <= 0 <= stop or arguments["diagonal"] == "one":
        return graph
    return replace(graph, diagonal=np.zeros(graph.n))


def _from_table(builder: Callable[..., Graph], inputs: Inputs, **arguments: Any) -> Built:
    """Run a distance builder on the user's own table of distances, and warn of islands."""
    matrix, ranks = inputs.values["distances"].matrix, inputs.values["ranks"].to_numpy()
    if inputs.windows is not None:
        matrix = inputs.windows.keep_links(matrix)
    table = TableDistances(matrix, ranks, inputs.labels, inputs.groups, inputs.windows is not None)
    graph = builder(table, **arguments)
    advice = "Their lag is NaN or 0: no distance from them is given, or none that is short enough."
    if arguments.get("symmetric") == "mutual":
        advice = "Their lag is NaN or 0; a larger k or symmetric=True may link them."
    inputs.warn_of_islands(graph, table.rows, advice)
    return graph


def from_blocks(inputs: Inputs) -> Built:
    """Link all rows that share a value of the column, within each group."""
    groups = inputs.codes("column", *inputs.recipe.by)[0]
    graph = blocks(groups)
    inputs.warn_of_islands(graph, np.flatnonzero(groups >= 0), "Each is a block of its own.")
    return graph


def from_fixed_links(inputs: Inputs) -> Built:
    if inputs.groups is not None:
        ungrouped = np.setdiff1d(np.flatnonzero(inputs.groups < 0), inputs.known_islands)
        named = name_rows(inputs.labels, ungrouped)
        _warnings.islands(named, "", "", geometric=False, grouped=True)
    return inputs.values["links"]


def build(
    recipe: Recipe, frame: gpd.GeoDataFrame, measured: MeasuredShapes, known_islands: Ints
) -> Built:
    inputs = Inputs(recipe, frame, measured, known_islands)
    built = recipe.spec.build(inputs, **recipe.arguments)
    for k, cumulative in recipe.steps:
        built = higher_order(first_graph(built), k, cumulative)
    return built


def islands_of(built: Built) -> Mask:
    """Return a mask of the islands. For a rule on pairs, it marks the rows without a location."""
    if isinstance(built, Graph):
        return built.counts == 0
    return ~built.space.is_placed


def first_graph(built: Built) -> Graph:
    """Return the `Graph` of lag 1, building its matrix if ``built`` is a rule on pairs."""
    if isinstance(built, DistanceClasses):
        return built.graph(1)
    return built.complete if isinstance(built, Pareto) else built
