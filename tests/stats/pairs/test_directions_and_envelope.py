"""Cones, fits by direction and the envelope of a semivariogram."""

import itertools
import warnings
from pathlib import Path

import frames
import numpy as np
import oracle
import pandas as pd
import panels
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import geospatw
from geospatw.errors import InputError, StatisticWarning


def test_cones_equal_gstats(shipped):
    theirs = pd.read_csv(Path(__file__).with_name("gstat_cones.csv"), comment="#")
    sales = shipped("baltim").eval("Z = 2 * SQFT + STATION / 997")
    sales = sales.sw.distance_classes(edges=[0, 12, 24, 36, 48], coords=["X", "Y", "Z"])
    angles, dips = theirs[["angle", "dip"]].drop_duplicates().to_numpy().T
    ours = sales.sw.variogram("PRICE", directions=angles, dips=dips, angle_tolerance=25)
    assert ours.index.names == ["lag", "angle", "dip"]
    ours, theirs = (t.sort_values(["angle", "distance"]) for t in (ours.reset_index(), theirs))
    assert_allclose(ours[theirs.columns], theirs, rtol=1e-10)


def blocks():
    """A lattice of 5 × 5 × 5 points, whose value is their depth."""
    east, north, up = np.indices((5, 5, 5)).reshape(3, -1) * 0.1
    return frames.points(np.c_[east, north], e=east, n=north, u=up, depth=-up, g=np.arange(125) % 2)


@pytest.mark.parametrize("by", [None, "g"])
@pytest.mark.parametrize(("tolerance", "bandwidth"), [(45, None), (20, None), (60, 0.1), (90, 0)])
def test_cones_on_a_lattice_equal_the_definition(tolerance, bandwidth, by):
    gdf = frames.with_gaps(blocks()).sw.distance_classes(0.1, max_lag=3, coords=[*"enu"], by=by)
    axes = {(0, 0): [0, 1, 0], (90, 45): [1, 0, -1], (270, 45): [-1, 0, -1], (0, 90): [0, 0, -1]}
    angles, dips = zip(*axes, strict=True)
    options = {"angle_tolerance": tolerance, "bandwidth": bandwidth}
    found = gdf.sw.variogram("x", directions=angles, dips=dips, **options)
    xyz, group = gdf[[*"enu"]].to_numpy(), gdf["g"].to_numpy() * bool(by)
    offsets, d = xyz[:, None] - xyz, oracle.distances(gdf, "euclidean", xyz)
    for (lag, *direction), row in found.iterrows():
        axis = axes[tuple(direction)] / np.linalg.norm(axes[tuple(direction)])
        aside = np.linalg.norm(np.cross(offsets, axis), axis=2)
        inside = np.degrees(np.arctan2(aside, abs(offsets @ axis))) <= tolerance + 1e-6
        inside &= aside <= (np.inf if bandwidth is None else bandwidth + 1e-9)
        linked = inside & (np.floor(d / 0.1 + 0.5) == lag) & (group[:, None] == group)
        assert_allclose(row, oracle.variogram(linked, d, gdf["x"].to_numpy()))


def test_dips_are_level_by_default_and_one_cone_is_not_all_pairs():
    gdf = blocks().sw.distance_classes(edges=[0, 0.11], coords=[*"enu"])
    level = gdf.sw.variogram("depth", directions=2)
    assert level.index.tolist() == [(1, 0, 0), (1, 90, 0)]
    assert level["semivariance"].tolist() == [0, 0]
    down = gdf.sw.variogram("depth", directions=[0], dips=90)
    assert_allclose(down[["pairs", "semivariance"]], [[100, 0.005]])


@pytest.mark.parametrize(
    ("coords", "arguments", "message"),
    [
        (None, "directions=2, dips=[0, 45]", "dips needs three coordinates.*coords="),
        ("enux", "directions=2", "two coords or three"),
        ("enu", "dips=[45]", "need directions"),
        ("enu", "directions=2, dips=[45]", "each of the 2 directions"),
        ("enu", "directions=1, dips=120", "from -90 to 90"),
        ("enu", "directions=1, dips=['steep']", "from -90 to 90"),
        ("enu", "directions=[0, 180], dips=[30, -30]", "differ"),
        ("enu", "directions=2, dips=90", "differ"),
    ],
)
@pytest.mark.parametrize("call", ["variogram", "fit_variogram"])
def test_bad_directions_are_refused(call, coords, arguments, message):
    gdf = blocks().drop_duplicates("geometry").sw.distance_classes(coords=coords and [*coords])
    with pytest.raises(InputError, match=message):
        frames.call(gdf, f"{call}('x', {arguments})")


@pytest.fixture(scope="module")
def stretched():
    """A field whose practical range is 200 m from north to south, and 400 m from east to west."""
    wells = geospatw.samples.wells(2000)
    wells = wells.set_geometry(wells.scale(2, 1, origin=(0, 0)))
    return wells.sw.distance_classes(40, max_lag=12)


def test_a_fit_for_each_direction_finds_the_anisotropy(stretched):
    options = {"directions": 2, "angle_tolerance": 15}
    fits = stretched.sw.fit_variogram("z", "gaussian", **options)
    assert fits.index.name == "angle"
    assert_allclose(fits["practical_range"], [200, 400], rtol=0.35)  # one realisation varies much
    table = stretched.sw.variogram("z", **options)
    for angle, row in fits.iterrows():
        part = table.xs(angle, level="angle")
        ratio = part["semivariance"] / geospatw.VariogramFit(**row)(part["distance"])
        assert row["loss"] == pytest.approx(part["pairs"] @ (ratio - 1) ** 2)
    whole = stretched.sw.fit_variogram("z", "gaussian", directions=1)
    assert whole["range"].item() == pytest.approx(stretched.sw.fit_variogram("z", "gaussian").range)


