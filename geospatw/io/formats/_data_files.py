"""Parquet, Stata, Excel, dBase and Matrix Market files, which other libraries parse."""

import inspect
import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from geospatw._support._messages import counted, import_optional, show
from geospatw._support._settings import check_links
from geospatw.errors import GeospatwError
from geospatw.io import _assemble, _disk
from geospatw.io._links import Choice, ParsedLinks, Reporter
from geospatw.io._readings import those_that_fit
from geospatw.io.formats import _csv, _workbooks
from geospatw.io.formats._csv_cells import Sheet
from geospatw.io.objects import _arrays_and_dicts, _dataframes
from geospatw.io.tables._layout import ReadOptions

SUFFIXES = ("parquet", "dta", "xlsx", "xls", "dbf", "mtx")
_SIGNATURES = {
    b"PAR1\x15": "parquet",
    b"<stata_dta>": "dta",
    b"PK\x03\x04": "xlsx",
    b"\xd0\xcf\x11\xe0": "xls",
    b"%%MatrixMarket": "mtx",
}


def type_of(path: Path) -> str | None:
    """Return the file's type in `SUFFIXES`, from its magic bytes or its extension, or None."""
    start, suffix = _disk.read_bytes(path, 20), path.suffix[1:].lower()
    marked = (name for signature, name in _SIGNATURES.items() if start.startswith(signature))
    return next(marked, suffix if suffix in SUFFIXES else None)


def readings(
    path: Path, file_type: str, encoding: str | None, options: ReadOptions
) -> list[ParsedLinks]:
    """Return each way to read a file of one of the types in `SUFFIXES`."""
    reporter = _disk.reporter_for(path, "position")
    if file_type == "mtx":
        return [_matrix_market(path, reporter, len(options.ids))]
    if file_type in ("xlsx", "xls"):
        return _workbook(path, file_type, options)
    with _parsing(reporter, file_type):
        if file_type == "parquet":
            import_optional("pyarrow.parquet", "Reading a Parquet file", "parquet")
            table = pd.read_parquet(path)
        elif file_type == "dta":
            table = pd.read_stata(path)
        else:
            pyogrio = import_optional("pyogrio", "Reading a dBase file")
            table = pyogrio.read_dataframe(path, encoding=encoding, read_geometry=False)
    return [
        replace(links, ids_are="likely_labels") if links.ids_are == "ids" else links
        for links in _dataframes.readings(table, reporter, options)
    ]


@contextmanager
def _parsing(reporter: Reporter, file_type: str) -> Iterator[None]:
    """Re-raise another library's error on a damaged file as a `FileFormatError`."""
    try:
        yield
    except (GeospatwError, MemoryError, Warning):
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        raise reporter.error(
            f"it cannot be read as a .{file_type} file ({error}). Copy or export it again."
        ) from error


def _matrix_market(path: Path, reporter: Reporter, n: int) -> ParsedLinks:
    """Read a Matrix Market file, after checking its size against the frame's n rows."""
    from scipy.io import mminfo, mmread  # slow to import, and seldom needed

    with _parsing(reporter, "mtx"):
        rows, columns, entries, *_ = mminfo(path)
        if (rows, columns) != (n, n):
            raise reporter.mismatch(
                f"it has {counted(rows, 'row')} and {counted(columns, 'column')}, but the frame "
                f"has {counted(n, 'row')}. {_assemble.FILTER_LATER}"
            )
        if entries > path.stat().st_size:  # a corrupt count would make SciPy allocate too much
            raise reporter.error(
                f"it declares {entries:,} entries, and is too short to hold them. Copy or export "
                "it again."
            )
        check_links(entries, "Leave out the weakest or longest links first.")
        # Newer SciPy warns unless ``spmatrix`` is passed, and older SciPy lacks that argument.
        has_choice = "spmatrix" in inspect.signature(mmread).parameters
        matrix = mmread(path, spmatrix=False) if has_choice else mmread(path)
    return _arrays_and_dicts.from_matrix(matrix, reporter, zeros=False)


def _workbook(path: Path, file_type: str, options: ReadOptions) -> list[ParsedLinks]:
    """Return the readings of every sheet. Each sheet is converted to CSV text and read as such."""
    reporter = _disk.reporter_for(path, "row")
    with _parsing(reporter, file_type):
        sheets, errors = _workbooks.sheets(path, file_type)

    def read(name: str) -> list[ParsedLinks]:
        if name in errors:
            raise reporter.error(errors[name])
        remedy = f"attach pandas.read_excel(path, {show(name)})"
        choice = Choice("the weights", f"the sheet {show(name)}", remedy)
        sheet = Sheet(reporter, partial(io.StringIO, sheets[name]))
        return [links.assuming(choice) for links in _csv.readings(sheet, options)]

    found = those_that_fit(partial(read, name) for name in (*errors, *sheets))
    if errors:
        fault = next(iter(errors.values()))
        found = [replace(links, warning=f"a sheet was left out, since {fault}") for links in found]
    return found
