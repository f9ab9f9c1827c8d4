"""Spatial features for scikit-learn. This module needs the extra ``sklearn``."""

from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd

from geospatw._support._arrays import divide, sum_of_others
from geospatw._support._messages import import_optional, only_new_warnings, warn_islands
from geospatw._support._typing import Floats
from geospatw.errors import InputError
from geospatw.frame import _columns
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._places import Neighbors
from geospatw.frame.recipes._building import build, first_graph
from geospatw.frame.recipes._recipe import Recipe
from geospatw.frame.recipes._sources import as_named_column
from geospatw.frame.recipes._specs import AVERAGING
from geospatw.stats._lag import lags
from geospatw.weights._graph import Graph
from geospatw.weights._provenance import Provenance

import_optional("sklearn", "geospatw.sklearn", "sklearn")

from sklearn.base import BaseEstimator, TransformerMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted  # noqa: E402

__all__ = ["SpatialLag"]

#: The keys of the warnings about coincident points, which are normal in data such as house sales.
_SUPPRESSED = ("ties", "repeated_points")


class SpatialLag(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """A transformer for spatial lags: the mean of y, and of other columns, over the neighbours.

    `fit_transform` leaves each training row out of its own average, and `transform` takes
    neighbours only from the training rows. So in a pipeline, no row's feature holds its own y or
    that of a test row. As with ``TargetEncoder``, use `fit_transform` on the training rows.
    ``fit(X, y).transform(X)`` would include each row's own y (target leakage), so it warns.

    X is a frame with a geometry column, or a GeoSeries. y is matched with it by position. The
    output has the columns ``lag_target`` and ``lag_<name>`` for each of ``columns``.

    Parameters
    ----------
    k : int or None
        The number of neighbours. None takes all within ``distance``.
    distance : float, optional
        Use only neighbours within this distance. It is in metres on longitude and latitude, and
        else in the unit of the training rows' CRS.
    weighting : {"uniform", "distance", "triangular", "epanechnikov", "quartic", "gaussian"}
        Weigh the neighbours equally, by inverse distance, or by a kernel. Under "distance", any
        neighbours at the row's own place share all the weight. A kernel's bandwidth is
        ``distance``, or else the distance to the row's k-th neighbour.
    columns : name or list of names, optional
        Numeric columns of the training rows to average too.
    target : bool
        Whether to average y.
    time : name, optional
        A column of X with numbers, dates or periods.
    window : "past", (start, stop) or a span, optional
        The times that a neighbour may have, as in ``gdf.sw.knn``.

    Notes
    -----
    Missing values are skipped. A row with no neighbour of nonzero weight gets the training mean,
    which in `fit_transform` leaves out the row itself. That mean is over all times, whatever the
    ``window``. Among rows at one place, their order settles a tie for the k-th neighbour. Places in
    another CRS are reprojected. Each `transform` builds a search tree, so pass many rows at once.

    Examples
    --------
    >>> from geospatw.sklearn import SpatialLag
    >>> cells = geospatw.samples.line([10, 20, 40, 80])
    >>> train, test = cells[:3], cells[3:]
    >>> lag = SpatialLag(k=2)
    >>> lag.fit_transform(train, train["value"]).tolist(), lag.transform(test).tolist()
    ([[30.0], [25.0], [15.0]], [[30.0]])
    """

    def __init__(
        self,
        k: int | None = 10,
        *,
        distance: float | None = None,
        weighting: str = "uniform",
        columns: Any = None,
        target: bool = True,
        time: Any = None,
        window: Any = None,
    ) -> None:
        self.k, self.distance, self.weighting = k, distance, weighting
        self.columns, self.target, self.time, self.window = columns, target, time, window

    def fit(self, X: Any, y: Any = None) -> Self:
        """Store the training rows X and their values y, and return the transformer."""
        frame = _as_frame(X).copy()
        self._weights(frame)  # checks the parameters
        names: Any = [] if self.columns is None else np.ravel(np.array(self.columns, dtype=object))
        columns = [_columns.named(frame, name) for name in names]
        if self.target and y is not None:
            y = np.asarray(y)[:, 0] if np.shape(y)[1:] == (1,) else np.asarray(y)
            columns.insert(0, _columns.series(frame, y).rename("target"))
        elif self.target or not columns:
            raise InputError("SpatialLag needs y, as in fit(X, y), or target=False with columns=.")
        self._frame, self._variables = frame, [_columns.numbers(each) for each in columns]
        self.feature_names_in_ = np.asarray(pd.DataFrame(X).columns, dtype=object)
        self.n_features_in_ = len(self.feature_names_in_)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Floats:
        """Fit, and return each training row's lags, with the row itself left out."""
        frame = self.fit(X, y)._frame
        weights, rows = self._weights(frame), np.arange(len(frame))
        # Suppress the island warning by marking every row as a known island. Islands get the mean.
        with only_new_warnings(set(_SUPPRESSED)):
            graph = first_graph(build(weights.recipe, frame, weights.measured, rows))
        if not graph.matrix.data.any():
            warn_islands(
                "no_neighbors",
                f"In {self}, no row has a neighbour of any weight, so all get the mean. Raise k, "
                "window or distance, which is in metres on longitude and latitude.",
            )
        return self._averages(graph, sum_of_others)

    def transform(self, X: Any) -> Floats:
        """Return each row's averages over its neighbours among the training rows."""
        check_is_fitted(self)
        weights = self._weights(self._frame)
        with only_new_warnings(set(_SUPPRESSED)):
            neighbors = Neighbors.find(weights, self._frame, _as_frame(X))
        if self.target:
            neighbors.warn_of_own_rows("For the training rows, use fit_transform().")
        return self._averages(neighbors.graph, np.sum)

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Return the names of the output's columns. ``input_features`` is ignored."""
        check_is_fitted(self)
        return np.array([f"lag_{each.name}" for each in self._variables], dtype=object)

    def _weights(self, frame: gpd.GeoDataFrame) -> AttachedWeights:
        """Check the parameters, and return the unbuilt weights of ``frame``."""
        arguments = AVERAGING.checked(self.get_params() | {"ties": "break"})
        sources: Any = {} if self.time is None else {"time": as_named_column(frame, self.time)}
        recipe = Recipe(AVERAGING, arguments, sources, Provenance("of SpatialLag"))
        return AttachedWeights.unbuilt(recipe, frame)

    def _averages(self, graph: Graph, total: Any) -> Floats:
        """Return the lags on ``graph`` as rows × features. NaN is replaced by the training mean.

        ``total`` sums a column for that mean: `numpy.sum`, or `sum_of_others` for leave-one-out
        means.
        """
        columns = [each.values for each in self._variables]
        found = lags(graph, columns, rowstd=True, diag=False, propagate=False)
        means = [divide(total(np.nan_to_num(x)), total(1.0 - np.isnan(x))) for x in columns]
        return np.where(np.isnan(found), np.reshape(means, (len(columns), -1)), found).T


def _as_frame(X: Any) -> gpd.GeoDataFrame:
    """Return X as a GeoDataFrame without weights, or raise an error if it has no geometry."""
    table = pd.DataFrame(X)
    shapes = [name for name, dtype in table.dtypes.items() if dtype == "geometry"]
    if not shapes:
        raise InputError(
            "SpatialLag needs a geometry column in X. Pass a GeoDataFrame, and keep that column in "
            'earlier steps, as in ColumnTransformer([("near", SpatialLag(), ["geometry"]), ...]).'
        )
    active = getattr(X, "active_geometry_name", None)
    return gpd.GeoDataFrame(table, geometry=active if active in shapes else shapes[0])
