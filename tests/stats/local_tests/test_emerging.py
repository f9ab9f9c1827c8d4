"""Emerging hot spots, against a dense definition and figures from R."""

import warnings
from collections import Counter

import frames
import geopandas as gpd
import numpy as np
import oracle
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import signal, stats

import geospatw
from geospatw.errors import InputError, IslandWarning, StatisticWarning, WeightsError


def stacked(places, values):
    """A panel from steps × places."""
    steps = [places.assign(year=2000 + t, v=row) for t, row in enumerate(values)]
    return pd.concat(steps, ignore_index=True)


def name(sides, trend, back):
    counted = np.r_[sides[:back][sides[:back] != 0], sides[back:]]
    for sign, word in ((1, "hot"), (-1, "cold")):
        if np.mean(counted == sign) >= 0.9:
            kind = ("Diminishing", "Persistent", "Intensifying")[sign * trend + 1]
            return f"{kind if sides[-1] == sign else 'Historical'} {word} spot"
    if not sides[-1]:
        return "No pattern"
    steps, kind = np.flatnonzero(sides == sides[-1]), "Sporadic"
    if (sides == -sides[-1]).any():
        kind = "Oscillating"
    elif len(steps) == 1:
        kind = "New"
    elif (np.diff(steps) == 1).all():
        kind = "Consecutive"
    return f"{kind} {'hot' if sides[-1] > 0 else 'cold'} spot"


def definition(values, linked, back, alpha, reference):
    """z of each cell, its side, and each place's trend z and pattern."""
    steps, z = len(values), np.zeros(values.shape)
    for t, i in np.ndindex(values.shape):
        span = values[max(t - back, 0) : t + 1]
        window, pool = (
            span[:, linked[i] | (np.arange(len(linked)) == i)],
            values if reference == "all" else span,
        )
        m, n = window.size, pool.size
        z[t, i] = (window.sum() - m * pool.mean()) / (pool.std() * np.sqrt(m * (n - m) / (n - 1)))
    adjusted = stats.false_discovery_control(2 * stats.norm.sf(np.abs(z)), axis=None)
    sides, trends = np.sign(z) * (adjusted.reshape(z.shape) <= alpha), []
    steps -= back
    for series in z[back:].round(10).T:
        s = np.triu(np.sign(series - series[:, None])).sum()
        ties = sum(c * (c - 1) * (2 * c + 5) for c in Counter(series).values())
        variance = (steps * (steps - 1) * (2 * steps + 5) - ties) / 18
        trends.append(s and (s - np.sign(s)) / np.sqrt(variance))
    rising = np.sign(trends) * (2 * stats.norm.sf(np.abs(trends)) <= alpha)
    return z, sides, trends, [name(sides[:, i], int(rising[i]), back) for i in range(len(linked))]


def histories(seed, steps=12, side=8):
    """Counts whose level wanders in each quarter of a grid."""
    rng, (y, x) = np.random.default_rng(seed), np.divmod(np.arange(side**2), side)
    levels = rng.normal(size=4) + np.cumsum(
        rng.normal(0, rng.choice([0.1, 0.6]), (steps, 4)), axis=0
    )
    levels = (levels - levels.mean(axis=1, keepdims=True))[:, 2 * (2 * y >= side) + (2 * x >= side)]
    return rng.poisson(np.clip(4 + 2 * levels, 0, None))


@pytest.mark.filterwarnings("ignore:Of the .* may be chance")
@given(
    seed=st.integers(0, 999),
    back=st.integers(0, 3),
    reference=st.sampled_from(["all", "window"]),
    alpha=st.sampled_from([0.05, 0.2]),
    builder=st.sampled_from(["queen({})", "knn(3, {})", "kernel(k=5, {})"]),
)
def test_it_equals_the_definition(seed, back, reference, alpha, builder):
    cells, values = geospatw.samples.grid(8, 8), histories(seed)
    linked = ~np.isnan(oracle.dense(frames.call(cells, builder.format(""))))
    z, sides, trends, patterns = definition(values, linked, back, alpha, reference)
    panel = frames.call(
        stacked(cells, values).sample(frac=1, random_state=seed), builder.format("by='year'")
    )
    found = panel.sw.emerging_hot_spots("v", "year", back=back, alpha=alpha, reference=reference)
    assert found.index.equals(panel.index)
    found = found.sort_index()
    assert_allclose(found["z"], z.ravel(), atol=1e-10)
    words = {1: "Hot spot", -1: "Cold spot", 0: "Not significant"}
    assert found["cluster"].tolist() == [words[side] for side in sides.ravel()]
    assert_allclose(found["trend_z"], trends * 12, atol=1e-10)
    assert_allclose(found["trend_pvalue"], 2 * stats.norm.sf(np.abs(found["trend_z"])))
    assert found["pattern"].tolist() == patterns * 12


