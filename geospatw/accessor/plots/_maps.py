"""The maps of ``gdf.sw.plot``."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import warn_statistic
from geospatw._support._typing import Column, Floats, WeightsLike
from geospatw.accessor.plots import _inputs
from geospatw.accessor.plots._inputs import PlotBase, new_canvas
from geospatw.accessor.plots._map_set import MapSet, layer_of
from geospatw.frame import _columns, _records
from geospatw.frame._columns import Variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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

        A dark line is a pair that is linked both ways, which `Weights` counts as two links. A red
        line is one link that is not returned. More than 10 million links are refused.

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
            legend. A list follows the legend from the top, but for ``stdmap`` it has all six
            classes, from low to high. ``cmap`` takes the colours from a colour map instead.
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
        ['Both ways (4 pairs)', 'Focal (1)', 'Neighbour (4)']
        """
        canvas = new_canvas("map", locals())
        from geospatw.plot import _captions, _links

        rows = _inputs.focal_rows(self._frame, focal)
        attached = self._sw._weights_for(weights)
        _links.refuse_all_pairs(attached.built)
        return _links.links(
            canvas,
            layer_of(canvas, self._frame),
            attached.graph(lag),
            rows,
            built_in=attached.measured.crs,
            title=(
                _links.heading(self._frame.index, rows),
                _captions.in_words(attached.provenance(lag)),
            ),
        )

    @parameters_from(__call__)
    def clusters(
        self,
        local_result: pd.DataFrame | Column,
        *,
        cutoff: float | None = None,
        by: Column = None,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
        title: str | bool = True,
        legend: bool | str = True,
        color: Any = None,
        **style: Any,
    ) -> Any:
        """Map the clusters of a local test. Each category always has the same colour.

        Without a correction, the legend says about how many rows chance alone would label: alpha
        times the rows tested. A class with under 2% of the rows lies on top, with a black edge and
        larger dots. A map warns if over a third of its rows lie hidden beneath others, as the years
        of a panel do.

        Parameters
        ----------
        local_result : DataFrame or column
            The result of a local test such as ``local_moran``, aligned by label, or the name that
            ``sw.assign`` stored it under. Or just its ``cluster``, as a column. The result for a
            list of columns gives a small map of each. Of ``emerging_hot_spots``, one map shows each
            place's ``pattern``, and the maps of ``by`` show the ``cluster``.
        cutoff : float, optional
            Show only the clusters whose p-value, adjusted if the test had a correction, is at most
            this. It can be no higher than the test's ``alpha``, beyond which rows have no label.
        by : column, or list of columns, optional
            Draw a small map of each group, such as each year of a panel. They share one legend,
            one extent and one scale. A figure takes up to 100 maps.
        ax : matplotlib.axes.Axes or array of them, optional
            Where to draw; by default on a new figure. Small maps need an array with one for each.
            Their legend belongs to the figure, which gets a constrained layout.
        figsize, title, legend, color
        **style
            Properties of the shapes, such as ``edgecolor``, ``linewidth`` or ``markersize``.
            ``alpha`` is their opacity, and ``axis`` shows or hides the coordinates.

        Returns
        -------
        matplotlib.axes.Axes
            For small maps, a flat array with the axes of each.

        Examples
        --------
        >>> cells = geospatw.samples.grid(6, 6)
        >>> ax = cells.sw.plot.clusters(cells.sw.getis_ord("value", permutations=0))
        >>> [text.get_text() for text in ax.get_legend().texts]
        ['Hot spot (11)', 'Cold spot (11)', 'Not significant (14)']
        """
        frame, local_result = self._frame, _inputs.by_name(self._frame, local_result)
        results, names = _inputs.local_results(frame, local_result)
        maps = MapSet(frame, names, locals())
        _inputs.warn_of_alpha(style, "cutoff={:g}")
        if maps.is_single:
            shown, classes = _inputs.map_of(frame, local_result, cutoff)
            return maps.draw(classes, shown)
        table = maps.stack([_inputs.cluster_table(frame, each, cutoff) for each in results])
        return maps.draw(_inputs.clusters_of(table, local_result, cutoff))

    @parameters_from(clusters)
    def significance(
        self,
        local_result: pd.DataFrame | Column,
        *,
        levels: Sequence[float] | None = None,
        by: Column = None,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
        title: str | bool = True,
        legend: bool | str = True,
        color: Any = None,
        **style: Any,
    ) -> Any:
        """Map how strong the evidence of a local test is: the darker a row, the smaller its p.

        The result of ``getis_ord`` shows hot and cold spots at 90, 95 and 99% confidence, which
        stand for p ≤ 0.1, 0.05 and 0.01. If the test had a correction, the adjusted p decides.

        A row whose own extreme value turns its z against its neighbours is no spot, but a result
        tells so only up to its ``alpha``. Test with ``alpha=0.1`` or ``details=True`` to keep such
        rows out of the 90% classes too. The map warns when that is likely to matter.

        Parameters
        ----------
        local_result : DataFrame or name
            The result of a local test such as ``local_moran``, aligned by label, or the name that
            ``sw.assign`` stored it under. The result for a list of columns gives a map of each.
        levels : list of float, optional
            The p-values at which classes end. By default they are the test's ``alpha`` and those
            of 0.05, 0.01 and 0.001 below it, as far as its permutations can reach.
        by, ax, figsize, title, legend, color
        **style
            Properties of the shapes, as for `clusters`.

        Returns
        -------
        matplotlib.axes.Axes
            For small maps, a flat array with the axes of each.

        Examples
        --------
        >>> cells = geospatw.samples.grid(6, 6)
        >>> ax = cells.sw.plot.significance(cells.sw.local_moran("value", permutations="all"))
        >>> [text.get_text().partition(" (")[0] for text in ax.get_legend().texts]
        ['p ≤ 0.001', 'p ≤ 0.01', 'p ≤ 0.05', 'Not significant']
        """
        frame, local_result = self._frame, _inputs.by_name(self._frame, local_result)
        results, names = _inputs.local_results(frame, local_result)
        maps = MapSet(frame, names, locals())
        from geospatw.plot import _classes

        _inputs.warn_of_alpha(style, "levels=[{:g}], or cutoff= to plot.clusters()")
        if levels is not None:
            given = np.atleast_1d(levels).tolist()
            levels = sorted({_checks.positive("levels", level, high=1) for level in given})
        for each in results:
            _inputs.check_local(each, "cluster", "pvalue")
        table = maps.stack([_inputs.aligned(frame, each) for each in results])
        return maps.draw(_classes.significance(table, local_result.attrs, levels))

    @parameters_from(clusters)
    def stdmap(
        self,
        values: Column,
        *,
        shared: bool = True,
        by: Column = None,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
        title: str | bool = True,
        legend: bool | str = True,
        color: Any = None,
        **style: Any,
    ) -> Any:
        """Map values in six classes, cut at the mean and at one and two standard deviations.

        The standard deviation divides by n − 1, and a value on a cut belongs to the class above it.
        The legend ends where the values do.

        Parameters
        ----------
        values : column or list of columns
            A column, such as one that ``sw.assign`` stored. A list or a DataFrame gives a small map
            of each column.
        shared : bool
            Whether small maps take the mean and the standard deviation of all their values
            together, so that a colour means the same on each. Pass False for columns in different
            units.
        by, ax, figsize, title, legend, color
        **style
            Properties of the shapes, as for `clusters`.

        Returns
        -------
        matplotlib.axes.Axes
            For small maps, a flat array with the axes of each.

        Examples
        --------
        >>> ax = geospatw.samples.line([1, 2, 3, None]).sw.plot.stdmap("value")
        >>> [text.get_text() for text in ax.get_legend().texts][-2:]
        ['−1 to 0 SD: 1.00 to 2.00 (1)', 'Missing (1)']
        """
        _inputs.require_matplotlib()
        from geospatw.plot import _captions, _classes, _style

        frame = self._frame
        columns, is_list = _columns.several(frame, values)
        named = {name for name, each in _records.stored(frame).items() if each.name is not None}
        columns = [_records.with_attrs(frame, x) if x.name in named else x for x in columns]
        variables = [_columns.numbers(each) for each in columns]
        names = [_style.name_of(each.name, each.quantity) for each in variables]
        maps = MapSet(frame, names if is_list else None, locals())
        first = variables[0]
        name = "these columns" if is_list else _style.phrase(first.name, first.quantity)
        heading = "Standard deviation map" + ("" if maps.is_single else "s")
        weights = {_captions.of_result(each.attrs) for each in columns}
        detail = weights.pop() if len(weights) == 1 else ""
        stacked = maps.stack([pd.Series(each.values) for each in variables]).to_numpy()
        heading = heading if is_list else f"{heading} of {name}"
        classify = partial(_classes.deviations, title=(heading, detail))
        if not (_checks.flag("shared", shared) or maps.is_single):
            return maps.draw(_classes.on_own_scales(maps.classify_each(stacked, classify)))
        classes = classify(stacked, name)
        if len(variables) > 1:
            _warn_of_unlike_scales(variables, stacked)
        return maps.draw(classes)


def _warn_of_unlike_scales(variables: list[Variable], stacked: Floats) -> None:
    """Warn if a variable's standard deviation is under a tenth of that of ``stacked``."""
    least = np.nanstd(stacked) / 10
    for variable in variables:
        if 0 < pd.Series(variable.values).std() < least:
            warn_statistic(
                "unlike_scales",
                f"The maps share one scale, on which {variable.title} hardly varies, so its map "
                "hides its pattern. Pass shared=False to give each map its own scale.",
            )
            return
