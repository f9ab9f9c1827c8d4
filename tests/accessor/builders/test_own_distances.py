"""The builders on a user's own distances."""

import pickle

import numpy as np
import pandas as pd
import pytest
from exchange_cases import links, units
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist

import geospatw
from geospatw.errors import GeometryError, InputError, IslandWarning, WeightsError, WeightsWarning

MINUTES = np.array([[0, 5, 9, 7], [1, 0, 0, np.inf], [8, 3, 0, np.nan], [2, 6, 4, 0]])
IDS = list("abcd")


def trips(matrix=MINUTES, ids=IDS):
    rows = [(a, b, matrix[i, j]) for i, a in enumerate(ids) for j, b in enumerate(ids)]
    return pd.DataFrame(rows, columns=["origin", "destination", "minutes"])


@pytest.mark.parametrize("by", [None, "half"])
@pytest.mark.parametrize(
    ("builder", "options"),
    [
        ("knn", {"k": 3}),
        ("knn", {"k": 3, "ties": "all", "symmetric": True, "max_distance": 1.5}),
        ("band", {}),
        ("band", {"min_distance": 1.2}),
        ("band", {"distance": 2, "inclusive": False}),
        ("inverse_distance", {"k": 5, "power": 2}),
        ("kernel", {}),
        ("kernel", {"bandwidth": "max", "k": 2}),
        ("kernel", {"bandwidth": 2.5}),
    ],
)
def test_straight_line_distances_give_the_geometric_weights(builder, options, by):
    cells = geospatw.samples.grid(4, 5).sample(frac=1, random_state=1)
    cells["half"] = cells["value"] < 10
    xy = cells.centroid.get_coordinates()
    build = getattr(cells.sw, builder)
    own = build(**options, by=by, distances=cdist(xy, xy))
    assert links(own, None) == pytest.approx(links(build(**options, by=by), None))


@pytest.mark.parametrize(
    "form",
    [
        lambda: MINUTES,
        lambda: sparse.coo_array((MINUTES.ravel(), np.divmod(np.arange(16), 4))),
        lambda: pd.DataFrame(MINUTES, IDS, IDS).iloc[::-1],
        lambda: pd.DataFrame(MINUTES, IDS, IDS).T.to_dict(),
        lambda: trips().dropna().iloc[::-1, ::-1],
        lambda: trips().set_index(["origin", "destination"]),
    ],
)
def test_zero_is_a_distance_and_nan_is_unreachable(form):
    frame = units(IDS).sw.band(100, distances=form(), id="SID")
    assert set(links(frame)) == {(a, b) for a in IDS for b in IDS if a != b} - {
        ("b", "d"),
        ("c", "d"),
    }
    nearest = units(IDS).sw.knn(1, distances=form(), id="SID")
    assert set(links(nearest)) == {("a", "b"), ("b", "c"), ("c", "b"), ("d", "a")}


@pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")
@given(st.integers(0, 10_000), st.integers(1, 3), st.sampled_from([None, "SID"]))
def test_a_filter_takes_the_nearest_that_remain_whatever_the_order(seed, k, id):
    rng = np.random.default_rng(seed)
    matrix = rng.choice([0, 1, 1, 2, 3, np.nan], (8, 8))
    frame = units(range(8)).iloc[rng.permutation(8)]
    frame = frame.sw.knn(k, distances=trips(matrix, range(8)), id=id)
    kept = rng.permutation(8)[:5].tolist()
    expected = set()
    for a in kept:  # the points lie in the order of their ids, which therefore settles ties
        reached = sorted((matrix[a, b], b) for b in kept if b != a and not np.isnan(matrix[a, b]))
        expected |= {(a, b) for _, b in reached[:k]}
    rest = frame.loc[kept].reset_index(drop=True)
    assert set(links(rest)) == expected
    assert set(links(pickle.loads(pickle.dumps(rest)))) == expected


def test_ties_survive_a_reprojection_and_the_pickle_is_plain():
    sales = geospatw.samples.sales(30).sw.knn(2, distances=np.ones((30, 30)))
    assert links(sales.to_crs(3031), None) == links(sales, None)
    assert b"geospatw." not in pickle.dumps(sales)


def test_the_callers_matrix_is_copied():
    matrix = MINUTES.copy()
    frame = units(IDS).sw.knn(1, distances=matrix)
    np.testing.assert_array_equal(matrix, MINUTES)
    matrix[:] = 1
    assert set(links(frame.drop(1))) == {("a", "d"), ("c", "a"), ("d", "a")}


def test_incomplete_tables_warn():
    frame = units(IDS)
    with pytest.warns(WeightsWarning, match="fewer than k=3 others from rows 1, 2"):
        frame.sw.knn(3, distances=MINUTES)
    with pytest.warns(IslandWarning, match="row 3"):
        frame.sw.knn(1, distances=trips().query("origin != 'd'"), id="SID")
    with pytest.warns(WeightsWarning, match="id 'd' cannot be found"):
        fewer = frame.iloc[:3].sw.knn(1, distances=trips(), id="SID")
    assert set(links(fewer)) == {("a", "b"), ("b", "c"), ("c", "b")}


def test_inverse_of_a_zero_distance_needs_a_floor():
    with pytest.raises(GeometryError, match="floor="):
        units(IDS).sw.inverse_distance(k=1, distances=MINUTES)
    assert links(units(IDS).sw.inverse_distance(k=1, distances=MINUTES, floor=0.5))["b", "c"] == 2


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"distances": MINUTES, "metric": "manhattan"}, InputError, "leave out coords and metric"),
        ({"distances": MINUTES, "coords": ["y", "y"]}, InputError, "leave out coords and metric"),
        ({"id": "SID"}, InputError, "pass both"),
        ({"distances": MINUTES, "k": 4}, InputError, "from 1 to 3"),
        ({"distances": -MINUTES}, InputError, "at least 0"),
        ({"distances": MINUTES[:3, :3]}, WeightsError, "for 3 rows"),
        ({"distances": trips()}, WeightsError, "pass id='SID'"),
        ({"distances": trips().iloc[:, :2], "id": "SID"}, InputError, "no distances"),
        ({"distances": trips().assign(minutes=pd.Timedelta(1))}, InputError, "total_seconds"),
        ({"distances": "trips.csv"}, InputError, "read_csv"),
    ],
)
def test_bad_distances_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        units(IDS).sw.knn(**{"k": 1} | options)
