"""The text and HTML display of ``gdf.sw``, and its ``plot`` property."""

import warnings

import geopandas as gpd

from geospatw._support._cards import Card
from geospatw._support._messages import counted
from geospatw.accessor._base import Base
from geospatw.accessor.plots._namespace import Plots
from geospatw.builders._pairwise import DistanceClasses, Pareto
from geospatw.frame import _choice, _slot
from geospatw.frame._attached import AttachedWeights
from geospatw.geometry._space import Space
from geospatw.geometry._units import plural

_NO_WEIGHTS = "No weights apply"


class Display(Base):
    """The accessor's text and HTML display, and its ``plot`` property."""

    @property
    def plot(self) -> Plots:
        """Pictures: call it for the links on the map, or choose one such as ``.plot.moran``.

        Examples
        --------
        >>> geospatw.samples.grid().sw.rook().sw.plot().get_title()
        'Links between neighbours\\nrook contiguity'
        """
        return Plots(self)

    def __repr__(self) -> str:
        return self._headline()[0]

    def _repr_html_(self) -> str:
        headline, attached = self._headline()
        if isinstance(attached, Exception):
            return Card(_NO_WEIGHTS, {"Why": str(attached)}).html()
        return Card(headline, _facts(attached, self._frame_for_display)).html()

    def _headline(self) -> tuple[str, AttachedWeights | Exception]:
        """Return a pair: a line that says which weights apply and why, and those weights.

        If none apply, the second item is the exception. This method never raises, since debuggers
        and shells call it.
        """
        frame = self._frame_for_display
        try:
            try:
                attached = _choice.fitted(frame)
            except Warning:
                # The user has turned warnings into errors. Build silently on a copy, so that
                # nothing is cached and the next real call still raises.
                with warnings.catch_warnings(action="ignore"):
                    attached = _choice.fitted(frame.copy(deep=False))
        except Exception as error:
            return f"{_NO_WEIGHTS}. {error}", error
        reason = _choice.reason(_slot.read(frame))
        return f"Spatial weights {attached.provenance()}: {reason}", attached


def _facts(attached: AttachedWeights, frame: gpd.GeoDataFrame) -> dict[str, str]:
    """Return the facts to display, without making a matrix for a rule on pairs."""
    built = attached.built
    if isinstance(built, DistanceClasses):
        first, last = built.lags[[0, -1]]
        reach = f"{built.lower[0]:,.6g} to {built.upper[-1]:,.6g}"
        return {
            "Rows": f"{built.space.n:,}",
            "Classes": f"{len(built.lags):,}, lags {first} to {last}",
            "Distances": f"{reach} ({_unit_and_metric(built.space)})",
        }
    if isinstance(built, Pareto):
        sizes = built.space.group_sizes
        return {
            "Rows": f"{built.space.n:,}",
            "Links": f"all {counted(int(sizes @ (sizes - 1)) // 2, 'pair')}",
            "Distances": _unit_and_metric(built.space),
        }
    return attached.weights(frame)._facts()


def _unit_and_metric(space: Space) -> str:
    return ", ".join(filter(None, [plural(space.unit), space.metric.replace("_", " ")]))
