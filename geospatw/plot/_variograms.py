"""The correlogram and the semivariogram."""

from collections.abc import Collection, Mapping
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator
from scipy.special import ndtri

from geospatw.errors import WeightsError
from geospatw.frame._groups import key_text
from geospatw.plot import _captions, _style
from geospatw.plot._canvas import Canvas
from geospatw.stats.pairs import _directions

#: The significance level of the filled markers and of the null band.
_LEVEL = 0.05
_ONE_TAIL, _TWO_TAILS = -ndtri(_LEVEL), -ndtri(_LEVEL / 2)
#: The critical z-scores for each ``alternative``, for negative and for positive autocorrelation.
_CRITICAL_Z = {
    "two-sided": (-_TWO_TAILS, _TWO_TAILS),
    "folded": (-_ONE_TAIL, _ONE_TAIL),
    "greater": (0.0, _ONE_TAIL),
    "less": (-_ONE_TAIL, 0.0),
}
_NAMES = {"moran": "Moran's I", "geary": "Geary's c"}
_MARKERS = "os^Dv"
#: The ``gid`` of the secondary axis that counts the pairs.
_PAIRS_AXIS = "geospatw-pairs"


def correlogram(
    canvas: Canvas,
    table: pd.DataFrame,
    heading: str,
    *,
    statistic: str,
    alternative: str,
    curves: Collection[str],
    pairs: bool,
) -> Axes:
    """Draw the column ``statistic`` of a correlogram's ``table``, such as "moran" or "geary_z"."""
    test, is_z = statistic.removesuffix("_z"), statistic.endswith("_z")
    rows = _drop_nan_rows(table, statistic, heading)
    by_distance = "lower" in table.columns
    column = "upper" if table.attrs.get("cumulative") else "distance"
    rows = rows.assign(x=rows[column] if by_distance else rows.index.get_level_values("lag"))
    if is_z:
        rows = rows.assign(**{f"{test}_expected": 0.0, f"{test}_std": 1.0})
    lines = _lines(rows, _NAMES[test])
    colors = canvas.colors.of(_series_colors(lines), {"Expected by chance": _style.GREY})
    p, kind = f"{test}_pvalue", "p"
    if f"{p}_sim" in rows:
        p, kind = f"{p}_sim", "Simulated p"
    if f"{p}_adjusted" in rows:
        p, kind = f"{p}_adjusted", f"Adjusted {kind.lower()}"

    ax: Any = canvas.open_chart()
    entries: dict[str, Any] = {}
    hollow = ax.get_facecolor()
    for label, part in lines.items():
        x, y, significant = part["x"].to_numpy(), part[statistic].to_numpy(), part[p] <= _LEVEL
        style = _line_style(canvas, colors[label], "o")
        [line] = ax.plot(x, y, **{"label": statistic, **style, "marker": ""})
        dots: dict[str, Any] = {**style, "linestyle": "", "label": ""}
        ax.plot(x[significant], y[significant], **dots)
        ax.plot(x[~significant], y[~significant], **{**dots, "markerfacecolor": hollow})
        if len(lines) > 1:
            entries[label] = line
    color = style["color"] if len(lines) == 1 else _style.GREY
    for sign, fill in (("≤", color), (">", hollow)):
        key = Line2D([], [], ls="", marker=style["marker"], ms=4.5, color=color, mfc=fill)
        entries[f"{kind} {sign} {_LEVEL}"] = key
    # Draw the null band only if it suits every line. Groups differ in their bands, except for z.
    if len(lines) == 1 or is_z:
        null = rows.sort_values("x")
        entries |= _draw_null(ax, null, test, alternative, curves, colors["Expected by chance"])

    if not by_distance:
        x_label = ("Up to order", "") if column == "upper" else ("Order", "(steps between rows)")
        _style.plain_ticks(ax.xaxis, integer=True)
    else:
        what = "Pairs up to distance" if column == "upper" else "Mean distance of pairs"
        x_label = what, f"({_distance_axis(ax, table)})"
    if pairs:
        _label_pair_counts(canvas, rows, len(lines))
    labels = x_label, (f"z of {_NAMES[test]}" if is_z else _NAMES[test],)
    return canvas.finish(_title(ax, heading, table), labels, entries, table.attrs.get("by"))


