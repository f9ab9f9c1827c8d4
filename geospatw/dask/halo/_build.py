"""Building a recipe on a Dask frame, which gives a `Plan`.

The links are built once when the builder is called. This pass raises the builder's errors and
warnings, computes its defaults, and finds the rows that partitions must exchange. The links are
cached for later calls if they fit in the memory budget.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geospatw._support._messages import warn_weights
from geospatw._support._settings import check_links
from geospatw.builders import _distance, _unit_checks, _within
from geospatw.dask.halo import _exchange
from geospatw.dask.halo._boxes import Boxes
from geospatw.dask.halo._diagnostics import BuildDiagnostics, FlaggedRows, warn_of
from geospatw.dask.halo._layout import PartitionLayout
from geospatw.dask.halo._padding import CachedLinks, Padded, pad
from geospatw.dask.halo._plan import Plan
from geospatw.dask.halo._points import PointRule
from geospatw.dask.halo._polygons import PolygonRule
from geospatw.dask.halo._rows import Partition, RecipeReader, RowArrays
from geospatw.dask.halo._rule import NeighborRule, inside
from geospatw.dask.tasks import _order, _stages
from geospatw.dask.tasks._internals import Frame
from geospatw.dask.tasks._stages import Cached, PerPartition, TaskGraph
from geospatw.errors import InputError
from geospatw.frame.recipes import _degrees
from geospatw.frame.recipes._recipe import Recipe
from geospatw.frame.recipes._specs import SPECS
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

#: Warn that the partitions are not spatial if `PartitionLayout.overlap` exceeds this fraction.
_MAX_OVERLAP = 0.6


class _Report(NamedTuple):
    """The results of building one partition's links, other than the links themselves."""

    diagnostics: BuildDiagnostics
    #: The number of rows within ``rule.steps`` links of the partition's own rows, including those.
    reached: int
    #: Bounding boxes around the reached rows. Empty unless the rule takes several steps.
    cover: Boxes
    #: For each other partition, bounding boxes around its rows that belong to this one's halo.
    needs: dict[int, Boxes]
    #: The largest value in `PartitionLinks.found`, which for points is the longest distance.
    longest: float


class _BuildPass(NamedTuple):
    """The outcome of building the links of all partitions once."""

    layout: PartitionLayout
    rule: NeighborRule
    reports: list[_Report]
    cached: Cached

    @property
    def longest(self) -> float:
        return max(report.longest for report in self.reports)


def build(frame: Frame, recipe: Recipe) -> Plan:
    """Build a recipe's links in all partitions, give the builder's warnings and return the plan."""
    _order.warn_if_rows_may_move(frame)
    reader = RecipeReader(recipe, frame.crs)
    make = _from_polygons if recipe.spec.is_contiguity else _from_points
    built, empty_graph = make(frame, reader)
    plan = _plan_of(reader, built, empty_graph)
    diagnostics = [report.diagnostics for report in built.reports]
    if plan.symmetric == "mutual":
        alone = _stages.compute(
            frame, lambda tasks: tasks.each(_mutual_islands, pad(tasks, plan, reader.has_place))
        )
        diagnostics = [
            each._replace(alone=some) for each, some in zip(diagnostics, alone, strict=True)
        ]
    warn_of(diagnostics, reader, built.rule, built.layout)
    return plan


def _from_polygons(frame: Frame, reader: RecipeReader) -> tuple[_BuildPass, Graph]:
    """Build contiguity links. Return the last pass, and an empty graph of the same kind."""
    rule = PolygonRule(reader.recipe, reader.crs)
    layout = _checked_layout(frame, reader, rule)
    covers, reached = [summary.cover for summary in layout.summaries], -1
    for _ in range(rule.steps):  # each pass reaches at least one step further
        built = _build_pass(frame, layout, rule, covers)
        covers, before = [report.cover for report in built.reports], reached
        reached = sum(report.reached for report in built.reports)
        if reached == before:
            break
    return built, rule.empty_graph


def _from_points(frame: Frame, reader: RecipeReader) -> tuple[_BuildPass, Graph]:
    """Build distance-based links. Return the pass, and an empty graph of the same kind."""
    arguments = reader.recipe.arguments
    space = reader.space(frame._meta)
    rule = PointRule(reader.recipe, space.metric, space.unit, space.radius)
    bandwidth = arguments.get("bandwidth")
    distance = bandwidth if isinstance(bandwidth, float) else arguments.get("distance")
    if distance is not None:
        lower, inclusive = arguments.get("min_distance", 0.0), arguments.get("inclusive", True)
        rule = replace(rule, lower=lower, upper=distance, inclusive=inclusive)
        layout = _checked_layout(frame, reader, rule)
    elif arguments.get("k") or bandwidth:
        k = arguments["k"] or _distance.default_k(
            int(PartitionLayout(frame, reader, rule).group_sizes.sum())
        )
        rule = replace(rule, k=k)
        layout = _checked_layout(frame, reader, rule)
        if any(summary.size for summary in layout.summaries):
            _distance.check_k(k, layout.group_sizes, bool(reader.recipe.by))
    else:
        layout, rule = _default_band(frame, reader, rule)
    if reader.crs is None or not reader.recipe.uses_geometry:
        _degrees.check(first := frame.partitions[0].compute(), reader.recipe, reader.space(first))
    if not space.spherical:
        places = _unit_checks.outermost(np.vstack([each.outermost for each in layout.summaries]))
        crs = reader.crs if reader.recipe.uses_geometry else None
        _unit_checks.check_planar(reader.recipe.given_distances, places, crs)
    if not (rule.k or rule.lower):
        _refuse_too_wide(layout, rule)
    built = _build_pass(frame, layout, rule, [summary.cover for summary in layout.summaries])
    empty_graph = rule.empty_graph(int(layout.group_sizes.sum()), built.longest)
    # Discard the cached links, since each partition used its own longest link as the bandwidth.
    if bandwidth == "max":
        built = built._replace(rule=replace(rule, widest=built.longest), cached=Cached([]))
    return built, empty_graph


