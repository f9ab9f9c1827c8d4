"""The permutation engine: seeded batches of draws, and their tail counts.

Each batch has its own seed and is discarded once counted, so memory is constant and the result does
not depend on the number of threads.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geospatw._support import _checks, _tasks
from geospatw._support._typing import Alternative, Floats, Ints, Seed
from geospatw.stats import _pvalues

#: Tolerance for ties with the observed value, relative to the statistic's largest term.
TIE_TOLERANCE = 1e-11
#: Above this many rows, shuffling dominates the run time, so global tests use `_crossed`.
CROSSED_ABOVE = 20_000


def resolve_seed(seed: Seed) -> int:
    """Return ``seed`` as an integer that reproduces the draws. None gives a random integer."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**63))
    return _checks.whole("seed", seed, 0)


@dataclass(frozen=True)
class Draws:
    """The number of random permutations, and the seed that gives them."""

    count: int
    seed: int

    def blocks(self, size: float) -> list[slice]:
        return _tasks.slices(self.count, size)

    def generator(self, block: slice) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(block.start,)))


def tail_counts(draws: Floats, observed: Any, tolerance: Any) -> Ints:
    """Return two stacked counts: the ``draws`` ≥ ``observed``, and the ``draws`` ≤ ``observed``.

    Counting is along the last axis. A draw within ``tolerance`` is a tie and counts in both.
    """
    above, below = draws >= observed - tolerance, draws <= observed + tolerance
    return np.stack([side.view(np.uint8).sum(axis=-1, dtype=np.int32) for side in (above, below)])


class Permutable(NamedTuple):
    """Values to permute, and a function that computes statistics of their permutations."""

    #: One entry for each row of the sample. The rows of a 2-D array are permuted whole.
    values: NDArray[Any]
    #: Maps permutations, stacked along axis 0, to an array of statistics × permutations.
    statistics: Callable[[NDArray[Any]], Floats]
    #: For each statistic, the absolute tolerance for ties with the observed value.
    tolerances: Floats
    #: The number of permutations per batch.
    batch_size: int
    #: Whether batches may run in parallel threads.
    threaded: bool
    #: A constant that ``statistics`` omits to avoid cancellation, added back to reported draws.
    offset: float = 0.0


class NullDistribution:
    """The tail counts of each statistic's draws, and with ``keep`` the draws themselves."""

    def __init__(self, permutable: Permutable, keep: bool) -> None:
        self._permutable, self._keep = permutable, keep
        self._observed = permutable.statistics(permutable.values[None])
        self._kept: list[Floats] = []
        self._count = 0
        self._tails = np.zeros((2, len(self._observed)), dtype=np.int64)

    def add(self, draws: Floats) -> None:
        self._count += draws.shape[1]
        self._tails += tail_counts(draws, self._observed, self._permutable.tolerances[:, None])
        if self._keep:
            self._kept.append(draws)

    def pvalues(self, signs: ArrayLike, alternative: Alternative) -> Floats:
        """Return each statistic's p-value.

        ``signs`` is -1 for a statistic that positive autocorrelation lowers, and 1 for the others.
        """
        greater, less = np.where(np.greater(signs, 0), self._tails, self._tails[::-1])
        return _pvalues.simulated(greater, less, self._count, alternative)

    @property
    def draws(self) -> Floats:
        draws = np.hstack(self._kept) + self._permutable.offset
        draws.flags.writeable = False
        return draws


def null_distributions(
    permutables: list[Permutable], draws: Draws, *, keep: bool = False
) -> list[NullDistribution]:
    """Return the null distribution of each of the ``permutables``, by shuffling its values.

    Those of equal length share their permutations. Each gets the result that it would get alone.
    """
    nulls = [NullDistribution(permutable, keep) for permutable in permutables]
    by_size: dict[tuple[int, int], list[int]] = {}
    for at, permutable in enumerate(permutables):
        if len(permutable.values) > CROSSED_ABOVE:
            for block in _crossed(permutable, draws):
                nulls[at].add(block)
        else:
            by_size.setdefault((len(permutable.values), permutable.batch_size), []).append(at)
    for alike in by_size.values():
        for blocks in _shuffled([permutables[at] for at in alike], draws):
            for at, block in zip(alike, blocks, strict=True):
                nulls[at].add(block)
    return nulls


