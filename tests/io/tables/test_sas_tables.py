"""SAS's WMAT tables, as CSV files and as DataFrames."""

import csv
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from exchange_cases import SAS_LINKS, links, sas_units, saved, units

import geospatw
from geospatw.errors import FileFormatError, WeightsError

STANDARDISED = {(a, b): 0.5 if a in ("L1", "L4") else 1.0 for a, b in SAS_LINKS}
COMPACT = "SID,cSID,Weight\n" + "".join(f"{a},{b},{w}\n" for (a, b), w in STANDARDISED.items())
FULL = "SID,L1,L2,L3,L4\nL1,0,0.5,0,0.5\nL2,1,0,0,0\nL3,0,0,0,1\nL4,0.5,0,0.5,0\n"
BARE = "0,1,0,1\n1,0,0,0\n0,0,0,1\n1,0,1,0\n"


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


SAVINGS = {
    "clean": str,
    "semicolons": semicolons,
    "tabs in utf16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "spaces": lambda text: text.replace(",", "  "),
    "padded": lambda text: text.replace(",", " , "),
    "excel": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "separator line": lambda text: "sep=;\n" + semicolons(text),
    "title": lambda text: "Weights for the study\n\n" + text,
    "title with a comma": lambda text: "Weights, 2020\n" + semicolons(text),
    "title with two commas": lambda text: "Weights, rook, final\n" + text,
    "padded title": lambda text: "Weights" + "," * text.split()[0].count(",") + "\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n"),
    "upper case": str.upper,
    "lower case": str.lower,
    "quotes": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "empty margins": each_line(lambda line: f",{line},,"),
    "trailing separator": lambda text: text.replace("\n", ",\n").replace(",\n", "\n", 1),
}


def test_four_units_of_the_spatialreg_text(tmp_path):
    frame = units(["L1", "L2", "L3", "L4"]).sw.read(saved(tmp_path, "c.csv", BARE))
    assert links(frame) == SAS_LINKS
    assert links(frame.sw.attach(frame.sw.weights.row_standardized())) == STANDARDISED
    assert frame.sw.lag([10, 20, 30, 40]).tolist() == [30, 10, 40, 20]


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("text", [COMPACT, FULL], ids=["compact", "full"])
def test_reads_as_the_clean_file(text, saving, tmp_path):
    path = saved(tmp_path, "w.CSV", SAVINGS[saving](text))
    assert links(sas_units().sw.read(path)) == STANDARDISED


NUMBERED = {(30, 10): 2.0, (10, 20): 3.0, (20, 40): 4.0, (40, 30): 5.0}
TABLES = {
    "sas names": "SID,_10,_20,_30,_40\n30,2,0,0,0\n10,0,3,0,0\n20,0,0,0,4\n40,0,0,5,0\n",
    "numbers as names": "SID,10,20,30,40\n30,2,0,0,0\n10,0,3,0,0\n20,0,0,0,4\n40,0,0,5,0\n",
    "ids last": "X10,X20,X30,X40,SID\n2,0,0,0,30\n0,3,0,0,10\n0,0,0,4,20\n0,0,5,0,40\n",
    "automatic names": "SID,COL1,COL2,COL3,COL4\n30,0,2,0,0\n10,0,0,3,0\n20,0,0,0,4\n40,5,0,0,0\n",
    "empty corner": ",10,20,30,40\n10,0,3,0,0\n20,0,0,0,4\n30,2,0,0,0\n40,0,0,5,0\n",
    "blanks and a diagonal": "SID,10,20,30,40\n10,9,3,,\n20,,9,,4\n30,2,,9,\n40,,,5,9\n",
    "names alone": "_10,_20,_30,_40\n0,3,0,0\n0,0,0,4\n2,0,0,0\n0,0,5,0\n",
    "numbers alone": "10,20,30,40\n0,3,0,0\n0,0,0,4\n2,0,0,0\n0,0,5,0\n",
    "by position": "V1,V2,V3,V4\n0,0,5,0\n0,0,0,3\n0,2,0,0\n4,0,0,0\n",
    "compact with a diagonal": "i,j,w\n30,10,2\n10,20,3\n20,40,4\n40,30,5\n10,10,1\n",
    "columns by name": "weight,to,from\n2,10,30\n3,20,10\n4,40,20\n5,30,40\n",
    "a note": "value,note,cSID,SID\n2,x,10,30\n3,x,20,10\n4,x,40,20\n5,x,30,40\n",
    "a saved index": ",i,j,w\n0,30,10,2\n1,10,20,3\n2,20,40,4\n3,40,30,5\n4,40,40,0\n5,10,10,0\n",
}


@pytest.mark.parametrize("table", TABLES)
def test_layouts_as_file_and_as_dataframe(table, tmp_path):
    frame, path = units([40, 10, 30, 20]), saved(tmp_path, "w.csv", TABLES[table])
    assert links(frame.sw.read(path, id="SID")) == NUMBERED
    assert links(frame.sw.attach(pd.read_csv(path), id="SID")) == NUMBERED


