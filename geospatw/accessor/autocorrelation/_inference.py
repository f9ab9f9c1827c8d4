"""The steps that tests share: reading their columns, settling their weights, and making results."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from geospatw._support._messages import show, warn
from geospatw._support._typing import Column, Floats
from geospatw.accessor._results import GlobalResult
from geospatw.builders._pairwise import DistanceClasses, Pareto
from geospatw.errors import InputError, StatisticWarning, TooFewRowsError
from geospatw.frame import _columns
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._columns import Variable
from geospatw.frame._groups import Group, each_column
from geospatw.stats import _sample
from geospatw.stats._options import Options
from geospatw.stats._permutation import null_distributions
from geospatw.stats.global_tests import _graph_sums, _sample_weights, _statistic, _streamed_weights
from geospatw.stats.global_tests._sample_weights import SampleWeights, Source
from geospatw.stats.global_tests._statistic import (
    Autocorrelation,
    GlobalStatistic,
    Measured,
    NormalTest,
    Sums,
)
from geospatw.weights._graph import Graph

T = TypeVar("T")
Result = TypeVar("Result", bound=GlobalResult)


def variables_to_test(
    frame: pd.DataFrame, column: Column, options: Options
) -> tuple[list[Variable], bool]:
    """The checked columns of a test, and whether they came as a list."""
    variables, is_list = _columns.variables(frame, column)
    if options.nan_policy == "raise":
        _columns.refuse_missing(frame, variables)
    smoothed = [variable for variable in variables if variable.is_smoothed]
    if smoothed:
        warn(
            f"The test is of {smoothed[0].title}. Values that were computed from each row's "
            "neighbours are autocorrelated by construction, even on noise. Test the raw values, "
            "or eb_zscore() for rates; to go on all the same, pass .to_numpy().",
            StatisticWarning,
        )
    return variables, is_list


def one_variable(frame: pd.DataFrame, argument: str, column: Column, options: Options) -> Variable:
    variables, _ = variables_to_test(frame, column, options)
    if len(variables) > 1:
        raise InputError(f"{argument} takes one column. Make a call for each of these.")
    return variables[0]


def categories(values: pd.Series) -> tuple[Variable, pd.Index]:
    """Each row's category as a number, NaN if it is missing, and the categories in their order."""
    codes, labels = _columns.codes(values, sort=True)
    return Variable(values.name, np.where(codes < 0, np.nan, codes)), labels


@dataclass(frozen=True)
class Setting:
    """How a global test is made, as its result reports it."""

    options: Options
    weights: str
    lag: int = 1
    #: The weights as a display names them, where that differs.
    caption: str = ""


class SettledWeights:
    """The weights of one lag, with the options' defaults that depend on them."""

    def __init__(self, attached: AttachedWeights, lag: int, options: Options) -> None:
        built, lag = attached.built, attached.check_lag(lag)
        self._source: Source
        if isinstance(built, DistanceClasses) or (isinstance(built, Pareto) and lag == 1):
            self._source = built.select([lag])
            self.options = options.with_defaults(
                False, "keep" if isinstance(built, DistanceClasses) else "drop"
            )
        else:
            self._source = attached.graph(lag)
            self.options = options.with_defaults(self._source.default_rowstd)
        self.setting = Setting(self.options, attached.describe(lag), lag, attached.caption(lag))

    def measure(self, columns: list[Floats]) -> list[Measured]:
        """The sums of Moran's I and Geary's c, for all columns together."""
        source, rowstd, islands = self._source, self.options.rowstd, self.options.islands
        if isinstance(source, Graph):
            return _graph_sums.measure(source, columns, rowstd=rowstd, islands=islands)
        return next(_streamed_weights.measure(source, columns, rowstd=rowstd, islands=islands))

    def among(self, columns: list[Floats]) -> list[SampleWeights]:
        """The weights among each column's sample. Columns that miss the same rows share them."""
        source, rowstd, islands = self._source, self.options.rowstd, self.options.islands
        found = {}
        for alike in _sample.by_missing_rows(columns):
            values = columns[alike[0]]
            weights = _sample_weights.among(source, values, rowstd=rowstd, islands=islands)
            found.update(dict.fromkeys(alike, weights))
        return [found[at] for at in range(len(columns))]


def tests(
    names: tuple[str, ...], measured: Measured, options: Options
) -> list[tuple[NormalTest, float]]:
    """The tests of "moran" and "geary" from the same shuffles, each with its simulated p-value."""
    if measured.n_missing and options.nan_policy == "propagate":
        return [(NormalTest(), math.nan)] * len(names)
    statistics = [Autocorrelation(name, measured) for name in names]
    found = [each.test(options.assumption, options.alternative) for each in statistics]
    simulated = [math.nan] * len(names)
    if options.draws and measured.sums.second:
        [null] = null_distributions([_statistic.permutable(names, measured)], options.draws)
        simulated = null.pvalues([each.sign for each in statistics], options.alternative).tolist()
    return [(test, p if test.std else math.nan) for test, p in zip(found, simulated, strict=True)]


