"""The exact skewness of Γ = Σ w_ij b_ij, over all permutations of the rows.

Both w and b are symmetric, without a diagonal. The U-centring of Székely and Rizzo (2014) splits
each into a constant, row effects α and a remainder A whose rows sum to 0::

    w_ij = constant + α_i + α_j + A_ij

Then Γ − E[Γ] = L + Q, where L comes from the row effects of w and b, and Q from their remainders.
Below, a prime marks the sums of b, m = 2 (n − 2), and nk = n (n − 1) ... (n − k + 1)::

    E[L³]  = m³ n Σα³ Σα'³ / ((n − 1)(n − 2))
    E[L²Q] = 2 m² P P' / (n (n − 3))                         P = Σ α_i A_ij α_j
    E[LQ²] = m R R' (4/n2 + 20/n3 + 52/n4 + 64/n5)           R = Σ α_i A_ij²
    E[Q³]  = C C' (4/n2 + 24/n3 + 56/n4) + 8 T T' / n3       C = Σ A_ij³,  T = tr A³
             + 24 (C − T)(C' − T') / n4 + (48/n5 + 64/n6)(2C − T)(2C' − T')

A term with 1/nk is left out if n < k. Unlike a formula in raw sums (Mielke 1979), this one has no
large terms that cancel. The tests compare it with full enumeration.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geospatw._support import _tasks
from geospatw._support._arrays import sum_of_others
from geospatw._support._typing import Floats
from geospatw.errors import WeightsError
from geospatw.weights import _sparse

#: Maximum number of two-link paths for counting triangles: in total, and per batch.
_MAX_PATHS, _BLOCK_PATHS = 2e9, 5e6


class ThirdOrderSums(NamedTuple):
    """The sums of a symmetric matrix that the second and third moments of Γ depend on."""

    n: int
    #: Σ α².
    effect_squares: float
    #: Σ α³.
    effect_cubes: float
    #: Σ A².
    squares: float
    #: ``p``, ``r``, ``c`` and ``t`` are the P, R, C and T of the module's docstring.
    p: float
    r: float
    c: float
    t: float

    @classmethod
    def of_pairs(cls, upper: csr_array) -> "ThirdOrderSums":
        """Return the sums of the symmetric matrix whose strict upper triangle is ``upper``."""
        triangles, matrix = _triangles(upper), upper + upper.T
        row_squares = _sparse.row_sums(_sparse.with_values(matrix, matrix.data**2))
        return cls._of(matrix.dot, row_squares, (matrix.data**3).sum(), 6 * triangles, 0.0)

    @classmethod
    def of_products(cls, u: Floats, linear: Floats) -> "ThirdOrderSums":
        """Return the sums of b_ij = u_i u_j + linear_i + linear_j, without forming the matrix."""
        squares = u * u
        cubes = squares * u
        earlier_pairs = np.cumsum(squares[1:] * np.cumsum(squares[:-1]))
        return cls._of(
            lambda x: u * sum_of_others(u * x),
            squares * sum_of_others(squares),
            (cubes * sum_of_others(cubes)).sum(),
            6 * (squares[2:] * earlier_pairs[:-1]).sum(),
            linear - linear.mean(),
        )

    @classmethod
    def _of(
        cls,
        matvec: Callable[[Floats], Floats],
        row_squares: Floats,
        cubes: float,
        trace: float,
        added_effects: Floats | float,
    ) -> "ThirdOrderSums":
        """Return the sums of a matrix M, from its ``matvec``, row sums of squares, Σ M³ and tr M³.

        With h = α + constant / 2 and N = M + 2 diag(h), the remainder is A_ij = N_ij − h_i − h_j,
        on the diagonal too. Each sum of A follows by expanding that expression.
        """
        n = len(row_squares)
        row_sums = matvec(np.ones(n))
        h = (row_sums - row_sums.sum() / (2 * (n - 1))) / (n - 2)
        effects = h - h.mean() + added_effects

        def n_matvec(x: Floats) -> Floats:
            return matvec(x) + 2 * h * x

        h2, h3, n_h = (h * h).sum(), (h * h * h).sum(), n_matvec(h)
        sums = row_sums + 2 * h  # the row sums of N
        a_squares = row_squares - 2 * n_h + (4 - n) * h * h + h2
        h_squares = (h * row_squares).sum()
        c = cubes - 6 * h_squares + 6 * (h * n_h).sum() + (4 * n - 16) * h3
        t = trace + 6 * h_squares + 8 * h3 - 3 * (sums * n_matvec(sums)).sum() / n
        t += 3 * sums.mean() * (sums * sums).sum() / n - sums.mean() ** 3
        return cls(
            n,
            effect_squares=(effects**2).sum(),
            effect_cubes=(effects**2 * effects).sum(),
            squares=a_squares.sum(),
            p=(effects * n_matvec(effects)).sum(),
            r=(effects * a_squares).sum(),
            c=c,
            t=t,
        )


def skewness(w: ThirdOrderSums, b: ThirdOrderSums) -> float:
    """Return the skewness of Γ, from the sums of the weights and those of the pairs' values."""
    n, m = w.n, 2 * (w.n - 2)
    per = {k: 1 / math.perm(n, k) if n >= k else 0.0 for k in range(2, 7)}
    variance = m**2 * w.effect_squares * b.effect_squares / (n - 1)
    variance += 2 * w.squares * b.squares / (n * (n - 3))

    lll = m**3 * n * w.effect_cubes * b.effect_cubes / ((n - 1) * (n - 2))
    llq = 2 * m**2 * w.p * b.p / (n * (n - 3))
    lqq = m * w.r * b.r * (4 * per[2] + 20 * per[3] + 52 * per[4] + 64 * per[5])
    qqq = w.c * b.c * (4 * per[2] + 24 * per[3] + 56 * per[4]) + 8 * w.t * b.t * per[3]
    qqq += 24 * (w.c - w.t) * (b.c - b.t) * per[4]
    qqq += (48 * per[5] + 64 * per[6]) * (2 * w.c - w.t) * (2 * b.c - b.t)
    return float((lll + 3 * llq + 3 * lqq + qqq) / variance**1.5)


def _triangles(upper: csr_array) -> float:
    """Return Σ m_ij m_jk m_ik over i < j < k, for the strictly upper triangular m in ``upper``."""
    n = upper.shape[0]
    paths = float(np.diff(upper.indptr)[upper.indices].sum(dtype=np.int64))
    if paths > _MAX_PATHS:
        raise WeightsError(
            "skew=True sums over all triangles of neighbours, and these weights have too many. "
            "Pass permutations=9_999 in its place, or use weights with fewer neighbours."
        )

    def in_block(rows: slice) -> float:
        return float((upper[rows] @ upper).multiply(upper[rows]).sum())

    blocks = _tasks.slices(n, n * _BLOCK_PATHS / max(paths, 1))
    return sum(_tasks.run(in_block, blocks, "Triangles"))
