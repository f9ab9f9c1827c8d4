"""The builders' warnings, collected in each partition and issued once for the whole frame."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from geospatw._support._messages import name_rows
from geospatw._support._typing import Floats, Ints
from geospatw.builders import _near_misses, _warnings
from geospatw.dask.halo._boxes import Boxes
from geospatw.dask.halo._layout import PartitionLayout
from geospatw.dask.halo._points import PointRule
from geospatw.dask.halo._rows import Partition, RecipeReader, RowArrays
from geospatw.dask.halo._rule import NeighborRule, PartitionLinks, inside
from geospatw.frame.recipes._building import island_advice
from geospatw.geometry._space import CROWDED, repeats

#: The number of row labels that each partition keeps for a warning.
_MAX_LABELS = 5


class FlaggedRows(NamedTuple):
    """The number of rows that a warning concerns, and the labels of the first few."""

    number: int
    labels: list[Any]

    @classmethod
    def of(cls, labels: pd.Index, positions: Ints) -> "FlaggedRows":
        return cls(len(positions), labels[positions[:_MAX_LABELS]].tolist())


class RepeatedPoints(NamedTuple):
    """The points of a partition that have the same x and y as an earlier point."""

    repeated: FlaggedRows
    #: The number of repeated points that also have the same z.
    repeated_in_3d: int
    #: The minimum and maximum z of all points, or empty if none has a z.
    heights: Floats

    @classmethod
    def of(
        cls, rows: RowArrays, positions: Floats, placed: Ints, own: slice, labels: Any
    ) -> "RepeatedPoints":
        """Find the repeated points among the ``own`` rows of a padded partition.

        ``placed`` indexes the rows that have a location, and ``positions`` holds their coordinates.
        """
        axes: list[Any] = [*positions.T, *([] if rows.groups is None else [rows.groups[placed]])]
        heights, is_own = rows.values[placed, 0], inside(placed, own)
        repeated = placed[repeats(axes) & is_own] - own.start
        known = heights[~np.isnan(heights)]
        if not len(known):
            return cls(FlaggedRows.of(labels, repeated), len(repeated), known)
        in_3d = int((repeats([*axes, heights]) & is_own).sum())
        return cls(FlaggedRows.of(labels, repeated), in_3d, np.array([known.min(), known.max()]))


class BuildDiagnostics(NamedTuple):
    """The rows of one partition that the builder must warn about."""

    #: Rows whose location or group is missing.
    nowhere: FlaggedRows
    #: Islands that have a location.
    alone: FlaggedRows
    #: Rows whose group has fewer than k other rows.
    in_small_group: FlaggedRows
    #: The rows of `PartitionLinks.flagged`.
    flagged: FlaggedRows
    #: `RepeatedPoints` of points, or the near misses of polygons.
    details: Any

    @classmethod
    def of(
        cls,
        partition: Partition,
        own: slice,
        placed: Ints,
        boxes: Boxes,
        linked: PartitionLinks,
        rule: NeighborRule,
    ) -> "BuildDiagnostics":
        """Collect the diagnostics of one partition from its links, ``linked``.

        ``partition`` includes the halo rows, but has labels only for the ``own`` rows.
        """
        labels, k, details = partition.labels, 0, linked.near_misses
        if isinstance(rule, PointRule):
            k, details = rule.k, RepeatedPoints.of(partition.rows, boxes.low, placed, own, labels)
        has_place = np.zeros(len(labels), dtype=bool)
        has_place[placed[inside(placed, own)] - own.start] = True
        found = np.diff(linked.found.indptr)[own]
        # For polygons, count first-order links. The warning suggests a tolerance, which would not
        # help a row that lacks only higher-order neighbours.
        counts = linked.graph.counts[own] if k else found
        return cls(
            FlaggedRows.of(labels, np.flatnonzero(~has_place)),
            FlaggedRows.of(labels, np.flatnonzero(has_place & (counts == 0))),
            FlaggedRows.of(labels, np.flatnonzero((found > 0) & (found < k))),
            FlaggedRows.of(labels, linked.flagged - own.start),
            details,
        )


def _name(parts: Sequence[FlaggedRows]) -> str:
    """Name the flagged rows of all partitions for a message, or return "" if there are none."""
    number = sum(part.number for part in parts)
    first = np.fromiter((label for part in parts for label in part.labels), dtype=object)
    return name_rows(first, cast(Ints, range(number)))


def warn_of(
    diagnostics: list[BuildDiagnostics],
    reader: RecipeReader,
    rule: NeighborRule,
    layout: PartitionLayout,
) -> None:
    """Give the builder's warnings once, from the diagnostics of all partitions."""
    *flagged_rows, details = zip(*diagnostics, strict=True)
    nowhere, alone, in_small_group, flagged = map(_name, flagged_rows)
    recipe, grouped = reader.recipe, bool(reader.recipe.by)
    if not isinstance(rule, PointRule):
        if flagged:
            _warnings.repeated_shapes(flagged)
        advice = "Their lag is NaN or 0; knn() would link them."
        _near_misses.warn_with_islands(details, nowhere, alone, advice, grouped=grouped)
        return
    if in_small_group:
        _warnings.small_groups(in_small_group, rule.k)
    _warn_of_places(details, flagged, rule, layout)
    advice = island_advice(recipe, reader.crs)
    _warnings.islands(nowhere, alone, advice, geometric=recipe.uses_geometry, grouped=grouped)


def _warn_of_places(
    parts: Sequence[RepeatedPoints], tied: str, rule: PointRule, layout: PartitionLayout
) -> None:
    """Warn of repeated points, of ties among them, and of heights that distances ignore."""
    many = CROWDED * layout.group_sizes.sum()
    is_crowded = sum(part.repeated.number for part in parts) > many
    if tied and not is_crowded:
        _warnings.arbitrary_ties(tied)
    _warnings.of_places(
        np.concatenate([part.heights for part in parts]),
        layout.widest_side,
        crowded=is_crowded,
        crowded_in_3d=lambda: sum(part.repeated_in_3d for part in parts) > many,
        repeated_rows=lambda: _name([part.repeated for part in parts]),
        spherical=rule.metric == "great_circle",
        breaks_ties=rule.recipe.breaks_ties,
    )
