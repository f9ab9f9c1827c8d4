"""From a recipe to a plan.

The links are made once. That raises errors and warnings where the builder is called, settles the
defaults, and shows which rows really have to cross between partitions. Unless the links are very
many, they are kept for later calls.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geospatw._support._arrays import starts
from geospatw._support._messages import warn
from geospatw._support._settings import check_links
from geospatw.builders import _distance, _unit_checks, _within
from geospatw.dask.halo import _exchange
from geospatw.dask.halo._boxes import Boxes
from geospatw.dask.halo._diagnostics import Findings, Some, warn_of
from geospatw.dask.halo._padding import KeptLinks, Window, windows
from geospatw.dask.halo._partition_index import Survey
from geospatw.dask.halo._plan import Plan
from geospatw.dask.halo._points import PointRule
from geospatw.dask.halo._polygons import PolygonRule
from geospatw.dask.halo._rows import Piece, Reader, Rows
from geospatw.dask.halo._rule import Rule
from geospatw.dask.tasks import _stages
from geospatw.dask.tasks._internals import Frame
from geospatw.dask.tasks._stages import Each, Flow, Kept
from geospatw.errors import InputError, WeightsWarning
from geospatw.frame._recipe import Recipe
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

#: Partitions are not spatial if more than this share of the rows lies amid those of another.
_OVERLAP = 0.6


class _Report(NamedTuple):
    """One partition's trial."""

    findings: Findings
    #: The number of rows that its links reach or pass, its own included, and boxes around them.
    reached: int
    cover: Boxes
    #: Boxes around those of them that each other partition holds.
    needs: dict[int, Boxes]
    longest: float
    has_islands: bool


class _Trial(NamedTuple):
    survey: Survey
    rule: Rule
    reports: list[_Report]
    kept: Kept

    @property
    def longest(self) -> float:
        return max(report.longest for report in self.reports)


def build(frame: Frame, recipe: Recipe) -> Plan:
    reader = Reader(recipe, frame.crs)
    make = _from_polygons if reader.is_contiguity else _from_points
    trial, kind = make(frame, reader)
    plan, findings = _plan_of(reader, trial, kind), [report.findings for report in trial.reports]
    if plan.symmetric == "mutual":
        alone = _stages.compute(
            frame, lambda flow: flow.each(_alone, windows(flow, plan, reader.has_place))
        )
        findings = [each._replace(alone=some) for each, some in zip(findings, alone, strict=True)]
        plan = replace(plan, has_islands=True)
    warn_of(findings, reader, trial.rule, trial.survey)
    return plan


def _from_polygons(frame: Frame, reader: Reader) -> tuple[_Trial, Graph]:
    rule = PolygonRule(reader.recipe, reader.crs)
    survey = _survey(frame, reader, rule)
    covers, reached = [extent.cover for extent in survey.extents], -1
    for _ in range(rule.steps):  # each trial's halo reaches at least one step further
        trial = _try(frame, survey, rule, covers)
        covers, before = [report.cover for report in trial.reports], reached
        reached = sum(report.reached for report in trial.reports)
        if reached == before:
            break
    return trial, rule.kind


def _from_points(frame: Frame, reader: Reader) -> tuple[_Trial, Graph]:
    arguments = reader.recipe.arguments
    space = reader.space(frame._meta)
    rule = PointRule(reader.recipe, space.metric, space.unit, space.radius)
    bandwidth = arguments.get("bandwidth")
    distance = bandwidth if isinstance(bandwidth, float) else arguments.get("distance")
    if distance is not None:
        lower, inclusive = arguments.get("min_distance", 0.0), arguments.get("inclusive", True)
        rule = replace(rule, lower=lower, upper=distance, inclusive=inclusive)
        survey = _survey(frame, reader, rule)
    elif arguments.get("k") or bandwidth:
        k = arguments["k"] or _distance.default_k(
            int(Survey(frame, reader, rule).group_sizes.sum())
        )
        rule = replace(rule, k=k)
        survey = _survey(frame, reader, rule)
        if any(extent.size for extent in survey.extents):
            where = " in the largest group" if "by" in reader.recipe.sources else ""
            _distance.check_k(k, int(survey.group_sizes.max(initial=0)), where)
    else:
        survey, rule = _default_band(frame, reader, rule)
    if not space.spherical:
        places = _unit_checks.outermost(np.vstack([each.outermost for each in survey.extents]))
        crs = reader.crs if reader.recipe.uses_geometry else None
        _unit_checks.check_planar(reader.recipe.given_distances, places, crs)
    if not (rule.k or rule.lower):
        _refuse_too_wide(survey, rule)
    trial = _try(frame, survey, rule, [extent.cover for extent in survey.extents])
    kind = rule.kind(int(survey.group_sizes.sum()), trial.longest)
    if bandwidth == "max":  # each partition weighed its links by its own longest
        trial = trial._replace(rule=replace(rule, widest=trial.longest), kept=Kept([]))
    return trial, kind


