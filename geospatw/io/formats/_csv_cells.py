"""Reading cells from CSV files that spreadsheets saved, and escaping the cells that we write."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice, repeat
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geospatw._support._messages import counted
from geospatw._support._typing import Ints
from geospatw.io._links import Reporter

Row = tuple[str, ...]

#: The candidate separators, in order of preference. The comma is last, since it may be a decimal
#: mark.
_SEPARATORS = "\t;|,"
#: Matches a line of three or more space-separated numbers, which may have decimal commas.
_SPACED_NUMBERS = re.compile(r" *\d+( +\d+(,\d+)?){2,}\s*")
_NO_TABLE = "there is no table in it. Write or copy it again."
_SAMPLE_LINES = 40
_BLOCK_CELLS = 15_000
#: Matches text that a spreadsheet may run as a formula. It also matches after leading apostrophes,
#: so that `unprotect` can always undo `protect`.
_FORMULA = re.compile(r"[\s']*[=+\-@]|[\t\r]")


def protect(text: str) -> str:
    """Return ``text`` as a stripped CSV cell, quoted if needed. A formula gets an apostrophe."""
    text = text.strip()
    text = f"'{text}" if _FORMULA.match(text) else text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;|\s]', text) else text


def unprotect(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell, 1) else cell


def _usual_width(lines: list[str], separator: str) -> tuple[int, int]:
    """Split ``lines`` at ``separator``, and return (line count, width) for the commonest width.

    A line's width is its number of cells. Lines of one cell are ignored.
    """
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return 0, 1
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 1))


def _separator(lines: list[str]) -> str:
    if len(lines) > 1 and all(map(_SPACED_NUMBERS.fullmatch, lines[1:])):
        return " "  # any commas are decimal marks
    counts = {mark: _usual_width(lines, mark)[0] for mark in _SEPARATORS}
    best = max(counts, key=counts.__getitem__)
    return best if 2 * counts[best] > _usual_width(lines, " ")[0] else " "


def _is_filled(line: str) -> bool:
    return bool(line.strip(' "\n' + _SEPARATORS))


class Sheet:
    """The table in a delimited text, without title lines, empty rows or empty outer columns."""

    def __init__(self, reporter: Reporter, lines: Callable[[], Iterable[str]]) -> None:
        """Find the table. Each call of ``lines`` must return the text's lines from the start."""
        self.reporter, self._lines = reporter, lines
        sample = list(islice(filter(_is_filled, lines()), _SAMPLE_LINES))
        if not sample:
            raise reporter.error(_NO_TABLE, 1)
        self.separator = _separator(sample)
        self._width = _usual_width(sample, self.separator)[1]
        filled = (row for (row,) in self._rows(1) if "".join(row[0]).strip())
        rows = list(islice(filled, _SAMPLE_LINES))
        first = self._first_of_table([row for row, _ in rows])
        used = [at for row, _ in rows[first:] for at, cell in enumerate(row) if cell.strip()]
        self._columns = slice(min(used), min(max(used) + 1, self._width))
        cells, numbers = self._table(rows[first:])
        #: The cells of the table's first rows.
        self.top: list[list[str]] = cells.tolist()
        #: The line number of each row in `top`.
        self.top_lines: list[int] = numbers.tolist()
        #: The non-empty cells of each row above the table.
        self.above = [list(filter(None, map(str.strip, row))) for row, _ in rows[:first]]

    @property
    def height(self) -> int:
        """The number of rows in the table, assuming that no cell contains a line break."""
        return sum(map(_is_filled, islice(self._lines(), self.top_lines[0] - 1, None)))

    def _rows(self, count: int, start: int = 0) -> Iterator[list[tuple[Row, int]]]:
        """Yield the rows below line ``start`` with their line numbers, ``count`` at a time."""
        reader = csv.reader(self._lines(), delimiter=self.separator, skipinitialspace=True)
        # Convert rows to tuples for speed: the garbage collector stops tracking tuples of strings.
        rows = zip(map(tuple, reader), map(attrgetter("line_num"), repeat(reader)), strict=False)
        while reader.line_num < start:
            next(reader)
        try:
            while part := list(islice(rows, count)):
                start = reader.line_num
                yield part
        except csv.Error:
            raise self.reporter.error(
                f"a cell that begins between line {start + 1} and here never ends. Close its "
                "quotes.",
                reader.line_num,
            ) from None

    def _first_of_table(self, rows: list[Row]) -> int:
        """Return the position of the first row that is as wide as the table."""
        sizes = [sum(map(bool, map(str.strip, row))) for row in rows]
        # A header may lack the trailing separator that the other lines have.
        ends_bare = not any(row[-1].strip() for row in rows if len(row) == self._width)
        for at, row in enumerate(rows):
            if len(row) >= self._width - ends_bare and sizes[at] >= min(2, max(sizes)):
                return at
        raise self.reporter.error(_NO_TABLE, 1)

    def _table(self, numbered: list[tuple[Row, int]]) -> tuple[NDArray[Any], Ints]:
        """Return the stripped cells and the line numbers of ``numbered``, (row, line) pairs.

        Empty rows are dropped. A row of the wrong width raises an error.
        """
        rows, width = [row for row, _ in numbered], self._width
        for at in np.flatnonzero(np.fromiter(map(len, rows), int, len(rows)) != width):
            row = rows[at]
            short = len(row) < self._columns.stop and "".join(row).strip()
            if short or "".join(row[width:]).strip():
                self._refuse_width(len(row), numbered[at][1])
            rows[at] = (row + ("",) * width)[:width]
        cells = np.fromiter(map(str.strip, chain.from_iterable(rows)), object).reshape(-1, width)
        lines, filled = np.array([line for _, line in numbered], dtype=np.int64), cells != ""
        stray = np.flatnonzero(filled.sum(axis=1) > filled[:, self._columns].sum(axis=1))
        if len(stray):
            self._refuse_width(int(filled[stray[0]].sum()), int(lines[stray[0]]))
        kept = filled.any(axis=1)
        return cells[kept, self._columns], lines[kept]

    def _refuse_width(self, cells: int, line: int) -> None:
        raise self.reporter.error(
            f"this line has {counted(cells, 'cell')}, and the table {self._columns.stop:,}. "
            f"Correct or remove it, and quote any cell that holds {self.separator!r}; if "
            "the file was cut short, copy it again.",
            line,
        )

    def blocks(self, skip: int) -> Iterator[tuple[NDArray[Any], Ints]]:
        """Yield the cells and line numbers in blocks, without the first ``skip`` rows."""
        cells = np.array(self.top, dtype=object)
        yield cells[skip:], np.array(self.top_lines, dtype=np.int64)[skip:]
        for rows in self._rows(1 + _BLOCK_CELLS // self._width, start=self.top_lines[-1]):
            yield self._table(rows)


def line(cells: Iterable[str]) -> str:
    return ",".join(cells) + "\n"
