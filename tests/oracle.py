"""The definitions, written out by brute force on dense matrices and with nothing from geospatw.

Weights here are square arrays that hold NaN where there is no link, since 0 can be one.
"""

import itertools
import math

import numpy as np
import shapely

MARGIN = 1e-9
KERNELS = {
    "uniform": lambda z: 0.5 + 0 * z,
    "triangular": lambda z: 1 - z,
    "epanechnikov": lambda z: 3 / 4 * (1 - z * z),
    "quartic": lambda z: 15 / 16 * (1 - z * z) ** 2,
    "gaussian": lambda z: np.exp(-z * z / 2) / math.sqrt(2 * math.pi),
}


def dense(gdf):
    """The frame's own weights, in the oracle's form."""
    links = gdf.sw.weights.sparse.tocoo()
    weights = np.full(links.shape, np.nan)
    weights[links.row, links.col] = links.data
    return weights


def binary(linked):
    return np.where(linked & ~np.eye(len(linked), dtype=bool), 1.0, np.nan)


def coordinates(gdf):
    return np.array([shape.centroid.coords[0][:2] for shape in gdf.geometry]).reshape(-1, 2)


def distances(gdf, metric=None, xy=None):
    """NaN on the diagonal."""
    metric = metric or ("great_circle" if gdf.crs and gdf.crs.is_geographic else "euclidean")
    xy = coordinates(gdf) if xy is None else xy
    gaps = np.abs(xy[:, None] - xy[None])
    if metric == "great_circle":
        sines, cosines = np.sin(np.radians(gaps) / 2) ** 2, np.cos(np.radians(xy[:, 1]))
        haversine = sines[..., 1] + np.outer(cosines, cosines) * sines[..., 0]
        d = 2 * 6_371_000 * np.arcsin(np.sqrt(haversine.clip(max=1)))
    else:
        order = {"euclidean": 2, "manhattan": 1, "chebyshev": np.inf}[metric]
        d = np.linalg.norm(gaps, order, axis=2)
    np.fill_diagonal(d, np.nan)
    return d


def knn(d, xy, k, ties="break"):
    linked = np.zeros(d.shape, dtype=bool)
    for i, row in enumerate(d):
        others = np.flatnonzero(~np.isnan(row))
        if len(others) <= k:
            linked[i, others] = True
            continue
        last = np.sort(row[others])[k - 1]
        tied = [j for j in others if abs(row[j] - last) <= MARGIN * last]
        sure = [j for j in others if row[j] < last and j not in tied]
        tied.sort(key=lambda j: (*xy[j], j))
        linked[i, sure + (tied if ties == "all" else tied[: k - len(sure)])] = True
    return binary(linked)


def band(d, upper, lower=0, inclusive=True):
    below = d <= upper * (1 + MARGIN) if inclusive else d < upper * (1 - MARGIN)
    return binary(below & (d >= lower * (1 - MARGIN)))


def _unblocked(d, blocks):
    """Rows at the place of either end block nothing."""
    d = np.nan_to_num(d)
    ik, jk, ij = d[:, None, :], d[None, :, :], d[:, :, None]
    return binary(~(blocks(ik, jk, ij) & (ik > 0) & (jk > 0)).any(axis=2))


def gabriel(d):
    return _unblocked(d, lambda ik, jk, ij: ik**2 + jk**2 <= ij**2 * (1 + MARGIN))


def relative_neighbors(d):
    return _unblocked(d, lambda ik, jk, ij: np.maximum(ik, jk) < ij * (1 - MARGIN))


def spanning_tree(d, xy):
    """Kruskal's method."""

    def key(pair):
        return float(f"{d[pair]:.9g}"), sorted(tuple(xy[end]) for end in pair), pair

    linked, tree = np.zeros(d.shape, dtype=bool), np.arange(len(d))
    for i, j in sorted(itertools.combinations(range(len(d)), 2), key=key):
        if tree[i] != tree[j]:
            linked[i, j] = linked[j, i] = True
            tree[tree == tree[j]] = tree[i]
    return binary(linked)


def contiguity(gdf, rook=False):
    shapes = gdf.geometry.to_numpy()
    common = shapely.intersection(shapes[:, None], shapes[None])
    return binary(shapely.length(common) > 0 if rook else ~shapely.is_empty(common))


def order(weights, k, cumulative=False):
    steps = np.where(np.isnan(weights), np.inf, 1.0)
    for via in range(len(steps)):
        steps = np.minimum(steps, steps[:, [via]] + steps[[via]])
    return binary(steps <= k if cumulative else steps == k)


