"""`SpatialLag` against a dense definition, against leaks, and among scikit-learn's tools."""

import pickle
import subprocess
import sys

import frames
import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geospatw
from geospatw.errors import ColumnError, InputError, IslandWarning, WeightsWarning

pytest.importorskip("sklearn")

from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline

from geospatw.sklearn import SpatialLag

REACHES = [{"k": 4}, {"k": 4, "distance": 1.5}, {"k": None, "distance": 1.5}]
IN_TIME = {"time": "day", "window": "past"}


def sales(layout="uniform", seed=0):
    gdf = frames.scattered(layout, 50, seed)
    return gdf.assign(day=np.random.default_rng(seed).integers(0, 9, 50))


def dense(gdf, values, n_train, weighting, k, distance=None, time=None, window=None):
    """Each row's average over the other rows among the first ``n_train``."""
    found = []
    for row, d in enumerate(oracle.distances(gdf)):
        others = np.setdiff1d(np.arange(n_train), row)
        near = others[gdf["day"].iloc[others] < gdf["day"].iloc[row]] if time else others
        near = near[np.argsort(d[near])[:k]]
        near = near[d[near] <= (distance or np.inf)]
        if weighting == "distance":
            w = 1 / d[near] if d[near].all() else 1.0 * (d[near] == 0)
        else:
            w = oracle.KERNELS[weighting](d[near] / (distance or d[near].max(initial=1e-9)))
        w = w * ~np.isnan(values[near])
        total = np.nansum(w * values[near])
        found.append(total / w.sum() if w.any() else np.nanmean(values[others]))
    return found


def features(lag, gdf, y):
    return np.vstack([lag.fit_transform(gdf[:35], y[:35]), lag.transform(gdf[35:])])


def model(lag):
    return make_pipeline(
        make_column_transformer((lag, ["size", "geometry"]), ("passthrough", ["size"])),
        LinearRegression(),
    )


@pytest.mark.parametrize("timing", [{}, IN_TIME], ids=["plain", "past"])
@pytest.mark.parametrize("reach", REACHES, ids=str)
@pytest.mark.parametrize("weighting", [*oracle.KERNELS, "distance"])
def test_equals_the_dense_definition(weighting, reach, timing):
    gdf = frames.with_gaps(sales(), column="P")
    found = features(SpatialLag(weighting=weighting, columns="P", **reach, **timing), gdf, gdf["x"])
    expected = [dense(gdf, gdf[name].to_numpy(), 35, weighting, **reach, **timing) for name in "xP"]
    np.testing.assert_allclose(found.T, expected, atol=1e-9)


@pytest.mark.parametrize("weighting", ["distance", "quartic"])
def test_repeated_places_equal_the_dense_definition(weighting):
    gdf = sales("repeated")
    found = features(SpatialLag(None, distance=1.5, weighting=weighting), gdf, gdf["x"])
    np.testing.assert_allclose(
        found[:, 0], dense(gdf, gdf["x"].to_numpy(), 35, weighting, None, 1.5)
    )


@pytest.mark.parametrize("weighting", ["uniform", "distance"])
def test_transform_equals_scikit_learns_regressor(weighting):
    gdf = sales()
    xy, peer = oracle.coordinates(gdf), KNeighborsRegressor(10, weights=weighting)
    found = features(SpatialLag(weighting=weighting), gdf, gdf["x"])[35:, 0]
    np.testing.assert_allclose(found, peer.fit(xy[:35], gdf["x"][:35]).predict(xy[35:]))


@given(
    st.sampled_from(["uniform", "repeated"]),
    st.sampled_from(["uniform", "distance", "gaussian"]),
    st.sampled_from(REACHES),
    st.sampled_from([{}, IN_TIME, {"time": "day", "window": 2}]),
)
def test_no_feature_holds_the_rows_own_value_or_a_test_value(layout, weighting, reach, timing):
    """With a column for each row that is 1 in that row alone, the output is the weights matrix."""
    gdf, names = sales(layout), list(range(50))
    gdf = pd.concat([gdf, pd.DataFrame(np.eye(50))], axis=1)
    lag = SpatialLag(weighting=weighting, columns=names, target=False, **reach, **timing)
    weights = features(lag, gdf, gdf["x"])
    assert not weights.diagonal().any()
    assert not weights[:, 35:].any()
    np.testing.assert_allclose(weights.sum(axis=1), 1)


def test_king_county_scores_are_honest_under_spatial_folds(published):
    gdf = published("king_county_sales").assign(size=lambda d: np.log(d["sqft_living"]))
    X, y = gdf[["size", "geometry"]], np.log(gdf["price"])
    pipeline = model(SpatialLag(10, columns=["size"]))
    blocks = KMeans(20, random_state=0).fit_predict(gdf.to_crs(32610).get_coordinates())
    random = cross_val_score(pipeline, X, y, cv=KFold(5, shuffle=True, random_state=0))
    spatial = cross_val_score(pipeline, X, y, cv=GroupKFold(5), groups=blocks)
    assert random.mean() == pytest.approx(0.86, abs=0.01)
    assert spatial.mean() == pytest.approx(0.66, abs=0.02)


