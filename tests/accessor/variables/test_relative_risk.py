"""`relative_risk` against R's figures, SciPy's distributions and a loop over the rows."""

import frames
import numpy as np
import pandas as pd
import pytest
from panels import assert_equals_loop, panel
from scipy import stats

import geospatw
from geospatw.errors import InputError, StatisticWarning

NUMBERS = ["observed", "expected", "lower", "upper", "pvalue"]
STRATA = ["LM88", "LF88"], ["POPM88", "POPF88"]


@pytest.fixture(scope="module")
def counties():
    return geospatw.samples.counties().sw.queen()


@pytest.mark.parametrize(
    ("columns", "neighbors", "lucas", "z"),
    [
        (
            ("LFW68", "POPFW68"),
            False,
            [27, 24.03352742, 0.7403478408, 1.634532533, 0.5971900341],
            1.751058703,
        ),
        (STRATA, False, [305, 279.1152023, 0.9735316018, 1.222514827, 0.1317930836], 15.19042085),
        (STRATA, True, [381, 410.2176098, 0.8378450859, 1.026882597, 0.1536951268], 15.19042085),
    ],
)
def test_ohio_equals_r(published, columns, neighbors, lucas, z):
    risk = published("ohlung").set_index("NAME").sw.relative_risk(*columns, neighbors=neighbors)
    assert risk.loc["Lucas", NUMBERS].tolist() == pytest.approx(lucas, rel=1e-8)
    assert risk.attrs["constant_risk"] == pytest.approx({"z": z, "pvalue": stats.norm.sf(z)})


@pytest.mark.filterwarnings("ignore::geospatw.errors.IslandWarning")
@pytest.mark.parametrize("neighbors", [False, True])
@pytest.mark.parametrize("builder", ["kernel(k=3)", "band(1.2)"])
def test_equals_a_loop_with_missing_rows_empty_strata_and_islands(builder, neighbors):
    gdf = frames.scattered("uniform", 40).assign(O2=np.arange(40) % 3, P2=np.arange(40) % 5 * 90.0)
    gdf = frames.with_gaps(gdf.assign(O3=0, P3=0), column="O")
    gdf.loc[[3, 8], ["P", "P2"]] = 0  # nobody lives there, so their events count nowhere
    gdf = frames.call(gdf, builder)
    found = gdf.sw.relative_risk(
        ["O", "O2", "O3"], ["P", "P2", "P3"], neighbors=neighbors, alpha=0.1
    )
    used = gdf["O"].notna() & (gdf["P"] > 0)
    some = gdf[used]
    expected = sum(some[p] * some[o].sum() / some[p].sum() for o, p in [("O", "P"), ("O2", "P2")])
    for row in some.index:
        window = [row, *gdf.sw.weights.neighbors(row).index] if neighbors else [row]
        o, e = (x[x.index.isin(window)].sum() for x in (some["O"] + some["O2"], expected))
        p = min(1, 2 * stats.poisson.cdf(o, e), 2 * stats.poisson.sf(o - 1, e))
        lower, upper = stats.chi2.ppf([0.05, 0.95], [2 * o, 2 * o + 2]) / (2 * e)
        assert found.loc[row, NUMBERS].tolist() == pytest.approx(
            [o, e, lower if o else 0, upper, p]
        )
        label = "Not significant" if p > 0.1 else "High" if o > e else "Low"
        assert (found.loc[row, "cluster"], found.loc[row, "ratio"]) == (label, pytest.approx(o / e))
    assert set(found["cluster"][~used]) == {"Missing"}
    assert found[~used].drop(columns="cluster").isna().all(axis=None)


def test_own_expected_counts_are_not_rescaled_but_the_test_of_constant_risk_is(counties):
    risk = counties.sw.relative_risk("O", "P")
    halved = counties.sw.relative_risk("O", expected=lambda d: risk["expected"] / 2)
    np.testing.assert_allclose(halved["ratio"], 2 * counties.sw.excess_risk("O", "P"))
    assert halved.attrs["constant_risk"] == pytest.approx(risk.attrs["constant_risk"])


def test_no_events_give_an_interval_from_zero():
    risk = geospatw.samples.line([0, 0]).sw.relative_risk("value", expected=[4.0, 0.0])
    assert risk.loc[0, NUMBERS].tolist() == pytest.approx(
        [0, 4, 0, -np.log(0.025) / 4, 2 * np.exp(-4)]
    )
    assert risk["cluster"].tolist() == ["Low", "Missing"]
    with pytest.warns(StatisticWarning, match="all are Missing"):
        geospatw.samples.line([0, 0]).sw.relative_risk("value", [10, 10])


