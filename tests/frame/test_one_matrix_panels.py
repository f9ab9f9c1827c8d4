"""One matrix of places for all groups of a long frame, and ``by=`` with several columns."""

import pickle
import warnings

import frames
import numpy as np
import pandas as pd
import pytest
import shapely.affinity
from frames import through_parquet, through_pickle
from pandas.testing import assert_frame_equal, assert_series_equal

import geospatw
from geospatw.errors import (
    GeospatwWarning,
    InputError,
    IslandWarning,
    StatisticWarning,
    WeightsError,
    WeightsWarning,
)

YEARS = 2001, 2002, 2003
CODES = np.random.default_rng(0).permutation(30) * 7 + 100
PLACES = frames.brick_wall(6, 5)[["geometry"]].assign(code=CODES)
FERRY = [(CODES[0], CODES[29])]
MINUTES = pd.DataFrame(np.random.default_rng(1).uniform(1, 9, (30, 30)), CODES, CODES)
MATRIX = MINUTES.where(MINUTES < 3, 0).mask(np.eye(30, dtype=bool), 0)
LINKS = MATRIX.stack().loc[lambda x: x > 0].rename_axis(["focal", "neighbor"]).reset_index()


def long_table(seed=0):
    rng = np.random.default_rng(seed)
    table = pd.MultiIndex.from_product([YEARS, CODES], names=["year", "code"]).to_frame(False)
    table = table.assign(x=rng.normal(size=90), O=rng.poisson(20, 90), P=rng.integers(900, 999, 90))
    table = table.assign(use=rng.choice(list("abc"), 90), sex=rng.choice(list("fm"), 90))
    return table.sample(frac=0.9, random_state=seed)


@pytest.fixture
def panel():
    return PLACES.merge(long_table()).sample(frac=1, random_state=0)


def weigh(source, frame, folder, **by):
    """Give ``frame`` the weights of one source, which always describes `PLACES`."""
    frame = frame.copy()
    if source in ("gal", "gwt"):
        path = folder / f"w.{source}"
        made = PLACES.sw.queen() if source == "gal" else PLACES.sw.inverse_distance(k=4)
        made.sw.write(path, id="code")
        return frame.sw.read(path, id="code", kind=made.sw.weights.kind, **by)
    if source == "distances":
        return frame.sw.knn(4, distances=MINUTES, id="code", **by)
    edited = PLACES.sw.queen().sw.edit_links(add=FERRY, id="code")
    weights = {"matrix": MATRIX, "links": LINKS, "edited": edited, "by geometry": edited}[source]
    return frame.sw.attach(weights, id=None if source == "by geometry" else "code", **by)


SOURCES = "gal", "gwt", "matrix", "links", "edited", "by geometry", "distances"
OVER_NEIGHBORS = (
    "lag(['x', 'O']{})",
    "aggregate('x', ['median', 'count']{})",
    "aggregate('use', 'shares'{})",
    "spatial_rate('O', 'P'{})",
    "eb_rate('O', 'P'{})",
)
TESTS = "moran(['x']{})", "geary(['x'], 2{})", "local_moran('x', permutations=0{})"


@pytest.mark.filterwarnings("ignore::geospatw.errors.IslandWarning")
@pytest.mark.parametrize("source", SOURCES)
def test_each_call_equals_a_loop_over_the_groups(source, panel, tmp_path):
    places, direct = weigh(source, PLACES, tmp_path), weigh(source, panel, tmp_path, by="year")
    merged = places.merge(long_table()).loc[panel.index]
    years = {year: places.merge(rows) for year, rows in long_table().groupby("year")}
    for call in OVER_NEIGHBORS + TESTS:
        found = frames.call(merged, call.format(", by='year'"))
        again = frames.call(direct, call.format(", by='year'" if call in TESTS else ""))
        assert_frame_equal(*(pd.DataFrame(x).filter(regex="^(?!weights)") for x in (found, again)))
        for year, frame in years.items():
            expected = pd.DataFrame(frames.call(frame, call.format("")))
            if found.index.equals(panel.index):
                part = found[panel["year"] == year].sort_index().reset_index(drop=True)
            else:
                part = found.loc[year]
            assert_frame_equal(pd.DataFrame(part), expected, rtol=1e-9)


