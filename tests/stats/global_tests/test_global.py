"""Moran, Geary, correlogram and variogram."""

import dataclasses
import itertools

import frames
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import dense
from scipy.stats import norm

from geospatw.errors import InputError, StatisticWarning, WeightsError
from geospatw.samples import grid, line

quiet = pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")
seeds = st.integers(0, 10_000)
names = st.sampled_from(["moran", "geary"])
BUILDERS = [
    *("knn(1)", "knn(3)", "band(1.5)", "kernel(k=3)", "inverse_distance(k=3)"),
    *("pareto()", "pareto(by='year')", "distance_classes(0.9)", "distance_classes(2, by='year')"),
]


def scene(builder, seed, n=30):
    gdf = frames.with_gaps(frames.scattered("uniform", n, seed), seed=seed).assign(
        year=np.arange(n) % 3
    )
    return frames.call(gdf, builder)


@quiet
@pytest.mark.parametrize("builder", BUILDERS)
@given(
    seeds,
    names,
    st.booleans(),
    st.sampled_from(["drop", "keep"]),
    st.sampled_from(["randomization", "normality"]),
)
def test_equals_the_oracle(builder, seed, name, rowstd, islands, assumption):
    gdf = scene(builder, seed)
    n, statistic, variance = oracle.global_test(
        name, dense(gdf), gdf.x.to_numpy(), rowstd, islands, assumption
    )
    found = getattr(gdf.sw, name)("x", rowstd=rowstd, islands=islands, assumption=assumption)
    assert (found.n, found.n_missing) == (n, gdf.x.isna().sum())
    present = gdf.x.notna().to_numpy()
    assert found.n_islands == np.isnan(dense(gdf)[present][:, present]).all(axis=1).sum()
    assert_allclose((found.statistic, found.std**2), (statistic, variance), atol=1e-12)
    assert_allclose(found.pvalue, 2 * norm.sf(abs(found.z)))


@quiet
@pytest.mark.parametrize(
    ("builder", "rowstd", "islands"),
    [
        ("knn(3)", True, "drop"),
        ("kernel()", False, "drop"),
        ("pareto()", False, "drop"),
        ("pareto(distance=4)", False, "drop"),
        ("distance_classes(2)", False, "keep"),
    ],
)
def test_defaults(builder, rowstd, islands):
    result = scene(builder, 0).sw.moran("x")
    assert (result.rowstd, result.islands) == (rowstd, islands)
    assert np.isnan(result.pvalue_sim)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.z = 0


@quiet
@pytest.mark.parametrize("name", ["moran", "geary"])
@pytest.mark.parametrize("builder", ["knn(2)", "pareto()", "distance_classes(3)"])
@pytest.mark.parametrize("rowstd", [False, True])
def test_moments_and_pvalues_against_every_permutation(name, builder, rowstd):
    gdf = scene(builder, 4, n=6).assign(x=[1.0, 1, 2, 3, 5, 9])
    rows, w = oracle.sample(dense(gdf), gdf.x.to_numpy(), rowstd, "keep")
    values = np.array(
        [oracle.statistic(name, w, np.array(x)) for x in itertools.permutations(gdf.x[rows])]
    )
    above, below = (values >= values[0] - 1e-12).mean(), (values <= values[0] + 1e-12).mean()
    greater, less = (above, below) if name == "moran" else (below, above)
    expected = {"greater": greater, "less": less, "folded": min(above, below)}
    for alternative, p in {**expected, "two-sided": min(1, 2 * min(above, below))}.items():
        options = {"rowstd": rowstd, "islands": "keep", "alternative": alternative}
        found = getattr(gdf.sw, name)("x", permutations=19_999, seed=1, **options)
        assert_allclose((found.expected, found.std), (values.mean(), values.std()))
        assert abs(found.pvalue_sim - p) < 0.025


