"""The cross-variogram against gstat and a dense definition."""

import frames
import numpy as np
import oracle
import pytest
from panels import assert_equals_loop, panel

import geospatw
from geospatw.errors import InputError


def test_the_coal_seam_equals_gstat(published):
    table = published("thick").sw.distance_classes(7).sw.variogram("Thick", other="East")
    assert table["semivariance"][[1, 2]].tolist() == pytest.approx([0.4790243902, -0.04239130435])
    assert table.columns.tolist() == ["pairs", "distance", "semivariance"]


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-14, 0), (1e9, 1e15)])
def test_equals_the_dense_definition_whatever_the_units(scale, offset):
    gdf = frames.with_gaps(frames.with_gaps(frames.scattered("uniform", 60)), 0.1, 1, "P")
    gdf["P"] = gdf["P"] * scale + offset
    table = gdf.sw.distance_classes(2, max_lag=4).sw.variogram(["x", "O"], other="P")
    lags = np.floor(oracle.distances(gdf) / 2 + 0.5)
    for column, lag in table.index:
        x, y = (np.subtract.outer(v, v) for v in gdf[[column, "P"]].to_numpy().T)
        products = (x * y)[np.triu(lags == lag, 1) & ~np.isnan(x * y)]
        assert table["pairs"][column, lag] == len(products)
        assert table["semivariance"][column, lag] == pytest.approx(
            products.mean() / 2, abs=0, rel=1e-9
        )


@pytest.mark.parametrize("options", [{"directions": 2}, {"max_pairs": 300}])
def test_a_column_with_its_negative_gives_minus_its_variogram(options):
    wells = geospatw.samples.wells()
    cross = wells.sw.variogram("z", other=lambda d: -d["z"], **options)["semivariance"]
    np.testing.assert_allclose(cross, -wells.sw.variogram("z", **options)["semivariance"])


def test_by_equals_a_loop():
    assert_equals_loop(panel(), "distance_classes(100, max_lag=3)", "variogram('x', other='O'{})")


def test_the_plot_shows_negative_values_and_refuses_a_model():
    pytest.importorskip("matplotlib")
    wells = geospatw.samples.wells().assign(depth=lambda d: -d["z"])
    ax = wells.sw.plot.variogram("z", other="depth")
    assert ax.get_title().startswith("Cross-variogram of z and depth")
    assert ax.get_ylim()[0] < -1 < 0 <= ax.get_ylim()[1]
    with pytest.raises(InputError, match="leave out model="):
        wells.sw.plot.variogram("z", other="depth", model="gaussian")
    with pytest.raises(InputError, match="no envelope"):
        wells.sw.variogram("z", other="depth", permutations=99)
