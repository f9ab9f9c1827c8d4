"""`corr` against a dense definition, reference figures and simulations."""

import pickle

import frames
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from panels import assert_equals_loop, panel
from scipy import stats
from scipy.sparse.csgraph import shortest_path

import geospatw
from geospatw.errors import InputError, StatisticWarning, TooFewRowsError

quiet = pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")


def dense_test(x, y, classes):
    """r, n_effective and p, for a matrix of each pair's class."""
    s, t, n = stats.zscore(x), stats.zscore(y), len(x)
    masks = [(classes == k) & ~np.eye(n, dtype=bool) for k in np.unique(classes)]
    trace = n + sum((s @ m @ s) * (t @ m @ t) / m.sum() for m in masks if m.any())
    size, r = np.clip(1 + n * n / trace, 3, n) if trace > 0 else n, s @ t / n
    return r, size, 2 * stats.t.sf(abs(r) * np.sqrt((size - 2) / (1 - r * r)), size - 2)


def figures(result):
    return result.r, result.n_effective, result.pvalue


def smooth_points(seed, n=45):
    gdf = frames.scattered("uniform", n, seed)
    east, north = oracle.coordinates(gdf).T
    gdf = gdf.assign(y=east + north + gdf["P"] / 1000, x=gdf["x"] + east)
    return frames.with_gaps(frames.with_gaps(gdf, 0.1, seed), 0.1, seed + 1, "y")


@pytest.mark.parametrize(
    ("name", "x", "y", "expected", "usual"),
    [
        ("columbus", "CRIME", "INC", (-0.6955897735, 11.38054312, 0.01513775881), "2.9e-08"),
        ("NAT", "HR90", "RD90", (0.5678322939, 53.58994079, 8.186153194e-6), "6.5e-263"),
        ("NAT", "DV90", "RD90", (0.05825024406, 123.0645522, 0.5220780916), "0.0012"),
    ],
)
def test_reference_figures(request, name, x, y, expected, usual):
    gdf = request.getfixturevalue("published" if name == "NAT" else "shipped")(name)
    result = gdf.sw.corr(x, y)
    assert figures(result) == pytest.approx(expected, rel=1e-8)
    assert f"{float(repr(result).split('Usual p')[1].split()[0]):.2g}" == usual


@quiet
@given(
    st.sampled_from(["knn(1)", "knn(3)", "band(1.3)", "kernel(k=3)", "delaunay()"]),
    st.sampled_from(["pearson", "spearman"]),
    st.integers(0, 99),
)
def test_equals_the_dense_definition(builder, method, seed):
    """The builders give one-way links, islands, several components and links of weight 0."""
    gdf = frames.call(smooth_points(seed), builder)
    links, linked = gdf.sw.links(), np.zeros((len(gdf),) * 2, dtype=bool)
    linked[links["focal"], links["neighbor"]] = linked[links["neighbor"], links["focal"]] = True
    present = gdf[["x", "y"]].notna().all(axis=1).to_numpy()
    kept = present & linked[:, present].any(axis=1)
    values = gdf[["x", "y"]][kept].rank() if method == "spearman" else gdf[kept]
    steps = shortest_path(linked[kept][:, kept].copy(), unweighted=True)
    result = gdf.sw.corr("x", "y", method=method)
    assert figures(result) == pytest.approx(dense_test(*values[["x", "y"]].to_numpy().T, steps))
    counts = [kept.sum(), (present & ~kept).sum(), (~present).sum()]
    assert [result.n, result.n_islands, result.n_missing] == counts


@quiet
@pytest.mark.parametrize("tolerance", [0.5, 0.3])
def test_distance_classes_are_the_classes_and_keep_all_rows(tolerance):
    gdf = smooth_points(0)
    distances = oracle.distances(gdf)
    gdf.loc[7, "geometry"], distances[7], distances[:, 7] = None, 99, 99
    lags = np.floor(distances + 0.5)
    lags[(lags > 5) | (np.abs(distances - lags) > tolerance)] = -1
    kept = gdf[["x", "y"]].notna().all(axis=1).to_numpy()
    result = gdf.sw.distance_classes(1, max_lag=5, tolerance=tolerance).sw.corr("x", "y")
    expected = dense_test(*gdf[["x", "y"]][kept].to_numpy().T, lags[kept][:, kept])
    assert kept[7]
    assert figures(result) == pytest.approx(expected)


def test_opposite_autocorrelations_leave_all_rows_effective():
    cells = geospatw.samples.line(np.arange(12.0))
    assert cells.sw.corr("value", [1, -1] * 6).n_effective == 12