def test_the_lag_equals_its_dense_definition(panel):
    weights = MATRIX.loc[panel["code"], panel["code"]].to_numpy()
    weights = weights * np.equal.outer(*[panel["year"].to_numpy()] * 2)
    found = panel.sw.attach(MATRIX, id="code", by="year").sw.lag("x", rowstd=False)
    np.testing.assert_allclose(found, weights @ panel["x"].to_numpy())
    assert_series_equal(
        panel.sw.lag("x", by="year", weights=PLACES.sw.rook()),
        panel.sw.rook(by="year").sw.lag("x"),
    )


@pytest.mark.parametrize("source", ["matrix", "by geometry", "distances"])
@pytest.mark.parametrize("store", [through_pickle, through_parquet])
def test_the_weights_travel(source, store, panel, tmp_path):
    def later(frame):
        return frame.query("x > -1.5").sort_values("x", ignore_index=True).to_crs(4326)

    expected = later(weigh(source, PLACES, tmp_path).merge(long_table())).sw.lag("x", by="year")
    assert_series_equal(
        later(store(weigh(source, panel, tmp_path, by="year"))).sw.lag("x"), expected
    )
    merged = later(store(weigh(source, PLACES, tmp_path).merge(long_table())))
    assert_series_equal(merged.sw.lag("x", by="year"), expected)


@pytest.mark.parametrize("source", ["matrix", "distances"])
def test_the_matrix_is_stored_once(source, tmp_path):
    def stored_bytes(years):
        frame = PLACES.merge(pd.DataFrame({"year": range(years)}), how="cross")
        weighted = weigh(source, frame, tmp_path, by="year")
        entry = through_parquet(weighted).attrs
        plain = weighted.sw.detach()
        return np.array([len(pickle.dumps(weighted)) - len(pickle.dumps(plain)), len(str(entry))])

    assert (stored_bytes(40) < 1.1 * stored_bytes(2)).all()


@pytest.mark.parametrize("source", ["gal", "edited", "distances"])
def test_errors_without_by_name_it(source, panel, tmp_path):
    with pytest.raises(InputError, match=r"repeats a value.*by="):
        weigh(source, panel, tmp_path)
    merged = weigh(source, PLACES, tmp_path).merge(long_table())
    for call in ("lag('x')", "aggregate('x', 'max')", "spatial_rate('O', 'P')", "moran('x')"):
        with pytest.raises(WeightsError, match=r'repeated in rows.*by="year"'):
            frames.call(merged, call)


def test_bad_ids_are_named(panel, tmp_path):
    twice = pd.concat([panel, panel[:1].rename(lambda _: "copy")])
    with pytest.raises(WeightsError, match="repeated within a group in row 'copy'"):
        twice.sw.attach(MATRIX, id="code", by="year")
    stranger = pd.concat([panel, panel[:1].assign(code=5)], ignore_index=True)
    for source in ("gal", "matrix", "distances"):
        with pytest.raises(geospatw.errors.GeospatwError, match=r"id 5\b"):
            weigh(source, stranger, tmp_path, by="year")
    with pytest.raises(InputError, match="store the ids in a column"):
        panel.sw.attach(MATRIX, id=panel["code"].to_numpy(), by="year")
    with pytest.raises(InputError, match="pass by= to the builder"):
        panel.sw.queen(by="year").sw.lag("x", by="year", at=panel)


