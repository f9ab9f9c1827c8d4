"""The mean and variance of Γ = Σ w_ij b_ij, over all permutations of the rows.

Here w holds the weights, and b a value for each pair of rows, such as the product of their values.
S0, S1 and S2 are the usual sums of w, and T0, T1 and T2 are the same sums of b. With n2 = n (n −
1), n3 = n2 (n − 2) and n4 = n3 (n − 3), the moments are (Mantel 1967; Cliff and Ord 1981)::

    E[Γ]  = S0 T0 / n2
    E[Γ²] = S1 T1 / (2 n2) + (S2 − 2 S1)(T2 − 2 T1) / (4 n3) + (S0² + S1 − S2)(T0² + T1 − T2) / n4

E[Γ²] − E[Γ]² suffers from cancellation on a large map. So the sums are centred first, which gives
the variance as two non-negative terms. All arguments may be arrays.
"""

from typing import Any, NamedTuple

#: Relative tolerance below which a difference of sums of squares counts as 0.
_RELATIVE_TOLERANCE = 1e-12


class CenteredSums(NamedTuple):
    """S0, S1 and S2 of a matrix without a diagonal, with S1 and S2 centred."""

    s0: Any
    #: S1 − 2 S0² / (n (n − 1)) − s2 / (n − 2), which measures how the entries vary within rows.
    s1: Any
    #: S2 − 4 S0² / n, which measures how the row sums vary.
    s2: Any

    @classmethod
    def of(cls, n: int, s0: Any, s1: Any, s2: Any, size: float = 0.0) -> "CenteredSums":
        """Centre ``s1`` and ``s2``.

        If ``s1`` was computed as a difference, pass the magnitude of its terms as ``size``. That
        widens the tolerance for cancellation.
        """
        between = snap_to_zero(s2 - 4 * s0 * s0 / n, s2)
        within = s1 - 2 * s0 * s0 / (n * (n - 1)) - between / (n - 2)
        return cls(s0, snap_to_zero(within, s1 + size), between)


def snap_to_zero(difference: Any, size: Any) -> Any:
    """Return ``difference``, or 0 if it is negative or mere rounding error relative to ``size``."""
    return abs(difference) * (difference > _RELATIVE_TOLERANCE * size)


def mean(n: int, s: CenteredSums, t: CenteredSums) -> Any:
    """Return E[Γ] for n rows, from the sums ``s`` of the weights and ``t`` of the pairs' values."""
    return s.s0 * t.s0 / (n * (n - 1))


def variance(n: int, s: CenteredSums, t: CenteredSums) -> Any:
    """Return Var[Γ] for n rows, from the same sums as `mean`."""
    between, within = variance_terms(n, s, t)
    return between + within


def variance_terms(n: int, s: CenteredSums, t: CenteredSums) -> tuple[Any, Any]:
    """Return the between-row and the within-row term of Var[Γ]."""
    between = s.s2 * t.s2 / (4 * (n - 1) * (n - 2) ** 2)
    # With three rows, the row sums determine all entries, so the within-row term is 0.
    within = s.s1 * t.s1 / (2 * n * (n - 3)) if n > 3 else 0.0
    return between, within


def of_products(n: int, r: float, fourth: float, *, is_normal: bool) -> CenteredSums:
    """Return the sums of b_ij = (s_i t_j + s_j t_i) / 2, for centred s and t of norm 1.

    ``r`` is the correlation of s and t, and ``fourth`` is Σ s² t². With ``is_normal``, the
    expectation of ``fourth`` for normal values replaces it. That gives the moments under normality
    instead of those under randomisation.
    """
    if is_normal:
        fourth = (1 + 2 * r**2) * (n - 1) / (n * (n + 1))
    return CenteredSums.of(n, -r, 1 + r**2 - 2 * fourth, 4 * fourth, size=2.0)
