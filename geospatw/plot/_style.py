"""What all pictures share: colours, new axes, titles, and a legend beside the data."""

import textwrap
from collections.abc import Hashable, Mapping
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import BboxTransformFrom

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, SKY, VERMILION, ORANGE = "#0072b2", "#56b4e9", "#d55e00", "#e69f00"
SERIES = (BLUE, VERMILION, "#009e73", "#cc79a7", ORANGE, SKY)
GREY = "#808080"

_UNITS = {"": "coordinate units", "metre": "m", "kilometre": "km", "foot": "ft"}
#: The width of an average letter, in font sizes.
_LETTER = 0.55
#: Inches between the labels and the edge of a new figure.
_PAD = 0.1


def new_axes(width: float, height: float) -> Axes:
    from matplotlib import pyplot  # a caller who brings axes may be avoiding pyplot

    figure, ax = pyplot.subplots(figsize=(width, height))
    figure.set_layout_engine("compressed", w_pad=_PAD, h_pad=_PAD)
    return ax


def fit_figure(ax: Axes) -> None:
    """Size a new figure to its map: with slack, matplotlib's layout cuts labels off."""
    figure: Any = ax.figure
    inner, outer = ax.get_position().transformed(figure.transFigure), ax.get_tightbbox()
    assert outer is not None
    outer = outer.padded(_PAD * figure.dpi)
    figure.set_size_inches(outer.width / figure.dpi, outer.height / figure.dpi)
    ax.set_position(inner.transformed(BboxTransformFrom(outer)))
    ax.set_in_layout(True)


def chart(ax: Axes | None, width: float = 7.2, height: float = 4.0) -> Axes:
    if ax is None:
        ax = new_axes(width, height)
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: object) -> str:
    """Text that matplotlib will not take for a formula."""
    return str(text).replace("$", r"\$")


def name_of(column: Hashable) -> str:
    return "the values" if column is None else str(column)


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({_UNITS.get(unit, unit)})"


class RoomyTicks(MaxNLocator):
    """As many round numbers as fit side by side, however many digits they have."""

    def __init__(self) -> None:
        super().__init__(steps=[1, 2, 5, 10])

    def tick_values(self, vmin: float, vmax: float) -> Any:
        axis: Any = self.axis
        letters = len(f"{max(abs(vmin), abs(vmax)):,.0f}") + 1
        # get_tick_space() counts labels that are three font sizes wide.
        fitting = 3 * axis.get_tick_space() / (_LETTER * max(letters, 6) + 0.5)
        self.set_params(nbins=int(min(max(fitting, 2), 7)))
        return super().tick_values(vmin, vmax)


def group_digits(axis: Axis) -> None:
    """Write large ticks in full, as 450,000, rather than with an offset in a corner."""
    if 1e4 <= max(map(abs, axis.get_view_interval())) < 1e10:
        axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.12g}".replace("-", "−")))


def finish(
    ax: Axes,
    title: tuple[str, str],
    labels: tuple[str, str],
    entries: Mapping[str, Any],
    legend_title: str | None = None,
) -> Axes:
    """Add the title with its line of detail, the axis labels and the legend."""
    ax.set_xlabel(literal(labels[0]))
    ax.set_ylabel(literal(labels[1]))
    if entries:
        _legend(ax, entries, legend_title)
    points = ax.get_position(original=True).width * ax.figure.bbox.width * 72 / ax.figure.dpi
    letters = max(int(points / (_LETTER * mpl.rcParams["font.size"])), 30)
    lines = [line for part in title for line in textwrap.wrap(part, letters, max_lines=3)]
    ax.set_title(literal("\n".join(lines)), fontsize="medium")
    return ax


def _legend(ax: Axes, entries: Mapping[str, Any], title: str | None) -> None:
    legend = ax.legend(
        list(entries.values()),
        list(entries),
        title=title,
        loc="upper left",
        bbox_to_anchor=(1.02, 1),
        borderaxespad=0,
        alignment="left",
        frameon=False,
        fontsize="small",
        title_fontsize="small",
    )
    figure: Any = ax.figure
    spec = ax.get_subplotspec()
    if figure.get_layout_engine() is None and spec is not None:
        # Nothing else will make room for the legend, so the axes give some up, as for a colour bar.
        cell, page = spec.get_position(figure), figure.bbox.width
        labels: Any = ax.yaxis.get_tightbbox()
        left = max(cell.x0, (ax.bbox.x0 - labels.x0) / page + 0.01) if labels else cell.x0
        width = max(cell.x1 - left - legend.get_window_extent().width / page, cell.width / 2)
        ax.set_position((left, cell.y0, width, cell.height))
        ax.set_in_layout(True)  # so that a later tight_layout() still counts them
