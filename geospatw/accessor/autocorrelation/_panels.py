"""Reading a frame as a complete panel: the same places at equally spaced times."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geospatw._support._messages import counted, name_rows, show
from geospatw._support._typing import Column, Ints
from geospatw.errors import InputError
from geospatw.frame import _columns
from geospatw.frame._columns import Variable
from geospatw.frame.recipes import _sources
from geospatw.frame.recipes._times import Times
from geospatw.geometry._rows import number_shapes


def cells(frame: gpd.GeoDataFrame, variable: Variable, times: Times, id: Column) -> Ints:
    """Return a steps × places array of row positions, or raise if the panel is incomplete.

    Rows with a missing time or place are left out.
    """
    _check_steps(times)
    if id is None:
        places, key = number_shapes(_sources.shapes_of(frame)[0]), "their geometry, or by id="
    else:
        ids = _columns.series(frame, id)
        places, key = _columns.codes(ids)[0], _columns.title(ids.name)
    rows = np.flatnonzero((places >= 0) & (times.steps >= 0))
    places, distinct = pd.factorize(places[rows])
    steps, shape = times.steps[rows], (len(times.distinct), len(distinct))
    title = _columns.title(times.name)

    repeated = rows[pd.Index(steps * shape[1] + places).duplicated()]
    if len(repeated):
        raise InputError(
            f"The panel repeats a place at one time of {title}, in "
            f"{name_rows(frame.index, repeated)}. Merge such rows, as with groupby(). Places are "
            f"known by {key}."
        )
    if len(rows) < shape[0] * shape[1] or not len(rows):
        short = rows[np.bincount(places)[places] < shape[0]]
        raise InputError(
            f"The panel is missing {counted(shape[0] * shape[1] - len(rows), 'cell')}: not every "
            f"place has a row at each of the {shape[0]:,} times in {title}, as for "
            f"{name_rows(frame.index, short) or 'all rows'}. Add the rows, with 0 if nothing was "
            f"counted, or drop those places. Places are known by {key}."
        )
    if len(missing := rows[np.isnan(variable.values[rows])]):
        raise InputError(
            f"Values are missing from {variable.title} in {name_rows(frame.index, missing)}, but "
            "the panel must be complete. Fill them, or drop those places at all times."
        )
    table = np.empty(shape, dtype=np.intp)
    table[steps, places] = rows
    return table


def _check_steps(times: Times) -> None:
    """Raise an error unless there are at least two distinct ``times``, equally spaced."""
    title, distinct, gaps = _columns.title(times.name), times.distinct, np.diff(times.numbers)
    if not len(gaps):
        raise InputError(
            f"A panel needs at least 2 times, but {title} has {len(distinct)}. For one, use "
            "getis_ord()."
        )
    spacings = [gaps]
    # Also accept equal steps in local time or in months, since days and months vary in length.
    if isinstance(distinct, pd.DatetimeIndex):
        spacings.append(np.diff(distinct.tz_localize(None).asi8))
        if np.ptp(distinct.day) <= 3:
            spacings.append(np.diff(12 * distinct.year + distinct.month))
    if not any(np.ptp(each) < 1e-3 * each.min() for each in spacings):
        at = np.argmax(gaps)
        raise InputError(
            f"The steps in {title} are unequal: the longest is from {show(str(distinct[at]))} to "
            f"{show(str(distinct[at + 1]))}. Add the missing times, or sum the rows by period. To "
            'count the times as equal steps, store gdf["date"].rank(method="dense") as a column.'
        )