def test_a_matrix_without_ids_needs_the_places_in_the_order_of_their_ids(panel):
    bare = MATRIX.sort_index().sort_index(axis=1).to_numpy()
    with pytest.raises(WeightsError, match=r"no ids.*sort the frame by 'code'"):
        panel.sw.attach(bare, id="code", by="year")
    as_text = panel.assign(code=(panel["code"] - 100).astype(str)).sort_values("code")
    with pytest.raises(WeightsError, match="no ids"):
        as_text.sw.attach(bare, id="code", by="year")
    found = panel.sort_values("code").sw.attach(bare, id="code", by="year").sw.lag("x")
    assert_series_equal(
        found[panel.index], panel.sw.attach(MATRIX, id="code", by="year").sw.lag("x")
    )


def test_codes_that_are_taken_for_labels_warn(tmp_path):
    places = geospatw.samples.line([3, 5, 7, 9]).rename(columns={"value": "code"})
    panel = places.merge(pd.DataFrame({"year": YEARS}), how="cross")
    links = pd.DataFrame({"focal": [3, 5, 7, 9], "neighbor": [5, 3, 9, 7]})
    links.to_csv(tmp_path / "w.csv", index=False)
    for call in (lambda: panel.sw.attach(links), lambda: panel.sw.read(tmp_path / "w.csv")):
        with pytest.warns(WeightsWarning, match="only 4 of the 12 rows.*id='code'.*by="):
            call()
    panel.sw.attach(links, id=panel.index)
    panel.sw.attach(links - 1)
    assert panel.sw.attach(links, id="code", by="year").sw.lag("code")[[0, 11]].tolist() == [5, 7]


def test_rows_in_no_group_and_groups_that_are_too_small(panel):
    panel["year"] = panel["year"].mask(panel.index == 3)
    with pytest.warns(IslandWarning, match="no group, in row 3"):
        attached = panel.copy().sw.attach(MATRIX, id="code", by="year")
    assert np.isnan(attached.sw.lag("x")[3])
    for frame in (
        panel,
        PLACES.copy().sw.attach(MATRIX, id="code").merge(panel.drop(columns="geometry")),
    ):
        sums = frame.sw.lag("x", rowstd=False, by="year")
        assert sums.isna().equals(frame["year"].isna())
    sales = geospatw.samples.sales().sw.knn(6).assign(small=lambda d: d.index < 4)
    for call in ("lag('price', diag=True, {})", "aggregate('district', 'count', {})"):
        with pytest.warns(StatisticWarning, match="Too few rows"):
            found = frames.call(sales, call.format("by='small'"))
        assert found.isna().tolist() == sales["small"].tolist()


def test_a_test_without_by_warns_of_pooling(panel):
    attached = panel.sw.attach(MATRIX, id="code", by="year")
    for frame in (attached, attached.sw.freeze(), attached.sw.edit_links()):
        with pytest.warns(StatisticWarning, match="Pass by='year'"):
            frame.sw.moran("x")


@pytest.fixture
def by_sex():
    """A complete panel of two sexes and three years, with one column that numbers both."""
    keys = pd.MultiIndex.from_product([["m", "f"], YEARS], names=["sex", "year"]).to_frame(False)
    cells = PLACES.merge(keys, how="cross").sample(frac=1, random_state=0)
    x, both = np.random.default_rng(0).normal(size=180), cells.groupby(["sex", "year"]).ngroup()
    return cells.assign(x=x, both=both, block=cells["code"] % 3)


@pytest.mark.parametrize(
    "builder",
    [
        "queen(by={})",
        "knn(3, by={})",
        "blocks('block', by={})",
        "attach(gdf.attrs['matrix'], id='code', by={})",
    ],
)
def test_a_list_of_columns_equals_their_combination(builder, by_sex):
    by_sex.attrs["matrix"] = MATRIX.to_dict("index")
    listed, one = (frames.call(by_sex, builder.format(by)) for by in (["sex", "year"], "'both'"))
    listed.attrs = one.attrs = {}
    for frame in (listed, through_pickle(listed), through_parquet(listed)):
        assert_series_equal(frame.sort_index().sw.lag("x"), one.sw.lag("x").sort_index())
    if "attach" not in builder:
        places = by_sex[::7].assign(x=0)  # new values, or they would be the rows themselves
        assert_series_equal(listed.sw.lag("x", at=places), one.sw.lag("x", at=places))
    within = listed.groupby("year")[["sex", "code", "block", "x", "geometry"]]
    found = within.apply(lambda rows: rows.sw.lag("x")).droplevel(0)
    assert_series_equal(found[one.index], one.sw.lag("x"))
    for frame in (listed, listed.sw.freeze()):
        with pytest.warns(StatisticWarning, match=r"Pass by=\['sex', 'year'\]"):
            frame.sw.moran("x", by="year")


