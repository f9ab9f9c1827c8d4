"""What the result of a global test holds and shows."""

import pickle
from dataclasses import replace

import frames
import numpy as np
import pytest
from numpy.testing import assert_allclose

from geospatw.samples import counties

CALLS = ["moran('P', {})", "geary('P', {})", "general_g('P', {})", "moran('P', other='O', {})"]


@pytest.mark.parametrize("call", CALLS)
def test_draws_are_the_statistics_behind_the_pvalue(call):
    gdf = frames.scattered("uniform", 60).sw.knn(4)
    result = frames.call(gdf, call.format("permutations=2_999, seed=1, alternative='folded'"))
    draws = result.draws
    assert draws.shape == (2_999,)
    assert not draws.flags.writeable
    tail = min((draws >= result.statistic).sum(), (draws <= result.statistic).sum())
    assert result.pvalue_sim == (1 + tail) / 3_000
    assert_allclose(
        (draws.mean(), draws.std()), (result.expected, result.std), atol=result.std / 15
    )
    assert frames.call(gdf, call.format("")).draws is None


def test_z_sim_is_that_of_esda_for_the_same_draws():
    esda, gdf = pytest.importorskip("esda"), counties().sw.queen()
    theirs = esda.Moran(gdf["P"], gdf.sw.weights.to_libpysal(), permutations=19)
    assert replace(gdf.sw.moran("P"), draws=theirs.sim).z_sim == pytest.approx(theirs.z_sim)
    assert np.isnan(gdf.sw.moran("P").z_sim)


def test_draws_stay_out_of_tables_and_equality():
    gdf = counties().sw.queen()
    result = gdf.sw.moran("z", permutations=9, seed=1)
    table = gdf.sw.moran(["z"], permutations=9, seed=1)
    assert result.to_series().index.tolist() == table.columns.tolist()
    assert table.columns[-2:].tolist() == ["permutations", "seed"]
    stored = pickle.loads(pickle.dumps(result))
    assert np.array_equal(stored.draws, result.draws)
    for name in ("draws", "other", "_subject", "_caption"):  # as the first release stored it
        del vars(stored)[name]
    assert (stored, hash(stored), repr(stored)) == (result, hash(result), repr(result))
    assert stored.draws is None


def test_titles_name_what_was_tested():
    gdf = counties()
    scores = gdf.sw.eb_zscore("O", "P")
    result = gdf.sw.moran(scores)
    assert (result.column, result.title) == ("O", "Moran's I of the EB z-score of 'O'")
    assert repr(result).startswith(result.title)
    assert "EB z-score" in result._repr_html_()
    assert gdf.sw.geary(scores.to_numpy()).title == "Geary's c"
    assert repr(gdf.sw.general_g("O")).startswith("General G of 'O'\n  G ")
    title = gdf.sw.moran("z", other=scores).title
    assert title == "Moran's I of 'z' against the lag of the EB z-score of 'O'"


def test_the_display_gives_the_unit_of_a_distance():
    result = counties().sw.band(20_000).sw.moran("z")
    assert "metres" in repr(result)
    assert result.weights == "band(20000)"


@pytest.mark.parametrize(
    ("name", "events", "base", "expected"),
    [("NAT", "HC90", "PO90", 0.3960911283), ("ohlung", "LFW68", "POPFW68", -0.01254561951)],
)
def test_moran_on_rates(published, name, events, base, expected):
    gdf = published(name)
    assert_allclose(gdf.sw.moran(gdf.sw.eb_zscore(events, base)).I, expected, rtol=1e-9)
