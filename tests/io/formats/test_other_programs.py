"""Files as ArcGIS, R, Stata, INLA and pandas write them."""

import gzip
import struct
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from exchange_cases import SAS_LINKS, links, sas_units, saved, units
from scipy import io, sparse

from geospatw.errors import FileFormatError, InputError, MissingExtraError, WeightsWarning

PAIR = {(1, 2): 1, (2, 1): 1}
PAIR_GAL = "1 1\n2\n2 1\n1\n3 0\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("w.gal", "0 3 MYID UNKNOWN\n" + PAIR_GAL),
        ("w.txt", "MYID\n1 2 1\n2 1 1\n"),
        ("w.csv", "MYID\n1 2 1\n2 1 1\n"),
        ("w.txt", "MYID\n1 2 1,0\n2 1 1,0\n"),
        ("w.csv", "Field1,MYID,NID,WEIGHT\n0,1,2,1\n0,2,1,1\n"),
        ("w.csv", "OID_,Field1,MYID,NID,WEIGHT\n1,,1,2,1\n2,,2,1,1\n"),
        ("w.csv", "OBJECTID,src_MYID,nbr_MYID,w\n1,1,2,1\n2,2,1,1\n"),
    ],
)
def test_arcgis_names_its_id_field(name, text, tmp_path):
    assert links(units([3, 1, 2], "MYID").sw.read(saved(tmp_path, name, text)), "MYID") == PAIR


def test_a_field_that_the_frame_lacks_is_named(tmp_path):
    path = saved(tmp_path, "w.gal", "0 3 MYID UNKNOWN\n" + PAIR_GAL)
    with pytest.warns(WeightsWarning, match=r"'MYID', which the frame lacks.*id=range\(1, 4\)"):
        assert links(units([1, 2, 3]).sw.read(path)) == PAIR


@pytest.mark.parametrize("body", [PAIR_GAL, "5 1\n6\n6 1\n5\n7 0\n"])
def test_ogc_fid_is_record_order(body, tmp_path):
    path = saved(tmp_path, "w.gal", "0 3 x ogc_fid\n" + body)
    assert set(links(units([3, 1, 2]).sw.read(path))) == {(3, 1), (1, 3)}


@pytest.mark.parametrize("fixed", [False, True])
def test_swm_with_64_bit_ids(fixed, tmp_path):
    a, b, c = 2**40, 2**60 + 1, 7
    weights = [0.5] if fixed else [0.5, 0.5]
    content = (
        f"VERSION@10.1;UNIQUEID@SID;FIXEDWEIGHTS@{fixed};HASID64@True\n".encode()
        + struct.pack("<2q", 3, 0)
        + struct.pack(f"<4q{len(weights) + 1}d", a, 2, b, c, *weights, 1)
        + struct.pack("<2q", c, 0)
        + struct.pack("<3q2d", b, 1, a, 3, 3)
    )
    read = units([c, b, a]).sw.read(saved(tmp_path, "w.swm", content))
    assert links(read) == {(a, b): 0.5, (a, c): 0.5, (b, a): 3}
    with pytest.raises(FileFormatError, match="record 3"):
        units([c, b, a]).sw.read(saved(tmp_path, "w.swm", content[:-8]))


def test_a_huge_swm_header_is_refused(tmp_path):
    with pytest.raises(FileFormatError, match="no SWM header"):
        sas_units().sw.read(saved(tmp_path, "w.swm", "VERSION@10.1;" + "x" * 100_000 + "\n"))


@pytest.mark.parametrize("header", ["state1,state2\n", "state,border\n", ""])
def test_two_columns_of_text(header, tmp_path):
    frame, expected = units(["GA", "FL", "AL"], "state"), {("AL", "FL"): 1, ("FL", "AL"): 1}
    path = saved(tmp_path, "w.csv", header + "AL,FL\nFL,AL\n")
    assert links(frame.sw.read(path, id=None if header else "state"), "state") == expected
    assert links(frame.set_index("state").sw.read(path), None) == expected


