"""Tests on the residuals of least squares: Moran's I and the Lagrange multiplier tests."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array
from scipy.special import chdtrc

from geospatw._support import _tasks
from geospatw._support._typing import Alternative, Floats, Ints
from geospatw.errors import InputError, TooFewRowsError
from geospatw.stats import _sample
from geospatw.stats.global_tests import _moments
from geospatw.stats.global_tests._sample_weights import SampledColumn, SampleWeights, Sums
from geospatw.stats.global_tests._sparse_weights import SparseWeights
from geospatw.stats.global_tests._statistic import Moran, NormalTest, normal_test
from geospatw.weights import _sparse

#: The Lagrange multiplier tests, with their degrees of freedom.
DEGREES = {"error": 1, "lag": 1, "robust_error": 1, "robust_lag": 1, "sarma": 2}
#: A regressor is collinear if its residual norm is below this fraction of its own, as in R's lm.
_COLLINEAR_TOLERANCE = 1e-7
#: A fit is exact if the residual sum of squares is below this fraction of the total.
_EXACT_FIT_TOLERANCE = 1e-18
#: Maximum size of the dense dummy matrix, as rows × dummies.
_MAX_CELLS = 200_000_000


class Basis:
    """An orthonormal basis Q of the regressors, in a sparse part and a dense one.

    The sparse part encodes the categorical regressor with the most categories, so that thousands of
    fixed effects cost little. If no regressor is categorical, it is the intercept.
    """

    def __init__(self, n: int, numbers: list[Floats], categories: list[Ints]) -> None:
        categories = [np.unique(codes, return_inverse=True)[1] for codes in categories]
        largest, *others = sorted(categories, key=np.max, reverse=True) or [np.zeros(n, int)]
        sizes = np.bincount(largest)
        lengths = np.sqrt(sizes)[largest]
        self.sparse: csr_array = _sparse.from_rows(
            np.arange(n + 1), largest, 1 / lengths, len(sizes)
        )

        columns = _dense_columns(n, numbers, others)
        for column in columns.T:
            column[:] = self._within_categories(_sample.unit_vector(column))
        self.dense: Floats = columns
        if columns.size:
            q, r, _ = qr(columns, overwrite_a=True, mode="economic", pivoting=True)
            self.dense = q[:, : np.count_nonzero(abs(r.diagonal()) > _COLLINEAR_TOLERANCE)]
        self.rank: int = len(sizes) + self.dense.shape[1]

    def _within_categories(self, x: Floats) -> Floats:
        return x - self.sparse @ (self.sparse.T @ x)

    def residuals(self, x: Floats) -> Floats:
        x = self._within_categories(x)
        return x - self.dense @ (self.dense.T @ x)


def _dense_columns(n: int, numbers: list[Floats], categories: list[Ints]) -> Floats:
    """Return a matrix of the non-constant ``numbers``, and of dummies for ``categories``.

    Each categorical regressor gets a dummy for all its categories but the last.
    """
    numbers = [x for x in numbers if np.ptp(x) > 1e-14 * abs(x).max()]
    dummies = [(codes, code) for codes in categories for code in range(codes.max())]
    if n * len(dummies) > _MAX_CELLS:
        raise InputError(
            f"Besides the largest, the categorical regressors have {len(dummies):,} categories, "
            f"which is too many for {n:,} rows. Merge rare categories, or leave a regressor out."
        )
    columns = np.empty((n, len(numbers) + len(dummies)), order="F")
    for at, x in enumerate(numbers):
        columns[:, at] = x
    for at, (codes, code) in enumerate(dummies, len(numbers)):
        columns[:, at] = codes == code
    return columns


class Diagnostics(NamedTuple):
    """Moran's I of the residuals, and the Lagrange multiplier statistics."""

    moran: NormalTest = NormalTest()
    #: The χ² statistic of each test in `DEGREES`.
    scores: tuple[float, ...] = (math.nan,) * len(DEGREES)
    #: The estimated skewness of Moran's I under permutation of the residuals.
    skewness: float = 0.0

    @property
    def pvalues(self) -> Floats:
        return chdtrc(list(DEGREES.values()), self.scores)


