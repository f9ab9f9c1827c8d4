"""Tables that look fine, and would give other links than their author meant."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import geospatw
from geospatw import errors


@pytest.fixture
def cells():
    return geospatw.samples.grid(4, 3)


def through(how, cells, table, tmp_path, **options):
    if how == "attach":
        return cells.sw.attach(table, **options)
    table.to_csv(tmp_path / "w.csv", index=False)
    return cells.sw.read(tmp_path / "w.csv", **options)


either_way = pytest.mark.parametrize("how", ["attach", "read"])


@either_way
@pytest.mark.parametrize(("prefix", "first"), [("V", 1), ("col", 1), ("region_", 0), ("", 0)])
def test_numbered_headings_that_were_sorted_as_text(cells, tmp_path, how, prefix, first):
    names = [f"{prefix}{number + first}" for number in range(12)]
    table = pd.DataFrame(cells.sw.weights.sparse.toarray(), columns=names)[sorted(names)]
    assert through(how, cells, table, tmp_path).sw.weights.equals(cells.sw.weights)


@either_way
def test_rows_that_were_sorted_as_text_too_get_a_warning(cells, tmp_path, how):
    names = [f"V{number}" for number in range(1, 13)]
    table = pd.DataFrame(cells.sw.weights.sparse.toarray(), names, names)
    table = table.loc[sorted(names), sorted(names)].reset_index(drop=True)
    with pytest.warns(errors.WeightsWarning, match="the numbers of its rows too.*positions"):
        assert through(how, cells, table, tmp_path).sw.weights.equals(cells.sw.weights)
    by_position = through(how, cells, table, tmp_path, headings="positions")
    np.testing.assert_array_equal(by_position.sw.weights.sparse.toarray(), table)


@either_way
@pytest.mark.parametrize(
    ("rows", "is_doubtful"),
    [
        ([[0, None, None], [1, 0, None], [0, 1, 0]], True),
        ([[0, 1, None], [1, 0, None], [0, 1, None]], True),
        ([[None, 1, 0], [1, None, 1], [0, 1, None]], False),
        ([[None, 1, None], [1, None, 1], [None, 1, None]], False),
    ],
    ids=["half", "column", "diagonal", "no zeros"],
)
def test_blanks_beside_zeros(tmp_path, how, rows, is_doubtful, recwarn):
    cells = geospatw.samples.line([1, 2, 4]).assign(id=list("abc"))
    table = pd.DataFrame(rows, pd.Index(list("abc"), name="id"), list("abc"), dtype=float)
    through(how, cells, table.reset_index(), tmp_path, id="id")
    assert ["blank while others hold 0" in str(each.message) for each in recwarn] == [
        True
    ] * is_doubtful


@either_way
@pytest.mark.parametrize("name", ["distance", "dist_km", "Travel Time", "minutes"])
def test_distances_are_not_taken_for_weights_in_silence(cells, tmp_path, how, name):
    table = cells.sw.links().drop(columns="weight").set_axis(["from", "to", name], axis=1)
    with pytest.warns(errors.WeightsWarning, match="farther neighbour weighs more.*distances="):
        through(how, cells, table, tmp_path)
    through(how, cells, table, tmp_path, kind="valued")
    for weight in ("inverse_distance", "inv_dist", "district_flow"):
        through(how, cells, table.rename(columns={name: weight}), tmp_path)
    assert cells.sw.knn(1, distances=table).sw.weights.sparse.nnz == 12


def workbook(path, **changes):
    book = openpyxl.Workbook()
    for row in [["id", "a", "b", "c"], ["a", 0, 1, 0], ["b", 1, 0, 1], ["c", 0, 1, 0]]:
        book.active.append(row)
    for cell, value in changes.items():
        book.active[cell] = value
    book.save(path)
    return geospatw.samples.line([1, 2, 4]).assign(id=list("abc"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"C2": "#REF!"}, "C2 of 'Sheet' holds the error #REF!"),
        ({"D3": "#N/A"}, "D3 .* the error #N/A"),
        ({"D3": "#DIV/0!"}, "from 'b' to 'c' is inf"),
        ({"B3": "=C2"}, "B3 .* never calculated"),
        ({"XFD1048576": 1}, "XFD1048576 .* 20,000,000 cells"),
        ({"XFD1": 1, "A1048576": 1}, "A1048576 .* 20,000,000 cells"),
    ],
)
def test_a_workbook_with_a_cell_that_is_no_value_is_refused(tmp_path, changes, message):
    with pytest.raises(errors.FileFormatError, match=message):
        workbook(tmp_path / "w.xlsx", **changes).sw.read(tmp_path / "w.xlsx")


def test_calculated_formulas_and_one_over_zero_on_the_diagonal_are_read(tmp_path):
    cells = workbook(tmp_path / "raw.xlsx", B3="=C2", B2="#DIV/0!")
    with (
        zipfile.ZipFile(tmp_path / "raw.xlsx") as raw,
        zipfile.ZipFile(tmp_path / "w.xlsx", "w") as saved,
    ):
        for name in raw.namelist():
            content = raw.read(name).replace(b"<v />", b"<v>1</v>").replace(b"<v></v>", b"<v>1</v>")
            saved.writestr(name, content)
    assert cells.sw.read(tmp_path / "w.xlsx").sw.weights.equals(cells.sw.weights)


def test_sizes_that_no_memory_holds_are_refused_at_once(tmp_path):
    cells = geospatw.samples.line(range(5))
    header = "%%MatrixMarket matrix coordinate real general\n"
    (tmp_path / "w.mtx").write_text(f"{header}5 5 150000000\n1 2 1\n")
    with pytest.raises(errors.FileFormatError, match="declares 150,000,000 entries"):
        cells.sw.read(tmp_path / "w.mtx")
    for test in (cells.sw.moran, cells.sw.local_moran, cells.sw.join_counts):
        with pytest.raises(errors.InputError, match="from 0 to 100000000"):
            test("value", permutations=10**12)


def test_an_error_on_another_sheet_is_only_a_warning(tmp_path):
    cells = workbook(tmp_path / "w.xlsx")
    book = openpyxl.load_workbook(tmp_path / "w.xlsx")
    book.create_sheet("notes")["A1"] = "#REF!"
    book.save(tmp_path / "w.xlsx")
    with pytest.warns(errors.WeightsWarning, match="left out, since the cell A1 of 'notes'"):
        assert cells.sw.read(tmp_path / "w.xlsx").sw.weights.equals(cells.sw.weights)
