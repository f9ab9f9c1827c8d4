"""Predicates and measurements on pairs of shapes, computed by GEOS.

On longitude and latitude, lengths are metres.
"""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from geospatw._support._typing import Floats, Geometries, Ints, Mask
from geospatw.geometry import _sphere
from geospatw.geometry._polygons import Pairs, Polygons, copies

#: Shapes with more vertices than this are prepared, or GEOS would compare all pairs of edges.
_MIN_PREPARED_VERTICES = 50


def intersect(polygons: Polygons, pairs: Pairs) -> Mask:
    shapes = polygons.shapes
    return shapely.intersects(shapes[pairs.a], _moved(shapes[pairs.b], pairs.shift))


def within_rounding(polygons: Polygons, pairs: Pairs) -> Mask:
    """Mark the pairs that intersect, within the rounding tolerance.

    The test is fastest if ``pairs.a`` holds the larger shapes.
    """
    shapes = polygons.shapes
    firsts, seconds = _prepared(shapes, pairs.a), _moved(shapes[pairs.b], pairs.shift)
    return shapely.dwithin(firsts, seconds, polygons.reach(pairs))


def within(polygons: Polygons, pairs: Pairs, tolerance: float) -> Mask:
    """Mark the pairs whose distance is at most ``tolerance`` plus the rounding tolerance."""
    firsts, seconds, _ = _projected(polygons, pairs, polygons.shapes, polygons.shapes, indexed=True)
    return shapely.dwithin(firsts, seconds, tolerance / polygons.scale + polygons.reach(pairs))


def overlap(polygons: Polygons, pairs: Pairs) -> Mask:
    """Mark the pairs whose interiors overlap by more than the rounding tolerance."""
    found = intersect(polygons, pairs)  # a cheap filter that works on invalid shapes
    a, b, shift = meeting = pairs.pick(found)
    valid = _repaired(polygons, meeting)
    found[found] = shapely.relate_pattern(valid[a], _moved(valid[b], shift), "T********")
    a, b, shift = pairs.pick(found)
    swap = polygons.rounding[a] < polygons.rounding[b]
    coarser, finer = np.where(swap, b, a), np.where(swap, a, b)
    used, which = np.unique(coarser, return_inverse=True)
    cores = shapely.buffer(valid[used], -polygons.rounding[used], quad_segs=1)
    shapely.prepare(cores)
    found[found] = shapely.intersects(
        cores[which], _moved(valid[finer], np.where(swap, -shift, shift))
    )
    return found


def borders(polygons: Polygons, pairs: Pairs, buffers: Floats) -> Floats:
    """Return each pair's border length, given a buffer distance for each pair in ``buffers``.

    This is the length of a's boundary inside the buffer of b, averaged with the reverse.
    """
    valid = _repaired(polygons, pairs)
    both_ways, buffers = Pairs.join([pairs, pairs.flipped()]), np.tile(buffers, 2) / polygons.scale
    used = np.unique(both_ways.a)
    outlines = valid.copy()
    outlines[used] = shapely.boundary(valid[used])
    if len(used) and not polygons.spherical and np.ptp(buffers) == 0 and buffers[0] > 0:
        # Buffer each polygon once, not once per pair.
        valid[used] = shapely.buffer(valid[used], buffers[0])
        buffers[:] = 0
    wide = buffers > 0
    lines, areas, squeeze = _projected(polygons, both_ways, outlines, valid, exact=~wide)
    areas[wide] = shapely.buffer(areas[wide], buffers[wide])
    return (
        _lengths(polygons, shapely.intersection(lines, areas), squeeze).reshape(2, -1).mean(axis=0)
    )


def gaps(polygons: Polygons, pairs: Pairs) -> Floats:
    """Return the distance between the shapes of each pair."""
    valid = _repaired(polygons, pairs)
    areas = np.unique(pairs.a[polygons.dimensions[pairs.a] == 2])
    outlines = valid.copy()
    outlines[areas] = shapely.boundary(valid[areas])  # shortest_line uses an index only on lines
    firsts, seconds, squeeze = _projected(polygons, pairs, outlines, valid, indexed=True)
    lengths = _lengths(polygons, shapely.shortest_line(firsts, seconds), squeeze)
    return lengths * ~shapely.intersects(valid[pairs.a], _moved(valid[pairs.b], pairs.shift))