@pytest.mark.parametrize(
    "call", ["moran('x', {})", "geary(['x', 'code'], {})", "correlogram('x', max_lag=2, {})"]
)
def test_tables_get_a_level_for_each_column(call, by_sex):
    found = frames.call(by_sex, call.format("by=['sex', 'year']"))
    expected = frames.call(by_sex, call.format("by='both'"))
    assert found.index.names == ["sex", "year", *expected.index.names[1:]]
    groups = by_sex.groupby(["sex", "year"]).size().index
    assert list(dict.fromkeys(key[:2] for key in found.index)) == groups.tolist()
    assert_frame_equal(found.reset_index(drop=True), expected.reset_index(drop=True))


def test_a_row_that_misses_one_key_is_in_no_group(by_sex):
    by_sex.loc[5, "sex"] = None
    assert by_sex.sw.lag("x", by=["sex", "year"]).isna().equals(by_sex["sex"].isna())


def test_plots_name_both_columns(by_sex):
    pytest.importorskip("matplotlib")
    panel, by = by_sex.sw.queen(by=["sex", "year"]), ["sex", "year"]
    axes = panel.sw.plot.clusters(panel.sw.local_moran("x", by=by), by=by)
    assert "f, 2001" in {axes[0].get_title(side) for side in ("left", "center")}
    with warnings.catch_warnings(action="ignore", category=GeospatwWarning):
        ax = panel.sw.plot.correlogram("x", max_lag=2, by=by)
    assert ax.get_legend().get_title().get_text() == "sex and year"
    assert ax.get_legend().texts[0].get_text() == "f, 2001"


@pytest.mark.parametrize(
    "builder", ["queen({})", "rook(weight='border', {})", "rook(2, connect_islands=True, {})"]
)
@pytest.mark.parametrize("crs", [None, 4326])
def test_groups_that_share_shapes_get_the_links_of_their_own_build(builder, crs):
    """Each year lacks some shapes, and in the last, some have grown over their neighbours."""
    boxes = frames.untidy_boxes(40).set_crs(crs)
    if crs:  # across the antimeridian
        boxes["geometry"] = [
            shapely.affinity.translate(box, 175 if box.bounds[0] < 5 else -185)
            for box in boxes.geometry
        ]
    grown = boxes.copy()
    grown.loc[:4, "geometry"] = shapely.buffer(boxes.geometry.array[:5], 0.6)
    years = [(boxes, grown)[at == 2].sample(35, random_state=at).assign(year=at) for at in range(3)]
    panel = pd.concat(years, ignore_index=True).sample(frac=1, random_state=0)
    with warnings.catch_warnings(action="ignore", category=GeospatwWarning):
        found = frames.call(panel, builder.format("by='year'")).sw.lag("x", rowstd=False)
        for _, rows in panel.groupby("year"):
            expected = frames.call(rows, builder.format("")).sw.lag("x", rowstd=False)
            assert_series_equal(found[rows.index], expected, rtol=1e-9)


def test_gaps_between_shared_shapes_are_warned_of_once():
    cells = geospatw.samples.grid(3, 3)
    cells = cells.set_geometry(cells.scale(1 - 1e-6, 1 - 1e-6))
    years = pd.DataFrame({"year": YEARS})
    [message] = frames.messages(lambda: cells.merge(years, how="cross").sw.rook(by="year").shape)
    assert "keep 36 pairs" in message
