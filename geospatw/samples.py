"""Small synthetic frames for examples and first steps. None describes a real place."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import shapely

from geospatw._support import _checks
from geospatw._support._typing import Floats

__all__ = ["counties", "grid", "line", "sales", "wells"]

_CRS = "EPSG:32631"
_ORIGIN = np.array([450_000.0, 100_000.0])  # open sea


def _field(xy: Floats, length: float, rng: "np.random.Generator") -> Floats:
    """Return a near-Gaussian field of variance 1 and covariance exp(-(d / length)²)."""
    waves = 300
    frequencies = rng.normal(scale=np.sqrt(2) / length, size=(waves, 2))
    phases = rng.uniform(0, 2 * np.pi, waves)
    total = np.zeros(len(xy))
    for frequency, phase in zip(frequencies, phases, strict=True):
        total += np.cos(xy @ frequency + phase)
    return total * np.sqrt(2 / waves)


def _synthetic(columns: dict[str, object], shapes: object, crs: str | None) -> gpd.GeoDataFrame:
    frame = gpd.GeoDataFrame(columns, geometry=shapes, crs=crs)
    frame.attrs["source"] = "synthetic"
    return frame


def line(values: Sequence[float]) -> gpd.GeoDataFrame:
    """Synthetic unit squares in a row, with the given numbers in the column ``value``.

    Examples
    --------
    >>> geospatw.samples.line([1, 2, 4]).sw.weights.cardinalities.tolist()
    [1, 2, 1]
    """
    x = np.arange(len(values))
    return _synthetic({"value": list(values)}, shapely.box(x, 0, x + 1, 1), None)


def grid(rows: int = 3, columns: int = 3) -> gpd.GeoDataFrame:
    """Synthetic unit squares, numbered row by row from the south-west in the column ``value``.

    Examples
    --------
    >>> geospatw.samples.grid(2, 3)["value"].tolist()
    [0, 1, 2, 3, 4, 5]
    """
    number = np.arange(_checks.whole("rows", rows, 0) * _checks.whole("columns", columns))
    y, x = np.divmod(number, columns)
    return _synthetic({"value": number}, shapely.box(x, y, x + 1, y + 1), None)


def sales(n: int = 200, *, seed: int = 0) -> gpd.GeoDataFrame:
    """Synthetic house sales: points in a 5 km square, with ``price`` and ``district``.

    Examples
    --------
    >>> geospatw.samples.sales().columns.tolist()
    ['price', 'district', 'geometry']
    """
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 5_000, (_checks.whole("n", n, 0), 2))
    price = 200_000 * np.exp(0.4 * _field(xy, 1_200, rng) + rng.normal(0, 0.15, len(xy)))
    district = np.array(["SW", "SE", "NW", "NE"])[(xy > 2_500) @ [1, 2]]
    columns = {"price": price.round(-2), "district": district}
    return _synthetic(columns, shapely.points(xy + _ORIGIN), _CRS)


def wells(n: int = 300, *, seed: int = 0) -> gpd.GeoDataFrame:
    """Synthetic boreholes: points in a 1 km square, with a measurement ``z`` of known range.

    The semivariogram of the process is 0.1 + 1 − exp(−3 (d / 200 m)²): a nugget of 0.1, and a
    practical range of 200 m.

    Examples
    --------
    >>> geospatw.samples.wells().shape
    (300, 2)
    """
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1_000, (_checks.whole("n", n, 0), 2))
    z = 40 + _field(xy, 200 / np.sqrt(3), rng) + rng.normal(0, np.sqrt(0.1), len(xy))
    return _synthetic({"z": z}, shapely.points(xy + _ORIGIN), _CRS)


def counties(n: int = 120, *, seed: int = 0) -> gpd.GeoDataFrame:
    """Synthetic counties: polygons that tile a 100 km square.

    The columns are an id ``fips``, a house ``price``, a score ``z``, and a count of events ``O``
    in a population ``P``.

    Examples
    --------
    >>> geospatw.samples.counties().columns.tolist()
    ['fips', 'price', 'z', 'O', 'P', 'geometry']
    """
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 100_000, (_checks.whole("n", n, 2), 2))
    square = shapely.box(*_ORIGIN, *(_ORIGIN + 100_000))
    cells = shapely.voronoi_polygons(
        shapely.multipoints(xy + _ORIGIN), extend_to=square, ordered=True
    )
    shapes = shapely.intersection(shapely.get_parts(cells), square, grid_size=1)
    population = rng.lognormal(9.5, 1, len(xy)).astype(int) + 100
    columns = {
        "fips": [f"{number:05d}" for number in range(1001, 1001 + len(xy))],
        "price": (200_000 * np.exp(0.3 * _field(xy, 25_000, rng))).round(-2),
        "z": (_field(xy, 25_000, rng) + rng.normal(0, 0.4, len(xy))).round(2),
        "O": rng.poisson(population * 5e-4 * np.exp(0.4 * _field(xy, 30_000, rng))),
        "P": population,
    }
    return _synthetic(columns, shapes, _CRS)
