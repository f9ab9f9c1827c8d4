"""Longitude and latitude, in degrees, on a sphere."""

import numpy as np
import shapely

from geospatw._support._messages import name_rows
from geospatw._support._typing import Floats, Geometries, Labels, Mask
from geospatw.errors import GeometryError
from geospatw.geometry._antimeridian import DEGREE_TOLERANCE, gather, unwrap, widths

#: The Earth's mean radius, in metres.
RADIUS = 6_371_000.0


def out_of_range(bounds: Floats) -> Mask:
    """Mark the rows of ``bounds`` with a longitude beyond ±360° or a latitude beyond ±90°.

    Each row is (lon, lat) or (west, south, east, north).
    """
    outside = (np.abs(bounds[:, 0::2]) > 360 + DEGREE_TOLERANCE) | (
        np.abs(bounds[:, 1::2]) > 90 + DEGREE_TOLERANCE
    )
    return np.logical_or.reduce(outside, axis=1)


def check_range(bounds: Floats, labels: Labels) -> None:
    rows = np.flatnonzero(out_of_range(bounds))
    if len(rows):
        x, y = bounds[rows[0], :2]
        raise GeometryError(
            f"Coordinates such as ({x:.7g}, {y:.7g}) are no longitude and latitude, in "
            f"{name_rows(labels, rows)}. The CRS is probably wrong, or x and y are swapped: "
            "correct it with gdf.set_crs(..., allow_override=True)."
        )


def wrap(lon: Floats) -> Floats:
    """Wrap ``lon`` into [-180, 180). Values already in that range stay bit for bit the same."""
    return lon - 360 * (lon >= 180) + 360 * (lon < -180)


def normalize(lonlat: Floats) -> Floats:
    """Return canonical coordinates: longitude is wrapped to [-180, 180), and is 0 at the poles."""
    lat = lonlat[:, 1].clip(-90, 90)
    return np.column_stack([np.where(np.abs(lat) == 90, 0, wrap(lonlat[:, 0])), lat])


def to_xyz(lonlat: Floats, radius: float = RADIUS) -> Floats:
    lon, lat = np.radians(lonlat).T
    across = radius * np.cos(lat)
    return np.column_stack([across * np.cos(lon), across * np.sin(lon), radius * np.sin(lat)])


def arc(chord: Floats, radius: float = RADIUS) -> Floats:
    return 2 * radius * np.arcsin(np.minimum(chord / (2 * radius), 1))


def chord(length: float, radius: float = RADIUS) -> float:
    return 2 * radius * np.sin(min(length / (2 * radius), np.pi / 2))


def distance(a: Floats, b: Floats, radius: float = RADIUS) -> Floats:
    return arc(np.linalg.norm(to_xyz(a, radius) - to_xyz(b, radius), axis=1), radius)


def lengths(shapes: Geometries, radius: float = RADIUS) -> Floats:
    """Return the length in metres of the lines in each shape."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    lonlat, part = shapely.get_coordinates(parts, return_index=True)
    steps = distance(lonlat[:-1], lonlat[1:], radius) * (part[:-1] == part[1:])
    return np.bincount(owner[part[1:]], steps, minlength=len(shapes)).astype(float)


def corners(lonlat: Floats) -> Floats:
    """Return the south-west and north-east corner of the narrowest bounding box of ``lonlat``.

    The box may cross the antimeridian.
    """
    lon = np.sort(lonlat[:, 0])
    widest = np.argmax(np.diff(lon, append=lon[0] + 360))
    west, east = lon[(widest + 1) % len(lon)], lon[widest]
    return np.array([[west, lonlat[:, 1].min()], [east, lonlat[:, 1].max()]])


def centroids(shapes: Geometries) -> Geometries:
    """Return the lon/lat centroids of ``shapes``, allowing for the antimeridian.

    For a shape over 180° wide, the centroid is computed in a polar projection.
    """
    centres = shapely.centroid(shapes)
    wide = np.flatnonzero(widths(shapes) > 180)
    whole = gather(unwrap(shapes[wide]))
    flat = widths(whole) <= 180 + DEGREE_TOLERANCE
    centres[wide[flat]] = shapely.transform(shapely.centroid(whole[flat]), normalize)
    north = shapely.bounds(whole)[:, 1::2].sum(axis=1) >= 0
    for sign, polar in ((1, ~flat & north), (-1, ~flat & ~north)):
        centres[wide[polar]] = _polar_centroids(whole[polar], sign)
    return centres


def _polar_centroids(shapes: Geometries, sign: int) -> Geometries:
    """Return centroids computed in an equal-area projection on the pole at ``sign`` × 90°."""

    def project(lonlat: Floats) -> Floats:
        lon, lat = np.radians(lonlat).T
        radius = np.sin(np.pi / 4 - sign * lat / 2)
        return np.column_stack([radius * np.cos(lon), radius * np.sin(lon)])

    def unproject(xy: Floats) -> Floats:
        lat = sign * (np.pi / 2 - 2 * np.arcsin(np.hypot(*xy.T).clip(max=1)))
        return np.degrees(np.column_stack([np.arctan2(xy[:, 1], xy[:, 0]), lat]))

    # Densify first: an edge that is straight in lon/lat is curved in the polar projection.
    shapes = shapely.segmentize(shapes, 1)
    return shapely.transform(shapely.centroid(shapely.transform(shapes, project)), unproject)
