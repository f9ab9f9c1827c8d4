"""Store samples of a release's pickles, or with the argument "parquet" of its GeoParquet files.

Run it once with that release. Write the pickles with the oldest supported packages, because a
pickle of pandas' objects is not promised to open in an older pandas. The frames are synthetic.
"""

import gzip
import pickle
import sys
from pathlib import Path

import geospatw

BUILDERS = [
    "queen(by='half')",
    "rook(2, cumulative=True, tolerance=1.0)",
    "knn(4, symmetric=True).to_crs(4326)",
    "band()",
    "inverse_distance(k=3, unit=1000)",
    "kernel(k=5).sw.freeze()",
    "pareto(normalize=True)",
    "distance_classes(20_000)",
    "delaunay().sw.freeze(id='fips')",
    "blocks([0, 1, 2] * 8)",
    "knn(2, distances=[[(i * j) % 7 + j / 99 for j in range(24)] for i in range(24)])",
    "knn(8, symmetric='mutual', max_distance=90_000)",
    "gabriel()",
    "relative_neighbors()",
    "spanning_tree()",
    "queen(connect_islands='all')",
    "knn(3, time='half', window=(-1, 1))",
    "queen(by='half').sw.freeze()",
    "queen(by=frame.half.to_numpy()).sw.edit_links(add=[(0, 23)], weight=2)",
]
PARQUET = {
    "band": "band()",
    "in_time": "knn(3, time='half', window=(-1, 1))",
    "frozen_groups": "queen(by='half').sw.freeze(id='fips')",
    "edited": "kernel(k=5).sw.edit_links(add=[(0, 23)]).sw.higher_order(2)",
}


def sample_frame():
    counties = geospatw.samples.counties(24)
    return counties.assign(half=(counties.centroid.x > counties.centroid.x.median()).astype(int))


def write_parquet():
    for name, text in PARQUET.items():
        frame = eval(f"frame.sw.{text}", {"frame": sample_frame()})
        lag = frame.sw.lag("z")
        frame = frame.assign(lag=lag, weights=lag.attrs["weights"])
        frame.sw.to_parquet(Path(__file__).with_name(f"{geospatw.__version__}_{name}.parquet"))


def write_pickles():
    counties = sample_frame()
    frames = {text: eval(f"frame.sw.{text}", {"frame": counties.copy()}) for text in BUILDERS}
    counties.sw.knn(5)
    frames["a statement"] = counties
    results = [counties.sw.moran("z", permutations=99, seed=1), counties.sw.geary("z")]
    results += [counties.sw.general_g("price"), counties.sw.moran("z", other="price")]
    fit = geospatw.samples.wells().sw.fit_variogram("z", "matern")
    samples = {
        "frames": [(name, frame, frame.sw.lag("z").tolist()) for name, frame in frames.items()],
        "weights": (counties.sw.weights, counties.sw.lag("z").tolist()),
        "results": [(result, result.to_series().to_dict()) for result in results],
        "fits": [(fit, fit.to_series().to_dict(), fit([0, 50, 300]).tolist())],
        "grouped weights": counties.sw.knn(3, by="half").sw.weights,
        "per row": {
            "lag": counties.sw.lag("z"),
            "eb_rate": counties.sw.eb_rate("O", "P"),
            "local_moran": counties.sw.band().sw.local_moran("z"),
        },
    }
    path = Path(__file__).with_name(f"{geospatw.__version__}.pickle.gz")
    path.write_bytes(gzip.compress(pickle.dumps(samples, protocol=4), mtime=0))


if __name__ == "__main__":
    write_parquet() if sys.argv[1:] == ["parquet"] else write_pickles()
