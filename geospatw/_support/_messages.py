"""Formatting of messages, and the deferral and merging of warnings."""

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
from geospatw.errors import (
    GeometryWarning,
    GeospatwWarning,
    IslandWarning,
    MissingExtraError,
    StatisticWarning,
    WeightsWarning,
)

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
#: Files that ``stacklevel`` skips: this package, and the standard modules that wrap its functions.
_INTERNAL_FILES = (_PACKAGE, contextlib.__file__, functools.__file__)
_MAX_SHOWN = 5


class _Warning(NamedTuple):
    message: str
    category: type[GeospatwWarning]
    #: The group and column that it concerns, and those of them that the message omits.
    subject: str
    unnamed: str


#: Inside `each_warning_once`: the distinct deferred warnings, by their key.
_deferred: ContextVar[dict[str, dict[_Warning, None]] | None] = ContextVar("held", default=None)
_subjects: ContextVar[tuple[tuple[str, bool], ...]] = ContextVar("subjects", default=())
#: Inside `only_new_warnings`: the keys of the warnings that have been given.
_seen_keys: ContextVar[set[str] | None] = ContextVar("given", default=None)


def user_frame() -> tuple[FrameType | None, int]:
    """Return the stack frame that called into the package, and its ``stacklevel``."""
    level = 1
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_code.co_filename.startswith(_INTERNAL_FILES):
        frame, level = frame.f_back, level + 1
    return frame, level


def _warn(category: type[GeospatwWarning], key: str, message: str) -> None:
    """Warn at the user's own line. Warnings with one ``key`` are merged, or given only once."""
    held, subjects = _deferred.get(), _subjects.get()
    # The caller tracks islands row by row, so each warning of them is new.
    if category is not IslandWarning and not is_new(key):
        return
    if held is None:
        warnings.warn(message, category, stacklevel=user_frame()[1])
        return
    subject = ", ".join(text for text, _ in subjects)
    unnamed = ", ".join(text for text, is_named in subjects if not is_named)
    held.setdefault(key, {})[_Warning(message, category, subject, unnamed)] = None


# Each takes a key and a message.
warn_geometry = functools.partial(_warn, GeometryWarning)
warn_islands = functools.partial(_warn, IslandWarning)
warn_statistic = functools.partial(_warn, StatisticWarning)
warn_weights = functools.partial(_warn, WeightsWarning)


@contextlib.contextmanager
def only_new_warnings(given: set[str]) -> Iterator[None]:
    """Suppress warnings whose key is in ``given``, and add the keys of the others to it."""
    token = _seen_keys.set(given)
    try:
        yield
    finally:
        _seen_keys.reset(token)


def is_new(key: str) -> bool:
    """Record a warning's key, and return whether `only_new_warnings` has not seen it before."""
    given = _seen_keys.get()
    if given is None:
        return True
    was_given = key in given
    given.add(key)
    return not was_given


@contextlib.contextmanager
def each_warning_once() -> Iterator[None]:
    """Defer warnings until the block ends, and then give one merged warning for each key."""
    if _deferred.get() is not None:
        yield
        return
    held: dict[str, dict[_Warning, None]] = {}
    token = _deferred.set(held)
    try:
        yield
    finally:
        _deferred.reset(token)
    for key, alike in held.items():
        _warn(next(iter(alike)).category, key, _merged(list(alike)))


@contextlib.contextmanager
def concerning(subject: str, *, is_named: bool = False) -> Iterator[None]:
    """Attribute a block's warnings to a group or column. ``is_named`` says their text names it."""
    token = _subjects.set((*_subjects.get(), (subject, is_named)) if subject else _subjects.get())
    try:
        yield
    finally:
        _subjects.reset(token)


def _merged(alike: list[_Warning]) -> str:
    """Return the first of several warnings with one key, followed by the others' subjects."""
    first = alike[0]
    message = f"In {first.unnamed}: {first.message}" if first.unnamed else first.message
    others = list(dict.fromkeys(each.subject for each in alike))[1:]
    if not others:
        return message
    more = f"; and {len(others) - _MAX_SHOWN:,} more" if len(others) > _MAX_SHOWN else ""
    return f"{message} The same goes for {'; '.join(others[:_MAX_SHOWN])}{more}."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def name_rows(
    labels: Labels, positions: Ints, noun: str = "row", form: Callable[[Any], str] = repr
) -> str:
    """Name the first few rows, as in ``rows 3, 8, 9, 12, 40 and 7 more``. For none, return ""."""
    if not len(positions):
        return ""
    shown = ", ".join(map(form, labels[positions[:_MAX_SHOWN]].tolist()))
    more = f" and {len(positions) - _MAX_SHOWN:,} more" if len(positions) > _MAX_SHOWN else ""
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
    """Return a sentence that suggests close matches for a misspelt name, or lists the first few."""
    folded = {str(name).casefold(): name for name in names}
    close = difflib.get_close_matches(str(wrong).casefold(), folded)
    if close:
        return f"Did you mean {' or '.join(show(folded[name]) for name in close)}?"
    first = ", ".join(show(name) for name in list(folded.values())[:12])
    return f"Choose from {first}{', ...' if len(folded) > 12 else '.'}"


def import_optional(module: str, purpose: str, extra: str | None = None) -> ModuleType:
    """Import an optional package, or raise an error that says how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("_", "-")
        remedy = f"pip install {package}"
        if extra:
            remedy += f' (or the extra geospatw[{extra}]: pip install ".[{extra}]" in a clone)'
        raise MissingExtraError(f"{purpose} needs {package}: {remedy}") from error
