"""The inputs of a recipe besides geometry: named columns, and values stored with their rows."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from itertools import count, takewhile
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geospatw._support._messages import name_rows, show
from geospatw._support._typing import Column, Geometries, Ints
from geospatw.errors import ColumnError, InputError, WeightsError
from geospatw.frame import _columns
from geospatw.frame.recipes import _checksums
from geospatw.frame.recipes._checksums import Checksums
from geospatw.geometry._rows import Rows, locate, shape_ids, with_distinct_objects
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

    def get(self, frame: gpd.GeoDataFrame, groups: Ints | None = None) -> pd.Series:
        """Return the column. ``groups`` is ignored, and matters only to `StoredValues.get`."""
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
    #: Column hashes that tell rows of equal geometry apart. It is empty if no geometry repeats.
    checksums: Checksums = field(default_factory=dict)

    def get(self, frame: gpd.GeoDataFrame, groups: Ints | None = None) -> Any:
        """Return the payload for the rows of ``frame``, with links only within the ``groups``."""
        found = self.positions(frame, groups)
        if isinstance(self.payload, Graph):
            return self.payload.take(found, groups)
        return self.payload.take(found).set_axis(frame.index)

    def locate(self, frame: gpd.GeoDataFrame) -> Ints:
        """Return the position in the payload of each of the frame's rows, or -1."""
        if isinstance(self.keys, Ids):
            return self.keys.values.get_indexer(self.keys.column.get(frame))
        rows = rows_of(frame)
        found = locate(self.keys, rows)
        if not self.checksums or np.array_equal(self.keys.addresses[found], rows.addresses):
            return found
        return _checksums.corrected(found, self.checksums, frame, *shape_ids(self.keys, rows))

    def positions(self, frame: gpd.GeoDataFrame, groups: Ints | None = None) -> Ints:
        """Return the positions from `locate`, but raise an error for unknown or repeated rows.

        ``groups`` holds each row's group code. With it, only a repeat within one group is an error,
        and rows with the code -1 may repeat freely.
        """
        found = self.locate(frame)
        pairs = pd.Index(found if groups is None else groups * (found.max(initial=0) + 1) + found)
        if len(unknown := np.flatnonzero(found < 0)):
            fault = f"do not know {name_rows(frame.index, unknown)}"
            remedy = "Drop those rows, or attach weights made for this frame."
        elif len(again := np.flatnonzero(pairs.duplicated() & (pairs >= 0))):
            where, more = ("", "") if groups is None else (" within a group", " with more columns")
            fault = f"find a row repeated{where} in {name_rows(frame.index, again)}"
            remedy = (
                f'For a panel, pass by="year" or the like{more} to a lag, rate or test, or along '
                "with id= where you attach the weights. Otherwise drop those rows."
            )
        else:
            return found
        if isinstance(self.keys, Ids):
            key = f"the column {show(self.keys.column.name)}"
        else:
            key = "geometry, and by label where geometries are equal"
            if isinstance(self.payload, Graph):
                remedy += " With id=, weights follow a named column through any change."
            elif len(unknown):
                remedy = "Store the values in a column, and call the builder with its name."
        raise WeightsError(f"The weights {fault}: they are tied to their rows by {key}. {remedy}")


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
                "rows apart. Weights for a panel are made or edited on one row for each place, and "
                "then given to attach(), read() or distances= with id= and by=."
            )
    return pd.Index(values.array, copy=True, tupleize_cols=False)


def as_named_column(frame: gpd.GeoDataFrame, column: Column) -> NamedColumn | None:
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
        values, column = unique_ids(frame, id), as_named_column(frame, id)
        if column is not None:
            return StoredValues(Ids(column, values), payload)
    rows = rows_of(frame)
    if rows.shares_objects:
        apart = gpd.array.from_shapely(with_distinct_objects(rows.shapes), crs=rows.crs)
        frame[frame.active_geometry_name] = apart
        rows = rows_of(frame)
    return StoredValues(rows, payload, _checksums.of(frame))


def column_source(frame: gpd.GeoDataFrame, column: Column) -> Source:
    return as_named_column(frame, column) or store(
        frame, _columns.series(frame, column).reset_index(drop=True).copy()
    )


def group_sources(frame: gpd.GeoDataFrame, by: Column) -> dict[str, Source]:
    """Return a source for each column in ``by``, under the roles "by", "by1", "by2" and so on."""
    columns = [] if by is None else _columns.group_columns(frame, by)
    return {f"by{at or ''}": column_source(frame, column) for at, column in enumerate(columns)}


def group_roles(roles: Collection[str]) -> list[str]:
    """Return those ``roles`` that hold a column of ``by=``."""
    return [role for role in roles if role.startswith("by")]


def column_names(sources: dict[str, Source]) -> dict[str, Any]:
    """Return a dict from each role to its column name, which is None for stored values.

    If "coords" or "by" has several columns, that key maps to the list of their names, or to None if
    any of them is unnamed.
    """
    names: dict[str, Any] = {
        role: str(source.name) if isinstance(source, NamedColumn) else None
        for role, source in sources.items()
    }
    for argument, roles in (("coords", axis_roles(names)), ("by", group_roles(names))):
        if len(columns := [names[role] for role in roles]) > 1:
            names[argument] = columns if all(columns) else None
    return names


def watched(source: Source) -> NamedColumn | None:
    """Return the column that ``source`` depends on, for its values or for its ids, or None."""
    if isinstance(source, NamedColumn):
        return source
    return source.keys.column if isinstance(source.keys, Ids) else None
