"""The options that tests share, checked once and passed on as one object."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from geospatw._support import _checks
from geospatw._support._typing import Alternative, Islands, NanPolicy
from geospatw.errors import InputError
from geospatw.stats._permutation import Draws, resolve_seed
from geospatw.stats._pvalues import Correction

Assumption = Literal["randomization", "normality"]

_DEFAULT_DRAWS, _DEFAULT_SEED = 999, 0
#: Maximum number of permutations. A global test stores every draw, at 8 bytes each.
_MAX_DRAWS = 100_000_000


@dataclass(frozen=True)
class Options:
    """The checked options of one call of a test."""

    #: ``rowstd`` and ``islands`` may be None until `with_defaults` fills them in.
    rowstd: Any
    islands: Any
    assumption: Assumption
    alternative: Alternative
    nan_policy: NanPolicy
    #: The number and seed of the random permutations, or None if there are none.
    draws: Draws | None
    #: Whether p-values are computed over all permutations.
    is_exact: bool
    #: Whether a local test got neither ``permutations`` nor ``seed``. It then computes p-values on
    #: a coarse grid where possible, and otherwise uses `draws`.
    is_default: bool
    #: Whether a global p-value allows for skewness.
    skew: bool
    alpha: float
    correction: Correction | None
    details: bool

    @classmethod
    def checked(cls, /, *, can_be_exact: bool = False, **given: Any) -> "Options":
        """Check the options among a test's arguments, and give the missing ones their defaults.

        Other arguments are ignored, so a method can pass its ``locals()``.
        """
        get = given.get
        skew, permutations = _checks.flag("skew", get("skew", False)), get("permutations", 0)
        if skew and get("assumption") == "normality":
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
            rowstd=_checks.optional_flag("rowstd", get("rowstd")),
            islands=_checks.optional_choice("islands", get("islands"), Islands),
            assumption=_checks.choice("assumption", get("assumption", "randomization"), Assumption),
            alternative=_checks.choice("alternative", get("alternative", "two-sided"), Alternative),
            nan_policy=_checks.choice("nan_policy", get("nan_policy", "omit"), NanPolicy),
            draws=Draws(count, resolve_seed(get("seed"))) if count else None,
            is_exact=is_exact,
            is_default=False,
            skew=skew,
            alpha=_checks.positive("alpha", get("alpha", 0.05), high=1),
            correction=_checks.optional_choice("correction", get("correction"), Correction),
            details=_checks.flag("details", get("details", False)),
        )

    @classmethod
    def of_local_test(cls, given: dict[str, Any], *, can_be_exact: bool = False) -> "Options":
        """Check a local test's options like `checked`, but accept ``permutations=None``."""
        is_default = given["permutations"] is None and given["seed"] is None
        if given["permutations"] is None:
            seed = _DEFAULT_SEED if is_default else given["seed"]
            given = given | {"permutations": _DEFAULT_DRAWS, "seed": seed}
        return replace(cls.checked(**given, can_be_exact=can_be_exact), is_default=is_default)

    def with_defaults(self, rowstd: bool, islands: Islands = "drop") -> "Options":
        """Return a copy that uses ``rowstd`` and ``islands`` where those options are None."""
        rowstd = rowstd if self.rowstd is None else self.rowstd
        return replace(self, rowstd=rowstd, islands=self.islands or islands)
