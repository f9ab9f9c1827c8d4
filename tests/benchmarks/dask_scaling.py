"""Time and memory of knn(6), lag and moran on synthetic points: on Dask, and in memory.

    python tests/benchmarks/dask_scaling.py            # 1, 2, 5 and 10 million points
    python tests/benchmarks/dask_scaling.py 0.5 1      # sizes in millions

Both paths start from the same partitioned GeoParquet, in fresh processes, and their times include
reading it. Memory is a process's peak resident size, so this runs on Linux and macOS.
"""

import argparse
import logging
import math
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import geospatw

WORKERS, MEMORY_LIMIT = 2, "2GB"
PARTITION_ROWS = 250_000
TILE_METRES = 50_000


def write_tiles(folder, rows):
    """One file for each square tile, so that the frame is never whole in this process."""
    tiles = math.ceil(rows / PARTITION_ROWS)
    bounds = np.linspace(0, rows, tiles + 1).astype(int)
    for tile in range(tiles):
        rng, index = np.random.default_rng(tile), pd.RangeIndex(*bounds[tile : tile + 2])
        corner = np.array(divmod(tile, math.ceil(math.sqrt(tiles))))
        x, y = (TILE_METRES * (corner + rng.random((len(index), 2)))).T
        value = np.sin(x / 700) * np.cos(y / 900) + rng.normal(size=len(index))
        frame = gpd.GeoDataFrame(
            {"value": value}, index, geometry=gpd.points_from_xy(x, y), crs="EPSG:3857"
        )
        frame.to_parquet(folder / f"part.{tile:05d}.parquet", index=False)


def peak_bytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts from that of the parent process
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def workload(read, compute):
    """The seconds taken, and figures that both paths must agree on."""
    start = time.perf_counter()
    points = read().sw.knn(6)
    lag = points.sw.lag("value")
    # The product changes if a lag lands on another row.
    sums = compute((lag**2).sum(), (lag * points["value"]).sum())
    moran = points.sw.moran("value")
    return time.perf_counter() - start, [*sums, moran.I, moran.std, moran.n]


def in_memory(folder):
    geospatw.set_options(progress=False)
    geospatw.samples.sales().sw.knn(6)  # imports are not timed
    return *workload(lambda: gpd.read_parquet(folder), lambda *sums: sums), peak_bytes()


def import_accessor():
    import geospatw.dask  # noqa: F401


def on_dask(folder):
    import dask
    import dask_geopandas
    from distributed import Client, LocalCluster

    import_accessor()
    with (
        LocalCluster(
            n_workers=WORKERS,
            threads_per_worker=1,
            memory_limit=MEMORY_LIMIT,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster) as client,
    ):
        workers = client.run(import_accessor).keys()
        seconds, figures = workload(lambda: dask_geopandas.read_parquet(folder), dask.compute)
        peaks = client.run(peak_bytes)
        if peaks.keys() != workers:
            sys.exit("A worker was restarted, so its peak memory is unknown.")
        return seconds, figures, max(peaks.values())


def measure(millions):
    """A row of the table, and whether the answers agree."""
    rows = round(millions * 1e6)
    with tempfile.TemporaryDirectory() as name:
        write_tiles(Path(name), rows)
        seconds, figures, peak = on_dask(name)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            peer_seconds, peer_figures, peer_peak = pool.submit(in_memory, name).result()
    agree = np.allclose(figures, peer_figures, rtol=1e-9, atol=0)
    cells = (
        f"{rows:,}",
        f"{seconds:.1f}",
        f"{seconds / millions:.1f}",
        f"{peak / 1e9:.2f}",
        f"{peer_seconds:.1f}",
        f"{peer_peak / 1e9:.2f}",
        "yes" if agree else "NO",
    )
    return f"| {' | '.join(cells)} |", agree


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("millions", nargs="*", type=float, default=[1, 2, 5, 10])
    sizes = parser.parse_args().millions
    print(
        "| Points | Dask, s | Dask, s a million | Largest worker, GB "
        "| In memory, s | In memory, GB | Same answers |"
    )
    print("|---:" * 6 + "|---|")
    agreed = []
    for millions in sizes:
        row, agree = measure(millions)
        print(row, flush=True)
        agreed.append(agree)
    if not all(agreed):
        sys.exit("The answers on Dask and in memory differ.")


if __name__ == "__main__":
    main()