def test_the_plot_draws_each_directions_curve_and_the_band(stretched):
    options = {"directions": 2, "angle_tolerance": 15}
    fits = stretched.sw.fit_variogram("z", "gaussian", **options)
    ax = stretched.sw.plot.variogram("z", model="gaussian", **options)
    curves = [line for line in ax.lines if line.get_label() == "Model"]
    for curve, (_, row) in zip(curves, fits.iterrows(), strict=True):
        assert_allclose(curve.get_ydata(), geospatw.VariogramFit(**row)(curve.get_xdata()))
    table = stretched.sw.variogram("z", permutations=39, seed=1)
    ax = stretched.sw.plot.variogram("z", permutations=39, seed=1, curves=["classical"])
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert set(heights) == {*table["lower"], *table["upper"]}


def test_a_direction_without_pairs_or_without_a_pattern_warns_once():
    hole, depth = np.divmod(np.arange(1200), 30)
    rng, (east, north) = np.random.default_rng(0), np.divmod(hole, 8)
    layers = np.cumsum(rng.normal(size=(40, 36)), axis=1)
    value = (layers[:, 6:] - layers[:, :-6]).ravel()  # each hole is on its own
    holes = frames.points(np.c_[east, north], e=2.0 * east, n=2.0 * north, u=-depth, v=value)
    holes = holes.sw.distance_classes(1, max_lag=12, coords=[*"enu"])
    with pytest.warns(StatisticWarning, match=r"In direction 90° \(E–W\): No spatial") as caught:
        fits = holes.sw.fit_variogram("v", directions=[0, 90], dips=[90, 0], angle_tolerance=5)
    assert len(caught) == 1
    assert 5 < fits.loc[(0, 90), "range"] < 11
    with pytest.warns(StatisticWarning, match="In direction 33°, dip 7°: Too few") as caught:
        fits = holes.sw.fit_variogram("v", directions=[0, 33], dips=[90, 7], angle_tolerance=0.1)
    assert len(caught) == 1
    assert fits["range"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    "call",
    ["fit_variogram(['x', 'O'], directions=2{})", "variogram('x', permutations=39, seed=1{})"],
)
def test_groups_equal_a_loop(call):
    panels.assert_equals_loop(panels.panel(), "distance_classes(100, by='year')", call)


@pytest.mark.parametrize("by", [None, "g"])
def test_the_envelope_equals_that_of_all_orders(by):
    gdf = frames.scattered("uniform", 9, seed=2).assign(g=[0, 1] * 4 + [0])
    gdf["x"] = gdf["x"].mask(gdf.index == 3) + (1e9 + 1e3 * gdf["g"] * bool(by))
    gdf = gdf.sw.distance_classes(edges=[0, 5, 15], by=by)
    found = gdf.sw.variogram("x", directions=2, permutations=20_000, seed=1)
    rows = gdf.dropna()
    x, xy, d, group = (
        rows["x"].to_numpy(),
        oracle.coordinates(rows),
        oracle.distances(rows),
        rows["g"].to_numpy() * bool(by),
    )
    orders = np.array(list(itertools.permutations(range(8))))
    orders = orders[(group[orders] == group).all(axis=1)]
    east, north = np.abs(xy[:, None] - xy).T
    for (lag, angle), row in found[found["pairs"] > 0].iterrows():
        linked = (
            ((d < 5) == (lag == 1)) & ((east > north) == (angle == 90)) & (group[:, None] == group)
        )
        i, j = np.nonzero(np.triu(linked, 1))
        every = ((x[orders[:, i]] - x[orders[:, j]]) ** 2).mean(axis=1) / 2
        for bound, level in ((row["lower"], 0.025), (row["upper"], 0.975)):
            assert (
                (every < bound - 1e-6).mean() - 0.005
                < level
                < (every < bound + 1e-6).mean() + 0.005
            )


def test_noise_stays_in_the_envelope_19_times_in_20_and_a_pattern_does_not():
    wells = geospatw.samples.wells(150)
    noise = np.random.default_rng(0).exponential(size=(150, 150))
    table = wells.sw.variogram(noise, permutations=39, seed=0)
    assert 0.92 < table["semivariance"].between(table["lower"], table["upper"]).mean() < 0.98
    assert wells.sw.variogram("z", permutations=99).eval("semivariance < lower")[:2].all()


def test_the_seed_repeats_the_envelope_in_any_order_and_on_any_threads():
    wells = geospatw.samples.wells(700)
    first = wells.sw.variogram("z", permutations=49)
    with geospatw.set_options(threads=1):
        again = wells.sample(frac=1).sw.variogram("z", permutations=49, seed=first.attrs["seed"])
    assert_frame_equal(first, again)
    assert_frame_equal(first.drop(columns=["lower", "upper"]), wells.sw.variogram("z"))
    with pytest.warns(StatisticWarning, match="only 90%.*at least 39"):
        wells.sw.variogram("z", permutations=19)
    with warnings.catch_warnings(action="ignore", category=StatisticWarning):
        assert wells.sw.variogram(np.full(700, np.nan), permutations=39)["lower"].isna().all()
