"""Matrices and dicts of neighbours."""

from collections.abc import Iterable, Mapping, Sized
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from geospatw._support._messages import show
from geospatw._support._settings import check_links
from geospatw._support._typing import Floats, Ints
from geospatw.io import _ids
from geospatw.io._links import ParsedLinks, Reporter
from geospatw.weights import _sparse

_BLOCK_CELLS = 1_000_000


def floats(values: Any, reporter: Reporter) -> Floats:
    """Return ``values`` as float64, with NaN for missing or masked entries."""
    try:
        array = np.ma.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        if array.dtype.kind == "O":
            array = np.ma.where(pd.isna(array.data), np.nan, array)
        return np.asarray(np.ma.filled(array.astype(float), np.nan))
    except (TypeError, ValueError, OverflowError) as error:
        raise reporter.error(
            f"it holds values that are not numbers ({error}). Convert them first, for instance "
            "with pandas.to_numeric(), or for durations with .dt.total_seconds()."
        ) from None


def dense_cells(
    table: Any, shape: tuple[int, int], reporter: Reporter, *, zeros: bool
) -> tuple[Ints, Ints, Floats]:
    """Return the row, column and value of each nonzero cell, or with ``zeros`` of all cells."""
    step, total = max(1, _BLOCK_CELLS // max(shape[1], 1)), 0
    parts = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]
    for start in range(0, shape[0], step):
        block = floats(table[start : start + step], reporter)
        rows, columns = np.nonzero(np.ones_like(block, bool) if zeros else block)
        total += len(rows)
        check_links(total, "Pass a sparse matrix or a table of the nearer pairs.")
        parts.append(
            ((rows + start).astype(np.int32), columns.astype(np.int32), block[rows, columns])
        )
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    return rows, columns, values


def from_matrix(matrix: Any, reporter: Reporter, *, zeros: bool) -> ParsedLinks:
    """Return the links of a square array, nested list or sparse matrix, by position."""
    if not (sparse.issparse(matrix) or isinstance(matrix, np.ndarray)):
        matrix = floats(matrix, reporter)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise reporter.error(
            f"it must be square, but its shape is {matrix.shape}. Pass a list of links as a "
            "DataFrame, and lists of neighbours as a dict."
        )
    if sparse.issparse(matrix):
        summed = sparse.csr_array(matrix, copy=True)
        summed.sum_duplicates()
        cells = _sparse.link_rows(summed), summed.indices, floats(summed.data, reporter)
    else:
        cells = dense_cells(matrix, matrix.shape, reporter, zeros=zeros)
    return ParsedLinks(reporter, None, *cells, n=matrix.shape[0])


def from_dict(neighbors: Mapping[Any, Any]) -> ParsedLinks:
    """Return the links of ``{id: [neighbour, ...]}`` or ``{id: {neighbour: weight}}``."""
    reporter = Reporter("the dict")
    valued = {
        key: dict(row) for key, row in neighbors.items() if isinstance(row, Mapping | pd.Series)
    }
    if not valued:
        return from_lists(neighbors, None, reporter)
    for key, row in neighbors.items():
        if key not in valued and not (isinstance(row, Sized) and len(row) == 0):
            raise reporter.error(
                f"the entry for {show(key)} has no weights, while others do. Give every entry the "
                "form {neighbor: weight}."
            )
    rows = {key: valued.get(key, {}) for key in neighbors}
    return from_lists(rows, {key: row.values() for key, row in rows.items()}, reporter)


def from_lists(
    neighbors: Mapping[Any, Any], weights: Mapping[Any, Iterable[Any]] | None, reporter: Reporter
) -> ParsedLinks:
    """Return the links of ``{id: [neighbour, ...]}``, with ``weights`` in that form or None."""
    for key, row in neighbors.items():
        if not (pd.api.types.is_list_like(row) and isinstance(row, Sized)):
            raise reporter.error(
                f"the entry for {show(key)} is {show(row)}. Make it a list of ids."
            )
    n = len(neighbors)
    counts = np.fromiter(map(len, neighbors.values()), np.intp, n)
    mentions = _ids.as_index(chain(neighbors, chain.from_iterable(neighbors.values())))
    try:
        codes, ids = pd.factorize(mentions.to_numpy(), use_na_sentinel=False)
    except TypeError as error:
        raise reporter.error(
            f"a neighbour is no id ({error}). List each row's ids flatly."
        ) from None
    values = None
    if weights is not None:
        values = floats(list(chain.from_iterable(map(weights.__getitem__, neighbors))), reporter)
        if values.shape != (counts.sum(),):
            raise reporter.error(
                "its weights and neighbours differ in number. Give one weight each."
            )
    return ParsedLinks(
        reporter,
        _ids.as_index(ids),
        np.repeat(codes[:n], counts),
        codes[n:],
        values,
        listed=codes[:n],
        diagonal="warn" if values is None else "kernel",
    )
