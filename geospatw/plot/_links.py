"""The links on the map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from geospatw._support._messages import counted, name_rows
from geospatw._support._typing import Floats, Labels, Mask
from geospatw.builders._pairwise import Pareto
from geospatw.errors import TooManyLinksError
from geospatw.geometry import _crs, _sphere
from geospatw.plot import _layer
from geospatw.plot._canvas import Canvas
from geospatw.plot._colors import Colors
from geospatw.plot._layer import Look, MapLayer
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

# Thin lines blend visually, so only one kind has a saturated colour.
_LINK_COLORS = {"Both ways": "#3d4a5c", "One way": "#e4572e"}
_ROW_COLORS = {"Focal": "#f6c85f", "Neighbour": "#b4d6e8", "Island": "#c51b7d"}
LAND = Look("#f4f4f4", edge="#b0b0b0")
#: The maximum number of links that a plot draws.
_MAX_LINKS = 10_000_000
#: Beyond this number, links are merged into compound paths, which matplotlib draws faster.
_MAX_PATHS = 10_000
#: The number of segments into which a link across the map's edge is split.
_SEGMENTS = 64


def refuse_all_pairs(weights: object) -> None:
    """Raise an error if Pareto ``weights`` have too many links to draw, without building them."""
    if isinstance(weights, Pareto):
        sizes = weights.space.group_sizes
        _refuse_too_many(int(sizes @ (sizes - 1)))


def _refuse_too_many(count: int) -> None:
    if count > _MAX_LINKS:
        raise TooManyLinksError(
            f"{count:,} links are too many to draw; the most is {_MAX_LINKS:,}. Draw a part of "
            "the map, as in gdf.cx[x0:x1, y0:y1].sw.plot(), or use gdf.sw.plot.cardinalities()."
        )


def heading(labels: Labels, focal: Mask | None) -> str:
    if focal is None:
        return "Links between neighbours"
    return f"Neighbours of {name_rows(labels, np.flatnonzero(focal), form=str)}"


def colors_of(colors: Colors) -> dict[str, str]:
    return colors.of(_LINK_COLORS, _ROW_COLORS)


def kinds_of_links(graph: Graph, focal: Mask | None) -> dict[str, Mask]:
    """Return masks over the links of ``graph``, under the keys "Both ways" and "One way".

    Only links from ``focal`` rows count. A mutual pair is marked once, and empty masks are left
    out.
    """
    start, end = _sparse.link_rows(graph.matrix), graph.matrix.indices
    focal = np.ones(graph.n, dtype=bool) if focal is None else focal
    mutual = _sparse.shared_links(graph.matrix, graph.matrix.T.tocsr())
    once = (start < end) | ~focal[end]
    kinds = {"Both ways": focal[start] & mutual & once, "One way": focal[start] & ~mutual}
    return {name: chosen for name, chosen in kinds.items() if chosen.any()}


def count_text(kind: str, chosen: Mask) -> str:
    """Return the number of links in the mask ``chosen`` as legend text, in pairs if mutual."""
    return counted(int(chosen.sum()), "pair" if kind == "Both ways" else "link")


def kinds_of_rows(graph: Graph, focal: Mask | None) -> dict[str, Mask]:
    """Return masks of the rows to highlight, by name: "Island", "Focal" and "Neighbour"."""
    kinds = {"Island": graph.counts == 0}
    if focal is not None:
        reached = np.zeros(graph.n, dtype=bool)
        reached[graph.matrix.indices[np.repeat(focal, graph.counts)]] = True
        kinds = {"Focal": focal, "Neighbour": reached & ~focal, "Island": kinds["Island"] & focal}
    return {name: chosen for name, chosen in kinds.items() if chosen.any()}


def links(
    canvas: Canvas,
    layer: MapLayer,
    graph: Graph,
    focal: Mask | None,
    *,
    built_in: _crs.CRS,
    title: tuple[str, str],
) -> Axes:
    """Draw the shapes, the links and the highlighted rows. ``built_in`` is the weights' CRS."""
    count = int(graph.matrix.nnz if focal is None else graph.counts[focal].sum())
    _refuse_too_many(count)
    xy, colors, marked = layer.centres(), colors_of(canvas.colors), kinds_of_rows(graph, focal)
    start, end = _sparse.link_rows(graph.matrix), graph.matrix.indices
    if focal is not None and canvas.is_blank:
        layer.zoom(focal | marked.get("Neighbour", False))
    ax = layer.open(canvas)
    paths: list[Floats] = []
    path_colors: list[str] = []
    entries = {}
    for name, chosen in kinds_of_links(graph, focal).items():
        segments = np.stack([xy[start[chosen]], xy[end[chosen]]], axis=1)
        if layer.is_lonlat or (layer.crs is not None and _crs.is_geographic(built_in)):
            segments = _split_at_antimeridian(segments, layer)
        joined = _joined(segments)
        # Prepend, so that mutual links are drawn last and lie on top.
        paths, path_colors = joined + paths, [colors[name]] * len(joined) + path_colors
        entry = canvas.entry(name, count_text(name, chosen))
        entries[entry] = Line2D([], [], color=colors[name], linewidth=1.2)
    # Leave the shapes unfilled over an existing map, such as one of clusters.
    layer.paint(layer.is_extended, LAND if canvas.is_blank else LAND._replace(fill="none"), "", {})
    width = np.clip(40 * canvas.scale / np.sqrt(count + 1), 0.1, 1.0)
    style = {"linewidth": width, "label": "Links", "zorder": 3.5 if focal is not None else 2}
    style |= {"edgecolor": path_colors} | _layer.for_shapes(canvas.keywords)
    ax.add_collection(LineCollection(paths, **style))

    dot = {name: value for name, value in canvas.keywords.items() if name in ("marker", "s")}
    if focal is not None:
        _layer.dots(ax, xy[~layer.is_extended], Look("#c8c8c8"), 0.6 * layer.marker_size, "", dot)
    elif graph.n <= 1000 * canvas.scale**2 or dot:  # more markers would hide the links
        node = Look(colors["Both ways"], edge="none")
        _layer.dots(ax, xy[graph.counts > 0], node, 0.55 * layer.marker_size, "", dot)
    for name, rows in marked.items():
        look = Look(colors[name], "#ffffff", "D") if name == "Island" else Look(colors[name])
        symbol = _layer.symbol(look, {})
        if name != "Island" and layer.is_extended.any():
            symbol = layer.paint(rows, look, name, dot)
        else:
            size = max(layer.marker_size, 4.5 * np.sqrt(canvas.scale))
            _layer.dots(ax, xy[rows], look, size, name, {"zorder": 4})
        entries[canvas.entry(name, f"{rows.sum():,}")] = symbol
    return layer.finish(title, entries)