def test_a_parallel_search_on_repeated_places_is_quiet(capfd):
    gdf = frames.scattered("repeated", 120).assign(size=lambda d: d["P"])[["size", "geometry"]]
    y = gdf.geometry.x + gdf["size"] / 5000
    grid = {"columntransformer__spatiallag__weighting": ["uniform", "distance", "quartic"]}
    searches = [
        GridSearchCV(model(SpatialLag(3)), grid, cv=2, n_jobs=n).fit(gdf, y) for n in (1, 2)
    ]
    np.testing.assert_array_equal(*(each.cv_results_["mean_test_score"] for each in searches))
    assert searches[0].best_score_ > 0.9
    assert "Warning" not in capfd.readouterr().err


def test_clones_pickles_names_and_pandas_output():
    gdf = sales().set_index(np.arange(50) * 3).rename_geometry("place").sw.knn(2)
    lag = SpatialLag(3, columns=["P"], **IN_TIME).set_output(transform="pandas")
    train, test = gdf[:35], gdf[35:][["day", "place"]]
    table = lag.fit_transform(train, train[["x"]])
    assert table.columns.tolist() == lag.get_feature_names_out().tolist() == ["lag_target", "lag_P"]
    assert table.index.equals(train.index)
    assert lag.feature_names_in_.tolist() == gdf.columns.tolist()
    expected = lag.transform(test)
    assert expected.index.equals(test.index)
    assert pickle.loads(pickle.dumps(lag)).transform(pd.DataFrame(test)).equals(expected)
    assert clone(lag).get_params() == lag.get_params()
    assert clone(lag).fit(train, train["x"].tolist()).transform(test).equals(expected)


def test_later_edits_of_the_training_data_change_nothing():
    gdf, y = sales(), np.arange(35.0)
    train = gdf[:35].copy()
    lag = SpatialLag(columns=["x"]).fit(train, y)
    before = lag.transform(gdf[35:])
    y[:], train.loc[:, "x"], train["geometry"] = 0, 0.0, train.translate(3, 3)
    np.testing.assert_array_equal(lag.transform(gdf[35:]), before)


def test_places_in_another_crs_are_reprojected():
    gdf = geospatw.samples.sales()
    lag = SpatialLag(weighting="distance").fit(gdf.geometry[:150], gdf["price"][:150])
    np.testing.assert_allclose(
        lag.transform(gdf[150:].to_crs(4326)), lag.transform(gdf[150:]), 1e-6
    )


def test_transforming_the_training_rows_warns_of_the_leak():
    gdf = sales()
    with pytest.warns(WeightsWarning, match=r"leaks.*fit_transform"):
        SpatialLag().fit(gdf, gdf["x"]).transform(gdf)
    assert SpatialLag(**IN_TIME).fit(gdf, gdf["x"]).transform(gdf).shape == (50, 1)


def test_a_feature_without_any_neighbour_warns():
    gdf = sales()
    with pytest.warns(IslandWarning, match="all get the mean"):
        SpatialLag(distance=1e-6).fit_transform(gdf, gdf["x"])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"k": None}, InputError, "pass distance="),
        ({"k": 0}, InputError, "whole number"),
        ({"weighting": "inverse"}, InputError, "'gaussian', 'distance'"),
        ({"time": "day"}, InputError, "go together"),
        ({"time": "dy", "window": "past"}, ColumnError, "Did you mean 'day'"),
        ({"columns": ["size"]}, ColumnError, "no column 'size'"),
        ({"target": False}, InputError, "columns="),
    ],
)
def test_bad_parameters_are_refused_by_fit(options, error, message):
    with pytest.raises(error, match=message):
        SpatialLag(**options).fit(sales(), np.ones(50))


def test_bad_data_are_refused():
    gdf = sales()
    for X in (gdf[["x", "P"]], oracle.coordinates(gdf)):
        with pytest.raises(InputError, match="needs a geometry column"):
            SpatialLag().fit(X, gdf["x"])
    with pytest.raises(InputError, match="needs y"):
        SpatialLag().fit_transform(gdf)
    with pytest.raises(InputError, match="3 values for 50 rows"):
        SpatialLag().fit(gdf, [1, 2, 3])
    with pytest.raises(NotFittedError):
        SpatialLag().transform(gdf)


def test_without_scikit_learn_the_error_says_how_to_install_it():
    script = "import sys, geospatw; sys.modules['sklearn'] = None; geospatw.sklearn"
    error = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert "pip install scikit-learn (or the extra geospatw[sklearn]" in error
