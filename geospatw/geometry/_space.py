"""Rows as points with a metric: the one definition of distance for builders and statistics."""

from collections.abc import Iterable
from copy import copy
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geospatw._support._messages import name_rows
from geospatw._support._typing import Floats, Geometries, Ints, Labels, Mask, Metric
from geospatw.errors import GeometryError, InputError
from geospatw.geometry import _crs, _sphere
from geospatw.geometry._hashing import hash_rows

#: The distance between rows of different groups. It is finite so that 0 × FAR is 0.
FAR = 1e150
#: If more than this fraction of the rows repeat a location, the frame looks like a panel.
CROWDED = 0.1

#: For each metric, the Minkowski p for the k-d tree and the metric's name in ``cdist``.
_NORMS = {
    "euclidean": (2, "euclidean"),
    "great_circle": (2, "euclidean"),
    "manhattan": (1, "cityblock"),
    "chebyshev": (np.inf, "chebyshev"),
}


def build_tree(points: Floats) -> KDTree:
    return KDTree(points, leafsize=16, balanced_tree=False, compact_nodes=False)


def rough_order(points: Floats) -> Ints:
    """Argsort ``points`` by coarse grid cell, which makes tree building cache-friendly."""
    cells = np.zeros(len(points), dtype=np.uint16)  # 16-bit integers get a radix sort
    for axis in points.T[:2] if len(points) else ():
        low, size = axis.min(), np.ptp(axis)
        cells = cells << 8 | ((axis - low) / (size or 1) * 255).astype(np.uint16)
    return np.argsort(cells, kind="stable")


def repeats(axes: Iterable[Floats]) -> Mask:
    """Mark the points that duplicate an earlier point. ``axes`` holds one array per coordinate."""
    return pd.Index(hash_rows(axes)).duplicated()


def is_crowded(axes: Iterable[Floats]) -> bool:
    hashes = np.sort(hash_rows(axes))
    return int(np.count_nonzero(hashes[1:] == hashes[:-1])) > CROWDED * len(hashes)


def checked_bounds(shapes: Geometries, labels: Labels, *, spherical: bool) -> Floats:
    """Return the shapes' bounds, or raise an error if they are infinite or outside the globe."""
    bounds = shapely.bounds(shapes)
    if np.isinf(bounds).any():
        bad = np.flatnonzero(np.isinf(bounds).any(axis=1))
        raise GeometryError(
            f"The coordinates are infinite in {name_rows(labels, bad)}, as after a "
            "failed to_crs(). Drop those rows, or set their geometry to None."
        )
    if spherical:
        _sphere.check_range(bounds, labels)
    return bounds


def centres(shapes: Geometries, labels: Labels, *, spherical: bool) -> Floats:
    """Return the x and y of each shape's centroid, or NaN for a missing or empty shape."""
    bounds = checked_bounds(shapes, labels, spherical=spherical)
    xy = bounds[:, :2].copy()
    extended = np.flatnonzero((bounds[:, 0] < bounds[:, 2]) | (bounds[:, 1] < bounds[:, 3]))
    if len(extended):
        centroids = _sphere.centroids if spherical else shapely.centroid
        xy[extended] = shapely.bounds(centroids(shapes[extended]))[:, :2]
    return xy


