"""Lists of summaries, weighted ones, shares and ties; and the lag of many columns."""

import frames
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import dense

from geospatw.errors import InputError, StatisticWarning
from geospatw.samples import counties, grid, line, sales

quiet = pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")
seeds = st.integers(0, 10_000)


def weighted_summaries(x, w, q):
    if not len(x):
        return [np.nan] * 4
    variance = np.cov(x, aweights=w) if len(x) > 1 else np.nan
    # The quantile minimises the tilted absolute loss, midway where a stretch does.
    loss = np.array([w @ np.where(x > at, q * (x - at), (1 - q) * (at - x)) for at in x])
    best = x[loss <= loss.min() + 1e-12]
    totals = pd.Series(w).groupby(x).sum()
    mode = totals.index[totals >= totals.max() - 1e-12][0]
    return [np.average(x, weights=w), variance, (best.min() + best.max()) / 2, mode]


@quiet
@pytest.mark.parametrize("builder", ["kernel(k=5)", "queen(weight='border')", "pareto(distance=4)"])
@settings(max_examples=12)
@given(seeds, st.booleans(), st.sampled_from([0.25, 0.5]))
def test_weighted_summaries_equal_their_definitions(builder, seed, diag, q):
    gdf = frames.with_gaps(frames.untidy_boxes(16, seed), 0.2, seed)
    gdf = frames.call(gdf.assign(x=gdf.x.round()), builder)
    x, w = gdf.x.to_numpy(), dense(gdf)
    w[:, np.isnan(x)] = np.nan
    if diag:
        own = gdf.sw.weights.diagonal[0] or pd.DataFrame(w).mean(axis=1).fillna(0).replace(0, 1)
        np.fill_diagonal(w, np.where(np.isnan(x), np.nan, own))
    options = {"weighted": True, "diag": diag}
    found = gdf.sw.aggregate("x", ["mean", "var", "quantile", "mode"], q=q, **options)
    expected = [weighted_summaries(x[row > 0], row[row > 0], q) for row in w]
    assert_allclose(found, expected, atol=1e-9)
    assert_allclose(found["mean"], gdf.sw.lag("x", rowstd=True, diag=diag), atol=1e-12)

    shares = gdf.sw.aggregate("x", "shares", **options)
    dummies = pd.get_dummies(gdf.x).astype(float).where(gdf.x.notna(), axis=0)
    assert shares.columns.tolist() == dummies.columns.tolist()
    assert_allclose(shares, gdf.sw.lag(dummies, rowstd=True, diag=diag), atol=1e-12)


def test_equal_weights_change_no_mean_variance_or_median():
    funcs, cells = ["mean", "std", "median"], counties(30)
    for gdf in (cells.sw.queen(), cells.sw.kernel("uniform", k=6)):
        assert_allclose(
            gdf.sw.aggregate("z", funcs, weighted=True), gdf.sw.aggregate("z", funcs), atol=1e-12
        )


def test_a_large_offset_costs_no_digits():
    gdf = counties(30).sw.kernel(k=6)
    for weighted in (False, True):
        plain, offset = (gdf.sw.aggregate(x, "var", weighted=weighted) for x in ("O", gdf.O + 1e12))
        assert_allclose(offset, plain)


def test_lists_give_a_column_for_each():
    gdf = counties(30)
    both = gdf.sw.aggregate(["z", "O"], ["median", np.ptp, "quantile"], q=0.2)
    assert both.columns.tolist() == [(c, f) for c in "zO" for f in ("median", "ptp", "quantile")]
    assert both["O"].equals(gdf.sw.aggregate("O", ("median", np.ptp, "quantile"), q=0.2))
    assert both["z", "median"].equals(gdf.sw.aggregate("z", "median"))
    assert gdf.sw.aggregate("z", ["max"]).columns.tolist() == ["max"]


def test_a_callable_cannot_change_the_other_summaries():
    def spoil(values):
        values[:] = 0
        return 0

    assert line([1, 2, 4]).sw.aggregate("value", [spoil, "max"])["max"].tolist() == [2, 4, 2]


