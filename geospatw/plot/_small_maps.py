"""One figure of small maps, with one legend, one extent and one scale."""

import copy
import math
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Rectangle

from geospatw._support._messages import each_warning_once
from geospatw._support._typing import Ints
from geospatw.errors import InputError
from geospatw.plot import _room, _style
from geospatw.plot._canvas import Canvas
from geospatw.plot._choropleth import paint_classes
from geospatw.plot._classes import Classification
from geospatw.plot._layer import MapLayer

#: In inches: the maximum width and height of the grid in a new figure, and a map's minimum width.
_WIDTH, _HEIGHT, _MIN_WIDTH = 8.5, 6.0, 1.3
#: Heights in em: of each map's title, and of the figure's title and legend together.
_NAME_HEIGHT, _TITLE_AND_LEGEND = 2.0, 8.0


class SmallMap(NamedTuple):
    name: str
    #: The positions in the frame of the rows that it shows.
    rows: Ints


class GridCanvas(Canvas):
    """A canvas with axes for each of several maps. Its title and legend belong to the figure."""

    def _checked_axes(self, ax: Any) -> Any:
        if ax is not None and not all(isinstance(each, Axes) for each in np.ravel(ax)):
            raise InputError("ax must be an array of matplotlib Axes, as plt.subplots(2, 2) gives.")
        return None if ax is None else np.ravel(ax)

    def open_grid(self, count: int, aspect: float, columns: int | None) -> Any:
        """Return axes for ``count`` maps whose height-to-width ratio is ``aspect``."""
        given: Any = self._given
        if given is not None:
            if len(given) < count:
                raise InputError(
                    f"There are {count} maps to draw, and ax= holds {len(given)} Axes. Pass an "
                    "array with one for each map, or leave ax out."
                )
            figure = given[0].figure.figure  # the root figure, if the axes are in a subfigure
            if not isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine):
                # Only a constrained layout makes room for a legend outside the axes.
                figure.set_layout_engine("compressed")
            return given[:count]
        from matplotlib import pyplot

        # Bound the aspect from below, since points on a horizontal line have an aspect of 0.
        line, aspect = mpl.rcParams["font.size"] / 72, max(aspect, 0.1)
        rest = _TITLE_AND_LEGEND * line
        width, height = self._figsize or (_WIDTH, _HEIGHT + rest)

        def map_width(across: int) -> float:
            down = math.ceil(count / across)
            return min(width / across, ((height - rest) / down - _NAME_HEIGHT * line) / aspect)

        columns = columns or max(range(1, count + 1), key=map_width)
        rows, each = math.ceil(count / columns), max(map_width(columns), _MIN_WIDTH)
        fitted = max(columns * each, 5), rows * (each * aspect + _NAME_HEIGHT * line) + rest
        figure = pyplot.figure(figsize=self._figsize or fitted)
        figure.set_layout_engine("compressed", w_pad=_room.PAD / 2, h_pad=_room.PAD / 2)
        grid = figure.add_gridspec(rows, columns)
        return np.array([figure.add_subplot(grid[at]) for at in range(count)])

    def part(self, ax: Axes, name: str) -> Canvas:
        """Return a canvas for the single map on ``ax``, titled ``name`` and without a legend."""
        part = copy.copy(self)
        part._given, part._title, part._legend = ax, _style.literal(name), False
        part._axis = bool(self._axis)
        return part

    def finish_grid(self, axes: Any, classes: Classification, entries: dict[str, Any]) -> None:
        """Add the title and the legend of the whole figure."""
        figure = axes[0].figure
        width, font = figure.bbox.width * 72 / figure.dpi, mpl.rcParams["font.size"]
        self.is_small = width < 32 * font
        self._choose_sizes(font * (0.8 if self.is_small else 1))
        for ax in axes:
            ax.title.set_fontsize(0.9 * self.font_size)
        text = self._title_text(classes.title, 0.95 * width)
        if text and not (self._title is True and figure.get_suptitle()):
            figure.suptitle(text, fontsize=self.font_size)
        if not self._legend:
            return
        heading = ", ".join(classes.legend_lines(self.keywords)) or None
        if self._legend == "right":
            self._draw_legend(figure, entries, heading, loc="outside center right")
        else:
            self._draw_wide_legend(figure, entries, heading, width, loc="outside lower center")


def small_maps(
    canvas: GridCanvas,
    layer: MapLayer,
    classes: Classification,
    maps: list[SmallMap],
    columns: int | None,
) -> Any:
    """Draw ``maps`` in a grid of ``columns``, and return the axes.

    ``classes`` covers the rows of all the maps, concatenated in order.
    """
    classes = classes.recolored(canvas.colors)
    axes = canvas.open_grid(len(maps), layer.aspect, columns)
    ends = np.cumsum([len(each.rows) for each in maps])
    most = max(len(each.rows) for each in maps) / len(layer.shapes)
    with each_warning_once():
        for ax, (name, rows), codes in zip(
            axes, maps, np.split(classes.codes, ends[:-1]), strict=True
        ):
            part = canvas.part(ax, name)
            layer.open(part, share=most).update_datalim(layer.bounds.reshape(2, 2))
            symbols = paint_classes(part, layer, classes, rows, codes)
            layer.finish(("", ""), {})
            # Draw a border, to separate adjacent maps of points.
            if not (ax.axison or layer.is_extended.any()):
                edge = Rectangle((0, 0), 1, 1, fill=False, edgecolor="#cccccc", linewidth=0.5)
                ax.add_artist(edge).set(transform=ax.transAxes, clip_on=False)
    entries = {classes.with_note(name): symbols[name] for name in classes.listed}
    canvas.finish_grid(axes, classes, entries)
    return axes