class Space:
    """The rows that have a location, as points that a k-d tree can search.

    On the sphere, `points` are 3-D Cartesian, since chord lengths sort in the same order as arc
    lengths. Groups are offset along an extra axis, so that one tree serves all groups. Distances
    between `points` are called *raw*, and `measure` converts them to the metric.
    """

    def __init__(
        self,
        coordinates: Floats,
        metric: Metric,
        labels: Labels,
        groups: Ints | None = None,
        unit: str = "",
        radius: float = _sphere.RADIUS,
    ) -> None:
        self.n, self.metric, self.labels = len(coordinates), metric, labels
        self.spherical = metric == "great_circle"
        self.unit = "metre" if self.spherical else unit
        #: The radius of the sphere, in metres.
        self.radius = radius
        self.p, self._cdist_name = _NORMS[metric]
        if self.spherical and coordinates.shape[1] != 2:
            raise InputError("metric='great_circle' needs two coords: longitude, then latitude.")
        if self.spherical:
            _sphere.check_range(coordinates, labels)
        placed = ~np.isnan(sum(coordinates.T))
        #: Mask of the `n` rows that have a point: a location and, if there are groups, a group.
        self.is_placed = placed if groups is None else placed & (groups >= 0)
        #: The row position of each point, among all `n` rows.
        self.rows = np.flatnonzero(self.is_placed)
        coordinates = coordinates if len(self.rows) == self.n else coordinates[self.rows]
        self.coordinates = _sphere.normalize(coordinates) if self.spherical else coordinates
        self.groups = None if groups is None else groups[self.rows]
        #: The same as `points`, but without the extra axis that separates the groups.
        self.positions = self.coordinates
        if self.spherical:
            self.positions = _sphere.to_xyz(self.coordinates, radius)
        sides = [np.ptp(axis) if len(axis) else 0.0 for axis in self.positions.T]
        self.widest_side = float(max(sides))
        self.box_diagonal = float(np.linalg.norm(sides, self.p))
        #: A raw distance above every distance within a group, and below every one between groups.
        self.span = 1.5 * self.box_diagonal or 1.0
        self.points = self._with_groups_apart()

    def _with_groups_apart(self) -> Floats:
        if self.groups is None:
            return self.positions
        return np.column_stack([self.positions, self.groups * (2 * self.span)])

    def with_span_of(self, other: "Space") -> "Space":
        """Return a copy whose `span` also covers ``other``, for queries between the two."""
        both = [space.positions.T for space in (self, other) if len(space)]
        corners = [[end(axis) for axis in axes] for axes in both for end in (np.min, np.max)]
        widened = copy(self)
        if corners:
            widened.span = 1.5 * float(np.linalg.norm(np.ptp(corners, axis=0), self.p)) or 1.0
        widened.points = widened._with_groups_apart()
        return widened

    def take(self, points: Ints, groups: Ints | None) -> "Space":
        """Return a new space of the point indices ``points``, which may repeat, with ``groups``."""
        coordinates = self.coordinates.take(points, axis=0)
        return Space(coordinates, self.metric, points, groups, self.unit, self.radius)

    @classmethod
    def of_shapes(
        cls,
        shapes: Geometries,
        crs: _crs.CRS,
        labels: Labels,
        metric: Metric | None = None,
        groups: Ints | None = None,
    ) -> "Space":
        """Return the space of the centroids of ``shapes``. ``crs`` sets the default metric."""
        metric = metric or ("great_circle" if _crs.is_geographic(crs) else "euclidean")
        spherical = metric == "great_circle"
        xy = centres(
            _crs.in_degrees(shapes, crs) if spherical else shapes, labels, spherical=spherical
        )
        return cls(xy, metric, labels, groups, _crs.unit_name(crs), _crs.radius(crs))

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def group_sizes(self) -> Ints:
        return (
            np.array([len(self)]) if self.groups is None else np.bincount(self.groups, minlength=1)
        )

    @cached_property
    def is_crowded(self) -> bool:
        """Whether over `CROWDED` of the points duplicate an earlier location in their group."""
        return is_crowded(self.points.T)

    @cached_property
    def ranks(self) -> Ints:
        """Each point's lexicographic rank by its coordinates, which breaks ties."""
        return np.argsort(np.lexsort(self.coordinates.T[::-1]))

    def query(self, tree: KDTree, points: Floats, k: int) -> tuple[Floats, Ints]:
        """Return the raw distances and indices of the ``k`` nearest in ``tree`` to ``points``.

        The search does not reach into other groups.
        """
        return tree.query(points, k, p=self.p, distance_upper_bound=self.span)

    def raw(self, distance: float) -> float:
        """Convert ``distance`` to a raw search radius, capped so that it reaches no other group."""
        return min(_sphere.chord(distance, self.radius) if self.spherical else distance, self.span)

    def measure(self, raw: Floats) -> Floats:
        """Turn raw distances into those of the metric. Between groups, they are `FAR`."""
        distances = _sphere.arc(raw, self.radius) if self.spherical else raw
        return distances if self.groups is None else np.where(raw > self.span, FAR, distances)

    def between(self, a: slice, b: slice, points: Floats) -> Floats:
        """Return the distance matrix between ``points[a]`` and ``points[b]``.

        ``points`` holds this space's `points`, in any order.
        """
        return self.measure(cdist(points[a], points[b], self._cdist_name))

    def along(self, a: Ints, b: Ints) -> Floats:
        """Return the distance from row ``a[i]`` to row ``b[i]``, or NaN if either has no point."""
        points = np.full((self.n, self.positions.shape[1]), np.nan)
        points[self.rows] = self.positions
        raw = np.linalg.norm(points.take(a, axis=0) - points.take(b, axis=0), self.p, axis=1)
        return _sphere.arc(raw, self.radius) if self.spherical else raw
