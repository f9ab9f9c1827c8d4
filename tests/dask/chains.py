"""Random chains of ordinary steps around a builder, which frames take alike in memory and on Dask.

The frame is a panel, so places repeat, and so do labels. Rows are compared by their ``id``.
"""

import warnings

import numpy as np
import pandas as pd
from partitioned import dask, split

import geospatw

REMEDY = "persist() or to_parquet() before the builder"


class Chain:
    """A frame, and Series that were made earlier from its present rows."""

    def __init__(self, frame, is_ordered=True):
        self.frame, self.earlier = frame, {}
        self.is_lazy, self.is_ordered = hasattr(frame, "compute"), is_ordered

    def keep_rows(self, step):
        self.frame = step(self.frame)

    def change_rows(self, step):
        self.frame, self.earlier = step(self.frame), {}

    def move_rows(self, step):
        self.change_rows(step if self.is_lazy else lambda d: d)

    def make(self, name, series):
        self.earlier[name] = series(self.frame)

    def use_earlier(self):
        self.frame = self.frame.assign(**{k: v for k, v in self.earlier.items() if k != "mask"})
        if "mask" in self.earlier:
            self.change_rows(lambda d: d[self.earlier["mask"]])

    def persist(self):
        if self.is_lazy:
            self.frame = self.frame.persist()
        if not self.is_ordered:  # then Dask alone cannot pair a Series with the persisted frame
            self.earlier = {k: v for k, v in self.earlier.items() if k == "lag"}

    def set_in_place(self, series):
        self.frame = self.frame.copy()
        self.frame["v"] = series(self.frame)


def _on_another_frame(d):
    return d.set_geometry("geometry").to_crs(3857).sw.knn(2, by="year").sw.lag("v")


def _spatial_shuffle(d):
    d = d.set_geometry("geometry")  # a shuffle on disk may leave plain DataFrames
    d.calculate_spatial_partitions()  # or else each task computes the bounds anew
    return d.spatial_shuffle(level=3)


COLUMNS = ["geometry", "id", "year", "place", "v", "holes", "own", "lag"]
BUILDERS = [
    lambda d: d.sw.knn(4, by="year"),
    lambda d: d.sw.knn(1, by="year"),
    lambda d: d.sw.knn(3, by="year", symmetric=True),
    lambda d: d.sw.band(),
]
MOVES = [
    lambda c: c.move_rows(_spatial_shuffle),
    lambda c: c.move_rows(lambda d: d.assign(key=d["place"] % 7).set_index("key")),
    lambda c: c.move_rows(lambda d: d.set_index((d["place"] // 4).rename("block"))),
    lambda c: c.move_rows(lambda d: d.shuffle("place")),
]
ORDINARY = [
    lambda c: c.move_rows(lambda d: d.repartition(npartitions=2)),
    lambda c: c.move_rows(lambda d: d.repartition(npartitions=5)),
    lambda c: c.change_rows(lambda d: d[d["id"] % 11 != 2]),
    lambda c: c.change_rows(lambda d: d.query("place != 5")),
    lambda c: c.change_rows(lambda d: d.dropna(subset=["holes"])),
    lambda c: c.keep_rows(lambda d: d.assign(v=d["v"] + d["id"] % 4)),
    lambda c: c.keep_rows(lambda d: d[COLUMNS]),
    lambda c: c.keep_rows(lambda d: d.copy()),
    lambda c: c.persist(),
    lambda c: c.make("own", lambda d: d["id"] * 2),
    lambda c: c.make("mask", lambda d: d["id"] % 13 > 0),
    lambda c: c.use_earlier(),
    lambda c: c.set_in_place(_on_another_frame),
    lambda c: c.change_rows(lambda d: d[_on_another_frame(d.assign(v=d["id"])) > 3.2]),
]
WITH_WEIGHTS = [
    lambda c: c.keep_rows(lambda d: d.assign(v=lambda e: e.sw.lag("v") + e["id"] / 7)),
    lambda c: c.keep_rows(lambda d: d.assign(v=d.sw.aggregate(d["id"] / 3, "max") + d["v"])),
    lambda c: c.change_rows(lambda d: d[d.sw.lag("id") > 6.01]),
    lambda c: c.set_in_place(lambda d: d.sw.lag("v", diag=True)),
    lambda c: c.make("lag", lambda d: d.sw.lag("id")),
]
#: Ways to get rows with their results out of a Dask frame.
ENDINGS = [
    lambda d, z: d.assign(z=z).compute(),
    lambda d, z: d.assign(z=z)[["id", "z", "own"]].compute(),
    lambda d, z: d.assign(z=z).partitions[:2].head(50, npartitions=-1),
    lambda d, z: d.assign(z=z).head(2),
    lambda d, z: d.assign(z=z).partitions[-1].compute(),
    lambda d, z: d.compute().assign(z=z.compute().to_numpy()),
]


def panel(rng):
    places = geospatw.samples.sales(40)[["geometry"]].assign(place=range(40))
    rows = pd.concat([places.assign(year=year) for year in range(3)])
    holes = np.where(rng.random(120) < 0.1, np.nan, rng.random(120))
    return rows.assign(id=range(120), v=rng.random(120), holes=holes, own=0, lag=0.0)


def _run(chain, before, builder, after):
    """The chain's frame, and a local test of a column with holes, which makes islands."""
    for step in before:
        step(chain)
    chain.keep_rows(builder)
    for step in after:
        step(chain)
        if "no weights" in repr(chain.frame.sw):  # dask-geopandas loses them in set_index
            chain.keep_rows(builder)
    chain.use_earlier()
    return chain.frame, chain.frame.sw.local_moran("holes", permutations=0, by=False)["statistic"]


def assert_chain_agrees(seed, shuffle):
    """Assert that each row has the values that it has in memory, unless the chain was warned.

    Return whether it was.
    """
    rng = np.random.default_rng(seed)
    rows, is_ordered = panel(rng), shuffle != "disk"
    # On Python 3.11, Dask alone can deadlock a local cluster with a second set_index.
    ordinary = ORDINARY if shuffle == "p2p" else MOVES + ORDINARY
    before = [rng.choice(MOVES), *rng.choice(ordinary, rng.integers(4))]
    steps = before, rng.choice(BUILDERS), rng.choice(ordinary + 3 * WITH_WEIGHTS, rng.integers(4))
    with (
        warnings.catch_warnings(record=True) as caught,
        dask.config.set({"dataframe.shuffle.method": shuffle}),
    ):
        warnings.simplefilter("always")
        frame, z = _run(Chain(rows, is_ordered), *steps)
        expected = frame.assign(z=z.to_numpy()).set_index("id")
        ending = rng.integers(len(ENDINGS))
        try:
            found = ENDINGS[ending](*_run(Chain(split(rows, [30, 60, 90]), is_ordered), *steps))
        except geospatw.errors.WeightsError as error:
            found = error
    if any(REMEDY in str(each.message) for each in caught):
        return True
    assert isinstance(found, pd.DataFrame), found
    numbers = found.filter([*COLUMNS[1:], "z"]).set_index("id")
    assert numbers.index.is_unique
    assert len(numbers) == len(expected) or ending in (2, 3, 4)
    expected = expected.loc[numbers.index, numbers.columns]
    pd.testing.assert_frame_equal(numbers, expected, rtol=1e-7, check_dtype=False)
    return False
