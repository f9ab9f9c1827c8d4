"""sw.assign, plots by name, regions and CLUSTER_COLORS."""

import pickle
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_series_equal

import geospatw
from geospatw import errors, samples


@pytest.fixture
def counties():
    return samples.counties(60).sw.queen()


def picture(axes):
    """The title, the legend and the filled vertices of each class, on one map or several."""
    pytest.importorskip("matplotlib.pyplot")
    found = []
    for ax in np.ravel(axes):
        legend = ax.get_legend() or ax.figure.legends[0]
        filled = {
            each.get_label(): sorted(tuple(xy) for p in each.get_paths() for xy in p.vertices)
            for each in ax.collections
        }
        title = ax.figure.get_suptitle() + ax.get_title()
        found.append((title, [text.get_text() for text in legend.texts], filled))
    return found


@pytest.mark.parametrize("with_col", [False, True])
def test_a_whole_analysis_is_one_chain(with_col):
    pytest.importorskip("matplotlib.pyplot")
    if with_col and not hasattr(pd, "col"):
        pytest.skip("pandas.col came with pandas 3")
    counties = samples.counties()
    names = pd.DataFrame({"fips": counties["fips"][::-2], "name": "a"})
    ratio = pd.col("price") / pd.col("P") if with_col else lambda d: d["price"] / d["P"]
    ax = (
        counties.sw.queen()
        .sw.assign(
            rate=lambda d: d.sw.eb_rate("O", "P", per=100_000),
            lisa=lambda d: d.sw.local_moran(ratio),
            region=lambda d: d.sw.regions("lisa_cluster"),
        )
        .merge(names, on="fips")
        .sw.plot.clusters("lisa")
    )
    local = counties.sw.queen().sw.local_moran(counties["price"] / counties["P"])
    assert picture(ax) == picture(counties[1::2].sw.plot.clusters(local))
    assert ax.get_title() == "Local Moran clusters\nqueen contiguity, p ≤ 0.05"


class TestAssign:
    def test_series_tables_and_plain_values(self, counties):
        local, lags = counties.sw.local_moran(["z", "P"]), counties.sw.lag(["z", "P"])
        frame = counties.sw.assign(
            lisa=local, w=lags, one=1, row=np.arange(60), twice=lambda d: d["w_z"] * 2
        )
        added = [f"lisa_{column}_{field}" for column, field in local.columns]
        assert list(frame.columns) == [*counties, *added, "w_z", "w_P", "one", "row", "twice"]
        assert frame["lisa_P_cluster"].equals(local["P"]["cluster"])
        assert frame["twice"].equals(lags["z"] * 2)
        assert frame.attrs == counties.attrs
        assert frame.sw.moran("z").weights == "queen()"

    def test_rows_that_a_result_lacks_are_missing(self, counties):
        frame = counties.sw.assign(
            lisa=lambda d: d[d["z"] > -1].sw.knn(4).sw.local_moran("z")[::-1]
        )
        assert frame["lisa_cluster"].isna().equals(counties["z"] <= -1)

    def test_repeated_labels_and_no_rows(self, counties):
        frame = counties.set_axis([0] * 60).sw.assign(lag=lambda d: d.sw.lag("z"))
        assert frame["lag"].tolist() == counties.sw.lag("z").tolist()
        assert counties[:0].sw.assign(lag=counties.sw.lag("z")).shape == (0, 7)

    @pytest.mark.parametrize(
        ("result", "fault"),
        [
            (lambda d: 1 / 0, "bad= raised ZeroDivisionError"),
            (lambda d: [1, 2], "bad=.*Length"),
            (lambda d: d.sw.moran("z"), "bad= is no result for the frame's rows"),
            (lambda d: d.sw.moran(["z", "P"]), "bad= is no result for the frame's rows"),
            (lambda d: d.sw.variogram("z"), "bad= is no result for the frame's rows"),
            (lambda d: d.sw.correlogram("z"), "bad= is no result for the frame's rows"),
            (lambda d: d.set_index(["fips", "O"]).sw.lag("z"), "bad= is no result"),
            (lambda d: d.sw.lag(["z", "z"]), "Several columns of bad="),
        ],
    )
    def test_a_failure_leaves_the_frame_as_it_was(self, counties, result, fault):
        before = counties.copy()
        with pytest.raises(errors.InputError, match=fault):
            counties.sw.assign(price=lambda d: d.sw.lag("price"), bad=result)
        assert_frame_equal(counties, before)
        counties.sw.moran("price")

    def test_a_new_result_removes_what_is_left_of_the_old_one(self, counties):
        first = counties.sw.assign(
            lisa=counties.sw.local_moran("z", correction="fdr", details=True)
        )
        second = (
            first.assign(lisa_lag=0)
            .sw.assign(other=1)
            .sw.assign(lisa=lambda d: d.sw.local_moran("P"))
        )
        assert "lisa_pvalue_adjusted" in first
        assert "lisa_lag" in second
        third = first.sw.assign(lisa=lambda d: d.sw.local_moran("P"))
        assert list(third.columns[6:]) == [f"lisa_{x}" for x in counties.sw.local_moran("P")]

    def test_adjusted_pvalues_of_an_earlier_test_go_even_without_its_record(self, counties):
        first = counties.sw.assign(x=counties.sw.local_moran("price", correction="fdr"))
        second = pickle.loads(pickle.dumps(first)).sw.assign(x=lambda d: d.sw.local_moran("z"))
        assert "x_pvalue_adjusted" in first
        assert "x_pvalue_adjusted" not in second

    def test_a_users_own_attr_called_weights_makes_no_record(self, counties):
        pytest.importorskip("matplotlib.pyplot")
        plain = counties.sw.assign(y=lambda d: d["P"] / 1000).sw.plot.stdmap("y").get_title()
        counties.attrs["weights"] = "survey"
        assert (
            counties.sw.assign(y=lambda d: d["P"] / 1000).sw.plot.stdmap("y").get_title() == plain
        )


