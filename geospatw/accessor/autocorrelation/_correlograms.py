"""The correlogram: the global tests at each distance class or order."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from geospatw._support import _checks, _tasks
from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import each_warning_once
from geospatw._support._typing import (
    Alternative,
    Column,
    Floats,
    Ints,
    Islands,
    NanPolicy,
    Seed,
    WeightsLike,
)
from geospatw.accessor._base import Base
from geospatw.accessor.autocorrelation import _inference, _lag_tables, _outliers, _pvalue_checks
from geospatw.accessor.autocorrelation._global_tests import GlobalTests
from geospatw.builders._pairwise import DistanceClasses
from geospatw.errors import TooFewRowsError
from geospatw.frame._columns import Variable
from geospatw.frame._groups import Group, each_column
from geospatw.frame.recipes._specs import makes_classes
from geospatw.geometry._space import Space
from geospatw.stats._options import Assumption, Options
from geospatw.stats._permutation import null_distributions
from geospatw.stats._pvalues import Correction
from geospatw.stats.global_tests import _sparse_weights, _streamed_weights
from geospatw.stats.global_tests._pair_weights import Cumulative
from geospatw.stats.global_tests._sample_weights import SampledColumn
from geospatw.stats.global_tests._skew_check import LEVEL
from geospatw.stats.global_tests._statistic import Geary, Moran, NormalTest, moran_and_geary
from geospatw.weights import _orders, _sparse
from geospatw.weights._graph import Graph

_STATISTICS = {"moran": Moran, "geary": Geary}
#: The default ``max_lag`` for weights that are not distance classes.
_DEFAULT_ORDERS = 10


class Correlograms(Base):
    """The correlogram."""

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
        correction: Correction | None = None,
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
        rowstd, assumption, alternative, permutations, seed, correction
        islands, nan_policy, by, weights

        Returns
        -------
        DataFrame
            Indexed by ``lag``: ``pairs``, their mean ``distance``, ``n``, and ``moran`` and
            ``geary``, each with ``_z``, ``_pvalue``, ``_expected``, ``_std`` and, with
            permutations, ``_pvalue_sim``. Distance classes add ``lower`` and ``upper``. A lag
            without pairs has NaN. Groups and a list of columns each add an outer index level.

        Notes
        -----
        Pairs that are in no class, below the first edge or outside a tolerance, are in no
        cumulative row either. On orders, cumulative row k equals the tests on ``higher_order(k,
        cumulative=True)``, which are binary. Orders are sparse matrices, and obey the option
        ``max_links``.

        It warns if no class has any pairs. It warns of skewed values only if the p with skew is
        above 0.05, or is a million times the normal one.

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
        options = Options.checked(**locals())
        cumulative = _checks.flag("cumulative", cumulative)
        variables, is_list = _inference.variables_to_test(self._frame, column, options)
        groups = self._groups_to_test(by, weights)

        def table(group: Group) -> pd.DataFrame:
            found = _outliers.select(group, variables)
            sample = _by_class if makes_classes(group.weights.recipe) else _by_order
            lags = sample(group, [each.values for each in found], options, max_lag, cumulative)
            by_lag = _tasks.run(
                lambda _: _next_lag(lags, found), lags.numbers.tolist(), "Lags", threaded=False
            )
            rows = [row for row in by_lag if row]
            index = pd.Index(lags.numbers[: len(rows)], name="lag")

            def one_column(at: int) -> pd.DataFrame:
                cells = pd.DataFrame([row[at].cells for row in rows], index)
                _warn_if_undefined(cells, found[at], group, options)
                _warn_of_skew(dict(zip(index, (row[at] for row in rows), strict=True)), found[at])
                return cells.assign(**lags.bounds)

            result = _lag_tables.stacked(each_column(found, one_column), found, is_list)
            result.attrs.update(group.weights.provenance().attrs, unit=lags.space.unit)
            if cumulative:
                result.attrs["cumulative"] = True
            return result

        with each_warning_once():
            prefixes = [f"{name}_" for name in _STATISTICS]
            return _pvalue_checks.with_adjusted(groups.stack(table), options, prefixes)


class _Lags(NamedTuple):
    """The lags of a correlogram. Their weights are made one at a time, to save memory."""

    numbers: Ints
    #: Yields each lag's resolved options and sampled columns. It ends early if the orders run out.
    sampled: Iterator[tuple[Options, list[SampledColumn]]]
    #: The result's columns ``lower`` and ``upper`` for distance classes. It is empty for orders.
    bounds: dict[str, Floats]
    space: Space


class _LagTests(NamedTuple):
    """The tests of Moran's I and Geary's c for one column at one lag."""

    #: The values of one row of the result, by column name.
    cells: dict[str, float]
    #: The skew-corrected p-value of each statistic whose normal p-value misleads.
    better: dict[str, float]


def _by_class(
    group: Group, columns: list[Floats], options: Options, max_lag: int | None, cumulative: bool
) -> _Lags:
    """Return the attached distance classes as the lags of a correlogram."""
    classes = _lag_tables.classes_of(group)
    if max_lag is not None:
        classes = classes.select(range(classes.lags[0], classes.check_lag(max_lag, "max_lag") + 1))
    lower = np.full(len(classes.lags), classes.lower[0]) if cumulative else classes.lower
    bounds = {"lower": lower, "upper": classes.upper}
    if not isinstance(group.weights.built, DistanceClasses):
        bounds = dict.fromkeys(bounds, np.full(len(lower), np.nan))
    rule = Cumulative(classes, classes.lags) if cumulative else classes
    options = options.with_defaults(False, "keep")
    sampled = _streamed_weights.sample_columns(rule, columns, options, distances=True)
    return _Lags(classes.lags, ((options, each) for each in sampled), bounds, classes.space)


def _by_order(
    group: Group, columns: list[Floats], options: Options, max_lag: int | None, cumulative: bool
) -> _Lags:
    """Return the orders of neighbours as the lags of a correlogram."""
    last = _DEFAULT_ORDERS if max_lag is None else _checks.whole("max_lag", max_lag)
    space, first = group.weights.space(group.frame), group.weights.graph()
    orders = _cumulative_orders if cumulative else _orders.each_order
    graphs = orders(first, last, fill=max_lag is not None)

    def sample(graph: Graph) -> tuple[Options, list[SampledColumn]]:
        used = options.with_defaults(graph.default_rowstd)
        return used, _sparse_weights.sample_columns(graph, columns, used)

    return _Lags(np.arange(1, last + 1), map(sample, graphs), {}, space)


def _cumulative_orders(first: Graph, last: int, *, fill: bool) -> Iterator[Graph]:
    """Yield binary weights on order 1, on orders 1 to 2, and so on up to ``last``.

    Without ``fill``, stop when the orders run out or link all rows.
    """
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


def _next_lag(lags: _Lags, variables: list[Variable]) -> list[_LagTests]:
    """Advance ``lags``, and return each column's tests at that lag, or [] if no lag is left."""
    for options, columns in itertools.islice(lags.sampled, 1):
        pairs = {each: each.pair_distances(lags.space) for each in {c.weights for c in columns}}
        found = []
        for column, variable in zip(columns, variables, strict=True):
            is_checked = _pvalue_checks.needs_skew_check(variable, options)
            cells, better = _test(column, options, len(columns), is_checked)
            count, distance = pairs[column.weights]
            found.append(_LagTests({"pairs": count, "distance": distance} | cells, better))
        return found
    return []


