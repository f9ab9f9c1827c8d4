"""Links from the places of ``at=`` to a frame's rows, for each kind of builder.

Each function takes the `Inputs` of the rows and of the places. It returns a places × rows graph,
and a mask of the places that have the location, time and group that a link needs.
"""

from collections.abc import Callable

import numpy as np
import shapely

from geospatw._support._settings import check_links
from geospatw._support._typing import Mask
from geospatw.builders import _contiguity, _places
from geospatw.builders._blocks import membership
from geospatw.builders._in_time import TimedDistances
from geospatw.builders._touching import Criterion
from geospatw.frame.recipes._building import Inputs
from geospatw.geometry._polygons import Polygons
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph


def by_distance(weigh: Callable[..., Graph], rows: Inputs, places: Inputs) -> tuple[Graph, Mask]:
    """Link each place with the rows that the distance builder ``weigh`` selects."""
    arguments, space = dict(rows.recipe.arguments), places.space()
    if arguments.pop("window", None) is None:
        return weigh(_places.PlaceDistances(rows.space(), space), **arguments), space.is_placed
    of_rows, of_places = rows.time_windows(places)
    timed = TimedDistances(rows.space(), of_rows, (space, of_places))
    return weigh(timed, **arguments), space.is_placed & (of_places.keys >= 0)


def by_contact(rows: Inputs, places: Inputs, *, rook: bool) -> tuple[Graph, Mask]:
    """Link each place with the shapes that it touches."""
    arguments, shapes = rows.recipe.arguments, places.measured.shapes
    options = {name: arguments[name] for name in ("tolerance", "method", "weight")}
    criterion, crs = Criterion(rook=rook, **options), rows.measured.crs
    _contiguity.check_places(shapes, crs, places.labels, criterion)
    groups = None if places.groups is None else np.r_[rows.groups, places.groups]
    both = Polygons(np.concatenate([rows.measured.shapes, shapes]), crs, rows.labels, groups)
    matrix = _contiguity.at_places(both, len(rows.labels), criterion)
    graph = Graph(matrix, "valued" if arguments["weight"] == "border" else "binary")
    return graph, ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))


def by_block(rows: Inputs, places: Inputs) -> tuple[Graph, Mask]:
    """Link each place with the rows that are in the same block and the same group."""
    roles = "column", *rows.recipe.by
    blocks, asked = rows.codes(*roles)[0], places.codes_in(rows, *roles)
    sizes = np.bincount(blocks[blocks >= 0], minlength=1)
    check_links(sizes[asked[asked >= 0]].sum(), "Use finer blocks, or groupby() and merge().")
    links = membership(asked, len(sizes)) @ membership(blocks, len(sizes)).T
    graph = Graph(_sparse.pattern(links.sorted_indices()))
    return graph, places.values["column"].notna().to_numpy()
