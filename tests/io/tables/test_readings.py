"""Input that can be read in several ways is read rightly, or with a word that settles it."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from exchange_cases import links, outcome, saved, units
from hypothesis import given
from hypothesis import strategies as st

from geospatw.errors import FileFormatError, InputError, WeightsError, WeightsWarning

CHAIN = [[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0]]


def chain(*ids):
    pairs = list(pairwise(ids))
    return dict.fromkeys([*pairs, *(pair[::-1] for pair in pairs)], 1)


def matrix_text(header, ids, matrix=CHAIN, separator=","):
    rows = (separator.join(map(str, [id, *row])) for id, row in zip(ids, matrix, strict=True))
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    ("header", "ids"),
    [
        ('"","V1","V2","V3","V4"', [3, 2, 1, 4]),  # R's write.csv(nb2mat(nb))
        ('"","X1","X2","X3","X4"', [3, 2, 1, 4]),  # R's data.frame()
        ('"V1","V2","V3","V4"', [3, 2, 1, 4]),  # R's write.table()
        (",0,1,2,3", [2, 1, 0, 3]),  # pandas
        ("index,_0,_1,_2,_3", [2, 1, 0, 3]),  # pandas' to_stata()
        ("0,1,2,3,4", [3, 2, 1, 4]),  # pandas' read_csv(header=None)
        ("v1,v2,v3,v4,v5", [4, 3, 2, 5]),  # Stata's import delimited
        ("SID,W1,W2,W3,W4", [3, 2, 1, 4]),  # Stata's svmat
        ("SID,W1,W2,W3,W4", [3, 2, 1, 9]),
    ],
)
def test_headings_that_a_program_numbered_are_positions(header, ids, tmp_path):
    frame, path = units(sorted(ids)), saved(tmp_path, "w.csv", matrix_text(header, ids))
    assert links(frame.sw.read(path, id="SID")) == chain(*ids)
    assert links(frame.sw.attach(pd.read_csv(path), id="SID")) == chain(*ids)


def test_the_row_names_of_r_are_row_numbers(tmp_path):
    path = saved(tmp_path, "w.csv", matrix_text('"","V1","V2","V3","V4"', [3, 2, 1, 4]))
    assert links(units(list("abcd")).sw.read(path)) == chain(*"cbad")


ONE_WAY = [[0, 2, 0, 0], [3, 0, 0, 0], [0, 0, 0, 4], [0, 5, 0, 0]]
BY_POSITION = {(2, 1): 2, (1, 2): 3, (0, 3): 4, (3, 1): 5}
BY_NAME = {(2, 1): 2, (1, 0): 3, (0, 3): 4, (3, 1): 5}


def test_headings_that_may_be_either_warn_and_an_argument_settles_it(tmp_path):
    frame = units(range(4))
    path = saved(tmp_path, "w.csv", matrix_text(",0,1,2,3", [2, 1, 0, 3], ONE_WAY))
    table = pd.read_csv(path, index_col=0)
    for call in (lambda **k: frame.sw.read(path, **k), lambda **k: frame.sw.attach(table, **k)):
        with pytest.warns(WeightsWarning, match='headings="positions".*headings="ids"'):
            assert links(call()) == BY_POSITION
        assert links(call(headings="positions")) == BY_POSITION
        assert links(call(headings="ids")) == BY_NAME
        with pytest.raises(InputError, match="headings must be one of"):
            call(headings="names")


def test_a_diagonal_that_fills_up_shows_that_headings_are_ids(tmp_path):
    table = pd.DataFrame(CHAIN).iloc[[1, 0, 2, 3]]
    assert links(units(range(4)).sw.attach(table)) == chain(0, 1, 2, 3)
    distances = pd.DataFrame(abs(np.subtract.outer([0, 1, 4, 9], [0, 1, 4, 9]))).iloc[::-1]
    nearest = units(range(4)).sw.knn(1, distances=distances)
    assert set(links(nearest)) == {(0, 1), (1, 0), (2, 1), (3, 2)}

    # R's own headings are ids only if someone has sorted the rows since, which calls for a word.
    text = matrix_text(",V1,V2,V3,V4", [2, 1, 3, 4], table.to_numpy())
    with pytest.warns(WeightsWarning, match="took its headings for ids"):
        assert links(units([1, 2, 3, 4]).sw.read(saved(tmp_path, "w.csv", text))) == chain(
            1, 2, 3, 4
        )


def test_headings_without_row_ids(tmp_path):
    frame, body = units([3, 2, 1, 4]), "".join(",".join(map(str, row)) + "\n" for row in CHAIN)
    assert links(
        frame.sw.read(saved(tmp_path, "w.csv", "_1,_2,_3,_4\n" + body), id="SID")
    ) == chain(1, 2, 3, 4)
    path = saved(tmp_path, "w.csv", "W1,W2,W3,W4\n" + body)
    with pytest.warns(WeightsWarning, match="took its headings for positions"):
        assert links(frame.sw.read(path, id="SID")) == chain(3, 2, 1, 4)
    assert links(frame.sw.read(path, id="SID", headings="ids")) == chain(1, 2, 3, 4)
    path = saved(tmp_path, "w.csv", "a,b,c,d\n" + body)
    with pytest.raises(FileFormatError, match='headings="positions"'):
        frame.sw.read(path, id="SID")
    assert links(frame.sw.read(path, id="SID", headings="positions")) == chain(3, 2, 1, 4)


PAIRS = "1,2,1\n2,1,1\n2,3,1\n3,2,1\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("w.csv", "source,target,weight\n" + PAIRS),
        ("w.csv", "i,j,x\n" + PAIRS),
        ("w.dat", PAIRS.replace(",", " ")),
        ("w.gwt", "4\n" + PAIRS.replace(",", " ")),
    ],
)
def test_each_argument_that_the_warning_names_settles_it(name, text, tmp_path):
    frame, path = units(list("abcd")), saved(tmp_path, name, text)
    read, (message,) = outcome(lambda: frame.sw.read(path))
    assert links(read) == chain(*"abc")
    assert re.findall(r"id=range\(.*?\)", message) == ["id=range(1, 5)", "id=range(0, 4)"]
    assert links(frame.sw.read(path, id=range(1, 5))) == chain(*"abc")
    assert links(frame.sw.read(path, id=range(4))) == chain(*"bcd")


class TestIdsThatLookLikeRowNumbers:
    GAL = "3\n1 1\n2\n2 1\n1\n3 0\n"

    def test_may_be_those_of_a_column(self, tmp_path):
        frame, path = units([3, 1, 2]), saved(tmp_path, "w.gal", self.GAL)
        with pytest.warns(WeightsWarning, match="For the column 'SID', pass id='SID'"):
            assert links(frame.sw.read(path)) == chain(3, 1)

    def test_unless_another_column_vouches_for_the_order(self, tmp_path):
        frame = units([3, 1, 2]).assign(POLYID=[1, 2, 3])
        assert links(frame.sw.read(saved(tmp_path, "w.gal", self.GAL))) == chain(3, 1)

    def test_may_be_older_than_a_sort(self, tmp_path):
        frame, path = units(list("abc")).iloc[::-1], saved(tmp_path, "w.gal", self.GAL)
        with pytest.warns(WeightsWarning, match=r"pass id=gdf\.index \+ 1"):
            assert links(frame.sw.read(path)) == chain(*"cb")
        assert links(frame.sw.read(path, id=frame.index + 1)) == chain(*"ab")

    def test_may_be_labels(self, tmp_path):
        frame = units(list("abcd")).set_axis([3, 4, 8, 9])
        with pytest.warns(WeightsWarning, match=r"For index labels, pass id=gdf\.index"):
            frame.sw.read(saved(tmp_path, "w.csv", "from,to\n3,4\n4,3\n"))

    def test_fit_a_frame_with_any_index_and_columns(self, tmp_path):
        odd = {
            "half": np.float16([0.5, 1, 2]),
            "gaps": pd.array([1, None, 2]),
            "lists": [[], [], []],
        }
        frame, path = units(list("abc")).assign(**odd), saved(tmp_path, "w.gal", self.GAL)
        pairs = pd.MultiIndex.from_product([["x"], [3, 2, 1]])
        for index in (pairs, pd.date_range("2020", periods=3), [7, 7, 7], list("zyx")):
            assert links(frame.set_axis(index).sw.read(path)) == chain(*"ab")

    def test_are_quiet_if_all_readings_agree(self, tmp_path):
        frame = units(list("abc")).iloc[[1, 0, 2]]
        assert links(frame.sw.read(saved(tmp_path, "w.gal", self.GAL))) == chain(*"ab")


def test_a_small_table_may_be_a_list_and_a_matrix(tmp_path):
    frame, path = units(range(3)), saved(tmp_path, "w.csv", "0,2,1\n2,0,1\n1,2,0\n")
    with pytest.warns(WeightsWarning, match="wmat_full.*wmat_compact"):
        assert len(links(frame.sw.read(path))) == 6
    assert len(links(frame.sw.read(path, format="wmat_compact"))) == 3
    with pytest.warns(WeightsWarning, match="to_numpy"):
        frame.sw.attach(pd.DataFrame(np.loadtxt(path, delimiter=",")))


def test_a_misspelt_list_does_not_pass_for_a_matrix(tmp_path):
    with pytest.raises(FileFormatError, match="line 3: the id '7'"):
        units([1, 2, 3]).sw.read(saved(tmp_path, "w.csv", "1,2,1\n2,3,1\n3,7,1\n"))


def test_a_misspelt_first_line_does_not_pass_for_a_header(tmp_path):
    path = saved(tmp_path, "w.csv", "XL,FL\nGA,AL\nAL,GA\n")
    with pytest.raises(FileFormatError, match="line 1: the id 'XL'"):
        units(["AL", "FL", "GA"]).sw.read(path, id="SID")


def test_a_misspelt_matrix_does_not_pass_for_a_list():
    table = pd.DataFrame([[0, 1, 1], [0, 0, 1], [1, 1, 0]], index=list("abx"))
    with pytest.raises(WeightsError, match="the id 'a'"):
        units(list("abc")).sw.attach(table)


def test_rows_sorted_under_numbered_headings_warn(tmp_path):
    text = matrix_text("SID,V1,V2,V3,V4", list("bacd"), np.array(CHAIN)[[1, 0, 2, 3]])
    frame, path = units(list("abcd")), saved(tmp_path, "w.csv", text)
    with pytest.warns(WeightsWarning, match="may have been sorted"):
        taken = frame.sw.read(path)
    assert links(frame.sw.read(path, headings="positions")) == links(taken)


def test_the_header_that_pandas_gives_a_list_without_names(tmp_path):
    frame, path = units(range(5)), tmp_path / "w.csv"
    for width in (2, 3):
        table = pd.DataFrame([(*pair, 1)[:width] for pair in chain(*range(5))])
        for options in ({}, {"index": False}, {"index": False, "header": False}):
            table.to_csv(path, **options)
            assert links(frame.sw.read(path)) == chain(*range(5))
    with pytest.warns(WeightsWarning, match="its first line for a link.*For a header"):
        frame.sw.read(saved(tmp_path, "w.csv", "0,1,2\n1,0,2\n3,4,1\n4,3,1\n"))


def test_a_melted_matrix_warns_of_its_zeros():
    frame, table = units(range(4)), pd.DataFrame(CHAIN).stack().reset_index()
    with pytest.warns(WeightsWarning, match="every pair"):
        frame.sw.attach(table)
    assert len(links(frame.sw.attach(table, kind="valued"))) == 12


IDS = {
    "shuffled": lambda n, rng: rng.permutation(n) + rng.integers(3),
    "nearly sorted": lambda n, rng: nearly_sorted(n, rng) + rng.integers(3),
    "far apart": lambda n, rng: rng.permutation(50)[:n],
    "text": lambda n, rng: rng.permutation(list("abcdefghi"))[:n],
    "like headings": lambda n, rng: [
        f"V{at + 1}" for at in rng.permutation(n + rng.integers(2))[:n]
    ],
}


def nearly_sorted(n, rng):
    order, pair = np.arange(n), rng.permutation(n)[:2]
    order[pair] = order[pair[::-1]]
    return order


def save_as(program, matrix, ids, saved_index, rng):
    """The text of a table whose ids are its index, or a column beside a saved index."""
    n, quoting, first = len(ids), 0, 0
    table = pd.DataFrame(matrix, index=ids)
    if program.startswith("R"):
        table.columns, quoting, first = [f"V{at + 1}" for at in range(n)], 2, 1
    if program == "Stata":
        prefix, start = [("v", 1), ("v", 2), ("W", 1)][rng.integers(3)]
        table.columns = [f"{prefix}{at + start}" for at in range(n)]
    if program in ("pandas, named", "R, named"):
        table.columns = ids
    if program == "pandas, headings":
        return pd.DataFrame(matrix, columns=ids).to_csv(index=saved_index)
    if program == "pandas, pivot":
        table = table.set_axis(ids, axis=1).sort_index(axis=1)
    if program == "pandas, list":
        table = table.set_axis(ids, axis=1).rename_axis(index="SID", columns="other").stack()
        return table[table > 0].reset_index(name="w").to_csv(index=saved_index)
    if saved_index or program == "Stata":
        table = table.reset_index(names="SID").set_axis(range(first, first + n))
    if program == "R, write.table":
        return table.to_csv(sep=" ", quoting=quoting, index_label=False)
    return table.to_csv(quoting=quoting, index=saved_index or program != "Stata")


PROGRAMS = ["R", "R, named", "R, write.table", "Stata", "pandas"]
PROGRAMS += ["pandas, named", "pandas, headings", "pandas, pivot", "pandas, list"]


def check_saved_matrix(path, program, style, n, saved_index, seed):
    rng = np.random.default_rng(seed)
    ids = np.asarray(IDS[style](n, rng)).tolist()
    matrix = rng.choice([0, 0, 1, rng.choice([1, 0.5])], (n, n)) * (1 - np.eye(n))
    matrix[0, 1], matrix[1, 0] = 1, 0
    expected = {(ids[a], ids[b]): matrix[a, b] for a, b in zip(*matrix.nonzero(), strict=True)}
    path.write_text(save_as(program, matrix, ids, saved_index, rng))
    frame = units(ids).iloc[rng.permutation(n)]
    table = pd.read_csv(path, sep=" " if program == "R, write.table" else ",")
    for call in (lambda: frame.sw.read(path, id="SID"), lambda: frame.sw.attach(table, id="SID")):
        result, messages = outcome(call)
        if result is None:  # V1, V2, ... above rows that merely count
            assert (program, style) == ("pandas, headings", "like headings"), messages
        else:
            assert links(result) == expected or "different links" in messages[0]


@pytest.mark.parametrize("program", PROGRAMS)
@given(st.sampled_from(list(IDS)), st.integers(2, 8), st.booleans(), st.integers(0, 10_000))
def test_a_saved_matrix_comes_back_or_with_a_message(
    tmp_path_factory, program, style, n, saved_index, seed
):
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    check_saved_matrix(path, program, style, n, saved_index, seed)
