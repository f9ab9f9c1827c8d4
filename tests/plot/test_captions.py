"""Titles name the weights in words."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from geospatw import samples

pytest.importorskip("matplotlib.pyplot")
pytestmark = pytest.mark.filterwarnings("ignore::geospatw.errors.IslandWarning")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("knn(1)", "1 nearest neighbour"),
        ("knn(11, symmetric=True)", "11 nearest neighbours, symmetric"),
        ("knn(3, time='P', window=(None, 0))", "3 nearest neighbours, time P, window any to 0"),
        ("knn(3).to_crs(4326)", "3 nearest neighbours in EPSG:32631"),
        ("band(12_345).to_crs(4326)", "neighbours within 12.345 km in EPSG:32631"),
        ("band(4_000, metric='manhattan')", "neighbours within 4,000 m, Manhattan distance"),
        ("inverse_distance(distance=np.inf)", "inverse distance, within any distance"),
        ("inverse_distance(k=5, power=2)", "inverse distance, 5 nearest, power 2"),
        ("kernel()", "Epanechnikov kernel, 4 nearest"),
        ("kernel('gaussian', bandwidth=2e4)", "Gaussian kernel, bandwidth 20 km"),
        ("pareto()", "Pareto weights"),
        ("distance_classes(edges=np.arange(20) * 1e4)", "distance classes, custom edges"),
        ("blocks('half (a)')", "blocks by half (a)"),
        ("delaunay(coords=['z', 'price'])", "Delaunay triangulation, measured on z and price"),
        ("gabriel().sw.higher_order(2).sw.freeze()", "Gabriel graph, order 2, frozen"),
        ("relative_neighbors().sw.edit_links([(0, 5)])", "relative neighbours, edited"),
        ("spanning_tree()", "minimum spanning tree"),
        ("queen(order=2, cumulative=True)", "queen contiguity of order 2, lower orders included"),
        ("rook(by='half (a)')", "rook contiguity, within each half (a)"),
        ("attach(1 - np.eye(40))", "attached weights"),
        (
            "attach(gdf.sw.knn(5).sw.weights - gdf.sw.rook().sw.weights)",
            "(5 nearest neighbours but not rook contiguity)",
        ),
    ],
)
def test_each_builder_has_words(call, words):
    gdf = samples.counties(40).assign(**{"half (a)": np.arange(40) % 2})
    frame = eval(f"gdf.sw.{call}", {"gdf": gdf, "np": np})
    title = frame.sw.plot.cardinalities().get_title()
    assert " ".join(title.splitlines()[1:]) == words


def test_a_default_distance_is_rounded():
    wells = samples.wells(60).sw.band()
    longest = wells.sw.links()["distance"].max()
    assert wells.sw.plot().get_title().endswith(f"neighbours within {longest:.3g} m")


def test_a_local_result_keeps_its_unit_when_the_frame_changes():
    sales = samples.sales(60).sw.band(2_000)
    local = sales.sw.local_moran("price")
    assert "within 2,000 m," in sales.to_crs(2263).sw.plot.clusters(local).get_title()


def detail(ax):
    return " ".join(ax.get_title().splitlines()[1:])


@pytest.mark.parametrize(
    "call", ["band(800)", "band(800).sw.freeze()", "attach(gdf.sw.band(800).sw.weights)"]
)
def test_a_distance_has_its_unit_in_every_plot(call):
    sw = eval(f"gdf.sw.{call}", {"gdf": samples.sales(300)}).sw
    for ax in (
        sw.plot(),
        sw.plot.stdmap(sw.lag("price")),
        sw.plot.clusters(sw.local_moran("price")),
        sw.plot.moran("price"),
        sw.plot.reference(sw.moran("price", permutations=19, seed=1)),
        sw.plot.correlogram("price", max_lag=2),
    ):
        assert "neighbours within 800 m" in detail(ax)


def test_an_emerging_map_has_the_unit():
    cells = samples.grid(5, 5).set_crs(32631, allow_override=True)
    panel = pd.concat([cells.assign(t=t) for t in range(10)], ignore_index=True)
    panel = panel.assign(x=np.random.default_rng(0).normal(size=250)).sw.band(1.5, by="t")
    assert "within 1.5 m" in detail(panel.sw.plot.clusters(panel.sw.emerging_hot_spots("x", "t")))


def test_default_weights_say_so_in_every_plot():
    sw = samples.counties(60).sw
    for ax in (
        sw.plot.cardinalities(),
        sw.plot.stdmap(sw.eb_rate("O", "P")),
        sw.plot.significance(sw.local_moran("z")),
        sw.plot.moran("z"),
        sw.plot.correlogram("z", max_lag=2),
    ):
        assert detail(ax).startswith("queen contiguity by default")
    assert detail(sw.plot.stdmap(sw.crude_rate("O", "P"))) == ""


@pytest.mark.parametrize(
    ("window", "words"),
    [
        (timedelta(days=30), "±30 days"),
        ("720h", "±30 days"),
        ((timedelta(days=-30), timedelta(hours=2)), "−30 days to 2 hours"),
        ((np.timedelta64(-90, "m"), None), "−90 minutes to any"),
        (("-1D", 0), "−1 day to 0"),
        ("past", "past"),
    ],
)
def test_a_window_has_words(window, words):
    sales = samples.sales(40).assign(date=pd.date_range("2020-01-01", periods=40, freq="h"))
    frame = sales.sw.band(np.inf, time="date", window=window)
    assert detail(frame.sw.plot.cardinalities()).endswith(f"window {words}")


@pytest.mark.parametrize("name", ["a, b", "knn(3)", "it's [x]", "x in metres", "a | b(c)", "inf"])
def test_a_name_stands_in_a_title_as_it_is(name):
    gdf = samples.counties(40).assign(**{name: np.arange(40) % 4}).sw.blocks(name)
    assert detail(gdf.sw.plot.cardinalities()) == f"blocks by {name}"
    result = gdf.sw.moran(gdf["z"].rename(name), other="price", permutations=9, seed=1)
    assert f"of {name} against" in gdf.sw.plot.reference(result).get_title()


def test_a_default_that_differs_between_groups_is_left_out():
    sales = samples.sales(200).sw.band(by="district")
    local = sales.sw.local_moran("price", by="district")
    assert detail(sales.sw.plot.clusters(local)).startswith("distance band, tested within each")
