"""`edit_links` warns of a new link that does not suit the weights."""

import frames
import numpy as np
import pytest

import geospatw
from geospatw.errors import WeightsWarning


@pytest.mark.parametrize("builder", ["inverse_distance(k=6)", "rook(weight='border')"])
def test_a_default_weight_that_is_far_from_the_others_warns(builder):
    counties = frames.call(geospatw.samples.counties(), builder)
    typical = np.median(counties.sw.weights.sparse.data)
    with pytest.warns(WeightsWarning, match="a typical link here weighs") as caught:
        edited = counties.sw.edit_links(add=[(1, 93)])
    assert f"Pass weight={typical:.2g}," in str(caught[0].message)
    assert edited.sw.weights.neighbors(1)[93] == 1
    assert (
        counties.sw.edit_links(add=[(1, 93)], weight=typical).sw.weights.neighbors(1)[93] == typical
    )
    neighbor = counties.sw.weights.neighbors(1).index[0]
    assert neighbor not in counties.sw.edit_links(drop=[(1, neighbor)]).sw.weights.neighbors(1)


@pytest.mark.parametrize("builder", ["queen()", "kernel('triangular', k=6)"])
def test_a_weight_of_one_among_its_like_is_quiet(builder):
    counties = frames.call(geospatw.samples.counties(), builder)
    assert frames.messages(lambda: counties.sw.edit_links(add=[(1, 93)]).shape) == []


def test_a_link_into_the_future_warns():
    days = geospatw.samples.line([1, 2, 4, 8]).assign(day=range(4))
    past = days.sw.knn(1, time="day", window="past")
    for frame in (past, past.sw.freeze()):
        with pytest.warns(WeightsWarning, match="into the future.*both_ways=False"):
            assert frame.sw.edit_links(add=[(3, 0)]).sw.lag("value")[0] == 8
    assert np.isnan(past.sw.edit_links(add=[(3, 0)], both_ways=False).sw.lag("value")[0])
    around = days.sw.knn(1, time="day", window=1, ties="all")
    assert around.sw.edit_links(add=[(3, 0)]).sw.lag("value")[0] == 5
