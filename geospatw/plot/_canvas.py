"""Where and how a picture is drawn: its axes, title and legend, and keywords for matplotlib."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from functools import partial
from numbers import Real
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.collections import Collection
from matplotlib.colors import is_color_like
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from geospatw._support import _checks
from geospatw._support._messages import show, suggest
from geospatw.errors import InputError
from geospatw.plot import _room, _style
from geospatw.plot._colors import Colors

Marks = Literal["map", "dots", "lines", "bars"]
#: For each kind of plot: the matplotlib artist whose properties are valid keywords, and a list of
#: extra keywords.
_KEYWORDS: dict[str, tuple[Any, list[str]]] = {
    "map": (Collection, ["marker", "markersize", "s", "axis"]),
    "dots": (Collection, ["marker", "markersize", "s"]),
    "lines": (Line2D, []),
    "bars": (Patch, []),
}
_NUMERIC_KEYWORDS = ("s", "markersize", "linewidth", "alpha")
_COMMON_OPTIONS = ["ax", "figsize", "title", "legend", "legend_kwds", "color", "cmap"]
#: The minimum (width, height) in em at which text has its full size, for charts and for maps.
_FULL_CHART, _FULL_MAP = (32, 22), (32, 27)
#: The minimum width, in em, at which a chart has its legend at the side.
_MIN_WIDTH_FOR_SIDE_LEGEND = 38
#: The font size of ticks and legends relative to the title's: matplotlib's "small".
_SMALL_FONT_RATIO = 0.833
#: An axis label in parts, such as a name and its unit. A line breaks between parts if it can.
AxisLabel = tuple[str, ...]


class Canvas:
    """The checked axes, size, title, legend and style of one plot."""

    ax: Axes
    #: The width of the region that the plot may fill, in points.
    _width: float
    #: The height of the same region, in points.
    _height: float

    def __init__(
        self,
        marks: Marks,
        keywords: Mapping[str, Any],
        given: Mapping[str, Any],
        options: Iterable[str] = (),
    ) -> None:
        """``given`` holds the arguments that all plots take, and ``keywords`` those for matplotlib.

        ``options`` names the call's other parameters, to suggest for a misspelt keyword.
        """
        ax, legend = given["ax"], given["legend"]
        self._given = self._checked_axes(ax)
        if legend not in (True, False, None, "right", "below"):
            raise InputError(
                f'legend must be True, False, "right" or "below", not {show(legend)}. For another '
                'place, pass legend_kwds={"loc": "lower left"}.'
            )
        self._figsize = _checked_size(given["figsize"])
        self._title, self._legend = given["title"], legend
        keywords = dict(keywords)
        self.colors = Colors(given["color"], keywords.pop("cmap", None))
        self._legend_keywords = dict(keywords.pop("legend_kwds", None) or {})
        #: The matplotlib keywords for the plot's main artists, with aliases such as "lw" expanded.
        self.keywords = _checked_keywords(marks, keywords, options)
        self._axis = _checks.optional_flag("axis", self.keywords.pop("axis", None))
        #: Whether the axes are empty. It is False if they already hold a base map, for instance.
        self.is_blank = ax is None or not any(each.has_data() for each in np.ravel(self._given))

    def _checked_axes(self, ax: Any) -> Any:
        if ax is not None and not isinstance(ax, Axes):
            raise InputError(
                f"ax must be one matplotlib Axes, not {type(ax).__name__}. Get one from "
                "fig, ax = plt.subplots(), or pick one of an array with ax=axes[0]."
            )
        return ax

    def open_chart(self, width: float = 7.2, height: float = 4.0) -> Axes:
        self._fits_figure = False
        self._open(width, height, "compressed", _FULL_CHART)
        self._prefers_below = self._width < _MIN_WIDTH_FOR_SIDE_LEGEND * self._font
        if self._given is None:
            self.ax.spines[["top", "right"]].set_visible(False)
        return self.ax

    def open_map(self, aspect: float) -> Axes:
        """Return the axes for a map whose height-to-width ratio is ``aspect``."""
        self._fits_figure = self._given is None and self._figsize is None
        width = float(np.clip(6 / max(aspect, 1e-3), 4.5, 8))
        layout = "compressed" if self._fits_figure else None
        self._open(width, 6.5 if aspect > 1.3 else 5.6, layout, _FULL_MAP)
        self._prefers_below = not self._fits_figure and aspect < 0.9 * self._height / self._width
        if self._axis is False or (self._axis is None and self.is_small):
            self.ax.set_axis_off()
        if self.is_blank:
            self.ax.margins(0.02)
        return self.ax

    def _open(self, width: float, height: float, layout: Any, full: tuple[int, int]) -> None:
        """Create or adopt the axes, and scale text and markers to the space available.

        A new figure is ``width`` by ``height`` inches, unless the caller gave a size. ``full`` is
        the minimum (width, height) in em for full-size text.
        """
        if self._given is None:
            from matplotlib import pyplot  # imported late, so that callers with ax= need no pyplot

            figure, self.ax = pyplot.subplots(figsize=self._figsize or (width, height))
            if layout:
                figure.set_layout_engine(layout, w_pad=_room.PAD, h_pad=_room.PAD)
        else:
            self.ax = self._given
        room, points = _room.room_of(self.ax), 72 / self.ax.figure.dpi
        self._width, self._height = room.width * points, room.height * points
        self._font = mpl.rcParams["font.size"]
        fitting = min(self._width / full[0], self._height / full[1]) / self._font
        fitting = 1 if self._fits_figure else fitting
        #: Whether this is a panel in which text must be small and short.
        self.is_small = bool(fitting < 1)
        self._choose_sizes(self._font * float(np.clip(fitting, 0.75, 1)))
        #: The scale factor for markers and lines, which is 1 on a full-size figure.
        self.scale = float(np.clip(min(self._width, 1.3 * self._height) / 400, 0.4, 1))
        self.ax.tick_params(labelsize=self.small_size)

    @property
    def has_legend_below(self) -> bool:
        return self._legend == "below" or (self._legend != "right" and self._prefers_below)

    def entry(self, name: str, count: object) -> str:
        """Return the legend label "name (count)", or only ``name`` on a small panel."""
        return name if self.is_small else f"{name} ({count})"

    def _choose_sizes(self, font_size: float) -> None:
        self.font_size, self.small_size = font_size, _SMALL_FONT_RATIO * font_size

    def finish(
        self,
        title: tuple[str, str],
        labels: tuple[AxisLabel, AxisLabel],
        entries: Mapping[str, Any],
        legend_title: str | None = None,
    ) -> Axes:
        """Add the ``title`` (heading, subtitle), the axis ``labels`` and the legend ``entries``."""
        ax: Any = self.ax
        size = {"fontsize": self.small_size} if self.is_small else {}
        for axis, label, length in zip(
            (ax.xaxis, ax.yaxis), labels, (self._width, self._height), strict=True
        ):
            fitted = partial(
                _wrapped, width=0.8 * length, font_size=size.get("fontsize", self._font)
            )
            lines = fitted(" ".join(label).rstrip())
            if len(lines) > 1:
                lines = [line for part in label for line in fitted(part)]
            axis.set_label_text(_style.literal("\n".join(lines)), size)
        beside = self._add_legend(entries, legend_title) if entries and self._legend else 0.0
        self._add_title(title, self._width - beside)
        if self._fits_figure:
            _room.fit_figure(ax)
        else:
            if not ax.axison and (beside or ax.figure.get_layout_engine() is None):
                # Anchor the axes, so that titles align and a layout engine sees the legend's true
                # extent.
                ax.set_anchor("NE" if beside else "N")
            fill = self.is_small or self._given is None or not ax.axison
            # Small panels reserve equal space for legend and title, so that their axes match in
            # size.
            right = 0.36 * self._width if self.is_small and beside else 0
            top = 2.4 * self.font_size + 4 if self.is_small and self._title is True else 0
            _room.fit_axes(ax, fill=fill, right=right, top=top)
        return ax

    def _add_title(self, parts: tuple[str, str], width: float) -> None:
        """Set the title from ``parts`` (heading, subtitle), wrapped to ``width`` points."""
        if self._fits_figure:
            width = max(self.ax.get_window_extent().width * 72 / self.ax.figure.dpi, 250)
        if text := self._title_text(parts, width * (0.9 if self.ax.axison else 1.05)):
            self.ax.set_title(text, fontsize=self.font_size, pad=4 if self.is_small else None)

    def _title_text(self, parts: tuple[str, str], width: float) -> str:
        """Return the user's title, or ``parts`` (heading, subtitle) wrapped to ``width`` points."""
        if self._title is not True:
            return str(self._title or "")
        heading, detail = parts
        lines = _wrapped(heading, width, self.font_size) + _wrapped(detail, width, self.font_size)
        if self.is_small and detail and len(lines) > 2:
            joined = _wrapped(f"{heading}: {detail}", width, self.font_size)
            lines = joined if len(joined) == 2 else lines
        return _style.literal("\n".join(lines))

    def _add_legend(self, entries: Mapping[str, Any], title: str | None) -> float:
        """Draw the legend. Return its width in points if it is beside the axes, or else 0."""
        ax, points = self.ax, 72 / self.ax.figure.dpi
        if self._legend_keywords.keys() & {"loc", "bbox_to_anchor"}:
            self._draw_legend(ax, entries, title)
            return 0
        if not self.has_legend_below:
            place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)}
            legend = self._draw_legend(ax, entries, title, alignment="left", **place)
            return float(legend.get_window_extent().width * points)
        ax.apply_aspect()
        labels = ax.xaxis.get_tightbbox() if ax.axison else None
        drop = (ax.bbox.y0 - labels.y0) * points if labels else 0
        figure: Any = ax.figure
        under = offset_copy(ax.transAxes, figure, y=-drop - 3, units="points")
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under}
        # The legend is centred on the axes, which the y labels push to the right, so it has less
        # room.
        width = self._width - (4 * self.font_size if ax.axison else 0)
        self._draw_wide_legend(ax, entries, title, width, **place)
        return 0

    def _draw_wide_legend(
        self, owner: Any, entries: Mapping[str, Any], title: str | None, width: float, **place: Any
    ) -> None:
        """Draw a legend on ``owner`` with as many columns as fit in ``width`` points, up to 5."""
        title = "\n".join(_wrapped(title or "", width, self.small_size))
        for rows in range(math.ceil(len(entries) / 5), len(entries) + 1):
            columns = math.ceil(len(entries) / rows)
            legend = self._draw_legend(owner, entries, title or None, ncols=columns, **place)
            if columns == 1 or legend.get_window_extent().width * 72 / legend.figure.dpi <= width:
                return
            legend.remove()

    def _draw_legend(
        self, owner: Any, entries: Mapping[str, Any], title: str | None, **place: Any
    ) -> Any:
        """Draw and return a legend of ``entries`` on ``owner``, which is an Axes or a figure."""
        names = [_style.literal(label) for label in entries]
        style = {"title": title, "frameon": False, "fontsize": self.small_size, **place}
        if "bbox_to_anchor" in place:
            style["borderaxespad"] = 0
        if self.is_small:
            style |= {"handlelength": 1.2, "handletextpad": 0.5, "labelspacing": 0.3}
            style |= {"columnspacing": 1, "borderpad": 0.1}
        style |= {"handles": list(entries.values()), "labels": names, **self._legend_keywords}
        if "title_fontproperties" not in style:
            style.setdefault("title_fontsize", style["fontsize"])
        return owner.legend(**style)


