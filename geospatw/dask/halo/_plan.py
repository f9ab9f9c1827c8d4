"""What a builder leaves behind: how any partition can make its links, and those that it kept."""

from dataclasses import dataclass

from geospatw._support._typing import Floats
from geospatw.dask.halo._rows import (
    CHANGED,
    PartitionInfo,
    ReadColumns,
    RecipeReader,
    read_partition,
)
from geospatw.dask.halo._rule import NeighborRule, Routes
from geospatw.dask.tasks._stages import Cached, PerPartition, TaskGraph
from geospatw.errors import WeightsError
from geospatw.frame import _names
from geospatw.frame._recipe import Recipe
from geospatw.weights._graph import Graph


@dataclass(frozen=True, eq=False)
class Plan:
    reader: RecipeReader
    infos: list[PartitionInfo]
    rule: NeighborRule
    routes: Routes
    #: Weights of the same kind and detail, on no rows.
    empty_graph: Graph
    has_islands: bool
    n_groups: int
    #: The bounds of all geometries.
    extent: Floats
    #: Each partition's `KeptLinks`, or None.
    cached: Cached

    @property
    def recipe(self) -> Recipe:
        return self.reader.recipe

    @property
    def n(self) -> int:
        return sum(info.size for info in self.infos)

    @property
    def digests(self) -> list[tuple[int, int]]:
        return [(info.size, info.digest) for info in self.infos]

    @property
    def symmetric(self) -> bool | str:
        """Whether a row's links depend on the choices of others: True, "mutual" or False."""
        return self.recipe.arguments.get("symmetric", False)

    @property
    def pairs(self) -> set[tuple[int, int]]:
        """The partitions that links lead from, each with one that they lead to."""
        pairs = {(receiver, sender) for sender, receiver in self.routes}
        return pairs | set(self.routes) if self.symmetric else pairs

    def describe(self) -> str:
        return _names.name(self.recipe, self.empty_graph.detail)


def read_partitions(
    tasks: TaskGraph, reader: RecipeReader, infos: list[PartitionInfo], read: ReadColumns
) -> PerPartition:
    if len(tasks.partitions) != len(infos):
        raise WeightsError(CHANGED)
    return tasks.each(read_partition, tasks.partitions, reader, PerPartition(infos), read)
