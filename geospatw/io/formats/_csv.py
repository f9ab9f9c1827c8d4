"""Delimited text tables: SAS's compact and full WMAT, and CSV from R, Stata, ArcGIS or pandas."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geospatw._support._messages import counted
from geospatw._support._settings import check_links
from geospatw.errors import FileFormatError
from geospatw.io import _ids
from geospatw.io._links import Choice, ParsedLinks
from geospatw.io._numbers import MISSING, NumberParser, is_word
from geospatw.io.formats import _gwt
from geospatw.io.formats._csv_cells import Sheet, line, protect, unprotect
from geospatw.io.tables import _link_lists, _list_or_matrix
from geospatw.io.tables._layout import BLANKS_AND_ZEROS, InputTable, ReadOptions, numbered_prefix
from geospatw.weights._graph import Graph


@dataclass(frozen=True, eq=False)
class _TextTable(InputTable):
    """An `InputTable` whose cells are read from text."""

    sheet: Sheet
    #: How many of the sheet's rows precede the data.
    skip: int

    def _numbers(self) -> NumberParser:
        return NumberParser(self.reporter, "," if self.sheet.separator == ";" else ".")

    def pairs(self, start: int, end: int, value: int | None = None) -> ParsedLinks:
        """Read links from column ``start`` to column ``end``, with weights in column ``value``."""
        links = _gwt.parse_links(self.sheet.blocks(self.skip), self._numbers(), start, end, value)
        assert links.ids is not None
        ids = _ids.as_index(map(unprotect, links.ids))
        links = replace(links, diagonal="drop").without_blank_ends(ids, links.ids == "")
        title = " ".join(self.sheet.above[-1]) if self.sheet.above else ""
        if self.names is None and is_word(title) and re.fullmatch(r"\w+", title):
            # ArcGIS's text files begin with the name of their id field.
            return replace(links, id_names=(title,), without_column="warn")
        return links

    def cells(self, columns: list[int], id_column: int | None) -> ParsedLinks:
        """Read a full matrix block by block. A cell that is 0 or missing is no link."""
        ids: list[str] = []
        numbers, parts, lines, count, total = self._numbers(), [], [], 0, 0
        n_blank = n_own_blank = 0
        for cells, block_lines in self.sheet.blocks(self.skip):
            texts = cells[:, columns]
            blank = np.logical_or.reduce([texts == no for no in MISSING])
            rows, ends = np.nonzero(~blank & (texts != "0"))
            values = numbers.parse(texts[rows, ends], block_lines[rows])
            linked = (values != 0) & ~np.isnan(values)
            total += int(linked.sum())
            n_blank += int(blank.sum())
            n_own_blank += int(np.trace(blank, count))
            check_links(total, "Set the weakest weights to 0 first.")
            parts.append((rows[linked] + count, ends[linked], values[linked]))
            ids += [] if id_column is None else map(unprotect, cells[:, id_column])
            lines.append(block_lines)
            count += len(cells)
        numbers.finish()
        n, row_lines = self.size, np.concatenate(lines)
        if count != n:
            remedy = (
                "If the file was cut short, copy it again." if count < n else "Remove the others."
            )
            raise self.reporter.error(
                f"a matrix of {counted(n, 'column')} needs as many rows, but this one has "
                f"{count:,}. {remedy}",
                int(row_lines[n] if count > n else row_lines.max(initial=self.header_line or 1)),
            )
        rows, ends, values = map(np.concatenate, zip(*parts, strict=True))
        links = ParsedLinks(
            self.reporter, None, rows, ends, values, row_lines[rows], n=n, diagonal="drop"
        )
        if n_blank > n_own_blank and total + n_blank < n * n:
            links = replace(links, warning=BLANKS_AND_ZEROS)
        if id_column is None:
            return links
        return replace(links, ids=_ids.as_index(ids), listed=np.arange(n), listed_lines=row_lines)


def readings(sheet: Sheet, options: ReadOptions) -> list[ParsedLinks]:
    """Find the header of ``sheet``, and return the possible readings of its table."""
    n, skip = len(options.ids), _count_header_rows(sheet.top, options.ids)
    names = sheet.top[skip - 1] if skip else _short_header(sheet, n)
    if names is None and any(len(row) > 1 for row in sheet.above):
        raise sheet.reporter.error(
            "the lines above this one are no header, and do not fit the table. Correct or remove "
            "them.",
            sheet.top_lines[0],
        )
    as_list = as_matrix = _as_table(sheet, names, skip, n)
    if not as_list.top and not _link_lists.named_ends(as_list.names or []):
        raise sheet.reporter.error(
            "no numbers follow this header. If the file was cut short, copy it again.",
            sheet.top_lines[-1],
        )
    if names is None and _is_matrix_header(sheet, n):
        as_matrix = _as_table(sheet, sheet.top[0], 1, n)
    found = _list_or_matrix.readings(as_list, as_matrix, options)
    is_list = found[0].ids is not None and found[0].listed is None and as_matrix.names is None
    if is_list and sheet.top[0] in (["0", "1"], ["0", "1", "2"]) and len(sheet.top) > 1:
        return _or_pandas_header(as_list, found[0])
    return found


def _or_pandas_header(table: _TextTable, links: ParsedLinks) -> list[ParsedLinks]:
    """Return readings for a first line ``0,1`` or ``0,1,2``: as a link, and as pandas' header."""
    # A real first link 0,1 is recognised by occurring only once, and by having its reverse 1,0.
    there = ((links.rows == 0) & (links.columns == 1)).sum()
    if table.width == 2 and there == 1 and ((links.rows == 1) & (links.columns == 0)).any():
        return [links]
    header = ",".join(["from", "to", "weight"][: table.width])
    rest = replace(table, skip=1).pairs(*range(table.width))
    return [
        links.assuming(Choice("its first line", "a link", f"put the line {header} above it")),
        rest.assuming(Choice("its first line", "a header", f"make it {header}")),
    ]


