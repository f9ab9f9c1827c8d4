"""Many columns that are read at once behave as they do one by one."""

import tracemalloc

import frames
import numpy as np
import pandas as pd
import pytest

from geospatw.errors import InputError

NAMES = [f"c{at}" for at in range(12)]


@pytest.fixture
def wide():
    values = np.random.default_rng(0).integers(0, 99, (25, 12))
    columns = pd.DataFrame(values, columns=NAMES).astype({"c1": "float32", "c2": "uint8"})
    return frames.brick_wall().join(columns).assign(c3=lambda d: d["c3"] > 50)


@pytest.mark.parametrize("dtype", ["int64", "Int64", object])
def test_a_list_and_a_table_equal_single_columns(wide, dtype):
    wide = wide.astype({"c5": dtype})
    expected = pd.concat([wide.sw.lag(name) for name in NAMES[::-1]], axis=1)
    for columns in (NAMES[::-1], wide[NAMES[::-1]], wide[NAMES[::-1]][::-1]):
        pd.testing.assert_frame_equal(wide.sw.lag(columns), expected)


@pytest.mark.parametrize(("value", "message"), [(np.inf, "not finite"), ("a", "not numeric")])
def test_a_bad_column_among_many_is_named(wide, value, message):
    with pytest.raises(InputError, match=f"'c7' is {message}"):
        wide.assign(c7=value).sw.lag(NAMES)
    with pytest.raises(InputError, match="no column 'c12'"):
        wide.sw.lag([*NAMES, "c12"])


@pytest.fixture
def genes():
    """Counts from nearly empty to full, and one column of large values that vary little."""
    rng, gdf = np.random.default_rng(0), frames.scattered("uniform", 300)
    counts = rng.poisson(np.geomspace(0.02, 9, 12), (300, 12)) * rng.choice([1, 1, -1], 12)
    table = pd.DataFrame(counts, columns=NAMES).assign(
        c9=1e12 + counts[:, 9], c1=counts[:, 1] * 1e200
    )
    return gdf.join(table).assign(g=np.arange(300) % 2)


def sparse(gdf, fill=0):
    return gdf.astype({name: pd.SparseDtype(gdf[name].dtype, fill) for name in NAMES})


@pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")
@pytest.mark.parametrize("builder", ["knn(3)", "band(0.4)", "kernel()", "distance_classes(1)"])
@pytest.mark.parametrize(
    "call",
    [
        "moran({})",
        "geary({}, rowstd=False, islands='keep', nan_policy='raise')",
        "moran({}, permutations=19, seed=1, by='g')",
        "moran({}, other='x')",
        "local_moran({}, permutations=0)",
    ],
)
def test_sparse_columns_give_the_results_of_dense_ones(genes, builder, call):
    dense = frames.call(genes.assign(c0=0), builder)
    expected = frames.call(dense, call.format(NAMES))
    for columns in (NAMES, f"gdf[{NAMES}]"):
        found = frames.call(sparse(dense), call.format(columns))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-9, atol=1e-12)


@pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")
def test_sparse_columns_with_skew_gaps_or_another_fill_value(genes):
    genes = genes.astype(dict.fromkeys(NAMES, float)).sw.knn(4)
    gaps = frames.with_gaps(genes, column="c3")
    for dense, fill in ((genes, 0), (gaps, 0), (gaps, np.nan), (genes, 1)):
        found, expected = (each.sw.moran(NAMES, skew=True) for each in (sparse(dense, fill), dense))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-9)
    with pytest.raises(InputError, match="'c7' is not finite"):
        sparse(genes.assign(c7=np.inf)).sw.moran(NAMES)


def test_sparse_columns_are_never_made_dense_together():
    gdf = frames.scattered("uniform", 20_000)
    values = np.zeros(20_000)
    values[::100] = 1
    table = pd.DataFrame(
        {f"c{at}": pd.arrays.SparseArray(values, fill_value=0) for at in range(500)}
    )
    gdf = gdf.sw.knn(4)
    tracemalloc.start()
    gdf.sw.moran(table, alternative="less")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500 * 20_000 * 8 / 4
