"""Contiguity over partitions: prepared shapes, rounding and near misses."""

import coverages
import frames
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from partitioned import assert_agree, outcome, split


def test_prepared_shapes_are_safe_on_threads():
    centres = shapely.points(np.random.default_rng(0).uniform(0, (60, 4), (480, 2)))
    discs = frames.frame(shapely.buffer(centres, 1))
    expected = discs.sw.queen().sw.lag("x")
    shapely.prepare(discs.geometry.to_numpy())
    discs = discs.iloc[np.argsort(shapely.get_x(centres))]
    lag = split(discs, range(20, 480, 20)).sw.queen().sw.lag("x")
    found = lag.compute(scheduler="threads", num_workers=8)
    pd.testing.assert_series_equal(found.sort_index(), expected)
    assert shapely.is_prepared(discs.geometry.to_numpy()).all()


def lag(sw):
    return sw.lag("x", rowstd=False)


def cuts_of(frame, seed):
    return np.random.default_rng(seed).integers(0, len(frame), 4).tolist()


@pytest.mark.parametrize("crs", [None, 4326])
@pytest.mark.parametrize(("builder", "pairs"), [("queen", 1482), ("rook", 760)])
def test_raster_cells(builder, pairs, crs):
    cells = coverages.raster((-0.95, -0.95), crs=crs).assign(x=1.0)
    built = getattr(split(cells, range(60, 400, 60)).sw, builder)()
    assert lag(built.sw).sum().compute() == 2 * pairs


@settings(max_examples=12)
@given(
    st.sampled_from(coverages.KINDS),
    st.sampled_from(["queen()", "rook()", "rook(weight='border')", "queen(method='vertex')"]),
    st.sampled_from([(-0.3, -0.3), (5e5, 4e6)]),
    st.integers(0, 360),
)
def test_rounding_whatever_the_partitions(kind, call, origin, angle):
    cells, *_ = coverages.grid(kind, 6, 0.1, origin, angle)
    assert_agree(cells, cuts_of(cells, angle), lambda sw: eval(f"sw.{call}"), lag)


@pytest.mark.parametrize("builder", ["queen", "rook"])
@pytest.mark.parametrize("cuts", [[18], [5, 17, 20, 20, 31]])
def test_near_misses_are_counted_once(builder, cuts):
    cells = coverages.parted(coverages.raster(side=6), 1e-6).rename(index=str)
    (_, ours), (_, expected) = (
        outcome(getattr(each.sw, builder)) for each in (split(cells, cuts), cells)
    )
    assert ours == expected
    assert "tolerance=2e-06" in ours[0][1]


def test_lines():
    corners = frames.lattice(5, 0.1)
    roads = frames.frame(shapely.linestrings(np.stack([corners, corners + 0.1], axis=1)))
    for call in (lambda sw: sw.queen(), lambda sw: sw.rook()):
        assert_agree(roads, [7, 13], call, lag)
