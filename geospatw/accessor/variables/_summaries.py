"""Summaries of the neighbours' values, such as the median, the mode and shares of categories."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from geospatw._support import _checks, _settings
from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import concerning, each_warning_once, show, warn_statistic
from geospatw._support._typing import Column, Floats, Mask, WeightsLike
from geospatw.accessor._base import Base
from geospatw.accessor.variables._lags import Lags
from geospatw.errors import InputError
from geospatw.frame import _columns
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._groups import splits
from geospatw.frame._places import Neighbors, Places, check_no_diagonal
from geospatw.stats import _aggregate
from geospatw.stats._aggregate import Func
from geospatw.weights._graph import Graph
from geospatw.weights._provenance import Provenance

ModeTies = Literal["first", "missing"]

#: The maximum number of categories for "shares", which gives a column for each.
_MAX_CATEGORIES = 1_000
#: The thresholds for the warning of tied modes: a fraction of the rows, and a count. Both must be
#: exceeded.
_TIE_THRESHOLDS = 0.1, 4


class Summarised(NamedTuple):
    """The results for one column."""

    labels: list[Hashable]
    results: list[Any]
    #: Mask of the rows whose mode is tied. It is all False if the call passed ``ties=``.
    tied: Mask


@dataclass(frozen=True)
class SummaryOptions:
    """The checked options of `aggregate`."""

    funcs: tuple[Func, ...]
    is_list: bool
    diag: bool
    q: float
    weighted: bool
    ties: ModeTies | None

    @classmethod
    def checked(
        cls, func: Any, diag: bool, q: float | None, weighted: bool, ties: ModeTies | None
    ) -> "SummaryOptions":
        """Check the options of `aggregate`."""
        is_list = isinstance(func, list | tuple)
        funcs = tuple(func) if is_list else (func,)
        if not funcs:
            raise InputError("The list of summaries is empty. Name at least one.")
        weighted = _checks.flag("weighted", weighted)
        for each in funcs:
            if weighted:
                _checks.choice("With weighted=True, func", each, _aggregate.WEIGHABLE)
            elif not callable(each):
                _checks.choice("func (or a callable)", each, _aggregate.REDUCERS)
        if "shares" in funcs and is_list:
            raise InputError('"shares" gives a column for each category: ask for it on its own.')
        for name, value, owner in (("q", q, "quantile"), ("ties", ties, "mode")):
            if value is not None and owner not in funcs:
                raise InputError(f'{name} belongs to func="{owner}". Leave it out, or change func.')
        level = 0.5 if q is None else _checks.positive("q", q, zero=True, high=1)
        ties = _checks.optional_choice("ties", ties, ModeTies)
        return cls(funcs, is_list, _checks.flag("diag", diag), level, weighted, ties)

    @property
    def needs_neighbors(self) -> bool:
        """Whether every requested summary is NaN for a row without neighbours."""
        return not any(func in ("count", "nunique", "sum") for func in self.funcs)

    @property
    def counts_only(self) -> bool:
        """Whether every requested summary only counts values, and so can take categories."""
        return all(func in _aggregate.COUNTING for func in self.funcs)

    def check_weights(self, graph: Graph) -> None:
        if self.weighted and self.diag and graph.kind == "inverse_distance":
            raise InputError(
                "Inverse distance gives a row no weight on itself, so weighted=True cannot go with "
                "diag=True. Leave out one of them, or use kernel() weights."
            )

    def summarise(self, graph: Graph, values: pd.Series) -> Summarised:
        """Return each requested summary of one column over each row's neighbours."""
        x, categories = self._read(values)
        n_shares = len(categories) if "shares" in self.funcs else 0
        _check_categories(values, n_shares, graph.n)
        has_mode = "mode" in self.funcs
        funcs = [*self.funcs, "tied"] if has_mode else self.funcs
        results: list[Any] = _aggregate.aggregate(
            graph, x, funcs, diag=self.diag, weighted=self.weighted, q=self.q, categories=n_shares
        )
        tied = results.pop() > 0 if has_mode else np.zeros(graph.n, dtype=bool)
        if "shares" in self.funcs:
            return Summarised(list(categories), list(results[0].T), tied)
        results = [
            self._mode(result, tied, categories) if func == "mode" else result
            for func, result in zip(self.funcs, results, strict=True)
        ]
        return Summarised(list(map(_label, self.funcs)), results, tied & (self.ties is None))

    def _read(self, values: pd.Series) -> tuple[Floats, Any]:
        """Return ``(numbers, None)``, or ``(codes, categories)`` if ``values`` are categories."""
        if "shares" in self.funcs:
            return _as_codes(values)
        try:
            x = _columns.numbers(values).values
        except InputError:
            if not self.counts_only or values.dtype.kind == "f":
                raise
            return _as_codes(values)
        # Float64 cannot tell integers of 2**53 or more apart, such as H3 cell ids.
        if self.counts_only and values.dtype.kind in "iu" and (np.abs(x) >= 2**53).any():
            return _as_codes(values.convert_dtypes())
        return x, None

    def _mode(self, first: Floats, tied: Mask, categories: pd.Index | None) -> Any:
        """Return the modes ``first``, decoded, and missing where ``tied`` if ties="missing"."""
        modes = np.where(tied, np.nan, first) if self.ties == "missing" else first
        if categories is None:
            return modes
        return categories.array.take(np.nan_to_num(modes, nan=-1).astype(int), allow_fill=True)

    def labelled(
        self,
        frame: pd.DataFrame,
        names: list[Hashable],
        parts: list[Summarised],
        is_list: bool,
        weights: Provenance,
    ) -> pd.Series | pd.DataFrame:
        """Return ``parts`` as a Series or table, with headings as in pandas' ``agg``."""
        first = self.funcs[0]
        quantity = "summary" if self.is_list or callable(first) else first
        quantity = "share" if quantity == "shares" else quantity
        quantity = f"{'weighted ' if self.weighted else ''}neighbourhood {quantity}"
        results = [result for part in parts for result in part.results]
        if not (self.is_list or first == "shares"):
            return _columns.labelled(frame, names, results, is_list, weights, quantity)
        headings: Any = parts[0].labels
        if is_list:
            named = zip(names, parts, strict=True)
            pairs = [(name, label) for name, part in named for label in part.labels]
            headings = pd.MultiIndex.from_tuples(pairs, names=[None, None])
        return _columns.labelled(frame, headings, results, True, weights, quantity)


