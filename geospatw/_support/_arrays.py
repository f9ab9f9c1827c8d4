"""Small vectorised idioms that NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geospatw._support._typing import Floats, Ints, Mask

#: A distance within this relative margin of a bound, or of another distance, equals it.
RELATIVE_MARGIN = 1e-9


def starts(counts: Ints) -> Ints:
    """Return where each of consecutive runs begins, followed by where the last one ends."""
    bounds = np.zeros(len(counts) + 1, dtype=np.int64)
    np.cumsum(counts, out=bounds[1:])
    return bounds


def ranges(first: Ints | int, counts: Ints) -> Ints:
    """Return the concatenation of ``range(first[i], first[i] + counts[i])``."""
    bounds = starts(counts)
    return np.arange(bounds[-1]) + np.repeat(first - bounds[:-1], counts)


def inverse(order: Ints) -> Ints:
    """Return the permutation that undoes ``order``."""
    undo = np.empty_like(order)
    undo[order] = np.arange(len(order), dtype=order.dtype)
    return undo


def run_heads(*columns: NDArray[Any]) -> Mask:
    """Mark the rows that differ from the one before them in any column."""
    heads = np.zeros(len(columns[0]), dtype=bool)
    heads[:1] = True
    for column in columns:
        heads[1:] |= column[1:] != column[:-1]
    return heads


def by_key(keys: NDArray[Any]) -> list[Ints]:
    """Return the positions of each distinct key, in the order of the keys."""
    order = np.argsort(keys, kind="stable")
    return [*np.split(order, np.flatnonzero(run_heads(keys[order])))[1:]]


def divide(numerator: ArrayLike, denominator: ArrayLike, fill: float = np.nan) -> Floats:
    """Return a quotient that is ``fill`` where the denominator is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        quotient = np.asarray(np.divide(numerator, denominator))
    np.copyto(quotient, fill, where=np.equal(denominator, 0))
    return quotient


def sum_of_others(values: Floats) -> Floats:
    """Return the total without each value. Subtracting a huge one would lose the others' digits."""
    others = np.zeros(len(values))
    others[1:] = np.cumsum(values[:-1])
    others[:-1] += np.cumsum(values[:0:-1])[::-1]
    return others


def spread(values: NDArray[Any], kept: Mask, fill: Any = np.nan) -> NDArray[Any]:
    """Put the values of the kept rows back among all rows."""
    full = np.full((len(kept), *values.shape[1:]), fill, dtype=values.dtype)
    full[kept] = values
    return full
