"""A fitted variogram model, and the steps from an empirical semivariogram to it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._cards import Card, HasCard
from geospatw._support._messages import counted, show, warn_statistic
from geospatw._support._typing import Floats
from geospatw.errors import InputError, TooFewRowsError
from geospatw.frame import _columns
from geospatw.frame._columns import Variable
from geospatw.geometry import _units
from geospatw.stats.pairs import _variogram_models
from geospatw.stats.pairs._variogram_models import NU_LIMITS, Fit, Method, Model, ModelName

DEFAULT_NU = 1.5
_MODEL_TITLES = {"matern": "Matérn"}
_METHOD_TITLES = {"cressie": "Cressie's weights", "gstat": "gstat's weights"}


@dataclass(frozen=True, repr=False)
class VariogramFit(HasCard):
    """A model of the semivariogram. Call it on distances for its curve. It cannot be changed.

    Attributes
    ----------
    model : str
        "spherical", "exponential", "gaussian" or "matern".
    nugget : float
        The semivariance of rows that are very close: error of measurement, and fine detail.
    partial_sill, sill : float
        How far the curve rises above the nugget, and the two together.
    range : float
        The model's scale of distance, as gstat defines it. It is 0 if the curve is level.
    practical_range : float
        The distance at which 95% of the rise is done; for the spherical model, all of it.
    loss : float
        The weighted sum of squares that was minimised. It compares models of one ``method``.
    n_classes, pairs : int
        The classes that the model was fitted to, and the pairs in them.
    max_pairs : int or None
        That argument, if it made any class use a sample of the rows. The loss then weighs each
        class by the pairs that it would have with all rows.
    status : str
        "ok", or why the fit warned: "no pattern", "range too long" or "range too short". A table
        of fits has it as its last column, where it may also be "constant values" or "too few
        classes". It is empty in a fit that was pickled before version 0.4.0.
    column, quantity, method, nu, fixed_nugget, weights, unit
        What was fitted and how. ``quantity`` names what one of our calls made of the column, if
        any did; ``nu`` is None but for the Matérn model; ``unit`` is that of the ranges.

    Examples
    --------
    >>> fit = geospatw.samples.wells().sw.fit_variogram("z", "gaussian")
    >>> fit([0, 50, 100, 400]).round(2).tolist()
    [0.0, 0.29, 0.67, 1.35]
    """

    __module__ = "geospatw"

    column: Hashable
    model: ModelName
    nugget: float
    partial_sill: float
    range: float
    practical_range: float
    loss: float
    n_classes: int
    pairs: int
    method: Method
    nu: float | None
    fixed_nugget: bool
    weights: str
    unit: str
    quantity: str
    #: The description of the distance classes with their unit, for displays.
    _caption: str = field(default="", compare=False)
    max_pairs: int | None = None
    status: str = field(default="", compare=False)

    @property
    def sill(self) -> float:
        """The nugget plus the partial sill: the level that the curve approaches."""
        return self.nugget + self.partial_sill

    def __call__(self, distance: Any) -> Any:
        """Return the semivariance at a distance, or at each of an array or Series. It is 0 at 0."""
        if isinstance(distance, pd.Series):
            values = self(_columns.numbers(distance).values)
            return pd.Series(values, distance.index, name="semivariance")
        try:
            h = np.asarray(distance, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"Distances must be numbers, not {show(distance)}.") from error
        if (h < 0).any():
            raise InputError(f"Distances cannot be negative, as {show(np.nanmin(h))} is.")
        rise = Model(self.model, self.nu).rise(h / self.range) if self.range else np.sign(h)
        curve = np.where(h == 0, 0.0, self.nugget + self.partial_sill * rise)
        return curve if curve.ndim else float(curve)

    def to_series(self) -> pd.Series:
        """A Series named after ``column``: all fields but ``status`` and an unset ``max_pairs``.

        Examples
        --------
        >>> geospatw.samples.wells().sw.fit_variogram("z").to_series()[["model", "unit"]].tolist()
        ['spherical', 'metre']
        """
        series = pd.Series(self._cells(), name=self.column, dtype=object).drop(["column", "status"])
        series.attrs["weights"] = self.weights
        return series

    def _cells(self) -> dict[str, Any]:
        cells = {each.name: getattr(self, each.name) for each in fields(self) if each.compare}
        if self.max_pairs is None:
            del cells["max_pairs"]
        return cells | {"status": self.status}

    def _card(self) -> Card:
        """Return the facts that the fit displays."""
        facts = {
            "Nugget": f"{self.nugget:.5g}{' (fixed)' if self.fixed_nugget else ''}",
            "Partial sill": f"{self.partial_sill:.5g}",
            "Range": _units.length(self.range, self.unit, 5),
            "Practical range": _units.length(self.practical_range, self.unit, 5),
            "Loss": f"{self.loss:.5g} ({_METHOD_TITLES[self.method]})",
            "Classes": f"{self.n_classes:,}, with {counted(self.pairs, 'pair')}",
            "Weights": self._caption or self.weights,
        }
        if self.max_pairs:
            facts["Classes"] += f" from a sample of the rows (max_pairs={self.max_pairs:_})"
        title = f"{_MODEL_TITLES.get(self.model, self.model.title())} variogram"
        if self.nu is not None:
            title += f" (nu={self.nu:g})"
        if self.quantity:
            title += f" of the {self.quantity}"
        return Card(title if self.column is None else f"{title} of {show(self.column)}", facts)


@dataclass(frozen=True)
class Fitter:
    """The checked options of `fit_variogram`."""

    model: Model
    method: Method
    nugget: float | None

    @classmethod
    def checked(
        cls,
        model: ModelName,
        method: Method = "cressie",
        nugget: float | None = None,
        nu: float = DEFAULT_NU,
    ) -> "Fitter":
        """Check the options of `fit_variogram`."""
        model = _checks.choice("model", model, ModelName)
        nu = _checks.positive("nu", nu)
        if model != "matern" and nu != DEFAULT_NU:
            raise InputError(f'nu belongs to model="matern". Leave it out for {show(model)}.')
        if not NU_LIMITS[0] <= nu <= NU_LIMITS[1]:
            raise InputError(
                f"nu must be from {NU_LIMITS[0]:g} to {NU_LIMITS[1]:g}, not {nu:g}. "
                'For a smoother surface, use model="gaussian".'
            )
        return cls(
            Model(model, nu if model == "matern" else None),
            _checks.choice("method", method, Method),
            _checks.optional_positive("nugget", nugget, zero=True),
        )

    def fit(
        self,
        variable: Variable,
        table: pd.DataFrame,
        has_pattern: Callable[[], bool],
        *,
        is_alone: bool,
    ) -> VariogramFit:
        """Return the model fitted to ``table``, the semivariogram of ``variable``.

        ``has_pattern`` runs the test for any spatial pattern. Constant values are an error if
        ``is_alone``, and otherwise give a warning and NaN.
        """
        classes = _usable_classes(table)
        needed = 3 if self.nugget is None else 2
        if len(classes) < needed:
            raise TooFewRowsError(
                f"A model of {variable.title} needs at least {needed} distance classes that hold "
                f"pairs at different places, but {table.attrs['weights']} gives {len(classes)}. "
                "Use more rows, or other classes: pair_distances() shows where the pairs are."
            )
        if not classes["semivariance"].any():
            fault = f"There is no variation in {variable.title} within any distance class"
            if is_alone:
                raise InputError(f"{fault}, so no model fits. Choose a column whose values vary.")
            warn_statistic("constant_variogram", f"{fault}, so its model is NaN.")
            return self.result(variable, table, "constant values")
        pairs, share, distance, semivariance = (
            classes[name].to_numpy(float) for name in ("pairs", "share", "distance", "semivariance")
        )
        found = _variogram_models.fit(
            self.model, self.method, self.nugget, pairs / share, distance, semivariance
        )
        result = self.result(variable, table, "no pattern", found)
        # has_pattern() pools all directions, so also check that this direction's curve is not flat.
        is_directed = table.index.nlevels > 1
        if has_pattern() and not (is_directed and _is_flat(pairs, semivariance, result(distance))):
            return replace(result, status=_range_status(result, variable.title, distance))
        warn_statistic(
            "no_pattern",
            f"No spatial pattern shows in {variable.title}: in these classes, near rows are no "
            "more alike than chance could make them. With no spatial pattern, the range and "
            "the partial sill mean nothing. More rows or narrower classes may show a fine one.",
        )
        return result

    def result(
        self, variable: Variable, table: pd.DataFrame, status: str, found: Fit | None = None
    ) -> VariogramFit:
        """Return a `VariogramFit` with the parameters ``found``, or with NaN if that is None."""
        found, classes = found or Fit(), _usable_classes(table)
        return VariogramFit(
            column=variable.name,
            model=self.model.name,
            **found._asdict(),
            practical_range=found.range * self.model.practical_factor,
            n_classes=len(classes),
            pairs=int(classes["pairs"].sum()),
            method=self.method,
            nu=self.model.nu,
            fixed_nugget=self.nugget is not None,
            weights=table.attrs["weights"],
            unit=table.attrs["unit"],
            quantity=variable.quantity,
            max_pairs=table.attrs.get("max_pairs"),
            status=status,
        )


def _usable_classes(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of ``table`` with a mean distance above 0, since every model is 0 at 0."""
    return table[table["distance"] > 0]


