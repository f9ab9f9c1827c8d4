"""The accessor, composed of one class for each topic."""

import sys
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np

from geospatw._support import _checks, _hints
from geospatw.accessor._display import Display
from geospatw.accessor.autocorrelation._correlograms import Correlograms
from geospatw.accessor.autocorrelation._emerging import EmergingHotSpots
from geospatw.accessor.autocorrelation._global_tests import GlobalTests
from geospatw.accessor.autocorrelation._join_counts import JoinCounts
from geospatw.accessor.autocorrelation._local_tests import LocalTests
from geospatw.accessor.autocorrelation._residual_tests import ResidualTests
from geospatw.accessor.autocorrelation._variograms import Variograms
from geospatw.accessor.builders._contiguity import ContiguityBuilders
from geospatw.accessor.builders._distance import DistanceBuilders
from geospatw.accessor.builders._exchange import Exchange
from geospatw.accessor.plots._explore import Explore
from geospatw.accessor.plots._namespace import Plots
from geospatw.accessor.variables._lags import Lags
from geospatw.accessor.variables._rates import Rates
from geospatw.accessor.variables._summaries import Summaries
from geospatw.frame import _choice, _parquet, _slot, _statements
from geospatw.frame._building import BUILDERS
from geospatw.frame._recipe import Recipe
from geospatw.weights._weights import Weights


class SpatialWeightsAccessor(
    ContiguityBuilders,
    DistanceBuilders,
    Exchange,
    Explore,
    Lags,
    Summaries,
    Rates,
    GlobalTests,
    JoinCounts,
    ResidualTests,
    Variograms,
    Correlograms,
    LocalTests,
    EmergingHotSpots,
    Display,
):
    """Spatial weights on a GeoDataFrame, reached as ``gdf.sw``.

    A builder such as `knn` or `queen` returns the frame with weights attached. Every other call
    then gives the result of building those weights afresh on the frame as it is now, however it
    was sorted or filtered since.

    Editors and type checkers cannot see an accessor. ``geospatw.SpatialWeightsAccessor(gdf)`` is
    the same as ``gdf.sw``, and gives them completion and types.

    Examples
    --------
    >>> cells = geospatw.samples.line([1, 2, 4]).sw.queen()
    >>> cells.sort_values("value", ascending=False).sw.lag("value").to_dict()
    {2: 2.0, 1: 2.5, 0: 2.0}
    """

    def __init__(self, frame: gpd.GeoDataFrame) -> None:
        super().__init__(frame)
        _parquet.adopt(frame, _checked_arguments)

    if not TYPE_CHECKING:  # or else a type checker would let any name pass

        def __getattr__(self, name: str) -> Any:
            if hasattr(type(self), name):  # a property has raised an error, so raise that again
                return object.__getattribute__(self, name)
            parts = {"weights": dir(Weights), "plot": dir(Plots)}
            raise AttributeError(_hints.no_attribute(".sw", name, dir(type(self)), **parts))

        def __setattr__(self, name: str, value: Any) -> None:
            if name == "transform":
                raise AttributeError(".sw has no transform to set. Pass rowstd= to each call.")
            super().__setattr__(name, value)

    @property
    def weights(self) -> Weights:
        """The weights that apply to this frame. For distance classes, they are class 1.

        Examples
        --------
        >>> geospatw.samples.grid().sw.rook().sw.weights
        <Weights rook(): binary, 9 rows, 24 links, 0 islands>
        """
        caller, frame = sys._getframe(1), self._frame_for_display
        attached = _choice.fitted(frame)
        # hasattr(), completion, print() and a cell's output only look, which changes nothing.
        if _statements.is_written_out(caller):
            _choice.warn_of_choice(frame)
            if _statements.use_of_value(caller) in ("named", "kept"):
                _slot.mark_used(frame)
        return attached.weights()


class _RecipeMaker(ContiguityBuilders, DistanceBuilders):
    """The builders, made to check their arguments and return a recipe without building it."""

    def _attach(self, result: gpd.GeoDataFrame, weights: Any) -> Any:
        return weights


def _checked_arguments(recipe: Recipe) -> dict[str, Any]:
    """Return the arguments of a recipe from a file, after its builder has checked them."""
    if _checks.choice("Their builder", recipe.builder, BUILDERS) in ("fixed", "blocks"):
        return {}
    builder = getattr(_RecipeMaker(gpd.GeoDataFrame(geometry=[])), recipe.builder)
    metric = {"metric": recipe.metric} if recipe.metric else {}
    time: dict[str, Any] = {"time": np.zeros(0)} if "window" in recipe.arguments else {}
    return builder(**recipe.arguments, **metric, **time).arguments
