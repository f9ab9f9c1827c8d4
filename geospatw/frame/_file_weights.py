"""Converting a file's links to a `Graph`, with the checks that need the frame's geometry."""

from collections.abc import Iterator
from contextlib import suppress

import geopandas as gpd
import numpy as np

from geospatw._support._messages import name_rows, warn_islands
from geospatw._support._typing import Kind
from geospatw.errors import GeometryError
from geospatw.frame.recipes import _sources
from geospatw.geometry import _crs
from geospatw.geometry._space import Space, centres
from geospatw.io import _assemble
from geospatw.io._readings import Reading
from geospatw.io.formats import _gwt
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph


def graph_of(frame: gpd.GeoDataFrame, reading: Reading, format: str, kind: Kind | None) -> Graph:
    """Return the links in ``reading`` as a `Graph` on the rows of ``frame``.

    A GWT file whose values are the distances between the frame's rows gives binary weights.
    """
    links = reading.links
    graph = _assemble.to_graph(reading, kind or ("kernel" if format == "kwt" else None))
    if links.listed is None and links.ids is not None and links.ids_are != "headings":
        _check_complete(reading, graph, is_kernel=format == "kwt")
    if format != "gwt" or kind is not None or graph.kind != "valued":
        return graph
    values, ends = graph.matrix.data, (_sparse.link_rows(graph.matrix), graph.matrix.indices)
    if np.ptp(values) == 0:
        return _assemble.as_kind(graph, "binary")
    oddity = ""
    for space in _spaces(frame):
        distances = space.along(*ends)
        if _gwt.are_proportional(values, distances):
            return _assemble.as_kind(graph, "binary")
        if _gwt.grow_together(values, distances):
            oddity = ", though the farther neighbour then weighs more"
    links.reporter.warn(
        "gwt_values",
        "a GWT file does not say what its values are. These are not the frame's own distances, "
        f'so they were taken as weights{oddity}. Pass kind="valued" or '
        'kind="inverse_distance" to confirm that, or kind="binary" to ignore them.',
    )
    return graph


def _check_complete(reading: Reading, graph: Graph, *, is_kernel: bool) -> None:
    """Raise an error or warn if rows without outgoing links suggest that the file was truncated."""
    links = reading.links
    starts, ends = reading.found[links.rows], reading.found[links.columns]
    bare = np.bincount(starts, minlength=graph.n) == 0
    if is_kernel and bare.any() and (starts == ends).any():
        raise links.reporter.error(
            f"the file ends with no line for {name_rows(reading.keys, np.flatnonzero(bare), 'id')}"
            ", though a kernel has one for every row. If it was cut short, copy it again.",
            links.line(-1),
        )
    if bare.all() and graph.n > 1:
        message = "it holds no links, so every row is an island. Check that the file is whole."
        warn_islands("no_links", links.reporter.say(message))
    stranded = np.flatnonzero(bare & (np.bincount(ends, minlength=graph.n) > 0))
    if len(stranded):
        warn_islands(
            "no_outgoing_links",
            links.reporter.say(
                f"links lead to {name_rows(reading.keys, stranded, 'id')}, but none start there, "
                "which makes islands. Check that the file is whole and lists both directions."
            ),
        )


def _spaces(frame: gpd.GeoDataFrame) -> Iterator[Space]:
    """Yield each `Space` in which a file's distances may have been measured.

    These are GeoDa's planar and great-circle distances between planar centroids, and for a
    geographic CRS the package's own spherical distances.
    """
    shapes, crs = _sources.shapes_of(frame)
    with suppress(GeometryError):  # raised if the coordinates are not valid lon/lat
        xy = centres(shapes, frame.index, spherical=False)
        yield Space(xy, "euclidean", frame.index)
        yield Space(xy, "great_circle", frame.index)
    if _crs.is_geographic(crs):
        with suppress(GeometryError):
            yield Space.of_shapes(shapes, crs, frame.index)
