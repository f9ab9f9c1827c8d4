"""Iteration over all pairs of points within a range of distances, in cache-sized blocks."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from geospatw._support import _tasks
from geospatw._support._arrays import ranges
from geospatw._support._typing import Floats, Ints
from geospatw.geometry._tiles import Tiles

Result = TypeVar("Result")

#: Larger blocks overflow the CPU cache. With smaller ones, threads contend for the GIL.
_PAIRS_PER_BLOCK = 75_000
_BLOCKS_PER_TASK = 8


class DistanceBlock(NamedTuple):
    """The distances from one tile's points ``a`` to the points ``b`` of the same or later tiles."""

    a: slice
    b: slice | Ints
    distances: Floats

    @property
    def is_diagonal(self) -> bool:
        """Whether both sides are the same tile, so that the block is symmetric."""
        return self.b is self.a


def walk(
    tiles: Tiles, reach: tuple[float, float], work: Callable[[DistanceBlock], Result], label: str
) -> Iterator[Result]:
    """Yield ``work(block)`` for each block that may hold a distance within ``reach``, in order."""
    firsts = np.array([tile.start for tile in tiles.slices], dtype=int)
    sizes = np.array([tile.stop - tile.start for tile in tiles.slices], dtype=int)
    tasks = []
    for tile in range(len(tiles.slices)):
        batches = _batches(tiles, tile, reach, _PAIRS_PER_BLOCK / sizes[tile] ** 2)
        tasks += [(tile, batches[part]) for part in _tasks.slices(len(batches), _BLOCKS_PER_TASK)]

    def block(tile: int, partners: Ints) -> DistanceBlock:
        a = tiles.slices[tile]
        if partners[0] == tile:
            return DistanceBlock(a, a, tiles.distances(tile, tile))
        b = ranges(firsts[partners], sizes[partners])
        points, own = np.concatenate([tiles.points[a], tiles.points[b]]), sizes[tile]
        return DistanceBlock(a, b, tiles.space.between(slice(own), slice(own, None), points))

    def visit(task: tuple[int, list[Ints]]) -> list[Result]:
        tile, batches = task
        return [work(block(tile, partners)) for partners in batches]

    for results in _tasks.run(visit, tasks, label):
        yield from results


def _batches(tiles: Tiles, tile: int, reach: tuple[float, float], size: float) -> list[Ints]:
    """Return batches of the tiles within ``reach`` of ``tile``: first itself, then later tiles.

    The later tiles are sorted by distance, so that each batch spans few distance classes.
    """
    least, most = tiles.limits(tile)
    in_reach = (least < reach[1]) & (most >= reach[0])
    later = 1 + np.flatnonzero(in_reach[1:])
    partners = tile + later[np.argsort(least[later] + most[later], kind="stable")]
    own = [np.array([tile])] if in_reach[0] else []
    return own + [partners[part] for part in _tasks.slices(len(partners), size)]
