"""How results fit into Dask's own operations, and bad input."""

import inspect
import re
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from partitioned import (
    assert_lag,
    assert_same,
    counting_reads,
    dask,
    dask_geopandas,
    dd,
    outcome,
    split,
)

import geospatw
from geospatw import errors
from geospatw._support import _settings
from geospatw.builders import _nearest
from geospatw.dask.tasks import _stages


def test_files_that_change_after_the_builder_are_noticed(sales, tmp_path):
    sales[:100].to_parquet(tmp_path / "a.parquet")
    sales[100:].to_parquet(tmp_path / "b.parquet")
    lag = dask_geopandas.read_parquet(tmp_path).sw.knn(3).sw.lag("price")
    sales[100:].set_geometry(sales[100:].translate(1, 0)).to_parquet(tmp_path / "b.parquet")
    with pytest.raises(errors.WeightsError, match="call the builder again"):
        lag.compute()


def test_wrong_spatial_partitions_do_no_harm(ddf, sales):
    ddf.spatial_partitions = gpd.GeoSeries.from_xy(range(4), range(4)).buffer(0.1)
    assert_lag(ddf.sw.knn(6), sales.sw.knn(6))


def test_results_are_lazy_and_keep_partitions_divisions_and_name(ddf):
    counted, reads = counting_reads(ddf)
    counted = counted.sw.knn(3)
    reads.clear()
    counted["twice"] = counted["price"] * 2
    lag = counted.sw.lag("twice")
    counted.sw.eb_rate("id", "price", prior="global")
    counted.sw.aggregate("price", "median")
    assert not reads
    assert (lag.divisions, lag.name, lag.dtype) == (ddf.divisions, "twice", np.float64)
    attrs = lag.partitions[1].compute().attrs
    assert attrs.pop("sw_provenance")["arguments"] == {"k": 3}
    assert attrs == {"weights": "knn(3)", "quantity": "spatial lag", "smoothed": True}


def test_assign_goes_by_position_where_labels_repeat(sales):
    sales = sales.set_axis(np.arange(200) % 7)
    ddf = split(sales, [50, 50, 120])
    ddf.sw.knn(5)
    found = ddf.assign(lag=ddf.sw.lag("price")).compute()
    np.testing.assert_allclose(found["lag"], sales.sw.knn(5).sw.lag("price"))
    assert found["id"].tolist() == list(range(200))


@pytest.mark.parametrize(
    "prepare",
    [
        lambda ddf: ddf[ddf["price"] > 150_000],
        lambda ddf: ddf.repartition(npartitions=2),
        lambda ddf: ddf.merge(pd.DataFrame({"district": ["SW", "NE", "SE"]}), on="district"),
        lambda ddf: ddf.to_crs(3857).to_crs(32631).spatial_shuffle(level=3),
    ],
    ids=["filter", "repartition", "merge", "shuffle"],
)
def test_the_optimiser_moves_no_selection_ahead_of_a_lag(ddf, prepare):
    ddf = prepare(ddf).sw.knn(4)
    expected = ddf.compute().set_index("id").sw.knn(4).sw.lag("price").sort_index()
    lag = ddf.sw.lag("price")
    assert sorted(ddf[lag > 2e5]["id"].compute()) == expected.index[expected > 2e5].tolist()
    both = ddf.assign(lag=lag)
    for selection in (both[["id", "lag"]], both[both["id"] % 2 == 0], both.partitions[1]):
        found = selection.compute()
        assert len(found)
        np.testing.assert_allclose(found["lag"], expected[found["id"]])


def test_series_of_the_same_frame_serve_as_columns(ddf, sales):
    found, expected = (
        frame.sw.lag([frame["price"] / 2, "id", frame.sw.lag("id").rename("again")])
        for frame in (ddf.sw.knn(3), sales.sw.knn(3))
    )
    pd.testing.assert_frame_equal(found.compute(), expected)