def test_a_correction_decides_the_labels(counties):
    plain, strict = (counties.sw.relative_risk("O", "P", correction=c) for c in (None, "fdr"))
    adjusted = stats.false_discovery_control(plain["pvalue"])
    np.testing.assert_allclose(strict["pvalue_adjusted"], adjusted)
    assert strict["cluster"].equals(plain["cluster"].mask(adjusted > 0.05, "Not significant"))
    assert not strict["cluster"].equals(plain["cluster"])


def test_intervals_cover_the_true_risk_on_a_real_map(shipped):
    counties, rng = shipped("sids2"), np.random.default_rng(0)
    years = counties.iloc[np.tile(np.arange(100), 100)].assign(year=np.repeat(np.arange(100), 100))
    risk = years.sw.relative_risk(rng.poisson(years["BIR74"] / 500), "BIR74", by="year")
    assert 0.95 <= ((risk["lower"] <= 1) & (risk["upper"] >= 1)).mean() < 0.99
    assert 0 < (pd.Series(risk.attrs["constant_risk"]["pvalue"]) <= 0.05).mean() <= 0.1


@pytest.mark.parametrize("options", ["", ", neighbors=True, correction='fdr'"])
def test_by_equals_a_loop(options):
    assert_equals_loop(panel(), "queen(by='year')", f"relative_risk('O', 'P'{options}{{}})")


@pytest.mark.parametrize("neighbors", [False, True])
def test_pooling_the_groups_of_the_weights_warns(neighbors):
    with pytest.warns(StatisticWarning, match="pools them"):
        panel(share=1).sw.queen(by="year").sw.relative_risk("O", "P", neighbors=neighbors)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gdf['O'] / 2, 'P'", "whole counts, but column 'O'"),
        ("-gdf['O'], 'P'", "negative ones .* column 'O'"),
        ("'O', expected='z'", "negative ones .* column 'z'"),
        ("['O', 'O'], 'P'", r"events has \['O', 'O'\], and base has \['P'\]"),
        ("'O'", "neither of base and expected"),
        ("'O', 'P', expected='P'", "both of base and expected"),
        ("'O', 'P', weights=gdf.sw.weights", "neighbors=True"),
        ("'O', 'P', alpha=5", "alpha"),
    ],
)
def test_bad_input_is_refused(counties, arguments, message):
    with pytest.raises(InputError, match=message):
        frames.call(counties, f"relative_risk({arguments})")


def test_a_test_of_the_stored_ratio_warns_and_one_of_the_counts_does_not(shipped):
    gdf = shipped("sids2").sw.assign(
        own=lambda d: d.sw.relative_risk("SID74", "BIR74"),
        pooled=lambda d: d.sw.relative_risk("SID74", "BIR74", neighbors=True),
    )
    gdf = gdf.sort_values("NAME", ignore_index=True)

    def warnings_of(column):
        return " ".join(frames.messages(lambda: gdf.sw.local_moran(column)))

    assert "bases differ widely" in warnings_of("own_ratio")
    assert "autocorrelated by construction" in warnings_of("pooled_ratio")
    assert warnings_of("own_observed") == warnings_of("SID74") == ""


def test_the_map_has_the_test_of_constant_risk_in_its_title(counties):
    pytest.importorskip("matplotlib")
    risk = counties.sw.relative_risk("O", "P")
    stored = counties.sw.assign(risk=risk).sort_values("z", ignore_index=True)
    ax = stored.sw.plot.clusters("risk")
    title = " ".join(ax.get_title().split())
    assert title.startswith("Relative risk clusters of O p ≤ 0.05")
    assert f"Test of constant risk: z = {risk.attrs['constant_risk']['z']:.2f}" in title
    counts = risk["cluster"].value_counts()
    assert [x.get_text() for x in ax.get_legend().texts][:2] == [
        f"{label} ({counts[label]})" for label in ("High", "Low")
    ]
    as_text = stored.assign(risk_cluster=stored["risk_cluster"].astype(str))
    assert as_text.sw.plot.clusters("risk").get_legend().texts[0].get_text().startswith("High (")
    with pytest.raises(InputError, match=r"sw\.assign"):
        stored.sw.plot.clusters(risk)
