"""The builders' warnings: noted in each partition, and given once for the whole frame."""

from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from geospatw._messages import name_rows, warn
from geospatw._typing import Ints
from geospatw.dask._rows import Reader
from geospatw.dask._rule import Linked, inside
from geospatw.errors import GeometryWarning, IslandWarning, WeightsWarning

_NAMED = 5


class Some(NamedTuple):
    """How many rows there are of a sort, and the labels of the first few."""

    number: int
    labels: list[Any]

    @classmethod
    def of(cls, labels: pd.Index, positions: Ints) -> "Some":
        return cls(len(positions), labels[positions[:_NAMED]].tolist())


class Findings(NamedTuple):
    nowhere: Some
    alone: Some
    #: Rows in a group that has no k others.
    short: Some
    doubtful: Some

    @classmethod
    def of(cls, labels: pd.Index, own: slice, placed: Ints, linked: Linked, k: int) -> "Findings":
        has_place = np.zeros(len(labels), dtype=bool)
        has_place[placed[inside(placed, own)] - own.start] = True
        found = np.diff(linked.found.indptr)[own]
        # A higher order may leave a polygon alone, but then no other tolerance would help.
        counts = linked.graph.counts[own] if k else found
        sorts = ~has_place, has_place & (counts == 0), (found > 0) & (found < k)
        positions = [*map(np.flatnonzero, sorts), linked.doubtful - own.start]
        return cls(*(Some.of(labels, rows) for rows in positions))


def _name(parts: tuple[Some, ...]) -> str:
    number = sum(part.number for part in parts)
    first = np.fromiter((label for part in parts for label in part.labels), dtype=object)
    return name_rows(first, cast(Ints, range(number))) if number else ""


def warn_of(findings: list[Findings], reader: Reader, k: int) -> None:
    nowhere, alone, short, doubtful = map(_name, zip(*findings, strict=True))
    if short:
        warn(
            f"Some groups have no more than k={k} rows, which leaves fewer neighbours for "
            f"{short}. Lower k, or merge the small groups.",
            WeightsWarning,
        )
    if doubtful:
        warn(
            f"There are repeated geometries, in {doubtful}, and each is a neighbour of its "
            'copies. For a panel, pass by="year" or the like.'
            if reader.is_contiguity
            else f"Rows at one location tie for the last place of {doubtful}, so row order chose "
            'among them. Pass ties="all" to keep every one.',
            GeometryWarning,
        )
    messages = []
    if nowhere:
        lacking = "geometry" if reader.recipe.uses_geometry else "value to build weights from"
        lacking += ", or no group," if "by" in reader.recipe.sources else ""
        messages.append(f"There is no {lacking} in {nowhere}: each such row is an island.")
    if alone:
        remedy = "a tolerance" if reader.is_contiguity else "a longer distance, larger groups"
        messages.append(
            f"These are islands, without neighbours: {alone}. Their lag is NaN or 0; {remedy} or "
            "knn() would link them."
        )
    if messages:
        warn(" ".join(messages), IslandWarning)
