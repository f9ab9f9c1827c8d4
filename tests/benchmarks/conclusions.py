"""`corr` beside SciPy's graph searches, and `sensitivity` beside the loop that it replaces."""

import inputs
import numpy as np
from peers import Match, Side, _close
from scipy.sparse.csgraph import breadth_first_order, shortest_path
from scipy.stats import zscore

BUILDERS = (lambda d: d, lambda d: d.sw.knn(4), lambda d: d.sw.knn(8), lambda d: d.sw.delaunay())


def with_second_column(frame):
    return frame.assign(y=frame["x"] + np.random.default_rng(2).normal(size=len(frame))).sw.queen()


def corr_of_all_pairs(name, frame):
    gdf = with_second_column(frame)

    def agreement(ours, steps):
        """Compute n_effective from the matrix of steps."""
        classes, columns = steps.astype(int).ravel(), zscore(gdf[["x", "y"]].to_numpy()).T
        x, y = (np.bincount(classes, np.outer(v, v).ravel()) for v in columns)
        return _close(ours.n_effective, 1 + len(gdf) ** 2 / (x * y / np.bincount(classes)).sum())

    ours = Side(gdf.copy, lambda gdf: gdf.sw.corr("x", "y"))
    theirs = Side(lambda: gdf.sw.weights.sparse, lambda w: shortest_path(w, unweighted=True))
    yield Match(f"`corr`, {name}", "`shortest_path`", ours, theirs, agreement)


def corr_of_a_sample(rows):
    gdf = with_second_column(inputs.voronoi(rows))
    sources = np.random.default_rng(0).integers(rows, size=500)
    yield Match(
        f"`corr`, {rows:,} cells",
        "500 × `breadth_first_order`",
        Side(gdf.copy, lambda gdf: gdf.sw.corr("x", "y")),
        Side(
            lambda: gdf.sw.weights.sparse,
            lambda w: [len(breadth_first_order(w, source)[0]) for source in sources],
        ),
        lambda ours, reached: _close(ours.n, reached),
    )


def sensitivity(name, frame):
    def fresh():
        return inputs.fresh(frame).sw.queen()

    for method, field in (("moran", "statistic"), ("local_moran", "cluster")):

        def call(gdf, method=method):
            return getattr(gdf.sw, method)("x")

        def agreement(ours, loop, field=field):
            found = ours[field] if field == "statistic" else ours.iloc[:, :-1].T
            return np.mean(np.array(found) == np.array([getattr(x, field) for x in loop]))

        ours = Side(fresh, lambda gdf, call=call: gdf.sw.sensitivity(call))
        theirs = Side(fresh, lambda gdf, call=call: [call(build(gdf)) for build in BUILDERS])
        yield Match(f"`sensitivity` of `{method}`, {name}", "its loop", ours, theirs, agreement)


def matches(rows=100_000):
    counties = inputs.real("NAT")
    name, frame = ("2,500 cells", inputs.voronoi(2_500)) if counties is None else ("NAT", counties)
    yield from corr_of_all_pairs(name, frame)
    yield from corr_of_a_sample(rows)
    yield from sensitivity(name, frame)
    yield from sensitivity(f"{rows:,} cells", inputs.voronoi(rows))