def test_tables_without_a_header(tmp_path):
    path = saved(tmp_path, "w.csv", COMPACT.partition("\n")[2])
    assert links(sas_units().sw.read(path, id="SID")) == STANDARDISED
    path = saved(tmp_path, "w.csv", FULL.partition("\n")[2])
    assert links(sas_units().sw.read(path, id="SID")) == STANDARDISED
    path = saved(tmp_path, "w.csv", "".join(f"{a},{b}\n" for a, b in SAS_LINKS))
    assert links(sas_units().sw.read(path, id="SID")) == SAS_LINKS


def test_three_columns_for_three_rows(tmp_path):
    frame = units([1, 2, 3])
    full = saved(tmp_path, "full.csv", "0,1,2\n3,0,0\n1,0,0\n")
    assert links(frame.sw.read(full)) == {(1, 2): 1, (1, 3): 2, (2, 1): 3, (3, 1): 1}
    either = saved(tmp_path, "either.csv", "1,2,1\n2,3,1\n3,1,1\n")
    assert links(frame.sw.read(either)) == {(1, 2): 1, (2, 3): 1, (3, 1): 1}
    assert len(links(frame.sw.read(either, format="wmat_full"))) == 6


def test_column_names_in_another_order_are_not_ignored(tmp_path):
    table = pd.read_csv(saved(tmp_path, "w.csv", "L1,L2,L3,L4\n" + BARE))
    with pytest.raises(WeightsError, match="id='SID'"):
        sas_units().sw.attach(table)
    assert links(sas_units().sw.attach(table, id="SID")) == SAS_LINKS
    with pytest.raises(FileFormatError, match="id='SID'"):
        units([40, 10, 30, 20]).sw.read(saved(tmp_path, "w.csv", TABLES["names alone"]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COMPACT[:-5], "line 7: this line has 2 cells"),
        (COMPACT + "L2,L3,0,5\n", "line 8: this line has 4 cells"),
        (COMPACT + "L2,L3,\n", "line 8: the weight is missing"),
        (COMPACT + "L2,L7,1\n", "line 8: the id 'L7'"),
        (COMPACT + "Total,,4\n", "line 8: an id is missing"),
        (semicolons(COMPACT) + "L2;L3;1.250\n", "line 8: '1.250' has another decimal mark"),
        ("SID;cSID;w\nL1;L2;1.250\nL2;L1;7\n", "line 2: .*decimals or thousands"),
        ("L1,L2\nL2,L1,1\nL3,L4,1\n", "line 2: the lines above"),
        (FULL[:-15], "line 4: .*needs as many rows, but this one has 3"),
        (FULL.replace("L3,0", "L2,0"), "line 4: the id 'L2' has a second record"),
        (FULL.replace(",L3,", ",Z,"), "line 1: the column 'Z' matches no row"),
        (FULL.replace("L2,1", "L2,yes"), "line 3: 'yes' is not a number"),
        ("0,1,2,3\n" + BARE[:-8], "needs as many rows"),
        ("a,b,c,d,e,f,g\n1,2,3,4,5,6,7\n", "line 1: it has 7 columns"),
        ("SID,_1,_2,_3\n1,0,1,0\n2,1,0,0\n3,0,0,0\n4,1,0,1\n", "line 1: .*a column short"),
        ("SID,L1,L2", "line 1: no numbers follow"),
        ("\n,,\n", "no table"),
    ],
)
def test_damage_is_named_with_its_line(text, message, tmp_path):
    with pytest.raises(FileFormatError, match=message):
        sas_units().sw.read(saved(tmp_path, "w.csv", text), id="SID")


@pytest.mark.parametrize("format", ["wmat_compact", "wmat_full"])
def test_formulas_stay_text_and_read_back(format, tmp_path):
    ids = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "'=1+1", "\t=2", "a;=3", 'say "x", y', "'tis"]
    frame, path = units(ids, "=id").sw.knn(2), tmp_path / "w.csv"
    frame.sw.write(path, id="=id", format=format)
    with path.open(newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=1+1" in cells
    assert [cell for cell in cells if cell.startswith(tuple("=+-@\t\r"))] == []
    assert links(frame.iloc[::-1].sw.read(path), "=id") == links(frame, "=id")


def test_written_tables_have_the_form_that_sas_asks_for(tmp_path):
    frame, path = units([7, -5]).sw.knn(1), tmp_path / "w.csv"
    frame.sw.write(path, id="SID")
    assert path.read_text() == "SID,cSID,weight\n7,-5,1.0\n-5,7,1.0\n"
    frame.sw.write(path, id="SID", format="wmat_full")
    assert path.read_text() == "SID,_7,_-5\n7,0,1.0\n-5,1.0,0\n"
    frame.sw.write(path, format="wmat_full")
    assert path.read_text() == "COL1,COL2\n0,1.0\n1.0,0\n"


def test_a_full_table_is_streamed(tmp_path):
    n, path = 1_500, tmp_path / "w.csv"
    frame = geospatw.samples.sales(n).sw.knn(2)
    tracemalloc.start()
    try:
        frame.sw.write(path, format="wmat_full")
        read = frame.sw.read(path)
        assert tracemalloc.get_traced_memory()[1] < 8 * n * n / 2
    finally:
        tracemalloc.stop()
    np.testing.assert_array_equal(read.sw.lag("price"), frame.sw.lag("price"))