def test_a_large_frame_is_sampled_by_place():
    """On a rook lattice the steps are Manhattan distances, which gives the exact sums cheaply."""
    side, rng = 72, np.random.default_rng(0)
    row, column = np.indices((side, side))
    x, y = (
        np.sin(row / a) + np.cos(column / b) + rng.normal(size=row.shape)
        for a, b in [(3, 4), (4, 3)]
    )
    cells = frames.points(frames.lattice(side)).assign(x=x.ravel(), y=y.ravel()).sw.band(1)
    offsets = np.minimum(np.arange(2 * side), 2 * side - np.arange(2 * side))

    def sums(values):
        products = np.fft.irfft2(np.abs(np.fft.rfft2(values, (2 * side,) * 2)) ** 2)
        return np.bincount(np.add.outer(offsets, offsets).ravel(), products.ravel())[: 2 * side - 1]

    trace = sums(stats.zscore(x, None)) * sums(stats.zscore(y, None)) / sums(np.ones_like(x))
    result = cells.sw.corr("x", "y")
    assert result.n_effective == pytest.approx(1 + side**4 / trace.sum(), rel=0.25)
    shuffled = cells.sample(frac=1, random_state=0, ignore_index=True)
    assert figures(shuffled.sw.corr("y", shuffled["x"] * 3)) == pytest.approx(figures(result))


def test_unrelated_smooth_maps_are_seldom_rejected(shipped):
    counties, runs = shipped("sids2").sw.queen(), 200
    weights = counties.sw.weights.row_standardized().sparse.toarray()
    noise = np.random.default_rng(0).normal(size=(100, 2 * runs))
    fields = np.linalg.solve(np.eye(100) - 0.95 * weights, noise).T.reshape(runs, 2, 100)
    assert np.mean([counties.sw.corr(x, y).pvalue <= 0.05 for x, y in fields]) <= 0.1
    assert np.mean([stats.pearsonr(x, y).pvalue <= 0.05 for x, y in fields]) > 0.4


def test_a_list_gives_a_table_and_by_equals_a_loop():
    gdf = geospatw.samples.counties()
    table, alone = gdf.sw.corr(["z", "price"], lambda d: d["O"] / d["P"]), gdf.sw.corr("z", "price")
    assert table.index.tolist() == ["z", "price"]
    assert gdf.sw.corr(["z"], "price").loc["z"].tolist() == alone.to_series().tolist()
    assert pickle.loads(pickle.dumps(alone)) == alone
    assert_equals_loop(panel(), "rook(by='year')", "corr(['x', 'O'], 'P'{})")


def test_a_constant_column_gives_nan_and_one_warning():
    gdf = geospatw.samples.counties().assign(flat=0.1)
    with pytest.warns(StatisticWarning, match="no variation in column 'flat'") as caught:
        table = gdf.sw.corr(["z", "price"], "flat")
    assert len(caught) == 1
    assert table[["r", "n_effective", "pvalue"]].isna().all(axis=None)


@pytest.mark.parametrize("builder", ["knn(1)", "band(np.inf)", "pareto()", "distance_classes(1e6)"])
def test_weights_that_cannot_tell_near_from_far_warn(builder):
    gdf = frames.call(geospatw.samples.counties(), builder)
    with pytest.warns(StatisticWarning, match=r"may be chance.*delaunay\(\)"):
        gdf.sw.corr("price", gdf["price"] ** 2)


def test_a_no_data_code_warns_except_in_ranks():
    gdf = geospatw.samples.counties()
    gdf.loc[5, "z"] = -9999
    with pytest.warns(StatisticWarning, match="Extreme values in row 5"):
        gdf.sw.corr("price", "z")
    ranked = gdf.sw.corr("price", "z", method="spearman")
    assert ranked.r == pytest.approx(stats.spearmanr(gdf["price"], gdf["z"]).statistic)


def test_bad_input_is_refused():
    gdf = geospatw.samples.counties()
    with pytest.raises(InputError, match="'pearson', 'spearman'"):
        gdf.sw.corr("z", "price", method="kendall")
    with pytest.raises(InputError, match="y takes one column"):
        gdf.sw.corr("z", ["price", "P"])
    with pytest.raises(TooFewRowsError, match="at least 3 rows"):
        geospatw.samples.line([1, 2]).sw.corr("value", "value")
    with pytest.raises(InputError, match="no result for the frame's rows"):
        gdf.sw.assign(r=lambda d: d.sw.corr("z", "price"))


def test_bivariate_tests_name_their_null_and_point_to_corr():
    gdf = geospatw.samples.counties()
    for result in (gdf.sw.lee("z", "price"), gdf.sw.moran("z", other=gdf["price"].to_numpy())):
        assert "lie at random" in repr(result)
        assert "corr()" in result._repr_html_()
    assert "corr" not in repr(gdf.sw.moran("z"))
