"""The shapes that contiguity compares, with their tolerances."""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
import shapely
from numpy.typing import NDArray

from geospatw._support import _tasks
from geospatw._support._arrays import by_key, divide, ranges, starts
from geospatw._support._typing import Floats, Geometries, Ints, Labels, Mask
from geospatw.geometry import _antimeridian, _crs, _sphere
from geospatw.geometry._hashing import hash_rows
from geospatw.geometry._space import checked_bounds

#: Rounding tolerance, relative to the magnitude of the coordinates.
_RELATIVE_TOLERANCE = 1e-12
#: The lower and upper bound on the rounding tolerance, as fractions of a shape's width. The lower
#: bound is for cells near the origin, whose coordinates may have been computed from much larger
#: ones.
_TOLERANCE_RANGE = (3e-11, 1e-3)
#: A gap narrower than this fraction of both shapes' widths is a *near miss*, and may be a
#: digitising error.
_NEAR_MISS_RATIO = 0.01
_BATCH_VERTICES = 100_000
#: The attributes of `Polygons` that have one entry per shape, and that `take` indexes.
_ROW_FIELDS = ("rows", "shapes", "bounds", "dimensions", "sizes", "widths", "rounding", "near")

Result = TypeVar("Result")


class Pairs(NamedTuple):
    """Index pairs (a, b) of polygons. `shift` is the degrees east that b moves to lie beside a."""

    a: Ints
    b: Ints
    shift: Ints

    def pick(self, which: Mask | Ints | slice) -> "Pairs":
        if isinstance(which, np.ndarray) and which.dtype == bool:
            which = np.flatnonzero(which)  # convert once, not for each field
        return Pairs(self.a[which], self.b[which], self.shift[which])

    def flipped(self) -> "Pairs":
        return Pairs(self.b, self.a, -self.shift)

    @classmethod
    def join(cls, parts: "list[Pairs]") -> "Pairs":
        empty = cls(*np.empty((3, 0), dtype=int))
        return cls(*map(np.concatenate, zip(empty, *parts, strict=True)))


