"""The maps that one call draws: a single one, or one for each column and each group of ``by=``."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geospatw._support._typing import Floats, Ints
from geospatw.accessor.plots._inputs import require_matplotlib
from geospatw.errors import InputError
from geospatw.frame._groups import by_text, key_text, rows_by_group, splits
from geospatw.frame.recipes import _sources

if TYPE_CHECKING:
    from geospatw.plot._canvas import Canvas
    from geospatw.plot._classes import Classification
    from geospatw.plot._layer import MapLayer

#: The maximum number of maps in one figure.
_MAX_MAPS = 100


class MapSet:
    """The maps of one call, and the canvas that they go on."""

    def __init__(self, frame: Any, names: list[str] | None, given: dict[str, Any]) -> None:
        """``names`` labels a list of columns, or is None. ``given`` is the plot's ``locals()``."""
        require_matplotlib()
        from geospatw.plot._canvas import Canvas
        from geospatw.plot._small_maps import GridCanvas, SmallMap

        self._frame, self._by, by = frame, None, given["by"]
        groups: list[tuple[str, Ints]] = [("", np.arange(len(frame)))]
        if splits(by):
            _, keys, rows = rows_by_group(frame, by)
            self._by, groups = by_text(keys), list(zip(map(key_text, keys), rows, strict=True))
        self._rows = np.concatenate([rows for _, rows in groups])
        self._maps = [
            SmallMap(", ".join(filter(None, [name, key])), rows)
            for name in names or [""]
            for key, rows in groups
        ]
        if len(self._maps) > _MAX_MAPS:
            raise InputError(
                f"{len(self._maps):,} maps are too many for one figure; the most is {_MAX_MAPS}. "
                'Choose some groups first, as in gdf[gdf["year"] % 10 == 0].sw, or fewer columns.'
            )
        # With several variables and by=, the grid has one row per variable and one column per
        # group.
        self._across = len(groups) if names and len(names) > 1 and splits(by) else None
        self.is_single = names is None and not splits(by)
        self._canvas: Any = (Canvas if self.is_single else GridCanvas)("map", given["style"], given)

    def stack(self, tables: list[Any]) -> Any:
        """Concatenate ``tables``, one per variable, with their rows in the order of the maps."""
        return pd.concat([each.iloc[self._rows] for each in tables], ignore_index=True)

    def classify_each(self, values: Floats, classify: Any) -> list["Classification"]:
        """Split the stacked ``values`` by map, and return ``classify(part, name)`` for each part.

        As a side effect, each map's mean and SD are appended to its name.
        """
        parts, ends = [], np.cumsum([len(each.rows) for each in self._maps])
        for at, own in enumerate(np.split(values, ends[:-1])):
            parts.append(classify(own, name := self._maps[at].name))
            name += "\n" + ", ".join(parts[at].legend_title)
            self._maps[at] = self._maps[at]._replace(name=name)
        return parts

    def draw(self, classes: "Classification", shown: Any = None) -> Any:
        """Draw ``classes``, whose rows are ordered as by `stack`, and return the axes.

        ``shown`` holds the rows to draw, if they are not the whole frame.
        """
        from geospatw.plot import _choropleth, _small_maps

        layer = layer_of(self._canvas, self._frame if shown is None else shown)
        if self.is_single:
            return _choropleth.choropleth(self._canvas, layer, classes)
        if self._by is not None:
            heading, detail = classes.title
            classes = replace(classes, title=(f"{heading}, by {self._by}", detail))
        return _small_maps.small_maps(self._canvas, layer, classes, self._maps, self._across)


def layer_of(canvas: "Canvas", frame: Any) -> "MapLayer":
    from geospatw.plot._layer import MapLayer

    # Recentre only on blank axes, since an existing base map fixes the range of longitudes.
    return MapLayer(*_sources.shapes_of(frame), frame.index, recentre=canvas.is_blank)
