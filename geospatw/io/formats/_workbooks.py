"""The sheets of Excel workbooks as text. Cells without a value that can be trusted are refused."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from geospatw._support._messages import import_optional, show
from geospatw.io._links import Reporter

#: The most cells in the rectangle from A1 to a sheet's last filled row and column.
_MOST_CELLS = 20_000_000


def sheets(path: Path, file_type: str, reporter: Reporter) -> dict[str, str]:
    """Return each sheet's name, and its cells as the text of a CSV file."""
    engine = "openpyxl" if file_type == "xlsx" else "xlrd"
    module = import_optional(engine, "Reading a workbook")
    with path.open("rb") as file:
        if file_type == "xlsx":
            values, formulas = (
                module.load_workbook(file, read_only=True, data_only=only) for only in (True, False)
            )
            for sheet in values.worksheets:
                _check(sheet, formulas[sheet.title], reporter)
        tables = pd.read_excel(
            file, None, header=None, dtype=object, na_filter=False, engine=engine
        )
    # pandas reads an error as NaN. One from 1 / 0 is fine on the diagonal, and refused elsewhere.
    options = {"header": False, "index": False, "quoting": csv.QUOTE_ALL, "lineterminator": "\n"}
    return {name: table.to_csv(na_rep="#DIV/0!", **options) for name, table in tables.items()}


def _check(values: Any, formulas: Any, reporter: Reporter) -> None:
    """Refuse a sheet that holds an error or a formula without a result, or that is too large."""
    width = 0
    for cell, written in _filled_cells(values, formulas):
        width, fault = max(width, cell.column), None
        if width * cell.row > _MOST_CELLS:
            fault = f"makes the sheet larger than {_MOST_CELLS:,} cells. If it is stray, delete it"
        elif cell.data_type == "e" and cell.value != "#DIV/0!":
            fault = f"holds the error {cell.value}. Correct it"
        elif written.data_type == "f" and cell.value is None and cell.data_type == "n":
            fault = "holds a formula that was never calculated. Open the workbook and save it again"
        if fault:
            raise reporter.error(f"the cell {cell.coordinate} of {show(values.title)} {fault}.")


def _filled_cells(values: Any, formulas: Any) -> Iterator[tuple[Any, Any]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # or else each row is padded to the width that the file declares
    for row, written_row in zip(values.rows, formulas.rows, strict=True):
        yield from (
            pair for pair in zip(row, written_row, strict=True) if pair[1].value is not None
        )
