"""A result always equals that of building the weights afresh on the frame as it is now."""

import copy
import pickle

import frames
import geopandas as gpd
import numpy as np
import oracle
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracle import dense
from pandas.testing import assert_frame_equal, assert_series_equal

import geospatw
from geospatw.errors import ColumnError, GeospatwError, InputError, WeightsError
from geospatw.frame import _warned

pytestmark = pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")
HOME = 32633


def moved_in_place(gdf, rng):
    gdf = gdf.copy()
    shapes = gdf.geometry.array
    if gdf.crs == HOME:
        shapes[0] = shapely.affinity.translate(shapes[0], *rng.integers(1, 9, 2) * 7.0)
    return gdf


def extended(gdf, rng):
    extra = gdf.iloc[:2].copy()
    if gdf.crs == HOME:
        extra.geometry = extra.translate(*rng.integers(1, 9, 2) * 13.0)
        return pd.concat([gdf, extra])
    return gdf


OPERATIONS = {
    "shuffle": lambda gdf, rng: gdf.sample(frac=1, random_state=rng),
    "sort": lambda gdf, rng: gdf.sort_values("x", ignore_index=True),
    "filter": lambda gdf, rng: gdf[np.arange(len(gdf)) != rng.integers(len(gdf))],
    "query": lambda gdf, rng: gdf.query("P > 300"),
    "reset_index": lambda gdf, rng: gdf.reset_index(drop=True),
    "repeat labels": lambda gdf, rng: gdf.set_axis(rng.choice(list("abc"), len(gdf))),
    "assign": lambda gdf, rng: gdf.assign(x=rng.normal(size=len(gdf))),
    "regroup": lambda gdf, rng: gdf.assign(year=rng.integers(0, 2, len(gdf))),
    "merge": lambda gdf, rng: gdf.merge(pd.DataFrame({"year": [1, 0]}), how="right", on="year"),
    "astype": lambda gdf, rng: gdf.astype({"P": "float32"}),
    "rename geometry": lambda gdf, rng: gdf.rename_geometry(gdf.geometry.name + "_"),
    "explode": lambda gdf, rng: gdf.explode(),
    "concat halves": lambda gdf, rng: pd.concat([gdf.iloc[9:], gdf.iloc[:9]]),
    "extend": extended,
    "edit": moved_in_place,
    "deepcopy": lambda gdf, rng: copy.deepcopy(gdf),
    "pickle": lambda gdf, rng: pickle.loads(pickle.dumps(gdf)),
    "to_crs": lambda gdf, rng: gdf.to_crs(4326),
    "use": lambda gdf, rng: gdf.assign(seen=gdf.sw.lag("x").to_numpy()),
}


def nearest(gdf, k, by=False):
    d = oracle.distances(gdf)
    d = np.where(gdf.year.to_numpy()[:, None] == gdf.year.to_numpy(), d, np.nan) if by else d
    return oracle.knn(d, oracle.coordinates(gdf), k, "all")


def default_band(gdf):
    d = oracle.distances(gdf)
    return oracle.band(d, np.nanmin(d, axis=1).max())


BUILDERS = {
    "queen()": oracle.contiguity,
    "rook(2, cumulative=True)": lambda g: oracle.order(oracle.contiguity(g, rook=True), 2, True),
    "knn(3, ties='all')": lambda g: nearest(g, 3),
    "knn(2, ties='all', by='year')": lambda g: nearest(g, 2, by=True),
    "knn(2, ties='all').sw.higher_order(2)": lambda g: oracle.order(nearest(g, 2), 2),
    "band(150, time='year', window=(-1, -1))": lambda g: oracle.band(
        np.where(g.year.to_numpy()[:, None] > g.year.to_numpy(), oracle.distances(g), np.nan), 150
    ),
    "band()": default_band,
    "band(100)": lambda g: oracle.band(oracle.distances(g), 100),
    "distance_classes(200)": lambda g: oracle.band(oracle.distances(g), 300, 100, False),
    "gabriel()": lambda g: oracle.gabriel(oracle.distances(g)),
    "pareto()": lambda g: 1 / (1 + oracle.distances(g)),
    "blocks('year')": lambda g: oracle.binary(g.year.to_numpy()[:, None] == g.year.to_numpy()),
}


