"""The Moran scatter plot."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from geospatw._support._messages import counted
from geospatw._support._typing import Floats, Mask
from geospatw.errors import InputError
from geospatw.plot import _captions, _layer, _style
from geospatw.plot._canvas import Canvas
from geospatw.plot._classes import Classification
from geospatw.plot._layer import ISLAND, Look
from geospatw.stats import _sample
from geospatw.stats.global_tests._sample_weights import SampledColumn

_LINES = {"Slope": "#222222", "Smooth": "#009e73"}
#: Each quadrant's abbreviation, and the x and y of its label's corner in axes coordinates.
_QUADRANTS = {
    "High-High": ("HH", 1, 1),
    "Low-Low": ("LL", 0, 0),
    "Low-High": ("LH", 0, 1),
    "High-Low": ("HL", 1, 0),
}


class Points(NamedTuple):
    """The points of a Moran scatter plot."""

    #: The standardised value and its lag, for the rows of the frame that are ``kept``.
    xy: Floats
    kept: Mask
    islands: Mask
    mean_row_sum: float


def points(column: SampledColumn, lagged: Floats, test: Any) -> Points:
    """Return the `Points` behind ``test``, the `MoranResult` of ``column`` against ``lagged``."""
    if math.isnan(test.statistic):
        raise InputError(
            f"{test.title} is NaN, so there is no slope to draw. Choose a column that varies, and "
            'leave missing values out with nan_policy="omit".'
        )
    among = column.weights
    kept, mean_row_sum = among.sample.kept, among.s0 / among.n
    x, y = _standardized(column.values), _standardized(lagged[kept])
    lag = among.lag(y[:, None])[:, 0] / mean_row_sum  # the factor n / S0 of Moran's I
    return Points(np.column_stack([x, lag]), kept, among.sample.islands[kept], mean_row_sum)


def _standardized(values: Floats) -> Floats:
    deviations = _sample.deviations(values)
    return deviations / deviations.std(ddof=1)


def scatter(
    canvas: Canvas,
    found: Points,
    test: Any,
    names: list[tuple[Any, str]],
    *,
    clusters: Classification | None,
    quadrants: bool,
    span: float | None,
) -> Axes:
    """Draw the points ``found``, and the line whose slope is the I of ``test``.

    ``names`` holds each column's name and quantity. ``span`` is the LOWESS span, or None.
    """
    groups, colors = _groups(canvas, found, clusters)
    ax = canvas.open_chart(6.8, 4.6)
    for line in (ax.axhline, ax.axvline):
        line(0, color=_style.GREY, linewidth=0.6, zorder=0)
    x, y = found.xy.T
    size = float(np.clip(150 / np.sqrt(len(x)), 2, 5) * np.sqrt(canvas.scale))
    style = {"alpha": 0.6 if clusters is None else 0.9, "zorder": 1, **canvas.keywords}
    for name, (rows, look) in reversed(groups.items()):
        _layer.dots(ax, found.xy[rows], look, size, name, style)
    entries = {
        canvas.entry(name, f"{rows.sum():,}"): _layer.symbol(look, style)
        for name, (rows, look) in groups.items()
    }

    ends = np.array([x.min(), x.max()])
    [fit] = ax.plot(ends, y.mean() + test.statistic * ends, color=colors["Slope"], label="Slope")
    fit.set_linewidth(1.2)
    entries[f"Slope: I = {_style.number(test.statistic, '.3f')}\n{_significance(test)}"] = fit
    if span is not None:
        [curve] = ax.plot(*lowess(x, y, span), "--", color=colors["Smooth"], label="Smooth")
        entries[f"Smooth (span {span:g})"] = curve
    if quadrants:
        _name_quadrants(canvas)

    left_out = int((~found.kept).sum())
    heading = f"Moran scatter plot of {' against '.join(_style.phrase(*each) for each in names)}"
    detail = _captions.in_words(test._origin)
    detail += f", {counted(left_out, 'row')} left out" if left_out else ""
    unit = "SD" if canvas.is_small else "standard deviations"
    lag = "Spatial lag" if len(names) == 1 else f"Spatial lag of {_style.phrase(*names[1])}"
    if not np.isclose(found.mean_row_sum, 1):
        lag += " / mean row sum"
    labels = (_style.name_of(*names[0]), f"({unit} from the mean)"), (lag, f"({unit})")
    return canvas.finish((heading, detail), labels, entries)


def _groups(
    canvas: Canvas, found: Points, clusters: Classification | None
) -> tuple[dict[str, tuple[Mask, Look]], dict[str, str]]:
    """Return two dicts by legend name: each group's mask and `Look`, and every colour."""
    if clusters is None:
        colors = canvas.colors.of({"Rows": _style.BLUE}, {"Island": ISLAND.fill, **_LINES})
        groups = {
            "Rows": (~found.islands, Look(colors["Rows"], edge="none")),
            "Island": (found.islands, ISLAND._replace(fill=colors["Island"])),
        }
    else:
        fills = {name: look.fill for name, look in clusters.looks.items()}
        colors = canvas.colors.of(clusters.fills, fills | _LINES)
        groups = {
            name: (
                clusters.rows(name)[found.kept],
                clusters.looks[name]._replace(fill=colors[name]),
            )
            for name in clusters.listed
        }
    return {name: group for name, group in groups.items() if group[0].any()}, colors


def _name_quadrants(canvas: Canvas) -> None:
    """Write each quadrant's name in its corner of the axes."""
    ax = canvas.ax
    # Add margins for the labels. Skewed values would leave the low side too narrow for them.
    ax.margins(0.04, 0.18 if canvas.is_small else 0.1)
    low, high = ax.get_xlim()
    least = 0.1 if canvas.is_small else 0.2
    ax.set_xlim(min(low, -least * high), max(high, -least * low))
    for name, (short, right, top) in _QUADRANTS.items():
        ax.annotate(
            short if canvas.is_small else name,
            (right, top),
            (-3 if right else 3, -2 if top else 2),
            xycoords="axes fraction",
            textcoords="offset points",
            horizontalalignment="right" if right else "left",
            verticalalignment="top" if top else "bottom",
            fontsize=canvas.small_size,
            color="#666666",
        )


def lowess(x: Floats, y: Floats, span: float) -> tuple[Floats, Floats]:
    """Return Cleveland's (1979) LOWESS curve with this ``span``, without robustness iterations."""
    places = np.union1d(np.linspace(x.min(), x.max(), 30), np.quantile(x, np.linspace(0, 1, 30)))
    nearest = min(max(int(span * len(x)), 3), len(x)) - 1

    def fitted(place: float) -> float:
        offset = x - place
        distance = np.abs(offset)
        reach = np.partition(distance, nearest)[nearest]
        weight = (1 - np.minimum(distance / (reach or 1), 1) ** 3) ** 3
        # The nearest points are all equally far away, so weigh them equally.
        if not reach or not weight.any():
            weight = (distance == reach) * 1.0
        middle, level = np.average(offset, weights=weight), np.average(y, weights=weight)
        spread = np.average((offset - middle) ** 2, weights=weight)
        covariance = np.average((offset - middle) * y, weights=weight)
        return float(level - middle * covariance / spread if spread > 1e-12 else level)

    return places, np.array([fitted(place) for place in places])


def _significance(test: Any) -> str:
    if test.permutations:
        return f"simulated {_style.pvalue(test.pvalue_sim)}"
    return f"z = {_style.number(test.z, '.1f')}, {_style.pvalue(test.pvalue)}"