@pytest.mark.parametrize(("sign", "side"), [(1, "hot"), (-1, "cold")])
@pytest.mark.parametrize(
    ("history", "kind"),
    [
        ("0000000005", "New"),
        ("0000000555", "Consecutive"),
        ("0055555555", "Consecutive"),
        ("0555555555", "Persistent"),
        ("4455667788", "Intensifying"),
        ("8877665544", "Diminishing"),
        ("0050000505", "Sporadic"),
        ("00-0000005", "Oscillating"),
        ("555555555-", "Historical"),
        ("5555555500", None),
    ],
)
def test_each_pattern(history, kind, sign, side):
    cells, values = geospatw.samples.grid(8, 8), np.zeros((10, 64))
    levels = [sign * (-5 if each == "-" else int(each)) for each in history]
    values[:, [0, 1, 2, 8, 9, 10, 16, 17, 18]] = np.c_[levels]
    found = stacked(cells, values).sw.emerging_hot_spots("v", "year", back=0)
    assert found["pattern"][9] == (f"{kind} {side} spot" if kind else "No pattern")


def test_us_incomes_agree_with_r():
    examples = pytest.importorskip("libpysal.examples")
    wide = pd.read_csv(examples.get_path("usjoin.csv"))
    states = gpd.GeoDataFrame(wide[["Name"]].assign(row=range(48)), geometry=[None] * 48)
    states = states.sw.read(examples.get_path("states48.gal"), id="row")
    long = wide.drop(columns="STATE_FIPS").melt("Name", var_name="year", value_name="income")
    panel = states.merge(long.astype({"year": int}))
    relative = panel.groupby("year")["income"].transform(stats.zscore)
    found = panel.sw.emerging_hot_spots(relative, "year", id="Name")
    alabama = found[panel["Name"] == "Alabama"]
    assert_allclose(alabama["z"].iloc[[0, -1]], [-2.505160750, -2.484948930], rtol=1e-9)
    assert_allclose(alabama["trend_z"], 6.684851828, rtol=1e-9)
    assert set(alabama["pattern"]) == {"Sporadic cold spot"}
    assert (found["pattern"] == "No pattern").sum() == 34 * 81
    with pytest.warns(StatisticWarning, match='9.% of the variance.*reference="window"'):
        panel.sw.emerging_hot_spots("income", "year", id="Name")
    panel.sw.emerging_hot_spots("income", "year", id="Name", reference="window")
    assert len(panel.sw.moran("income", by="year")) == 81


@pytest.mark.parametrize(("back", "rate"), [(0, 0.05), (1, 0.14), (3, 0.30)])
def test_the_trend_test_on_noise_rejects_as_often_as_the_manual_says(back, rate):
    noise = np.random.default_rng(0).normal(size=(20, 3600))
    panel = stacked(geospatw.samples.grid(60, 60), noise).sw.rook(by="year")
    found = panel.sw.emerging_hot_spots("v", "year", back=back)
    assert (found["trend_pvalue"] <= 0.05).mean() == pytest.approx(rate, abs=0.035)
    assert (found["pattern"] == "No pattern").mean() > 0.999


def test_spots_among_rare_counts_warn_unless_they_are_real():
    cells, rng = geospatw.samples.grid(40, 40), np.random.default_rng(0)
    with pytest.warns(StatisticWarning, match="may be chance.*permutations=.all") as caught:
        found = stacked(cells, rng.poisson(0.02, (12, 1600))).sw.emerging_hot_spots("v", "year")
    assert len(caught) == 1
    assert (found["cluster"] == "Hot spot").sum() > 10
    rates = np.where(np.arange(1600) < 120, 0.7, 0.05)
    found = stacked(cells, rng.poisson(rates, (12, 1600))).sw.emerging_hot_spots("v", "year")
    assert found["pattern"][:80].str.endswith("hot spot").mean() > 0.9


