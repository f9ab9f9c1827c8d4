"""The semivariogram, its models, and the counts of pairs that help to choose its classes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import counted, warn_statistic
from geospatw._support._typing import Column, Seed
from geospatw.accessor._base import Base
from geospatw.accessor._results import as_table
from geospatw.accessor._variogram_fit import DEFAULT_NU, Fitter, VariogramFit
from geospatw.accessor.autocorrelation import _inference, _lag_tables
from geospatw.accessor.autocorrelation._semivariances import Estimator, Semivariograms
from geospatw.accessor.builders._distance import DistanceBuilders
from geospatw.builders import _pairwise
from geospatw.errors import InputError
from geospatw.frame import _calls
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._groups import Group, Groups, nan_if_too_few, splits
from geospatw.frame.recipes._specs import makes_classes
from geospatw.stats._options import Options
from geospatw.stats._permutation import Draws, resolve_seed
from geospatw.stats.pairs import _variogram
from geospatw.stats.pairs._directions import Directions
from geospatw.stats.pairs._variogram_models import Method, ModelName


class Variograms(Base):
    """The semivariogram and its models."""

    def variogram(
        self,
        column: Column,
        *,
        other: Column = None,
        directions: int | Sequence[float] | None = None,
        dips: float | Sequence[float] | None = None,
        angle_tolerance: float | None = None,
        bandwidth: float | None = None,
        max_pairs: int | None = None,
        permutations: int = 0,
        seed: Seed = None,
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
        other : column, optional
            Gives the cross-variogram, Σ (x_i − x_j)(y_i − y_j) / 2N over the rows with both values.
            It is negative where one column rises as the other falls. It has no ``robust``,
            ``stderr``, ``permutations`` or fit.
        directions : int or list of float, optional
            A number of evenly spaced directions, or their angles in degrees clockwise from north.
        dips : float or list of float, optional
            On classes with three ``coords`` (east, north and up): each direction's degrees below
            the level, 0 by default. A direction is then a double cone around that axis.
        angle_tolerance : float, optional
            Degrees to each side of a direction; by default 90 over their number, and for a cone at
            most 45.
        bandwidth : float, optional
            How far a pair may stray from the direction's axis.
        max_pairs : int, optional
            Estimate a class that has more pairs from about so many, among a share of the rows.
            Their coordinates choose the rows, so their order plays no part.
        permutations : int
            Shuffle the values so many times, and add ``lower`` and ``upper``: the central 95% of
            the semivariances that no spatial pattern would give, for each class on its own.
        seed : int or numpy.random.Generator, optional
            Makes the shuffles repeatable.
        by : column or False, optional
            Give each group, such as each year of a panel, the result that it would have as a frame
            of its own. For one result from the pairs within all groups, pass ``by=`` to
            `distance_classes` instead. False pairs rows across the groups of other weights.

        Returns
        -------
        DataFrame
            Indexed by ``lag``, and by ``angle`` and ``dip`` where they apply: ``pairs``, their mean
            ``distance``, ``semivariance``, ``robust`` and ``stderr``. A class without pairs has
            NaN. Groups and a list of columns each add an outer index level. The ``attrs`` hold
            ``max_pairs`` if it made any class use a sample, and the ``seed`` of any shuffles.

        Notes
        -----
        Angles are taken modulo 180. On the sphere, a pair's angle is the bearing at its midpoint. A
        direction covers the half-open interval [angle − tolerance, angle + tolerance). In three
        dimensions, a cone includes its boundary. Coincident points count in every direction.

        With ``max_pairs``, short lags lose least, and ``pairs`` counts those that were used. The
        error comes from the rows that are left out, so it is larger than ``stderr``.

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
        return self._semivariograms(column, locals()).table()

    @parameters_from(variogram)
    def fit_variogram(
        self,
        column: Column,
        model: ModelName = "spherical",
        *,
        method: Method = "cressie",
        nugget: float | None = None,
        nu: float = DEFAULT_NU,
        directions: int | Sequence[float] | None = None,
        dips: float | Sequence[float] | None = None,
        angle_tolerance: float | None = None,
        bandwidth: float | None = None,
        max_pairs: int | None = None,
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
        directions, dips, angle_tolerance, bandwidth, max_pairs, by

        Returns
        -------
        VariogramFit, or DataFrame with a row for each group, direction and column of a list
            ``nugget``, ``partial_sill``, ``range``, ``practical_range``, ``loss`` and ``status``.
            Call a `VariogramFit` on distances for its curve.

        Notes
        -----
        The fit uses the classes that have pairs at a mean distance above 0, and no parameter can be
        negative. It needs three such classes, or two with a fixed nugget. Too few classes or
        constant values are an error; in a table of fits, that row is NaN. The practical range is
        2.996 times the range for the exponential model, 1.731 times for the Gaussian, and 4.744
        times for the Matérn with ν = 1.5. There are three warnings:

        - There is no spatial pattern if Moran's I is not high for the first classes. They are
          tested together up to class 0, 1, 2, 4, 8 and so on, each time at a level of 0.005. Pure
          noise gets this warning about 19 times in 20. So does a direction whose curve fits hardly
          better than a level line.
        - The range lies beyond the last class if the curve still rises there. The search ends at a
          practical range of 100 times the last distance.
        - The semivariogram is level if fewer than two classes lie within the practical range, or
          one with a fixed nugget. If a level line fits best, ``range`` is 0.

        Examples
        --------
        >>> wells = geospatw.samples.wells().sw.distance_classes(30, max_lag=12)
        >>> fit = wells.sw.fit_variogram("z", "gaussian")
        >>> round(fit.nugget, 2), round(fit.partial_sill, 2), round(fit.practical_range)
        (0.11, 1.18, 209)
        """
        fitter = Fitter.checked(model, method, nugget, nu)
        found = self._semivariograms(column, locals())
        groups, fits = found.groups, partial(found.fits, fitter)

        def table(group: Group) -> pd.DataFrame:
            tables = {direction: as_table(each, "unit") for direction, each in fits(group).items()}
            levels = ["angle", "dip"][: len(next(iter(tables)))]
            return pd.concat(tables, names=levels) if levels else tables[()]

        if found.is_alone:
            return replace(groups.map(fits)[0][()][0], _caption=str(groups.weights.provenance()))
        result = groups.stack(table)
        # Keep status as the last column. If only some tables have the column max_pairs, concat
        # appends that one after it.
        result["status"] = result.pop("status")
        return result if found.is_list else result.reset_index(level=-1)

    def _semivariograms(self, column: Column, given: dict[str, Any]) -> Semivariograms:
        """Validate the `variogram` arguments in ``given``, and return the lazy estimates."""
        names = "directions", "dips", "angle_tolerance", "bandwidth"
        directions = Directions.checked(*map(given.get, names))
        max_pairs = _checks.optional_whole("max_pairs", given.get("max_pairs"))
        draws = _draws(given.get("permutations", 0), given.get("seed"))
        given = given | {"column": column}
        variables, is_list, others = _inference.all_variables(self._frame, given, Options.checked())
        if others and draws:
            raise InputError("A cross-variogram has no envelope. Leave out permutations=.")
        groups, recipe = self._groups_with_classes(given.get("by")), self._chosen_recipe()
        # Attached classes with by= pair rows only within a group. The group's mean cancels in each
        # difference, so pooling needs no warning.
        if not makes_classes(recipe):
            groups.warn_of_pooling(recipe)
        estimator = Estimator(directions, max_pairs, draws, others)
        return Semivariograms(estimator, variables, is_list, groups)

    def pair_distances(self, classes: int = 10, *, by: Column = None) -> pd.DataFrame:
        """Count all pairs of rows by their distance, to help choose a width for `distance_classes`.

        A common rule asks for at least 30 pairs in each class of a variogram, and for classes up
        to half the largest distance. Attached distance classes lend their ``by``, ``coords`` and
        ``metric``.

        Parameters
        ----------
        classes : int
            The lag classes are 0 to this number, and their width is the bounding diagonal over it.
        by : column, or list of columns, optional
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
                pairs = _variogram.pair_counts(ranges)[0]
                rows = rows.assign(lower=ranges.lower, upper=ranges.upper, pairs=pairs)
                text = f"distance_classes({extent / count:.6g}, max_lag={count})"
            rows.attrs.update(weights=text, unit=space.unit)
            return rows

        return self._groups_with_classes(by).stack(table)

    def _groups_with_classes(self, by: Column) -> Groups:
        """Return the groups of ``by=``, with the attached distance classes or default ones."""
        if makes_classes(self._chosen_recipe()):
            return self._groups(by)
        frame = self._frame
        recipe = _calls.recipe_of(DistanceBuilders.distance_classes, frame, {})
        default = AttachedWeights.unbuilt(recipe, frame)
        return Groups(frame, by, lambda: default if splits(by) else default.fit(frame))


def _draws(permutations: int, seed: Seed) -> Draws | None:
    """Return the `Draws` of the envelope or None, and warn if they are too few for a 95% band."""
    count = _checks.whole("permutations", permutations, 0, 100_000)
    draws = Draws(count, resolve_seed(seed)) if count else None
    if draws and draws.count < 39:
        warn_statistic(
            "few_shuffles",
            f"With {counted(draws.count, 'permutation')}, lower and upper hold only "
            f"{1 - 2 / (draws.count + 1):.0%} of what chance gives. For 95%, pass at least 39.",
        )
    return draws
