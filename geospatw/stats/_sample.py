"""Which rows a test of autocorrelation describes: the one rule for missing values and islands."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from geospatw._support._typing import Floats, Islands, Mask
from geospatw.errors import TooFewRowsError
from geospatw.weights._graph import Graph


@dataclass(frozen=True)
class Sample:
    """Which rows have a value, which are islands, and which are ``kept`` for the test."""

    present: Mask
    #: Rows that have a value, but no neighbour in the sample.
    islands: Mask
    kept: Mask

    @classmethod
    def of(cls, present: Mask, linked: Mask, islands: Islands) -> "Sample":
        return cls(present, present & ~linked, present & linked if islands == "drop" else present)

    @cached_property
    def n_islands(self) -> int:
        return int(np.count_nonzero(self.islands))

    @cached_property
    def n_missing(self) -> int:
        return len(self.present) - int(np.count_nonzero(self.present))


def select(graph: Graph, values: Floats, islands: Islands) -> tuple[Sample, Graph]:
    """Return the sample, and the weights among its rows. Missing rows leave first, then islands."""
    present = ~np.isnan(values)
    linked = graph.counts > 0 if present.all() else present & (graph.pattern @ present > 0)
    sample = Sample.of(present, linked, islands)
    reduced = graph.take(np.flatnonzero(sample.kept))
    if islands == "drop" and not reduced.counts.all():
        linked[sample.kept] = _reaches_cycle(reduced)
        sample = Sample.of(present, linked, islands)
        reduced = graph.take(np.flatnonzero(sample.kept))
    return sample, reduced


def _reaches_cycle(graph: Graph) -> Mask:
    """Return the rows that are left if islands are dropped again and again."""
    _, component = csgraph.connected_components(graph.pattern, connection="strong")
    on_cycle = np.flatnonzero(np.bincount(component)[component] > 1)
    if not len(on_cycle):
        return np.zeros(graph.n, dtype=bool)
    return np.isfinite(csgraph.dijkstra(graph.pattern.T.tocsr(), indices=on_cycle, min_only=True))


def check_size(n: int, needed: int, rows: int, *, has_links: bool) -> None:
    """Raise `TooFewRowsError` if a sample of n of a frame's ``rows`` is too small to test."""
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
    """Return the values, with NaN in each row that misses a value in one of the other columns."""
    return np.where(np.isnan(others).any(axis=0), np.nan, values) if others else values


def by_missing_rows(columns: list[Floats]) -> list[list[int]]:
    """Return the positions of the columns that miss the same rows, and so can share a sample."""
    alike: dict[bytes, list[int]] = {}
    for at, values in enumerate(columns):
        alike.setdefault(np.packbits(np.isnan(values)).tobytes(), []).append(at)
    return list(alike.values())


def deviations(values: Floats) -> Floats:
    """Return deviations from the mean along the last axis, scaled to at most 1, or 0 if constant.

    Shifting first keeps the digits of values such as 1e12 ± 1, and scaling keeps powers finite.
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


def unit_vector(values: Floats) -> Floats:
    """Return deviations from the mean whose squares sum to 1, or all 0 for constant values."""
    v = deviations(values)
    return v / (np.sqrt(np.square(v).sum()) or 1.0)
