"""Lags, aggregates and rates, and the columns that they take."""

from decimal import Decimal

import frames
import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import dense

from geospatw.errors import ColumnError, InputError, StatisticWarning
from geospatw.samples import counties, line

quiet = pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")
seeds = st.integers(0, 10_000)
#: For each builder, its default rowstd and diag.
DEFAULTS = {
    "rook()": (True, False),
    "knn(2)": (True, False),
    "queen(weight='border')": (True, False),
    "inverse_distance(distance=2, floor=0.1)": (False, False),
    "pareto(distance=2)": (False, False),
    "kernel(k=2)": (False, True),
    "kernel('gaussian', bandwidth=2)": (False, True),
}


def built(builder, seed, share=0.3):
    gdf = frames.with_gaps(frames.untidy_boxes(14, seed), share, seed)
    return frames.call(gdf, builder)


@quiet
@pytest.mark.parametrize("builder", DEFAULTS)
@given(seeds, st.sampled_from([0, 0.3]))
def test_lag_in_all_forms(builder, seed, share):
    gdf = built(builder, seed, share)
    w, x, kind = dense(gdf), gdf.x.to_numpy(), gdf.sw.weights.kind
    own = gdf.sw.weights.diagonal[0] or 1
    assert_allclose(gdf.sw.lag("x"), oracle.lag(w, x, *DEFAULTS[builder], kind, own), atol=1e-12)
    for rowstd, diag in [(False, False), (True, False), (False, True), (True, True)]:
        expected = oracle.lag(w, x, rowstd, diag, kind, own)
        assert_allclose(gdf.sw.lag("x", rowstd=rowstd, diag=diag), expected, atol=1e-12)
        expected[(~np.isnan(w) & np.isnan(x)).any(axis=1) | (np.isnan(x) & diag)] = np.nan
        found = gdf.sw.lag("x", rowstd=rowstd, diag=diag, nan_policy="propagate")
        assert_allclose(found, expected, atol=1e-12)


def test_lag_at_a_higher_order_or_class():
    cells = line([1, 2, 4, 8, 16])
    assert cells.sw.lag("value", lag=3, rowstd=False).tolist() == [8, 16, 0, 1, 2]
    assert cells.sw.distance_classes(edges=[0, 3, 9]).sw.lag("value", lag=2).tolist()[:2] == [
        12,
        16,
    ]
    with pytest.raises(InputError, match="from 0 to 10"):
        cells.sw.distance_classes(1).sw.lag("value", lag=11)
    with pytest.raises(InputError, match="at least 1"):
        cells.sw.lag("value", lag=0)


def test_geodas_inverse_distance_window_warns():
    with pytest.warns(StatisticWarning, match="no average"):
        line([1, 2, 3]).sw.inverse_distance(k=1).sw.lag("value", rowstd=True, diag=True)


@pytest.mark.parametrize("call", ["lag", "moran", "geary", "correlogram"])
def test_missing_values_can_be_refused(call):
    with pytest.raises(InputError, match="column 'value' in row 1"):
        getattr(line([1, None, 3, 4, 5]).sw, call)("value", nan_policy="raise")


@quiet
@pytest.mark.parametrize(
    "func",
    ["median", "quantile", "min", "max", "mean", "std", "var", "count", "nunique", "mode", np.ptp],
)
@given(seeds, st.booleans())
def test_aggregate_equals_pandas(func, seed, diag):
    gdf = built("kernel(bandwidth=3)", seed).assign(x=lambda d: d.x.round())
    linked = ~np.isnan(dense(gdf)) | np.eye(14, dtype=bool) * diag
    reduce = {"mode": lambda s: s.mode().min(), "quantile": lambda s: s.quantile(0.3)}
    reduce[np.ptp] = lambda s: s.max() - s.min()
    expected = [reduce.get(func, lambda s: s.agg(func))(gdf.x[row].dropna()) for row in linked]
    found = gdf.sw.aggregate("x", func, diag=diag, q=0.3 if func == "quantile" else None)
    assert_allclose(found, expected, atol=1e-12)


@quiet
@given(seeds, st.booleans())
def test_aggregate_sum_is_the_lag_sum(seed, diag):
    gdf = built("rook()", seed)
    assert_allclose(
        gdf.sw.aggregate("x", "sum", diag=diag), gdf.sw.lag("x", rowstd=False, diag=diag)
    )


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_categories_can_be_counted(dtype):
    cells = line(range(4)).assign(use=pd.Series(["park", "farm", None, "park"], dtype=dtype))
    mode = cells.sw.aggregate("use", "mode")
    assert (mode[:3].tolist(), pd.isna(mode[3])) == (["farm", "park", "farm"], True)
    assert cells.sw.aggregate("use", "nunique", diag=True).tolist() == [2, 2, 2, 1]
    with pytest.raises(InputError, match="'use'"):
        cells.sw.aggregate("use", "median")


