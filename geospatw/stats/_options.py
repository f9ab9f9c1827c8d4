"""The options that tests share, checked once and passed on as one object."""

import inspect
from collections.abc import Mapping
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

_DEFAULT_DRAWS, _DEFAULT_SEED = 999, 0
#: A global test keeps its draws, at 8 bytes each.
_MAX_DRAWS = 100_000_000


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
    #: Whether a local test picks its method: the coarse grid if possible, else the `draws`.
    is_default: bool
    #: Whether a global p-value allows for skewness.
    skew: bool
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
        skew: bool = False,
        can_be_exact: bool = False,
    ) -> "Options":
        """Check the options that a test has, and give the others their defaults."""
        if _checks.flag("skew", skew) and assumption == "normality":
            raise InputError(
                'skew=True describes shuffles of the values, which assumption="normality" does '
                "not. Leave out one of the two."
            )
        is_exact = isinstance(permutations, str) and permutations == "all"
        if is_exact and not can_be_exact:
            raise InputError(
                'permutations="all" works only for local_moran() and getis_ord(). Here, pass a '
                "number of draws, such as 9_999."
            )
        name = 'permutations (or "all")' if can_be_exact else "permutations"
        count = 0 if is_exact else _checks.whole(name, permutations, 0, _MAX_DRAWS)
        return cls(
            rowstd=_checks.optional_flag("rowstd", rowstd),
            islands=_checks.optional_choice("islands", islands, Islands),
            assumption=_checks.choice("assumption", assumption, Assumption),
            alternative=_checks.choice("alternative", alternative, Alternative),
            nan_policy=_checks.choice("nan_policy", nan_policy, NanPolicy),
            draws=Draws(count, resolve_seed(seed)) if count else None,
            is_exact=is_exact,
            is_default=False,
            skew=bool(skew),
            alpha=_checks.positive("alpha", alpha, high=1),
            correction=_checks.optional_choice("correction", correction, Correction),
            details=_checks.flag("details", details),
        )

    @classmethod
    def of_call(cls, given: Mapping[str, Any], **overrides: Any) -> "Options":
        """Return `checked` for the options among the ``locals()`` of a test's method."""
        names = inspect.signature(cls.checked).parameters
        return cls.checked(**{name: given[name] for name in names if name in given} | overrides)

    @classmethod
    def of_local_test(cls, given: Mapping[str, Any], *, can_be_exact: bool = False) -> "Options":
        """Return `of_call` for a local test, where ``permutations=None`` asks for the default."""
        permutations, seed = given["permutations"], given["seed"]
        is_default = permutations is None and seed is None
        options = cls.of_call(
            given,
            permutations=_DEFAULT_DRAWS if permutations is None else permutations,
            seed=_DEFAULT_SEED if is_default else seed,
            can_be_exact=can_be_exact,
        )
        return replace(options, is_default=is_default)

    def with_defaults(self, rowstd: bool, islands: Islands = "drop") -> "Options":
        """Return the options with these values in place of a ``rowstd`` or ``islands`` of None."""
        rowstd = rowstd if self.rowstd is None else self.rowstd
        return replace(self, rowstd=rowstd, islands=self.islands or islands)