class Polygons:
    """The shapes of the rows that have a geometry and a group. They may include lines and points.

    Lengths in the coordinates' own unit are called *raw*. On longitude and latitude, raw lengths
    are in degrees, while the user's tolerance, borders and gaps are in metres.
    """

    def __init__(
        self, shapes: Geometries, crs: _crs.CRS, labels: Labels, groups: Ints | None = None
    ) -> None:
        self.n, self.labels, self.spherical = len(shapes), labels, _crs.is_geographic(crs)
        self.radius, self.unit = _crs.radius(crs), _crs.distance_unit(crs)
        #: Metres per degree of latitude on the sphere, and otherwise 1.
        self.scale = self.radius * np.pi / 180 if self.spherical else 1.0
        shapes = _crs.in_degrees(shapes, crs) if self.spherical else shapes
        bounds = checked_bounds(shapes, labels, spherical=self.spherical)
        if self.spherical:
            shapes = _antimeridian.unwrap(shapes)
            bounds = shapely.bounds(shapes)
        present = ~np.isnan(bounds[:, 0])
        self.rows = np.flatnonzero(present if groups is None else present & (groups >= 0))
        self.shapes, self.bounds = _unprepared(shapes[self.rows]), bounds.take(self.rows, axis=0)
        self.groups = None if groups is None else groups[self.rows]
        self.dimensions: Ints = shapely.get_dimensions(self.shapes)
        self.sizes: Ints = shapely.get_num_coordinates(self.shapes)
        #: Where each polygon's vertices begin in `xy`.
        self.firsts = starts(self.sizes)[:-1]
        west, south, east, north = self.bounds.T
        #: The longer side of each bounding box.
        self.widths = np.maximum(east - west, north - south)
        magnitudes = np.maximum(np.maximum(-west, east), np.maximum(-south, north))
        #: Each shape's rounding tolerance, in raw units. It depends on no other row, so a pair gets
        #: the same result in any frame or partition.
        self.rounding = _tolerances(360.0 if self.spherical else magnitudes, self.widths)
        # Cap the near-miss distance by thickness, or a long, thin polygon would reach past its
        # neighbours.
        thickness = divide(shapely.area(self.shapes), self.widths, fill=0.0)
        slim = np.where(self.dimensions == 2, 4 * thickness, np.inf)
        #: Each shape's near-miss distance, in raw units.
        self.near = _NEAR_MISS_RATIO * np.minimum(self.widths, slim)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def xy(self) -> Floats:
        """The vertices of all shapes in row order, extracted in one call for speed."""
        return shapely.get_coordinates(self.shapes)

    @cached_property
    def vertex_hashes(self) -> NDArray[np.uint64]:
        """A hash of each vertex, snapped to a grid that is finer than the rounding tolerance."""
        step = self.rounding[self.rounding > 0].min(initial=1.0) / 2
        x, y = self.xy.T
        columns = [np.rint(axis / step) for axis in (_sphere.wrap(x) if self.spherical else x, y)]
        if self.groups is not None:
            columns.append(np.repeat(self.groups, self.sizes))
        return hash_rows(columns)

    @cached_property
    def is_single_path(self) -> Mask:
        """A mask of the shapes that consist of a single ring, line or point."""
        shapes, kinds = self.shapes, shapely.get_type_id(self.shapes)
        plain = kinds < shapely.GeometryType.MULTIPOINT
        plain &= shapely.get_num_interior_rings(shapes) == 0
        multiple = np.flatnonzero(kinds == shapely.GeometryType.MULTIPOLYGON)
        shells = shapely.get_exterior_ring(shapely.get_geometry(shapes[multiple], 0))
        plain[multiple] = shapely.get_num_coordinates(shells) == self.sizes[multiple]
        return plain

    @cached_property
    def starts_edge(self) -> Mask:
        """For each vertex, whether an edge leads from it to the next one."""
        shapes, ends = self.shapes, self.firsts + self.sizes
        starts_edge = np.ones(len(self.xy), dtype=bool)
        starts_edge[ends - 1] = False
        # Decompose only multi-ring shapes, since that is slow.
        others = np.flatnonzero(~self.is_single_path)
        collections = shapely.get_type_id(shapes[others]) == shapely.GeometryType.GEOMETRYCOLLECTION
        for row in others[collections]:
            vertices = np.arange(self.firsts[row], ends[row])
            starts_edge[vertices] = _edge_starts(shapes[row], self.dimensions[row])
        others = others[~collections]
        for dimension in np.unique(self.dimensions[others]):
            rows = others[self.dimensions[others] == dimension]
            parts = shapely.get_parts(shapes[rows])
            paths = shapely.get_rings(parts) if dimension == 2 else parts
            sizes = shapely.get_num_coordinates(paths)
            vertices = ranges(self.firsts[rows], self.sizes[rows])
            starts_edge[vertices[np.cumsum(sizes[sizes > 0]) - 1]] = False
        return starts_edge

    def subset(self, pairs: Pairs) -> "tuple[Polygons, Pairs]":
        """Return a copy with only the polygons in ``pairs``, and ``pairs`` re-indexed to it.

        Each thread works on its own copy. `vertex_hashes` and `starts_edge` are only ever computed
        on copies, so no copy inherits a stale cache.
        """
        wanted, place = np.zeros(len(self), dtype=bool), np.empty(len(self), dtype=np.intp)
        wanted[pairs.a] = wanted[pairs.b] = True
        used = np.flatnonzero(wanted)
        place[used] = np.arange(len(used))
        part = self.take(used)
        part.xy = self.xy.take(ranges(self.firsts[used], part.sizes), axis=0)
        return part, Pairs(place[pairs.a], place[pairs.b], pairs.shift)

    def take(self, which: Ints) -> "Polygons":
        """Return a copy with only the polygons ``which``."""
        part = copy(self)
        vars(part).pop("xy", None)
        for name in _ROW_FIELDS:
            setattr(part, name, getattr(self, name).take(which, axis=0))
        part.groups = None if self.groups is None else self.groups[which]
        part.firsts = starts(part.sizes)[:-1]
        return part

    def in_batches(self, work: "Callable[[Polygons, Pairs], Result]", pairs: Pairs) -> list[Result]:
        """Split ``pairs`` into batches, and return the results of ``work`` on each, in threads.

        ``work`` receives the `subset` for its batch, which has about `_BATCH_VERTICES` vertices.
        """
        batch = np.cumsum(self.sizes[pairs.a] + self.sizes[pairs.b]) // _BATCH_VERTICES
        batches = [pairs.pick(which) for which in by_key(batch)]
        return list(_tasks.run(lambda each: work(*self.subset(each)), batches, "Boundaries"))

    def reach(self, pairs: Pairs, tolerance: float = 0.0) -> Floats:
        """Return each pair's rounding tolerance plus ``tolerance``, in raw units."""
        rounding = np.maximum(self.rounding[pairs.a], self.rounding[pairs.b])
        return rounding + self.raw_reach(tolerance, pairs.a) if tolerance else rounding

    def near_miss_distance(self, pairs: Pairs) -> Floats:
        """Return each pair's near-miss distance, in raw units."""
        return np.minimum(self.near[pairs.a], self.near[pairs.b])

    def smaller_width(self, pairs: Pairs) -> Floats:
        return np.minimum(self.widths[pairs.a], self.widths[pairs.b])

    def raw_reach(self, distance: Floats | float, which: Ints | slice = slice(None)) -> Floats:
        """Convert ``distance`` to raw units, for each of the shapes ``which``.

        On the sphere, the result is an upper bound on the degrees of longitude, and so also of
        latitude, that ``distance`` can span near the shape.
        """
        reach = np.asarray(distance / self.scale)
        if not (self.spherical and reach.any()):
            return reach
        south, north = self.bounds[which, 1], self.bounds[which, 3]
        poleward = np.minimum(np.maximum(-south, north) + reach, 90)
        return np.minimum(reach / np.cos(np.radians(poleward)), 360)

    def distance(self, here: Floats, there: Floats) -> Floats:
        """Return the distances between two 2 × n arrays of points."""
        if self.spherical:
            return _sphere.distance(here.T, there.T, self.radius)
        return np.sqrt(np.square(here - there).sum(axis=0))

    def boxes(self, pairs: Pairs) -> tuple[Floats, Floats]:
        """Return the bounding boxes of ``pairs.a`` and of the shifted ``pairs.b``, each 4 × n."""
        first, second = (self.bounds.take(side, axis=0).T for side in (pairs.a, pairs.b))
        if self.spherical:
            second[::2] += pairs.shift
        return first, second

    def window(self, pairs: Pairs) -> tuple[Floats, Floats]:
        """Return the corners (low, high) of the intersection of each pair's bounding boxes.

        If the boxes are disjoint, low exceeds high on at least one axis.
        """
        first, second = self.boxes(pairs)
        return np.maximum(first[:2], second[:2]), np.minimum(first[2:], second[2:])

    def diagonal_boxes_meet(self, pairs: Pairs, reach: Floats) -> Mask:
        """Mark the pairs whose bounding boxes on axes rotated by 45° may be within ``reach``."""
        a, b, shift = pairs
        x, y = self.xy.T
        near = np.ones(len(a), dtype=bool)
        for along in (x + y, x - y):
            low, high = (side.reduceat(along, self.firsts) for side in (np.minimum, np.maximum))
            near &= np.maximum(low[a] - high[b] - shift, low[b] + shift - high[a]) <= 2 * reach
        return near


