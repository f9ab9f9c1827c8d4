"""Reading the graphs of libpysal and networkx, without importing either."""

from dataclasses import replace
from typing import Any

import numpy as np

from geospatw.io._links import ParsedLinks, Reporter
from geospatw.io.objects import _arrays_and_dicts, _dataframes


def from_graph(graph: Any) -> ParsedLinks | None:
    """Return the links of a libpysal or networkx ``graph``, or None for any other object.

    A libpysal graph gives its weights under its current transformation.
    """
    classes = {(cls.__module__.partition(".")[0], cls.__name__) for cls in type(graph).__mro__}
    reporter = Reporter(f"the {type(graph).__name__}")
    if ("libpysal", "Graph") in classes:
        links = _dataframes.from_pairs(graph.adjacency, reporter)
        links = replace(links, notes=getattr(graph, "geospatw_notes", {}))
        return replace(links, lines=None, listed=np.unique(links.rows), diagonal="kernel")
    if ("libpysal", "W") in classes:
        neighbors = {key: graph.neighbors[key] for key in graph.id_order}
        return _arrays_and_dicts.from_lists(neighbors, graph.weights, reporter)
    return _from_networkx(graph, reporter) if ("networkx", "Graph") in classes else None


def _from_networkx(graph: Any, reporter: Reporter) -> ParsedLinks:
    """Return the edges of ``graph`` as links. All edges or none must have a "weight" attribute."""
    edges = {node: list(graph.edges(node, data="weight")) for node in graph}
    neighbors = {node: [end for _, end, _ in some] for node, some in edges.items()}
    weights = {node: [weight for *_, weight in some] for node, some in edges.items()}
    is_valued = any(weight is not None for some in weights.values() for weight in some)
    links = _arrays_and_dicts.from_lists(neighbors, weights if is_valued else None, reporter)
    return replace(links, notes=graph.graph)
