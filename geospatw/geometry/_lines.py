"""Straight lines between points, split where they cross the antimeridian."""

import numpy as np
import shapely

from geospatw._support._arrays import divide
from geospatw._support._typing import Floats, Geometries
from geospatw.geometry import _crs


def between(start: Floats, end: Floats, crs: _crs.CRS, *, on_globe: bool) -> Geometries:
    """Return a line from each point of ``start`` to that of ``end``, or None if one is missing.

    With ``on_globe``, a line takes the shorter way round, and is split at the antimeridian.
    """
    lines = np.full(len(start), None)
    known = np.flatnonzero(np.isfinite(start[:, 0] + end[:, 0]))
    ends = np.stack([start[known], end[known]], axis=1)
    lines[known] = shapely.linestrings(ends)
    if on_globe:
        angular = crs if crs is None or _crs.is_geographic(crs) else crs.geodetic_crs
        turn = 360.0 if crs is None else _whole_turn(angular)
        lonlat = _crs.project(ends.reshape(-1, 2), crs, angular).reshape(ends.shape)
        crosses = np.abs(lonlat[:, 1, 0] - lonlat[:, 0, 0]) > turn / 2
        rims = _crossings(lonlat[crosses, 0], lonlat[crosses, 1], turn)
        leaves, returns = (_crs.project(rim, angular, crs) for rim in rims)
        halves = np.stack([ends[crosses, 0], leaves, returns, ends[crosses, 1]], axis=1)
        pieces = shapely.linestrings(halves.reshape(-1, 2, 2))
        owners = np.arange(len(pieces)) // 2
        lines[known[crosses]] = shapely.multilinestrings(pieces, indices=owners)
    return lines


def _whole_turn(crs: _crs.CRS) -> float:
    """Return 360 degrees in the unit of a geographic CRS."""
    return round(2 * np.pi * _crs.radius(crs) / _crs.metres_per_unit(crs), 9)


def _crossings(start: Floats, end: Floats, turn: float) -> tuple[Floats, Floats]:
    """Return the points at which each line leaves the map, and re-enters on the other side.

    The lines run from ``start`` to ``end``, and ``turn`` is 360° in the coordinates' unit.
    """
    is_eastward = start[:, 0] > end[:, 0]
    # A map's longitudes run from −180 to 180, or else from 0 to 360.
    east = np.where(np.minimum(start[:, 0], end[:, 0]) < 0, turn / 2, turn)
    leaves = np.where(is_eastward, east, east - turn)
    returns = np.where(is_eastward, east - turn, east)
    before, after = np.abs(leaves - start[:, 0]), np.abs(end[:, 0] - returns)
    lat = start[:, 1] + (end[:, 1] - start[:, 1]) * divide(before, before + after, fill=0.0)
    return np.column_stack([leaves, lat]), np.column_stack([returns, lat])
