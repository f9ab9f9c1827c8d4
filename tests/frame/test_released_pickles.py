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
