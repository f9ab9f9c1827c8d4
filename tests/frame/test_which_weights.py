"""The argument, the frame's own, a statement, an unused assignment, and last of all queen."""

import gc
import inspect
import pickle
import pydoc
import rlcompleter
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import frames
import geopandas as gpd
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geospatw
from geospatw.errors import WeightsError, WeightsWarning


@pytest.fixture
def wall():
    return frames.brick_wall()


def used(gdf):
    return gdf.sw.lag("x").attrs["weights"]


def test_polygons_default_to_queen_and_points_to_an_error(wall):
    assert used(wall) == "queen()"
    assert "default" in repr(wall.sw)
    points = wall.set_geometry(wall.centroid)
    with pytest.raises(WeightsError, match=r"gdf\.sw\.knn\(6\)"):
        points.sw.lag("x")
    assert "knn" in repr(points.sw)


def test_the_latest_bare_statement_holds_and_is_inherited(wall):
    wall.sw.knn(2)
    earlier = wall.head(20)
    wall.sw.knn(6)
    assert (used(wall), used(wall.head(20)), used(earlier)) == ("knn(6)", "knn(6)", "knn(2)")
    assert "bare statement" in repr(wall.sw)


def test_bare_statements_build_on_each_other(wall):
    wall.sw.rook()
    wall.sw.higher_order(2)
    assert used(wall) == "rook().sw.higher_order(2)"
    wall.sw.detach()
    assert used(wall) == "queen()"


@pytest.mark.parametrize(
    "chain",
    [
        lambda g: g.sw.knn(4).sw.moran("x"),
        lambda g: g.sw.knn(4).head(20).assign(y=lambda d: d.sw.lag("x")),
        lambda g: g.sw.knn(4).sw.rook().sw.weights,
        lambda g: g.sw.detach().sw.lag("x"),
    ],
)
def test_a_chain_leaves_no_trace(wall, chain):
    before = wall.sw.moran("x")
    chain(wall)
    assert wall.sw.moran("x") == before
    wall.sw.knn(2)
    chain(wall)
    assert used(wall) == "knn(2)"
    own = wall.sw.band(150)
    chain(own)
    assert used(own) == "band(150)"


def assigned(gdf):
    """The weights of a call that must warn, once, that they come from an assignment."""
    with pytest.warns(WeightsWarning, match=r"w = gdf\.sw\..*gdf = gdf\.sw\.") as caught:
        weights = used(gdf)
    assert [warning.filename for warning in caught] == [__file__]
    return weights


def test_an_assignment_lends_its_weights_with_a_warning_until_its_result_is_used():
    counties = geospatw.samples.counties().rename(columns={"z": "x"})
    a = counties.sw.knn(6)
    b = counties.sw.band(4e4)
    assert assigned(counties) == assigned(counties.head(99)) == "band(40000)"
    assert "not yet used" in repr(counties.sw)
    assert used(b) == "band(40000)"
    assert assigned(counties) == "knn(6)"
    assert used(a.head(50)) == "knn(6)"
    with pytest.warns(WeightsWarning, match="went to another frame"):
        assert used(counties) == "queen()"


@pytest.mark.parametrize(
    "use",
    [
        lambda wall, w: w.sw.crude_rate("O", "P"),
        lambda wall, w: w.sw.rook().sw.lag("x"),
        lambda wall, w: w.sw.weights.sparse,
        lambda wall, w: wall.sw.moran("x", weights=w),
        lambda wall, w: wall.sw.moran("x", weights=w.sw.weights),
    ],
)
def test_any_work_on_a_result_ends_its_loan(wall, use):
    use(wall, wall.sw.knn(3))
    assert used(wall) == "queen()"


def complete(text, **names):
    return rlcompleter.Completer(names).complete(text, 0)


@pytest.mark.parametrize(
    "look",
    [
        lambda g: hasattr(g, "sw") and hasattr(g.sw, "weights") and hasattr(g.sw, "plot"),
        lambda g: (repr(g.sw), g.sw._repr_html_(), repr(g.sw.plot), repr(g.sw.weights)),
        lambda g: (dir(g), dir(g.sw), inspect.getmembers(g.sw)),
        lambda g: (pydoc.render_doc(g.sw), pydoc.render_doc(g.sw.lag)),
        lambda g: (complete("g.sw.la", g=g), complete("g.sw.weights.car", g=g)),
    ],
)
def test_looking_is_not_using(wall, look):
    g = wall.sw.knn(9)
    look(g)
    assert assigned(wall) == "knn(9)"