def lag(weights, x, rowstd, diag, kind="binary", own=1.0):
    result = np.full(len(x), np.nan)
    for i, row in enumerate(weights):
        used = ~np.isnan(row) & ~np.isnan(x)
        k, total, weight = used.sum(), row[used] @ x[used], row[used].sum()
        if not diag or np.isnan(x[i]):
            if k and (weight or not rowstd):
                result[i] = total / weight if rowstd else total
            elif not (rowstd or diag) and np.isnan(row).all():
                result[i] = 0
        elif not rowstd:
            result[i] = total + own * x[i]
        elif kind == "kernel":
            result[i] = (total + own * x[i]) / (weight + own)
        elif not weight:
            result[i] = x[i]
        elif kind == "inverse_distance":
            result[i] = total / weight + x[i]
        else:
            result[i] = (k * total / weight + x[i]) / (k + 1)
    return result


def eb_rate(weights, events, base):
    usable = (base > 0) & ~np.isnan(events)
    result = np.full(len(base), np.nan)
    for i in np.flatnonzero(usable):
        window = (~np.isnan(weights[i]) | (np.arange(len(base)) == i)) & usable
        o, p = events[window], base[window]
        mean = o.sum() / p.sum()
        a = max(0, p @ (o / p - mean) ** 2 / p.sum() - mean / p.mean())
        result[i] = mean and mean + (events[i] / base[i] - mean) * a / (a + mean / base[i])
    return result


def sample(weights, x, rowstd, islands="drop"):
    """The rows that a test describes, and their weights with 0 for no link."""
    rows = np.flatnonzero(~np.isnan(x))
    links = ~np.isnan(weights[np.ix_(rows, rows)])
    alone = ~links.any(axis=1)
    needed = {j for row in links if alone[row].all() for j in np.flatnonzero(row)}
    if islands == "drop":
        rows = rows[[not alone[i] or i in needed for i in range(len(rows))]]
    w = np.nan_to_num(weights[np.ix_(rows, rows)])
    sums = w.sum(axis=1, keepdims=True)
    return rows, w / np.where(sums, sums, 1) if rowstd else w


def statistic(name, w, x):
    v, n = x - x.mean(), len(x)
    if name == "moran":
        return n * (v @ w @ v) / (w.sum() * (v @ v))
    return (n - 1) * (w * (x[:, None] - x) ** 2).sum() / (2 * w.sum() * (v @ v))


def global_test(name, weights, x, rowstd, islands="drop", assumption="randomization"):
    """n, the statistic and its variance; None if the test has too little to go on."""
    rows, w = sample(weights, x, rowstd, islands)
    x, n, s0 = x[rows], len(rows), w.sum()
    if n < 4 or not s0:
        return None
    s1, s2 = ((w + w.T) ** 2).sum() / 2, ((w.sum(0) + w.sum(1)) ** 2).sum()
    v = x - x.mean()
    b2 = n * (v**4).sum() / (v @ v) ** 2
    if name == "moran" and assumption == "normality":
        variance = (n**2 * s1 - n * s2 + 3 * s0**2) / ((n**2 - 1) * s0**2) - (n - 1.0) ** -2
    elif name == "moran":
        plain = n * ((n**2 - 3 * n + 3) * s1 - n * s2 + 3 * s0**2)
        peaked = b2 * ((n**2 - n) * s1 - 2 * n * s2 + 6 * s0**2)
        variance = (plain - peaked) / ((n - 1) * (n - 2) * (n - 3) * s0**2) - (n - 1.0) ** -2
    elif assumption == "normality":
        variance = ((2 * s1 + s2) * (n - 1) - 4 * s0**2) / (2 * (n + 1) * s0**2)
    else:
        variance = (
            (n - 1) * s1 * (n**2 - 3 * n + 3 - (n - 1) * b2)
            - (n - 1) * s2 * (n**2 + 3 * n - 6 - (n**2 - n + 2) * b2) / 4
            + s0**2 * (n**2 - 3 - (n - 1) ** 2 * b2)
        ) / (n * (n - 2) * (n - 3) * s0**2)
    return n, statistic(name, w, x), variance


def local_statistic(name, i, row, x, own=0.0):
    s = (x - x.mean()) / x.std(ddof=1)
    if name == "local_moran":
        return s[i] * (row @ s)
    if name == "local_geary":
        return row @ (s[i] - s) ** 2
    return (row @ x + own * x[i]) / (x.sum() - (0 if own else x[i]))


def conditional_values(name, i, row, x, own=0.0):
    """The local statistic under every arrangement of the other rows."""
    others = np.delete(x, i)
    arrangements = (np.insert(shuffled, i, x[i]) for shuffled in itertools.permutations(others))
    return np.array([local_statistic(name, i, row, values, own) for values in arrangements])


def variogram(linked, d, x):
    """Pairs, distance, semivariance, robust semivariance and standard error of one class."""
    differences = x[:, None] - x
    pairs = np.triu(linked & ~np.isnan(differences), 1)
    e, count = differences[pairs], pairs.sum()
    if not count:
        return 0, np.nan, np.nan, np.nan, np.nan
    gamma = (e**2).sum() / (2 * count)
    robust = np.sqrt(np.abs(e)).mean() ** 4 / (2 * (0.457 + 0.494 / count))
    return count, d[pairs].mean(), gamma, robust, gamma * math.sqrt(2 / count)
