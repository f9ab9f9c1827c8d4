"""Weights from objects, and to libpysal."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from exchange_cases import SAS_LINKS, links, sas_units, units
from scipy import sparse

import geospatw
from geospatw.errors import InputError, MissingExtraError, WeightsError, WeightsWarning

NEIGHBORS = {"L1": ["L2", "L4"], "L2": ["L1"], "L3": ["L4"], "L4": ["L1", "L3"]}
EDGES = pd.DataFrame([(*pair, 1) for pair in SAS_LINKS], columns=["focal", "neighbor", "weight"])
MATRIX = np.array([[0, 0, 1, 0], [0, 0, 1, 1], [1, 1, 0, 0], [0, 1, 0, 0]])


def libpysal(module):
    return pytest.importorskip(f"libpysal.{module}")


WITH_IDS = {
    "lists": lambda: NEIGHBORS,
    "sets": lambda: {id: set(row) for id, row in NEIGHBORS.items()},
    "dicts": lambda: {id: dict.fromkeys(row, 1) for id, row in NEIGHBORS.items()},
    "series of lists": lambda: pd.Series(NEIGHBORS),
    "edges": lambda: EDGES,
    "pairs": lambda: EDGES[["focal", "neighbor"]].set_axis(["a", "b"], axis=1),
    "edges with more columns": lambda: EDGES.assign(note="x").iloc[:, ::-1],
    "categorical edges": lambda: EDGES.astype({"focal": "category", "neighbor": "category"}),
    "adjacency": lambda: EDGES.set_index(["focal", "neighbor"])["weight"],
    "pivot": lambda: EDGES.pivot(index="focal", columns="neighbor", values="weight").iloc[::-1],
    "Graph": lambda: libpysal("graph").Graph.from_dicts(NEIGHBORS),
    "W": lambda: libpysal("weights").W(NEIGHBORS, silence_warnings=True),
}


@pytest.mark.parametrize("form", WITH_IDS)
def test_ids_are_matched_to_a_column_or_to_labels_and_never_by_position(form):
    weights, frame = WITH_IDS[form](), sas_units()
    attached = frame.sw.attach(weights, id="SID")
    assert links(attached) == SAS_LINKS
    assert attached.sw.weights.kind == "binary"
    lag = frame.set_index("SID").sw.lag("y", weights=weights)
    assert lag.tolist() == attached.sw.lag("y").tolist()
    with pytest.raises(WeightsError, match="pass id='SID'"):
        frame.sw.attach(weights)


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        np.ndarray.tolist,
        sparse.csr_matrix,
        sparse.coo_array,
        sparse.lil_array,
        pd.DataFrame,
    ],
)
def test_bare_matrices_go_by_position(form):
    assert links(sas_units().set_axis([3, 1, 0, 2]).sw.attach(form(MATRIX))) == SAS_LINKS


def test_id_may_be_a_level_a_series_or_an_array():
    frame = sas_units()
    for id in (frame["SID"].iloc[::-1], frame["SID"].to_numpy()):
        assert links(frame.sw.attach(NEIGHBORS, id=id).iloc[::-1]) == SAS_LINKS
    stacked = frame.set_index(["y", "SID"]).sw.attach(NEIGHBORS, id="SID")
    assert links(stacked.iloc[::-1].reset_index()) == SAS_LINKS


@pytest.mark.parametrize(
    "index",
    [pd.MultiIndex.from_tuples([("b", 1), ("a", 2), ("a", 1)]), pd.date_range("2020", periods=3)],
)
def test_labels_of_any_type(index):
    frame = units(list("abc")).set_axis(index).sw.knn(1)
    assert links(frame.iloc[::-1].sw.attach(frame.sw.weights.to_frame())) == links(frame)
    libpysal("graph")
    assert links(frame.iloc[::-1].sw.attach(frame.sw.weights.to_libpysal())) == links(frame)


@pytest.mark.parametrize("id", [None, "SID"])
def test_follows_sort_filter_and_pickle(id):
    frame = sas_units().sw.attach(MATRIX, id=id).sort_values("SID").reset_index(drop=True)
    stored = pickle.dumps(frame)
    assert b"geospatw." not in stored
    assert links(pickle.loads(stored).iloc[:2]) == {("L1", "L2"): 1, ("L2", "L1"): 1}


def test_kind_follows_values_and_diagonal():
    frame, kernel = sas_units(), MATRIX * 0.5 + np.eye(4)
    assert frame.sw.attach(MATRIX * 0.5).sw.weights.kind == "valued"
    assert frame.sw.attach(kernel).sw.weights.kind == "kernel"
    np.testing.assert_allclose(frame.sw.lag("y", weights=kernel), kernel @ frame["y"])
    assert links(frame.sw.attach(kernel, kind="binary")) == SAS_LINKS
    assert links(frame.sw.attach(kernel, kind="valued")) == dict.fromkeys(SAS_LINKS, 0.5)
    own = frame.sw.attach(kernel).sw.weights
    assert links(frame.sw.attach(own, kind="binary")) == SAS_LINKS
    with pytest.warns(WeightsWarning, match="itself"):
        assert links(frame.sw.attach(NEIGHBORS | {"L2": ["L1", "L2"]}, id="SID")) == SAS_LINKS


def test_a_stored_zero_is_a_link_and_the_callers_matrix_stays_its_own():
    matrix = sparse.csr_array(([0.0, 1.0], [2, 1], [0, 2, 2, 2]), shape=(3, 3))
    frame = units(list("abc")).sw.attach(matrix)
    assert matrix.indices.tolist() == [2, 1]
    matrix.data[:] = 9
    assert links(frame) == {("a", "b"): 1, ("a", "c"): 0}
    assert frame.sw.weights.kind == "valued"


def test_our_weights_go_by_geometry_and_then_by_id():
    frame = sas_units()
    weights = frame.set_index("SID").sw.knn(1).sw.weights
    expected = links(frame.sw.knn(1))
    moved = frame.set_geometry(frame.translate(0, 5)).iloc[::-1]
    assert links(moved.sw.attach(weights, id="SID")) == expected
    tied = frame.assign(other=[4, 3, 2, 1]).sw.attach(weights, id="other")
    assert links(tied.set_geometry(frame.translate(0, 5))) == expected
    with pytest.raises(WeightsError, match="do not know"):
        moved.sw.attach(weights)
    with pytest.raises(WeightsError, match="other geometries"):
        moved.sw.attach(weights, id="y")


@pytest.mark.parametrize(
    ("weights", "error", "message"),
    [
        (np.ones((3, 3)), WeightsError, "for 3 rows, but the frame has 4"),
        (np.ones((4, 2)), InputError, "square"),
        ([[1], [1, 2]], InputError, "not numbers"),
        (MATRIX * 1j, InputError, "not numbers"),
        (-MATRIX, InputError, "from 0 to 2 is -1"),
        (MATRIX * np.nan, InputError, "finite"),
        ("w.gal", InputError, r"sw\.read"),
        (7, InputError, "not int"),
        (NEIGHBORS | {"L2": "L1"}, InputError, "list of ids"),
        (NEIGHBORS | {"L2": [["L1"]]}, InputError, "no id"),
        (NEIGHBORS | {"L2": {"L1": 2}}, InputError, "has no weights"),
        (NEIGHBORS | {"L5": []}, WeightsError, "'L5' is not in column 'SID'"),
        ({"L1": ["L2"]}, WeightsError, "no entry for ids 'L3', 'L4', 'L2'"),
        (pd.concat([EDGES, EDGES[:1]]), InputError, "position 6: .*second time"),
        (EDGES.assign(neighbor=None), InputError, "id is missing"),
        (EDGES.assign(weight="near"), InputError, "not numbers"),
        (EDGES[["focal"]], InputError, "1 column"),
    ],
)
def test_bad_weights_are_refused(weights, error, message):
    with pytest.raises(error, match=message):
        sas_units().sw.attach(weights, id="SID")


def test_repeated_labels_cannot_be_matched():
    frame = sas_units().set_axis([0, 0, 1, 2])
    with pytest.raises(WeightsError, match="repeats label 0"):
        frame.sw.attach({0: [], 1: [], 2: []})
    libpysal("graph")
    with pytest.raises(InputError, match="reset_index"):
        frame.sw.knn(1).sw.weights.to_libpysal()


def test_to_libpysal_keeps_ids_order_islands_values_and_diagonal():
    libpysal("graph")
    frame = sas_units().set_index("SID")
    matrix = np.array([[0, 2, 0, 0], [3, 0, 0, 4], [0, 0, 0, 0], [0, 5, 0, 0.0]])
    for expected in (matrix, matrix + np.diag([1, 2, 0, 4])):
        attached = frame.sw.attach(expected)
        graph = attached.sw.weights.to_libpysal()
        assert graph.unique_ids.tolist() == frame.index.tolist()
        assert graph.isolates.tolist() == ["L4"]
        np.testing.assert_array_equal(graph.sparse.toarray(), expected)
        np.testing.assert_allclose(graph.lag(frame["y"]), expected @ frame["y"])
        for theirs in (graph, graph.to_W()):
            back = frame.iloc[::-1].sw.attach(theirs)
            assert links(back, None) == links(attached, None)
            assert back.sw.weights.kind == attached.sw.weights.kind


def test_a_transformed_w_keeps_its_transformation():
    w = libpysal("weights").W(NEIGHBORS, silence_warnings=True)
    w.transform = "r"
    assert links(sas_units().sw.attach(w, id="SID"))["L1", "L2"] == 0.5
    assert w.transform == "R"


def test_libpysal_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "libpysal.graph", None)
    with pytest.raises(MissingExtraError, match="pip install libpysal"):
        geospatw.samples.grid().sw.weights.to_libpysal()