def test_nothing_depends_on_whether_a_result_is_still_alive(wall):
    g = wall.sw.knn(9)
    del g
    gc.collect()
    assert assigned(wall) == "knn(9)"


def test_a_statement_outlasts_all_but_the_next_statement(wall):
    wall.sw.rook()
    wall.sw.knn(9).head()
    kept = wall.sw.knn(4)
    with pytest.raises(KeyError):
        wall.sw.knn(9).query("x > 0")["nothing"]
    assert (used(wall), used(kept), used(wall)) == ("rook()", "knn(4)", "rook()")
    _ = wall.sw.knn(5)
    assert (used(_), used(wall)) == ("knn(5)", "knn(5)")


STATEMENTS = [
    "g.sw.knn(3)",
    "_ = g.sw.knn(3)",
    "_ = g.sw.knn(3); h = g",
    "g.sw.knn(k=3, **{})",
    "g.sw.knn(3) if len(g) else g.sw.knn(4)",
    "len(g) and g.sw.knn(3)",
    "for k in (2, 3): g.sw.knn(k)",
    "with geospatw.set_options(threads=1): g.sw.knn(3)",
    "geospatw.SpatialWeightsAccessor(g).knn(3)",
    "eval('g.sw.knn(3)')",
    "; ".join(f"v{at} = {at}" for at in range(300)) + "; _ = g.sw.knn(3)",
]


@pytest.mark.parametrize("line", STATEMENTS, ids=lambda line: line[:40])
@pytest.mark.parametrize("form", ["{}", "def f(g):\n    {}\nfor _ in range(12): f(g)"])
def test_the_forms_of_a_statement(wall, line, form):
    exec(form.format(line), {"g": wall, "geospatw": geospatw})
    assert used(wall) == "knn(3)"


@pytest.mark.parametrize("mode", ["single", "eval"])
def test_a_shells_last_line_is_a_statement(wall, mode, monkeypatch):
    monkeypatch.setattr(sys, "displayhook", lambda value: None)
    assert eval(compile("g.sw.knn(3)", "<cell>", mode), {"g": wall}) is not wall
    assert used(wall) == "knn(3)"


@pytest.mark.parametrize(
    "line",
    [
        "w = g.sw.knn(3)",
        "[g.sw.knn(3)]",
        "(lambda: g.sw.knn(3))()",
        "w = eval('g.sw.knn(3)')",
    ],
)
def test_a_value_that_goes_somewhere_is_no_statement(wall, line):
    exec(line, {"g": wall})
    assert assigned(wall) == "knn(3)"


def test_a_statement_on_a_frame_with_its_own_weights_warns_at_once(wall):
    own = wall.sw.knn(2)
    with pytest.warns(WeightsWarning, match=r"keeps its own weights, knn\(2\)") as caught:
        own.sw.queen()
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(WeightsWarning, match=r"gdf = gdf\.sw\.detach\(\)"):
        _ = own.sw.detach()
    assert used(own) == "knn(2)"


def test_a_kept_builder_does_not_warn(wall):
    own = wall.sw.knn(2)
    other = own.sw.queen().head(20)
    assert (used(own), used(other)) == ("knn(2)", "queen()")


def test_an_assignment_still_warns_after_pickling(wall):
    kept = wall.sw.knn(3)
    assert assigned(pickle.loads(pickle.dumps(wall))) == used(kept)


def test_threads_never_get_each_others_weights(wall):
    def chain(k):
        found = wall.sw.knn(k).sw.higher_order(1).sw.lag("x").attrs["weights"]
        return found.startswith(f"knn({k})") and used(wall) == "queen()"

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(chain, [2, 3, 4, 5] * 15))


def test_the_default_can_be_turned_off(wall):
    assert used(wall) == "queen()"
    with geospatw.set_options(default_weights=False):
        assert used(wall.sw.rook()) == "rook()"
        for frame in (wall, wall.sw.rook().sw.freeze().dissolve("id")):
            with pytest.raises(WeightsError, match="default_weights is off"):
                used(frame)


