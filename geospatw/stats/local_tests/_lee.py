"""Local Lee: the product of two columns' lags, and its exact moments under conditional draws."""

from math import comb

import numpy as np

from geospatw._support._arrays import divide
from geospatw._support._typing import Alternative, Floats, Ints
from geospatw.stats import _pvalues
from geospatw.stats._options import Options
from geospatw.stats.exact._distribution import Tails
from geospatw.stats.global_tests import _moments
from geospatw.stats.global_tests._moments import CenteredSums
from geospatw.stats.local_tests._formulas import LocalMoran, is_large, quadrants, simulated_tails
from geospatw.stats.local_tests._statistic import LocalData, LocalStatistic, Scores
from geospatw.weights import _sparse

#: Quadrature nodes for the p-value of a product of normal variables.
_ANGLES = (np.arange(128) + 0.5) * np.pi / 128


class LocalLee(LocalStatistic):
    """Lee's (2001) L_i = n (Σ w_ij s_j) (Σ w_ij t_j) / (n − 1), for standardised s and t."""

    title = "Local Lee"
    clusters = LocalMoran.clusters
    has_quadrant = lags_every_column = True

    def scores(self, data: LocalData) -> Scores:
        a, b = (data.matrix @ column for column in data.standardized)
        mean, variance = _moments_of_product(data) if data.n > 3 else (0.0, 0.0)
        z = divide(a * b - mean, np.sqrt(variance))
        return Scores(a * b * data.n / (data.n - 1), z, quadrants(a, b), np.ones(data.n))

    def tails(self, data: LocalData, options: Options) -> Tails | None:
        return simulated_tails(data, np.stack(data.standardized), options, squared=False)

    def analytic_pvalues(self, data: LocalData, scores: Scores, alternative: Alternative) -> Floats:
        """Return the p-value of a product of two normal variables with the columns' correlation r.

        In polar form, the product is an exponential variable times r + cos θ, for a uniform θ. It
        has mean r and variance 1 + r², and far heavier tails than a normal distribution.
        """
        r = np.prod(data.standardized, axis=0).sum() / (data.n - 1)
        x = r + scores.z * np.sqrt(1 + r * r)
        beyond = sum(np.exp(-np.abs(x / c)) * ((x > 0) == (c > 0)) for c in r + np.cos(_ANGLES))
        sides = np.array([beyond, len(_ANGLES) - beyond]) / len(_ANGLES)
        above, below = np.where(x > 0, sides, sides[::-1])
        return _pvalues.combine(above, below, alternative)

    def labels(self, scores: Scores, tails: Tails | None, alternative: Alternative) -> Ints:
        # Label a row only if its tail agrees with the sign of L_i. If x and y are correlated, L_i
        # can be unusually small and still positive.
        agrees = is_large(scores, tails) == (scores.cluster < 2)  # High-High and Low-Low
        return np.where(agrees, scores.cluster, len(self.clusters))


def _moments_of_product(data: LocalData) -> tuple[Floats, Floats]:
    """Return the mean and variance of each row's (W s)(W t), over all draws from the m other rows.

    Centre the weights and the values of those m rows. Let a and b be the centred lags of s and t, R
    the row's sum of weights, and μ and ν the means of s and t. The product is then a b + R (μ b + ν
    a) + R² μ ν. The term a b has the form of a global L with a single row, so `_moments` gives its
    moments.
    """
    (s, t), matrix, m = data.standardized, data.matrix, data.n - 1
    total, counts, mu, nu = _sparse.row_sums(matrix), np.diff(matrix.indptr), -s / m, -t / m
    centred = matrix.data - np.repeat(total / m, counts)
    w2, w3, w4 = (
        _sparse.row_sums(_sparse.with_values(matrix, centred**k)) + (m - counts) * (-total / m) ** k
        for k in (2, 3, 4)
    )
    others = {(p, q): (s**p * t**q).sum() - s**p * t**q for p in range(3) for q in range(3)}

    def central(i: int, j: int) -> Floats:
        """Return Σ (s − μ)^i (t − ν)^j over the other rows."""
        terms = (
            comb(i, p) * comb(j, q) * (-mu) ** (i - p) * (-nu) ** (j - q) * others[p, q]
            for p, q in np.ndindex(i + 1, j + 1)
        )
        return np.asarray(sum(terms))

    ss, tt, st, fourth = central(2, 0), central(0, 2), central(1, 1), central(2, 2)
    of_weights = CenteredSums.of(m, -m * w2, 3 * w2**2 + m * w4, m * (m * w4 + 3 * w2**2))
    of_pairs = CenteredSums.of(m, -st, ss * tt + st**2 - 2 * fourth, 4 * fourth, size=2.0 * m * m)
    linear = total**2 * w2 * (mu**2 * tt + 2 * mu * nu * st + nu**2 * ss) / (m - 1)
    covariance = total * w3 * (mu * central(1, 2) + nu * central(2, 1)) * m / ((m - 1) * (m - 2))
    variance = _moments.variance(m, of_weights, of_pairs) + linear + 2 * covariance
    squares = w2 + total**2 / m
    return w2 * st / (m - 1) + total**2 * mu * nu, _moments.snap_to_zero(variance, squares**2)
