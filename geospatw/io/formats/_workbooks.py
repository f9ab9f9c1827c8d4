"""The sheets of Excel workbooks as text. Cells without a value that can be trusted are refused."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

from geospatw._support._messages import import_optional, show
from geospatw.errors import FileFormatError
from geospatw.io._links import Reporter

#: The most cells in the rectangle from A1 to a sheet's last filled row and column.
_MAX_CELLS = 20_000_000


def sheets(
    path: Path, file_type: str, reporter: Reporter
) -> tuple[dict[str, str], dict[str, FileFormatError]]:
    """Return the sheets by name: some as the text of a CSV file, and the errors of the others."""
    engine = "openpyxl" if file_type == "xlsx" else "xlrd"
    module, errors, names = import_optional(engine, "Reading a workbook"), {}, None
    with path.open("rb") as file:
        if file_type == "xlsx":
            values, written = (
                module.load_workbook(file, read_only=True, data_only=only) for only in (True, False)
            )
            for sheet in values.worksheets:
                try:
                    _check(sheet, written[sheet.title], reporter)
                except FileFormatError as error:
                    errors[sheet.title] = error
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


def _check(values: Any, written: Any, reporter: Reporter) -> None:
    """Refuse a sheet that holds an error or a formula without a result, or that is too large.

    ``written`` has the cells as they were typed, and ``values`` the results of their formulas.
    """

    def refuse(cell: Any, fault: str) -> NoReturn:
        raise reporter.error(f"the cell {cell.coordinate} of {show(values.title)} {fault}.")

    width, computed = 0, set()
    for cell in _cells(written):
        if cell.value is not None and (width := max(width, cell.column)) * cell.row > _MAX_CELLS:
            refuse(cell, f"makes it larger than {_MAX_CELLS:,} cells. If it is stray, delete it")
        if cell.data_type in ("f", "e"):
            computed.add(cell.coordinate)
    for cell in _cells(values) if computed else ():
        if cell.data_type == "e" and cell.value != "#DIV/0!":
            refuse(cell, f"holds the error {cell.value}. Correct it")
        if cell.value is None and cell.data_type == "n" and cell.coordinate in computed:
            refuse(cell, "holds a formula that was never calculated. Open and save the workbook")


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # otherwise rows are padded to the declared width
    return (cell for row in sheet.rows for cell in row if hasattr(cell, "coordinate"))