def test_a_result_and_its_frame_do_not_change_each_other(wall):
    before, attrs = wall.copy(), dict(wall.attrs)
    g = wall.sw.knn(6)
    g["x"] /= 1000
    g.loc[0, "O"] = -1
    g.loc[0, "geometry"] = g.geometry[1]
    pd.testing.assert_frame_equal(wall, before)
    wall.loc[1, "P"] = -1
    assert g.loc[1, "P"] == before.loc[1, "P"]
    assert g.attrs == wall.attrs == attrs


def test_a_row_wise_apply_loses_weights_as_the_manual_says(wall):
    rows = gpd.GeoDataFrame(wall.sw.knn(2).apply(lambda row: row, axis=1), crs=wall.crs)
    assert used(rows) == "queen()"


def test_a_worker_keeps_weights_once_it_has_imported_geospatw(wall):
    joblib = pytest.importorskip("joblib")

    def with_import(frame):
        import geospatw  # noqa: F401

        return frame.head(20)

    frame = wall.sw.knn(2)
    jobs = [joblib.delayed(with_import)(frame)] * 2
    assert [used(part) for part in joblib.Parallel(n_jobs=2)(jobs)] == ["knn(2)"] * 2
    joblib.externals.loky.get_reusable_executor().shutdown()


def test_the_accessor_of_another_package_is_replaced_with_pandas_own_warning():
    script = (
        "import pandas; pandas.api.extensions.register_dataframe_accessor('sw')(dict); "
        "import geospatw; print(geospatw.samples.grid().sw)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "overriding a preexisting attribute" in run.stderr
    assert "queen()" in run.stdout


def test_the_class_of_frames_shows_the_methods():
    assert gpd.GeoDataFrame.sw.knn is geospatw.SpatialWeightsAccessor.knn
    assert "moran" in dir(gpd.GeoDataFrame.sw)


def test_the_argument_wins_finds_its_rows_and_leaves_no_trace(wall):
    nearest = wall.sw.knn(3)
    shuffled = wall.sample(frac=1, random_state=0, ignore_index=True).sw.rook()
    lag = shuffled.sw.lag("x", weights=nearest.sw.weights)
    assert_allclose(lag, nearest.sw.lag("x")[shuffled.id])
    assert (lag.attrs["weights"], used(shuffled)) == ("knn(3)", "rook()")


def test_equal_labels_do_not_make_weights_fit(wall):
    with pytest.raises(WeightsError, match="do not know rows 0, 1"):
        frames.scattered("uniform", 25).sw.lag("x", weights=wall.sw.weights)


def test_defaults_that_were_worked_out_are_named(wall):
    assert used(wall.sw.band()) == "band() with distance=100"
    assert wall.sw.knn(3).sw.moran("x", lag=2).weights == "knn(3), lag 2"


def test_a_plain_frame_says_how_to_convert():
    table = pd.DataFrame({"x": [1]})
    with pytest.raises(AttributeError, match=r"geopandas\.GeoDataFrame\(df"):
        table.sw  # noqa: B018
    assert "x" in dir(table)
    for value in (5, 6):
        table["sw"] = value
        assert table.sw.tolist() == [value]
    assert not hasattr(gpd.GeoDataFrame(table[["x"]]), "sw")


def test_a_subclass_with_its_own_metadata(wall):
    class Parcels(gpd.GeoDataFrame):
        _metadata = ["_geometry_column_name", "survey"]  # noqa: RUF012

    assert used(Parcels(wall).sw.knn(2).head(9)) == "knn(2)"


def test_a_builders_result_can_be_the_argument(wall):
    assert wall.sw.moran("x", weights=wall.sw.knn(3)) == wall.sw.knn(3).sw.moran("x")
    assert used(wall) == "queen()"


def test_distance_classes_as_the_argument_say_that_only_class_1_counts(wall):
    classes = wall.sw.distance_classes(100)
    with pytest.warns(WeightsWarning, match="only the links of class 1"):
        found = wall.sw.moran("x", lag=2, weights=classes)
    assert found == wall.sw.moran("x", lag=2, weights=classes.sw.weights)
