"""The namespace ``gdf.sw.plot``: it gathers results, and `geospatw.plot` draws them."""

from geospatw.accessor.plots._by_distance import DistanceCharts
from geospatw.accessor.plots._charts import Charts
from geospatw.accessor.plots._maps import Maps


class Plots(Charts, Maps, DistanceCharts):
    """Pictures of weights and statistics, reached as ``gdf.sw.plot``. They need matplotlib.

    Each draws on ``ax``, or else on a new figure, and returns the axes. Each takes ``figsize``,
    ``title``, ``legend`` and ``color``, and hands other keywords to matplotlib.

    Examples
    --------
    >>> counties = geospatw.samples.counties()
    >>> ax = counties.sw.plot()
    >>> ax = counties.sw.plot.moran("z", figsize=(5, 4), color="grey", legend=False)
    """

    def __repr__(self) -> str:
        names = [name for topic in Plots.__bases__ for name in vars(topic) if name[0] != "_"]
        return (
            "<Call gdf.sw.plot() for the links on the map, or one of its methods: "
            f"{', '.join(names)}>"
        )
