"""``by=`` on a statistic: split the frame, compute on each group, and combine the results."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from typing import Any, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geospatw._support import _messages, _tasks
from geospatw._support._arrays import by_key
from geospatw._support._messages import concerning, each_warning_once, show, warn_statistic
from geospatw._support._typing import Column, Ints
from geospatw.errors import InputError, TooFewRowsError
from geospatw.frame import _columns, _pooling
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._columns import Variable
from geospatw.frame.recipes import _sources
from geospatw.frame.recipes._recipe import Recipe
from geospatw.geometry._measured_shapes import MeasuredShapes
from geospatw.weights._graph import Graph
from geospatw.weights._provenance import PROVENANCE_KEY

T = TypeVar("T")
Table = TypeVar("Table", pd.Series, pd.DataFrame)


class Group:
    """The rows of one group, or all rows of a frame that is not split."""

    def __init__(self, groups: "Groups", rows: Ints | slice, first: int = 0) -> None:
        """``rows`` are positions in the frame. ``first`` counts the rows of earlier groups."""
        self._groups, self.rows, self._first = groups, rows, first
        self.is_one_of_several = groups.is_split

    @cached_property
    def frame(self) -> gpd.GeoDataFrame:
        whole = self._groups.frame
        return whole.iloc[self.rows] if self._groups.is_split else whole

    @cached_property
    def labels(self) -> pd.Index:
        return self._groups.frame.index[self.rows]

    @cached_property
    def weights(self) -> AttachedWeights:
        """The weights on the group's rows alone. They have no links if the group is too small."""
        if self.built is not None:
            return self.built
        unbuilt = AttachedWeights.unbuilt(self._groups.weights.recipe, self.frame)
        return replace(unbuilt, cache=Graph(csr_array((len(self.frame),) * 2)))

    @cached_property
    def built(self) -> AttachedWeights | None:
        """The group's weights, or None if it is too small for the builder."""
        groups = self._groups
        if isinstance(self.rows, slice):
            return groups.weights
        if groups.shared_build is not None:
            (measured, graph), stop = groups.shared_build, self._first + len(self.rows)
            own = measured.take(slice(self._first, stop))
            return AttachedWeights(groups.weights.recipe, own, cache=graph.block(self._first, stop))
        with nan_if_too_few(self.is_one_of_several):
            return groups.weights.fit(self.frame)
        return None

    def select(self, variables: list[Variable]) -> list[Variable]:
        """Return ``variables``, which cover the whole frame, restricted to the group's rows."""
        return [variable._replace(values=variable.values[self.rows]) for variable in variables]


