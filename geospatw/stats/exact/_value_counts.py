"""Value counts of bounded size, which can be merged across partitions."""

from dataclasses import dataclass

import numpy as np

from geospatw._support._arrays import run_heads
from geospatw._support._typing import Floats, Ints

MAX_VALUES = 2**19


@dataclass(frozen=True, eq=False)
class ValueCounts:
    """Ascending values and their counts.

    If there are more than `MAX_VALUES`, close values share a bin, represented by its lowest value.
    The bins are nested, so merged counts do not depend on how the rows were partitioned.
    """

    values: Floats
    counts: Ints
    #: The least and the greatest value in all partitions.
    extent: tuple[float, float]
    #: The number of low bits of `_sort_keys` that the bins ignore, or None if nothing is binned.
    ignored_bits: int | None = None

    @classmethod
    def of(cls, values: Floats, extent: tuple[float, float] | None = None) -> "ValueCounts":
        """Count finite ``values``. For a partition, pass the whole column's range as ``extent``."""
        extent = extent or (values.min(), values.max())
        return _binned(*np.unique(values, return_counts=True), extent, None)

    def __add__(self, other: "ValueCounts") -> "ValueCounts":
        values = np.concatenate([self.values, other.values])
        counts = np.concatenate([self.counts, other.counts])
        order = np.argsort(values, kind="stable")
        ignored = [part.ignored_bits for part in (self, other) if part.ignored_bits is not None]
        distinct = merge_runs(values[order], counts[order], values[order])
        return _binned(*distinct, self.extent, max(ignored, default=None))


def merge_runs(values: np.ndarray, counts: Ints, keys: np.ndarray) -> tuple[np.ndarray, Ints]:
    """Return the first of ``values`` and the sum of ``counts`` for each run of equal ``keys``."""
    heads = np.flatnonzero(run_heads(keys))
    return values[heads], np.add.reduceat(counts, heads)


def _binned(
    values: Floats, counts: Ints, extent: tuple[float, float], ignored_bits: int | None
) -> ValueCounts:
    """Return the counts of distinct values, in bins if there are more than `MAX_VALUES`."""
    if ignored_bits is None and len(values) <= MAX_VALUES:
        return ValueCounts(values, counts, extent)
    positions = _sort_keys(values, *extent)
    ignored_bits = ignored_bits or 0
    if len(values) > MAX_VALUES:
        # Two adjacent values get separate bins if the highest bit in which they differ is kept.
        differences = (positions[1:] ^ positions[:-1]).view(np.uint64)
        largest_merged = np.partition(differences, -MAX_VALUES)[-MAX_VALUES]
        ignored_bits = max(ignored_bits, int(largest_merged).bit_length())
    values, counts = merge_runs(values, counts, positions >> ignored_bits)
    return ValueCounts(values, counts, extent, ignored_bits)


def _sort_keys(values: Floats, low: float, high: float) -> Ints:
    """Return int64 keys that sort like ``values``.

    A key is the bit pattern of the relative distance to ``low`` or ``high``, whichever is nearer.
    So the resolution is finest at the ends, where skewed values concentrate.
    """
    above, below = values - low, high - values
    distance = np.minimum(np.minimum(above, below) / (high - low), np.nextafter(0.5, 0))
    from_middle = np.abs(distance).view(np.int64) - np.float64(0.5).view(np.int64)
    return np.where(above <= below, from_middle, ~from_middle)
