"""What weights are called, in results and in displays.

Programs read the name that a result holds, so it has no unit, and its figures are rounded to the
nearest. People read the caption, which has the unit, and figures that are safe to paste back.
"""

import re

from geospatw.frame._recipe import Recipe
from geospatw.geometry import _crs
from geospatw.geometry._units import plural, round_up

#: A figure in a builder's `detail`, such as ``distance=35.2``.
_FIGURE = re.compile(r"(?<=[= ])\d[\d.e+-]*")


def name(recipe: Recipe, detail: str) -> str:
    return _joined(recipe, _FIGURE.sub(lambda figure: f"{float(figure[0]):.6g}", detail))


def caption(recipe: Recipe, detail: str, crs: _crs.CRS) -> str:
    text = _joined(recipe, _FIGURE.sub(lambda figure: f"{round_up(float(figure[0])):.12g}", detail))
    unit = recipe.unit(crs) if recipe.has_unit else ""
    if recipe.is_default:
        return f"{text} by default"
    return f"{text} in {plural(unit)}" if unit else text


def _joined(recipe: Recipe, detail: str) -> str:
    return f"{recipe.text} with {detail}" if detail else recipe.text
