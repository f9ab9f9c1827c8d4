"""The sums of Moran's I and Geary's c, partition by partition.

Each partition centres the values on its own mean, and the sums are shifted to the mean of all
rows afterwards. That saves a pass over the frame.
"""

import math
from typing import NamedTuple

import numpy as np
from dask.task_spec import TaskRef

from geospatw._support._typing import Floats, Islands, Mask
from geospatw.dask.halo._padding import CrossLinks, Padded, Spans, target_spans
from geospatw.dask.halo._plan import Plan
from geospatw.dask.halo._rows import ReadColumns
from geospatw.dask.reductions import _sample
from geospatw.dask.tasks._internals import Frame
from geospatw.dask.tasks._stages import PerPartition, TaskGraph, join_by_column
from geospatw.stats._sample import Sample
from geospatw.stats.global_tests._sample_weights import SampledColumn, Sums
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph


class _PartitionSums(NamedTuple):
    """The sums of one column in one partition, for v = (x − centre) / scale."""

    sums: Sums
    centre: float
    scale: float
    #: Σ v over the partition's own rows.
    first: float
    #: Σ v⁵ over its own rows.
    fifth: float
    #: Σ w_ij over the links that start at its own rows.
    weight: float
    #: Σ w_ij (v_i + v_j) over the same links.
    ends: float
    n_islands: int
    n_kept_islands: int
    n_missing: int

    def shifted(self, by: float, unit: float) -> Sums:
        """Return the sums for the deviations (x − centre + by) / unit."""
        sums, a, d = self.sums, self.scale / unit, by / unit
        own = sums.n, self.first, sums.second, sums.third, sums.fourth, self.fifth, sums.sixth

        def power_sum(k: int) -> float:
            return sum(math.comb(k, j) * a**j * own[j] * d ** (k - j) for j in range(k + 1))

        return sums._replace(
            second=power_sum(2),
            third=power_sum(3),
            fourth=power_sum(4),
            sixth=power_sum(6),
            products=a**2 * sums.products + a * d * self.ends + d**2 * self.weight,
            differences=a**2 * sums.differences,
        )


class _OutgoingSums(NamedTuple):
    """One partition's sums, before the links from other partitions are added."""

    #: The sums so far. Their S0, S1 and S2 omit the links from other partitions.
    part: _PartitionSums
    #: A mask of the own rows that are in the sample.
    kept: Mask
    #: The centred and scaled value of each own row.
    v: Floats
    #: Each own row's row sum plus column sum, without the links from other partitions.
    degrees: Floats
    leaving: CrossLinks


def sample_columns(
    frame: Frame, plan: Plan, read: ReadColumns, rowstd: bool, islands: Islands
) -> list[SampledColumn]:
    """Compute the sums of each column over all partitions."""

    def stages(tasks: TaskGraph, padded: PerPartition, samples: PerPartition) -> TaskRef:
        columns = tasks.each(_outgoing_of_columns, padded, samples, rowstd)
        arriving = tasks.deliver(tasks.each(_crossing, columns, target_spans(plan)), plan.pairs)
        firsts = PerPartition(info.first for info in plan.infos)
        return tasks.gather(tasks.each(_complete, columns, arriving, firsts))

    parts, _ = _sample.compute_on_samples(frame, plan, read, islands, stages)
    return join_by_column(_total, parts.value)


def _outgoing_of_columns(
    padded: Padded, samples: list[Sample], rowstd: bool
) -> list[_OutgoingSums]:
    pairs = zip(padded.values.T, samples, strict=True)
    return [_outgoing(padded, x, sample, rowstd) for x, sample in pairs]


