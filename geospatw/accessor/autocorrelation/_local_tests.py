"""Local tests of autocorrelation: where on the map a pattern lies."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import name_rows, show
from geospatw._support._typing import Alternative, Column, Seed, WeightsLike
from geospatw.accessor._base import Base
from geospatw.accessor.autocorrelation import _inference, _local_results, _outliers, _pvalue_checks
from geospatw.accessor.autocorrelation._global_tests import GlobalTests
from geospatw.errors import InputError, WeightsError
from geospatw.frame import _columns
from geospatw.frame._columns import Variable
from geospatw.frame._groups import Group, each_column, nan_if_too_few
from geospatw.stats import _pvalues, _sample
from geospatw.stats._options import Options
from geospatw.stats._pvalues import Correction
from geospatw.stats.local_tests import _formulas, _procedure
from geospatw.stats.local_tests._lee import LocalLee
from geospatw.stats.local_tests._statistic import LocalStatistic

#: The advice for when the smallest possible simulated p-value fails a correction.
_WITHOUT_FLOOR = 'the default, without seed=, or else permutations="all": neither has that floor'


class LocalTests(Base):
    """The local tests."""

    @parameters_from(GlobalTests.moran)
    def local_moran(
        self,
        column: Column,
        lag: int = 1,
        *,
        other: Column = None,
        rowstd: bool | None = None,
        permutations: int | Literal["all"] | None = None,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        correction: Correction | None = None,
        seed: Seed = None,
        details: bool = False,
        by: Column = None,
        weights: WeightsLike = None,
    ) -> pd.DataFrame:
        """Local Moran (LISA): the rows that are like, or unlike, their neighbours beyond chance.

        The statistic is positive where a row and its neighbours lie on the same side of the mean.
        A cluster's first word is the row's side, and its second the neighbours': High-Low is a
        high value among low ones. With s the values in standard deviations from their mean
        (Anselin 1995)::

            I_i = s_i Σ w_ij s_j

        The test holds each row fixed, and draws its neighbours from the other rows.

        Parameters
        ----------
        column : column, or list of columns
            A name, a Series (aligned by label) or an array. A list tests each column, and adds an
            outer level to the result's columns.
        lag
        other : column, optional
            Makes the test bivariate: ``column`` at each place against ``other`` at its neighbours.
            A row needs both values.
        rowstd
        permutations : int or "all", optional
            By default the same call always gives the same map. Where each row's weights are equal,
            p is computed over all possible draws of its neighbours, after rounding the values.
            Elsewhere it comes from 999 draws with a fixed seed. A number asks for so many random
            draws, and 0 for the p of z. "all" rounds more finely until p is within 2%, which
            takes far longer and needs equal weights.
        alternative
        alpha : float
            The level at which a row joins a cluster.
        correction : {"fdr", "bonferroni"}, optional
            Allow for the number of tests. It adds ``pvalue_adjusted``, which then decides.
        seed : int or numpy.random.Generator, optional
            Makes random draws repeatable. Without ``permutations``, it asks for 999 of them.
        details : bool
            Add each row's ``value`` and its neighbours' weighted average, ``lag``, in the column's
            own unit. Local Moran also adds ``quadrant``, the cluster whatever the p-value.
        by, weights

        Returns
        -------
        DataFrame
            ``statistic``, ``z``, ``pvalue``, and ``cluster``: High-High, Low-Low, Low-High,
            High-Low, Not significant, Island or Missing. In its ``attrs``, ``method`` says how p
            was found, and ``permutations`` and ``seed`` repeat it.

        Notes
        -----
        The standard deviation divides by n − 1, as in GeoDa and esda. ``z`` uses the exact mean and
        variance over all draws, however p is found. Islands and missing rows count in neither the
        mean nor a correction. With ``other``, the statistic is s_i Σ w_ij t_j, for t the other
        column in standard deviations.

        A computed p-value comes from the distribution of the neighbours' sum, which a Fourier
        transform finds from how often each value occurs. Neither the order of the rows nor the unit
        of the values plays a part. The default rounds the draws and the observed neighbours alike,
        so it is a valid test however coarse the rounding. ``permutations="all"`` is exact for two
        distinct values. It is exact to 1e-9 for multiples of one step whose sums span up to about a
        million steps. For other values, it is within 2% wherever p is above 1e-6. It has three
        limits:

        - Tails below 1e-13 are reported as that, unless there are only two values.
        - Where sums fall into separate heaps, as those of logarithms of counts do, sums that agree
          to nine digits count as equal, or to seven for float32. Sums of whole numbers must be
          equal exactly.
        - If many sums are almost equal, as for whole numbers with a tiny jitter, a warning counts
          the rows whose p may be off by more than 2%. Round the values, or pass a number of draws.

        With random draws, all rows share one table of them, so their errors do not cancel. A lone
        cluster among m rows can pass a correction only with about 2 m / ``alpha`` draws. A warning
        gives that number if some row has the smallest possible p and still does not pass.

        A row gets no label if its neighbours are unusually high and yet below the mean, or the
        reverse, as an extreme value can make them. A warning names the rows beyond four standard
        deviations if they make the spread five times as large, and move the mean by a quarter of
        the other rows' standard deviation.

        Examples
        --------
        >>> local = geospatw.samples.grid(6, 6).sw.local_moran("value")
        >>> local["cluster"][[0, 17, 35]].tolist()
        ['Low-Low', 'Not significant', 'High-High']
        """
        _checks.second_argument(lag, 'To test one column against another, pass other="y".')
        options = Options.of_local_test(locals(), can_be_exact=True)
        statistic = _formulas.LocalMoran() if other is None else _formulas.BivariateLocalMoran()
        return self._local_test(statistic, options, locals())

    @parameters_from(local_moran)
    def local_geary(
        self,
        column: Column,
        lag: int = 1,
        *,
        joint: bool = False,
        rowstd: bool | None = None,
        permutations: int | None = None,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        correction: Correction | None = None,
        seed: Seed = None,
        details: bool = False,
        by: Column = None,
        weights: WeightsLike = None,
    ) -> pd.DataFrame:
        """Local Geary: each row's squared differences from its neighbours. Small means alike.

        Unlike local Moran, it also finds neighbours that are alike near the mean. With s the
        values in standard deviations from their mean (Anselin 1995, 2019)::

            c_i = Σ w_ij (s_i − s_j)²

        The test holds each row fixed, and draws its neighbours from the other rows.

        Parameters
        ----------
        column, lag
        joint : bool
            Test a list of columns together: the statistic is the mean of theirs, and whole rows
            are drawn. A row needs all its values.
        rowstd
        permutations : int, optional
            How often to draw each row's neighbours. With 0, p comes from z. The default is 999
            draws, with a fixed seed unless you pass one.
        alternative : {"two-sided", "greater", "less", "folded"}
            "greater" tests for positive autocorrelation, so for a small statistic, and "less" for
            a large one. "folded" is the smaller tail, undoubled, which GeoDa reports.
        alpha, correction, seed, details, by, weights

        Returns
        -------
        DataFrame
            ``statistic``, ``z``, ``pvalue``, and ``cluster``: High-High, Low-Low, Other positive,
            Negative, Not significant, Island or Missing. A joint test has Positive in place of
            the first three.

        Notes
        -----
        An alike row is Other positive if it and its neighbours' average lie on different sides of
        the mean. With ``joint`` and ``details``, each column gets its own ``value_`` and ``lag_``.

        Examples
        --------
        >>> geospatw.samples.grid(6, 6).sw.local_geary("value")["cluster"][35]
        'High-High'
        """
        _checks.second_argument(lag, "To test columns together, pass a list and joint=True.")
        options = Options.of_local_test(locals())
        is_joint = _checks.flag("joint", joint)
        statistic = _formulas.JointLocalGeary() if is_joint else _formulas.LocalGeary()
        return self._local_test(statistic, options, locals())

    @parameters_from(local_moran)
    def getis_ord(
        self,
        column: Column,
        lag: int = 1,
        *,
        star: bool = True,
        rowstd: bool | None = None,
        permutations: int | Literal["all"] | None = None,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        correction: Correction | None = None,
        seed: Seed = None,
        details: bool = False,
        by: Column = None,
        weights: WeightsLike = None,
    ) -> pd.DataFrame:
        """Getis and Ord's Gi* or Gi: the fraction of the total that lies around each row.

        A large fraction makes a hot spot, and a small one a cold spot. It suits amounts, such as
        counts or rates (Getis and Ord 1992; Ord and Getis 1995)::

            G_i = Σ w_ij x_j / Σ x_j

        Gi* counts the row itself in both sums, and Gi in neither. Permutations hold the row fixed
        and judge its neighbours, so a row is labelled only if its z points the same way as they do.

        Parameters
        ----------
        column, lag
        star : bool
            Count the row itself, with a weight of 1, or the one that a kernel gives it.
        rowstd, permutations
        alternative : {"two-sided", "greater", "less", "folded"}
            "greater" tests for hot spots, and "less" for cold ones. "folded" is the smaller tail,
            undoubled, which GeoDa reports.
        alpha, correction, seed
        details : bool
            Add each row's ``value``, its neighbours' weighted average ``lag``, and ``confidence``:
            3, 2 or 1 for a hot spot at 99, 95 or 90%, their negatives for a cold one, and else 0.
        by, weights

        Returns
        -------
        DataFrame
            ``statistic``, ``z``, ``pvalue``, and ``cluster``: Hot spot, Cold spot,
            Not significant, Island or Missing.

        Notes
        -----
        With negative values, ``statistic`` is no share, and is NaN if the total is 0. ``z``, the
        p-values and the labels are right all the same. A warning says so, except for `eb_zscore`.

        The z of Gi* is Ord and Getis's score, as in ArcGIS and spdep, in which the row's own value
        is not held fixed. The row's own weight is added before the weights are standardised.
        Inverse distances in metres are tiny beside it, so a warning then asks for a typical
        distance as the builder's ``unit``. `local_moran` has the accuracy of the p-values.

        Examples
        --------
        >>> spots = geospatw.samples.grid(6, 6).sw.getis_ord("value")
        >>> spots["cluster"][[0, 35]].tolist()
        ['Cold spot', 'Hot spot']
        """
        statistic = _formulas.GetisOrdStar() if _checks.flag("star", star) else _formulas.GetisOrd()
        options = Options.of_local_test(locals(), can_be_exact=True)
        return self._local_test(statistic, options, locals())

    @parameters_from(GlobalTests.lee, local_moran)
    def local_lee(
        self,
        x: Column,
        y: Column,
        lag: int = 1,
        *,
        rowstd: bool | None = None,
        permutations: int | None = None,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        correction: Correction | None = None,
        seed: Seed = None,
        details: bool = False,
        by: Column = None,
        weights: WeightsLike = None,
    ) -> pd.DataFrame:
        """Local Lee: the rows around which two columns are both high, both low, or opposed.

        A cluster's first word is the side of the mean on which the neighbours' x lies, and its
        second that of their y. With s and t the values in standard deviations (Lee 2001)::

            L_i = n (Σ w_ij s_j) (Σ w_ij t_j) / (n − 1)

        The test holds each row fixed, and draws its neighbours whole from the other rows.

        Parameters
        ----------
        x, y, lag, rowstd
        permutations : int, optional
            How often to draw each row's neighbours. The default is 999 draws, with a fixed seed
            unless you pass one. With 0, p is that of a product of two normal variables.
        alternative, alpha
        correction : {"fdr", "bonferroni"}, optional
            Allow for the number of tests. It adds ``pvalue_adjusted``, which then decides.
        seed
        details : bool
            Add the value and the neighbours' weighted average of each column, as in ``value_x`` and
            ``lag_x``, and ``quadrant``, the cluster whatever the p-value.
        by, weights

        Returns
        -------
        DataFrame
            ``statistic``, ``z``, ``pvalue``, and ``cluster``: High-High, Low-Low, Low-High,
            High-Low, Not significant, Island or Missing.

        Examples
        --------
        >>> cells = geospatw.samples.grid(6, 6)
        >>> cells.sw.local_lee("value", -cells["value"])["cluster"][[0, 17, 35]].tolist()
        ['Low-High', 'Not significant', 'High-Low']
        """
        options = Options.of_local_test(locals())
        return self._local_test(LocalLee(), options, locals() | {"column": x})

    @parameters_from(local_moran)
    def local_join_counts(
        self,
        column: Column,
        lag: int = 1,
        *,
        other: Column = None,
        alpha: float = 0.05,
        correction: Correction | None = None,
        details: bool = False,
        by: Column = None,
        weights: WeightsLike = None,
    ) -> pd.DataFrame:
        """Local join counts: the true rows that have more true neighbours than chance would give.

        The statistic is the number of a true row's neighbours that are true too, whatever their
        weights, and 0 for a false row (Anselin and Li 2019). The p-value is the exact chance of
        at least as many, if the neighbours were drawn from the other rows. False rows are not
        tested. To find where two things occur together, pass ``gdf["x"] & gdf["y"]``.

        Parameters
        ----------
        column : column, or list of columns
            True and false, or 1 and 0: a name, a Series (aligned by label) or an array. A list
            tests each column, and adds an outer level to the result's columns.
        lag
        other : column, optional
            Makes the test bivariate: rows where only ``column`` is true are tested, and their
            neighbours count where only ``other`` is true.
        alpha, correction, details, by, weights

        Returns
        -------
        DataFrame
            ``statistic``, ``pvalue``, and ``cluster``: Cluster, Not significant, Island or Missing.

        Examples
        --------
        >>> cells = geospatw.samples.grid(6, 6)
        >>> joins = cells.sw.local_join_counts(cells["value"] < 12)
        >>> joins.round(4).loc[1].to_dict()
        {'statistic': 5.0, 'pvalue': 0.0014, 'cluster': 'Cluster'}
        """
        _checks.second_argument(lag, 'To test one column against another, pass other="y".')
        options = Options.checked(
            **locals(), rowstd=False, alternative="greater", permutations="all", can_be_exact=True
        )
        for columns in (column,) if other is None else (column, other):
            for values in _columns.several(self._frame, columns)[0]:
                _check_true_or_false(values)
        formula = _formulas.LocalJoinCounts if other is None else _formulas.BivariateLocalJoinCounts
        return self._local_test(formula(), options, locals())

    def _local_test(
        self, statistic: LocalStatistic, options: Options, given: dict[str, Any]
    ) -> pd.DataFrame:
        """Test each column in each group, and return one table on the frame's index.

        ``given`` holds the arguments of the public method.
        """
        variables, is_list, others = _inference.all_variables(self._frame, given, options)
        lag = given["lag"]
        if statistic.is_joint and not is_list:
            raise InputError('joint=True tests columns together. Pass a list, such as ["x", "y"].')
        is_list = is_list and not statistic.is_joint
        methods: dict[str, dict[Hashable, Any]] = {}

        def test(group: Group, columns: list[Variable]) -> pd.DataFrame:
            table, used = _table(statistic, group, columns, lag, options)
            if used:
                method = _local_results.method_of(used)
                methods[method["method"]] = method
            return table

        def test_group(group: Group) -> pd.DataFrame:
            own, lagged = group.select(variables), group.select(others)
            if is_list:
                tables = each_column(own, lambda at: test(group, [own[at], *lagged]))
                table = pd.concat(tables, axis=1, keys=_columns.names_of(variables))
            else:
                table = test(group, own + lagged)
            table.index = group.frame.index
            weights = group.weights
            table.attrs = _local_results.weights_attrs(weights.provenance(lag), weights.recipe)
            return table

        groups = self._groups_to_test(given["by"], given["weights"])
        result = groups.per_row(test_group)
        if groups.is_split:  # rows in no group have no cluster yet
            clusters = result.columns[result.columns.get_level_values(-1) == "cluster"]
            result = result.fillna(dict.fromkeys(clusters, "Missing"))
        result.attrs |= _local_results.attrs_of(
            statistic, options, [] if is_list else variables, *others
        )
        for method in methods.values():
            result.attrs |= method
        if len(methods) > 1:  # the default method can differ between groups or columns
            result.attrs.update(method="coarse grid and draws", permutations=None, seed=None)
        return result


def _table(
    statistic: LocalStatistic, group: Group, variables: list[Variable], lag: int, options: Options
) -> tuple[pd.DataFrame, Options | None]:
    """Run one test in one group, and give its warnings.

    Return its table and the resolved options, which are None if the group is too small.
    """
    graph = group.weights.graph(lag)
    options = options.with_defaults(graph.default_rowstd)
    columns, titles = [each.values for each in variables], [each.title for each in variables]
    sample, graph = _sample.select(graph, _sample.where_complete(columns[0], columns[1:]), "drop")
    columns = [values[sample.kept] for values in columns]
    what = f"{statistic.title} of {' and '.join(titles)}"
    with nan_if_too_few(group.is_one_of_several, what, group.weights.provenance(lag).name):
        _sample.check_size(graph.n, 3, len(sample.kept), has_links=graph.n > 0)
        found = _procedure.diagnose(statistic, graph, columns, options)
        if options.is_exact and found.unequal:
            raise WeightsError(
                'permutations="all" needs weights that are equal within each row, as those of '
                f"queen(), knn() and band() are, but they differ in {found.unequal:,} of the rows. "
                "Pass a number of draws, such as permutations=9_999."
            )
        can_be_exact = statistic.draws_sums and not found.unequal
        if options.is_default and can_be_exact:
            options = replace(options, draws=None, is_exact=True)
        test = _procedure.evaluate(statistic, graph, columns, found.summaries, options)
        _local_results.warn_of(statistic, found, variables, graph.kind, test.n_inexact)
        for variable in variables:
            _outliers.checked(variable, group.labels, sample.kept)
        adjusted = None
        if options.correction:
            adjusted = _pvalues.adjust(test.pvalue, options.correction)
            instead = _WITHOUT_FLOOR if can_be_exact else "permutations=0 for normal p-values"
            _pvalue_checks.warn_of_floor(test.pvalue, adjusted, options, instead)
        return _local_results.table(statistic, variables, sample, test, adjusted, options), options
    return _local_results.untested(statistic, variables, options), None


def _check_true_or_false(values: pd.Series) -> None:
    wrong = [value for value in values.dropna().unique()[:3] if value not in (0, 1)]
    if wrong:
        first = np.flatnonzero(values.isin(wrong[:1]))[:1]
        raise InputError(
            f"Local join counts need true and false, or 1 and 0, but {_columns.title(values.name)} "
            f"holds {show(wrong[0])} in {name_rows(values.index, first)}. Pass a condition, such "
            'as gdf["rate"] > 10 or gdf["use"] == "forest".'
        )
