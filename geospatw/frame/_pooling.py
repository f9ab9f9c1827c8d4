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
from geospatw.frame.recipes._sources import watched


def groups_of(recipe: Recipe, frame: gpd.GeoDataFrame, is_split: bool = False) -> pd.Series | None:
    """Return each row's group under the ``by=`` that the weights were built with, or None.

    The Series is named for the frame's column that holds the groups, if there still is one.
    """
    source: Any = recipe.sources.get("by") or recipe.sources.get("links")
    columns = [*frame.columns, *frame.index.names]
    if source is None or ((column := watched(source)) and column.name not in columns):
        return None
    if not recipe.has_fixed_links:
        return source.get(frame)
    graph, by = source.payload, recipe.origin.arguments.get("by")
    codes = graph.groups
    if codes is None and not recipe.origin.builder:
        for name in _legacy.group_columns(recipe.text, columns):
            return _columns.named(frame, name)
        # Old pickles store no groups, so approximate them by connected components. Skip this if the
        # call has by=, since a component that spans its groups would give a false warning.
        if _legacy.has_array_groups(recipe.text) and not is_split:
            codes = np.where(graph.counts > 0, connected_components(graph.pattern)[1], -1)
    if codes is None:
        return None
    # Rows that the stored links do not cover get no group. That is no error, since a rate with a
    # global prior needs no links.
    codes = np.append(codes, -1)[source.locate(frame)]
    name = next((each for each in columns if str(each) == by), None)
    return pd.Series(codes, frame.index, name=name).where(codes >= 0)


def check(recipe: Recipe, frame: gpd.GeoDataFrame, split: Ints | None) -> None:
    """Warn if one sample spans several of the groups that ``recipe`` keeps apart.

    ``split`` holds each row's group code under the call's own ``by=``, or is None for one sample.
    """
    groups = groups_of(recipe, frame, split is not None)
    if groups is None:
        return
    if (groups.nunique() if split is None else groups.groupby(split).nunique().max()) > 1:
        warn_of_groups(groups.name)


def warn_of_groups(name: Hashable) -> None:
    remedy = "by= with those groups" if name is None else f"by={show(name)}"
    warn_statistic(
        "pooling",
        f"The weights keep groups apart by {_columns.title(name)}, but this call "
        "pools them, so a trend from group to group reads as a spatial pattern. Pass "
        f"{remedy} for a result for each group, or by=False to pool them on purpose.",
    )
