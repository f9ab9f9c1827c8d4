"""Numbers in text, with a decimal point or a decimal comma."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geospatw._support._messages import show
from geospatw._support._typing import Floats, Ints
from geospatw.io._links import Reporter

#: How a spreadsheet, SAS and R write a missing value.
MISSING = ("", ".", "NA")
#: Lower-case cells to read as numbers: booleans, and a spreadsheet's division-by-zero error.
_SPECIAL_VALUES = {"true": "1", "false": "0", "#div/0!": "inf"}
#: Matches a number such as 1,234 or 1.234, whose mark may separate decimals or thousands.
_AMBIGUOUS_NUMBER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def _number(text: str) -> float:
    return float(_SPECIAL_VALUES.get(text.lower()) or text.replace(",", "."))


def is_word(cell: object) -> bool:
    """Return whether a cell is text that spells neither a number nor a missing value."""
    if not isinstance(cell, str) or cell in MISSING:
        return False
    try:
        _number(cell)
    except ValueError:
        return True
    return "_" in cell  # float() accepts 1_0, but no other program does


class NumberParser:
    """Parses a file's values block by block, and checks that they all use one decimal mark."""

    def __init__(self, reporter: Reporter, usual_mark: str = ".") -> None:
        self.reporter, self._usual_mark = reporter, usual_mark
        #: For each decimal mark seen, the first text that has it, and the line of that text.
        self._first: dict[str, tuple[str, int]] = {}
        self._may_be_thousands = True

    def parse(self, texts: NDArray[Any], lines: Ints) -> Floats:
        """Parse ``texts`` as floats. A non-number raises an error, with its line from ``lines``."""
        joined = "\0".join(texts)
        for mark in ".,":
            if mark in joined and mark not in self._first:
                at = joined.count("\0", 0, joined.index(mark))
                self._first[mark] = texts[at], int(lines[at])
        if self._may_be_thousands and ("." if self._usual_mark == "," else ",") in joined:
            marked = (text for text in texts if "," in text or "." in text)
            self._may_be_thousands = all(map(_AMBIGUOUS_NUMBER.fullmatch, marked))
        if "_" not in joined:
            for number in (float, _number):  # float is several times as fast as _number
                with suppress(ValueError):
                    return np.fromiter(map(number, texts), float, len(texts))
        at = next(at for at, text in enumerate(texts) if text in MISSING or is_word(text))
        fault = f"{show(texts[at])} is not a number" if texts[at] else "the weight is missing"
        raise self.reporter.error(
            f"{fault}. Write it plainly, as in 1234.5, or remove the link.", int(lines[at])
        )

    def finish(self) -> None:
        """Raise an error if both decimal marks occurred, or if the mark may separate thousands."""
        if len(self._first) == 2:
            (early, early_line), (late, line) = sorted(self._first.values(), key=lambda x: x[1])
            raise self.reporter.error(
                f"{show(late)} has another decimal mark than {show(early)} in line {early_line}. "
                "Use one mark, and no thousands separators.",
                line,
            )
        for mark, (text, line) in self._first.items():
            if mark != self._usual_mark and self._may_be_thousands:
                raise self.reporter.error(
                    f"in {show(text)}, {mark!r} may mark decimals or thousands. Write decimals "
                    f"with {self._usual_mark!r}, and no thousands separators.",
                    line,
                )