STEPS = {
    "merge": lambda d: d.merge(pd.DataFrame({"fips": d["fips"][::-2], "name": "a"}), on="fips"),
    "sort": lambda d: d.sort_values("P", ignore_index=True),
    "filter": lambda d: d[d["P"] > d["P"].median()],
    "to_crs": lambda d: d.to_crs(4326),
    "to_crs and merge": lambda d: STEPS["merge"](d.to_crs(4326)),
    "another builder": lambda d: d.sw.knn(3),
}


class TestPlotsByName:
    @pytest.mark.parametrize("step", STEPS)
    @pytest.mark.parametrize(
        ("plot", "call"),
        [
            ("clusters", "local_moran('z', correction='fdr', alpha=0.2)"),
            ("clusters", "local_geary(['z', 'price'])"),
            ("significance", "getis_ord('price', details=True)"),
            ("stdmap", "eb_rate('O', 'P')"),
            ("stdmap", "aggregate('O', 'max')"),
        ],
    )
    def test_a_name_gives_the_results_own_map(self, counties, plot, call, step):
        pytest.importorskip("matplotlib.pyplot")
        result = eval(f"sw.{call}", {"sw": counties.sw})
        frame = STEPS[step](counties.assign(row=range(60)).sw.assign(x=result))
        own_labels = frame.set_axis(frame["row"].to_numpy())
        expected = picture(getattr(own_labels.sw.plot, plot)(result))
        assert picture(getattr(frame.sw.plot, plot)("x")) == expected

    def test_other_plots_take_the_name(self, counties):
        pytest.importorskip("folium")
        pytest.importorskip("mapclassify")
        frame = STEPS["sort"](counties.sw.assign(price=lambda d: d.sw.local_moran("price")))
        page = frame.sw.explore("price").get_root().render()
        assert "Local Moran clusters of price" in page
        assert "pvalue" in page
        legend = frame.sw.plot.moran("price", clusters="price").get_legend()
        assert legend.texts[0].get_text().startswith("High-High")
        assert "of price" in frame.sw.plot.clusters("price_cluster").get_title()

    def test_only_the_recorded_columns_belong_to_a_name(self, counties):
        pytest.importorskip("matplotlib.pyplot")
        both = counties.sw.local_moran(["price", "P"])
        frame = counties.assign(price_cluster="Low-Low").sw.assign(price=both)
        assert picture(frame.sw.plot.clusters("price")) == picture(counties.sw.plot.clusters(both))

    def test_raw_pvalues_are_not_mapped_as_adjusted_ones(self, counties):
        frame = counties.sw.assign(x=counties.sw.local_moran("z", correction="fdr"))
        with pytest.raises(errors.InputError, match="no column 'pvalue_adjusted'"):
            frame.drop(columns="x_pvalue_adjusted").sw.plot.significance("x")

    def test_patterns_by_name(self):
        years = [samples.grid(5, 5).assign(t=t) for t in range(10)]
        noise = np.random.default_rng(0).normal(size=250)
        panel = pd.concat(years, ignore_index=True).assign(x=lambda d: d["value"] / 5 + noise)
        result = panel.sw.emerging_hot_spots("x", "t")
        pytest.importorskip("matplotlib.pyplot")
        named = panel.sw.assign(e=result).sw.plot.clusters("e")
        assert picture(named) == picture(panel.sw.plot.clusters(result))

    @pytest.mark.parametrize("step", ["sort", "filter", "to_crs and merge"])
    @pytest.mark.parametrize("when", ["before", "after"])
    def test_a_record_ends_with_its_column(self, counties, step, when):
        pytest.importorskip("matplotlib.pyplot")
        frame = counties.sw.assign(lisa=counties.sw.local_moran("z"), lag=counties.sw.lag("z"))

        def overwritten(d):
            return d.assign(lisa_cluster=d["lisa_cluster"].array[::-1], lag=d["price"])

        frame = (
            STEPS[step](overwritten(frame)) if when == "before" else overwritten(STEPS[step](frame))
        )
        assert frame.sw.plot.clusters("lisa").get_title() == "Clusters"
        assert frame.sw.plot.stdmap("lag").get_title() == "Standard deviation map of lag"
        frame.sw.knn(4).sw.moran("lag")

    def test_after_a_file_or_a_pickle_the_columns_map_under_a_plain_title(self, counties, tmp_path):
        pytest.importorskip("matplotlib.pyplot")
        frame = counties.sw.assign(lisa=counties.sw.local_moran("z"))
        [(_, legend, filled)] = picture(frame.sw.plot.clusters("lisa"))
        frame.to_file(tmp_path / "counties.gpkg")
        copies = gpd.read_file(tmp_path / "counties.gpkg"), pickle.loads(pickle.dumps(frame))
        for copy in copies:
            assert picture(copy.sw.plot.clusters("lisa")) == [("Clusters", legend, filled)]
            assert copy.sw.plot.significance("lisa").get_title() == "Significance"

    def test_a_column_of_numbers_is_told_to_run_a_test(self, counties):
        pytest.importorskip("matplotlib.pyplot")
        with pytest.raises(errors.InputError, match="Run a local test first"):
            counties.sw.plot.clusters("price")


