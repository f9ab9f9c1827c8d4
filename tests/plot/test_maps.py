"""The links, cluster and standard deviation maps draw what they say."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from geospatw import errors, samples

plt = pytest.importorskip("matplotlib.pyplot")
pytestmark = pytest.mark.filterwarnings("ignore::geospatw.errors.IslandWarning")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().texts]


def segments(ax):
    [lines] = [each for each in ax.collections if each.get_label() == "Links"]
    ends = np.concatenate([path.vertices for path in lines.get_paths()])
    return ends[~np.isnan(ends[:, 0])].reshape(-1, 2, 2)


def colours_at(ax, points):
    """The pixel that the rendered picture has at each point."""
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    x, y = ax.transData.transform(points).astype(int).T
    return [tuple(pixel) for pixel in pixels[-1 - y, x]]


def legend_colours(ax):
    patches = zip(legend(ax), ax.get_legend().get_patches(), strict=True)
    return {
        text.partition(" (")[0]: tuple(round(255 * part) for part in patch.get_facecolor())
        for text, patch in patches
    }


def middles(frame):
    return shapely.get_coordinates(shapely.centroid(np.asarray(frame.geometry)))


def lonlat(lon, lat):
    return gpd.GeoDataFrame(geometry=gpd.points_from_xy(lon, lat), crs=4326)


def test_each_linked_pair_is_drawn_once():
    sales = samples.sales(40).sw.knn(3)
    xy, links = middles(sales), sales.sw.weights.to_frame()
    ax = sales.sw.plot()
    pairs = {frozenset(map(tuple, xy[[a, b]])) for a, b, _ in links.itertuples(index=False)}
    assert {frozenset(map(tuple, ends)) for ends in segments(ax)} == pairs
    assert len(segments(ax)) == len(pairs)
    mutual = len(links) - len(pairs)
    assert legend(ax) == [
        f"Both ways ({mutual} pairs)",
        f"One way ({len(links) - 2 * mutual} links)",
    ]


def test_links_of_a_large_frame_are_one_collection_of_few_paths():
    ax = samples.grid(250, 400).sw.rook(method="vertex").sw.plot()
    assert len(segments(ax)) == 250 * 399 + 249 * 400
    assert sum(len(each.get_paths()) for each in ax.collections) < 11_000


def test_lag_and_weights_choose_the_links():
    cells = samples.grid()
    assert len(segments(cells.sw.plot(weights=cells.sw.rook().sw.weights))) == 12
    assert legend(samples.line([1, 2, 3]).sw.plot(lag=2)) == ["Both ways (1 pair)", "Island (1)"]
    assert legend(samples.line([1]).sw.plot()) == ["Island (1)"]


def test_all_pairs_of_a_large_frame_are_refused():
    with pytest.raises(errors.TooManyLinksError, match="too many to draw"):
        samples.sales(4_000).sw.pareto().sw.plot()


def test_a_region_around_180_degrees_stays_whole():
    ax = lonlat([178, 179.5, -179.5, -178], [-17, -18, -17, -18]).sw.knn(2).sw.plot()
    assert np.ptp(ax.get_xlim()) < 5
    assert np.abs(np.diff(segments(ax)[..., 0])).max() == pytest.approx(2.5)
    assert [ax.xaxis.get_major_formatter()(x) for x in (179, 180, 181)] == [
        "179°E",
        "180°",
        "179°W",
    ]


@pytest.mark.parametrize("crs", [4326, 3857, "ESRI:54030"])
def test_no_link_streaks_across_a_world_map(crs):
    ring = lonlat(np.arange(-175, 180, 10), np.resize([40, 45], 36)).sw.knn(2).to_crs(crs)
    drawn = segments(ring.sw.plot())
    west, _, east, _ = ring.total_bounds
    assert np.abs(np.diff(drawn[..., 0])).max() < (east - west) / 20
    assert drawn[..., 0].min() < west < east < drawn[..., 0].max()


def test_a_base_map_keeps_its_longitudes():
    places = lonlat([178, 179.5, -179.5, -178], [-17, -18, -17, -18]).sw.knn(2)
    drawn = segments(places.sw.plot(ax=places.plot()))
    assert np.abs(drawn[..., 0]).max() <= 180
    assert np.abs(np.diff(drawn[..., 0])).max() < 3


def test_a_polygon_that_jumps_at_180_degrees_is_not_smeared():
    cells = shapely.box([177, 179, -179], 50, [179, -179, -177], 52)
    ax = gpd.GeoDataFrame(geometry=cells, crs=4326).sw.plot.stdmap([1, 2, 3])
    assert ax.dataLim.intervalx.tolist() == [177, 183]
    assert ax.get_aspect() == pytest.approx(1 / np.cos(np.radians(51)))


def test_axes_name_their_unit():
    sales = samples.sales(20)
    assert samples.wells(20).sw.plot.stdmap("z").get_xlabel() == "Easting (m)"
    ax = (
        samples.grid()
        .set_crs(5070)
        .pipe(lambda g: g.set_geometry(g.scale(1e6, 1e6, origin=(0, 0))))
        .sw.plot()
    )
    assert (ax.get_ylabel(), ax.yaxis.get_major_formatter()(2e6)) == ("Northing (km)", "2,000")
    assert sales.to_crs(4326).sw.plot.stdmap("price").get_ylabel() == "Latitude"
    assert samples.grid().sw.plot().get_xlabel() == "x (coordinate units)"


@pytest.fixture(scope="module")
def counties():
    return samples.counties(60)


@pytest.mark.parametrize("test", ["local_moran", "local_geary", "getis_ord"])
def test_each_row_gets_its_clusters_colour_after_a_sort(counties, test):
    local = getattr(counties.sw, test)("price", seed=1, alpha=0.2)
    ax = counties.sort_values("P").sw.plot.clusters(local)
    key = legend_colours(ax)
    assert colours_at(ax, middles(counties)) == [key[name] for name in local["cluster"]]
    assert len(set(key.values())) == len(key)
    assert ax.get_title().endswith("clusters of price\nqueen contiguity by default, p ≤ 0.2")


def test_a_category_keeps_its_colour_whichever_others_occur():
    cells = samples.line([1, 2, 3, 4])
    few = legend_colours(cells.sw.plot.clusters(["Low-High"] * 4))
    ax = cells.sw.plot.clusters(["Low-High", "High-High", "Island", None])
    many = legend_colours(ax)
    assert few.items() < many.items()
    assert len(set(many.values())) == 7
    assert legend(ax)[-2:] == ["Island (1)", "Missing (1)"]


def test_repeated_labels_are_never_guessed_at(counties):
    twice = counties.set_axis(np.arange(60) // 2)
    local = twice.sw.local_moran("z", seed=1)
    expected = colours_at(twice.sw.plot.clusters(local), middles(twice))
    with pytest.raises(errors.InputError, match="repeats labels"):
        twice.sort_values("P").sw.plot.clusters(local)
    carried = twice.assign(cluster=local["cluster"]).sort_values("P")
    ax = carried.sw.plot.clusters("cluster")
    assert colours_at(ax, middles(twice)) == expected


def test_the_other_columns_of_a_joined_result_play_no_part(counties):
    local = counties.sw.local_moran("z")
    joined = pd.concat([counties[["z"]], local], axis=1)  # it has two columns named z
    assert legend(counties.sw.plot.clusters(joined)) == legend(counties.sw.plot.clusters(local))


def test_wrong_results_are_refused(counties):
    plot, local = counties.sw.plot, counties.sw.local_moran(["z", "price"], permutations=0)
    for wrong, message in [
        ([local["z"], local["price"]], "show one test"),
        (local["z"].iloc[5:], "no value for rows 0"),
        (local["z"][["z"]], "no column 'cluster'"),
        ("price", "is no cluster"),
        (counties.sw.moran("z"), "one number for the whole map.*local_moran"),
        (["Hot spot", "Low-Low"] * 30, "several tests"),
    ]:
        with pytest.raises(errors.InputError, match=message):
            plot.clusters(wrong)
    with pytest.raises(errors.InputError, match=r"result\['z'\]"):
        plot.moran("z", clusters=local)
    assert plt.get_fignums() == []


def test_stdmap_cuts_at_the_mean_and_whole_deviations(counties):
    z = counties["z"]
    ax = counties.sw.plot.stdmap("z")
    classes = pd.cut((z - z.mean()) / z.std(), [-9, -2, -1, 0, 1, 2, 9], labels=False)
    key = list(legend_colours(ax).values())[::-1]
    assert colours_at(ax, middles(counties)) == [key[at] for at in classes - classes.min()]
    assert any(
        text.startswith(f"+1 to +2 SD: {z.mean() + z.std():.3f}"[:16]) for text in legend(ax)
    )
    for same in (z.sample(frac=1, random_state=0), z.to_numpy()):
        assert legend(counties.sw.plot.stdmap(same)) == legend(ax)


def test_the_legend_of_a_stdmap_ends_where_the_values_do():
    ax = samples.line([100, 100, 100, 200, 200, 2000]).sw.plot.stdmap("value")
    assert legend(ax) == [
        "Above +2 SD: 1,972 to 2,000 (1)",
        "+1 to +2 SD: 1,211 to 1,972 (0)",
        "0 to +1 SD: 450 to 1,211 (0)",
        "−1 to 0 SD: 100 to 450 (5)",
    ]


def test_a_map_of_smoothed_rates_says_so(counties):
    title = counties.sw.plot.stdmap(counties.sw.eb_rate("O", "P")).get_title()
    assert title.startswith("Standard deviation map of the EB rate of O")


def test_stdmap_names_the_weights_behind_a_result(counties):
    title = counties.sw.plot.stdmap(counties.sw.lag("z")).get_title()
    assert title.endswith("z\nqueen contiguity by default")


def test_holes_lines_collections_and_missing_geometry():
    ring = shapely.Polygon(shapely.box(0, 0, 3, 3).exterior, [shapely.box(1, 1, 2, 2).exterior])
    mixed = shapely.GeometryCollection([shapely.MultiPolygon([shapely.box(4, 0, 5, 1)])])
    shapes = [ring, mixed, shapely.LineString([(4, 2, 9), (5, 3, 9)]), None, shapely.Polygon()]
    ax = gpd.GeoDataFrame(geometry=shapes).sw.plot.stdmap([1, 2, 3, 4, 5])
    blank = [
        c == (255,) * 4 for c in colours_at(ax, [(1.5, 1.5), (0.5, 0.5), (4.5, 0.5), (4.5, 2.5)])
    ]
    assert blank == [True, False, False, False]


@pytest.mark.parametrize("values", [[1, 1, 1], [None, None, 1], [np.nan] * 3])
def test_stdmap_needs_variation(values):
    with pytest.raises(errors.InputError, match="2 different values"):
        samples.line(values).sw.plot.stdmap("value")


def test_an_empty_frame_has_no_map():
    with pytest.raises(errors.GeometryError, match="nothing to map"):
        samples.grid(0).sw.plot()
    with pytest.raises(errors.GeometryError, match="nothing to map"):
        samples.grid(0).sw.plot.clusters(pd.Series([], dtype=object))


def test_focal_rows_show_their_own_links_and_their_part_of_the_map():
    sales = samples.sales(200).rename(index="s{}".format).sw.knn(3)
    xy, links = dict(zip(sales.index, map(tuple, middles(sales)), strict=True)), sales.sw.links()
    focal = ["s5", links["neighbor"][links["focal"] == "s5"].iloc[0]]
    own = links[links["focal"].isin(focal)]
    pairs = {frozenset([xy[a], xy[b]]) for a, b in zip(own["focal"], own["neighbor"], strict=True)}
    for same in (focal, sales.index.isin(focal), sales.index.to_series().isin(focal)[::-1]):
        ax = sales.sw.plot(focal=same)
        assert {frozenset(map(tuple, ends)) for ends in segments(ax)} == pairs
        assert len(segments(ax)) == len(pairs)
    assert legend(ax)[-2:] == ["Focal (2)", f"Neighbour ({len(set(own['neighbor']) - {*focal})})"]
    assert ax.viewLim.count_contains(segments(ax).reshape(-1, 2)) == 2 * len(pairs)
    assert ax.viewLim.width < np.ptp(middles(sales)[:, 0]) / 2


def test_focal_labels_may_repeat_be_tuples_or_be_islands():
    cells = samples.line([1, 2, 3, 4])
    assert "Focal (2)" in legend(cells.set_axis([7, 7, 8, 9]).sw.plot(focal=7))
    paired = cells.set_axis(pd.MultiIndex.from_product([["a", "b"], [1, 2]]))
    assert legend(paired.sw.plot(focal=("a", 1)))[0] == "Both ways (1 pair)"
    assert legend(cells.iloc[[0, 2, 3]].sw.plot(focal=0)) == ["Focal (1)", "Island (1)"]
    for wrong, message in [(9, "No row has the label 9"), ([], "chooses no row")]:
        with pytest.raises(errors.InputError, match=message):
            cells.sw.plot(focal=wrong)


def test_joint_geary_join_counts_and_bivariate_moran_have_colours(counties):
    sw = counties.sw
    for local in (
        sw.local_geary(["z", "price"], joint=True, seed=1),
        sw.local_join_counts(counties["z"] > counties["z"].median(), alpha=0.2),
        sw.local_moran("z", other="price", seed=1),
    ):
        ax = sw.plot.clusters(local, color={"Not significant": "yellow"})
        key = legend_colours(ax) | {"Not significant": (255, 255, 0, 255)}
        assert colours_at(ax, middles(counties)) == [key[name] for name in local["cluster"]]
        assert local["cluster"].nunique() > 1
        significant = local["cluster"] != "Not significant"
        assert legend(sw.plot.significance(local))[-1].endswith(f"({(~significant).sum()})")
    assert "of z against price" in ax.get_title()


@pytest.mark.parametrize("correction", [None, "fdr"])
def test_significance_colours_each_row_by_its_p(counties, correction):
    counties = counties.assign(z=counties["z"].mask(counties.index == 3))
    local = counties.sw.local_moran("z", permutations="all", correction=correction)
    ax = counties.sort_values("P").sw.plot.significance(local)
    names = ["p ≤ 0.001", "p ≤ 0.01", "p ≤ 0.05", "Not significant"]
    p = local["pvalue_adjusted" if correction else "pvalue"]
    expected = pd.cut(p, [0, 0.001, 0.01, 0.05, 1], labels=names).astype(object).fillna("Missing")
    key = legend_colours(ax)
    assert colours_at(ax, middles(counties)) == [key[name] for name in expected]


def test_significance_lists_the_levels_that_can_occur(counties):
    def levels(result, **more):
        return list(legend_colours(counties.sw.plot.significance(result, **more)))[:-1]

    local = counties.sw.local_moran("z", seed=1)
    assert levels(local) == ["p ≤ 0.01", "p ≤ 0.05"]  # the least p is 0.002
    assert levels(local, levels=[0.2, 0.02]) == ["p ≤ 0.02", "p ≤ 0.2"]
    with pytest.raises(errors.InputError, match="whole table"):
        levels(local["cluster"])


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_spots_at_each_confidence_are_those_of_the_test_at_that_level(counties, alternative):
    options = {"permutations": "all", "alternative": alternative}
    ax = counties.sw.plot.significance(counties.sw.getis_ord("price", **options))
    expected = pd.Series("Not significant", counties.index)
    for alpha, confidence in ((0.1, "90%"), (0.05, "95%"), (0.01, "99%")):
        spots = counties.sw.getis_ord("price", alpha=alpha, **options)["cluster"].astype(str)
        expected = expected.where(spots == "Not significant", spots + f", {confidence}")
    key = legend_colours(ax)
    assert colours_at(ax, middles(counties)) == [key[name] for name in expected]
    assert expected.nunique() > 2


def test_a_peak_among_low_neighbours_is_no_hot_spot():
    cells = samples.grid(10, 10)
    cells.loc[[11, 14, 17], "value"] = 800
    spots = cells.sw.getis_ord("value", permutations="all")
    with pytest.warns(errors.StatisticWarning, match="alpha=0.1"):
        cells.sw.plot.significance(spots)
    ax = cells.sw.plot.significance(cells.sw.getis_ord("value", permutations="all", alpha=0.1))
    assert spots["z"][11] > 0
    assert spots["pvalue"][11] < 0.01
    assert colours_at(ax, middles(cells)[[11]]) == [legend_colours(ax)["Not significant"]]


def test_a_panel_is_mapped_one_group_at_a_time(counties):
    years = [counties.assign(year=1), counties.assign(year=2, z=-counties["z"])]
    panel = pd.concat(years, ignore_index=True).sw.queen(by="year")
    local = panel.sw.local_moran("z", by="year", seed=1)
    with pytest.warns(errors.GeometryWarning, match="60 of 120 rows lie hidden.*by="):
        panel.sw.plot.clusters(local)
    ax = panel[panel["year"] == 1].sw.plot.clusters(local)
    key = legend_colours(ax)
    assert colours_at(ax, middles(counties)) == [key[name] for name in local["cluster"][:60]]
    assert "within each year" in ax.get_title().replace("\n", " ")


def test_many_points_have_no_edge_to_hide_their_colour():
    sw = samples.sales(5_000).sw
    assert all(not dots.get_linewidth().any() for dots in sw.plot.stdmap("price").collections)
    ax = sw.plot.stdmap("price", markersize=9, marker="+")
    assert {dots.get_sizes()[0] for dots in ax.collections} == {9}


def test_links_can_be_drawn_over_another_map():
    cells = samples.grid()
    ax, corners = cells.sw.plot.stdmap("value"), middles(cells) + 0.3
    key = set(legend_colours(ax).values())
    assert set(colours_at(cells.sw.rook().sw.plot(ax=ax), corners)) == key


@pytest.mark.parametrize("correction", [None, "fdr"])
@pytest.mark.parametrize("test", ["local_moran", "local_geary", "getis_ord"])
def test_a_cutoff_gives_the_map_of_the_test_at_that_level(counties, test, correction):
    run = partial(getattr(counties.sw, test), "price", correction=correction)
    loose, strict = run(alpha=0.3), run(alpha=0.05)
    assert not loose["cluster"].equals(strict["cluster"])
    ax, expected = counties.sw.plot.clusters(loose, cutoff=0.05), counties.sw.plot.clusters(strict)
    assert (legend(ax), ax.get_title()) == (legend(expected), expected.get_title())
    assert colours_at(ax, middles(counties)) == colours_at(expected, middles(counties))


def test_a_cutoff_needs_labels_that_reach_it(counties):
    local = counties.sw.local_moran("price")
    joined = counties[["P"]].join(local)
    joined.attrs = {}
    for result in (local, joined):
        assert legend(counties.sw.plot.clusters(result, cutoff=0.05)) == legend(
            counties.sw.plot.clusters(local)
        )
        with pytest.raises(errors.InputError, match=r"Test with alpha=0\.2"):
            counties.sw.plot.clusters(result, cutoff=0.2)
    with pytest.raises(errors.InputError, match="whole table"):
        counties.sw.plot.clusters(local["cluster"], cutoff=0.01)
    with pytest.raises(errors.InputError, match="cutoff"):
        counties.sw.plot.clusters(local, cutoff=5)


def test_an_opacity_that_was_meant_as_a_level_warns(counties):
    local = counties.sw.local_moran("price")
    with pytest.warns(errors.StatisticWarning, match=r"cutoff=0\.01"):
        counties.sw.plot.clusters(local, alpha=0.01)
    with pytest.warns(errors.StatisticWarning, match=r"levels=\[0\.05\]"):
        counties.sw.plot.significance(local, alpha=0.05)
    assert counties.sw.plot.clusters(local, alpha=0.5).collections[0].get_alpha() == 0.5


def test_rare_clusters_lie_on_top_with_larger_dots():
    labels = np.repeat(["Low-Low", "High-High", "High-Low"], [3_000, 1_980, 20])
    *common, rare = samples.sales(5_000).sw.plot.clusters(labels).collections
    assert rare.get_label() == "High-Low"
    assert all(rare.get_sizes()[0] > 2 * dots.get_sizes()[0] for dots in common)
    assert rare.get_linewidth()[0] > 0
