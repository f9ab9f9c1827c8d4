"""Join counts."""

import itertools

import frames
import numpy as np
import oracle
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracle import dense
from pandas.testing import assert_frame_equal
from panels import assert_equals_loop, panel

from geospatw.errors import InputError, StatisticWarning, TooFewRowsError
from geospatw.samples import counties, grid, line

quiet = pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")


def counts(w, kinds):
    pairs = itertools.combinations_with_replacement("abc", 2)
    masks = [np.outer(kinds == a, kinds == b) | np.outer(kinds == b, kinds == a) for a, b in pairs]
    return [w[mask].sum() / 2 for mask in (*masks, kinds[:, None] != kinds)]


@quiet
@pytest.mark.parametrize(
    "builder", ["inverse_distance(k=2)", "pareto()", "distance_classes(edges=[1, 5])"]
)
@pytest.mark.parametrize("rowstd", [False, True])
def test_against_every_permutation(builder, rowstd):
    kinds = ["b", "a", None, "a", "c", "b", "a", "c"]
    gdf = frames.call(frames.scattered("uniform", 8, 4).assign(kind=kinds), builder)
    rows, w = oracle.sample(dense(gdf), np.where(gdf.kind.isna(), np.nan, 0), rowstd, "keep")
    observed = np.array(kinds)[rows]
    values = np.array([counts(w, np.array(x)) for x in set(itertools.permutations(observed))])
    options = {"rowstd": rowstd, "islands": "keep", "permutations": 4_999, "seed": 1}
    table = gdf.sw.join_counts("kind", alternative="greater", **options)
    assert table.index.tolist() == ["a:a", "a:b", "a:c", "b:b", "b:c", "c:c", "unlike"]
    expected = counts(w, observed), values.mean(axis=0), values.std(axis=0)
    assert_allclose(table[["count", "expected", "std"]].T, expected)
    clustered = (values - expected[0]) * [1, -1, -1, 1, -1, 1, -1] >= -1e-12
    assert_allclose(table.pvalue_sim, clustered.mean(axis=0), atol=0.03)


def test_published_figures(published):
    gdf = published("NAT")
    levels = pd.cut(gdf.HR90, [0, 3, 10, np.inf], right=False, labels=["low", "mid", "high"])
    table = gdf.sw.join_counts(levels).assign(variance=lambda t: t["std"] ** 2)
    found = table.loc[["high:high", "low:high", "unlike"], ["count", "expected", "variance"]]
    expected = [
        (883, 402.7779074, 295.6844192),
        (517, 1490.712687, 975.5634739),
        (4416, 5852.446539, 2010.755617),
    ]
    assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # in esda
def test_against_esda(shipped):
    esda, libpysal = pytest.importorskip("esda"), pytest.importorskip("libpysal")
    gdf = shipped("columbus")
    w = libpysal.weights.Queen.from_dataframe(gdf, use_index=False)
    theirs = esda.Join_Counts((gdf.CRIME > 35).astype(int), w, permutations=0)
    ours = gdf.sw.join_counts(gdf.CRIME > 35)
    assert ours.index.tolist() == ["False:False", "False:True", "True:True", "unlike"]
    assert ours["count"].tolist() == [theirs.ww, theirs.bw, theirs.bb, theirs.bw]


def test_greater_means_clustering_in_every_row():
    cells = grid(8, 8)
    table = cells.sw.join_counts(cells.value < 32, alternative="greater", permutations=99)
    assert np.sign(table.z).tolist() == [1, -1, 1, -1]
    assert (table.pvalue < 1e-9).all()
    assert (table.pvalue_sim == 0.01).all()


def test_an_unseeded_table_can_be_repeated():
    gdf = counties()
    table = gdf.sw.join_counts(gdf.P % 3, permutations=99)
    again = gdf.sw.join_counts(gdf.P % 3, permutations=99, seed=table.attrs["seed"])
    assert_frame_equal(table, again)


