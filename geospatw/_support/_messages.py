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

from geospatw import errors
from geospatw._support._settings import scoped
from geospatw._support._typing import Ints, Labels

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
#: Files that ``stacklevel`` skips: this package, and the standard modules that wrap its functions.
_INTERNAL_FILES = (_PACKAGE, contextlib.__file__, functools.__file__)
#: The maximum number of rows, columns or groups that a message lists.
_MAX_SHOWN = 5


class _Warning(NamedTuple):
    message: str
    category: type[errors.GeospatwWarning]
    #: The group and column that the warning concerns, as comma-separated text.
    subject: str
    #: The part of `subject` that the message does not name, and that `_merged` adds as a prefix.
    unnamed: str


#: Inside `each_warning_once`: the deferred warnings by key. Each inner dict is an ordered set.
_deferred: ContextVar[dict[str, dict[_Warning, None]] | None] = ContextVar("deferred", default=None)
#: The ``(subject, is_named)`` of each enclosing `concerning` block, outermost first.
_subjects: ContextVar[tuple[tuple[str, bool], ...]] = ContextVar("subjects", default=())
#: Inside `only_new_warnings`: the keys of the warnings that have been given.
_seen_keys: ContextVar[set[str] | None] = ContextVar("seen_keys", default=None)


def user_frame() -> tuple[FrameType | None, int]:
    """Return the stack frame that called into the package, and its ``stacklevel``."""
    level = 1
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_code.co_filename.startswith(_INTERNAL_FILES):
        frame, level = frame.f_back, level + 1
    return frame, level


def _warn(category: type[errors.GeospatwWarning], key: str, message: str) -> None:
    """Emit a warning at the user's line, or defer it inside `each_warning_once`.

    Deferred warnings with the same ``key`` are merged. Inside `only_new_warnings`, a repeated
    ``key`` is dropped.
    """
    held, subjects = _deferred.get(), _subjects.get()
    # An IslandWarning is never dropped, since its caller already leaves out the known islands.
    if category is not errors.IslandWarning and not is_new(key):
        return
    if held is None:
        warnings.warn(message, category, stacklevel=user_frame()[1])
        return
    subject = ", ".join(text for text, _ in subjects)
    unnamed = ", ".join(text for text, is_named in subjects if not is_named)
    held.setdefault(key, {})[_Warning(message, category, subject, unnamed)] = None


# Each of these functions takes the ``key`` and the ``message`` of `_warn`.
warn_geometry = functools.partial(_warn, errors.GeometryWarning)
warn_islands = functools.partial(_warn, errors.IslandWarning)
warn_statistic = functools.partial(_warn, errors.StatisticWarning)
warn_weights = functools.partial(_warn, errors.WeightsWarning)


def only_new_warnings(given: set[str]) -> contextlib.AbstractContextManager[None]:
    """Suppress warnings whose key is in ``given``, and add the keys of the others to it."""
    return scoped(_seen_keys, given)


def is_new(key: str) -> bool:
    """Return False if ``key`` was already seen inside `only_new_warnings`, and record it."""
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
    with scoped(_deferred, held):
        yield
    for key, alike in held.items():
        _warn(next(iter(alike)).category, key, _merged(list(alike)))


def concerning(subject: str, *, is_named: bool = False) -> contextlib.AbstractContextManager[None]:
    """Attribute the warnings in a ``with`` block to ``subject``, which is a group or a column.

    ``is_named`` means that the messages already name the subject, so they need no prefix.
    """
    added = [(subject, is_named)] if subject else []
    return scoped(_subjects, (*_subjects.get(), *added))


def unattributed() -> contextlib.AbstractContextManager[None]:
    """Attribute the warnings in a ``with`` block to no group or column, despite `concerning`."""
    return scoped(_subjects, ())


def _merged(alike: list[_Warning]) -> str:
    """Return the first message in ``alike``, followed by the subjects of the other warnings."""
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
    """Return the ``labels`` at ``positions`` as text, such as ``rows 3, 8, 9, 12, 40 and 7 more``.

    ``form`` formats each label. The text is empty if there are no positions.
    """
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
    """Return an argument's ``value`` as text for the name of weights.

    Arrays, long lists and types are shown as a type's name, such as ``<Series>``.
    """
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, type):
        return f"<{value.__name__}>"
    if isinstance(value, list | tuple) and len(value) <= 12:
        return f"[{', '.join(map(argument_text, value))}]"
    return f"<{type(value).__name__}>" if pd.api.types.is_list_like(value) else show(value)


def suggest(wrong: object, names: Iterable[object]) -> str:
    """Return a sentence with the ``names`` closest to ``wrong``, or else with the first few."""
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
        package = module.partition(".")[0].replace("_", "-").replace("sklearn", "scikit-learn")
        remedy = f"pip install {package}"
        if extra:
            remedy += f' (or the extra geospatw[{extra}]: pip install ".[{extra}]" in a clone)'
        raise errors.MissingExtraError(f"{purpose} needs {package}: {remedy}") from error
