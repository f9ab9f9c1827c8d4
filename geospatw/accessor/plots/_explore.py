"""The interactive map."""

from typing import Any

import pandas as pd

from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import each_warning_once, import_optional
from geospatw._support._typing import Column, WeightsLike
from geospatw.accessor.plots import _inputs
from geospatw.accessor.plots._maps import Maps
from geospatw.accessor.variables._links import LinkTables
from geospatw.errors import InputError
from geospatw.frame import _columns


class Explore(LinkTables):
    """The interactive map."""

    @parameters_from(Maps.__call__)
    def explore(
        self,
        local_result: pd.DataFrame | Column = None,
        *,
        cutoff: float | None = None,
        focal: Any = None,
        lag: int = 1,
        weights: WeightsLike = None,
        tooltip: Any = True,
        color: Any = None,
        **options: Any,
    ) -> Any:
        """An interactive map of the links, or of the clusters of a local test.

        Pointing at a row shows its label, and its number of neighbours or its test. Pointing at a
        link shows its ends, weight and length, as long as there are at most 20,000 links. It is
        built on ``GeoDataFrame.explore``, and needs the extra ``explore``. The browser loads
        Leaflet and the background tiles from the web.

        A page holds every shape as text, so more than 200,000 rows or a million links are refused,
        unless ``focal`` chooses fewer. It holds no column of the frame but those in ``tooltip``,
        and shows labels and values as plain text, never as HTML.

        Parameters
        ----------
        local_result : DataFrame or column, optional
            The result of a local test such as ``local_moran``, aligned by label, or the name that
            ``sw.assign`` stored it under. Or just its ``cluster``. By default, links are shown.
        cutoff : float, optional
            A stricter level of significance for the clusters, as in ``plot.clusters``.
        focal, lag, weights
        tooltip : bool, name or list of names
            Columns of the frame to add to the tooltips, or False for no tooltips.
        color
        **options
            For ``GeoDataFrame.explore``, such as ``tiles``, ``m``, ``legend`` or ``style_kwds``.

        Returns
        -------
        folium.Map
            A notebook shows it, and its ``save("map.html")`` writes a page.

        Examples
        --------
        >>> counties = geospatw.samples.counties()
        >>> page = counties.sw.explore(counties.sw.local_moran("z", seed=1), tooltip="fips")
        >>> "High-High" in page.get_root().render()
        True
        """
        for module in ("folium", "mapclassify", "matplotlib"):
            import_optional(module, "explore()", "explore")
        from geospatw.plot import _captions, _links, _web_map
        from geospatw.plot._colors import Colors

        frame, colors = self._frame, Colors(color, options.pop("cmap", None))
        if local_result is not None:
            if focal is not None or weights is not None or lag != 1:
                raise InputError(
                    "focal, lag and weights choose links, which a map of clusters has none of. For "
                    "both, make two calls: gdf.sw.explore(focal=..., m=gdf.sw.explore(result))."
                )
            _inputs.warn_of_alpha(options, "cutoff={:g}")
            local_result = _inputs.by_name(frame, local_result)
            shown, classes = _inputs.map_of(frame, local_result, cutoff)
            page = _web_map.WebMap(shown, _tooltip_columns(shown, tooltip), options)
            is_table = isinstance(local_result, pd.DataFrame) and shown is frame
            test = _inputs.aligned(frame, local_result) if is_table else pd.DataFrame()
            return page.clusters(classes.recolored(colors), test)

        if cutoff is not None:
            raise InputError("cutoff= is for clusters. Pass a local result too, or leave it out.")
        page = _web_map.WebMap(frame, _tooltip_columns(frame, tooltip), options)
        rows = _inputs.focal_rows(frame, focal)
        with each_warning_once():
            attached = self._weights_for(weights)
            _links.refuse_all_pairs(attached.built)
            graph = attached.graph(lag)
            _web_map.refuse_too_many_links(graph, rows)
            links = self.links(lag, geometry=True, weights=weights)
        title = _links.heading(frame.index, rows), _captions.in_words(attached.provenance(lag))
        return page.links(links, graph, rows, _links.colors_of(colors), title)


def _tooltip_columns(frame: pd.DataFrame, tooltip: Any) -> list[pd.Series] | None:
    if tooltip is None or isinstance(tooltip, bool):
        return [] if tooltip else None
    names = [tooltip] if _columns.is_name(frame, tooltip) else tooltip
    return [_columns.named(frame, name) for name in names]