def _test(column: SampledColumn, options: Options, n_columns: int, is_checked: bool) -> _LagTests:
    """Compute Moran's I and Geary's c for one column at one lag, from shared permutations.

    ``is_checked`` turns on the skew check, which allows for ``n_columns`` tests.
    """
    tests, simulated = [NormalTest()] * 2, np.full(2, np.nan)
    with contextlib.suppress(TooFewRowsError):
        if _inference.can_test(column, options):
            tests = [formula(column).test(options) for formula in _STATISTICS.values()]
    if options.draws and any(test.std > 0 for test in tests):
        [null] = null_distributions([moran_and_geary(column, list(_STATISTICS))], options.draws)
        simulated = null.pvalues([Moran.sign, Geary.sign], options.alternative)

    cells: dict[str, float] = {"n": column.sums.n}
    moments: dict[str, float] = {}
    better = {}
    for name, test, pvalue in zip(_STATISTICS, tests, simulated, strict=True):
        cells |= {name: test.statistic, f"{name}_z": test.z, f"{name}_pvalue": test.pvalue}
        moments |= {f"{name}_expected": test.expected, f"{name}_std": test.std}
        if options.draws:
            cells[f"{name}_pvalue_sim"] = pvalue if test.std > 0 else np.nan
        if is_checked:
            better[name] = _STATISTICS[name](column).better_pvalue(test, options, n_columns)
    return _LagTests(cells | moments, {name: p for name, p in better.items() if p is not None})


def _warn_of_skew(by_lag: dict[int, _LagTests], variable: Variable) -> None:
    """Warn of the first lag at which skewness makes the normal p-value of ``variable`` misleading.

    A correlogram has about twenty tests, so the threshold is strict: the corrected p-value must
    lose significance, or be a million times the normal one.
    """
    for lag, (cells, better) in by_lag.items():
        for name, pvalue in better.items():
            normal = cells[f"{name}_pvalue"]
            if pvalue <= LEVEL and pvalue < 1e6 * normal:
                continue
            what = f"{name}() of {variable.title} at lag {lag}"
            remedy = (
                "Other lags may share that. Read the _pvalue_sim columns that permutations= adds, "
                "or test one order of neighbours with lag= and skew=True."
            )
            _pvalue_checks.warn_of_skew(what, normal, pvalue, remedy)
            return


def _warn_if_undefined(
    table: pd.DataFrame, variable: Variable, group: Group, options: Options
) -> None:
    """Warn if ``variable`` is constant, a statistic has no variance, or no lag was tested."""
    if options.nan_policy == "propagate" and np.isnan(variable.values).any():
        return
    tested = table[table["moran_expected"].notna()]
    if tested["moran"].isna().any():
        _inference.warn_of_constant(variable.title)
    elif (tested[["moran_std", "geary_std"]] == 0).any(axis=None):
        _inference.warn_of_no_variance(variable.title)
    elif tested.empty:
        _lag_tables.warn_of_no_pairs(variable.title, group)
