"""Each distance builder against the dense oracle, and on awkward points."""

import frames
import numpy as np
import oracle
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracle import dense

from geospatw.errors import (
    GeometryError,
    GeometryWarning,
    InputError,
    IslandWarning,
    WeightsWarning,
)

quiet = pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")
with_repeats = pytest.mark.filterwarnings("ignore:Over a tenth of the rows repeat")
layouts = pytest.mark.parametrize("layout", frames.LAYOUTS)
seeds = st.integers(0, 10_000)


def scene(layout, seed):
    gdf = frames.scattered(layout, seed=seed)
    return gdf, oracle.distances(gdf), oracle.coordinates(gdf)


@quiet
@layouts
@given(
    seeds,
    st.integers(1, 29),
    st.sampled_from(["break", "all"]),
    st.sampled_from([False, True, "mutual"]),
    st.booleans(),
)
def test_knn(layout, seed, k, ties, symmetric, cut):
    gdf, d, xy = scene(layout, seed)
    limit = np.nanquantile(d, 0.2) if cut else None
    linked = ~np.isnan(oracle.knn(d, xy, k, ties) * (oracle.band(d, limit) if cut else 1))
    found = gdf.sw.knn(k, ties=ties, symmetric=symmetric, max_distance=limit)
    expected = {False: linked, True: linked | linked.T, "mutual": linked & linked.T}[symmetric]
    assert_array_equal(dense(found), oracle.binary(expected))


def test_a_row_that_nobody_chooses_back_is_an_island():
    gdf = frames.points([(0, 0), (1, 0), (5, 0)])
    with pytest.warns(IslandWarning, match="row 2.*a larger k or symmetric=True"):
        mutual = gdf.sw.knn(1, symmetric="mutual")
    assert mutual.sw.lag("x").attrs["weights"] == "knn(1, symmetric='mutual')"
    minutes = [[0, 9, 4, 7], [2, 0, 3, 1], [3, 5, 0, 9], [9, 0, 9, 0]]
    own = frames.points(np.arange(8)).sw.knn(1, symmetric="mutual", distances=minutes)
    assert own.sw.lag("id").tolist() == [2, 3, 0, 1]


@quiet
@layouts
@given(seeds, st.floats(0, 1), st.sampled_from([0, 0.5, 1]), st.booleans())
def test_band(layout, seed, share, inner, inclusive):
    gdf, d, _ = scene(layout, seed)
    upper = np.nanquantile(d, share, method="nearest")
    found = gdf.sw.band(upper, min_distance=inner * upper, inclusive=inclusive)
    assert_array_equal(dense(found), oracle.band(d, upper, inner * upper, inclusive))


@with_repeats
@layouts
@pytest.mark.parametrize("inclusive", [True, False])
@given(seeds, st.sampled_from([0, 0.3]))
def test_default_band_is_the_smallest_without_islands(layout, inclusive, seed, inner):
    gdf, d, _ = scene(layout, seed)
    lower = inner * np.nanmax(d)
    needed = np.nanmin(np.where(d >= lower * (1 - 1e-9), d, np.nan), axis=1).max()
    found = gdf.sw.band(min_distance=lower, inclusive=inclusive)
    assert_array_equal(dense(found), oracle.band(d, needed, lower))


@quiet
@layouts
@given(seeds, st.sampled_from([0.5, 1, 2]), st.booleans())
def test_inverse_distance(layout, seed, power, nearest):
    gdf, d, xy = scene(layout, seed)
    floor, reach = np.nanquantile(d, [0.15, 0.4])
    floor += 0.01
    links = oracle.knn(d, xy, 4) if nearest else oracle.band(d, reach)
    choice = {"k": 4} if nearest else {"distance": reach}
    found = gdf.sw.inverse_distance(**choice, power=power, unit=10, floor=floor)
    assert_allclose(dense(found), links * (np.maximum(d, floor) / 10) ** -power)


