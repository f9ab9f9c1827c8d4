"""The outlier warning that all tests share, for values such as -9999 that dominate a column."""

import numpy as np
import pandas as pd

from geospatw._support._messages import counted, name_rows, warn_statistic
from geospatw._support._typing import Mask
from geospatw.frame._columns import Variable
from geospatw.frame._groups import Group, each_column
from geospatw.stats.local_tests._column_summary import ColumnSummary


def warn_if_dominated(title: str, rows: str, summary: ColumnSummary, bulk: ColumnSummary) -> bool:
    """Warn if outliers dominate the column ``title``, and return whether they do.

    ``summary`` describes the whole column, and ``bulk`` the column without outliers. ``rows`` is
    text that lists the outlier rows. If it is empty, the warning gives their count instead.
    """
    if not summary.is_dominated(bulk):
        return False
    farthest = summary.highest if summary.mean > bulk.mean else summary.lowest
    warn_statistic(
        "outliers",
        f"Extreme values in {rows or counted(summary.n - bulk.n, 'row')}, as far out as "
        f"{farthest:g}, dominate the mean of {title}: it is {summary.mean:.4g}, and would be "
        f"{bulk.mean:.4g} without them. That can hide a pattern, or fake one. If they stand "
        "for no data, replace them with NaN; otherwise test logarithms or ranks.",
    )
    return True


def checked(variable: Variable, labels: pd.Index, kept: Mask | bool = True) -> Variable:
    """Warn of outliers in the ``kept`` rows, and return ``variable`` with `has_outliers` set."""
    rows = np.flatnonzero(kept & ~np.isnan(variable.values))
    summary = ColumnSummary.of(values := variable.values[rows])
    bulk = ColumnSummary.of(values[~(is_far := summary.is_far(values))])
    named = name_rows(labels, rows[is_far]) if summary.is_dominated(bulk) else ""
    return variable._replace(has_outliers=warn_if_dominated(variable.title, named, summary, bulk))


def select(group: Group, variables: list[Variable]) -> list[Variable]:
    """Return ``group.select(variables)``, with a warning of any outliers in each variable."""
    own = group.select(variables)
    return each_column(own, lambda at: checked(own[at], group.labels))
