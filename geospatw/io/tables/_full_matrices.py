"""Full matrices in tables: finding the id column, and interpreting the column headings."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from geospatw._support._messages import counted, show
from geospatw._support._typing import Ints, Mask
from geospatw.io import _assemble, _ids
from geospatw.io._links import ParsedLinks
from geospatw.io._numbers import is_word
from geospatw.io.tables._layout import (
    BLANK,
    Headings,
    InputTable,
    ReadOptions,
    is_counter,
    is_program_numbered,
    numbered_prefix,
)


def is_square(table: InputTable) -> bool:
    """Return whether a table is square, apart from an id column and a saved index."""
    spare = table.width - table.size
    return spare in (0, 1) or (spare == 2 and bool(table.names and is_counter(table.names[0])))


def is_labelled(table: InputTable) -> bool:
    """Return whether the first rows' ids also occur as headings, which implies a matrix."""
    if not (table.names and table.top and table.width == table.size + 1):
        return False
    ids = _ids.as_index(row[0] for row in table.top)
    if not all(map(pd.api.types.is_hashable, ids)):
        return False
    found = _ids.match_headings(ids, _ids.as_index(table.names[1:]))
    return _ids.is_one_to_one(found[found >= 0], len(ids))


def _id_column(table: InputTable) -> int | None:
    """Return the position of the column of ids, or None if the table has no spare column.

    The id column is the only column with text, or else the only one headed by a word, or else the
    first after any saved index.
    """
    spare = table.width - table.size
    if not spare:
        return None
    if is_labelled(table):
        return 0
    text = [at for at, cell in enumerate(table.top[-1] if table.top else []) if is_word(cell)]
    names = enumerate(table.names or [])
    words = [at for at, name in names if not re.fullmatch(r"\D{0,4}[\d.]+", str(name))]
    for marked in (text, words):
        beside_index = [at for at in marked if at >= spare - 1]
        if len(beside_index) == 1:
            return beside_index[0]
    return spare - 1


def readings(table: InputTable, options: ReadOptions) -> list[ParsedLinks]:
    """Return each way to read a table as a full matrix, the likeliest first."""
    if not is_square(table):
        raise table.reporter.mismatch(
            f"it has {counted(table.width, 'column')} for {counted(table.size, 'row')}, and a full "
            f"matrix is square but for a column of ids. {_assemble.FILTER_LATER}",
            table.header_line,
        )
    at = _id_column(table)
    first = int(table.width == table.size + 2)
    columns = [column for column in range(first, table.width) if column != at]
    cells = table.cells(columns, at)
    if table.names is None:
        return [cells]
    names = [table.names[column] for column in columns]
    if at is None:
        _check_no_ids(table, cells)
        is_bare = options.headings == "positions" or not names
        return [cells if is_bare else replace(cells, ids=_ids.as_index(names), ids_are="headings")]
    corner = table.names[at]
    is_nameless = is_counter(corner) or is_program_numbered(table.names)
    cells = replace(
        cells, id_names=(str(corner),), without_column="accept" if is_nameless else "refuse"
    )
    if cells.ids is None or cells.ids.has_duplicates:  # duplicates raise an error later
        return [cells]
    found = _ids.match_headings(cells.ids, _ids.as_index(names))
    if (found == np.arange(len(found))).all():
        return [cells]
    labels = _Labels(
        cells.ids,
        _ids.as_index(names),
        found,
        numbered_prefix(names),
        is_automatic=is_program_numbered(names) or is_program_numbered([corner, *names]),
        rows_only_count=is_counter(corner) and numbered_prefix(cells.ids.tolist()) == "",
    )
    if _ids.is_one_to_one(found, len(found)):
        return _reordered_readings(cells, labels, options)
    return _mismatched_readings(cells, labels, options, table.header_line)


class _Labels(NamedTuple):
    """The row ids and the column headings of a matrix whose headings do not match row by row."""

    ids: pd.Index
    headings: pd.Index
    #: The row that each heading may name, or -1.
    found: Ints
    #: The common prefix of sequentially numbered headings, such as "v", or None.
    prefix: str | None
    #: Whether the headings are a program's default names, such as V1, V2, ...
    is_automatic: bool
    #: Whether the row ids may be just a saved index, so that only the headings are real ids.
    rows_only_count: bool

    @property
    def are_ids(self) -> Mask:
        """A mask of the headings that match an id without having a prefix removed."""
        return _ids.match(self.ids, self.headings) >= 0