def _is_flat(pairs: Floats, semivariance: Floats, curve: Floats) -> bool:
    """Return whether ``curve`` fits ``semivariance`` not significantly better than a constant.

    Without a pattern, the semivariance of a class with N ``pairs`` has a variance of about 2 level²
    / N, where level is the best constant. Half the reduction in Σ N residual² / level² is then
    about χ² with 2 degrees of freedom, which exceeds 9 about 1% of the time.
    """
    level = np.average(semivariance, weights=pairs)
    gain = pairs @ ((semivariance - level) ** 2 - (semivariance - curve) ** 2) / level**2
    return bool(gain / 2 < 9)


def _range_status(fit: VariogramFit, title: str, distance: Floats) -> str:
    """Return the status of ``fit``, and warn if its range is too long or too short.

    ``distance`` holds the mean distance of each class.
    """
    # With a free nugget, a rise that ends before the second class looks just like a nugget.
    nearest = distance[0 if fit.fixed_nugget else 1]
    if fit.range > distance[-1]:
        warn_statistic(
            "range_too_long",
            f"The fitted range of {title} lies beyond the last class, which is at "
            f"{_units.length(distance[-1], fit.unit, 4)}, so the range and the sill are guesses. "
            "Add classes with max_lag=, try another model, or remove a trend first.",
        )
        return "range too long"
    if fit.practical_range < nearest:
        warn_statistic(
            "range_too_short",
            f"The semivariogram of {title} is level from {_units.length(nearest, fit.unit, 4)} on, "
            "so these classes cannot tell its range, or its nugget from its partial sill. Use "
            "narrower classes.",
        )
        return "range too short"
    return "ok"
