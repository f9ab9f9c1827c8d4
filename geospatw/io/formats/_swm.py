"""ArcGIS's binary SWM.

A header line of text is followed by little-endian 32-bit integers and 64-bit floats: the number of
rows, whether the weights are row-standardised, and a record for each row. A record holds an id and
a neighbour count. Unless the count is 0, the neighbours' ids follow, then their weights, and then
the sum of the weights before standardising. Under a header with ``HASID64@True``, every integer has
64 bits.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from geospatw._support._arrays import ranges, starts
from geospatw._support._messages import counted, name_rows, show
from geospatw._support._typing import Floats, Ints
from geospatw.errors import FileFormatError
from geospatw.io import _disk, _ids
from geospatw.io._links import ParsedLinks, Reporter
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

_HINT = "Copy or export the file again."
_MAX_HEADER = 20_000
#: The fields of the 10.1 header that describe how ArcGIS built the weights. We write them unset.
_UNSET_FIELDS = (
    "DISTANCEMETHOD EXPONENT THRESHOLD NUMNEIGHS INPUTTABLE TIMEFIELD TIMETYPE TIMEVALUE INPUTNET "
    "IMPEDANCEFIELD BARRIERFC UTURNPOLICY RESTRICTIONS USEHIERARCHY SEARCHTOLERANCE ADDCONCEPT"
)


def read(path: Path, encoding: str | None) -> ParsedLinks:
    """Read an SWM file with the old or the 10.1 header, and check each record's sum of weights."""
    reporter = _disk.reporter_for(path, "record")
    line, _, body = _disk.read_bytes(path).partition(b"\n")
    fields = _parse_header(line, encoding, reporter)
    fixed, is_long = (fields.get(key, "").upper() == "TRUE" for key in ("FIXEDWEIGHTS", "HASID64"))
    size = 8 if is_long else 4
    words = np.frombuffer(body, f"<i{size}", len(body) // size).astype(f"i{size}", copy=False)
    float_words = 8 // size
    if len(words) < 2 or words[0] < 0 or words[1] not in (0, 1):
        raise reporter.error(f"the number of rows after its header is damaged or missing. {_HINT}")
    try:
        heads = _record_starts(words, fixed, reporter, island_sum=False)
    except FileFormatError as error:
        try:  # libpysal writes a sum for an island too
            heads = _record_starts(words, fixed, reporter, island_sum=True)
        except FileFormatError:
            raise error from None
    if len(body) % size:
        raise reporter.error(f"stray bytes follow this last record. {_HINT}", len(heads))

    counts = words[heads + 1].astype(np.int64)
    records = np.repeat(np.arange(len(heads)), counts)
    first = heads + 2 + counts
    values = _floats(words, first[records] + (0 if fixed else float_words * ranges(0, counts)))
    linked = np.flatnonzero(counts)
    stated = _floats(words, (first + float_words * (1 if fixed else counts))[linked])
    sums = np.bincount(records, values, len(heads))[linked]
    with np.errstate(all="ignore"):
        agree = np.isclose(sums, stated, rtol=1e-6, atol=0) | (words[1] & np.isclose(sums, 1))
    if not agree.all():
        at = int(agree.argmin())
        raise reporter.error(
            f"its weights sum to {sums[at]:.9g}, but it states {stated[at]:.9g}. {_HINT}",
            linked[at] + 1,
        )
    numbers, ids = pd.factorize(words[np.concatenate([heads, ranges(heads + 2, counts)])])
    name = fields.get("UNIQUEID", "")
    is_named = name.casefold() not in _ids.NO_NAME
    return ParsedLinks(
        reporter,
        pd.Index(ids, dtype=np.int64),
        numbers[records],
        numbers[len(heads) :],
        values,
        records + 1,
        listed=numbers[: len(heads)],
        listed_lines=np.arange(1, len(heads) + 1),
        n=len(heads),
        id_names=(name,) if is_named else (),
        without_column="refuse" if is_named else "accept",
    )


def _parse_header(line: bytes, encoding: str | None, reporter: Reporter) -> dict[str, str]:
    """Parse the header ``line`` into a dict of fields with upper-case keys."""
    try:
        text = line.decode(encoding or "utf-8-sig").strip()
    except UnicodeError:
        text = line.decode("cp1252", "replace").strip()
    if ";" not in text or "\0" in text or len(text) > _MAX_HEADER:
        raise reporter.error(
            f"it begins with {show(text[:50])}, which is no SWM header. If it is a text file, pass "
            "its format=."
        )
    if not text.upper().startswith("VERSION@"):
        return {"UNIQUEID": text.partition(";")[0]}
    fields = (field.partition("@") for field in text.split(";"))
    return {key.upper(): value for key, _, value in fields}


def _record_starts(words: Ints, fixed: bool, reporter: Reporter, *, island_sum: bool) -> Ints:
    """Return the index in ``words``, the file's integers, at which each record begins.

    With ``fixed``, a record has one weight for all its links. With ``island_sum``, an island's
    record has a sum too. Records vary in length, so the loop cannot be vectorised.
    """
    view, end, heads, at = words.data, len(words), [], 2
    float_words = 8 // words.itemsize
    # A record's length in words is a constant plus a multiple of its neighbour count.
    constant = 2 + float_words * (2 if fixed else 1)
    each = 1 if fixed else 1 + float_words
    island = 2 + float_words * island_sum
    for record in range(1, view[0] + 1):
        count = view[at + 1] if at + 1 < end else -1
        heads.append(at)
        at += constant + each * count if count else island
        if count < 0 or at > end:
            raise reporter.error(
                f"the file is damaged or ends here, though it declares {counted(view[0], 'row')}. "
                f"{_HINT}",
                record,
            )
    if at < end:
        raise reporter.error(
            f"more data follow, though this should be the last. {_HINT}", len(heads)
        )
    return np.array(heads, dtype=np.int64)


def _floats(words: Ints, at: Ints) -> Floats:
    """Return the 64-bit floats that begin at the indices ``at`` of the integers ``words``."""
    parts = np.column_stack([words[at + part] for part in range(8 // words.itemsize)])
    return parts.astype(f"<i{words.itemsize}").view("<f8").ravel()


def _int32_ids(ids: pd.Index) -> Ints:
    """Return ``ids`` as 32-bit integers. Raise an error if any does not fit, or is repeated."""
    numbers = pd.to_numeric(_ids.texts(ids), errors="coerce").astype(float)
    fit = (numbers == np.floor(numbers)) & (numbers >= -(2**31)) & (numbers < 2**31)
    bad = np.flatnonzero(~fit | pd.Index(numbers).duplicated())
    if len(bad):
        raise FileFormatError(
            "Nothing was written, since an SWM file takes only distinct 32-bit integers as ids, "
            f"unlike {name_rows(ids, bad, 'id')}. Pass a column of integers as id=."
        )
    return numbers.astype(np.int32)


def write(
    graph: Graph, ids: pd.Index, id_name: str | None, *, versioned: bool = False
) -> Iterator[str | bytes]:
    """Yield the header and the records of an SWM file.

    ``versioned`` chooses ArcGIS 10.1's header.
    """
    numbers, matrix = _int32_ids(ids), graph.with_diagonal()
    name = "Unknown" if id_name is None else _ids.name_in_header(id_name)
    if versioned:
        unset = "".join(f"{field}@#;" for field in _UNSET_FIELDS.split())
        yield (
            f"VERSION@10.1;UNIQUEID@{name};SPATIALREFNAME@Unknown;INPUTFC@#;WTYPE@-1;{unset}"
            "FIXEDWEIGHTS@False;HASZ@False\n"
        )
    else:
        yield f"{name};Unknown\n"
    counts = np.diff(matrix.indptr).astype(np.int64)
    bounds = 2 + starts(np.where(counts > 0, 4 + 3 * counts, 2))
    words, heads = np.zeros(bounds[-1], "<i4"), bounds[:-1]
    words[0], words[heads], words[heads + 1] = graph.n, numbers, counts
    words[ranges(heads + 2, counts)] = numbers[matrix.indices]
    words[ranges(heads + 2 + counts, 2 * counts)] = matrix.data.astype("<f8").view("<i4")
    sums = _sparse.row_sums(matrix)[counts > 0].astype("<f8")
    words[ranges(bounds[1:][counts > 0] - 2, np.full(len(sums), 2))] = sums.view("<i4")
    yield words.tobytes()
