"""``time=`` and ``window=`` on the distance builders, against a dense definition."""

import datetime
import io
import pickle
import warnings

import frames
import geopandas as gpd
import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import geospatw
from geospatw.errors import (
    ColumnError,
    GeometryError,
    GeometryWarning,
    InputError,
    IslandWarning,
    TooManyLinksError,
)

WINDOWS = ["past", 2, 0, (-3, -1), (None, 0), (1, None), (-1, -1), (-2.5, 4), (None, None)]
BUILDERS = {
    "knn": {"k": 3},
    "knn, all ties": {"k": 2, "ties": "all"},
    "band": {"distance": 0.4},
    "band, default": {},
    "band, ring": {"min_distance": 0.2},
    "inverse_distance": {"k": 3, "floor": 0.01},
    "inverse_distance, band": {"distance": 0.5, "floor": 0.01},
    "kernel": {"k": 3},
    "kernel, max": {"k": 2, "bandwidth": "max"},
    "kernel, fixed": {"bandwidth": 0.5},
}
LENGTHS = ("distance", "min_distance", "floor", "bandwidth")


def quietly():
    return warnings.catch_warnings(action="ignore", category=geospatw.GeospatwWarning)


def through_parquet(gdf):
    if tuple(map(int, gpd.__version__.split(".")[:2])) < (1, 2):  # it keeps no attrs
        return gdf
    gdf.sw.to_parquet(file := io.BytesIO())
    return gpd.read_parquet(file)


def in_window(ahead, window):
    if window == "past":
        return ahead < 0
    start, stop = window if isinstance(window, tuple) else (-window, window)
    return (ahead >= (-np.inf if start is None else start)) & (
        ahead <= (np.inf if stop is None else stop)
    )


def nearest(d, xy, ahead, k, ties):
    """Ties go by coordinates, then to the nearest in time, and then to the earlier."""
    linked = np.zeros(d.shape, dtype=bool)
    for i, row in enumerate(d):
        others = np.flatnonzero(~np.isnan(row))
        last = np.sort(row[others])[:k].max(initial=0)
        tied = [j for j in others if abs(row[j] - last) <= oracle.MARGIN * last]
        sure = [j for j in others if row[j] < last and j not in tied]
        tied.sort(key=lambda j: (*xy[j], abs(ahead[i, j]), ahead[i, j]))
        linked[i, sure + (tied if ties == "all" else tied[: k - len(sure)])] = True
    return np.where(linked, d, np.nan)


def expected(gdf, n_rows, name, options, window, by):
    """The weights of all lines of ``gdf`` on the first ``n_rows``. The others are places."""
    t, group, xy = gdf["t"].to_numpy(float), gdf["g"].to_numpy(), oracle.coordinates(gdf)
    ahead = (t - t[:, None])[:, :n_rows]
    allowed = in_window(ahead, window) & ((group[:, None] == group[:n_rows]) | (by is None))
    d = np.where(allowed, oracle.distances(gdf)[:, :n_rows], np.nan)
    width = options.get("distance", options.get("bandwidth"))
    if "k" in options:
        d = nearest(d, xy, ahead, options["k"], options.get("ties", "break"))
        reach = np.fmax.reduce(d, axis=1, initial=0, keepdims=True)
        width = reach[:n_rows].max() if width == "max" else reach
    else:
        d[d < options.get("min_distance", 0) * (1 - oracle.MARGIN)] = np.nan
        if width is None:
            closest = np.fmin.reduce(d[:n_rows], axis=1)
            width = np.fmax.reduce(closest, initial=options.get("min_distance", 0))
        d[d > width * (1 + oracle.MARGIN)] = np.nan
    if name == "kernel":
        z = np.divide(d, width, out=d * 0, where=np.broadcast_to(width, d.shape) > 0)
        return oracle.KERNELS["epanechnikov"](np.minimum(z, 1))
    return 1 / np.maximum(d, options["floor"]) if name == "inverse_distance" else d * 0 + 1


def timed(layout, n, seed, steps=8):
    """No two rows share both their place and their time, but many share one of the two."""
    rng, gdf = np.random.default_rng(seed), frames.scattered(layout, n, seed)
    gdf = gdf.assign(t=rng.integers(0, steps, n), g=rng.integers(0, 2, n), at=gdf.geometry.to_wkb())
    return frames.with_gaps(gdf.drop_duplicates(["at", "t"]).drop(columns="at"), 0.05, seed, "t")


def scaled(options, gdf):
    size = np.nanmedian(oracle.distances(gdf))
    return {
        key: value * size if key in LENGTHS and value != "max" else value
        for key, value in options.items()
    }


