"""Hashing and factorizing rows of numbers, which is faster than sorting them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geospatw._support._arrays import inverse, ranges, run_heads
from geospatw._support._typing import Floats, Ints


def hash_rows(columns: Iterable[NDArray[Any]]) -> NDArray[np.uint64]:
    """Return a 64-bit hash of each row of numbers."""
    hashes: Any = np.uint64(0)
    for column in columns:
        bits = np.add(column, 0.0, dtype=np.float64).view(np.uint64)  # the sum turns -0.0 into 0.0
        bits ^= hashes
        for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
            bits ^= bits >> np.uint64(32)
            bits *= np.uint64(multiplier)
        hashes = bits
    return hashes


def hash_points(points: Floats, coordinates: Floats, values: Floats) -> NDArray[np.uint64]:
    """Return a hash of each row's ``coordinates``, for sampling independently of row order.

    Coincident rows get distinct hashes, because their rank by ``values`` is hashed too. ``points``
    (see `Space.points`) serves only to find the coincident rows.
    """
    places = hash_rows(points.T)
    order = np.lexsort([values, places])
    sizes = np.diff(np.flatnonzero(run_heads(places[order])), append=len(order))
    return hash_rows([*coordinates.T, ranges(0, sizes)[inverse(order)]])


def hash_column(column: pd.Series) -> NDArray[np.uint64]:
    """Return a 64-bit hash of each value. Objects are hashed as text, since they may be lists."""
    values = column.astype(str) if column.dtype == object else column
    return pd.util.hash_pandas_object(values, index=False).to_numpy()


def hash_values(values: Any) -> Any:
    """Return a hash of each row of a Series or table. Integers hash like equal floats."""
    return hash_rows(
        x.to_numpy(float, na_value=np.nan) if x.dtype.kind in "biuf" else hash_column(x)
        for _, x in pd.DataFrame(values).items()
    )


def number_rows(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """Factorize the rows of ``columns``. Return each row's code, and a row index for each code."""
    numbers, distinct = pd.factorize(hash_rows(columns))
    examples = np.empty(len(distinct), dtype=np.intp)
    examples[numbers] = np.arange(len(numbers))
    if all(np.array_equal(column[examples][numbers], column) for column in columns):
        return numbers, examples
    # A hash collision: fall back on sorting.
    _, examples, numbers = np.unique(np.column_stack(columns), True, True, axis=0)
    return numbers.ravel(), examples


def has_repeats(hashes: NDArray[Any]) -> bool:
    return len(pd.unique(hashes)) < len(hashes)
