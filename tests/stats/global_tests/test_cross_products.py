"""Bivariate Moran and general G."""

import itertools
from fractions import Fraction

import frames
import numpy as np
import oracle
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracle import dense
from panels import assert_equals_loop, panel

from geospatw.errors import InputError, StatisticWarning, TooFewRowsError
from geospatw.samples import counties, grid, line

quiet = pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")
#: One-way and unequal; streamed and unequal; streamed with islands.
BUILDERS = ["inverse_distance(k=2)", "pareto()", "distance_classes(edges=[1, 5])"]


def bivariate(w, x, y):
    s, t = ((v - v.mean()) / v.std(ddof=1) for v in (x, y))
    return len(x) * (s @ w @ t) / ((len(x) - 1) * w.sum())


def general_g(w, x):
    return (x @ w @ x) / (x.sum() ** 2 - x @ x)


@quiet
@pytest.mark.parametrize("builder", BUILDERS)
@pytest.mark.parametrize("rowstd", [False, True])
@pytest.mark.parametrize("call", ["moran('x', other='y', {})", "general_g('x', {})"])
def test_against_every_permutation(builder, rowstd, call):
    x, y = np.array([1, 1, 0, np.nan, 3, 5, 9]), np.array([4, 2, 2, 1, 7, 0, 8.0])
    gdf = frames.call(frames.scattered("uniform", 7, 4).assign(x=x, y=y), builder)
    rows, w = oracle.sample(dense(gdf), x, rowstd, "keep")
    orders = map(list, itertools.permutations(rows))
    values = np.array(
        [bivariate(w, x[at], y[at]) if "moran" in call else general_g(w, x[at]) for at in orders]
    )
    options = f"rowstd={rowstd}, islands='keep', alternative='greater', permutations=9_999, seed=1"
    found = frames.call(gdf, call.format(options))
    expected = values[0], values.mean(), values.std()
    assert_allclose((found.statistic, found.expected, found.std), expected)
    assert_allclose(found.z, (values[0] - values.mean()) / values.std())
    assert abs(found.pvalue_sim - (values >= values[0] - 1e-12).mean()) < 0.02
    assert abs(found.draws[:, None] - np.unique(values)).min(axis=1).max() < 1e-12


@quiet
@pytest.mark.parametrize("builder", [*BUILDERS, "knn(1)", "kernel(k=3)", "pareto(by='year')"])
@pytest.mark.parametrize("islands", ["drop", "keep"])
def test_missing_values_and_islands(builder, islands):
    gdf = frames.with_gaps(frames.with_gaps(frames.scattered("uniform", 40)), seed=1, column="P")
    gdf = frames.call(gdf.assign(year=gdf.id % 2), builder)
    x, y = gdf.x.to_numpy(), gdf.P.to_numpy()
    rows, w = oracle.sample(dense(gdf), x + y, True, islands)
    found = gdf.sw.moran("x", other="P", rowstd=True, islands=islands)
    assert (found.n, found.n_missing) == (len(rows), np.isnan(x + y).sum())
    assert_allclose(found.I, bivariate(w, x[rows], y[rows]))
    rows, w = oracle.sample(dense(gdf), y, False, islands)
    assert_allclose(gdf.sw.general_g("P", islands=islands).G, general_g(w, y[rows]))
    assert np.isnan(gdf.sw.moran("O", other="P", nan_policy="propagate").I)
    with pytest.raises(InputError, match="missing from column 'P'"):
        gdf.sw.moran("O", other="P", nan_policy="raise")


@pytest.mark.parametrize("assumption", ["randomization", "normality"])
def test_a_column_against_itself_is_moran(assumption):
    gdf, numbers = frames.scattered("uniform").sw.knn(3), ["statistic", "std", "z", "pvalue"]
    both = gdf.sw.moran(["x"], other="x", assumption=assumption)
    assert_allclose(both[numbers], gdf.sw.moran(["x"], assumption=assumption)[numbers])
    assert both["other"].tolist() == ["x"]


def test_under_normality_z_has_unit_variance():
    rng, gdf = np.random.default_rng(0), frames.scattered("uniform", 8).sw.knn(2)
    pairs = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], size=(600, 8))
    z = [gdf.sw.moran(x, other=y, assumption="normality").z for x, y in pairs.transpose(0, 2, 1)]
    assert abs(np.std(z) - 1) < 0.08


def test_published_figures(published):
    ohio = published("ohlung")
    found = ohio.sw.moran(ohio.LM88 / ohio.POPM88, other=ohio.LF88 / ohio.POPF88)
    assert_allclose(found.I, 0.08813801094, rtol=1e-9)
    g = published("NAT").sw.general_g("HR90")
    expected = 0.002752461045, 0.001909578795, 8.426906378e-10
    assert_allclose((g.G, g.expected, g.std**2), expected, rtol=1e-9)