@quiet
@layouts
@pytest.mark.parametrize("bandwidth", ["adaptive", "max", "fixed"])
@given(seeds, st.sampled_from(list(oracle.KERNELS)), st.sampled_from([None, 1, 7]), st.booleans())
def test_kernel(layout, bandwidth, seed, function, k, one):
    gdf, d, xy = scene(layout, seed)
    if bandwidth == "fixed":
        k, h = None, np.nanmedian(d)
        links, bandwidth = oracle.band(d, h), h
    else:
        links = oracle.knn(d, xy, k or 4)
        h = np.nanmax(links * d, axis=None if bandwidth == "max" else 1, keepdims=True)
    z = np.minimum(d / np.where(h, h, np.inf), 1)
    found = gdf.sw.kernel(function, k=k, bandwidth=bandwidth, diagonal="one" if one else "kernel")
    assert_allclose(dense(found), links * oracle.KERNELS[function](z), atol=1e-9)
    assert_allclose(found.sw.weights.diagonal, 1 if one else oracle.KERNELS[function](0))


@pytest.mark.parametrize(("n", "k"), [(2, 1), (8, 2), (27, 3), (28, 4), (64, 4), (1000, 10)])
def test_default_kernel_takes_the_cube_root(n, k):
    assert (frames.scattered("uniform", n).sw.kernel().sw.weights.cardinalities == k).all()


@quiet
@layouts
@given(seeds, st.sampled_from([False, "max"]), st.booleans())
def test_pareto(layout, seed, normalize, cut):
    gdf, d, _ = scene(layout, seed)
    limit = np.nanmedian(d) if cut else None
    expected = 3 / (1 + (d / (np.nanmax(d) if normalize else 1)) ** 1.5)
    found = gdf.sw.pareto(power=1.5, scale=3, normalize=normalize, distance=limit)
    assert_allclose(dense(found), expected * (oracle.band(d, limit) if cut else 1))


def test_pareto_normalised_by_the_bounding_diagonal():
    gdf = frames.points([(0, 1), (1, 0), (3, 2), (2, 4)])
    assert_allclose(dense(gdf.sw.pareto(normalize=True)), 1 / (1 + oracle.distances(gdf) / 5))


def test_largest_distance_among_many_tiles():
    gdf = frames.scattered("polar", 1500)
    d = oracle.distances(gdf)
    found = dense(gdf.sw.pareto(normalize="max"))
    assert_allclose(np.nanmin(found), 0.5)
    assert_allclose(found, 1 / (1 + d / np.nanmax(d)))


@quiet
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev"])
@given(seeds, st.integers(2, 4))
def test_coords_and_metrics(metric, seed, axes):
    xy = np.random.default_rng(seed).integers(0, 6, (30, axes)).astype(float)
    columns = {f"c{axis}": values for axis, values in enumerate(xy.T)}
    gdf = frames.scattered("polar").assign(**columns)
    d, options = oracle.distances(gdf, metric, xy), {"coords": list(columns), "metric": metric}
    assert_array_equal(dense(gdf.sw.knn(3, **options)), oracle.knn(d, xy, 3))
    assert_array_equal(dense(gdf.sw.band(2, **options)), oracle.band(d, 2))
    assert_allclose(dense(gdf.sw.pareto(**options)), 1 / (1 + d))
    assert_array_equal(dense(gdf.sw.distance_classes(2, **options)), oracle.band(d, 3, 1, False))


def test_great_circle_from_any_source():
    lonlat = frames.scattered("antimeridian")
    expected = dense(lonlat.sw.pareto())
    xy = oracle.coordinates(lonlat)
    for gdf, options in (
        (lonlat.to_crs(3832), {}),
        (frames.points(xy), {}),
        (frames.points(xy * 0), {"coords": xy}),
    ):
        assert_allclose(dense(gdf.sw.pareto(metric="great_circle", **options)), expected)
    grads = frames.points([(0, 0), (0, 1)], crs=4807).sw.inverse_distance(k=1)
    assert_allclose(1 / grads.sw.weights.sparse.data, 6_371_000 * np.pi / 200)


