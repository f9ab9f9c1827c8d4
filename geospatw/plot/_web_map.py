"""Interactive maps, drawn by ``GeoDataFrame.explore``."""

import html
from collections.abc import Iterable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geospatw._support._typing import Mask
from geospatw.errors import GeometryError, InputError, TooManyLinksError
from geospatw.plot import _choropleth, _links, _style
from geospatw.plot._classes import Classification
from geospatw.weights._graph import Graph

#: The limits on rows and links. A page holds every shape as text, and browsers stall beyond them.
_MAX_ROWS, _MAX_LINKS = 200_000, 1_000_000
#: With more links than this, those of each kind are merged into one shape without tooltips.
_MAX_SEPARATE_LINKS = 20_000
#: With more shapes than this, Leaflet draws on an HTML canvas, which is far quicker than SVG.
_MAX_SVG_SHAPES = 2_000
#: Longitude and latitude are rounded to this many decimals, which is about 0.1 m.
_DECIMALS = 6
#: Leaflet's style for the rows of a rare cluster.
_RARE_STYLE = {"color": "#000000", "weight": 1, "radius": 4}

#: The fields of a tooltip, each as a heading and one value per shape.
Fields = list[tuple[object, Iterable[Any]]]


def refuse_too_many_links(graph: Graph, focal: Mask | None) -> None:
    count = graph.matrix.nnz if focal is None else graph.counts[focal].sum()
    if count > _MAX_LINKS:
        raise TooManyLinksError(
            f"{count:,} links are too many for a web page; the most is {_MAX_LINKS:,}. Choose "
            "some rows with focal=, or draw them all with gdf.sw.plot()."
        )


