"""The first pass over a Dask frame: where each partition's rows lie, and which partitions are near.

The frame's own ``spatial_partitions`` are not used. They are not updated when the geometry changes,
and a single outline is far too large for a partition with an outlier.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geospatw._support._arrays import starts
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.builders import _unit_checks
from geospatw.builders._nearest import Sites
from geospatw.dask.halo import _plan
from geospatw.dask.halo._boxes import Boxes
from geospatw.dask.halo._points import SLACK, PointRule
from geospatw.dask.halo._rows import Partition, PartitionInfo, RecipeReader, renumbered
from geospatw.dask.halo._rule import NeighborRule
from geospatw.dask.tasks import _stages
from geospatw.dask.tasks._internals import Frame
from geospatw.dask.tasks._stages import PerPartition, TaskGraph
from geospatw.frame.recipes import _sources
from geospatw.geometry._measured_shapes import MeasuredShapes
from geospatw.geometry._space import Space, build_tree


class PartitionSummary(NamedTuple):
    """A small summary of one partition: its size, hash, bounding boxes and groups."""

    size: int
    digest: int
    cover: Boxes
    #: The number of rows in each box of the cover.
    counts: Ints
    #: For each box of the cover, an upper bound on its rows' raw distance to the k-th neighbour.
    reach: Floats
    #: The name of each group.
    names: pd.Index
    #: The number of rows with a location in each group.
    sizes: Ints
    #: A mask of the groups that have at most k distinct locations in this partition.
    is_small: Mask
    #: The bounding box of the partition's geometries.
    bounds: Floats
    #: Its outermost points in eight directions, for the check of units.
    outermost: Floats
    #: Whether the `Partition` was cached, so that the builder need not read it again.
    is_cached: bool


def _summarise(
    frame: gpd.GeoDataFrame, reader: RecipeReader, rule: NeighborRule, most_bytes: float
) -> tuple[PartitionSummary, Partition | None]:
    """Return one partition's summary, and its rows for caching, or None if they are not cached."""
    rows, names = reader.read(frame)
    partition = Partition(rows._replace(values=np.column_stack(reader.heights(frame))), frame.index)
    placed, boxes = rule.locate(rows, frame.index)
    cells = boxes.cells()
    cover = boxes.cover(cells)
    groups = np.zeros(len(placed), dtype=int) if rows.groups is None else rows.groups[placed]
    reach, is_small = np.zeros(len(cover)), np.zeros(len(names), dtype=bool)
    if isinstance(rule, PointRule) and rule.k and len(placed):
        points, raw = _knn_bounds(rule.space(rows), rule.k)
        bounded = np.isfinite(raw)
        np.maximum.at(reach, cells[points[bounded]], raw[bounded] * SLACK)
        is_small[groups[points[~bounded]]] = True
    sizes = np.bincount(groups, minlength=len(names))
    summary = PartitionSummary(
        size=len(frame),
        digest=rows.digest,
        cover=cover,
        counts=np.bincount(cells),
        reach=reach,
        names=names,
        sizes=sizes,
        is_small=is_small,
        bounds=MeasuredShapes.at(_sources.rows_of(frame)).extent,
        outermost=_unit_checks.outermost(boxes.low),
        is_cached=isinstance(rule, PointRule) and partition.nbytes <= most_bytes,
    )
    return summary, partition if summary.is_cached else None


def _knn_bounds(space: Space, k: int) -> tuple[Ints, Floats]:
    """Return one point index per location, and an upper bound on its k-th neighbour distance."""
    first = Sites.of(space.points).first
    if len(first) <= k:
        return first, np.full(len(first), np.inf)
    tree = build_tree(space.points[first])
    points = tree.data[tree.indices]
    # The diagonal of a box around k + 1 points is an upper bound. Query the tree only where that
    # bound is loose.
    raw = _run_diagonals(points, k + 1, space.p)
    loose = raw > min(np.quantile(raw, 0.9), space.span)
    raw[loose] = tree.query(points[loose], [k + 1], eps=1, p=space.p)[0][:, 0]
    if space.groups is not None:
        groups = space.groups[first[tree.indices]]
        raw = np.where(np.bincount(groups)[groups] > k, np.minimum(raw, space.span), np.inf)
    return first[tree.indices], raw


