"""Weights from distances: nearest neighbours, bands, inverse distance and kernels."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from geospatw._support._arrays import divide
from geospatw._support._messages import counted, name_rows
from geospatw._support._settings import check_links
from geospatw._support._typing import Floats, Ints, Labels, Ties
from geospatw.builders import _nearest, _warnings, _within
from geospatw.errors import GeometryError, TooFewRowsError, TooManyLinksError
from geospatw.geometry._space import Space
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

KERNELS: dict[str, Callable[[Floats], Floats]] = {
    "uniform": lambda z: np.full_like(z, 0.5),
    "triangular": lambda z: 1 - z,
    "epanechnikov": lambda z: 0.75 * (1 - z**2),
    "quartic": lambda z: 15 / 16 * (1 - z**2) ** 2,
    "gaussian": lambda z: np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi),
}


class Distances(Protocol):
    """A source of distances between rows. In its sparse matrices, a stored 0 is a link."""

    @property
    def labels(self) -> Labels: ...

    def __len__(self) -> int:
        """Return the number of rows that can have neighbours."""

    def nearest(self, k: int, ties: Ties) -> csr_array: ...

    def within(self, lower: float, upper: float, inclusive: bool) -> csr_array: ...

    def connecting_distance(self, min_distance: float) -> float:
        """Return the smallest band radius that gives a neighbour to each row that can have one.

        Only neighbours at ``min_distance`` or more count.
        """


class PointDistances:
    """`Distances` between the points of a space."""

    def __init__(self, space: Space) -> None:
        self.space, self.labels = space, space.labels

    def __len__(self) -> int:
        return len(self.space)

    def nearest(self, k: int, ties: Ties) -> csr_array:
        space, sizes = self.space, self.space.group_sizes
        if space.n:
            check_k(k, sizes, space.groups is not None)
        if space.groups is not None:
            short = space.rows[(sizes[space.groups] <= k) & (sizes[space.groups] > 1)]
            if len(short):
                _warnings.small_groups(name_rows(space.labels, short), k)
        return _nearest.nearest(space, k, ties)

    def within(self, lower: float, upper: float, inclusive: bool) -> csr_array:
        return _within.within(self.space, lower, upper, inclusive=inclusive)

    def connecting_distance(self, min_distance: float) -> float:
        return _nearest.connecting_distance(self.space, min_distance)

    def refuse_coincident(self) -> None:
        sites = _nearest.Sites.of(self.space.points)
        shared = np.flatnonzero(sites.sizes > 1)
        if len(shared):
            points = sites.points_at(shared, sites.sizes[shared])
            raise _coincident_error(self.labels, np.sort(self.space.rows[points]))


def _coincident_error(labels: Labels, rows: Ints) -> GeometryError:
    return GeometryError(
        f"The inverse distance is infinite for {name_rows(labels, rows)}, which coincide with a "
        "neighbour. Pass floor= with the least distance that should count, or merge those rows."
    )


def check_k(k: int, group_sizes: Ints, is_grouped: bool) -> None:
    """Raise an error if no group has more than k rows."""
    rows, where = int(group_sizes.max(initial=0)), " in the largest group" * is_grouped
    if k >= rows:
        valid = f"k must be from 1 to {rows - 1}" if rows > 1 else "no k is valid"
        raise TooFewRowsError(
            f"k={k} needs at least {k + 1} rows with a location, but with "
            f"{counted(rows, 'row')}{where}, {valid}. To link all rows, also with the places of "
            "at=, use inverse_distance(distance=np.inf) or band(np.inf)."
        )


def default_k(rows: int) -> int:
    """Return the cube root of ``rows``, rounded up, but at most ``rows - 1`` and at least 1."""
    root = round(rows ** (1 / 3))
    return max(1, min(root + (root**3 < rows), rows - 1))


def band_links(
    source: Distances, distance: float | None, lower: float = 0.0, inclusive: bool = True
) -> tuple[csr_array, dict[str, float]]:
    """Return the matrix of distances from ``lower`` to ``distance``, and a dict of defaults.

    If ``distance`` is None, the connecting distance is used, and the dict records it.
    """
    if distance is not None:
        return source.within(lower, distance, inclusive), {}
    distance = source.connecting_distance(lower)
    try:
        return source.within(lower, distance, True), {"distance": float(distance)}
    except TooManyLinksError as error:
        cause = "The most isolated row sets the default distance, and here it is long."
        raise TooManyLinksError(f"{cause} {error}") from None


def _within_limit(links: csr_array, limit: float | None) -> csr_array:
    """Return the distance matrix ``links`` without the links that are longer than ``limit``."""
    if limit is None:
        return links
    return _sparse.keep_links(links, _within.in_range(links.data, 0, limit))


def knn(
    source: Distances, *, k: int, symmetric: bool | str, ties: Ties, max_distance: float | None
) -> Graph:
    """Return binary weights that link each row to its ``k`` nearest neighbours."""
    links = _within_limit(source.nearest(k, ties), max_distance)
    if symmetric == "mutual":
        links = _sparse.keep_links(links, _sparse.shared_links(links, links.T.tocsr()))
    elif symmetric:
        links = _sparse.either_way(links)
    check_links(links.nnz, "Ask for fewer neighbours.")
    return Graph(_sparse.pattern(links))


def band(
    source: Distances, *, distance: float | None, min_distance: float, inclusive: bool
) -> Graph:
    links, defaults = band_links(source, distance, min_distance, inclusive)
    return Graph(_sparse.pattern(links), defaults=defaults)


def inverse_weights(distances: Floats, power: float, unit: float, floor: float | None) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return (np.maximum(distances, floor or 0.0) / unit) ** -power


def inverse_distance(
    source: Distances,
    *,
    k: int | None,
    distance: float | None,
    power: float,
    unit: float,
    floor: float | None,
    ties: Ties,
) -> Graph:
    """Return the weights (d / unit)^−power, on the k nearest or within a band."""
    # Check for coincident points first, or the search might warn of ties among those same rows.
    if power and not floor and isinstance(source, PointDistances):
        source.refuse_coincident()
    links, defaults = band_links(source, distance) if k is None else (source.nearest(k, ties), {})
    values = inverse_weights(links.data, power, unit, floor)
    infinite = np.isinf(values)
    if infinite.any():
        raise _coincident_error(source.labels, np.unique(_sparse.link_rows(links)[infinite]))
    return Graph(_sparse.with_values(links, values), "inverse_distance", defaults=defaults)


def averaging(
    source: Distances, *, k: int | None, distance: float | None, weighting: str, ties: Ties
) -> Graph:
    """Return the weights of `SpatialLag`: the ``k`` nearest rows, limited to ``distance``.

    Coincident rows get an infinite inverse distance, which `with_exact_matches` handles in the lag.
    """
    links = band_links(source, distance)[0] if k is None else source.nearest(k, ties)
    links = _within_limit(links, distance)
    if weighting == "distance":
        values = inverse_weights(links.data, 1, 1, None)
        return Graph(_sparse.with_values(links, values), "inverse_distance")
    if weighting == "uniform":
        return Graph(_sparse.pattern(links))
    return Graph(kernel_weights(links, weighting, distance), "valued")


def kernel_weights(links: csr_array, function: str, bandwidth: float | None) -> csr_array:
    """Return the kernel weights K(d / h) for the distance matrix ``links``.

    h is ``bandwidth``, or if that is None, the longest distance in each row.
    """
    widths: Floats | float | None = bandwidth
    if widths is None:
        widths = np.repeat(_sparse.reduce_rows(np.maximum, links, 0.0), np.diff(links.indptr))
    values = KERNELS[function](np.minimum(divide(links.data, widths, fill=0.0), 1))
    return _sparse.with_values(links, values)


def own_weight(function: str, diagonal: str) -> float:
    """Return the weight that a kernel gives each row on itself."""
    return 1.0 if diagonal == "one" else float(KERNELS[function](np.zeros(1))[0])


def kernel(
    source: Distances,
    *,
    function: str,
    k: int | None,
    bandwidth: str | float,
    diagonal: str,
    ties: Ties,
) -> Graph:
    """Return the weights K(d / h), with the kernels and the bandwidths h of GeoDa."""
    defaults: dict[str, float] = {}
    width = None
    if isinstance(bandwidth, str):
        if k is None:
            k = defaults["k"] = default_k(len(source))
        links = source.nearest(k, ties)
        if bandwidth == "max":
            width = defaults["bandwidth"] = float(links.data.max(initial=0.0))
    else:
        links, width = source.within(0.0, bandwidth, True), bandwidth
    own = np.full(links.shape[0], own_weight(function, diagonal))
    return Graph(kernel_weights(links, function, width), "kernel", own, defaults)
