"""Each behaviour of Dask's private classes that ``geospatw/dask/tasks/_internals.py`` relies on."""

import asyncio
import pickle
import re
import runpy
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from partitioned import counting_reads, dask, dask_geopandas, split

import geospatw
from geospatw.dask.tasks import _internals, _stages
from geospatw.dask.tasks._internals import List, Task, TaskRef

META = pd.Series(name="size", dtype=int)


def _fill(part, sizes):
    return pd.Series(sum(sizes), part.index, name="size")


def _example_stages(tasks):
    return tasks.each(_fill, tasks.partitions, tasks.gather(tasks.each(len, tasks.partitions)))


def size(frame):
    """The number of the frame's rows in each row, which changes if rows are selected first."""
    return _stages.lazy(frame, _example_stages, META)


def with_barrier(frame):
    _internals.add_barrier(frame, lambda keys, token: ({}, keys), frame._meta)
    return frame


def test_no_other_module_imports_private_parts():
    private = re.compile(r"^\s*(from|import) dask\S*(\._|dask_expr|\.base)|\._?expr\b", re.M)
    files = Path(geospatw.__file__).parent.rglob("*.py")
    assert [f.name for f in files if private.search(f.read_text("utf-8"))] == ["_internals.py"]


def test_a_dask_without_them_says_which_versions_work(monkeypatch):
    monkeypatch.setitem(sys.modules, "dask.dataframe.dask_expr._cumulative", None)
    with pytest.raises(geospatw.errors.MissingExtraError, match=r"from 2025\.5\.1 to .*pip inst"):
        runpy.run_path(_internals.__file__)


def test_tasks_take_references_and_lists_but_leave_other_arguments_alone():
    tasks = {"a": Task("a", int, 1), "b": Task("b", lambda *given: given, List(TaskRef("a")), "a")}
    assert dask.get(tasks, "b") == ([1], "a")


def test_a_result_is_assigned_by_position(sales):
    ddf = split(sales.set_axis([0] * 200), [50, 120])
    assert ddf.assign(n=size(ddf)).compute()["id"].tolist() == list(range(200))


@pytest.mark.parametrize(
    "select",
    [lambda d: d[d["id"] < 9], lambda d: d.partitions[1], lambda d: d.head(compute=False)],
)
def test_no_selection_moves_ahead_of_a_result(ddf, select):
    assert set(select(ddf.assign(n=size(ddf)))["n"].compute()) == {200}


def test_a_barrier_keeps_two_filters_apart(ddf):
    some = with_barrier(ddf[ddf["id"] < 120])
    assert len(some[size(some) == 120].compute()) == 120


def test_selecting_columns_after_read_parquet_saves_no_reading(ddf, tmp_path, monkeypatch):
    """The manual says so."""
    engine = dask_geopandas.io.parquet.GeoArrowEngine
    read, convert = [], engine._arrow_table_to_pandas

    def noting(table, *given, **options):
        read.append("district" in table.column_names)
        return convert(table, *given, **options)

    ddf.to_parquet(tmp_path)
    wanted = ["price", "geometry"]
    frames = [dask_geopandas.read_parquet(tmp_path, columns=each) for each in (None, wanted)]
    monkeypatch.setattr(engine, "_arrow_table_to_pandas", noting)
    for frame in frames:
        frame[wanted].compute()
    assert read == [True] * 4 + [False] * 4


def test_a_barrier_keeps_all_columns_and_is_read_once(ddf):
    ddf, reads = counting_reads(ddf)
    ddf = with_barrier(ddf)
    assert ddf.assign(n=size(ddf))[["id", "n"]].compute().shape == (200, 2)
    assert len(reads) == 4


@pytest.mark.parametrize(
    "move",
    [
        lambda d: d.shuffle("district", shuffle_method="disk"),
        lambda d: d.set_index(d["id"] % 3, shuffle_method="disk"),
        lambda d: d.merge(d[["id"]].assign(id=199 - d["id"]), on="id", shuffle_method="disk"),
    ],
)
def test_a_frozen_shuffle_gives_one_order_whichever_partition_comes_first(ddf, move):
    first = []

    def arrive(part):
        if first and part.index[0] != first[0]:
            time.sleep(0.05)
        return part

    moved = with_barrier(move(ddf.map_partitions(arrive, meta=ddf._meta)))
    orders = []
    for label in (0, 150):
        first[:] = [label]
        orders.append(moved.compute(num_workers=4))
    pd.testing.assert_frame_equal(*orders)
    assert list(orders[0].columns) == list(moved.columns)


def test_the_origin_of_rows_outlasts_changes_of_other_columns(ddf):
    origin = _internals.lineage(ddf, ["geometry"])
    same = with_barrier(ddf.assign(a=1))[["geometry", "a", "id"]].drop(columns="a")
    assert _internals.lineage(same, ["geometry"]) == origin
    for other in (ddf[ddf["id"] > 0], ddf.assign(geometry=ddf.centroid)):
        assert _internals.lineage(other, ["geometry"])[0] != origin[0]
    assert _internals.lineage(ddf[ddf["id"] > 0].persist(), ["geometry"])[1]


def test_series_line_up_only_with_their_own_frame(ddf):
    moved = ddf.repartition(npartitions=2)
    earlier = moved["id"] * 2
    assert _internals.aligned(earlier, with_barrier(moved)) is not None
    assert _internals.aligned(earlier, ddf) is None


def test_weights_outlast_the_pickling_of_a_meta(ddf):
    """Unpickling an expression in its own process replaces the meta of the original."""
    derived = ddf.sw.knn(3).assign(a=1)
    pickle.loads(pickle.dumps(derived))
    assert derived.sw.moran("price").weights == "knn(3)"


def test_only_a_scheduler_works_on_the_thread_of_that_name():
    utils = pytest.importorskip("distributed.utils")
    assert asyncio.run(utils.offload(_internals.is_scheduler_thread))
    assert not _internals.is_scheduler_thread()
    assert _internals.current_client() is None
