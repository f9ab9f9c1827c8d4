"""Matching the ids of imported weights to a frame's rows."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from geospatw._support._arrays import inverse
from geospatw._support._messages import name_rows, show, suggest
from geospatw._support._typing import Column, Ints
from geospatw.errors import WeightsError
from geospatw.frame import _columns
from geospatw.frame.recipes import _sources
from geospatw.io import _assemble, _ids, _readings
from geospatw.io._links import Choice, ParsedLinks
from geospatw.io._readings import Reading
from geospatw.io.tables._layout import ReadOptions, is_program_numbered, numbered_prefix
from geospatw.weights._graph import LABELS_NOTE

#: The results of ``infer_dtype`` for columns that can hold ids.
_ID_TYPES = ("string", "integer", "floating", "categorical")


def match_to_rows(
    frame: gpd.GeoDataFrame, layouts: list[ParsedLinks], id: Column, options: ReadOptions
) -> Reading:
    """Return the likeliest `Reading` over all ``layouts`` and all interpretations of their ids."""
    attempts = (partial(_readings_of, frame, links, id, options) for links in layouts)
    reading = _readings.likeliest(_readings.those_that_fit(attempts))
    if id is None and reading.id is None:
        _warn_of_panel_ids(frame, reading.links)
    return reading


def _warn_of_panel_ids(frame: gpd.GeoDataFrame, links: ParsedLinks) -> None:
    """Warn if ids matched as index labels or row numbers also occur, repeated, in a column.

    That suggests a panel whose id column should have been passed as ``id=``.
    """
    if links.ids is None or not 0 < 1.5 * len(links.ids) <= len(frame):
        return
    name = _column_holding(frame, links.ids, min_rows=max(1.5 * len(links.ids), len(frame) / 2))
    if name is not None:
        links.reporter.warn(
            "ambiguous_layout",
            f"its ids were matched to only {len(links.ids):,} of the {len(frame):,} rows, which "
            f"leaves the others as islands. The column {show(name)} has them too. If they are its "
            f"codes, pass id={show(name)}, and for a panel by=. Otherwise pass id=gdf.index.",
        )


def _readings_of(
    frame: gpd.GeoDataFrame, links: ParsedLinks, id: Column, options: ReadOptions
) -> list[Reading]:
    """Return a `Reading` for each way to match the ids in ``links`` to the rows of ``frame``."""
    _assemble.check_size(links, options.ids)
    if links.ids is None:
        return [_reading(links, np.arange(len(frame)), frame.index, id)]
    if links.ids_are == "headings":
        return _by_headings(frame, links, links.ids, id, options)
    if id is None and links.reporter.is_file and links.ids_are != "labels":
        return _without_id(frame, links, links.ids)
    reading = _by_id(frame, links, links.ids, id, spare=options.zeros)
    # Labels and row numbers can both fit only if the index is a permutation of the row numbers.
    is_reordered = id is None and not frame.index.is_monotonic_increasing
    first = _numbering_base(frame.index) if is_reordered else None
    if first is None or _has_labels(reading):
        return [reading]
    ways = _LABELS, _row_numbers(first, len(frame))
    return [each for way in ways for each in way.read(frame, links, links.ids)]


def _has_labels(reading: Reading) -> bool:
    """Return whether the ids of ``reading`` are known to be index labels, and not row numbers.

    That holds for our own exports, and for an object that lists its rows in the frame's order.
    """
    links, found = reading.links, reading.found
    is_known = links.reporter.is_file or LABELS_NOTE in links.notes or (found < 0).any()
    return bool(is_known or (np.diff(found[links.rows]) >= 0).all())


def _reading(links: ParsedLinks, found: Ints, keys: pd.Index, id: Column) -> Reading:
    return Reading(links, found, keys, id, _assemble.to_matrix(links, found, keys))


def _by_id(
    frame: gpd.GeoDataFrame, links: ParsedLinks, ids: pd.Index, id: Column, *, spare: bool = False
) -> Reading:
    """Return the `Reading` that matches ``ids`` to the column ``id``, or if None to the index.

    An id that the frame lacks is an error. With ``spare``, it is only a warning, provided that
    every row of the frame is matched.
    """
    keys = _labels(frame, links) if id is None else _sources.unique_ids(frame, id)
    found = _ids.match(keys, ids)
    unknown = found < 0
    if unknown.any():
        if not (spare and np.isin(np.arange(len(frame)), found).all()):
            at, line = _assemble.first_mention(links, unknown)
            others = f" (one of {unknown.sum():,} such ids)" if unknown.sum() > 1 else ""
            raise links.reporter.mismatch(
                f"the id {show(ids[at])}{others} is not in {_title(frame, id)}. "
                f"{_advice(frame, links, ids, keys, id)}",
                line,
            )
        warning = (
            f"{name_rows(ids, np.flatnonzero(unknown), 'id')} cannot be found in "
            f"{_title(frame, id)}, and will be ignored. Remove them to silence this."
        )
        links = replace(links, warning=warning)
    _assemble.check_records(links, found, keys)
    return _reading(links, found, keys, id)


class _IdMeaning(NamedTuple):
    """One interpretation of a file's ids: a column, the index labels, or row numbers."""

    #: The value of ``id=`` that selects this interpretation, or None for the index.
    id: Column
    #: The interpretation in words, for messages.
    meaning: str
    #: The value of ``id=`` as source code, for messages.
    argument: str

    def read(self, frame: gpd.GeoDataFrame, links: ParsedLinks, ids: pd.Index) -> list[Reading]:
        where = "" if links.reporter.is_file else " to attach() or the builder"
        choice = Choice("its ids", self.meaning, f"pass id={self.argument}{where}")
        reading = _by_id(frame, links.assuming(choice), ids, self.id)
        return [reading._replace(id=None) if isinstance(self.id, pd.Index) else reading]