def test_shares_keep_the_order_of_categories():
    use = pd.Categorical(["park", None, "farm", "farm"], ["park", "lake", "farm"])
    cells = line(range(4)).assign(use=use, wet=[True, False, True, True])
    shares = cells.sw.aggregate("use", "shares")
    assert shares.columns.tolist() == ["park", "lake", "farm"]
    assert_allclose(shares, [[np.nan] * 3, [0.5, 0, 0.5], [0, 0, 1], [0, 0, 1]])
    assert shares.attrs["quantity"] == "neighbourhood share"
    assert cells.sw.aggregate("use", "mode").dtype == use.dtype
    both = cells.sw.aggregate(["use", "wet"], "shares")
    assert both["wet"].to_numpy().tolist() == [[1, 0], [0, 1], [0.5, 0.5], [0, 1]]


@pytest.mark.parametrize("func", ["shares", "mode", ["mode", "count"]])
@pytest.mark.parametrize("rows", [0, 3])
def test_columns_without_values(func, rows):
    cells = line(range(3)).assign(use=pd.Series([None] * 3, dtype="string"))[:rows]
    for column in ("use", ["use"]):
        assert cells.sw.aggregate(column, func).index.equals(cells.index)


def test_many_ties_for_the_mode_warn_once():
    cells = grid(20, 20).sw.rook()
    cells["use"] = cells["again"] = np.random.default_rng(0).choice(list("abcd"), 400)
    with pytest.warns(StatisticWarning, match=r"column 'use'.*ties=.*column 'again'") as caught:
        default = cells.sw.aggregate(["use", "again"], "mode")["use"]
    assert len(caught) == 1
    assert default.equals(cells.sw.aggregate("use", "mode", ties="first"))
    shares = cells.sw.aggregate("use", "shares")
    tied = shares.eq(shares.max(axis=1), axis=0).sum(axis=1) > 1
    assert cells.sw.aggregate("use", "mode", ties="missing").equals(default.mask(tied))
    assert default.tolist() == shares.idxmax(axis=1).tolist()
    assert sales().sw.knn(6).sw.aggregate("district", "mode").notna().all()


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_the_lag_of_categories_points_to_shares_and_mode(dtype):
    with pytest.raises(InputError, match=r"'use'.*\"shares\".*\"mode\""):
        line([1, 2]).assign(use=pd.Series(["a", "b"], dtype=dtype)).sw.lag(["value", "use"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("aggregate('z', [])", "empty"),
        ("aggregate('z', ['mean', 'medain'])", "'median'"),
        ("aggregate('z', ['mean', 'shares'])", "on its own"),
        ("aggregate('z', 'max', weighted=True)", "With weighted=True"),
        ("aggregate('z', 'mean', ties='first')", "ties belongs"),
        ("aggregate('z', 'mode', ties='random')", "'missing'"),
        ("aggregate('fips', ['mode', 'mean'])", "not numeric"),
        ("inverse_distance(k=2).sw.aggregate('z', 'mean', weighted=True, diag=True)", "kernel"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(InputError, match=message):
        frames.call(counties(9), call)


def test_long_ids_are_told_apart():
    cell = 2**60
    cells = line([cell, cell + 1, cell + 2])
    found = cells.sw.aggregate("value", ["nunique", "mode"], ties="missing")
    assert found["nunique"].tolist() == [1, 2, 1]
    assert found["mode"].fillna(0).tolist() == [cell + 1, 0, cell + 1]


def test_shares_of_measurements_are_refused():
    with pytest.raises(InputError, match=r"1,089 columns.*pandas.cut"):
        grid(33, 33).sw.aggregate("value", "shares")


@pytest.mark.parametrize("builder", ["knn(4)", "kernel(k=4)", "pareto(distance=900)"])
def test_many_columns_equal_one_at_a_time(builder):
    gdf = frames.call(sales(400), builder)
    table = np.random.default_rng(0).normal(size=(400, 600))
    table[::7, 300::9] = np.nan
    for options in ({}, {"rowstd": True, "diag": True}, {"nan_policy": "propagate"}):
        lags = gdf.sw.lag(table, **options)
        for at in (0, 299, 300, 301, 599):
            assert lags[at].equals(gdf.sw.lag(table[:, at], **options))