def test_partitions_that_are_not_spatial_get_a_warning_and_the_right_answer():
    sales = geospatw.samples.sales(400)
    ddf = dask_geopandas.from_geopandas(sales, npartitions=4)
    with pytest.warns(errors.WeightsWarning, match=r"spatial_shuffle\(\)") as caught:
        assert_lag(ddf.sw.knn(6), sales.sw.knn(6))
    assert [each.filename for each in caught] == [__file__]
    shuffled = ddf.spatial_shuffle().sw.knn(6)
    assert shuffled.sw.moran("price").z == pytest.approx(sales.sw.knn(6).sw.moran("price").z)


def test_a_panel_partitioned_by_year_counts_as_spatial():
    years = pd.concat([geospatw.samples.grid(6, 6).assign(year=year) for year in range(3)])
    found = split(years, [36, 72]).sw.queen(by="year").sw.lag("year").compute()
    assert found.tolist() == years["year"].tolist()


def tiles(side, outlier=False):
    """Square partitions of 100 points."""
    corners = np.repeat(np.column_stack(np.divmod(np.arange(side**2), side)), 100, axis=0)
    xy = corners + np.random.default_rng(0).random(corners.shape)
    xy[0] -= 1e6 * outlier
    frame = gpd.GeoDataFrame({"z": xy[:, 0]}, geometry=gpd.points_from_xy(*xy.T))
    return split(frame, range(100, len(frame), 100))


def test_tasks_grow_in_step_with_the_partitions():
    lag = tiles(8).sw.knn(6).sw.lag("z")
    assert len(lag.__dask_graph__()) <= 64 * (6 + 8)  # six stages, and eight neighbours at most


def test_no_task_gathers_the_frame_for_a_far_outlier(monkeypatch):
    from geospatw.dask.halo import _exchange

    sizes, surround = [], _exchange.with_halo

    def measured(piece, halo):
        sizes.append(sum(len(rows.ids) for rows in halo))
        return surround(piece, halo)

    monkeypatch.setattr(_exchange, "with_halo", measured)
    assert outcome(lambda: tiles(6, outlier=True).sw.knn(3).sw.moran("z"))[0].n == 3_600
    assert max(sizes) < 3_600 / 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda sw: sw.queen(connect_islands=True), "connect_islands=. It supports order, cumul"),
        (lambda sw: sw.knn(2, distances=np.eye(200)), "distances=. It supports k, symmetric"),
        (lambda sw: sw.knn(2, by=np.zeros(200)), "only the names"),
        (lambda sw: sw.knn(2, coords=np.zeros((200, 2))), "only the names"),
        (lambda sw: sw.band(9, time="id", window="past"), "not support (time|window)="),
        (lambda sw: sw.lee("price", "id"), "has no lee"),
        (lambda sw: sw.emerging_hot_spots("price", "id"), "has no emerging_hot_spots"),
        (lambda sw: sw.band(min_distance=5), "only with a distance"),
        (lambda sw: sw.lag("price", lag=2), "It supports column, rowstd, diag, nan_policy"),
        (lambda sw: sw.eb_rate("id", "price", weights={}), "not support weights="),
        (lambda sw: sw.moran("price", permutations=99), "not support permutations="),
        (lambda sw: sw.geary("price", 2), "only lag=1"),
        (lambda sw: sw.lag("price", at=geospatw.samples.sales()), "not support at="),
        (lambda sw: sw.moran("price", other="id"), "not support other="),
        (lambda sw: sw.moran("price", by="district"), "only by=False.*filter first"),
        (lambda sw: sw.excess_risk("id", "price", by="district"), "only by=False"),
        (lambda sw: sw.getis_ord("price", permutations=999), 'must be "all".*or 0'),
        (lambda sw: sw.local_moran("price", seed=1), "not support seed="),
        (lambda sw: sw.aggregate("price", "meen"), "must be one of"),
        (lambda sw: sw.knn(2, tie="all"), "not support tie=. It supports k, symmetric, ties"),
        (lambda sw: sw.gabriel(), "has no gabriel"),
        (lambda sw: sw.local_geary("price"), "no local_geary. It supports .*band, crude_rate"),
        (lambda sw: sw.lag(np.zeros(200)), "a Dask Series computed from this frame"),
        (lambda sw: sw.lag([]), "empty"),
        (lambda sw: sw.lag("prize"), "Did you mean 'price'"),
        (lambda sw: sw.lag("price", rowstd="yes"), "rowstd must be True or False"),
        (lambda sw: sw.moran("district"), "'district' is not numeric"),
        (lambda sw: sw.knn(2.5), "k must be a whole number"),
        (lambda sw: sw.knn(200), "k must be from 1 to 199"),
        (lambda sw: sw.knn(2, by="year"), "no column 'year'"),
        (lambda sw: sw.rook(), "Contiguity needs polygons"),
    ],
)
def test_bad_and_unsupported_arguments(ddf, call, message):
    ddf.sw.knn(2)
    with pytest.raises(errors.InputError, match=message):
        call(ddf.sw)