def need_repair(polygons: Polygons, pairs: Pairs) -> Mask:
    broken = _invalid(polygons, pairs)
    return np.isin(pairs.a, broken) | np.isin(pairs.b, broken)


def _invalid(polygons: Polygons, pairs: Pairs) -> Ints:
    """Return the indices of the polygons in ``pairs`` that are invalid or are collections.

    GEOS overlays fail on both kinds.
    """
    used = np.unique(np.concatenate([pairs.a, pairs.b]))
    used = used[polygons.dimensions[used] == 2]
    shapes = polygons.shapes[used]
    mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    # is_valid changes the global warning filters, and so is not thread-safe.
    return used[mixed | (shapely.is_valid_reason(shapes) != "Valid Geometry")]


def _repaired(polygons: Polygons, pairs: Pairs) -> Geometries:
    """Return all shapes of ``polygons``, after repairing the invalid ones that are in ``pairs``."""
    shapes, broken = polygons.shapes.copy(), _invalid(polygons, pairs)
    repaired = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    mixed = shapely.get_type_id(repaired) == shapely.GeometryType.GEOMETRYCOLLECTION
    repaired[mixed] = shapely.buffer(repaired[mixed], 0)
    collapsed = shapely.is_empty(repaired)
    shapes[broken[~collapsed]] = repaired[~collapsed]
    return shapes


def _prepared(shapes: Geometries, which: Ints) -> Geometries:
    """Return ``shapes[which]``, with the large shapes replaced by prepared copies."""
    used, which = np.unique(which, return_inverse=True)
    shapes = shapes[used]
    large = shapely.get_num_coordinates(shapes) > _MIN_PREPARED_VERTICES
    shapes[large] = copies(shapes[large])
    shapely.prepare(shapes[large])
    return shapes[which]


def _moved(shapes: Geometries, shift: ArrayLike, squeeze: ArrayLike = 1.0) -> Geometries:
    """Return each shape with x replaced by (x + ``shift``) × ``squeeze``."""
    shift, squeeze = np.broadcast_to(shift, len(shapes)), np.broadcast_to(squeeze, len(shapes))
    changed = np.flatnonzero((shift != 0) | (squeeze != 1))
    if not len(changed):
        return shapes
    counts = shapely.get_num_coordinates(shapes[changed])
    shift, squeeze = np.repeat(shift[changed], counts), np.repeat(squeeze[changed], counts)
    shapes = shapes.copy()
    shapes[changed] = shapely.transform(
        shapes[changed], lambda xy: np.c_[(xy[:, 0] + shift) * squeeze, xy[:, 1]]
    )
    return shapes


def _projected(
    polygons: Polygons,
    pairs: Pairs,
    firsts: Geometries,
    seconds: Geometries,
    *,
    indexed: bool = False,
    exact: Mask | bool = False,
) -> tuple[Geometries, Geometries, Floats | float]:
    """Return the a shapes, the b shapes and the longitude scale factors of ``pairs``.

    The a shapes come from ``firsts``, and are prepared if ``indexed``. The b shapes come from
    ``seconds``. On the sphere, each pair is put in a local equirectangular projection. Pairs in the
    mask ``exact`` are not scaled, since rounding would separate their common edges.
    """
    squeeze: Floats | float = 1.0
    which = pairs.a
    if polygons.spherical:
        low, high = polygons.window(pairs)
        squeeze = np.where(exact, 1.0, np.cos(np.radians((low[1] + high[1]) / 2)).clip(min=1e-6))
        firsts, which = _moved(firsts[which], 0, squeeze), np.arange(len(which))
    firsts = _prepared(firsts, which) if indexed else firsts[which]
    return firsts, _moved(seconds[pairs.b], pairs.shift, squeeze), squeeze


def _lengths(polygons: Polygons, lines: Geometries, squeeze: Floats | float) -> Floats:
    """Return the lengths of ``lines``, undoing the longitude scale ``squeeze`` on the sphere."""
    if polygons.spherical:
        return _sphere.lengths(_moved(lines, 0, 1 / squeeze), polygons.radius)
    return shapely.length(lines)
