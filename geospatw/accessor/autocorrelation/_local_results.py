"""The tables of local tests, their labels, and what they warn of."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geospatw._support._arrays import divide, spread
from geospatw._support._messages import counted, warn
from geospatw._support._typing import Floats
from geospatw.accessor.autocorrelation import _inference
from geospatw.errors import StatisticWarning
from geospatw.frame._columns import Variable
from geospatw.stats._options import Options
from geospatw.stats._sample import Sample
from geospatw.stats.local_tests import _procedure
from geospatw.stats.local_tests._column_summary import ColumnSummary
from geospatw.stats.local_tests._procedure import Evaluation
from geospatw.stats.local_tests._statistic import LocalDiagnostics, LocalStatistic
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph


def table(
    statistic: LocalStatistic,
    variables: list[Variable],
    sample: Sample,
    test: Evaluation,
    adjusted: Floats | None,
    options: Options,
) -> pd.DataFrame:
    """Return a test's table for all rows, in their order, from its results on the sample."""
    numbers = {
        "statistic": test.scores.statistic,
        "z": test.scores.z if statistic.has_z else None,
        "pvalue": test.pvalue,
        "pvalue_adjusted": adjusted,
    }
    cells = {name: spread(x, sample.kept) for name, x in numbers.items() if x is not None}
    is_significant = (test.pvalue if adjusted is None else adjusted) <= options.alpha
    plain, island, missing = range(len(statistic.clusters), len(statistic.categories))
    codes = spread(np.where(is_significant, test.label, plain), sample.kept, island)
    codes[~sample.present] = missing
    cells["cluster"] = pd.Categorical.from_codes(codes, statistic.categories)
    if options.details:
        cells |= _details(statistic, variables, sample, test)
    return pd.DataFrame(cells)


def untested(
    statistic: LocalStatistic, variables: list[Variable], options: Options
) -> pd.DataFrame:
    """Return the table of rows that are too few to test, in which every row is "Missing"."""
    nobody = np.zeros(len(variables[0].values), dtype=bool)
    columns, summaries = [np.zeros(0)] * len(variables), [ColumnSummary()] * len(variables)
    test = _procedure.evaluate(statistic, Graph(csr_array((0, 0))), columns, summaries, options)
    adjusted = test.pvalue if options.correction else None
    return table(statistic, variables, Sample(nobody, nobody, nobody), test, adjusted, options)


def _details(
    statistic: LocalStatistic, variables: list[Variable], sample: Sample, test: Evaluation
) -> dict[str, Any]:
    """Return the columns that ``details=True`` adds."""
    matrix = test.data.matrix
    cells: dict[str, Any] = {}
    lags = [divide(matrix @ x, _sparse.row_sums(matrix)) for x in test.data.columns]
    if statistic.is_joint and len(variables) > 1:
        for name, variable, lag in zip(_distinct_names(variables), variables, lags, strict=True):
            cells |= {f"value_{name}": variable.values, f"lag_{name}": spread(lag, sample.kept)}
    else:
        cells = {"value": variables[0].values, "lag": spread(lags[-1], sample.kept)}
    if statistic.has_quadrant:
        codes = spread(test.scores.cluster, sample.kept, -1)
        cells["quadrant"] = pd.Categorical.from_codes(codes, statistic.clusters)
    return cells


def _distinct_names(variables: list[Variable]) -> list[str]:
    """Return the columns' names, or their positions if some have none of their own."""
    names = [str(variable.name) for variable in variables if variable.name is not None]
    return names if len(set(names)) == len(variables) else list(map(str, range(len(variables))))


def attrs_of(
    statistic: LocalStatistic,
    options: Options,
    variables: list[Variable],
    other: Variable | None = None,
) -> dict[Hashable, Any]:
    """Return the ``attrs`` of a result.

    ``variables`` are its columns, or none for a list of tests.
    """
    draws = options.draws.count if options.draws else 0
    attrs: dict[Hashable, Any] = {
        "statistic": statistic.title,
        "alpha": options.alpha,
        "correction": options.correction,
        "alternative": options.alternative,
        "permutations": "all" if options.is_exact else draws,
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
    statistic: LocalStatistic,
    found: LocalDiagnostics,
    titles: list[str],
    weights_kind: str,
    n_inexact: int,
) -> None:
    """Give the warnings of one test, whose columns have these titles."""
    for title, summary in zip(titles, found.summaries, strict=True):
        if summary.is_constant:
            _inference.warn_of_constant(title)
            return
    statistic.warn(found, titles[0], weights_kind)
    if n_inexact:
        warn(
            f"Over all permutations of {titles[-1]}, the p-value may be off by more than 2% for "
            f"{counted(n_inexact, 'row')}, since many sums of values are almost equal. Round "
            "the values to the digits that matter, or pass a number, such as permutations=99_999.",
            StatisticWarning,
        )


def warn_of_few_permutations(options: Options, tests: int, can_be_exact: bool) -> None:
    """Warn if the smallest p that the draws can give is too large to pass the correction."""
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
