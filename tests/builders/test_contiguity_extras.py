"""Contiguity of lines, bridges between components, and contiguity at other places."""

import coverages
import frames
import numpy as np
import pandas as pd
import pytest
import shapely
from coverages import links
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import minimum_spanning_tree
from shapely import LineString, MultiLineString, Point, Polygon, box

import geospatw
from geospatw.builders._contiguity import at_places, check_places
from geospatw.builders._touching import Criterion
from geospatw.errors import GeometryError, InputError, TooManyLinksError, WeightsWarning
from geospatw.geometry._polygons import Polygons

quiet = pytest.mark.filterwarnings("ignore::geospatw.errors.IslandWarning")


def random_lines(seed, n=25):
    vertices = np.random.default_rng(seed).integers(0, 4, (n, 3, 2)).cumsum(axis=1)
    return shapely.linestrings(vertices + frames.lattice(5, 2)[:n, None])


def distances(first, second):
    return shapely.distance(np.array(first)[:, None], np.array(second))


@quiet
@given(st.integers(0, 10_000), st.sampled_from([0, 0.33]), st.booleans())
def test_lines_with_a_point_in_common(seed, tolerance, mixed):
    shapes = random_lines(seed)
    if mixed:
        shapes[::3] = frames.untidy_boxes(9, seed).geometry
    expected = (distances(shapes, shapes) <= tolerance + 1e-9) & ~np.eye(25, dtype=bool)
    shapes = shapely.transform(shapes, lambda xy: xy @ [[0.6, 0.8], [-0.8, 0.6]] + 1e3)
    assert_array_equal(links(frames.frame(shapes).sw.queen(tolerance=tolerance)), expected)


@quiet
def test_lines_that_cross_share_no_vertex():
    roads = [LineString([(0, 0), (2, 0)]), LineString([(2 + 4e-16, 0), (3, 1)])]
    overpass = MultiLineString([[(1, -1), (1, 1)], [(4, 1), (5, 1)]])
    gdf = frames.frame([*roads, overpass])
    assert gdf.sw.queen().sw.weights.cardinalities.tolist() == [2, 1, 1]
    assert gdf.sw.queen(method="vertex").sw.weights.cardinalities.tolist() == [1, 1, 0]
    bridged = gdf.sw.queen(method="vertex", connect_islands=True)
    assert bridged.sw.weights.neighbors(2).index.tolist() == [0]


@pytest.mark.parametrize("call", ["rook()", "queen(weight='border')"])
def test_lines_have_no_borders(call):
    gdf = frames.frame([box(0, 0, 1, 1), LineString([(1, 0), (2, 0)])])
    with pytest.raises(GeometryError, match=r"only they have borders.*lines in row 1.*queen\(\)"):
        frames.call(gdf, call)


def archipelago(seed, crs=None):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(0, 20, (40, 2))
    return frames.frame(shapely.box(*corners.T, *(corners + rng.uniform(0.2, 3, (40, 2))).T), crs)


@quiet
@given(st.integers(0, 10_000))
def test_components_are_joined_by_a_minimum_spanning_tree(seed):
    gdf = archipelago(seed)
    apart, joined = gdf.sw.queen(tolerance=0.1), gdf.sw.queen(tolerance=0.1, connect_islands="all")
    added, gaps = links(joined) & ~links(apart), distances(gdf.geometry, gdf.geometry)
    assert joined.sw.weights.n_components == 1
    assert added.sum() == 2 * (apart.sw.weights.n_components - 1)
    tree = minimum_spanning_tree(np.where(links(apart), 1, gaps + 1))
    assert_allclose(gaps[added].sum() / 2, tree.sum() - 39)


@quiet
@given(st.integers(0, 10_000), st.sampled_from([None, 4326]), st.sampled_from([True, "all"]))
def test_equal_gaps_do_not_depend_on_row_order(seed, crs, connect):
    cells = geospatw.samples.grid(7, 7).sample(20, random_state=seed)
    cells = frames.frame(cells.geometry, crs, year=np.arange(20) % 2)
    shuffled = cells.sample(frac=1, random_state=seed)
    found, again = (each.sw.rook(connect_islands=connect, by="year") for each in (cells, shuffled))
    assert_array_equal(links(again), links(found)[np.ix_(shuffled.id, shuffled.id)])
    assert not links(found)[::2, 1::2].any()
    if connect == "all":
        apart = cells.sw.rook(by="year")
        assert found.sw.weights.n_components == 2
        assert links(found).sum() - links(apart).sum() == 2 * (apart.sw.weights.n_components - 2)


