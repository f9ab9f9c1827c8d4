"""What a legend says of chance and of scales, and whether its colours can be told apart."""

import numpy as np
import pytest

import geospatw
from geospatw.errors import StatisticWarning

colors = pytest.importorskip("matplotlib.colors")

#: Normal vision, then protanopia, deuteranopia and tritanopia as Machado et al. simulate them.
VISIONS = [
    np.eye(3),
    [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
]
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def cielab(color):
    """The colour's L, a and b under each of the `VISIONS`."""
    rgb = np.array(colors.to_rgb(color))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = np.clip(np.array(VISIONS) @ linear, 0, 1) @ TO_XYZ.T / TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_every_label_differs_from_the_grey_for_colour_blind_readers():
    grey = geospatw.CLUSTER_COLORS["No pattern"]
    for label, color in geospatw.CLUSTER_COLORS.items():
        if label not in ("No pattern", "Not significant"):
            assert np.linalg.norm(cielab(color) - cielab(grey), axis=1).min() >= 10, label


def heading(ax):
    return ax.get_legend().get_title().get_text()


@pytest.fixture(scope="module")
def noise():
    cells = geospatw.samples.grid(22, 20).sw.rook()
    return cells.assign(x=np.r_[np.random.default_rng(0).normal(size=400), [np.nan] * 40])


@pytest.mark.parametrize(
    ("test", "plot", "expected"),
    [({}, {}, 20), ({"alternative": "folded"}, {}, 40), ({}, {"cutoff": 0.01}, 4)],
)
def test_the_legend_says_how_many_labels_chance_gives(noise, test, plot, expected):
    stored = noise.sw.assign(lisa=noise.sw.local_moran("x", **test))
    assert f"By chance alone: about {expected} of 400\n" in heading(
        stored.sw.plot.clusters("lisa", **plot)
    )


def test_only_tested_rows_of_uncorrected_tests_count_for_chance(noise):
    joins = noise.sw.local_join_counts(noise.index < 100)
    assert heading(noise.sw.plot.clusters(joins)) == "By chance alone: about 5 of 100"
    for result in (
        noise.sw.local_moran("value", correction="fdr"),
        noise.sw.sensitivity(lambda d: d.sw.local_moran("x")),
        noise.sw.local_moran("x")["cluster"].to_numpy(),
    ):
        assert "chance" not in heading(noise.sw.plot.clusters(result))


def test_the_black_edge_is_explained_where_it_is_drawn(noise):
    local = noise.sw.local_moran("x")
    assert "Black edge: class under 2%" in heading(noise.sw.plot.clusters(local))
    assert "edge" not in heading(noise.sw.plot.clusters(local, edgecolor="white"))
    axes = noise.sw.plot.clusters(noise.sw.local_moran(["x", -noise["x"]]))
    title = axes[0].figure.legends[0].get_title().get_text()
    assert title == "By chance alone: about 40 of 800, Black edge: class under 2%"


def test_maps_on_their_own_scales_equal_single_maps():
    sales = geospatw.samples.sales().assign(age=lambda d: d.index % 40, half=lambda d: d.index % 2)

    def classes(ax):
        return {x.get_label(): x.get_offsets().tolist() for x in ax.collections}

    with pytest.warns(StatisticWarning, match="shared=False"):
        sales.sw.plot.stdmap(["price", "age"])
    axes = sales.sw.plot.stdmap(["price", "age"], by="half", shared=False)
    for ax, (column, half) in zip(
        axes, [("price", 0), ("price", 1), ("age", 0), ("age", 1)], strict=True
    ):
        alone = sales[sales["half"] == half].sw.plot.stdmap(column)
        assert classes(ax) == classes(alone)
        assert ax.get_title() == f"{column}, {half}\n{heading(alone)}"
    assert axes[0].figure.legends[0].texts[0].get_text() == "Above +2 SD"
