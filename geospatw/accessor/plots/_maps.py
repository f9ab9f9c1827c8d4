"""The maps of ``gdf.sw.plot``."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._docstrings import parameters_from
from geospatw._support._typing import Column, WeightsLike
from geospatw.accessor.plots import _inputs
from geospatw.accessor.plots._inputs import PlotBase, new_canvas
from geospatw.frame import _columns, _sources

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from geospatw.plot._canvas import Canvas
    from geospatw.plot._classes import Classification
    from geospatw.plot._layer import MapLayer


class Maps(PlotBase):
    """The maps."""

    def __call__(
        self,
        *,
        focal: Any = None,
        lag: int = 1,
        weights: WeightsLike = None,
        ax: "Axes | None" = None,
        figsize: tuple[float, float] | None = None,
        title: str | bool = True,
        legend: bool | str = True,
        color: Any = None,
        **style: Any,
    ) -> "Axes":
        """Draw the links on the map, from centroid to centroid, and mark the islands.

        Parameters
        ----------
        focal : label, list of labels or condition, optional
            Show only the links from these rows to their neighbours, and their part of the map.
        lag : int
            The distance class if classes are attached, else the number of steps.
        weights : optional
            Weights to use in place of the frame's: anything that `attach` takes.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.
        figsize : (float, float), optional
            The width and height of a new figure, in inches.
        title : str or bool
            Your own title, or False for none. By default it names the picture and the weights.
        legend : bool, "right" or "below"
            Whether to add a legend, and where. ``legend_kwds`` goes to matplotlib's legend.
        color : colour, list or dict, optional
            The colour of the data, one for each class or curve, or a dict by the names in the
            legend. ``cmap`` takes the colours from one of matplotlib's colour maps instead.
        **style
            Properties of the lines, such as ``linewidth`` or ``alpha``. ``axis`` shows or hides the
            coordinates, which by default only a small panel goes without.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = geospatw.samples.grid().sw.rook().sw.plot(focal=4)
        >>> [text.get_text() for text in ax.get_legend().texts]
        ['Both ways (4)', 'Focal (1)', 'Neighbour (4)']
        """
        canvas = new_canvas(
            "map", style, ax=ax, figsize=figsize, title=title, legend=legend, color=color
        )
        from geospatw.plot import _links

        rows = _inputs.focal_rows(self._frame, focal)
        attached = self._sw._weights_for(weights)
        _links.refuse_all_pairs(attached.built)
        return _links.links(
            canvas,
            _layer(canvas, self._frame),
            attached.graph(lag),
            rows,
            built_in=attached.measured.crs,
            title=(_links.heading(self._frame.index, rows), attached.caption(lag)),
        )

    @parameters_from(__call__)
    def clusters(
        self,
        local_result: pd.DataFrame | Column,
        *,
        ax: "Axes | None" = None,
        figsize: tuple[float, float] | None = None,
        title: str | bool = True,
        legend: bool | str = True,
        color: Any = None,
        **style: Any,
    ) -> "Axes":
        """Map the clusters of a local test. Each category always has the same colour.

        Parameters
        ----------
        local_result : DataFrame or column
            The result of a local test such as ``local_moran``, aligned by label; or just its
            ``cluster``, as a column's name, a Series or an array. Of ``emerging_hot_spots``, the
            map shows each place's ``pattern``.
        ax, figsize, title, legend, color
        **style
            Properties of the shapes, such as ``edgecolor``, ``linewidth`` or ``markersize``.
            ``axis`` shows or hides the coordinates.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> cells = geospatw.samples.grid(6, 6)
        >>> ax = cells.sw.plot.clusters(cells.sw.getis_ord("value", permutations=0))
        >>> [text.get_text() for text in ax.get_legend().texts]
        ['Hot spot (11)', 'Cold spot (11)', 'Not significant (14)']
        """
        canvas = new_canvas(
            "map", style, ax=ax, figsize=figsize, title=title, legend=legend, color=color
        )
        return _choropleth(canvas, *_inputs.map_of(self._frame, local_result))

    @parameters_from(__call__)
    def significance(
        self,
        local_result: pd.DataFrame,
        *,
        levels: Sequence[float] | None = None,
        ax: "Axes | None" = None,
        figsize: tuple[float, float] | None = None,
        title: str | bool = True,
        legend: bool | str = True,
        color: Any = None,
        **style: Any,
    ) -> "Axes":
        """Map how strong the evidence of a local test is: the darker a row, the smaller its p.

        The result of ``getis_ord`` shows hot and cold spots at 90, 95 and 99% confidence, which
        stand for p ≤ 0.1, 0.05 and 0.01. If the test had a correction, the adjusted p decides.

        Parameters
        ----------
        local_result : DataFrame
            The result of a local test such as ``local_moran``, aligned by label.
        levels : list of float, optional
            The p-values at which classes end. By default they are the test's ``alpha`` and those
            of 0.05, 0.01 and 0.001 below it, as far as its permutations can reach.
        ax, figsize, title, legend, color
        **style
            Properties of the shapes, such as ``edgecolor``, ``linewidth`` or ``markersize``.
            ``axis`` shows or hides the coordinates.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> cells = geospatw.samples.grid(6, 6)
        >>> ax = cells.sw.plot.significance(cells.sw.local_moran("value", permutations="all"))
        >>> [text.get_text().partition(" (")[0] for text in ax.get_legend().texts]
        ['p ≤ 0.001', 'p ≤ 0.01', 'p ≤ 0.05', 'Not significant']
        """
        canvas = new_canvas(
            "map", style, ax=ax, figsize=figsize, title=title, legend=legend, color=color
        )
        from geospatw.plot import _classes

        if levels is not None:
            given = np.atleast_1d(levels).tolist()
            levels = sorted({_checks.positive("levels", level, high=1) for level in given})
        _inputs.check_local(local_result, "cluster", "pvalue")
        table = _inputs.aligned(self._frame, local_result)
        return _choropleth(
            canvas, self._frame, _classes.significance(table, local_result.attrs, levels)
        )

    @parameters_from(__call__)
    def stdmap(
        self,
        values: Column,
        *,
        ax: "Axes | None" = None,
        figsize: tuple[float, float] | None = None,
        title: str | bool = True,
        legend: bool | str = True,
        color: Any = None,
        **style: Any,
    ) -> "Axes":
        """Map values in six classes, cut at the mean and at one and two standard deviations.

        A value on a cut belongs to the class above it. The legend ends where the values do.

        Parameters
        ----------
        values : column
            A name, a Series (aligned by label) or an array.
        ax, figsize, title, legend, color
        **style
            Properties of the shapes, such as ``edgecolor``, ``linewidth`` or ``markersize``.
            ``axis`` shows or hides the coordinates.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = geospatw.samples.line([1, 2, 3, None]).sw.plot.stdmap("value")
        >>> [text.get_text() for text in ax.get_legend().texts][-2:]
        ['−1 to 0 SD: 1.00 to 2.00 (1)', 'Missing (1)']
        """
        canvas = new_canvas(
            "map", style, ax=ax, figsize=figsize, title=title, legend=legend, color=color
        )
        from geospatw.plot import _classes, _style

        variable = _columns.numbers(self._one(values))
        name = _style.phrase(variable.name, variable.quantity)
        weights = getattr(values, "attrs", {}).get("weights", "none")
        classes = _classes.deviations(variable.values, name, "" if weights == "none" else weights)
        return _choropleth(canvas, self._frame, classes)


def _choropleth(canvas: "Canvas", frame: Any, classes: "Classification") -> "Axes":
    from geospatw.plot._choropleth import choropleth

    return choropleth(canvas, _layer(canvas, frame), classes)


def _layer(canvas: "Canvas", frame: Any) -> "MapLayer":
    from geospatw.plot._layer import MapLayer

    # What is drawn already, such as a base map, fixes the longitudes.
    return MapLayer(*_sources.shapes_of(frame), frame.index, recentre=canvas.is_blank)
