"""The wording and delivery of errors and warnings."""

import contextlib
import difflib
import functools
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from importlib import import_module
from types import FrameType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geospatw._support._typing import Ints, Labels
from geospatw.errors import GeospatwWarning, IslandWarning, MissingExtraError

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
#: Our own code, and the standard modules through which it calls itself.
_OURS = (_PACKAGE, contextlib.__file__, functools.__file__)
_SHOWN = 5


class _Warning(NamedTuple):
    message: str
    category: type[GeospatwWarning]
    #: The group and column that it concerns, and the part of that which its message does not name.
    subject: str
    unnamed: str


#: Inside `each_warning_once`: the distinct deferred warnings, by their key.
_held: ContextVar[dict[str, dict[_Warning, None]] | None] = ContextVar("held", default=None)
_subjects: ContextVar[tuple[tuple[str, bool], ...]] = ContextVar("subjects", default=())
#: While weights are built: the kinds of warning that these rows have had, in this build or before.
_given: ContextVar[set[str] | None] = ContextVar("given", default=None)


def user_frame() -> tuple[FrameType | None, int]:
    """Return the frame of the code that called into the package, and its ``stacklevel``."""
    level = 1
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_code.co_filename.startswith(_OURS):
        frame, level = frame.f_back, level + 1
    return frame, level


def warn(message: str, category: type[GeospatwWarning], *, key: str) -> None:
    """Warn at the user's own line. Warnings with one ``key`` are merged, or given only once."""
    held, subjects = _held.get(), _subjects.get()
    # The caller tracks islands row by row, so each warning of them is new.
    if category is not IslandWarning and not is_new(key):
        return
    if held is None:
        warnings.warn(message, category, stacklevel=user_frame()[1])
        return
    subject = ", ".join(text for text, _ in subjects)
    unnamed = ", ".join(text for text, is_named in subjects if not is_named)
    held.setdefault(key, {})[_Warning(message, category, subject, unnamed)] = None


@contextlib.contextmanager
def only_new_warnings(given: set[str]) -> Iterator[None]:
    """Leave out the kinds of warning that were ``given`` before, and add the others to that set."""
    token = _given.set(given)
    try:
        yield
    finally:
        _given.reset(token)


def is_new(key: str) -> bool:
    """Record a warning's key, and return whether `only_new_warnings` has not seen it before."""
    given = _given.get()
    if given is None:
        return True
    was_given = key in given
    given.add(key)
    return not was_given


@contextlib.contextmanager
def each_warning_once() -> Iterator[None]:
    """Hold warnings back, and then give one of each kind that lists what else it concerns."""
    if _held.get() is not None:
        yield
        return
    held: dict[str, dict[_Warning, None]] = {}
    token = _held.set(held)
    try:
        yield
    finally:
        _held.reset(token)
    for key, alike in held.items():
        warn(_merged(list(alike)), next(iter(alike)).category, key=key)


@contextlib.contextmanager
def concerning(subject: str, *, is_named: bool = False) -> Iterator[None]:
    """Mark the warnings of a block as being about a group or column, which their text may name."""
    token = _subjects.set((*_subjects.get(), (subject, is_named)) if subject else _subjects.get())
    try:
        yield
    finally:
        _subjects.reset(token)


def _merged(alike: list[_Warning]) -> str:
    """Return the first of some like warnings, and name what else it concerns."""
    first = alike[0]
    message = f"In {first.unnamed}: {first.message}" if first.unnamed else first.message
    others = list(dict.fromkeys(each.subject for each in alike))[1:]
    if not others:
        return message
    more = f"; and {len(others) - _SHOWN:,} more" if len(others) > _SHOWN else ""
    return f"{message} The same goes for {'; '.join(others[:_SHOWN])}{more}."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def name_rows(
    labels: Labels, positions: Ints, noun: str = "row", form: Callable[[Any], str] = repr
) -> str:
    """Name the first few rows, as in ``rows 3, 8, 9, 12, 40 and 7 more``. For none, return ""."""
    if not len(positions):
        return ""
    shown = ", ".join(map(form, labels[positions[:_SHOWN]].tolist()))
    more = f" and {len(positions) - _SHOWN:,} more" if len(positions) > _SHOWN else ""
    return f"{noun}{'' if len(positions) == 1 else 's'} {shown}{more}"


def show(value: object) -> str:
    """Return a short ``repr`` that hides NumPy's scalar types."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else text[:57] + "..."


def argument_text(value: Any) -> str:
    """Return an argument as the name of weights shows it. A type stands for any of its values."""
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, type):
        return f"<{value.__name__}>"
    if isinstance(value, list | tuple) and len(value) <= 12:
        return f"[{', '.join(map(argument_text, value))}]"
    return f"<{type(value).__name__}>" if pd.api.types.is_list_like(value) else show(value)


def suggest(wrong: object, names: Iterable[object]) -> str:
    """Offer the names that are close to a misspelt one, or else the first few."""
    folded = {str(name).casefold(): name for name in names}
    close = difflib.get_close_matches(str(wrong).casefold(), folded)
    if close:
        return f"Did you mean {' or '.join(show(folded[name]) for name in close)}?"
    first = ", ".join(show(name) for name in list(folded.values())[:12])
    return f"Choose from {first}{', ...' if len(folded) > 12 else '.'}"


def import_optional(module: str, purpose: str, extra: str | None = None) -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("_", "-")
        remedy = f"pip install {package}"
        if extra:
            remedy += f' (or the extra geospatw[{extra}]: pip install ".[{extra}]" in a clone)'
        raise MissingExtraError(f"{purpose} needs {package}: {remedy}") from error