def test_noise_is_rejected_5_percent_of_the_time():
    gdf = frames.scattered("uniform", 300).sw.kernel(k=6)
    columns = pd.DataFrame(np.random.default_rng(0).integers(3, size=(300, 300)))
    table = gdf.sw.join_counts(columns, permutations=39, seed=0)
    assert table.index.names == ["column", "pair"]
    assert 0.035 < (table.pvalue <= 0.05).mean() < 0.065
    assert 0.035 < (table.pvalue_sim <= 0.05).mean() < 0.065


def test_categories_keep_their_order_and_unused_ones_have_no_rows():
    kinds = pd.Categorical(list("zzzaaaqz"), categories=list("zxqa"))
    table = line(range(8)).sw.join_counts(kinds, permutations=9)
    assert table.index.tolist() == ["z:z", "z:q", "z:a", "q:q", "q:a", "a:a", "unlike"]
    assert table.index[table.isna().any(axis=1)].tolist() == ["q:q"]  # one row makes no pair


def test_missing_rows_and_dropped_islands_count_nowhere():
    cells = line(["a", "a", "b", "b", "a", None, "b"])
    assert_frame_equal(cells.sw.join_counts("value"), cells[:5].sw.join_counts("value"))
    assert cells.sw.join_counts("value", nan_policy="propagate").isna().all(axis=None)
    with pytest.raises(InputError, match="missing from column 'value' in row 5"):
        cells.sw.join_counts("value", nan_policy="raise")


@pytest.mark.parametrize("builder", ["queen(by='year')", "distance_classes(150, by='year')"])
def test_by_equals_a_loop(builder):
    cells = panel().assign(kind=lambda d: d.id % 2 + d.year % 2)
    assert_equals_loop(cells, builder, "join_counts('kind', 2, permutations=19, seed=1{})")


def test_a_group_with_one_category_gets_nan():
    cells = line(list("aabbabaaaaaa")).assign(half=np.arange(12) // 6)
    with pytest.warns(StatisticWarning, match="group 1.*one category, 'a'"):
        table = cells.sw.join_counts("value", by="half")
    assert table.z.isna().tolist() == [False] * 4 + [True] * 2


def test_bad_input():
    with pytest.raises(TooFewRowsError, match=r"column 'value'.*one category, 'a'"):
        line(list("aaaaa")).sw.join_counts("value")
    with pytest.raises(InputError, match=r"distinct values in column 'z'.*qcut"):
        counties().sw.join_counts("z")
    with pytest.raises(InputError, match="120 distinct values in column 'fips'"):
        counties().sw.join_counts("fips")
    many = pd.Categorical(np.arange(30) % 25)
    assert len(line(range(30)).sw.join_counts(many, permutations=9)) == 326
    with pytest.raises(InputError, match="2,000 distinct values in column 'value'"):
        line([f"kind {at % 2_000}" for at in range(6_000)]).sw.join_counts("value")
    for values in ([], ["a"], ["a", "b"], [None] * 5):
        with pytest.raises(TooFewRowsError):
            line(values).sw.join_counts("value", weights=1 - np.eye(len(values)))


def test_equal_weights_on_all_pairs_have_no_variance():
    with pytest.warns(StatisticWarning, match="variance of 0"):
        table = line(list("aabbcab")).sw.join_counts("value", weights=1 - np.eye(7), rowstd=True)
    assert_allclose(table["count"], table.expected)
    assert table.z.isna().all()


def test_a_correction_covers_all_rows_of_the_table():
    gdf = counties()
    table = gdf.sw.join_counts([gdf["z"] > 0, gdf["O"] % 2], correction="bonferroni")
    np.testing.assert_allclose(table["pvalue_adjusted"], np.minimum(8 * table["pvalue"], 1))


def test_rare_joins_warn_only_if_the_conclusion_is_in_doubt():
    cells = grid(30, 30).sw.rook()
    block = cells.sw.join_counts((cells.index % 30 < 5) & (cells.index < 150)).loc["True:True"]
    assert block["expected"] < 5
    assert block["pvalue"] < 1e-100
    with pytest.warns(StatisticWarning, match="Poisson"):
        cells.sw.join_counts(cells.index.isin([31, 32, 200, 450, 800]))