def test_computed_pvalues_find_no_spot_in_sparse_noise_but_an_outbreak():
    cells, counts = (
        geospatw.samples.grid(56, 57),
        np.random.default_rng(0).poisson(0.06, (12, 3192)),
    )
    with pytest.warns(StatisticWarning, match='permutations="all"'):
        found = stacked(cells, counts).sw.emerging_hot_spots("v", "year")
    assert (found["cluster"] == "Hot spot").sum() > 150
    found = stacked(cells, counts).sw.emerging_hot_spots("v", "year", permutations="all")
    assert set(found["cluster"]) == {"Not significant"}
    outbreak = cells.intersects(shapely.Point(20, 20).buffer(1.9)).to_numpy()
    counts[-1, outbreak] += 2
    found = stacked(cells, counts).sw.emerging_hot_spots("v", "year", permutations="all")
    assert (found["pattern"][:3192][outbreak] == "New hot spot").mean() > 0.5


@pytest.mark.parametrize("back", [0, 2])
def test_computed_pvalues_are_those_of_getis_ord_on_the_windows(back):
    cells, values = geospatw.samples.grid(8, 8), histories(3)
    panel, steps = stacked(cells, values), np.subtract.outer(range(12), range(12))
    near = cells.sw.knn(3).sw.weights.sparse.toarray() + np.eye(64)
    windows = np.kron((steps >= 0) & (steps <= back), near) - np.eye(768)
    options = {"permutations": "all", "alpha": 0.2}
    expected = panel.sw.getis_ord("v", weights=windows, rowstd=False, correction="fdr", **options)
    found = panel.sw.knn(3, by="year").sw.emerging_hot_spots("v", "year", back=back, **options)
    assert found["cluster"].nunique() == 3
    assert_frame_equal(found[["z", "cluster"]], expected[["z", "cluster"]])


def test_identical_years_are_persistent():
    cells = geospatw.samples.grid(6, 6)
    found = stacked(cells, [cells["value"]] * 10).sw.emerging_hot_spots("v", "year", back=2)
    expected = {"Persistent hot spot": 14, "Persistent cold spot": 14, "No pattern": 8}
    assert Counter(found["pattern"][:36]) == expected


@pytest.mark.parametrize("back", [1, 3])
def test_a_steady_spot_rises_as_often_as_it_falls(back):
    cells = geospatw.samples.grid(70, 70)
    values = np.random.default_rng(0).normal(size=(12, 4900)) + 3 * (np.arange(4900) < 2450)
    found = stacked(cells, values).sw.emerging_hot_spots("v", "year", back=back)[:2380]
    rising, falling = (found["pattern"].str.startswith(x).mean() for x in ("Inten", "Dimin"))
    assert rising > 0.03
    assert rising == pytest.approx(falling, abs=0.035)


def test_persistent_noise_gives_false_trends_as_often_as_the_manual_says():
    shocks = np.random.default_rng(0).normal(size=(60, 1600))
    values = signal.lfilter([1], [1, -0.9], shocks, axis=0)[-20:]
    found = stacked(geospatw.samples.grid(40, 40), values).sw.emerging_hot_spots("v", "year")
    assert 0.5 < (found["trend_pvalue"] <= 0.05).mean() < 0.65


def test_patterns_from_a_rise_of_the_whole_map_warn():
    cells, noise = geospatw.samples.grid(10, 10), np.random.default_rng(1).normal(size=(12, 100))
    rising = stacked(cells, noise + 0.2 * np.arange(12)[:, None])
    with pytest.warns(StatisticWarning, match='82 of the 82 places.*reference="window"'):
        rising.sw.emerging_hot_spots("v", "year")
    found = rising.sw.emerging_hot_spots("v", "year", reference="window")
    assert set(found["pattern"]) == {"No pattern"}
    noise[-2:, :20] += 2
    found = stacked(cells, noise).sw.emerging_hot_spots("v", "year")
    assert found["pattern"][:10].str.endswith("hot spot").all()


@pytest.fixture
def panel():
    return stacked(geospatw.samples.grid(8, 8), histories(1))


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2020-01-31", periods=12, freq="ME"),
        pd.date_range("2000", periods=12, freq="YS"),
        pd.date_range("2021-03-22 08:00", periods=12, tz="Europe/Berlin"),
        pd.date_range("2021-10-31", periods=12, freq="h", tz="Europe/Berlin"),
        pd.period_range("2020", periods=12, freq="Q"),
        pd.Index(np.arange(12) * 0.1),
    ],
)
def test_any_equal_steps_and_any_way_to_know_places_give_one_result(panel, times):
    expected = panel.sw.emerging_hot_spots("v", "year")
    panel["when"] = times[panel["year"] - 2000]
    copies = panel.set_geometry(shapely.from_wkb(panel.geometry.to_wkb()))
    assert_frame_equal(copies.sw.emerging_hot_spots(panel["v"] + 1e12, "when"), expected)
    indexed = panel.set_index(["value", "when"]).sw.queen(by="when")
    found = indexed.sw.emerging_hot_spots("v", "when", id="value")
    assert_frame_equal(found.reset_index(drop=True), expected)


