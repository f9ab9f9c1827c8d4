"""Turning a call of a builder's method into a recipe, and into the text that names it."""

import inspect
from collections.abc import Callable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._messages import argument_text
from geospatw._support._typing import Column
from geospatw.errors import InputError
from geospatw.frame import _columns, _foreign
from geospatw.frame._foreign import Target
from geospatw.frame.recipes import _sources
from geospatw.frame.recipes._recipe import Arguments, Recipe
from geospatw.frame.recipes._sources import Source, column_source
from geospatw.frame.recipes._specs import SPECS
from geospatw.weights._provenance import Provenance

Method = Callable[..., Any]


def recipe_of(method: Method, frame: gpd.GeoDataFrame, given: Arguments) -> Recipe:
    """Check the ``given`` arguments of a builder's ``method``, and return its recipe.

    Missing arguments get the method's defaults. ``frame`` must be the builder's own copy, since
    `_sources.store` may replace its geometry objects.
    """
    spec = SPECS[method.__name__]
    given = {name: given.get(name, each.default) for name, each in _parameters(method).items()}
    order = _checks.whole("order", given.get("order", 1))
    cumulative = _checks.flag("cumulative", given.get("cumulative", False))
    given |= {"order": order, "cumulative": cumulative}
    arguments = spec.checked(given)
    sources = _sources_of(frame, given)
    # The weights' name shows window= as the user wrote it. The provenance's arguments hold the
    # normalised form.
    changed = _non_defaults(method, given | arguments | {"window": given.get("window")})
    recorded = given | arguments | _sources.column_names(sources)
    facts = {name: recorded[name] for name in changed if name != "id"}
    origin = Provenance(_text(method, changed), builder=spec.name, arguments=facts)
    steps = ((order, cumulative),) if order > 1 else ()
    return Recipe(spec, arguments, sources, origin, given.get("metric"), steps)


def call_text(method: Method, **arguments: Any) -> str:
    """Return a call of ``method`` as text, leaving out ``arguments`` that equal their default."""
    return _text(method, _non_defaults(method, arguments))


def _parameters(method: Method) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(method).parameters
    return {name: each for name, each in parameters.items() if name != "self"}


def _non_defaults(method: Method, given: Arguments) -> dict[str, str]:
    """Return the text of each ``given`` argument that differs from its default, by name."""
    defaults = {name: each.default for name, each in _parameters(method).items()}
    texts = {name: argument_text(given[name]) for name in defaults if name in given}
    return {name: text for name, text in texts.items() if text != argument_text(defaults[name])}


def _text(method: Method, changed: dict[str, str]) -> str:
    """Return a call of ``method`` as text, from the argument texts in ``changed``."""
    first = next(iter(_parameters(method).values()))
    positional = first.name if first.kind != first.KEYWORD_ONLY and first.name != "order" else None
    parts = [text if name == positional else f"{name}={text}" for name, text in changed.items()]
    return f"{method.__name__}({', '.join(parts)})"


def _sources_of(frame: gpd.GeoDataFrame, given: Arguments) -> dict[str, Source]:
    """Return a `Source` for each column argument in ``given``, keyed by role, such as "by"."""
    coords, distances = given.get("coords"), given.get("distances")
    if distances is None and given.get("id") is not None:
        raise InputError("id= says which rows distances= means: pass both, or neither.")
    if distances is not None and (coords is not None or given["metric"] is not None):
        raise InputError("distances= replaces all measuring: leave out coords and metric.")
    sources = {"column": column_source(frame, given["column"])} if "column" in given else {}
    sources |= (by := _sources.group_sources(frame, given["by"]))
    for axis, column in enumerate([] if coords is None else _axes(frame, coords)):
        sources[f"coord{axis}"] = column_source(frame, column)
    if distances is not None:
        sources |= _foreign.distance_sources(Target.of(frame, given["id"], by), distances)
    if given.get("time") is not None:
        sources["time"] = column_source(frame, given["time"])
    return sources


def _axes(frame: gpd.GeoDataFrame, coords: Any) -> list[Column]:
    """Return ``coords`` as a list of two or more columns, or raise an error."""
    if isinstance(coords, pd.DataFrame | np.ndarray) and coords.ndim == 2:
        axes = _columns.several(frame, coords)[0]
    else:
        axes = list(coords) if pd.api.types.is_list_like(coords) else [coords]
    if len(axes) < 2 or isinstance(coords, pd.Series):
        raise InputError('coords must list two or more numeric columns, such as ["x", "y"].')
    return axes
