"""A frame's shapes as a map layer: their extent, their painting, and the axes' labels."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter

from geospatw._support._typing import Floats, Geometries, Labels, Mask
from geospatw.errors import GeometryError
from geospatw.geometry import _antimeridian, _crs, _space
from geospatw.plot import _style
from geospatw.plot._canvas import Canvas
from geospatw.plot._palette import CLUSTER_COLORS

#: Shapes per compound path: matplotlib is slow with many paths, and Agg fails on a huge one.
_SHAPES_PER_PATH = 500
#: The smallest marker diameter, in points, that gets an edge. On smaller ones it would hide the
#: fill.
_MIN_EDGED_SIZE = 4


class Look(NamedTuple):
    """The style of one class on a map: its fill colour, edge colour and marker."""

    fill: str
    edge: str = "#00000047"
    marker: str = "o"
    #: Whether the class is rare, and so needs a bold edge and larger markers to be seen.
    is_rare: bool = False


ISLAND = Look(CLUSTER_COLORS["Island"], marker="D")
MISSING = Look(CLUSTER_COLORS["Missing"], edge="#666666", marker="^")


class MapLayer:
    """A frame's shapes, ready to draw.

    With ``recentre``, a region around 180° stays in one piece.
    """

    def __init__(self, shapes: Geometries, crs: _crs.CRS, labels: Labels, *, recentre: bool):
        self.shapes, self.crs, self._labels = shapes, crs, labels
        self.is_lonlat = _crs.is_geographic(crs) and _crs.unit_name(crs).lower() == "degree"
        if np.isnan(_space.checked_bounds(shapes, labels, spherical=self.is_lonlat)).all():
            raise GeometryError("There is nothing to map: no row has a geometry. Add some rows.")
        self._parts, self._rows = _antimeridian.single_parts(shapes)
        if self.is_lonlat:
            self._parts = _antimeridian.unwrap(self._parts)
            self._parts = _recentred(self._parts) if recentre else self._parts
        self._dimensions = shapely.get_dimensions(self._parts)
        self.bounds: Floats = shapely.total_bounds(self._parts)
        self.is_extended: Mask = shapely.get_dimensions(shapes) > 0
        self._window, self._is_zoomed = self.bounds, False

    def wrap(self, lon: Floats) -> Floats:
        """Return ``lon`` wrapped to the map's range of longitudes, either ±180° or 0–360°."""
        west = -180 if self.bounds[0] < 0 else 0
        inside = (lon >= self.bounds[0]) & (lon <= self.bounds[2])
        return np.where(inside, lon, (lon - west) % 360 + west)

    def centres(self) -> Floats:
        xy = _space.centres(self.shapes, self._labels, spherical=self.is_lonlat)
        return np.column_stack([self.wrap(xy[:, 0]), xy[:, 1]]) if self.is_lonlat else xy

    def zoom(self, rows: Mask) -> None:
        """Set the map's extent to the shapes in the mask ``rows``, plus a margin."""
        shown = self._parts[rows[self._rows]]
        if not len(shown):
            return
        low, high = shapely.total_bounds(shown).reshape(2, 2)
        margin = 0.2 * (high - low).max() or 0.05 * (self.bounds[2:] - self.bounds[:2]).max() or 1
        half = np.maximum(high - low, 0.8 * (high - low).max()) / 2 + margin
        middle = (low + high) / 2
        low = np.maximum(middle - half, self.bounds[:2] - margin / 5)
        high = np.minimum(middle + half, self.bounds[2:] + margin / 5)
        self._window = np.concatenate([low, high])
        self._is_zoomed = True

    @property
    def _axes_aspect(self) -> float:
        """The axes' aspect ratio, which corrects longitude and latitude by 1 / cos(latitude)."""
        middle = np.radians(self._window[[1, 3]].mean())
        return float(1 / max(np.cos(middle), 0.1)) if self.is_lonlat else 1.0

    @property
    def aspect(self) -> float:
        """The height of the map over its width."""
        width, height = self._window[2:] - self._window[:2]
        return float(self._axes_aspect * height / width) if width > 0 else 1.0

    def open(self, canvas: Canvas, share: float = 1) -> Axes:
        """Open ``canvas`` for this map, choose the marker size, and return the axes.

        ``share`` is the fraction of the rows that will be drawn on it.
        """
        west, south, east, north = self._window
        self._canvas = canvas
        ax = canvas.open_map(self.aspect)
        ax.set_aspect(self._axes_aspect)
        shown = len(self._parts)
        if self._is_zoomed:
            ax.set(xlim=(west, east), ylim=(south, north))
            shown = shapely.intersects(
                shapely.envelope(self._parts), shapely.box(*self._window)
            ).sum()
        fineness = canvas.scale / np.sqrt(share * shown)
        #: The marker diameter in points. It shrinks as the number of shapes grows.
        self.marker_size = float(np.clip(200 * fineness, 0.8, 6.5 * np.sqrt(canvas.scale)))
        self._line_width = float(np.clip(9 * fineness, 0.02, 0.5))
        return ax

    def paint(self, rows: Mask, look: Look, label: str, keywords: Mapping[str, Any]) -> Any:
        """Draw the shapes in the mask ``rows``, and return their legend handle."""
        ax, chosen = self._canvas.ax, rows[self._rows]
        points, lines, areas = (self._parts[chosen & (self._dimensions == d)] for d in range(3))
        given = {"label": label, **for_shapes(keywords)}
        style: dict[str, Any] = {
            "facecolor": look.fill,
            "edgecolor": look.edge,
            "linewidth": self._line_width,
        }
        size = self.marker_size
        if look.is_rare:
            style["linewidth"] = max(self._line_width, 0.5 * self._canvas.scale)
            size = max(size, min(2.8 * size, 5 * np.sqrt(self._canvas.scale)))
        if len(areas):
            paths = _paths(shapely.orient_polygons(areas), closed=True)
            ax.add_collection(PathCollection(paths, **style | given))
        if len(lines):
            paths, width = _paths(lines, closed=False), given.get("linewidth", 1.6)
            # Draw each line over a wider one in the edge colour, so that pale colours stay visible.
            for color, casing in ((given.get("edgecolor", look.edge), 0.6), (look.fill, 0)):
                stroke = {"facecolor": "none", "edgecolor": color, "linewidth": width + casing}
                ax.add_collection(PathCollection(paths, **given | stroke))
        if len(points):
            dots(ax, shapely.get_coordinates(points), look, size, label, keywords)
        if not (self._dimensions == 2).any():
            return symbol(look, keywords)
        edge, alpha, hatch = _edge(look, keywords), given.get("alpha"), given.get("hatch")
        return Patch(facecolor=look.fill, edgecolor=edge, linewidth=0.5, alpha=alpha, hatch=hatch)

    def finish(
        self, title: tuple[str, str], entries: dict[str, Any], legend: str | None = None
    ) -> Axes:
        """Label the axes in the CRS's unit, and add the title and the legend."""
        ax = self._canvas.ax
        ax.autoscale_view()
        if self.is_lonlat:
            for axis, sides in ((ax.xaxis, "WE"), (ax.yaxis, "SN")):
                axis.set_major_locator(_style.RoomyTicks())
                axis.set_major_formatter(FuncFormatter(lambda x, _, to=sides: _degrees(x, to)))
            return self._canvas.finish(title, (("Longitude",), ("Latitude",)), entries, legend)
        for axis in (ax.xaxis, ax.yaxis):
            unit = _style.length_ticks(axis, _crs.unit_name(self.crs), max(ax.viewLim.size))
        x, y = ("x", "y") if self.crs is None else ("Easting", "Northing")
        if _crs.is_geographic(self.crs):
            x, y = "Longitude", "Latitude"
        return self._canvas.finish(title, ((x, f"({unit})"), (y, f"({unit})")), entries, legend)


