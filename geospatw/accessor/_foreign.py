"""Weights that come with no recipe, tied to a frame's rows."""

import geopandas as gpd

from geospatw._typing import Column, Kind, WeightsLike
from geospatw.accessor import _sources
from geospatw.accessor._recipe import Recipe
from geospatw.errors import InputError
from geospatw.weights._graph import Graph
from geospatw.weights._weights import Weights


def fixed(frame: gpd.GeoDataFrame, graph: Graph, id: Column, text: str) -> Recipe:
    """A recipe that only looks up the links of ``graph``, which is in the frame's order."""
    return Recipe("fixed", {}, {"links": _sources.pin(frame, graph, id)}, text)


def recipe(
    frame: gpd.GeoDataFrame, weights: WeightsLike, id: Column = None, kind: Kind | None = None
) -> Recipe:
    if not isinstance(weights, Weights):
        raise InputError(f"weights must be a geospatw.Weights, not {type(weights).__name__}.")
    source = _sources.Pinned(weights._rows, weights._graph)
    return Recipe("fixed", {}, {"links": source}, weights._name)
