"""Summaries of the values in each row's window, which is its neighbours and optionally itself."""

from collections.abc import Callable, Sequence
from functools import cached_property
from numbers import Real

import numpy as np
from scipy.sparse import csr_array, eye_array

from geospatw._support import _tasks
from geospatw._support._arrays import by_key, divide
from geospatw._support._messages import show
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.errors import InputError
from geospatw.stats._lag import with_exact_matches
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

Func = str | Callable[[Floats], float]

#: The summaries that also apply to categories.
COUNTING = ("count", "nunique", "mode", "shares")
REDUCERS = ("median", "quantile", "min", "max", "mean", "sum", "std", "var", *COUNTING)
WEIGHABLE = ("mean", "std", "var", "median", "quantile", "mode", "shares")

_BLOCK_LINKS = 60_000
#: Relative tolerance for comparing sums of weights.
_WEIGHT_TOLERANCE = 1e-12


def aggregate(
    graph: Graph,
    x: Floats,
    funcs: Sequence[Func],
    *,
    diag: bool,
    weighted: bool = False,
    q: float = 0.5,
    categories: int = 0,
) -> list[Floats]:
    """Return one array for each summary in ``funcs``, skipping missing values.

    For "shares", ``x`` holds category codes from 0 to ``categories`` − 1, and the result has one
    column per category. The internal summary "tied" is 1 where the mode is not unique.
    """
    weighted = weighted and graph.kind != "binary"
    links = _weighted_links(graph, x, diag) if weighted else _plain_links(graph, diag)
    counts, present = np.diff(links.indptr), ~np.isnan(x)
    is_island = counts == 0
    if not present.all():
        links = _sparse.keep_links(links, present[links.indices])
        counts = np.diff(links.indptr)
    results = [_fill_values(func, is_island, categories) for func in funcs]

    def fill(rows: Ints) -> None:
        cells = links.indptr[rows, None] + np.arange(counts[rows[0]])
        values = x.take(links.indices.take(cells))
        windows = _Windows(values, links.data.take(cells) if weighted else None)
        for func, result in zip(funcs, results, strict=True):
            result[rows] = windows.summary(func, q, categories)

    threaded = not any(map(callable, funcs))
    list(_tasks.run(fill, _blocks_of_equal_count(counts), "Summaries", threaded=threaded))
    return results


def _plain_links(graph: Graph, diag: bool) -> csr_array:
    return graph.pattern + eye_array(graph.n, format="csr") if diag else graph.matrix


def _weighted_links(graph: Graph, x: Floats, diag: bool) -> csr_array:
    """Return the links of nonzero weight.

    With ``diag``, each row gets the self-weight that `lag` uses for its average.
    """
    links = with_exact_matches(graph, x).matrix
    if diag:
        own = graph.diagonal
        if own is None:
            present = (~np.isnan(x)).astype(float)
            sums = links @ present
            own = np.where(sums > 0, divide(sums, graph.pattern @ present), 1.0)
        links = _sparse.add_own_links(links, np.arange(graph.n), own)
    return _sparse.keep_links(links, links.data != 0)


def _fill_values(func: Func, is_island: Mask, categories: int) -> Floats:
    """Return a result array for ``func``, filled with its value for an empty window."""
    n = len(is_island)
    if func in ("count", "nunique", "tied"):
        return np.zeros(n)
    if func == "sum":
        return np.where(is_island, 0.0, np.nan)
    return np.full((n, categories) if func == "shares" else n, np.nan)


def _blocks_of_equal_count(counts: Ints) -> list[Ints]:
    """Return the rows whose ``counts`` are above 0, in batches of equal count."""
    # Use the smallest integer type, for which NumPy has a fast radix sort.
    counts = counts.astype(np.min_scalar_type(counts.max(initial=0)))
    runs = [rows for rows in by_key(counts) if counts[rows[0]]]
    return [
        rows[part]
        for rows in runs
        for part in _tasks.slices(len(rows), _BLOCK_LINKS / counts[rows[0]])
    ]