def _draw_null(
    ax: Axes, rows: pd.DataFrame, test: str, alternative: str, curves: Collection[str], color: str
) -> dict[str, Any]:
    """Draw the expectation and the 5% critical band of ``test``. Return the legend entries."""
    x, expected, std = (rows[name].to_numpy() for name in ("x", f"{test}_expected", f"{test}_std"))
    entries: dict[str, Any] = {}
    if "expected" in curves:
        [entries["Expected by chance"]] = ax.plot(x, expected, "--", color=color, lw=1, zorder=1)
    if "band" in curves:
        # Flip the limits for Geary's c, which is low under positive autocorrelation.
        low, high = expected + np.outer(_CRITICAL_Z[alternative], std if test == "moran" else -std)
        label = "95% band" if alternative == "two-sided" else "Up to the one-sided\n5% limit"
        if len(x) > 1:
            entries[label] = ax.fill_between(x, low, high, linewidth=0, color=color, alpha=0.25)
        else:
            entries[label] = ax.vlines(x, low, high, linewidth=8, color=color, alpha=0.25, zorder=1)
    return entries


def variogram(
    canvas: Canvas,
    table: pd.DataFrame,
    heading: str,
    *,
    variance: float,
    fits: Mapping[str, Any],
    curves: Collection[str],
    pairs: bool,
) -> Axes:
    """Draw a semivariogram's ``table``, with the fitted models.

    ``fits`` is keyed by the label of a group or direction, or by "Model" for one overall fit.
    """
    rows = _drop_nan_rows(table, "semivariance", heading)
    rows = rows.assign(x=rows["distance"])
    lines, is_plain = _lines(rows, "Classical"), table.index.nlevels == 1
    is_directed, span = "angle" in table.index.names, 1.05 * rows["x"].max()
    others = {"Robust": _style.VERMILION, "Model": "#222222", "Sample variance": _style.GREY}
    colors = canvas.colors.of(_series_colors(lines), others)

    ax = canvas.open_chart()
    span = span if canvas.is_blank else max(span, ax.get_xlim()[1])
    ax.set_xlim(0, span)
    entries: dict[str, Any] = {}
    for (label, part), marker in zip(lines.items(), cycle(_MARKERS)):
        x, y = part["x"].to_numpy(), part["semivariance"].to_numpy()
        # A fitted curve takes the place of the line through the points.
        fit = fits.get("Model" if is_plain else label)
        style = _line_style(canvas, colors[label], marker, joined=fit is None)
        if "lower" in part:
            shade = _style.GREY if is_plain else colors[label]
            ax.fill_between(x, part["lower"], part["upper"], lw=0, color=shade, alpha=0.2)
        if "classical" in curves:
            bars = part["stderr"].to_numpy() if "stderr" in curves else None
            style = {"elinewidth": 0.8, "capsize": 2 * canvas.scale, "label": label, **style}
            reach = f"\n{_range(fit, span)}" if fit and is_directed else ""
            entries[label + reach] = ax.errorbar(x, y, bars, **style)
        if "robust" in curves:
            style = _line_style(canvas, colors["Robust" if is_plain else label], "s")
            style |= {"linestyle": ":", "markerfacecolor": "none", "label": "Robust"}
            [line] = ax.plot(x, part["robust"].to_numpy(), **style)
            entries["Robust" if is_plain else f"{label}, robust"] = line
    # Start just above 0, so that the curve begins at the nugget: the model is 0 at exactly 0.
    distances = np.linspace(0, span, 200).clip(1e-300)
    for label, fit in fits.items():
        [curve] = ax.plot(distances, fit(distances), color=colors[label], lw=1.2, label="Model")
    top = max(ax.dataLim.y1, variance if "variance" in curves else 0)
    if rows["semivariance"].min() < 0:  # only a cross-variogram can be negative
        ax.axhline(0, color=_style.GREY, lw=0.8, zorder=1)
    else:
        ax.set_ylim(0, 1.05 * top or None)
    notes = _notes(table, fits, curves)
    if fit := fits.get("Model"):
        name = _name(fit) + (", all directions" if is_directed else " model")
        figures = _parameter_texts(fit, span, _style.power_of(ax.yaxis))
        if canvas.has_legend_below:  # one long line takes less height than three short ones
            notes, figures = [f"Model: {', '.join(figures)}", *notes], []
        entries["\n".join([name, *figures])] = curve
    if "lower" in table:
        entries["95% of shuffles"] = Patch(color=_style.GREY, alpha=0.2, lw=0)
    if "variance" in curves:
        color = colors["Sample variance"]
        entries["Sample variance"] = ax.axhline(variance, color=color, linestyle="--", lw=1)

    x_label = "Mean distance of pairs", f"({_distance_axis(ax, table)})"
    if pairs:
        _label_pair_counts(canvas, rows, len(lines))
    labels = x_label, ("Semivariance", _style.scaled_ticks(ax.yaxis))
    legend_title = _style.literal("\n".join(notes)) or None
    return canvas.finish(_title(ax, heading, table), labels, entries, legend_title)


