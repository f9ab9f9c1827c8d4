"""Tests of a regression's residuals for spatial dependence."""

import math

import numpy as np
import pandas as pd

from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import warn_statistic
from geospatw._support._typing import Alternative, Column, Islands, NanPolicy, WeightsLike
from geospatw.accessor._base import Base
from geospatw.accessor.autocorrelation import _inference, _outliers, _pvalue_checks
from geospatw.accessor.autocorrelation._global_tests import GlobalTests
from geospatw.errors import InputError
from geospatw.frame import _columns
from geospatw.frame._columns import Variable
from geospatw.frame._groups import Group, nan_if_too_few
from geospatw.stats import _pvalues
from geospatw.stats._options import Options
from geospatw.stats._sample import where_complete
from geospatw.stats.global_tests import _skew_check
from geospatw.stats.global_tests._residuals import DEGREES, Basis, Diagnostics, diagnostics
from geospatw.stats.global_tests._sample_weights import SampledColumn


class ResidualTests(Base):
    """The tests of a regression's residuals."""

    @parameters_from(GlobalTests.moran)
    def residual_tests(
        self,
        y: Column,
        regressors: Column,
        lag: int = 1,
        *,
        rowstd: bool | None = None,
        alternative: Alternative = "two-sided",
        islands: Islands | None = None,
        nan_policy: NanPolicy = "omit",
        by: Column = None,
        weights: WeightsLike = None,
    ) -> pd.DataFrame:
        """Whether a regression leaves spatial dependence, and which spatial model it points to.

        This fits ``y`` on the regressors and an intercept by least squares. The row ``moran``
        tests the residuals, with moments that allow for the fit and assume normal errors (Cliff
        and Ord 1972). The Lagrange multiplier tests ``error`` and ``lag`` ask whether a spatial
        error or a spatial lag model would fit better. If both reject, ``robust_error`` and
        ``robust_lag`` test each while allowing for the other, and ``sarma`` tests the two at once
        (Anselin, Bera, Florax and Yoon 1996).

        Parameters
        ----------
        y : column
            The dependent variable: a name, a Series (aligned by label) or an array.
        regressors : column, or list of columns
            Text and categoricals get a coefficient for each category. Collinear regressors do no
            harm. Rows that miss any value, and then islands, leave before the fit.
        lag, rowstd
        alternative : {"two-sided", "greater", "less", "folded"}
            For the row ``moran``: "greater" tests for positive autocorrelation, and "less" for
            negative. "folded" is the smaller tail, undoubled.
        islands, nan_policy, by, weights

        Returns
        -------
        DataFrame
            Indexed by ``test``, with ``statistic`` and ``pvalue`` in every row; ``expected``,
            ``std`` and ``z`` for Moran's I; and ``df`` for the others, which are χ². The last three
            tests are NaN if the two models cannot be told apart, as with an intercept alone.

        Notes
        -----
        Thousands of categories in one regressor, as with fixed effects, cost little. A warning
        tells if a few extreme residuals make Moran's p-value far too small.

        Let e be the residuals, k the rank of the regressors, and Q an orthonormal basis of them.
        With Z = (W + Wᵀ) Q / 2, A = Qᵀ Z, S1 = ½ Σ (w_ij + w_ji)², and ‖·‖² for the sum of squared
        entries::

            I     = (n / S0) eᵀWe / eᵀe
            E[I]  = −(n / S0) tr A / (n − k)
            E[I²] = (n / S0)² (S1 − 4 ‖Z‖² + 2 ‖A‖² + (tr A)²) / ((n − k) (n − k + 2))

        With σ² = eᵀe / n, a = eᵀWe / σ², b = eᵀWy / σ², g = W (y − e) and D = ‖g − QQᵀg‖² / σ², the
        χ² statistics are these. The last has 2 degrees of freedom, and the others 1::

            error        = a² / S1
            lag          = b² / (D + S1)
            robust_error = sarma − lag
            robust_lag   = (b − a)² / D
            sarma        = error + robust_lag

        Examples
        --------
        >>> counties = geospatw.samples.counties()
        >>> counties.sw.residual_tests("price", ["z", "P"])[["statistic", "pvalue"]].round(3)
                      statistic  pvalue
        test
        moran             0.819   0.000
        error           198.209   0.000
        lag             196.406   0.000
        robust_error      1.862   0.172
        robust_lag        0.058   0.809
        sarma           198.268   0.000
        """
        if isinstance(lag, str):
            raise InputError(
                "The third argument of residual_tests() is lag, a whole number. Pass the "
                'regressors as one list: residual_tests("y", ["x1", "x2"]).'
            )
        options = Options.checked(**locals())
        response = _inference.one_variable(self._frame, "y", y, options)
        numbers, categories = _regressors(self._frame, regressors)
        _columns.check_missing(self._frame, numbers + categories, options.nan_policy)

        def test_group(group: Group) -> pd.DataFrame:
            own = _outliers.select(group, [response])
            numeric, coded = group.select(numbers), group.select(categories)
            values = where_complete(own[0].values, [each.values for each in numeric + coded])
            [column], setting = _inference.sample_columns(group.weights, lag, [values], options)
            found, what = Diagnostics(), f"The test of the residuals of {response.title}"
            with nan_if_too_few(group.is_one_of_several, what, setting.weights.name):
                if _inference.can_test(column, options):
                    found = _test_residuals(column, numeric, coded, options, own[0])
            table = _table(found)
            table.attrs["weights"] = setting.weights.name
            return table

        return self._groups_to_test(by, weights).stack(test_group)


