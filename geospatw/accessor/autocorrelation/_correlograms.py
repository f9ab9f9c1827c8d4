"""The correlogram: the global tests at each distance class or order."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from geospatw._support import _checks, _tasks
from geospatw._support._docstrings import parameters_from
from geospatw._support._typing import (
    Alternative,
    Assumption,
    Column,
    Floats,
    Ints,
    Islands,
    NanPolicy,
    Seed,
    WeightsLike,
)
from geospatw.accessor._base import Base
from geospatw.accessor.autocorrelation import _inference, _lag_tables
from geospatw.accessor.autocorrelation._global_tests import GlobalTests
from geospatw.builders._pairwise import DistanceClasses
from geospatw.frame._groups import Group, each_column
from geospatw.stats._options import Options
from geospatw.stats.global_tests import _graph_sums, _statistic, _streamed_weights
from geospatw.stats.global_tests._pair_weights import Cumulative
from geospatw.stats.global_tests._statistic import Measured, NormalTest
from geospatw.weights import _orders, _sparse
from geospatw.weights._graph import Graph

_STATISTICS = ("moran", "geary")
_DEFAULT_ORDERS = 10
_NO_TEST = "No lag links enough rows with a value. Use more rows, or weights that reach further."


class Correlograms(Base):
    @parameters_from(GlobalTests.moran)
    def correlogram(
        self,
        column: Column,
        *,
        max_lag: int | None = None,
        cumulative: bool = False,
        rowstd: bool | None = None,
        assumption: Assumption = "randomization",
        alternative: Alternative = "two-sided",
        permutations: int = 0,
        seed: Seed = None,
        islands: Islands | None = None,
        nan_policy: NanPolicy = "omit",
        by: Column = None,
        weights: WeightsLike = None,
    ) -> pd.DataFrame:
        """How autocorrelation fades with distance: Moran's I and Geary's c at each lag.

        The lags are the attached `distance_classes` (Henley 1976), or for other weights the
        neighbours that are 1, 2, ... steps away. Row k equals ``moran(lag=k)`` and
        ``geary(lag=k)``. Rows are alike as far as I stays above ``moran_expected``, and c below 1.

        Parameters
        ----------
        column
        max_lag : int, optional
            By default, the last class, or the last order up to 10 that has any pairs.
        cumulative : bool
            Give each lag the pairs of the lags before it too, with equal weights, as ArcGIS's
            incremental test does. A peak of ``moran_z`` then marks the scale of the clustering.
            By default, the orders end before one that links all rows, where there is no test.
        rowstd, assumption, alternative, permutations, seed, islands, nan_policy, by, weights

        Returns
        -------
        DataFrame
            Indexed by ``lag``: ``pairs``, their mean ``distance``, ``n``, and ``moran`` and
            ``geary``, each with ``_z``, ``_pvalue``, ``_expected``, ``_std`` and, with
            permutations, ``_pvalue_sim``. Distance classes add ``lower`` and ``upper``. A lag
            without pairs has NaN. Groups and a list of columns each add an outer index level.

        Examples
        --------
        >>> cells = geospatw.samples.line([1, 2, 3, 4, 5, 6, 7, 8])
        >>> cells.sw.correlogram("value", max_lag=2)[["pairs", "distance", "moran"]].round(2)
             pairs  distance  moran
        lag
        1        7       1.0   0.83
        2        6       2.0   0.43
        >>> cells.sw.correlogram("value", max_lag=2, cumulative=True)["pairs"].tolist()
        [7, 13]
        """
        options = Options.checked(
            rowstd=rowstd,
            assumption=assumption,
            alternative=alternative,
            permutations=permutations,
            seed=seed,
            islands=islands,
            nan_policy=nan_policy,
        )
        cumulative = _checks.flag("cumulative", cumulative)
        variables, is_list = _inference.variables_to_test(self._frame, column, options)
        groups = self._groups_to_test(by, weights)

        def table(group: Group) -> pd.DataFrame:
            found = group.select(variables)
            measure = _by_class if _lag_tables.makes_classes(group.weights.recipe) else _by_order
            lags = measure(group, [each.values for each in found], options, max_lag, cumulative)
            rows = _rows(lags)
            index = pd.Index(lags.numbers[: len(rows)], name="lag")

            def one_column(at: int) -> pd.DataFrame:
                outcomes = [outcome for row in rows for outcome in row[at].outcomes]
                _inference.warn_if_undefined(found[at].title, outcomes)
                if groups.is_split and not outcomes:
                    _lag_tables.warn_of_empty_group(group, _NO_TEST)
                return pd.DataFrame([row[at].cells for row in rows], index).assign(**lags.bounds)

            result = _lag_tables.stacked(each_column(found, one_column), found, is_list)
            result.attrs.update(weights=group.weights.describe(), unit=lags.unit)
            if cumulative:
                result.attrs["cumulative"] = True
            return result

        return groups.stack(table)


class _Lags(NamedTuple):
    """The lags of a correlogram, measured one at a time."""

    numbers: Ints
    #: For each lag, the settled options and each column's sums. Orders may run out early.
    measured: Iterator[tuple[Options, list[Measured]]]
    #: The columns ``lower`` and ``upper``, for classes.
    bounds: dict[str, Floats]
    unit: str


def _by_class(
    group: Group, columns: list[Floats], options: Options, max_lag: int | None, cumulative: bool
) -> _Lags:
    classes = _lag_tables.classes_of(group)
    if max_lag is not None:
        classes = classes.select(range(classes.lags[0], classes.check_lag(max_lag, "max_lag") + 1))
    lower = np.full(len(classes.lags), classes.lower[0]) if cumulative else classes.lower
    bounds = {"lower": lower, "upper": classes.upper}
    if not isinstance(group.weights.built, DistanceClasses):
        bounds = dict.fromkeys(bounds, np.full(len(lower), np.nan))
    rule = Cumulative(classes, classes.lags) if cumulative else classes
    options = options.with_defaults(False, "keep")
    measured = _streamed_weights.measure(
        rule, columns, rowstd=options.rowstd, islands=options.islands, distances=True
    )
    return _Lags(classes.lags, ((options, each) for each in measured), bounds, classes.space.unit)


def _by_order(
    group: Group, columns: list[Floats], options: Options, max_lag: int | None, cumulative: bool
) -> _Lags:
    last = _DEFAULT_ORDERS if max_lag is None else _checks.whole("max_lag", max_lag)
    space, first = group.weights.space(group.frame), group.weights.graph()
    if cumulative:
        graphs = _cumulative_orders(first, last, fill=max_lag is not None)
    else:
        graphs = _orders.each_order(first, last, fill=max_lag is not None)

    def measure(graph: Graph) -> tuple[Options, list[Measured]]:
        settled = options.with_defaults(graph.default_rowstd)
        return settled, _graph_sums.measure(
            graph, columns, rowstd=settled.rowstd, islands=settled.islands, space=space
        )

    return _Lags(np.arange(1, last + 1), map(measure, graphs), {}, space.unit)


def _cumulative_orders(first: Graph, last: int, *, fill: bool) -> Iterator[Graph]:
    """Binary weights on orders 1, 1 to 2, and so on; without ``fill``, while there is a test."""
    if last > 1:
        _orders.BreadthFirstSearch(first).check(last, cumulative=True)
    rings = _orders.each_order(first, last, fill=fill)
    reached = next(rings).pattern
    yield Graph(reached)
    linked = np.count_nonzero(first.counts)
    for ring in rings:
        reached = _sparse.pattern(reached + ring.matrix)
        if not fill and reached.nnz == linked * (linked - 1):
            return
        yield Graph(reached)


class _Row:
    """One column's line of a correlogram."""

    def __init__(self, measured: Measured, options: Options) -> None:
        testable = not _statistic.why_untestable(measured.sums, options.assumption, rows=2)
        results = [(NormalTest(), np.nan)] * len(_STATISTICS)
        if testable:
            results = _inference.tests(_STATISTICS, measured, options)
        self.outcomes = [(measured.sums, test) for test, _ in results if testable]
        self.cells: dict[str, float] = {
            "pairs": measured.pairs,
            "distance": measured.distance,
            "n": measured.sums.n,
        }
        moments: dict[str, float] = {}
        for name, (test, simulated) in zip(_STATISTICS, results, strict=True):
            self.cells |= {name: test.statistic, f"{name}_z": test.z, f"{name}_pvalue": test.pvalue}
            moments |= {f"{name}_expected": test.expected, f"{name}_std": test.std}
            if options.draws:
                self.cells[f"{name}_pvalue_sim"] = simulated
        self.cells |= moments


def _rows(lags: _Lags) -> list[list[_Row]]:
    """For each lag, a row for each column."""

    def next_lag(_: object) -> list[_Row]:
        lag = next(lags.measured, None)
        return [] if lag is None else [_Row(each, lag[0]) for each in lag[1]]

    found = _tasks.run(next_lag, range(len(lags.numbers)), "Lags", threaded=False)
    return [rows for rows in found if rows]
