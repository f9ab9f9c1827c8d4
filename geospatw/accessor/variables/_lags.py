"""The spatial lag: a new variable from the neighbours' values."""

from typing import Any

import geopandas as gpd
import pandas as pd

from geospatw._support import _checks
from geospatw._support._messages import warn_statistic
from geospatw._support._typing import Column, NanPolicy, WeightsLike
from geospatw.accessor._base import Base
from geospatw.errors import InputError
from geospatw.frame import _columns
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._columns import Variable
from geospatw.frame._places import Neighbors, Places, check_no_diagonal
from geospatw.stats import _lag


class Lags(Base):
    """The spatial lag."""

    def lag(
        self,
        column: Column,
        *,
        rowstd: bool | None = None,
        diag: bool | None = None,
        lag: int = 1,
        nan_policy: NanPolicy = "omit",
        by: Column = None,
        at: Places = None,
        weights: WeightsLike = None,
    ) -> pd.Series | pd.DataFrame:
        """The average or sum of each row's neighbours. An island's average is NaN, its sum 0.

        The sum is Σ w x over the neighbours, and the average is Σ w x / Σ w.

        Parameters
        ----------
        column : column, or list of columns
            A name, a Series (aligned by label) or an array.
        rowstd : bool, optional
            Average rather than sum. The default is True, but for inverse distance, Pareto and
            kernel weights.
        diag : bool, optional
            Include the row itself. The default is False, but for kernel weights.
        lag : int
            The distance class if classes are attached, else the number of steps.
        nan_policy : {"omit", "propagate", "raise"}
            Leave missing values out of each window, make its result missing, or refuse them.
        by : column, or list of columns, optional
            Treat each group, such as each year of a panel, as a frame of its own. A row in no group
            gets NaN. Weights that were built with the same ``by`` do not need it.
        at : GeoDataFrame or GeoSeries, optional
            Give the result at these places, on their index. Each gets neighbours among this frame's
            rows by the attached `knn`, `band`, `inverse_distance`, `kernel`, `queen`, `rook` or
            `blocks`, and has no value of its own. The places may be in another CRS. They need the
            columns that the weights name, as in ``by=`` and ``coords=``.
        weights : optional
            Weights to use in place of the frame's: anything that `attach` takes.

        Returns
        -------
        Series, or DataFrame for a list

        Notes
        -----
        Row i has k neighbours with a value. Let B = Σ w_ij x_j and S = Σ w_ij over those, and let K
        be the weight that a kernel gives the row itself. The lag is (Anselin 2018)::

            rowstd  diag   binary and valued           inverse distance  kernel
            False   False  B                           B                 B
            True    False  B / S                       B / S             B / S
            False   True   B + x_i                     B + x_i           B + K x_i
            True    True   (k B / S + x_i) / (k + 1)   B / S + x_i       (B + K x_i) / (S + K)

        B / S + x_i is GeoDa's rule. It is no average, and a warning says so. Neighbours that all
        weigh 0 have no average. With ``diag``, an island's window is the row itself.

        With ``at``, each place gets its neighbours by these rules:

        - `queen` gives the rows that it touches or overlaps, so a point gets the polygon that it
          lies in. `rook` needs polygons. Higher orders go on from row to row, and
          ``connect_islands`` has no effect.
        - Triangulations, Pareto weights, distance classes, symmetric or mutual `knn`, your own
          ``distances`` and fixed links say nothing of a new place, and give an error.
        - It is an error if only one of the two layers has a CRS. Distances run between centroids.
        - A default distance, k or bandwidth comes from the rows alone, so no place's result depends
          on the other places. An adaptive bandwidth is the distance to the place's own k-th
          neighbour. With ``bandwidth="max"``, neighbours beyond the bandwidth weigh 0.
        - A row at the very spot of a place is a neighbour. Under inverse distance, the average is
          then that row's value, or the mean of several. The sum is an error unless the weights have
          a ``floor``.
        - A place that is one of the rows finds itself, with a warning. It is known by its label,
          shape and columns, so the warning misses a copy with new labels.
        - A place without neighbours has a sum and a count of 0. Its average is NaN, with a warning,
          as is that of a place whose neighbours all weigh 0. A place without geometry, or in a
          group that the rows lack, always gives a warning.
        - The links of all places count against the option ``max_links``. If they are too many, pass
          the places in parts.

        Examples
        --------
        >>> cells = geospatw.samples.line([1, 2, None, 8])
        >>> cells.sw.lag("value").tolist()
        [2.0, 1.0, 5.0, nan]
        >>> cells.sw.lag("value", rowstd=False, diag=True).tolist()
        [3.0, 3.0, 10.0, 8.0]

        Interpolate between the centres of the first two cells:

        >>> import geopandas
        >>> places = geopandas.GeoSeries.from_xy([0.5, 0.75, 1.0], [0.5, 0.5, 0.5])
        >>> cells.sw.inverse_distance(k=2).sw.lag("value", rowstd=True, at=places).tolist()
        [1.0, 1.25, 1.5]
        """
        rowstd, diag = _checks.optional_flag("rowstd", rowstd), _checks.optional_flag("diag", diag)
        check_no_diagonal(at, diag)
        found, is_list = _numbers(self._frame, column)
        _checks.choice("nan_policy", nan_policy, NanPolicy)
        _columns.check_missing(self._frame, found, nan_policy)
        names, propagate = [variable.name for variable in found], nan_policy == "propagate"

        def lags(attached: AttachedWeights, frame: gpd.GeoDataFrame, rows: Any) -> Any:
            neighbors = Neighbors.find(attached, frame, at, lag)
            graph, columns = neighbors.graph, [variable.values[rows] for variable in found]
            is_average, has_own = _lag.defaults(graph, rowstd, diag if at is None else False)
            neighbors.check_places(needs_neighbors=is_average, weighted=True)
            if graph.kind == "inverse_distance" and is_average and has_own:
                warn_statistic(
                    "no_average",
                    "On inverse distance weights, rowstd=True with diag=True adds the row's own "
                    "value to its neighbours' average, as GeoDa does. The result is no average: "
                    "for one, use kernel() weights or diag=False.",
                )
            values = _lag.lags(graph, columns, rowstd=is_average, diag=has_own, propagate=propagate)
            origin = attached.provenance(lag)
            return _columns.labelled(neighbors.frame, names, values, is_list, origin, "spatial lag")

        return self._per_row(lags, by, weights, at)


def _numbers(frame: gpd.GeoDataFrame, column: Column) -> tuple[list[Variable], bool]:
    """Read the columns as numbers. For text or categories, the error points to `aggregate`."""
    try:
        return _columns.variables(frame, column)
    except InputError as error:
        refusal = error
    if any(values.dtype.kind in "OU" for values in _columns.several(frame, column)[0]):
        raise InputError(
            f'{refusal} To lag categories, use aggregate(column, "shares") for the share of each '
            'among the neighbours, or aggregate(column, "mode") for the most frequent.'
        )
    raise refusal
