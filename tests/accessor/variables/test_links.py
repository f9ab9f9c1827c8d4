"""The table of links, with distances and lines."""

import frames
import geopandas as gpd
import numpy as np
import oracle
import pytest
import shapely
from numpy.testing import assert_allclose

from geospatw.errors import IslandWarning
from geospatw.samples import counties, line

quiet = pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")


@quiet
@pytest.mark.parametrize("layout", frames.LAYOUTS)
@pytest.mark.parametrize("lag", [1, 2])
def test_distances_equal_the_oracle(layout, lag):
    gdf = frames.scattered(layout).sw.kernel(k=3)
    links = gdf.sw.links(lag)
    weights = oracle.dense(gdf) if lag == 1 else oracle.order(oracle.dense(gdf), lag)
    pairs = np.nonzero(~np.isnan(weights))
    expected = np.c_[*pairs, weights[pairs], oracle.distances(gdf)[pairs]]
    assert links.columns.tolist() == ["focal", "neighbor", "weight", "distance"]
    assert_allclose(links, expected, atol=1e-9)


def test_distances_are_measured_as_the_weights_measure():
    gdf = counties(30)
    xy = gdf[["z", "O"]].to_numpy()
    for built, expected in [
        (gdf.sw.queen(), oracle.distances(gdf)),
        (gdf.sw.knn(3, metric="manhattan"), oracle.distances(gdf, "manhattan")),
        (gdf.sw.knn(3, coords=["z", "O"]), oracle.distances(gdf, xy=xy)),
        (gdf.sw.knn(3).to_crs(4326), oracle.distances(gdf)),
    ]:
        links = built.sw.links()
        assert_allclose(links["distance"], expected[links.focal, links.neighbor])


def test_own_distances_follow_their_rows():
    minutes = [[0, 0, 4], [2, 0, 1], [np.nan, 5, 0]]
    cells = line([1, 2, 3]).set_axis(list("abc")).sw.band(9, distances=minutes)[::-1]
    links = cells.sw.links()
    found = links["distance"].set_axis(links.focal + links.neighbor)
    assert found.to_dict() == {"ab": 0, "ac": 4, "ba": 2, "bc": 1, "cb": 5}
    assert cells.sw.links(2)["distance"].isna().tolist() == [True]


@quiet
def test_a_distance_class_and_other_weights():
    cells = line(range(4))
    assert cells.sw.distance_classes(1).sw.links(2)["distance"].tolist() == [2] * 4
    links = cells.sw.links(weights=np.eye(4, k=3) * 7)
    assert links.to_numpy().tolist() == [[0, 3, 7, 3]]


def test_lines_run_between_centroids_in_the_frames_crs():
    gdf = counties(30).set_index("fips").rename_geometry("shape").sw.rook()
    links = gdf.sw.links(geometry=True)
    assert links.crs == gdf.crs
    assert_allclose(links.length, links["distance"])
    starts = shapely.get_point(links.geometry.array, 0)
    assert shapely.equals_exact(starts, gdf.centroid[links.focal].array).all()
    moved = gdf.to_crs(4326).sw.links(geometry=True)
    assert_allclose(moved.to_crs(gdf.crs).length, links.length, rtol=1e-4)


@pytest.mark.parametrize(("east", "west", "rim"), [(179, -177, 180), (359, 3, 360)])
def test_a_line_across_the_rim_is_cut_in_two(east, west, rim):
    pair = frames.points([(east, 10), (west, 14)], 4326).sw.knn(1)
    there, back = pair.sw.links(geometry=True).geometry
    expected = [(east, 10), (rim, 11), (rim - 360, 11), (west, 14)]
    assert there.geom_type == "MultiLineString"
    assert_allclose(shapely.get_coordinates(there), expected)
    assert_allclose(shapely.get_coordinates(back), expected[::-1])


def test_lines_take_the_way_that_was_measured():
    points = frames.scattered("antimeridian")
    assert points.sw.knn(4).to_crs(3857).sw.links(geometry=True).length.max() < 1e6
    lonlat = points.to_crs(32760).sw.knn(4).to_crs(4326).sw.links(geometry=True)
    assert shapely.length(lonlat.geometry.array).max() < 9
    flat = points.sw.knn(29, metric="euclidean").sw.links(geometry=True)
    assert_allclose(shapely.length(flat.geometry.array), flat["distance"])


def test_rows_without_geometry_and_frames_without_links():
    cells = line([1, 1, 1]).set_crs(4326)
    cells.loc[0, "geometry"] = None
    links = cells.sw.blocks("value").sw.links(geometry=True)
    unknown = ((links.focal == 0) | (links.neighbor == 0)).tolist()
    assert links["distance"].isna().tolist() == links.geometry.isna().tolist() == unknown
    with pytest.warns(IslandWarning):
        alone = cells[1:2].sw.links(geometry=True)
    for empty in (alone, cells[:0].sw.links(geometry=True)):
        assert isinstance(empty, gpd.GeoDataFrame)
        assert empty.columns.equals(links.columns)
        assert empty.empty
