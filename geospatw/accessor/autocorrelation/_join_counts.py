"""The global test for categories."""

import itertools

import numpy as np
import pandas as pd

from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import show, warn_statistic
from geospatw._support._typing import Alternative, Column, Islands, NanPolicy, Seed, WeightsLike
from geospatw.accessor._base import Base
from geospatw.accessor.autocorrelation import _inference, _pvalue_checks
from geospatw.accessor.autocorrelation._global_tests import GlobalTests
from geospatw.accessor.autocorrelation._inference import Setting
from geospatw.accessor.autocorrelation._lag_tables import stacked
from geospatw.errors import InputError, TooFewRowsError
from geospatw.frame import _columns
from geospatw.frame._columns import Variable
from geospatw.frame._groups import Group, each_column, nan_if_too_few
from geospatw.stats import _pvalues
from geospatw.stats._options import Options
from geospatw.stats._pvalues import Correction
from geospatw.stats.global_tests._join_counts import COLUMNS, join_counts, poisson_pvalue
from geospatw.stats.global_tests._sample_weights import SampledColumn
from geospatw.stats.global_tests._skew_check import LEVEL, misleads

#: 500 categories give 125,250 category pairs, one result row each.
_MAX_CATEGORIES = 500
#: The expected number of joins below which the normal p-value is unreliable.
_MIN_EXPECTED = 5


class JoinCounts(Base):
    """The global test of categories."""

    @parameters_from(GlobalTests.general_g)
    def join_counts(
        self,
        column: Column,
        lag: int = 1,
        *,
        rowstd: bool = False,
        alternative: Alternative = "two-sided",
        permutations: int = 0,
        seed: Seed = None,
        correction: Correction | None = None,
        islands: Islands | None = None,
        nan_policy: NanPolicy = "omit",
        by: Column = None,
        weights: WeightsLike = None,
    ) -> pd.DataFrame:
        """Join counts: whether neighbours fall in the same category more often than by chance.

        A join is a pair of neighbours. Clustering shows as more joins within a category than
        expected (a positive z for ``"a:a"``), and fewer between categories (a negative z for
        ``"unlike"``). The moments are those of placing the observed categories at random (Moran
        1948; Cliff and Ord 1981). A count is ½ Σ w_ij over the pairs with those categories, so a
        link that runs one way is half a join.

        Parameters
        ----------
        column : column, or list of columns
            Categories of any type: text, whole numbers, true and false, or a categorical. A list
            adds the index level ``column``.
        lag, rowstd
        alternative : {"two-sided", "greater", "less", "folded"}
            "greater" tests for positive autocorrelation, so for many joins within a category and
            few between two. "less" tests the reverse. "folded" is the smaller tail, undoubled.
        permutations, seed, correction, islands, nan_policy, by, weights

        Returns
        -------
        DataFrame
            Indexed by ``pair``: ``"a:a"``, ``"a:b"`` and so on in the order of the categories, and
            then ``"unlike"`` for all joins between categories. The columns are ``count``,
            ``expected``, ``std``, ``z``, ``pvalue`` and, with permutations, ``pvalue_sim``. A count
            that cannot vary, as within a category of one row, has NaN for z and p. Without
            permutations, a significant count with an expectation under 5 warns if its Poisson p
            puts the conclusion in doubt.

        Notes
        -----
        The column may have 2 to 500 categories, and only those that occur get rows. If most of its
        values are distinct, it is taken for measurements or ids and refused, unless it is a
        categorical. Dropped islands count neither as rows nor in the sizes of the categories.
        ``attrs["seed"]`` repeats the permutations.

        Examples
        --------
        >>> cells = geospatw.samples.line(list("a" * 12 + "b" * 12))
        >>> cells.sw.join_counts("value")[["count", "expected", "z"]].round(2)
                count  expected     z
        pair
        a:a      11.0       5.5  4.41
        a:b       1.0      12.0 -4.59
        b:b      11.0       5.5  4.41
        unlike    1.0      12.0 -4.59
        """
        rowstd = False if rowstd is None else rowstd
        options = Options.checked(**locals())
        columns, is_list = _columns.several(self._frame, column)
        coded = [_checked_categories(values) for values in columns]
        variables, labels = [each[0] for each in coded], [each[1] for each in coded]
        _columns.check_missing(self._frame, variables, options.nan_policy)
        _inference.warn_of_results(variables)

        def test_group(group: Group) -> pd.DataFrame:
            own = group.select(variables)
            codes = [variable.values for variable in own]
            sampled, setting = _inference.sample_columns(group.weights, lag, codes, options)
            tables = each_column(
                own, lambda at: _table(own[at], labels[at], sampled[at], setting, group)
            )
            table = stacked(tables, variables, is_list)
            table.attrs["weights"] = setting.weights.name
            if options.draws:
                table.attrs["seed"] = options.draws.seed
            return table

        table = self._groups_to_test(by, weights).stack(test_group)
        return _pvalue_checks.with_adjusted(table, options)