def flood_fill(links, values):
    """Each row's region as a set of rows, by a search on a dense matrix."""
    regions = []
    for start in range(len(values)):
        found, todo = {start}, [start]
        while todo:
            row = todo.pop()
            new = (
                set(np.flatnonzero((links[row] | links[:, row]) & (values == values[row]))) - found
            )
            found, todo = found | new, todo + list(new)
        regions.append(found)
    return regions


class TestRegions:
    @given(st.integers(0, 10_000))
    def test_against_a_flood_fill(self, seed):
        random = np.random.default_rng(seed)
        values = random.choice(["a", "b", "Not significant"], 40)
        frame = samples.sales(40, seed=seed).assign(x=values).sw.knn(2)
        found = frame.sw.regions("x")
        assert found.isna().tolist() == (values == "Not significant").tolist()
        for row, members in enumerate(flood_fill(frame.sw.weights.sparse.toarray() > 0, values)):
            if values[row] != "Not significant":
                assert set(np.flatnonzero(found.eq(found[row]).fillna(False))) == members
        sizes = found.value_counts().sort_index()
        assert sizes.index.tolist() == list(range(1, len(sizes) + 1))
        assert sizes.is_monotonic_decreasing
        shuffled = frame.sample(frac=1, random_state=seed).to_crs(4326)
        assert_series_equal(shuffled.sw.regions("x").sort_index(), found)

    @pytest.mark.parametrize(
        ("values", "expected"),
        [
            ([True, True, False, True], [1, 1, 0, 2]),
            (pd.array([True, None, False, True]), [1, 0, 0, 2]),
            (pd.Categorical([False, True, True, False]), [0, 1, 1, 0]),
            ([0, 0, 1.5, np.nan], [1, 1, 2, 0]),
            (["Island", "Missing", "No pattern", "New hot spot"], [0, 0, 0, 1]),
            ([None] * 4, [0, 0, 0, 0]),
        ],
    )
    def test_what_is_in_no_region(self, values, expected):
        found = samples.line([1, 2, 3, 4]).assign(x=values).sw.regions("x")
        assert found.dtype == "Int64"
        assert found.fillna(0).tolist() == expected

    def test_dissolve_gives_totals(self, counties):
        frame = counties.sw.assign(
            lisa=lambda d: d.sw.local_moran("z"), region=lambda d: d.sw.regions("lisa_cluster")
        )
        regions = frame.dissolve("region", {"P": "sum", "lisa_cluster": "first"})
        assert regions["P"].sum() == frame["P"][frame["lisa_cluster"] != "Not significant"].sum()
        assert (regions.geom_type == "Polygon").iloc[0]


