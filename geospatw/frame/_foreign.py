"""Weights and distances that were made elsewhere, stored with the rows that they belong to."""

from dataclasses import replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from geospatw._support._arrays import inverse
from geospatw._support._messages import name_rows, show, warn_weights
from geospatw._support._typing import Column, Ints, Kind, WeightsLike
from geospatw.errors import InputError, WeightsError
from geospatw.frame import _columns, _matching, _slot
from geospatw.frame.recipes import _sources
from geospatw.frame.recipes._recipe import Recipe
from geospatw.frame.recipes._sources import Source, StoredValues
from geospatw.frame.recipes._specs import SPECS, makes_classes
from geospatw.geometry._hashing import has_repeats
from geospatw.geometry._rows import locate
from geospatw.geometry._space import centres
from geospatw.io import _assemble, _dispatch, _ids
from geospatw.io._links import ParsedLinks
from geospatw.io._readings import Reading
from geospatw.io.tables._layout import Headings, ReadOptions
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph
from geospatw.weights._provenance import Provenance
from geospatw.weights._weights import Weights


class Target(NamedTuple):
    """The rows that imported ids are matched to: all rows, or for a panel one row of each id."""

    frame: gpd.GeoDataFrame
    id: Column
    #: The sources of ``by=``, keyed by role.
    by: dict[str, Source]
    #: Whether ``by=`` is given and ids repeat. If so, `frame` has only the first row of each id.
    is_panel: bool = False

    @classmethod
    def of(cls, frame: gpd.GeoDataFrame, id: Column, by: dict[str, Source]) -> "Target":
        """Return the target for ``frame``, keeping the first row of each id if it is a panel.

        ``frame`` must be a private copy, since `_sources.store` may replace its geometry column.
        """
        if id is None or not by or not (again := _columns.series(frame, id).duplicated()).any():
            return cls(frame, id, by)
        column = _sources.as_named_column(frame, id)
        if column is None:
            raise InputError("For a panel, store the ids in a column, and pass its name as id=.")
        return cls(frame[~again.to_numpy()], column.name, by, is_panel=True)

    def options(self, headings: Headings | None = None) -> ReadOptions:
        index, id = self.frame.index, self.id
        ids = index.to_flat_index() if id is None else _sources.unique_ids(self.frame, id)
        return ReadOptions(ids, headings=headings)

    def match(self, layouts: list[ParsedLinks], options: ReadOptions) -> Reading:
        """Return the likeliest `Reading` of ``layouts``.

        A panel's row order says little about the order of its places. So a matrix without ids is
        refused, unless the places first appear in the order of their ids.
        """
        reading = _matching.match_to_rows(self.frame, layouts, self.id, options)
        ids, keys = reading.links.ids, options.ids
        # Numbers in text must ascend both as text and as numbers, since "10" sorts before "9".
        if not self.is_panel or all(x.is_monotonic_increasing for x in (keys, _ids.values(keys))):
            return reading
        if ids is None or (_ids.match_headings(keys, ids) != reading.found).any():
            raise reading.links.reporter.mismatch(
                "it has no ids, so the order of its places is unknown. Label it, as in "
                "pandas.DataFrame(matrix, ids, ids). If it is in the order of the ids, you can "
                f"also sort the frame by {show(self.id)} first."
            )
        return reading

    def fixed(self, links: Graph | StoredValues, origin: Provenance) -> Recipe:
        """Return a recipe of the fixed ``links``. A `Graph` must be in the row order of `frame`."""
        stored = _sources.store(self.frame, links, self.id) if isinstance(links, Graph) else links
        if self.by:
            by = _sources.column_names(self.by)["by"]
            origin = replace(origin, arguments=origin.arguments | {"by": by})
        return Recipe(SPECS["fixed"], {}, {"links": stored, **self.by}, origin)


def recipe(
    target: Target,
    weights: WeightsLike,
    kind: Kind | None = None,
    text: str | None = None,
    headings: Headings | None = None,
) -> Recipe:
    """Return a recipe of fixed links, from anything that `attach` takes."""
    if isinstance(weights, gpd.GeoDataFrame) and (own := _slot.read(weights).own):
        weights = _of_builders_result(weights, own.recipe)
    if isinstance(weights, Weights):
        frame, graph = target.frame, _assemble.as_kind(weights._graph, kind)
        origin = replace(weights._provenance, caption="", is_default=False)
        if graph is not weights._graph:
            origin = origin.then(f" as {kind}", "as_kind", kind=kind)
        stored = StoredValues(weights._rows, graph)
        if target.id is not None:
            return target.fixed(graph.take(_rows_in(weights, frame, target.id)), origin)
        # If rows share a geometry object, store the links anew: `store` gives each row its own
        # object, by which it is identified later. That is not needed for the copies in a panel.
        is_shared = _sources.rows_of(frame).shares_objects and not has_repeats(stored.locate(frame))
        return target.fixed(stored.get(frame) if is_shared else stored, origin)
    options = target.options(headings)
    reading = target.match(_dispatch.convert(weights, options), options)
    origin = Provenance(text or f"attach(<{type(weights).__name__}>)", builder="attach")
    return target.fixed(_assemble.to_graph(reading, kind), origin)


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


def distance_sources(target: Target, distances: Any) -> dict[str, Source]:
    """Return two sources for ``distances=``: the distance matrix, and row ranks that break ties."""
    options = target.options()._replace(zeros=True)
    reading = target.match(_dispatch.convert(distances, options), options)
    links, matrix = reading.links, reading.matrix
    if links.values is None:
        raise links.reporter.error(
            "it holds no distances. Give one for each origin and destination."
        )
    _assemble.refuse_values(
        links, links.values < 0, "distance", "Distances are at least 0; use NaN for unreachable."
    )
    matrix = _sparse.without_diagonal(_sparse.keep_links(matrix, np.isfinite(matrix.data)))
    stored = _sources.store(target.frame, Graph(matrix, "valued"), target.id)
    ranks = pd.Series(_ranks(target.frame, options.ids))
    return {"distances": stored, "ranks": replace(stored, payload=ranks)}


def _ranks(frame: gpd.GeoDataFrame, keys: pd.Index) -> Ints:
    """Return each row's rank by the x and y of its centroid, and then by its id in ``keys``.

    The recipe stores the ranks, so that ties break the same way after ``to_crs``.
    """
    x, y = centres(_sources.shapes_of(frame)[0], frame.index, spherical=False).T
    sortable = keys if _ids.is_numeric(keys) else _ids.texts(keys)
    return inverse(np.lexsort([pd.factorize(sortable, sort=True)[0], y, x]))
