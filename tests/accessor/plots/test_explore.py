"""The interactive map holds the links or the clusters, and the frame's text stays text."""

import html
import sys

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose

from geospatw import errors, samples

folium = pytest.importorskip("folium")
pytest.importorskip("mapclassify")
_web_map = pytest.importorskip("geospatw.plot._web_map")


def layers(page):
    found = [each for each in page._children.values() if isinstance(each, folium.GeoJson)]
    return {layer.layer_name: layer for layer in found}


def cells(layer):
    return pd.DataFrame([feature["properties"] for feature in layer.data["features"]])


def test_each_row_has_the_colour_and_the_numbers_of_its_test():
    counties = samples.counties(60)
    local = counties.sw.local_moran("z", seed=1)
    page = counties.sort_values("P").sw.explore(local, tooltip="fips", color={"Low-Low": "lime"})
    [layer] = layers(page).values()
    shown = cells(layer).astype({"row": int, "pvalue": float})
    expected = local.loc[shown["row"]]
    assert shown["cluster"].tolist() == expected["cluster"].tolist()
    assert shown["fips"].tolist() == counties["fips"][shown["row"]].tolist()
    assert_allclose(shown["pvalue"], expected["pvalue"])
    fills = [layer.style_function(feature)["fillColor"] for feature in layer.data["features"]]
    assert [fill.startswith("#00ff00") for fill in fills] == list(shown["cluster"] == "Low-Low")
    assert f"Low-Low ({(local['cluster'] == 'Low-Low').sum()})" in page.get_root().render()


def test_a_rare_cluster_gets_a_black_edge():
    labels = np.where(np.arange(60) == 7, "High-Low", "Low-Low")
    [layer] = layers(samples.counties(60).sw.explore(labels)).values()
    edges = [layer.style_function(feature)["color"] for feature in layer.data["features"]]
    assert cells(layer)["row"][np.equal(edges, "#000000")].tolist() == ["7"]


def test_a_cutoff_gives_the_clusters_of_a_stricter_test():
    sw = samples.counties(60).sw
    [layer] = layers(sw.explore(sw.local_moran("z"), cutoff=0.01)).values()
    shown = cells(layer).astype({"row": int}).sort_values("row")
    assert shown["cluster"].tolist() == sw.local_moran("z", alpha=0.01)["cluster"].tolist()
    with pytest.raises(errors.InputError, match="local result too"):
        sw.explore(cutoff=0.01)


def test_each_pair_is_one_line_between_its_rows():
    sales = samples.sales(30).sw.knn(3)
    found, links = layers(sales.sw.explore(tiles=None)), sales.sw.links()
    assert list(found)[-1] == "Rows"  # on top, where the mouse can reach them
    lonlat, pairs = sales.to_crs(4326).get_coordinates().to_numpy(), []
    for feature in found["Both ways"].data["features"] + found["One way"].data["features"]:
        ends = [int(feature["properties"][end]) for end in ("focal", "neighbor")]
        assert_allclose(feature["geometry"]["coordinates"], lonlat[ends], atol=1e-6, rtol=0)
        pairs.append(sorted(ends))
    assert sorted(pairs) == np.unique(np.sort(links[["focal", "neighbor"]]), axis=0).tolist()


def test_focal_rows_come_with_their_neighbours_alone():
    found = layers(samples.grid().sw.rook().sw.explore(focal=0))
    assert cells(found["Rows"])["row"].tolist() == ["0", "1", "3"]
    assert cells(found["Both ways"])["neighbor"].tolist() == ["1", "3"]


@pytest.mark.parametrize("name", ["<b>a</b> & 'b'", "{{ 6 * 7 }} {% if %} {# c", "style"])
def test_labels_and_names_stay_text(name):
    frame = samples.grid().rename(columns={"value": name}, index=lambda at: f"{name}{at}")
    frame = frame.rename_axis(name + "!")
    for result in (None, frame.sw.local_moran(name, permutations=0)):
        page = frame.sw.explore(result, tooltip=[name])
        shown = cells(layers(page)["Rows"])
        assert [html.unescape(each).strip() for each in shown.columns[:2]] == [name + "!", name]
        assert set(shown.iloc[:, 0].map(html.unescape)) == set(frame.index)
        text = page.get_root().render()
        assert "<b>a" not in text
        assert "u003cb" not in text
    assert f"clusters of {name}" in html.unescape(text)


def test_many_links_are_joined_and_too_many_refused(monkeypatch):
    sw = samples.grid().sw.rook().sw
    monkeypatch.setattr(_web_map, "_MAX_SEPARATE_LINKS", 5)
    [joined] = layers(sw.explore())["Both ways"].data["features"]
    assert len(joined["geometry"]["coordinates"]) == 12
    monkeypatch.setattr(_web_map, "_MAX_LINKS", 5)
    with pytest.raises(errors.TooManyLinksError, match="focal="):
        sw.explore()
    monkeypatch.setattr(_web_map, "_MAX_ROWS", 5)
    with pytest.raises(errors.InputError, match="9 rows are too many"):
        sw.explore(["Island"] * 9)
    assert len(cells(layers(sw.explore(focal=4))["Rows"])) == 5


def test_options_reach_geopandas_and_maps_can_be_combined():
    counties = samples.counties(40)
    page = counties.sw.explore(counties.sw.local_moran("z", seed=1), tiles=None, legend=False)
    assert counties.sw.explore(focal=3, m=page, name="Near", tooltip=False) is page
    assert list(layers(page)) == ["Rows", "Near", "Both ways"]
    text = page.get_root().render()
    assert "tileLayer" not in text
    assert "Local Moran" not in text
    assert text.count("bindTooltip") == 1


def test_weights_of_an_assignment_are_warned_of_once():
    sales = samples.sales(20)
    unused = sales.sw.knn(3)
    with pytest.warns(errors.WeightsWarning) as caught:
        page = sales.sw.explore()
    assert len(caught) == 1
    assert unused.sw.links().attrs["weights"] == "knn(3)"
    assert "3 nearest neighbours" in page.get_root().render()


def test_bad_arguments_name_the_remedy(monkeypatch):
    sw = samples.counties(40).sw
    for call, message in [
        (lambda: sw.explore(sw.moran("z")), "local_moran"),
        (lambda: sw.explore(sw.local_moran("z", seed=1), focal=1), "two calls"),
        (lambda: sw.explore(tooltip="prize"), "Did you mean 'price'"),
        (lambda: samples.grid(0).sw.explore(), "nothing to map"),
    ]:
        with pytest.raises(errors.InputError, match=message):
            call()
    monkeypatch.setitem(sys.modules, "folium", None)
    with pytest.raises(errors.MissingExtraError, match=r"geospatw\[explore\]"):
        sw.explore()


def test_many_links_are_drawn_from_a_read_only_array(monkeypatch):
    """shapely 2.1 refuses such an array in get_parts, and pandas 3 hands them out."""
    get_parts = shapely.get_parts

    def only_writeable(shapes, **options):
        assert np.asarray(shapes).flags.writeable
        return get_parts(shapes, **options)

    monkeypatch.setattr(shapely, "get_parts", only_writeable)
    page = samples.sales(1_500).sw.knn(30).sw.explore().get_root().render()
    assert '"MultiLineString"' in page