@pytest.mark.parametrize("builder", BUILDERS)
@given(
    st.integers(0, 10_000), st.lists(st.sampled_from(list(OPERATIONS)), max_size=6), st.booleans()
)
def test_any_sequence_of_operations(builder, seed, operations, bare):
    rng = np.random.default_rng(seed)
    gdf = frames.with_gaps(frames.brick_wall(), seed=seed).assign(year=rng.integers(0, 2, 25))
    built = frames.call(gdf, builder)
    gdf = gdf if bare and "higher_order" not in builder else built
    for name in operations:
        gdf = OPERATIONS[name](gdf, rng)

    # Every true coordinate is a whole number of metres.
    home = gdf.to_crs(HOME)
    expected = BUILDERS[builder](
        home.set_geometry(shapely.transform(home.geometry.array, np.round), crs=HOME)
    )
    x, events, base = (gdf[name].to_numpy(float) for name in ("x", "O", "P"))
    assert_allclose(dense(gdf), expected, rtol=1e-8)
    lag = gdf.sw.lag("x", rowstd=True, diag=True)
    assert lag.index.equals(gdf.index)
    assert_allclose(lag, oracle.lag(expected, x, True, True), atol=1e-9)
    assert_allclose(gdf.sw.eb_rate("O", "P"), oracle.eb_rate(expected, events, base))
    if test := oracle.global_test("moran", expected, x, rowstd=True):
        assert_allclose(gdf.sw.moran("x", rowstd=True, islands="drop").I, test[1], atol=1e-9)


@pytest.fixture
def builds(monkeypatch):
    """The recipes that get built from here on."""
    built, build = [], _warned.build
    monkeypatch.setattr(_warned, "build", lambda *args: built.append(args[0].text) or build(*args))
    return built


@pytest.mark.parametrize(
    "name", ["shuffle", "sort", "repeat labels", "assign", "merge", "explode", "to_crs", "deepcopy"]
)
def test_the_same_rows_are_not_built_again(builds, name):
    gdf = frames.brick_wall().assign(year=[0, 1] * 12 + [0]).sw.knn(3, by="year")
    OPERATIONS[name](gdf, np.random.default_rng(0)).sw.lag("x")
    assert len(builds) == 1


def test_a_frame_and_its_subset_each_keep_their_matrix(builds):
    whole = frames.brick_wall()
    whole.sw.lag("x")
    part = whole.head(12)
    for gdf in (part, whole, part, whole):
        gdf.sw.lag("x")
    assert builds == ["queen()"] * 2


@pytest.mark.parametrize("reset", [False, True])
def test_a_sort_keeps_the_choice_among_coincident_rows(reset):
    gdf = frames.scattered("repeated", 60).sw.knn(2)
    shuffled = gdf.sample(frac=1, random_state=1, ignore_index=reset)
    assert_allclose(shuffled.sw.lag("x"), gdf.sw.lag("x")[shuffled.id])


def test_geometry_edited_in_place():
    gdf = frames.points([(0, 0), (1, 0), (5, 0), (6, 0)], HOME).sw.knn(1)
    assert gdf.sw.weights.neighbors(0).index.tolist() == [1]
    gdf.loc[1, "geometry"] = shapely.Point(50, 0)
    assert gdf.sw.weights.neighbors(0).index.tolist() == [2]
    gdf.geometry.array[3] = shapely.Point(-1, 0)
    assert gdf.sw.weights.neighbors(0).index.tolist() == [3]


def test_a_tiny_edit_of_all_shapes_is_not_taken_for_rounding():
    wall = frames.brick_wall(origin=(0, 0)).sw.queen()
    assert wall.set_geometry(wall.buffer(-1e-6, join_style="mitre")).sw.weights.sparse.nnz == 0


def test_columns_edited_in_place():
    gdf = frames.points(np.zeros(8), a=[0.0, 1, 5, 6], b=0.0).sw.knn(1, coords=["a", "b"])
    gdf.loc[1, "a"] = 50
    assert gdf.sw.weights.neighbors(0).index.tolist() == [2]
    with pytest.raises(ColumnError, match="depend on the column 'a', which is gone"):
        gdf.drop(columns="a").sw.lag("x")


def test_a_merge_that_repeats_rows():
    gdf = frames.scattered("uniform").sw.band(3)
    merged = gdf.merge(pd.DataFrame({"id": [*range(30), 4, 4]}))
    assert_array_equal(dense(merged), oracle.band(oracle.distances(merged), 3))


