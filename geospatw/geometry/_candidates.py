"""The pairs of polygons whose bounding boxes lie near each other."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy.spatial import KDTree

from geospatw._support import _settings, _tasks
from geospatw._support._settings import check_links
from geospatw._support._tasks import Result
from geospatw._support._typing import Floats, Geometries, Ints
from geospatw.geometry._polygons import Pairs, Polygons

TOO_MANY = "Lower the tolerance, or pass by= for a panel."
#: The most polygons that one batch queries.
_BLOCK_ROWS = 4_096
#: The approximate limit on the vertices of the polygons that one batch queries.
_BLOCK_VERTICES = 400_000
#: The approximate limit on the pairs that one batch finds.
_BLOCK_PAIRS = 200_000
#: Rough upper bound on bounding-box hits per link.
_BOXES_PER_LINK = 4


def search(
    polygons: Polygons,
    reach: Floats | float,
    work: Callable[[Pairs], Result],
    which: Ints | None = None,
    among: Ints | None = None,
) -> list[Result]:
    """Find the pairs whose bounding boxes are within ``reach``, and return ``work`` of each batch.

    ``which`` and ``among`` are indices into ``polygons``. Each polygon in ``which`` is paired with
    the others in its group, or only with those in ``among`` if that is given. Without ``which``,
    all polygons are searched and each pair occurs once, with ``a < b``.
    """
    once, bounds, groups = which is None, polygons.bounds, polygons.groups
    if which is None:
        which = in_spatial_order(polygons, np.arange(len(polygons)))
    others = np.arange(len(polygons)) if among is None else among
    if not (len(which) and len(others)):
        return []
    # Offset each group in y, so that a long panel does not pair every year with every other.
    spacing = 0.0 if groups is None else 2 * np.ptp(bounds[:, 1::2])

    def diagonals(boxes: Floats, rows: Ints) -> Geometries:
        if groups is not None:
            boxes = boxes + np.outer(groups[rows] * spacing, [0, 1, 0, 1])
        return shapely.linestrings(boxes.reshape(-1, 2, 2))

    targets, boxes = bounds.take(others, axis=0), widened(polygons, which, reach)
    tree = shapely.STRtree(
        polygons.shapes[others] if groups is None else diagonals(targets, others)
    )

    def query(at: Ints, shift: int = 0) -> tuple[Ints, Ints]:
        return tree.query(diagonals(boxes[at] - [shift, 0, shift, 0], which[at]))

    def block(task: tuple[Ints, int]) -> Result:
        at, shift = task
        asked, found = query(at, shift)
        a, b = which[at][asked], others[found]
        pairs = Pairs(a, b, np.full(len(a), shift)).pick(a < b if once else a != b)
        return work(pairs if groups is None else pairs.pick(groups[pairs.a] == groups[pairs.b]))

    sample = np.arange(0, len(which), 1 + len(which) // 32)
    crowd = max(len(query(sample)[0]) / len(sample), 1)
    if (crowd - 1) * len(which) > _BOXES_PER_LINK * _settings.current().max_links:
        check_links((crowd - 1) * len(which), TOO_MANY)
    size = min(_BLOCK_ROWS, _BLOCK_VERTICES / polygons.sizes[which].mean(), _BLOCK_PAIRS / crowd)

    _ = polygons.xy  # fill the cache before the threads start
    tasks = []
    west, east = targets[:, 0].min(), targets[:, 2].max()
    for shift in (0, -360, 360) if polygons.spherical else (0,):
        at = np.flatnonzero((boxes[:, 2] - shift >= west) & (boxes[:, 0] - shift <= east))
        tasks += [(at[part], shift) for part in _tasks.slices(len(at), size)]
    return list(_tasks.run(block, tasks, "Boundaries"))


def in_spatial_order(polygons: Polygons, which: Ints) -> Ints:
    """Return the polygon indices ``which`` in k-d tree order, so consecutive ones lie close."""
    return which[KDTree(polygons.bounds[which, :2], 512, balanced_tree=False).indices]


def widened(polygons: Polygons, which: Ints, reach: Floats | float) -> Floats:
    """Return the bounding boxes of the polygons ``which``, buffered for the candidate search.

    The buffer is ``reach`` plus the larger of the near-miss distance and the rounding tolerance.
    """
    margin = np.maximum(polygons.near[which], polygons.rounding[which])
    dx, dy = margin + polygons.raw_reach(reach, which), margin + reach / polygons.scale
    return polygons.bounds.take(which, axis=0) + np.column_stack([-dx, -dy, dx, dy])
