"""Writing and reading back changes nothing, and damage never passes for something else."""

import os
import struct
import warnings

import numpy as np
import pandas as pd
import pytest
from exchange_cases import links, neighbor_dicts, sas_units, units
from hypothesis import given
from hypothesis import strategies as st

import geospatw
from geospatw.errors import FileFormatError, GeospatwError, GeospatwWarning, InputError

FORMATS = ["gal", "gwt", "kwt", "swm", "swm_10.1", "wmat_compact", "wmat_full"]
INTEGERS = st.lists(st.integers(-(2**31), 2**31 - 1), min_size=1, max_size=7, unique=True)
WORDS = st.text("abAB01é=,;\"'-._", min_size=1, max_size=4)


def path_for(folder, format):
    suffixes = {"wmat_compact": "csv", "wmat_full": "csv", "inla": "adj"}
    return folder / f"w.{suffixes.get(format, format[:3])}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("weights")


@pytest.mark.filterwarnings("ignore::geospatw.errors.IslandWarning")
@pytest.mark.parametrize("format", FORMATS)
@given(data=st.data())
def test_write_then_read_is_the_identity(format, folder, data):
    words = st.lists(WORDS, min_size=1, max_size=7, unique=True)
    ids = INTEGERS if format.startswith("swm") else INTEGERS | words
    values = st.floats(0, 1e300, exclude_min=format == "wmat_full")
    neighbors = data.draw(neighbor_dicts(ids, values))
    kinds = ["binary"] if format == "gal" else ["binary", "valued", "inverse_distance", "kernel"]
    kind = data.draw(st.sampled_from(kinds))
    if kind == "kernel":
        neighbors = {id: row | {id: data.draw(values)} for id, row in neighbors.items()}
    frame = units(list(neighbors)).sw.attach(neighbors, id="SID", kind=kind)
    frame.sw.write(path_for(folder, format), format=format)

    shuffled = frame.sw.detach().iloc[data.draw(st.permutations(range(len(frame))))]
    read = shuffled.sw.read(path_for(folder, format), kind=kind)
    assert links(read) == links(frame)
    assert read.sw.weights.kind == kind
    pd.testing.assert_series_equal(read.sw.lag("y").sort_index(), frame.sw.lag("y"))


@pytest.mark.filterwarnings("ignore:This format has no line for an island")
@pytest.mark.parametrize("format", [*FORMATS, "inla"])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 6])
def test_row_numbers_survive_islands_at_the_end(format, n, tmp_path):
    pair = {0: [1], 1: [0]} if n > 1 else {}
    frame = units(list("abcdef")[:n]).sw.attach({row: [] for row in range(n)} | pair)
    frame.sw.write(path_for(tmp_path, format), format=format)
    assert links(frame.sw.read(path_for(tmp_path, format))) == links(frame)


@pytest.mark.parametrize("format", FORMATS)
def test_a_named_index_is_the_default_id(format, tmp_path):
    frame = geospatw.samples.counties(12).rename(columns={"fips": "the id"}).set_index("the id")
    frame.sw.write(path_for(tmp_path, format), format=format)
    read = frame.iloc[::-1].reset_index().sw.read(path_for(tmp_path, format))
    assert links(read, "the id") == links(frame, None)


NAMES = ["Unknown", "UNKNOWN", "NA", "#", "ogc_fid", "focal", "row_number", "weight", "NID", "to"]
NAMES += ["", " a ", "7", 7, "c", "index", "Unnamed: 0", "a;b@c", 'x, "y"', "=a", "é\nß", "COL1"]


@pytest.mark.parametrize("format", ["gal", "gwt", "swm", "swm_10.1", "wmat_compact", "wmat_full"])
def test_any_column_can_be_the_id(format, tmp_path):
    path, built = path_for(tmp_path, format), units([3, 1, 4, 2, 5]).sw.knn(1)
    for name in NAMES:
        built.rename(columns={"SID": name}).sw.write(path, id=name, format=format)
        other = units([5, 4, 3, 2, 1], name).sw.read(path)
        assert links(other, name) == links(built), name


@pytest.mark.parametrize("format", ["gal", "gwt", "swm", "wmat_compact", "inla"])
def test_an_empty_frame(format, tmp_path):
    units([]).sw.attach({}).sw.write(path_for(tmp_path, format))
    assert links(units([]).sw.read(path_for(tmp_path, format))) == {}


def test_row_numbers_are_not_those_of_a_column_named_as_geoda_names_them(tmp_path):
    frame, path = units([3, 1, 2], "ogc_fid").sw.knn(1), tmp_path / "w.gal"
    frame.sw.write(path)
    assert path.read_text().split()[:4] == ["0", "3", "row_numbers", "ogc_fid"]
    assert links(frame.sw.read(path), None) == links(frame, None)


@pytest.mark.parametrize("format", ["gal", "gwt", "wmat_compact"])
def test_files_longer_than_one_block(format, tmp_path, monkeypatch):
    monkeypatch.setattr("geospatw.io._disk._BLOCK", 500)
    monkeypatch.setattr("geospatw.io.formats._csv_cells._BLOCK_CELLS", 90)
    monkeypatch.setattr("geospatw.io.formats._neighbor_lists._BLOCK_ROWS", 30)
    monkeypatch.setattr("geospatw.io.formats._gwt._BLOCK_LINKS", 70)
    frame = geospatw.samples.sales().rename_axis("sale").sw.knn(3)
    path = path_for(tmp_path, format)
    frame.sw.write(path)
    assert (frame.sw.read(path).sw.weights.sparse != frame.sw.weights.sparse).nnz == 0
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:-1], "x" + lines[-1]]))
    with pytest.raises(FileFormatError, match=f"line {len(lines)}: the id 'x"):
        frame.sw.read(path)


