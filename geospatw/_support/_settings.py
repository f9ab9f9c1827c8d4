"""The settings in force, which `geospatw.set_options` changes, and the limit on links."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from geospatw.errors import TooManyLinksError


@dataclass(frozen=True)
class Settings:
    threads: int
    max_links: int = 200_000_000
    progress: bool = True
    default_weights: bool = True


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


#: The settings of the whole process.
_of_process = Settings(threads=_usable_cores())
#: The settings that override `_of_process` on one thread, for the length of a Dask task.
of_thread: ContextVar[Settings | None] = ContextVar("settings", default=None)


def current() -> Settings:
    return of_thread.get() or _of_process


@contextmanager
def scoped(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    """Set the context ``variable`` to ``value`` inside a ``with`` block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def change(settings: Settings) -> None:
    global _of_process
    _of_process = settings


def check_links(count: float, hint: str) -> None:
    """Raise an error, with the advice ``hint``, if ``count`` links exceed ``max_links``."""
    limit = current().max_links
    if count > limit:
        raise TooManyLinksError(
            f"These weights would hold about {count:,.0f} links, more than max_links={limit:,}. "
            f"{hint} If you do want them ({count * 12 / 1e9:,.2g} GB, and more while they are "
            "built), raise the limit with geospatw.set_options(max_links=...)."
        )
