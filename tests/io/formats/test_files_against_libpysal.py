"""libpysal and we read each other's files."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from exchange_cases import links, outcome, units

import geospatw
from geospatw.errors import FileFormatError

libpysal = pytest.importorskip("libpysal")
EXAMPLES = Path(libpysal.__file__).parent / "examples"
SHIPPED = sorted(p for p in EXAMPLES.rglob("*") if p.suffix in (".gal", ".gwt", ".kwt", ".swm"))


def read_by_libpysal(path, *format):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        file = libpysal.io.open(str(path), "r", *format)
        w = file.read()
        file.close()
        pairs = {i: zip(w.neighbors[i], w.weights[i], strict=True) for i in w.neighbors}
        return list(map(int, pairs)), {(int(i), int(j)): v for i in pairs for j, v in pairs[i]}


def test_libpysal_ships_every_format():
    assert {path.suffix for path in SHIPPED} == {".gal", ".gwt", ".kwt", ".swm"}


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.name)
def test_shipped_file_has_the_same_links(path):
    ids, expected = read_by_libpysal(path)
    frame = units(np.random.default_rng(0).permutation(ids))
    kind = "valued" if path.suffix == ".gwt" else None
    assert links(frame.sw.read(path, id="SID", kind=kind)) == expected


@pytest.mark.parametrize("format", ["gal", "gwt", "kwt", "swm", "swm_10.1"])
def test_libpysal_reads_what_we_write(format, tmp_path):
    frame = geospatw.samples.sales(40).assign(SID=np.arange(40)[::-1] * 3 + 5)
    if format == "gal":
        frame = frame.sw.knn(3)
    else:
        frame = frame.sw.kernel(k=4) if format == "kwt" else frame.sw.inverse_distance(k=3)
    path = tmp_path / f"ours.{format[:3]}"
    frame.sw.write(path, id="SID", format=format)
    assert read_by_libpysal(path)[1] == links(frame)


@pytest.mark.parametrize("suffix", ["gal", "swm"])
def test_islands_cross_both_ways(suffix, tmp_path):
    neighbors = {5: [9], 7: [], 9: [5], 11: []}
    frame, path = units([9, 11, 7, 5]), tmp_path / f"w.{suffix}"
    frame.sw.attach(neighbors, id="SID").sw.write(path)
    assert read_by_libpysal(path) == ([9, 11, 7, 5], {(5, 9): 1, (9, 5): 1})

    file = libpysal.io.open(str(path), "w")
    file.write(libpysal.weights.W(neighbors, silence_warnings=True))
    file.close()
    assert links(frame.sw.read(path, id="SID")) == {(5, 9): 1, (9, 5): 1}


@pytest.mark.parametrize("id", [None, "SID"])
@pytest.mark.parametrize("format", ["gal", "gwt", "kwt", "swm", "swm_10.1"])
def test_libpysal_gets_every_row_or_write_has_warned(format, id, tmp_path):
    frame, path = units([9, 11, 7, 5]), tmp_path / f"w.{format[:3]}"
    frame = frame.sw.attach({0: [3], 1: [], 2: [], 3: [0]})
    _, messages = outcome(lambda: frame.sw.write(path, id=id, format=format))
    rows = read_by_libpysal(path)[0]
    assert (len(rows) == 4) != any("libpysal will lose" in message for message in messages)
    assert links(frame.sw.read(path)) == links(frame)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")  # pygeoda's
def test_pygeoda_reads_our_row_numbers(tmp_path):
    pygeoda = pytest.importorskip("pygeoda")
    neighbors = {0: (1,), 1: (0, 3), 2: (3,), 3: (1, 2)}
    frame, numbers = units(list("abcd")).sw.attach(neighbors), list("1234")
    readers = {
        "swm": pygeoda.read_swm,
        "gal": lambda path: pygeoda.read_gal(path, numbers),
        "gwt": lambda path: pygeoda.read_gwt(path, numbers),
    }
    for suffix, read in readers.items():
        frame.sw.write(tmp_path / f"w.{suffix}")
        theirs = read(str(tmp_path / f"w.{suffix}"))
        assert {row: theirs.get_neighbors(row) for row in neighbors} == neighbors


@pytest.mark.parametrize(
    ("name", "format", "rows"),
    [
        ("wmat/stata_full.txt", "stata_text", 56),
        ("wmat/stata_sparse.txt", "stata_text", 56),
        ("wmat/wmat.dat", "dat", 49),
        ("wmat/wmat.mtx", "mtx", 49),
        ("arcgis/arcgis_ohio.dbf", "arcgis_dbf", 88),
        ("arcgis/arcgis_txt.txt", "arcgis_text", 3),
    ],
)
def test_shipped_table_has_the_same_links(name, format, rows):
    frame = units(range(1, rows + 1)).eval("RECORD_ID = SID").eval("StationID = SID")
    assert links(frame.sw.read(EXAMPLES / name)) == read_by_libpysal(EXAMPLES / name, format)[1]


def test_a_graph_in_parquet_keeps_islands_and_kernels(tmp_path):
    pytest.importorskip("pyarrow", exc_type=ImportError)
    frame, path = units(list("cab")).set_index("SID"), tmp_path / "w.parquet"
    for matrix in ([[0, 2, 0], [3, 0, 0], [0, 0, 0]], [[1, 2, 0], [3, 1, 0], [0, 0, 1]]):
        ours = frame.sw.attach(matrix)
        ours.sw.weights.to_libpysal().to_parquet(path)
        assert links(frame.iloc[::-1].sw.read(path), None) == links(ours, None)


def test_columbus_reads_quietly_beside_its_other_numberings(shipped):
    assert (
        len(links(shipped("columbus").sw.read(EXAMPLES / "columbus" / "columbus.gal"), None)) == 236
    )


def test_header_names_the_id_column_and_equals_our_own_contiguity(shipped):
    counties = shipped("sids2").sample(frac=1, random_state=0)
    read = counties.sw.read(EXAMPLES / "sids2" / "sids2.gal")
    assert links(read, "FIPSNO") == links(counties.sw.rook(), "FIPSNO")


def test_geoda_distances_in_a_gwt_are_recognised(shipped):
    points = shipped("juvenile")
    assert points.sw.read(EXAMPLES / "juvenile" / "juvenile.gwt").sw.weights.kind == "binary"


def test_geoda_kernel_file_equals_our_kernel(shipped):
    sales = shipped("baltim")
    read = sales.sw.read(EXAMPLES / "baltim" / "baltim.tri.k12.kwt")
    built = sales.sw.kernel("triangular", k=12)
    assert read.sw.weights.kind == "kernel"
    np.testing.assert_allclose(read.sw.lag("PRICE"), built.sw.lag("PRICE"), rtol=1e-5)


def test_every_cut_of_an_arcgis_file_is_noticed(tmp_path):
    source = EXAMPLES / "wmat" / "us48_CONTIGUITY_EDGES_ONLY.swm"
    frame, whole = units(read_by_libpysal(source)[0], "st_fip_int"), source.read_bytes()
    assert frame.sw.read(source).sw.weights.kind == "binary"
    for size in range(0, len(whole), 13):
        (tmp_path / "cut.swm").write_bytes(whole[:size])
        with pytest.raises(FileFormatError):
            frame.sw.read(tmp_path / "cut.swm")
