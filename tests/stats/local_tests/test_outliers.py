"""Local tests on a column whose mean a few extreme values decide."""

import numpy as np
import pytest

from geospatw.errors import StatisticWarning
from geospatw.samples import grid


def smooth():
    cells = grid(30, 30)
    noise = np.random.default_rng(0).normal(size=900)
    return cells.assign(x=np.sin(cells.index % 30 / 5) + noise + 9).rename("c{}".format)


@pytest.mark.parametrize("options", [{}, {"seed": 1}, {"permutations": "all"}])
@pytest.mark.parametrize("code", [99_999, -99_999])
def test_no_label_goes_against_the_tail_that_rejected(code, options):
    cells = smooth()
    cells.loc["c400", "x"] = code
    with pytest.warns(StatisticWarning, match=f"row 'c400', as far out as {code}") as caught:
        result = cells.sw.local_moran("x", details=True, **options)
    labelled = result[result.cluster != "Not significant"]
    assert len(caught) == 1
    assert len(labelled) > 50
    assert (labelled.cluster.str.endswith("-High") == (labelled.lag > 9)).all()
    assert (result.pvalue <= 0.05).sum() > len(labelled) + 50


@pytest.mark.parametrize(
    "call",
    [
        lambda sw: sw.getis_ord("x"),
        lambda sw: sw.local_moran("x", permutations=0),
        lambda sw: sw.local_moran("value", other="x"),
        lambda sw: sw.local_geary(["value", "x"], joint=True),
    ],
)
def test_several_codes_are_named_in_each_test(call):
    cells = smooth()
    cells.loc[["c3", "c5", "c700"], "x"] = np.nan, 8_888, 9_999
    with pytest.warns(StatisticWarning, match="rows 'c5', 'c700'.* mean of column 'x'.* be 8.98"):
        call(cells.sw)


def test_skewed_or_rare_values_are_no_outliers():
    cells, rng = smooth(), np.random.default_rng(0)
    for x in (rng.lognormal(0, 1.5, 900), rng.random(900) < 0.01, rng.poisson(0.05, 900)):
        assert cells.sw.local_moran(x).pvalue.notna().all()


def test_the_counties_with_a_code_for_no_data(published):
    nat = published("NAT")
    high = nat.sw.local_moran("HR90").cluster == "High-High"
    nat.loc[100, "HR90"] = 99_999
    with pytest.warns(StatisticWarning, match="row 100,"):
        assert not (nat.sw.local_moran("HR90").cluster[high] == "Low-Low").any()