def _as_codes(values: pd.Series) -> tuple[Floats, pd.Index]:
    if isinstance(values.dtype, pd.CategoricalDtype):  # keep unused categories, for "shares"
        codes = values.cat.codes.to_numpy()
        categories = pd.CategoricalIndex(values.cat.categories, dtype=values.dtype)
    else:
        codes, categories = _columns.codes(values, sort=True)
    return np.where(codes < 0, np.nan, codes.astype(float)), categories


def _label(func: Func) -> str:
    return getattr(func, "__name__", show(func)) if callable(func) else func


def _check_categories(values: pd.Series, count: int, rows: int) -> None:
    if count > _MAX_CATEGORIES or count * rows > _settings.current().max_links:
        raise InputError(
            f'"shares" would give {count:,} columns of {rows:,} rows for '
            f"{_columns.title(values.name)}. Merge rare categories, or cut numbers into classes "
            'with pandas.cut(); "mode" and "nunique" take any number of them.'
        )


def warn_of_ties(name: Hashable, ties: int, rows: int) -> None:
    fraction, count = _TIE_THRESHOLDS
    if ties > max(fraction * rows, count):
        warn_statistic(
            "tied_modes",
            f"The mode of {_columns.title(name)} is a tie in {ties:,} of {rows:,} rows. The value "
            'that sorts first wins each, and so seems more common than it is. Pass ties="missing" '
            'to leave them open, or ties="first" to accept that; "shares" has no ties.',
        )