def test_options_of_the_in_memory_calls_pass_at_their_defaults(ddf):
    assert ddf.sw.knn(2).sw.moran("price", permutations=0, seed=None, weights=None).n == 200
    assert not hasattr(ddf.sw, "variogram")


def test_a_series_of_other_rows_is_refused(ddf):
    with pytest.raises(errors.InputError, match="computed from this frame"):
        ddf.sw.knn(2).sw.lag(ddf["price"].repartition(npartitions=2))


def test_a_distance_in_the_wrong_unit_is_refused_before_rows_move(ddf):
    with (
        geospatw.set_options(max_links=1_000),
        pytest.raises(errors.TooManyLinksError, match=r"one partition alone.*metres"),
    ):
        ddf.sw.band(1e9)


def test_partitions_must_have_the_declared_crs(ddf):
    mixed = ddf.map_partitions(lambda part: part.to_crs(4326), meta=ddf._meta)
    with pytest.raises(errors.GeometryError, match="set_crs"):
        mixed.sw.knn(2)


def test_calls_mirror_those_in_memory_and_describe_each_parameter():
    accessor = dask_geopandas.GeoDataFrame.sw.fget
    for name in (name for name in dir(accessor) if not name.startswith("_")):
        text = getattr(accessor, name).__doc__
        assert ">>>" in text
        _, *ours = inspect.signature(getattr(accessor, name)).parameters.values()
        theirs = inspect.signature(getattr(geospatw.SpatialWeightsAccessor, name)).parameters
        for each in ours:
            assert re.search(rf"^{each.name}( : .*)?\n    \S", text, re.MULTILINE), (name, each)
            assert each == theirs[each.name] or each.name == "permutations"


def test_exact_pvalues_need_equal_weights(ddf):
    with pytest.raises(errors.WeightsError, match="pass permutations=0"):
        ddf.sw.kernel(k=5).sw.getis_ord("price")


@pytest.mark.parametrize(("kept_bytes", "passes", "builds"), [(1e9, 3, 1), (0, 4, 3)])
def test_how_often_a_frame_is_read_and_linked(ddf, sales, monkeypatch, kept_bytes, passes, builds):
    expected, searches, search = sales.sw.knn(6), [], _nearest.search
    monkeypatch.setattr(_nearest, "search", lambda *given: searches.append(1) or search(*given))
    monkeypatch.setattr(_stages, "CACHE_BYTES", kept_bytes)
    ddf, reads = counting_reads(ddf)
    ddf = ddf.sw.knn(6)
    assert_lag(ddf, expected)
    assert ddf.sw.moran("price").z == pytest.approx(expected.sw.moran("price").z)
    assert (len(reads), len(searches)) == (passes * 4, builds * 4)


def test_kept_links_are_not_used_on_rows_that_come_in_another_order(ddf, sales):
    ddf = ddf.map_partitions(lambda part: part.sample(frac=1), meta=ddf._meta).sw.knn(6)
    found = ddf.sw.lag("price").compute().sort_index()
    pd.testing.assert_series_equal(found, sales.sw.knn(6).sw.lag("price"))


def test_tasks_get_the_options_of_their_call_and_one_thread(ddf):
    seen = set()
    with geospatw.set_options(max_links=12_345, threads=4):
        lag = ddf.sw.knn(2).sw.aggregate("price", lambda _: seen.add(_settings.current()) or 0)
    lag.compute(scheduler="threads")
    assert seen == {_settings.Settings(threads=1, max_links=12_345, progress=False)}
    assert _settings.current().max_links != 12_345