def test_greater_means_clustering_for_both():
    for test in (grid(6, 6).sw.moran, grid(6, 6).sw.geary):
        result = test("value", alternative="greater", permutations=99)
        assert (result.pvalue < 1e-6, result.pvalue_sim) == (True, 0.01)
        assert test("value", alternative="less").pvalue > 0.999


def test_no_links_remain():
    with pytest.raises(WeightsError, match=r"column 'value'.*No links remain"):
        line([1, np.nan, 3, np.nan, 5]).sw.moran("value")


def test_missing_values_can_propagate():
    assert np.isnan(line([1, np.nan, 3, 4, 5, 7]).sw.moran("value", nan_policy="propagate").I)


@pytest.mark.parametrize("builder", ["queen()", "distance_classes(1)"])
@pytest.mark.parametrize(
    "call",
    [
        "moran('c', permutations=9).I",
        "geary('c').c",
        "correlogram('c').moran",
        "local_moran('c').pvalue",
    ],
)
def test_a_constant_gives_nan_and_one_warning(builder, call):
    with pytest.warns(StatisticWarning, match="column 'c'.*constant") as caught:
        result = frames.call(grid(5, 5).assign(c=0.1), f"{builder}.sw.{call}")
    assert len(caught) == 1
    assert np.isnan(result).all()


@pytest.mark.parametrize("builder", ["knn(4)", "distance_classes(2)", "pareto()"])
def test_an_offset_or_a_scale_changes_nothing(builder):
    gdf = scene(builder, 0).assign(x=lambda d: (d.x * 64).round() / 64)
    for far in (
        gdf.assign(x=gdf.x + 1e12),
        gdf.assign(x=gdf.x * 1e150),
        gdf.assign(x=gdf.x * 1e-150),
    ):
        assert_allclose(
            far.sw.correlogram("x", max_lag=1), gdf.sw.correlogram("x", max_lag=1), rtol=1e-9
        )
        assert_allclose(far.sw.geary("x").c, gdf.sw.geary("x").c, rtol=1e-12)
        assert_allclose(
            far.sw.local_moran("x", seed=1).z, gdf.sw.local_moran("x", seed=1).z, rtol=1e-9
        )
    assert_allclose(gdf.assign(x=gdf.x + 1e12).sw.variogram("x"), gdf.sw.variogram("x"))


@pytest.mark.parametrize(
    "builder", ["band(99)", "pareto(power=0)", "distance_classes(edges=[0, 99])"]
)
@pytest.mark.parametrize("name", ["moran", "geary"])
@pytest.mark.parametrize("assumption", ["randomization", "normality"])
def test_equal_weights_on_all_pairs_have_no_variance(builder, name, assumption):
    with pytest.warns(StatisticWarning, match="variance of 0"):
        result = getattr(scene(builder, 0, 400).sw, name)(
            "x", assumption=assumption, permutations=9
        )
    assert_allclose(result.statistic, result.expected)
    assert np.isnan([result.z, result.pvalue, result.pvalue_sim]).all()


def test_an_empty_class():
    cells = line(range(6)).sw.distance_classes(1, max_lag=7)
    for table, column in (
        (cells.sw.correlogram("value"), "moran"),
        (cells.sw.variogram("value"), "robust"),
    ):
        assert table.pairs.tolist() == [0, 5, 4, 3, 2, 1, 0, 0]
        assert table[column].isna().equals(table.pairs == 0)
    with pytest.raises(WeightsError, match="lag 6"):
        cells.sw.moran("value", lag=6)


@quiet
@pytest.mark.parametrize("builder", ["knn(3)", "distance_classes(2)", "pareto()"])
def test_a_list_equals_each_column_alone(builder):
    gdf, columns = scene(builder, 0), ["x", "O", "P"]
    table, lags = gdf.sw.geary(columns, permutations=99, seed=3), gdf.sw.correlogram(columns)
    for column in columns:
        alone = gdf.sw.geary(column, permutations=99, seed=3).to_series()
        numbers = ["statistic", "z", "pvalue_sim", "n"]
        assert_allclose(table.loc[column, numbers].astype(float), alone[numbers].astype(float))
        assert_allclose(lags.loc[column], gdf.sw.correlogram(column))
        assert_allclose(gdf.sw.variogram(columns).loc[column], gdf.sw.variogram(column))


