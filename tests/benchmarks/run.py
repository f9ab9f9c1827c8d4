"""Time geospatw beside its peers, and against itself on ten times the rows.

Run it with nothing else on the machine: python tests/benchmarks/run.py [part ...]
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import warnings
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

THREADS = 2
for variable in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{variable}_NUM_THREADS"] = str(THREADS)

import inputs  # noqa: E402
from timing import print_table, seconds, timed  # noqa: E402

import geospatw  # noqa: E402

ROWS = 100_000
MATCH_HEADER = ("Work", "Peer", "Ours", "Theirs", "Speed-up", "Our MB", "Their MB", "Agree")


def match_rows(matches, prefix="", least_agreement=0.0):
    for match in matches:
        ours, theirs = (timed(side.call, side.prepare) for side in (match.ours, match.theirs))
        agreement = match.agreement(ours.result, theirs.result)
        yield (
            prefix + match.work,
            match.peer,
            seconds(ours),
            seconds(theirs),
            f"{theirs.seconds / ours.seconds:,.{0 if theirs.seconds > 10 * ours.seconds else 2}f}×",
            f"{ours.megabytes:,.0f}",
            f"{theirs.megabytes:,.0f}",
            f"{agreement:.2%}".replace(".00", ""),
        )
        if agreement < least_agreement:
            sys.exit(f"The answers to {match.work} differ from those of {match.peer}.")


def uniform_matches(rows):
    import peers

    points = inputs.uniform(rows)
    yield from peers.knn(points)
    yield from peers.contiguity(inputs.voronoi(rows))
    yield from peers.band(points)
    yield from peers.kernel(points)
    yield from peers.statistics(points)
    yield from peers.variogram(inputs.uniform(rows // 10))
    yield from peers.correlogram(inputs.uniform(rows // 25))


def compare(title, matches, warm_up_rows=2_500):
    for match in matches(warm_up_rows):  # imports, and the peers' JIT
        for side in (match.ours, match.theirs):
            side.call(side.prepare())
    print_table(title, MATCH_HEADER, match_rows(matches(ROWS), least_agreement=0.999))


def against_peers():
    compare(f"{ROWS:,} uniform points, or their Voronoi cells", uniform_matches)


def topic(name):
    """The part that runs the ``matches`` of one module."""
    return lambda: compare(name, import_module(name).matches)


def awkward_inputs():
    """Here the peers' answers differ where they miss links, or break ties in another way."""
    import peers

    def rows():
        polygons = {name: inputs.real(name) for name in ("NAT", "NYC_2000Census")}
        polygons["2,000 polygons of 1,000 vertices"] = inputs.detailed(2_000)
        for name, frame in polygons.items():
            for rook in (False, True) if frame is not None else ():
                yield from match_rows(peers.contiguity(frame, rook), f"{name}: ")
        points = {"king_county_sales": inputs.real("king_county_sales")}
        points[f"{ROWS:,} clustered points"] = inputs.clustered(ROWS)
        for name, frame in points.items():
            if frame is not None:
                yield from match_rows(peers.knn(frame), f"{name}: ")

    print_table("Real and awkward inputs", MATCH_HEADER, rows())


BUILDERS = {
    inputs.uniform: (
        "knn(6)",
        "band(1.95)",
        "inverse_distance(k=6)",
        "kernel(k=10)",
        "pareto(distance=1.95)",
        "delaunay()",
        "blocks('block')",
    ),
    inputs.voronoi: ("queen()", "rook()"),
}
ON_KNN = (
    "higher_order(2)",
    "lag('x')",
    "aggregate('x', 'median')",
    "eb_rate('events', 'base')",
    "moran('x')",
    "geary('x')",
    "moran('x', permutations=99)",
    "local_moran('x', permutations=999)",
    "local_geary('x')",
    "getis_ord('x', permutations=999)",
    "links()",
    "moran('x', other='events')",
    "general_g('events')",
    "join_counts('high')",
    "residual_tests('x', ['events', 'high'])",
    "local_moran('x', other='events', permutations=999)",
    "local_geary(['x', 'events'], joint=True)",
    "local_join_counts('high')",
)


def growth(small, large):
    ratio = f"{large.seconds / small.seconds:.1f}×"
    return seconds(small), seconds(large), ratio, f"{large.megabytes:,.0f}"


def scaling():
    def with_columns(frame):
        events = frame.x.abs().round()
        return frame.assign(block=frame.index // 8, events=events, base=100, high=frame.x > 0.5)

    def row(text, prepare):
        call = eval(f"lambda gdf: gdf.sw.{text}")
        small, large = (
            timed(call, lambda n=n: prepare(n), budget=20, most=3) for n in (ROWS, 10 * ROWS)
        )
        return f"`{text}`", *growth(small, large)

    def rows():
        for source, texts in BUILDERS.items():
            frames = {n: with_columns(source(n)) for n in (ROWS, 10 * ROWS)}
            for text in texts:
                yield row(text, lambda n, frames=frames: frames[n].sw.detach())
        built = {n: with_columns(inputs.uniform(n)).sw.knn(6) for n in (ROWS, 10 * ROWS)}
        for text in ON_KNN:
            yield row(text, lambda n: built[n].copy(deep=False))

    header = ("Work", f"{ROWS:,} rows", f"{10 * ROWS:,} rows", "Growth", "MB at the larger")
    print_table("Ten times the rows", header, rows())


def reading():
    def time_to_read(folder, ending, links):
        path, frame = Path(folder, f"{links}.{ending}"), inputs.uniform(links // 10).reset_index()
        frame.sw.knn(10).sw.write(path, id="index")
        return timed(lambda gdf: gdf.sw.read(path), lambda: frame.sample(frac=1), budget=20, most=3)

    def rows():
        with tempfile.TemporaryDirectory() as folder:
            for ending in ("gal", "gwt", "swm", "csv"):
                small, large = (time_to_read(folder, ending, n) for n in (ROWS, 10 * ROWS))
                yield f"`.{ending}`", *growth(small, large)

    header = ("File", f"{ROWS:,} links", f"{10 * ROWS:,} links", "Growth", "MB at the larger")
    print_table("Reading into a shuffled frame", header, rows())


def import_time():
    script = (
        "import time, geopandas; start = time.perf_counter(); "
        "import geospatw; print(time.perf_counter() - start)"
    )
    best = min(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(5))
    print(f"\n`import geospatw` adds {best * 1e3:.0f} ms to `import geopandas`.")


OPTIONAL = ("spreg", "scanpy", "pygeostats", "sm-rust")
TOPICS = (
    "contiguity",
    "graphs",
    "lags",
    "global_tests",
    "local",
    "variograms",
    "batches",
    "in_time",
    "conclusions",
)
PARTS = {
    "peers": against_peers,
    "awkward": awkward_inputs,
    **{name: topic(name) for name in TOPICS},
    "pvalues": lambda: import_module("pvalues").run(),
    "scaling": scaling,
    "files": reading,
    "import": import_time,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part: {', '.join(unknown)}")
    packages = ["numpy", "scipy", "shapely", "pandas", "geopandas"]
    if {"peers", "awkward", *TOPICS} & set(parts):
        packages += ["libpysal", "esda", "numba", "pygeoda", "gstools", "scikit-learn"]
        packages += [name for name in OPTIONAL if find_spec(name.replace("-", "_"))]
    print(f"Python {platform.python_version()},", ", ".join(f"{p} {version(p)}" for p in packages))
    warnings.simplefilter("ignore")
    geospatw.set_options(threads=THREADS, progress=False)
    for part in parts:
        PARTS[part]()


if __name__ == "__main__":
    main()