def _title(ax: Axes, heading: str, table: pd.DataFrame) -> tuple[str, str]:
    """Return ``heading``, and a caption of the weights with lengths in the unit of the x axis."""
    # Only an axis of distances starts at 0. An axis of orders has no unit of length.
    span = None if ax.get_xlim()[0] else ax.get_xlim()[1]
    return heading, _captions.of_result(table.attrs, span)


def _notes(table: pd.DataFrame, fits: Mapping[str, Any], curves: Collection[str]) -> list[str]:
    """Return the lines of the title of a semivariogram's legend."""
    notes = ["Bars: ±1 standard error"] if {"classical", "stderr"} <= set(curves) else []
    if fits and "Model" not in fits:
        notes.append(f"Lines: {_name(next(iter(fits.values())))} model")
    if "max_pairs" in table.attrs or any(fit.max_pairs for fit in fits.values()):
        notes.append("From a sample of the rows")
    if "by" in table.attrs:
        notes.append(table.attrs["by"])
    return notes


def _parameter_texts(fit: Any, span: float, power: int) -> list[str]:
    """Return the nugget, partial sill and range of ``fit`` as text, in the units of the axes.

    ``span`` is the length of the x axis, and ``power`` the exponent factored out of the y axis.
    """
    nugget, rise = (_style.scaled(each, power) for each in (fit.nugget, fit.partial_sill))
    return [f"nugget {nugget}", f"partial sill {rise}", _range(fit, span)]


def _name(fit: Any) -> str:
    return "Matérn" if fit.model == "matern" else fit.model.capitalize()


def _range(fit: Any, span: float) -> str:
    return f"range {_style.length(fit.range, fit.unit, span)}"


def _drop_nan_rows(table: pd.DataFrame, column: str, heading: str) -> pd.DataFrame:
    """Return the rows of ``table`` where ``column`` is not NaN, or raise an error if none are."""
    rows = table[table[column].notna()]
    if rows.empty:
        raise WeightsError(
            f"{heading}: it is NaN at every lag of "
            f"{table.attrs['weights']}, so there is nothing to draw. Choose weights that reach "
            "further, or a column whose values vary."
        )
    return rows


def _lines(rows: pd.DataFrame, only: str) -> dict[str, pd.DataFrame]:
    """Split ``rows`` into a dict by group or direction. A single line has the key ``only``."""
    if rows.index.nlevels == 1:
        return {only: rows}
    if "by" in rows.attrs:
        labels = np.array(list(map(key_text, rows.index.droplevel(-1))))
        return dict(list(rows.groupby(labels, sort=False)))
    return {_directions.label(*key): part for key, part in rows.groupby(rows.index.names[1:])}


def _series_colors(labels: Collection[str]) -> dict[str, str]:
    if len(labels) <= len(_style.SERIES):
        return dict(zip(labels, _style.SERIES, strict=False))
    shades = mpl.colormaps["viridis"](np.linspace(0, 0.9, len(labels)))
    return dict(zip(labels, map(to_hex, shades), strict=True))


def _line_style(canvas: Canvas, color: str, marker: str, *, joined: bool = True) -> dict[str, Any]:
    size = np.sqrt(canvas.scale)
    style = {"color": color, "marker": marker, "markersize": 4.5 * size, "linewidth": 1.3 * size}
    return style | {"linestyle": "-" if joined else ""} | canvas.keywords


def _distance_axis(ax: Axes, table: pd.DataFrame) -> str:
    """Start the x axis at 0, and return its unit."""
    ax.set_xlim(left=0)
    return _style.length_ticks(ax.xaxis, table.attrs["unit"], ax.get_xlim()[1])


def _label_pair_counts(canvas: Canvas, rows: pd.DataFrame, lines: int) -> None:
    """Write the number of pairs above each lag, on a secondary axis."""
    if any(child.get_gid() == _PAIRS_AXIS for child in canvas.ax.child_axes):
        return  # an earlier curve has written its counts
    lags = rows.groupby(level="lag").agg(x=("x", "mean"), pairs=("pairs", "min"))
    top = canvas.ax.secondary_xaxis("top", gid=_PAIRS_AXIS)
    counts = dict(zip(lags["x"], map(_style.short_count, lags["pairs"]), strict=True))
    top.xaxis.set_major_locator(FixedLocator(sorted(counts)))
    top.xaxis.set_major_formatter(_style.StaggeredLabels(canvas.ax, counts, canvas.small_size))
    top.tick_params(labelsize=canvas.small_size, colors="#666666", length=2, pad=1)
    top.spines["top"].set_visible(False)
    label = "Pairs" if lines == 1 else "Pairs (fewest of any curve)"
    top.set_xlabel(label, fontsize=canvas.small_size, color="#666666", labelpad=2)
