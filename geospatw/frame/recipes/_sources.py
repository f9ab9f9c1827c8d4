"""The inputs of a recipe besides geometry: named columns, and values stored with their rows."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from itertools import count, takewhile
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geospatw._support._messages import name_rows, show
from geospatw._support._typing import Column, Geometries, Ints
from geospatw.errors import ColumnError, InputError, WeightsError
from geospatw.frame import _columns
from geospatw.geometry._hashing import has_repeats
from geospatw.geometry._rows import Rows, locate, with_distinct_objects
from geospatw.weights._graph import Graph


def shapes_of(frame: gpd.GeoDataFrame) -> tuple[Geometries, Any]:
    """Return the frame's geometries as an object array, without copying, and their CRS."""
    array = frame.geometry.array
    return np.asarray(array), array.crs


def rows_of(frame: gpd.GeoDataFrame) -> Rows:
    shapes, crs = shapes_of(frame)
    return Rows(frame.index, shapes.copy(), crs)


@dataclass(frozen=True)
class NamedColumn:
    """A column or an index level, which is read from the frame by name at each use."""

    name: Hashable

    def get(self, frame: gpd.GeoDataFrame) -> pd.Series:
        try:
            return _columns.named(frame, self.name)
        except ColumnError:
            raise ColumnError(
                f"The attached weights depend on the column {show(self.name)}, which is gone. "
                "Keep it in the frame, or attach weights anew."
            ) from None


@dataclass(frozen=True, eq=False)
class Ids:
    """An id column and a copy of its values, which identify rows even if their geometry changes."""

    column: NamedColumn
    values: pd.Index


@dataclass(frozen=True, eq=False)
class StoredValues:
    """Values or links that are not a column of the frame, with keys that identify their rows."""

    keys: Rows | Ids
    payload: pd.Series | Graph

    def get(self, frame: gpd.GeoDataFrame) -> Any:
        taken = self.payload.take(self.positions(frame))
        return taken if isinstance(taken, Graph) else taken.set_axis(frame.index)

    def locate(self, frame: gpd.GeoDataFrame) -> Ints:
        """Return the position in the payload of each of the frame's rows, or -1."""
        if isinstance(self.keys, Ids):
            return self.keys.values.get_indexer(self.keys.column.get(frame))
        return locate(self.keys, rows_of(frame))

    def positions(self, frame: gpd.GeoDataFrame) -> Ints:
        """Return the positions from `locate`, but raise an error for unknown or repeated rows."""
        found = self.locate(frame)
        if isinstance(self.keys, Ids):
            key, remedy = f"the column {show(self.keys.column.name)}", ""
        else:
            key = "geometry, and by label where geometries are equal"
            remedy = (
                " With id=, weights follow a column and survive changes of geometry and labels."
            )
        if (found < 0).any():
            fault = f"do not know {name_rows(frame.index, np.flatnonzero(found < 0))}"
        elif has_repeats(found):
            again = np.flatnonzero(pd.Index(found).duplicated())
            fault = f"find a row repeated in {name_rows(frame.index, again)}"
        else:
            return found
        raise WeightsError(
            f"The weights {fault}: they are tied to their rows by {key}. Drop those rows, or "
            f"attach weights made for this frame.{remedy}"
        )


Source = NamedColumn | StoredValues


def axis_roles(roles: Collection[str]) -> list[str]:
    """Return "coord0", "coord1" and so on, for as long as they occur in ``roles``."""
    return list(takewhile(roles.__contains__, map("coord{}".format, count())))


def unique_ids(frame: gpd.GeoDataFrame, id: Column) -> pd.Index:
    """Return the values of an id column, which must be complete and distinct."""
    values = _columns.series(frame, id)
    for fault, bad in (("is missing", values.isna()), ("repeats a value", values.duplicated())):
        if bad.any():
            raise InputError(
                f"As an id, {_columns.title(values.name)} {fault} in "
                f"{name_rows(frame.index, np.flatnonzero(bad))}. Choose a column that tells all "
                "rows apart."
            )
    return pd.Index(values.array, copy=True, tupleize_cols=False)


def _as_named_column(frame: gpd.GeoDataFrame, column: Column) -> NamedColumn | None:
    """Return a `NamedColumn` if ``column`` is a name or equals ``frame[name]``, or else None."""
    if isinstance(column, pd.Series):
        own = column.name in frame.columns and column.equals(frame[column.name])
        return NamedColumn(column.name) if own else None
    return (
        NamedColumn(_columns.named(frame, column).name) if _columns.is_name(frame, column) else None
    )


def store(frame: gpd.GeoDataFrame, payload: pd.Series | Graph, id: Column = None) -> StoredValues:
    """Return ``payload``, which is in the frame's order, with keys that identify its rows.

    The keys are the column ``id``, or else the geometries. ``frame`` must be the builder's own
    copy, since it may be changed: rows that share one geometry object each get their own, so that
    they can be told apart after a sort and ``reset_index``.
    """
    if id is not None:
        values, column = unique_ids(frame, id), _as_named_column(frame, id)
        if column is not None:
            return StoredValues(Ids(column, values), payload)
    rows = rows_of(frame)
    if rows.shares_objects:
        apart = gpd.array.from_shapely(with_distinct_objects(rows.shapes), crs=rows.crs)
        frame[frame.active_geometry_name] = apart
        rows = rows_of(frame)
    return StoredValues(rows, payload)


def column_source(frame: gpd.GeoDataFrame, column: Column) -> Source:
    return _as_named_column(frame, column) or store(
        frame, _columns.series(frame, column).reset_index(drop=True).copy()
    )


def watched(source: Source) -> NamedColumn | None:
    """Return the column that ``source`` depends on, for its values or for its ids, or None."""
    if isinstance(source, NamedColumn):
        return source
    return source.keys.column if isinstance(source.keys, Ids) else None