def _default_band(
    frame: Frame, reader: RecipeReader, rule: PointRule
) -> tuple[PartitionLayout, PointRule]:
    """Return the layout, and the rule for the shortest band that gives every row a neighbour."""
    if reader.recipe.arguments.get("min_distance"):
        raise InputError(
            "On a Dask frame, min_distance is supported only with a distance of your own: "
            "band(distance, min_distance=...)."
        )
    arguments = {"k": 1, "symmetric": False, "ties": "break", "max_distance": None}
    nearest = replace(
        rule, recipe=replace(rule.recipe, spec=SPECS["knn"], arguments=arguments), k=1
    )
    layout = _checked_layout(frame, reader, nearest)
    return layout, replace(rule, upper=_build_pass(frame, layout, nearest, []).longest)


def _checked_layout(frame: Frame, reader: RecipeReader, rule: NeighborRule) -> PartitionLayout:
    """Return the layout of the partitions, with a warning if they are not spatial."""
    layout = PartitionLayout(frame, reader, rule)
    if layout.overlap > _MAX_OVERLAP:
        warn_weights(
            "not_spatial",
            "The partitions are not spatial: most rows lie amid those of other partitions. The "
            "results are right, but each task may have to hold much of the frame. Call "
            "ddf.spatial_shuffle() before the builder.",
        )
    return layout


def _refuse_too_wide(layout: PartitionLayout, rule: PointRule) -> None:
    """Raise if the distance gives one partition too many links, before any halo is sent."""
    hint = f"That is in one partition alone. {_within.too_long(rule.upper, rule.unit)}"
    for summary in layout.summaries:
        # Count a lower bound: in a box smaller than the distance, all rows of a group are linked.
        narrow = (summary.cover.high - summary.cover.low).sum(axis=1) < rule.raw_upper
        counts = summary.counts[narrow].astype(float)
        check_links((counts * (counts / max(len(summary.names), 1) - 1)).sum(), hint)


def _build_pass(
    frame: Frame, layout: PartitionLayout, rule: NeighborRule, covers: list[Boxes]
) -> _BuildPass:
    """Send each partition its halo and build its links. Return the reports and the cached links."""
    shares = PerPartition(_stages.CACHE_BYTES * np.diff(layout.firsts) / max(layout.firsts[-1], 1))

    def stages(tasks: TaskGraph) -> PerPartition:
        partitions = layout.partitions(tasks)
        if isinstance(rule, PointRule) and rule.k:
            halos = _exchange.by_nearest_queries(tasks, partitions, rule, layout)
        else:
            halos = _exchange.by_routes(
                tasks, partitions, rule, _exchange.routes_around(layout, rule, covers)
            )
        return tasks.each(_link, partitions, halos, rule, layout.firsts, shares)

    return _BuildPass(layout, rule, *_stages.compute_pairs(frame, stages))


def _link(
    partition: Partition,
    halo: list[RowArrays],
    rule: NeighborRule,
    firsts: np.ndarray,
    most_bytes: float,
) -> tuple[_Report, CachedLinks | None]:
    """Build one partition's links.

    Return its report, and its links for caching, or None if they exceed ``most_bytes``.
    """
    rows, own = _exchange.with_halo(partition, halo)
    linked = rule.link(rows, own, partition.labels)
    is_own = inside(np.arange(len(rows.ids)), own)
    reached, step = is_own, _sparse.pattern(linked.found, bool).T
    for _ in range(rule.steps):
        before, reached = reached, reached | step @ reached
        if np.array_equal(before, reached):
            break
    placed, boxes = rule.locate(rows)
    foreign = np.flatnonzero((reached & ~is_own)[placed])
    holders = np.searchsorted(firsts, rows.ids[placed[foreign]], side="right") - 1
    needs = {
        holder: boxes[foreign[holders == holder]].cover().widened()
        for holder in np.unique(holders).tolist()
    }
    report = _Report(
        BuildDiagnostics.of(Partition(rows, partition.labels), own, placed, boxes, linked, rule),
        int(reached.sum()),
        boxes[reached[placed] if rule.steps > 1 else np.arange(0)].cover(),
        needs,
        float(linked.found.data.max(initial=0.0)),
    )
    return report, CachedLinks.of(rows, linked.graph, np.flatnonzero(reached), most_bytes)


def _mutual_islands(padded: Padded) -> FlaggedRows:
    """Return the rows that have a location but no mutual neighbour."""
    alone = (padded.graph.counts[padded.own] == 0) & (padded.values[padded.own, 0] > 0)
    return FlaggedRows.of(padded.labels, np.flatnonzero(alone))


def _plan_of(reader: RecipeReader, built: _BuildPass, empty_graph: Graph) -> Plan:
    """Return the `Plan` of ``built``, with routes narrowed to the rows that the links reach."""
    layout = built.layout
    routes = {
        (sender, receiver): boxes
        for receiver, report in enumerate(built.reports)
        for sender, boxes in report.needs.items()
    }
    return Plan(
        reader,
        layout.infos,
        built.rule,
        routes,
        empty_graph,
        n_groups=len(layout.group_sizes),
        extent=layout.bounds,
        cached=built.cached,
    )
