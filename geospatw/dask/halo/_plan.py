"""The result of a builder on a Dask frame, from which later calls get their links."""

from dataclasses import dataclass

from geospatw._support._typing import Floats
from geospatw.dask.halo._rows import PartitionInfo, ReadColumns, RecipeReader, read_partition
from geospatw.dask.halo._rule import NeighborRule, Routes
from geospatw.dask.tasks._matching import CHANGED
from geospatw.dask.tasks._stages import Cached, PerPartition, TaskGraph
from geospatw.errors import WeightsError
from geospatw.frame.recipes._recipe import Recipe
from geospatw.weights._graph import Graph
from geospatw.weights._provenance import Provenance


@dataclass(frozen=True, eq=False)
class Plan:
    """How each partition gets its halo and its links, together with any cached links."""

    reader: RecipeReader
    infos: list[PartitionInfo]
    rule: NeighborRule
    routes: Routes
    #: A graph without rows, which records the kind of the weights and their computed defaults.
    empty_graph: Graph
    n_groups: int
    #: The bounds of all geometries.
    extent: Floats
    #: Each partition's `CachedLinks`, or None.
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
        """The ``symmetric`` argument of `knn`. If set, a row's links depend on other rows' too."""
        return self.recipe.arguments.get("symmetric", False)

    @property
    def may_be_one_way(self) -> bool:
        """Whether some link may lack its reverse, as when each row chooses its k nearest."""
        return self.recipe.takes_k_nearest and not self.symmetric

    @property
    def pairs(self) -> set[tuple[int, int]]:
        """The pairs of partitions (a, b) such that links may lead from rows of a to rows of b."""
        pairs = {(receiver, sender) for sender, receiver in self.routes}
        return pairs | set(self.routes) if self.symmetric else pairs

    @property
    def provenance(self) -> Provenance:
        return self.recipe.provenance(self.empty_graph.defaults, self.reader.crs, self.reader.crs)


def read_partitions(
    tasks: TaskGraph, reader: RecipeReader, infos: list[PartitionInfo], read: ReadColumns
) -> PerPartition:
    """Add the stage that reads each partition's rows, and its columns with ``read``."""
    if len(tasks.partitions) != len(infos):
        raise WeightsError(CHANGED)
    return tasks.each(read_partition, tasks.partitions, reader, PerPartition(infos), read)
