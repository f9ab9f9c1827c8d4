"""Each behaviour of Dask's private classes that ``geospatw/dask/tasks/`` relies on."""

import pickle
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from partitioned import counting_reads, dask, dask_geopandas, split

import geospatw
from geospatw.dask.tasks import _internals, _stages

META = pd.Series(name="size", dtype=int)


def _fill(part, sizes):
    return pd.Series(sum(sizes), part.index, name="size")


def _example_stages(tasks):
    return tasks.each(_fill, tasks.partitions, tasks.gather(tasks.each(len, tasks.partitions)))


def size(frame):
    """The number of the frame's rows in each row, which changes if rows are selected first."""
    return _stages.lazy(frame, _example_stages, META)


def test_no_other_module_imports_private_parts():
    private = re.compile(r"^\s*(from|import) dask\S*(\._|dask_expr|\.base)|\._?expr\b", re.M)
    files = Path(geospatw.__file__).parent.rglob("*.py")
    found = {f.name for f in files if private.search(f.read_text("utf-8"))}
    assert found == {"_internals.py", "_lazy.py", "_order.py"}


def test_a_dask_without_them_names_the_versions_that_the_extra_allows():
    code = (
        "import sys, dask_geopandas; sys.modules['dask.dataframe.dask_expr._cumulative'] = None; "
        "import geospatw.dask"
    )
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text("utf-8"))
    versions = project["project"]["optional-dependencies"]["dask"][-1].partition("]")[2]
    assert "<" not in versions
    assert re.search(rf'MissingExtraError: .*pip install "dask\[dataframe\]{versions}"', error)


def test_tasks_take_references_and_lists_but_leave_other_arguments_alone():
    spec = dask.task_spec
    second = spec.Task("b", lambda *given: given, spec.List(spec.TaskRef("a")), "a")
    assert dask.get({"a": spec.Task("a", int, 1), "b": second}, "b") == ([1], "a")


def test_a_result_is_assigned_by_position(sales):
    ddf = split(sales.set_axis([0] * 200), [50, 120])
    assert ddf.assign(n=size(ddf)).compute()["id"].tolist() == list(range(200))


@pytest.mark.parametrize(
    "select",
    [lambda d: d[d["id"] < 9], lambda d: d.partitions[1], lambda d: d.head(compute=False)],
)
def test_no_selection_moves_ahead_of_a_result(ddf, select):
    assert set(select(ddf.assign(n=size(ddf)))["n"].compute()) == {200}


def test_a_result_keeps_two_filters_apart(ddf):
    some = ddf[ddf["id"] < 120]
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


def test_a_frame_and_its_result_are_read_once(ddf):
    ddf, reads = counting_reads(ddf)
    assert ddf.assign(n=size(ddf))[["id", "n"]].compute().shape == (200, 2)
    assert len(reads) == 4


def test_the_origin_of_rows_outlasts_changes_of_other_columns(ddf):
    origin = _internals.lineage(ddf, ["geometry"])
    same = ddf.assign(a=1).sw.knn(1)[["geometry", "a", "id"]].drop(columns="a")
    assert _internals.lineage(same, ["geometry"]) == origin
    for other in (ddf[ddf["id"] > 0], ddf.assign(geometry=ddf.centroid)):
        assert _internals.lineage(other, ["geometry"])[0] != origin[0]
    assert _internals.lineage(ddf[ddf["id"] > 0].persist(), ["geometry"])[1]


def test_series_line_up_only_with_their_own_frame(ddf):
    moved = ddf.repartition(npartitions=2)
    earlier = moved["id"] * 2
    assert _internals.is_aligned(earlier, moved.sw.knn(1))
    assert not _internals.is_aligned(earlier, ddf)


def test_weights_outlast_the_pickling_of_a_meta(ddf):
    """Unpickling an expression in its own process replaces the meta of the original."""
    derived = ddf.sw.knn(3).assign(a=1)
    pickle.loads(pickle.dumps(derived))
    assert derived.sw.moran("price").weights == "knn(3)"
