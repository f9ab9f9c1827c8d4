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

#: What libpysal, spdep and ArcGIS write in place of a column's name.
NO_NAME = ("", "unknown", "na", "#")


def as_index(items: Iterable[Any]) -> pd.Index:
    """Return an index of Python objects as they are: tuples stay tuples, and text stays text."""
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
        """Return the number of each id that was added, and the distinct ids."""
        return np.concatenate(self._codes), np.fromiter(self._numbers, object)


def plain(ids: pd.Index) -> pd.Index:
    """Return a flat index, with a NumPy type if it holds numbers."""
    if isinstance(ids.dtype, np.dtype) and ids.dtype != object:
        return ids
    objects = as_index(ids.to_flat_index().to_numpy(object))
    return objects.infer_objects() if objects.inferred_type in ("integer", "floating") else objects


def is_numeric(ids: pd.Index) -> bool:
    return ids.inferred_type in ("integer", "floating", "mixed-integer-float", "decimal")


def _text(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def texts(ids: pd.Index) -> NDArray[Any]:
    """Return each id as a file holds it. Whole numbers have no decimals, whatever their type."""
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
    """Return the number that each id spells, or else the id itself."""
    return ids if is_numeric(ids) else plain(as_index(map(_value, ids.tolist())))


def _trimmed(text: str) -> str:
    return " ".join(text.split())


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", _trimmed(text)).casefold()


def name_key(name: object) -> str:
    """Return a column's name, normalised so that it compares equal after SAS or R renamed it."""
    return re.sub(r"[\W_]+", "_", _folded(_text(name))).strip("_")


def name_in_header(name: object) -> str:
    """Return a column's name as a single word that no reader takes to mean "no column"."""
    word = re.sub(r"""[\s"';@]+""", "_", str(name).strip()) or "_"
    return f"{word}_" if word.casefold() in NO_NAME else word


def _fill(found: Ints, known: pd.Index, asked: pd.Index, key: Callable[[str], str]) -> None:
    """Fill in the positions that are still -1, by matching the ids after applying ``key``."""
    rest = np.flatnonzero(found < 0)
    if len(rest):
        ours, theirs = (as_index(map(key, texts(ids))) for ids in (known, asked[rest]))
        found[rest] = find(ours, theirs, unique=True)


def match(known: pd.Index, asked: pd.Index) -> Ints:
    """Return the position of each asked id among the known ones, or -1.

    Numbers match text by value. Text matches equal text, or else text that differs only in spacing
    and letter case, if there is just one such.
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
    """Return `match` for column names, in which SAS and R write 11 as ``_11`` or ``X11``."""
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
    """Return the ids as text, or raise an error if they could not be read back."""
    written = texts(ids)
    trimmed = as_index(map(_trimmed, written))
    unfit = r"^$|[\0\ud800-\udfff]" if spaces else r"^$|[\s\0\ud800-\udfff]"
    checked = trimmed if spaces else written
    faults = {
        "empty or unprintable": np.fromiter(
            map(bool, map(re.compile(unfit).search, checked)), bool
        ),
        "the same as text": trimmed.duplicated(keep=False),
    }
    for fault, bad in faults.items():
        if bad.any():
            if not spaces and fault != "the same as text":
                fault = "empty or hold spaces, which separate ids in this format"
            raise FileFormatError(
                f"Nothing was written, since some ids are {fault}: "
                f"{name_rows(ids, np.flatnonzero(bad), 'id')}. Pass another column as id="
                f"{'' if spaces else ', or write a .csv file'}."
            )
    return written
