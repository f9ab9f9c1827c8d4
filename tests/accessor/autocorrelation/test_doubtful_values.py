"""Every test warns of a code for no data and of smoothed values, as the local tests do."""

import frames
import numpy as np
import pandas as pd
import pytest

import geospatw
from geospatw.errors import StatisticWarning

CALLS = [
    "moran('v')",
    "moran('v', permutations=99, skew=True)",
    "moran('INC', other='v')",
    "moran(['INC', 'v'])",
    "geary('v')",
    "lee('v', 'INC')",
    "lee('INC', 'v')",
    "residual_tests('v', ['INC'])",
    "correlogram('v', max_lag=2)",
    "distance_classes(1, max_lag=2).sw.correlogram('v')",
    "distance_classes(1).sw.moran('v')",
    "variogram('v')",
    "local_moran('v')",
]


@pytest.fixture
def columbus(shipped):
    return shipped("columbus").assign(v=lambda d: d["CRIME"])


@pytest.mark.parametrize("call", CALLS)
def test_a_code_for_no_data_gives_one_warning_that_names_its_row(call, columbus):
    assert frames.messages(lambda: frames.call(columbus.copy(), call)) == []
    columbus.loc[7, "v"] = -9999
    [message] = frames.messages(lambda: frames.call(columbus, call))
    assert message.startswith("Extreme values in row 7, as far out as -9999, dominate the mean of")
    assert "column 'v'" in message


@pytest.mark.parametrize("call", ["moran('v')", "variogram('v')", "local_moran('v')"])
@pytest.mark.parametrize(("code", "count"), [(-9999, 3), (9999, 8), (-999, 24), (1e30, 12)])
def test_a_frequent_code_does_not_hide_itself(call, code, count, columbus):
    columbus.loc[: count - 1, "v"] = code
    [message] = frames.messages(lambda: frames.call(columbus, call))
    assert message.startswith("Extreme values in rows 0, 1, 2")


def test_two_values_or_many_zeros_are_no_outliers(columbus):
    for values in (columbus["v"] > 50, columbus["v"].where(columbus["v"] > 30, 0)):
        assert frames.messages(lambda x=values: columbus.sw.moran(x)) == []


def test_outliers_in_other_forms_of_a_call(columbus):
    columbus.loc[7, "v"] = 9999
    [message] = frames.messages(lambda: columbus.sw.general_g("v"))
    assert "row 7" in message
    [message] = frames.messages(lambda: columbus.assign(w=columbus["v"]).sw.moran(["v", "w"]))
    assert message.endswith("The same goes for column 'w'.")
    years = [columbus.assign(year=1, v=columbus["CRIME"]), columbus.assign(year=2)]
    [message] = frames.messages(lambda: pd.concat(years).sw.moran("v", by="year"))
    assert message.startswith("In group 2: Extreme values in row 7")


def test_an_outlier_on_an_island_is_not_in_the_test(columbus):
    columbus.loc[7, "v"] = -9999
    lonely = columbus.sw.edit_links(drop=[(7, x) for x in columbus.sw.weights.neighbors(7).index])
    assert lonely.sw.moran("v").n == 48


def test_dask_warns_of_outliers_too(columbus):
    dask_geopandas = pytest.importorskip("dask_geopandas")
    columbus.loc[7, "v"] = -9999
    weighted = dask_geopandas.from_geopandas(columbus, 3).sw.queen()
    [message] = frames.messages(lambda: weighted.sw.moran("v"))
    assert message.startswith("Extreme values in 1 row, as far out as -9999")
    assert frames.messages(lambda: weighted.sw.moran("CRIME")) == []


def test_variograms_and_join_counts_of_smoothed_values_warn():
    sales = geospatw.samples.sales().sw.knn(6)
    with pytest.warns(StatisticWarning, match="spatial lag.*by construction"):
        sales.sw.variogram(sales.sw.lag("price"))
    with pytest.warns(StatisticWarning, match="neighbourhood mode.*by construction"):
        sales.sw.join_counts(sales.sw.aggregate("district", "mode", ties="first"))
    assert frames.messages(lambda: sales.sw.join_counts("district")) == []


def test_pairs_at_distance_zero_count_in_every_direction():
    points = frames.points([(0, 0), (0, 0), (10, 0), (0, 10)]).assign(x=[1, 1, 5, 5])
    with pytest.warns(geospatw.errors.GeometryWarning, match="repeat the place"):
        classes = points.sw.distance_classes(edges=[0, 11])
    found = classes.sw.variogram("x", directions=2)
    assert found["pairs"].tolist() == [3, 3]
    np.testing.assert_allclose(found["semivariance"], 16 / 3)


def test_hot_spots_of_eb_zscores_do_not_warn_of_negative_values():
    gdf = geospatw.samples.counties()
    score = gdf.sw.eb_zscore("O", "P")
    assert score.min() < 0
    for frame in (gdf.assign(score=score), gdf.sw.assign(score=score).sort_values("z")):
        assert frames.messages(lambda frame=frame: frame.sw.getis_ord("score")) == []
    assert frames.messages(lambda: gdf.sw.getis_ord(score)) == []
    assert "negative values" in frames.messages(lambda: gdf.sw.getis_ord("z"))[0]
