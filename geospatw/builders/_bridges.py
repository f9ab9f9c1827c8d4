"""Extra links across the shortest gaps, which connect islands or all connected components."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from geospatw._support._arrays import RELATIVE_MARGIN, inverse, run_heads
from geospatw._support._typing import Floats, Ints, Mask, Metric
from geospatw.geometry import _candidates, _overlay, _sphere
from geospatw.geometry._polygons import Pairs, Polygons
from geospatw.geometry._space import Space, build_tree
from geospatw.weights import _sparse


def for_islands(polygons: Polygons, links: csr_array) -> Pairs:
    """Pair each polygon that has no neighbour in ``links`` with its nearest polygon."""
    islands = np.diff(links.indptr) == 0
    return _GapFinder(polygons).shortest(np.arange(len(polygons)), islands)


def for_components(polygons: Polygons, links: csr_array) -> Pairs:
    """Return the pairs across the shortest gaps that make each group of ``links`` connected.

    This is Borůvka's algorithm.
    """
    finder, bridges = _GapFinder(polygons), []
    groups = np.zeros(len(polygons), dtype=int) if polygons.groups is None else polygons.groups
    count, component = connected_components(links, directed=False)
    while count > len(np.unique(groups)):
        # Skip each group's largest component, since searching from it would take longest.
        order = np.lexsort((finder.ranks, -np.bincount(component)[component], groups))
        largest = component[order[run_heads(groups[order])]]
        pairs = finder.shortest(component, ~np.isin(component, largest))
        # Gaps of equal width can form a cycle, so keep only a spanning tree of them.
        pairs = pairs.pick(np.argsort(finder.ranks[pairs.a]))
        numbers = np.arange(1.0, len(pairs.a) + 1)
        tree = minimum_spanning_tree(
            _sparse.from_links(count, component[pairs.a], component[pairs.b], numbers)
        )
        bridges.append(pairs.pick(tree.data.astype(int) - 1))
        count, merged = connected_components(tree, directed=False)
        component = merged[component]
    return Pairs.join(bridges)


class _GapFinder:
    """Finds the shortest gaps between the connected components of ``polygons``."""

    def __init__(self, polygons: Polygons) -> None:
        self.polygons = polygons
        #: The first vertex of each polygon. Distances between these vertices bound the gaps.
        self.corners = polygons.xy[polygons.firsts]
        metric: Metric = "great_circle" if polygons.spherical else "euclidean"
        places = _sphere.normalize(self.corners) if polygons.spherical else self.corners
        labels = polygons.labels[polygons.rows]
        self.space = Space(places, metric, labels, polygons.groups, radius=polygons.radius)
        self.diagonals = np.sqrt(2) * polygons.scale * polygons.widths
        sums = np.add.reduceat(polygons.xy, polygons.firsts)
        #: Each polygon's lexicographic rank by its coordinates, which breaks ties.
        self.ranks = inverse(np.lexsort(np.hstack([polygons.bounds, self.corners, sums]).T[::-1]))

    def shortest(self, component: Ints, asking: Mask) -> Pairs:
        """Return the closest pair of polygons from each searched component to any other.

        ``component`` holds each polygon's component. The mask ``asking`` marks the polygons of the
        components to search from.
        """
        polygons, diagonals = self.polygons, self.diagonals
        apart = self._distance_to_others(component, asking)
        reach = np.full(len(polygons), np.inf)
        np.minimum.at(reach, component, apart)
        reach = reach[component] * 1.001
        which = np.flatnonzero(np.isfinite(apart) & (apart <= reach + diagonals + diagonals.max()))

        def plausible(pairs: Pairs) -> Pairs:
            pairs = pairs.pick(component[pairs.a] != component[pairs.b])
            a, b, _ = pairs
            between = polygons.distance(self.corners[a].T, self.corners[b].T)
            return pairs.pick(between - diagonals[a] - diagonals[b] <= reach[a])

        pairs = Pairs.join(_candidates.search(polygons, reach[which], plausible, which))
        gaps = np.concatenate([[], *polygons.in_batches(_overlay.gaps, pairs)])
        least = np.full(len(polygons), np.inf)
        np.minimum.at(least, component[pairs.a], gaps)
        pairs = pairs.pick(gaps <= least[component[pairs.a]] * (1 + RELATIVE_MARGIN))
        pairs = pairs.pick(
            np.lexsort((self.ranks[pairs.a], self.ranks[pairs.b], component[pairs.a]))
        )
        return pairs.pick(run_heads(component[pairs.a]))

    def _distance_to_others(self, component: Ints, asking: Mask) -> Floats:
        """Return the distance from each polygon's first vertex to the nearest in another component.

        It is infinite outside the mask ``asking``, and where the group has no other component.
        """
        space = self.space
        numbers = np.unique(np.where(asking, component, -1), return_inverse=True)[1]
        nearest = np.full(len(numbers), np.inf)
        # Any two component numbers differ in some bit, so two k-d trees per bit cover all pairs.
        for bit in range(int(numbers.max()).bit_length()):
            ones = (numbers >> bit) % 2 == 1
            for side in (ones, ~ones):
                tree, asked = build_tree(space.points[~side]), np.flatnonzero(side & asking)
                raw, _ = tree.query(space.points[asked], distance_upper_bound=space.span)
                nearest[asked] = np.minimum(nearest[asked], raw)
        return np.where(np.isfinite(nearest), space.measure(nearest), np.inf)