@quiet
@pytest.mark.parametrize("layout", frames.LAYOUTS)
@pytest.mark.parametrize("scheme", ["width", "tolerance", "edges", "by"])
def test_tables_by_distance_equal_the_oracle(layout, scheme):
    gdf = frames.with_gaps(frames.scattered(layout, 700)).assign(year=np.arange(700) % 2)
    d, x = oracle.distances(gdf), gdf.x.to_numpy()
    width = {"lattice": 0.2, "repeated": 1}.get(layout, np.nanmax(d) / 12)
    half = width / (4 if scheme == "tolerance" else 2)
    bounds = [(max(0, lag * width - half), lag * width + half) for lag in range(5)]
    options = {"width": width, "max_lag": 4, "tolerance": half}
    if scheme == "edges":
        options = {"edges": np.array([0.5, 1, 2.5, np.inf]) * width}
        bounds = list(itertools.pairwise(options["edges"]))
    if scheme == "by":
        options["by"], d = (
            "year",
            np.where(gdf.year.to_numpy()[:, None] == gdf.year.to_numpy(), d, np.nan),
        )
    gdf = gdf.sw.distance_classes(**options)
    correlogram, variogram = gdf.sw.correlogram("x"), gdf.sw.variogram("x")
    assert_allclose(correlogram[["lower", "upper"]], bounds)
    for lag, (lower, upper) in zip(correlogram.index, bounds, strict=True):
        w, row = oracle.band(d, upper, lower, inclusive=False), correlogram.loc[lag]
        expected = oracle.variogram(w == 1, d, x)
        assert_allclose(variogram.loc[lag], expected)
        assert_allclose(row[["pairs", "distance"]], expected[:2])
        for name in ("moran", "geary") if row.pairs else ():
            n, statistic, variance = oracle.global_test(name, w, x, rowstd=False, islands="keep")
            assert_allclose(row[["n", name, f"{name}_std"]], (n, statistic, variance**0.5))


@quiet
@pytest.mark.parametrize("builder", ["knn(3)", "kernel(k=3)", "band(2)", "distance_classes(1.5)"])
@pytest.mark.parametrize(
    "options", [{}, {"rowstd": True, "islands": "drop", "permutations": 19, "seed": 2}]
)
def test_correlogram_rows_are_the_single_tests(builder, options):
    gdf = scene(builder, 1, 60)
    for lag, row in gdf.sw.correlogram("x", max_lag=3, **options).iterrows():
        for name in ("moran", "geary"):
            alone = getattr(gdf.sw, name)("x", lag, **options)
            found = row[["n", name, f"{name}_z", f"{name}_pvalue"]]
            assert_allclose(found, (alone.n, alone.statistic, alone.z, alone.pvalue))
            assert_allclose(row.get(f"{name}_pvalue_sim", np.nan), alone.pvalue_sim)


def test_correlogram_of_orders_stops_where_they_do():
    cells = line([3, 1, 4, 1, 5, 9])
    assert cells.sw.correlogram("value").distance.tolist() == [1, 2, 3, 4, 5]
    assert cells.sw.correlogram("value", max_lag=7).pairs.tolist() == [5, 4, 3, 2, 1, 0, 0]


def test_many_classes():
    gdf = frames.scattered("uniform", 300)
    pairs = gdf.sw.distance_classes(0.03, max_lag=500).sw.variogram("x").pairs
    lags = np.floor(oracle.distances(gdf)[np.triu_indices(300, 1)] / 0.03 + 0.5).astype(int)
    assert pairs.tolist() == np.bincount(lags, minlength=501).tolist()


