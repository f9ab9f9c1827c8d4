"""What `repr`, a notebook and `help` show."""

import pydoc
import re
from dataclasses import replace
from xml.etree import ElementTree

import frames
import numpy as np
import pytest

import geospatw
from geospatw import errors, samples

NASTY = "<script>$a$&"


def facts(shown):
    """The table of an HTML display, which must be well formed."""
    rows = ElementTree.fromstring(shown._repr_html_()).iter("tr")
    return dict(["".join(cell.itertext()) for cell in row] for row in rows)


def test_the_accessor_says_which_weights_apply_and_why():
    cells = samples.grid()
    assert (
        repr(cells.sw) == "Spatial weights queen() by default: these polygons have no other weights"
    )
    assert repr(cells.sw.knn(2).sw) == "Spatial weights knn(2): attached to this frame"
    cells.sw.rook()
    assert repr(cells.sw) == "Spatial weights rook(): from the latest bare statement"
    assert repr(cells.sw) in cells.sw._repr_html_()
    assert facts(cells.sw) == facts(cells.sw.weights)
    assert facts(cells.sw)["Neighbours"] == "2 to 4, 2.67 on average"


def test_weights_that_cannot_be_built_are_explained():
    sales = samples.sales(20)
    for frame, reason in [
        (samples.sales(20), "gdf.sw.knn(6)"),
        (sales.sw.knn(6).head(3), "3"),
        (sales.sw.blocks("district").drop(columns="district"), "'district', which is gone"),
    ]:
        assert repr(frame.sw).startswith("No weights apply")
        assert reason in facts(frame.sw)["Why"]


def test_a_warning_that_is_an_error_waits_for_a_real_call():
    apart = samples.line([1, 2, 3, 4]).drop(index=2)
    assert "queen()" in repr(apart.sw)
    assert facts(apart.sw)["Islands"] == "1: row 3"
    with pytest.warns(errors.IslandWarning):
        apart.sw.lag("value")


def test_rules_on_pairs_are_shown_without_their_matrix():
    wells = samples.wells()
    with geospatw.set_options(max_links=1):
        assert facts(wells.sw.pareto().sw)["Links"] == "all 44,850 pairs"
        assert facts(wells.sw.distance_classes(40).sw)["Distances"].startswith("0 to 420 (metre")


@pytest.mark.parametrize(
    ("crs", "call", "caption"),
    [
        (32631, "band(2e4)", "band(20000) in metres"),
        (32631, "band()", "band() with distance=12615.1 in metres"),
        (4326, "kernel(bandwidth=2e4)", "kernel(bandwidth=20000) in metres"),
        (4326, "band(0.2, metric='euclidean')", "band(0.2, metric='euclidean') in degrees"),
        ("+proj=utm +zone=31 +units=ft", "queen(tolerance=2)", "queen(tolerance=2) in feet"),
        (32631, "band(9e4, coords=['z', 'price'])", "band(90000, coords=['z', 'price'])"),
        (32631, "kernel()", "kernel() with k=5"),
    ],
)
def test_a_distance_is_shown_with_its_unit(crs, call, caption):
    built = frames.call(samples.counties().to_crs(crs), call)
    assert repr(built.sw) == f"Spatial weights {caption}: attached to this frame"
    assert repr(built.sw.weights).startswith(f"<Weights {caption}:")


@pytest.mark.parametrize("scale", [1e-7, 1, 1e5])
def test_the_default_band_can_be_pasted_back(scale):
    for seed in range(8):
        gdf = frames.points(np.random.default_rng(seed).uniform(0, 1e3, (20, 2)) * scale)
        default = gdf.sw.band()
        shown = float(re.search(r"distance=([^:]+)", repr(default.sw))[1])
        assert (gdf.sw.band(shown).sw.weights.sparse != default.sw.weights.sparse).nnz == 0
    assert "distance=0.1:" in repr(frames.points(frames.lattice(9, 0.1)).sw.band().sw)


def test_the_name_that_programs_read_has_no_unit():
    assert samples.counties().sw.band().sw.moran("z").weights == "band() with distance=12615"


def test_an_empty_frame_is_shown():
    assert facts(samples.grid(0).sw)["Rows"] == "0"


def test_a_result_shows_its_numbers_and_what_was_left_out():
    cells = samples.line([1, 2, 4, 8, 9, None, 3])
    result = cells.sw.geary("value", permutations=99, seed=7)
    shown = facts(result)
    assert float(shown["c"]) == pytest.approx(result.c, abs=1e-4)
    assert shown["Rows"] == "5; 1 island left out; 1 missing and left out"
    assert shown["Simulated p"] == f"{result.pvalue_sim:.3g} (99 permutations, seed 7)"
    title, *lines = repr(result).splitlines()
    assert title == "Geary's c of 'value'"
    assert [line.split() for line in lines] == [f"{k} {v}".split() for k, v in shown.items()]
    assert facts(replace(result, pvalue=0.0))["p"].startswith("< 1e-300")
    assert facts(cells.sw.moran("value", nan_policy="propagate"))["I"] == "nan"


@pytest.mark.filterwarnings("ignore::geospatw.errors.IslandWarning")
def test_the_users_text_is_escaped():
    cells = samples.line([1, 1, 2, 2, 3]).set_axis([*"abcd", NASTY]).assign(x=[1, 2, 3, 5, 8])
    blocks = cells.rename(columns={"value": NASTY}).sw.blocks(NASTY)
    for shown in (blocks.sw, blocks.sw.weights, blocks.sw.moran(NASTY), blocks[["geometry"]].sw):
        html = shown._repr_html_()
        assert NASTY in "".join(ElementTree.fromstring(html).itertext())
        assert "<script>" not in html
        assert "$a$" not in html


def test_help_shows_every_call_with_an_example():
    sw = samples.sales(5).sw
    for owner in (sw, sw.plot):
        names = [name for name in dir(owner) if not name.startswith("_")]
        page = pydoc.render_doc(type(owner), renderer=pydoc.plaintext)
        assert [name for name in names if f"|  {name}" not in page] == []
        assert all(">>>" in getattr(type(owner), name).__doc__ for name in names)
    assert "moran, clusters" in repr(sw.plot)
