"""Square CSR matrices as lists of links.

A stored zero is a link, but SciPy's arithmetic drops stored zeros. These functions keep them. Given
sorted column indices, they also return sorted ones.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from geospatw._support import _tasks
from geospatw._support._arrays import ranges, starts
from geospatw._support._settings import check_links
from geospatw._support._typing import Floats, Ints, Mask


def index_type(largest: int) -> type[np.signedinteger[Any]]:
    return np.int32 if largest < 2**31 else np.int64


def from_rows(indptr: Ints, columns: Ints, values: NDArray[Any], n: int | None = None) -> csr_array:
    """Build a CSR array from ``indptr``, ``columns`` and ``values``, without sorting the indices.

    ``n`` is the number of columns. By default the array is square.
    """
    n = len(indptr) - 1 if n is None else n
    dtype = index_type(max(n, len(columns)))
    parts = values, columns.astype(dtype, copy=False), indptr.astype(dtype, copy=False)
    return csr_array(parts, shape=(len(indptr) - 1, n))


def from_links(n: int, rows: Ints, columns: Ints, values: NDArray[Any] | None = None) -> csr_array:
    """Build an n × n CSR array with a link from each ``rows[i]`` to ``columns[i]``.

    The ``values`` of duplicate links are summed. Without ``values``, every link has weight 1.
    """
    dtype = index_type(max(n, len(rows)))
    data = np.ones(len(rows), dtype=bool) if values is None else values
    where = rows.astype(dtype, copy=False), columns.astype(dtype, copy=False)
    matrix = coo_array((data, where), shape=(n, n)).tocsr()
    return pattern(matrix) if values is None else matrix


def from_pairs(n: int, a: Ints, b: Ints, values: NDArray[Any] | None = None) -> csr_array:
    """Build a symmetric n × n CSR array that links each ``a[i]`` with ``b[i]``."""
    twice = None if values is None else np.concatenate([values, values])
    return from_links(n, np.concatenate([a, b]), np.concatenate([b, a]), twice)


class RowBlock(NamedTuple):
    """The links of ``rows``: each row's link count, then all column indices and values in order."""

    rows: Ints
    counts: Ints
    columns: Ints
    values: NDArray[Any]

    def sorted(self, n: int) -> "RowBlock":
        """Return the block with each row's column indices sorted. ``n`` is the number of columns.

        Worker threads call this, so that the final matrix needs little sorting.
        """
        links = from_rows(starts(self.counts), self.columns, self.values, n)
        links.sort_indices()
        return self._replace(columns=links.indices, values=links.data)


def from_blocks(shape: tuple[int, int], blocks: Iterable[RowBlock], hint: str) -> csr_array:
    """Build a CSR array of ``shape`` from ``blocks`` in any order. A row in no block is empty."""
    collected, total = [], 0
    for block in blocks:
        total += len(block.columns)
        check_links(total, hint)
        collected.append(block)
    if not collected:
        return csr_array(shape)
    counts = np.zeros(shape[0], dtype=np.int64)
    for block in collected:
        counts[block.rows] = block.counts
    indptr = starts(counts)
    columns = np.empty(total, dtype=index_type(max(*shape, total)))
    values = np.empty(total, dtype=collected[0].values.dtype)

    def place(block: RowBlock) -> None:
        links = ranges(indptr[block.rows], block.counts)
        columns[links], values[links] = block.columns, block.values

    list(_tasks.run(place, collected, "Links"))
    matrix = from_rows(indptr, columns, values, shape[1])
    matrix.sort_indices()
    return matrix


def link_rows(matrix: csr_array) -> Ints:
    """Return the row of each link."""
    rows = np.arange(matrix.shape[0], dtype=matrix.indices.dtype)
    return np.repeat(rows, np.diff(matrix.indptr))


def with_values(matrix: csr_array, values: NDArray[Any]) -> csr_array:
    return csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def pattern(matrix: csr_array, dtype: type = np.float64) -> csr_array:
    """Return the same links, each of weight 1."""
    return with_values(matrix, np.ones(matrix.nnz, dtype=dtype))


def keep_links(matrix: csr_array, keep: Mask) -> csr_array:
    if keep.all():
        return matrix
    kept = np.flatnonzero(keep)
    indptr = np.searchsorted(kept, matrix.indptr)
    return from_rows(indptr, matrix.indices[kept], matrix.data[kept], matrix.shape[1])


