"""The choropleth map of a `Classification`."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes

from geospatw._support._messages import warn_geometry
from geospatw._support._typing import Geometries, Ints
from geospatw.plot._canvas import Canvas
from geospatw.plot._classes import Classification
from geospatw.plot._layer import MapLayer

#: The maximum characters per line of a legend title beside a full-size map, and beside a small one.
_HEADING_WIDTH, _SMALL_HEADING_WIDTH = 36, 20


def choropleth(canvas: Canvas, layer: MapLayer, classes: Classification) -> Axes:
    """Paint each class on the map, and add the title and legend."""
    classes = classes.recolored(canvas.colors)
    layer.open(canvas)
    symbols = paint_classes(canvas, layer, classes, np.arange(len(layer.shapes)), classes.codes)
    entries = {
        name if canvas.is_small else classes.label(name): symbols[name] for name in classes.listed
    }
    lines = classes.legend_lines(canvas.keywords)
    heading = ", ".join(lines)
    width = _SMALL_HEADING_WIDTH if canvas.is_small else _HEADING_WIDTH
    if not canvas.has_legend_below and len(heading) > width:
        heading = "\n".join(textwrap.fill(line, width) for line in lines)
    return layer.finish(classes.title, entries, heading or None)


def paint_classes(
    canvas: Canvas, layer: MapLayer, classes: Classification, rows: Ints, codes: Ints
) -> dict[str, Any]:
    """Paint the shapes at positions ``rows``, whose classes are ``codes``.

    Return the legend handle of each class, by name.
    """
    warn_of_hidden_rows(layer.shapes[rows])
    everywhere = np.full(len(layer.shapes), -1)
    everywhere[rows] = codes
    names, looks = list(classes.looks), classes.looks
    return {
        name: layer.paint(everywhere == names.index(name), looks[name], name, canvas.keywords)
        for name in reversed(classes.layered)
    }


def warn_of_hidden_rows(shapes: Geometries) -> None:
    """Warn if over a third of the rows are hidden by identical shapes, as in a panel."""
    outlines = pd.DataFrame(np.column_stack([shapely.bounds(shapes), shapely.length(shapes)]))
    candidates = shapes[outlines.duplicated(keep=False) & outlines[0].notna()]
    hidden = len(candidates) - len(set(shapely.to_wkb(candidates)))
    if 3 * hidden > len(shapes):
        warn_geometry(
            "hidden_rows",
            f"{hidden:,} of {len(shapes):,} rows lie hidden beneath others of the same shape, as "
            'the years of a panel do. Plot with by="year" for a map of each, or choose one, as in '
            'gdf[gdf["year"] == 2020].sw. A result for the whole frame can be passed as it is.',
        )
