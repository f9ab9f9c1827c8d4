"""The tables of local tests, their labels, and what they warn of."""

import math
from collections.abc import Hashable
from typing import Any

import pandas as pd

from geospatw._support._messages import counted, warn
from geospatw.accessor.autocorrelation import _inference
from geospatw.errors import StatisticWarning
from geospatw.frame._columns import Variable
from geospatw.stats._options import Options
from geospatw.stats.local_tests._procedure import (
    QUADRANTS,
    LocalDiagnostics,
    LocalResult,
    LocalStatistic,
)


def table(kind: LocalStatistic, test: LocalResult, index: pd.Index) -> pd.DataFrame:
    cells = {"statistic": test.statistic, "z": test.z, "pvalue": test.pvalue}
    if kind.sums == "joins":
        del cells["z"]
    if test.adjusted is not None:
        cells["pvalue_adjusted"] = test.adjusted
    cluster = pd.Categorical.from_codes(test.cluster, kind.categories)
    return pd.DataFrame({**cells, "cluster": cluster}, index)


def details(kind: LocalStatistic, test: LocalResult, variables: list[Variable]) -> dict[str, Any]:
    """The columns that ``details=True`` adds."""
    cells: dict[str, Any] = {}
    if kind.sums == "squares" and len(variables) > 1:
        names = _distinct_names(variables)
        for name, variable, lag in zip(names, variables, test.lags, strict=True):
            cells |= {f"value_{name}": variable.values, f"lag_{name}": lag}
        return cells
    cells = {"value": variables[0].values, "lag": test.lags[-1]}
    if kind.clusters == QUADRANTS:
        cells["quadrant"] = pd.Categorical.from_codes(test.quadrant, QUADRANTS)
    return cells


def _distinct_names(variables: list[Variable]) -> list[str]:
    """The columns' names, or their positions if some have none of their own."""
    names = [str(variable.name) for variable in variables if variable.name is not None]
    return names if len(set(names)) == len(variables) else list(map(str, range(len(variables))))


def labels(
    kind: LocalStatistic, options: Options, variables: list[Variable], other: Variable | None = None
) -> dict[Hashable, Any]:
    """The ``attrs`` of a result. ``variables`` are those of its only test, or none for a list."""
    draws = options.draws.count if options.draws else 0
    attrs: dict[Hashable, Any] = {
        "statistic": kind.title,
        "alpha": options.alpha,
        "correction": options.correction,
        "alternative": options.alternative,
        "permutations": "all" if options.is_exact or kind.sums == "joins" else draws,
    }
    names = [str(variable.name) for variable in variables if variable.name is not None]
    texts = {"column": ", ".join(names)}
    if len(variables) == 1:
        texts["quantity"] = variables[0].quantity
    if other is not None:
        texts["other"] = "" if other.name is None else str(other.name)
        texts["other_quantity"] = other.quantity
    attrs.update({key: text for key, text in texts.items() if text})
    return attrs


def warn_of(
    findings: LocalDiagnostics,
    kind: LocalStatistic,
    titles: list[str],
    options: Options,
    weights_kind: str,
) -> None:
    """Give the warnings of one test, whose columns have these titles."""
    for title, summary in zip(titles, findings.summaries, strict=True):
        if summary.is_constant:
            _inference.warn_of_constant(title)
            return
    if kind.is_getis_ord and findings.summaries[0].lowest < 0:
        _warn_of_negative(titles[0], findings.summaries[0].sums_to_zero)
    if 2 * findings.swamped > findings.summaries[0].n:
        _warn_of_own_weight(weights_kind)
    if findings.coarse:
        warn(
            f"Over all permutations of {titles[-1]}, the p-value may be off by more than 2% for "
            f"{counted(findings.coarse, 'row')}, since many sums of values are almost equal. Round "
            "the values to the digits that matter, or pass a number, such as permutations=99_999.",
            StatisticWarning,
        )
    can_be_exact = kind.sums == "values" and not findings.unequal
    _warn_of_few_permutations(options, findings.tested, can_be_exact)


def _warn_of_negative(title: str, sums_to_zero: bool) -> None:
    outcome = "is NaN, as they sum to 0" if sums_to_zero else "is no share, and may run against z"
    warn(
        f"Getis and Ord's G is a share of a total, but there are negative values in {title}, so "
        f"the column 'statistic' {outcome}. z, p and the clusters hold all the same, and do not "
        "change if you subtract the minimum from the values.",
        StatisticWarning,
    )


def _warn_of_own_weight(weights_kind: str) -> None:
    remedy = "Scale the weights so that a near neighbour weighs about 1"
    if weights_kind == "inverse_distance":
        remedy = "Give inverse_distance() a typical distance between neighbours as unit="
    warn(
        "In Gi* each row weighs 1 in its own window, which swamps the far smaller weights of its "
        f"neighbours, so z says little more than the row's own value. {remedy}, or pass "
        "star=False.",
        StatisticWarning,
    )


def _warn_of_few_permutations(options: Options, tests: int, can_be_exact: bool) -> None:
    if options.draws is None or options.correction is None or not tests:
        return
    sides = 2 if options.alternative == "two-sided" else 1
    smallest = sides / (1 + options.draws.count)
    together = math.ceil(smallest * tests / options.alpha - 1e-9)
    if together <= 1:
        return
    unless = f", unless {together:,} rows reach it" if options.correction == "fdr" else ""
    enough = f"permutations={math.ceil(sides * tests / options.alpha) - 1:_} or more"
    remedy = f"{enough}, or permutations=0 for normal p-values"
    if can_be_exact:
        remedy = f'permutations="all", which has no such floor and needs no seed, or {enough}'
    warn(
        f"With {options.draws.count:,} permutations the smallest possible p is {smallest:.2g}, "
        f"which cannot pass the {options.correction} correction of {tests:,} tests{unless}. "
        f"Use {remedy}.",
        StatisticWarning,
    )
