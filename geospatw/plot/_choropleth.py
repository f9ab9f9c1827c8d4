"""The map of rows in classes."""

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes

from geospatw._support._messages import warn
from geospatw._support._typing import Geometries
from geospatw.errors import GeometryWarning
from geospatw.plot._canvas import Canvas
from geospatw.plot._classes import Classification
from geospatw.plot._layer import MapLayer

#: In letters, for the legend of a small panel.
_LONGEST_HEADING = 20


def choropleth(canvas: Canvas, layer: MapLayer, classes: Classification) -> Axes:
    """Paint each class on the map, and add the title and legend."""
    classes = classes.recolored(canvas.colors)
    warn_of_hidden_rows(layer.shapes)
    layer.open(canvas)
    symbols = {
        name: layer.paint(classes.rows(name), classes.looks[name], name, canvas.keywords)
        for name in reversed(classes.layered)
    }
    entries = {classes.label(name, short=canvas.is_small): symbols[name] for name in classes.listed}
    heading = classes.legend_title
    if heading and canvas.is_small and len(heading) > _LONGEST_HEADING:
        heading = heading.replace(", ", "\n")
    return layer.finish(classes.title, entries, heading)


def warn_of_hidden_rows(shapes: Geometries) -> None:
    """Warn if many rows share a shape, as in a panel. A few repeated sales of a house do not."""
    outlines = pd.DataFrame(np.column_stack([shapely.bounds(shapes), shapely.length(shapes)]))
    candidates = shapes[outlines.duplicated(keep=False) & outlines[0].notna()]
    hidden = len(candidates) - len(set(shapely.to_wkb(candidates)))
    if 3 * hidden > len(shapes):
        warn(
            f"{hidden:,} of {len(shapes):,} rows lie hidden beneath others of the same shape, as "
            'the years of a panel do. Map one group at a time, as in gdf[gdf["year"] == 2020].sw. '
            "A result for the whole frame can be passed as it is.",
            GeometryWarning,
        )
