"""Docstring templating, so that each shared parameter is described once in the source."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_SECTION = re.compile(r"^Parameters\n-+\n((?:.+\n?)+)", re.MULTILINE)
#: Matches one parameter entry: a line of names, perhaps with a type, and its indented description.
_ENTRY = re.compile(r"^(\w+(?:, \w+)*)( : .*)?\n?((?:    .*\n?)*)", re.MULTILINE)


def parameters_from(*sources: Callable[..., Any]) -> Callable[[Function], Function]:
    """Return a decorator that copies parameter descriptions from the ``sources``' docstrings.

    Under "Parameters", a line of bare names such as ``seed, islands`` is replaced by the full entry
    of each name.
    """
    known: dict[str, str] = {}
    for source in reversed(sources):
        for names, kind, text in _ENTRY.findall(_parameters(source)):
            known |= {name: f"{name}{kind}\n{text.rstrip()}\n" for name in names.split(", ")}

    def completed(entry: re.Match[str]) -> str:
        return entry[0] if entry[3] else "".join(known[name] for name in entry[1].split(", "))

    def decorate(function: Function) -> Function:
        if section := _parameters(function):
            whole = inspect.cleandoc(function.__doc__ or "")
            function.__doc__ = whole.replace(section, _ENTRY.sub(completed, section), 1)
        return function

    return decorate


def _parameters(function: Callable[..., Any]) -> str:
    """Return the body of the "Parameters" section of ``function``, or "" if there is none."""
    section = _SECTION.search(inspect.cleandoc(function.__doc__ or ""))
    return section[1] if section else ""
