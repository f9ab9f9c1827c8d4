"""No value lands on another row, though a shuffle orders rows with equal labels as they arrive."""

import itertools
import time

import numpy as np
import pandas as pd
import pytest
from chains import assert_chain_agrees
from partitioned import dask, dask_geopandas, dd

import geospatw
from geospatw.errors import WeightsError, WeightsWarning

APART = r"apart from its frame.*persist\(\) or to_parquet\(\)"

SCATTERED = pytest.mark.filterwarnings("ignore:The partitions are not spatial")


@pytest.fixture
def panel():
    """120 places in three years. ``expected`` is the lag of ``v`` among the four nearest."""
    places = geospatw.samples.sales(120)[["geometry"]].assign(place=range(120))
    rows = pd.concat([places.assign(year=year) for year in range(3)], ignore_index=True)
    rows = rows.assign(id=range(360), v=np.random.default_rng(0).normal(size=360))
    return rows.assign(expected=lag(rows))


@pytest.fixture
def unsteady(panel):
    """The panel by year. Another partition is late in each run, and so last in a shuffle."""
    calls = itertools.count()

    def arrive(part):
        time.sleep(0.03 * (next(calls) % 4 == 0))
        return part

    ddf = dask_geopandas.from_geopandas(panel, 3)
    ddf.calculate_spatial_partitions()
    late = ddf.map_partitions(arrive, meta=ddf._meta)
    late.spatial_partitions = ddf.spatial_partitions
    with dask.config.set(num_workers=3):
        yield late


@pytest.fixture
def shuffled(unsteady):
    return unsteady.spatial_shuffle()


def lag(frame):
    return frame.sw.knn(4, by="year").sw.lag("v")


def assert_on_their_rows(found):
    assert len(found)
    np.testing.assert_allclose(found["lag"], found["expected"])


@pytest.mark.parametrize("shuffle", ["disk", "tasks"])
def test_random_chains_equal_memory_or_have_warned(shuffle):
    warned = [assert_chain_agrees(seed, shuffle) for seed in range(7)]
    assert sum(warned) <= (3 if shuffle == "disk" else 0)


def test_the_shuffle_of_these_tests_does_change_its_order(shuffled):
    assert len({tuple(shuffled["id"].compute()) for _ in range(4)}) > 1


TAKE = {
    "all": lambda d: d.compute(),
    "columns": lambda d: d[["lag", "expected", "own", "id"]].compute(),
    "head": lambda d: d.head(30),
    "tail": lambda d: d.tail(30),
    "partitions": lambda d: d.partitions[1:].partitions[1].compute(),
    "loc": lambda d: d.loc[d.divisions[1] :].head(30),
}


@pytest.mark.parametrize("take", TAKE.values(), ids=TAKE)
def test_a_result_and_an_earlier_series_are_assigned_quietly(shuffled, take):
    own = shuffled["id"] * 2
    shuffled["lag"] = lag(shuffled.to_crs(shuffled.crs))
    w = shuffled.sw.knn(4, by="year")
    for frame in (shuffled.assign(own=own), w.assign(own=own, lag=w.sw.lag("v"))):
        found = take(frame)
        assert_on_their_rows(found)
        assert found["own"].tolist() == (found["id"] * 2).tolist()


def test_an_earlier_condition_keeps_the_rows_that_meet_it(shuffled, panel):
    high = shuffled["v"] > 0
    shuffled.sw.knn(4, by="year")
    assert sorted(shuffled[high]["id"].compute()) == panel["id"][panel["v"] > 0].tolist()


