"""Which weights a Dask frame has, and how they reach the frames that derive from it."""

import pandas as pd
import pytest
from partitioned import assert_lag, counting_reads, dask, dask_geopandas

import geospatw
from geospatw import errors
from geospatw.dask import _attached


@pytest.fixture
def builds(monkeypatch):
    made, build = [], _attached.build
    monkeypatch.setattr(_attached, "build", lambda *given: made.append(1) or build(*given))
    return made


@pytest.mark.parametrize(
    ("step", "rebuilds"),
    [
        (lambda d: d.assign(price=lambda e: e.sw.lag("price")), 0),
        (lambda d: d[["geometry", "price"]], 0),
        (lambda d: d.drop(columns="id").copy(), 0),
        (lambda d: d.persist() if hasattr(d, "persist") else d, 0),
        (lambda d: dask.persist(d.assign(price=d["id"] / 2))[0], 0),
        (lambda d: d[d["id"] % 3 > 0], 1),
        (lambda d: d.loc[d["id"] > 60], 1),
        (lambda d: d.query("id < 150").dropna(), 1),
        (lambda d: d.assign(geometry=d.geometry.scale(1, 9, origin=(0, 0))), 1),
    ],
)
def test_weights_travel_and_are_built_again_only_for_other_rows(ddf, sales, builds, step, rebuilds):
    derived = step(ddf.sw.knn(6))
    for _ in range(2):
        assert_lag(derived, step(sales.sw.knn(6)))
    assert len(builds) == 1 + rebuilds


@pytest.mark.parametrize(
    "step",
    [
        lambda d: d.to_crs(4326),
        lambda d: d.set_geometry(d.geometry.to_crs(4326)),
        lambda d: d.merge(pd.DataFrame({"district": ["SW"]}), on="district"),
        lambda d: d.map_partitions(lambda part: part),
    ],
)
def test_a_step_that_loses_weights_gives_an_error(ddf, step):
    derived = step(ddf.sw.knn(3))
    assert repr(derived.sw).endswith("no weights>")
    with pytest.raises(errors.WeightsError, match="call the builder last"):
        derived.sw.lag("price")


def test_there_is_no_default_and_weights_in_memory_do_not_count():
    cells = dask_geopandas.from_geopandas(geospatw.samples.grid().sw.rook(), npartitions=2)
    with pytest.raises(errors.WeightsError, match="no weights"):
        cells.sw.lag("value")
    cells.sw.knn(2).sw.moran("value")
    assert cells.compute().sw.moran("value").weights == "rook()"


@pytest.mark.parametrize("older", [lambda c: c, lambda c: c.sw.rook()], ids=["none", "rook"])
def test_the_result_of_compute_has_the_weights(older):
    counties = geospatw.samples.counties(60).astype({"fips": "category"})
    counties = counties.iloc[counties.hilbert_distance().argsort()].reset_index(drop=True)
    expected = counties.sw.knn(6).sw.moran("z")
    ddf = dask_geopandas.from_geopandas(older(counties), 3)
    weighted = ddf.sw.knn(6)
    assert weighted.sw.moran("z").weights == "knn(6)"
    for result in (weighted.compute(), dask.compute(weighted.assign(a=1).persist())[0]):
        assert result.sw.moran("z") == expected
    assert weighted.head(10).sw.moran("z") == counties[:10].sw.knn(6).sw.moran("z")
    ddf.sw.knn(6)
    assert ddf.compute().sw.moran("z") == expected


def test_a_computed_frame_measures_in_the_crs_of_the_builder(ddf, sales):
    for step in (lambda d: d.to_crs(4326), lambda d: d.set_crs(2263, allow_override=True)):
        found, expected = step(ddf.sw.band().compute()), step(sales.sw.band())
        assert found.sw.moran("price") == expected.sw.moran("price")


def test_a_statement_holds_and_a_chain_leaves_no_trace(ddf, sales):
    ddf.sw.knn(2).sw.moran("price")
    with pytest.raises(errors.WeightsError, match="no weights"):
        ddf.sw.lag("price")
    earlier = ddf[ddf["id"] > 9]
    ddf.sw.knn(6)
    assert ddf.sw.knn(3).sw.moran("price").weights == "knn(3)"
    assert_lag(ddf, sales.sw.knn(6))
    assert_lag(ddf[ddf["id"] > 9], sales[10:].sw.knn(6))
    assert repr(earlier.sw).endswith("no weights>")


def test_a_kept_result_lends_its_weights_with_a_warning_until_it_is_used(ddf):
    kept = ddf.sw.knn(6)
    derived = ddf.assign(a=1)
    for call in (derived.sw.lag, ddf.compute().sw.lag):
        with pytest.warns(errors.WeightsWarning, match="kept but not yet used") as caught:
            call("price")
        assert len(caught) == 1
    kept.sw.lag("price")
    with pytest.raises(errors.WeightsError, match="no weights"):
        derived.sw.lag("price")


def test_own_weights_outlast_a_builder_that_is_thrown_away(ddf, sales):
    ddf = ddf.sw.knn(6).assign(a=1)
    with pytest.warns(errors.WeightsWarning, match="thrown away"):
        ddf.sw.knn(2)
    assert_lag(ddf, sales.sw.knn(6))


def test_changes_in_place_give_the_result_of_building_afresh(ddf, sales):
    ddf, sales = ddf.sw.knn(4, by="district"), sales.sw.knn(4, by="district")
    for frame in (ddf, sales):
        frame["price"] = frame.sw.lag("price")
    assert_lag(ddf, sales)
    for frame in (ddf, sales):
        frame["district"] = frame["id"] % 2
    assert_lag(ddf, sales)
    for frame in (ddf, sales):
        frame["geometry"] = frame.geometry.scale(1, 50, origin=(0, 0))
    assert_lag(ddf, sales)


def test_a_column_that_the_weights_need_cannot_be_dropped(ddf):
    without = ddf.sw.knn(4, by="district")[["price", "geometry"]]
    assert "knn(4" in repr(without.sw)
    with pytest.raises(errors.ColumnError, match="'district', which is gone"):
        without.sw.lag("price")
    assert without.sw.excess_risk("price", "price").compute().eq(1).all()


def test_looking_reads_and_changes_nothing(ddf):
    ddf, reads = counting_reads(ddf)
    ddf = ddf.sw.band()
    assert "band() with distance=" in repr(ddf.sw)
    reads.clear()
    some = ddf[ddf["id"] > 9]
    before = some.expr
    assert repr(some.sw) == "<.sw on 4 partitions: band() in metres>"
    assert some.expr is before
    assert not reads