def _column_meaning(name: Hashable) -> _IdMeaning:
    return _IdMeaning(name, f"the column {show(name)}", show(name))


def _row_numbers(first: int, n: int) -> _IdMeaning:
    meaning = f"row numbers that count from {first}"
    return _IdMeaning(pd.RangeIndex(first, first + n), meaning, f"range({first}, {first + n})")


_LABELS = _IdMeaning(None, "index labels", "gdf.index")


def _without_id(frame: gpd.GeoDataFrame, links: ParsedLinks, ids: pd.Index) -> list[Reading]:
    """Return the possible readings of a file's ``ids`` when the call has no ``id=``.

    If the file names a column, that is used. Otherwise the ids may be row numbers, labels, or the
    values of a column that numbers the rows.
    """
    ways = [_column_meaning(name) for name in _named_columns(frame, links, ids)]
    if ways:
        return _readings.those_that_fit(partial(way.read, frame, links, ids) for way in ways)
    numbers, n = _ids.values(_ids.plain(ids)), len(frame)
    first = _first_row_number(links, numbers)
    by_row = _row_numbers(first, n)
    are_rows = numbers.isin(by_row.id)
    are_labels = (_ids.match(frame.index, ids) >= 0).all()
    # Some ids are not row numbers. Read them as labels if all are labels or most are not row
    # numbers. Otherwise read them as row numbers, so that the error names the stray id.
    if not are_rows.all():
        return (_LABELS if are_labels or are_rows.mean() < 0.5 else by_row).read(frame, links, ids)

    ways = [by_row, *_other_meanings(frame, links, numbers, first)]
    if are_labels and links.ids_are == "likely_labels":
        ways.insert(0, _LABELS)
    elif links.without_column != "accept":
        return _for_missing_column(frame, links, numbers, by_row)
    elif are_labels and links.ids_are != "row_numbers":
        ways.append(_LABELS)
    return _readings.those_that_fit(
        partial(way.read, frame, links, ids if way is _LABELS else numbers)
        for way in _distinct(frame, ways)
    )


def _first_row_number(links: ParsedLinks, numbers: pd.Index) -> int:
    """Return the id of the first row, if the ids ``numbers`` are read as row numbers."""
    if links.ids_are == "row_numbers" and len(numbers) == links.n and numbers.dtype.kind == "i":
        return int(numbers.min())  # as in GeoDa, the smallest id is the first row
    return 0 if numbers.isin([0]).any() else 1


def _other_meanings(
    frame: gpd.GeoDataFrame, links: ParsedLinks, numbers: pd.Index, first: int
) -> Iterator[_IdMeaning]:
    """Yield the interpretations of the ids ``numbers``, other than row numbers from ``first``."""
    n, index = len(frame), frame.index
    if first == 1 and n not in numbers and not links.counts_from_one:
        yield _row_numbers(0, n)
    start = _numbering_base(index)
    if start is not None and not index.is_monotonic_increasing:
        meaning = "row numbers from before the frame was reordered, as its index shows"
        shift = first - start
        sum_text = f" {'+' if shift > 0 else '-'} {abs(shift)}" if shift else ""
        yield _IdMeaning(index.astype(np.int64) + shift, meaning, f"gdf.index{sum_text}")
    if links.ids_are == "row_numbers":
        return
    counts = {name: column for name, column in frame.items() if _numbering_base(column) == first}
    # A column that is a permutation of the row numbers may hold the file's ids, or just ranks. If
    # any such column is sorted, assume that the rows were not reordered, and try none of them.
    if not any(column.is_monotonic_increasing for column in counts.values()):
        yield from map(_column_meaning, counts)


