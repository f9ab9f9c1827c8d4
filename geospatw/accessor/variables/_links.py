"""The links as a table with their distances, and as lines."""

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geospatw._support import _checks
from geospatw._support._docstrings import parameters_from
from geospatw._support._typing import Floats, Geometries, WeightsLike
from geospatw.accessor._base import Base
from geospatw.accessor.variables._lags import Lags
from geospatw.frame._attached import AttachedWeights
from geospatw.frame.recipes import _sources
from geospatw.geometry import _crs, _lines
from geospatw.geometry._space import centres
from geospatw.weights import _sparse
from geospatw.weights._weights import Weights


class LinkTables(Base):
    """The table of links."""

    @parameters_from(Lags.lag)
    def links(
        self, lag: int = 1, *, geometry: bool = False, weights: WeightsLike = None
    ) -> pd.DataFrame | gpd.GeoDataFrame:
        """A table of who neighbours whom, with each link's weight and length.

        A pair that is linked both ways has two lines. The distance is measured as the weights
        measure it: by their ``metric`` and ``coords``, or in your own ``distances``, where a pair
        that they leave out has NaN. For any other weights, it runs between centroids, in
        great-circle metres on longitude and latitude and else in the unit of the CRS.

        Parameters
        ----------
        lag
        geometry : bool
            Add a straight line from centroid to centroid, in the frame's CRS. On longitude and
            latitude, a line that crosses 180° is cut in two there.
        weights

        Returns
        -------
        DataFrame, or GeoDataFrame with ``geometry=True``
            The labels ``focal`` and ``neighbor``, the raw ``weight`` and the ``distance``. A
            kernel's diagonal is left out. `attach` takes the table, and so does ``distances=``.

        Examples
        --------
        >>> cells = geospatw.samples.line([5, 6, 7]).sw.inverse_distance(k=2)
        >>> cells.sw.links().head(2)
           focal  neighbor  weight  distance
        0      0         1     1.0       1.0
        1      0         2     0.5       2.0
        >>> cells.sw.links(geometry=True).geometry[1].wkt
        'LINESTRING (0.5 0.5, 2.5 0.5)'
        """
        geometry = _checks.flag("geometry", geometry)
        attached, frame = self._weights_for(weights), self._frame
        graph, provenance = attached.graph(lag), attached.provenance(lag)
        table = Weights._of(graph, attached.measured.rows, provenance).to_frame()
        table["distance"] = _distances(attached, frame, graph.matrix)
        if geometry:
            lines = _as_lines(attached, frame, graph.matrix)
            table = gpd.GeoDataFrame(table, geometry=gpd.array.GeometryArray(lines, frame.crs))
        table.attrs = provenance.attrs | graph.notes
        return table


def _distances(attached: AttachedWeights, frame: gpd.GeoDataFrame, links: csr_array) -> Floats:
    source = attached.recipe.sources.get("distances")
    if source is None:
        return attached.space(frame).along(_sparse.link_rows(links), links.indices)
    given = source.get(frame).matrix
    distances = np.full(links.nnz, np.nan)
    distances[_sparse.shared_links(links, given)] = given.data[_sparse.shared_links(given, links)]
    return distances


def _as_lines(attached: AttachedWeights, frame: gpd.GeoDataFrame, links: csr_array) -> Geometries:
    shapes, crs = _sources.shapes_of(frame)
    metric = attached.recipe.metric if attached.recipe.uses_geometry else None
    is_lonlat = _crs.is_geographic(crs) or _crs.is_geographic(attached.measured.crs)
    on_globe = metric == "great_circle" or (metric is None and is_lonlat)
    xy = centres(shapes, frame.index, spherical=on_globe and _crs.is_geographic(crs))
    start, end = xy.take(_sparse.link_rows(links), axis=0), xy.take(links.indices, axis=0)
    return _lines.between(start, end, crs, on_globe=on_globe)
