"""The format that GeoDa's text files share: a header line, then whitespace-separated tokens."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geospatw._support._arrays import starts
from geospatw._support._messages import counted, show
from geospatw._support._typing import Ints, Mask
from geospatw.io import _disk, _ids
from geospatw.io._links import Reporter

#: The layer name that we write in a header: `_LAYER` if the ids come from a column, and
#: `_ROW_NUMBER_LAYER` if they are row numbers.
_LAYER, _ROW_NUMBER_LAYER = "geospatw", "row_numbers"
#: The id column name that tells GeoDa that the ids are row numbers.
_RECORD_ORDER = "ogc_fid"
#: Matches a header line: the number of rows ``n`` alone, or as in ``0 n layer id``.
_HEADER = re.compile(
    r"""(?:[01]\s+)?(?P<n>[0-9]{1,18})
    (?:\s+(?P<layer>"[^"]*"|.+?)(?:\s+(?P<id>"[^"]*"|'[^']*'|\S+))?)?""",
    re.VERBOSE,
)
#: Matches the number of rows followed by a record of an INLA graph.
_COUNT_AND_RECORD = re.compile(r"\s*(\d+)(\s+\d+\s+\d[\d\s]*)")


class Header(NamedTuple):
    """The first line of a file: the number of rows, the layer and the id column."""

    n: int
    layer: str
    id_name: str
    line: int

    def fields(self) -> dict[str, Any]:
        """Return what the header says, as fields of `ParsedLinks`."""
        size = {"n": self.n, "n_line": self.line}
        name = self.id_name.casefold()
        # The second pair is the header with which geospatw 0.1 marked row numbers.
        if (self.layer, name) in ((_ROW_NUMBER_LAYER, _RECORD_ORDER), (_LAYER, "unknown")):
            return size | {"ids_are": "row_numbers", "counts_from_one": True}
        if name == _RECORD_ORDER and self.layer != _LAYER:
            return size | {"ids_are": "row_numbers", "id_names": (self.id_name,)}
        if self.id_name == "UNKNOWN" and self.layer.casefold() not in _ids.NO_NAME:
            # Esri's PySAL toolbox writes the id column's name in the layer field.
            return size | {"id_names": (self.layer,), "without_column": "warn"}
        if name in _ids.NO_NAME:
            return size
        return size | {"id_names": (self.id_name,), "without_column": "refuse"}


def header_text(n: int, id_name: str | None) -> str:
    """Return the header line for ``n`` rows. ``id_name`` is None if the ids are row numbers."""
    if id_name is None:
        # The tab stops pygeoda from counting these ids from 0. Other readers ignore it.
        return f"0 {n} {_ROW_NUMBER_LAYER}\t {_RECORD_ORDER}\n"
    # libpysal accepts only a header of four words, so the name must be one word, even if quoted.
    return f"0 {n} {_LAYER} {_ids.name_in_header(id_name)}\n"


class WordBlock(NamedTuple):
    """The words of a batch of non-blank lines below the header."""

    words: NDArray[Any]
    #: The number of words in each line.
    counts: Ints
    #: The line number of each line.
    lines: Ints


def _parse_header(text: str, line: int, reporter: Reporter) -> Header:
    """Parse the header line ``text``, or raise an error that describes the expected form."""
    parts = _HEADER.fullmatch(text.strip()) if len(text) < 2_000 or text[2_000:].isspace() else None
    if parts is None or (parts["layer"] and parts.start("n") == 0):
        raise reporter.error(
            f"{show(text.strip())} is no header. The file must begin with the number of rows, or "
            "with '0 rows layer id_column'.",
            line,
        )
    layer, name = ((parts[part] or "").strip("\"'") for part in ("layer", "id"))
    return Header(int(parts["n"]), layer, name, line)


def read(path: Path, encoding: str, *, inla: bool = False) -> tuple[Header, Iterator[WordBlock]]:
    """Return a file's header, and its other lines in blocks.

    With ``inla``, everything from a # to the end of the line is ignored, and the first record may
    stand on the header's line.
    """
    reporter, done = _disk.reporter_for(path), 0
    rest = _disk.line_blocks(path, encoding)
    if inla:
        rest = ([line.partition("#")[0] + "\n" for line in lines] for lines in rest)
    for lines in rest:
        at = next((at for at, line in enumerate(lines) if line.strip()), None)
        if at is not None:
            joined = _COUNT_AND_RECORD.fullmatch(lines[at]) if inla else None
            first, record = joined.groups() if joined else (lines[at], "\n")
            header = _parse_header(first, done + at + 1, reporter)
            return header, _blocks(chain([[record, *lines[at + 1 :]]], rest), header.line)
        done += len(lines)
    raise reporter.error("the file is empty. Write or copy it again.", 1)


def _blocks(line_blocks: Iterable[list[str]], first: int) -> Iterator[WordBlock]:
    for lines in line_blocks:
        counts = np.fromiter(map(len, map(str.split, lines)), np.intp, len(lines))
        filled = np.flatnonzero(counts)
        yield WordBlock(
            np.array("".join(lines).split(), dtype=object), counts[filled], filled + first
        )
        first += len(lines)


class Words:
    """All words of a file, dictionary-encoded. All are loaded, since records can span blocks."""

    def __init__(self, path: Path, encoding: str, *, inla: bool = False) -> None:
        self.reporter = _disk.reporter_for(path)
        self.header, blocks = read(path, encoding, inla=inla)
        encoder, counts, lines = _ids.IdEncoder(), [], []
        for block in blocks:
            encoder.add(block.words)
            counts.append(block.counts)
            lines.append(block.lines)
        self.codes, self.vocabulary = encoder.numbered()
        #: For each non-blank line, `counts` is its number of words and `lines` its line number.
        self.counts, self.lines = np.concatenate(counts), np.concatenate(lines)
        #: The position in `codes` of each non-blank line's first word.
        self.offsets = starts(self.counts)[:-1]

    def quote(self, line: int) -> str:
        codes = self.codes[self.offsets[line] :][: self.counts[line]]
        return show(" ".join(self.vocabulary[codes]))

    def ids(self, places: Ints) -> tuple[Ints, pd.Index]:
        """Factorize the words at the positions ``places``. Return the codes and distinct words."""
        numbers, used = pd.factorize(self.codes[places])
        return numbers, _ids.as_index(self.vocabulary[used])

    def declared_counts(self, candidates: Mask) -> Ints:
        """Return each line's second word as an integer, for the lines in the mask ``candidates``.

        The result is -1 for other lines, and where that word is not a whole number.
        """
        numbers, distinct = self.ids(self.offsets[candidates] + 1)
        parsed = [int(word) if word.isdecimal() and len(word) < 18 else -1 for word in distinct]
        declared = np.full(len(self.lines), -1)
        declared[candidates] = np.array(parsed, dtype=np.int64)[numbers]
        return declared

    def check_size(self, heads: Ints) -> None:
        """Raise an error unless the header's row count equals the number of records.

        ``heads`` holds the index of each record's first line.
        """
        n = self.header.n
        if len(heads) != n:
            cut = len(heads) < n
            again = ", or copy the file again if it was cut short" if cut else ""
            raise self.reporter.error(
                f"the header declares {counted(n, 'row')}, but the file has {len(heads):,}. "
                f"Correct the header{again}.",
                int(self.lines.max(initial=self.header.line) if cut else self.lines[heads[n]]),
            )
