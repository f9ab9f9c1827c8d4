"""A Series in a builder's argument stays with its rows where their places repeat."""

import frames
import numpy as np
import pandas as pd
import pytest
from frames import through_parquet, through_pickle
from pandas.testing import assert_series_equal

from geospatw.errors import InputError, TooManyLinksError, WeightsError, WeightsWarning

pytestmark = pytest.mark.filterwarnings("ignore::geospatw.errors.GeometryWarning")

BUILDERS = {
    "time": lambda d: d.sw.knn(1, time=d["date"].dt.to_period("M"), window="past"),
    "by": lambda d: d.sw.knn(2, by=d["date"].dt.month),
    "coords": lambda d: d.sw.knn(2, coords=[d["x"] * 2, d["P"] / 1000]),
    "frozen": lambda d: d.sw.knn(2, by="date").sw.freeze(),
}


def sales():
    """Five places, each with a row in each of six months."""
    xy = np.repeat(np.random.default_rng(0).uniform(5e5, 6e5, (5, 2)), 6, axis=0)
    dates = np.tile(pd.date_range("2020", periods=6, freq="MS"), 5)
    return frames.points(xy, 32633, place=np.arange(30) // 6, date=dates)


RENEWALS = [lambda d: d.to_crs(4326), through_pickle, through_parquet]


@pytest.mark.parametrize("builder", BUILDERS.values(), ids=BUILDERS)
@pytest.mark.parametrize("renew", RENEWALS, ids=["to_crs", "pickle", "parquet"])
def test_a_sort_that_renumbers_the_rows_keeps_their_values(builder, renew):
    built = builder(sales())
    expected, renewed = built.sw.lag("x"), renew(built)
    for keys, ascending in ((["place", "date"], [True, False]), (["x"], True)):
        moved = renewed.sort_values(keys, ascending=ascending, ignore_index=True)
        assert_series_equal(moved.sw.lag("x"), expected[moved["id"]].reset_index(drop=True))
    # Overwriting columns, also with values that they had, is not taken for a sort.
    edited = renewed.assign(id=0, O=renewed["O"].clip(upper=renewed["O"].iloc[0]))
    assert_series_equal(edited.sw.lag("x"), expected)


def test_rows_that_no_column_tells_apart_get_advice_to_name_one():
    built = BUILDERS["time"](sales()).to_crs(4326)
    moved = built.sort_values("x", ignore_index=True)[["geometry"]]
    with pytest.raises(WeightsError, match="Store the values in a column") as caught:
        moved.sw.lag(np.arange(30))
    assert "id=" not in str(caught.value)


@pytest.mark.parametrize("window", ["3MS", ("-3MS", "-1D"), "3 Ms"])
def test_month_starts_are_not_milliseconds(window):
    with pytest.raises(InputError, match="For months or years"):
        sales().sw.knn(1, time="date", window=window)
    assert sales().sw.knn(1, time="date", window="3ms").sw.weights.sparse.nnz == 30


@pytest.mark.filterwarnings("ignore::geospatw.errors.IslandWarning")
@pytest.mark.parametrize("form", ["%Y%m%d", "%Y%m", "%Y%W"])
def test_dates_in_digits_warn_where_the_window_counts_them(form):
    frame = sales()
    frame["t"] = (frame["date"] - pd.Timedelta("45D")).dt.strftime(form).astype(int)
    with pytest.warns(WeightsWarning, match="dates in digits, such as 2019") as caught:
        frame.sw.knn(1, time="t", window=(-30, -1)).sw.lag("x")
    assert sum(each.category is WeightsWarning for each in caught) == 1
    for window in ("past", (None, 0), (None, -1)):
        frame.sw.knn(1, time="t", window=window).sw.lag("x")
    for counter in (frame["id"] + 2000, frame["id"] * 7 + 200_000, frame["id"] + 20_010):
        frame.sw.knn(1, time=counter, window=(-30, -1)).sw.lag("x")


def test_too_many_ties_are_refused_before_they_are_allocated():
    places = np.random.default_rng(0).integers(0, 3, 200_000)
    crowd = frames.points(np.array([[0, 0], [1, 0], [0, 5]])[places])
    with pytest.raises(TooManyLinksError, match="about 6,66"):
        crowd.sw.knn(3, ties="all", time="id", window="past")