def test_against_esda(shipped):
    esda, libpysal = pytest.importorskip("esda"), pytest.importorskip("libpysal")
    gdf = shipped("columbus")
    w = libpysal.weights.Queen.from_dataframe(gdf, use_index=False)
    ours, theirs = gdf.sw.general_g("CRIME"), esda.G(gdf.CRIME, w, permutations=0)
    assert_allclose((ours.G, ours.expected, ours.z), (theirs.G, theirs.EG, theirs.z_norm))
    theirs = esda.Moran_BV(gdf.CRIME, gdf.INC, w, permutations=0)
    assert_allclose(gdf.sw.moran("CRIME", other="INC").I, theirs.I)


@pytest.mark.parametrize(
    "x",
    [
        [10**12 + step for step in (1, 0, 2, 5, 3, 3)],
        [10**12, 1, 0, 2, 5, 3],
        [0, 0, 0, 7, 1, 0],
    ],
)
@pytest.mark.parametrize("ring", [False, True])
def test_g_keeps_its_digits(x, ring):
    """On a ring, every row has two neighbours, which leaves only the smallest of the terms."""
    links = [(i, (i + 1) % 6) for i in range(6 if ring else 5)]
    w = np.zeros((6, 6))
    w[tuple(zip(*links, strict=True))] = 1
    sums = [sum(v[i] * v[j] for i, j in links) for v in itertools.permutations(x)]
    mean = Fraction(sum(sums), len(sums))
    variance = sum((each - mean) ** 2 for each in sums) / len(sums)
    options = {"weights": w + w.T, "permutations": 9_999, "seed": 0, "alternative": "greater"}
    for scale in (1.0, 2.0**400, 2.0**-400):
        found = line(np.multiply(x, scale)).sw.general_g("value", **options)
        assert_allclose(found.z, float(sums[0] - mean) / float(variance) ** 0.5, rtol=1e-6)
    if sum(x) < 100 or (ring and min(x)):  # elsewhere, some draws differ by less than rounding
        assert abs(found.pvalue_sim - np.mean([each >= sums[0] for each in sums])) < 0.02


@pytest.mark.parametrize("name", ["general_g", "moran"])
def test_noise_is_rejected_5_percent_of_the_time(name):
    rng, gdf = np.random.default_rng(0), frames.scattered("uniform", 200).sw.knn(5)
    y = rng.normal(size=200)
    columns = pd.DataFrame(rng.gamma(4, size=(200, 1_000)))
    options = {"other": y} if name == "moran" else {}
    table = getattr(gdf.sw, name)(
        columns, permutations=99, seed=1, alternative="greater", **options
    )
    assert 0.03 < (table.pvalue <= 0.05).mean() < 0.075
    assert 0.03 < (table.pvalue_sim <= 0.05).mean() < 0.075


@pytest.mark.parametrize("builder", ["queen(by='year')", "distance_classes(150, by='year')"])
@pytest.mark.parametrize(
    "call",
    ["moran(['x', 'O'], other='P', permutations=19, seed=1{})", "general_g(['O', 'P'], 2{})"],
)
def test_by_equals_a_loop(builder, call):
    assert_equals_loop(panel(), builder, call)


@pytest.mark.parametrize("second", ["price", ["price"], np.ones(120)])
def test_a_second_column_is_told_to_be_other(second):
    with pytest.raises(InputError, match="other="):
        counties().sw.moran("z", second)


def test_bad_input():
    gdf = counties()
    with pytest.raises(InputError, match="other takes one column"):
        gdf.sw.moran("z", other=["O", "P"])
    with pytest.raises(InputError, match=r"column 'z' goes down to -.*moran\(\)"):
        gdf.sw.general_g(["O", "z"])
    with pytest.raises(TooFewRowsError, match=r"column 'value'.*two values above 0"):
        line([0, 0, 4, 0, 0]).sw.general_g("value")
    for n in range(4):
        with pytest.raises(TooFewRowsError):
            line(range(n)).sw.general_g("value", weights=1 - np.eye(n))
        with pytest.raises(TooFewRowsError):
            line(range(n)).sw.moran("value", other="value", weights=1 - np.eye(n))


@pytest.mark.parametrize(
    "call", ["moran('c', other='value')", "moran('value', other='c')", "general_g('c')"]
)
def test_the_constant_column_is_named(call):
    with pytest.warns(StatisticWarning, match="column 'c'.*constant") as caught:
        result = frames.call(grid(4, 4).assign(c=2), call)
    assert len(caught) == 1
    assert np.isnan(result.statistic)


@quiet
@pytest.mark.parametrize("builder", ["band(15)", "pareto(power=0)"])
@pytest.mark.parametrize("call", ["moran('x', other='P', {})", "general_g('P', {})"])
@pytest.mark.parametrize("rowstd", [False, True])
def test_equal_weights_on_all_pairs_have_no_variance(builder, call, rowstd):
    call = call.format(f"rowstd={rowstd}, permutations=9")
    gdf = frames.call(frames.scattered("uniform", 300), builder)
    with pytest.warns(StatisticWarning, match="variance of 0"):
        result = frames.call(gdf, call)
    assert_allclose(result.statistic, result.expected)
    assert np.isnan([result.z, result.pvalue, result.pvalue_sim]).all()