def test_explode_after_to_crs_keeps_the_links_of_whole_and_split_rows():
    wall = frames.brick_wall(origin=(500_000.123456, 4_000_000.654321))
    merged = wall.dissolve(wall.id.replace(24, 0).rename("part")).sw.rook()
    assert (
        merged.to_crs(4326).explode().sw.weights.sparse.nnz == wall.sw.rook().sw.weights.sparse.nnz
    )


@pytest.mark.parametrize("crs", [HOME, 27700, 2263, 3035])
@pytest.mark.parametrize("route", [[4326], [4326, None], [3857, None], [4326, 3857]])
@pytest.mark.parametrize("builder", ["queen()", "band(100)", "knn(2)", "knn(2).sw.freeze()"])
def test_reprojection_keeps_every_link(crs, route, builder):
    origin = (4_321_000.37, 3_210_000.91) if crs == 3035 else (500_000.37, 200_000.91)
    wall = frames.call(frames.brick_wall(origin=origin, crs=crs), builder)
    moved = wall
    for target in route:
        moved = moved.to_crs(target or crs)
    assert_array_equal(dense(moved.copy()), dense(wall))
    assert_array_equal(dense(moved.iloc[20:2:-1]), dense(wall.iloc[20:2:-1]))


@pytest.mark.parametrize("stored", [False, True])
def test_weights_name_the_crs_that_they_measure_in(stored):
    mercator = frames.brick_wall().to_crs(3857)
    moved = mercator.sw.band(400).to_crs(HOME)
    moved = pickle.loads(pickle.dumps(moved)) if stored else moved
    fresh = moved.sw.band(400)
    assert moved.sw.weights.sparse.nnz < fresh.sw.weights.sparse.nnz
    assert moved.sw.moran("x").weights == "band(400) in EPSG:3857"
    assert moved.sw.lag("x", lag=2).attrs["weights"] == "band(400) in EPSG:3857, lag 2"
    assert "band(400) in metres of EPSG:3857" in repr(moved.sw)
    assert fresh.sw.moran("x").weights == moved.to_crs(3857).sw.moran("x").weights == "band(400)"


@pytest.mark.parametrize(
    ("builder", "named"),
    [
        *(("knn(3)", True), ("delaunay()", True), ("rook(weight='border')", True)),
        *(("queen()", False), ("knn(3, metric='great_circle')", False), ("blocks('id')", False)),
        *(("knn(3, coords=['x', 'O'])", False), ("knn(3).sw.freeze()", False)),
    ],
)
def test_only_weights_that_depend_on_the_crs_name_it(builder, named):
    moved = frames.call(frames.brick_wall(), builder).to_crs(4326)
    assert moved.sw.lag("x").attrs["weights"] == builder + " in EPSG:32633" * named


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize(
    ("wrong", "right"), [(None, 4326), (3857, 4326), (4326, 3857), (4326, None)]
)
def test_set_crs_rebuilds_in_the_corrected_crs(stored, wrong, right):
    gdf = frames.points([(0, 80), (5, 80), (0, 78)], wrong).sw.knn(1)
    gdf = pickle.loads(pickle.dumps(gdf)) if stored else gdf
    neighbours = gdf.set_crs(right, allow_override=True).sw.weights.neighbors(0)
    assert neighbours.index.tolist() == [1 if right == 4326 else 2]


@pytest.mark.parametrize(
    "index",
    [
        list("abcdefghijklmnopqrstuvwxy"),
        pd.date_range("2020", periods=25),
        pd.MultiIndex.from_product([range(5), list("vwxyz")]),
        [7] * 25,
    ],
    ids=["text", "dates", "multi", "repeated"],
)
@pytest.mark.parametrize("frozen", [False, True])
def test_any_index_and_geometry_name(index, frozen):
    wall = frames.brick_wall()
    gdf = wall.set_axis(index).rename_geometry("outline")
    gdf = (gdf.sw.freeze() if frozen else gdf).iloc[::-1]
    for call in ("lag('x')", "eb_rate('O', 'P')", "local_moran('x', seed=1).pvalue"):
        found, expected = (frames.call(g, call) for g in (gdf, wall))
        assert found.index.equals(gdf.index)
        assert_allclose(found, expected[::-1])


