"""The accessor, composed of one class for each topic."""

import sys

from geospatw.accessor._display import Display
from geospatw.accessor.autocorrelation._correlograms import Correlograms
from geospatw.accessor.autocorrelation._global_tests import GlobalTests
from geospatw.accessor.autocorrelation._join_counts import JoinCounts
from geospatw.accessor.autocorrelation._local_tests import LocalTests
from geospatw.accessor.autocorrelation._residual_tests import ResidualTests
from geospatw.accessor.autocorrelation._variograms import Variograms
from geospatw.accessor.builders._contiguity import ContiguityBuilders
from geospatw.accessor.builders._distance import DistanceBuilders
from geospatw.accessor.builders._exchange import Exchange
from geospatw.accessor.plots._explore import Explore
from geospatw.accessor.variables._lags import Lags
from geospatw.accessor.variables._rates import Rates
from geospatw.accessor.variables._summaries import Summaries
from geospatw.frame import _choice, _slot, _statements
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

    @property
    def weights(self) -> Weights:
        """The weights that apply to this frame. For distance classes, they are class 1.

        Examples
        --------
        >>> geospatw.samples.grid().sw.rook().sw.weights
        <Weights rook(): binary, 9 rows, 24 links, 0 islands>
        """
        caller, frame = sys._getframe(1), self._frame_for_display
        # hasattr(), completion, print() and a cell's output only look, which changes nothing.
        if _statements.is_written_out(caller):
            _choice.warn_of_assignment(_slot.read(frame))
            if _statements.use_of_value(caller) == "kept":
                _slot.mark_used(frame)
        return _choice.fitted(frame).weights()
