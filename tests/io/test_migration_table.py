"""Each line of docs/migrating.md on libpysal and esda, checked by running them."""

import warnings

import numpy as np
import pytest

import geospatw

graph = pytest.importorskip("libpysal.graph")
weights = pytest.importorskip("libpysal.weights")
esda = pytest.importorskip("esda")
Graph = graph.Graph
COUNTIES, SALES = geospatw.samples.counties(40), geospatw.samples.sales(40)


def theirs(call, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return call(*arguments, **options)


def queen():
    return theirs(weights.Queen.from_dataframe, COUNTIES, use_index=False)


BUILDERS = {
    "queen": (
        lambda: Graph.build_contiguity(COUNTIES, rook=False),
        lambda: COUNTIES.sw.queen(method="vertex"),
    ),
    "Queen": (queen, lambda: COUNTIES.sw.queen(method="vertex")),
    "rook": (lambda: Graph.build_contiguity(COUNTIES), lambda: COUNTIES.sw.rook(method="vertex")),
    "strict": (
        lambda: Graph.build_contiguity(COUNTIES, rook=False, strict=True),
        lambda: COUNTIES.sw.queen(),
    ),
    "perimeter": (
        lambda: Graph.build_contiguity(COUNTIES, by_perimeter=True),
        lambda: COUNTIES.sw.rook(weight="border"),
    ),
    "knn": (lambda: Graph.build_knn(SALES, 4), lambda: SALES.sw.knn(4)),
    "KNN": (lambda: weights.KNN.from_dataframe(SALES, k=4), lambda: SALES.sw.knn(4)),
    "band": (lambda: Graph.build_distance_band(SALES, 2000), lambda: SALES.sw.band(2000)),
    "inverse": (
        lambda: Graph.build_distance_band(SALES, 2000, binary=False, alpha=-2),
        lambda: SALES.sw.inverse_distance(distance=2000, power=2),
    ),
    "Kernel": (
        lambda: weights.Kernel.from_dataframe(SALES, k=4, fixed=False, function="quadratic"),
        lambda: SALES.sw.kernel("epanechnikov", k=4),
    ),
    "blocks": (
        lambda: Graph.build_block_contiguity(SALES["district"]),
        lambda: SALES.sw.blocks("district"),
    ),
    "delaunay": (
        lambda: Graph.build_triangulation(SALES, "delaunay", kernel="boxcar"),
        lambda: SALES.sw.delaunay(),
    ),
    "orders": (
        lambda: Graph.build_contiguity(COUNTIES, rook=False).higher_order(2, lower_order=True),
        lambda: COUNTIES.sw.higher_order(2, cumulative=True),
    ),
    "standardised": (
        lambda: Graph.build_knn(SALES, 4).transform("r"),
        lambda: SALES.sw.attach(SALES.sw.knn(4).sw.weights.row_standardized()),
    ),
}


@pytest.mark.parametrize("name", BUILDERS)
def test_weights(name):
    other, ours = theirs(BUILDERS[name][0]), BUILDERS[name][1]().sw.weights
    order = list(other.unique_ids if isinstance(other, Graph) else other.id_order)
    matrix = (ours.sparse.toarray() + np.diag(ours.diagonal))[np.ix_(order, order)]
    # libpysal widens a kernel's bandwidth by a factor of 1.0000001.
    margin = 1e-6 if name == "Kernel" else 0
    np.testing.assert_allclose(matrix, other.sparse.toarray(), rtol=1e-9, atol=margin)


def test_lags():
    other, price = Graph.build_contiguity(COUNTIES, rook=False), COUNTIES["price"]
    np.testing.assert_allclose(COUNTIES.sw.lag("price", rowstd=False), other.lag(price))
    np.testing.assert_allclose(COUNTIES.sw.lag("price"), other.transform("r").lag(price))


@pytest.mark.parametrize(("name", "statistic"), [("Moran", "I"), ("Geary", "C")])
@pytest.mark.parametrize("transformation", ["r", "b"])
def test_global_statistics(name, statistic, transformation):
    other = theirs(getattr(esda, name), COUNTIES["z"], queen(), transformation, permutations=0)
    for assumption, z in (("normality", other.z_norm), ("randomization", other.z_rand)):
        ours = getattr(COUNTIES.sw, name.lower())(
            "z", rowstd=transformation == "r", islands="keep", assumption=assumption
        )
        assert (ours.statistic, ours.z) == pytest.approx((getattr(other, statistic), z))


def test_local_statistics():
    price, sw = COUNTIES["price"].to_numpy(), COUNTIES.sw
    other = theirs(esda.Moran_Local, price, queen(), permutations=0)
    np.testing.assert_allclose(sw.local_moran("price", permutations=0)["statistic"], other.Is)
    other = theirs(esda.Geary_Local(queen(), permutations=0).fit, price)
    ours = sw.local_geary("price", permutations=0)["statistic"]
    np.testing.assert_allclose(ours * len(price) / (len(price) - 1), other.localG)
    for star in (False, True):
        other = theirs(esda.G_Local, price, queen(), transform="B", star=star, permutations=0)
        ours = sw.getis_ord("price", star=star, rowstd=False, permutations=0)
        np.testing.assert_allclose(ours["statistic"], other.Gs)


def test_rates():
    events, base = (COUNTIES[name].to_numpy(float) for name in "OP")
    w, sw = queen(), COUNTIES.sw
    w.id_order = list(range(len(base)))
    pairs = [
        (sw.excess_risk("O", "P"), esda.smoothing.Excess_Risk(events, base).r),
        (sw.eb_rate("O", "P", prior="global"), esda.smoothing.Empirical_Bayes(events, base).r),
        (sw.spatial_rate("O", "P"), theirs(esda.smoothing.Spatial_Rate, events, base, w).r),
        (sw.eb_rate("O", "P"), theirs(esda.smoothing.Spatial_Empirical_Bayes, events, base, w).r),
        (sw.eb_zscore("O", "P"), esda.smoothing.assuncao_rate(events, base)),
    ]
    for ours, other in pairs:
        np.testing.assert_allclose(ours, np.ravel(other))