def _regressors(frame: pd.DataFrame, regressors: Column) -> tuple[list[Variable], list[Variable]]:
    """Return ``regressors`` as two lists of `Variable`: the numeric and the categorical ones."""
    numbers: list[Variable] = []
    categories: list[Variable] = []
    is_empty = isinstance(regressors, list | tuple) and not regressors
    for values in [] if is_empty else _columns.several(frame, regressors)[0]:
        if pd.api.types.infer_dtype(values) in ("categorical", "string"):
            categories.append(_inference.categories(values)[0])
        else:
            numbers.append(_columns.numbers(values))
    for regressor in numbers + categories:
        if len(frame) and np.isnan(regressor.values).all():
            raise InputError(f"There is no value in {regressor.title}. Leave that regressor out.")
    return numbers, categories


def _test_residuals(
    y: SampledColumn,
    numbers: list[Variable],
    categories: list[Variable],
    options: Options,
    response: Variable,
) -> Diagnostics:
    """Regress ``y`` on ``numbers`` and ``categories``, and return the tests of the residuals.

    Warn if the result is NaN, or if skewness makes its p-value misleading.
    """
    kept, title = y.weights.sample.kept, response.title
    basis = Basis(
        y.sums.n,
        [regressor.values[kept] for regressor in numbers],
        [regressor.values[kept].astype(int) for regressor in categories],
    )
    found = diagnostics(y.weights, y.values, basis, options.alternative)
    if not y.sums.second:
        _inference.warn_of_constant(title)
    elif math.isnan(found.moran.statistic):
        warn_statistic(
            "exact_fit",
            f"The regressors fit {title} exactly, so there are no residuals to test and the "
            "result is NaN. Leave out any regressor that was computed from it.",
        )
    elif not found.moran.std:
        _inference.warn_of_no_variance(f"the residuals of {title}")
    elif found.moran.pvalue <= _skew_check.LEVEL and not response.has_outliers:
        better = float(_pvalues.skewed(found.moran.z, found.skewness, options.alternative))
        if _skew_check.misleads(found.moran.pvalue, better, 1, is_estimate=True):
            remedy = (
                "All these tests assume normal errors. Transform y, or test the residuals with "
                "moran() and skew=True or permutations=9_999."
            )
            what = f"Moran's I of the residuals of {title}"
            _pvalue_checks.warn_of_skew(what, found.moran.pvalue, better, remedy)
    return found


def _table(found: Diagnostics) -> pd.DataFrame:
    scores = zip(found.scores, DEGREES.values(), found.pvalues, strict=True)
    rows = [found.moran._asdict()]
    rows += [{"statistic": score, "df": df, "pvalue": pvalue} for score, df, pvalue in scores]
    index = pd.Index(["moran", *DEGREES], name="test")
    return pd.DataFrame(rows, index, ["statistic", "expected", "std", "z", "df", "pvalue"])