def test_groupby_equals_by():
    wall = frames.brick_wall()
    panel = pd.concat(
        [wall.assign(year=year, x=wall.x**year) for year in (1, 2)], ignore_index=True
    )
    each = pd.concat(rows.sw.lag("x") for _, rows in panel.sw.knn(3, ties="all").groupby("year"))
    assert_allclose(each, panel.sw.knn(3, ties="all", by="year").sw.lag("x"))
    levels = panel.sw.knn(3, ties="all", by="year").set_index(["year", "id"])
    assert_allclose(each, levels.sw.lag("x"))


def test_groups_given_as_an_array_follow_their_rows():
    gdf = frames.scattered("uniform")
    groups = np.arange(30) % 3
    blocks = gdf.sw.blocks(groups)
    groups[:] = 0
    part = pickle.loads(pickle.dumps(blocks)).sample(20, random_state=0, ignore_index=True)
    assert_array_equal(dense(part), dense(part.sw.blocks(part.id % 3)))


@pytest.mark.parametrize("id", [None, "id"])
@pytest.mark.parametrize("stored", [False, True])
class TestFrozen:
    @pytest.fixture
    def frozen(self, id, stored):
        gdf = frames.scattered("uniform").sw.kernel(k=4).sw.freeze(id=id)
        return pickle.loads(pickle.dumps(gdf)) if stored else gdf

    def test_a_filter_keeps_the_old_links(self, frozen):
        part = frozen.sample(18, random_state=0, ignore_index=True)
        assert_array_equal(dense(part), dense(frozen)[np.ix_(part.id, part.id)])
        assert part.sw.weights.kind == "kernel"

    def test_an_unknown_row_is_named(self, frozen):
        stranger = frames.points([(99, 99)], id=[99]).set_axis(["new"])
        with pytest.raises(WeightsError, match="do not know row 'new'"):
            pd.concat([frozen, stranger]).sw.lag("x")

    def test_a_repeated_row_is_named(self, frozen):
        with pytest.raises(WeightsError, match="repeated in row 3"):
            frozen.iloc[[1, 3, 3]].sw.lag("x")


def test_an_id_survives_new_geometry_and_becoming_the_index():
    wall = frames.brick_wall().sw.freeze(id="id")
    assert_array_equal(dense(wall.set_geometry(wall.centroid).set_index("id")), dense(wall))
    with pytest.raises(InputError, match="repeats a value in rows"):
        wall.assign(id=1).sw.queen().sw.freeze(id="id")


def test_frozen_rows_with_equal_geometries_are_told_apart():
    wall = frames.brick_wall()
    panel = pd.concat([wall.assign(year=1), wall.assign(year=2, x=wall.O)], ignore_index=True)
    frozen = panel.assign(id=range(50)).sw.knn(3, by="year").sw.freeze()
    lag = frozen.sw.lag("x")
    swapped = frozen.sort_values("year", ascending=False, kind="stable", ignore_index=True)
    assert_allclose(swapped.sw.lag("x"), lag[swapped.id])
    by_label = frozen.to_crs(4326).sample(frac=1, random_state=0)
    assert_allclose(by_label.sw.lag("x"), lag[by_label.id])
    relabelled = frozen.to_crs(4326).set_axis(range(100, 150))
    assert_allclose(relabelled.sw.lag("x"), lag)
    with pytest.raises(WeightsError, match="id="):
        frozen.to_crs(4326).set_axis(range(100, 150))[["geometry"]].sw.lag(range(50))


@pytest.mark.parametrize("n", [0, 1, 2, 3])
@pytest.mark.parametrize(
    "builder",
    [
        *("queen()", "rook(2)", "queen(tolerance=1, weight='border', connect_islands=True)"),
        *("knn(1)", "band()", "kernel()", "inverse_distance()", "pareto(normalize='max')"),
        *("distance_classes(1)", "distance_classes()", "delaunay()", "blocks('id')", "freeze()"),
        *("gabriel()", "relative_neighbors()", "spanning_tree()"),
    ],
)
@pytest.mark.parametrize("crs", [None, 4326])
def test_tiny_frames_give_results_or_say_what_they_need(n, builder, crs):
    gdf = frames.brick_wall(1, 3, 1, (0, 0), crs).head(n)
    for call in (
        "lag('x')",
        "aggregate('x', 'median')",
        "aggregate('x', 'mode')",
        "eb_rate('O', 'P')",
    ):
        if n < 2 and builder in ("knn(1)", "kernel()", "distance_classes()"):
            continue
        assert len(frames.call(gdf, f"{builder}.sw.{call}")) == n
    with pytest.raises(GeospatwError, match=r"at least [24] rows"):
        frames.call(gdf, f"{builder}.sw.moran('x')")
    if n > 1 or builder not in ("knn(1)", "kernel()", "distance_classes()"):
        table = frames.call(gdf, f"{builder}.sw.correlogram('x', max_lag=2)")
        assert table.moran.isna().all()


