"""Weights and distances that were made elsewhere, stored with the rows that they belong to."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geospatw._support._arrays import inverse
from geospatw._support._messages import name_rows, warn_weights
from geospatw._support._typing import Column, Ints, Kind, WeightsLike
from geospatw.errors import WeightsError
from geospatw.frame import _matching, _slot
from geospatw.frame.recipes import _sources
from geospatw.frame.recipes._recipe import Recipe
from geospatw.frame.recipes._sources import Source, StoredValues
from geospatw.frame.recipes._specs import SPECS, makes_classes
from geospatw.geometry._rows import locate
from geospatw.geometry._space import centres
from geospatw.io import _assemble, _dispatch, _ids
from geospatw.io.tables._layout import Headings
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph
from geospatw.weights._provenance import Provenance
from geospatw.weights._weights import Weights


def fixed(frame: gpd.GeoDataFrame, graph: Graph, id: Column, origin: Provenance) -> Recipe:
    """Return a recipe of fixed links that stores ``graph``, whose rows are in the frame's order."""
    return Recipe(SPECS["fixed"], {}, {"links": _sources.store(frame, graph, id)}, origin)


def recipe(
    frame: gpd.GeoDataFrame,
    weights: WeightsLike,
    id: Column = None,
    kind: Kind | None = None,
    text: str | None = None,
    headings: Headings | None = None,
) -> Recipe:
    """Return a recipe of fixed links, from anything that `attach` takes."""
    if isinstance(weights, gpd.GeoDataFrame) and (own := _slot.read(weights).own):
        weights = _of_builders_result(weights, own.recipe)
    if isinstance(weights, Weights):
        graph = _assemble.as_kind(weights._graph, kind)
        origin = replace(weights._provenance, caption="", is_default=False)
        if graph is not weights._graph:
            origin = origin.then(f" as {kind}", "as_kind", kind=kind)
        stored = StoredValues(weights._rows, graph)
        if id is not None:
            return fixed(frame, graph.take(_rows_in(weights, frame, id)), id, origin)
        # If rows share a geometry object, store the links anew: `store` gives each row its own
        # object, by which it is identified later.
        if _sources.rows_of(frame).shares_objects:
            return fixed(frame, stored.get(frame), None, origin)
        return Recipe(SPECS["fixed"], {}, {"links": stored}, origin)
    options = _matching.read_options(frame, id, headings)
    reading = _matching.match_to_rows(frame, _dispatch.convert(weights, options), id, options)
    origin = Provenance(text or f"attach(<{type(weights).__name__}>)", builder="attach")
    return fixed(frame, _assemble.to_graph(reading, kind), id, origin)


def _of_builders_result(result: gpd.GeoDataFrame, own: Recipe) -> Weights:
    """Return the weights of a builder's result that was passed, as in ``weights=gdf.sw.knn(4)``."""
    if makes_classes(own):
        warn_weights(
            "first_class",
            f"Of {own.text}, only the links of class 1 are passed on, so a higher lag counts steps "
            "on those links. To use the classes, call .sw on the builder's result. If class 1 is "
            "what you mean, pass its .sw.weights.",
        )
    weights: Weights = result.sw.weights
    return weights


def _rows_in(weights: Weights, frame: gpd.GeoDataFrame, id: Column) -> Ints:
    """Return the position in ``weights`` of each row of ``frame``.

    Rows are matched by geometry, or else by looking up their ``id`` in the index of ``weights``.
    """
    ids = _sources.unique_ids(frame, id)
    by_shape = locate(weights._rows, _sources.rows_of(frame))
    if _ids.is_one_to_one(by_shape, len(frame)):
        return by_shape
    by_label = _ids.match(weights.index, ids)
    if _ids.is_one_to_one(by_label, len(frame)):
        return by_label
    unknown = np.flatnonzero((by_label < 0) | pd.Index(by_label).duplicated())
    raise WeightsError(
        f"The weights were made for other geometries, and their labels lack "
        f"{name_rows(ids, unknown, 'id')}. Build them on a frame that has the ids as its index, "
        "with set_index(), or drop those rows."
    )


def distance_sources(frame: gpd.GeoDataFrame, distances: Any, id: Column) -> dict[str, Source]:
    """Return two sources for ``distances=``: the distance matrix, and row ranks that break ties."""
    options = _matching.read_options(frame, id)._replace(zeros=True)
    reading = _matching.match_to_rows(frame, _dispatch.convert(distances, options), id, options)
    links, matrix = reading.links, reading.matrix
    if links.values is None:
        raise links.reporter.error(
            "it holds no distances. Give one for each origin and destination."
        )
    _assemble.refuse_values(
        links, links.values < 0, "distance", "Distances are at least 0; use NaN for unreachable."
    )
    matrix = _sparse.without_diagonal(_sparse.keep_links(matrix, np.isfinite(matrix.data)))
    stored = _sources.store(frame, Graph(matrix, "valued"), id)
    ranks = pd.Series(_ranks(frame, options.ids))
    return {"distances": stored, "ranks": StoredValues(stored.keys, ranks)}


def _ranks(frame: gpd.GeoDataFrame, keys: pd.Index) -> Ints:
    """Return each row's rank by the x and y of its centroid, and then by its id in ``keys``.

    The recipe stores the ranks, so that ties break the same way after ``to_crs``.
    """
    x, y = centres(_sources.shapes_of(frame)[0], frame.index, spherical=False).T
    sortable = keys if _ids.is_numeric(keys) else _ids.texts(keys)
    return inverse(np.lexsort([pd.factorize(sortable, sort=True)[0], y, x]))
