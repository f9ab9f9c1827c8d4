"""The spec of each builder, with the checks of its arguments."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from geospatw._support import _checks
from geospatw._support._messages import show
from geospatw._support._typing import ContiguityMethod, ContiguityWeight, Surface, Ties
from geospatw.builders import _distance, _pairwise, _places, _proximity
from geospatw.builders._delaunay import delaunay
from geospatw.errors import InputError
from geospatw.frame.recipes import _building, _place_links, _times
from geospatw.frame.recipes._recipe import Arguments, BuilderSpec, Recipe
from geospatw.weights._graph import Graph

_non_negative = partial(_checks.positive, zero=True)


def _one_of(choices: Any) -> Callable[[str, Any], Any]:
    return partial(_checks.choice, choices=choices)


def _bandwidth(name: str, value: Any) -> str | float:
    if isinstance(value, str):
        return _checks.choice(f"{name} (or a distance)", value, ("adaptive", "max"))
    return _non_negative(name, value)


def _edges(name: str, value: Any) -> list[float] | None:
    """Return the bounds of distance classes as a list, after checking that they ascend."""
    if value is None:
        return None
    try:
        bounds = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        bounds = np.empty(0)
    is_list = bounds.ndim == 1 and len(bounds) >= 2
    if not (is_list and bounds[0] >= 0 and (bounds[1:] > bounds[:-1]).all()):
        raise InputError(
            f"{name} must be two or more ascending distances of at least 0, not {show(value)}."
        )
    return bounds.tolist()


def _check_knn(given: Arguments) -> None:
    if given["symmetric"] and not _times.is_symmetric(given.get("window")):
        raise InputError(
            "Links that run both ways would lead outside this window, such as into the "
            'future. Leave out symmetric=, or pass a single span, such as window="30D".'
        )


def _check_band(given: Arguments) -> None:
    if given["distance"] is not None:
        _non_negative("min_distance", given["min_distance"], high=given["distance"])


def _check_inverse_distance(given: Arguments) -> None:
    if given["k"] is not None and given["distance"] is not None:
        raise InputError("Pass k for the nearest rows or distance for a band, not both.")


def _check_kernel(given: Arguments) -> None:
    if given["k"] is not None and not isinstance(given["bandwidth"], str):
        raise InputError("A bandwidth that is a distance takes all rows within it: leave out k.")


def _check_averaging(given: Arguments) -> None:
    if given["k"] is None and given["distance"] is None:
        raise InputError("With k=None, pass distance=, within which all rows are neighbours.")


def _check_contiguity(given: Arguments) -> None:
    if given.get("order", 1) > 1 and given["weight"] == "border":
        raise InputError('weight="border" needs order=1: higher orders share no border.')


def _check_classes(given: Arguments) -> None:
    others = given["width"], given["tolerance"], given["max_lag"]
    if given["edges"] is not None and others != (None, None, 10):
        raise InputError("edges define the classes alone: leave out width, max_lag and tolerance.")


def _by_distance(
    weigh: Callable[..., Graph], at_places: Callable[..., Graph], **facts: Any
) -> BuilderSpec:
    """Return the spec of a distance builder, with the other `BuilderSpec` fields in ``facts``.

    ``weigh`` builds the links among the rows, and ``at_places`` those from the places of ``at=``.
    """
    facts.setdefault("build", partial(_building.from_distances, weigh))
    facts["on_dask"] = ", ".join([*facts["checks"], "by", "coords", "metric"])
    link_places = partial(_place_links.by_distance, at_places)
    roles = "by", "coords", "distances", "time"
    return BuilderSpec(weigh.__name__, roles=roles, link_places=link_places, weigh=weigh, **facts)


def _by_contact(name: str, *, rook: bool) -> BuilderSpec:
    """Return the spec of queen or rook contiguity."""
    return BuilderSpec(
        name,
        partial(_building.from_boundaries, rook=rook),
        words=(f"{name} contiguity", f"{name} contiguity of order {{}}"),
        leading="order",
        checks={
            "tolerance": _non_negative,
            "method": _one_of(ContiguityMethod),
            "weight": _one_of(ContiguityWeight),
            "connect_islands": partial(_checks.flag_or, "all"),
        },
        check_together=_check_contiguity,
        roles=("by",),
        lengths=("tolerance",),
        is_contiguity=True,
        link_places=partial(_place_links.by_contact, rook=rook),
        on_dask="order, cumulative, tolerance, method, weight, by",
    )


def _by_points(function: Callable[..., Any], **facts: Any) -> BuilderSpec:
    """Return the spec of a builder ``function`` that takes the rows as a `Space`."""
    return BuilderSpec(function.__name__, partial(_building.from_points, function), **facts)


_SPECS = [
    _by_distance(
        _distance.knn,
        _distance.knn,
        words=("", "{} nearest neighbours"),
        leading="k",
        checks={
            "k": _checks.whole,
            "symmetric": partial(_checks.flag_or, "mutual"),
            "ties": _one_of(Ties),
            "max_distance": _checks.limit,
        },
        check_together=_check_knn,
        limits=("max_distance",),
    ),
    _by_distance(
        _distance.band,
        _distance.band,
        words=("distance band", "neighbours within {}"),
        leading="distance",
        checks={
            "distance": _checks.limit,
            "min_distance": _non_negative,
            "inclusive": _checks.flag,
        },
        check_together=_check_band,
        limits=("distance",),
        lengths=("min_distance",),
        has_unit=True,
    ),
    _by_distance(
        _distance.inverse_distance,
        _places.inverse_distance,
        words=("inverse distance", ""),
        checks={
            "k": _checks.optional_whole,
            "distance": _checks.limit,
            "power": _non_negative,
            "unit": _checks.positive,
            "floor": _checks.optional_positive,
            "ties": _one_of(Ties),
        },
        check_together=_check_inverse_distance,
        limits=("distance",),
        lengths=("unit", "floor"),
        has_unit=True,
    ),
    _by_distance(
        _distance.kernel,
        _places.kernel,
        build=_building.kernel,
        words=("Epanechnikov kernel", "{} kernel"),
        leading="function",
        checks={
            "function": _one_of(_distance.KERNELS),
            "k": _checks.optional_whole,
            "bandwidth": _bandwidth,
            "diagonal": _one_of(("kernel", "one")),
            "ties": _one_of(Ties),
        },
        check_together=_check_kernel,
        limits=("bandwidth",),
    ),
    _by_contact("queen", rook=False),
    _by_contact("rook", rook=True),
    BuilderSpec(
        "blocks",
        _building.from_blocks,
        words=("", "blocks by {}"),
        leading="column",
        roles=("column", "by"),
        link_places=_place_links.by_block,
    ),
    _by_points(
        _pairwise.pareto,
        words=("Pareto weights", ""),
        checks={
            "power": _non_negative,
            "scale": _checks.positive,
            "normalize": partial(_checks.flag_or, "max"),
            "distance": _checks.limit,
        },
        limits=("distance",),
        lengths=("divisor",),
        has_unit=True,
    ),
    _by_points(
        _pairwise.distance_classes,
        words=("distance classes", "distance classes of {}"),
        leading="width",
        checks={
            "width": _checks.optional_positive,
            "max_lag": partial(_checks.whole, high=100_000),
            "tolerance": _checks.optional_positive,
            "edges": _edges,
        },
        check_together=_check_classes,
        limits=("width", "edges"),
        lengths=("tolerance",),
        has_unit=True,
    ),
    _by_points(delaunay, words=("Delaunay triangulation", ""), metrics=Surface),
    _by_points(_proximity.gabriel, words=("Gabriel graph", ""), metrics=Surface),
    _by_points(_proximity.relative_neighbors, words=("relative neighbours", ""), metrics=Surface),
    _by_points(_proximity.spanning_tree, words=("minimum spanning tree", ""), metrics=Surface),
    BuilderSpec("fixed", _building.from_fixed_links, roles=("links", "by")),
]

SPECS = {spec.name: spec for spec in _SPECS}

#: The weights of `SpatialLag`. They are never attached to a frame, so they are not among `SPECS`.
AVERAGING = _by_distance(
    _distance.averaging,
    _distance.averaging,
    checks={
        "k": _checks.optional_whole,
        "distance": _checks.limit,
        "weighting": _one_of([*_distance.KERNELS, "distance"]),
        "ties": _one_of(Ties),
    },
    check_together=_check_averaging,
    limits=("distance",),
)


def makes_classes(recipe: Recipe | None) -> bool:
    """Return whether a recipe's lags are distance classes, and not orders of neighbours."""
    return recipe is not None and recipe.spec.name == "distance_classes" and not recipe.steps
