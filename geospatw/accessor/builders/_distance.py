"""Builders that choose or weigh links by their length."""

from collections.abc import Sequence
from typing import Any, Literal

import geopandas as gpd

from geospatw._support._docstrings import parameters_from
from geospatw._support._typing import Column, Metric, Ties
from geospatw.accessor.builders._graphs import GraphBuilders


class DistanceBuilders(GraphBuilders):
    """The builders that choose or weigh links by their length."""

    @parameters_from(GraphBuilders.knn)
    def band(
        self,
        distance: float | None = None,
        *,
        min_distance: float = 0,
        inclusive: bool = True,
        time: Column = None,
        window: Any = None,
        by: Column = None,
        coords: Sequence[Column] | None = None,
        metric: Metric | None = None,
        distances: Any = None,
        id: Column = None,
    ) -> gpd.GeoDataFrame:
        """Link all rows that lie within a distance of each other.

        A pair weighs 1 if min_distance ≤ d ≤ distance, so links run both ways and mean the same
        everywhere, while rows in dense parts get many.

        Distances are in metres on longitude and latitude, and else in the unit of the CRS. Shapes
        are measured from their centroids.

        Parameters
        ----------
        distance : float, optional
            By default, the smallest that leaves no island. Infinity links all pairs.
        min_distance : float
            Leave out the rows that are nearer.
        inclusive : bool
            Whether a pair at exactly ``distance`` counts. In SAS it does not.
        time, window, by, coords, metric, distances, id

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Notes
        -----
        With ``window="past"``, give a distance. The default must reach a neighbour from the second
        row in time, and so is long. With any window, the option ``max_links`` counts the
        candidates, which are up to three times the links.

        Examples
        --------
        >>> geospatw.samples.line([1, 2, 3, 4]).sw.band(2).sw.weights.cardinalities.tolist()
        [2, 3, 3, 2]
        """
        return self._build("band", locals())

    @parameters_from(GraphBuilders.knn)
    def inverse_distance(
        self,
        *,
        k: int | None = None,
        distance: float | None = None,
        power: float = 1,
        unit: float = 1,
        floor: float | None = None,
        ties: Ties = "break",
        time: Column = None,
        window: Any = None,
        by: Column = None,
        coords: Sequence[Column] | None = None,
        metric: Metric | None = None,
        distances: Any = None,
        id: Column = None,
    ) -> gpd.GeoDataFrame:
        """Weigh neighbours by the inverse of their distance, so that near ones count for more.

        The weight is (max(d, floor) / unit) ** -power. By default a lag is the weighted sum, whose
        size depends on the unit; pass ``rowstd=True`` to it for a weighted average.

        Distances are in metres on longitude and latitude, and else in the unit of the CRS. Shapes
        are measured from their centroids.

        Parameters
        ----------
        k : int, optional
            Take the k nearest rows.
        distance : float, optional
            Or take those within this distance, which may be infinite. With neither, the default of
            `band`.
        power : float
            1 for inverse distance, 2 for gravity weights.
        unit : float
            The distance that weighs 1, such as 1000 for kilometres.
        floor : float, optional
            Shorter distances count as this one. Coincident rows need it.
        ties, time, window, by, coords, metric, distances, id

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Examples
        --------
        >>> cells = geospatw.samples.line([1, 2, 3]).sw.inverse_distance(k=2, power=2)
        >>> cells.sw.weights.neighbors(0).to_dict()
        {1: 1.0, 2: 0.25}
        """
        return self._build("inverse_distance", locals())

    @parameters_from(GraphBuilders.knn)
    def kernel(
        self,
        function: str = "epanechnikov",
        *,
        k: int | None = None,
        bandwidth: Literal["adaptive", "max"] | float = "adaptive",
        diagonal: Literal["kernel", "one"] = "kernel",
        ties: Ties = "break",
        time: Column = None,
        window: Any = None,
        by: Column = None,
        coords: Sequence[Column] | None = None,
        metric: Metric | None = None,
        distances: Any = None,
        id: Column = None,
    ) -> gpd.GeoDataFrame:
        """Weigh neighbours by a kernel of distance over bandwidth, which fades smoothly.

        With z = d / bandwidth, the weight is ¾ (1 − z²) for "epanechnikov", ½ for "uniform", 1 − z
        for "triangular", 15/16 (1 − z²)² for "quartic" and exp(−z² / 2) / √(2π) for "gaussian", as
        in GeoDa. Each row also weighs itself. A neighbour of weight 0 is still a neighbour.

        Distances are in metres on longitude and latitude, and else in the unit of the CRS. Shapes
        are measured from their centroids.

        Parameters
        ----------
        function : {"epanechnikov", "uniform", "triangular", "quartic", "gaussian"}
            The kernel.
        k : int, optional
            The number of neighbours; by default the cube root of the number of rows, rounded up.
        bandwidth : {"adaptive", "max"} or float
            The distance to the row's own k-th neighbour, the largest of those, or a distance within
            which all rows are neighbours.
        diagonal : {"kernel", "one"}
            A row's weight on itself: the kernel at 0, or 1. Where its own time lies outside the
            ``window``, "kernel" gives 0.
        ties, time, window, by, coords, metric, distances, id

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Notes
        -----
        The furthest neighbour often lies at z = 1, and weighs 0. If the bandwidth is 0, z is 0.
        With ``bandwidth="max"``, the neighbours are still the k nearest.

        Examples
        --------
        >>> cells = geospatw.samples.line([1, 2, 3]).sw.kernel("triangular", k=2)
        >>> cells.sw.weights.neighbors(0).to_dict()
        {1: 0.5, 2: 0.0}
        """
        return self._build("kernel", locals())

    @parameters_from(GraphBuilders.knn)
    def pareto(
        self,
        *,
        power: float = 1,
        scale: float = 1,
        normalize: bool | Literal["max"] = False,
        distance: float | None = None,
        by: Column = None,
        coords: Sequence[Column] | None = None,
        metric: Metric | None = None,
    ) -> gpd.GeoDataFrame:
        """Weigh all pairs by scale / (1 + d ** power), after SAS's distance weights.

        `moran` and `geary` need no matrix for these weights, so they work on any number of rows.

        Distances are in metres on longitude and latitude, and else in the unit of the CRS. Shapes
        are measured from their centroids.

        Parameters
        ----------
        power, scale : float
            The constants of the formula.
        normalize : bool or "max"
            Divide d by the bounding diagonal, or with "max" by the largest distance of a pair.
        distance : float, optional
            Link only the pairs within this distance, before any normalising.
        by, coords, metric

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Notes
        -----
        The bounding diagonal is the distance between the corners of the box around the points. On
        the sphere, it is the largest distance of a pair if that is more. The scheme follows SAS's
        description, and has not been checked against its output.

        Examples
        --------
        >>> geospatw.samples.line([1, 2, 3]).sw.pareto(power=2).sw.weights.neighbors(0).to_dict()
        {1: 0.5, 2: 0.2}
        """
        return self._build("pareto", locals())

    @parameters_from(GraphBuilders.knn)
    def distance_classes(
        self,
        width: float | None = None,
        *,
        max_lag: int = 10,
        tolerance: float | None = None,
        edges: Sequence[float] | None = None,
        by: Column = None,
        coords: Sequence[Column] | None = None,
        metric: Metric | None = None,
    ) -> gpd.GeoDataFrame:
        """Sort pairs into classes of distance, so that ``lag=k`` means class k.

        `correlogram` and `variogram` then show how likeness fades with distance. With a width, a
        pair is in class ⌊d / width + ½⌋.

        Distances are in metres on longitude and latitude, and else in the unit of the CRS. Shapes
        are measured from their centroids.

        Parameters
        ----------
        width : float, optional
            Class L runs from (L − ½) to (L + ½) widths, as in SAS. By default the last class ends
            at half the bounding diagonal.
        max_lag : int
            The last class; the first is 0.
        tolerance : float, optional
            Count only the pairs this close to L widths. At most half the width.
        edges : sequence of float, optional
            In place of the above, ascending bounds of classes 1, 2, ..., as in Henley (1976).
        by, coords, metric

        Returns
        -------
        GeoDataFrame
            The same data, carrying the classes.

        Notes
        -----
        Every class includes its lower bound and excludes its upper one. With a width, class 0 is
        half as wide as the others. A tolerance t narrows class L to [L·width − t, L·width + t).

        Examples
        --------
        >>> cells = geospatw.samples.line([1, 2, 4, 8]).sw.distance_classes(1)
        >>> cells.sw.lag("value", lag=2).tolist()
        [4.0, 8.0, 1.0, 2.0]
        """
        return self._build("distance_classes", locals())
