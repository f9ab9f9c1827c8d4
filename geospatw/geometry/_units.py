"""Formatting distances with their unit. A unit is the name that the CRS gives it, or ""."""

from decimal import ROUND_CEILING, Context

from geospatw._support._arrays import RELATIVE_MARGIN


def plural(unit: str) -> str:
    """Return a unit's plural, such as "metres" or "US survey feet"."""
    unit = {"Degree": "degree", "Meter": "metre", "meter": "metre"}.get(unit, unit)
    for one, many in (("foot", "feet"), ("Foot", "Feet"), ("inch", "inches")):
        if one in unit:
            return unit.replace(one, many)
    simple = ("metre", "degree", "radian", "grad", "yard", "mile", "link", "chain", "fathom")
    return f"{unit}s" if unit.endswith(simple) else unit


def rounded(value: float, digits: int) -> str:
    """Format a number to ``digits`` significant digits, as in 0.0123 and 45,600."""
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def length(distance: float, unit: str, digits: int = 6) -> str:
    """Return a distance as text, such as "1,250 metres"."""
    figure = rounded(distance, digits)
    return f"{figure} {unit if figure == '1' else plural(unit)}".rstrip()


def round_up(distance: float, digits: int = 6) -> float:
    """Round ``distance`` up to ``digits`` significant digits, so a band that wide includes it."""
    upward = Context(prec=digits, rounding=ROUND_CEILING)
    return float(upward.create_decimal(distance * (1 - RELATIVE_MARGIN / 2)))
