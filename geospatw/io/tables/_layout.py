"""The table interface that CSV files and DataFrames share, and programs' default column names."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import pandas as pd

from geospatw.io import _ids
from geospatw.io._links import Choice, ParsedLinks, Reporter

#: The headings of an unnamed index column: in a file, and after pandas or R has read the file.
BLANK = ("", "Unnamed: 0", "...1")
#: Other names that pandas, R and ArcGIS give a column of row numbers.
_COUNTER_NAMES = ("index", "x", "rowid", "oid", "fid", "objectid", "field1")
#: The prefixes of default column names, such as COL1, in SAS, R, Stata, ArcGIS and spreadsheets.
_AUTO_PREFIXES = ("col", "column", "v", "var", "x", "field")

BLANKS_AND_ZEROS = (
    "some of its cells are blank while others hold 0, and both were taken for no link. If half of "
    "the matrix or a column is missing, fill it in. If blank means no link, write 0 there."
)

Headings: TypeAlias = Literal["ids", "positions"]


class ReadOptions(NamedTuple):
    """The frame's ids and the call's arguments, which guide the reading of a table."""

    #: The id of each of the frame's rows: the values of ``id=``, or else the index.
    ids: pd.Index
    layout: Literal["list", "matrix"] | None = None
    headings: Headings | None = None
    #: Whether a 0 in a full matrix is a link. This is true when reading ``distances=``.
    zeros: bool = False

    def headings_as(self, meaning: Headings) -> Choice:
        remedy = f'read or attach it with headings="{meaning}"'
        if self.zeros:  # distances= has no headings= argument
            step = "order" if meaning == "ids" else "rename"
            remedy = f"{step} its columns to agree with its rows' ids"
        return Choice("its headings", meaning, remedy)


@dataclass(frozen=True, eq=False)
class InputTable(ABC):
    """A list of links or a full matrix, from a file or a DataFrame."""

    reporter: Reporter
    #: The column names, or None for a table without a header.
    names: list[Any] | None
    #: The first rows below the header: at least six, or all.
    top: list[list[Any]]
    width: int
    #: The n of the n × n matrix that the table may hold: the DataFrame's length, or for a file, the
    #: length of the frame that the weights are for.
    size: int
    header_line: int | None

    @abstractmethod
    def pairs(self, start: int, end: int, value: int | None = None) -> ParsedLinks:
        """Return links from column ``start`` to column ``end``, with weights in ``value``."""

    @abstractmethod
    def cells(self, columns: list[int], id_column: int | None) -> ParsedLinks:
        """Return the links of the full matrix in ``columns``, with row ids from ``id_column``."""

    @property
    def first_column_counts(self) -> bool:
        return numbered_prefix([row[0] for row in self.top]) == ""


def is_counter(name: Any) -> bool:
    return str(name) in BLANK or _ids.name_key(name) in _COUNTER_NAMES


def numbered_prefix(names: Sequence[Any]) -> str | None:
    """Return the lower-case prefix of ``names`` such as COL1, COL2, ..., or None if not numbered.

    The prefix is "" for bare numbers.
    """
    keys = [str(name).casefold() for name in names]
    prefix = keys[0][:-1] if keys else ""
    # Default names may start above 1, since leading columns such as the ids use up v1 and v2.
    for first in (0, 1, 2, 3) if prefix in _AUTO_PREFIXES else (0, 1):
        if all(key == f"{prefix}{number}" for number, key in enumerate(keys, first)):
            return prefix
    return None


def is_program_numbered(names: Sequence[Any]) -> bool:
    """Return whether these are a program's default names, such as V1, V2, ... or 0, 1, ..."""
    prefix = numbered_prefix(names)
    return prefix in _AUTO_PREFIXES or (prefix in ("", "_") and f"{prefix}0" in map(str, names[:1]))
