"""Checks of scalar arguments. Each returns a plain Python value, or raises an `InputError`."""

import math
from numbers import Number, Real
from typing import Any, TypeVar, get_args

import numpy as np

from geospatw._support._messages import show
from geospatw.errors import InputError

T = TypeVar("T")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def whole(name: str, value: Any, low: int = 1, high: int | None = None) -> int:
    in_range = _is_number(value) and low <= value < (math.inf if high is None else high + 1)
    if not (in_range and value == int(value)):
        valid = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise InputError(f"{name} must be a whole number {valid}, not {show(value)}.")
    return int(value)


def optional_whole(name: str, value: Any) -> int | None:
    return None if value is None else whole(name, value)


def positive(name: str, value: Any, *, zero: bool = False, high: float = math.inf) -> float:
    """Return ``value`` as a float, checking 0 < value ≤ ``high``. ``zero`` also allows 0."""
    finite = _is_number(value) and math.isfinite(value)
    if not (finite and (value >= 0 if zero else value > 0) and value <= high):
        valid = "of at least 0" if zero else "above 0"
        valid += f" and at most {high:g}" if high < math.inf else ""
        raise InputError(f"{name} must be a finite number {valid}, not {show(value)}.")
    return float(value)


def optional_positive(name: str, value: Any, *, zero: bool = False) -> float | None:
    return None if value is None else positive(name, value, zero=zero)


def limit(name: str, value: Any) -> float | None:
    """Return a checked maximum distance: None, a number of at least 0, or infinity."""
    is_endless = _is_number(value) and value == math.inf
    return math.inf if is_endless else optional_positive(name, value, zero=True)


def second_argument(value: Any, for_columns: str = "") -> None:
    """Raise an error if ``value``, passed in the position of ``lag``, is a column or weights.

    ``for_columns`` is the advice to add if it is a column.
    """
    if isinstance(value, str | list | tuple) or getattr(value, "ndim", None) == 1:
        raise InputError(
            f"The second argument is lag, a whole number, and no column. {for_columns}".strip()
        )
    if not (value is None or isinstance(value, Number | np.generic)):
        raise InputError(
            "The second argument is lag, a whole number. Pass weights by name, as in "
            'moran("z", weights=w), or call .sw on the frame that a builder returned.'
        )


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {show(value)}.")
    return bool(value)


def flag_or(word: str, name: str, value: object) -> bool | str:
    """Return the checked value of an argument that takes True, False or the string ``word``."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str) and value == word:
        return word
    raise InputError(f"{name} must be True or False, or {word!r}, not {show(value)}.")


def optional_flag(name: str, value: object) -> bool | None:
    return None if value is None else flag(name, value)


def choice(name: str, value: T, choices: Any) -> T:
    """Return ``value`` if it is among the ``choices``, a ``Literal`` type or a collection."""
    valid = get_args(choices) or tuple(choices)
    if not (isinstance(value, str) and value in valid):
        raise InputError(f"{name} must be one of {', '.join(map(repr, valid))}, not {show(value)}.")
    return valid[valid.index(value)]


def optional_choice(name: str, value: T, choices: Any) -> T:
    return value if value is None else choice(name, value, choices)