def test_components_are_joined_across_the_antimeridian():
    cells = frames.frame([box(x, 0, x + 1, 1) for x in (170, 171, -175, -174, 100, 101)], 4326)
    found = cells.sw.queen(connect_islands="all")
    assert found.sw.weights.cardinalities.tolist() == [2, 2, 2, 1, 1, 2]
    with pytest.warns(WeightsWarning, match="weigh 0"):
        cells.sw.queen(connect_islands="all", weight="border")


@quiet
@pytest.mark.parametrize("connect", [True, "all"])
@pytest.mark.parametrize("shapes", [[], [None], [box(0, 0, 1, 1)], [box(0, 0, 1, 1), None]])
def test_nothing_to_connect(shapes, connect):
    assert frames.frame(shapes).sw.queen(connect_islands=connect).sw.weights.sparse.nnz == 0


def test_connect_islands_names_its_choices():
    with pytest.raises(InputError, match="'all', not 'yes'"):
        geospatw.samples.grid().sw.queen(connect_islands="yes")


def at(gdf, places, groups=None, place_groups=None, **options):
    options = {"rook": False, "tolerance": 0.0, "method": "exact", "weight": "binary"} | options
    places, shapes = np.array(places, dtype=object), gdf.geometry.to_numpy()
    criterion = Criterion(**options)
    check_places(places, gdf.crs, pd.RangeIndex(len(places)), criterion)
    groups = None if groups is None else np.concatenate([groups, place_groups])
    both = Polygons(np.concatenate([shapes, places]), gdf.crs, gdf.index, groups)
    return at_places(both, len(gdf), criterion)


@given(st.integers(0, 10_000), st.sampled_from([0, 0.33]))
def test_places_of_any_kind(seed, tolerance):
    gdf = frames.untidy_boxes(seed=seed)
    gdf = gdf.set_geometry(gdf.segmentize(0.1).where(gdf.id % 2 == 0, gdf.geometry))
    points = shapely.points(np.random.default_rng(seed).integers(0, 20, (20, 2)) / 2)
    places = [
        *points,
        None,
        Polygon(),
        *random_lines(seed, 8),
        *gdf.geometry[:3],
        box(-1, -1, 9, 9),
    ]
    expected = distances(places, gdf.geometry) <= tolerance + 1e-9
    assert_array_equal(at(gdf, places, tolerance=tolerance).toarray(), expected)


def test_points_on_rounded_edges():
    corners = shapely.points(frames.lattice(19, 0.1, (10.1, 45.1)))
    assert (at(coverages.raster(crs=4326), corners).sum(axis=1) == 4).all()


def test_polygons_as_places():
    cells, _, borders = coverages.grid("bricks", scale=0.1, angle=10)
    found = at(cells, cells.geometry[:7], rook=True, weight="border")
    assert_allclose(found.toarray(), (borders + 0.4 * np.eye(25))[:7])


def test_places_keep_to_their_groups():
    gdf = frames.frame([box(0, 0, 1, 1)] * 3)
    found = at(gdf, [Point(0.5, 0.5)] * 4, np.array([0, 1, -1]), np.array([1, 0, -1, 2]))
    assert found.toarray().tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0], [0, 0, 0]]


def test_no_places_and_no_rows():
    cells = geospatw.samples.grid()
    assert at(cells, []).shape == (0, 9)
    assert at(cells[:0], [Point(0, 0)]).shape == (1, 0)
    assert at(cells[:0], []).shape == (0, 0)


def test_places_that_do_not_suit():
    cells, places = frames.frame([box(0, 0, 1, 1)], 4326), [box(0, 0, 2, 2), Point(0, 0)]
    for options in ({"rook": True}, {"weight": "border"}, {"method": "vertex"}):
        with pytest.raises(GeometryError, match="place 1"):
            at(cells, places, **options)
    with pytest.raises(GeometryError, match="no longitude and latitude, in row 0"):
        at(cells, [Point(5e5, 4e6)])
    with geospatw.set_options(max_links=1), pytest.raises(TooManyLinksError):
        at(cells, places)
