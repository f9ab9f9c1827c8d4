"""The sample of a test: which rows remain after missing values and islands are handled."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geospatw._support._arrays import divide
from geospatw._support._typing import Floats, Ints, Islands, Mask
from geospatw.errors import TooFewRowsError
from geospatw.stats._sparse_columns import SparseColumn
from geospatw.weights._graph import Graph


@dataclass(frozen=True)
class Sample:
    """Three row masks: the rows with a value, the islands, and the rows kept for the test."""

    present: Mask
    #: Rows that have a value, but no neighbour that has one.
    islands: Mask
    kept: Mask

    @classmethod
    def of(cls, present: Mask, linked: Mask, islands: Islands) -> "Sample":
        return cls(present, present & ~linked, present & linked if islands == "drop" else present)

    @cached_property
    def n_islands(self) -> int:
        return int(np.count_nonzero(self.islands))

    @cached_property
    def n_kept_islands(self) -> int:
        return int(np.count_nonzero(self.islands & self.kept))

    @cached_property
    def n_missing(self) -> int:
        return len(self.present) - int(np.count_nonzero(self.present))


def select(graph: Graph, values: Floats, islands: Islands) -> tuple[Sample, Graph]:
    """Return the sample, and the graph of its rows. Drop missing rows first, and then islands."""
    present = ~np.isnan(values)
    sample = Sample.of(present, has_neighbor(graph, present), islands)
    if islands == "drop" and sample.n_islands:
        sample = replace(sample, kept=sample.kept | needed_islands(graph, present, sample.islands))
    return sample, graph.take(np.flatnonzero(sample.kept))


def has_neighbor(graph: Graph, among: Mask) -> Mask:
    """Return a mask of the rows that have a neighbour in the mask ``among``."""
    return graph.counts > 0 if among.all() else graph.pattern @ among > 0


def needed_islands(graph: Graph, present: Mask, islands: Mask) -> Mask:
    """Return a mask of the ``islands`` to keep because some row has no other neighbours.

    This needs one-way links: a river's mouth has no neighbour, yet the reach above links to it.
    """
    others = present & ~islands
    stranded = others & ~has_neighbor(graph, others)
    return islands & (graph.pattern.T @ stranded > 0)


def check_size(n: int, needed: int, rows: int, *, has_links: bool) -> None:
    """Raise `TooFewRowsError` if the sample has no links, or its size ``n`` is below ``needed``.

    ``rows`` is the length of the whole frame.
    """
    reasons = []
    if not has_links and rows > 1:
        reasons.append(
            "No links remain among the rows that have a value. Choose weights that reach further, "
            "another lag, or drop the missing rows before building the weights."
        )
    if n < needed and not (reasons and rows >= needed):
        reasons.append(
            f"The test needs at least {needed} rows with a value and a neighbour, but has {n}. "
            "Use more rows, or weights that reach further."
        )
    if reasons:
        raise TooFewRowsError(" ".join(reasons))


def where_complete(values: Floats, others: list[Floats]) -> Floats:
    """Return ``values``, with NaN in each row where any of the columns ``others`` is NaN."""
    return np.where(np.isnan(others).any(axis=0), np.nan, values) if others else values


def by_missing_rows(columns: list[Floats]) -> list[list[int]]:
    """Return the positions of ``columns``, grouped by identical missing rows."""
    alike: dict[bytes, list[int]] = {}
    for at, values in enumerate(columns):
        missing = (
            b"" if isinstance(values, SparseColumn) else np.packbits(np.isnan(values)).tobytes()
        )
        alike.setdefault(missing, []).append(at)
    return list(alike.values())


def deviations(values: Floats) -> Floats:
    """Return deviations from the mean along the last axis, scaled to at most 1, or 0 if constant.

    Shifting first avoids cancellation for values such as 1e12 ± 1, and scaling avoids overflow.
    """
    if not values.size:
        return values
    low = values.min(axis=-1, keepdims=True)
    centred = values - low
    mean = centred.mean(axis=-1, keepdims=True)
    centred -= mean
    largest = np.maximum(mean, centred.max(axis=-1, keepdims=True))
    centred /= np.where(largest > 0, largest, 1.0)
    return centred


def demean_by_group(values: Floats, groups: Ints) -> Floats:
    """Subtract each group's mean from its values, ignoring missing ones."""
    sums, counts = (np.bincount(groups, w) for w in (np.nan_to_num(values), ~np.isnan(values)))
    return values - divide(sums, counts)[groups]


def unit_vector(values: Floats) -> Floats:
    """Return deviations from the mean whose squares sum to 1, or all 0 for constant values."""
    v = deviations(values)
    return v / (np.sqrt(np.square(v).sum()) or 1.0)
