"""Builders that link each point with its nearest or adjacent points, at any distance."""

from collections.abc import Sequence
from typing import Any, Literal

import geopandas as gpd

from geospatw._support._docstrings import parameters_from
from geospatw._support._typing import Column, Metric, Surface, Ties
from geospatw.accessor._base import Base


class GraphBuilders(Base):
    """The k-nearest-neighbour builder and the proximity graphs."""

    def knn(
        self,
        k: int,
        *,
        symmetric: bool | Literal["mutual"] = False,
        ties: Ties = "break",
        max_distance: float | None = None,
        time: Column = None,
        window: Any = None,
        by: Column = None,
        coords: Sequence[Column] | None = None,
        metric: Metric | None = None,
        distances: Any = None,
        id: Column = None,
    ) -> gpd.GeoDataFrame:
        """Link each row with its k nearest others.

        Every row gets the same number of neighbours, however uneven the density, and each weighs
        1. A link need not run both ways. Shapes are measured from their centroids.

        Parameters
        ----------
        k : int
            From 1 to one less than the number of rows.
        symmetric : bool or "mutual"
            True also links each row with those that chose it. "mutual" keeps only the pairs that
            choose each other, which can leave islands.
        ties : {"break", "all"}
            Settle a tie for the last place by coordinates, or keep all tied rows.
        max_distance : float, optional
            Drop the links that are longer. It is in metres on longitude and latitude, and else in
            the unit of the CRS.
        time : column, optional
            Numbers, dates or periods. Only the rows whose time lies in the ``window`` can then be
            neighbours. A row with fewer than k there takes those, and one without a time is an
            island. Of rows at one place, a tie goes to the nearest in time, and then the earlier.
        window : "past", (start, stop) or a span, optional
            Offsets from the row's own time, such as ``("-180D", "-1D")`` for dates, or ``(-3, -1)``
            for numbers and periods. Both ends count, and None leaves one open. A single span w
            means (−w, w), and "past" means strictly earlier. A day is 24 hours, unless all times
            are at local midnight.
        by : column, or list of columns, optional
            Link only rows with the same value, such as the year of a panel.
        coords : list of columns, optional
            Two or more numeric columns to use in place of the geometry.
        metric : {"euclidean", "manhattan", "chebyshev", "great_circle"}, optional
            By default, great-circle metres on longitude and latitude, else Euclidean in the unit of
            the CRS or of ``coords``.
        distances : matrix, DataFrame or dict, optional
            Your own distances, such as travel times: a matrix in row order, or a table of origin,
            destination and distance. They need not be symmetric. A pair that is left out, NaN or
            infinite is unreachable, while 0 is a distance.
        id : column, optional
            The ids that ``distances`` uses; by default the index labels.

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Notes
        -----
        A tie for the last place goes to the lowest x, and then to the lowest y. Only among rows at
        the very same place does their order decide, and a warning says so. ``max_distance`` applies
        before ``symmetric``. With ``by``, defaults are worked out once for all groups, and a group
        of k rows or fewer is linked fully, with a warning. For ``metric="great_circle"``, the
        ``coords`` are longitude and then latitude.

        With ``time``, a few islands at the start or the end of the data get no warning. Times with
        a zone are compared as instants. ``symmetric`` needs a window that is the same on both
        sides.

        With ``distances``, row i holds the distances from i, and the diagonal is ignored. The frame
        keeps a copy, so after a filter the nearest remaining rows are taken. A row that reaches
        fewer than k others keeps those, with a warning. Ties go by the rows' coordinates and then
        their ids. A table may cover more places than the frame, with a warning, if it covers all of
        the frame's. ``coords`` and ``metric`` do not apply. Ids may repeat only across the groups
        of ``by``, so a table of places cannot link across ``time``. Variograms and the ``distance``
        of a correlogram still measure on the geometry.

        Examples
        --------
        >>> cells = geospatw.samples.grid()
        >>> cells.sw.knn(2).sw.weights.neighbors(4).index.tolist()
        [1, 3]
        >>> cells.sw.knn(2, ties="all").sw.weights.neighbors(4).index.tolist()
        [1, 3, 5, 7]
        >>> minutes = [[0, 9, 4], [2, 0, 3], [8, 5, 0]]
        >>> geospatw.samples.line([1, 2, 4]).sw.knn(1, distances=minutes).sw.lag("value").tolist()
        [4.0, 1.0, 2.0]
        >>> sales = geospatw.samples.line([10, 20, 40]).assign(day=[1, 3, 2])
        >>> sales.sw.knn(2, time="day", window="past").sw.lag("value").tolist()
        [nan, 25.0, 10.0]
        """
        return self._build("knn", locals())

    @parameters_from(knn)
    def delaunay(
        self,
        *,
        by: Column = None,
        coords: Sequence[Column] | None = None,
        metric: Surface | None = None,
    ) -> gpd.GeoDataFrame:
        """Link natural neighbours: the points whose Voronoi cells share an edge.

        It needs no k and no distance, and gives about six neighbours, on all sides of a point.
        Shapes are measured from their centroids. Where four points lie on a circle, as on a
        lattice, neither diagonal is a link. Coincident rows are neighbours of each other, and
        share those of their location.

        Parameters
        ----------
        by, coords
        metric : {"euclidean", "great_circle"}, optional
            Work on the plane or on the sphere. The default follows the CRS.

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Notes
        -----
        With three ``coords``, ties are left as Qhull breaks them.

        Examples
        --------
        >>> geospatw.samples.grid().sw.delaunay().sw.weights.neighbors(4).index.tolist()
        [1, 3, 5, 7]
        """
        return self._build("delaunay", locals())

    @parameters_from(delaunay)
    def gabriel(
        self,
        *,
        by: Column = None,
        coords: Sequence[Column] | None = None,
        metric: Surface | None = None,
    ) -> gpd.GeoDataFrame:
        """Link two points if no other lies in the circle that has them as its diameter.

        This is the Delaunay triangulation without its long links past a nearer point, and gives
        about four neighbours. Rows i and j are linked unless some k has d_ik² + d_jk² ≤ d_ij²
        (Gabriel and Sokal 1969). A point on the circle blocks, so a lattice gives rook neighbours.
        Shapes are measured from their centroids. Coincident rows are neighbours of each other,
        and share those of their location.

        Parameters
        ----------
        by, coords, metric

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Examples
        --------
        >>> sales = geospatw.samples.sales().sw.gabriel()
        >>> float(sales.sw.weights.cardinalities.mean())
        3.72
        """
        return self._build("gabriel", locals())

    @parameters_from(delaunay)
    def relative_neighbors(
        self,
        *,
        by: Column = None,
        coords: Sequence[Column] | None = None,
        metric: Surface | None = None,
    ) -> gpd.GeoDataFrame:
        """Link two points if no other is nearer to both than they are to each other.

        This is sparser than the Gabriel graph, with two or three neighbours, and still connected.
        Rows i and j are linked unless some k has max(d_ik, d_jk) < d_ij (Toussaint 1980), so a tie
        does not block. Shapes are measured from their centroids. Coincident rows are neighbours
        of each other, and share those of their location.

        Parameters
        ----------
        by, coords, metric

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Examples
        --------
        >>> sales = geospatw.samples.sales().sw.relative_neighbors()
        >>> float(sales.sw.weights.cardinalities.mean())
        2.41
        """
        return self._build("relative_neighbors", locals())

    @parameters_from(delaunay)
    def spanning_tree(
        self,
        *,
        by: Column = None,
        coords: Sequence[Column] | None = None,
        metric: Surface | None = None,
    ) -> gpd.GeoDataFrame:
        """Join all points by the links of least total length: the minimum spanning tree.

        It has n − 1 pairs, the fewest that connect n rows. Pairs join it shortest first, unless
        they close a loop, and equal lengths go by coordinates. Shapes are measured from their
        centroids. Coincident rows hang from the first of them.

        Parameters
        ----------
        by, coords, metric

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Examples
        --------
        >>> geospatw.samples.sales(200).sw.spanning_tree().sw.weights
        <Weights spanning_tree(): binary, 200 rows, 398 links, 0 islands>
        """
        return self._build("spanning_tree", locals())
