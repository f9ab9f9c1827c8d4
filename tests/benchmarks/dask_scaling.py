"""Time and memory on synthetic points: on Dask, and in memory.

    python tests/benchmarks/dask_scaling.py            # 1 and 10 million points
    python tests/benchmarks/dask_scaling.py 0.5 1      # sizes in millions

The first table is for knn(6), lag and moran. The second is for a hot spot map with exact p-values
and FDR, written to GeoParquet. The exit status is 0 if these targets hold: the answers and clusters
equal those in memory, no worker takes 1.5 GB, and from ten million points on, the first table takes
Dask at most 1.36 times as long as memory.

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
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

import geospatw

WORKERS, MEMORY_LIMIT = 2, "2GB"
PARTITION_ROWS = 250_000
TILE_METRES = 50_000
MOST_RATIO, RATIO_FROM_ROWS, MOST_BYTES = 1.36, 10_000_000, 1.5e9


class Run(NamedTuple):
    seconds: float
    figures: list | None
    peak_bytes: int

    @property
    def faults(self):
        return [f"A worker takes {MOST_BYTES / 1e9} GB or more."] * (self.peak_bytes >= MOST_BYTES)

    @property
    def cells(self):
        return [f"{self.seconds:.1f}", f"{self.peak_bytes / 1e9:.2f}"]


def write_tiles(folder, rows):
    """One file for each square tile, so that the frame is never whole in this process."""
    tiles = math.ceil(rows / PARTITION_ROWS)
    bounds = np.linspace(0, rows, tiles + 1).astype(int)
    for tile in range(tiles):
        rng, index = np.random.default_rng(tile), pd.RangeIndex(*bounds[tile : tile + 2])
        corner = np.array(divmod(tile, math.ceil(math.sqrt(tiles))))
        x, y = (TILE_METRES * (corner + rng.random((len(index), 2)))).T
        value = 10 + np.sin(x / 700) * np.cos(y / 900) + rng.normal(size=len(index))
        frame = gpd.GeoDataFrame(
            {"value": value}, index, geometry=gpd.points_from_xy(x, y), crs="EPSG:6933"
        )
        frame.to_parquet(folder / f"part.{tile:05d}.parquet", index=False)


def peak_bytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts from that of the parent process
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def lag_and_moran(points, compute, output):
    """Figures that both paths must agree on."""
    points = points.sw.knn(6)
    lag = points.sw.lag("value")
    # The product changes if a lag lands on another row.
    sums = compute((lag**2).sum(), (lag * points["value"]).sum())
    moran = points.sw.moran("value")
    return [*sums, moran.I, moran.std, moran.n]


def hot_spots(points, compute, output):
    points = points.sw.knn(6)
    spots = points.sw.getis_ord("value", permutations="all", correction="fdr")
    points.assign(pvalue=spots["pvalue_adjusted"], cluster=spots["cluster"]).to_parquet(output)


def timed(workload, read, folder, compute, output):
    start = time.perf_counter()
    figures = workload(read(folder), compute, output)
    return time.perf_counter() - start, figures


def _in_this_process(workload, folder, output):
    geospatw.set_options(progress=False)
    geospatw.samples.sales().sw.knn(6)  # imports are not timed
    return Run(*timed(workload, gpd.read_parquet, folder, lambda *sums: sums, output), peak_bytes())


def in_memory(workload, folder, output=None):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_in_this_process, workload, folder, output).result()


def import_accessor():
    import geospatw.dask  # noqa: F401


def on_dask(workload, folder, output=None):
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
        seconds, figures = timed(
            workload, dask_geopandas.read_parquet, folder, dask.compute, output
        )
        peaks = client.run(peak_bytes)
        if peaks.keys() != workers:
            sys.exit("A worker was restarted, so its peak memory is unknown.")
        return Run(seconds, figures, max(peaks.values()))


def compare_lags(folder, rows):
    """The cells of a row, and what went wrong."""
    ours, peer = on_dask(lag_and_moran, folder), in_memory(lag_and_moran, folder)
    agree = np.allclose(ours.figures, peer.figures, rtol=1e-9, atol=0)
    ratio = ours.seconds / peer.seconds
    faults = [] if agree else [f"At {rows:,} points, the answers on Dask and in memory differ."]
    if ratio > MOST_RATIO and rows >= RATIO_FROM_ROWS:
        faults.append(f"At {rows:,} points, Dask takes over {MOST_RATIO} times as long.")
    return [
        *ours.cells,
        *peer.cells,
        f"{ratio:.2f}",
        "yes" if agree else "NO",
    ], faults + ours.faults


def clusters(path):
    return pd.read_parquet(path, columns=["value", "cluster"]).sort_values("value")["cluster"]


def map_hot_spots(folder, rows):
    """The cells of a row, and what went wrong."""
    ours, peer = folder.with_name("map"), folder.with_name("map.parquet")
    run, found = on_dask(hot_spots, folder, ours), clusters(ours)
    in_memory(hot_spots, folder, peer)
    agree = found.tolist() == clusters(peer).tolist()
    counts = [f"{(found == name).sum():,}" for name in ("Hot spot", "Cold spot")]
    faults = [] if agree else [f"At {rows:,} points, the map is wrong."]
    return [*run.cells, *counts, "yes" if agree else "NO"], faults + run.faults


TABLES = {
    compare_lags: ["In memory, s", "In memory, GB", "Ratio", "Same answers"],
    map_hot_spots: ["Hot spots", "Cold spots", "Same clusters"],
}


def print_row(cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("millions", nargs="*", type=float, default=[1, 10])
    sizes = [round(millions * 1e6) for millions in parser.parse_args().millions]
    all_faults = []
    with tempfile.TemporaryDirectory() as name:
        folders = {rows: Path(name, str(rows), "points") for rows in sizes}
        for rows, folder in folders.items():
            folder.mkdir(parents=True)
            write_tiles(folder, rows)
        for measure, headings in TABLES.items():
            print_row(["Points", "Dask, s", "Largest worker, GB", *headings])
            print_row(["---:"] * (len(headings) + 2) + ["---"])
            for rows, folder in folders.items():
                cells, faults = measure(folder, rows)
                print_row([f"{rows:,}", *cells])
                all_faults += faults
            print()
    sys.exit("\n".join(all_faults) or None)


if __name__ == "__main__":
    main()
