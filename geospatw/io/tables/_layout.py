"""The table interface that CSV files and DataFrames share, and programs' default column names."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import pandas as pd

from geospatw.io import _ids
from geospatw.io._links import Choice, ParsedLinks, Reporter

#: The heading of a saved index in a file, and after pandas or R has read it.
BLANK = ("", "Unnamed: 0", "...1")
#: Other names that pandas, R and ArcGIS give a column that only counts the lines.
_COUNTERS = ("index", "x", "rowid", "oid", "fid", "objectid", "field1")
#: What SAS, R, Stata, ArcGIS and spreadsheets put before the numbers of unnamed columns.
_AUTOMATIC = ("col", "column", "v", "var", "x", "field")

BLANKS_AND_ZEROS = (
    "some of its cells are blank while others hold 0, and both were taken for no link. If half of "
    "the matrix or a column is missing, fill it in. If blank means no link, write 0 there."
)

Headings: TypeAlias = Literal["ids", "positions"]


class ReadOptions(NamedTuple):
    """What the frame and the call's arguments tell the reader of a table."""

    #: The values of id=, or else the index: one for each row.
    ids: pd.Index
    layout: Literal["list", "matrix"] | None = None
    headings: Headings | None = None
    #: Whether a full matrix's 0 is a link, as it is among distances.
    zeros: bool = False

    def headings_as(self, meaning: Headings) -> Choice:
        remedy = f'read or attach it with headings="{meaning}"'
        if self.zeros:  # distances= has no such argument
            step = "order" if meaning == "ids" else "rename"
            remedy = f"{step} its columns to agree with its rows' ids"
        return Choice("its headings", meaning, remedy)


@dataclass(frozen=True, eq=False)
class InputTable(ABC):
    """A table of links in either layout, from a file or a DataFrame."""

    reporter: Reporter
    #: None for a table without a header.
    names: list[Any] | None
    #: The first rows below the header: at least six, or all.
    top: list[list[Any]]
    width: int
    #: The number of rows that it must have to be a full matrix.
    size: int
    header_line: int | None

    @abstractmethod
    def pairs(self, start: int, end: int, value: int | None = None) -> ParsedLinks:
        """Return the links that two columns of ids list."""

    @abstractmethod
    def cells(self, columns: list[int], id_column: int | None) -> ParsedLinks:
        """Return the links that a square of cells holds, by position, with the ids of its rows."""

    @property
    def first_column_counts(self) -> bool:
        return numbered_prefix([row[0] for row in self.top]) == ""


def is_counter(name: Any) -> bool:
    return str(name) in BLANK or _ids.name_key(name) in _COUNTERS


def numbered_prefix(names: Sequence[Any]) -> str | None:
    """Return the common start of names that count up from 0 or 1, such as COL1, COL2, ..."""
    keys = [str(name).casefold() for name in names]
    prefix = keys[0][:-1] if keys else ""
    # Stata's v1 is the column of ids, if there is one.
    for first in (0, 1, 2, 3) if prefix in _AUTOMATIC else (0, 1):
        if all(key == f"{prefix}{number}" for number, key in enumerate(keys, first)):
            return prefix
    return None


def is_program_numbered(names: Sequence[Any]) -> bool:
    """Return whether these are a program's default names, such as V1, V2, ... or 0, 1, ..."""
    prefix = numbered_prefix(names)
    return prefix in _AUTOMATIC or (prefix in ("", "_") and f"{prefix}0" in map(str, names[:1]))
