"""`sensitivity` equals the loop that it replaces, and notices comparisons that show nothing."""

import frames
import numpy as np
import pandas as pd
import pytest
from panels import panel

import geospatw
from geospatw.errors import GeospatwError, InputError, StatisticWarning, WeightsError

DEFAULTS = ["queen()", "knn(4)", "knn(8)", "delaunay()"]


@pytest.fixture
def gdf():
    return geospatw.samples.counties()


def loop(gdf, text, builders=DEFAULTS):
    return {builder: frames.call(gdf, f"{builder}.sw.{text}") for builder in builders}


def compare(gdf, text, weights=None):
    return gdf.sw.sensitivity(lambda d: frames.call(d, text), weights)


def test_reference_figures(published):
    counties = published("NAT")
    table = compare(counties, "moran('HR90')")
    assert table["statistic"].round(4).tolist() == [0.3833, 0.3862, 0.3726, 0.3811]
    labels = compare(counties, "local_moran('HR90')")
    assert (labels[DEFAULTS] != "Not significant").sum().tolist() == [840, 604, 1107, 847]
    counts = labels["cluster"].value_counts()
    assert counts["Depends on weights"] == 790
    assert counts[["High-High", "Low-Low", "High-Low", "Low-High"]].sum() == 466


@pytest.mark.parametrize(("text", "field"), [("geary('z')", "z"), ("corr('z', 'O')", "pvalue")])
def test_a_global_result_gives_a_row_for_each(gdf, text, field):
    found = compare(gdf, text).reset_index().set_index("weights")[field]
    assert found.to_dict() == {name: getattr(x, field) for name, x in loop(gdf, text).items()}


@pytest.mark.parametrize(
    "text",
    ["moran(['z', 'price'])", "residual_tests('price', ['z'])", "correlogram('z', max_lag=2)"],
)
def test_tables_of_tests_are_stacked(gdf, text):
    expected = pd.concat(loop(gdf, text), names=["weights"])
    pd.testing.assert_frame_equal(
        compare(gdf, text), expected.drop(columns="weights", errors="ignore")
    )


def test_a_series_gives_a_column_for_each_and_stays_known_as_smoothed(gdf):
    gdf = gdf.set_index(gdf.index % 7)
    found = compare(gdf, "lag('price')")
    assert found.index.equals(gdf.index)
    assert found.columns.tolist() == DEFAULTS
    np.testing.assert_array_equal(found.T, list(loop(gdf, "lag('price')").values()))
    with pytest.warns(StatisticWarning, match="autocorrelated by construction"):
        gdf.sw.assign(near=found).sw.moran("near_knn(4)")


@pytest.mark.parametrize("text", ["getis_ord('price')", "relative_risk('O', 'P', neighbors=True)"])
def test_a_local_test_gives_labels_and_their_consensus(gdf, text):
    found = compare(gdf, text)
    labels = pd.DataFrame({name: x["cluster"].astype(str) for name, x in loop(gdf, text).items()})
    agreed = labels["queen()"].where(labels.nunique(axis=1) == 1, "Depends on weights")
    assert found.astype(str).to_dict() == labels.assign(cluster=agreed).to_dict()
    assert agreed.nunique() >= 3


def test_the_consensus_maps_by_name_and_forms_regions(gdf):
    pytest.importorskip("matplotlib")
    found = compare(gdf, "local_moran('price')")
    stored = gdf.sw.assign(s=found, region=lambda d: d.sw.regions("s_cluster"))
    stored = stored.sort_values("z", ignore_index=True)
    ax, doubtful = stored.sw.plot.clusters("s"), stored["s_cluster"] == "Depends on weights"
    assert ax.get_title().startswith("Local Moran clusters of price\nqueen(), knn(4), knn(8)")
    assert f"Depends on weights ({doubtful.sum()})" in [x.get_text() for x in ax.get_legend().texts]
    assert stored["region"].isna().equals(doubtful | (stored["s_cluster"] == "Not significant"))
    assert set(found["cluster"].cat.categories) <= set(geospatw.CLUSTER_COLORS)
    with pytest.raises(InputError, match=r"sw\.assign"):
        stored.sw.plot.clusters(found)


def test_weights_may_be_frames_functions_or_matrices_and_have_names(gdf):
    matrix = gdf.sw.rook().sw.weights.sparse
    given = [
        gdf.sw.knn(3),
        lambda d: d.sw.gabriel(),
        gdf[::-1].sw.band().sw.weights,
        matrix,
        matrix,
    ]
    expected = loop(gdf, "moran('z')", ["knn(3)", "gabriel()", "band()", "rook()"])
    found = compare(gdf, "moran('z')", given)["statistic"]
    assert found.tolist()[:4] == pytest.approx([x.I for x in expected.values()])
    assert found.index.is_unique
    named = compare(gdf, "lag('z')", dict(zip("ab", given, strict=False)))
    assert named.columns.tolist() == ["a", "b"]


