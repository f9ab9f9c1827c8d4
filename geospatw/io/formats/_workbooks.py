"""Converting Excel sheets to CSV text, and rejecting sheets with faulty cells."""

import csv
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from geospatw._support._messages import import_optional, show

#: The most cells in the rectangle from A1 to a sheet's last filled row and column.
_MAX_CELLS = 20_000_000


def sheets(path: Path, file_type: str) -> tuple[dict[str, str], dict[str, str]]:
    """Return two dicts by sheet name: valid sheets' CSV text, and the others' error messages."""
    engine = "openpyxl" if file_type == "xlsx" else "xlrd"
    module, errors, names = import_optional(engine, "Reading a workbook"), {}, None
    with path.open("rb") as file:
        if file_type == "xlsx":
            values, written = (
                module.load_workbook(file, read_only=True, data_only=only) for only in (True, False)
            )
            for sheet in values.worksheets:
                for cell, fault in islice(_faults(sheet, written[sheet.title]), 1):
                    errors[sheet.title] = f"the cell {cell} of {show(sheet.title)} {fault}."
            names = [sheet.title for sheet in values.worksheets if sheet.title not in errors]
        if names == []:
            return {}, errors
        tables = pd.read_excel(
            file, names, header=None, dtype=object, na_filter=False, engine=engine
        )
    # pandas reads error cells as NaN. Restore #DIV/0!, which is allowed on the diagonal only.
    options = {"header": False, "index": False, "quoting": csv.QUOTE_ALL, "lineterminator": "\n"}
    texts = {name: table.to_csv(na_rep="#DIV/0!", **options) for name, table in tables.items()}
    return texts, errors


def _faults(values: Any, written: Any) -> Iterator[tuple[str, str]]:
    """Yield (address, message) for each error cell, uncalculated formula or cell past the limit.

    ``written`` is the sheet with its formulas, and ``values`` the same sheet with their results.
    The limit is `_MAX_CELLS`.
    """

    width, computed = 0, set()
    for cell in _cells(written):
        if cell.value is not None and (width := max(width, cell.column)) * cell.row > _MAX_CELLS:
            remedy = "If it is stray, delete it"
            yield cell.coordinate, f"makes it larger than {_MAX_CELLS:,} cells. {remedy}"
        if cell.data_type in ("f", "e"):
            computed.add(cell.coordinate)
    for cell in _cells(values) if computed else ():
        if cell.data_type == "e" and cell.value != "#DIV/0!":
            yield cell.coordinate, f"holds the error {cell.value}. Correct it"
        if cell.value is None and cell.data_type == "n" and cell.coordinate in computed:
            remedy = "Open and save the workbook"
            yield cell.coordinate, f"holds a formula that was never calculated. {remedy}"


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # otherwise rows are padded to the declared width
    return (cell for row in sheet.rows for cell in row if hasattr(cell, "coordinate"))
