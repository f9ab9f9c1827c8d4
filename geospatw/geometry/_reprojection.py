"""Undoing ``to_crs`` exactly, so that rounding error breaks no link."""

from itertools import product

import numpy as np
import shapely

from geospatw._support._typing import Floats, Geometries
from geospatw.geometry import _crs
from geospatw.geometry._antimeridian import along_meridians
from geospatw.geometry._hashing import number_rows
from geospatw.geometry._space import build_tree

#: Metres by which floating-point error in a projection and its inverse may move a vertex.
ROUNDING_NOISE = 1e-7
#: Metres by which a change of datum and back may move a vertex.
DATUM_NOISE = 0.01


def restore(
    shapes: Geometries,
    crs: _crs.CRS,
    seen: Geometries,
    seen_crs: _crs.CRS,
    originals: Geometries,
    original_crs: _crs.CRS,
    noise: float,
) -> tuple[Geometries, bool]:
    """Project ``shapes`` from ``crs`` back to ``original_crs``.

    Return the shapes, and whether every vertex was matched to an original vertex.

    ``originals`` are the shapes in ``original_crs``, and ``seen`` are the same shapes in
    ``seen_crs``, as the frame last held them. A vertex within ``noise`` metres of a projected
    original vertex snaps to that vertex's original coordinates.
    """
    xy = shapely.get_coordinates(shapes)
    last = shapely.get_coordinates(seen)
    distinct = number_rows(*last.T)[1]
    last, original = last[distinct], shapely.get_coordinates(originals)[distinct]

    restored = np.empty_like(xy)
    unknown = np.ones(len(xy), dtype=bool)
    # A datum round trip is inexact, so also try the route through WGS 84.
    for via in (seen_crs, _crs.parse("EPSG:4326")):
        if unknown.any():
            expected = _crs.project(_crs.project(last, seen_crs, via), via, crs)
            usable = np.isfinite(expected).all(axis=1)
            asked = np.flatnonzero(unknown & np.isfinite(xy).all(axis=1))
            tree, radius = build_tree(expected[usable]), noise / _crs.metres_per_unit(crs)
            gaps, nearest = tree.query(xy[asked], distance_upper_bound=radius)
            close = np.isfinite(gaps)
            restored[asked[close]] = original[usable][nearest[close]]
            unknown[asked[close]] = False
    restored[unknown] = _unproject(xy[unknown], crs, original_crs)
    shapes = shapely.transform(shapes, lambda _: restored)
    if _draws_pole_as_point(crs, original_crs):
        shapes = along_meridians(shapes)
    return shapes, not unknown.any()


def _unproject(xy: Floats, crs: _crs.CRS, original_crs: _crs.CRS) -> Floats:
    """Project ``xy`` from ``crs`` to ``original_crs``, for vertices without a known original.

    Vertices that cannot be projected become infinite.
    """
    if _crs.same(crs, original_crs):
        return xy
    back = _crs.project(xy, crs, original_crs)
    lost = np.flatnonzero(np.isfinite(xy).all(axis=1))
    # Retry failed points with a small offset. At the edge of a world map, rounding can put a point
    # outside the domain of the inverse projection.
    for metres, east, north in product((1e-6, 1e-2, 1e2), (1, -1), (1, -1)):
        lost = lost[~np.isfinite(back[lost]).all(axis=1)]
        nudge = np.array([east, north]) * metres / _crs.metres_per_unit(crs)
        back[lost] = _crs.project(xy[lost] + nudge, crs, original_crs)
    # A datum round trip drifts by about a millimetre. Measure the drift with a second round trip,
    # and subtract it.
    with np.errstate(invalid="ignore"):
        drift = _crs.project(_crs.project(back, original_crs, crs), crs, original_crs) - back
        is_drift = np.abs(drift).max(axis=1) * _crs.metres_per_unit(original_crs) < DATUM_NOISE
    back[is_drift] -= drift[is_drift]
    return _snap_to_decimals(back, xy, crs, original_crs)


def _snap_to_decimals(back: Floats, xy: Floats, crs: _crs.CRS, original_crs: _crs.CRS) -> Floats:
    """Round the coordinates ``back`` to few decimals, where only projection error is removed.

    ``back`` is the result of projecting ``xy`` from ``crs`` to ``original_crs``.
    """
    geographic = _crs.is_geographic(original_crs)
    tidy = back.round(7 if geographic else 3)
    with np.errstate(invalid="ignore"):
        near = np.abs(back - tidy) < ROUNDING_NOISE / 5 / _crs.metres_per_unit(original_crs)
    back = np.where(near, tidy, back)
    # Some inverse projections are accurate only to metres, so try coarser rounding too, and accept
    # it if the forward projection reproduces ``xy``.
    rough = np.flatnonzero(np.isfinite(back).all(axis=1) & ~near.all(axis=1))
    for decimals in (2, 4, 6) if geographic else ():
        guess = back[rough].round(decimals)
        misses = np.hypot(*(_crs.project(guess, original_crs, crs) - xy[rough]).T)
        right = misses < ROUNDING_NOISE / _crs.metres_per_unit(crs)
        back[rough[right]] = guess[right]
        rough = rough[~right]
    return back


def _draws_pole_as_point(crs: _crs.CRS, original_crs: _crs.CRS) -> bool:
    """Return whether projecting from ``original_crs`` to ``crs`` loses longitudes at a pole."""
    if not _crs.is_geographic(original_crs) or _crs.is_geographic(crs):
        return False
    a, b = (
        _crs.project(np.array([[lon, 90], [lon, -90]]), original_crs, crs) for lon in (5.0, 10.0)
    )
    with np.errstate(invalid="ignore"):
        return bool((np.hypot(*(a - b).T) * _crs.metres_per_unit(crs) < 1).any())


def looks_relabelled(shapes: Geometries, crs: _crs.CRS, extent: Floats, old_crs: _crs.CRS) -> bool:
    """Return whether ``shapes`` seem to have been assigned ``crs`` without a transformation.

    ``extent`` holds their earlier total bounds, in ``old_crs``. The coordinates must lie inside
    ``extent``, and fit it at least as well as they do when projected back to ``old_crs``.
    """
    xy = shapely.get_coordinates(shapes)
    if not len(xy) or not ((xy >= extent[:2]) & (xy <= extent[2:])).all():
        return False

    def misfit(points: Floats) -> float:
        return np.abs(np.concatenate([points.min(axis=0), points.max(axis=0)]) - extent).max()

    return not misfit(xy) > misfit(_crs.project(xy, crs, old_crs))