@quiet
@layouts
@given(seeds)
def test_by_keeps_groups_apart(layout, seed):
    gdf, d, xy = scene(layout, seed)
    year = np.random.default_rng(seed).choice([1, 2, 3, np.nan], 30, p=[0.6, 0.25, 0.08, 0.07])
    gdf, d = gdf.assign(year=year), np.where(year[:, None] == year, d, np.nan)
    assert_array_equal(dense(gdf.sw.knn(3, by="year")), oracle.knn(d, xy, 3))
    assert_array_equal(dense(gdf.sw.band(1e9, by="year")), oracle.band(d, 1e9))
    needed = np.nanmax(np.fmin.reduce(d, axis=1))
    assert_array_equal(dense(gdf.sw.band(by="year")), oracle.band(d, needed))
    assert_allclose(dense(gdf.sw.pareto(by="year")), 1 / (1 + d))


def test_a_small_group_warns():
    gdf = frames.points(np.arange(14), year=[1] * 5 + [2] * 2)
    with pytest.warns(WeightsWarning, match="rows 5, 6"):
        assert gdf.sw.knn(2, by="year").sw.weights.cardinalities.tolist() == [2] * 5 + [1] * 2


def test_blocks():
    gdf = frames.points(
        np.arange(12), region=["a", "b", None, "a", "a", "b"], year=[1, 1, 1, 1, 2, 1]
    )
    with pytest.warns(IslandWarning, match="row 2"):
        assert gdf.sw.blocks("region").sw.weights.cardinalities.tolist() == [2, 1, 0, 2, 2, 1]
    with pytest.warns(IslandWarning, match="row 4"):
        found = gdf.sw.blocks("region", by="year")
    assert found.sw.weights.cardinalities.tolist() == [1, 1, 0, 1, 0, 1]


@quiet
@given(seeds, st.integers(1, 5), st.booleans(), st.booleans())
def test_higher_order(seed, k, cumulative, symmetric):
    base = frames.scattered("uniform", seed=seed).sw.kernel(k=2)
    base = base.sw.knn(2, symmetric=True) if symmetric else base
    found = base.sw.higher_order(k, cumulative=cumulative)
    assert_array_equal(dense(found), oracle.order(dense(base), k, cumulative))
    assert found.sw.weights.kind == "binary"


def test_five_points_at_one_spot():
    with pytest.warns(GeometryWarning, match='ties="all"'):
        found = dense(frames.points(np.zeros((5, 2))).sw.knn(2))
    assert np.nansum(found, axis=1).tolist() == [2] * 5
    assert np.isnan(np.diag(found)).all()


def test_a_hundred_thousand_points_at_one_spot():
    crowd = frames.points(np.zeros((100_000, 2)))
    with pytest.warns(GeometryWarning):
        assert crowd.sw.knn(2).sw.weights.sparse.nnz == 200_000


def test_coincident_points_have_no_inverse_distance():
    gdf = frames.points([(0, 0), (5, 5), (0, 0)]).set_axis(list("abc"))
    for neighbours in ({"distance": 9}, {"k": 1}):
        with pytest.raises(GeometryError, match=r"rows 'a', 'c'.*floor="):
            gdf.sw.inverse_distance(**neighbours)


def test_lattice_neighbours_ignore_row_order():
    gdf = frames.points(frames.lattice(9))
    shuffled = gdf.sample(frac=1, random_state=0).sw.knn(2).sw.freeze().sort_index()
    assert_array_equal(dense(shuffled), dense(gdf.sw.knn(2)))


def test_band_on_a_lattice_survives_rounding():
    counts = frames.points(frames.lattice(12, 0.1)).sw.band(0.1).sw.weights.cardinalities
    assert (counts.to_numpy().reshape(12, 12)[1:-1, 1:-1] == 4).all()


