"""A real cluster of two processes on this machine."""

import itertools
import logging
import os
import pickle

import numpy as np
import pandas as pd
import pytest
from chains import assert_chain_agrees
from partitioned import assert_same, dask_geopandas

import geospatw
from geospatw.dask.tasks import _lazy

distributed = pytest.importorskip("distributed")
PARTITIONS = 8


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        # Without this, the scheduler's status pages want one fixed port.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        silence_logs=logging.CRITICAL,
        local_directory=tmp_path_factory.mktemp("workers"),
    ) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as client:
        yield client


@pytest.mark.parametrize("seed", [10, 11, 12])
def test_random_chains(client, seed):
    assert not assert_chain_agrees(seed, "p2p")


def test_options_travel_with_the_tasks(client, ddf):
    def limit(_):
        from geospatw._support._settings import current

        return current().max_links + current().threads

    with geospatw.set_options(max_links=5_000, threads=4):
        assert set(ddf.sw.knn(2).sw.aggregate("price", limit).compute()) == {5_001}
    with geospatw.set_options(max_links=100), pytest.raises(geospatw.errors.TooManyLinksError):
        ddf.sw.knn(6)


def test_workers_keep_the_links_and_results_outlive_their_client(cluster, ddf, sales):
    def swap_search():
        """Take the search for neighbours away from a worker, or give it back."""
        from geospatw.builders import _nearest

        _nearest.search, _nearest.spare = vars(_nearest).get("spare"), _nearest.search

    expected = sales.sw.knn(6).sw.getis_ord("price", permutations="all", correction="fdr")
    with distributed.Client(cluster) as client:
        ddf = ddf.sw.knn(6)
        client.run(swap_search)
        try:
            spots = ddf.sw.getis_ord("price", correction="fdr")
            assert_same(spots.compute(), expected)
            # A scheduler in another process makes the tasks from a pickled copy.
            layer = pickle.loads(pickle.dumps(spots.expr.opaque.function))
            assert layer.add_to.__self__.pooled.value is None
            assert_same(_lazy.lazy(ddf, layer, spots._meta).compute(), expected)
        finally:
            client.run(swap_search)
        assert_same(spots.compute(scheduler="threads"), expected)
    assert_same(spots.compute(), expected)
    with distributed.Client(cluster):
        assert_same(spots.compute(), expected)


def test_a_persisted_lag_of_a_shuffled_frame_lands_on_its_rows(client, ddf, sales):
    w = ddf.spatial_shuffle(level=3).sw.knn(4)
    w["lag"], w["twice"] = w.sw.lag("price").persist(), (w.sw.lag("price") * 2).persist()
    found = w.compute().set_index("id").sort_index()
    expected = np.outer(sales.sw.knn(4).sw.lag("price"), [1, 2])
    np.testing.assert_allclose(found[["lag", "twice"]], expected)


def test_a_lost_worker_changes_no_answer(client, tmp_path):
    sales = geospatw.samples.sales(4_000)
    sales = sales.iloc[np.argsort(sales.hilbert_distance())].reset_index(drop=True)
    sales.loc[::50, "price"] = np.nan
    dask_geopandas.from_geopandas(sales, PARTITIONS).to_parquet(tmp_path / "sales")
    tickets, lost = tmp_path / "tickets", tmp_path / "lost"

    def exit_once(part):
        """Once there are tickets, end the worker that draws the one for the sixth partition."""
        for ticket in itertools.count(1) if tickets.exists() else ():
            try:
                (tickets / str(ticket)).touch(exist_ok=False)
            except FileExistsError:
                continue
            if ticket == 6:
                lost.write_text(str(os.getpid()))
                os._exit(1)
            break
        return part

    workers = set(client.run(os.getpid).values())
    ddf = dask_geopandas.read_parquet(tmp_path / "sales")
    ddf = ddf.map_partitions(exit_once, meta=ddf._meta).sw.knn(6)
    spots = ddf.sw.getis_ord("price", permutations=0, correction="fdr")
    tickets.mkdir()
    lag = ddf.assign(lag=ddf.sw.lag("price")).compute()["lag"]
    moran, spots = ddf.sw.moran("price"), spots.compute()
    client.wait_for_workers(2)  # closing a worker that is still starting can hang

    assert len(workers) == 2
    assert int(lost.read_text()) in workers
    sales = sales.sw.knn(6)
    np.testing.assert_allclose(lag, sales.sw.lag("price"))
    assert_same(spots, sales.sw.getis_ord("price", permutations=0, correction="fdr"))
    assert_same(moran, sales.sw.moran("price"))


def test_the_links_of_a_cluster_can_be_written(client, ddf, sales, tmp_path):
    ddf.sw.knn(3).sw.links().to_parquet(tmp_path, write_index=False)
    assert pd.read_parquet(tmp_path).equals(sales.sw.knn(3).sw.links())
