"""Weights inside GeoParquet files."""

import base64
import copy
import io
import json
import pickle
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import geospatw
from geospatw import errors
from geospatw.frame import _parquet

IS_OLD = tuple(map(int, gpd.__version__.split(".")[:2])) < (1, 2)
needs_attrs = pytest.mark.skipif(IS_OLD, reason="this GeoPandas keeps no attrs")
SAMPLES = Path(__file__).with_name("parquet_1")


def counties():
    frame = geospatw.samples.counties(60).to_crs(31467)
    xy = frame.centroid.get_coordinates()
    frame = frame.assign(x=xy["x"], y=xy["y"], half=np.arange(60) % 2)
    frame["day"] = pd.date_range("2020-01-01", periods=60, tz="UTC")
    return frame[["fips", "z", "x", "y", "half", "day", "geometry"]]


def minutes(frame):
    return np.random.default_rng(0).uniform(1, 60, (len(frame),) * 2)


BUILDERS = {
    "queen": lambda d: d.sw.queen(order=2, cumulative=True),
    "rook": lambda d: d.sw.rook(weight="border"),
    "knn": lambda d: d.sw.knn(4, by="half", symmetric=True),
    "in_time": lambda d: d.sw.knn(3, time="day", window=("-30D", None)),
    "band": lambda d: d.sw.band(),
    "all_pairs": lambda d: d.sw.inverse_distance(distance=np.inf, power=2),
    "kernel": lambda d: d.sw.kernel("gaussian", k=5, coords=["x", "y"], metric="manhattan"),
    "pareto": lambda d: d.sw.pareto(scale=1_000),
    "distance_classes": lambda d: d.sw.distance_classes(edges=[0, 1e6, np.inf]),
    "delaunay": lambda d: d.sw.delaunay().sw.higher_order(2, cumulative=True),
    "gabriel": lambda d: d.sw.gabriel(),
    "relative_neighbors": lambda d: d.sw.relative_neighbors(),
    "spanning_tree": lambda d: d.sw.spanning_tree(),
    "blocks": lambda d: d.sw.blocks("half"),
    "array": lambda d: d.sw.blocks(pd.Categorical(list("abc") * 20)),
    "distances": lambda d: d.sw.knn(3, distances=minutes(d)),
    "fixed": lambda d: d.sw.kernel(k=9).sw.freeze(),
    "fixed_by_text": lambda d: d.sw.inverse_distance(k=9).sw.freeze(id="fips"),
    "fixed_by_date": lambda d: d.sw.pareto().sw.freeze(id="day"),
}
STEPS = [
    lambda d: d,
    lambda d: d.query("z > -1.2").sort_values("z").reset_index(drop=True),
    lambda d: d.to_crs(4326),
    lambda d: d.merge(pd.DataFrame({"half": [0, 1], "other": 1}), on="half"),
]


def written(frame, **options):
    file = io.BytesIO()
    frame.sw.to_parquet(file, **options)
    return file


def assert_same_weights(found, expected):
    ours, theirs = found.sw.weights, expected.sw.weights
    assert ours.kind == theirs.kind
    assert (ours.sparse != 0).toarray().tolist() == (theirs.sparse != 0).toarray().tolist()
    np.testing.assert_allclose(ours.sparse.toarray(), theirs.sparse.toarray(), rtol=1e-9)
    np.testing.assert_allclose(found.sw.lag("z"), expected.sw.lag("z"), rtol=1e-7)
    assert found.sw.lag("z").attrs == expected.sw.lag("z").attrs


@needs_attrs
@pytest.mark.filterwarnings("ignore::geospatw.errors.IslandWarning")
@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_weights_come_back_and_travel_as_before(build):
    frame = build(counties())
    file = written(frame)
    for step in STEPS:
        assert_same_weights(step(gpd.read_parquet(file)), step(frame))
    assert_same_weights(gpd.read_parquet(written(frame.to_crs(4326))), frame.to_crs(4326))