@with_repeats
def test_longitude_and_latitude():
    north = frames.points([(0, 80), (5, 80), (0, 78)], 4326)
    assert north.sw.knn(1).sw.weights.neighbors(0).index.tolist() == [1]
    pacific = frames.points([(179.9, 0), (-179.9, 0), (179, 0)], 4326)
    assert pacific.sw.knn(1).sw.weights.neighbors(0).index.tolist() == [1]
    same = frames.points([(180, 5), (-180, 5), (10, 90), (-70, 90)], 4326)
    assert same.sw.band(0).sw.weights.cardinalities.tolist() == [1] * 4


@with_repeats
@pytest.mark.parametrize(
    ("shape", "centre"),
    [
        (shapely.box(178, 0, 180, 2) | shapely.box(-180, 0, -178, 2), (180, 1)),
        (shapely.Polygon([(179, 0), (-177, 0), (-177, 2), (179, 2)]), (-179, 1)),
        (shapely.box(-180, 80, 180, 90), (0, 90)),
        (shapely.Polygon([(-135, -85), (-45, -85), (45, -85), (135, -85)]), (0, -90)),
    ],
)
def test_centroids_on_the_sphere(shape, centre):
    gdf = frames.frame([shape, shapely.Point(centre)], 4326)
    assert gdf.sw.band(1).sw.weights.islands.empty


@pytest.mark.parametrize("builder", ["knn", "queen"])
def test_coordinates_outside_the_crs(builder):
    with pytest.raises(GeometryError, match=r"CRS is probably wrong.*set_crs"):
        getattr(frames.brick_wall(crs=4326).sw, builder)(1)


def test_infinite_coordinates():
    with pytest.raises(GeometryError, match="infinite in row 1"):
        frames.points([(0, 0), (np.inf, 0), (1, 1)]).sw.knn(1)


@pytest.mark.parametrize("build", ["knn(1)", "band()", "kernel()", "delaunay()", "pareto()"])
def test_rows_without_geometry_are_islands_with_one_warning(build):
    gdf = frames.frame([*shapely.points([(0, 0), (1, 0), (1, 2)]), None, shapely.Point()])
    with pytest.warns(IslandWarning, match="rows 3, 4") as caught:
        weights = frames.call(gdf, build).sw.weights
    assert len(caught) == 1
    assert weights.islands.tolist() == [3, 4]
    assert weights.sparse.indices.max() <= 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("knn(30)", "from 1 to 29"),
        ("knn(2.5)", "whole number of at least 1"),
        ("knn(0)", "at least 1"),
        ("knn(True)", "whole number"),
        ("knn('6')", "whole number"),
        ("knn(2, ties='al')", "'break', 'all'"),
        ("knn(2, symmetric='yes')", "True or False"),
        ("knn(2, metric='euclid')", "'euclidean', 'manhattan'"),
        ("knn(2, coords='x')", "two or more"),
        ("knn(2, coords=['x', 'O', 'P'], metric='great_circle')", "longitude, then latitude"),
        ("knn(2, by='ib')", "Did you mean|Choose from"),
        ("knn(2, by=[])", "is empty"),
        ("band(-1)", "at least 0"),
        ("band(float('nan'))", "finite"),
        ("band(1, min_distance=2)", "at most 1"),
        ("inverse_distance(k=2, distance=1)", "not both"),
        ("kernel('gauss')", "'gaussian'"),
        ("kernel(k=2, bandwidth=3)", "leave out k"),
        ("kernel(bandwidth='fixed')", "'adaptive', 'max'"),
        ("pareto(normalize='yes')", "max"),
        ("distance_classes(2, tolerance=1.1)", "at most 1"),
        ("distance_classes(2, edges=[0, 1])", "leave out width"),
        ("distance_classes(edges=[0, 2, 1])", "ascending"),
        ("queen(2, weight='border')", "order=1"),
    ],
)
def test_bad_arguments_name_the_valid_ones_and_leave_no_trace(call, message):
    gdf = frames.scattered("uniform")
    gdf.sw.knn(3)
    with pytest.raises(InputError, match=message):
        frames.call(gdf, call)
    assert gdf.sw.lag("x").attrs["weights"] == "knn(3)"
