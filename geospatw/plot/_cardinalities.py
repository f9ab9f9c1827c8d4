"""The histogram of the number of neighbours."""

import numpy as np
from matplotlib.axes import Axes

from geospatw._support._typing import Ints
from geospatw.builders._pairwise import DistanceClasses, Pareto
from geospatw.errors import WeightsError
from geospatw.geometry._tiles import Tiles
from geospatw.plot import _style
from geospatw.plot._canvas import Canvas
from geospatw.plot._layer import ISLAND
from geospatw.stats.global_tests._streamed_weights import multiply
from geospatw.weights._graph import Graph

#: The maximum number of bars. For a wider range of counts, each bar covers several.
_MAX_BARS = 40


def count(weights: Graph | DistanceClasses | Pareto) -> Ints:
    """Return each row's number of neighbours. A rule on pairs needs no matrix for it."""
    if isinstance(weights, Graph):
        return weights.counts
    space = weights.space
    if isinstance(weights, DistanceClasses):
        return multiply(weights, Tiles(space), np.ones((space.n, 1)))[0].ravel().astype(int)
    counts = np.zeros(space.n, dtype=int)
    counts[space.rows] = space.group_sizes[0 if space.groups is None else space.groups] - 1
    return counts


def histogram(canvas: Canvas, counts: Ints, weights: str) -> Axes:
    """Draw the histogram of the neighbour ``counts``, with a separate bar for the islands."""
    if not len(counts):
        raise WeightsError("There are no neighbours to count: the frame is empty. Add some rows.")
    others = {"Island": ISLAND.fill, "Mean": _style.VERMILION}
    colors = canvas.colors.of({"With neighbours": _style.SKY}, others)
    ax = canvas.open_chart()
    linked = counts[counts > 0]
    entries: dict[str, object] = {}
    step = 1
    if len(linked):
        fewest = int(linked.min())
        step = (int(linked.max()) - fewest) // _MAX_BARS + 1
        heights = np.bincount((linked - fewest) // step)
        middles = fewest + step * np.arange(len(heights)) + (step - 1) / 2
        style = {"facecolor": colors["With neighbours"], **canvas.keywords}
        bars = ax.bar(middles, heights, 0.85 * step, **style)
        entries[canvas.entry("With neighbours", f"{len(linked):,}")] = bars
    if islands := len(counts) - len(linked):
        # With wide bars, the islands' bar ends at 0 to avoid an overlap.
        style = {**canvas.keywords, "facecolor": colors["Island"]}
        bars = ax.bar((1 - step) / 2, islands, 0.85 * step, **style)
        entries[canvas.entry("Island", f"{islands:,}")] = bars
    mean = ax.axvline(counts.mean(), color=colors["Mean"], linestyle="--", linewidth=1.2)
    entries[f"Mean {counts.mean():,.2f}"] = mean
    # Keep the x axis at least 4 wide, in case all counts are equal.
    ax.update_datalim([(counts.mean() - 2, 0), (counts.mean() + 2, 0)])
    ax.autoscale_view()
    for axis in (ax.xaxis, ax.yaxis):
        _style.plain_ticks(axis, integer=True)
    labels = ("Number of neighbours", f"(bars of {step:,})" * (step > 1)), ("Number of rows",)
    return canvas.finish(("Neighbours of each row", weights), labels, entries)
