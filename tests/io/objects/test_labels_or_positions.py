"""Objects whose ids may be labels or row numbers, self-links, and other ordinary tables."""

import io

import frames
import numpy as np
import pandas as pd
import pytest

import geospatw
from geospatw.errors import GeospatwError, WeightsWarning

libpysal = pytest.importorskip("libpysal")
networkx = pytest.importorskip("networkx")


def by_position(frame):
    return libpysal.weights.Queen.from_dataframe(frame, use_index=False)


FORMS = {
    "W": lambda w: w,
    "Graph": lambda w: libpysal.graph.Graph.from_W(w),
    "networkx": lambda w: w.to_networkx(),
    "dict": lambda w: dict(w.neighbors),
    "table": lambda w: w.to_adjlist(drop_islands=True),
}


@pytest.fixture
def columbus(shipped):
    return shipped("columbus")


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_row_numbers_on_a_sorted_frame_warn(form, columbus):
    ordered = columbus.sort_values("INC")
    weights = form(by_position(ordered))
    with pytest.warns(WeightsWarning, match=r"index labels.*id=range\(0, 49\)") as caught:
        assert ordered.sw.attach(weights).sw.moran("CRIME").I < 0
    assert len(caught) == 1
    with pytest.warns(WeightsWarning, match="different links"):
        ordered.sw.lag("CRIME", weights=weights)
    confirmed = ordered.sw.attach(weights, id=range(49))
    assert pytest.approx(0.5001885572) == confirmed.sw.moran("CRIME").I
    assert ordered.sw.attach(weights, id=ordered.index).sw.moran("CRIME").I < 0
    for frame in (columbus, ordered.reset_index(drop=True)):
        found = frame.sw.moran("CRIME", weights=form(by_position(frame)))
        assert found.statistic == pytest.approx(0.5001885572)


def test_ids_that_are_known_to_be_labels_stay_quiet(columbus):
    ordered, ours = columbus.sort_values("INC"), columbus.sw.weights
    labelled = libpysal.weights.Queen.from_dataframe(ordered, use_index=True)
    exports = ours.to_libpysal(), ours.to_networkx(), ours.to_frame(), columbus.sw.links()
    for weights in (*exports, labelled, libpysal.graph.Graph.build_contiguity(ordered, rook=False)):
        assert pytest.approx(0.5001885572) == ordered.sw.moran("CRIME", weights=weights).I
    with pytest.warns(WeightsWarning, match="different links"):
        ordered.sw.lag("CRIME", weights=ordered.sw.weights.to_libpysal(labels=False))
    # Reversing a line gives the same links under both readings.
    line = geospatw.samples.line([1, 2, 4])[::-1]
    assert line.sw.lag("value", weights={0: [1], 1: [0, 2], 2: [1]}).tolist() == [2, 2.5, 2]


def test_one_self_link_is_dropped_but_a_whole_diagonal_is_a_kernel():
    line, graph = geospatw.samples.line([1, 2, 4]), networkx.Graph()
    graph.add_weighted_edges_from([(0, 1, 1.0), (1, 2, 3.0), (1, 1, 2.0)])
    as_dict = {node: {end: edge["weight"] for end, edge in graph[node].items()} for node in graph}
    for weights in (graph, as_dict, networkx.to_numpy_array(graph)):
        with pytest.warns(WeightsWarning, match="to itself were left out, for id 1"):
            assert line.sw.lag("value", weights=weights).tolist() == [2, 3.25, 2]
    assert line.sw.attach(graph, kind="valued").sw.lag("value").tolist() == [2, 3.25, 2]
    graph.add_weighted_edges_from([(0, 0, 2.0), (2, 2, 2.0)])
    assert line.sw.lag("value", weights=graph).tolist() == [4, 17, 14]


@pytest.mark.parametrize(
    "text",
    [
        "from,to\nAA,BB\nBB,AA\nDD,\n",
        "from,to\nDD,\nAA,BB\nBB,AA\n",
        "AA,BB\nDD,\nBB,AA\n",
        "from,to,weight\nAA,BB,2\nDD,,\nBB,AA,2\n",
        "from;to;weight\r\nAA;BB;2\r\nBB;AA;2\r\nDD;;0\r\n",
    ],
)
def test_a_line_without_a_neighbour_is_an_island(text, tmp_path):
    line = geospatw.samples.line([1, 2, 4]).assign(name=["AA", "BB", "DD"])
    (path := tmp_path / "w.csv").write_bytes(text.encode())
    table = pd.read_csv(path, sep=None, engine="python", header=0 if "from" in text else None)
    for linked in (line.sw.read(path, id="name"), line.sw.attach(table, id="name")):
        np.testing.assert_array_equal(linked.sw.lag("value"), [2, 1, np.nan])


@pytest.mark.parametrize("bad", ["DD,,3", ",AA,1"])
def test_a_link_that_lacks_an_id_is_refused(bad, tmp_path):
    line = geospatw.samples.line([1, 2, 4]).assign(name=["AA", "BB", "DD"])
    (path := tmp_path / "w.csv").write_text(f"from,to,weight\nAA,BB,2\nBB,AA,2\n{bad}\n")
    with pytest.raises(GeospatwError, match="line 4: an id is missing"):
        line.sw.read(path, id="name")


@pytest.mark.parametrize("text", ["3 1 1 2\n2 1 1\n3 0\n", " 3  3 0 # island\n1 1 2\n2 1 1"])
def test_an_inla_record_may_follow_the_count(text, tmp_path):
    (path := tmp_path / "w.adj").write_text(text)
    found = geospatw.samples.line([1, 2, 4]).sw.read(path).sw.lag("value")
    np.testing.assert_array_equal(found, [2, 1, np.nan])


def test_a_matrix_from_read_csv_is_quiet():
    cells = geospatw.samples.counties(110).set_index("fips")
    matrix = pd.DataFrame(cells.sw.weights.sparse.toarray(), cells.index, cells.index)
    matrix.index = matrix.columns = "c" + matrix.index.astype(str)
    table = pd.read_csv(io.StringIO(matrix.to_csv()), index_col=0)
    attached = cells.set_axis(matrix.index).sw.attach(table)
    np.testing.assert_allclose(attached.sw.lag("z"), cells.sw.lag("z"))


def test_the_advice_for_numbers_with_separators_works():
    text = 'x\n"14,661"\n"1,200"\n7\n'
    line = frames.points([(0, 0), (1, 0), (3, 0)]).sw.knn(1)
    with pytest.raises(GeospatwError, match=r"'14,661'.*thousands=\",\""):
        line.sw.lag(pd.read_csv(io.StringIO(text))["x"])
    assert line.sw.lag(pd.read_csv(io.StringIO(text), thousands=",")["x"])[1] == 14_661
