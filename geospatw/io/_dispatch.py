"""Choosing the reader or writer for a file or an object."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from geospatw._support import _checks
from geospatw._support._messages import show
from geospatw.errors import FileFormatError, InputError
from geospatw.io import _disk
from geospatw.io._links import Choice, ParsedLinks, Reporter
from geospatw.io.formats import _csv, _data_files, _gwt, _neighbor_lists, _swm
from geospatw.io.formats._csv_cells import Sheet
from geospatw.io.objects import _arrays_and_dicts, _dataframes, _graphs
from geospatw.io.tables._layout import ReadOptions
from geospatw.weights._graph import Graph

Format: TypeAlias = Literal[
    "gal", "gwt", "kwt", "swm", "swm_10.1", "wmat_compact", "wmat_full", "inla", "nlist"
]

_READERS: dict[str, Callable[[Path, str], ParsedLinks]] = {
    "gal": _neighbor_lists.read_gal,
    "inla": _neighbor_lists.read_inla,
    "nlist": _neighbor_lists.read_nlist,
    "gwt": _gwt.read,
    "kwt": _gwt.read,
}
_WRITERS: dict[str, Callable[[Graph, pd.Index, str | None], Iterable[str | bytes]]] = {
    "gal": _neighbor_lists.write_gal,
    "inla": _neighbor_lists.write_inla,
    "nlist": _neighbor_lists.write_nlist,
    "gwt": _gwt.write,
    "kwt": _gwt.write,
    "swm": _swm.write,
    "swm_10.1": partial(_swm.write, versioned=True),
    "table": _csv.write_compact,
    "wmat_compact": _csv.write_compact,
    "wmat_full": _csv.write_full,
}
#: The format to write for each file extension. A "table" is a list of links or a full matrix.
_WRITTEN = {"gal": "gal", "gwt": "gwt", "kwt": "kwt", "swm": "swm", "csv": "table"}
_WRITTEN |= {"adj": "inla", "graph": "inla"}
#: The format to read for each file extension. A "text" file is a table or a neighbour list.
_READ = _WRITTEN | {"txt": "text", "dat": "text"}
_READ |= dict.fromkeys(["tsv", *_data_files.SUFFIXES], "table")


def format_of(path: Path, format: Format | None, *, writing: bool = False) -> str:
    """Return ``format`` if it is given, or else the format for the extension of ``path``."""
    if format is not None:
        return _checks.choice("format", format, Format)
    suffix, known = path.suffix[1:].lower(), _WRITTEN if writing else _READ
    if suffix not in known:
        raise InputError(
            f"The name {show(path.name)} does not tell a format that can be "
            f"{'written' if writing else 'read'}. End it in "
            f"{', '.join('.' + ending for ending in known)}, or pass format=."
        )
    return known[suffix]


def read(path: Path, format: str, encoding: str | None, options: ReadOptions) -> list[ParsedLinks]:
    """Return the possible readings of the file at ``path``, the likeliest first."""
    _disk.check_encoding(encoding)
    if format.startswith("wmat"):
        options = options._replace(layout="matrix" if format == "wmat_full" else "list")
    file_type = _data_files.type_of(path)
    if file_type is not None:
        return _data_files.readings(path, file_type, encoding, options)
    if format.startswith("swm"):
        return [_swm.read(path, encoding)]
    encoding = _disk.encoding_of(path, encoding)
    if format in _READERS:
        return [_READERS[format](path, encoding)]
    return (_read_any_text if format == "text" else _table)(path, encoding, options)


def _table(path: Path, encoding: str, options: ReadOptions) -> list[ParsedLinks]:
    def lines() -> Iterable[str]:
        return chain.from_iterable(_disk.line_blocks(path, encoding))

    return _csv.readings(Sheet(_disk.reporter_for(path), lines), options)


def _read_any_text(path: Path, encoding: str, options: ReadOptions) -> list[ParsedLinks]:
    """Try a text file as a table, an INLA graph and a Stata list. Return the valid readings."""
    tables, failure = [], None
    try:
        tables = _table(path, encoding, options)
    except FileFormatError as error:
        failure = error
    if any(links.n is not None for links in tables):  # a full matrix
        return tables
    lists, n = [], len(options.ids)
    for format, title in (("inla", "an INLA graph"), ("nlist", "Stata's neighbour list")):
        with suppress(FileFormatError):
            links = _READERS[format](path, encoding)
            if len(links.rows) <= n * (n - 1) and not len(links.own_values):
                lists.append(links.assuming(Choice("the file", title, f'pass format="{format}"')))
    if not (lists or tables):
        raise FileFormatError(f"{failure} If it is no table, pass its format=.")
    as_table = Choice("the file", "a list of links", 'pass format="wmat_compact"')
    return lists + [links.assuming(as_table) for links in tables]


def write(path: Path, format: str, graph: Graph, ids: pd.Index, id_name: str | None) -> None:
    with _disk.atomic_file(path) as file:
        for piece in _WRITERS[format](graph, ids, id_name):
            file.write(piece.encode() if isinstance(piece, str) else piece)


def convert(source: Any, options: ReadOptions) -> list[ParsedLinks]:
    """Return the possible readings of the in-memory object ``source``, the likeliest first."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return _dataframes.readings(source, Reporter("the table", "position"), options)
    if sparse.issparse(source) or isinstance(source, np.ndarray | list | tuple):
        return [_arrays_and_dicts.from_matrix(source, Reporter("the matrix"), zeros=options.zeros)]
    if isinstance(source, Mapping):
        return [_arrays_and_dicts.from_dict(source)]
    links = _graphs.from_graph(source)
    if links is not None:
        return [links]
    subject, reader = "weights must be a geospatw.Weights,", "gdf.sw.read"
    if options.zeros:
        subject, reader = "distances must be", "pandas.read_csv"
    advice = f" For a file, use {reader}(path)." if isinstance(source, str | PathLike) else ""
    raise InputError(
        f"{subject} a graph of libpysal or networkx, a SciPy or NumPy matrix, a dict or a "
        f"DataFrame, not {type(source).__name__}.{advice}"
    )
