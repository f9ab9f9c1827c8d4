"""Moran's I of many groups and of many sparse columns, beside a loop, SciPy and sm-rust."""

from importlib.util import find_spec

import inputs
import numpy as np
import pandas as pd
from peers import Match, Side, _close
from scipy import sparse


def groups(count):
    frame = inputs.uniform(100 * count).assign(group=np.arange(100 * count) % count)
    built, parts = frame.sw.knn(6, by="group"), [p.sw.knn(6) for _, p in frame.groupby("group")]
    yield Match(
        f"`moran(by=)`, {count} groups of 100 rows",
        "a loop over frames with weights",
        Side(lambda: built, lambda gdf: gdf.sw.moran("x", by="group")),
        Side(lambda: parts, lambda parts: [part.sw.moran("x") for part in parts]),
        lambda ours, theirs: _close(ours.z, [each.z for each in theirs]),
    )


def _genes(rows, columns):
    """Synthetic counts that are 3% filled, as a matrix and as sparse columns with weights."""
    rng, names = np.random.default_rng(0), [f"gene{at}" for at in range(columns)]
    matrix = sparse.random_array((rows, columns), density=0.03, format="csc", rng=rng)
    matrix.data = 1.0 + rng.poisson(2, matrix.nnz)
    arrays = (
        pd.arrays.SparseArray(matrix[:, [at]].toarray()[:, 0], fill_value=0.0)
        for at in range(columns)
    )
    table = pd.DataFrame(dict(zip(names, arrays, strict=True)))
    return matrix.tocsr(), names, inputs.uniform(rows).join(table)


def beside_a_product(rows, columns):
    x, names, frame = _genes(rows, columns)
    built = frame.sw.knn(6)
    w = built.sw.weights.row_standardized().sparse

    def agreement(ours, products):
        mean, degrees = x.mean(axis=0), w.sum(axis=0) + w.sum(axis=1)
        centred = products - mean * (degrees @ x) + rows * mean**2
        return _close(ours.statistic, centred / (x.power(2).sum(axis=0) - rows * mean**2))

    yield Match(
        f"`moran`, {columns:,} sparse columns of {rows:,} rows",
        "bare sparse product",
        Side(lambda: built, lambda gdf: gdf.sw.moran(names)),
        Side(lambda: x, lambda x: (w @ x).multiply(x).sum(axis=0)),
        agreement,
    )


def beside_sm_rust(rows, columns):
    """sm-rust ignores n_perms, so neither side shuffles."""
    import anndata
    from sm_rust import gr

    x, names, frame = _genes(rows, columns)
    cells = anndata.AnnData(sparse.csr_matrix(x), obsm={"spatial": frame.get_coordinates().values})
    cells.var_names = names
    gr.spatial_neighbors(cells, n_neighs=6)
    built = frame.sw.knn(6)
    yield Match(
        f"`moran`, {columns:,} sparse columns of {rows:,} rows",
        "sm-rust",
        Side(lambda: built, lambda gdf: gdf.sw.moran(names)),
        Side(lambda: cells, gr.spatial_autocorr),
        lambda ours, theirs: _close(ours.statistic, theirs["I"][names]),
    )


def matches(rows=100_000):
    yield from groups(rows // 200)
    yield from beside_a_product(rows // 5, rows // 50)
    if find_spec("sm_rust") and find_spec("anndata"):
        yield from beside_sm_rust(rows // 5, rows // 20)