class WebMap:
    """A folium map of a frame, to which layers and a legend are added."""

    def __init__(
        self, frame: gpd.GeoDataFrame, columns: list[pd.Series] | None, options: dict[str, Any]
    ) -> None:
        """``columns`` are extra fields for the tooltips. None turns the tooltips off."""
        self._frame, self._columns, self._options = frame, columns, options
        self._map = options.pop("m", None)

    def clusters(self, classes: Classification, test: pd.DataFrame) -> Any:
        """Return the map of ``classes``, with the columns of ``test`` in the tooltips."""
        _choropleth.warn_of_hidden_rows(np.asarray(self._frame.geometry))
        names = np.array(list(classes.looks))[classes.codes]
        numbers = test.drop(columns="cluster", errors="ignore")
        # Order the rows so that significant points are drawn last, on top of the others.
        rows = np.concatenate(
            [np.flatnonzero(classes.rows(name)) for name in classes.layered[::-1]]
        )
        fills = np.array([look.fill for look in classes.looks.values()])[classes.codes]
        is_rare = np.array([look.is_rare for look in classes.looks.values()])[classes.codes[rows]]
        # A GeoJSON feature's id is its position in ``rows``.
        style = {
            "style_function": lambda feature: _RARE_STYLE if is_rare[int(feature["id"])] else {}
        }
        self._options["style_kwds"] = style | self._options.get("style_kwds", {})
        self._add_rows(rows, fills, [("cluster", names), *numbers.items()], opacity=0.8, radius=4)
        entries = {classes.label(name): classes.looks[name].fill for name in classes.listed}
        return self._finish((*classes.title, *classes.legend_lines({})), entries)

    def links(
        self,
        links: gpd.GeoDataFrame,
        graph: Graph,
        focal: Mask | None,
        colors: dict[str, str],
        title: tuple[str, str],
    ) -> Any:
        """Return the map of the links.

        ``links`` has one row for each stored entry of ``graph.matrix``, in the same order.
        """
        kinds, marked = _links.kinds_of_links(graph, focal), _links.kinds_of_rows(graph, focal)
        dimensions = shapely.get_dimensions(np.asarray(self._frame.geometry))
        fills = np.where(dimensions == 2, _links.LAND.fill, _style.GREY).astype(object)
        for name, rows in marked.items():
            fills[rows] = colors[name]
        shown = np.arange(graph.n) if focal is None else np.flatnonzero(sum(marked.values()))
        count = sum(int(chosen.sum()) for chosen in kinds.values())
        self._options.setdefault("prefer_canvas", count + len(shown) > _MAX_SVG_SHAPES)
        self._add_rows(shown, fills, [("neighbours", graph.counts)], opacity=0.6, radius=2.5)
        rows_layer = next(reversed(self._map._children.values()))
        for name, chosen in reversed(kinds.items()):
            self._add_links(links[chosen], name, colors[name], count <= _MAX_SEPARATE_LINKS)
        # Put points above the links, so that the mouse can reach them. Polygons stay below.
        if dimensions.max() == 0:
            self._map._children.move_to_end(rows_layer.get_name())
        entries = {f"{k} ({_links.count_text(k, rows)})": colors[k] for k, rows in kinds.items()}
        entries |= {f"{name} ({rows.sum():,})": colors[name] for name, rows in marked.items()}
        return self._finish(title, entries)

    def _add_rows(
        self, rows: Any, fills: Any, fields: Fields, *, opacity: float, radius: float
    ) -> None:
        """Add a layer with the frame's rows at positions ``rows``.

        ``fills`` and ``fields`` hold a colour and tooltip values for every row of the frame.
        """
        if len(rows) > _MAX_ROWS:
            raise InputError(
                f"{len(rows):,} rows are too many for a web page; the most is {_MAX_ROWS:,}. "
                "Explore a part, such as gdf.cx[x0:x1, y0:y1], or draw all with gdf.sw.plot."
            )
        shapes, index = self._frame.geometry.iloc[rows], self._frame.index
        if not shapely.get_num_coordinates(np.asarray(shapes)).any():
            raise GeometryError("There is nothing to map: no row has a geometry. Add some rows.")
        extra = [(column.name, column) for column in self._columns or []]
        fields = [(index.name or "row", index.to_flat_index()), *extra, *fields]
        fields = [(name, pd.Series(values).iloc[rows]) for name, values in fields]
        options = {"prefer_canvas": len(rows) > _MAX_SVG_SHAPES, "name": "Rows", **self._options}
        style = {"color": "#808080", "weight": 0.5, "fillOpacity": opacity}
        if len(rows) > _MAX_SVG_SHAPES:
            style["weight"], radius = 0.2, radius / 2
        if (shapely.get_dimensions(np.asarray(shapes)) == 1).any():  # lines have no fill
            style = {"weight": 3, "fillOpacity": opacity}
        options["style_kwds"] = style | options.get("style_kwds", {})
        options["marker_kwds"] = {"radius": radius} | options.get("marker_kwds", {})
        # Without a CRS, one unit is one pixel at zoom 0, so a large extent needs negative zoom
        # levels.
        if shapes.crs is None:
            options["map_kwds"] = {"minZoom": -30} | options.get("map_kwds", {})
            options.setdefault("control_scale", False)  # the scale bar would assume metres
        self._add(shapes, fills[rows], fields, options)

    def _add_links(self, links: gpd.GeoDataFrame, name: str, color: str, separate: bool) -> None:
        lines = links.geometry
        fields: Fields = list(links.drop(columns=lines.name).items())
        if not separate:
            # Pass a copy, since shapely 2.1 refuses the read-only arrays of pandas 3.
            joined = shapely.multilinestrings(shapely.get_parts(np.array(lines)))
            lines, fields = gpd.GeoSeries([joined], crs=lines.crs), []
        style = {"weight": 1.5 if len(links) <= _MAX_SVG_SHAPES else 0.7, "interactive": separate}
        options = {"name": name, "style_kwds": style, "highlight": separate}
        self._add(lines, color, fields, options | {"highlight_kwds": {"weight": 4}})

    def _add(
        self, shapes: gpd.GeoSeries, color: Any, fields: Fields, options: dict[str, Any]
    ) -> None:
        """Add a layer of shapes, with coordinates rounded and the tooltips' text escaped."""
        if shapes.crs is not None:
            lonlat = np.asarray(shapes.to_crs(4326))
            shapes = gpd.GeoSeries(
                shapely.transform(lonlat, lambda xy: xy.round(_DECIMALS)), crs=4326
            )
        cells: dict[str, list[str]] = {}
        for name, values in fields:
            heading = _text(name)
            # Make a duplicate or reserved heading unique with trailing spaces, which are invisible.
            while heading in (*cells, "geometry", "style", "highlight"):
                heading += " "
            cells[heading] = [_text(_tooltip_value(value)) for value in values]
        table = gpd.GeoDataFrame(cells, geometry=shapes.array)
        tooltip = list(cells) if cells and self._columns is not None else False
        self._map = table.explore(color=color, m=self._map, tooltip=tooltip, **options)

    def _finish(self, title: tuple[str, ...], entries: dict[str, str]) -> Any:
        """Add a legend with ``title`` and the colours in ``entries``, and return the map.

        GeoPandas' own legend covers only one column of one layer.
        """
        from folium import Element

        root = self._map.get_root()
        # Without tiles, Leaflet's grey would hide the rows that are not significant.
        white = "<style>div.leaflet-container {background: #fff}</style>"
        root.header.add_child(Element(white), "background")
        if not self._options.get("legend", True):
            return self._map
        lines = [f"<b>{_text(title[0])}</b>", *map(_text, title[1:])]
        for label, color in entries.items():
            key = f"display:inline-block;width:12px;height:12px;background:{color}"
            lines.append(f'<span style="{key};border:1px solid #999"></span> {_text(label)}')
        # The legend of a second call on the same map goes to the other side.
        side = "left:10px;bottom:50px" if "legend" in root.html._children else "right:10px"
        box = (
            f"position:absolute;z-index:1000;bottom:24px;{side};max-width:260px;padding:8px;"
            "border:1px solid #ccc;background:#ffffffe6;color:#222;font:12px/18px sans-serif"
        )
        legend = Element(f'<div style="{box}">{"<br>".join(filter(None, lines))}</div>')
        root.html.add_child(legend, None if "legend" in root.html._children else "legend")
        return self._map


def _tooltip_value(value: Any) -> object:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if not isinstance(value, float | np.floating):
        return value
    number = float(value)
    return f"{number:.6g}" if abs(number) < 1e5 else f"{number:.0f}"


def _text(value: object) -> str:
    """Escape text so that neither the browser nor folium's templates take it for code."""
    return html.escape(str(value)).replace("{", "&#123;").replace("}", "&#125;")