def _as_table(sheet: Sheet, names: list[str] | None, skip: int, n: int) -> _TextTable:
    top = [list(map(unprotect, row)) for row in sheet.top[skip:][:6]]
    names = names and list(map(unprotect, names))
    header_line = sheet.top_lines[max(skip - 1, 0)]
    return _TextTable(sheet.reporter, names, top, len(sheet.top[0]), n, header_line, sheet, skip)


def _count_header_rows(top: list[list[str]], known: pd.Index) -> int:
    """Return how many of the rows ``top`` precede the data. The last of those is the header.

    ``known`` holds the frame's ids.
    """
    if _link_lists.is_ours(list(map(unprotect, top[0]))):
        return 1
    for at, row in enumerate(top[: 1 if len(top[0]) == 2 else 5]):
        if _link_lists.named_ends(row) and all(map(is_word, filter(None, row))):
            return at + 1
    if top[0][0] == "" and numbered_prefix(top[0][1:]) == "":
        return 1  # pandas' index column, followed by numbered columns
    if len(top[0]) == 2 and is_word(top[-1][1]) and len(top) > 1:
        # With text ids, the first line is a header if none of its cells is an id.
        first, below = _ids.as_index(top[0]), _ids.as_index(chain.from_iterable(top[1:]))
        return int(not first.isin(below).any() and (_ids.match(known, first) < 0).all())

    def is_header(row: list[str]) -> bool:
        return all(map(is_word, filter(None, row))) and any(map(is_word, row[1:]))

    count = next((at for at, row in enumerate(top) if not is_header(row)), len(top))
    if count == len(top) > 1:
        return 1  # no row has a number, which the reader will report
    return count


def _short_header(sheet: Sheet, n: int) -> list[str] | None:
    """Return the column names from a header that is one cell short, or None if there is none.

    R's ``write.table`` writes such a header, with no cell above the row names.
    """
    names, width = sheet.above[-1] if sheet.above else [], len(sheet.top[0])
    row_names = [row[0] for row in sheet.top]
    if len(names) != width - 1 or width < 3 or len(set(row_names)) < len(row_names):
        return None
    # For three columns, a line of two words could also be a title.
    is_sure = width > 3 or n == 2 or _link_lists.named_ends(names)
    has_text_ids = all(map(is_word, sheet.top[0][1:]))
    return ["", *names] if is_sure or has_text_ids else None


def _is_matrix_header(sheet: Sheet, n: int) -> bool:
    """Return whether the first row, despite its numbers, is the header of an n × n matrix."""
    first = sheet.top[0]
    headings = first[-n:]
    if len(first) - n not in (0, 1, 2) or len(set(first[1:])) < len(first) - 1 - (len(first) > n):
        return False
    if n > 3 and (numbered_prefix(headings) == "" or sum(map(is_word, headings)) > 1):
        return True  # skip the height check, so that a truncated file is recognised too
    return sheet.height == n + 1


def _cells(ids: pd.Index) -> NDArray[Any]:
    texts = _ids.for_writing(ids, spaces=True)
    return texts if _ids.is_numeric(ids) else np.fromiter(map(protect, texts), object)


def _bom(cells: NDArray[Any], id_name: str | None) -> str:
    """Return a byte-order mark if any text is not ASCII. Without it, Excel misreads the file."""
    return "" if "".join([*cells, id_name or ""]).isascii() else "\ufeff"


def write_compact(graph: Graph, ids: pd.Index, id_name: str | None) -> Iterator[str]:
    cells = _cells(ids)
    names = _link_lists.ROW_NUMBERS if id_name is None else [id_name, f"c{id_name}"]
    yield _bom(cells, id_name) + line(map(protect, [*names, "weight"]))
    yield from _gwt.link_lines(graph, cells, ",")


def write_full(graph: Graph, ids: pd.Index, id_name: str | None) -> Iterator[str]:
    """Yield the lines of a full matrix, in the layout of SAS's WMAT."""
    if not graph.n:
        raise FileFormatError("Nothing was written, since a full matrix needs at least one row.")
    if not graph.matrix.data.all():
        raise FileFormatError(
            "Nothing was written, since a full matrix cannot tell a link of weight 0 from no link, "
            'and these weights have some. Write them with format="wmat_compact".'
        )
    cells, matrix = _cells(ids), graph.with_diagonal()
    bare = id_name is None and ids.equals(pd.RangeIndex(1, graph.n + 1))
    if bare:
        yield line(f"COL{number}" for number in ids)
    else:
        # A SAS name cannot begin with a digit.
        headings = [f"_{cell}" for cell in cells] if _ids.is_numeric(ids) else cells
        yield _bom(cells, id_name) + line([protect(id_name or ""), *headings])
    for row in range(graph.n):
        links = slice(matrix.indptr[row], matrix.indptr[row + 1])
        texts = np.full(graph.n, "0", dtype=object)
        texts[matrix.indices[links]] = list(map(repr, matrix.data[links].tolist()))
        yield ("" if bare else f"{cells[row]},") + line(texts.tolist())
