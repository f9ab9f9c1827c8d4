"""The output of every reader: links between ids that are not yet matched to rows."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from geospatw._support._messages import warn_weights
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.errors import FileFormatError, GeospatwError, InputError, WeightsError


@dataclass(frozen=True)
class Reporter:
    """Formats errors and warnings with the input's name and line."""

    name: str
    #: The word for a position in the input, such as "line" or "record".
    unit: str = "line"
    is_file: bool = False

    def say(self, message: str, at: int | None = None) -> str:
        place = "" if at is None else f", {self.unit} {at}"
        return f"{self.name[0].upper()}{self.name[1:]}{place}: {message}"

    def warn(self, key: str, message: str) -> None:
        warn_weights(key, self.say(message))

    def error(self, message: str, at: int | None = None) -> GeospatwError:
        """Return the error for a malformed input."""
        return (FileFormatError if self.is_file else InputError)(self.say(message, at))

    def mismatch(self, message: str, at: int | None = None) -> GeospatwError:
        """Return the error for an input that does not fit the frame's rows."""
        return (FileFormatError if self.is_file else WeightsError)(self.say(message, at))


class Choice(NamedTuple):
    """An assumption that resolves an ambiguity in the input, with the phrases for its warning."""

    #: What is ambiguous, as in "its ids".
    subject: str
    #: The assumed meaning, as in "row numbers that count from 1".
    meaning: str
    #: How the user confirms it, as in "pass id=range(1, 5)".
    remedy: str


@dataclass(frozen=True, eq=False)
class ParsedLinks:
    """The links parsed from one input, with its metadata on ids and the number of rows."""

    reporter: Reporter
    #: The distinct ids in the input, or None for an unlabelled matrix, which is matched by
    #: position.
    ids: pd.Index | None
    #: Each link's origin, as a position in `ids`, or as a row position if `ids` is None.
    rows: Ints
    #: Each link's neighbour, in the same form as `rows`.
    columns: Ints
    #: Each link's value, or None if the input only lists neighbours.
    values: Floats | None = None
    #: The line of each link in the input.
    lines: Ints | None = None
    #: The position in `ids` of each record's id, if the format has a record for every row.
    listed: Ints | None = None
    #: The line of each record in `listed`.
    listed_lines: Ints | None = None
    #: The number of rows that the input declares.
    n: int | None = None
    #: The line that declares `n`.
    n_line: int | None = None
    #: The name that the input gives its id column, followed by alternative names to look for.
    id_names: tuple[str, ...] = ()
    #: What to do if the frame has no column in `id_names`, and the ids could be row numbers.
    without_column: Literal["refuse", "warn", "accept"] = "accept"
    #: What is known about the ids. "ids": nothing. "headings": they are column names, which may not
    #: be ids at all. "labels": they are index labels, never row numbers. "likely_labels": index
    #: labels are tried first. "row_numbers": the input says that they are row numbers.
    ids_are: Literal["ids", "headings", "labels", "likely_labels", "row_numbers"] = "ids"
    #: Whether row numbers are known to start at 1, unless there is a 0 among them.
    counts_from_one: bool = False
    #: What to do with self-links when no kind is given. "drop" removes them silently, and "warn"
    #: with a warning. "kernel" keeps them as a diagonal if most rows have one, and otherwise acts
    #: like "warn".
    diagonal: Literal["kernel", "drop", "warn"] = "kernel"
    #: The assumptions that the reader made.
    choices: tuple[Choice, ...] = ()
    #: A warning to give if these links are used, even if no other reading fits.
    warning: str | None = None
    #: The heading of the values in a table.
    value_name: str = ""
    #: The metadata of a DataFrame or networkx graph, which holds `Graph.notes` if we exported it.
    notes: dict[Any, Any] = field(default_factory=dict)

    def line(self, link: int) -> int | None:
        return None if self.lines is None else int(self.lines[link])

    def without_blank_ends(self, ids: pd.Index, is_blank: Mask) -> "ParsedLinks":
        """Return a copy with the ids ``ids``, dropping the links whose neighbour is blank.

        ``is_blank`` is a mask over ``ids``. A line without a neighbour declares an island. A blank
        origin, or a blank neighbour with a positive value, is an error.
        """
        kept = ~is_blank[self.columns]
        lacks_id = is_blank[self.rows] | (~kept & (self.values is not None and self.values > 0))
        if lacks_id.any():
            at = self.line(int(lacks_id.argmax()))
            raise self.reporter.error("an id is missing. Add it, or drop that link.", at)
        codes, fields = np.cumsum(~is_blank) - 1, {"values": self.values, "lines": self.lines}
        rest: Any = {name: each[kept] for name, each in fields.items() if each is not None}
        rows, columns = codes[self.rows[kept]], codes[self.columns[kept]]
        return replace(self, ids=ids[~is_blank], rows=rows, columns=columns, **rest)

    def assuming(self, choice: Choice) -> "ParsedLinks":
        """Return a copy with ``choice`` added to the front of `choices`."""
        return replace(self, choices=(choice, *self.choices))

    @property
    def own_values(self) -> Floats:
        """The values of the links from a row to itself."""
        own = self.rows == self.columns
        return np.ones(own.sum()) if self.values is None else self.values[own]

    @cached_property
    def has_regular_diagonal(self) -> bool:
        """Whether the diagonal is absent, constant, or each row's largest value, as in a kernel."""
        own, size = self.own_values, (self.n or 0) if self.ids is None else len(self.ids)
        if len(own) < size or self.values is None:
            return len(own) in (0, size)
        largest = np.zeros(size)
        np.fmax.at(largest, self.rows, self.values)
        rows = self.rows[self.rows == self.columns]
        return bool((own == own[:1]).all() or ((own > 0) & (own == largest[rows])).all())
