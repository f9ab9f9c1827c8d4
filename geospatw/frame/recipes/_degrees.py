"""Detection of longitudes and latitudes that are swapped, or are treated as planar."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geospatw._support._messages import warn_weights
from geospatw._support._typing import Floats, Ints
from geospatw.frame.recipes._recipe import Recipe
from geospatw.frame.recipes._sources import shapes_of
from geospatw.geometry import _crs
from geospatw.geometry._space import Space

#: Patterns for the name of a column of longitudes, and of latitudes.
_NAMES = r"longitud|lon$|(?<![a-z])(long?|lng)(?![a-z])", r"latitud|lat$|(?<![a-z])lat(?![a-z])"
#: The latitude beyond which a degree of longitude is over 10% shorter than one of latitude.
_MAX_LATITUDE = 26
_SAMPLE_ROWS = 100


def check(frame: gpd.GeoDataFrame, recipe: Recipe, space: Space) -> None:
    """Warn if the axes of ``space`` are degrees that are swapped, or are measured on a plane."""
    step = 1 + len(space) // _SAMPLE_ROWS
    rows, axes = space.rows[::step], space.coordinates[::step].T
    lon, lat = (_find_axis(axes, known) for known in _known_degrees(frame, recipe, rows))
    if lon is None or lat is None or lon == lat or (latitude := np.abs(axes[lat]).max()) > 90:
        return
    fault = "measured on a plane, which gives other neighbours"
    if space.spherical and lat < lon:
        fault = "in the wrong order. Give longitude first, as x"
    elif len(axes) == 2 and (space.spherical or recipe.metric or latitude < _MAX_LATITUDE):
        return
    elif recipe.uses_geometry:
        fault += '. Say so with gdf.set_crs(4326), or pass metric="euclidean" to keep the plane'
    else:
        fault += '. Pass metric="great_circle", or beside a third coordinate, project them first'
    warn_weights(
        "unlabelled_degrees", f"The coordinates seem to be longitude and latitude, {fault}."
    )


def _known_degrees(
    frame: gpd.GeoDataFrame, recipe: Recipe, rows: Ints
) -> tuple[list[Floats], list[Floats]]:
    """Return candidate arrays of the longitudes of ``rows``, and of their latitudes.

    They are the columns whose name matches, and with ``coords=`` also the centroids of the
    frame's geometry.
    """
    lons, lats = (_columns_matching(pattern, frame, rows) for pattern in _NAMES)
    if frame.crs is not None and not recipe.uses_geometry:
        shapes, crs = shapes_of(frame)
        bounds = shapely.bounds(shapely.centroid(_crs.in_degrees(shapes[rows], crs)))
        lons.append(bounds[:, 0])
        lats.append(bounds[:, 1])
    return lons, lats


def _columns_matching(pattern: str, frame: gpd.GeoDataFrame, rows: Ints) -> list[Floats]:
    """Return ``rows`` of each column whose name matches ``pattern``, with NaN for non-numbers."""
    search, names = re.compile(pattern, re.IGNORECASE).search, enumerate(frame.columns)
    columns = (frame.iloc[rows, at] for at, name in names if search(str(name)))
    return [pd.to_numeric(x.map(str).to_numpy(), errors="coerce") for x in columns]


def _find_axis(axes: Floats, known: list[Floats]) -> int | None:
    """Return the position of the first of ``axes`` that matches an array in ``known``, or None.

    The match is approximate, since a column may have NaNs, or hold other points than the centroids.
    """
    pairs = ((at, axis, values) for at, axis in enumerate(axes) for values in known if len(axis))
    return next((at for at, x, y in pairs if np.mean(np.abs(x - y) <= np.ptp(x) / 10) > 0.9), None)
