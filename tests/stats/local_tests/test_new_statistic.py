"""A local statistic that is added as docs/contributing.md says gets all that the others have."""

import numpy as np
import oracle
import panels
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import chi2

from geospatw import samples
from geospatw.stats._options import Options
from geospatw.stats.local_tests._statistic import LocalStatistic, Scores


class LocalSquares(LocalStatistic):
    """The sum of the neighbours' squared standardised values, which is χ² for normal noise."""

    title = "Local squares"
    clusters = ("Volatile",)
    has_z = False

    def scores(self, data):
        statistic = data.matrix @ data.standardized[0] ** 2
        return Scores(statistic, statistic * np.nan, np.zeros(data.n, int), np.ones(data.n))

    def analytic_pvalues(self, data, scores, alternative):
        return chi2.sf(scores.statistic, np.diff(data.matrix.indptr))


def local_squares(gdf, column, lag=1, by=None, weights=None, **options):
    return gdf.sw._local_test(LocalSquares(), Options.checked(rowstd=False, **options), locals())


@pytest.fixture
def cells():
    noise = np.random.default_rng(0).normal(size=(2, 144))
    return samples.grid(12, 12).assign(x=noise[0] * np.where(np.arange(144) < 24, 6, 1), y=noise[1])


def test_it_takes_lists_corrections_and_details(cells):
    both = local_squares(cells, ["x", "y"], correction="bonferroni", details=True)
    w, s = np.nan_to_num(oracle.dense(cells)), (cells.x - cells.x.mean()) / cells.x.std()
    adjusted = np.minimum(144 * chi2.sf(w @ s**2, w.sum(axis=1)), 1)
    assert_allclose(both["x"].pvalue_adjusted, adjusted)
    assert (both["x"].cluster == "Volatile").tolist() == (adjusted <= 0.05).tolist()
    assert (adjusted <= 0.05).any()
    assert list(both["y"]) == ["statistic", "pvalue", "pvalue_adjusted", "cluster", "value", "lag"]


def test_it_takes_groups():
    panel = panels.panel(share=1).sw.queen(by="year")
    rows = (panel.year == 2002).to_numpy()
    assert_frame_equal(local_squares(panel, "x", by="year")[rows], local_squares(panel[rows], "x"))


def test_it_can_be_mapped(cells):
    pytest.importorskip("matplotlib")
    result = local_squares(cells, "x")
    count = (result.pvalue <= 0.05).sum()
    clusters, significance = cells.sw.plot.clusters(result), cells.sw.plot.significance(result)
    assert clusters.get_legend().texts[0].get_text() == f"Volatile ({count})"
    assert significance.get_legend().texts[-1].get_text() == f"Not significant ({144 - count})"
    assert significance.get_title().startswith("Local squares significance of x")
