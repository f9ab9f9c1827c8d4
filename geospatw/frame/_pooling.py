"""The warning that a call pools groups which the weights keep apart."""

from collections.abc import Hashable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from geospatw._support._messages import show, warn_statistic
from geospatw._support._typing import Ints
from geospatw.frame import _columns, _legacy
from geospatw.frame.recipes._recipe import Recipe
from geospatw.frame.recipes._sources import NamedColumn, watched

#: A pair: the group code of each row (-1 for none), and the names of the grouping columns (None for
#: a column that the frame lacks).
RowGroups = tuple[Ints, list[Hashable]]


def groups_of(recipe: Recipe, frame: gpd.GeoDataFrame, is_split: bool = False) -> RowGroups | None:
    """Return the groups of the ``by=`` that the weights were built with, or None."""
    sources: Any = [*recipe.by.values()] or [recipe.sources.get("links")]
    columns = [*frame.columns, *frame.index.names]
    if None in sources or any(x.name not in columns for x in filter(None, map(watched, sources))):
        return None
    is_legacy = not (recipe.by or recipe.origin.builder or sources[0].payload.groups is not None)
    old_names = _legacy.group_columns(recipe.text, columns)[:1] if is_legacy else []
    if by_columns := [*recipe.by.values(), *map(NamedColumn, old_names)]:
        values = [source.get(frame) for source in by_columns]
        return _columns.group_codes(values)[0], [each.name for each in values]
    graph, by = sources[0].payload, recipe.origin.arguments.get("by")
    codes = graph.groups
    # Old pickles store no groups, so approximate them by connected components. Skip this if the
    # call has by=, since a component that spans its groups would give a false warning.
    if is_legacy and _legacy.has_array_groups(recipe.text) and not is_split:
        codes = np.where(graph.counts > 0, connected_components(graph.pattern)[1], -1)
    if codes is None:
        return None
    by_text: dict[Any, Hashable] = {str(name): name for name in columns}
    names = [by_text.get(text) for text in (by if isinstance(by, list) else [by])]
    # Rows that the stored links do not cover get no group. That is no error, since a rate with a
    # global prior needs no links.
    return np.append(codes, -1)[sources[0].locate(frame)], names


def check(recipe: Recipe, frame: gpd.GeoDataFrame, split: Ints | None) -> None:
    """Warn if one sample spans several of the groups that ``recipe`` keeps apart.

    ``split`` holds each row's group code under the call's own ``by=``, or is None for one sample.
    """
    if (groups := groups_of(recipe, frame, split is not None)) is None:
        return
    codes, names = groups
    samples = np.zeros_like(codes) if split is None else split
    is_used = (codes >= 0) & (samples >= 0)
    if (pd.Series(codes[is_used]).groupby(samples[is_used]).nunique() > 1).any():
        warn_of_groups(names)


def warn_of_groups(names: list[Hashable]) -> None:
    remedy = f"by={show(names if len(names) > 1 else names[0])}"
    warn_statistic(
        "pooling",
        f"The weights keep groups apart by {' and '.join(map(_columns.title, names))}, but this "
        "call pools them, so a trend from group to group reads as a spatial pattern. Pass "
        f"{'by= with those groups' if None in names else remedy} for a result for each group, or "
        "by=False to pool them on purpose.",
    )