#: What R 4 and spdep 1.2 write for three regions in a row, named 30, 10 and 20.
FROM_R = {
    "write.table.txt": '"V1" "V2" "V3"\n"30" 0 1 0\n"10" 1 0 1\n"20" 0 1 0\n',
    "with colnames.txt": '"30" "10" "20"\n"30" 0 1 0\n"10" 1 0 1\n"20" 0 1 0\n',
    "without a header.txt": '"30" 0 1 0\n"10" 1 0 1\n"20" 0 1 0\n',
    "write.csv2.csv": '"";"V1";"V2";"V3"\n"30";0;1;0\n"10";0,5;0;0,5\n"20";0;1;0\n',
    "logical.csv": '"","30","10","20"\n"30",FALSE,TRUE,FALSE\n"10",TRUE,FALSE,TRUE\n'
    '"20",FALSE,TRUE,FALSE\n',
    "two ids.csv": '"","id","X1","X2","X3"\n"30","30",0,1,0\n"10","10",1,0,1\n"20","20",0,1,0\n',
    "links.txt": '"from" "to" "weights"\n"1" 30 10 1\n"2" 10 30 1\n"3" 10 20 1\n"4" 20 10 1\n',
    "pairs.txt": '"from" "to"\n"1" 30 10\n"2" 10 30\n"3" 10 20\n"4" 20 10\n',
    "write.sn2dat.dat": "10 30 1\n30 10 1\n20 10 1\n10 20 1\n",
    "write.nb.gal": "0 3 unknown unknown\n30 1\n10\n10 2\n30 20\n20 1\n10\n",
}
FROM_STATA = {
    "spmatrix export.txt": "3\n30 0 1 0\n10 .5 0 .5\n20 0 1 0\n",
    "spmat export, nlist.txt": "3\n30 10\n10 30 20\n20 10\n",
}


@pytest.mark.parametrize("name", FROM_R | FROM_STATA)
def test_r_and_stata(name, tmp_path):
    read = units([10, 20, 30]).sw.read(saved(tmp_path, name, (FROM_R | FROM_STATA)[name]), id="SID")
    assert set(links(read)) == {(30, 10), (10, 30), (10, 20), (20, 10)}


def test_two_neighbours_each_may_be_a_list_with_weights(tmp_path):
    frame, path = units([10, 20, 30]).sw.knn(2), tmp_path / "w.txt"
    frame.sw.write(path, id="SID", format="nlist")
    assert path.read_text() == "3\n10 20 30\n20 10 30\n30 10 20\n"
    with pytest.warns(WeightsWarning, match='format="nlist"'):
        assert links(frame.sw.read(path, id="SID")) == links(frame)
    assert links(frame.sw.read(path, id="SID", format="nlist")) == links(frame)


def test_an_infinite_diagonal_is_dropped(tmp_path):
    frame, expected = units([1, 2]), {(1, 2): 0.25, (2, 1): 0.5}
    matrix = np.array([[np.inf, 0.25], [0.5, np.inf]])
    for weights in (matrix, pd.DataFrame(matrix), sparse.csr_array(matrix)):
        assert links(frame.sw.attach(weights)) == expected
    for own in ("Inf", "#DIV/0!", "NaN"):
        path = saved(tmp_path, "w.csv", f'"","1","2"\n"1",{own},0.25\n"2",0.5,{own}\n')
        assert links(frame.sw.read(path)) == expected
    with pytest.raises(InputError, match="from 0 to 0 is inf"):
        frame.sw.attach(matrix, kind="kernel")
    with pytest.raises(InputError, match="from 0 to 1 is inf"):
        frame.sw.attach([[np.inf, np.inf], [1, np.inf]])


class TestInla:
    TEXT = "4\n1 1 2\n2 2 1 4\n3 0\n4 1 2\n"  # from spdep's nb2INLA
    LINKS = frozenset({("a", "b"), ("b", "a"), ("b", "d"), ("d", "b")})

    @pytest.mark.parametrize("name", ["w.adj", "w.graph", "graph.dat"])
    @pytest.mark.parametrize("text", [TEXT, "# from 0\n4\n3 1 1\n0 1 1 # a\n1 2 0 3\n2 0\n"])
    def test_is_read(self, name, text, tmp_path):
        assert set(links(units(list("abcd")).sw.read(saved(tmp_path, name, text)))) == self.LINKS

    def test_is_written_with_row_numbers_whatever_the_weights_are_tied_to(self, tmp_path):
        table, path = pd.DataFrame(sorted(self.LINKS)), tmp_path / "w.adj"
        frame = units(list("abcd")).sw.attach(table, id="SID")
        frame.sw.write(path)
        assert path.read_text() == self.TEXT
        with pytest.raises(FileFormatError, match="only the numbers 1 to 4"):
            frame.sw.write(path, id="SID")

    def test_takes_only_mutual_links_without_values(self, tmp_path):
        with pytest.warns(WeightsWarning, match="both directions"):
            sas_units().sw.knn(1).sw.write(tmp_path / "w.adj")
        with pytest.raises(FileFormatError, match="an INLA graph cannot hold the values"):
            sas_units().sw.inverse_distance(k=1).sw.write(tmp_path / "w.adj")

    @pytest.mark.parametrize(
        ("text", "message"),
        [
            (TEXT.replace("2 2 1 4", "2 3 1 4"), "line 3: .*3 neighbours, but this line lists 2"),
            (TEXT[:-6], "declares 4 rows, but the file has 3"),
            (TEXT[:-5], "line 5: expected an id and its number"),
            (TEXT.replace("4 1 2", "4 1 9"), "line 5: the id '9'"),
        ],
    )
    def test_damage_is_named(self, text, message, tmp_path):
        with pytest.raises(FileFormatError, match=message):
            sas_units().sw.read(saved(tmp_path, "w.adj", text))


