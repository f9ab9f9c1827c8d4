"""The semivariogram, its models, and the counts of pairs that help to choose its classes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import show
from geospatw._support._typing import Column
from geospatw.accessor._base import Base
from geospatw.accessor._results import as_table
from geospatw.accessor._variogram_fit import DEFAULT_NU, Fitter, VariogramFit
from geospatw.accessor.autocorrelation import _lag_tables
from geospatw.builders import _pairwise
from geospatw.errors import InputError
from geospatw.frame import _columns, _sources
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._columns import Variable
from geospatw.frame._groups import (
    Group,
    Groups,
    each_column,
    nan_if_too_few,
    splits,
)
from geospatw.frame._recipe import Recipe
from geospatw.geometry._measured_shapes import MeasuredShapes
from geospatw.stats.pairs import _variogram
from geospatw.stats.pairs._variogram import Directions
from geospatw.stats.pairs._variogram_models import Method, ModelName

_DEFAULT_CLASSES = Recipe(
    "distance_classes",
    {"width": None, "max_lag": 10, "tolerance": None, "edges": None},
    {},
    "distance_classes()",
)
#: Sums of the squares of larger values could overflow.
_LARGEST = 1e140


class Variograms(Base):
    """The semivariogram and its models."""

    def variogram(
        self,
        column: Column,
        *,
        directions: int | Sequence[float] | None = None,
        angle_tolerance: float | None = None,
        bandwidth: float | None = None,
        by: Column = None,
    ) -> pd.DataFrame:
        """The semivariogram: how much two values differ, by the distance between their rows.

        Where near rows are alike, it starts low and levels off at the distance beyond which rows
        are unrelated. It uses the attached `distance_classes`, or else the default ones. For the N
        pairs of a class, with differences e::

            semivariance = Σ e² / 2N
            robust       = (mean |e|^½)⁴ / (2 (0.457 + 0.494 / N))
            stderr       = semivariance · √(2 / N)

        The robust estimate is that of Cressie and Hawkins (1980), which outliers move less.

        Parameters
        ----------
        column : column, or list of columns
            A name, a Series (aligned by label) or an array. Rows with a missing value are left out.
        directions : int or list of float, optional
            A number of evenly spaced directions, or their angles in degrees clockwise from north.
        angle_tolerance : float, optional
            Degrees to each side of a direction; by default 90 over their number.
        bandwidth : float, optional
            How far a pair may stray from the direction's axis.
        by : column or False, optional
            Give each group, such as each year of a panel, the result that it would have as a frame
            of its own. For one result from the pairs within all groups, pass ``by=`` to
            `distance_classes` instead. False pairs rows across the groups of other weights.

        Returns
        -------
        DataFrame
            Indexed by ``lag``, and ``angle`` with directions: ``pairs``, their mean ``distance``,
            ``semivariance``, ``robust`` and ``stderr``. A class without pairs has NaN. Groups and
            a list of columns each add an outer index level.

        Examples
        --------
        >>> cells = geospatw.samples.line([1, 2, 3, 4]).sw.distance_classes(1, max_lag=2)
        >>> cells.sw.variogram("value")[["pairs", "semivariance"]]
             pairs  semivariance
        lag
        0        0           NaN
        1        3           0.5
        2        2           2.0
        """
        angles = _directions(directions, angle_tolerance, bandwidth)
        variables, is_list = _columns.variables(self._frame, column)
        groups = self._groups_to_compare(by)

        def table(group: Group) -> pd.DataFrame:
            tables = _semivariograms(group, group.select(variables), angles)
            for variable, each in zip(variables, tables, strict=True):
                if not each["pairs"].any():
                    _lag_tables.warn_of_no_pairs(variable.title, group)
                    break
            return _lag_tables.stacked(tables, variables, is_list)

        return groups.stack(table)

    @parameters_from(variogram)
    def fit_variogram(
        self,
        column: Column,
        model: ModelName = "spherical",
        *,
        method: Method = "cressie",
        nugget: float | None = None,
        nu: float = DEFAULT_NU,
        by: Column = None,
    ) -> VariogramFit | pd.DataFrame:
        """Fit a model to the semivariogram, to learn how far values are related and how strongly.

        The model is γ(h) = nugget + partial sill · f(h / range) for h > 0, with gstat's curves::

            spherical     f(u) = 1.5 u − 0.5 u³, and 1 beyond u = 1
            exponential   f(u) = 1 − exp(−u)
            gaussian      f(u) = 1 − exp(−u²)
            matern        f(u) = 1 − 2^(1 − ν) u^ν K_ν(u) / Γ(ν)

        It is fitted to the classes of `variogram` by weighted least squares, and needs no starting
        values. A warning tells if the values show no spatial pattern, or if the classes are too
        short or too wide to show the range.

        Parameters
        ----------
        column
        model : {"spherical", "exponential", "gaussian", "matern"}
            The curve. The Gaussian suits very smooth surfaces, and the exponential rough ones.
        method : {"cressie", "gstat"}
            What to minimise over classes of N pairs at mean distance h. "cressie" is
            Σ N (semivariance / γ(h) − 1)², from Cressie (1985), and SAS's default. "gstat" is
            Σ N (semivariance − γ(h))² / h², the default of gstat.
        nugget : float, optional
            Hold the nugget at this value, such as 0 or a known variance of measurement.
        nu : float
            The smoothness ν of the Matérn model, from 0.05 to 20. At 0.5 it is the exponential.
        by

        Returns
        -------
        VariogramFit, or DataFrame with a row for each group and each column of a list
            ``nugget``, ``partial_sill``, ``range``, ``practical_range`` and ``loss``. Call a
            `VariogramFit` on distances for its curve.

        Examples
        --------
        >>> wells = geospatw.samples.wells().sw.distance_classes(30, max_lag=12)
        >>> fit = wells.sw.fit_variogram("z", "gaussian")
        >>> round(fit.nugget, 2), round(fit.partial_sill, 2), round(fit.practical_range)
        (0.11, 1.18, 209)
        """
        fitter = Fitter.checked(model, method, nugget, nu)
        variables, is_list = _columns.variables(self._frame, column)
        groups = self._groups_to_compare(by)
        is_alone = not (is_list or groups.is_split)

        def fits(group: Group) -> list[VariogramFit]:
            found = group.select(variables)
            tables = _semivariograms(group, found, None)

            def fit(at: int) -> VariogramFit:
                with nan_if_too_few(groups.is_split):
                    classes = _lag_tables.classes_of(group)
                    return fitter.fit(found[at], tables[at], classes, is_alone=is_alone)
                return fitter.result(found[at], tables[at])

            return each_column(found, fit)

        if is_alone:
            return replace(groups.map(fits)[0][0], _caption=groups.weights.caption())
        table = groups.stack(lambda group: as_table(fits(group), "unit"))
        return table if is_list else table.reset_index(level=-1)

    def pair_distances(self, classes: int = 10, *, by: Column = None) -> pd.DataFrame:
        """Count all pairs of rows by their distance, to help choose a width for `distance_classes`.

        A common rule asks for at least 30 pairs in each class of a variogram, and for classes up
        to half the largest distance. Attached distance classes lend their ``by``, ``coords`` and
        ``metric``.

        Parameters
        ----------
        classes : int
            The lag classes are 0 to this number, and their width is the bounding diagonal over it.
        by : column, optional
            Count each group's pairs as if it were a frame of its own, under an outer index level.

        Returns
        -------
        DataFrame
            Indexed by ``lag``: the bounds ``lower`` and ``upper``, and ``pairs``.

        Examples
        --------
        >>> geospatw.samples.line([1, 2, 3, 4]).sw.pair_distances(3)["pairs"].tolist()
        [0, 3, 2, 1]
        """
        count = _checks.whole("classes", classes, 1, 100_000)

        def table(group: Group) -> pd.DataFrame:
            space = _lag_tables.classes_of(group).space
            rows = pd.DataFrame(
                {"lower": np.nan, "upper": np.nan, "pairs": 0},
                pd.Index(np.arange(count + 1), name="lag"),
            )
            text = f"distance_classes(max_lag={count})"
            with nan_if_too_few(group.is_one_of_several):
                extent = _pairwise.extent(space)
                ranges = _pairwise.lag_classes(space, extent / count, count)
                pairs = _variogram.pair_counts(ranges)
                rows = rows.assign(lower=ranges.lower, upper=ranges.upper, pairs=pairs)
                text = f"distance_classes({extent / count:.6g}, max_lag={count})"
            rows.attrs.update(weights=text, unit=space.unit)
            return rows

        return self._groups_with_classes(by).stack(table)

    def _groups_with_classes(self, by: Column) -> Groups:
        """Return the groups of ``by=``, with the attached distance classes or default ones."""
        if _lag_tables.makes_classes(self._chosen_recipe()):
            return self._groups(by)
        frame = self._frame
        default = AttachedWeights(_DEFAULT_CLASSES, MeasuredShapes.at(_sources.rows_of(frame)))
        return Groups(frame, by, lambda: default if splits(by) else default.fit(frame))

    def _groups_to_compare(self, by: Column) -> Groups:
        """Return `_groups_with_classes`, and warn if pairs would span the groups of the weights."""
        groups, recipe = self._groups_with_classes(by), self._chosen_recipe()
        # Classes with groups of their own pair rows within each, where a group's level cancels.
        if not _lag_tables.makes_classes(recipe):
            groups.warn_of_pooling(recipe)
        return groups


def _semivariograms(
    group: Group, found: list[Variable], angles: Directions | None
) -> list[pd.DataFrame]:
    """Return the semivariogram of each column in one group."""
    classes = _lag_tables.classes_of(group)
    if angles and classes.space.coordinates.shape[1] != 2:
        raise InputError("Directions need two coordinates, east and north. Pass two coords.")
    for variable in found:
        if (np.abs(variable.values) > _LARGEST).any():
            raise InputError(
                f"Values beyond ±{_LARGEST:g} in {variable.title} are too large to square. If they "
                "stand for missing data, replace them with NaN; otherwise rescale the column."
            )
    result = _variogram.variogram(classes, [variable.values for variable in found], angles)
    index = pd.Index(classes.lags, name="lag")
    if angles:
        index = pd.MultiIndex.from_product([index, angles.centres], names=["lag", "angle"])
    tables = []
    for at in range(len(found)):
        cells = {name: values[at].T.ravel() for name, values in result._asdict().items()}
        tables.append(pd.DataFrame(cells, index))
        tables[-1].attrs.update(weights=group.weights.describe(), unit=classes.space.unit)
    return tables


def _directions(
    directions: Any, tolerance: float | None, bandwidth: float | None
) -> Directions | None:
    """Check the arguments that choose directions. Return None if there are no directions."""
    if directions is None:
        if tolerance is not None or bandwidth is not None:
            raise InputError("angle_tolerance and bandwidth need directions, such as directions=4.")
        return None
    if pd.api.types.is_list_like(directions):
        centres = pd.to_numeric(pd.Series(list(directions)), errors="coerce").to_numpy(float)
        are_angles = len(centres) > 0 and np.isfinite(centres).all()
        if not are_angles or len(set(centres % 180)) < len(centres):
            raise InputError(
                f"directions must list angles that differ modulo 180, not {show(directions)}."
            )
    else:
        count = _checks.whole("directions (or a list of angles)", directions, 1, 360)
        centres = np.arange(count) * 180 / count
    tolerance = 90 / len(centres) if tolerance is None else tolerance
    return Directions(
        centres % 180,
        _checks.positive("angle_tolerance", tolerance, high=90),
        _checks.optional_positive("bandwidth", bandwidth, zero=True),
    )