def _tolerances(magnitudes: Floats | float, widths: Floats) -> Floats:
    """Return the rounding tolerances of shapes with coordinate ``magnitudes`` and ``widths``."""
    least, most = (share * widths for share in _TOLERANCE_RANGE)
    return np.clip(_RELATIVE_TOLERANCE * magnitudes, least, np.where(widths > 0, most, np.inf))


def copies(shapes: Geometries) -> Geometries:
    return shapely.transform(shapes, lambda xy: xy)


def _unprepared(shapes: Geometries) -> Geometries:
    """Replace prepared ``shapes`` by copies in place, as a prepared index is not thread-safe."""
    prepared = np.flatnonzero(shapely.is_prepared(shapes))
    shapes[prepared] = copies(shapes[prepared])
    return shapes


def _edge_starts(shape: shapely.Geometry, dimension: int) -> list[bool]:
    """Return `Polygons.starts_edge` for the vertices of one geometry collection, ``shape``.

    Parts of less than ``dimension``, such as lines beside polygons, give no edges.
    """
    if hasattr(shape, "geoms"):
        return [step for part in shape.geoms for step in _edge_starts(part, dimension)]
    if shapely.get_dimensions(shape) < dimension:
        return [False] * shapely.get_num_coordinates(shape)
    sizes = shapely.get_num_coordinates(shapely.get_rings(shape) if dimension == 2 else [shape])
    return [at < size - 1 for size in sizes for at in range(size)]
