"""The builders' warnings: noted in each partition, and given once for the whole frame."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from geospatw._support._messages import name_rows
from geospatw._support._typing import Floats, Ints
from geospatw.builders import _near_misses, _warnings
from geospatw.dask.halo._boxes import Boxes
from geospatw.dask.halo._partition_index import Survey
from geospatw.dask.halo._points import PointRule
from geospatw.dask.halo._rows import Piece, Reader, Rows
from geospatw.dask.halo._rule import Linked, Rule, inside
from geospatw.frame._building import island_advice
from geospatw.geometry._space import CROWDED, repeats

_NAMED = 5


class Some(NamedTuple):
    """How many rows there are of a sort, and the labels of the first few."""

    number: int
    labels: list[Any]

    @classmethod
    def of(cls, labels: pd.Index, positions: Ints) -> "Some":
        return cls(len(positions), labels[positions[:_NAMED]].tolist())


class Places(NamedTuple):
    """The points of a partition that x and y do not tell from earlier ones."""

    repeated: Some
    #: How many of them repeat the height too, and the lowest and highest of all heights.
    repeated_in_3d: int
    heights: Floats

    @classmethod
    def of(cls, rows: Rows, positions: Floats, placed: Ints, own: slice, labels: Any) -> "Places":
        axes: list[Any] = [*positions.T, *([] if rows.groups is None else [rows.groups[placed]])]
        heights, is_own = rows.values[placed, 0], inside(placed, own)
        repeated = placed[repeats(axes) & is_own] - own.start
        known = heights[~np.isnan(heights)]
        if not len(known):
            return cls(Some.of(labels, repeated), len(repeated), known)
        in_3d = int((repeats([*axes, heights]) & is_own).sum())
        return cls(Some.of(labels, repeated), in_3d, np.array([known.min(), known.max()]))


class Findings(NamedTuple):
    nowhere: Some
    alone: Some
    #: Rows in a group that has no k others.
    short: Some
    doubtful: Some
    #: `Places` of points, or the near misses of polygons.
    more: Any

    @classmethod
    def of(
        cls, piece: Piece, own: slice, placed: Ints, boxes: Boxes, linked: Linked, rule: Rule
    ) -> "Findings":
        """``piece`` has the rows of the halo too, but only the labels of the ``own``."""
        labels, k, more = piece.labels, 0, linked.near_misses
        if isinstance(rule, PointRule):
            k, more = rule.k, Places.of(piece.rows, boxes.low, placed, own, labels)
        has_place = np.zeros(len(labels), dtype=bool)
        has_place[placed[inside(placed, own)] - own.start] = True
        found = np.diff(linked.found.indptr)[own]
        # A higher order may leave a polygon alone, but then no other tolerance would help.
        counts = linked.graph.counts[own] if k else found
        return cls(
            Some.of(labels, np.flatnonzero(~has_place)),
            Some.of(labels, np.flatnonzero(has_place & (counts == 0))),
            Some.of(labels, np.flatnonzero((found > 0) & (found < k))),
            Some.of(labels, linked.doubtful - own.start),
            more,
        )


def _name(parts: Sequence[Some]) -> str:
    number = sum(part.number for part in parts)
    first = np.fromiter((label for part in parts for label in part.labels), dtype=object)
    return name_rows(first, cast(Ints, range(number))) if number else ""


def warn_of(findings: list[Findings], reader: Reader, rule: Rule, survey: Survey) -> None:
    *sorts, more = zip(*findings, strict=True)
    nowhere, alone, short, doubtful = map(_name, sorts)
    recipe, grouped = reader.recipe, "by" in reader.recipe.sources
    if not isinstance(rule, PointRule):
        if doubtful:
            _warnings.repeated_shapes(doubtful)
        advice = "Their lag is NaN or 0; knn() would link them."
        _near_misses.warn_with_islands(more, nowhere, alone, advice, grouped=grouped)
        return
    if short:
        _warnings.small_groups(short, rule.k)
    _warn_of_places(more, doubtful, rule, survey)
    advice = island_advice(recipe, reader.crs)
    _warnings.islands(nowhere, alone, advice, geometric=recipe.uses_geometry, grouped=grouped)


def _warn_of_places(parts: Sequence[Places], tied: str, rule: PointRule, survey: Survey) -> None:
    many = CROWDED * survey.group_sizes.sum()
    is_crowded = sum(part.repeated.number for part in parts) > many
    if tied and not is_crowded:
        _warnings.arbitrary_ties(tied)
    _warnings.of_places(
        np.concatenate([part.heights for part in parts]),
        survey.widest_side,
        crowded=is_crowded,
        crowded_in_3d=lambda: sum(part.repeated_in_3d for part in parts) > many,
        repeated_rows=lambda: _name([part.repeated for part in parts]),
        spherical=rule.metric == "great_circle",
        breaks_ties=rule.recipe.breaks_ties,
    )
