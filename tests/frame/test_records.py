"""A result never lands on other rows, and a stored one is still known for what it is."""

import gc
import os
import pickle
import tracemalloc
import warnings
import weakref
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from frames import messages
from hypothesis import given
from hypothesis import strategies as st

from geospatw import errors, samples


def panel(n):
    """Three years of counties, whose rows share their geometry objects."""
    years = pd.DataFrame({"year": [1, 2, 3]})
    frame = samples.counties(n).merge(years, how="cross").sort_values("year", kind="stable")
    noise = np.random.default_rng(0).normal(size=3 * n)
    return frame.reset_index(drop=True).assign(z=lambda d: d["z"] + noise).sw.queen(by="year")


FRAMES = {
    "polygons": lambda: samples.counties(40).sw.queen(),
    "many points": lambda: samples.sales(300).rename(columns={"price": "z"}).sw.knn(5),
    "text labels": lambda: samples.counties(40).set_index("fips").sw.queen(),
    "panel": lambda: panel(30),
}


def merged(d, random, how):
    keys = random.permutation(d["row"].unique())[: max(1, len(d) * 2 // 3)]
    return d.merge(pd.DataFrame({"row": keys}), on="row", how=how)


def sjoined(d, random):
    zones = gpd.GeoDataFrame(geometry=[d.union_all().envelope] * 2, crs=d.crs)
    return d.sjoin(zones).drop(columns="index_right")


KEEP_LABELS = {
    "filter": lambda d, r: d[(r.random(len(d)) < 0.7) | (np.arange(len(d)) == 0)],
    "head": lambda d, r: d.head(1 + len(d) // 3),
    "sort": lambda d, r: d.iloc[r.permutation(len(d))],
    "to_crs": lambda d, r: d.to_crs(r.choice([4326, 3857, 32631]).item()),
    "concat": lambda d, r: pd.concat([d.iloc[len(d) // 2 :], d.iloc[: len(d) // 2]]),
    "sjoin": sjoined,
    "overwrite": lambda d, r: d.assign(z=r.normal(size=len(d))),
    "pickle": lambda d, r: pickle.loads(pickle.dumps(d)),
}
RENUMBER = {
    "reset_index": lambda d, r: d.reset_index(drop=True),
    "sort and reset": lambda d, r: d.sort_values("z", ignore_index=True),
    "reverse and reset": lambda d, r: d.sort_values("row", ascending=False, ignore_index=True),
    "last third": lambda d, r: d.iloc[2 * len(d) // 3 :].reset_index(drop=True),
    "inner merge": lambda d, r: merged(d, r, "inner"),
    "left merge": lambda d, r: merged(d, r, "left"),
    "concat and reset": lambda d, r: pd.concat([d.iloc[1:], d.iloc[:1]], ignore_index=True),
}
STEPS = KEEP_LABELS | RENUMBER


@pytest.fixture(scope="module", params=FRAMES)
def tested(request):
    """A frame with a row id, and its local test."""
    frame = FRAMES[request.param]()
    frame["row"] = np.arange(len(frame))
    return frame, frame.sw.local_moran("z", by="year" if "year" in frame else None, alpha=0.3)


@given(st.lists(st.sampled_from(list(STEPS)), min_size=1, max_size=4), st.integers(0, 999))
@pytest.mark.filterwarnings("ignore::geospatw.errors.GeometryWarning")
def test_after_any_steps_a_result_is_on_its_rows_or_is_refused(tested, steps, seed):
    figure = pytest.importorskip("matplotlib.figure")
    (frame, local), random = tested, np.random.default_rng(seed)
    stored = frame.sw.assign(early=local)
    for step in steps:
        stored = STEPS[step](stored, random)
    expected = local.iloc[stored["row"]]
    assert stored["early_statistic"].tolist() == expected["statistic"].tolist()
    try:
        late = stored.sw.assign(late=local)
        ax = stored.sw.plot.clusters(local, ax=figure.Figure().subplots())
    except errors.InputError as error:
        assert set(steps) & set(RENUMBER), steps
        assert "sw.assign" in str(error) or "no result for the frame's rows" in str(error)  # noqa: PT017
        return
    assert late["late_statistic"].tolist() == expected["statistic"].tolist()
    counts = expected["cluster"].value_counts()
    legend = {text.get_text() for text in ax.get_legend().texts}
    assert {f"{name} ({count})" for name, count in counts[counts > 0].items()} <= legend


@pytest.mark.parametrize("step", ["inner merge", "sort and reset"])
@pytest.mark.parametrize(
    "use",
    [
        "sw.assign(x=local)",
        "sw.assign(x=local.sort_values('z')['cluster'])",
        "sw.assign(x=lambda d: lag * 2)",
        "sw.assign(x=lag[lag > lag.median()] / 1000)",
        "sw.plot.clusters(local.sort_values('pvalue').round(3))",
        "sw.plot.clusters(local)",
        "sw.plot.significance(local)",
        "sw.plot.moran('z', clusters=local['cluster'])",
        "sw.explore(local)",
        "sw.plot.stdmap(['z', rate])",
        "sw.lag(lag)",
        "sw.moran('z', other=rate)",
        "sw.regions(local['cluster'])",
    ],
)
def test_every_call_refuses_a_result_whose_labels_have_moved(step, use):
    counties = samples.counties(40).assign(row=range(40))
    moved = STEPS[step](counties, np.random.default_rng(1))
    local, lag = counties.sw.queen().sw.local_moran("z"), counties.sw.knn(4).sw.lag("z")
    results = {"local": local, "lag": lag, "rate": counties.sw.eb_zscore("O", "P")}
    for _ in range(20):
        counties.sw.lag("P")
    with pytest.raises(errors.InputError, match=r"named other rows.*sw\.assign"):
        eval(use, {"sw": moved.sw, **results})


def test_a_result_that_was_renumbered_with_its_frame_is_taken():
    counties = samples.counties(40)
    lag, order = counties.sw.lag("z"), np.argsort(counties["P"].to_numpy())
    frame, moved = (each.iloc[order].reset_index(drop=True) for each in (counties, lag))
    assert frame.sw.assign(x=moved)["x"].tolist() == lag.iloc[order].tolist()


def test_new_shapes_go_by_their_labels_unless_those_were_renumbered():
    counties = samples.counties(40)
    lag, points = counties.sw.lag("z"), counties.set_geometry(counties.centroid)
    for kept in (points, points.head(9), points.sort_values("z"), points[["geometry"]]):
        assert kept.sw.assign(x=lag)["x"].equals(lag[kept.index].rename("x"))
    with pytest.raises(errors.InputError, match="named other rows"):
        points.sort_values("z", ignore_index=True).sw.assign(x=lag)
    with pytest.raises(errors.InputError, match="named other rows"):
        counties.sw.assign(x=counties.sw.lag("z", at=points[5:].reset_index(drop=True)))


@pytest.mark.parametrize("step", ["filter", "sort", "overwrite"])
def test_a_later_step_does_not_hide_that_rows_were_renumbered(step):
    years, random = panel(30), np.random.default_rng(0)
    last = years[years["year"] == 3].reset_index(drop=True)
    counties = samples.counties(40)
    points = counties.set_geometry(counties.centroid)[5:].reset_index(drop=True)
    for before, after in ((years, last), (counties, points)):
        with pytest.raises(errors.InputError, match="named other rows"):
            STEPS[step](after, random).sw.assign(x=before.sw.lag("z"))


def test_unchanged_columns_show_that_rows_with_shared_shapes_have_not_moved():
    years, counties = panel(30), samples.counties(40)
    counties.loc[[3, 7], "geometry"] = None
    with pytest.warns(errors.IslandWarning):
        lags = years.sw.lag("z"), counties.sw.lag("z")
    edited = years.reset_index(drop=True).astype({"year": str})
    merged = counties.merge(counties[["fips"]]).assign(price=lambda d: d["price"] / 1000)
    for frame, lag in zip((edited, merged), lags, strict=True):
        np.testing.assert_array_equal(frame.sw.assign(x=lag)["x"], lag)
    points = gpd.GeoDataFrame(geometry=years.centroid.array)
    np.testing.assert_array_equal(points.sw.assign(x=lags[0])["x"], lags[0])


def test_a_result_pickles_and_saves_as_plain_data():
    lag = samples.counties(40).sw.lag("z")
    assert b"geospatw." not in pickle.dumps(lag)
    assert pickle.loads(pickle.dumps(lag)).attrs == lag.attrs


SMOOTHED = [
    "eb_rate('O', 'P')",
    "knn(6).sw.spatial_rate('O', 'P')",
    "lag('z')",
    "knn(1).sw.lag('z')",
    "lag(['z', 'price'])['price']",
    "aggregate('O', 'median')",
    "crude_rate('O', 'P')",
]
LATER = {
    "nothing": lambda d: d,
    "sort": lambda d: d.sort_values("price", ignore_index=True),
    "merge": lambda d: d.merge(d[["fips"]][::-1][:70], on="fips"),
    "dropna": lambda d: d.assign(z=d["z"].where(d["z"] < 1.5)).dropna(),
    "rename": lambda d: d.rename(columns={"x": "y"}).rename(columns={"y": "x"}).to_crs(4326),
}


@pytest.mark.parametrize("step", LATER)
@pytest.mark.parametrize("how", ["setitem", "assign", "sw.assign"])
@pytest.mark.parametrize("call", SMOOTHED)
def test_a_stored_result_gets_the_results_own_warning(call, how, step):
    frame = samples.counties(80)
    result = eval(f"frame.sw.{call}", {"frame": frame})
    [expected] = messages(lambda: frame.sw.moran(result))
    if how == "setitem":
        frame["x"] = result
    else:
        frame = (frame if how == "assign" else frame.sw).assign(x=result)
    frame = LATER[step](frame).sw.knn(5)
    assert messages(lambda: frame.sw.moran("x")) == [expected]
    assert expected in messages(lambda: frame.sw.local_moran(["price", "x"]))
    assert expected not in messages(lambda: frame.sw.moran(frame["x"].to_numpy()))
    assert messages(lambda: frame.sw.moran("price")) == []


def test_the_warning_changes_no_result():
    frame = samples.counties(80).assign(x=lambda d: d.sw.lag("z"))
    with pytest.warns(errors.StatisticWarning, match="spatial lag of column 'z'"):
        result = frame.sw.moran("x")
    assert (result.title, result.I) == ("Moran's I of 'x'", frame.sw.moran(frame["x"].array).I)


@pytest.mark.parametrize("call", ["eb_rate('O', 'P')", "lag('O')", "lag('thirds')"])
def test_a_stored_result_is_known_after_to_crs_and_a_merge(call):
    frame = samples.counties(80).assign(thirds=lambda d: d["O"] % 7 / 3)
    frame = frame.assign(x=eval(f"frame.sw.{call}"))
    with pytest.warns(errors.StatisticWarning, match="The test is of"):
        LATER["merge"](frame.to_crs(4326)).sw.knn(5).sw.geary("x")


def test_a_loop_may_store_any_number_of_results():
    frame = samples.counties(80)
    for k in range(2, 30):
        frame[f"lag{k}"] = frame.sw.knn(k).sw.lag("z")
    for k in (2, 15, 29):
        with pytest.warns(errors.StatisticWarning, match="spatial lag"):
            frame.sw.queen().sw.moran(f"lag{k}")


@pytest.mark.parametrize("step", LATER.values(), ids=LATER)
def test_an_ordinary_column_is_never_taken_for_a_result(step):
    # The points come in close pairs, so the lag on one neighbour is a permutation of its source.
    counties = samples.counties(80)
    xy = gpd.points_from_xy(5e5 + np.arange(80) // 2 * 100 + np.arange(80) % 2, np.full(80, 1e5))
    frame = counties.set_geometry(xy, crs=counties.crs).assign(zone=np.arange(80) // 20, x=1)
    assert sorted(frame.sw.knn(1).sw.lag("price")) == sorted(frame["price"])
    assert frame.sw.blocks("zone").sw.aggregate("zone", "mode").tolist() == frame["zone"].tolist()
    frame.sw.knn(3).sw.aggregate(frame["z"] > 0, "sum")
    frame = frame.assign(copy=frame["price"], flag=frame["z"] > 0, level=frame["O"] % 4)
    for later in (step(frame), step(frame.to_crs(4326))):
        found = messages(
            lambda d=later: d.sw.knn(4).sw.moran(["price", "copy", "zone", "flag", "level"])
        )
        assert [each for each in found if "The test is of" in each] == []


@pytest.mark.parametrize(
    ("name", "events", "base"),
    [
        ("NAT", "HC90", "PO90"),
        ("NYC_2000Census", None, None),
        ("clev_sls_154_core", None, None),
        ("nyc", None, None),
        ("ohlung", "LFW68", "POPFW68"),
        ("scotlip", "CANCER", "POP"),
    ],
)
def test_no_original_column_of_real_data_is_taken_for_a_result(name, events, base):
    path = Path(os.environ.get("GEOSPATW_TEST_DATA", "none")) / f"{name}.shp"
    if not path.exists():
        pytest.skip("GEOSPATW_TEST_DATA is not set")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = gpd.read_file(path).sw.knn(4)
        nearest, columns = frame.sw.knn(1), list(frame.select_dtypes("number"))
        shuffled = frame.sample(frac=0.5, random_state=0, ignore_index=True)
        for column in columns:
            frame.sw.lag(column), nearest.sw.lag(column), frame.sw.aggregate(column, "max")
            if events:
                frame.sw.eb_rate(events, base), frame.sw.crude_rate(events, base, per=100_000)
            frame.sw.moran([column, *columns[:8]]), shuffled.sw.moran(column)
        frame.sw.moran(columns)
    assert [str(each.message) for each in caught if "The test is of" in str(each.message)] == []


def test_a_thousand_lags_hold_no_more_memory_than_ten():
    frame = samples.sales(10_000).sw.knn(4)
    tracemalloc.start()
    held = []
    for count in (10, 990):
        for at in range(count):
            frame.sw.lag(frame["price"].to_numpy() + at)
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] < held[0] + 8 * len(frame)


def test_a_record_does_not_keep_the_geometry_of_a_deleted_frame():
    frame = samples.sales(2_000).sw.knn(4)
    shape = weakref.ref(frame.geometry.iloc[1])
    frame.sw.lag("price")
    del frame
    gc.collect()
    assert shape() is None
