"""Seconds and peak memory of one call, and tables of them."""

import ctypes
import gc
import re
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    result: object


def _memory(field):
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def _reset_peak():
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    return _memory("VmRSS")


def timed(call, prepare=lambda: None, *, budget=3.0, most=7):
    """The best of as many runs as fit the budget, each on a newly prepared input.

    Memory is the first run's peak beyond what the process held before, and needs Linux.
    """
    runs, megabytes = [], float("nan")
    while not runs or (sum(runs) < budget and len(runs) < most):
        argument, result = prepare(), None
        gc.collect()
        before = _reset_peak() if sys.platform == "linux" and not runs else None
        start = time.perf_counter()
        result = call(argument)
        runs.append(time.perf_counter() - start)
        if before is not None:
            megabytes = _memory("VmHWM") - before
    return Timing(min(runs), megabytes, result)


def print_table(title, header, rows):
    """A Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def seconds(timing):
    return f"{timing.seconds:.3g} s" if timing.seconds >= 1 else f"{timing.seconds * 1e3:.3g} ms"
