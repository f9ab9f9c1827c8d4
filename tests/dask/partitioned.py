"""Frames cut into partitions at will, and comparisons with the in-memory results."""

import re
import warnings
from dataclasses import asdict

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

dask_geopandas = pytest.importorskip("dask_geopandas")

import dask  # noqa: E402
import dask.dataframe as dd  # noqa: E402

import geospatw.dask  # noqa: E402
from geospatw import GeospatwError, GeospatwWarning  # noqa: E402

#: In memory it names connect_islands or method, which takes a look at all shapes.
CONTIGUITY_ADVICE = re.compile(
    r"(With connect_islands|Some touch a shape|Their lag is NaN or 0; knn\(\) would)[^.]*\."
)


def assert_lag(frame, expected):
    pd.testing.assert_series_equal(frame.sw.lag("price").compute(), expected.sw.lag("price"))


def _part(bounds, frame):
    return frame.iloc[bounds]


def split(frame, cuts):
    """The frame in its own order, with a new partition at each cut. Its divisions are unknown."""
    edges = [0, *sorted(cuts), len(frame)]
    parts = list(map(slice, edges, edges[1:]))
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_map(_part, parts, args=[frame], meta=frame.iloc[:0], enforce_metadata=False)


def outcome(call):
    """A call's result or error, and its warnings."""
    with (
        warnings.catch_warnings(record=True) as caught,  # which is not safe on threads
        dask.config.set(scheduler="synchronous"),
        geospatw.set_options(threads=1),
    ):
        warnings.simplefilter("always", GeospatwWarning)
        try:
            result = call()
            if isinstance(result, dd.Series | dd.DataFrame) and not hasattr(result, "crs"):
                meta, result = result._meta, result.compute()
                assert_same(result.iloc[:0], meta)
        except GeospatwError as error:
            result = error
    messages = [(each.category, CONTIGUITY_ADVICE.sub("", str(each.message))) for each in caught]
    return result, [each for each in messages if not _is_one_sided(each[1])]


def _is_one_sided(message):
    """Only Dask warns of partitions, and only memory has the exact skewness to show a doubled p."""
    found = re.search(r"about p = (\S+) in place of (\S+)\. ", message)
    return "spatial_shuffle" in message or bool(found and float(found[1]) < 11 * float(found[2]))


def assert_same(found, expected):
    getattr(expected, "attrs", {}).pop("uneven_bases", None)  # a lazy rate cannot know its bases
    if isinstance(expected, Exception):
        assert type(found) is type(expected)
    elif isinstance(expected, pd.Series):
        assert found.attrs == expected.attrs
        pd.testing.assert_series_equal(found, expected, rtol=1e-9, check_index_type=False)
    elif isinstance(expected, pd.DataFrame):
        assert found.attrs == expected.attrs
        pd.testing.assert_frame_equal(found, expected, rtol=1e-7, atol=1e-7, check_index_type=False)
    else:
        assert type(found) is type(expected), found
        assert_same(*(pd.DataFrame([asdict(each)]) for each in (found, expected)))


def assert_agree(frame, cuts, build, *calls):
    """The builder, and then each call, gives what it does in memory: warnings and errors too."""
    (ours, warned), (theirs, expected) = (
        outcome(lambda each=each: build(each.sw)) for each in (split(frame, cuts), frame.copy())
    )
    if isinstance(theirs, Exception) or isinstance(ours, Exception):
        assert type(ours) is type(theirs), (ours, theirs)
        return
    assert warned == expected, (warned, expected)
    for call in calls:
        (found, warned), (result, expected) = (
            outcome(lambda each=each, call=call: call(each.sw)) for each in (ours, theirs)
        )
        assert_same(found, result)
        assert warned == expected or isinstance(result, Exception), (warned, expected)


def counting_reads(ddf):
    """The same frame, and a list that grows by one whenever a partition of it is read."""
    reads = []

    def counted(part):
        reads.append(len(part))
        return part

    return ddf.map_partitions(counted, meta=ddf._meta), reads


def with_values(frame, seed=0, missing=0.0):
    rng = np.random.default_rng(seed)
    n = len(frame)
    return frame.assign(
        x=rng.normal(size=n),
        holes=np.where(rng.random(n) < missing, np.nan, rng.normal(size=n)),
        events=rng.poisson(3, n),
        base=rng.integers(0, 30, n),
    )


def on_a_line(x, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(x, np.zeros(len(x))))
