"""Warnings for distances that are probably in the wrong unit or a distorted projection.

The checks need only the `outermost` points, which can be merged across Dask partitions.
"""

from collections.abc import Sequence

import numpy as np

from geospatw._support._messages import warn_weights
from geospatw._support._typing import Floats
from geospatw.geometry import _crs, _sphere
from geospatw.geometry._units import length, plural

#: The largest relative scale error of a projection that gives no warning.
_MAX_SCALE_ERROR = 0.1
#: `_MAX_DEGREES` is the largest distance that the user may have meant in degrees. `_MIN_METRES` is
#: the smallest that is taken to be meant in metres or kilometres.
_MAX_DEGREES, _MIN_METRES = 10, 100


def outermost(xy: Floats) -> Floats:
    """Return the extreme points of ``xy`` in the eight compass directions.

    Applying it to the concatenated results of partitions gives the result for the whole frame.
    """
    if not len(xy):
        return xy
    x, y = xy.T[:2]
    return xy[[end(along) for along in (x, y, x + y, x - y) for end in (np.argmin, np.argmax)]]


def check_planar(given: Sequence[float], places: Floats, crs: _crs.CRS) -> None:
    """Warn if planar distances are used on coordinates in degrees, or in a distorting projection.

    ``given`` holds the user's distances, and ``places`` the `outermost` points. Pass None as
    ``crs`` if the points come from ``coords=``.
    """
    if not given or not len(places) or places.shape[1] != 2:
        return
    if _looks_like_degrees(min(given), places):
        _warn_of_degrees(min(given), places, crs)
    elif crs is not None and crs.is_projected:
        _check_stretch(max(given), places, crs)


def _looks_like_degrees(distance: float, places: Floats) -> bool:
    across = np.hypot(*np.ptp(places, axis=0))
    too_long = distance > 10 * across or distance > max(across, _MIN_METRES - 1)
    return across > 0 and too_long and not _sphere.out_of_range(places).any()


def _warn_of_degrees(distance: float, places: Floats, crs: _crs.CRS) -> None:
    """Warn that a distance exceeds the whole map, whose coordinates look like degrees."""
    if crs is None:
        remedy = 'say so with gdf.set_crs(4326), or pass metric="great_circle"'
    elif _crs.is_geographic(crs):
        remedy = "leave out metric="
    else:
        remedy = "correct the CRS with gdf.set_crs(4326, allow_override=True)"
    across = length(np.hypot(*np.ptp(places, axis=0)), "", 3)
    warn_weights(
        "unlabelled_degrees",
        f"A distance of {length(distance, '')} is longer than the whole map, which is {across} "
        f"across in the unit of its coordinates. If those are degrees, {remedy}, to measure in "
        "metres.",
    )


def _check_stretch(distance: float, places: Floats, crs: _crs.CRS) -> None:
    """Warn if the scale error of ``crs`` around ``places`` exceeds `_MAX_SCALE_ERROR`."""
    # The scale error is largest at the edge of a region, or midway between standard parallels.
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    factors = np.append(_crs.scale_factors(np.vstack([places, middle]), crs), 1)
    worst = factors[np.argmax(np.abs(factors - 1))]
    if abs(worst - 1) <= _MAX_SCALE_ERROR:
        return
    unit = _crs.unit_name(crs)
    warn_weights(
        "distortion",
        f"{_crs.label(crs)} {'stretches' if worst > 1 else 'shrinks'} distances here, by a factor "
        f"that reaches {worst:,.2f}, so {length(distance, unit)} on the map can be "
        f'{length(distance / worst, unit, 2)} on the ground. Pass metric="great_circle" for true '
        "metres, or build in a local CRS, such as gdf.to_crs(gdf.estimate_utm_crs()).",
    )


def unit_note(given: Sequence[float], unit: str, radius: float | None) -> str:
    """Return a sentence that states the ``unit``, with a hint if ``given`` looks like degrees.

    ``given`` holds the user's distances. ``radius`` is the sphere's, or None on a plane.
    """
    if not unit:
        return "Distances are in the unit of the coordinates."
    if radius is None or not given or max(given) > _MAX_DEGREES:
        return f"Distances are in {plural(unit)}."
    metres = length(np.radians(max(given)) * radius, unit, 3)
    return f"Distances are in metres, not degrees: {max(given):g}° of latitude is about {metres}."
