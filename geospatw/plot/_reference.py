"""The reference distribution of a global test."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from geospatw.plot import _captions, _style
from geospatw.plot._canvas import Canvas


def histogram(canvas: Canvas, test: Any, bins: Any) -> Axes:
    """Draw the histogram of a global result's draws, with its observed and expected value."""
    others = {"Observed": _style.VERMILION, "Expected": "#444444"}
    colors = canvas.colors.of({"Permutations": _style.SKY}, others)
    if bins is None:
        # Use fewer bins if a distant observed value compresses the draws into part of the axis.
        fraction = np.ptp(test.draws) / (np.ptp(np.append(test.draws, test.statistic)) or 1)
        bins = int(np.clip(min(math.sqrt(len(test.draws)), 120 * fraction), 8, 40))
    ax = canvas.open_chart()
    style = {"facecolor": colors["Permutations"], **canvas.keywords}
    bars: Any = ax.hist(test.draws, bins, **style)[2]
    expected = ax.axvline(test.expected, color=colors["Expected"], linestyle="--", linewidth=0.8)
    observed = ax.axvline(test.statistic, color=colors["Observed"], linewidth=1.6)

    # Show enough decimals to tell observed from expected, even for a G of 0.00031.
    form = f"z.{max(2 - math.floor(math.log10(test.std)), 3)}f"
    outcome = f"{_style.pvalue(test.pvalue_sim)}, {test.alternative}"
    entries = {
        canvas.entry("Permutations", f"{len(test.draws):,}"): bars[0],
        f"Expected: {_style.number(test.expected, form)}": expected,
        f"Observed: {_style.number(test.statistic, form)}\n{outcome}": observed,
    }
    _style.plain_ticks(ax.yaxis, integer=True)
    labels = (test._name, _style.scaled_ticks(ax.xaxis)), ("Permutations",)
    subject = test._plot_subject or test._subject or test.column
    heading = test._name if subject is None else f"{test._name} of {subject}"
    title = f"{heading} under permutation", _captions.in_words(test._origin)
    return canvas.finish(title, labels, entries)
