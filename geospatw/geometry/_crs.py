"""The units and radius of a CRS, and the transformation of coordinates between CRSs."""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import shapely

from geospatw._support._typing import Floats, Geometries
from geospatw.geometry import _sphere

#: A ``pyproj.CRS``, or None. pyproj comes with geopandas.
CRS: TypeAlias = Any


def same(a: CRS, b: CRS) -> bool:
    return a is b or (a is not None and b is not None and a == b)


def is_geographic(crs: CRS) -> bool:
    """Return whether ``crs`` has angular coordinates.

    Unlike pyproj's ``is_geographic``, this is also true of a planetocentric CRS.
    """
    if crs is None:
        return False
    return crs.is_geographic or (crs.type_name == "Geodetic CRS" and unit_name(crs) == "degree")


def radius(crs: CRS) -> float:
    """Return the mean radius in metres of the ellipsoid of ``crs``.

    All Earth ellipsoids, and a missing CRS, get `_sphere.RADIUS`.
    """
    ellipsoid = None if crs is None else crs.ellipsoid
    if ellipsoid is None:
        return _sphere.RADIUS
    mean = (2 * ellipsoid.semi_major_metre + ellipsoid.semi_minor_metre) / 3
    return _sphere.RADIUS if abs(mean / _sphere.RADIUS - 1) < 0.01 else mean


def metres_per_unit(crs: CRS) -> float:
    factor = crs.axis_info[0].unit_conversion_factor if crs.axis_info else 1.0
    return factor * radius(crs) if is_geographic(crs) else factor


def unit_name(crs: CRS) -> str:
    return crs.axis_info[0].unit_name if crs is not None and crs.axis_info else ""


def distance_unit(crs: CRS) -> str:
    """Return the default metric's unit: "metre" for a geographic CRS, else the CRS's unit."""
    return "metre" if is_geographic(crs) else unit_name(crs)


@lru_cache(maxsize=16)
def label(crs: CRS) -> str:
    """Return a short name, such as EPSG:3857."""
    authority = crs.to_authority()
    if authority:
        return ":".join(authority)
    return crs.srs if crs.name == "unknown" and len(crs.srs) < 100 else crs.name


def text(crs: CRS) -> str | None:
    """Serialise ``crs`` for `parse`: as a short string if that round-trips, else as WKT."""
    if crs is None:
        return None
    short = crs.to_string()
    return short if same(parse(short), crs) else crs.to_wkt()


def parse(text: str | None) -> CRS:
    from pyproj import CRS

    return None if text is None else CRS(text)


@lru_cache(maxsize=16)
def _transformer(source: CRS, target: CRS) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        return None


def project(xy: Floats, source: CRS, target: CRS) -> Floats:
    """Transform ``xy`` from the CRS ``source`` to ``target``. Points that fail become infinite."""
    if same(source, target) or not len(xy):
        return xy
    transformer = _transformer(source, target)
    if transformer is None:
        return np.full_like(xy, np.inf)
    # Pass a single point as lists: pyproj converts one-element arrays to scalars, and NumPy warns.
    x, y = xy.T.tolist() if len(xy) == 1 else xy.T
    return np.column_stack(transformer.transform(x, y))


def in_degrees(shapes: Geometries, crs: CRS) -> Geometries:
    """Return the shapes in degrees of longitude and latitude. Without a CRS, they are unchanged."""
    if crs is None:
        return shapes
    if not is_geographic(crs):
        if radius(crs) != _sphere.RADIUS:
            return shapely.transform(shapes, lambda xy: _own_lonlat(xy, crs))
        return shapely.transform(shapes, lambda xy: project(xy, crs, parse("EPSG:4326")))
    degrees = _degrees_per_unit(crs)
    return shapes if np.isclose(degrees, 1) else shapely.transform(shapes, lambda xy: xy * degrees)


def _degrees_per_unit(crs: CRS) -> float:
    return np.degrees(crs.axis_info[0].unit_conversion_factor)


def _own_lonlat(xy: Floats, crs: CRS) -> Floats:
    """Convert ``xy`` from the projected ``crs`` to degrees of lon/lat on that CRS's own datum."""
    angles = project(xy, crs, crs.geodetic_crs) * _degrees_per_unit(crs.geodetic_crs)
    transformer = _transformer(crs, crs.geodetic_crs)
    # For some planets, PROJ leaves latitude first although it was asked not to.
    swapped = transformer and transformer.target_crs.axis_info[0].direction == "north"
    return angles[:, ::-1] if swapped else angles


def scale_factors(xy: Floats, crs: CRS) -> Floats:
    """Return the least and greatest scale factor of the projected ``crs`` at each point of ``xy``.

    The result has two columns. Points that cannot be unprojected are left out.
    """
    step = 10 / metres_per_unit(crs)
    around = np.concatenate([xy + offset for offset in ([0, 0], [step, 0], [0, step])])
    lonlat = _own_lonlat(around, crs)
    with np.errstate(invalid="ignore"):
        here, *beside = np.split(_sphere.to_xyz(lonlat, radius(crs)), 3)
    ground = np.stack([there - here for there in beside], axis=2)
    ground = ground[np.isfinite(ground).all(axis=(1, 2))]
    return 10 / np.linalg.svd(ground, compute_uv=False).clip(min=1e-9)
