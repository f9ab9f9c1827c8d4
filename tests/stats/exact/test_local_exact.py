"""``permutations="all"``, ``details=True``, and what Getis and Ord's G must not do in silence."""

import itertools

import frames
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import geospatw
from geospatw.errors import InputError, StatisticWarning, WeightsError
from geospatw.samples import counties, grid, sales

ALL = {"permutations": "all"}


@pytest.fixture(scope="module")
def nat(published):
    return published("NAT").sw.queen()


class TestAllPermutations:
    @pytest.mark.parametrize("name", ["local_moran", "getis_ord"])
    def test_every_alternative_equals_enumeration(self, name):
        gdf = frames.scattered("uniform", 7, seed=2).assign(x=[1.0, 9, 2, 2, 4, 7, 3])
        # The weights differ from row to row.
        w = np.nan_to_num(oracle.dense(gdf.sw.delaunay())) * np.arange(1, 8)[:, None]
        weights = gdf.sw.attach(w).sw.weights
        draws = [oracle.conditional_values(name, i, w[i], gdf.x.to_numpy()) for i in range(7)]
        greater = np.array([(each >= each[0] - 1e-9).mean() for each in draws])
        less = np.array([(each <= each[0] + 1e-9).mean() for each in draws])
        folded = np.minimum(greater, less)
        expected = {"greater": greater, "less": less, "folded": folded}
        for alternative, p in (expected | {"two-sided": np.minimum(2 * folded, 1)}).items():
            options = {"alternative": alternative, "rowstd": False, "weights": weights}
            assert_allclose(getattr(gdf.sw, name)("x", **options, **ALL).pvalue, p, atol=1e-12)

    def test_a_link_of_weight_0_is_no_draw(self):
        cells = frames.points(frames.lattice(6))  # at the bandwidth, a kernel's weight is 0
        kernel = cells.sw.kernel("triangular", bandwidth=2**0.5).sw.local_moran("x", **ALL)
        assert_allclose(kernel.pvalue, cells.sw.band(1).sw.local_moran("x", **ALL).pvalue)

    @pytest.mark.parametrize(
        ("column", "counts"), [("HR90", [840, 149, 7]), ("PO90", [574, 200, 39])]
    )
    def test_published_counts(self, nat, column, counts):
        result = nat.sw.local_moran(column, correction="fdr", **ALL)
        plain, bonferroni = ((result.pvalue <= 0.05 / tests).sum() for tests in (1, len(nat)))
        assert [plain, (result.cluster != "Not significant").sum(), bonferroni] == counts
        if column == "HR90":
            assert result.pvalue.min() == pytest.approx(8.49e-7, rel=0.01)

    def test_missing_rows_and_islands_leave_the_sample(self):
        gdf = frames.with_gaps(frames.scattered("uniform", 60)).sw.band(1.5)
        rows, _ = oracle.sample(oracle.dense(gdf), gdf.x.to_numpy(), True)
        result = gdf.sw.local_moran(["x", "P"], correction="fdr", **ALL)["x"]
        expected = gdf.iloc[rows].sw.local_moran("x", correction="fdr", **ALL)
        assert_frame_equal(result.iloc[rows], expected)
        assert set(result.drop(rows).cluster) == {"Missing", "Island"}

    def test_order_threads_scale_and_offset_change_nothing(self):
        cells = grid(9, 9)  # the middle row holds the mean, which another unit must not tip
        expected = cells.sw.local_moran("value", **ALL)
        other = cells.assign(value=cells.value * 0.1 + 7.3).sample(frac=1, random_state=0)
        with geospatw.set_options(threads=1):
            assert_frame_equal(other.sw.local_moran("value", **ALL).sort_index(), expected)

    @pytest.mark.parametrize("draw", ["normal", "lognormal"])
    def test_5_percent_of_noise_is_significant(self, draw):
        gdf = frames.scattered("uniform", 20_000).sw.knn(6)
        noise = getattr(np.random.default_rng(1), draw)(size=len(gdf))
        assert 0.043 < (gdf.sw.local_moran(noise, **ALL).pvalue <= 0.05).mean() < 0.057

    def test_coarse_p_values_give_one_warning(self):
        cells = grid(10, 10)
        almost = cells.value % 3 + np.random.default_rng(0).normal(0, 1e-9, 100)
        with pytest.warns(StatisticWarning, match=r"more than 2% for \d+ rows.*Round") as caught:
            cells.sw.rook().sw.local_moran(almost, **ALL)
        assert len(caught) == 1

    def test_unequal_weights_and_local_geary_are_told_to_pass_a_number(self):
        with pytest.raises(WeightsError, match=r"equal within each row.*permutations=9_999"):
            sales().sw.kernel().sw.getis_ord("price", **ALL)
        with pytest.raises(InputError, match="pass a number"):
            counties().sw.local_geary("z", **ALL)

    def test_the_warning_of_few_permutations_names_all_only_where_it_works(self):
        for call, works in [
            ("queen().sw.local_moran", True),
            ("knn(4).sw.getis_ord", True),
            ("queen().sw.local_geary", False),
            ("kernel().sw.local_moran", False),
        ]:
            with pytest.warns(StatisticWarning, match="smallest possible p") as caught:
                frames.call(counties(), f"{call}('price', correction='bonferroni', seed=1)")
            assert ('permutations="all"' in str(caught[0].message)) == works

    def test_a_constant_column_gives_nan_and_one_warning(self):
        with pytest.warns(StatisticWarning, match="no variation") as caught:
            result = grid().sw.getis_ord(np.full(9, -2), details=True, **ALL)
        assert (len(caught), result.pvalue.isna().all()) == (1, True)