def _numbering_base(values: pd.Index | pd.Series) -> int | None:
    """Return 0 if ``values`` are a permutation of 0..n-1, 1 if of 1..n, and otherwise None."""
    if values.dtype.kind not in "iuf" or not len(values):
        return None
    numbers = values.to_numpy(float, na_value=np.nan)
    low = numbers.min()
    is_count = low in (0, 1) and np.array_equal(np.sort(numbers), low + np.arange(len(numbers)))
    return int(low) if is_count else None


def _distinct(frame: gpd.GeoDataFrame, ways: list[_IdMeaning]) -> Iterator[_IdMeaning]:
    """Yield the interpretations in ``ways``, except any that repeats an earlier one's row ids."""
    seen: list[pd.Index] = []
    for way in ways:
        keys = frame.index if way.id is None else pd.Index(_columns.series(frame, way.id))
        if not any(map(keys.equals, seen)):
            seen.append(keys)
            yield way


def _for_missing_column(
    frame: gpd.GeoDataFrame, links: ParsedLinks, numbers: pd.Index, by_row: _IdMeaning
) -> list[Reading]:
    """Refuse a file whose id column the frame lacks, or read it as row numbers with a warning."""
    name = links.id_names[0]
    lack = f"a column {show(name)}, which the frame lacks"
    remedy = f"Pass the right one as id=. {suggest(name, frame.columns)}"
    if links.without_column == "refuse":
        raise links.reporter.mismatch(
            f"its ids are those of {lack}. {remedy} If they are row numbers, pass "
            f"id={by_row.argument}.",
            links.n_line,
        )
    warning = (
        f"its ids seem to be those of {lack}, so they were taken for {by_row.meaning}. {remedy} To "
        f"confirm row numbers, pass id={by_row.argument}."
    )
    return by_row.read(frame, replace(links, warning=warning), numbers)


def _named_columns(frame: gpd.GeoDataFrame, links: ParsedLinks, ids: pd.Index) -> list[Hashable]:
    """Return the columns or index levels that match the file's name for its id column.

    The names in ``links.id_names`` are tried in order. A column must also hold most of the ``ids``,
    unless it matches the first name and ``links.without_column`` is "refuse".
    """
    names = [*frame.columns, *(level for level in frame.index.names if level is not None)]
    for at, name in enumerate(links.id_names):
        for key in (_ids.name_in_header, lambda name: str(name).casefold(), _ids.name_key):
            alike = [other for other in dict.fromkeys(names) if key(other) == key(name) != ""]
            if at or links.without_column != "refuse":
                alike = [other for other in alike if _holds_most(frame, other, ids)]
            if alike:
                return sorted(alike, key=lambda other: str(other) != name)
    return []


def _holds_most(frame: gpd.GeoDataFrame, name: Hashable, ids: pd.Index) -> bool:
    """Return whether the column ``name`` holds more than half of the ``ids``."""
    column = _columns.named(frame, name)
    if pd.api.types.infer_dtype(column) not in _ID_TYPES:
        return False
    return 2 * (_ids.match(pd.Index(column).unique(), ids) >= 0).sum() > len(ids)


def _labels(frame: gpd.GeoDataFrame, links: ParsedLinks) -> pd.Index:
    """Return the frame's index for matching ids, or raise an error if it has duplicates."""
    if frame.index.has_duplicates:
        repeated = name_rows(frame.index, np.flatnonzero(frame.index.duplicated()), "label")
        raise WeightsError(
            f"The ids of {links.reporter.name} cannot be matched to an index that repeats "
            f"{repeated}. Pass id= with a column that tells all rows apart, or for a panel, id= "
            "with the places and by= with the years."
        )
    return frame.index.to_flat_index()