def test_islands_and_rows_without_a_time_are_left_out(panel):
    expected = panel.sw.emerging_hot_spots("v", "year")
    far = stacked(geospatw.samples.grid(1, 1).translate(50).to_frame("geometry"), [[99]] * 12)
    more = pd.concat([panel, far, panel[:1].assign(year=np.nan)], ignore_index=True)
    with pytest.warns(IslandWarning) as caught:
        found = more.sw.emerging_hot_spots("v", "year")
    assert len(caught) == 1
    assert_frame_equal(found[: len(panel)], expected)
    for column in ("cluster", "pattern"):
        assert found[column][len(panel) :].tolist() == ["Island"] * 12 + ["Missing"]


def test_what_is_warned_of(panel):
    with pytest.warns(StatisticWarning, match="only 9 steps"):
        panel[panel["year"] < 2009].sw.emerging_hot_spots("v", "year")
    with pytest.warns(StatisticWarning, match="only 12 steps.*after back=7"):
        panel.sw.emerging_hot_spots("v", "year", back=7)
    with pytest.warns(StatisticWarning, match="Extreme values in row 7,"):
        panel.sw.emerging_hot_spots(panel["v"].mask(panel.index == 7, 99_999), "year")
    with pytest.warns(StatisticWarning, match="no variation"):
        found = panel.sw.emerging_hot_spots(panel["v"] * 0, "year")
    assert found[["z", "trend_z"]].isna().all(axis=None)
    everywhere = panel.copy().sw.band(np.inf, by="year")
    with pytest.warns(StatisticWarning, match="variance of 0"):
        everywhere.sw.emerging_hot_spots("v", "year", reference="window")
    late = panel["v"] * (panel["year"] > 2001)
    found = panel.sw.emerging_hot_spots(late, "year", reference="window")
    assert found["z"].isna().tolist() == (panel["year"] < 2002).tolist()
    assert found["trend_z"].notna().all()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ("drop(70)", "", "missing 1 cell.*12 times in column 'year'.*rows 6, 134.*geometry"),
        ("iloc[[*range(768), 5]]", "id='value'", "repeats a place.*'year'.*row 5.*column 'value'"),
        ("query('year != 2004')", "", "'year' are unequal.*'2003' to '2005'.*rank"),
        ("query('year == 2004')", "", "at least 2 times"),
        ("iloc[:0]", "", "at least 2 times"),
        ("astype({'year': str})", "", "column 'year' holds '2000'.*to_datetime"),
        ("assign(v=lambda p: p.v.mask(p.index == 3))", "", "missing from column 'v' in row 3"),
        ("copy()", "back=12", "back must be a whole number from 0 to 11"),
        ("copy()", "reference='step'", "reference must be one of"),
        ("copy()", "permutations='all', reference='window'", 'with reference="all"'),
        ("copy()", "permutations=99", "Pass permutations=0"),
        ("copy()", "alpha=5", "alpha must be"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(panel, change, options, message):
    with pytest.raises(InputError, match=message):
        frames.call(eval(f"panel.{change}"), f"emerging_hot_spots('v', 'year', {options})")


def test_weights_in_time_are_refused(panel):
    with pytest.raises(WeightsError, match=r"back=.*by='year'"):
        panel.sw.knn(4, time="year", window=1).sw.emerging_hot_spots("v", "year")


def test_the_map_shows_each_place_once_in_its_pattern(panel):
    found = panel.sw.emerging_hot_spots("v", "year")
    counts = found["pattern"][:64].value_counts()
    expected = {f"{name} ({count})" for name, count in counts[counts > 0].items()}
    assert len(expected) > 3
    as_text = panel.assign(pattern=found["pattern"].astype(str))
    last = panel[panel["year"] == 2011]
    for ax in (
        panel.sw.plot.clusters(found),
        as_text.sw.plot.clusters("pattern"),
        last.sw.plot.clusters(found),
    ):
        assert {text.get_text() for text in ax.get_legend().texts} == expected
    assert (
        last.sw.plot.clusters(found["cluster"])
        .get_legend()
        .texts[0]
        .get_text()
        .startswith("Hot spot")
    )
    pytest.importorskip("folium")
    with warnings.catch_warnings(action="error"):
        assert counts.index[1] in panel.sw.explore(found).get_root().render()
