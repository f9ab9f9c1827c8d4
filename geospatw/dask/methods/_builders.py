"""The builders of the Dask accessor."""

from typing import Any

from geospatw.accessor._accessor import SpatialWeightsAccessor
from geospatw.dask import _attached
from geospatw.dask._base import DaskBase, mirrored
from geospatw.dask._columns import is_name
from geospatw.dask.tasks._internals import Frame
from geospatw.errors import InputError
from geospatw.frame import _calls
from geospatw.frame.recipes._specs import SPECS


class DaskBuilders(DaskBase):
    """The builders that work on a Dask frame."""

    def _build(self, builder: str, arguments: dict[str, Any]) -> Frame:
        """Check a builder's arguments, and return the frame with its weights."""
        by, coords = arguments["by"], arguments.get("coords")
        groups = by if isinstance(by, list) else [by]
        axes = coords if isinstance(coords, list | tuple) else [coords]
        if not all(is_name(self._frame, column) for column in (*groups, *axes)):
            raise InputError(
                "On a Dask frame, by= and coords= take only the names of columns. Assign the "
                "values to the frame first."
            )
        _attached.declare_crs(self._frame)
        method = getattr(SpatialWeightsAccessor, builder)
        return self._attach(_calls.recipe_of(method, self._frame._meta, arguments))

    @mirrored(SPECS["queen"].on_dask)
    def queen(self, **arguments: Any) -> Frame:
        """Link polygons, or lines, that have a point in common.

        Returns
        -------
        dask_geopandas.GeoDataFrame
            The same data, carrying the weights.

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.grid(4, 2), npartitions=2)
        >>> cells.sw.queen().sw.lag("value", rowstd=False).compute().tolist()
        [6.0, 5.0, 13.0, 12.0, 23.0, 22.0, 16.0, 15.0]
        """
        return self._build("queen", arguments)

    @mirrored(SPECS["rook"].on_dask)
    def rook(self, **arguments: Any) -> Frame:
        """Link polygons that share a line or overlap.

        Returns
        -------
        dask_geopandas.GeoDataFrame
            The same data, carrying the weights.

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.line([1, 2, 4, 8]), 2)
        >>> cells.sw.rook(order=2).sw.lag("value").compute().tolist()
        [4.0, 8.0, 1.0, 2.0]
        """
        return self._build("rook", arguments)

    @mirrored(SPECS["knn"].on_dask)
    def knn(self, **arguments: Any) -> Frame:
        """Link each row with its k nearest others, in whichever partition they are.

        Returns
        -------
        dask_geopandas.GeoDataFrame
            The same data, carrying the weights.

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.line([1, 2, 4, 8]), 2)
        >>> cells.sw.knn(1).sw.lag("value").compute().tolist()
        [2.0, 1.0, 2.0, 4.0]
        """
        return self._build("knn", arguments)

    @mirrored(SPECS["band"].on_dask)
    def band(self, **arguments: Any) -> Frame:
        """Link all rows within a distance of each other. ``min_distance`` needs a ``distance``.

        Returns
        -------
        dask_geopandas.GeoDataFrame
            The same data, carrying the weights.

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.line([1, 2, 4, 8]), 2)
        >>> cells.sw.band(2).sw.lag("value", rowstd=False).compute().tolist()
        [6.0, 13.0, 11.0, 6.0]
        """
        return self._build("band", arguments)

    @mirrored(SPECS["inverse_distance"].on_dask)
    def inverse_distance(self, **arguments: Any) -> Frame:
        """Weigh neighbours by (d / unit) ** -power, so that the nearer count for more.

        Returns
        -------
        dask_geopandas.GeoDataFrame
            The same data, carrying the weights.

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.line([1, 2, 4, 8]), 2)
        >>> cells.sw.inverse_distance(k=2).sw.lag("value").compute().tolist()
        [4.0, 5.0, 10.0, 5.0]
        """
        return self._build("inverse_distance", arguments)

    @mirrored(SPECS["kernel"].on_dask)
    def kernel(self, **arguments: Any) -> Frame:
        """Weigh each row and its neighbours by a kernel of distance over bandwidth.

        Returns
        -------
        dask_geopandas.GeoDataFrame
            The same data, carrying the weights.

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.line([1, 2, 4, 8]), 2)
        >>> cells.sw.kernel("triangular", bandwidth=2).sw.lag("value").compute().tolist()
        [2.0, 4.5, 9.0, 10.0]
        """
        return self._build("kernel", arguments)
