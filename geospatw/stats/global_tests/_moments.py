"""The one rule for the moments of Γ = Σ w_ij b_ij, over all permutations of the rows.

The weights w and the pairs' values b each split into a mean, an effect of each row, and a rest.
Only like parts covary, so the variance is a sum of two products and nothing cancels in it. It
equals the textbook's formula in S0, S1 and S2. Every number here may be an array.
"""

from typing import Any, NamedTuple

#: A sum of squares below this share of the terms that it came from is rounding.
_ROUNDING = 1e-12


class Parts(NamedTuple):
    """What the moments need to know of a symmetric matrix without a diagonal."""

    total: Any
    #: The squared deviations of the row sums from their mean, added up.
    rows: Any
    #: The sum of the squared entries, once the mean and the rows' effects are taken out.
    rest: Any

    @classmethod
    def of(cls, n: int, s0: Any, s1: Any, s2: Any, size: float = 0.0) -> "Parts":
        """From S0, S1 and S2. If S1 is itself a difference, ``size`` is that of its terms."""
        rows = beyond_rounding(s2 / 4 - s0 * s0 / n, s2 / 4)
        rest = s1 / 2 - s0 * s0 / (n * (n - 1)) - 2 * rows / (n - 2)
        return cls(s0, rows, beyond_rounding(rest, s1 / 2 + size))


def beyond_rounding(difference: Any, size: Any) -> Any:
    """A difference that cannot be negative, or 0 if it is lost in the rounding of its terms."""
    return abs(difference) * (difference > _ROUNDING * size)


def mean(n: int, weights: Parts, values: Parts) -> Any:
    return weights.total * values.total / (n * (n - 1))


def variance(n: int, weights: Parts, values: Parts) -> Any:
    of_rows = 4 * weights.rows * values.rows / ((n - 1) * (n - 2) ** 2)
    # Among three rows, the rows' effects leave no rest.
    of_rest = 2 * weights.rest * values.rest / (n * (n - 3)) if n > 3 else 0.0
    return of_rows + of_rest


def of_products(n: int, correlation: float, fourth: float) -> Parts:
    """The parts of b_ij = (s_i t_j + s_j t_i) / 2, for centred s and t with Σ s² = Σ t² = 1.

    ``fourth`` is Σ s² t².
    """
    return Parts.of(n, -correlation, 1 + correlation**2 - 2 * fourth, 4 * fourth, size=1.0)


def normal_fourth(n: int, correlation: float) -> float:
    """The mean of Σ s² t² for normal values. With it, the same rule holds under normality."""
    return (1 + 2 * correlation**2) * (n - 1) / (n * (n + 1))
