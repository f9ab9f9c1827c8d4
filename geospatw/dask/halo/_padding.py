"""Padded partitions: each partition with its links and the values of its halo rows."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from dask.sizeof import sizeof
from scipy.sparse import csr_array

from geospatw._support._typing import Floats, Ints, Mask
from geospatw.dask.halo import _exchange, _plan
from geospatw.dask.halo._plan import Plan
from geospatw.dask.halo._rows import Partition, ReadColumns, RowArrays
from geospatw.dask.halo._rule import NeighborRule, inside, own_links
from geospatw.dask.tasks._stages import PerPartition, TaskGraph
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

#: Maps a partition's number to the slice of its row positions in the whole frame.
Spans = dict[int, slice]


class Padded(NamedTuple):
    """A partition together with its halo. Only its ``own`` rows have links."""

    ids: Ints
    own: slice
    labels: pd.Index
    values: Floats
    graph: Graph
    #: A hash per row that identifies it across passes, or None after links are symmetrised.
    hashes: Any = None

    def links_among(self, kept: Mask) -> csr_array:
        """Return the weights matrix with only the links whose two ends are in the mask ``kept``."""
        matrix = self.graph.matrix
        if kept.all():
            return matrix
        return _sparse.keep_links(matrix, kept[_sparse.link_rows(matrix)] & kept[matrix.indices])


class CachedLinks(NamedTuple):
    """A partition's weights from the build pass, on its own rows and its halo."""

    ids: Ints
    digest: int
    graph: Graph

    @classmethod
    def of(
        cls, rows: RowArrays, graph: Graph, reached: Ints, most_bytes: float
    ) -> "CachedLinks | None":
        """Return the subgraph of the ``reached`` rows, or None if it takes over ``most_bytes``."""
        graph, rows = graph.take(reached), rows.pick(reached)
        matrix = _sparse.pattern(graph.matrix, bool) if graph.kind == "binary" else graph.matrix
        ids = rows.ids.astype(_sparse.index_type(rows.ids.max(initial=0)))
        cached = cls(ids, rows.ordered_digest, replace(graph, matrix=matrix))
        return cached if ids.nbytes + _graph_bytes(cached.graph) <= most_bytes else None

    def padded(self, rows: RowArrays, own: slice, labels: pd.Index) -> Padded | None:
        """Return the padded partition with these links, or None if its rows were reordered."""
        found = np.flatnonzero(np.isin(rows.ids, self.ids, assume_unique=True))
        rows = rows.pick(found)
        if rows.ordered_digest != self.digest:
            return None
        own = slice(*np.searchsorted(found, [own.start, own.stop]).tolist())
        matrix = self.graph.matrix
        matrix = _sparse.with_values(matrix, matrix.data.astype(float, copy=False))
        graph = replace(self.graph, matrix=matrix)
        return Padded(rows.ids, own, labels, rows.values, graph, rows.hashes)


def _graph_bytes(graph: Graph) -> int:
    # Dask cannot infer this class's size, which workers need for spilling and transfers.
    return sum(getattr(graph.matrix, name).nbytes for name in ("indptr", "indices", "data"))


sizeof.register(Graph, _graph_bytes)


class CrossLinks(NamedTuple):
    """Links across partitions, whose ends are row positions in the whole frame."""

    origins: Ints
    targets: Ints
    weights: Floats

    @classmethod
    def leaving(cls, padded: Padded, matrix: csr_array) -> "CrossLinks":
        """Return the links of ``matrix`` that go from the own rows of ``padded`` to its halo."""
        at = np.flatnonzero(~inside(matrix.indices, padded.own))
        origins = np.searchsorted(matrix.indptr, at, side="right") - 1
        return cls(padded.ids[origins], padded.ids[matrix.indices[at]], matrix.data[at])

    @classmethod
    def join(cls, parts: "list[CrossLinks]") -> "CrossLinks":
        none = cls(np.arange(0), np.arange(0), np.zeros(0))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    def into(self, span: slice) -> "CrossLinks":
        which = inside(self.targets, span)
        return CrossLinks(self.origins[which], self.targets[which], self.weights[which])


