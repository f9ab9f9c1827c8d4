"""The table of a semivariogram, which `variogram` returns and `fit_variogram` fits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geospatw._support._messages import concerning
from geospatw._support._typing import Floats
from geospatw.accessor._variogram_fit import Fitter, VariogramFit
from geospatw.accessor.autocorrelation import _lag_tables, _outliers
from geospatw.builders._pairwise import DistanceClasses
from geospatw.errors import InputError
from geospatw.frame._columns import Variable
from geospatw.frame._groups import Group, Groups, each_column, nan_if_too_few
from geospatw.stats._permutation import Draws
from geospatw.stats._sample import where_complete
from geospatw.stats.global_tests._pattern import has_pattern
from geospatw.stats.pairs import _variogram
from geospatw.stats.pairs._directions import Directions, label
from geospatw.stats.pairs._envelope import envelope
from geospatw.stats.pairs._pair_shares import PairShares

#: The limit on absolute values, beyond which sums of squares could overflow.
_MAX_ABS = 1e140


class Semivariogram(NamedTuple):
    """One column's semivariogram, and the test for a spatial pattern that a fit needs."""

    #: The table of `variogram`, plus a column ``share``: the fraction of the pairs that was
    #: sampled.
    table: pd.DataFrame
    #: Runs the test for any spatial pattern, which is slow and so is deferred.
    has_pattern: Callable[[], bool]


@dataclass(frozen=True)
class Estimator:
    """The checked options of a semivariogram."""

    directions: Directions | None
    max_pairs: int | None
    draws: Draws | None
    #: ``[other]`` for a cross-variogram, and ``[]`` for a semivariogram.
    others: list[Variable]

    def estimate(self, group: Group, variables: list[Variable]) -> list[Semivariogram]:
        """Return the semivariogram of each of the frame's ``variables`` in one ``group``."""
        classes = _lag_tables.classes_of(group)
        directions = self.directions and self.directions.in_space(classes.space)
        for variable in group.select(variables + self.others):
            _check_size(variable)
        others = [variable.values for variable in _outliers.select(group, self.others)]
        columns = [where_complete(x.values, others) for x in _outliers.select(group, variables)]
        if self.max_pairs is None:
            shares: list[Any] = [None] * len(columns)
            found = self._cells(classes, columns + others, directions)
        else:
            shares = [PairShares(classes, x, directions, self.max_pairs) for x in columns]
            pairs = zip(shares, columns, strict=True)
            found = [self._from_shares(each, [x, *others], directions) for each, x in pairs]

        index = _index(classes, directions)
        results = []
        for cells, values, sampled in zip(found, columns, shares, strict=True):
            table = pd.DataFrame({name: x.T.ravel() for name, x in cells.items()}, index)
            table.attrs.update(group.weights.provenance().attrs, unit=classes.space.unit)
            if (table["share"] < 1).any():
                table.attrs["max_pairs"] = self.max_pairs
            test = cache(partial(has_pattern, classes, values, sampled))
            results.append(Semivariogram(table, test))
        return results

    def _cells(
        self, classes: DistanceClasses, columns: list[Floats], directions: Directions | None
    ) -> list[dict[str, Any]]:
        """Return one dict per column, which maps each field name to a directions × classes array.

        For a cross-variogram, ``columns[-1]`` is the variable ``other``, and gets no dict.
        """
        if self.others:
            *columns, other = columns
            result = _variogram.cross_variogram(classes, columns, other, directions)
        else:
            result = _variogram.variogram(classes, columns, directions)._asdict()
        found = []
        for at, values in enumerate(columns):
            cells = {name: each[at] for name, each in result.items()}
            if self.draws:
                bounds = envelope(classes, values, directions, self.draws, cells["pairs"])
                cells["lower"], cells["upper"] = bounds
            found.append(cells | {"share": np.ones(cells["pairs"].shape)})
        return found

    def _from_shares(
        self, shares: PairShares, columns: list[Floats], directions: Directions | None
    ) -> dict[str, Any]:
        """Estimate the semivariogram of ``columns[0]`` from the pairs that ``shares`` samples.

        Return a dict of directions × classes arrays, in which "share" is the sampling fraction. For
        a cross-variogram, ``columns[1]`` is the variable ``other``.
        """
        samples = ((classes, [x[rows] for x in columns]) for classes, rows in shares)
        parts = [self._cells(*sample, directions)[0] for sample in samples]
        cells = {name: np.hstack([part[name] for part in parts]) for name in parts[0]}
        return cells | {"share": cells["share"] * shares.shares}


