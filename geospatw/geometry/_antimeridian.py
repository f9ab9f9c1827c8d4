"""Unwrapping of shapes in longitude and latitude that cross the antimeridian or a pole.

An edge takes the shorter way round the globe, so one from 170° to −170° crosses the antimeridian.
The exceptions are edges that span the whole map on purpose, such as the southern edge of
Antarctica. A *turn* is 360°.
"""

import numpy as np
import shapely
from shapely.affinity import translate

from geospatw._support._arrays import run_heads, starts
from geospatw._support._typing import Floats, Geometries, Ints, Mask

#: Tolerance in degrees for coordinates on the antimeridian or at a pole.
DEGREE_TOLERANCE = 1e-6
#: The most degrees of longitude that an edge of a ring around a pole may span. An equilateral
#: triangle around the pole has edges of 120°.
_MAX_POLAR_STEP = 120 + DEGREE_TOLERANCE


def widths(shapes: Geometries) -> Floats:
    bounds = shapely.bounds(shapes)
    return bounds[:, 2] - bounds[:, 0]


def unwrap(shapes: Geometries) -> Geometries:
    """Return lon/lat ``shapes`` redrawn so that no outline jumps at the antimeridian.

    An outline that crosses it continues east past 180°, and a ring around a pole is closed along
    that pole. Parts that were already split at the antimeridian are not moved.
    """
    wide = np.flatnonzero(widths(shapes) > 180)
    if not len(wide):
        return shapes
    parts, rows = single_parts(shapes[wide])
    paths = _Paths(parts)
    polar = paths.part[paths.winding != 0]
    turns = np.where(np.isin(paths.part, polar)[paths.path], 0, paths.turns())
    shapes = shapes.copy()
    shapes[wide] = _shift_by_turns(shapes[wide], turns)
    for row in np.unique(rows[polar]):
        own = np.flatnonzero(rows == row)
        pieces = _shift_by_turns(parts[own], turns[np.isin(paths.part[paths.path], own)])
        capped = np.isin(own, polar)
        pieces[capped] = [_closed_at_pole(polygon) for polygon in pieces[capped]]
        pieces = shapely.get_parts(pieces)
        all_polygons = (shapely.get_dimensions(pieces) == 2).all()
        collect = shapely.multipolygons if all_polygons else shapely.geometrycollections
        shapes[wide[row]] = pieces[0] if len(pieces) == 1 else collect(pieces)
    return shapes


def gather(shapes: Geometries) -> Geometries:
    """Shift the parts of each unwrapped shape by whole turns, to lie nearest the first part."""
    parts, rows = single_parts(shapes)
    middles = shapely.bounds(parts)[:, 0::2].mean(axis=1)
    turns = np.round((middles[np.searchsorted(rows, rows)] - middles) / 360)
    return _shift_by_turns(shapes, np.repeat(turns, shapely.get_num_coordinates(parts)))


def along_meridians(shapes: Geometries) -> Geometries:
    """Set the longitudes of polar vertices so that rings enter and leave a pole along meridians."""
    polar = np.flatnonzero(
        (np.abs(shapely.bounds(shapes)[:, 1::2]) > 90 - DEGREE_TOLERANCE).any(axis=1)
    )
    if not len(polar):
        return shapes
    paths = _Paths(single_parts(shapes[polar])[0])
    at_pole = (np.abs(paths.lat) > 90 - DEGREE_TOLERANCE) & paths.is_ring[paths.path]
    at = np.arange(len(at_pole))
    first, last = paths.firsts[paths.path], np.append(paths.firsts[1:], len(at))[paths.path] - 1
    # A ring's last vertex is its first one again.
    before, after = np.where(at > first, at - 1, last - 1), np.where(at < last, at + 1, first + 1)
    leaves = at_pole & at_pole[before] & ~at_pole.take(after, mode="clip")
    source = np.where(leaves, after, np.where(at_pole, before, at))
    for _ in range(len(at).bit_length()):  # pointer jumping to the start of each run at a pole
        source = source[source]
    shapes = shapes.copy()
    shapes[polar] = shapely.transform(shapes[polar], lambda _: np.c_[paths.lon[source], paths.lat])
    return shapes


def single_parts(shapes: Geometries) -> tuple[Geometries, Ints]:
    """Explode ``shapes`` into non-empty single parts. Return the parts and each part's row."""
    rows = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, owner = shapely.get_parts(shapes, return_index=True)
        rows = rows[owner]
    present = shapely.get_num_coordinates(shapes) > 0
    return shapes[present], rows[present]


def _shift_by_turns(shapes: Geometries, turns: Floats | Ints) -> Geometries:
    """Return ``shapes`` with vertex i moved east by ``turns[i]`` × 360°."""
    return shapely.transform(shapes, lambda xy: xy + np.outer(turns, [360, 0]))