class Groups:
    """The groups of a statistic's ``by=``, sorted by key. Rows with a missing key are left out.

    ``find_weights`` is called on first use. For a split frame it may return unfitted weights, which
    avoids building them across the groups.
    """

    def __init__(
        self, frame: gpd.GeoDataFrame, by: Column, find_weights: Callable[[], AttachedWeights]
    ) -> None:
        self.frame, self._find_weights = frame, find_weights
        self.is_split = splits(by)
        self._pools_on_purpose = by is False
        self._members = [Group(self, slice(None))]
        if self.is_split:
            self._codes, self.keys, parts = rows_by_group(frame, by)
            self._order, firsts = np.concatenate(parts), accumulate(map(len, parts), initial=0)
            self._members = [Group(self, *each) for each in zip(parts, firsts, strict=False)]

    @cached_property
    def weights(self) -> AttachedWeights:
        with _messages.unattributed():
            return self._find_weights()

    @cached_property
    def shared_build(self) -> tuple[MeasuredShapes, Graph] | None:
        """The shapes and the block-diagonal `Graph` of all groups, with rows sorted by group.

        It is None if each group needs a separate build.
        """
        weights, recipe, frame, order = self.weights, self.weights.recipe, self.frame, self._order
        if not (recipe.by and self._equal_those_of(recipe)):
            if not (recipe.has_fixed_links or recipe.spec.is_contiguity):
                return None
            # Ungrouped rows must not trigger the islands warning, so drop them for contiguity.
            # Fixed links may match rows by position, so there give each such row its own group.
            kept = (self._codes >= 0) | recipe.has_fixed_links
            codes = np.where(self._codes >= 0, self._codes, -1 - np.arange(len(frame)))
            frame, order = frame[kept], np.cumsum(kept)[order] - 1
            groups = _sources.StoredValues(_sources.rows_of(frame), pd.Series(codes[kept]))
            sources = recipe.sources | {"by_call": groups}
            weights = replace(weights, recipe=replace(recipe, sources=sources), cache=None)
        with _messages.unattributed():
            weights = weights.fit(frame)
        # Computed defaults, such as a band's distance, would differ from group to group.
        is_shared = isinstance(weights.built, Graph) and not weights.built.defaults
        return (weights.measured.take(order), weights.graph().take(order)) if is_shared else None

    def _equal_those_of(self, recipe: Recipe) -> bool:
        """Return whether the ``by=`` of ``recipe`` partitions the rows as the call's does."""
        theirs = _columns.group_codes([each.get(self.frame) for each in recipe.by.values()])[0]
        first_seen = (pd.factorize(np.append(-1, codes))[0] for codes in (self._codes, theirs))
        return np.array_equal(*first_seen)

    def warn_of_pooling(self, recipe: Recipe | None) -> None:
        """Warn if the call pools groups that the ``by=`` of ``recipe`` keeps apart."""
        if recipe is not None and not self._pools_on_purpose:
            _pooling.check(recipe, self.frame, self._codes if self.is_split else None)

    def map(self, work: Callable[[Group], T]) -> list[T]:
        """Return the result of ``work`` on each group, merging warnings that have the same key."""
        subjects = [f"group {show(key)}" for key in self.keys] if self.is_split else [""]
        return each_subject(lambda at: work(self._members[at]), subjects, "Groups", is_named=False)

    def stack(self, work: Callable[[Group], pd.DataFrame]) -> pd.DataFrame:
        """Concatenate the table that ``work`` gives for each group, under the groups' keys."""
        tables = self.map(work)
        if not self.is_split:
            return tables[0]
        return self._labelled(self._concat(tables), *_attrs_and_names(tables))

    def _concat(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        """Concatenate ``tables`` under an outer index level for each column of ``by=``."""
        joined, keys = pd.concat(tables, keys=np.arange(len(tables))), self.keys
        if keys.nlevels == 1:
            keys = pd.MultiIndex([keys], [np.arange(len(keys))], names=keys.names)
        outer, inner = keys.take(joined.index.codes[0]), joined.index
        levels, codes = [*outer.levels, *inner.levels[1:]], [*outer.codes, *inner.codes[1:]]
        index = pd.MultiIndex(levels, codes, verify_integrity=False)
        return joined.set_axis(index.set_names([*outer.names, *inner.names[1:]]))

    def tabulate(self, work: Callable[[Group], list[T]], as_table: Any, is_list: bool) -> Any:
        """Run ``work`` on each group, and return one table of all results, made by ``as_table``.

        ``work`` returns one result per tested column. The index has the group keys, and if
        ``is_list`` also the column names. With one column and no groups, return the result object
        instead.
        """
        results = self.map(work)
        if not (is_list or self.is_split):
            return results[0][0]
        table = as_table([each for found in results for each in found])
        if not self.is_split:
            return table
        # Unlike the constructors of a MultiIndex, concat keeps a label of None.
        labels = [table.iloc[: len(results[0]), :0]] * len(results)
        table.index = self._concat(labels).index
        table = self._labelled(table, table.attrs, set(table["weights"]))
        return table if is_list else table.reset_index(level=-1)

    def per_row(self, work: Callable[[Group], Table]) -> Table:
        """Combine each group's result of ``work`` in the frame's order. Other rows get NaN."""
        tables = self.map(work)
        if not self.is_split:
            return tables[0]
        joined = pd.concat(tables).set_axis(self._order).reindex(np.arange(len(self.frame)))
        return self._labelled(joined.set_axis(self.frame.index), *_attrs_and_names(tables))

    def _labelled(self, joined: Table, attrs: dict[Hashable, Any], names: set[str]) -> Table:
        """Set ``attrs`` on ``joined``, and return it.

        ``names`` holds the distinct names of the groups' weights.
        """
        joined.attrs = {**attrs, "by": by_text(self.keys)}
        if len(names) > 1:  # computed defaults differ by group, so leave them out of the name
            joined.attrs["weights"] = text = self.weights.recipe.text
            if PROVENANCE_KEY in attrs:
                shared = {"name": text, "caption": text, "defaults": {}}
                joined.attrs[PROVENANCE_KEY] = attrs[PROVENANCE_KEY] | shared
        return joined


def _attrs_and_names(tables: list[Table]) -> tuple[dict[Hashable, Any], set[str]]:
    return tables[0].attrs, {table.attrs.get("weights") for table in tables}


def rows_by_group(frame: gpd.GeoDataFrame, by: Column) -> tuple[Ints, pd.Index, list[Ints]]:
    """Return each row's group code or -1, the sorted group keys, and each group's row positions."""
    columns = [_columns.series(frame, column) for column in _columns.group_columns(frame, by)]
    codes, keys = _columns.group_codes(columns, sort=True)
    if not len(keys):
        titles = " or ".join(_columns.title(values.name) for values in columns)
        raise InputError(
            f"There are no groups: {titles} has no value in any row. Fill it, or leave out by=."
        )
    return codes, keys, [rows for rows in by_key(codes) if codes[rows[0]] >= 0]


def by_text(keys: pd.Index) -> str:
    """Return the names of the columns that the group ``keys`` come from, as in "sex and year"."""
    return " and ".join(map(str, keys.names))


def key_text(key: Hashable) -> str:
    """Return a group's ``key`` as a label, without "00:00:00" on a date or ".0" on a number."""
    if isinstance(key, tuple):
        return ", ".join(map(key_text, key))
    if isinstance(key, pd.Timestamp) and key == key.normalize():
        return str(key.date())
    return f"{key:.15g}" if isinstance(key, float) else str(key)


def splits(by: Column) -> bool:
    """Return whether a statistic's ``by=`` asks for groups."""
    if by is True:
        raise InputError('by takes the column of the groups, such as by="year", or False to pool.')
    return by is not None and by is not False


def each_column(variables: list[Variable], work: Callable[[int], T]) -> list[T]:
    """Return ``[work(0), work(1), ...]``, with one call for each of the ``variables``.

    Warnings that have the same key are merged.
    """
    subjects = [variable.title if len(variables) > 1 else "" for variable in variables]
    return each_subject(work, subjects, "Columns", is_named=True)


def each_subject(
    work: Callable[[int], T], subjects: list[str], label: str, *, is_named: bool
) -> list[T]:
    """Return ``work(i)`` for each position i in ``subjects``, under a progress bar ``label``.

    Warnings from call i are attributed to ``subjects[i]``. See `concerning` for ``is_named``.
    """

    def one(at: int) -> T:
        with concerning(subjects[at], is_named=is_named):
            return work(at)

    with each_warning_once():
        return list(_tasks.run(one, range(len(subjects)), label, threaded=False))


@contextmanager
def nan_if_too_few(is_group: bool, what: str = "", weights: str = "") -> Iterator[None]:
    """Catch a `TooFewRowsError`, and prefix its message with the names ``what`` and ``weights``.

    With ``is_group``, the error becomes a warning and the block is abandoned, so that the caller
    can return NaN. Otherwise it is raised again.
    """
    try:
        yield
    except TooFewRowsError as error:
        reason = f"{what} is undefined on {weights}. {error}" if what else str(error)
        if not is_group:
            raise TooFewRowsError(reason) from None
        warn_of_too_few(reason)


def warn_of_too_few(reason: str) -> None:
    """Warn that a result is NaN for lack of rows or links. A call gives one such warning."""
    warn_statistic("too_few", f"Too few rows or links are left, so the result is NaN. {reason}")
