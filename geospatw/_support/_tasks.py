"""Running long work as short tasks, with a thread pool, a progress bar and prompt Ctrl-C."""

import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from geospatw._support import _settings

Task = TypeVar("Task")
Result = TypeVar("Result")

#: The seconds of work after which a progress bar appears.
_BAR_DELAY = 2.0
#: Whether an enclosing task shows a progress bar. Notebooks cannot show nested ones.
_under_bar = ContextVar("under_bar", default=False)


def slices(n: int, size: float) -> list[slice]:
    step = max(1, int(size))
    return [slice(start, min(start + step, n)) for start in range(0, n, step)]


def run(
    work: Callable[[Task], Result], tasks: Sequence[Task], label: str, *, threaded: bool = True
) -> Iterator[Result]:
    """Yield ``work(task)`` for each of the ``tasks``, under a progress bar ``label``.

    Results come in the order of the tasks, so sums do not depend on the number of threads.
    """
    threads = min(_settings.current().threads, len(tasks)) if threaded else 1
    with closing(Bar(label, len(tasks))) as bar:
        if threads > 1:
            yield from _on_threads(work, tasks, threads, bar)
            return
        for task in tasks:
            with bar.step():
                result = work(task)
            yield result


def _on_threads(
    work: Callable[[Task], Result], tasks: Sequence[Task], threads: int, bar: "Bar"
) -> Iterator[Result]:
    """Yield each task's result in order, while a pool of threads works a few tasks ahead."""
    # A short queue bounds memory, and leaves little to cancel after Ctrl-C.
    pool = ThreadPoolExecutor(threads, thread_name_prefix="geospatw")
    queue: deque[Future[Result]] = deque()
    try:
        for submitted, task in enumerate(tasks, 1):
            queue.append(pool.submit(work, task))
            while len(queue) > (2 * threads if submitted < len(tasks) else 0):
                with bar.step():
                    result = queue.popleft().result()
                yield result
    finally:
        # Do not wait for running tasks, so that Ctrl-C returns to the prompt at once.
        pool.shutdown(wait=False, cancel_futures=True)


class Bar:
    """A tqdm progress bar that appears only after a delay."""

    def __init__(self, label: str, total: int) -> None:
        self._label, self._total, self._done = label, total, 0
        wanted = _settings.current().progress and not _under_bar.get()
        self._due = time.monotonic() + _BAR_DELAY if wanted else float("inf")
        self._bar: Any = None

    @contextmanager
    def step(self) -> Iterator[None]:
        """Advance the bar by one when the block ends. Nested bars are hidden while it shows."""
        with _settings.scoped(_under_bar, _under_bar.get() or self._bar is not None):
            yield
        self._done += 1
        if self._bar is not None:
            self._bar.update()
        elif self._done < self._total and time.monotonic() >= self._due:
            self._due = float("inf")
            self._open()

    def _open(self) -> None:
        """Show the bar, if tqdm is installed."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # without ipywidgets, a notebook gets a text bar
                from tqdm.auto import tqdm
        except ImportError:
            return
        self._bar = tqdm(
            desc=self._label, total=self._total, initial=self._done, unit="block", leave=False
        )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
