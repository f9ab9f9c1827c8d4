"""Corrections for the p-values in a table, and warnings of p-values that would mislead."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from geospatw._support._messages import counted, warn_statistic
from geospatw._support._typing import Floats
from geospatw.frame._columns import Variable
from geospatw.stats import _pvalues
from geospatw.stats._options import Options


def with_adjusted(
    table: pd.DataFrame, options: Options, prefixes: Sequence[str] = ("",)
) -> pd.DataFrame:
    """Insert an adjusted column after each column of p-values, if there is a ``correction``.

    ``table`` has a column ``{prefix}pvalue`` for each of the ``prefixes``, and with draws also
    ``{prefix}pvalue_sim``. It is changed in place and returned.
    """
    if options.correction is None:
        return table
    for prefix, is_simulated in itertools.product(prefixes, {False, options.draws is not None}):
        name = f"{prefix}pvalue{'_sim' if is_simulated else ''}"
        pvalues = table[name].to_numpy()
        adjusted = _pvalues.adjust(pvalues, options.correction)
        table.insert(table.columns.get_loc(name) + 1, f"{name}_adjusted", adjusted)
        if is_simulated:
            warn_of_floor(pvalues, adjusted, options)
    table.attrs["correction"] = options.correction
    return table


def warn_of_floor(pvalues: Floats, adjusted: Floats, options: Options, instead: str = "") -> None:
    """Warn if some ``pvalues`` are the smallest that the draws allow, yet fail the correction.

    ``instead`` is advice on arguments that give p-values without that lower bound.
    """
    if options.draws is None:
        return
    sides = 2 if options.alternative == "two-sided" else 1
    floor = sides / (1 + options.draws.count)
    held_back = int(np.count_nonzero((pvalues <= floor * (1 + 1e-9)) & (adjusted > options.alpha)))
    if not held_back:
        return
    tests = int(np.count_nonzero(pvalues >= 0))
    enough = f"permutations={math.ceil(sides * tests / options.alpha) - 1:_} or more"
    warn_statistic(
        "pvalue_floor",
        f"With {options.draws.count:,} permutations the smallest possible p is {floor:.2g}, which "
        f"cannot pass the {options.correction} correction of {tests:,} tests here. It is the p of "
        f"{counted(held_back, 'row')}, whose true p may be far smaller. "
        f"Use {f'{instead}. Or use ' if instead else ''}{enough}.",
    )


def needs_skew_check(variable: Variable, options: Options) -> bool:
    """Return whether the test relies on a normal p-value, and ``variable`` has had no warning.

    With permutations it relies on ``pvalue_sim`` instead, unless there is a correction:
    ``pvalue_adjusted`` is always computed from the normal p-value.
    """
    if options.skew or variable.is_smoothed or variable.has_uneven_bases or variable.has_outliers:
        return False
    return options.draws is None or options.correction is not None


def warn_of_skew(what: str, normal: float, better: float, remedy: str) -> None:
    warn_statistic(
        "skew",
        f"The normal p-value of {what} is far too small, since a few rare or extreme values skew "
        f"the statistic. Allowing for that gives about p = {better:.2g} in place of {normal:.2g}. "
        f"{remedy}",
    )