def diagnostics(
    weights: SampleWeights, y: Floats, basis: Basis, alternative: Alternative
) -> Diagnostics:
    """Regress y on the basis, and test the residuals. All results are NaN if the fit is exact."""
    if weights.n < basis.rank + 2:
        raise TooFewRowsError(
            f"The model has {basis.rank:,} or more coefficients, counting the intercept and each "
            f"category, for {weights.n:,} rows with all values and a neighbour. It needs two more "
            "rows than coefficients. Use fewer regressors or categories."
        )
    v = _sample.unit_vector(y)
    e = basis.residuals(v)
    if e @ e <= _EXACT_FIT_TOLERANCE:
        return Diagnostics()
    level = y.mean() / np.ptp(y) * np.ptp(v)
    lag_e, lag_fitted, row_sums = weights.lag(np.column_stack([e, v - e, np.ones(len(e))])).T
    ratio = float(e @ lag_e / (e @ e))

    # Regress the lagged fitted values on the basis. The mean of y adds a term only if the row sums
    # of W differ.
    left, uneven = basis.residuals(lag_fitted), basis.residuals(row_sums)
    if uneven @ uneven > _EXACT_FIT_TOLERANCE * (row_sums @ row_sums):
        left += level * uneven
    if left @ left <= _EXACT_FIT_TOLERANCE * weights.s1 / weights.n:
        left[:] = 0
    variance = float(e @ e) / weights.n
    a, d = weights.n * ratio, float(left @ left) / variance
    scores = _scores(a, a + float(e @ left) / variance, d, weights.s1)
    [sums] = Sums.of(e[None], np.array([e @ lag_e]), weights.degrees, weights.s1, weights.s3)
    skewness = Moran(SampledColumn(sums, 0, 0, 0)).estimated_skewness()
    return Diagnostics(_moran(weights, basis, ratio, alternative), scores, skewness)


def _scores(a: float, b: float, d: float, s1: float) -> tuple[float, ...]:
    """Return the χ² of each test in `DEGREES` (Anselin, Bera, Florax and Yoon 1996).

    Here a = eᵀWe / σ², b = eᵀWy / σ², and d is the residual sum of squares of the lagged fit over
    σ². If d is 0, the error and the lag model cannot be told apart.
    """
    error, lag = a * a / s1, b * b / (d + s1)
    if not d:
        return error, lag, math.nan, math.nan, math.nan
    robust_error = (a - s1 * b / (d + s1)) ** 2 * (d + s1) / (s1 * d)
    robust_lag = (b - a) ** 2 / d
    return error, lag, robust_error, robust_lag, error + robust_lag


def _moran(
    weights: SampleWeights, basis: Basis, ratio: float, alternative: Alternative
) -> NormalTest:
    """Test ``ratio`` = eᵀWe / eᵀe by Cliff and Ord's (1972) moments for normal errors."""
    trace, z_squares, a_squares = _traces(weights, basis)
    free = weights.n - basis.rank
    divisor = free * (free + 2)
    square = (weights.s1 - 4 * z_squares + 2 * a_squares + trace**2) / divisor
    variance = _moments.snap_to_zero(square - (trace / free) ** 2, weights.s1 / divisor)
    scale = weights.n / weights.s0
    return normal_test(scale * ratio, -scale * trace / free, scale**2 * variance, alternative)


def _traces(weights: SampleWeights, basis: Basis) -> tuple[float, float, float]:
    """Return tr A, ‖Z‖² and ‖A‖² for Z = (W + Wᵀ) Q / 2 and A = QᵀZ, in batches of Q's columns."""
    trace = z_squares = a_squares = 0.0
    categories = basis.sparse.shape[1]
    stays_sparse = isinstance(weights, SparseWeights) and categories > weights.batch_size
    for some in _tasks.slices(categories, categories if stays_sparse else weights.batch_size):
        z = weights.lag_both_ways(basis.sparse if stays_sparse else basis.sparse[:, some].toarray())
        a = basis.sparse.T @ z
        trace += a[some].trace()
        z_squares += _squares(z)
        a_squares += _squares(a)
    for some in _tasks.slices(basis.dense.shape[1], weights.batch_size):
        z = weights.lag_both_ways(basis.dense[:, some])
        a = basis.dense.T @ z
        trace += a[some].trace()
        z_squares += _squares(z)
        a_squares += _squares(a) + 2 * _squares(basis.sparse.T @ z)
    return float(trace) / 2, z_squares / 4, a_squares / 4


def _squares(matrix: Floats | csr_array) -> float:
    return float((matrix * matrix).sum())