@pytest.mark.parametrize("far", [1e6, 1e7])
def test_shuffled_partitions_with_a_far_outlier_are_spatial(tmp_path, far):
    xy = np.random.default_rng(0).uniform(0, 1e4, (2_000, 2))
    xy[0] += far
    frame = gpd.GeoDataFrame({"price": xy[:, 0] % 1e4}, geometry=gpd.points_from_xy(*xy.T))
    dask_geopandas.from_geopandas(frame, 2).spatial_shuffle().to_parquet(tmp_path)
    result = dask_geopandas.read_parquet(tmp_path).sw.knn(6).sw.moran("price")
    assert result.z == pytest.approx(frame.sw.knn(6).sw.moran("price").z)


def test_a_sort_leaves_plain_data_frames_as_partitions(ddf, sales):
    by_x = ddf.assign(x=ddf.geometry.x).sw.knn(6).sort_values("x")
    assert_lag(by_x, sales.sw.knn(6))
    assert by_x.compute().sw.moran("price").weights == "knn(6)"


def test_a_persisted_lag_goes_by_position_where_labels_repeat(sales):
    ddf = split(sales.set_axis(np.arange(200) % 50), [50, 100, 150]).sw.knn(5)
    ddf["lag"] = ddf.sw.lag("price").persist()
    np.testing.assert_allclose(ddf.compute()["lag"], sales.sw.knn(5).sw.lag("price"))


@pytest.mark.parametrize("column", ["price", ["price", "id"]])
def test_dask_optimize_and_persist_give_the_lag(ddf, sales, column):
    lag = ddf.sw.knn(6).sw.lag(column)
    for same in (*dask.optimize(lag), *dask.persist(lag)):
        assert_same(same.compute(), sales.sw.knn(6).sw.lag(column))


def test_partitions_of_a_fused_read_stay_as_they_are(sales, tmp_path):
    table = sales.get_coordinates().assign(**dict.fromkeys("abcdefgh", 0), price=sales["price"])
    dd.from_pandas(table, 8).to_parquet(tmp_path)
    table = dd.read_parquet(tmp_path, columns=["x", "y", "price"])
    ddf = dask_geopandas.from_dask_dataframe(table, dask_geopandas.points_from_xy(table))
    assert ddf.optimize().npartitions < 8
    before = ddf.expr
    assert "no weights" in repr(ddf.sw)
    assert ddf.expr is before
    halves, weighted = ddf["price"] / 2, ddf.sw.knn(6)
    for frame in (ddf, weighted, weighted.sw.lag("price"), weighted.sw.lag(halves)):
        assert frame.partitions[6].compute().index.tolist() == list(range(150, 175))
    assert_lag(weighted, sales.sw.knn(6))
    both = weighted.assign(lag=weighted.sw.lag("price"))
    # Dask finds the bounds without joining the files.
    np.testing.assert_array_equal(both.total_bounds.compute(), sales.total_bounds)
    np.testing.assert_allclose(
        both.partitions[2:].compute()["lag"], sales.sw.knn(6).sw.lag("price")[50:]
    )


@pytest.mark.parametrize("modules", ["geospatw, dask_geopandas", "dask_geopandas, geospatw"])
def test_the_accessor_needs_no_import_of_its_own(modules):
    code = f"import {modules}; print(dask_geopandas.from_geopandas(geospatw.samples.grid(), 2).sw)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "<.sw on 2 partitions: no weights>\n", done.stderr


def test_a_missing_extra_gives_the_install_line():
    code = "import sys; sys.modules['dask_geopandas'] = None; import geospatw.dask"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "MissingExtraError: geospatw.dask needs dask-geopandas: pip install" in done.stderr


def test_ids_too_long_for_floats_are_refused_until_they_are_text(ddf, sales):
    ddf = ddf.assign(cell=ddf["id"] % 5 + 2**60).sw.knn(6)
    with pytest.raises(errors.InputError, match=r"too long.*astype\(str\)"):
        ddf.sw.aggregate("cell", "nunique").compute()
    found = ddf.sw.aggregate(ddf["cell"].astype(str), "nunique").compute()
    assert found.tolist() == sales.sw.knn(6).sw.aggregate(sales["id"] % 5, "nunique").tolist()