class _Windows:
    """A batch of equal-sized windows, as the rows of ``values``, with optional ``weights``."""

    def __init__(self, values: Floats, weights: Floats | None) -> None:
        self.values = values
        self.count, self.size = values.shape
        self.weights = None if weights is None else weights / weights.sum(axis=1, keepdims=True)

    def summary(self, func: Func, q: float, categories: int) -> Floats | Mask:
        """Return the summary ``func`` of each window."""
        if callable(func):
            return np.array([_checked_number(func(window)) for window in self.values.copy()])
        summaries: dict[str, Callable[[], Floats | Mask]] = {
            "count": lambda: np.full(self.count, self.size),
            "sum": lambda: self.values.sum(axis=1),
            "min": lambda: self.values.min(axis=1),
            "max": lambda: self.values.max(axis=1),
            "mean": lambda: self._mean(self.values),
            "var": self._variance,
            "std": lambda: np.sqrt(self._variance()),
            "median": lambda: self._quantile(0.5),
            "quantile": lambda: self._quantile(q),
            "nunique": lambda: self._ends_run.sum(axis=1),
            "mode": lambda: self._sorted_at(self._is_mode.argmax(axis=1)),
            "tied": lambda: self._is_mode.sum(axis=1) > 1,
            "shares": lambda: self._shares(categories),
        }
        return summaries[func]()

    def _mean(self, values: Floats) -> Floats:
        return values.mean(axis=1) if self.weights is None else (values * self.weights).sum(axis=1)

    def _variance(self) -> Floats:
        """Return the unbiased variance, treating any weights as reliability weights."""
        deviations = self.values - self.values[:, :1]  # shift first, to avoid cancellation
        deviations -= self._mean(deviations)[:, None]
        squares = 1 / self.size if self.weights is None else self._mean(self.weights)
        return divide(self._mean(deviations**2), 1 - squares)

    def _shares(self, categories: int) -> Floats:
        cells = self.values.astype(int) + categories * np.arange(self.count)[:, None]
        weights = None if self.weights is None else self.weights.ravel()
        sums = np.bincount(cells.ravel(), weights, self.count * categories)
        table = sums.reshape(self.count, categories)
        return table / table.sum(axis=1, keepdims=True)

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self.values, axis=1)

    def _sorted_at(self, positions: Ints) -> Floats:
        return self._sorted[np.arange(self.count), positions]

    @cached_property
    def _cumulative(self) -> Floats:
        """The cumulative fraction of the weight, up to and including each sorted value."""
        if self.weights is None:
            return np.arange(1, self.size + 1) / self.size
        order = np.argsort(self.values, axis=1)
        return np.take_along_axis(self.weights, order, axis=1).cumsum(axis=1)

    def _quantile(self, q: float) -> Floats:
        """Return the ``q`` quantile of each window. Without weights, interpolate as NumPy does."""
        if self.weights is None:
            place = q * (self.size - 1)
            low, high = self._sorted[:, int(np.floor(place))], self._sorted[:, int(np.ceil(place))]
            return low + (high - low) * (place % 1)
        # Take the first value whose cumulative weight reaches q. If that weight equals q, take the
        # midpoint between this value and the next.
        cumulative = self._cumulative[:, :-1]
        low = self._sorted_at((cumulative < q * (1 - _WEIGHT_TOLERANCE)).sum(axis=1))
        high = self._sorted_at((cumulative <= q * (1 + _WEIGHT_TOLERANCE)).sum(axis=1))
        return low + (high - low) / 2

    @cached_property
    def _ends_run(self) -> Mask:
        """A mask of the last element in each run of equal sorted values."""
        ends = np.ones(self.values.shape, dtype=bool)
        ends[:, :-1] = self._sorted[:, 1:] != self._sorted[:, :-1]
        return ends

    @cached_property
    def _is_mode(self) -> Mask:
        """`_ends_run`, restricted to the runs with the largest total weight."""
        passed = np.maximum.accumulate(self._cumulative * self._ends_run, axis=1)
        totals = np.diff(passed, axis=1, prepend=0)
        return totals >= totals.max(axis=1, keepdims=True) - _WEIGHT_TOLERANCE


def _checked_number(result: object) -> float:
    if not isinstance(result, Real | np.bool_):
        raise InputError(f"func must return one number for each row, but gave {show(result)}.")
    return float(result)