def _split_at_antimeridian(segments: Floats, layer: MapLayer) -> Floats:
    """Return the segments, with those that cross the antimeridian split at the map's edge."""
    spans = np.abs(segments[:, 1, 0] - segments[:, 0, 0])
    half = 180 if layer.is_lonlat else (layer.bounds[2] - layer.bounds[0]) / 2
    wide = np.flatnonzero(spans > half)
    if not len(wide):
        return segments
    lonlat = layer.crs if layer.is_lonlat else _crs.parse("EPSG:4326")
    ends = _crs.project(segments[wide].reshape(-1, 2), layer.crs, lonlat).reshape(-1, 2, 2)
    with np.errstate(invalid="ignore"):  # points that cannot be projected are infinite
        way = ends[:, 1] - ends[:, 0]
        way[:, 0] = _sphere.wrap(way[:, 0])
        route = ends[:, :1] + way[:, None] * np.linspace(0, 1, _SEGMENTS + 1)[:, None]
        route[..., 0] = (layer.wrap if layer.is_lonlat else _sphere.wrap)(route[..., 0])
        route = _crs.project(route.reshape(-1, 2), lonlat, layer.crs).reshape(route.shape)
        jumps = np.abs(np.diff(route[..., 0])) > spans[wide, None] / 2
    crosses = jumps.sum(axis=1) > 0
    pieces = np.stack([route[:, :-1], route[:, 1:]], axis=2)[crosses[:, None] & ~jumps]
    return np.concatenate([np.delete(segments, wide[crosses], axis=0), pieces])


def _joined(segments: Floats) -> list[Floats]:
    """Join ``segments`` into at most `_MAX_PATHS` polylines, with NaN as a separator."""
    each = max(-(-len(segments) // _MAX_PATHS), 1)
    padded = np.full((-(-len(segments) // each) * each, 3, 2), np.nan)
    padded[: len(segments), :2] = segments
    return list(padded.reshape(-1, 3 * each, 2)[:, :-1])
