"""Weights from a block of pairwise distances, for several lags at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geospatw._support._typing import Floats, Ints, Mask
from geospatw.builders._pairwise import DistanceClasses, Pareto
from geospatw.geometry._space import FAR, Space

#: Lags whose weights are built at once. More lags need more memory but fewer NumPy calls.
_LAGS_PER_BATCH = 8

#: Yields (lags, weights): a slice of the rule's lags, and a stack of weight blocks. The stack has
#: one block per lag, or a single block that applies to all those lags.
Layers = Iterator[tuple[slice, Floats]]


@dataclass(frozen=True, eq=False)
class Cumulative:
    """Cumulative distance classes: each lag links the pairs of its class and all earlier ones."""

    classes: DistanceClasses
    lags: Ints

    @property
    def space(self) -> Space:
        return self.classes.space

    @property
    def reach(self) -> tuple[float, float]:
        return self.classes.reach

    def select(self, lags: Sequence[int] | Ints) -> "Cumulative":
        needed = self.classes.lags[self.classes.lags <= lags[-1]]
        return Cumulative(self.classes.select(needed), np.asarray(lags))

    @cached_property
    def _slots(self) -> Ints:
        return self.classes.slots[np.searchsorted(self.classes.lags, self.lags)]

    @cached_property
    def _is_gap(self) -> Mask:
        """A mask of the distance bins before or between the classes, which belong to none."""
        passed = np.arange(len(self.classes.cuts) + 1)
        return ~np.isin(passed, self.classes.slots) & (passed < passed[-1])

    def layers(self, distances: Floats) -> Layers:
        """Yield binary weights for the block ``distances``, skipping lags with no pair in it."""
        passed, present = self.classes.classify(distances)
        if self._is_gap[present.start : present.stop].any():
            passed[self._is_gap[passed]] = len(self.classes.cuts)
        slots = self._slots.astype(passed.dtype)[:, None, None]
        first, whole = np.searchsorted(self._slots, [present.start, present.stop - 1])
        for lags in _lag_batches(first, whole):
            yield lags, (passed <= slots[lags]).astype(np.float64)
        if whole < len(slots):  # the remaining lags all include the whole block
            yield slice(whole, None), (passed <= slots[-1:]).astype(np.float64)


PairRule = DistanceClasses | Cumulative | Pareto


def layers(rule: PairRule, distances: Floats) -> Layers:
    """Yield the weights of ``rule`` for the block ``distances``, skipping lags out of range."""
    if isinstance(rule, Cumulative):
        yield from rule.layers(distances)
    elif isinstance(rule, Pareto):
        weights = rule.weigh(distances)
        weights[distances >= FAR] = 0
        yield slice(None), weights[None]
    else:
        passed, present = rule.classify(distances)
        for lags in _lag_batches(*np.searchsorted(rule.slots, [present.start, present.stop])):
            slots = rule.slots[lags, None, None].astype(passed.dtype)
            yield lags, (passed == slots).astype(np.float64)


def _lag_batches(first: int, stop: int) -> list[slice]:
    firsts = range(first, stop, _LAGS_PER_BATCH)
    return [slice(start, min(start + _LAGS_PER_BATCH, stop)) for start in firsts]
