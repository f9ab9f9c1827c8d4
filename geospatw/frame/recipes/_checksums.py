"""Hashes of a frame's columns, which tell rows of equal geometry apart.

After ``to_crs`` or a pickle, such rows are otherwise known only by their labels, and a sort with
``ignore_index=True`` changes those.
"""

from collections.abc import Hashable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geospatw._support._typing import Ints
from geospatw.geometry._hashing import hash_rows, hash_values
from geospatw.geometry._rows import find

#: Maps a column name to the hash of its value in each row.
Checksums = dict[Hashable, Ints]

_MAX_COLUMNS = 4
#: The number of rows sampled to choose the columns.
_SAMPLE_ROWS = 1_000


def of(frame: gpd.GeoDataFrame) -> Checksums:
    """Return the checksums of the columns that best distinguish rows of equal bounding box."""
    boxes = hash_rows(shapely.bounds(np.asarray(frame.geometry.array)).T)
    tied = np.flatnonzero(pd.Index(boxes).duplicated(keep=False))
    rows = tied[np.argsort(boxes[tied], kind="stable")[:_SAMPLE_ROWS]]
    usable = (frame.dtypes != "geometry") & ~frame.columns.duplicated(keep=False)
    sample = frame.iloc[rows].loc[:, usable].items() if len(rows) else ()
    distinct = {name: len(pd.unique(hash_values(x) ^ boxes[rows])) for name, x in sample}
    best = sorted(distinct, key=distinct.__getitem__, reverse=True)[:_MAX_COLUMNS]
    return {name: hash_values(frame[name]) for name in best}


def corrected(
    found: Ints, checksums: Checksums, frame: gpd.GeoDataFrame, then: Ints, now: Ints
) -> Ints:
    """Return ``found``, corrected where it disagrees with ``checksums``.

    ``found`` gives each row of ``frame`` its position among the checksummed rows, or -1. ``then``
    and ``now`` are the shape ids of the checksummed rows and of ``frame``. A row whose hash does
    not match is looked up by hash, and gets -1 if there is no unique match.
    """
    known, asked = hash_rows([then]), hash_rows([now])
    for name in checksums.keys() & {*frame.columns}:
        old, new = hash_rows([then, checksums[name]]), hash_rows([now, hash_values(frame[name])])
        # If a (shape, value) pair has become more frequent, the column was overwritten: skip it.
        excess = pd.Index(new).value_counts().sub(pd.Index(old).value_counts(), fill_value=0)
        if (excess <= 0).all():
            known, asked = known + old, asked + new
    return np.where((found >= 0) & (known[found] == asked), found, find(known, asked, unique=True))