@needs_attrs
def test_another_process_gets_the_weights_of_every_builder(tmp_path):
    expected = {}
    for name, build in BUILDERS.items():
        frame = build(counties())
        frame.sw.to_parquet(tmp_path / name)
        expected[name] = frame.sw.lag("z").tolist()
    code = (
        "import json, os, geopandas; frames = {f: geopandas.read_parquet(f) for f in os.listdir()};"
        "import geospatw; print(json.dumps({f: d.sw.lag('z').tolist() for f, d in frames.items()}))"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert json.loads(done.stdout) == expected


@needs_attrs
@pytest.mark.parametrize(
    "name", ["kernel", "in_time", "array", "distances", "fixed", "fixed_by_text"]
)
def test_files_of_version_1_keep_opening(name):
    frame = gpd.read_parquet(SAMPLES / f"{name}.parquet")
    np.testing.assert_allclose(frame.sw.lag("z"), frame["lag"])


@needs_attrs
@pytest.mark.parametrize("options", [{}, {"index": False}])
def test_fixed_links_of_a_panel_with_missing_shapes(options):
    panel = pd.concat([counties().assign(year=year) for year in (1, 2)], keys=[1, 2])
    panel.loc[panel.index[[3, 70]], "geometry"] = None
    panel["z"] = np.arange(120.0)
    with pytest.warns(errors.IslandWarning):
        panel = panel.sw.knn(3, by="year").sw.freeze()
    assert_same_weights(gpd.read_parquet(written(panel, **options)), panel)


@needs_attrs
def test_a_panel_without_ids_can_be_filtered_in_reading():
    panel = pd.concat([counties().assign(year=year) for year in (1, 2)], ignore_index=True)
    panel = panel.sw.knn(3, by="year", coords=["y", panel["x"] * panel["year"] ** 4]).sw.freeze()
    file = written(panel)
    assert_same_weights(gpd.read_parquet(file).query("year == 2"), panel.query("year == 2"))
    later = gpd.read_parquet(file, filters=[("year", "=", 2)])
    assert_same_weights(later, panel.query("year == 2").reset_index(drop=True))
    # Files of 0.3.0 have no checksums, so only labels tell the years apart.
    later = gpd.read_parquet(file, filters=[("year", "=", 2)])
    del later.attrs["geospatw"]["sources"]["links"]["checksums"]
    with pytest.warns(errors.WeightsWarning, match="numbered anew"):
        later.sw.lag("z")


@needs_attrs
def test_the_file_is_ordinary_geoparquet_and_the_frame_is_unchanged():
    frame = counties().sw.knn(6)
    frame.attrs["source"] = "synthetic"
    file, plain = written(frame, compression="gzip"), io.BytesIO()
    frame.to_parquet(plain)
    assert frame.attrs == {"source": "synthetic"}
    ours, theirs = pq.read_table(file), pq.read_table(plain)
    assert ours.equals(theirs)
    assert ours.schema.metadata[b"geo"] == theirs.schema.metadata[b"geo"]
    assert len(ours.schema.metadata[b"PANDAS_ATTRS"]) < 500


@needs_attrs
def test_the_weights_rank_as_a_statement_and_leave_attrs():
    frame = counties().sw.knn(6)
    frame.attrs["source"] = "synthetic"
    back = gpd.read_parquet(written(frame))
    assert back.sw.knn(3).sw.moran("z").weights == "knn(3)"
    assert back.attrs == {"source": "synthetic"}
    assert repr(back.sw) == "Spatial weights knn(6): from its GeoParquet file"
    assert pickle.loads(pickle.dumps(back)).sw.moran("z").weights == "knn(6)"
    back.sw.rook()
    assert back.sw.moran("z").weights == "rook()"
    plain = io.BytesIO()
    back.to_parquet(plain)
    assert gpd.read_parquet(plain).sw.moran("z").weights == "queen()"


def _table(**columns):
    return base64.b64encode(pd.DataFrame(columns).to_parquet()).decode()


def _links(change):
    def damage(entry):
        source = entry["sources"]["links"]
        links = pd.read_parquet(io.BytesIO(base64.b64decode(source["links"])))
        source["links"] = _table(**change(links))

    return damage


DAMAGE = [
    ("knn", lambda e: e.update(version=2), "version 2.*Upgrade geospatw"),
    ("knn", lambda e: e.clear(), "damaged"),
    ("knn", lambda e: e.update(builder="to_parquet"), "builder must be one of"),
    ("knn", lambda e: e["arguments"].update(k=2.5), "k must be a whole number"),
    ("knn", lambda e: e["arguments"].update(by="half"), "damaged|no column"),
    ("knn", lambda e: e["arguments"].pop("ties"), "damaged"),
    ("knn", lambda e: e.update(metric="far"), "metric must be one of"),
    ("knn", lambda e: e.update(steps=[[0, True]]), "order must be"),
    ("knn", lambda e: e.update(crs="nowhere"), "damaged"),
    ("knn", lambda e: e.update(extent=["a", 1, 2, 3]), "damaged"),
    ("knn", lambda e: e.update(text=None), "damaged"),
    ("knn", lambda e: e["sources"].update(links={"column": "z"}), "damaged"),
    ("knn", lambda e: e["sources"].update(time={"column": "day"}), "damaged"),
    ("in_time", lambda e: e["sources"].pop("time"), "damaged"),
    ("in_time", lambda e: e["arguments"].update(window=[2, 1]), "reversed"),
    ("fixed", lambda e: e.update(sources={"links": {"column": "z"}}), "damaged"),
    ("fixed", lambda e: e["sources"]["links"].update(kind="other"), "kind must be one of"),
    ("fixed", lambda e: e["sources"]["links"].update(kind="binary"), "damaged"),
    ("fixed", lambda e: e["sources"]["links"].update(rows="UEFSMQ=="), "damaged"),
    ("fixed", _links(lambda t: t.assign(neighbor=t["neighbor"] + 60)), "damaged"),
    ("fixed", _links(lambda t: t.assign(neighbor=t["neighbor"].astype(int) + 2**32)), "damaged"),
    ("fixed", _links(lambda t: t.assign(neighbor=1)), "damaged"),
    ("fixed", _links(lambda t: t.assign(weight=-1.0)), "damaged"),
    ("fixed", _links(lambda t: t[1:]), "damaged"),
]


@needs_attrs
@pytest.mark.parametrize(("name", "damage", "message"), DAMAGE)
def test_a_damaged_entry_is_an_error_that_loses_no_rows(name, damage, message):
    back, file = gpd.read_parquet(written(BUILDERS[name](counties()))), io.BytesIO()
    back.attrs = copy.deepcopy(back.attrs)
    damage(back.attrs["geospatw"])
    back.to_parquet(file)
    back = gpd.read_parquet(file)
    assert back["z"].equals(counties()["z"])
    for frame in (back, back[1:], pickle.loads(pickle.dumps(back))):
        with pytest.raises(errors.WeightsError, match=f"GeoParquet.*({message}).*call a builder"):
            frame.sw.lag("z")
    assert "No weights apply" in repr(back.sw)
    assert back.sw.rook().sw.moran("z").weights == "rook()"
    back.sw.knn(2)
    assert back.sw.moran("z").weights == "knn(2)"


@needs_attrs
@pytest.mark.parametrize("limit", ["_MAX_BYTES", "_MAX_LINES"])
def test_too_many_links_are_refused_in_writing_and_in_reading(limit, monkeypatch, tmp_path):
    frame, path = BUILDERS["fixed"](counties()), tmp_path / "a.parquet"
    frame.sw.to_parquet(path)
    monkeypatch.setattr(_parquet, limit, 500)
    with pytest.raises(errors.WeightsError, match="only up to 20,000,000 links and 50 MB"):
        frame.sw.to_parquet(path)
    back = gpd.read_parquet(path)
    with pytest.raises(errors.WeightsError, match="only up to"):
        back.sw.lag("z")


@needs_attrs
def test_fixed_links_without_ids_do_not_guess_at_edited_shapes():
    back = gpd.read_parquet(written(BUILDERS["fixed"](counties())))
    with pytest.raises(errors.WeightsError, match=r"do not know rows 0, 1.*With id="):
        back.set_geometry(back.centroid).sw.lag("z")


@needs_attrs
def test_a_column_whose_name_is_no_text_is_refused():
    with pytest.raises(errors.InputError, match="only names that are text"):
        written(counties().rename(columns={"half": 0}).sw.blocks(0))


def test_a_geopandas_that_drops_attrs_is_named(monkeypatch):
    read = gpd.read_parquet
    monkeypatch.setattr(gpd, "read_parquet", lambda file: gpd.GeoDataFrame(dict(read(file))))
    with pytest.raises(errors.MissingExtraError, match=rf"{gpd.__version__} .*geopandas>=1\.2\.1"):
        written(counties())


def with_tuples(frame):
    return frame.assign(key=list(zip(frame["half"], frame["fips"], strict=True)))


FAILURES = {
    "tuple ids": (lambda d: with_tuples(d).sw.freeze(id="key"), {}, "tuples"),
    "tuple groups": (lambda d: d.assign(g=[(0, 1), (1, 0)] * 30).sw.knn(3, by="g"), {}, "tuples"),
    "intervals": (lambda d: d.sw.knn(3, by=pd.qcut(d["z"], 2)), {}, "qcut"),
    "compression": (lambda d: d.sw.knn(3), {"compression": "zip"}, "Check the options"),
}


@needs_attrs
@pytest.mark.parametrize(("build", "options", "message"), FAILURES.values(), ids=FAILURES)
def test_a_failed_write_names_its_cause_and_keeps_the_old_file(build, options, message, tmp_path):
    counties().sw.knn(6).sw.to_parquet(path := tmp_path / "w.parquet")
    with pytest.raises(errors.InputError, match=f"Nothing was written.*{message}"):
        build(counties()).sw.to_parquet(path, **options)
    assert list(tmp_path.iterdir()) == [path]
    assert gpd.read_parquet(path).sw.moran("z").weights == "knn(6)"


@needs_attrs
def test_labels_of_several_levels_are_no_tuples():
    frozen = counties().set_index(["half", "fips"]).sw.knn(3).sw.freeze()
    assert_same_weights(gpd.read_parquet(written(frozen)), frozen)


@needs_attrs
def test_a_dask_builder_drops_the_stored_weights(tmp_path):
    dask_geopandas = pytest.importorskip("dask_geopandas")
    stored = gpd.read_parquet(written(counties().sort_values("x", ignore_index=True).sw.knn(6)))
    rook = dask_geopandas.from_geopandas(stored, 2).sw.rook()
    rook.to_parquet(tmp_path / "parts")
    rook.compute().to_parquet(tmp_path / "whole.parquet")
    for path in (tmp_path / "parts", tmp_path / "parts/part.0.parquet", tmp_path / "whole.parquet"):
        assert gpd.read_parquet(path).sw.moran("z").weights == "queen()"