class Summaries(Base):
    """Summaries of the neighbours' values."""

    @parameters_from(Lags.lag)
    def aggregate(
        self,
        column: Column,
        func: Func | Sequence[Func],
        *,
        diag: bool = False,
        q: float | None = None,
        weighted: bool = False,
        ties: ModeTies | None = None,
        lag: int = 1,
        by: Column = None,
        at: Places = None,
        weights: WeightsLike = None,
    ) -> pd.Series | pd.DataFrame:
        """Summarise the values of each row's neighbours, as by their median or their mode.

        Missing values are left out. A row with no value to summarise gets NaN, or a count of 0.

        Parameters
        ----------
        column : column, or list of columns
            Numbers; or, for "mode", "shares", "nunique" and "count", also text or categories.
        func : str or callable, or a list of them
            "median", "quantile", "min", "max", "mean", "sum", "std" or "var" (both over n − 1),
            "count", "nunique" or "mode". "shares" gives a column for each category, with its share
            of the neighbours. A callable gets each row's values as an array, and is much slower.
        diag : bool
            Include the row itself.
        q : float, optional
            For "quantile": from 0 to 1, with linear interpolation; by default 0.5.
        weighted : bool
            Let each neighbour count by its weight, in "mean", "std", "var", "median", "quantile",
            "mode" and "shares". A weighted quantile is the value at which the share of the weight
            reaches q. On binary weights, this changes nothing.
        ties : {"first", "missing"}, optional
            A tie for the mode goes to the value that sorts first, or gives a missing value. The
            default is "first", with a warning if over a tenth of the rows are ties.
        lag, by, at, weights

        Returns
        -------
        Series or DataFrame
            A list of columns, a list of summaries and "shares" each give a DataFrame. Two of them
            together give it two levels of headings, the column's name first.

        Notes
        -----
        "shares" takes up to 1,000 categories, in sorted order or in that of a ``Categorical``. The
        mode keeps the type of its column. The warning of ties needs at least five of them.

        For ``weighted``, let p_j be a neighbour's fraction of the total weight, and m = Σ p_j x_j.
        The variance is Σ p_j (x_j − m)² / (1 − Σ p_j²). A quantile is not interpolated, but if the
        running sum of p meets q exactly, it lies midway to the next value. The mode is the value
        with the largest sum of p. With ``diag``, the row itself weighs what it does in the average
        of `lag`. Inverse distance has no such weight, and refuses the combination.

        Examples
        --------
        >>> cells = geospatw.samples.line([1, 2, None, 8])
        >>> cells.sw.aggregate("value", "max").tolist()
        [2.0, 1.0, 8.0, nan]
        >>> cells.sw.aggregate("value", ["median", "count"]).loc[2].to_dict()
        {'median': 5.0, 'count': 2.0}
        >>> cells["use"] = ["farm", "park", "park", "farm"]
        >>> cells.sw.aggregate("use", "shares").loc[1].to_dict()
        {'farm': 0.5, 'park': 0.5}
        """
        asked = SummaryOptions.checked(func, diag, q, weighted, ties)
        check_no_diagonal(at, diag)
        found, is_list = _columns.several(self._frame, column)
        names = [values.name for values in found]
        if "shares" in asked.funcs and splits(by):  # so that all groups get the same columns
            found = [values.astype("category") for values in found]

        def summaries(attached: AttachedWeights, frame: pd.DataFrame, rows: Any) -> Any:
            neighbors = Neighbors.find(attached, frame, at, lag)
            asked.check_weights(neighbors.graph)
            parts = [asked.summarise(neighbors.graph, values.iloc[rows]) for values in found]
            neighbors.check_places(needs_neighbors=asked.needs_neighbors, weighted=asked.weighted)
            with each_warning_once():
                for name, part in zip(names, parts, strict=True):
                    with concerning(_columns.title(name), is_named=True):
                        warn_of_ties(name, int(part.tied.sum()), len(part.tied))
            return asked.labelled(neighbors.frame, names, parts, is_list, attached.provenance(lag))

        return self._per_row(summaries, by, weights, at)
