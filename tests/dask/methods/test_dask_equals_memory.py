"""Any partitioning gives the in-memory results, warnings and errors."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from partitioned import assert_agree, on_a_line, outcome, split, with_values

import geospatw

seeds = st.integers(0, 2**32 - 1)


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def arranged(frame, rng):
    """The frame with values, gaps, groups and repeated labels in some order, and cuts for it."""
    frame = with_values(frame, rng, missing=pick(rng, 0.1, 0.4))
    n = len(frame)
    frame["x"] += pick(rng, 0, 0, 1e12)
    frame["year"] = np.array(["a", "b", "c", None])[rng.choice(4, n, p=[0.5, 0.4, 0.05, 0.05])]
    if rng.random() < 0.3:
        frame.loc[rng.random(n) < 0.1, "geometry"] = pick(rng, None, shapely.Polygon())
    order = pick(rng, rng.permutation(n), *np.argsort(shapely.bounds(frame.geometry).T[:2]))
    frame = frame.iloc[order].set_axis(pick(rng, np.arange(n), rng.integers(0, 5, n)))
    return frame, rng.integers(0, n + 1, rng.integers(0, 6)).tolist()


def points(rng):
    """Some points, and a distance at which many are neighbours."""
    n = pick(rng, 3, 12, 40, 150, 400)
    lattice = rng.integers(0, int(n**0.5 * pick(rng, 0.5, 2)) + 1, (n, 2)).astype(float)
    clusters = rng.normal(size=(n, 2)) * rng.choice([0.1, 1, 10], (n, 1), p=[0.3, 0.68, 0.02])
    xy = pick(rng, lattice, rng.uniform(0, n**0.5, (n, 2)), clusters)
    crs, step = pick(rng, (None, 1), (32631, 1), (4326, 50_000), (4326, 50_000))
    if crs == 4326:
        xy = (xy - np.median(xy, axis=0).round()) / 2 + [180, pick(rng, 0, 60, 88)]
        xy = np.c_[(xy[:, 0] + 180) % 360 - 180, xy[:, 1].clip(-90, 90)]
    columns = {"u": xy[:, 0], "v": xy[:, 1], "w": rng.integers(0, 3, n)}
    return gpd.GeoDataFrame(columns, geometry=shapely.points(xy), crs=crs), step


def statistics(rng):
    lag = {
        "rowstd": pick(rng, None, True, False),
        "diag": pick(rng, None, True, False),
        "nan_policy": pick(rng, "omit", "omit", "propagate"),
    }
    test = {
        "rowstd": pick(rng, None, True, False),
        "islands": pick(rng, None, None, "keep"),
        "assumption": pick(rng, "randomization", "normality"),
    }
    name, weighted = pick(rng, "moran", "geary"), pick(rng, True, False)
    pooled = {"by": pick(rng, None, False)}
    return (
        lambda sw: sw.lag(["holes", "events"], **lag),
        lambda sw: getattr(sw, name)(["x", "holes"], **test, **pooled),
        pick(
            rng,
            lambda sw: sw.spatial_rate("events", "base", weighted=weighted, per=100),
            lambda sw: sw.eb_rate("events", "base"),
            lambda sw: sw.eb_zscore("events", "base", **pooled),
        ),
        pick(rng, summary(rng), local_test(rng, pooled)),
        pick(rng, links, lambda sw: sw.crude_rate("events", "base")),
    )


def links(sw):
    table = sw.links()
    return (table.compute() if hasattr(table, "compute") else table).reset_index(drop=True)


def summary(rng):
    column, func = pick(
        rng,
        ("holes", ["median", "std", "min", "count"]),
        (["events", "year"], "mode"),
        ("year", "shares"),
        (["events", "year"], ["nunique", "mode"]),
    )
    diag = pick(rng, True, False)
    weighted = isinstance(func, str) and pick(rng, True, False)
    return lambda sw: sw.aggregate(column, func, diag=diag, weighted=weighted)


def local_test(rng, pooled):
    name, options = pick(
        rng, ("local_moran", {}), ("getis_ord", {}), ("getis_ord", {"star": False})
    )
    options |= {
        "permutations": pick(rng, "all", 0),
        "correction": pick(rng, None, "fdr", "bonferroni"),
        "alternative": pick(rng, "two-sided", "greater", "less"),
        "rowstd": pick(rng, None, True, False),
        "alpha": 0.2137,  # which no p-value equals
        "details": pick(rng, True, False),
    }
    column = pick(rng, "events", "holes", ["base", "holes"])
    return lambda sw: getattr(sw, name)(column, **options, **pooled)


def distance_options(builder, step, rng):
    k, ties = pick(rng, 1, 2, 4, 9), pick(rng, "break", "break", "all")
    distance = step * pick(rng, 0.0, 1.0, 2.0)
    nearest = {"k": k, "ties": ties}
    if builder == "knn":
        limit = pick(rng, None, None, distance)
        return {**nearest, "symmetric": pick(rng, True, False, "mutual"), "max_distance": limit}
    if builder == "band":
        ring = {"distance": distance, "min_distance": distance / 2, "inclusive": False}
        return pick(rng, {}, {"distance": distance}, ring)
    if builder == "inverse_distance":
        floor = pick(rng, None, step / 10, step / 10)
        return {**pick(rng, {}, nearest, {"distance": distance}), "floor": floor, "unit": step}
    width = pick(rng, {}, nearest, {**nearest, "bandwidth": "max"}, {"bandwidth": distance})
    return {"function": pick(rng, "gaussian", "uniform", "triangular"), **width}


@pytest.mark.parametrize("builder", ["knn", "band", "inverse_distance", "kernel"])
@given(seed=seeds)
def test_distance_weights(builder, seed):
    rng = np.random.default_rng([seed, len(builder)])
    frame, step = points(rng)
    frame, cuts = arranged(frame, rng)
    options = {**distance_options(builder, step, rng), "by": pick(rng, None, None, "year")}
    if step == 1:
        options["metric"] = pick(rng, None, None, "manhattan", "chebyshev")
        options["coords"] = pick(rng, None, None, ["u", "v", "w"])
    assert_agree(frame, cuts, lambda sw: getattr(sw, builder)(**options), *statistics(rng))


def polygons(rng):
    """A wall with some bricks missing, repeated or shrunk, and a tolerance that closes the gaps."""
    y, x = np.divmod(np.arange(pick(rng, 4, 30, 120)), pick(rng, 2, 6, 12))
    x = x + pick(rng, 0, 0.5) * (y % 2)
    gap, crs = pick(rng, 0, 0, 1 / 1024), pick(rng, None, 4326)
    if crs:
        x, y = (x + 178 + 180) % 360 - 180, y + pick(rng, -5, 20)
    bricks = shapely.box(x + gap, y + gap, x + 1 - gap, y + 1 - gap)
    bricks = np.repeat(bricks, rng.choice(3, len(x), p=pick(rng, [0, 1, 0], [0.3, 0.68, 0.02])))
    return gpd.GeoDataFrame(geometry=bricks, crs=crs), 4 * gap * (111_000 if crs else 1)


@pytest.mark.parametrize("builder", ["queen", "rook"])
@given(seed=seeds)
def test_contiguity(builder, seed):
    rng = np.random.default_rng([seed, len(builder)])
    frame, tolerance = polygons(rng)
    frame, cuts = arranged(frame, rng)
    options = {
        **pick(rng, {}, {"weight": "border"}, {"order": 2}, {"order": 3, "cumulative": True}),
        "tolerance": tolerance,
        "method": pick(rng, "exact", "exact", "vertex"),
        "by": pick(rng, None, None, "year"),
    }
    assert_agree(frame, cuts, lambda sw: getattr(sw, builder)(**options), *statistics(rng))


@pytest.mark.parametrize("ties", ["break", "all"])
def test_a_crowd_at_one_spot_is_chosen_from_by_position_in_the_whole_frame(ties):
    frame = with_values(on_a_line(np.r_[np.zeros(30), 1, 2, np.zeros(8), -1]))
    calls = lambda sw: sw.lag("x"), lambda sw: sw.geary("x")
    assert_agree(frame, [1, 2, 20, 31, 35], lambda sw: sw.knn(3, ties=ties), *calls)


def test_neighbours_may_lie_beyond_the_next_partition():
    frame = with_values(on_a_line(np.r_[np.arange(20), 500, 1000, 1001, 2000 + np.arange(20)]))
    assert_agree(frame, [20, 20, 21, 23], lambda sw: sw.knn(5), lambda sw: sw.lag("x"))


@pytest.mark.parametrize("rows", [0, 1, 2, 3])
@pytest.mark.parametrize("builder", ["queen", "band", "kernel"])
def test_frames_with_hardly_any_rows(rows, builder):
    frame = geospatw.samples.line(np.arange(rows, dtype=float))
    calls = lambda sw: sw.lag("value"), lambda sw: sw.moran("value", assumption="normality")
    assert_agree(frame, [0, rows // 2], lambda sw: getattr(sw, builder)(), *calls)


@pytest.mark.parametrize("nan_policy", ["omit", "propagate", "raise"])
def test_constant_missing_and_nullable_columns(nan_policy):
    frame = geospatw.samples.counties(40).assign(same=0.1, none=np.nan)
    frame["some"] = frame["O"].astype("Int64").mask(frame["z"] > 1)
    calls = [
        lambda sw, name=name, call=call: getattr(sw, call)(name, nan_policy=nan_policy)
        for name in ("same", "none", "some")
        for call in ("lag", "moran")
    ]
    assert_agree(frame, [15], lambda sw: sw.queen(), *calls)


def test_lists_of_rates_and_the_global_prior():
    frame = with_values(geospatw.samples.counties(40)).set_index("fips")
    assert_agree(
        frame,
        [0, 7, 30],
        lambda sw: sw.rook(),
        lambda sw: sw.eb_rate(["O", "events"], ["P", "base"], prior="global", per=1000),
        lambda sw: sw.eb_rate(["O", "events"], "P"),
        lambda sw: sw.spatial_rate(["O", "events"], ["P", "base"]),
        lambda sw: sw.spatial_rate("x", "P"),
        lambda sw: sw.crude_rate(["O", "events"], ["P", "base"], per=10),
        lambda sw: sw.excess_risk("events", "base"),
        lambda sw: sw.moran(sw.eb_zscore("O", "P")),
        lambda sw: sw.moran(sw.eb_rate("O", "P")),
    )


def test_centroids_in_another_geometry_column():
    frame = geospatw.samples.counties(60).to_crs(4326).rename_geometry("shape")
    assert_agree(frame, [20, 40], lambda sw: sw.kernel(bandwidth="max"), lambda sw: sw.moran("z"))


def scattered(n=60, size=1.0, corner=(0, 0), crs=None, heights=None):
    x, y = (np.sort(np.random.default_rng(0).random((n, 2)), axis=0) * size + corner).T
    y = np.random.default_rng(1).permutation(y)
    return with_values(gpd.GeoDataFrame(geometry=gpd.points_from_xy(x, y, heights), crs=crs))


def stacked(heights):
    points = scattered(20).geometry.repeat(3)
    return with_values(gpd.GeoDataFrame(geometry=gpd.points_from_xy(points.x, points.y, heights)))


@pytest.mark.parametrize(
    ("frame", "build", "message"),
    [
        (scattered(60, 3e3, (0, 8.4e6), 3857), lambda sw: sw.band(1000), "stretches"),
        (scattered(corner=(10, 50)), lambda sw: sw.band(5000), "If those are degrees"),
        (scattered(crs=4326), lambda sw: sw.band(0.015), "metres, not degrees"),
        (scattered(heights=np.arange(60) / 60), lambda sw: sw.knn(3), "Z values"),
        (stacked(np.arange(60) / 1e4), lambda sw: sw.knn(3), "Z values"),
        (stacked(None), lambda sw: sw.knn(8), "repeat the place"),
        (scattered(crs="IAU_2015:49900"), lambda sw: sw.band(5000), "islands"),
        (scattered(), lambda sw: sw.knn(1, symmetric="mutual"), "a larger k"),
    ],
)
def test_real_maps_get_the_warnings_and_links_of_memory(frame, build, message):
    [(_, warning)] = outcome(lambda: build(split(frame, [20, 31]).sw))[1]
    assert message in warning
    assert_agree(frame, [20, 31], build, lambda sw: sw.lag("x"))


def test_categories_that_each_partition_finds_on_its_own():
    frame = geospatw.samples.line(np.arange(9.0)).assign(use=list("bbbabccdd"))
    ddf = split(frame, [3, 3, 6]).astype({"use": "category"}).sw.queen()
    expected = ddf.compute().sw.aggregate("use", "shares")
    pd.testing.assert_frame_equal(ddf.sw.aggregate("use", "shares").compute(), expected)
    modes = ddf.sw.aggregate("use", "mode", ties="missing").compute()
    assert modes.equals(ddf.compute().sw.aggregate("use", "mode", ties="missing"))


@pytest.mark.parametrize("index", [["district"], ["district", "id"]])
def test_links_name_their_rows_by_labels_of_any_kind(sales, index):
    assert_agree(sales.set_index(index), [0, 70, 130], lambda sw: sw.knn(3, symmetric=True), links)


@pytest.mark.parametrize("crs", [32631, 4326])
def test_an_infinite_distance(sales, crs):
    assert_agree(
        sales[:40].to_crs(crs),
        [10, 25],
        lambda sw: sw.inverse_distance(distance=np.inf, by="district"),
        lambda sw: sw.lag("price"),
    )
