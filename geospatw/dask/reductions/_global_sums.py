"""The sums of Moran's I and Geary's c, partition by partition.

Each partition centres the values on its own mean, and the sums are shifted to the mean of all
rows afterwards. That saves a pass over the frame.
"""

import math
from typing import NamedTuple, NoReturn

import numpy as np

from geospatw._support._typing import Floats, Islands, Mask
from geospatw.dask.halo._padding import Links, Spans, Window, targets
from geospatw.dask.halo._plan import Plan
from geospatw.dask.halo._rows import Read
from geospatw.dask.reductions import _sample
from geospatw.dask.tasks._internals import Frame, TaskRef
from geospatw.dask.tasks._stages import Each, Flow
from geospatw.errors import InputError
from geospatw.stats._sample import Sample
from geospatw.stats.global_tests._statistic import Measured, Sums
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph


class _Part(NamedTuple):
    """One column in one partition, as deviations v = (x − centre) / scale."""

    sums: Sums
    centre: float
    scale: float
    #: Σ v and Σ v³ over its rows; Σ w and Σ w (v_i + v_j) over their links.
    first: float
    third: float
    weight: float
    ends: float
    n_islands: int
    n_missing: int

    def shifted(self, by: float, unit: float) -> Sums:
        """The sums for the deviations (x − centre + by) / unit."""
        sums, a, d = self.sums, self.scale / unit, by / unit
        powers = [sums.n, a * self.first, a**2 * sums.second, a**3 * self.third, a**4 * sums.fourth]
        second, fourth = (
            sum(math.comb(k, j) * powers[j] * d ** (k - j) for j in range(k + 1)) for k in (2, 4)
        )
        return sums._replace(
            second=second,
            fourth=fourth,
            products=a**2 * sums.products + a * d * self.ends + d**2 * self.weight,
            differences=a**2 * sums.differences,
        )


class _Share(NamedTuple):
    """A `_Part` before the links that lead into its partition are known."""

    #: Its sums of weights are as if the partition's own links were all.
    part: _Part
    #: For the own rows: whether each is in the sample, its deviation, and its margin so far.
    kept: Mask
    v: Floats
    margins: Floats
    leaving: Links


def measure(frame: Frame, plan: Plan, read: Read, rowstd: bool, islands: Islands) -> list[Measured]:
    def stages(flow: Flow, windows: Each, samples: Each) -> TaskRef:
        shares = flow.each(_shares, windows, samples, rowstd)
        arriving = flow.deliver(flow.each(_crossing, shares, targets(plan)), plan.pairs)
        firsts = Each(stamp.first for stamp in plan.stamps)
        return flow.gather(flow.each(_complete, shares, arriving, firsts))

    parts, _ = _sample.compute_on_samples(frame, plan, read, islands, stages)
    return [_total(column) for column in zip(*parts.value, strict=True)]


def _shares(window: Window, samples: list[Sample], rowstd: bool) -> list[_Share]:
    columns = zip(window.values.T, samples, strict=True)
    return [_share(window, x, sample, rowstd) for x, sample in columns]


def _share(window: Window, x: Floats, sample: Sample, rowstd: bool) -> _Share:
    own, kept = window.own, sample.kept
    matrix = window.links_among(kept)
    if rowstd:
        matrix = Graph(matrix).standardized()[0]
    ours = x[own][kept[own]]
    centre = ours.min() + (ours - ours.min()).mean() if len(ours) else np.nan
    v = np.where(kept & ~np.isnan(centre), x - centre, 0.0)
    scale = np.abs(v).max(initial=0.0)
    v /= scale or 1.0
    both = matrix + matrix.T
    margins = _sparse.row_sums(both)
    sums = Sums.of(v, margins, np.square(both.data).sum() / 2, (v * (matrix @ v)).sum())
    part = _Part(
        sums,
        centre,
        scale,
        first=v[own].sum(),
        third=(v[own] * v[own] * v[own]).sum(),
        weight=sums.s0,
        ends=(margins * v).sum(),
        n_islands=int(sample.islands[own].sum()),
        n_missing=int((~sample.present[own]).sum()),
    )
    return _Share(part, kept[own], v[own], margins[own], Links.leaving(window, matrix))


def _crossing(shares: list[_Share], spans: Spans) -> dict[int, list[Links]]:
    return {to: [share.leaving.into(span) for share in shares] for to, span in spans.items()}


def _complete(shares: list[_Share], arriving: list[list[Links]], first: int) -> list[_Part]:
    parts = []
    for column, share in enumerate(shares):
        links = Links.join([each[column] for each in arriving])
        margins = share.margins + np.bincount(links.targets - first, links.weights, len(share.v))
        alone = share.part.sums
        s1 = alone.s1 + _mutual(share.leaving, links)
        sums = Sums.of(share.v[share.kept], margins[share.kept], s1, alone.products)
        # Squared differences belong to links, which each partition has summed for its own rows.
        parts.append(share.part._replace(sums=sums._replace(differences=alone.differences)))
    return parts


def _mutual(leaving: Links, arriving: Links) -> float:
    """Σ w_ij w_ji over the links that leave a partition."""
    ours = np.concatenate([leaving.origins, arriving.targets])
    theirs = np.concatenate([leaving.targets, arriving.origins])
    order = np.lexsort((ours, theirs))
    weights = np.concatenate([leaving.weights, arriving.weights])[order]
    twice = (np.diff(ours[order]) == 0) & (np.diff(theirs[order]) == 0)
    return float((weights[:-1] * weights[1:])[twice].sum())


def _total(parts: tuple[_Part, ...]) -> Measured:
    counts = sum(part.n_islands for part in parts), sum(part.n_missing for part in parts)
    filled = [part for part in parts if part.sums.n]
    n = sum(part.sums.n for part in filled)
    # Taking differences first keeps the digits of values such as 1e12 ± 1.
    centres = np.array([part.centre - filled[0].centre for part in filled])
    totals = [p.sums.n * c + p.scale * p.first for p, c in zip(filled, centres, strict=True)]
    shifts = centres - math.fsum(totals) / max(n, 1)
    unit = max([0.0, *np.abs(shifts), *(part.scale for part in filled)]) or 1.0
    shifted = [part.shifted(by, unit) for part, by in zip(filled, shifts, strict=True)]
    others = [math.fsum(sums[at] for sums in shifted) for at in range(1, len(Sums._fields))]
    return Measured(Sums(n, *others), *counts, refuse_permutations)


def refuse_permutations() -> NoReturn:
    raise InputError(
        "On a Dask frame, only permutations=0 is supported: the test is analytical, under "
        'assumption="randomization" or "normality".'
    )
