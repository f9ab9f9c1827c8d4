"""Plots draw the very results that the tables hold."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geospatw import samples
from geospatw.stats.pairs import _variogram

pytest.importorskip("matplotlib.pyplot")


def painted(axes):
    """Each map's title, and the number of vertices that each class fills."""
    return [
        (ax.get_title(), {c.get_label(): sum(map(len, c.get_paths())) for c in ax.collections})
        for ax in axes
    ]


@pytest.mark.parametrize("plot", ["clusters", "significance"])
def test_a_lists_result_maps_whatever_its_columns(plot):
    counties = samples.counties(60)
    draw = getattr(counties.sw.plot, plot)
    plain = counties.sw.local_lee(["z", "P"], "price")
    expected = painted(draw(plain))
    assert expected[0][1] != expected[1][1]
    detailed = counties.sw.local_lee(["z", "P"], "price", details=True)
    assert painted(draw(detailed)) == expected
    assert painted(draw(detailed.sort_index(axis=1, level=1))) == expected[::-1]
    assert painted(draw(plain.drop(columns=("z", "statistic")))) == expected
    twice = counties.sw.local_lee(["z", "z"], "price")
    assert painted(draw(twice)) == [expected[0]] * 2


@pytest.mark.parametrize("options", [{}, {"directions": 2}, {"by": "half"}])
@pytest.mark.filterwarnings("ignore::geospatw.errors.StatisticWarning")
def test_a_variogram_with_a_model_walks_the_pairs_once(monkeypatch, options):
    wells = samples.wells(200).assign(half=np.arange(200) % 2)
    fits = wells.sw.fit_variogram(["z"], **options)
    calls, estimate = [], _variogram.variogram
    monkeypatch.setattr(_variogram, "variogram", lambda *a: calls.append(a) or estimate(*a))
    wells.sw.variogram("z", **options)
    for_the_table = len(calls)
    ax = wells.sw.plot.variogram("z", model="spherical", **options)
    assert len(calls) == 2 * for_the_table
    curves = [line for line in ax.lines if line.get_label() == "Model"]
    assert_allclose([curve.get_ydata()[0] for curve in curves], fits["nugget"], atol=1e-9)
