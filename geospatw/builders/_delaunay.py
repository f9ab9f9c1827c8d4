"""Natural neighbours: points whose Voronoi cells share an edge."""

from itertools import combinations

import numpy as np
from scipy.sparse import eye_array
from scipy.spatial import ConvexHull, Delaunay, QhullError

from geospatw._support._arrays import run_heads
from geospatw._support._messages import counted, warn_geometry
from geospatw._support._settings import check_links
from geospatw._support._typing import Floats, Ints
from geospatw.builders._blocks import membership
from geospatw.errors import GeometryError
from geospatw.geometry._hashing import number_rows
from geospatw.geometry._space import Space
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

#: Tolerance on dimensionless values (ratios, angles and unit vectors) for treating points as
#: collinear, coplanar or cocircular.
_DEGENERACY_TOLERANCE = 1e-9


class DistinctPoints:
    """The distinct locations in each group, sorted so that row order does not matter."""

    def __init__(self, space: Space) -> None:
        self.space = space
        groups = np.zeros(len(space), dtype=int) if space.groups is None else space.groups
        order = np.lexsort((*space.positions.T[::-1], groups))
        heads = run_heads(groups[order], *space.positions[order].T)
        #: The index of each row's location, or -1 if it has none.
        self.of_row = np.full(space.n, -1)
        self.of_row[space.rows[order]] = np.cumsum(heads) - 1
        #: For each location, the index in ``space`` of the first point there.
        self.first = order[heads]
        self._group_starts = np.flatnonzero(run_heads(groups[self.first]))

    def __len__(self) -> int:
        return len(self.first)

    def natural_pairs(self) -> Ints:
        """Return the pairs of locations whose Voronoi cells share an edge, in two columns."""
        space, firsts = self.space, self._group_starts
        points = space.positions[self.first] / (space.radius if space.spherical else 1)
        connect = _on_sphere if space.spherical else _on_plane
        try:
            edges = [
                first + connect(group)
                for first, group in zip(firsts, np.split(points, firsts[1:]), strict=False)
            ]
        except QhullError as error:
            raise GeometryError(
                "The points are too nearly in one line or plane to triangulate. "
                "Use knn() or band()."
            ) from error
        return np.concatenate([np.empty((0, 2), dtype=int), *edges])

    def graph(self, pairs: Ints) -> Graph:
        """Return the graph that links all rows at the two locations of each of ``pairs``.

        Rows at the same location are also linked to each other.
        """
        near = _sparse.from_pairs(len(self), *pairs.T) + eye_array(len(self), format="csr")
        sizes = np.bincount(self.of_row[self.space.rows], minlength=len(self)).astype(float)
        check_links(sizes @ (near @ sizes - 1), "Merge the rows that share a location.")
        members = membership(self.of_row, len(self))
        return Graph(_sparse.pattern(_sparse.without_diagonal(members @ near @ members.T)))


def delaunay(space: Space) -> Graph:
    distinct = DistinctPoints(space)
    return distinct.graph(distinct.natural_pairs())


def _principal_coordinates(points: Floats) -> Floats:
    """Centre ``points``, and project them onto their principal axes if any axis is degenerate."""
    centred = points - points.mean(axis=0)
    _, spreads, axes = np.linalg.svd(centred, full_matrices=False)
    extended = spreads > _DEGENERACY_TOLERANCE * spreads[0]
    return centred if extended.sum() == points.shape[1] else centred @ axes[extended].T


def _on_plane(points: Floats) -> Ints:
    """Return the Delaunay edges of ``points`` in any dimension. Collinear points form a chain."""
    flat = _principal_coordinates(points)
    if flat.shape[1] < 2:
        order = np.argsort(flat.sum(axis=1))
        return np.column_stack([order[:-1], order[1:]])
    mesh = Delaunay(flat)
    if flat.shape[1] == 2:
        return _add_omitted(_edges(flat, mesh.simplices), mesh)
    corners = list(combinations(range(flat.shape[1] + 1), 2))
    edges = np.sort(mesh.simplices[:, corners].reshape(-1, 2), axis=1)
    return _add_omitted(edges[number_rows(*edges.T)[1]], mesh)


def _on_sphere(unit: Floats) -> Ints:
    """Return the Delaunay edges of the unit vectors ``unit``.

    Points within one hemisphere are triangulated in a stereographic projection.
    """
    centre = unit.mean(axis=0)
    height = unit @ centre / max(np.linalg.norm(centre), _DEGENERACY_TOLERANCE)
    if height.min() < 0.05:
        return _around_globe(unit)
    tangent = unit @ np.linalg.svd(centre[None])[2][1:].T
    gnomonic = tangent / height[:, None]  # maps great circles to straight lines
    if _principal_coordinates(gnomonic).shape[1] < 2:
        return _on_plane(gnomonic)
    stereographic = tangent / (1 + height[:, None])  # maps circles to circles
    mesh = Delaunay(stereographic)
    # Drop the triangles whose orientation differs between the two projections. They are thin
    # triangles on the hull that would cover the far side of the globe.
    areas = [_signed_area(xy, mesh.simplices) for xy in (gnomonic, stereographic)]
    return _add_omitted(_edges(stereographic, mesh.simplices[areas[0] * areas[1] > 0]), mesh)


def _around_globe(unit: Floats) -> Ints:
    """Return the Delaunay edges of unit vectors as the edges of their convex hull."""
    flat = _principal_coordinates(unit)
    if flat.shape[1] < 3:
        return _on_plane(flat)
    hull = ConvexHull(unit)
    return _edges(unit, hull.simplices[hull.equations[:, 3] < _DEGENERACY_TOLERANCE])


def _signed_area(points: Floats, triangles: Ints) -> Floats:
    """Return twice the signed area of each triangle."""
    a, b, c = points[triangles.T]
    return (b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]


def _edges(points: Floats, triangles: Ints) -> Ints:
    """Return the edges of ``triangles``, except ambiguous diagonals among cocircular points."""
    a, b, apex = (np.roll(triangles, shift, axis=1).ravel() for shift in range(3))
    u, v = points[a] - points[apex], points[b] - points[apex]
    u, v = (side / np.linalg.norm(side, axis=1, keepdims=True) for side in (u, v))
    angles = 2 * np.arctan2(np.linalg.norm(u - v, axis=1), np.linalg.norm(u + v, axis=1))
    opposite = _sparse.from_links(len(points), np.minimum(a, b), np.maximum(a, b), angles)
    edges = np.column_stack([_sparse.link_rows(opposite), opposite.indices])
    return edges[np.abs(opposite.data - np.pi) > 10 * _DEGENERACY_TOLERANCE]


def _add_omitted(edges: Ints, mesh: Delaunay) -> Ints:
    """Return ``edges`` plus an edge from each point that Qhull omitted to its nearest vertex."""
    omitted = mesh.coplanar[:, [0, 2]]
    omitted = omitted[(omitted < mesh.npoints).all(axis=1)]
    if len(omitted):
        warn_geometry(
            "omitted_points",
            f"For the size of the map, {counted(len(omitted), 'point')} could not be told from a "
            "nearby one, and got only that one as a neighbour. Round the coordinates with "
            "set_precision() so that such points coincide, or use knn().",
        )
    return np.concatenate([edges, omitted])