class TestColors:
    def test_they_are_those_of_the_maps(self, counties):
        colors = pytest.importorskip("matplotlib.colors")
        calls = "local_moran", "local_geary", "getis_ord"
        results = [getattr(counties.sw, call)("price") for call in calls]
        results += [counties.sw.local_geary(["z", "P"], joint=True)]
        results += [counties.sw.local_join_counts(counties["z"] > 0)]
        for result in results:
            assert set(result["cluster"].cat.categories) <= set(geospatw.CLUSTER_COLORS)
            for drawn in counties.sw.plot.clusters(result).collections:
                fill = colors.to_hex(drawn.get_facecolor()[0])
                assert fill == geospatw.CLUSTER_COLORS[drawn.get_label()]
        counties.plot(color=results[0]["cluster"].map(geospatw.CLUSTER_COLORS))

    def test_they_are_read_only_and_need_no_matplotlib(self):
        with pytest.raises(TypeError):
            geospatw.CLUSTER_COLORS["Hot spot"] = "#000000"
        code = (
            "import sys, geospatw; geospatw.CLUSTER_COLORS; assert 'matplotlib' not in sys.modules"
        )
        subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("wrong", "ours"),
    [
        ("sw.mean", ".sw.aggregate(column, func)"),
        ("sw.agg", ".sw.aggregate(column, func)"),
        ("sw.cardinalities", ".sw.weights.cardinalities"),
        ("sw.summary", ".sw.weights.summary"),
        *((f"sw.moran('z').{name}", ".to_series()") for name in ("to_frame", "to_dict", "summary")),
        ("sw.moran('z').plot", ".sw.plot.moran"),
        ("sw.geary('z').p_z_sim", ".z_sim"),
    ],
)
def test_a_habit_from_pandas_gets_our_name(counties, wrong, ours):
    with pytest.raises(AttributeError) as caught:
        eval(wrong, {"sw": counties.sw})
    assert ours in str(caught.value)


def test_a_column_that_pandas_stored_keeps_its_own_name_in_a_title(counties):
    pytest.importorskip("matplotlib.pyplot")
    counties["near"] = counties.sw.lag("z")
    assert counties.sw.plot.stdmap("near").get_title() == "Standard deviation map of near"
