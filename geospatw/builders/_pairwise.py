"""Weights that may link most pairs: distance classes and Pareto weights.

They are functions from distance to weight. Statistics stream the pairs through them, and a matrix
is built only for calls that need one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from geospatw._support import _checks
from geospatw._support._arrays import RELATIVE_MARGIN
from geospatw._support._settings import check_links
from geospatw._support._typing import Floats, Ints
from geospatw.builders._within import pairs_apart, within
from geospatw.errors import TooFewRowsError
from geospatw.geometry._space import FAR, Space
from geospatw.geometry._tiles import bounding_diagonal, largest_distance
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph


@dataclass(frozen=True, eq=False)
class DistanceClasses:
    """Distance classes in ascending order: class ``lags[i]`` is [``lower[i]``, ``upper[i]``)."""

    space: Space
    lags: Ints
    lower: Floats
    upper: Floats
    defaults: dict[str, float] = field(default_factory=dict)
    _graphs: dict[int, Graph] = field(default_factory=dict, init=False)

    def select(self, lags: Sequence[int] | Ints) -> "DistanceClasses":
        at = np.searchsorted(self.lags, lags)
        return replace(self, lags=self.lags[at], lower=self.lower[at], upper=self.upper[at])

    def check_lag(self, lag: object, name: str = "lag") -> int:
        return _checks.whole(f"With these classes, {name}", lag, self.lags[0], self.lags[-1])

    def graph(self, lag: int) -> Graph:
        """Return the links of the class ``lag``. Only the most recent result is cached."""
        graph = self._graphs.get(lag)
        if graph is None:
            one = self.select([lag])
            links = within(self.space, one.lower[0], one.upper[0], inclusive=False)
            graph = Graph(_sparse.pattern(links))
            self._graphs.clear()
            self._graphs[lag] = graph
        return graph

    @property
    def reach(self) -> tuple[float, float]:
        return self.cuts[0], self.cuts[-1]

    @property
    def is_nearly_empty_on_sphere(self) -> bool:
        """Whether user-given classes on the sphere hold almost no pairs, as with a wrong unit."""
        space, reach = self.space, self.upper[-1]
        # Skip the pair count if the radius exceeds the mean spacing of the points.
        if not space.spherical or self.defaults or reach * len(space) ** 0.5 >= space.box_diagonal:
            return False
        return pairs_apart(space, reach) < len(space) / 100

    @cached_property
    def cuts(self) -> Floats:
        """The sorted class bounds, each lowered by the relative tolerance.

        A distance that equals a bound up to rounding then falls in the class above that bound.
        """
        return np.unique(self._lowered(np.concatenate([self.lower, self.upper])))

    @cached_property
    def slots(self) -> Ints:
        """Each class's bin index, as `classify` numbers the bins."""
        return np.searchsorted(self.cuts, self._lowered(self.lower), side="right")

    @staticmethod
    def _lowered(bounds: Floats) -> Floats:
        return np.minimum(bounds * (1 - RELATIVE_MARGIN), FAR / 2)

    def classify(self, distances: Floats) -> tuple[Ints, range]:
        """Bin ``distances`` by `cuts`. Return the bin indices, and the range that they span."""
        first, last = np.searchsorted(self.cuts, [distances.min(), distances.max()], side="right")
        if last - first > 40:
            return np.searchsorted(self.cuts, distances, side="right"), range(first, last + 1)
        # With few cuts in range, a linear scan is faster than a binary search.
        passed = np.full(distances.shape, first, dtype=np.min_scalar_type(len(self.cuts)))
        for cut in self.cuts[first:last]:
            passed += (distances >= cut).view(np.uint8)
        return passed, range(first, last + 1)


def lag_classes(
    space: Space, width: float, max_lag: int, tolerance: float | None = None
) -> DistanceClasses:
    lags = np.arange(max_lag + 1)
    half = 0.5 if tolerance is None else min(tolerance / width, 0.5)
    return DistanceClasses(space, lags, np.maximum(lags - half, 0) * width, (lags + half) * width)


def extent(space: Space) -> float:
    """Return the bounding-box diagonal for default classes, or raise an error if it is 0."""
    diagonal = bounding_diagonal(space)
    if not diagonal:
        raise TooFewRowsError(
            "Default distance classes need at least 2 rows at different locations. "
            "Add rows, or give the classes a width: gdf.sw.distance_classes(width)."
        )
    return diagonal


def distance_classes(
    space: Space,
    *,
    width: float | None,
    max_lag: int,
    tolerance: float | None,
    edges: Sequence[float] | None,
) -> DistanceClasses:
    """Return the classes between ``edges``, or else lag classes of the given or default width."""
    if edges is not None:
        return DistanceClasses(
            space, np.arange(1, len(edges)), np.array(edges[:-1]), np.array(edges[1:])
        )
    defaults = {}
    if width is None:
        width = defaults["width"] = float(extent(space) / 2 / (max_lag + 0.5))
    if tolerance is not None:
        _checks.positive("tolerance (half the width at most)", tolerance, high=width / 2)
    return replace(lag_classes(space, width, max_lag, tolerance), defaults=defaults)


@dataclass(frozen=True, eq=False)
class Pareto:
    """The weights scale / (1 + (d / unit)^power) on all pairs, as in SAS's VARIOGRAM."""

    space: Space
    power: float
    scale: float
    unit: float
    defaults: dict[str, float]

    lags = np.array([1])
    reach = (0.0, FAR / 2)

    def select(self, lags: Sequence[int] | Ints) -> "Pareto":
        return self

    def weigh(self, distances: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.scale / (1 + (distances / self.unit) ** self.power)

    def cut(self, distance: float) -> Graph:
        links = within(self.space, 0.0, distance)
        matrix = _sparse.with_values(links, self.weigh(links.data))
        return Graph(matrix, "valued", defaults=self.defaults, is_raw=True)

    @cached_property
    def complete(self) -> Graph:
        """The weights of all pairs as a `Graph`. It raises an error if there are too many links."""
        sizes = self.space.group_sizes.astype(float)
        check_links(
            sizes @ (sizes - 1),
            "Pareto weights link all pairs: cut them with pareto(distance=...). "
            "moran() and geary() work without a cut.",
        )
        return self.cut(FAR / 2)


def pareto(
    space: Space, *, power: float, scale: float, normalize: bool | str, distance: float | None
) -> Pareto | Graph:
    unit = 1.0
    if normalize:
        unit = (largest_distance if normalize == "max" else bounding_diagonal)(space) or 1.0
    rule = Pareto(space, power, scale, unit, {"divisor": float(unit)} if normalize else {})
    return rule if distance is None else rule.cut(distance)
