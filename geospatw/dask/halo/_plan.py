"""What a builder leaves behind: how any partition can make its links, and those that it kept."""

from dataclasses import dataclass

from geospatw._support._typing import Floats
from geospatw.dask.halo._rows import CHANGED, Read, Reader, Stamp, read_piece
from geospatw.dask.halo._rule import Routes, Rule
from geospatw.dask.tasks._stages import Each, Flow, Kept
from geospatw.errors import WeightsError
from geospatw.frame import _names
from geospatw.frame._recipe import Recipe
from geospatw.weights._graph import Graph


@dataclass(frozen=True, eq=False)
class Plan:
    reader: Reader
    stamps: list[Stamp]
    rule: Rule
    routes: Routes
    #: Weights of the same kind and detail, on no rows.
    kind: Graph
    has_islands: bool
    n_groups: int
    #: The bounds of all geometries.
    extent: Floats
    #: Each partition's `KeptLinks`, or None.
    kept: Kept

    @property
    def recipe(self) -> Recipe:
        return self.reader.recipe

    @property
    def n(self) -> int:
        return sum(stamp.size for stamp in self.stamps)

    @property
    def digests(self) -> list[tuple[int, int]]:
        return [(stamp.size, stamp.digest) for stamp in self.stamps]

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
        return _names.name(self.recipe, self.kind.detail)


def pieces(flow: Flow, reader: Reader, stamps: list[Stamp], read: Read) -> Each:
    if len(flow.partitions) != len(stamps):
        raise WeightsError(CHANGED)
    return flow.each(read_piece, flow.partitions, reader, Each(stamps), read)
