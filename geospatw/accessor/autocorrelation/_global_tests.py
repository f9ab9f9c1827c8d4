"""Global tests of autocorrelation: one number for the whole map."""

from typing import Any

import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import concerning
from geospatw._support._typing import Alternative, Column, Islands, NanPolicy, Seed, WeightsLike
from geospatw.accessor._base import Base
from geospatw.accessor._results import GearyResult, GeneralGResult, LeeResult, MoranResult, as_table
from geospatw.accessor.autocorrelation import _inference, _outliers, _pvalue_checks
from geospatw.accessor.autocorrelation._inference import Result
from geospatw.frame._groups import Group
from geospatw.stats._options import Assumption, Options
from geospatw.stats._pvalues import Correction
from geospatw.stats._sample import where_complete
from geospatw.stats.global_tests._cross_products import BivariateMoran, GeneralG
from geospatw.stats.global_tests._lee import Lee
from geospatw.stats.global_tests._statistic import Geary, GlobalStatistic, Moran


class GlobalTests(Base):
    """The global tests of numeric columns."""

    def moran(
        self,
        column: Column,
        lag: int = 1,
        *,
        other: Column = None,
        rowstd: bool | None = None,
        assumption: Assumption = "randomization",
        alternative: Alternative = "two-sided",
        skew: bool = False,
        permutations: int = 0,
        seed: Seed = None,
        correction: Correction | None = None,
        islands: Islands | None = None,
        nan_policy: NanPolicy = "omit",
        by: Column = None,
        weights: WeightsLike = None,
    ) -> MoranResult | pd.DataFrame:
        """Moran's I: whether neighbours have like values.

        I is near 0 if values lie at random, towards 1 if neighbours are alike, and negative if
        they differ, as on a chessboard. With v the deviations from the mean, and S0 the sum of
        all weights (Moran 1950; Cliff and Ord 1981)::

            I = n Σ w_ij v_i v_j / (S0 Σ v²)        E[I] = −1 / (n − 1)

        Parameters
        ----------
        column : column, or list of columns
            A name, a Series (aligned by label) or an array.
        lag : int
            Which neighbours to use: the distance class if classes are attached, and otherwise
            those that are exactly so many steps away.
        other : column, optional
            Makes the test bivariate: ``column`` at each place against ``other`` at its neighbours.
            A row needs both values, and shuffles move the two together.
        rowstd : bool, optional
            Scale each row's weights to sum to 1. By default they are scaled, unless they are
            kernel, inverse distance or Pareto weights; a global test does not scale distance
            classes either.
        assumption : {"randomization", "normality"}
            The null hypothesis behind the standard deviation, z and its p-value: that the
            observed values lie in random order, or that they are independent normal draws.
        alternative : {"two-sided", "greater", "less", "folded"}
            "greater" tests for positive autocorrelation, and "less" for negative. "folded" is the
            smaller tail, undoubled, which GeoDa reports, and esda as ``p_sim``.
        skew : bool
            Let ``pvalue`` allow for the exact skewness of the statistic over all shuffles, which
            matters for counts and for rare or extreme values. It does not work for a bivariate
            test, or on distance classes or Pareto weights without a cut-off. Without it, p is that
            of the normal curve, and a warning tells if that misleads.
        permutations : int
            The number of shuffles, up to 100 million, behind the simulated p-value ``pvalue_sim``.
        seed : int or numpy.random.Generator, optional
            Makes the shuffles repeatable, for one version of geospatw and NumPy.
        correction : {"fdr", "bonferroni"}, optional
            Allow for the number of tests in the table. Each column of p-values gains one that is
            adjusted over all rows, such as ``pvalue_adjusted``.
        islands : {"drop", "keep"}, optional
            Whether rows without neighbours stay in the sample, and so in its size, mean and
            variance. The default is "keep" on distance classes, and otherwise "drop". Under
            one-way links, an island stays if some row would have no neighbour without it.
        nan_policy : {"omit", "propagate", "raise"}
            Leave out the rows with a missing value, give NaN, or refuse them.
        by : column, list of columns or False, optional
            Give each group, such as each year of a panel, the result that it would have as a frame
            of its own. False pools the groups of weights that were built with ``by=``.
        weights : optional
            Weights to use in place of the frame's: anything that `attach` takes.

        Returns
        -------
        MoranResult, or DataFrame with a row for each column of a list and each group

        Notes
        -----
        These notes hold for the other global tests too, where they have the option.

        A row is never its own neighbour, even under a kernel. A constant column gives NaN, and
        weights that link all pairs equally give NaN for z and p, each with a warning. It is an
        error if no links remain, or fewer than 4 rows (3 under normality).

        The simulated p of one tail is (1 + draws at least as extreme) / (1 + permutations), and a
        draw that ties with the observed value counts in both tails. Above 20,000 rows the shuffles
        are crossed: a few arrangements of the values are each put in a few orders, and every
        combination is a draw. Under the null hypothesis the observed map is like any other
        combination, so p is still exact. Any two draws are independent, so its Monte Carlo error is
        the usual one. A seed gives the same result on any number of threads.

        With ``skew``, each tail is that of a Pearson type III curve, or the normal one if that is
        larger. This gives the right order of magnitude for Moran's I, and can still be ten times
        too small or more for Geary's c. It does not work with thousands of neighbours for each row.

        Without ``skew`` or ``permutations``, a test warns if its normal p is at most 0.05 and the p
        with skew is ten times as large and above 0.0001, divided by the number of columns. Where
        ``skew`` would work, it also warns if that p is twice as large and above 0.05. The check
        looks for skewed values, and not for the milder skew that very dense weights cause.

        A test of `crude_rate` or `excess_risk` warns if the 5th and 95th percentiles of the bases
        differ tenfold, unless the counts are so large that chance hardly matters.

        Columns of a list that miss the same rows share all work on the weights. `moran` and `geary`
        keep pandas' sparse columns sparse, if their fill value is 0, except on distance classes and
        with ``by``. On distance classes and on Pareto weights without a cut-off, the tests hold no
        matrix, so their memory grows with the rows and their time with the pairs.

        For ``other``, let s and t be the two columns, each standardised by its n − 1 deviation, and
        r their correlation (Wartenberg 1985)::

            I = n Σ w_ij s_i t_j / ((n − 1) S0)        E[I] = −r / (n − 1)

        Examples
        --------
        >>> counties = geospatw.samples.counties()
        >>> result = counties.sw.moran("z", permutations=999, seed=1)
        >>> round(result.I, 3), round(result.z, 1), result.pvalue_sim
        (0.682, 12.1, 0.002)
        >>> counties.sw.moran("z", other="price").title
        "Moran's I of 'z' against the lag of 'price'"
        """
        _checks.second_argument(
            lag,
            'To test one column against the lag of another, pass other=, as in moran("x", '
            'other="y"). To test each of several columns, pass a list: moran(["x", "y"]).',
        )
        formula = Moran if other is None else BivariateMoran
        return self._global_test(MoranResult, formula, locals())

    @parameters_from(moran)
    def geary(
        self,
        column: Column,
        lag: int = 1,
        *,
        rowstd: bool | None = None,
        assumption: Assumption = "randomization",
        alternative: Alternative = "two-sided",
        skew: bool = False,
        permutations: int = 0,
        seed: Seed = None,
        correction: Correction | None = None,
        islands: Islands | None = None,
        nan_policy: NanPolicy = "omit",
        by: Column = None,
        weights: WeightsLike = None,
    ) -> GearyResult | pd.DataFrame:
        """Geary's c: how much neighbours differ, compared with any two rows.

        c is near 1 if values lie at random, towards 0 if neighbours are alike, and above 1 if they
        differ. So clustering gives a negative z. With v the deviations from the mean, and S0 the
        sum of all weights (Geary 1954; Cliff and Ord 1981)::

            c = (n − 1) Σ w_ij (x_i − x_j)² / (2 S0 Σ v²)        E[c] = 1

        Parameters
        ----------
        column, lag, rowstd, assumption
        alternative : {"two-sided", "greater", "less", "folded"}
            "greater" tests for positive autocorrelation, so for a small c, and "less" for a large
            c. "folded" is the smaller tail, undoubled, which esda reports.
        skew, permutations, seed, correction, islands, nan_policy, by, weights

        Returns
        -------
        GearyResult, or DataFrame with a row for each column of a list and each group

        Examples
        --------
        >>> result = geospatw.samples.line([1, 2, 3, 4, 5, 6]).sw.geary("value")
        >>> round(result.c, 3), result.z < 0
        (0.143, True)
        """
        return self._global_test(GearyResult, Geary, locals())

    @parameters_from(moran)
    def general_g(
        self,
        column: Column,
        lag: int = 1,
        *,
        rowstd: bool = False,
        alternative: Alternative = "two-sided",
        skew: bool = False,
        permutations: int = 0,
        seed: Seed = None,
        correction: Correction | None = None,
        islands: Islands | None = None,
        nan_policy: NanPolicy = "omit",
        by: Column = None,
        weights: WeightsLike = None,
    ) -> GeneralGResult | pd.DataFrame:
        """Getis and Ord's general G: whether it is the high values that cluster, or the low ones.

        G is the fraction of the sum of all pairs' products that comes from neighbours. A positive z
        means that high values lie together, and a negative z that low values do. The values must be
        amounts with a true zero, such as counts or rates. Over all i ≠ j (Getis and Ord 1992)::

            G = Σ w_ij x_i x_j / Σ x_i x_j          E[G] = Σ w_ij / (n (n − 1))

        Parameters
        ----------
        column, lag
        rowstd : bool
            Scale each row's weights to sum to 1.
        alternative : {"two-sided", "greater", "less", "folded"}
            "greater" tests for clusters of high values, and "less" for clusters of low ones.
            "folded" is the smaller tail, undoubled, which esda reports.
        skew, permutations, seed, correction, islands, nan_policy, by, weights

        Returns
        -------
        GeneralGResult, or DataFrame with a row for each column of a list and each group

        Notes
        -----
        A negative value is an error. Without ``rowstd``, G also rises when the high values sit on
        rows with many neighbours.

        Examples
        --------
        >>> result = geospatw.samples.counties().sw.general_g("price")
        >>> round(result.G, 4), round(result.expected, 4), round(result.z, 1)
        (0.0481, 0.0441, 4.9)
        """
        rowstd = False if rowstd is None else rowstd
        return self._global_test(GeneralGResult, GeneralG, locals())

    @parameters_from(moran)
    def lee(
        self,
        x: Column,
        y: Column,
        lag: int = 1,
        *,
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
    ) -> LeeResult | pd.DataFrame:
        """Lee's L: whether two columns are high and low in the same parts of the map.

        L is positive where the lags of x and y agree, and negative where they are opposed. With u
        and v the deviations from their means, and R a row's sum of weights (Lee 2001)::

            L = n Σ (W u)_i (W v)_i / (Σ R² √(Σ u² Σ v²))

        Shuffles move each row's two values together, so they keep the correlation of x and y. The
        test asks whether L is beyond what that alone gives, and ``expected`` has its sign. Two
        unrelated columns that are each smooth often give a small p, so it shows no effect.
        `corr` tests whether they are related.

        Parameters
        ----------
        x : column, or list of columns
            A name, a Series (aligned by label) or an array.
        y : column
            The second column. A row needs both values.
        lag
        rowstd : bool, optional
            Scale each row's weights to sum to 1. By default they are scaled, unless they are
            kernel, inverse distance or Pareto weights.
        assumption
        alternative : {"two-sided", "greater", "less", "folded"}
            "greater" tests for an L above its expectation, and "less" for one below. "folded" is
            the smaller tail, undoubled.
        permutations, seed, correction
        islands : {"drop", "keep"}, optional
            Whether rows without neighbours stay in the sample. By default they do not.
        nan_policy, by, weights

        Returns
        -------
        LeeResult, or DataFrame with a row for each column of a list and each group

        Notes
        -----
        On distance classes, it holds the links of its class in memory, and standardises them by
        default.

        Examples
        --------
        >>> result = geospatw.samples.counties().sw.lee("z", "price")
        >>> result.title, round(result.L, 2)
        ("Lee's L of 'z' and 'price'", 0.08)
        """
        return self._global_test(LeeResult, Lee, locals() | {"column": x})

    def _global_test(
        self, cls: type[Result], formula: type[GlobalStatistic], given: dict[str, Any]
    ) -> Result | pd.DataFrame:
        """Test each column in each group by ``formula``. Return one ``cls``, or a table.

        ``given`` holds the arguments of the public method.
        """
        options, lag, sparse = Options.checked(**given), given["lag"], formula in (Moran, Geary)
        variables, is_list, others = _inference.all_variables(self._frame, given, options, sparse)
        groups = self._groups_to_test(given["by"], given["weights"])
        is_split, is_table = groups.is_split, is_list or groups.is_split

        def test_group(group: Group) -> list[Result]:
            own = group.select(variables)
            lagged = [other.values for other in _outliers.select(group, others)]
            for variable in own:
                formula.check_values(variable.values, variable.title)
            columns = [where_complete(variable.values, lagged) for variable in own]
            sampled, setting = _inference.sample_columns(
                group.weights, lag, columns, options, formula.needs_links
            )
            statistics = [formula(each, *lagged) for each in sampled]
            for at, each in enumerate(sampled):
                if each.sums.may_have_outliers and _is_worth_checking(own[at].values, len(own)):
                    with concerning(own[at].title if is_list else "", is_named=True):
                        own[at] = _outliers.checked(own[at], group.labels, each.weights.sample.kept)
            return _inference.results(
                cls, own, statistics, setting, *others, is_group=is_split, is_alone=not is_table
            )

        result = groups.tabulate(test_group, as_table, is_list)
        return _pvalue_checks.with_adjusted(result, options) if is_table else result


def _is_worth_checking(values: Any, n_columns: int) -> bool:
    """Return False for a sparse column in a long list, where the outlier check would dominate."""
    return isinstance(values, np.ndarray) and (n_columns < 100 or np.mean(values == 0) < 0.9)
