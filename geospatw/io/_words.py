"""What GAL, GWT and KWT files share: words between white space, below one kind of header."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geospatw._arrays import starts
from geospatw._messages import show
from geospatw._typing import Ints
from geospatw.io import _files, _ids
from geospatw.io._links import Origin

#: The layer in the headers that we write. It tells a reader that row numbers start at 1.
LAYER = "geospatw"
#: What libpysal and spdep write in place of a name.
NO_NAME = ("", "unknown", "na")
_HEADER = re.compile(
    r"""(?:[01]\s+)?(?P<n>[0-9]{1,18})
    (?:\s+(?P<layer>"[^"]*"|.+?)(?:\s+(?P<id>"[^"]*"|'[^']*'|\S+))?)?""",
    re.VERBOSE,
)


class Header(NamedTuple):
    n: int
    layer: str
    id_name: str | None
    line: int


@dataclass(frozen=True, eq=False)
class Words:
    """The lines below the header that are not blank."""

    origin: Origin
    header: Header
    #: Each word, as a position in `vocabulary`.
    codes: Ints
    vocabulary: NDArray[Any]
    #: For each line: its number, how many words it has, and where they begin.
    lines: Ints
    counts: Ints
    offsets: Ints

    def quote(self, line: int) -> str:
        codes = self.codes[self.offsets[line] :][: min(self.counts[line], 20)]
        return show(" ".join(self.vocabulary[codes]))

    def ids(self, codes: Ints) -> tuple[Ints, pd.Index]:
        """Number some words anew, without the others."""
        numbers, used = pd.factorize(codes)
        return numbers, _ids.as_index(self.vocabulary[used])


def _header(text: str, line: int, origin: Origin) -> Header:
    parts = _HEADER.fullmatch(text.strip()) if len(text) < 2_000 or text[2_000:].isspace() else None
    if parts is None or (parts["layer"] and parts.start("n") == 0):
        raise origin.error(
            f"{show(text.strip())} is no header. The file must begin with the number of rows, or "
            "with '0 rows layer id_column'.",
            line,
        )
    name = (parts["id"] or "").strip("\"'")
    id_name = None if name.casefold() in NO_NAME else name
    return Header(int(parts["n"]), parts["layer"] or "", id_name, line)


def read(path: Path, encoding: str | None) -> Words:
    origin, header, done = _files.origin_of(path), None, 0
    codes, vocabularies, counts, known = [], [], [], 0
    for lines in _files.line_blocks(path, encoding):
        if header is None:
            at = next((at for at, line in enumerate(lines) if line.strip()), None)
            if at is not None:
                header, lines[at] = _header(lines[at], done + at + 1, origin), ""
        done += len(lines)
        counts.append(np.fromiter(map(len, map(str.split, lines)), np.intp, len(lines)))
        # Each block keeps a word once, since a Python string for every mention would fill memory.
        numbers, distinct = pd.factorize(np.array("".join(lines).split(), dtype=object))
        codes.append(numbers + known)
        vocabularies.append(distinct)
        known += len(distinct)
    if header is None:
        raise origin.error("the file is empty. Write or copy it again.", 1)
    merged, vocabulary = pd.factorize(np.concatenate(vocabularies))
    per_line = np.concatenate(counts)
    filled = np.flatnonzero(per_line)
    all_codes, sizes = merged[np.concatenate(codes)], per_line[filled]
    return Words(origin, header, all_codes, vocabulary, filled + 1, sizes, starts(sizes)[:-1])


def header_text(n: int, id_name: str | None) -> str:
    # libpysal takes a header of four words only, so a name cannot be quoted.
    name = re.sub(r"""[\s"']+""", "_", id_name or "Unknown")
    return f"0 {n} {LAYER} {name}\n"
