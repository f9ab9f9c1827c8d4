"""The accessor, composed of one mixin class for each topic."""

import sys
from typing import TYPE_CHECKING, Any

import geopandas as gpd

from geospatw._support import _hints
from geospatw.accessor._display import Display
from geospatw.accessor._sensitivity import Sensitivity
from geospatw.accessor.autocorrelation._correlations import Correlations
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
from geospatw.accessor.variables._chains import Chains
from geospatw.accessor.variables._lags import Lags
from geospatw.accessor.variables._rates import Rates
from geospatw.accessor.variables._risks import Risks
from geospatw.accessor.variables._summaries import Summaries
from geospatw.frame import _choice, _parquet, _slot, _statements
from geospatw.weights._weights import Weights


class SpatialWeightsAccessor(
    ContiguityBuilders,
    DistanceBuilders,
    Exchange,
    Explore,
    Lags,
    Summaries,
    Rates,
    Risks,
    Chains,
    GlobalTests,
    Correlations,
    JoinCounts,
    ResidualTests,
    Variograms,
    Correlograms,
    LocalTests,
    EmergingHotSpots,
    Sensitivity,
    Display,
):
    """Spatial weights on a GeoDataFrame, reached as ``gdf.sw``.

    A builder such as `knn` or `queen` returns the frame with weights attached. Every other call
    then gives the result of building those weights afresh on the frame as it is now, however it
    was sorted or filtered since.

    Editors and type checkers cannot see an accessor. ``geospatw.SpatialWeightsAccessor(gdf)`` is
    the same as ``gdf.sw``, and gives them completion and types.

    Notes
    -----
    A rebuild warns only of what is new. It names an island once, and repeats another warning only
    if the frame has gained rows. If ``to_crs`` leaves a row with no place in the CRS that the
    weights were built in, they are built again, with a warning. A result can differ from that of a
    fresh build in these cases:

    - Rows at one location may tie for the last of k places. A sort keeps the choice among them,
      while a fresh build may make another. The builder warns, and ``ties="all"`` avoids it. A
      spanning tree also chooses among such rows by their order.
    - If every geometry is renewed but no vertex moves by more than 0.1 µm, that is taken for the
      rounding of ``to_crs``. For fixed links, the margin is 1 cm.
    - A frame that is reprojected and then stored has lost its original coordinates. Round ones are
      recovered, and others come back within rounding, which can break a T-junction or a tie. A trip
      to another datum and back moves them by about a millimetre, which warns unless a filter has
      changed the frame's bounds. Call `freeze` first.
    - ``set_crs`` and then ``to_crs``, with no call between, look like ``to_crs`` alone. Correct the
      CRS before you build.
    - ``pvalue_sim`` of a global test depends on the order of the rows, as it does on the seed.
      Local p-values do not.

    All builders measure by the same rules:

    - A distance within a relative 1e-9 of a bound, or of another distance, counts as equal to it.
      So ``band(0.1)`` finds all four neighbours on a lattice of step 0.1.
    - The Earth is a sphere of radius 6,371,000 m, and the CRS of another body gets that body's mean
      radius. Longitudes may run from −180° to 180°, or from 0° to 360°.
    - A shape may be cut at 180° or step over it. An edge takes the short way round, so one that is
      longer than 180° needs more vertices. Edges from rim to rim, as at the foot of Antarctica, are
      read as they are drawn. A ring around the globe encloses the nearer pole.
    - A centroid lies in the plane of longitude and latitude, with the shape's parts put side by
      side. For a shape that spans more than 180°, it is found on an equal-area map of the pole.

    They warn once of each of these inputs:

    - A distance was given, and the projection's scale is off by over 10% at the edge or the middle
      of the data.
    - The coordinates could be degrees, and the distance exceeds the map's diagonal. It must also be
      100 or more, or ten times that diagonal.
    - On longitude and latitude, a distance of 10 or less leaves islands, or leaves the classes all
      but empty. It was probably meant as degrees.
    - Z spans over half as much as x or y, or is all that tells many rows apart. Distances ignore Z
      unless it is among the ``coords``. ``force_2d()`` drops it.
    - Over a tenth of the rows repeat the place of another in their ``by`` group. Where they truly
      share a place, as flats do, filter ``geospatw.errors.GeometryWarning``.

    Examples
    --------
    >>> cells = geospatw.samples.line([1, 2, 4]).sw.queen()
    >>> cells.sort_values("value", ascending=False).sw.lag("value").to_dict()
    {2: 2.0, 1: 2.5, 0: 2.0}
    """

    def __init__(self, frame: gpd.GeoDataFrame) -> None:
        super().__init__(frame)
        _parquet.adopt(frame)

    if not TYPE_CHECKING:  # hidden, or type checkers would accept any attribute

        def __getattr__(self, name: str) -> Any:
            if hasattr(type(self), name):  # a property raised AttributeError, so re-raise it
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
        # hasattr(), completion, print() and a cell's output must not change the frame's state.
        if _statements.is_written_out(caller):
            _choice.warn_of_choice(frame)
            if _statements.use_of_value(caller) in ("named", "kept"):
                _slot.mark_used(frame)
        return attached.weights(frame)