@pytest.mark.parametrize("layout", ["uniform", "lattice"])
@pytest.mark.parametrize(
    ("options", "centres", "tolerance"),
    [
        ({"directions": 2}, [0, 90], 45),
        ({"directions": 4, "bandwidth": 0.55}, [0, 45, 90, 135], 22.5),
        ({"directions": [30, -10], "angle_tolerance": 60}, [30, 170], 60),
    ],
)
def test_directions(layout, options, centres, tolerance):
    gdf = frames.with_gaps(frames.scattered(layout, 400))
    d, xy = oracle.distances(gdf), oracle.coordinates(gdf)
    angles = np.degrees(np.arctan2(*(xy[None] - xy[:, None]).transpose(2, 0, 1))).round(8)
    table = gdf.sw.distance_classes(0.7, max_lag=3).sw.variogram("x", **options)
    assert table.index.names == ["lag", "angle"]
    for lag, centre in itertools.product(range(4), centres):
        inside = oracle.band(d, (lag + 0.5) * 0.7, (lag - 0.5) * 0.7, inclusive=False) == 1
        inside &= (angles - centre + tolerance) % 180 < 2 * tolerance
        inside &= d * abs(np.sin(np.radians(angles - centre))) <= options.get("bandwidth", np.inf)
        assert_allclose(table.loc[lag, centre], oracle.variogram(inside, d, gdf.x.to_numpy()))


def test_directions_on_the_sphere():
    gdf = frames.points([(179.5, 60), (-179.5, 60), (179.5, 60.5)], 4326)
    pairs = gdf.sw.distance_classes(edges=[0, 1e6]).sw.variogram("x", directions=4).pairs
    assert pairs[1].to_dict() == {0: 1, 45: 0, 90: 1, 135: 1}


def test_default_classes_reach_half_the_diagonal():
    gdf = frames.points([(0, 0), (1, 1), (3, 1), (6, 8)])
    assert_allclose(gdf.sw.distance_classes().sw.correlogram("x").upper[10], 5)
    assert_allclose(gdf.sw.knn(1).sw.variogram("x"), gdf.sw.distance_classes().sw.variogram("x"))
    with pytest.raises(InputError, match="need directions"):
        gdf.sw.variogram("x", bandwidth=1)


@pytest.mark.filterwarnings("ignore:Over a tenth of the rows repeat")
@pytest.mark.parametrize("layout", frames.LAYOUTS)
def test_pair_distances_count_every_pair(layout):
    gdf = frames.scattered(layout, 400)
    table, d = gdf.sw.pair_distances(7), oracle.distances(gdf)
    assert table.pairs.sum() == 400 * 399 / 2
    counts = [
        np.nansum(oracle.band(d, row.upper, row.lower, False)) / 2 for row in table.itertuples()
    ]
    assert table.pairs.tolist() == counts


@pytest.mark.parametrize("name", ["moran", "geary"])
def test_many_columns_equal_each_alone(name):
    """They go through products in blocks, and those that miss the same rows share shuffles."""
    rng, gdf = np.random.default_rng(0), frames.scattered("uniform", 2_000).sw.knn(4)
    columns = rng.normal(size=(2_000, 120))
    columns[:9, ::7] = columns[9:18, 1::7] = np.nan
    test = getattr(gdf.sw, name)
    table, numbers = test(columns, permutations=19, seed=1), ["statistic", "z", "pvalue_sim", "n"]
    for at in (0, 1, 2, 7, 60, 118, 119):
        alone = test(columns[:, at], permutations=19, seed=1).to_series()
        assert_allclose(table.loc[at, numbers].astype(float), alone[numbers].astype(float))


def test_enough_rows_without_links_are_not_told_that_they_are_too_few():
    with pytest.raises(WeightsError, match="No links remain") as caught:
        line([1, np.nan, 3, np.nan]).sw.moran("value")
    assert "at least" not in str(caught.value)
