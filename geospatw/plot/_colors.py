"""The colours that a caller asks for, in place of a picture's own."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.colors import Colormap, is_color_like, to_hex

from geospatw._support._messages import show, suggest
from geospatw.errors import InputError

#: A colour map with at most this many colours is qualitative, such as "tab10".
_MAX_QUALITATIVE = 20


class Colors(NamedTuple):
    """The ``color`` and ``cmap`` arguments of a plot."""

    #: One colour, a list of colours, or a dict from legend names to colours.
    color: Any = None
    cmap: Any = None

    def of(self, main: Mapping[str, str], others: Mapping[str, str]) -> dict[str, str]:
        """Return the default colours ``main`` and ``others``, overridden by the user's choices.

        Both map legend names to colours. Only a dict in ``color`` can override ``others``.
        """
        colors = {**main, **others}
        for name, color in self._given(list(main)).items():
            if str(name) not in colors:
                raise InputError(
                    f"Nothing is named {show(name)} in this picture. {suggest(name, colors)}"
                )
            if not is_color_like(color):
                raise InputError(f'{show(color)} is no colour. Use one like "red" or "#d7191c".')
            colors[str(name)] = to_hex(color, keep_alpha=True)
        return colors

    def _given(self, names: list[str]) -> Mapping[str, Any]:
        """Return the user's colours by legend name. A colour, list or cmap applies to ``names``."""
        by_name = self.color if isinstance(self.color, Mapping) else {}
        if self.color is None or self.color is by_name:
            return by_name if self.cmap is None else {**_sampled(self.cmap, names), **by_name}
        if self.cmap is not None:
            raise InputError("color and cmap both set the colours. Pass one of them.")
        if is_color_like(self.color) or isinstance(self.color, str) or not np.iterable(self.color):
            return dict.fromkeys(names, self.color)
        colors = list(self.color)
        if len(colors) < len(names):
            raise InputError(f"color needs {len(names)} colours, for: {', '.join(names)}.")
        return dict(zip(names, colors, strict=False))


def _sampled(cmap: Any, names: list[str]) -> dict[str, Any]:
    """Return a colour from a matplotlib colour map for each name."""
    if not isinstance(cmap, Colormap):
        if not isinstance(cmap, str) or cmap not in mpl.colormaps:
            raise InputError(
                f"{show(cmap)} is no colour map of matplotlib. {suggest(cmap, mpl.colormaps)} "
                "A list of colours goes to color=."
            )
        cmap = mpl.colormaps[cmap]
    steps = np.arange(len(names))
    is_distinct = len(names) <= cmap.N <= _MAX_QUALITATIVE
    # Sample bin centres, since the ends of many colour maps are white or black.
    colors = cmap(steps if is_distinct else (steps + 0.5) / len(names))
    return dict(zip(names, map(tuple, colors), strict=True))
