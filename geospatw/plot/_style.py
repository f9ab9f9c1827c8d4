"""What all pictures share: colours, and how names, numbers and units are written."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, FuncFormatter, MaxNLocator

from geospatw.geometry._units import plural, rounded

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, SKY, VERMILION, ORANGE = "#0072b2", "#56b4e9", "#d55e00", "#e69f00"
SERIES = (BLUE, VERMILION, "#009e73", "#cc79a7", ORANGE, SKY)
GREY = "#808080"
#: The average width of a character, in em.
LETTER = 0.56

_UNITS = {"": "coordinate units", "metre": "m", "meter": "m", "kilometre": "km", "foot": "ft"}
#: The span, in metres, from which an axis is labelled in kilometres.
_KILOMETRES_FROM = 5_000


def literal(text: object) -> str:
    """Escape dollar signs in ``text``, so that matplotlib does not parse it as mathtext."""
    return str(text).replace("$", r"\$")


def name_of(column: Hashable, quantity: str = "") -> str:
    """Return a column's name for a label, such as "price" or "EB rate of deaths"."""
    if column is None:
        return quantity or "values"
    return f"{quantity} of {column}" if quantity else str(column)


def phrase(column: Hashable, quantity: str = "") -> str:
    """Return `name_of` for use in a sentence, with "the" where it needs one."""
    name = name_of(column, quantity)
    return f"the {name}" if quantity or column is None else name


def number(value: float, form: str) -> str:
    """Format a number with a true minus sign, as matplotlib writes its ticks."""
    return format(value, form).replace("-", "−")


def scaled(value: float, power: int) -> str:
    """Format ``value`` as a multiple of 10 to the ``power``, as in 1.23 × 10¹¹."""
    digits = np.format_float_positional(value / 10.0**power, 3, fractional=False, trim="-")
    return f"{digits} × {ten_to(power)}" if power and value else rounded(value, 3)


def ten_to(power: int) -> str:
    return "10" + str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def length(distance: float, unit: str, span: float, digits: int = 3) -> str:
    """Format ``distance`` in the unit that `length_ticks` gives an axis of length ``span``."""
    unit = _UNITS.get(unit.lower(), plural(unit)) if unit else ""
    if unit == "m" and span >= _KILOMETRES_FROM:
        return f"{rounded(distance / 1000, digits)} km"
    return f"{rounded(distance, digits)} {unit}".strip()


def short_count(count: float) -> str:
    """Format a count briefly, as in 950, 1.2k and 34M."""
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if count >= 0.9995 * size:
            return f"{count / size:.{1 if count < 9.95 * size else 0}f}{letter}"
    return f"{count:.0f}"


def pvalue(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


class RoomyTicks(MaxNLocator):
    """A tick locator that limits the number of ticks by the width of their labels."""

    def __init__(self, divisor: float = 1, *, integer: bool = False) -> None:
        super().__init__(steps=[1, 2, 5, 10], integer=integer, min_n_ticks=1 if integer else 2)
        self._divisor = divisor

    def tick_values(self, vmin: float, vmax: float) -> Any:
        """Return round ticks between two values, as many as their labels leave space for."""
        axis: Any = self.axis
        fitting = axis.get_tick_space()
        if axis.axis_name == "x":
            step = abs(vmax - vmin) / self._divisor / 4 or 1
            decimals = max(-int(np.floor(np.log10(step))), 0)
            letters = len(f"{max(abs(vmin), abs(vmax)) / self._divisor:,.{decimals}f}")
            letters += 2 if decimals else 1  # room for a minus sign or a suffix such as °W
            # get_tick_space() counts labels that are three font sizes wide.
            fitting *= 3 / (LETTER * max(letters, 6) + 0.5)
        self.set_params(nbins=int(min(max(fitting, 2), 8)))
        return super().tick_values(vmin, vmax)


class StaggeredLabels(Formatter):
    """A formatter for labels above the axes, which raises overlapping labels by a line."""

    def __init__(self, ax: Axes, labels: dict[float, str], font_size: float) -> None:
        self._ax, self._labels, self._font_size = ax, labels, font_size

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._labels.get(x, "")

    def format_ticks(self, values: Any) -> list[str]:
        """Return the labels of ascending ticks. Those that fit on none of three lines are empty."""
        ax: Any = self._ax
        letters = ax.bbox.width * 72 / ax.figure.dpi / (0.66 * self._font_size)
        places = (np.asarray(values) - ax.get_xlim()[0]) / np.ptp(ax.get_xlim()) * letters
        taken_up_to, labels = np.full(3, -np.inf), []
        for place, label in zip(places, map(self, values), strict=True):
            half = len(label) / 2 + 0.2
            free = np.flatnonzero(taken_up_to <= place - half)[:1]
            taken_up_to[free] = place + half
            labels.append(label + "\n" * free[0] if len(free) else "")
        return labels


def plain_ticks(axis: Axis, divisor: float = 1, *, integer: bool = False) -> None:
    """Give an axis round ticks that are written in full, as in 450,000, with no offset."""
    axis.set_major_locator(RoomyTicks(divisor, integer=integer))
    if divisor != 1 or 1e3 <= max(map(abs, axis.get_view_interval())) < 1e10:
        axis.set_major_formatter(FuncFormatter(lambda x, _: number(x / divisor, "z,.12g")))


def power_of(axis: Axis) -> int:
    """Return the exponent to factor out of the ticks of ``axis``, or 0 if none is needed."""
    power = int(np.floor(np.log10(max(map(abs, axis.get_view_interval())))))
    return 0 if -3 <= power < 5 else power


def scaled_ticks(axis: Axis) -> str:
    """Divide the ticks of ``axis`` by a power of ten, and return text such as "(× 10⁶)", or ""."""
    power = power_of(axis)
    plain_ticks(axis, 10.0**power)
    return f"(× {ten_to(power)})" if power else ""


def length_ticks(axis: Axis, unit: str, span: float) -> str:
    """Set the ticks of an ``axis`` of lengths in ``unit``, and return the unit for its label.

    Metres are shown as kilometres if ``span`` is long. The data are not rescaled.
    """
    unit = _UNITS.get(unit.lower(), plural(unit))
    in_kilometres = unit == "m" and span >= _KILOMETRES_FROM
    plain_ticks(axis, 1000 if in_kilometres else 1)
    return "km" if in_kilometres else unit