@SCATTERED
def test_the_first_rows_of_a_sort_get_their_own_results(unsteady):
    """For these, Dask does not shuffle, but picks the lowest of each partition."""
    w = unsteady.assign(key=unsteady["place"] // 9).sort_values("key").sw.knn(4, by="year")
    assert_on_their_rows(w.assign(lag=w.sw.lag("v")).head(10))


def test_a_condition_from_another_frame_drops_no_rows_before_the_lag(unsteady, panel):
    some = unsteady[unsteady["id"] % 7 > 0]
    expected = panel[panel["id"] % 7 > 0]
    found = some[lag(some.copy()) > 0]
    assert found["id"].compute().tolist() == expected["id"][lag(expected) > 0].tolist()


@SCATTERED
def test_one_shuffle_serves_a_frame_and_its_results(unsteady, panel):
    zones = panel[:2]  # dask-geopandas gives such an argument a new token each time
    ddf = unsteady.assign(a=1).repartition(npartitions=2).map_partitions(lambda p, _: p, zones)
    ddf = ddf.set_index("place")
    both = ddf.assign(own=ddf["id"] * 2, lag=lag(ddf))
    tasks = both.optimize().__dask_graph__()
    assert len({key[0] for key in tasks if key[0].startswith("diskshuffle")}) == 1
    assert_on_their_rows(both.compute())


def test_shapes_that_change_in_place_get_another_token(panel):
    tokens = [dask.tokenize.tokenize(panel) for _ in range(2)]
    panel.loc[0, "geometry"] = panel.geometry[1]
    assert tokens[0] == tokens[1] != dask.tokenize.tokenize(panel)


@pytest.mark.parametrize(
    "apart",
    [
        lambda ddf, result: result.compute(),
        lambda ddf, result: (result * 2).to_frame().persist(),
        lambda ddf, result: result.reset_index(drop=True).repartition(npartitions=2).compute(),
        lambda ddf, result: result.to_dask_array().compute(),
        lambda ddf, result: ddf.persist().assign(lag=result)["lag"].sum().compute(),
    ],
)
def test_a_result_that_is_computed_apart_warns_once(shuffled, apart):
    result = lag(shuffled)
    with pytest.warns(WeightsWarning, match=APART) as caught:
        apart(shuffled, result)
    assert len(caught) == 1
    result.compute()


def test_a_persisted_result_warns_and_still_lands_on_its_rows(shuffled):
    with pytest.warns(WeightsWarning, match=APART):
        shuffled["lag"] = lag(shuffled).persist()
    assert_on_their_rows(shuffled.compute())


def test_a_shuffle_inside_a_spatial_join_is_noticed(shuffled, panel):
    joined = shuffled.sjoin(panel.dissolve().envelope.to_frame("geometry"))
    with pytest.warns(WeightsWarning, match=APART):
        lag(joined).compute()


def test_summaries_of_a_result_and_a_look_at_it_are_quiet(shuffled, panel):
    result = lag(shuffled)
    assert (result * shuffled["v"]).sum().compute() == pytest.approx(panel["expected"] @ panel["v"])
    assert (result > 0).value_counts().compute()[True] == (panel["expected"] > 0).sum()
    assert len(result.quantile([0.25, 0.75]).compute()) == len(result.head(2)) == 2


@pytest.mark.parametrize(
    "steady",
    [
        lambda d: d.spatial_shuffle().persist(),
        lambda d: d.spatial_shuffle(shuffle_method="tasks"),
        lambda d: d[d["year"] == 0].spatial_shuffle(),
    ],
    ids=["persisted", "tasks", "distinct labels"],
)
def test_where_the_order_is_steady_a_result_may_be_computed_apart(unsteady, steady):
    ddf = steady(unsteady)
    result = lag(ddf)
    for each in (result, result.persist()):
        assert_on_their_rows(ddf.compute().assign(lag=each.compute().to_numpy()))


@SCATTERED
def test_cutting_a_shuffled_frame_by_position_warns_at_the_builder(unsteady):
    more = unsteady.shuffle("place").repartition(npartitions=7)
    with pytest.warns(WeightsWarning, match=r"another partition each time.*persist\(\)"):
        more.sw.knn(4, by="year")
    kept = more.persist()
    assert_on_their_rows(kept.assign(lag=lag(kept)).compute())


def test_selected_rows_that_are_not_the_frames_are_refused(unsteady):
    ddf = unsteady.spatial_shuffle()
    ddf = ddf.map_partitions(lambda p: p.assign(noise=np.random.default_rng().random(len(p))))
    with pytest.raises(WeightsError, match="differently each time"):
        ddf.assign(lag=lag(ddf)).head()


def test_islands_leave_a_test_though_the_rows_change_their_order(panel):
    panel = panel.assign(v=panel["v"].mask(panel["v"] > 0.5))
    ddf = dask_geopandas.from_geopandas(panel, 3)
    ddf = ddf.map_partitions(lambda part: part.sample(frac=1), meta=ddf._meta)
    found, expected = (d.sw.knn(1, by="year").sw.moran("v", by=False) for d in (ddf, panel))
    assert expected.n_islands
    assert (found.n, found.z) == (expected.n, pytest.approx(expected.z))


@pytest.mark.parametrize("crs", [32633, 4326])
def test_a_crs_that_only_the_partitions_have_counts(crs):
    table = pd.DataFrame({"x": [0.0, 5, 0, 9], "y": [80.0, 80, 78, 70], "v": [1.0, 2, 3, 4]})
    table = dd.from_pandas(table, 2)
    points = dask_geopandas.points_from_xy(table, "x", "y", crs=crs)
    w = dask_geopandas.from_dask_dataframe(table, geometry=points).sw.knn(1)
    assert w.assign(a=1).sw.lag("v").compute()[0] == (2 if crs == 4326 else 3)


def test_partitions_that_differ_in_such_a_crs_are_refused(panel):
    parts = [panel[:120], panel[120:240].to_crs(4326)]
    ddf = dd.from_map(
        lambda at: parts[at], [0, 1], meta=panel[:0].set_crs(None, allow_override=True)
    )
    with pytest.raises(geospatw.errors.GeometryError, match="another CRS"):
        ddf.sw.knn(1)