def _reordered_readings(
    cells: ParsedLinks, labels: _Labels, options: ReadOptions
) -> list[ParsedLinks]:
    """Return the readings of a matrix whose headings are its rows' ids in another order.

    The columns may really be in the order that the headings state, or in the order of the rows.
    """
    by_name = replace(cells, columns=labels.found[cells.columns]).assuming(
        options.headings_as("ids")
    )
    by_position = cells.assuming(options.headings_as("positions"))
    if labels.rows_only_count:
        by_position = replace(by_position, ids=labels.ids[labels.found])
    if options.headings is not None:
        return [by_name if options.headings == "ids" else by_position]
    if labels.prefix is None:
        return [by_name, by_position] if labels.rows_only_count else [by_name]
    # SAS and R turn the id 11 into _11 and X11, but no program turns it into V11. So headings with
    # another prefix are probably positions.
    if labels.prefix not in ("_", "x") and not labels.are_ids.all():
        if by_position.has_regular_diagonal:
            return [by_position]
        if by_name.has_regular_diagonal:
            return [replace(by_name, warning=_reordering_warning(options, "ids"))]
        return [by_position, by_name]
    lead = int(_is_symmetric(by_position)) - int(_is_symmetric(by_name))
    if not labels.is_automatic or lead < 0:
        return [by_name, by_position]
    return [by_position] if lead and by_position.has_regular_diagonal else [by_position, by_name]


def _mismatched_readings(
    cells: ParsedLinks, labels: _Labels, options: ReadOptions, line: int | None
) -> list[ParsedLinks]:
    """Return the readings of a matrix whose headings do not match its row ids one to one.

    The headings may be column positions, or the only real ids, or misspelt ids.
    """
    as_positions = options.headings_as("positions")
    by_position = cells.assuming(as_positions)
    by_headings = replace(cells, ids=labels.headings, ids_are="headings", listed=None)
    if labels.rows_only_count and labels.prefix is None:
        return [by_headings]
    if options.headings == "positions":
        return [by_position]
    if not by_position.has_regular_diagonal:
        by_position = replace(by_position, warning=_reordering_warning(options, "positions"))
    if labels.rows_only_count and labels.prefix == "":
        return [by_position, by_headings]
    # Numbered headings are positions, unless some of them match row ids. With the ids L1, L2, L3
    # and Z, the heading L4 is taken as a misspelt id.
    if options.headings is None and labels.prefix is not None:
        is_misspelt = labels.prefix and not labels.is_automatic and labels.are_ids.any()
        if not is_misspelt:
            return [by_position]
    odd = labels.headings[((labels.found < 0) | pd.Index(labels.found).duplicated()).argmax()]
    raise cells.reporter.error(
        f"the column {show(odd)} matches no row's id, or one that another column has. Name each "
        f"column after one row, or if they are in the rows' order, {as_positions.remedy}.",
        line,
    )


def _reordering_warning(options: ReadOptions, taken: Headings) -> str:
    return (
        "with its columns in the order of its rows, some rows are their own neighbours. The rows "
        "may have been sorted since the columns were numbered. This call took its headings for "
        f"{taken}; to confirm that, {options.headings_as(taken).remedy}."
    )


def _is_symmetric(links: ParsedLinks) -> bool:
    """Return whether every link has its reverse, which is unlikely if columns are misordered."""
    linked = slice(None) if links.values is None else links.values > 0
    rows, columns = (ends[linked].astype(np.int64) for ends in (links.rows, links.columns))
    return np.array_equal(np.sort(rows << 32 | columns), np.sort(columns << 32 | rows))


def _check_no_ids(table: InputTable, cells: ParsedLinks) -> None:
    """Raise an error if ``table`` is square only since it has an id column and lacks a column."""
    names = table.names or []
    if cells.values is None or len(names) < 3:
        return
    first_column = pd.Index(cells.values[cells.columns == 0])
    found = _ids.match_headings(first_column, _ids.as_index(names))
    is_odd_one_out = found[0] < 0 and (found[1:] >= 0).all() and not is_program_numbered(names)
    if is_odd_one_out or str(names[0]) in BLANK:
        raise cells.reporter.error(
            f"{show(names[0])} holds ids, so the matrix beside it is a column short. Give it one "
            "for each row.",
            table.header_line,
        )