def for_shapes(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return ``keywords`` without those that apply only to markers."""
    return {name: value for name, value in keywords.items() if name not in ("marker", "s")}


def dots(
    ax: Axes, xy: Floats, look: Look, size: float, label: str, keywords: Mapping[str, Any]
) -> None:
    """Scatter the points ``xy`` with one ``look`` and ``size``, which ``keywords`` can override."""
    needs_edge = look.is_rare or look.edge == MISSING.edge or "edgecolor" in keywords
    is_edged = size >= _MIN_EDGED_SIZE or needs_edge
    style: dict[str, Any] = {
        "s": size**2,
        "marker": look.marker,
        "facecolor": look.fill,
        "edgecolor": look.edge,
        "linewidth": max(size / 13, 0.2) if is_edged else 0,
        "label": label,
        "zorder": 3,
        "rasterized": len(xy) > 20_000,  # keeps vector output such as PDF small
        **keywords,
    }
    if not MarkerStyle(style["marker"]).is_filled():  # such as "+", which has only one colour
        del style["edgecolor"]
        style["linewidth"] = keywords.get("linewidth", 0.8)
    ax.scatter(xy[:, 0], xy[:, 1], **style)


def symbol(look: Look, keywords: Mapping[str, Any]) -> Line2D:
    marker = keywords.get("marker", look.marker)
    edge = _edge(look, keywords) if MarkerStyle(marker).is_filled() else look.fill
    return Line2D([], [], ls="", marker=marker, mfc=look.fill, mec=edge, mew=0.5, ms=5)


def _edge(look: Look, keywords: Mapping[str, Any]) -> Any:
    edge = keywords.get("edgecolor", look.edge)
    return look.fill if str(edge) == "face" else edge


def _recentred(parts: Geometries) -> Geometries:
    """Return the parts shifted to 0–360° or to ±180°, if that makes the map much narrower."""
    west, _, east, _ = shapely.bounds(parts).T
    width, middle = east.max() - west.min(), (west + east) / 2
    for turns in ((middle < 0) * 360.0, (middle > 180) * -360.0):
        if (east + turns).max() - (west + turns).min() < 0.75 * width:
            lonlat, part = shapely.get_coordinates(parts, return_index=True)
            lonlat[:, 0] += turns[part]
            return shapely.set_coordinates(shapely.force_2d(parts), lonlat)
    return parts


def _paths(shapes: Geometries, *, closed: bool) -> list[Path]:
    """Return compound matplotlib paths for ``shapes``: polygons if ``closed``, or else lines."""
    paths = []
    for start in range(0, len(shapes), _SHAPES_PER_PATH):
        some = shapes[start : start + _SHAPES_PER_PATH]
        xy, line = shapely.get_coordinates(
            shapely.get_rings(some) if closed else some, return_index=True
        )
        codes = np.full(len(xy), Path.LINETO)
        codes[np.diff(line, prepend=-1) != 0] = Path.MOVETO
        if closed:
            codes[np.diff(line, append=-1) != 0] = Path.CLOSEPOLY
        paths.append(Path(xy, codes))
    return paths


def _degrees(value: float, sides: str) -> str:
    """Format ``value`` as in 30°W. ``sides`` has the letters for negative and positive."""
    value = round((value + 180) % 360 - 180, 8)
    return f"{abs(value):.10g}°{'' if abs(value) in (0, 180) else sides[int(value > 0)]}"
