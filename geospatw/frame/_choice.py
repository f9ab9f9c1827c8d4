"""Which weights a call uses, and what a builder's call records on its frame.

A builder can be called as a *statement*, ``gdf.sw.knn(6)``, which gives ``gdf`` those weights. Or
its result is *kept*, as in ``w = gdf.sw.knn(6)``. Then ``gdf`` falls back on those weights, with a
warning, until a call is made on ``w``.
"""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from geospatw._support import _settings
from geospatw._support._messages import user_frame, warn_weights
from geospatw.errors import WeightsError
from geospatw.frame import _slot
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._slot import Attached, BuilderCall, State
from geospatw.frame._statements import calling_module, running_groupby, use_of_value
from geospatw.frame.recipes import _sources
from geospatw.frame.recipes._recipe import Recipe
from geospatw.frame.recipes._sources import NamedColumn, Source
from geospatw.frame.recipes._specs import SPECS
from geospatw.geometry import _crs
from geospatw.geometry._rows import locate
from geospatw.weights._provenance import Provenance

_QUEEN = Recipe(
    SPECS["queen"],
    {"tolerance": 0.0, "method": "exact", "weight": "binary", "connect_islands": False},
    {},
    Provenance("queen()", builder="queen"),
    is_default=True,
)


def record_builder_call(frame: Any, result: Any, weights: Attached | None) -> None:
    """Attach ``weights`` to a builder's ``result``, and record the call on the source ``frame``.

    ``weights`` is None for `detach`.
    """
    use = use_of_value(user_frame()[0])
    text = "detach()" if weights is None else weights.recipe.text
    # After queen() or detach(), the source frame's default of queen needs no warning.
    is_fallback = weights is None or weights.recipe.origin == _QUEEN.origin
    call = BuilderCall(text, weights, needs_warning=use == "named" and not is_fallback)
    contents = _slot.contents(frame)
    _slot.write(result, State(weights, origin=call, results=(contents.state or State()).results))
    if use == "dropped" and contents.is_damaged:
        _slot.write(frame, State())
    elif use == "chained" or contents.fault:
        return
    state = _slot.read(frame)
    if use == "dropped" and state.own is not None:
        warn_weights(
            "discarded_result",
            f"The result of .sw.{text} is thrown away, so this frame keeps its own weights, "
            f"{state.own.recipe.text}. To change them, write gdf = gdf.sw.{text}.",
        )
    elif use == "dropped":
        # Use a separate record, since `mark_used` clears the weights of ``call`` and a statement
        # must keep them.
        statement = BuilderCall(text, weights)
        _slot.update(frame, lambda state: replace(state, statement=statement, assignments=()))
    elif state.own is None and state.statement is None:
        _slot.update(frame, lambda state: _with_assignment(state, call))


def _with_assignment(state: State, call: BuilderCall) -> State:
    """Return ``state`` with ``call`` added to its assignments, and the used ones removed."""
    earlier = [each for each in state.assignments if not each.is_used]
    # Only the latest call keeps its matrix, so that a loop over builders does not leak memory.
    for each in earlier[-1:]:
        weights = each.weights
        if isinstance(weights, AttachedWeights):
            each.weights = replace(weights, cache=None)
    return replace(state, assignments=(*earlier, call))


def warn_of_choice(frame: Any) -> None:
    """Warn if the weights that apply to ``frame`` may not be those that the user intends."""
    state = _slot.read(frame)
    # libpysal users set w.transform = "r". On a frame, that only shadows DataFrame.transform.
    if isinstance(vars(frame).get("transform"), str):
        warn_weights(
            "transform",
            f"Setting .transform = {vars(frame).pop('transform')!r} on a frame changes no weights. "
            "Pass rowstd=True or rowstd=False to each call.",
        )
    if state.own is not None or state.statement is not None or not state.assignments:
        return
    last = state.assignments[-1]
    if state.chosen is not None:
        text = state.chosen.recipe.text
        warn_weights(
            "unused_result",
            f"This frame has no weights of its own, so the call uses those of an earlier "
            f".sw.{text} on it, whose result was kept but not yet used. To be sure of the weights, "
            f"call .sw on that result, as in w = gdf.sw.{text} and then w.sw.lag(...), or write "
            f"gdf = gdf.sw.{text}.",
        )
    elif last.needs_warning:
        last.needs_warning = False
        warn_weights(
            "default_weights",
            f"The weights {last.text} went to another frame, so this call uses the default, "
            f"queen(). Call .sw on the builder's result, or write gdf = gdf.sw.{last.text}. To "
            "choose queen, write gdf = gdf.sw.queen().",
        )