@pytest.mark.parametrize("builder", BUILDERS)
@given(
    layout=st.sampled_from(frames.LAYOUTS),
    window=st.sampled_from(WINDOWS),
    by=st.sampled_from([None, "g"]),
    seed=st.integers(0, 999),
)
def test_rows_and_places_equal_the_definition(builder, layout, window, by, seed):
    both = timed(layout, 70, seed).reset_index(drop=True)
    n, name, options = len(both) - 10, builder.split(",")[0], scaled(BUILDERS[builder], both)
    truth = expected(both, n, name, options, window, by)
    with quietly():
        rows = getattr(both[:n].sw, name)(**options, time="t", window=window, by=by)
        assert_allclose(oracle.dense(rows), truth[:n], atol=1e-7)
        at_places = rows.sw.lag(np.eye(n), rowstd=False, at=both[n:])
    assert_allclose(at_places, np.nan_to_num(truth[n:]), atol=1e-7)


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("builder", ["knn", "band", "inverse_distance", "kernel"])
@pytest.mark.parametrize("layout", ["lattice", "antimeridian"])
def test_the_weights_travel(builder, window, layout):
    gdf = timed(layout, 40, 1)
    options = scaled(BUILDERS[builder], gdf)
    with quietly():
        gdf = getattr(gdf.sw, builder)(**options, time="t", window=window, by="g")
        for moved in (
            gdf.sort_values("x").reset_index(drop=True),
            gdf[gdf["x"] > -0.5],
            gdf.assign(t=7 - gdf["t"]),
            pickle.loads(pickle.dumps(gdf)),
            through_parquet(gdf),
        ):
            truth = expected(moved, len(moved), builder, options, window, "g")
            assert_allclose(oracle.dense(moved), truth, atol=1e-7)


