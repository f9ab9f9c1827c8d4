"""Small vectorised idioms that NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geospatw._support._typing import Floats, Ints, Mask

#: Relative tolerance for comparing a distance with a bound or with another distance.
RELATIVE_MARGIN = 1e-9


def starts(counts: Ints) -> Ints:
    """Return the offsets of consecutive runs of lengths ``counts``, like a CSR ``indptr``."""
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
    """Return a mask of the first row of each run of rows that are equal in all ``columns``."""
    heads = np.zeros(len(columns[0]), dtype=bool)
    heads[:1] = True
    for column in columns:
        heads[1:] |= column[1:] != column[:-1]
    return heads


def by_key(keys: NDArray[Any]) -> list[Ints]:
    """Return an array of positions for each distinct value in ``keys``, in ascending key order."""
    order = np.argsort(keys, kind="stable")
    return [*np.split(order, np.flatnonzero(run_heads(keys[order])))[1:]]


def divide(values: ArrayLike, by: ArrayLike, fill: float = np.nan, out: Any = None) -> Floats:
    """Return ``values / by``, with ``fill`` where ``by`` is 0. ``out`` may be an array to reuse."""
    with np.errstate(divide="ignore", invalid="ignore"):
        quotient = np.asarray(np.divide(values, by, out))
    np.copyto(quotient, fill, where=np.equal(by, 0))
    return quotient


def sum_of_others(values: Floats) -> Floats:
    """Return each leave-one-out sum, without the cancellation of subtracting from the total."""
    others = np.zeros(len(values))
    others[1:] = np.cumsum(values[:-1])
    others[:-1] += np.cumsum(values[:0:-1])[::-1]
    return others


def spread(values: NDArray[Any], kept: Mask, fill: Any = np.nan) -> NDArray[Any]:
    """Scatter ``values`` to the rows where the mask ``kept`` is true, with ``fill`` elsewhere."""
    full = np.full((len(kept), *values.shape[1:]), fill, dtype=values.dtype)
    full[kept] = values
    return full