def _wrapped(text: str, width: float, font_size: float) -> list[str]:
    letters = max(int(width / (_style.LETTER * font_size)), 20)
    wrap = textwrap.TextWrapper(letters, max_lines=3, placeholder=" …", break_on_hyphens=False).wrap
    return [line for part in text.splitlines() for line in wrap(part)]


def _checked_size(figsize: Any) -> tuple[float, float] | None:
    if figsize is None:
        return None
    if np.shape(figsize) != (2,):
        raise InputError(f"figsize must be (width, height) in inches, not {show(figsize)}.")
    return _checks.positive("figsize", figsize[0]), _checks.positive("figsize", figsize[1])


def _checked_keywords(
    marks: Marks, keywords: dict[str, Any], options: Iterable[str]
) -> dict[str, Any]:
    """Return ``keywords`` with matplotlib's aliases expanded, or raise an error for a bad one."""
    artist, known = _KEYWORDS[marks]
    known = known + [name.removeprefix("set_") for name in dir(artist) if name.startswith("set_")]
    for name in keywords:
        if name not in known:
            raise InputError(
                f"{show(name)} is no option of this plot, and no property of matplotlib's "
                f"{artist.__name__}. {suggest(name, [*options, *_COMMON_OPTIONS, *known])}"
            )
    try:
        keywords = normalize_kwargs(keywords, artist)
    except TypeError as error:
        raise InputError(f"{error}. Pass one of them.") from None
    # Refuse arrays: rows are drawn class by class, so per-row values would be misaligned.
    for name, value in keywords.items():
        is_number = name not in _NUMERIC_KEYWORDS or value is None or isinstance(value, Real)
        is_color = not name.endswith("color") or isinstance(value, str) or is_color_like(value)
        if not (is_number and is_color):
            raise InputError(
                f"{name} takes one value for all rows. For a style of each row's own, put the "
                "result in a column and draw it with gdf.plot()."
            )
    if artist is Collection and "markersize" in keywords:  # GeoPandas' name for the area of dots
        keywords["s"] = keywords.pop("markersize")
    return keywords
