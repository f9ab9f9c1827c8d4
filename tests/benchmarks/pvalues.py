"""What each way to a local p-value costs on real maps, and what the check for skew adds."""

import time

import inputs
from timing import Timing, print_table, seconds, timed

MAPS = [
    ("NAT", "queen()", "HR90"),
    ("NAT", "queen()", "HC90"),
    ("NAT", "band()", "HR90"),
    ("king_county_sales", "knn(8)", "price"),
    ("king_county_sales", "band(500)", "price"),
    ("king_county_sales", "band(2000)", "price"),
]
WAYS = {"seed": 1}, {}, {"permutations": "all"}


def _local_row(title, gdf, column):
    """A row of the table, and the seconds of each way."""
    found = [timed(lambda _, way=way: gdf.sw.local_moran(column, **way)) for way in WAYS]
    labels = [each.result.cluster for each in found]
    unlike = [f"{(each != labels[-1]).sum():,}" for each in labels[:-1]]
    times = [each.seconds for each in found]
    return (title, *_costs(times), *unlike), times


def _costs(times):
    first, *others = (seconds(Timing(each, 0, None)) for each in times)
    ratios = [each / times[0] for each in times[1:]]
    return first, *(f"{text}, {ratio:,.1f}×" for text, ratio in zip(others, ratios, strict=True))


def _local_rows():
    all_times = []
    for name, builder, column in MAPS:
        if (frame := inputs.real(name, column)) is not None:
            gdf = eval(f"frame.sw.{builder}", {"frame": frame})
            row, times = _local_row(f"{name}, `{builder}`, `{column}`", gdf, column)
            all_times.append(times)
            yield row
    if all_times:
        yield "Those six together", *_costs([*map(sum, zip(*all_times, strict=True))]), "", ""
    for rows in (100_000, 1_000_000):
        yield _local_row(
            f"{rows:,} synthetic points, `knn(6)`", inputs.uniform(rows).sw.knn(6), "x"
        )[0]


def _skew_row(title, gdf, column, repeats):
    """The calls take turns, since they differ by less than the machine's speed drifts."""
    ways = {"alternative": "less"}, {}, {"skew": True}  # the first has a large p, and so no check
    best = [float("inf")] * len(ways)
    for _ in range(repeats):
        for at, way in enumerate(ways):
            start = time.perf_counter()
            gdf.sw.moran(column, **way)
            best[at] = min(best[at], time.perf_counter() - start)
    return title, seconds(Timing(best[0], 0, None)), *(f"{t / best[0]:.2f}×" for t in best[1:])


def _skew_rows():
    if (frame := inputs.real("NAT", "HR90")) is not None:
        yield _skew_row("NAT, `queen()`, `HR90`", frame.sw.queen(), "HR90", 300)
    yield _skew_row(
        "100,000 synthetic points, `knn(6)`", inputs.uniform(100_000).sw.knn(6), "x", 20
    )


def run():
    header = (
        "Map",
        "999 draws",
        "The default",
        '`"all"`',
        "Labels off, draws",
        "Labels off, default",
    )
    print_table("Local p-values", header, _local_rows())
    print_table("Skewness", ("Map", "`moran` unchecked", "By default", "`skew=True`"), _skew_rows())