def _warn_of_partition(frame: gpd.GeoDataFrame) -> None:
    """Warn if ``frame`` is one Dask partition, so that its links would end at its edge."""
    caller = calling_module("dask")
    if caller is None or "groupby" in caller:
        return
    state = _slot.read(frame)
    weights = state.chosen or state.default
    # A dask.delayed task may get the whole frame, which has more rows than any one partition.
    is_partition = len(frame) <= _slot.contents(frame).partition_size
    is_built_here = weights is not None and len(weights.measured.rows) == len(frame)
    if (is_partition or caller.startswith("dask.dataframe")) and not is_built_here:
        warn_weights(
            "partition",
            "This call sees only one partition of a Dask frame, so its neighbours end at the "
            'partition\'s edge. Call .sw on the Dask frame, as in ddf.assign(lag=ddf.sw.lag("x")). '
            "To keep the partitions apart on purpose, call the builder inside your function.",
        )


def reason(state: State) -> str:
    """Return a phrase for the display that says where the weights in ``state`` came from."""
    if state.own is not None:
        return "attached to this frame"
    if state.chosen is None:
        return "these polygons have no other weights"
    if state.statement is not None:
        is_stored = state.statement.is_from_file
        return "from its GeoParquet file" if is_stored else "from the latest bare statement"
    return "from a builder whose result was kept but not yet used"


def unfitted(frame: gpd.GeoDataFrame) -> AttachedWeights:
    """Return the weights that apply to ``frame``, without fitting them to its current rows.

    If they have never been built, they hold only a recipe.
    """
    _warn_of_partition(frame)
    _slot.update(frame, lambda state: state)  # decodes a pickled state, once
    state = _slot.read(frame)
    weights = state.chosen or _default(frame, state.default)
    recipe = weights.recipe
    dropped = [role for role, by in recipe.by.items() if _is_dropped_constant(weights, by, frame)]
    if not dropped:
        return weights
    sources = {role: source for role, source in recipe.sources.items() if role not in dropped}
    return AttachedWeights(replace(recipe, sources=sources), weights.measured)


def fitted(frame: gpd.GeoDataFrame) -> AttachedWeights:
    """Return the weights that apply, fitted to the frame as it is now."""
    weights = unfitted(frame)
    found = weights.fit(frame)
    if weights.recipe.is_default:
        _slot.update(frame, lambda state: replace(state, default=found))
    else:
        _slot.keep_fitted(frame, weights, found)
    return found


def _default(frame: gpd.GeoDataFrame, last: AttachedWeights | None) -> AttachedWeights:
    """Return queen contiguity for ``frame``, reusing the cached default ``last`` if possible.

    Raise an error if the frame has points or lines, or if the default has been turned off.
    """
    if not _settings.current().default_weights:
        raise WeightsError(
            "This frame has no weights, and the option default_weights is off. Choose some, as in "
            "gdf = gdf.sw.queen(). Steps such as dissolve(), overlay() and reading a file give "
            "frames without weights."
        )
    shapes, crs = _sources.shapes_of(frame)
    if last is not None and last.measured.rows.holds(shapes, crs):
        return last
    dimensions = shapely.get_dimensions(shapes[~shapely.is_empty(shapes)])
    if ((dimensions == 0) | (dimensions == 1)).any():
        raise WeightsError(
            "This frame has no weights, and only polygons have a default. Choose some: "
            "gdf = gdf.sw.knn(6), gdf.sw.band(distance), gdf.sw.delaunay(), "
            "gdf.sw.distance_classes(width), or for lines gdf.sw.queen()."
        )
    if last is not None and _crs.same(last.measured.crs, crs):
        return last
    return AttachedWeights.unbuilt(_QUEEN, frame)


def _is_dropped_constant(weights: AttachedWeights, by: Source, frame: gpd.GeoDataFrame) -> bool:
    """Return whether the column ``by`` was dropped from ``frame``, and was constant in its rows.

    In pandas 3, ``groupby(...).apply`` drops the column from each group that it passes on.
    """
    if not isinstance(by, NamedColumn) or by.name in frame.columns or by.name in frame.index.names:
        return False
    # In groupby().apply, pandas sets the attribute "name" on each group's frame.
    groupby = running_groupby() if "name" in vars(frame) else None
    if groupby is not None and by.name in groupby.obj.columns:
        values = groupby.obj[by.name].iloc[groupby.indices.get(vars(frame)["name"], [])]
    else:
        found = locate(weights.measured.rows, _sources.rows_of(frame))
        values = pd.Series(weights.columns.get(by.name, [])).reindex(found)
    return values.nunique() == 1 and not values.hasnans
