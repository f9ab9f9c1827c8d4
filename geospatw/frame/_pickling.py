"""Attached weights as plain, versioned data, so that a pickled frame opens without geospatw."""

import numpy as np
import pandas as pd

from geospatw._support import _checks, _pickle_format
from geospatw.frame._attached import AttachedWeights
from geospatw.frame.recipes._recipe import Recipe
from geospatw.frame.recipes._sources import Ids, NamedColumn, Source, StoredValues
from geospatw.frame.recipes._specs import SPECS
from geospatw.geometry import _crs
from geospatw.geometry._measured_shapes import MeasuredShapes
from geospatw.geometry._rows import Rows
from geospatw.weights._graph import Graph
from geospatw.weights._provenance import Plain, Provenance


def dump(attached: AttachedWeights | None, *, own: bool, assigned: bool) -> Plain:
    """Return the plain dict that is pickled for a slot whose weights are ``attached``.

    ``own`` means that the weights are attached to the frame itself, and ``assigned`` that they come
    from a builder whose result was kept. With neither, they come from a statement.
    """
    weights = None
    if attached is not None:
        sources = {role: _dump_source(each) for role, each in attached.recipe.sources.items()}
        weights = dump_recipe(attached) | {"sources": sources}
    return {"format": _pickle_format.VERSION, "own": own, "assigned": assigned, "weights": weights}


def dump_recipe(attached: AttachedWeights) -> Plain:
    """Return the recipe of ``attached`` as a dict, with its CRS and bounds but no sources."""
    recipe, measured = attached.recipe, attached.measured
    return {
        "builder": recipe.spec.name,
        "arguments": recipe.arguments,
        "text": recipe.text,
        "provenance": recipe.origin.to_plain(),
        "metric": recipe.metric,
        "steps": recipe.steps,
        "crs": None if measured.crs is None else measured.crs.to_wkt(),
        "extent": measured.extent.tolist(),
    }


def load_weights(plain: Plain) -> AttachedWeights:
    """Return unbuilt weights from the recipe stored in ``plain``. They are built on first use."""
    sources = {role: _load_source(source) for role, source in plain["sources"].items()}
    spec = SPECS[_checks.choice("Their builder", plain["builder"], SPECS)]
    origin = Provenance.from_plain({**plain.get("provenance", {}), "name": plain["text"]})
    recipe = Recipe(spec, plain["arguments"], sources, origin, plain["metric"], plain["steps"])
    nothing = Rows(pd.Index([]), np.empty(0, dtype=object), _crs.parse(plain["crs"]))
    return AttachedWeights(
        recipe, MeasuredShapes(nothing, nothing.shapes, nothing.crs, np.array(plain["extent"]))
    )


def _dump_source(source: Source) -> Plain:
    """Return a source as plain data: a column's name, or stored values with their keys."""
    if isinstance(source, NamedColumn):
        return {"column": source.name}
    keys, payload = source.keys, source.payload
    if isinstance(keys, Ids):
        plain: Plain = {"id": keys.column.name, "ids": keys.values}
    else:
        plain = {"rows": keys.to_plain(), "checksums": source.checksums}
    return plain | (
        {"graph": payload.to_plain()} if isinstance(payload, Graph) else {"values": payload}
    )


def _load_source(plain: Plain) -> Source:
    """Undo `_dump_source`."""
    if "column" in plain:
        return NamedColumn(plain["column"])
    keys = (
        Rows.from_plain(plain["rows"])
        if "rows" in plain
        else Ids(NamedColumn(plain["id"]), plain["ids"])
    )
    payload = Graph.from_plain(plain["graph"]) if "graph" in plain else plain["values"]
    return StoredValues(keys, payload, plain.get("checksums", {}))