def test_distance_classes_stay_classes(gdf):
    builders = ["distance_classes(10000)", "distance_classes(8000)"]
    found = compare(gdf, "variogram('z')", [frames.call(gdf, each) for each in builders])
    expected = pd.concat(loop(gdf, "variogram('z')", builders), names=["weights"])
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("own", ["rook(by='year')", "rook(by='year').sw.freeze()"])
def test_the_defaults_keep_the_groups_of_the_frame(own):
    cells = panel(share=1)
    found = compare(frames.call(cells, own), "lag('x')")
    np.testing.assert_allclose(found.iloc[:, 2], cells.sw.knn(8, by="year").sw.lag("x"))


def test_a_call_with_by_builds_the_weights_within_each_group(gdf):
    cells, text = panel(share=1), "lag('x', by='year')"
    np.testing.assert_allclose(
        compare(cells, text)["knn(8)"], cells.sw.knn(8, by="year").sw.lag("x")
    )
    gdf, text = gdf.assign(half=gdf.index % 2), "lag('z', by='half')"
    found = compare(gdf, text, [gdf[::-1].sw.knn(3)])["knn(3)"]
    np.testing.assert_allclose(found, gdf.sw.knn(3, by="half").sw.lag("z"))


def test_the_frames_own_weights_are_not_repeated_and_the_frame_is_unchanged(gdf):
    assert compare(gdf.sw.knn(8), "lag('z')").columns.tolist() == ["knn(8)", "knn(4)", "delaunay()"]
    gdf.sw.sensitivity(lambda d: d.sw.moran("z"))  # a statement, which must attach nothing
    gdf.sw.sensitivity(lambda d: d.sw.moran("z"), [lambda d: d.sw.knn(3), lambda d: d.sw.rook()])
    assert gdf.sw.moran("z").weights == "queen()"


@pytest.mark.parametrize(
    "own", ["knn(3, coords=['z', 'price'])", "knn(3, time='O', window=99).sw.freeze()"]
)
def test_weights_in_time_or_on_coords_need_a_list(gdf, own):
    with pytest.raises(InputError, match="Pass a list"):
        compare(frames.call(gdf, own), "moran('z')")


def test_a_warning_under_several_weights_is_given_once(gdf):
    gdf.loc[5, "z"] = -9999
    [message] = frames.messages(lambda: compare(gdf, "moran('z')"))
    assert "Extreme values" in message
    assert all(name in message for name in DEFAULTS)


@pytest.mark.parametrize(
    "call",
    [
        lambda d: geospatw.samples.counties().sw.moran("z"),
        lambda d: d.sw.rook().sw.local_moran("z"),
        lambda d: d.sw.relative_risk("O", "P"),
        lambda d: d.sw.variogram("z"),
    ],
)
def test_a_call_that_ignores_the_weights_warns(gdf, call):
    with pytest.warns(StatisticWarning, match="agreement shows nothing"):
        gdf.sw.sensitivity(call)


@pytest.mark.parametrize(
    "text",
    [
        "moran('z').I",
        "moran('z').to_series()",
        "lag(['z', 'price'])",
        "local_moran(['z', 'price'])",
        "local_moran('z').head(9)",
        "assign(near=lambda d: d.sw.lag('z'))",
        "links()",
        "weights",
    ],
)
def test_other_results_are_refused(gdf, text):
    with pytest.raises(InputError, match="a global result, a table of tests, a Series"):
        compare(gdf, text)


def test_bad_arguments_are_refused(gdf):
    with pytest.raises(InputError, match="function of the frame"):
        gdf.sw.sensitivity(gdf.sw.moran("z"))
    for weights in ([], gdf.sw.weights):
        with pytest.raises(InputError, match="a list or a dict"):
            compare(gdf, "moran('z')", weights)
    with pytest.raises(InputError, match="not NoneType"):
        compare(gdf, "moran('z')", [lambda d: None])
    with pytest.raises(WeightsError, match="do not know rows 50"):
        compare(gdf, "moran('z')", [gdf[:50].sw.knn(3).sw.weights])
    for other in (gdf.copy(), geospatw.samples.counties(50)):
        with pytest.raises(WeightsError, match="belong to other rows"):
            compare(gdf[:50], "moran('z')", [other.sw.knn(3)])
    with pytest.raises(GeospatwError, match=r"sw\.assign"):
        gdf.sw.sensitivity(lambda d: d.sort_values("z", ignore_index=True).sw.lag("z"))


@pytest.mark.parametrize("name", ["sensitivity", "corr", "relative_risk"])
def test_dask_refuses_the_calls(gdf, name):
    partitioned = pytest.importorskip("dask_geopandas").from_geopandas(gdf, 2)
    with pytest.raises(InputError, match=r"ddf\.compute\(\)"):
        getattr(partitioned.sw, name)