def _outgoing(padded: Padded, x: Floats, sample: Sample, rowstd: bool) -> _OutgoingSums:
    """Return the sums of the column ``x`` over a partition's own rows and their outgoing links."""
    own, kept = padded.own, sample.kept
    matrix = padded.links_among(kept)
    if rowstd:
        matrix = Graph(matrix).standardized()[0]
    ours = x[own][kept[own]]
    centre = ours.min() + (ours - ours.min()).mean() if len(ours) else np.nan
    v = np.where(kept & ~np.isnan(centre), x - centre, 0.0)
    scale = np.abs(v).max(initial=0.0)
    v /= scale or 1.0
    both = matrix + matrix.T
    degrees = _sparse.row_sums(both)
    products = (v * (matrix @ v)).sum(keepdims=True)
    [sums] = Sums.of(v[None], products, degrees, np.square(both.data).sum() / 2)
    part = _PartitionSums(
        sums,
        centre,
        scale,
        first=v[own].sum(),
        fifth=(np.square(np.square(v[own])) * v[own]).sum(),
        weight=sums.s0,
        ends=(degrees * v).sum(),
        n_islands=int(sample.islands[own].sum()),
        n_kept_islands=int((sample.islands & kept)[own].sum()),
        n_missing=int((~sample.present[own]).sum()),
    )
    return _OutgoingSums(part, kept[own], v[own], degrees[own], CrossLinks.leaving(padded, matrix))


def _crossing(columns: list[_OutgoingSums], spans: Spans) -> dict[int, list[CrossLinks]]:
    return {to: [outgoing.leaving.into(span) for outgoing in columns] for to, span in spans.items()}


def _complete(
    columns: list[_OutgoingSums], arriving: list[list[CrossLinks]], first: int
) -> list[_PartitionSums]:
    """Add the links that arrive from other partitions to each column's S0, S1 and S2."""
    parts = []
    for column, outgoing in enumerate(columns):
        links = CrossLinks.join([each[column] for each in arriving])
        degrees = outgoing.degrees + np.bincount(
            links.targets - first, links.weights, len(outgoing.v)
        )
        alone = outgoing.part.sums
        s1 = alone.s1 + _reciprocal_products(outgoing.leaving, links)
        kept, products = outgoing.kept, np.array([alone.products])
        [sums] = Sums.of(outgoing.v[None, kept], products, degrees[kept], s1)
        # Keep the squared differences of the outgoing links, so that each link counts exactly once.
        parts.append(outgoing.part._replace(sums=sums._replace(differences=alone.differences)))
    return parts


def _reciprocal_products(leaving: CrossLinks, arriving: CrossLinks) -> float:
    """Return Σ w_ij w_ji, a term of S1, over ``leaving`` links whose reverse is in ``arriving``."""
    ours = np.concatenate([leaving.origins, arriving.targets])
    theirs = np.concatenate([leaving.targets, arriving.origins])
    order = np.lexsort((ours, theirs))
    weights = np.concatenate([leaving.weights, arriving.weights])[order]
    twice = (np.diff(ours[order]) == 0) & (np.diff(theirs[order]) == 0)
    return float((weights[:-1] * weights[1:])[twice].sum())


def _total(parts: tuple[_PartitionSums, ...]) -> SampledColumn:
    """Shift the partitions' sums to the mean of all rows, and add them up."""
    counts = np.sum([(p.n_islands, p.n_kept_islands, p.n_missing) for p in parts], axis=0).tolist()
    filled = [part for part in parts if part.sums.n]
    n = sum(part.sums.n for part in filled)
    # Subtract first, to avoid cancellation for values such as 1e12 ± 1.
    centres = np.array([part.centre - filled[0].centre for part in filled])
    totals = [p.sums.n * c + p.scale * p.first for p, c in zip(filled, centres, strict=True)]
    shifts = centres - math.fsum(totals) / max(n, 1)
    unit = max([0.0, *np.abs(shifts), *(part.scale for part in filled)]) or 1.0
    shifted = [part.shifted(by, unit) for part, by in zip(filled, shifts, strict=True)]
    others = [math.fsum(sums[at] for sums in shifted) for at in range(1, len(Sums._fields))]
    return SampledColumn(Sums(n, *others), *counts)