def _run_diagonals(points: Floats, length: int, norm: float) -> Floats:
    """Return, for each of ``points``, the bounding-box diagonal of its run of consecutive points.

    Each run has ``length`` points, and the last one also takes the remainder.
    """
    heads = np.arange(len(points) // length) * length
    sides = np.maximum.reduceat(points, heads) - np.minimum.reduceat(points, heads)
    return np.repeat(np.linalg.norm(sides, norm, axis=1), np.diff(heads, append=len(points)))


class PartitionLayout:
    """The summaries of all partitions, with an index of the partitions that hold each group."""

    def __init__(self, frame: Frame, reader: RecipeReader, rule: NeighborRule) -> None:
        self._reader, most_bytes = reader, _stages.CACHE_BYTES / frame.npartitions
        self.summaries: list[PartitionSummary]
        self.summaries, self._cached = _stages.compute_pairs(
            frame, lambda tasks: tasks.each(_summarise, tasks.partitions, reader, rule, most_bytes)
        )
        #: The position of each partition's first row in the frame, and then the number of rows.
        self.firsts = starts(np.array([summary.size for summary in self.summaries]))
        names = np.concatenate([summary.names.to_numpy() for summary in self.summaries])
        numbers, distinct = pd.factorize(names)
        bounds = starts(np.array([len(summary.names) for summary in self.summaries]))
        #: For each partition, the frame-wide codes of its groups.
        self.groups = np.split(numbers, bounds[1:-1])
        sizes = np.concatenate([summary.sizes for summary in self.summaries])
        shape = len(self.summaries), len(distinct)
        self._holders = csr_array((sizes, numbers, bounds), shape=shape).T.tocsr()
        self._holders.eliminate_zeros()

    @property
    def infos(self) -> list[PartitionInfo]:
        parts = zip(self.firsts.tolist(), self.summaries, self.groups, strict=False)
        return [
            PartitionInfo(first, summary.size, summary.digest, pd.Series(groups, summary.names))
            for first, summary, groups in parts
        ]

    def partitions(self, tasks: TaskGraph) -> PerPartition:
        """Add the stage that gives each `Partition`, with the z coordinates as its values."""
        cached = self._cached.recall(tasks.client)
        if cached and all(summary.is_cached for summary in self.summaries):
            return tasks.each(renumbered, PerPartition(cached), PerPartition(self.infos))
        return _plan.read_partitions(tasks, self._reader, self.infos, self._reader.heights)

    @property
    def group_sizes(self) -> Ints:
        """The number of rows with a location in each group."""
        return self._holders.sum(axis=1)

    @property
    def bounds(self) -> Floats:
        """The bounds of all geometries."""
        parts = np.array([summary.bounds for summary in self.summaries])
        return np.concatenate([parts[:, :2].min(axis=0), parts[:, 2:].max(axis=0)])

    @property
    def widest_side(self) -> float:
        """The longest side of the bounding box of all locations."""
        low, high = self._hulls.low.min(axis=0), self._hulls.high.max(axis=0)
        return float((high - low).max(initial=0.0))

    def sharing(self, at: int, groups: Mask | slice = slice(None)) -> Ints:
        """Return the other partitions with rows in the selected ``groups`` of partition ``at``."""
        holders = np.unique(self._holders[self.groups[at][groups]].indices)
        return holders[holders != at]

    @cached_property
    def _hulls(self) -> Boxes:
        return Boxes.join([summary.cover.hull for summary in self.summaries])

    def near(self, at: int, boxes: Boxes) -> Iterator[tuple[int, Mask]]:
        """Yield (partition, mask) for each other partition whose cover intersects ``boxes``.

        Only partitions that share a group with partition ``at`` count. The mask is True at [i, j]
        if ``boxes[i]`` intersects box j of the other partition's cover.
        """
        others = self.sharing(at)
        for other in others[self._hulls[others].meeting(boxes)].tolist():
            table = boxes.overlaps(self.summaries[other].cover)
            if table.any():
                yield other, table

    @property
    def overlap(self) -> float:
        """The approximate fraction of rows that lie inside the cover of another partition."""
        amid = 0
        for at, summary in enumerate(self.summaries):
            covered = np.zeros(len(summary.cover), dtype=bool)
            for other, table in self.near(at, summary.cover.centres):
                # Ignore much larger boxes, such as rural land around a city. They have few rows in
                # the overlap.
                alike = (
                    self.summaries[other].cover.diagonals <= 4 * summary.cover.diagonals[:, None]
                )
                covered |= (table & alike).any(axis=1)
            amid += int(summary.counts[covered].sum())
        return amid / max(int(self.group_sizes.sum()), 1)
