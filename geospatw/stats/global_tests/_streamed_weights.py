"""The weights of a global test as a rule on distances, applied pair by pair with no matrix."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from geospatw._support import _tasks
from geospatw._support._arrays import divide, spread
from geospatw._support._typing import Floats, Ints
from geospatw.builders._pairwise import Pareto
from geospatw.geometry._space import Space
from geospatw.geometry._tiles import Tiles
from geospatw.stats import _sample
from geospatw.stats._options import Options
from geospatw.stats._sample import Sample
from geospatw.stats.global_tests._pair_weights import PairRule, layers
from geospatw.stats.global_tests._sample_weights import SampledColumn, SampleWeights, Sums
from geospatw.stats.pairs._walker import DistanceBlock, walk

#: Maximum size of rows × classes × columns in one pass over the pairs.
_MAX_CELLS = 8_000_000

Factor = Literal["weight", "distance"]
#: One block's contribution to the sums: (index of the product, lags, rows, values to add).
_Part = tuple[int, slice, slice | Ints, Floats]


def multiply(rule: PairRule, tiles: Tiles, x: Floats, factors: Sequence[Factor] = ()) -> Floats:
    """Return W x as products × lags × rows × columns, with an extra product for each factor.

    The ``factors`` apply in turn: "weight" squares the weights, so twice gives w² and then w⁴, and
    "distance" multiplies them by the distances. ``x`` is lags × rows × columns, or rows × columns
    if it is the same for all lags.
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
            for which, factor in enumerate([None, *factors]):
                if factor:
                    weights *= weights if factor == "weight" else distances
                parts.append((which, lags, a, weights @ values[..., b, :]))
                if not block.is_diagonal:
                    parts.append((which, lags, b, weights.swapaxes(1, 2) @ values[..., a, :]))
        return parts

    sums = np.zeros((1 + len(factors), len(rule.lags), len(tiles.rows), width))
    for parts in walk(tiles, rule.reach, work, "Pairs"):
        for which, lags, rows, part in parts:
            sums[which][lags, rows] += part
    result = np.zeros((*sums.shape[:2], n, width))
    result[:, :, tiles.rows] = sums
    return result


def sample_columns(
    rule: PairRule, columns: list[Floats], options: Options, *, distances: bool = False
) -> Iterator[list[SampledColumn]]:
    """Yield one list for each lag of ``rule``, with a `SampledColumn` per column.

    One pass over the pairs serves all columns, and as many lags as memory allows. Row-standardised
    weights take a second pass. ``distances`` also collects `pair_distances`.
    """
    tiles, is_binary = Tiles(rule.space), not isinstance(rule, Pareto)
    by_rows = _sample.by_missing_rows(columns)
    present = ~np.isnan(np.column_stack([columns[alike[0]] for alike in by_rows]))
    centred = [spread(_sample.deviations(x[~np.isnan(x)]), ~np.isnan(x), 0.0) for x in columns]
    factors: list[Factor] = ["distance"] if distances else []
    if not is_binary:
        factors = ["weight", "weight"]

    lags_per_pass = _MAX_CELLS / (4 * len(columns) * max(rule.space.n, 1))
    for part in _tasks.slices(len(rule.lags), lags_per_pass):
        some = rule.select(rule.lags[part])
        products = multiply(some, tiles, np.column_stack([*centred, present]), factors)
        lagged, of_rows = products[0], products[..., len(columns) :] * present
        row_sums, squares, fourths = of_rows[[0, 0, 0]] if is_binary else of_rows
        scales, inward = np.broadcast_to(present, row_sums.shape), (row_sums, squares)
        if options.rowstd:
            scales = divide(1.0, row_sums, fill=0.0)
            products = multiply(some, tiles, scales, [] if is_binary else ["weight"])
            inward = products[0], products[-1]
        totals = np.stack([row_sums, squares, fourths, scales, *inward, of_rows[-1]])

        for layer, lag in enumerate(some.lags):
            found = {}
            for at, alike in enumerate(by_rows):
                sample = Sample.of(present[:, at], row_sums[layer, :, at] > 0, options.islands)
                of_sample = _RowTotals(*totals[:, layer, sample.kept, at])
                weights = StreamedWeights(rule.select([lag]), tiles, sample, of_sample)
                for column in alike:
                    sums = weights.sums(centred[column], lagged[layer, :, column])
                    found[column] = SampledColumn.of(sums, weights, columns[column])
            yield [found[column] for column in range(len(columns))]


