"""Weights that go to other packages, and come back."""

import geopandas as gpd
import libpysal
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import geospatw
from geospatw import errors

BUILDERS = {
    "queen": lambda d: d.sw.queen(),
    "border": lambda d: d.sw.rook(weight="border"),
    "knn": lambda d: d.sw.knn(3),
    "inverse_distance": lambda d: d.sw.inverse_distance(k=4),
    "kernel": lambda d: d.sw.kernel("triangular", k=4),
    "pareto": lambda d: d.sw.pareto(),
    "islands": lambda d: d.sw.queen().sw.edit_links(drop=d.sw.links()[:9][["focal", "neighbor"]]),
}


@pytest.fixture
def counties():
    return geospatw.samples.counties(40).set_index("fips").sort_values("z")


def assert_same(found, expected):
    assert found.sw.weights.equals(expected.sw.weights)
    np.testing.assert_allclose(found.sw.lag("z"), expected.sw.lag("z"))


@pytest.mark.parametrize("labels", [True, False])
@pytest.mark.parametrize("order", ["POLYID", "CRIME"])
def test_spreg_gives_the_published_lag_model_of_columbus(order, labels):
    spreg = pytest.importorskip("spreg")
    columbus = gpd.read_file(libpysal.examples.get_path("columbus.shp")).sw.queen()
    columbus = columbus.sort_values(order)
    graph = columbus.sw.weights.to_libpysal(rowstd=True, labels=labels)
    y, x = columbus[["CRIME"]].to_numpy(), columbus[["INC", "HOVAL"]].to_numpy()
    for w in (graph, graph.to_W()):
        assert spreg.ML_Lag(y, x, w=w).rho == pytest.approx(0.423, abs=5e-4)


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_libpysal_gets_rows_that_sum_to_one_numbered_from_zero(counties, build):
    weights = build(counties).sw.weights
    graph = weights.to_libpysal(rowstd=True, labels=False)
    dense = weights.sparse.toarray() + np.diag(weights.diagonal)
    totals = dense.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(graph.sparse.toarray(), dense / np.where(totals, totals, 1))
    assert (graph.unique_ids.tolist(), graph.transformation) == (list(range(40)), "R")


def test_numbered_rows_need_no_distinct_labels(counties):
    weights = counties.set_axis([0] * 40).sw.weights
    assert weights.to_libpysal(labels=False).n == 40
    with pytest.raises(errors.InputError, match="networkx needs a label of its own"):
        weights.to_networkx()


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_networkx_both_ways(counties, build):
    frame = build(counties)
    weights = frame.sw.weights
    graph = weights.to_networkx()
    assert list(graph) == counties.index.tolist()
    assert graph.is_directed() != weights.is_symmetric
    dense = weights.sparse.toarray() + np.diag(weights.diagonal)
    np.testing.assert_allclose(nx.to_numpy_array(graph), dense)
    assert_same(counties[::-1].sw.attach(graph)[::-1], frame)


def test_a_networkx_graph_of_ones_own():
    cells = geospatw.samples.line([1, 2, 4])
    assert cells.sw.attach(nx.path_graph(3)).sw.weights.equals(cells.sw.weights)
    assert cells.sw.attach(nx.DiGraph([(0, 1), (2, 1)])).sw.weights.islands.tolist() == [1]
    for graph, message in [
        (nx.path_graph(2), "no entry for id 2"),
        (nx.MultiGraph([(0, 1), (0, 1), (1, 2)]), "a second time"),
        (nx.Graph([(0, 1, {"weight": 3}), (1, 2)]), "from 1 to 2 is nan"),
    ]:
        with pytest.raises(errors.GeospatwError, match=message):
            cells.sw.attach(graph)


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_the_table_of_links_gives_the_same_weights(counties, build, tmp_path):
    frame = build(counties)
    for table in (frame.sw.links(), frame.sw.links(geometry=True), frame.sw.weights.to_frame()):
        assert_same(counties.sw.attach(table), frame)
        assert pytest.approx(frame.sw.moran("z").I) == counties.sw.moran("z", weights=table).I
    frame.sw.links().to_parquet(tmp_path / "links.parquet")
    assert_same(counties.sw.read(tmp_path / "links.parquet"), frame)


def test_the_table_of_links_gives_its_distances_and_its_weights_by_name(counties, tmp_path):
    table = counties.sw.knn(6).sw.links()
    assert_same(counties.sw.knn(2, distances=table), counties.sw.knn(2))
    table.to_csv(tmp_path / "links.csv")
    assert_same(counties.sw.read(tmp_path / "links.csv"), counties.sw.knn(6))


def test_a_table_that_lacks_an_uneven_diagonal_says_so(counties):
    table = counties.sw.kernel(k=4).sw.weights.row_standardized().to_frame()
    with pytest.warns(errors.WeightsWarning, match="lacks its kernel's diagonal"):
        counties.sw.attach(table)


@pytest.mark.parametrize("both_ways", [True, False])
@pytest.mark.parametrize("name", ["queen", "knn", "kernel"])
def test_edited_links_equal_an_edited_matrix(counties, name, both_ways):
    frame = BUILDERS[name](counties)
    before = frame.sw.weights
    dense, labels = before.sparse.toarray(), counties.index
    linked, apart = np.argwhere(dense > 0)[[0, -1]], np.array([[3, 30], [31, 2]])
    edited = frame.sw.edit_links(
        labels.to_numpy()[apart], labels.to_numpy()[linked], weight=2.5, both_ways=both_ways
    )
    for pairs, value in ((apart, 2.5), (linked, 0)):
        for a, b in [*pairs, *pairs[:, ::-1]][: 4 if both_ways else 2]:
            dense[a, b] = value
    after = edited[::-1][::-1].sw.weights
    np.testing.assert_array_equal(after.sparse.toarray(), dense)
    assert after.kind == ("kernel" if name == "kernel" else "valued")
    assert after.diagonal.equals(before.diagonal)
    assert frame.sw.weights.equals(before)


def test_edited_links_stay_tied_to_their_ids():
    cells = geospatw.samples.line([1, 2, 4]).assign(name=list("abc"))
    ferry = cells.sw.edit_links(pd.DataFrame({"from": ["a"], "to": ["c"]}), id="name")
    river = ferry.sw.edit_links(drop=[(1, 0)])
    moved = river.set_geometry(river.translate(9, 9))[::-1]
    assert moved.sw.lag("value").tolist() == [1.5, 4, 4]
    assert moved.sw.weights.kind == "binary"


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"add": (0, 2)}, "must list pairs"),
        ({"add": ["02"]}, "must list pairs"),
        ({"add": [(0, 7)]}, "have the id 7.*index labels"),
        ({"add": [(1, 1)]}, "with itself"),
        ({"drop": [(0, 2)]}, r"\(0, 2\) is in drop, but there is no such link"),
        ({"add": [(1, 0)], "drop": [(0, 1)]}, "both in add and in drop"),
        ({"add": [(0, 2)], "weight": -1}, "weight must be"),
    ],
)
def test_an_edit_that_cannot_be_meant_is_refused(edit, message):
    with pytest.raises(errors.GeospatwError, match=message):
        geospatw.samples.line([1, 2, 4]).sw.edit_links(**edit)