@pytest.mark.parametrize("format", FORMATS)
def test_damage_gives_our_error_or_sound_weights(format, tmp_path):
    frame = units([11, 22, 33, 44, 55, 66])
    frame = frame.sw.knn(2) if format == "gal" else frame.sw.inverse_distance(k=2)
    path, rng, refused = path_for(tmp_path, format), np.random.default_rng(0), 0
    frame.sw.write(path, id="SID", format=format)
    whole = path.read_bytes()
    for _ in range(120):
        at, size = rng.integers(len(whole)), rng.choice([0, 1, 1, 9, len(whole)])
        noise = rng.choice(list(b'\n\0\xff ,;"-.09ex'), rng.integers(3)).astype(np.uint8)
        path.write_bytes(whole[:at] + noise.tobytes() + whole[at + size :])
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", GeospatwWarning)
                values = frame.sw.read(path).sw.weights.sparse.data
        except GeospatwError:
            refused += 1
        else:
            assert (np.isfinite(values) & (values >= 0)).all()
    assert refused > 40


@pytest.mark.parametrize("format", ["gal", "swm", "wmat_full"])
def test_formats_that_count_their_rows_notice_every_cut(format, tmp_path):
    frame, path = units([11, 22, 33, 44, 55]).sw.knn(2), path_for(tmp_path, format)
    frame.sw.write(path, id="SID", format=format)
    whole = path.read_bytes()
    # A text file is whole without its last newline, and an empty last cell is a 0.
    for size in range(len(whole) - {"gal": 1, "swm": 0, "wmat_full": 2}[format]):
        path.write_bytes(whole[:size])
        with pytest.raises(FileFormatError):
            frame.sw.read(path)


def test_swm_checks_each_rows_sum(tmp_path):
    frame, path = units([1, 2, 3]).sw.inverse_distance(k=1), tmp_path / "w.swm"
    frame.sw.write(path)
    path.write_bytes(path.read_bytes()[:-8] + np.float64(7).tobytes())
    with pytest.raises(FileFormatError, match=r"record 3: its weights sum to 0\.33"):
        frame.sw.read(path)


def test_standardised_swm_with_one_weight_a_record(tmp_path):
    def record(id, *neighbors):
        numbers = np.array([id, len(neighbors), *neighbors], "<i4")
        return numbers.tobytes() + np.array([1 / len(neighbors), len(neighbors)], "<f8").tobytes()

    header = b"VERSION@10.1;UNIQUEID@sid;FIXEDWEIGHTS@True\n" + np.array([3, 1], "<i4").tobytes()
    (tmp_path / "w.swm").write_bytes(header + record(5, 6, 7) + record(6, 5) + record(7, 5))
    read = units([7, 6, 5]).sw.read(tmp_path / "w.swm")
    assert links(read) == {(5, 6): 0.5, (5, 7): 0.5, (6, 5): 1, (7, 5): 1}


class TestAFailedWriteLosesNothing:
    @pytest.mark.parametrize(
        ("frame", "format", "message"),
        [
            (lambda: units(["New York", "Ohio"]).sw.knn(1), "gal", "spaces.*'New York'"),
            (lambda: units(["New York", "Ohio"]).sw.knn(1), "gwt", "spaces.*'New York'"),
            (lambda: units([1, "1"]).sw.knn(1), "gal", "the same as text"),
            (lambda: units(["a", " "]).sw.knn(1), "wmat_compact", "empty"),
            (lambda: sas_units().sw.knn(1), "swm", "integers"),
            (lambda: units([1, 2**31]).sw.knn(1), "swm", "integers"),
            (lambda: sas_units().sw.inverse_distance(k=1), "gal", "cannot hold the values"),
            (lambda: sas_units().sw.kernel(k=1), "wmat_full", "weight 0"),
            (lambda: units([]).sw.attach({}), "wmat_full", "at least one row"),
            (lambda: units([1, 1]).sw.knn(1), "gal", "repeats a value"),
        ],
    )
    def test_weights_that_the_format_cannot_hold(self, frame, format, message, tmp_path):
        path = tmp_path / "old"
        path.write_text("old")
        with pytest.raises(InputError, match=message):
            frame().sw.write(path, id="SID", format=format)
        assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]

    def test_a_full_disk(self, tmp_path, monkeypatch):
        def fail(descriptor):
            raise OSError(28, "No space left on device")

        path = tmp_path / "w.gal"
        path.write_text("old")
        monkeypatch.setattr(os, "fsync", fail)
        with pytest.raises(InputError, match="No space left"):
            geospatw.samples.grid().sw.write(path)
        assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]

    def test_a_missing_folder(self, tmp_path):
        with pytest.raises(FileNotFoundError, match="Cannot write"):
            geospatw.samples.grid().sw.write(tmp_path / "nowhere" / "w.gal")


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX links and modes")
def test_a_write_keeps_links_and_modes(tmp_path):
    real, link = tmp_path / "real.gal", tmp_path / "link.gal"
    real.touch(mode=0o600)
    link.symlink_to(real)
    geospatw.samples.grid().sw.write(link)
    assert link.is_symlink()
    assert real.read_text().startswith("0 9 ")
    assert real.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("format", ["swm", "swm_10.1"])
def test_an_swm_file_without_ids_counts_its_rows_from_0(tmp_path, format):
    geospatw.samples.line([1, 2]).sw.write(tmp_path / "two.swm", format=format)
    body = (tmp_path / "two.swm").read_bytes().partition(b"\n")[2]
    # The number of rows and a flag; then id, count, neighbour, weight and sum for each row.
    assert struct.unpack("<ii" + "iiidd" * 2, body) == (2, 0, 0, 1, 1, 1, 1, 1, 1, 0, 1, 1)