def without_diagonal(matrix: csr_array) -> csr_array:
    matrix = keep_links(matrix, link_rows(matrix) != matrix.indices)
    matrix.sort_indices()
    return matrix


def add_own_links(matrix: csr_array, rows: Ints, values: Floats) -> csr_array:
    """Return ``matrix`` with ``values`` added on the diagonal at ``rows``."""
    ends = np.append(link_rows(matrix), rows), np.append(matrix.indices, rows)
    return from_links(matrix.shape[0], *ends, np.append(matrix.data, values))


def take(matrix: csr_array, rows: Ints) -> csr_array:
    """Return ``matrix[rows][:, rows]`` with sorted indices. ``rows`` must not repeat."""
    place = np.full(matrix.shape[0], -1, dtype=matrix.indices.dtype)
    place[rows] = np.arange(len(rows))
    chosen = matrix[rows]
    return _renumbered(chosen, place[chosen.indices])


def _renumbered(matrix: csr_array, columns: Ints) -> csr_array:
    """Return ``matrix`` as a square array with new ``columns``, dropping the links that get -1."""
    kept = keep_links(from_rows(matrix.indptr, columns, matrix.data), columns >= 0)
    kept.sort_indices()
    return kept


def take_within(matrix: csr_array, rows: Ints, groups: Ints) -> csr_array:
    """Return ``matrix[rows][:, rows]`` with only the links within each of the ``groups``.

    ``rows`` may repeat, but not within a group. A row whose group is -1 gets no links.
    """
    check_links(np.diff(matrix.indptr)[rows].sum(), "Use fewer groups, or fewer links.")
    chosen, offsets = matrix[rows], groups * np.int64(matrix.shape[0])
    grouped = np.flatnonzero(groups >= 0)
    keys = pd.Index(offsets[grouped] + rows[grouped])
    columns = np.append(grouped, -1)[keys.get_indexer(offsets[link_rows(chosen)] + chosen.indices)]
    return _renumbered(chosen, columns)


def embed(matrix: csr_array, rows: Ints, n: int) -> csr_array:
    """Place ``matrix`` at the ascending ``rows`` of an empty n × n matrix, which undoes `take`."""
    if len(rows) == n:
        return matrix
    counts = np.zeros(n, dtype=np.int64)
    counts[rows] = np.diff(matrix.indptr)
    return from_rows(starts(counts), rows[matrix.indices], matrix.data)


def shared_links(left: csr_array, right: csr_array) -> Mask:
    """Return a mask over the links of ``left``, True where ``right`` has the same link."""
    numbered = with_values(left, np.arange(1, left.nnz + 1))
    shared = np.zeros(left.nnz, dtype=bool)
    shared[numbered.multiply(pattern(right, np.int8)).data - 1] = True
    return shared


def union(left: csr_array, right: csr_array) -> csr_array:
    """Return the links of ``left`` and ``right``. A link in both keeps its value from ``left``."""
    added = keep_links(right, ~shared_links(right, left))
    rows = np.concatenate([link_rows(left), link_rows(added)])
    columns = np.concatenate([left.indices, added.indices])
    return from_links(left.shape[0], rows, columns, np.concatenate([left.data, added.data]))


def either_way(matrix: csr_array) -> csr_array:
    """Return links of weight 1 between rows that are linked in at least one direction."""
    links = pattern(matrix, bool)
    return pattern(links + links.T)


def row_sums(matrix: csr_array) -> NDArray[Any]:
    return matrix @ np.ones(matrix.shape[1])


def scale_rows(matrix: csr_array, factors: NDArray[Any]) -> csr_array:
    return with_values(matrix, matrix.data * np.repeat(factors, np.diff(matrix.indptr)))


def reduce_rows(ufunc: np.ufunc, matrix: csr_array, empty: float) -> NDArray[Any]:
    """Reduce each row's stored values with ``ufunc``. A row without links gives ``empty``."""
    linked = np.diff(matrix.indptr) > 0
    result = np.full(len(linked), empty)
    result[linked] = ufunc.reduceat(matrix.data, matrix.indptr[:-1][linked])
    return result