def target_spans(plan: Plan) -> PerPartition:
    """Return, for each partition, the `Spans` of the partitions that its links may point into."""
    spans = PerPartition({} for _ in plan.infos)
    for origin, target in plan.pairs:
        info = plan.infos[target]
        spans[origin][target] = slice(info.first, info.first + info.size)
    return spans


def pad(tasks: TaskGraph, plan: Plan, read: ReadColumns) -> PerPartition:
    """Add the stages that read the columns, exchange the halos and give each `Padded` partition."""
    partitions = _plan.read_partitions(tasks, plan.reader, plan.infos, read)
    halos = _exchange.by_routes(tasks, partitions, plan.rule, plan.routes)
    cached = plan.cached.recall(tasks.client)
    found = tasks.each(
        _link, partitions, halos, plan.rule, PerPartition(cached) if cached else None
    )
    if not plan.symmetric:
        return found
    incoming = tasks.deliver(tasks.each(_incoming, found, target_spans(plan)), plan.pairs)
    return tasks.each(_symmetrized, found, incoming, plan.symmetric == "mutual")


def each_padded(
    plan: Plan, read: ReadColumns, work: Callable[..., Any], arguments: list[Any], tasks: TaskGraph
) -> PerPartition:
    """Add the stages that compute ``work(padded, *arguments)`` on each `Padded` partition.

    ``tasks`` comes last, so that `functools.partial` can bind the other arguments and still be
    pickled.
    """
    return tasks.each(work, pad(tasks, plan, read), *arguments)


def _link(
    partition: Partition, halo: list[RowArrays], rule: NeighborRule, cached: CachedLinks | None
) -> Padded:
    """Return a padded partition. Reuse the ``cached`` links unless the row order has changed."""
    rows, own = _exchange.with_halo(partition, halo)
    if cached and (padded := cached.padded(rows, own, partition.labels)):
        return padded
    graph = rule.link(rows, own, partition.labels).graph
    return Padded(rows.ids, own, partition.labels, rows.values, graph, rows.hashes)


def _incoming(padded: Padded, spans: Spans) -> dict[int, tuple[CrossLinks, Floats]]:
    """Return, for each partition in ``spans``, the links to it and the values at their origins."""
    leaving = CrossLinks.leaving(padded, padded.graph.matrix)
    parts = {target: leaving.into(span) for target, span in spans.items()}
    return {
        target: (links, padded.values[np.searchsorted(padded.ids, links.origins)])
        for target, links in parts.items()
    }


def _symmetrized(padded: Padded, incoming: list[tuple[CrossLinks, Floats]], mutual: bool) -> Padded:
    """Make the links of ``padded`` symmetric, given the ``incoming`` links of other partitions.

    Add the reverse of every link, or with ``mutual`` keep only the links that go both ways.
    """
    arriving = CrossLinks.join([links for links, _ in incoming])
    ids, first, place = np.unique(
        np.concatenate([padded.ids, arriving.origins]), return_index=True, return_inverse=True
    )
    values = np.vstack([padded.values, *(values for _, values in incoming)])[first]
    known, origins = np.split(place, [len(padded.ids)])
    matrix = _sparse.embed(padded.graph.matrix, known, len(ids))
    matrix = matrix + _sparse.from_links(len(ids), origins, np.searchsorted(ids, arriving.targets))
    start = int(known[padded.own.start]) if len(padded.labels) else 0
    own = slice(start, start + len(padded.labels))
    if mutual:
        matrix = _sparse.keep_links(matrix, _sparse.shared_links(matrix, matrix.T.tocsr()))
    else:
        matrix = _sparse.either_way(matrix)
    return Padded(ids, own, padded.labels, values, Graph(own_links(matrix, own)))
