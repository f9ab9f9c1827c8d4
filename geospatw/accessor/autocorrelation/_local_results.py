"""The result tables of local tests, their ``attrs``, and their warnings."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geospatw._support._arrays import divide, spread
from geospatw._support._messages import counted, warn_statistic
from geospatw._support._typing import Floats
from geospatw.accessor.autocorrelation import _inference
from geospatw.frame._columns import EB_ZSCORE, Variable
from geospatw.frame.recipes._recipe import Recipe
from geospatw.stats._options import Options
from geospatw.stats._sample import Sample
from geospatw.stats.local_tests import _procedure
from geospatw.stats.local_tests._column_summary import ColumnSummary
from geospatw.stats.local_tests._procedure import Evaluation
from geospatw.stats.local_tests._statistic import LocalDiagnostics, LocalStatistic
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph
from geospatw.weights._provenance import Provenance


def table(
    statistic: LocalStatistic,
    variables: list[Variable],
    sample: Sample,
    test: Evaluation,
    adjusted: Floats | None,
    options: Options,
) -> pd.DataFrame:
    """Return the table of a local test for all rows, from the results ``test`` on ``sample``."""
    numbers = {
        "statistic": test.scores.statistic,
        "z": test.scores.z if statistic.has_z else None,
        "pvalue": test.pvalue,
        "pvalue_adjusted": adjusted,
    }
    cells = {name: spread(x, sample.kept) for name, x in numbers.items() if x is not None}
    deciding = test.pvalue if adjusted is None else adjusted
    plain, island, missing = range(len(statistic.clusters), len(statistic.categories))
    codes = spread(np.where(deciding <= options.alpha, test.label, plain), sample.kept, missing)
    codes[sample.islands] = island
    cells["cluster"] = pd.Categorical.from_codes(codes, statistic.categories)
    if options.details:
        cells |= _details(statistic, variables, sample, test)
        label = np.where(sample.islands[sample.kept], -1, test.label)
        cells |= {
            name: spread(x, sample.kept) for name, x in statistic.details(label, deciding).items()
        }
    return pd.DataFrame(cells)


def untested(
    statistic: LocalStatistic, variables: list[Variable], options: Options
) -> pd.DataFrame:
    """Return the table for a sample that is too small to test, in which every row is "Missing"."""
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
    if statistic.lags_every_column and len(variables) > 1:
        for name, variable, lag in zip(_distinct_names(variables), variables, lags, strict=True):
            cells |= {f"value_{name}": variable.values, f"lag_{name}": spread(lag, sample.kept)}
    else:
        cells = {"value": variables[0].values, "lag": spread(lags[-1], sample.kept)}
    if statistic.has_quadrant:
        codes = spread(test.scores.cluster, sample.kept, -1)
        cells["quadrant"] = pd.Categorical.from_codes(codes, statistic.clusters)
    return cells


def _distinct_names(variables: list[Variable]) -> list[str]:
    """Return the names of the ``variables``, or their positions if any is missing or repeated."""
    names = [str(variable.name) for variable in variables if variable.name is not None]
    return names if len(set(names)) == len(variables) else list(map(str, range(len(variables))))


def method_of(options: Options) -> dict[Hashable, Any]:
    """Return the ``attrs`` that reproduce the p-values: "method", "permutations" and "seed"."""
    if options.is_exact:
        method, permutations = ("coarse grid", None) if options.is_default else ("exact", "all")
        return {"method": method, "permutations": permutations, "seed": None}
    if options.draws:
        return {"method": "draws", "permutations": options.draws.count, "seed": options.draws.seed}
    return {"method": "analytic", "permutations": 0, "seed": None}


def weights_attrs(weights: Provenance, recipe: Recipe) -> dict[Hashable, Any]:
    """Return the ``attrs`` in which a local result describes its weights."""
    if weights.is_default:
        return weights.attrs | {"default_weights": True}
    return weights.attrs | ({"unit": weights.unit} if weights.unit or recipe.has_unit else {})


def attrs_of(
    statistic: LocalStatistic,
    options: Options,
    variables: list[Variable],
    other: Variable | None = None,
) -> dict[Hashable, Any]:
    """Return the ``attrs`` of a local test's result, except those that describe the weights.

    ``variables`` are the tested columns. Pass an empty list if the result holds several tests.
    """
    attrs: dict[Hashable, Any] = {
        "statistic": statistic.title,
        "alpha": options.alpha,
        "correction": options.correction,
        "alternative": options.alternative,
        **method_of(options),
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
    variables: list[Variable],
    kind: str,
    n_inexact: int,
) -> None:
    """Give the warnings of one local test, from its diagnostics ``found``.

    ``variables`` are its columns, ``kind`` is that of the weights, and ``n_inexact`` counts the
    rows with an inaccurate p-value.
    """
    titles = [variable.title for variable in variables]
    for title, summary in zip(titles, found.summaries, strict=True):
        if summary.is_constant:
            _inference.warn_of_constant(title)
            return
    is_zscore = EB_ZSCORE in (variables[0].quantity, variables[0].stored_quantity)
    statistic.warn(found._replace(is_zscore=is_zscore), titles[0], kind)
    if n_inexact:
        warn_statistic(
            "inexact",
            f"Over all permutations of {titles[-1]}, the p-value may be off by more than 2% for "
            f"{counted(n_inexact, 'row')}, since many sums of values are almost equal. Round "
            "the values to the digits that matter, or pass a number, such as permutations=99_999.",
        )