class Semivariograms:
    """The semivariograms of a call's columns and groups, cached for `table` and `fits`."""

    def __init__(
        self, estimator: Estimator, variables: list[Variable], is_list: bool, groups: Groups
    ) -> None:
        self.estimator, self.is_list, self.groups = estimator, is_list, groups
        self._variables = variables
        self._estimates = cache(lambda group: estimator.estimate(group, variables))
        #: Whether there is one curve only: one column, no groups and no directions.
        self.is_alone = not (is_list or groups.is_split or estimator.directions)

    def table(self) -> pd.DataFrame:
        """Return the table of `variogram`."""
        estimator, stacked = self.estimator, self.groups.stack(self._table_of)
        result = stacked.drop(columns="share")
        if (stacked["share"] < 1).any():
            result.attrs["max_pairs"] = estimator.max_pairs
        if estimator.others:
            result.attrs["other"] = estimator.others[0].name
        if estimator.draws:
            result.attrs.update(permutations=estimator.draws.count, seed=estimator.draws.seed)
        return result

    def _table_of(self, group: Group) -> pd.DataFrame:
        tables = [each.table for each in self._estimates(group)]
        for variable, each in zip(self._variables, tables, strict=True):
            if not each["pairs"].any():
                _lag_tables.warn_of_no_pairs(variable.title, group)
                break
        return _lag_tables.stacked(tables, self._variables, self.is_list)

    def fits(self, fitter: Fitter, group: Group) -> dict[Any, list[VariogramFit]]:
        """Return each column's fit in ``group``, keyed by direction, or by () if there is none."""
        variables, estimates = group.select(self._variables), self._estimates(group)
        tables = [_by_direction(each.table) for each in estimates]

        def fit(direction: tuple[float, ...], at: int) -> VariogramFit:
            table, has_pattern = tables[at][direction], estimates[at].has_pattern
            with nan_if_too_few(group.is_one_of_several or bool(direction)):
                return fitter.fit(variables[at], table, has_pattern, is_alone=self.is_alone)
            return fitter.result(variables[at], table, "too few classes")

        results = {}
        for direction in tables[0]:
            with concerning(f"direction {label(*direction)}" if direction else ""):
                results[direction] = each_column(variables, partial(fit, direction))
        return results


def _by_direction(table: pd.DataFrame) -> dict[Any, pd.DataFrame]:
    """Split one column's ``table`` by direction. Without directions, the only key is ()."""
    levels = table.index.names[1:]
    return dict(list(table.groupby(levels, sort=False))) if levels else {(): table}


def _index(classes: DistanceClasses, directions: Directions | None) -> pd.Index:
    if directions is None:
        return pd.Index(classes.lags, name="lag")
    levels = {name: np.tile(each, len(classes.lags)) for name, each in directions.levels.items()}
    lags = np.repeat(classes.lags, len(directions.angles))
    return pd.MultiIndex.from_frame(pd.DataFrame({"lag": lags, **levels}))


def _check_size(variable: Variable) -> None:
    if (np.abs(variable.values) > _MAX_ABS).any():
        raise InputError(
            f"Values beyond ±{_MAX_ABS:g} in {variable.title} are too large to square. If they "
            "stand for missing data, replace them with NaN; otherwise rescale the column."
        )
