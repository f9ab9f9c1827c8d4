"""Spatial tiles of points, so that pairwise work can skip whole tiles."""

from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from geospatw._support._typing import Floats, Ints
from geospatw.geometry import _sphere
from geospatw.geometry._space import Space

#: Points per tile, chosen so that a distance matrix between two tiles fits the CPU cache.
TILE_SIZE = 256


class Tiles:
    """The points of a space, reordered into tiles of nearby points."""

    def __init__(self, space: Space) -> None:
        self.space = space
        # Cut where a balanced k-d tree splits its points, so that each tile is one subtree.
        count = 1 << max(0, int(np.ceil(np.log2(max(len(space), 1) / TILE_SIZE))))
        cuts = np.array([0, len(space)])
        while len(cuts) <= count:
            cuts = np.sort(np.concatenate([cuts, (cuts[:-1] + cuts[1:]) // 2]))
        order = KDTree(space.points, leafsize=TILE_SIZE // 4).indices
        #: The row position of each of the reordered `points`.
        self.rows: Ints = space.rows[order]
        self.points = space.points[order]
        self.slices = [slice(a, b) for a, b in pairwise(cuts) if b > a]
        first = np.array([tile.start for tile in self.slices], dtype=int)
        self._low = np.minimum.reduceat(self.points, first)
        self._high = np.maximum.reduceat(self.points, first)

    def limits(self, tile: int) -> tuple[Floats, Floats]:
        """Return lower and upper distance bounds from ``tile`` to itself and each later tile."""
        ahead, behind = self._low[tile:] - self._high[tile], self._low[tile] - self._high[tile:]
        least = np.linalg.norm(np.maximum(ahead, behind).clip(min=0), self.space.p, axis=1)
        most = np.linalg.norm(np.minimum(ahead, behind), self.space.p, axis=1)
        return self.space.measure(least * (1 - 1e-12)), self.space.measure(most * (1 + 1e-12))

    def distances(self, a: int, b: int) -> Floats:
        return self.space.between(self.slices[a], self.slices[b], self.points)


def largest_distance(space: Space) -> float:
    """Return the largest distance between any two points, whatever their groups."""
    if len(space) < 2:
        return 0.0
    distinct = np.unique(space.coordinates, axis=0)
    tiles = Tiles(Space(distinct, space.metric, np.arange(len(distinct)), radius=space.radius))
    reach = np.array([tiles.limits(tile)[1].max() for tile in range(len(tiles.slices))])
    best = 0.0
    for tile in np.argsort(-reach):
        if reach[tile] <= best:
            break
        most = tiles.limits(tile)[1]
        for other in np.argsort(-most):
            if most[other] <= best:
                break
            best = max(best, tiles.distances(tile, tile + other).max())
    return float(best)


def bounding_diagonal(space: Space) -> float:
    """Return the diagonal of the points' bounding box, an upper bound on all their distances."""
    if not space.spherical or len(space) < 2:
        return space.box_diagonal
    corners = _sphere.corners(space.coordinates)
    # Around a pole or the globe, two points can lie further apart than the corners do.
    diagonal = float(_sphere.distance(corners[:1], corners[1:], space.radius)[0])
    return max(diagonal, largest_distance(space))