def test_no_call_changes_the_frame():
    gdf = frames.with_gaps(frames.brick_wall())
    before = gdf.copy()
    built = gdf.sw.kernel()
    for call in (built.sw.lag, built.sw.moran, built.sw.local_moran, built.sw.variogram):
        call("x")
    built["new"] = built.sw.lag("x")
    assert_frame_equal(gdf, before)
    assert gdf.attrs == {}
    if int(pd.__version__.split(".")[0]) >= 3:  # without copy-on-write, a builder must copy
        assert np.shares_memory(built.O.to_numpy(), gdf.O.to_numpy())


def test_exports_work_as_without_weights(tmp_path):
    pytest.importorskip("pyarrow")
    plain = frames.brick_wall()
    gdf = plain.copy().sw.knn(3).sw.freeze()
    assert gdf.to_json() == plain.to_json()
    gdf.to_parquet(tmp_path / "a.parquet")
    gdf.to_file(tmp_path / "a.gpkg")
    assert_frame_equal(gpd.read_parquet(tmp_path / "a.parquet"), plain)
    assert_series_equal(gpd.read_file(tmp_path / "a.gpkg").x, plain.x)
    gdf.sw.local_moran("x").to_parquet(tmp_path / "local.parquet")
    pytest.importorskip("folium")
    assert "Polygon" in gdf.explore().get_root().render()


@pytest.mark.parametrize(
    ("operation", "kept"),
    [
        (lambda g: g.join(pd.Series(1, g.index, name="one")), True),
        (lambda g: g.sjoin(g[["geometry"]].head(1), how="left"), True),
        (lambda g: g.clip(g.total_bounds + np.array([10, 10, -10, -10])), True),
        (lambda g: pd.concat([g, g.x.rename("y")], axis=1), True),
        (lambda g: g.dissolve("id"), False),
        (lambda g: g.overlay(g[["geometry"]].head(9), keep_geom_type=True), False),
        (lambda g: gpd.GeoDataFrame(pd.DataFrame(g)), False),
    ],
)
def test_what_keeps_weights_and_what_loses_them(operation, kept):
    result = operation(frames.brick_wall().sw.knn(2))
    assert result.sw.lag("x").attrs["weights"] == ("knn(2)" if kept else "queen()")


def test_samples_are_seeded_and_marked_synthetic():
    for make in (geospatw.samples.sales, geospatw.samples.wells, geospatw.samples.counties):
        assert_frame_equal(make(seed=3), make(seed=3))
        assert not make(seed=3).equals(make())
        assert make().attrs == {"source": "synthetic"}


def test_attached_rows_with_equal_geometries_are_told_apart():
    twice = pd.concat([frames.scattered("uniform")] * 2, ignore_index=True).assign(id=range(60))
    blocks = twice.sw.blocks(np.r_[np.arange(30) % 2, np.arange(30) % 5]).sw.weights
    nearest = twice.assign(far=twice.id**2).sw.knn(2, coords=["far", "x"]).sw.weights
    for weights in (blocks, nearest):
        attached = twice.sw.attach(weights)
        swapped = attached.iloc[np.r_[30:60, 0:30]].reset_index(drop=True)
        assert_allclose(swapped.sw.lag("id"), attached.sw.lag("id")[swapped.id])


def test_a_kernel_s_diagonal_follows_a_sort_and_a_filter():
    cells = frames.scattered("uniform", 6)
    matrix = np.ones((6, 6)) + np.diag([1.0, 2, 3, 4, 5, 6])
    gdf = cells.sw.attach(matrix, kind="kernel")
    for rows in ([4, 0, 5, 2, 1, 3], [5, 1, 3]):
        moved = gdf.iloc[rows]
        assert moved.sw.weights.diagonal.tolist() == matrix.diagonal()[rows].tolist()
        np.testing.assert_allclose(moved.sw.lag("x"), matrix[np.ix_(rows, rows)] @ moved["x"])
