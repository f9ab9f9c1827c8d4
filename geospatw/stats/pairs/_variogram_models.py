"""Models of the semivariogram, as gstat defines them, and their fit by weighted least squares.

For classes of N pairs at distance h, with semivariance g and model γ, the fit minimises::

    Σ N (g / γ(h) − 1)²        Cressie (1985)
    Σ N (g − γ(h))² / h²       gstat's default
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import optimize, special

from geospatw._support._arrays import divide
from geospatw._support._typing import Floats

ModelName = Literal["spherical", "exponential", "gaussian", "matern"]
Method = Literal["cressie", "gstat"]

#: The range of Matérn smoothness in which the Bessel function neither overflows nor underflows.
NU_LIMITS = 0.05, 20.0
#: The search for the practical range goes from the shortest class distance divided by this factor
#: to the longest multiplied by it.
_SEARCH_FACTOR = 100.0
#: Absolute tolerance for comparing losses near 0.
_LOSS_TOLERANCE = 1e-24
#: Maximum number of starting points that are refined by least squares.
_MAX_STARTS = 3
#: Starting values for the nugget, as fractions of the curve's height.
_NUGGET_FRACTIONS = np.linspace(0, 1, 33) ** 2


@dataclass(frozen=True)
class Model:
    """A semivariogram model's name, with the smoothness ``nu`` for the Matérn model."""

    name: ModelName
    nu: float | None = None

    def rise(self, u: Floats) -> Floats:
        """Return the fraction of the partial sill that is reached at ``u`` times the range."""
        if self.name == "spherical":
            u = np.minimum(u, 1)
            return 1.5 * u - 0.5 * u**3
        u = np.minimum(u, 500)  # avoids overflow; every model reaches its sill long before
        if self.name == "exponential":
            return -np.expm1(-u)
        if self.name == "gaussian":
            return -np.expm1(-u * u)
        assert self.nu is not None
        bessel = special.kv(self.nu, u)
        with np.errstate(invalid="ignore"):
            correlation = 2 * (u / 2) ** self.nu * bessel / special.gamma(self.nu)
        return np.where(np.isinf(bessel), 0.0, np.maximum(1 - correlation, 0))

    @cached_property
    def practical_factor(self) -> float:
        """The ratio of the practical range to the range parameter."""
        if self.name == "spherical":
            return 1.0
        return float(optimize.brentq(lambda u: self.rise(u) - 0.95, 1e-3, 100, xtol=1e-14))


class Fit(NamedTuple):
    nugget: float = math.nan
    partial_sill: float = math.nan
    range: float = math.nan
    loss: float = math.nan