class _Paths:
    """The paths (rings, lines and points) of single ``parts``, and their antimeridian crossings."""

    def __init__(self, parts: Geometries) -> None:
        rings, of_ring = shapely.get_rings(parts, return_index=True)
        others = np.flatnonzero(shapely.get_dimensions(parts) < 2)
        owners = np.concatenate([of_ring, others])
        sizes = shapely.get_num_coordinates(np.concatenate([rings, parts[others]]))
        order = np.argsort(owners, kind="stable")
        order = order[sizes[order] > 0]
        #: For each path, `part` is its index in ``parts``, and `is_ring` says if it is a ring.
        self.part, self.is_ring = owners[order], order < len(rings)
        #: The index of each path's first vertex.
        self.firsts = starts(sizes[order])[:-1]
        #: The index of each vertex's path.
        self.path = np.repeat(np.arange(len(order)), sizes[order])
        self.lon, self.lat = shapely.get_coordinates(parts).T
        #: For each vertex: 1 if the edge to it crosses the antimeridian eastward, -1 if westward.
        self.steps = self._steps()
        #: For each path: its winding number around a pole.
        self.winding = np.add.reduceat(self.steps, self.firsts) * self.is_ring

    def _steps(self) -> Floats:
        """Return 1 for each vertex after an eastward crossing, -1 after a westward one, else 0."""
        east, north = np.diff(self.lon, prepend=0), np.diff(self.lat, prepend=0)
        east[self.firsts] = north[self.firsts] = 0
        steps = -np.sign(east) * (np.abs(east) > 180 + DEGREE_TOLERANCE)
        edges = np.flatnonzero(
            (np.abs(east) > DEGREE_TOLERANCE) | (np.abs(north) > DEGREE_TOLERANCE)
        )
        steps[edges[self._spans_map(east[edges], north[edges], self.path[edges])]] = 0
        # In a ring that seems to wind round a pole, ignore a crossing whose edge would span more
        # than `_MAX_POLAR_STEP` across the antimeridian. That edge runs the other way round.
        winds = (np.add.reduceat(steps, self.firsts) != 0) & self.is_ring
        steps[winds[self.path] & (np.abs(east) < 360 - _MAX_POLAR_STEP)] = 0
        return steps

    def _spans_map(self, east: Floats, north: Floats, path: Ints) -> Mask:
        """Mark the edges 360° long that span the whole map, rather than join 180° to −180°.

        ``east`` and ``north`` hold each edge's step in degrees, and ``path`` its path. An edge
        spans the map if the edges before and after it follow meridians in opposite directions, or
        if it is the only edge of its path.
        """
        at = np.arange(len(path))
        first, last = np.searchsorted(path, path), np.searchsorted(path, path, side="right") - 1
        before, after = np.where(at > first, at - 1, last), np.where(at < last, at + 1, first)
        on_meridian = np.abs(east) <= DEGREE_TOLERANCE
        turns_back = on_meridian[before] & on_meridian[after] & (north[before] * north[after] < 0)
        return (np.abs(np.abs(east) - 360) <= 2 * DEGREE_TOLERANCE) & (turns_back | (first == last))

    def turns(self) -> Floats:
        """Return the turns to add to each vertex's longitude to make every path continuous.

        Holes are shifted to stay inside their exterior ring.
        """
        turns = np.cumsum(self.steps)
        turns -= np.minimum.reduceat(turns, self.firsts)[self.path]
        west = np.minimum.reduceat(self.lon + 360 * turns, self.firsts)
        shells = np.flatnonzero(run_heads(self.part))[self.part]
        return turns + np.ceil((west[shells] - west - DEGREE_TOLERANCE) / 360)[self.path]


def _closed_at_pole(polygon: shapely.Polygon) -> shapely.Geometry:
    """Redraw a polygon with a ring round a pole, so that its outline runs along the pole."""
    rings = shapely.polygons(shapely.get_rings(polygon))
    paths = _Paths(rings)
    outlines = np.split(np.c_[paths.lon + 360 * paths.turns(), paths.lat], paths.firsts[1:])
    polar = np.flatnonzero(paths.winding)
    # A single winding ring encloses the nearer pole. With two, the polygon is the belt between.
    heights = [_mean_latitude(outlines[at]) for at in polar]
    pole = np.copysign(90, heights[-1] - heights[0] or heights[0])
    shell, *holes = (
        _polar_cap(outline, pole) if winding else shapely.Polygon(outline)
        for outline, winding in zip(outlines, paths.winding, strict=True)
    )
    if not holes:
        return shell
    copies = [translate(hole, shift) for hole in holes for shift in (-720, -360, 0, 360)]
    return shapely.make_valid(shell) - shapely.union_all(shapely.make_valid(copies))


def _mean_latitude(outline: Floats) -> float:
    """Return the mean latitude of an ``outline`` round a pole, weighted by longitude spanned."""
    lon, lat = outline.T
    return float(np.diff(lon) @ (lat[1:] + lat[:-1]) / 2 / (lon[-1] - lon[0]))


def _polar_cap(outline: Floats, pole: float) -> shapely.Polygon:
    """Return the polygon between a pole and an outline that goes once round the globe."""
    # Cut at the vertex nearest the pole, so that the cut crosses no edge.
    start = np.argmax(outline[:, 1] * pole)
    turn = 360 * np.sign(outline[-1, 0] - outline[0, 0])
    lon = np.concatenate([outline[start:-1, 0], outline[: start + 1, 0] + turn])
    lat = np.concatenate([outline[start:-1, 1], outline[: start + 1, 1]])
    lon -= 360 * np.round((lon[0] + lon[-1]) / 720)
    return shapely.Polygon(np.c_[np.r_[lon, lon[-1], lon[0]], np.r_[lat, pole, pole]])
