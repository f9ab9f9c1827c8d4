"""The steps that tests share: reading their columns, finding their samples, and making results."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from geospatw._support._messages import each_warning_once, show, warn_statistic
from geospatw._support._typing import Column, Floats
from geospatw.accessor._results import GlobalResult
from geospatw.accessor.autocorrelation import _pvalue_checks
from geospatw.builders._pairwise import DistanceClasses
from geospatw.errors import InputError
from geospatw.frame import _columns, _records
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._columns import Variable
from geospatw.frame._groups import each_column, nan_if_too_few
from geospatw.stats import _pvalues
from geospatw.stats._options import Options
from geospatw.stats._permutation import null_distributions
from geospatw.stats._sample import check_size
from geospatw.stats.global_tests import _sparse_weights, _streamed_weights
from geospatw.stats.global_tests._sample_weights import SampledColumn
from geospatw.stats.global_tests._statistic import GlobalStatistic, NormalTest
from geospatw.weights._graph import Graph
from geospatw.weights._provenance import Provenance

Result = TypeVar("Result", bound=GlobalResult)


def variables_to_test(
    frame: pd.DataFrame, column: Column, options: Options, keep_sparse: bool = False
) -> tuple[list[Variable], bool]:
    """Return ``column`` as a checked list of `Variable`, and whether it was a list or a table."""
    variables, is_list = _columns.variables(frame, column, keep_sparse=keep_sparse)
    _columns.check_missing(frame, variables, options.nan_policy)
    variables = _records.recognised(frame, variables)
    warn_of_results(variables)
    return variables, is_list


def warn_of_results(variables: list[Variable]) -> None:
    """Warn if any of ``variables`` is smoothed, or is a rate on uneven bases."""
    smoothed = [each.stored_title or each.title for each in variables if each.is_smoothed]
    if smoothed:
        warn_statistic(
            "smoothed",
            f"The test is of {smoothed[0]}. Values that were computed from each row's "
            "neighbours are autocorrelated by construction, even on noise. Test the raw values, "
            "or eb_zscore() for rates; to go on all the same, pass .to_numpy().",
        )
    uneven = [each.stored_title or each.title for each in variables if each.has_uneven_bases]
    if uneven:
        warn_statistic(
            "uneven_bases",
            f"The test is of {uneven[0]}, whose bases differ widely. Rates of small bases "
            "vary more by chance, which a test can take for a pattern. Test eb_zscore() in its "
            "place; to go on all the same, pass .to_numpy().",
        )


def all_variables(
    frame: pd.DataFrame, given: dict[str, Any], options: Options, keep_sparse: bool = False
) -> tuple[list[Variable], bool, list[Variable]]:
    """Read the columns of a test from its ``given`` arguments.

    Return the variables in ``column``, whether they came as a list, and a list with the variable in
    ``other`` or ``y``, which is empty for a univariate test.
    """
    second = ["y"] if "y" in given else [] if given.get("other") is None else ["other"]
    with each_warning_once():
        variables, is_list = variables_to_test(frame, given["column"], options, keep_sparse)
        others = [one_variable(frame, name, given[name], options) for name in second]
    return variables, is_list, others


def one_variable(frame: pd.DataFrame, argument: str, column: Column, options: Options) -> Variable:
    variables, _ = variables_to_test(frame, column, options)
    if len(variables) > 1:
        raise InputError(f"{argument} takes one column. Make a call for each of these.")
    return variables[0]


def categories(values: pd.Series) -> tuple[Variable, pd.Index]:
    """Return ``values`` as a `Variable` of category codes or NaN, and the sorted categories."""
    codes, labels = _columns.codes(values, sort=True)
    numbers = np.where(codes < 0, np.nan, codes)
    return Variable(values.name, numbers, *_columns.derivation(values.attrs)), labels


@dataclass(frozen=True)
class Setting:
    """The options and weights of a global test, as its result reports them."""

    options: Options
    weights: Provenance
    lag: int = 1


def can_test(column: SampledColumn, options: Options) -> bool:
    """Return False if missing values make the result NaN. Too small a sample is an error."""
    if column.n_missing and options.nan_policy == "propagate":
        return False
    n, dropped = column.sums.n, column.n_islands - column.n_kept_islands
    needed = 3 if options.assumption == "normality" else 4
    check_size(n, needed, n + dropped + column.n_missing, has_links=column.sums.s0 != 0)
    return True


def sample_columns(
    attached: AttachedWeights,
    lag: int,
    columns: list[Floats],
    options: Options,
    needs_links: bool = False,
) -> tuple[list[SampledColumn], Setting]:
    """Return a `SampledColumn` for each of the ``columns`` at ``lag``, and the test's `Setting`.

    With ``needs_links``, a rule on pairs is expanded into a matrix.
    """
    lag = attached.check_lag(lag)
    weights = attached.graph(lag) if needs_links else attached.of_lag(lag)
    if isinstance(weights, Graph):
        options = options.with_defaults(weights.default_rowstd)
        sampled = _sparse_weights.sample_columns(weights, columns, options)
    else:
        is_class = isinstance(weights, DistanceClasses)
        options = options.with_defaults(False, "keep" if is_class else "drop")
        [sampled] = _streamed_weights.sample_columns(weights, columns, options)
    return sampled, Setting(options, attached.provenance(lag), lag)


def warn_of_constant(title: str, statistic: str = "autocorrelation") -> None:
    warn_statistic(
        "constant",
        f"There is no variation in {title}: it is constant on the rows that have neighbours, "
        f"so its {statistic} is NaN.",
    )


def warn_of_no_variance(title: str) -> None:
    warn_statistic(
        "no_variance",
        f"The statistic has a variance of 0 for {title}, as when all pairs are linked with "
        "equal weights, so z and p are NaN. Choose weights with fewer neighbours.",
    )


def _skew_remedy(column: SampledColumn, options: Options, *, is_bivariate: bool) -> str:
    """Return the advice of the skew warning: the arguments that give a more reliable p-value."""
    shuffles = "permutations=9_999 and read pvalue_sim"
    shuffles += "_adjusted" if options.correction else ""
    if column.in_memory is None:
        return f"Work in memory on ddf.compute(), and pass skew=True, or {shuffles}."
    if is_bivariate or not isinstance(column.weights, _sparse_weights.SparseWeights):
        return f"Pass {shuffles}, since skew=True does not apply here."
    return f"Pass skew=True, or {shuffles}."


def results(
    cls: type[Result],
    variables: list[Variable],
    statistics: Sequence[GlobalStatistic],
    setting: Setting,
    other: Variable | None = None,
    *,
    is_group: bool = False,
    is_alone: bool = False,
) -> list[Result]:
    """Test each column's statistic, and return a result of class ``cls`` for each.

    ``other`` is the second column of a bivariate test. With ``is_group``, too small a sample gives
    NaN and a warning in place of an error. With ``is_alone``, the result keeps its draws.
    """
    options = setting.options

    def test(at: int) -> NormalTest:
        column, title = statistics[at].column, variables[at].title
        with nan_if_too_few(is_group, f"{cls._name} of {title}", setting.weights.name):
            if can_test(column, options):
                made = statistics[at].test(options)
                if math.isnan(made.statistic):
                    warn_of_constant(other.title if other and column.sums.second else title)
                elif not made.std:
                    warn_of_no_variance(title)
                return made
        return NormalTest()

    def test_and_check(at: int) -> NormalTest:
        statistic, made = statistics[at], test(at)
        if options.skew and made.std > 0:
            skewness = statistic.skewness()
            skewnesses[at] = statistic.sign * skewness
            pvalue = _pvalues.skewed(statistic.sign * made.z, skewness, options.alternative)
            return made._replace(pvalue=float(pvalue))
        if _pvalue_checks.needs_skew_check(variables[at], options):
            better = statistic.better_pvalue(made, options, len(variables))
            if better is not None:
                what = f"{cls._name} of {variables[at].title}"
                remedy = _skew_remedy(statistic.column, options, is_bivariate=other is not None)
                _pvalue_checks.warn_of_skew(what, made.pvalue, better, remedy)
        return made

    skewnesses = [math.nan if options.skew else None] * len(variables)
    tests = each_column(variables, test_and_check)
    nulls = {}
    if options.draws:
        varied = [at for at, each in enumerate(tests) if each.std > 0]
        permutables = [statistics[at].permutable() for at in varied]
        simulated = null_distributions(permutables, options.draws, keep=is_alone)
        nulls = dict(zip(varied, simulated, strict=True))

    def result(at: int) -> Result:
        column, null = statistics[at].column, nulls.get(at)
        pvalues = null.pvalues([statistics[at].sign], options.alternative) if null else [math.nan]
        return cls(
            variables[at].name,
            *tests[at],
            pvalue_sim=float(pvalues[0]),
            n=column.sums.n,
            n_islands=column.n_islands,
            n_missing=column.n_missing,
            weights=setting.weights.name,
            lag=setting.lag,
            rowstd=options.rowstd,
            assumption=options.assumption,
            alternative=options.alternative,
            islands=options.islands,
            nan_policy=options.nan_policy,
            permutations=options.draws.count if options.draws else 0,
            seed=options.draws.seed if options.draws else None,
            other=other.name if other else None,
            draws=null.draws[0] if null and is_alone else None,
            _subject=_subject(variables[at], other, cls._relation, show),
            _plot_subject=_subject(variables[at], other, cls._relation, str),
            _provenance=setting.weights.to_plain(),
            skewness=skewnesses[at],
            pvalue_adjusted=tests[at].pvalue if options.correction and is_alone else None,
            _n_kept_islands=column.n_kept_islands,
            _is_bivariate=other is not None,
        )

    return [result(at) for at in range(len(variables))]


def _subject(
    variable: Variable, other: Variable | None, relation: str, form: Callable[[object], str]
) -> str:
    """Return a phrase for what was tested, or "" for one plain column.

    ``relation`` joins the names of ``variable`` and ``other``, and ``form`` formats each name.
    """

    def phrase(each: Variable) -> str:
        if each.name is None:
            return f"the {each.quantity or 'values'}"
        return f"the {each.quantity} of {form(each.name)}" if each.quantity else form(each.name)

    if other is None:
        return phrase(variable) if variable.quantity else ""
    return f"{phrase(variable)} {relation} {phrase(other)}"
