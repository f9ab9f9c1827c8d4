"""GAL, GWT and KWT files as people save them, and as they get damaged."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from exchange_cases import SAS_LINKS, links, sas_units, saved, units

import geospatw
from geospatw.errors import (
    FileFormatError,
    InputError,
    IslandWarning,
    TooManyLinksError,
    WeightsWarning,
)

GAL = "0 4 área SID\nL1 2\nL2 L4\nL2 1\nL1\nL3 1\nL4\nL4 2\nL1 L3\n"
GWT = "0 4 área SID\n" + "".join(f"{a} {b} 1.0\n" for a, b in SAS_LINKS)
SAVINGS = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "padding": lambda text: text.replace(" ", "   ").replace("\n", " \n "),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "no final newline": str.rstrip,
    "dos end mark": lambda text: text + "\x1a",
    "lower case": str.lower,
    "decimal comma": lambda text: text.replace(".", ","),
    "layer with spaces": lambda text: text.replace("área", "my best layer"),
    "quoted names": lambda text: text.replace("área SID", '"my layer" "SID"'),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize(("name", "text"), [("w.gal", GAL), ("W.GWT", GWT)], ids=["gal", "gwt"])
def test_reads_as_the_clean_file(name, text, saving, tmp_path):
    read = sas_units().sw.read(saved(tmp_path, name, SAVINGS[saving](text)))
    assert links(read) == SAS_LINKS
    assert read.sw.weights.kind == "binary"


def test_another_code_page_needs_its_name(tmp_path):
    frame = units(["Łódź", "Płock"])
    path = saved(tmp_path, "w.gal", "0 2 x SID\nŁódź 1\nPłock\nPłock 0\n".encode("cp1250"))
    with pytest.raises(FileFormatError, match=r"line 2.*encoding="):
        frame.sw.read(path)
    assert links(frame.sw.read(path, encoding="cp1250")) == {("Łódź", "Płock"): 1}
    with pytest.raises(FileFormatError, match="line 2: this is no utf-8"):
        frame.sw.read(path, encoding="utf-8")
    with pytest.raises(InputError, match="encoding must"):
        frame.sw.read(path, encoding="polish")


@pytest.mark.parametrize("gap", ["", "\n"])
def test_island_line_may_be_empty_or_absent_and_lists_may_look_like_records(gap, tmp_path):
    text = f"4\n3 0\n{gap}1 2\n2 0\n2 2\n0 1\n0 0\n{gap}"
    read = units(list("abcd")).sw.read(saved(tmp_path, "w.gal", text))
    assert set(links(read, None)) == {(1, 2), (1, 0), (2, 0), (2, 1)}


@pytest.mark.parametrize(
    "ids",
    [
        ["01003", "01001"],
        [1003, 1001],
        [1003.0, 1001.0],
        pd.array([1003, 1001], "Int64"),
        pd.Categorical(["01003", "01001"]),
    ],
)
def test_leading_zeros_match_text_as_it_is_and_numbers_by_value(ids, tmp_path):
    path = saved(tmp_path, "w.gal", "0 2 x sid\n01001 1\n01003\n01003 0\n")
    assert links(units(ids).sw.read(path), None) == {(1, 0): 1}


def test_lost_zeros_are_named(tmp_path):
    path = saved(tmp_path, "w.gal", "0 2 x sid\n1001 1\n1003\n1003 0\n")
    with pytest.raises(FileFormatError, match="leading zeros"):
        units(["01003", "01001"]).sw.read(path)


def test_long_integers_keep_every_digit(tmp_path):
    a, b = 2**60 + 1, 2**60 + 2
    path = saved(tmp_path, "w.gal", f"0 2 x SID\n{a} 1\n{b}\n{b} 0\n")
    assert links(units([b, a]).sw.read(path)) == {(a, b): 1}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("w.gal", GAL.replace("L1 L3", "L1 L9"), "line 9: the id 'L9' is not in column 'SID'"),
        ("w.gal", GAL.replace("L3 1", "L2 1"), "line 6: the id 'L2' has a second record"),
        ("w.gal", GAL.replace("L1 L3", "L1 L1"), "line 9: the link from 'L4' to 'L1' is given"),
        ("w.gal", GAL.replace("L1 2", "L1 3"), "line 3: line 2 gives 'L1' 3 neighbours"),
        ("w.gal", GAL.replace("L2 1", "L2 one"), "line 4: expected an id and its number"),
        ("w.gal", GAL[:-6], "line 8: .*the file ends there"),
        ("w.gal", GAL[:-11], "line 7: the header declares 4 rows, but the file has 3"),
        ("w.gal", GAL.replace("0 4", "0 3"), "line 8: the header declares 3 rows"),
        ("w.gal", "", "line 1: the file is empty"),
        ("w.gal", GAL.partition("\n")[2], "line 1: 'L1 2' is no header"),
        ("w.gal", GAL + "\0\0", "line 10: this is binary data"),
        ("w.gwt", GWT[:-5], "line 7: .*cut short"),
        ("w.gwt", GWT + "L1 L2 1.0\n", "line 8: the link from 'L1' to 'L2' is given"),
        ("w.gwt", GWT + "L2 L3 x\n", "line 8: 'x' is not a number"),
        ("w.gwt", GWT + "L2 L3 1_0\n", "line 8: '1_0' is not a number"),
        ("w.gwt", GWT + "L2 L3 -1\n", "line 8: the weight from 'L2' to 'L3' is -1"),
        ("w.gwt", GWT + "L2 L3 nan\n", "line 8: .*must be finite"),
        ("w.gwt", GWT + "L2 L3 1,5\n", "line 8: '1,5' has another decimal mark"),
        ("w.gwt", GWT.replace("1.0", "1,250"), "line 2: .*decimals or thousands"),
        ("w.gwt", GWT.replace("0 4", "0 5"), "line 1: it is for 5 rows, but the frame has 4"),
        ("w.kwt", "0 4 x SID\nL1 L1 1\nL1 L2 0.5\n", "line 3: the file ends with no line for"),
    ],
)
def test_damage_is_named_with_its_line(name, text, message, tmp_path):
    with pytest.raises(FileFormatError, match=message):
        sas_units().sw.read(saved(tmp_path, name, text))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("w.gal", "999999999999\nL1 0\n"),
        ("w.gwt", "0 999999999999 x SID\nL1 L2 1\n"),
        ("w.swm", b"SID;Unknown\n" + np.array([2**31 - 1, 0, 1, 2**31 - 1], "<i4").tobytes()),
    ],
)
def test_huge_count_allocates_nothing(name, content, tmp_path):
    accessor, path = sas_units().sw, saved(tmp_path, name, content)
    tracemalloc.start()
    try:
        with pytest.raises(FileFormatError, match=r"999,999,999,999|2,147,483,647"):
            accessor.read(path)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_gwt_cut_between_lines_warns(tmp_path):
    with pytest.warns(IslandWarning, match="links lead to id 'L4', but none start there"):
        sas_units().sw.read(saved(tmp_path, "w.gwt", GWT[:-20]))
    with pytest.warns(IslandWarning, match="no links"):
        sas_units().sw.read(saved(tmp_path, "w.gwt", GWT[:-60]))


def test_gal_row_that_lists_itself_warns(tmp_path):
    path = saved(tmp_path, "w.gal", GAL.replace("L3 1\nL4", "L3 2\nL4 L3"))
    with pytest.warns(WeightsWarning, match="to itself"):
        assert links(sas_units().sw.read(path)) == SAS_LINKS
    assert links(sas_units().sw.read(path, kind="kernel")) == SAS_LINKS | {("L3", "L3"): 1}


class TestWithoutAnIdColumn:
    @pytest.mark.parametrize("text", ["3\n3 0\n1 1\n3\n2 0\n", "3\n2 0\n0 1\n2\n1 0\n"])
    def test_consecutive_ids_are_row_numbers(self, text, tmp_path):
        frame = units(list("abc")).set_axis([10, 30, 20])
        assert links(frame.sw.read(saved(tmp_path, "w.gal", text))) == {("a", "c"): 1}

    def test_other_ids_are_labels(self, tmp_path):
        path = saved(tmp_path, "w.gal", GAL.replace("0 4 área SID", "4"))
        assert links(sas_units().set_index("SID").sw.read(path), None) == SAS_LINKS
        with pytest.raises(FileFormatError, match="pass id='SID'"):
            sas_units().sw.read(path)

    def test_a_stray_id_is_the_one_blamed(self, tmp_path):
        with pytest.raises(FileFormatError, match="line 5: the id '7' is not in the row numbers"):
            units(list("abc")).sw.read(saved(tmp_path, "w.gal", "3\n3 0\n2 0\n1 1\n7\n"))

    def test_a_sorted_frame_warns(self, tmp_path):
        frame, path = units(list("ab")).iloc[::-1], saved(tmp_path, "w.gal", "2\n1 1\n2\n2 0\n")
        with pytest.warns(WeightsWarning, match="reordered"):
            frame.sw.read(path)
        assert links(frame.sw.read(path, id=range(1, 3))) == {("b", "a"): 1}

    def test_an_unclear_first_number_warns(self, tmp_path):
        with pytest.warns(WeightsWarning, match="count from 0"):
            units(list("abc")).sw.read(saved(tmp_path, "w.gwt", "3\n1 2 1\n2 1 1\n"))

    def test_a_named_column_is_never_replaced_by_row_order(self, tmp_path):
        path = saved(tmp_path, "w.gal", "0 2 x POLY_ID\n1 1\n2\n2 0\n")
        with pytest.raises(FileFormatError, match=r"'POLY_ID'.*id=range\(1, 3\)"):
            units(list("ab")).sw.read(path)


class TestKindOfGwt:
    @staticmethod
    def write(folder, frame, measure, digits):
        pairs = frame.sw.knn(3).sw.weights.to_frame()
        xy = frame.get_coordinates().to_numpy()
        values = measure(xy[pairs.focal], xy[pairs.neighbor])
        rows = zip(pairs.focal, pairs.neighbor, values, strict=True)
        text = "".join(f"{a} {b} {value:{digits}}\n" for a, b, value in rows)
        return saved(folder, "w.gwt", f"{len(frame)}\n{text}")

    @pytest.mark.parametrize("digits", [".9g", ".3g", ".2f", ".4e", ".17g"])
    @pytest.mark.parametrize("unit", [1, 1609.344])
    def test_distances_in_any_unit_are_binary(self, digits, unit, tmp_path):
        frame = geospatw.samples.sales(30)
        path = self.write(tmp_path, frame, lambda a, b: np.hypot(*(a - b).T) / unit, digits)
        assert links(frame.sw.read(path), None) == links(frame.sw.knn(3), None)

    def test_degrees_and_arc_miles_are_binary(self, tmp_path):
        frame = geospatw.samples.sales(30).translate(0, 6e6).to_crs(4326).to_frame("geometry")

        def arc(a, b):
            (x, y), (u, v) = np.radians(a.T), np.radians(b.T)
            half = np.sin((y - v) / 2) ** 2 + np.cos(y) * np.cos(v) * np.sin((x - u) / 2) ** 2
            return 2 * 3959 * np.arcsin(np.sqrt(half))

        for measure in (arc, lambda a, b: np.hypot(*(a - b).T)):
            path = self.write(tmp_path, frame, measure, ".6g")
            assert frame.sw.read(path).sw.weights.kind == "binary"

    @pytest.mark.parametrize("power", [-1, 1.001])
    def test_other_values_are_weights_with_a_warning(self, power, tmp_path):
        frame = geospatw.samples.sales(30)
        path = self.write(tmp_path, frame, lambda a, b: np.hypot(*(a - b).T) ** power, ".6g")
        with pytest.warns(WeightsWarning, match="kind="):
            assert frame.sw.read(path).sw.weights.kind == "valued"
        assert frame.sw.read(path, kind="inverse_distance").sw.weights.kind == "inverse_distance"
        assert set(links(frame.sw.read(path, kind="binary"), None).values()) == {1}

    @pytest.mark.parametrize(("share", "error"), [(1, 2e-4), (0.3, 0.07)])
    def test_distances_between_other_centres_are_binary(self, share, error, tmp_path):
        frame, rng = geospatw.samples.sales(30), np.random.default_rng(0)
        noise = 1 + rng.uniform(-error, error, 90) * (rng.random(90) < share)
        path = self.write(tmp_path, frame, lambda a, b: np.hypot(*(a - b).T) * noise, ".9g")
        assert frame.sw.read(path).sw.weights.kind == "binary"

    def test_inverse_distances_on_a_lattice_are_not(self, tmp_path):
        frame = geospatw.samples.grid(8, 8)
        frame = frame.set_geometry(frame.centroid)
        path = self.write(tmp_path, frame, lambda a, b: 1 / np.hypot(*(a - b).T), ".9g")
        with pytest.warns(WeightsWarning, match="taken as weights. Pass"):
            assert frame.sw.read(path).sw.weights.kind == "valued"

    def test_coarse_values_do_not_pass_for_distances(self, tmp_path):
        path = saved(tmp_path, "w.gwt", "2\n1 2 1\n2 1 2\n")
        with pytest.warns(WeightsWarning, match="kind="):
            geospatw.samples.line([1, 2]).sw.read(path)


def test_paths_and_limits(tmp_path):
    frame = sas_units()
    with pytest.raises(FileNotFoundError, match=r"nowhere\.gal") as caught:
        frame.sw.read(tmp_path / "nowhere.gal")
    assert isinstance(caught.value, InputError)
    with pytest.raises(InputError, match="format="):
        frame.sw.read(saved(tmp_path, "w.txt", GAL))
    with pytest.raises(InputError, match="path must"):
        frame.sw.read(3)
    assert links(frame.sw.read(str(tmp_path / "w.txt"), format="gal")) == SAS_LINKS
    with geospatw.set_options(max_links=5), pytest.raises(TooManyLinksError):
        frame.sw.read(tmp_path / "w.txt", format="gal")
