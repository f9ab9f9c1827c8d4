"""Lee's L, which measures whether two columns have the same spatial pattern."""

from functools import cached_property

import numpy as np

from geospatw._support._typing import Floats
from geospatw.stats._options import Options
from geospatw.stats.global_tests import _moments, _skew_check
from geospatw.stats.global_tests._cross_products import BivariateMoran
from geospatw.stats.global_tests._moments import CenteredSums
from geospatw.stats.global_tests._sample_weights import SampleWeights
from geospatw.stats.global_tests._skew_check import Shape
from geospatw.stats.global_tests._sparse_weights import SparseWeights
from geospatw.stats.global_tests._statistic import NormalTest, normal_test


class Lee(BivariateMoran):
    """Lee's (2001) L = n Σ (W s)_i (W t)_i / F, where s and t are x and y centred to norm 1.

    F is the sum of the squared row sums of W. With V = WᵀW and its diagonal d, L is n / F times Σ
    (V_ij − (d_i + d_j) / 2) s_i t_j over i ≠ j, and so has the moments of that sum.
    """

    needs_links = True

    def test(self, options: Options) -> NormalTest:
        """Use the moments under joint permutation of the pairs (x, y)."""
        weights, s, t, n = self.column.weights, self._s, self._t, self.column.sums.n
        if not (s.any() and t.any()):
            return NormalTest()
        scale = n / np.square(self._row_sums).sum()
        sums = n, self._weight_moments.sums, self._pair_sums(options.assumption == "normality")
        statistic = float(self._statistics(weights, s[None], t[None])[0])
        mean, variance = scale * _moments.mean(*sums), scale**2 * _moments.variance(*sums)
        return normal_test(statistic, float(mean), float(variance), options.alternative)

    def _statistics(self, weights: SampleWeights, s: Floats, t: Floats) -> Floats:
        products = np.einsum("ij,ij->j", weights.lag(s.T), weights.lag(t.T))
        return products * weights.n / np.square(self._row_sums).sum()

    @cached_property
    def _row_sums(self) -> Floats:
        return self.column.weights.lag(np.ones(self.column.weights.n))

    @cached_property
    def _weight_moments(self) -> Shape:
        """The `Shape` of V_ij − (d_i + d_j) / 2, whose d terms change only its row effects."""
        weights, n = self.column.weights, self.column.weights.n
        assert isinstance(weights, SparseWeights)
        d, squares, cubes = weights.shared_neighbors
        rho = self._row_sums @ weights.matrix  # the row sums of V
        size, rows = 2 * (d * d).sum(), 2 * rho - n * d
        within = CenteredSums.of(
            n, (rho - d).sum(), 2 * squares, 4 * np.square(rho - d).sum(), size
        )
        rows -= rows.mean()
        between = _moments.snap_to_zero((rows * rows).sum(), n * n * size)
        sums = CenteredSums(rho.sum() - n * d.sum(), within.s1, between)
        return Shape(
            sums, _skew_check.shape(squares, cubes), _skew_check.shape(between, (rows**3).sum())
        )
