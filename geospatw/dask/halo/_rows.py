"""A partition's rows as plain arrays, and the check that they have not changed since the build."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geospatw._support._typing import Floats, Ints
from geospatw.dask.tasks._matching import CHANGED
from geospatw.errors import GeometryError, WeightsError
from geospatw.frame.recipes import _sources
from geospatw.frame.recipes._building import Inputs
from geospatw.frame.recipes._recipe import Recipe
from geospatw.geometry import _crs
from geospatw.geometry._hashing import has_repeats, hash_rows
from geospatw.geometry._measured_shapes import MeasuredShapes
from geospatw.geometry._rows import fingerprints
from geospatw.geometry._space import Space

#: A function that reads and checks, in one partition, the columns that a method was given.
ReadColumns: TypeAlias = Callable[[gpd.GeoDataFrame], list[Floats]]


class RowArrays(NamedTuple):
    """A set of rows as parallel arrays, in the order of the whole frame."""

    #: Positions in the whole frame.
    ids: Ints
    #: Each row's polygon for contiguity. Otherwise its coordinates, with NaN if it has none.
    places: NDArray[Any]
    #: Group codes that are consistent across partitions, with -1 for no group.
    groups: Ints | None
    #: The values that were read, as rows × columns.
    values: Floats
    #: A hash of each row's location and group.
    hashes: NDArray[np.uint64]

    @property
    def digest(self) -> int:
        """A hash of the rows that ignores their order."""
        return int(self.hashes.sum())

    @property
    def ordered_digest(self) -> int:
        """A hash of the rows and their positions."""
        return int(hash_rows([self.hashes >> np.uint64(11), self.ids]).sum())

    def pick(self, which: Ints) -> "RowArrays":
        return RowArrays._make(None if field is None else field[which] for field in self)

    @classmethod
    def join(cls, parts: "list[RowArrays]") -> "RowArrays":
        fields = zip(*parts, strict=True)
        return cls._make(None if field[0] is None else np.concatenate(field) for field in fields)


class Partition(NamedTuple):
    """All rows of one partition."""

    rows: RowArrays
    labels: pd.Index

    @property
    def nbytes(self) -> int:
        return self.labels.nbytes + sum(field.nbytes for field in self.rows if field is not None)


@dataclass(frozen=True)
class RecipeReader:
    """Reads the locations and groups that a recipe needs from any partition."""

    recipe: Recipe
    crs: _crs.CRS

    def _inputs(self, frame: gpd.GeoDataFrame) -> Inputs:
        return Inputs(self.recipe, frame, MeasuredShapes.at(_sources.rows_of(frame)))

    def space(self, frame: gpd.GeoDataFrame) -> Space:
        return self._inputs(frame).space()

    def coordinates(self, frame: gpd.GeoDataFrame) -> list[Floats]:
        """Return one array per axis of the points or centroids, with NaN for a row without one."""
        return list(_coordinates(self.space(frame)).T)

    def has_place(self, frame: gpd.GeoDataFrame) -> list[Floats]:
        """Return one column, with 1 for each row that has coordinates and a group, or else 0."""
        return [np.bincount(self.space(frame).rows, minlength=len(frame)).astype(float)]

    def heights(self, frame: gpd.GeoDataFrame) -> list[Floats]:
        """Return one column of each point's z coordinate, or NaN. Distances ignore z."""
        heights = np.full(len(frame), np.nan)
        if not self.recipe.spec.is_contiguity and frame.has_z.any():
            space = self.space(frame)
            known = self._inputs(frame).heights(space)
            heights[space.rows[: len(known)]] = known
        return [heights]

    def read(self, frame: gpd.GeoDataFrame) -> tuple[RowArrays, pd.Index]:
        """Return a partition's rows, numbered from 0, and the names of their groups."""
        if len(frame) and self.recipe.uses_geometry and not _crs.same(frame.crs, self.crs):
            raise GeometryError(
                "A partition has another CRS than the Dask frame declares. Give all the same one "
                "with ddf.set_crs(..., allow_override=True)."
            )
        inputs = self._inputs(frame)
        places: NDArray[Any]
        if self.recipe.spec.is_contiguity:
            places = inputs.measured.shapes
            hashes = fingerprints(places)
        else:
            places = _coordinates(inputs.space())
            hashes = hash_rows(places.T)
        groups, names = None, pd.Index([0], dtype=object)
        if inputs.groups is not None:
            groups, names = inputs.codes(*self.recipe.by)
            of_names = pd.util.hash_array(names.astype(str).to_numpy(object))
            hashes = hash_rows([hashes >> np.uint64(11), np.append(of_names, 0)[groups]])
        rows = RowArrays(np.arange(len(frame)), places, groups, np.empty((len(frame), 0)), hashes)
        return rows, names


def _coordinates(space: Space) -> Floats:
    coordinates = np.full((space.n, space.coordinates.shape[1]), np.nan)
    coordinates[space.rows] = space.coordinates
    return coordinates


class PartitionInfo(NamedTuple):
    """A partition's offset in the frame, and its size and hash at the time of the build."""

    first: int
    size: int
    digest: int
    #: The frame-wide code of each of the partition's groups, indexed by group name.
    groups: pd.Series


def read_partition(
    frame: gpd.GeoDataFrame, reader: RecipeReader, info: PartitionInfo, read: ReadColumns
) -> Partition:
    """Read one partition, and its columns with ``read``. Raise if its rows have changed."""
    rows, names = reader.read(frame)
    if (len(frame), rows.digest) != (info.size, info.digest):
        raise WeightsError(CHANGED)
    if rows.groups is not None:
        # Reorder the stored codes by name. A partition's own codes follow its row order, which may
        # differ between passes.
        info = info._replace(groups=info.groups.iloc[info.groups.index.get_indexer(names)])
    return renumbered(
        Partition(rows._replace(values=np.column_stack(read(frame))), frame.index), info
    )


def renumbered(partition: Partition, info: PartitionInfo) -> Partition:
    """Return ``partition`` with frame-wide row positions and group codes, taken from ``info``.

    The hashes are also made unique among coincident rows, so they identify a row in any pass.
    """
    rows, repeat = partition.rows, np.zeros(1, dtype=int)
    if has_repeats(rows.hashes):
        repeat = pd.Series(rows.hashes).groupby(rows.hashes, sort=False).cumcount().to_numpy()
    rows = rows._replace(hashes=rows.hashes + hash_rows([info.first + repeat]))
    if rows.groups is not None:
        rows = rows._replace(groups=np.append(info.groups.to_numpy(), -1)[rows.groups])
    return Partition(rows._replace(ids=rows.ids + info.first), partition.labels)
