"""All pairs of points within a range of distances."""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.spatial import KDTree

from geospatw._support import _tasks
from geospatw._support._arrays import RELATIVE_MARGIN
from geospatw._support._settings import check_links
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.geometry._space import Space, build_tree, rough_order
from geospatw.geometry._units import length
from geospatw.weights._sparse import RowBlock, from_blocks

_BLOCK_LINKS = 120_000


def in_range(distances: Floats, lower: float, upper: float, *, inclusive: bool = True) -> Mask:
    """Mark the ``distances`` from ``lower`` to ``upper``, including ``upper`` if ``inclusive``.

    Bounds are compared with the relative tolerance `RELATIVE_MARGIN`.
    """
    below = (
        distances <= upper * (1 + RELATIVE_MARGIN)
        if inclusive
        else distances < upper * (1 - RELATIVE_MARGIN)
    )
    return below & (distances >= lower * (1 - RELATIVE_MARGIN)) if lower > 0 else below


def within(
    space: Space, lower: float, upper: float, *, inclusive: bool = True, places: Space | None = None
) -> csr_array:
    """Return the matrix of distances between rows that are from ``lower`` to ``upper`` apart.

    With ``places``, the matrix is places × rows. Each space must then come from
    `Space.with_span_of`, called with the other space.
    """
    tree, rows = _tree_and_rows(space)
    origins, origin_rows = (tree, rows) if places is None else _tree_and_rows(places)
    radius = space.raw(upper * (1 + 2 * RELATIVE_MARGIN))
    hint = too_long(upper, space.unit)
    reached = _estimate(space, origins, tree, radius)
    nearer: float = len(space) if places is None else 0
    if lower:
        nearer = _estimate(space, origins, tree, space.raw(lower * (1 - RELATIVE_MARGIN)))
    check_links(reached - nearer, hint)

    def block(part: slice) -> RowBlock:
        points = origins.indices[part]
        pairs = build_tree(origins.data.take(points, axis=0)).sparse_distance_matrix(
            tree, radius, p=space.p, output_type="ndarray"
        )
        a, b, distances = pairs["i"], pairs["j"], space.measure(pairs["v"])
        keep = in_range(distances, lower, upper, inclusive=inclusive)
        if places is None:
            keep &= points[a] != b
        links = coo_array((distances[keep], (a[keep], b[keep])), shape=(len(points), len(space)))
        links.has_canonical_format = True  # no pair comes twice, and the rows are sorted below
        found = links.tocsr()
        counts = np.diff(found.indptr)
        block = RowBlock(origin_rows[points], counts, rows[found.indices], found.data)
        return block.sorted(space.n)

    parts = _tasks.slices(origins.n, _BLOCK_LINKS * origins.n / max(reached, origins.n, 1))
    n = space.n if places is None else places.n
    return from_blocks((n, space.n), _tasks.run(block, parts, "Distance band"), hint)


def _tree_and_rows(space: Space) -> tuple[KDTree, Ints]:
    order = rough_order(space.points)
    return build_tree(space.points.take(order, axis=0)), space.rows[order]


def too_long(distance: float, unit: str) -> str:
    """Return the hint for a distance that gives too many links."""
    reach = length(distance, unit) + ("" if unit else ", in the unit of the coordinates")
    return f"The distance is {reach}: choose a shorter one, or knn()."


def pairs_apart(space: Space, distance: float) -> float:
    """Estimate the number of ordered pairs within a distance, excluding coincident points."""
    tree = build_tree(space.points)
    return _estimate(space, tree, tree, space.raw(distance)) - _estimate(space, tree, tree, 0.0)


def _estimate(space: Space, origins: KDTree, tree: KDTree, radius: float) -> float:
    """Estimate the number of pairs from ``origins`` to ``tree`` within the raw ``radius``."""
    if not origins.n:
        return 0.0
    # A systematic sample in tree order represents each cluster in proportion to its size.
    sample = origins.indices[:: max(1, min(origins.n // 1_000, 500))]
    counts = build_tree(origins.data[sample]).count_neighbors(tree, radius, p=space.p)
    return counts * (origins.n / len(sample))
