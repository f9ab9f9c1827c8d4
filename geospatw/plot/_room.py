"""Layout: the region of a figure that one plot may fill, with its title, labels and legend."""

from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox, BboxTransformFrom

#: The padding between the labels and the edge of a figure, in inches.
PAD = 0.1
#: The height in inches that stays free above the panels, for the figure's title.
_TITLE_HEIGHT = 0.22


def room_of(ax: Axes) -> Bbox:
    """Return a panel's region in pixels: its grid cell, half of each gap, and adjacent margins."""
    figure: Any = ax.figure
    spec = ax.get_subplotspec()
    if spec is None:
        return _pixels(ax, ax.get_position(original=True))
    cell, grid = _pixels(ax, spec.get_position(figure)), spec.get_gridspec()
    gaps = grid.get_subplot_params(figure)
    # Use only 85% of the gaps, so that the labels of adjacent panels do not touch.
    room = cell.expanded(
        1 + 0.85 * (gaps.wspace or 0) / len(spec.colspan),
        1 + 0.85 * (gaps.hspace or 0) / len(spec.rowspan),
    )
    page = figure.bbox.padded(-PAD * figure.dpi / 2)
    if spec.get_topmost_subplotspec() == spec and _has_default_margins(gaps):
        is_alone = grid.get_geometry() == (1, 1) and not figure.texts
        top = page.y1 - (0 if is_alone else _TITLE_HEIGHT * figure.dpi)
        room.intervalx = _with_margin(room.intervalx, page.x0, page.x1, spec.colspan, grid.ncols)
        # Grid rows count from the top, so reverse the y interval.
        upper, lower = _with_margin(room.intervaly[::-1], top, page.y0, spec.rowspan, grid.nrows)
        room.intervaly = lower, max(upper, cell.y1)
    return Bbox.intersection(room, page) or cell


def _with_margin(ends: Any, first: float, last: float, span: range, count: int) -> Any:
    """Return a panel's interval ``ends`` on one axis, extended into the page margin.

    The page runs from ``first`` to ``last``, and the panel covers the cells ``span`` out of
    ``count``. With over two cells, ``ends`` is kept, so that all panels stay equal in size.
    """
    if len(span) == count:
        return first, last
    if count > 2:
        return ends
    # Take 47% of the page. The default margins are uneven, so 50% would overflow on one side.
    half = 0.47 * (last - first)
    return (ends[1] - half, ends[1]) if span.start == 0 else (ends[0], ends[0] + half)


def _has_default_margins(margins: Any) -> bool:
    """Return whether ``margins`` equal matplotlib's defaults. Custom margins must be left free."""
    defaults: Any = mpl.rcParams
    sides = ("left", "right", "bottom", "top")
    return all(getattr(margins, side) == defaults[f"figure.subplot.{side}"] for side in sides)


def fit_axes(ax: Axes, *, fill: bool, right: float, top: float) -> None:
    """Shrink the axes until they and their decorations fit in `room_of`.

    With ``fill`` they may also grow beyond their cell. ``right`` and ``top`` are minimum margins in
    points.
    """
    figure: Any = ax.figure
    spec = ax.get_subplotspec()
    if figure.get_layout_engine() is not None or spec is None:
        return
    room, pixels = room_of(ax), figure.dpi / 72
    limit = room if fill else _pixels(ax, spec.get_position(figure))
    for _ in range(2):  # twice, since resizing changes the tick labels
        outer: Any = ax.get_tightbbox(for_layout_only=True)
        inner, legend = ax.bbox, ax.get_legend()
        # A centred legend below may be wider than the map, and must not shrink it.
        is_below = legend is not None and legend.get_window_extent().y1 < inner.y0
        sides: Any = outer
        if is_below:
            sides = ax.get_tightbbox(bbox_extra_artists=[], for_layout_only=True)
        x0 = max(room.x0 + inner.x0 - sides.x0, limit.x0)
        x1 = min(room.x1 - max(sides.x1 - inner.x1, right * pixels), limit.x1)
        y0 = max(room.y0 + inner.y0 - outer.y0, limit.y0)
        y1 = min(room.y1 - max(outer.y1 - inner.y1, top * pixels), limit.y1)
        width, height = max(x1 - x0, room.width / 3), max(y1 - y0, room.height / 3)
        box = Bbox.from_bounds(x0, y1 - height, width, height)
        ax.set_position(box.transformed(figure.transSubfigure.inverted()))
    ax.set_in_layout(True)  # set_position() took the axes out of tight_layout(), so undo that


def fit_figure(ax: Axes) -> None:
    """Resize a new figure to the tight bounding box of its map ``ax``.

    If the figure has spare space, matplotlib's layout cuts labels off.
    """
    figure: Any = ax.figure
    inner, outer = _pixels(ax, ax.get_position()), ax.get_tightbbox()
    assert outer is not None
    outer = outer.padded(PAD * figure.dpi)
    figure.set_size_inches(outer.width / figure.dpi, outer.height / figure.dpi)
    ax.set_position(inner.transformed(BboxTransformFrom(outer)))
    ax.set_in_layout(True)


def _pixels(ax: Axes, box: Bbox) -> Bbox:
    figure: Any = ax.figure
    return box.transformed(figure.transSubfigure)
