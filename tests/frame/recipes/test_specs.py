"""A builder is a function, a spec and a method, and the rest follows from the spec."""

import inspect
import io
import pickle
from functools import partial

import geopandas as gpd
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.sparse import csr_array

from geospatw import SpatialWeightsAccessor, errors, samples
from geospatw._support import _checks
from geospatw.frame.recipes._building import from_points
from geospatw.frame.recipes._recipe import BuilderSpec
from geospatw.frame.recipes._specs import SPECS
from geospatw.weights._graph import Graph


def dense_strip(x, width):
    return (np.abs(x[:, None] - x) <= width) & ~np.eye(len(x), dtype=bool)


def links_in_strip(space, *, width):
    return Graph(csr_array(dense_strip(space.coordinates[:, 0], width) * 1.0))


@pytest.fixture
def sales(monkeypatch):
    """A frame on which the new builder `strip` has been called."""
    spec = BuilderSpec(
        "strip",
        partial(from_points, links_in_strip),
        words=("", "a strip of {}"),
        leading="width",
        checks={"width": _checks.positive},
        limits=("width",),
    )

    def strip(self, width, *, by=None, coords=None, metric=None):
        return self._build("strip", locals())

    monkeypatch.setitem(SPECS, "strip", spec)
    monkeypatch.setattr(SpatialWeightsAccessor, "strip", strip, raising=False)
    return samples.sales(60).sw.strip(900)


def test_a_new_builder_follows_filters_reprojection_and_pickles(sales):
    part = sales.iloc[::-1].iloc[:50]
    moved = pickle.loads(pickle.dumps(part.to_crs(4326)))
    expected = dense_strip(part.geometry.x.to_numpy(), 900)
    assert_array_equal(moved.sw.weights.sparse.toarray(), expected)
    assert sales.sw.moran("price").weights == "strip(900)"


def test_a_new_builder_checks_its_arguments_and_refuses_places(sales):
    with pytest.raises(errors.InputError, match="width must be a finite number above 0"):
        sales.sw.strip(-1)
    with pytest.raises(errors.WeightsError, match=r"call one of knn\(\)"):
        sales.sw.lag("price", at=sales.geometry)


def test_a_new_builder_has_words(sales):
    pytest.importorskip("matplotlib.pyplot")
    assert sales.sw.plot.cardinalities().get_title().endswith("a strip of 900 m")


def test_a_new_builder_is_stored_in_geoparquet_and_checked_there(sales):
    pytest.importorskip("pyarrow", exc_type=ImportError)
    pytest.importorskip("geopandas", minversion="1.2.1")
    file = io.BytesIO()
    sales.sw.to_parquet(file)
    assert gpd.read_parquet(file).sw.weights.equals(sales.sw.weights)
    damaged = gpd.read_parquet(file)
    damaged.attrs["geospatw"]["arguments"]["width"] = -1
    with pytest.raises(errors.WeightsError, match="width must be"):
        damaged.sw.lag("price")


@pytest.mark.parametrize("name", [name for name in SPECS if name != "fixed"])
def test_a_spec_accounts_for_each_parameter_of_its_method(name):
    spec = SPECS[name]
    parameters = set(inspect.signature(getattr(SpatialWeightsAccessor, name)).parameters)
    companions = {"coords": "metric", "distances": "id", "time": "window"}
    expected = {"self", *spec.checks, *spec.roles}
    expected |= {companions[role] for role in spec.roles if role in companions}
    assert parameters - {"order", "cumulative"} == expected