def _default_band(frame: Frame, reader: Reader, rule: PointRule) -> tuple[Survey, PointRule]:
    """The band that reaches the nearest neighbour of every row."""
    if reader.recipe.arguments.get("min_distance"):
        raise InputError(
            "On a Dask frame, min_distance is supported only with a distance of your own: "
            "band(distance, min_distance=...)."
        )
    arguments = {"k": 1, "symmetric": False, "ties": "break", "max_distance": None}
    nearest = replace(rule, recipe=replace(rule.recipe, builder="knn", arguments=arguments), k=1)
    survey = _survey(frame, reader, nearest)
    return survey, replace(rule, upper=_try(frame, survey, nearest, []).longest)


def _survey(frame: Frame, reader: Reader, rule: PointRule | PolygonRule) -> Survey:
    survey = Survey(frame, reader, rule)
    if survey.overlap > _OVERLAP:
        warn(
            "The partitions are not spatial: most rows lie amid those of other partitions. The "
            "results are right, but each task may have to hold much of the frame. Call "
            "ddf.spatial_shuffle() before the builder.",
            WeightsWarning,
        )
    return survey


def _refuse_too_wide(survey: Survey, rule: PointRule) -> None:
    """Catch a distance in the wrong unit before its halo gathers the whole frame."""
    hint = f"That is in one partition alone. {_within.too_long(rule.upper, rule.unit)}"
    for extent in survey.extents:
        # In a cell that is narrower than the distance, all rows of one group are linked.
        narrow = (extent.cover.high - extent.cover.low).sum(axis=1) < rule.raw_upper
        counts = extent.counts[narrow].astype(float)
        check_links((counts * (counts / max(len(extent.names), 1) - 1)).sum(), hint)


def _try(frame: Frame, survey: Survey, rule: Rule, covers: list[Boxes]) -> _Trial:
    firsts = starts(np.array([extent.size for extent in survey.extents]))
    shares = Each(_stages.KEPT_BYTES * np.diff(firsts) / max(firsts[-1], 1))

    def stages(flow: Flow) -> Each:
        pieces = survey.pieces(flow)
        if isinstance(rule, PointRule) and rule.k:
            halos = _exchange.by_asking(flow, pieces, rule, survey)
        else:
            halos = _exchange.by_routes(
                flow, pieces, rule, _exchange.routes_around(survey, rule, covers)
            )
        return flow.each(_link, pieces, halos, rule, firsts, shares)

    return _Trial(survey, rule, *_stages.compute_pairs(frame, stages))


def _link(
    piece: Piece, halo: list[Rows], rule: Rule, firsts: np.ndarray, most_bytes: float
) -> tuple[_Report, KeptLinks | None]:
    rows, own = _exchange.surround(piece, halo)
    linked = rule.link(rows, own, piece.labels)
    is_own = np.zeros(len(rows.ids), dtype=bool)
    is_own[own] = True
    reached, step = is_own.copy(), _sparse.pattern(linked.found, bool).T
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
        Findings.of(Piece(rows, piece.labels), own, placed, boxes, linked, rule),
        int(reached.sum()),
        boxes[reached[placed] if rule.steps > 1 else np.arange(0)].cover(),
        needs,
        float(linked.found.data.max(initial=0.0)),
        not linked.graph.counts[own].all(),
    )
    return report, KeptLinks.of(rows, linked.graph, np.flatnonzero(reached), most_bytes)


def _alone(window: Window) -> Some:
    """The rows that have a place, but that none of their nearest has chosen in return."""
    alone = (window.graph.counts[window.own] == 0) & (window.values[window.own, 0] > 0)
    return Some.of(window.labels, np.flatnonzero(alone))


def _plan_of(reader: Reader, trial: _Trial, kind: Graph) -> Plan:
    survey = trial.survey
    routes = {
        (sender, receiver): boxes
        for receiver, report in enumerate(trial.reports)
        for sender, boxes in report.needs.items()
    }
    return Plan(
        reader,
        survey.stamps,
        trial.rule,
        routes,
        kind,
        has_islands=any(report.has_islands for report in trial.reports),
        n_groups=len(survey.group_sizes),
        extent=survey.bounds,
        kept=trial.kept,
    )
