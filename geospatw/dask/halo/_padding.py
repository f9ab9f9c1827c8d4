"""Each partition's weights, with the values of all rows that they lead to."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from dask.sizeof import sizeof
from scipy.sparse import csr_array

from geospatw._support._typing import Floats, Ints, Mask
from geospatw.dask.halo import _exchange, _plan
from geospatw.dask.halo._plan import Plan
from geospatw.dask.halo._rows import Piece, Read, Rows
from geospatw.dask.halo._rule import Rule, inside, own_links
from geospatw.dask.tasks._stages import Each, Flow
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

#: For each of some other partitions, the positions of its rows in the whole frame.
Spans = dict[int, slice]


class Window(NamedTuple):
    """A partition amid its halo. Only its ``own`` rows have links."""

    ids: Ints
    own: slice
    labels: pd.Index
    values: Floats
    graph: Graph

    def links_among(self, kept: Mask) -> csr_array:
        """The weights without the links from or to any other rows."""
        matrix = self.graph.matrix
        if kept.all():
            return matrix
        return _sparse.keep_links(matrix, kept[_sparse.link_rows(matrix)] & kept[matrix.indices])


class KeptLinks(NamedTuple):
    """A partition's weights as the builder made them, on its rows and those that they reach."""

    ids: Ints
    digest: int
    graph: Graph

    @classmethod
    def of(cls, rows: Rows, graph: Graph, reached: Ints, most_bytes: float) -> "KeptLinks | None":
        graph, rows = graph.take(reached), rows.pick(reached)
        matrix = _sparse.pattern(graph.matrix, bool) if graph.kind == "binary" else graph.matrix
        ids = rows.ids.astype(_sparse.index_type(rows.ids.max(initial=0)))
        kept = cls(ids, rows.ordered_digest, replace(graph, matrix=matrix))
        return kept if ids.nbytes + _graph_bytes(kept.graph) <= most_bytes else None

    def window(self, rows: Rows, own: slice, labels: pd.Index) -> Window | None:
        """None if the rows have come in another order this time."""
        found = np.flatnonzero(np.isin(rows.ids, self.ids, assume_unique=True))
        rows = rows.pick(found)
        if rows.ordered_digest != self.digest:
            return None
        own = slice(*np.searchsorted(found, [own.start, own.stop]).tolist())
        matrix = self.graph.matrix
        matrix = _sparse.with_values(matrix, matrix.data.astype(float, copy=False))
        return Window(rows.ids, own, labels, rows.values, replace(self.graph, matrix=matrix))


def _graph_bytes(graph: Graph) -> int:
    # Workers spill and move results by their size, which Dask cannot tell for this class.
    return sum(getattr(graph.matrix, name).nbytes for name in ("indptr", "indices", "data"))


sizeof.register(Graph, _graph_bytes)


class Links(NamedTuple):
    """Links between positions in the whole frame."""

    origins: Ints
    targets: Ints
    weights: Floats

    @classmethod
    def leaving(cls, window: Window, matrix: csr_array) -> "Links":
        """The links from a partition's own rows to those of others."""
        at = np.flatnonzero(~inside(matrix.indices, window.own))
        origins = np.searchsorted(matrix.indptr, at, side="right") - 1
        return cls(window.ids[origins], window.ids[matrix.indices[at]], matrix.data[at])

    @classmethod
    def join(cls, parts: "list[Links]") -> "Links":
        none = cls(np.arange(0), np.arange(0), np.zeros(0))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    def into(self, span: slice) -> "Links":
        which = inside(self.targets, span)
        return Links(self.origins[which], self.targets[which], self.weights[which])


def targets(plan: Plan) -> Each:
    """For each partition, the `Spans` of those that its links may lead to."""
    spans = Each({} for _ in plan.stamps)
    for origin, target in plan.pairs:
        stamp = plan.stamps[target]
        spans[origin][target] = slice(stamp.first, stamp.first + stamp.size)
    return spans


def windows(flow: Flow, plan: Plan, read: Read) -> Each:
    pieces = _plan.pieces(flow, plan.reader, plan.stamps, read)
    halos = _exchange.by_routes(flow, pieces, plan.rule, plan.routes)
    kept = plan.kept.recall(flow.client)
    found = flow.each(_link, pieces, halos, plan.rule, Each(kept) if kept else None)
    if not plan.symmetric:
        return found
    choosers = flow.deliver(flow.each(_choosers, found, targets(plan)), plan.pairs)
    return flow.each(_mirror, found, choosers, plan.symmetric == "mutual")


def _link(piece: Piece, halo: list[Rows], rule: Rule, kept: KeptLinks | None) -> Window:
    rows, own = _exchange.surround(piece, halo)
    if kept and (window := kept.window(rows, own, piece.labels)):
        return window
    graph = rule.link(rows, own, piece.labels).graph
    return Window(rows.ids, own, piece.labels, rows.values, graph)


def _choosers(window: Window, spans: Spans) -> dict[int, tuple[Links, Floats]]:
    """For each other partition, the links into it, and the values at their origins."""
    leaving = Links.leaving(window, window.graph.matrix)
    parts = {target: leaving.into(span) for target, span in spans.items()}
    return {
        target: (links, window.values[np.searchsorted(window.ids, links.origins)])
        for target, links in parts.items()
    }


def _mirror(window: Window, choosers: list[tuple[Links, Floats]], mutual: bool) -> Window:
    """Add the way back for every link into the partition's rows, or drop those without one."""
    arriving = Links.join([links for links, _ in choosers])
    ids, first, place = np.unique(
        np.concatenate([window.ids, arriving.origins]), return_index=True, return_inverse=True
    )
    values = np.vstack([window.values, *(values for _, values in choosers)])[first]
    known, origins = np.split(place, [len(window.ids)])
    matrix = _sparse.embed(window.graph.matrix, known, len(ids))
    matrix = matrix + _sparse.from_links(len(ids), origins, np.searchsorted(ids, arriving.targets))
    start = int(known[window.own.start]) if len(window.labels) else 0
    own = slice(start, start + len(window.labels))
    if mutual:
        matrix = _sparse.keep_links(matrix, _sparse.shared_links(matrix, matrix.T.tocsr()))
    else:
        matrix = _sparse.either_way(matrix)
    return Window(ids, own, window.labels, values, Graph(own_links(matrix, own)))
