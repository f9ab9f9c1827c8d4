"""A sparse column, such as a gene's counts, which is densified only on demand."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from geospatw._support._arrays import starts
from geospatw._support._typing import Floats, Ints
from geospatw.weights import _sparse


@dataclass(frozen=True, eq=False)
class SparseColumn:
    """Finite values at some of ``n`` rows, and 0 at the others. NumPy sees it as a dense array."""

    n: int
    rows: Ints
    values: Floats

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        dense = np.zeros(self.n)
        dense[self.rows] = self.values
        return dense

    def __getitem__(self, rows: Any) -> Any:
        is_all = isinstance(rows, slice) and rows == slice(None)
        return self if is_all else np.asarray(self)[rows]


def stacked(columns: list[SparseColumn]) -> csr_array:
    """Stack ``columns`` as the rows of a CSR array."""
    bounds = starts(np.array([len(each.rows) for each in columns]))
    rows = np.concatenate([each.rows for each in columns])
    values = np.concatenate([each.values for each in columns])
    return _sparse.from_rows(bounds, rows, values, columns[0].n)