class _RowTotals(NamedTuple):
    """For each row i of a sample, sums over its neighbours j of the unstandardised weights w."""

    #: Σ w_ij.
    weights: Floats
    #: Σ w_ij².
    squares: Floats
    #: Σ w_ij⁴.
    fourths: Floats
    #: The factor f_i that row-standardises row i, or 1 without standardisation.
    scales: Floats
    #: Σ w_ij f_j.
    inward: Floats
    #: Σ w_ij² f_j.
    inward_squares: Floats
    #: Σ w_ij d_ij, if distances were asked for.
    distances: Floats


class StreamedWeights(SampleWeights):
    """One distance class, or Pareto weights. Each product is a new pass over the pairs.

    The unstandardised weights are symmetric, and standardising scales each row by a factor.
    """

    threaded = False

    def __init__(self, rule: PairRule, tiles: Tiles, sample: Sample, totals: _RowTotals) -> None:
        self._rule, self._tiles, self.sample, self._totals = rule, tiles, sample, totals
        self._outward = totals.scales * totals.weights
        self.degrees = self._outward + totals.inward
        self._squares = float((totals.scales**2 * totals.squares).sum())
        self.s1 = self._squares + float((totals.scales * totals.inward_squares).sum())
        self.s3 = float((totals.scales**3 * np.sqrt(totals.squares * totals.fourths)).sum())
        self.batch_size, self.moran_batch_size = (
            int(np.clip(4_000_000 // max(n, 1), 8, 256)) for n in (self.n, rule.space.n)
        )

    def sums(self, centred: Floats, lagged: Floats) -> Sums:
        """Return a column's `Sums`, from its ``centred`` and ``lagged`` values on all rows."""
        x, lagged = centred[self.sample.kept], lagged[self.sample.kept]
        # Centre again on the kept rows. The weights are symmetric, so no row links to an island,
        # and dropping islands changes only the mean.
        mean = x.mean() if len(x) else 0.0
        v = (x - mean) * (len(x) > 0 and np.ptp(x) > 0)
        products = (v * (self._totals.scales * lagged - mean * self._outward)).sum(keepdims=True)
        return Sums.of(v[None], products, self.degrees, self.s1, self.s3)[0]

    def asymmetry(self) -> tuple[float, Floats]:
        return 4 * self._squares - 2 * self.s1, self._outward - self._totals.inward

    def pair_distances(self, space: Space) -> tuple[int, float]:
        links = self._totals.weights.sum()
        return round(links / 2), float(divide(self._totals.distances.sum(), links))

    def _matvec(self, x: Floats) -> Floats:
        """Return the matrix-vector product W x, with the unstandardised weights."""
        kept = self.sample.kept
        return multiply(self._rule, self._tiles, spread(x, kept, 0.0))[0][0, kept]

    def lag(self, x: Floats) -> Floats:
        return self._totals.scales[:, None] * self._matvec(x)

    def lag_both_ways(self, x: Any) -> Any:
        scales = self._totals.scales[:, None]
        outward, inward = np.hsplit(self._matvec(np.hstack([x, scales * x])), 2)
        return scales * outward + inward

    def joins(self, codes: Ints, k: int) -> Floats:
        tables = []
        for some in _tasks.slices(len(codes), self.batch_size / k):
            members = np.eye(k)[codes[some].T]
            lagged = self.lag(members.reshape(self.n, -1)).reshape(members.shape)
            tables.append(np.einsum("ija,ijb->jab", members, lagged))
        return np.concatenate(tables)