class TestDetails:
    def test_every_row_has_its_value_lag_and_quadrant(self):
        gdf = frames.with_gaps(counties(), column="z")
        result = gdf.sw.local_moran("z", permutations=0, alpha=1, details=True)
        assert list(result) == ["statistic", "z", "pvalue", "cluster", "value", "lag", "quadrant"]
        assert_allclose(result["value"], gdf.z)
        assert_allclose(result["lag"], gdf.sw.lag("z").where(gdf.z.notna()))
        high = (
            result[["value", "lag"]].dropna().gt(gdf.z.mean()).map({True: "High", False: "Low"}.get)
        )
        assert result.quadrant.dropna().tolist() == (high["value"] + "-" + high["lag"]).tolist()

    def test_other_tests_have_no_quadrant(self):
        gdf = counties()
        assert list(gdf.sw.getis_ord("price", details=True))[4:] == ["value", "lag", "confidence"]
        joint = gdf.sw.local_geary(["z", "P"], joint=True, details=True)
        assert list(joint)[4:] == ["value_z", "lag_z", "value_P", "lag_P"]
        assert_allclose(joint["lag_P"], gdf.sw.lag("P"))

    @pytest.mark.parametrize("correction", [None, "fdr"])
    @pytest.mark.parametrize("alternative", ["two-sided", "less"])
    def test_confidence_is_the_strictest_level_that_makes_a_spot(self, alternative, correction):
        gdf = frames.with_gaps(counties(400), column="price")
        options = {"alternative": alternative, "correction": correction}
        sides = {"Hot spot": 1, "Cold spot": -1, "Not significant": 0}
        levels = (gdf.sw.getis_ord("price", alpha=p, **options) for p in (0.1, 0.05, 0.01))
        expected = sum(each["cluster"].astype(str).map(sides) for each in levels)
        found = gdf.sw.getis_ord("price", alpha=0.001, details=True, **options)
        assert_allclose(found["confidence"], expected)
        legend = [text.get_text() for text in gdf.sw.plot.significance(found).get_legend().texts]
        assert f"Cold spot, 90% ({(expected == -1).sum()})" in legend

    def test_a_row_in_no_group_is_missing_and_has_no_quadrant(self):
        gdf = grid(4, 4).assign(part=[None] + ["a"] * 15)
        row = gdf.sw.local_moran(["value"], by="part", details=True)["value"].iloc[0]
        assert (row.cluster, row.isna()["quadrant"]) == ("Missing", True)

    def test_attrs_say_what_was_tested(self):
        gdf = counties().sw.queen()
        result = gdf.sw.local_moran(gdf.sw.eb_zscore("O", "P"), other="z", correction="fdr", **ALL)
        assert result.attrs == {
            "weights": gdf.sw.moran("z").weights,
            "sw_provenance": {"name": "queen()", "caption": "queen()", "builder": "queen"},
            "statistic": "Bivariate local Moran",
            "alpha": 0.05,
            "correction": "fdr",
            "alternative": "two-sided",
            "method": "exact",
            "permutations": "all",
            "seed": None,
            "column": "O",
            "quantity": "EB z-score",
            "other": "z",
        }


class TestGetisOrd:
    @pytest.mark.parametrize("permutations", [0, 999, "all"])
    def test_a_label_needs_z_and_the_rejecting_tail_to_agree(self, permutations):
        cells = grid(9, 9)
        cells["value"] = cells.value.replace({10: 400})  # a high row among low ones
        for x, star in itertools.product([cells.value, 400 - cells.value], [True, False]):
            options = {"permutations": permutations, "seed": 1, "star": star}
            hot, cold, both = (
                cells.sw.getis_ord(x, alternative=side, **options)
                for side in ("greater", "less", "two-sided")
            )
            assert ((hot.cluster == "Hot spot") == (hot.pvalue <= 0.05) & (hot.z > 0)).all()
            assert ((cold.cluster == "Cold spot") == (cold.pvalue <= 0.05) & (cold.z < 0)).all()
            assert "Cold spot" not in set(hot.cluster)
            assert "Hot spot" not in set(cold.cluster)
            assert ((both.cluster == hot.cluster) | (both.cluster == cold.cluster)).all()
            if star and permutations:
                assert (both.pvalue[10] < 0.05, both.cluster[10]) == (True, "Not significant")

    def test_lincoln_in_kansas_is_no_hot_spot(self, nat):
        result = nat.sw.getis_ord("HR90", **ALL)
        row = result[(nat.NAME == "Lincoln") & (nat.STATE_NAME == "Kansas")].iloc[0]
        assert (row.z > 0, row.pvalue < 0.05, row.cluster) == (True, True, "Not significant")

    def test_an_own_weight_that_swamps_the_neighbours_warns(self):
        homes = sales()
        with pytest.warns(StatisticWarning, match="swamps.*unit="):
            homes.sw.inverse_distance(k=6).sw.getis_ord("price")
        homes.sw.inverse_distance(k=6).sw.getis_ord("price", star=False)
        homes.sw.inverse_distance(k=6, unit=300).sw.getis_ord("price")
        homes.sw.kernel("quartic", k=2).sw.getis_ord("price")

    @pytest.mark.parametrize("star", [True, False])
    def test_negative_values_warn_and_keep_z_and_clusters(self, star):
        gdf = counties()
        expected = gdf.sw.getis_ord("price", star=star, seed=1).drop(columns="statistic")
        for shift, is_nan in [(gdf.price.max(), False), (gdf.price.mean(), True)]:
            with pytest.warns(StatisticWarning, match="negative values in column 'price'"):
                result = gdf.sw.getis_ord((gdf.price - shift) / 7, star=star, seed=1)
            assert (result.statistic.isna() == is_nan).all()
            assert_frame_equal(result.drop(columns="statistic"), expected)
