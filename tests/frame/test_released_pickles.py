"""Frames, weights and results that a release has really pickled give the numbers that it gave."""

import pickle
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geospatw

PATHS = sorted(Path(__file__).with_name("released").glob("*.pickle.gz"))


@pytest.fixture(params=PATHS, ids=lambda path: path.name)
def samples(request):
    return pd.read_pickle(request.param)


def test_frames(samples):
    for name, frame, lag in samples["frames"]:
        assert_allclose(frame.sw.lag("z"), lag, err_msg=name)


def test_weights(samples):
    weights, lag = samples["weights"]
    assert isinstance(weights, geospatw.Weights)
    assert_allclose(samples["frames"][0][1].sw.lag("z", weights=weights), lag)


def test_results(samples):
    for result, fields in samples["results"]:
        assert result.to_series()[list(fields)].to_dict() == pytest.approx(fields, nan_ok=True)
        assert f"{result.z:.2f}" in repr(result)
    frame = samples["frames"][-1][1]
    assert frame.sw.moran("z", permutations=99, seed=1).pvalue_sim == (
        samples["results"][0][0].pvalue_sim
    )


def test_variogram_fits():
    [(fit, fields, curve)] = pd.read_pickle(PATHS[0].with_name("0.2.0.pickle.gz"))["fits"]
    assert isinstance(fit, geospatw.VariogramFit)
    assert fit.to_series()[list(fields)].to_dict() == fields
    assert_allclose(fit([0, 50, 300]), curve)
    assert "Matérn" in repr(fit)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("weights._weights", "Weights"),
        ("accessor._results", "MoranResult"),
        ("accessor._results", "GearyResult"),
        ("accessor._results", "GeneralGResult"),
        ("accessor._variogram_fit", "VariogramFit"),
    ],
)
def test_the_paths_that_pickles_may_name(module, name):
    assert pickle.loads(f"cgeospatw.{module}\n{name}\n.".encode()) is getattr(geospatw, name)


@pytest.fixture
def latest():
    return pd.read_pickle(PATHS[0].with_name("0.3.0.pickle.gz"))


def test_stored_fixed_links_still_warn_of_pooling(latest):
    frames = {name: frame for name, frame, _ in latest["frames"]}
    with pytest.warns(geospatw.errors.StatisticWarning, match="Pass by='half'"):
        frames["queen(by='half').sw.freeze()"].sw.moran("z")
    with pytest.warns(geospatw.errors.StatisticWarning, match="Pass by='half'"):
        frames["a statement"].sw.moran("z", weights=latest["grouped weights"])
    with pytest.warns(geospatw.errors.StatisticWarning, match="pools them"):
        frames["queen(by='half')"].sw.freeze().drop(columns="half").sw.moran("z")
    frames["kernel(k=5).sw.freeze()"].sw.moran("z")


def test_stored_lags_and_rates_are_still_known_as_smoothed(latest):
    frame, results = latest["frames"][-1][1], latest["per row"]
    for name, quantity in (("lag", "spatial lag"), ("eb_rate", "EB rate")):
        with pytest.warns(geospatw.errors.StatisticWarning, match=f"The test is of the {quantity}"):
            frame.sw.moran(results[name])
    frame.sw.moran(results["local_moran"]["z"], skew=True)


def test_titles_show_the_stored_text(latest):
    pytest.importorskip("matplotlib.pyplot")
    frame, local = latest["frames"][-1][1], latest["per row"]["local_moran"]
    assert local.attrs["weights"] in frame.sw.plot.clusters(local).get_title().replace("\n", " ")
    assert frame.sw.plot.reference(latest["results"][0][0]).get_title().endswith("\nknn(5)")
    assert frame.sw.plot().get_title().endswith("\nknn(5)")


@pytest.mark.parametrize(
    "path", sorted(PATHS[0].parent.glob("*.parquet")), ids=lambda path: path.name
)
def test_geoparquet(path):
    pytest.importorskip("pyarrow", exc_type=ImportError)
    gpd = pytest.importorskip("geopandas", minversion="1.2.1")
    frame = gpd.read_parquet(path)
    lag = frame.sw.lag("z")
    assert_allclose(lag, frame["lag"])
    assert lag.attrs["weights"] == frame["weights"].iloc[0]
    if "groups" in path.name:
        with pytest.warns(geospatw.errors.StatisticWarning, match="Pass by='half'"):
            frame.sw.moran("z")
