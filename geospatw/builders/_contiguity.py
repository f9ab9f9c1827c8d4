"""Queen and rook contiguity among a frame's rows, or from the places in ``at=`` to the rows."""

from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array

from geospatw._support._arrays import run_heads
from geospatw._support._messages import name_rows, warn_weights
from geospatw._support._settings import check_links
from geospatw._support._typing import Geometries, Ints, Labels
from geospatw.builders import _bridges, _near_misses, _touching, _warnings
from geospatw.builders._touching import Criterion
from geospatw.errors import GeometryError
from geospatw.geometry import _candidates
from geospatw.geometry._crs import CRS, in_degrees, is_geographic
from geospatw.geometry._hashing import has_repeats, hash_rows
from geospatw.geometry._polygons import Polygons
from geospatw.geometry._space import checked_bounds
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph


def contiguity(
    polygons: Polygons, known_islands: Ints, *, connect_islands: bool | str, **arguments: Any
) -> Graph:
    """Build queen or rook weights on ``polygons``, and warn of narrow gaps and of islands.

    The rows in ``known_islands`` get no warning. ``arguments`` are the fields of a `Criterion`.
    """
    criterion, labels = Criterion(**arguments), polygons.labels
    check_shapes(polygons, criterion)
    if len(repeats := repeated_rows(polygons)):
        _warnings.repeated_shapes(name_rows(labels, repeats))
    search = _touching.contacts if len(repeats) else _touching.shared_contacts
    contacts = search(polygons, criterion)
    matrix = contacts.matrix(len(polygons))
    misses = _near_misses.find(polygons, criterion, contacts, matrix, labels)
    if connect_islands and len(polygons):
        matrix = _connected(polygons, criterion, matrix, connect_islands)
        misses = misses and misses._replace(island_gap=0.0)
    check_links(matrix.nnz, _candidates.TOO_MANY)
    islands = np.flatnonzero(np.diff(matrix.indptr) == 0)
    islands = islands[~np.isin(polygons.rows[islands], known_islands)]
    nowhere = np.delete(np.arange(polygons.n), np.append(polygons.rows, known_islands))
    _near_misses.warn_with_islands(
        [misses],
        name_rows(labels, nowhere),
        name_rows(labels, polygons.rows[islands]),
        _island_advice(polygons, criterion, islands),
        grouped=polygons.groups is not None,
    )
    matrix = _sparse.embed(matrix, polygons.rows, polygons.n)
    return Graph(matrix, "valued" if criterion.weight == "border" else "binary")


def check_shapes(polygons: Polygons, criterion: Criterion) -> None:
    """Raise an error if there are points, or lines where ``criterion`` needs borders."""
    points, lines = (polygons.rows[polygons.dimensions == dimension] for dimension in (0, 1))
    if len(points):
        raise GeometryError(
            "Contiguity needs polygons or lines, but there are points in "
            f"{name_rows(polygons.labels, points)}. Use knn(), band() or delaunay(), or drop those "
            "rows."
        )
    if len(lines) and (criterion.rook or criterion.weight == "border"):
        raise _no_border_error(criterion, f"there are lines in {name_rows(polygons.labels, lines)}")


def _no_border_error(criterion: Criterion, finding: str) -> GeometryError:
    call = "rook()" if criterion.rook else 'weight="border"'
    return GeometryError(
        f"{call} needs polygons, since only they have borders, but {finding}. Use queen() with "
        "binary weights, which links shapes that have a point in common."
    )


def at_places(polygons: Polygons, n: int, criterion: Criterion) -> csr_array:
    """Return the places × rows weights. ``polygons`` holds the ``n`` rows, then the places."""
    own = _candidates.in_spatial_order(polygons, np.flatnonzero(polygons.rows < n))
    linked, borders, *_ = _touching.contacts(
        polygons, criterion, own, np.flatnonzero(polygons.rows >= n)
    )
    places, rows = polygons.rows[linked.b] - n, polygons.rows[linked.a]
    matrix = _sparse.from_links(polygons.n, places, rows, borders)
    check_links(matrix.nnz, "Lower the tolerance, or ask for fewer places at a time.")
    return _sparse.from_rows(matrix.indptr[: polygons.n - n + 1], matrix.indices, matrix.data, n)


def check_places(places: Geometries, crs: CRS, labels: Labels, criterion: Criterion) -> None:
    """Raise an error that names any ``places`` with bad coordinates or unfit for ``criterion``."""
    lonlat = is_geographic(crs)
    bounds = checked_bounds(in_degrees(places, crs) if lonlat else places, labels, spherical=lonlat)
    dimensions = np.where(np.isnan(bounds[:, 0]), 2, shapely.get_dimensions(places))
    if (dimensions < 2).any() and (criterion.rook or criterion.weight == "border"):
        named = name_rows(labels, np.flatnonzero(dimensions < 2), "place")
        raise _no_border_error(criterion, f"at= has points or lines, in {named}")
    if (dimensions == 0).any() and criterion.method == "vertex":
        named = name_rows(labels, np.flatnonzero(dimensions == 0), "place")
        raise GeometryError(
            f'method="vertex" cannot find the polygon around a point, and at= has points, in '
            f'{named}. Use queen() with method="exact".'
        )


def repeated_rows(polygons: Polygons) -> Ints:
    """Return the rows whose shape equals that of an earlier row in their group."""
    groups = [] if polygons.groups is None else [polygons.groups]
    hashes = hash_rows([*polygons.bounds.T, polygons.sizes, *groups])
    if not has_repeats(hashes):
        return polygons.rows[:0]
    # Sort by centroid too: a square's two triangles share a bounding box.
    centroids = shapely.bounds(shapely.centroid(polygons.shapes))
    order = np.lexsort((*centroids.T, hashes))
    later = np.flatnonzero(~run_heads(hashes[order]))
    same = shapely.equals_exact(polygons.shapes[order[later]], polygons.shapes[order[later - 1]])
    return np.sort(polygons.rows[order[later[same]]])


def _connected(
    polygons: Polygons, criterion: Criterion, matrix: csr_array, connect_islands: bool | str
) -> csr_array:
    """Return ``matrix`` plus links across the shortest gaps, for islands or for all components."""
    find = _bridges.for_components if connect_islands == "all" else _bridges.for_islands
    pairs = find(polygons, matrix)
    bridges = _sparse.from_pairs(len(polygons), pairs.a, pairs.b)
    if criterion.weight == "border" and bridges.nnz:
        bridges.data[:] = 0
        warn_weights(
            "borderless_links",
            f"There is no border to weigh the new links of "
            f"{name_rows(polygons.labels, polygons.rows[np.unique(pairs.a)])}, so they weigh 0. "
            'Use weight="binary" to make them count.',
        )
    return _sparse.union(matrix, bridges) if bridges.nnz else matrix


def _island_advice(polygons: Polygons, criterion: Criterion, islands: Ints) -> str:
    if criterion.method == "vertex" and len(islands):
        exact = Criterion(rook=criterion.rook, tolerance=0.0, method="exact", weight="binary")
        sample = islands[:: 1 + len(islands) // 2_000]
        if len(_touching.contacts(polygons, exact, sample).linked.a):
            return 'Some touch a shape without sharing vertices: method="exact" finds those links.'
    return "With connect_islands=True, each island is linked with its nearest shape."
