"""The in-memory accessor in a function that Dask calls."""

import pytest
from partitioned import dask, dask_geopandas

import geospatw
from geospatw.errors import WeightsWarning

EDGE = "neighbours end at the partition's edge"


def add_lag(part):
    return part.assign(lag=part.sw.lag("price"))


def mapped(ddf, function, **options):
    meta = ddf._meta.assign(lag=0.0)
    return ddf.map_partitions(function, meta=meta, **options).compute(scheduler="synchronous")


@pytest.mark.parametrize("enforce_metadata", [True, False])
def test_a_call_on_one_partition_warns(ddf, enforce_metadata):
    with pytest.warns(WeightsWarning, match=EDGE) as caught:
        mapped(ddf.sw.knn(4), add_lag, enforce_metadata=enforce_metadata)
    assert {each.filename for each in caught} == {__file__}


@pytest.mark.parametrize("choose", [lambda c: c, lambda c: c.sw.rook()], ids=["default", "rook"])
def test_weights_from_memory_end_at_the_edge_too(choose):
    cells = choose(geospatw.samples.grid(4, 4).rename(columns={"value": "price"}))
    with pytest.warns(WeightsWarning, match=EDGE):
        mapped(dask_geopandas.from_geopandas(cells, 2), add_lag)


def test_without_a_meta_the_warning_explains_dasks_error(ddf):
    with pytest.warns(WeightsWarning, match=EDGE), pytest.raises(ValueError, match="inference"):
        ddf.sw.knn(4).map_partitions(add_lag)


def test_a_builder_inside_the_function_and_a_whole_frame_are_quiet(ddf, sales):
    found = mapped(ddf.sw.knn(4), lambda part: add_lag(part.sw.knn(4)))
    assert found["lag"][:50].tolist() == sales[:50].sw.knn(4).sw.lag("price").tolist()
    for whole in (ddf.sw.knn(4), sales.sw.knn(4)):
        found = dask.delayed(add_lag)(whole).compute()
        assert found["lag"].tolist() == sales.sw.knn(4).sw.lag("price").tolist()
