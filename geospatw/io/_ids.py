"""Ids as text, and matching ids whose spelling a file or another program has changed."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geospatw._support._messages import name_rows
from geospatw._support._typing import Ints
from geospatw.errors import FileFormatError
from geospatw.geometry._hashing import has_repeats
from geospatw.geometry._rows import find

#: The placeholders, in lower case, that libpysal, spdep and ArcGIS write for an unnamed id column.
NO_NAME = ("", "unknown", "na", "#")


def as_index(items: Iterable[Any]) -> pd.Index:
    """Return ``items`` as an object-dtype index, without type inference or a MultiIndex."""
    return pd.Index(np.fromiter(items, object), dtype=object, tupleize_cols=False)


class IdEncoder:
    """Dictionary-encodes the ids of a file, block by block.

    That takes far less memory than keeping every id as a string.
    """

    def __init__(self) -> None:
        self._codes = [np.empty(0, np.intp)]
        self._numbers: defaultdict[str, int] = defaultdict(count().__next__)

    def add(self, words: NDArray[Any]) -> None:
        self._codes.append(np.fromiter(map(self._numbers.__getitem__, words.tolist()), np.intp))

    def numbered(self) -> tuple[Ints, NDArray[Any]]:
        """Return the code of each id added, and the distinct ids that the codes index."""
        return np.concatenate(self._codes), np.fromiter(self._numbers, object)


def plain(ids: pd.Index) -> pd.Index:
    """Return ``ids`` as a flat index, with a NumPy dtype if they are numbers."""
    if isinstance(ids.dtype, np.dtype) and ids.dtype != object:
        return ids
    objects = as_index(ids.to_flat_index().to_numpy(object))
    return objects.infer_objects() if objects.inferred_type in ("integer", "floating") else objects


def is_numeric(ids: pd.Index) -> bool:
    return ids.inferred_type in ("integer", "floating", "mixed-integer-float", "decimal")


def _text(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def texts(ids: pd.Index) -> NDArray[Any]:
    """Return each of ``ids`` as text for a file. Whole floats are written without decimals."""
    return np.fromiter(map(_text, ids.tolist()), object, len(ids))


def _value(id: Any) -> Any:
    if isinstance(id, str) and "_" not in id:
        if id.isdecimal() and len(id) < 100:
            return int(id)
        for number in (int, float):
            with suppress(ValueError):
                return number(id)
    return id


def values(ids: pd.Index) -> pd.Index:
    """Return ``ids`` with numeric text parsed as numbers. Other ids are unchanged."""
    return ids if is_numeric(ids) else plain(as_index(map(_value, ids.tolist())))


def _trimmed(text: str) -> str:
    return " ".join(text.split())


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", _trimmed(text)).casefold()


def name_key(name: object) -> str:
    """Return a column ``name`` normalised, so that it still matches after SAS or R altered it.

    Letter case is folded, and each run of spaces or punctuation becomes one underscore.
    """
    return re.sub(r"[\W_]+", "_", _folded(_text(name))).strip("_")


def name_in_header(name: object) -> str:
    """Return a column ``name`` as one word for a file header, avoiding those in `NO_NAME`."""
    word = re.sub(r"""[\s"';@]+""", "_", str(name).strip()) or "_"
    return f"{word}_" if word.casefold() in NO_NAME else word


def _fill(found: Ints, known: pd.Index, asked: pd.Index, key: Callable[[str], str]) -> None:
    """Fill the -1 entries of ``found`` in place, by matching ids after normalising with ``key``.

    ``found`` holds the position in ``known`` of each id in ``asked``.
    """
    rest = np.flatnonzero(found < 0)
    if len(rest):
        ours, theirs = (as_index(map(key, texts(ids))) for ids in (known, asked[rest]))
        found[rest] = find(ours, theirs, unique=True)


def match(known: pd.Index, asked: pd.Index) -> Ints:
    """Return the position in ``known`` of each id in ``asked``, or -1.

    Numbers match text by value. Text matches equal text, or failing that, text that differs only in
    spacing and letter case. An id with several matches gives -1.
    """
    known, asked = plain(known), plain(asked)
    if is_numeric(known) or is_numeric(asked):
        ours, theirs = values(known), values(asked)
        if ours.dtype != theirs.dtype:  # a common type would round long integers
            ours, theirs = ours.astype(object), theirs.astype(object)
        return find(ours, theirs, unique=True)
    found = find(known.astype(object), asked.astype(object), unique=True)
    for key in (_trimmed, _folded):
        _fill(found, known, asked, key)
    return found


def match_headings(known: pd.Index, headings: pd.Index) -> Ints:
    """Return `match` for column ``headings``, where SAS and R write 11 as ``_11`` or ``X11``."""
    found = match(known, headings)
    rest = np.flatnonzero(found < 0)
    if len(rest):
        bare = as_index(re.sub(r"^[^\W\d]", "", text) for text in texts(headings[rest]))
        by_value = find(
            values(plain(known)).astype(object), values(bare).astype(object), unique=True
        )
        as_text = match(known, bare)
        found[rest] = np.where(as_text >= 0, as_text, by_value)
    _fill(found, known, headings, name_key)
    return found


def is_one_to_one(found: Ints, n: int) -> bool:
    return len(found) == n and bool((found >= 0).all()) and not has_repeats(found)


def for_writing(ids: pd.Index, *, spaces: bool) -> NDArray[Any]:
    """Return ``ids`` as text, or raise an error if they could not be read back.

    ``spaces`` says whether the format allows spaces within an id.
    """
    written = texts(ids)
    trimmed = as_index(map(_trimmed, written))
    unfit = r"^$|[\0\ud800-\udfff]" if spaces else r"^$|[\s\0\ud800-\udfff]"
    checked = trimmed if spaces else written
    is_unfit = np.fromiter(map(bool, map(re.compile(unfit).search, checked)), bool)
    flaw = "unprintable" if spaces else "hold spaces, which separate ids in this format"
    faults = {f"empty or {flaw}": is_unfit, "the same as text": trimmed.duplicated(keep=False)}
    for fault, bad in faults.items():
        if bad.any():
            raise FileFormatError(
                f"Nothing was written, since some ids are {fault}: "
                f"{name_rows(ids, np.flatnonzero(bad), 'id')}. Pass another column as id="
                f"{'' if spaces else ', or write a .csv file'}."
            )
    return written