@quiet
@pytest.mark.parametrize("builder", DEFAULTS)
@given(seeds)
def test_rates(builder, seed):
    gdf = frames.with_gaps(built(builder, seed), 0.1, seed + 1, "O")
    gdf = gdf.assign(P=gdf.P.mask(gdf.x.isna() & (gdf.id < 5), 0), O=gdf.O.mask(gdf.id > 9, 0))
    w, events, base = dense(gdf), gdf.O.to_numpy(float), gdf.P.to_numpy(float)
    assert_allclose(gdf.sw.eb_rate("O", "P", per=100), 100 * oracle.eb_rate(w, events, base))
    assert_allclose(
        gdf.sw.eb_rate("O", "P", prior="global"), oracle.eb_rate(np.ones_like(w), events, base)
    )

    out = np.isnan(events) | (base == 0)
    events, base = np.where(out, np.nan, [events, base])
    assert_allclose(
        gdf.sw.excess_risk("O", "P"), events / base * np.nansum(base) / np.nansum(events)
    )
    for weighted in (False, True):
        links, own = (w, gdf.sw.weights.diagonal[0] or 1) if weighted else (w * 0 + 1, 1)
        above, below = (oracle.lag(links, x, False, True, own=own) for x in (events, base))
        found = gdf.sw.spatial_rate("O", "P", weighted=weighted)
        assert_allclose(found, np.where(out, np.nan, above / np.where(out, 1, below)))

    crude, prior, smooth = (
        f("O", "P")[~out] for f in (gdf.sw.crude_rate, gdf.sw.spatial_rate, gdf.sw.eb_rate)
    )
    assert smooth.between(np.minimum(crude, prior), np.maximum(crude, prior)).all()


def test_rates_without_events_or_weights():
    cells = line([0, 0, 0, 0])
    assert cells.sw.eb_rate("value", [5, 6, 7, 0]).fillna(-1).tolist() == [0, 0, 0, -1]
    points = frames.scattered("uniform")
    assert points.sw.eb_rate("O", "P", prior="global").attrs["weights"] == "none"
    assert points.sw.crude_rate(["O", "id"], "P").columns.tolist() == ["O", "id"]
    with pytest.raises(InputError, match=r"-9 stand in column 'value', row 1.*NaN"):
        line([1, -9]).sw.crude_rate("value", [5, 5])


@pytest.mark.parametrize(
    "values",
    [
        pd.Series([1, None, 0, 1], dtype=dtype)
        for dtype in (
            float,
            "float32",
            object,
            "Int64",
            "UInt8",
            "Float32",
            "boolean",
            "int64[pyarrow]",
        )
    ]
    + [
        pd.Series([1, pd.NA, 0.0, True], dtype=object),
        pd.Series([Decimal(1), Decimal("NaN"), Decimal(0), Decimal(1)]),
        pd.Series(pd.arrays.SparseArray([1, np.nan, 0, 1])),
        np.ma.masked_equal([1, 9, 0, 1], 9),
        [1, None, 0, 1],
    ],
    ids=lambda values: str(getattr(values, "dtype", "list")),
)
def test_numbers_of_any_type(values):
    lag = line(range(4)).sw.lag(values, diag=True)
    assert (lag.dtype, lag.tolist()) == (np.float64, [1, 0.5, 0.5, 0.5])


def test_small_types_do_not_overflow():
    assert line(np.full(3, 200, dtype="uint8")).sw.lag("value", rowstd=False)[1] == 400
    assert line([True, False, True]).sw.lag("value", rowstd=False)[1] == 2


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ([1, np.inf, 3], "inf in row 1"),
        (["12", "1,234", "5"], "'1,234' in row 1"),
        ([1, "n/a", 3], "'n/a' in row 1"),
        (pd.Categorical([7, 8, 9]), "7 in row 0"),
        (pd.date_range("2020", periods=3), "2020"),
        ([1j, 2, 3], "1j"),
    ],
)
def test_other_values_are_named(values, shown):
    with pytest.raises(InputError, match=f"Column 'price'.*{shown}"):
        line(range(3)).assign(price=values).sw.lag("price")


def test_a_misspelt_column_gets_close_matches():
    for column in ("Valeu", ["value", "Valeu"]):
        with pytest.raises(ColumnError, match="Did you mean 'value'"):
            line([1, 2]).sw.lag(column)


def test_a_series_is_aligned_by_label():
    cells = line([1, 2, 4, 8]).set_axis(list("abcd"))
    assert cells.sw.lag(cells.value[::-1]).equals(cells.sw.lag("value"))
    with pytest.raises(ColumnError, match="no value for row 'd'"):
        cells.sw.lag(cells.value[:3])
    with pytest.raises(InputError, match="repeats label 'a'"):
        cells.sw.lag(cells.value.iloc[[0, 0, 1, 2, 3]])
    with pytest.raises(InputError, match="3 values for 4 rows"):
        cells.sw.lag(np.ones(3))


def test_a_list_gives_a_frame_and_omits_missing_values_per_column():
    cells = line([1, None, 4]).assign(other=[1, 2, 3])
    cells[7] = 0
    lags = cells.sw.lag(["value", "other", 7], diag=True)
    assert lags.to_dict("list") == {"value": [1, 2.5, 4], "other": [1.5, 2, 2.5], 7: [0, 0, 0]}
    assert lags.attrs["weights"] == "queen()"
    assert cells.sw.lag(cells[["value", "other"]], diag=True).equals(lags[["value", "other"]])
    with pytest.raises(InputError, match="Several columns"):
        cells.rename(columns={"other": "value"}).sw.lag("value")


def test_a_callable_must_return_a_number():
    with pytest.raises(InputError, match="one number for each row"):
        line([1, 2, 3]).sw.aggregate("value", np.sort)


@pytest.mark.parametrize("call", ["moran", "lag", "variogram", "local_moran"])
@pytest.mark.parametrize("dtype", ["category", str])
def test_categories_are_told_how_to_be_tested(call, dtype):
    gdf = counties()
    labels = gdf.sw.local_moran("z").cluster.astype(dtype)
    with pytest.raises(InputError, match=r'join_counts.*== "A".*get_dummies') as caught:
        getattr(gdf.sw, call)(labels)
    assert "astype(float)" not in str(caught.value)