def _checked_categories(values: pd.Series) -> tuple[Variable, pd.Index]:
    """Return the codes and categories of ``values``, or raise an error if there are too many."""
    variable, labels = _inference.categories(values)
    # Mostly unique values are measurements or ids, unless the dtype is categorical.
    most = _MAX_CATEGORIES
    if not isinstance(values.dtype, pd.CategoricalDtype):
        most = min(most, max(20, values.count() // 2))
    if len(labels) > most:
        raise InputError(
            f"Join counts need a few categories, but there are {len(labels):,} distinct values in "
            f"{variable.title}. Test numbers with moran(), or class them with pandas.qcut(). "
            f"If these are categories, merge them to at most {_MAX_CATEGORIES} and mark them with "
            '.astype("category").'
        )
    return variable, labels


def _table(
    variable: Variable, labels: pd.Index, column: SampledColumn, setting: Setting, group: Group
) -> pd.DataFrame:
    """Return the join counts of ``variable`` in ``group``, for the categories that occur there."""
    options = setting.options
    occurring = np.unique(variable.values[column.weights.sample.present])
    codes = np.searchsorted(occurring, column.values)
    names = labels[occurring.astype(int)].tolist()
    pairs = [f"{a}:{b}" for a, b in itertools.combinations_with_replacement(names, 2)]
    table = pd.DataFrame(np.nan, pd.Index([*pairs, "unlike"], name="pair"), list(COLUMNS))
    what = f"The join count of {variable.title}"
    with nan_if_too_few(group.is_one_of_several, what, setting.weights.name):
        if _inference.can_test(column, options):
            if codes.min() == codes.max():
                raise TooFewRowsError(
                    f"All rows with a value and a neighbour are in one category, "
                    f"{show(names[codes[0]])}. Choose a column or a threshold that gives two or "
                    "more."
                )
            table[:] = join_counts(column, codes, len(names), options.alternative, options.draws)
    if (table["std"] == 0).all():
        _inference.warn_of_no_variance(variable.title)
    significant = table[table["pvalue"] <= LEVEL]
    # pvalue_adjusted is computed from the normal p-value, so check that even with permutations.
    if len(significant) and (options.correction or not options.draws):
        _warn_of_rare_joins(significant, column, variable.title, options)
    return table if options.draws else table.drop(columns="pvalue_sim")


def _warn_of_rare_joins(
    significant: pd.DataFrame, column: SampledColumn, title: str, options: Options
) -> None:
    """Warn if a significant pair has an expected count too small for the normal p-value."""
    # The weight of a typical join, which is 1 for binary weights.
    weight = column.sums.s1 / (2 * column.sums.s0)
    rare = significant[significant["expected"] < _MIN_EXPECTED * weight].sort_values("expected")
    for pair, count, expected, normal in rare[["count", "expected", "pvalue"]].itertuples():
        tail = poisson_pvalue(count / weight, expected / weight)
        better = _pvalues.combine(tail, tail, options.alternative)
        if misleads(normal, better, 1):
            warn_statistic(
                "rare_joins",
                f"Under {_MIN_EXPECTED} joins are expected for {show(pair)} in {title}, which is "
                f"too few for the normal curve. As a Poisson count it has about p = {better:.2g} "
                f"in place of {normal:.2g}. Pass permutations=9_999 and read pvalue_sim, or test "
                'one category with moran(gdf["use"] == "forest", skew=True).',
            )
            return