@pytest.mark.parametrize("window", [(None, -60), (-200, -70), (90, 300), "past"])
@pytest.mark.parametrize("ties", ["break", "all"])
def test_a_track_whose_nearest_points_all_lie_outside_the_window(window, ties):
    t = np.arange(600)
    track = frames.points(np.c_[t // 2, t % 2], t=t, g=0).sample(frac=1, random_state=0)
    options = {"k": 3, "ties": ties}
    found = track.sw.knn(**options, time="t", window=window)
    assert_array_equal(oracle.dense(found), expected(track, 600, "knn", options, window, None))


def test_a_station_gets_its_own_latest_readings_and_stays_fast():
    t, station = np.divmod(np.arange(100_000), 2)
    readings = frames.points(np.c_[station, station], t=t).sample(frac=1, random_state=0)
    lag = readings.sw.knn(3, time="t", window="past").sw.lag("t")
    late = readings["t"] >= 3
    assert_allclose(lag[late], readings["t"][late] - 2)


def test_own_distances_and_coords_take_a_window():
    gdf = timed("uniform", 30, 0).dropna().reset_index(drop=True)
    truth = expected(gdf, len(gdf), "knn", {"k": 4}, "past", None)
    for source in ({"distances": oracle.distances(gdf)}, {"coords": oracle.coordinates(gdf)}):
        found = gdf.sw.knn(4, time=gdf["t"].to_numpy(), window="past", **source)
        assert_array_equal(oracle.dense(found), truth)


DAYS = pd.Series(pd.to_datetime([f"2021-03-{day}" for day in (28, 24, 29, 27, 25, 30, 28, 26, 31)]))
SPAN = ("-2D", "-1D")


@pytest.mark.parametrize(
    ("times", "window"),
    [
        (DAYS, SPAN),
        (DAYS.astype("datetime64[s]"), (-pd.Timedelta(days=2), "-1ns")),
        (DAYS.astype("datetime64[ns]"), (datetime.timedelta(-2), np.timedelta64(-24, "h"))),
        (DAYS.dt.date, SPAN),
        (DAYS.astype("timestamp[us][pyarrow]"), SPAN),
        (DAYS.dt.date.astype("date32[pyarrow]"), SPAN),
        (DAYS.astype("category"), SPAN),
        (DAYS - DAYS.min(), SPAN),
        (DAYS - pd.DateOffset(years=2021 - 1805), SPAN),
        (DAYS.dt.tz_localize("Europe/Berlin"), SPAN),  # 28 March has 23 hours
        (DAYS.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin"), SPAN),
        (DAYS.dt.to_period("D"), SPAN),
        (DAYS.dt.to_period("D"), (-2, -1)),
        (pd.Period("2020-11", "M") + DAYS.dt.day_of_year, (-2, -1)),
        (DAYS.dt.day_of_year.astype("Int64"), (-2, -1)),
        (DAYS.dt.day_of_year.astype("uint8"), (-2, -1)),
        (DAYS.dt.day_of_year * 0.1, (-0.2, -0.1)),
        ((DAYS.dt.day_of_year * 0.1).astype("float32"), (-0.2, -0.1)),
        (2020 + DAYS.dt.day_of_year / 12, (-2 / 12, -1 / 12)),
    ],
)
def test_every_kind_of_time_gives_the_same_links(times, window):
    day = DAYS.dt.day_of_year.to_numpy(float)
    gdf = frames.scattered("uniform", 9).assign(t=times.array)
    for missing in (gdf.index < 0, gdf.index == 4):
        times, day = gdf["t"].mask(missing), np.where(missing, np.nan, day)
        with quietly():
            found = gdf.assign(t=times).sw.band(np.inf, time="t", window=window)
            truth = oracle.binary(in_window(day - day[:, None], (-2, -1)))
            assert_array_equal(oracle.dense(found), truth)
            assert_array_equal(oracle.dense(through_parquet(found)), truth)


def test_the_past_goes_by_the_instant_and_to_the_nanosecond():
    instants = pd.date_range("2021-10-31", periods=5, freq="30min", tz="UTC")  # clocks go back
    mixed = [
        at.tz_convert(zone) for at, zone in zip(instants, ["Asia/Tokyo", "UTC"] * 3, strict=False)
    ]
    close = pd.Timestamp("2021-01-01") + pd.to_timedelta(range(5), unit="ns")
    for times in (instants.tz_convert("Europe/Berlin"), mixed, close, 2**62 + np.arange(5)):
        gdf = frames.scattered("uniform", 5).assign(t=times).sw.knn(4, time="t", window="past")
        assert gdf.sw.weights.cardinalities.tolist() == [0, 1, 2, 3, 4]


def test_places_may_be_in_another_time_zone_but_not_without_one():
    times = pd.date_range("2021-06-01", periods=4, freq="h", tz="UTC")
    gdf = frames.scattered("uniform", 4).assign(t=times).sw.knn(3, time="t", window="past")
    places = gdf.assign(t=times.tz_convert("Asia/Tokyo"))
    assert gdf.sw.aggregate("x", "count", at=places).tolist() == [0, 1, 2, 3]
    with pytest.warns(IslandWarning, match=r"no location or time.*places 0, 1"):
        assert not gdf.sw.aggregate("x", "count", at=gdf.assign(t=None)).any()
    for wrong in (times.tz_localize(None), [1, 2, 3, 4]):
        with pytest.raises(InputError, match=r"column 't'.*in at=.*tz_localize"):
            gdf.sw.lag("x", at=gdf.assign(t=wrong))
    with pytest.raises(ColumnError, match=r"'t'.*at= lacks it"):
        gdf.sw.lag("x", at=gdf.drop(columns="t"))


@pytest.mark.parametrize(
    "builder", ["knn(5, {})", "band(900, {})", "inverse_distance(k=5, {})", "kernel({})"]
)
def test_a_feature_from_the_past_is_quiet_and_leaks_nothing(builder):
    sales = geospatw.samples.sales(400).assign(day=np.random.default_rng(0).integers(0, 99, 400))
    sales = frames.call(sales, builder.format("time='day', window='past'"))
    changed = sales["price"].where(sales["day"] < 50, 1e9)
    known = sales["day"] <= 50
    assert_array_equal(sales.sw.lag(changed)[known], sales.sw.lag("price")[known])


def test_a_kernel_weighs_the_row_itself_only_inside_its_window_or_on_request():
    gdf = frames.scattered("uniform", 9).assign(t=range(9))
    for options, own in (
        ({"window": 2}, 0.75),
        ({"window": (-3, 0)}, 0.75),
        ({"window": (1, 3)}, 0),
        ({"window": "past", "diagonal": "one"}, 1),
    ):
        assert (gdf.sw.kernel(k=2, time="t", **options).sw.weights.diagonal == own).all()


def test_a_panel_is_quiet_and_gets_last_years_neighbours():
    cells = geospatw.samples.grid(4, 4)
    panel = pd.concat([cells.assign(year=y, value=cells["value"] + y) for y in (2020, 2021)])
    lag = panel.sw.band(1, time="year", window=(-1, -1)).sw.lag("value").to_numpy()
    assert np.isnan(lag[:16]).all()
    assert_allclose(lag[16:], cells.sw.rook().sw.lag("value", diag=True) + 2020)


def test_what_is_warned_of():
    gdf = frames.scattered("uniform", 30).assign(t=np.arange(30.0))
    with pytest.warns(IslandWarning, match="no time, in row 4") as caught:
        gdf.assign(t=gdf["t"].mask(gdf.index == 4)).sw.knn(2, time="t", window="past")
    assert len(caught) == 1
    for call in ("knn(2, time='t', window=0.5)", "band(0.5, time='t', window='past')"):
        with pytest.warns(IslandWarning, match="islands.*a longer window"):
            frames.call(gdf, call)
    twins = frames.points([[0, 0], [0, 0], [1, 0]], t=[0, 0, 1])
    with pytest.warns(GeometryWarning, match="one location and time tie.*row 2,"):
        twins.sw.knn(1, time="t", window="past")
    assert twins.sw.knn(2, time="t", window="past").sw.weights.cardinalities.tolist() == [0, 0, 2]


def test_an_infinite_offset_is_an_open_end():
    gdf = frames.scattered("uniform", 9).assign(t=pd.date_range("2020", periods=9))
    past = gdf.sw.knn(3, time="t", window="past").sw.weights
    assert gdf.sw.knn(3, time="t", window=(-np.inf, "-1D")).sw.weights.equals(past)


def test_only_linked_rows_at_one_place_need_a_floor():
    resold = frames.points([[0, 0], [1, 0], [0, 0]], t=[0, 1, 2])
    assert resold.sw.inverse_distance(k=1, time="t", window=(-1, -1)).sw.weights.sparse.nnz == 2
    with pytest.raises(GeometryError, match=r"row 2.*floor="):
        resold.sw.inverse_distance(k=1, time="t", window="past")


def test_the_limit_on_links_goes_by_the_window():
    gdf = frames.scattered("uniform", 2000).assign(t=np.arange(2000))
    with geospatw.set_options(max_links=20_000):
        assert gdf.sw.band(np.inf, time="t", window=2).sw.weights.sparse.nnz == 4 * 2000 - 6
        assert gdf.sw.knn(1500, time="t", window=2).sw.weights.sparse.nnz == 4 * 2000 - 6
        for call in ("band(np.inf, {})", "knn(50, {})"):
            with pytest.raises(TooManyLinksError):
                frames.call(gdf, call.format("time='t', window='past'"))


@pytest.mark.parametrize("n", [0, 1, 2])
def test_few_rows_take_what_there_is(n):
    gdf = frames.scattered("uniform", 2).assign(t=pd.date_range("2020", periods=2))[:n]
    for call in ("knn(5, {})", "band({})", "kernel({})", "inverse_distance({})"):
        with quietly():
            found = frames.call(gdf, call.format("time='t', window=('-9D', 0)"))
        assert found.sw.weights.cardinalities.tolist() == [0, 1][:n]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("time='text', window='past'", r"column 'text' holds '2020-01-01'.*to_datetime"),
        ("time='year', window='30D'", r"column 'year' are numbers.*window=\(-3, -1\)"),
        ("time='month', window='30D'", "column 'month' are periods"),
        ("time='date', window=(-30, -1)", r"column 'date' are dates.*-180D"),
        ("time='date', window=('-1D', '-9D')", "reversed"),
        ("time='year', window=(1, -1)", "reversed"),
        ("time='year', window=-1", "reversed"),
        ("time='date', window=('-9D', -1)", "mixes"),
        ("time='date', window='30'", "no offset"),
        ("time='date', window='6m'", "no offset.*months"),
        ("time='date', window='P6M'", "no offset.*months"),
        ("time='date', window=('-6M', 0)", "no offset.*to_period"),
        ("time='date', window='future'", 'no offset.*"past"'),
        ("time='date', window='NaT'", "no offset"),
        ("time='year', window=np.nan", "no offset"),
        ("time='year', window=True", "no offset"),
        ("time='year', window=(1, 2, 3)", "window must be"),
        ("time='year'", "Pass both"),
        ("window='past'", "Pass both"),
        ("time='year', window='past', symmetric=True", "outside this window"),
        ("time=gdf['year'] * np.inf, window=1", "not finite"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(arguments, message):
    date = pd.date_range("2020", periods=5)
    columns = {"date": date, "text": date.astype(str), "month": date.to_period("M")}
    gdf = frames.scattered("uniform", 5).assign(**columns, year=range(1, 6))
    with pytest.raises(InputError, match=message):
        frames.call(gdf, f"knn(2, {arguments})")
