"""Weights that are built again after a step warn only of what is new."""

import frames
import numpy as np
import pandas as pd
import pytest
from frames import messages

from geospatw.errors import GeometryWarning, IslandWarning, WeightsWarning
from geospatw.samples import grid, line


@pytest.mark.parametrize("builder", ["queen()", "band(1)", "queen(2, cumulative=True)"])
def test_only_new_islands_are_named_and_only_once(builder):
    with pytest.warns(IslandWarning, match="row 0"):
        gdf = frames.call(line(range(10)).drop(1), builder)
    assert not messages(lambda: gdf.drop(9).sw.lag("value"))
    assert not messages(lambda: gdf.drop(9).reset_index().sw.lag("value"))
    [message] = messages(lambda: [gdf.drop(8).sw.lag("value") for _ in range(3)])
    assert "neighbours: row 9." in message
    assert "rows 0, 9" in messages(lambda: frames.call(gdf.drop(8), builder))[0]


@pytest.mark.parametrize("builder", ["queen()", "knn(2)", "distance_classes(1)"])
def test_rows_without_geometry_are_named_once(builder):
    gdf = grid(4, 4)
    gdf.loc[0, "geometry"] = None
    with pytest.warns(IslandWarning):
        gdf = frames.call(gdf, builder)
    assert not messages(lambda: gdf.drop(15).sw.moran("value"))
    gdf.loc[15, "geometry"] = None
    [message] = messages(lambda: gdf.sw.moran("value"))
    assert "in row 15:" in message


def test_other_warnings_return_only_with_new_rows():
    cells = grid(4, 4)
    with pytest.warns(GeometryWarning, match="repeated"):
        gdf = pd.concat([cells, cells.head(1)], ignore_index=True).sw.queen()
    assert not messages(lambda: gdf.drop(15).sw.lag("value"))
    assert "repeated" in messages(lambda: pd.concat([gdf, gdf]).sw.lag("value"))[0]


def test_a_new_kind_of_warning_is_given():
    gdf = line(range(10)).assign(half=np.arange(10) // 5).sw.knn(3, by="half")
    with pytest.warns(WeightsWarning, match="no more than k=3"):
        (fewer := gdf.drop([0, 1])).sw.lag("value")
    assert not messages(lambda: fewer.drop(9).sw.lag("value"))


def test_gaps_are_not_reported_again_without_their_islands():
    cells = grid(3, 3)
    with pytest.warns(IslandWarning, match="tolerance="):
        gdf = cells.set_geometry(cells.buffer(-1e-6, join_style="mitre")).sw.queen()
    assert not messages(lambda: gdf.drop(0).sw.lag("value"))


def test_the_census_tracts_with_people(published):
    with pytest.warns(IslandWarning):
        tracts = published("NYC_2000Census").sw.queen()
    [message] = messages(lambda: [tracts[tracts.pop1619 > 0].sw.lag("pop1619") for _ in range(3)])
    assert "rows 1374, 1814." in message
