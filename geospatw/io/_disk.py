"""Reading text files in any common encoding, and writing files atomically."""

import codecs
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from geospatw._support._messages import show
from geospatw.errors import FileAccessError, InputError, MissingFileError
from geospatw.io._links import Reporter

#: The approximate number of characters to read at a time.
_BLOCK = 1 << 20
_BINARY_ERROR = "this is binary data, not text. Unpack it, or save the weights again as plain text."
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16 LE, whose BOM is a prefix of this one
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def as_path(path: object) -> Path:
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"path must be the name of a file, not {show(path)}.")
    return Path(os.path.expanduser(text))


def reporter_for(path: Path, unit: str = "line") -> Reporter:
    return Reporter(repr(path.name), unit, is_file=True)


@contextmanager
def _translate_os_errors(path: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        missing = isinstance(error, FileNotFoundError)
        remedy = "Check the path." if missing else "Check the path, its permissions and the disk."
        raise (MissingFileError if missing else FileAccessError)(
            f"Cannot {verb} {str(path)!r}: {error.strerror or error}. {remedy}"
        ) from error


def read_bytes(path: Path, size: int = -1) -> bytes:
    with _translate_os_errors(path, "read"), path.open("rb") as file:
        return file.read(size)


def _likely_encodings(path: Path) -> list[str]:
    start = read_bytes(path, 4)
    for mark, encoding in _BOMS.items():
        if start.startswith(mark):
            return [encoding]
    if len(start) > 1 and start[:2].count(0) == 1:
        return ["utf-16-le" if start[0] else "utf-16-be"]
    return ["utf-8", "cp1252"]


def _undecodable_line(path: Path, encoding: str) -> int | None:
    """Return the number of the first line of ``path`` that ``encoding`` cannot decode, or None."""
    try:
        with path.open(encoding=encoding) as file:
            while file.read(_BLOCK):
                pass
    except UnicodeError:
        with suppress(UnicodeError), path.open(encoding=encoding, errors="replace") as file:
            return next((at for at, line in enumerate(file, 1) if "\ufffd" in line), 1)
        return 1
    return None


def check_encoding(given: str | None) -> None:
    try:
        "0".encode("utf-8" if given is None else given)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"encoding must name a text encoding, such as 'cp1250', not {show(given)}."
        ) from None


def encoding_of(path: Path, given: str | None) -> str:
    """Return the encoding ``given``, or else a guess. Raise an error if it fails on ``path``."""
    candidates = _likely_encodings(path) if given is None else [given]
    for encoding in candidates:
        with _translate_os_errors(path, "read"):
            line = _undecodable_line(path, encoding)
        if line is None:
            return encoding
    if encoding == "cp1252" and b"\0" in read_bytes(path, 1_000):
        raise reporter_for(path).error(_BINARY_ERROR)
    raise reporter_for(path).error(
        f"this is no {' or '.join(candidates)} text. Pass the file's encoding=.", line
    )


def line_blocks(path: Path, encoding: str) -> Iterator[list[str]]:
    """Yield the lines of a text file, about a megabyte at a time."""
    with _translate_os_errors(path, "read"), path.open(encoding=encoding) as file:
        done = 0
        while lines := file.readlines(_BLOCK):
            if not done:
                lines[0] = lines[0].lstrip("\ufeff")
            lines[-1] = lines[-1].rstrip("\x1a")  # DOS's end-of-file mark
            if "\0" in "".join(lines):
                at = next(at for at, line in enumerate(lines, done + 1) if "\0" in line)
                raise reporter_for(path).error(_BINARY_ERROR, at)
            done += len(lines)
            yield lines


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """Yield a temporary file, which is synced and renamed to ``path`` if the block succeeds."""
    with _translate_os_errors(path, "write"):
        target = Path(os.path.realpath(path))  # write through a symbolic link
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise PermissionError("it is read-only, or no ordinary file")
        draft = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):  # no old file, or a file system without permissions
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
