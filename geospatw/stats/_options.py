"""The options that tests share, checked once and passed on as one object."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from geospatw._support import _checks
from geospatw._support._typing import (
    Alternative,
    Assumption,
    Correction,
    Islands,
    NanPolicy,
    Seed,
)
from geospatw.errors import InputError
from geospatw.stats._permutation import Draws, resolve_seed


@dataclass(frozen=True)
class Options:
    """The checked options of one call of a test."""

    #: These two are None until `with_defaults` fills them in for the weights.
    rowstd: Any
    islands: Any
    assumption: Assumption
    alternative: Alternative
    nan_policy: NanPolicy
    #: None without sampled permutations.
    draws: Draws | None
    #: Whether p-values are computed over all permutations.
    is_exact: bool
    alpha: float
    correction: Correction | None
    details: bool

    @classmethod
    def checked(
        cls,
        *,
        rowstd: bool | None = None,
        islands: Islands | None = None,
        assumption: Assumption = "randomization",
        alternative: Alternative = "two-sided",
        nan_policy: NanPolicy = "omit",
        permutations: int | Literal["all"] = 0,
        seed: Seed = None,
        alpha: float = 0.05,
        correction: Correction | None = None,
        details: bool = False,
        can_be_exact: bool = False,
    ) -> "Options":
        """Check the options that a test has, and give the others their defaults."""
        is_exact = isinstance(permutations, str) and permutations == "all"
        if is_exact and not can_be_exact:
            raise InputError(
                'permutations="all" works only for local_moran() and getis_ord(). Here, pass a '
                "number of draws, such as 9_999."
            )
        name = 'permutations (or "all")' if can_be_exact else "permutations"
        count = 0 if is_exact else _checks.whole(name, permutations, 0)
        return cls(
            rowstd=_checks.optional_flag("rowstd", rowstd),
            islands=_checks.optional_choice("islands", islands, Islands),
            assumption=_checks.choice("assumption", assumption, Assumption),
            alternative=_checks.choice("alternative", alternative, Alternative),
            nan_policy=_checks.choice("nan_policy", nan_policy, NanPolicy),
            draws=Draws(count, resolve_seed(seed)) if count else None,
            is_exact=is_exact,
            alpha=_checks.positive("alpha", alpha, high=1),
            correction=_checks.optional_choice("correction", correction, Correction),
            details=_checks.flag("details", details),
        )

    def with_defaults(self, rowstd: bool, islands: Islands = "drop") -> "Options":
        """Return the options with these values in place of a ``rowstd`` or ``islands`` of None."""
        rowstd = rowstd if self.rowstd is None else self.rowstd
        return replace(self, rowstd=rowstd, islands=self.islands or islands)
