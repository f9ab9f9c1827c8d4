"""The spatial lag: a weighted sum or average of the neighbours, with or without the row itself.

Without ``diag``, the matrix need not be square: it may link the places of ``at=`` to the rows.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from geospatw._support import _tasks
from geospatw._support._arrays import divide
from geospatw._support._typing import Floats
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

#: Values per batch of columns, chosen to fit the CPU cache.
_BLOCK_VALUES = 100_000


def defaults(graph: Graph, rowstd: bool | None, diag: bool | None) -> tuple[bool, bool]:
    """Return ``rowstd`` and ``diag``, replacing None with the default for the graph's kind."""
    return (
        graph.default_rowstd if rowstd is None else rowstd,
        graph.kind == "kernel" if diag is None else diag,
    )


def has_exact_matches(graph: Graph) -> bool:
    """Return whether a place coincides with a row, which gives an infinite inverse distance."""
    return graph.kind == "inverse_distance" and bool(np.isinf(graph.row_sums).any())


def with_exact_matches(graph: Graph, x: Floats) -> Graph:
    """Return ``graph`` without infinite weights.

    If a point in ``at=`` has neighbours at distance 0 whose ``x`` is not NaN, they get weight 1,
    and its other neighbours get 0.
    """
    if not has_exact_matches(graph):
        return graph
    matrix = graph.matrix
    infinite = np.isinf(matrix.data)
    exact = infinite & ~np.isnan(x)[matrix.indices]
    is_matched = _sparse.row_sums(_sparse.with_values(matrix, exact)) > 0
    values = np.where(infinite | np.repeat(is_matched, graph.counts), exact, matrix.data)
    return replace(graph, matrix=_sparse.with_values(matrix, values))


def lags(
    graph: Graph, columns: list[Floats], *, rowstd: bool, diag: bool, propagate: bool
) -> Floats:
    """Return the lags as a columns × rows array, with one matrix product per batch of columns."""
    if len(columns) == 1:  # saves a copy, which is a tenth of the time
        finite = with_exact_matches(graph, columns[0])
        return lag(finite, columns[0], rowstd=rowstd, diag=diag, propagate=propagate)[None]
    results = np.empty((len(columns), graph.n))
    size = 1 if has_exact_matches(graph) else _BLOCK_VALUES / max(*graph.matrix.shape, 1)

    def fill(part: slice) -> None:
        first, *others = columns[part]
        x = np.stack([first, *others]) if others else first
        finite = with_exact_matches(graph, first)
        results[part] = lag(finite, x, rowstd=rowstd, diag=diag, propagate=propagate)

    list(_tasks.run(fill, _tasks.slices(len(columns), size), "Columns"))
    return results


def lag(graph: Graph, x: Floats, *, rowstd: bool, diag: bool, propagate: bool = False) -> Floats:
    """Return the lag of ``x``, which is one column or a columns × rows array.

    Missing values are skipped. With ``propagate``, a window that contains one gives NaN.
    """
    missing = np.isnan(x)
    if not missing.any():
        return _window_lag(graph, x, 1.0, graph.counts, graph.row_sums, rowstd, diag)
    present = (~missing).astype(float)
    counts = _matvec(graph.pattern, present)
    sums = counts if graph.kind == "binary" else _matvec(graph.matrix, present)
    result = _window_lag(graph, np.where(missing, 0.0, x), present, counts, sums, rowstd, diag)
    if propagate:
        result[(counts < graph.counts) | (missing if diag else False)] = np.nan
    else:
        result[(counts == 0) & (missing if diag else graph.counts > 0)] = np.nan
    return result


def _matvec(matrix: csr_array, x: Floats) -> Floats:
    return np.ascontiguousarray((matrix @ x.T).T)


def _window_lag(
    graph: Graph,
    x: Floats,
    present: Floats | float,
    counts: np.ndarray,
    sums: Floats,
    rowstd: bool,
    diag: bool,
) -> Floats:
    """Return the sum or average over each row's window, by GeoDa's rule for the kind of weights.

    Missing values are 0 in ``x`` and in ``present``. ``counts`` and ``sums`` hold the number and
    the total weight of each row's neighbours that have a value.
    """
    total = _matvec(graph.matrix, x)
    if not diag:
        return divide(total, sums, out=total) if rowstd else total
    own = 1.0 if graph.diagonal is None else graph.diagonal
    if not rowstd or graph.kind in ("binary", "kernel"):
        total += x if graph.diagonal is None else own * x
        return divide(total, sums + own * present) if rowstd else total
    # Valued weights, such as border lengths, have no self-weight. Use the mean weight of the row's
    # neighbours instead.
    weighed = sums != 0
    mean = divide(total, sums, fill=0.0)
    if graph.kind == "inverse_distance":
        return np.where(weighed + present, mean + x, np.nan)
    return divide(counts * mean + x, counts * weighed + present)