def _by_headings(
    frame: gpd.GeoDataFrame, links: ParsedLinks, names: pd.Index, id: Column, options: ReadOptions
) -> list[Reading]:
    """Return the readings of a matrix without an id column: by position, or by its headings."""
    n, keys = len(frame), options.ids
    prefix, is_automatic = numbered_prefix(names.tolist()), is_program_numbered(names.tolist())
    # Default headings V1, V2, ... must not match ids that happen to be 1, 2, ...
    is_literal = prefix is not None and options.headings is None and (is_automatic or id is None)
    match = _ids.match if is_literal else _ids.match_headings
    found = match(keys, names)
    as_positions = options.headings_as("positions")
    by_position = _reading(links.assuming(as_positions), np.arange(n), keys, id)
    renumbered = [] if options.headings else _by_numbers_in_headings(links, names, keys, id)
    if _ids.is_one_to_one(found, n):
        by_name = _reading(links.assuming(options.headings_as("ids")), found, keys, id)
        # The headings are sorted as text, as in V1, V10, V2.
        if renumbered and names.astype(str).is_monotonic_increasing:
            return [by_name, renumbered[0]]
        are_ids = prefix in (None, "_") or (_ids.match(keys, names) >= 0).all()
        is_coincidence = is_automatic or not are_ids or (prefix == "" and id is None)
        return [by_position, by_name] if is_coincidence and not options.headings else [by_name]
    if is_automatic and not options.headings:
        return [by_position]
    column = _column_holding(frame, names, match) if id is None else None
    if column is not None and (match(pd.Index(frame[column]), names) != np.arange(n)).any():
        raise links.reporter.mismatch(
            f"its columns are named after the values of {show(column)}, in another order than the "
            f"frame's. Pass id={show(column)}."
        )
    is_unrelated = (found < 0).all() or (prefix == "" and id is None)
    if renumbered or (is_unrelated and not options.headings and (id is None or prefix is not None)):
        return [*renumbered, by_position]
    odd = names[((found < 0) | pd.Index(found).duplicated()).argmax()]
    raise links.reporter.mismatch(
        f"the column {show(odd)} matches nothing in {_title(frame, id)}, or a row that another "
        f"column has. Name each after one row, or to go by position, {as_positions.remedy}."
    )


def _by_numbers_in_headings(
    links: ParsedLinks, names: pd.Index, keys: pd.Index, id: Column
) -> list[Reading]:
    """Return the readings of a matrix with numbered headings out of order, such as V1, V10, V2.

    The matrix's rows may be in numeric order, or in the same order as the headings. Return an empty
    list if ``names`` are not numbered, or are in numeric order.
    """
    texts = names.astype(str)
    order = np.lexsort((texts.to_numpy(str), texts.str.len()))
    if numbered_prefix(texts[order].tolist()) is None or (np.diff(order) == 1).all():
        return []
    numbers = inverse(order)
    of_columns = Choice("its headings", "the numbers of its columns", "sort those by number")
    of_both = Choice("its headings", "the numbers of its rows too", "sort both by number")
    by_column = replace(links, columns=numbers[links.columns]).assuming(of_columns)
    return [
        _reading(by_column, np.arange(len(keys)), keys, id),
        _reading(links.assuming(of_both), numbers, keys, id),
    ]


def _title(frame: gpd.GeoDataFrame, id: Column) -> str:
    if id is None:
        return "the frame's index"
    if isinstance(id, pd.RangeIndex):
        return f"the row numbers, {id.start} to {id.stop - 1}"
    return _columns.title(id) if _columns.is_name(frame, id) else "the values of id="


def _column_holding(
    frame: gpd.GeoDataFrame,
    ids: pd.Index,
    match: Callable[[pd.Index, pd.Index], Ints] = _ids.match,
    min_rows: float = 0,
) -> Hashable | None:
    """Return the name of the first column that holds all ``ids``, or None.

    At least ``min_rows`` rows must have one of the ``ids`` in that column.
    """
    for name, column in frame.select_dtypes(exclude="geometry").items():
        if pd.api.types.infer_dtype(column) in _ID_TYPES:
            counts = column.value_counts(sort=False)
            found = match(counts.index, ids)
            if (found >= 0).all() and counts.iloc[found].sum() >= min_rows:
                return name
    return None


def _advice(
    frame: gpd.GeoDataFrame, links: ParsedLinks, ids: pd.Index, keys: pd.Index, id: Column
) -> str:
    """Return the advice for an error about ``ids`` that are not among the frame's ``keys``."""
    column = _column_holding(frame, ids)
    if column is not None:
        return (
            f"The column {show(column)} has them all: pass id={show(column)}, and in a panel by=."
        )
    numbers = _ids.values(_ids.plain(ids))
    if _ids.is_numeric(numbers) and (_ids.match(keys, numbers) >= 0).all():
        return "They differ in leading zeros: to match by value, pass id=gdf[column].astype(int)."
    are_rows = any(numbers.isin(range(first, first + len(frame))).all() for first in (0, 1))
    if links.reporter.is_file and are_rows and id is not None and not links.id_names:
        return "The file's ids look like row numbers. To take them so, leave out id=."
    advice = "Correct it, or pass id= with the column that holds these ids."
    if links.reporter.is_file and not "".join(_ids.texts(ids)).isascii():
        advice += " If its letters look wrong, pass the file's encoding=."
    return f"{advice} If the frame was filtered, attach the weights first and filter afterwards."
