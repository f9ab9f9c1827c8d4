"""The costlier kinds of contiguity, each against a plain one in geospatw itself."""

import geopandas as gpd
import inputs
import numpy as np
import pandas as pd
import shapely
from peers import Match, Side


def _cells(n, step, origin):
    """Synthetic raster cells, each computed on its own from its centre."""
    side = int(n**0.5)
    x, y = (np.indices((side, side)).reshape(2, -1).T * step + origin).T
    return gpd.GeoDataFrame(
        geometry=shapely.box(x - step / 2, y - step / 2, x + step / 2, y + step / 2)
    )


def _side(frame, builder, **options):
    return Side(lambda: inputs.fresh(frame), lambda gdf: getattr(gdf.sw, builder)(**options))


def _same_links(ours, theirs):
    return ((ours.sw.weights.sparse != theirs.sw.weights.sparse).sum(axis=1) == 0).mean()


def _sample_of_links(gdf, size=3_000):
    """Some linked pairs and both shapes of each, for GEOS to check."""
    links = gdf.sw.weights.sparse.tocoo()
    chosen = np.random.default_rng(0).permutation(links.nnz)[:size]
    a, b, shapes = links.row[chosen], links.col[chosen], gdf.geometry.to_numpy()
    return a, b, shapes[a], shapes[b]


def _same_borders(ours, plain):
    a, b, first, second = _sample_of_links(plain)
    expected = shapely.length(shapely.intersection(first, second))
    return np.isclose(ours.sw.weights.sparse[a, b], expected).mean()


def _long_borders(ours, plain, tolerance):
    a, b, first, second = _sample_of_links(plain)
    covered = sum(
        shapely.length(
            shapely.intersection(shapely.boundary(one), shapely.buffer(other, tolerance))
        )
        for one, other in ((first, second), (second, first))
    )
    return ((ours.sw.weights.sparse[a, b] > 0) == (covered / 2 > 8 * tolerance)).mean()


def _more_than_corners(rook, queen):
    a, b, first, second = _sample_of_links(queen)
    expected = shapely.get_dimensions(shapely.intersection(first, second)) > 0
    return ((rook.sw.weights.sparse[a, b] > 0) == expected).mean()


def matches(n=100_000):
    """The targets are at most 3, 4, 2 and 1.3 times the time of the plain call."""
    cells, tolerance = inputs.voronoi(n), 1e-4
    plain = _side(cells, "rook")
    bordered = _side(cells, "rook", weight="border")
    yield Match('`rook(weight="border")`', "our `rook()`", bordered, plain, _same_borders)
    yield Match(
        "`rook(tolerance=)` on a clean coverage",
        "our `rook()`",
        _side(cells, "rook", tolerance=tolerance),
        plain,
        lambda ours, theirs: _long_borders(ours, theirs, tolerance),
    )
    yield Match(
        "`rook()` on raster cells with rounding",
        "our `rook()` on exact cells",
        _side(_cells(n, 0.1, (10.05, 45.05)), "rook"),
        _side(_cells(n, 1.0, (0, 0)), "rook"),
        _same_links,
    )
    for name in ("NAT", "NYC_2000Census"):
        if (areas := inputs.real(name)) is not None:
            rook, queen = _side(areas, "rook"), _side(areas, "queen")
            yield Match(f"{name}: `rook()`", "our `queen()`", rook, queen, _more_than_corners)
    if (areas := inputs.real("NAT")) is not None:
        areas = areas[["geometry"]]
        panel = areas.merge(pd.DataFrame({"year": range(30)}), how="cross")
        yield Match(
            "NAT, 30 merged years: `queen(by=)`, at most 10 times",
            "our `queen()` on one year",
            Side(panel.copy, lambda gdf: gdf.sw.queen(by="year")),
            Side(areas.copy, lambda gdf: gdf.sw.queen()),
            lambda years, one: _same_links(years[years["year"] == 29], one),
        )