def warn_of_constant(title: str) -> None:
    warn(
        f"There is no variation in {title}: it is constant on the rows that have neighbours, "
        "so its autocorrelation is NaN.",
        StatisticWarning,
    )


def warn_of_no_variance(title: str) -> None:
    warn(
        f"The statistic has a variance of 0 for {title}, as when all pairs are linked with "
        "equal weights, so z and p are NaN. Choose weights with fewer neighbours.",
        StatisticWarning,
    )


def warn_if_undefined(title: str, outcomes: list[tuple[Sums, NormalTest]]) -> None:
    if any(not sums.second for sums, _ in outcomes):
        warn_of_constant(title)
    elif any(test.std == 0 for _, test in outcomes):
        warn_of_no_variance(title)


def attempt(
    compute: Callable[[], T],
    what: str,
    measured: Measured,
    setting: Setting,
    group: Group | None = None,
) -> T | None:
    """Make a test, or say why ``what`` is undefined. None stands for a result of NaN."""
    options, sums = setting.options, measured.sums
    if measured.n_missing and options.nan_policy == "propagate":
        return None
    rows = sums.n + measured.n_missing + (measured.n_islands if options.islands == "drop" else 0)

    def checked() -> T:
        try:
            if obstacle := _statistic.why_untestable(sums, options.assumption, rows):
                raise TooFewRowsError(obstacle)
            return compute()
        except TooFewRowsError as error:
            raise TooFewRowsError(f"{what} is undefined on {setting.weights}. {error}") from None

    return checked() if group is None else group.attempt(checked)


def results(
    cls: type[Result],
    found: list[Variable],
    statistics: Sequence[GlobalStatistic],
    setting: Setting,
    *,
    group: Group | None = None,
    other: Variable | None = None,
    keep_draws: bool = False,
) -> list[Result]:
    """The test of each column's statistic. ``other`` is the second variable of a bivariate one."""
    options = setting.options

    def test(at: int) -> NormalTest:
        statistic, title = statistics[at], found[at].title
        compute = partial(statistic.test, options.assumption, options.alternative)
        made = attempt(compute, f"{cls._name} of {title}", statistic.measured, setting, group)
        if made is None:
            return NormalTest()
        if math.isnan(made.statistic):
            warn_of_constant(other.title if other and statistic.measured.sums.second else title)
        elif not made.std:
            warn_of_no_variance(title)
        return made

    made = each_column(found, test)
    nulls = {}
    if options.draws:
        varied = [at for at, each in enumerate(made) if each.std > 0]
        permutables = [statistics[at].permutable() for at in varied]
        simulated = null_distributions(permutables, options.draws, keep=keep_draws)
        nulls = dict(zip(varied, simulated, strict=True))

    def result(at: int) -> Result:
        measured, null = statistics[at].measured, nulls.get(at)
        pvalues = null.pvalues([statistics[at].sign], options.alternative) if null else [math.nan]
        return cls(
            found[at].name,
            *made[at],
            pvalue_sim=float(pvalues[0]),
            n=measured.sums.n,
            n_islands=measured.n_islands,
            n_missing=measured.n_missing,
            weights=setting.weights,
            lag=setting.lag,
            rowstd=options.rowstd,
            assumption=options.assumption,
            alternative=options.alternative,
            islands=options.islands,
            nan_policy=options.nan_policy,
            permutations=options.draws.count if options.draws else 0,
            seed=options.draws.seed if options.draws else None,
            other=other.name if other else None,
            draws=null.draws[0] if null and keep_draws else None,
            _subject=_subject(found[at], other),
            _caption=setting.caption,
        )

    return [result(at) for at in range(len(found))]


def _subject(variable: Variable, other: Variable | None) -> str:
    """What a result's title says was tested, where the column's name does not say it all."""
    if other is None:
        return _phrase(variable) if variable.quantity else ""
    return f"{_phrase(variable)} against the lag of {_phrase(other)}"


def _phrase(variable: Variable) -> str:
    if variable.name is None:
        return f"the {variable.quantity or 'values'}"
    name = show(variable.name)
    return f"the {variable.quantity} of {name}" if variable.quantity else name


def table(results: list[Result]) -> pd.DataFrame:
    """A row for each column's result."""
    rows = pd.DataFrame([each._cells() for each in results]).set_index("column")
    rows.attrs["weights"] = results[0].weights
    return rows