def _shuffles(rng: np.random.Generator, n: int, count: int) -> Ints:
    shuffles = np.tile(np.arange(n), (count, 1))
    for shuffle in shuffles:  # a third faster than Generator.permuted
        rng.shuffle(shuffle)
    return shuffles


def _shuffled(alike: list[Permutable], draws: Draws) -> Iterator[list[Floats]]:
    """Yield batches of draws for the equal-length ``alike``, with a new permutation per draw."""
    first = alike[0]

    def draw(block: slice) -> list[Floats]:
        shuffles = _shuffles(draws.generator(block), len(first.values), block.stop - block.start)
        return [each.statistics(each.values.take(shuffles, axis=0)) for each in alike]

    return _tasks.run(draw, draws.blocks(first.batch_size), "Permutations", threaded=first.threaded)


def _crossed(permutable: Permutable, draws: Draws) -> Iterator[Floats]:
    """Yield batches of draws from a crossed design: value permutations × row permutations.

    The design is a table with one cell per combination, and the observed data are one cell. Under
    the null hypothesis the cells are exchangeable, so the p-value is exact. The cells are pairwise
    independent, so the Monte Carlo error equals that of independent permutations.
    """
    values, n = permutable.values, len(permutable.values)
    orders = math.ceil((draws.count + 1) / permutable.batch_size)
    batch_size = math.ceil((draws.count + 1) / orders)

    def shuffled(rows: NDArray[Any], stream: int) -> NDArray[Any]:
        return rows.take(draws.generator(slice(stream, None)).permutation(n), axis=0)

    # The design has more cells than draws. Drop the extra cells at random, since dropping the last
    # ones would break exchangeability.
    others = orders * batch_size - 1
    spare = draws.generator(slice(0, None)).choice(others, others - draws.count, replace=False)
    left_out = np.append(spare + 1, 0)
    # Each row's values are contiguous in memory, so one gather permutes all columns.
    table = np.repeat(values[:, None], batch_size, axis=1)
    streams = range(orders, orders + batch_size - 1)
    for at, arrangement in enumerate(_tasks.run(partial(shuffled, values), streams, "Shuffles"), 1):
        table[:, at] = arrangement

    def draw(order: int) -> Floats:
        arranged = shuffled(table, order) if order else table
        wanted = np.isin(order * batch_size + np.arange(batch_size), left_out, invert=True)
        return permutable.statistics(arranged.swapaxes(0, 1))[:, wanted]

    yield draw(0)  # runs first, to fill the statistics' caches before threads start
    yield from _tasks.run(draw, range(1, orders), "Permutations", threaded=permutable.threaded)


def without_replacement(rng: np.random.Generator, pool: int, size: int, count: int) -> Ints:
    """Return a ``count`` × ``size`` array whose rows are samples from ``range(pool)``."""
    if 4 * size > pool:
        return rng.permuted(np.tile(np.arange(pool), (count, 1)), axis=1)[:, :size]
    table = rng.integers(pool, size=(count, size))
    pending = np.arange(count)
    while len(pending):
        # Rejection sampling: redrawing only the duplicates keeps all samples equally likely.
        numbers, slots = np.divmod(np.sort(table[pending] * size + np.arange(size), axis=1), size)
        row, at = np.nonzero(numbers[:, 1:] == numbers[:, :-1])
        table[pending[row], slots[row, at + 1]] = rng.integers(pool, size=len(row))
        pending = pending[np.unique(row)]
    return table
