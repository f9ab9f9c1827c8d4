"""The public Weights object."""

import pickle

import frames
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from geospatw.errors import ColumnError, InputError, WeightsError
from geospatw.samples import grid, line


def links(weights):
    return weights.to_frame().set_index(["focal", "neighbor"]).weight.to_dict()


def test_nothing_that_it_hands_out_can_change_it():
    gdf = grid().sw.kernel(k=3)
    weights, before = gdf.sw.weights, gdf.sw.lag("value")
    weights.sparse.data[:] = 9
    for series in (weights.diagonal, weights.cardinalities, weights.neighbors(0)):
        series[:] = 9
    table = weights.to_frame()
    table.loc[:, "weight"] = 9.0
    with pytest.raises(AttributeError, match="immutable"):
        weights.kind = "binary"
    assert gdf.sw.lag("value").equals(before)


def test_set_operations_keep_zero_links_and_the_left_values():
    gdf = frames.scattered("uniform")
    left = gdf.sw.kernel(k=3).sw.weights
    right = gdf.sample(frac=1, random_state=0).sw.knn(2, symmetric=True).sw.weights
    a, b = links(left), links(right)
    assert 0 in a.values()
    assert links(left | right) == b | a
    assert links(right | left) == a | b
    assert links(left & right) == {pair: a[pair] for pair in a.keys() & b.keys()}
    assert links(left - right) == {pair: a[pair] for pair in a.keys() - b.keys()}
    assert [w.kind for w in (left | right, right | left, right & left)] == [
        "kernel",
        "valued",
        "binary",
    ]
    assert (left | right).index.equals(gdf.index)


def test_set_operations_need_the_same_rows():
    with pytest.raises(WeightsError, match="same rows"):
        line([1, 2, 3]).sw.weights | line([1, 2]).sw.weights
    with pytest.raises(TypeError):
        line([1, 2]).sw.weights | 1


@pytest.mark.filterwarnings("ignore::geospatw.errors.IslandWarning")
@pytest.mark.parametrize("builder", ["band(1.2)", "inverse_distance(k=3)", "kernel(k=3)"])
def test_row_standardized(builder):
    gdf = frames.call(frames.scattered("uniform"), builder)
    scaled = gdf.sw.weights.row_standardized()
    assert_allclose(scaled.sparse.sum(axis=1) + scaled.diagonal, scaled.cardinalities > 0)
    assert_allclose(gdf.sw.lag("x", weights=scaled), gdf.sw.lag("x", rowstd=True))


def test_zero_links_count():
    weights = line([1, 2, 3]).sw.kernel(k=1).sw.weights
    assert weights.sparse.data.tolist() == [0, 0, 0]
    facts = weights.summary()
    assert facts[["links", "islands", "components", "symmetric"]].tolist() == [3, 0, 1, False]


def test_neighbors_by_label():
    cells = line([1, 2, 3]).set_axis(pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)]))
    assert cells.sw.weights.neighbors(("a", 1)).index.tolist() == [("a", 2)]
    assert cells.sw.weights.to_frame().focal[0] == ("a", 1)
    with pytest.raises(ColumnError, match="'z'"):
        cells.sw.weights.neighbors("z")
    with pytest.raises(InputError, match="2 rows"):
        cells.set_axis([7, 7, 8]).sw.weights.neighbors(7)


def test_a_pickled_object_still_finds_its_rows():
    gdf = frames.brick_wall().sw.kernel()
    restored = pickle.loads(pickle.dumps(gdf.sw.weights))
    assert_array_equal(restored.diagonal, np.full(25, 0.75))
    assert_allclose(gdf[::-1].sw.lag("x", weights=restored), gdf.sw.lag("x")[::-1])


@pytest.mark.filterwarnings("ignore::geospatw.errors.IslandWarning")
@pytest.mark.parametrize("builder", ["band(1.2)", "knn(1)", "inverse_distance(k=2)"])
def test_components_and_sums_equal_libpysal(builder):
    weights = frames.call(frames.scattered("uniform"), builder).sw.weights
    peer = pytest.importorskip("libpysal.weights").WSP(weights.sparse).to_W(silence_warnings=True)
    assert_array_equal(weights.components, peer.component_labels)
    assert weights.components.unique().tolist() == list(range(weights.n_components))
    facts = weights.summary()[["s0", "s1", "s2", "density"]].tolist()
    assert_allclose(facts, [peer.s0, peer.s1, peer.s2, peer.nonzero / (30 * 29)])


def test_an_empty_frame_has_a_summary():
    weights = line([]).sw.weights
    assert weights.summary()[["components", "density", "s1"]].tolist() == [0, 0, 0]
    assert weights.components.empty
    assert weights.equals(weights)


def test_equal_weights_have_the_same_rows_links_and_values():
    gdf = frames.scattered("uniform")
    weights = gdf.sw.kernel(k=3).sw.weights
    shuffled = gdf.sample(frac=1, random_state=0).reset_index(drop=True)
    assert weights.equals(shuffled.sw.kernel(k=3).sw.weights)
    assert weights.equals(pickle.loads(pickle.dumps(weights)))
    moved = gdf.set_geometry(gdf.translate(1, 0))
    others = ["kernel(k=4)", "kernel('quartic', k=3)", "kernel(k=3, diagonal='one')", "knn(3)"]
    for other in [frames.call(gdf, text) for text in others] + [gdf[1:].sw.kernel(k=3)]:
        assert not weights.equals(other.sw.weights)
    assert not gdf.sw.knn(3).sw.weights.equals(moved.sw.knn(3).sw.weights)
    assert not weights.equals(weights.sparse)


def test_displays_give_the_unit_and_results_keep_the_name():
    weights = frames.brick_wall().sw.band(120).sw.weights
    for shown in (
        weights.row_standardized(),
        weights | weights,
        pickle.loads(pickle.dumps(weights)),
    ):
        assert "band(120) in metres" in repr(shown)
    assert weights.summary()["weights"] == "band(120)"


def test_as_many_links_to_other_rows_are_not_equal():
    cells, ring = line(range(5)), np.roll(np.eye(5), 1, axis=1)
    assert not cells.sw.attach(ring).sw.weights.equals(cells.sw.attach(ring.T).sw.weights)