@dataclass(frozen=True)
class _Problem:
    """A weighted least-squares problem.

    Distance and semivariance are scaled to at most 1, so units do not matter.
    """

    model: Model
    method: Method
    distance: Floats
    semivariance: Floats
    weights: Floats
    fixed_nugget: float | None

    def residuals(self, curve: Floats) -> Floats:
        if self.method == "gstat":
            return np.sqrt(self.weights) * (self.semivariance - curve)
        return np.sqrt(self.weights) * (self.semivariance / np.maximum(curve, 1e-100) - 1)

    def loss(self, curve: Floats) -> Floats:
        return np.square(self.residuals(curve)).sum(axis=-1)

    def best_sill(self, shape: Floats) -> Floats:
        """Return the loss-minimising scale factor of each curve on the last axis of ``shape``."""
        if self.method == "gstat":
            return divide((shape * self.semivariance) @ self.weights, shape**2 @ self.weights)
        ratio = self.semivariance / np.maximum(shape, 1e-100)
        return (ratio**2 @ self.weights) / (ratio @ self.weights)

    def flat(self) -> Fit:
        """Return the best constant fit, which is every model's limit as its range goes to 0."""
        sill = float(self.best_sill(np.ones_like(self.distance)))
        nugget = sill if self.fixed_nugget is None else self.fixed_nugget
        sill = max(sill, nugget)
        return Fit(nugget, sill - nugget, 0.0, float(self.loss(np.array(sill))))

    @cached_property
    def ranges(self) -> Floats:
        practical = np.geomspace(self.distance[0] / _SEARCH_FACTOR, _SEARCH_FACTOR, 200)
        return practical / self.model.practical_factor

    def starts(self) -> list[Fit]:
        """Return the best few local minima on a grid of ranges and nuggets, as starting points."""
        best = [self._best_at_range(range_) for range_ in self.ranges]
        losses = np.array([math.inf, *(each.loss for each in best), math.inf])
        valleys = np.flatnonzero((losses[1:-1] <= losses[:-2]) & (losses[1:-1] < losses[2:]))
        return sorted((best[at] for at in valleys), key=lambda each: each.loss)[:_MAX_STARTS]

    def _best_at_range(self, range_: float) -> Fit:
        """Return the best fit with the range ``range_``, by a grid search over the nugget."""
        rise = self.model.rise(self.distance / range_)
        # The fractions refer to the curve's height at the last class, since the sill may be far
        # higher.
        shares, top = _NUGGET_FRACTIONS, max(rise[-1], 1e-100)
        heights = self.best_sill(shares[:, None] + np.outer(1 - shares, rise / top))
        nuggets, sills = heights * shares, heights * (1 - shares) / top
        if self.fixed_nugget is not None:
            nuggets = np.full(len(shares), self.fixed_nugget)
        losses = self.loss(nuggets[:, None] + np.outer(sills, rise))
        at = np.nanargmin(losses)
        return Fit(nuggets[at], sills[at], range_, losses[at])

    def refined(self, start: Fit) -> Fit:
        """Return the local minimum that least squares reaches from ``start``."""
        held = [] if self.fixed_nugget is None else [self.fixed_nugget]

        def residuals(free: Floats) -> Floats:
            nugget, height, log_range = np.append(held, free)
            rise = self.model.rise(self.distance / math.exp(log_range))
            return self.residuals(nugget + height * rise / max(rise[-1], 1e-100))

        # Optimise the curve's height at the last class. Unlike the partial sill, it stays finite as
        # the range grows.
        height = start.partial_sill * float(self.model.rise(np.array(1 / start.range)))
        first = [start.nugget, height, math.log(start.range)]
        lower = [0, 0, math.log(self.ranges[0])]
        upper = [math.inf, math.inf, math.log(self.ranges[-1])]
        free = slice(len(held), None)
        found = optimize.least_squares(
            residuals,
            first[free],
            jac="3-point",
            bounds=(lower[free], upper[free]),
            x_scale="jac",
            xtol=1e-13,
            ftol=1e-14,
            gtol=1e-14,
        )
        # Snap parameters to their active lower bounds. The optimiser stays strictly inside them, so
        # a nugget of 0 would come out as about 1e-20.
        best = np.where(found.active_mask < 0, lower[free], found.x)
        if np.square(residuals(best)).sum() > 2 * found.cost * (1 + 1e-9) + _LOSS_TOLERANCE:
            best = found.x
        nugget, height, log_range = np.append(held, best)
        range_ = math.exp(log_range)
        partial_sill = height / max(float(self.model.rise(np.array(1 / range_))), 1e-100)
        return Fit(nugget, partial_sill, range_, 2 * found.cost)


def fit(
    model: Model,
    method: Method,
    nugget: float | None,
    pairs: Floats,
    distance: Floats,
    semivariance: Floats,
) -> Fit:
    """Fit ``model`` to an empirical semivariogram, with a fixed ``nugget`` unless it is None.

    ``distance`` must be positive and ascending, and at least one ``semivariance`` must be positive.
    """
    far, high = float(distance[-1]), float(semivariance.max())
    weights = pairs * (far / distance) ** 2 if method == "gstat" else pairs
    total = float(weights.sum())
    fixed = None if nugget is None else nugget / high
    problem = _Problem(model, method, distance / far, semivariance / high, weights / total, fixed)
    best = min(map(problem.refined, problem.starts()), key=lambda each: each.loss)
    flat = problem.flat()
    if flat.loss <= best.loss * (1 + 1e-9) + _LOSS_TOLERANCE:
        best = flat
    return Fit(
        float(best.nugget * high) if nugget is None else nugget,
        float(best.partial_sill * high),
        best.range * far,
        float(best.loss * total * (np.square(high / far) if method == "gstat" else 1)),
    )