EDGES = pd.DataFrame([(*pair, 1) for pair in SAS_LINKS], columns=["origin", "dest", "weight"])
PAIRS = pd.DataFrame(list(SAS_LINKS), columns=["source", "target"])
SQUARE = EDGES.pivot(index="origin", columns="dest", values="weight").fillna(0).iloc[::-1]


def write_dbf(table, path):
    table = table.reset_index() if table.index.name else table
    points = gpd.points_from_xy(table.index, table.index, crs=3857)
    gpd.GeoDataFrame(table, geometry=points).to_file(path.with_suffix(".shp"))


WRITERS = {
    "parquet": ("pyarrow.parquet", pd.DataFrame.to_parquet),
    "dta": ("pandas", pd.DataFrame.to_stata),
    "xlsx": ("openpyxl", pd.DataFrame.to_excel),
    "dbf": ("pyogrio", write_dbf),
}


@pytest.mark.parametrize("table", [EDGES, PAIRS, SQUARE], ids=["list", "pairs", "matrix"])
@pytest.mark.parametrize("suffix", WRITERS)
def test_tables_in_data_files(suffix, table, tmp_path):
    package, write = WRITERS[suffix]
    pytest.importorskip(package, exc_type=ImportError)
    path = tmp_path / f"w.{suffix}"
    write(table, path)
    assert links(sas_units().sw.read(path, id="SID")) == SAS_LINKS
    assert links(sas_units().set_index("SID").sw.read(path), None) == SAS_LINKS
    path.write_bytes(path.read_bytes()[:20])
    with pytest.raises(FileFormatError, match=f"cannot be read as a .{suffix} file"):
        sas_units().sw.read(path)


@pytest.mark.parametrize("suffix", ["parquet", "xlsx"])
def test_a_misnamed_file_is_read_and_a_missing_reader_is_named(suffix, tmp_path, monkeypatch):
    package, write = WRITERS[suffix]
    pytest.importorskip(package, exc_type=ImportError)
    write(EDGES, tmp_path / f"w.{suffix}")
    path = (tmp_path / f"w.{suffix}").rename(tmp_path / "w.csv")
    frame = sas_units()
    assert links(frame.sw.read(path, id="SID")) == SAS_LINKS
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(MissingExtraError, match=f"pip install {package.partition('.')[0]}"):
        frame.sw.read(path, id="SID")


def test_each_sheet_of_a_workbook_is_tried(tmp_path):
    pytest.importorskip("openpyxl")
    path = tmp_path / "w.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["Rook weights"]}).to_excel(book, sheet_name="About", index=False)
        SQUARE.to_excel(book, sheet_name="Rook", startrow=2, startcol=1)
    assert links(sas_units().sw.read(path, id="SID")) == SAS_LINKS
    with pd.ExcelWriter(path, mode="a") as book:
        (SQUARE / 2).to_excel(book, sheet_name="Halved")
    with pytest.warns(WeightsWarning, match="the sheet 'Rook'.*the sheet 'Halved'"):
        assert links(sas_units().sw.read(path, id="SID")) == SAS_LINKS


def test_a_saved_index_is_no_end_of_a_link(tmp_path):
    table, path = pd.DataFrame({"a": [10, 20], "b": [20, 10]}), tmp_path / "w.dta"
    table.to_stata(path)
    assert set(links(units([10, 20, 30]).sw.read(path, id="SID"))) == {(10, 20), (20, 10)}


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_matrix_market(form, tmp_path):
    path = tmp_path / "w.mtx"
    io.mmwrite(path, form(np.array([[0, 0.5, 0], [0.5, 0, 0], [0, 0, 0]])))
    assert links(units(list("abc")).sw.read(path)) == {("a", "b"): 0.5, ("b", "a"): 0.5}
    with pytest.raises(FileFormatError, match="3 rows and 3 columns, but the frame has 4"):
        sas_units().sw.read(path)


def test_other_binary_files_are_not_blamed_on_the_encoding(tmp_path):
    path = saved(tmp_path, "w.csv", gzip.compress(b"1,2,1\n", mtime=0) + b"\x81")
    with pytest.raises(FileFormatError, match="binary data"):
        sas_units().sw.read(path)


def test_formats_that_are_only_read_are_not_written_as_something_else(tmp_path):
    with pytest.raises(InputError, match="format that can be written"):
        sas_units().sw.knn(1).sw.write(tmp_path / "w.parquet")
