"""The sums of the global statistics on distance classes and Pareto weights, with no matrix."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from geospatw._support._arrays import divide, spread
from geospatw._support._typing import Floats, Ints, Islands
from geospatw.builders._pairwise import Pareto
from geospatw.geometry._tiles import Tiles
from geospatw.stats import _sample
from geospatw.stats.global_tests._pair_weights import PairRule, layers
from geospatw.stats.global_tests._statistic import Measured, Shuffler, Sums
from geospatw.stats.pairs._walker import DistanceBlock, walk

#: The numbers that one walk may hold for all rows, classes and columns together.
_CELLS = 8_000_000

Factor = Literal["weight", "distance"]
#: What a table adds: to which of the two products, at which lags and rows, and how much.
_Part = tuple[int, slice, slice | Ints, Floats]


def multiply(
    rule: PairRule, tiles: Tiles, x: Floats, factor: Factor | None = None
) -> tuple[Floats, Floats]:
    """W x for each of the rule's lags, and the same with each weight times a ``factor``.

    ``x`` is lags × rows × columns, or rows × columns if it is the same for all lags.
    """
    n, width = x.shape[-2:]
    x = x[..., tiles.rows, :]

    def work(block: DistanceBlock) -> list[_Part]:
        a, b, distances = block
        parts: list[_Part] = []
        for lags, weights in layers(rule, distances):
            values = x if x.ndim == 2 else x[lags]
            if block.is_diagonal:
                np.einsum("kii->ki", weights)[:] = 0
            for which in range(2 if factor else 1):
                if which:
                    weights *= weights if factor == "weight" else distances
                parts.append((which, lags, a, weights @ values[..., b, :]))
                if not block.is_diagonal:
                    parts.append((which, lags, b, weights.swapaxes(1, 2) @ values[..., a, :]))
        return parts

    sums = np.zeros((2 if factor else 1, len(rule.lags), len(tiles.rows), width))
    for parts in walk(tiles, rule.reach, work, "Pairs"):
        for which, lags, rows, part in parts:
            sums[which][lags, rows] += part
    result = np.zeros((*sums.shape[:2], n, width))
    result[:, :, tiles.rows] = sums
    return result[0], result[-1]


def measure(
    rule: PairRule,
    columns: list[Floats],
    *,
    rowstd: bool,
    islands: Islands,
    distances: bool = False,
) -> Iterator[list[Measured]]:
    """For each of the rule's lags in turn, the measurements of all columns."""
    tiles = Tiles(rule.space)
    step = max(1, _CELLS // (4 * len(columns) * max(rule.space.n, 1)))
    for first in range(0, len(rule.lags), step):
        some = rule.select(rule.lags[first : first + step])
        yield from _measure(some, tiles, columns, rowstd, islands, distances)


def _measure(
    rule: PairRule,
    tiles: Tiles,
    columns: list[Floats],
    rowstd: bool,
    islands: Islands,
    distances: bool,
) -> Iterator[list[Measured]]:
    present = ~np.isnan(np.column_stack(columns))
    shifted = [
        spread(_sample.deviations(x[has]), has, 0.0)
        for x, has in zip(columns, present.T, strict=True)
    ]
    count = len(columns)
    binary = not isinstance(rule, Pareto)
    factor: Factor | None = "weight" if not binary else "distance" if distances else None
    sums, scaled = multiply(rule, tiles, np.column_stack([present, *shifted]), factor)
    row_sums, lagged = sums[..., :count] * present, sums[..., count:]
    square_sums = row_sums if binary else scaled[..., :count]

    scales = divide(1.0, row_sums, fill=0.0) if rowstd else np.broadcast_to(present, row_sums.shape)
    inward, square_inward = row_sums, square_sums
    if rowstd:
        inward, square_inward = multiply(rule, tiles, scales, None if binary else "weight")

    def one(layer: int, column: int) -> Measured:
        at = layer, slice(None), column
        sample = _sample.Sample.of(present[:, column], row_sums[at] > 0, islands)
        kept = sample.kept
        scale, total = scales[at][kept].astype(float), row_sums[at][kept]
        # Islands are nobody's neighbour here, so dropping them only moves the mean.
        x = shifted[column][kept]
        mean = x.mean() if len(x) else 0.0
        v = (x - mean) * (len(x) > 0 and np.ptp(x) > 0)
        margins = scale * total + inward[at][kept]
        s1 = (scale * (scale * square_sums[at][kept] + square_inward[at][kept])).sum()
        products = (scale * v * (lagged[at][kept] - mean * total)).sum()
        single = rule.select(rule.lags[layer : layer + 1])
        return Measured(
            Sums.of(v, margins, s1, products),
            int(sample.islands.sum()),
            int((~sample.present).sum()),
            lambda: _shuffler(single, tiles, np.flatnonzero(kept), v, scale, margins),
            round(total.sum() / 2),
            float(divide(scaled[at][kept].sum(), total.sum())) if distances else np.nan,
        )

    for layer in range(len(rule.lags)):
        yield [one(layer, column) for column in range(count)]


def _shuffler(
    rule: PairRule, tiles: Tiles, rows: Ints, v: Floats, scale: Floats, margins: Floats
) -> Shuffler:
    def products(x: Floats) -> Floats:
        full = np.zeros((rule.space.n, len(x)))
        full[rows] = x.T
        return np.einsum("i,ji,ij->j", scale, x, multiply(rule, tiles, full)[0][0, rows])

    width = int(np.clip(_CELLS // (2 * rule.space.n), 8, 256))
    return Shuffler(v, margins, products, width, threaded=False)
