"""The histograms and the scatter plot of ``gdf.sw.plot``."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from geospatw._support import _checks
from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import each_warning_once
from geospatw._support._typing import Column, WeightsLike
from geospatw.accessor._results import GlobalResult
from geospatw.accessor.autocorrelation import _inference
from geospatw.accessor.plots import _inputs
from geospatw.accessor.plots._inputs import PlotBase, new_canvas
from geospatw.accessor.plots._maps import Maps
from geospatw.errors import InputError
from geospatw.frame import _columns
from geospatw.frame._groups import splits
from geospatw.stats._options import Options
from geospatw.stats._sample import where_complete

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The default LOWESS span, as a fraction of the rows.
_DEFAULT_SPAN = 0.5


class Charts(PlotBase):
    """The histograms and the Moran scatter plot."""

    @parameters_from(Maps.__call__)
    def cardinalities(
        self,
        *,
        lag: int = 1,
        weights: WeightsLike = None,
        ax: "Axes | None" = None,
        figsize: tuple[float, float] | None = None,
        title: str | bool = True,
        legend: bool | str = True,
        color: Any = None,
        **style: Any,
    ) -> "Axes":
        """Draw a histogram of the number of neighbours.

        Parameters
        ----------
        lag, weights, ax, figsize, title, legend, color
        **style
            Properties of the bars, such as ``edgecolor`` or ``alpha``.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = geospatw.samples.grid().sw.rook().sw.plot.cardinalities()
        >>> [int(bar.get_height()) for bar in ax.patches]
        [4, 4, 1]
        """
        canvas = new_canvas("bars", locals())
        from geospatw.plot import _captions, _cardinalities

        attached = self._sw._weights_for(weights)
        counts = _cardinalities.count(attached.of_lag(lag))
        return _cardinalities.histogram(
            canvas, counts, _captions.in_words(attached.provenance(lag))
        )

    @parameters_from(Maps.__call__)
    def reference(
        self,
        result: GlobalResult,
        *,
        bins: Any = None,
        ax: "Axes | None" = None,
        figsize: tuple[float, float] | None = None,
        title: str | bool = True,
        legend: bool | str = True,
        color: Any = None,
        **style: Any,
    ) -> "Axes":
        """Draw what a global statistic is when the values are shuffled, beside what was observed.

        The further the observed value lies outside the histogram, the less chance can explain it.

        Parameters
        ----------
        result : MoranResult, GearyResult, GeneralGResult or LeeResult
            A test of one column that was made with ``permutations``.
        bins : int or list of float, optional
            The number of bars, or their edges.
        ax, figsize, title, legend, color
        **style
            Properties of the bars, such as ``edgecolor`` or ``alpha``.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> counties = geospatw.samples.counties()
        >>> ax = counties.sw.plot.reference(counties.sw.moran("z", permutations=999, seed=1))
        >>> ax.get_legend().texts[-1].get_text().splitlines()
        ['Observed: 0.6817', 'p = 0.002, two-sided']
        """
        canvas = new_canvas("bars", locals())
        from geospatw.plot import _reference

        example = 'gdf.sw.moran("x", permutations=999)'
        if not isinstance(result, GlobalResult):
            raise InputError(
                f"plot.reference() needs the result of one global test, such as {example}. A table "
                "of several columns or groups keeps no draws, so test one of them alone. For a "
                "local test, there is plot.significance()."
            )
        if result.draws is None:
            remedy = f"Test it with permutations, as in {example}."
            if result.permutations and not result.std > 0:
                remedy = "Its test is NaN, so choose a column that varies."
            raise InputError(f"{result.title} has no draws to show. {remedy}")
        if bins is not None and not pd.api.types.is_list_like(bins):
            bins = _checks.whole("bins", bins)
        return _reference.histogram(canvas, result, bins)

    @parameters_from(Maps.__call__)
    def moran(
        self,
        column: Column,
        lag: int = 1,
        *,
        other: Column = None,
        clusters: pd.DataFrame | Column = None,
        quadrants: bool = True,
        smooth: bool | float = False,
        ax: "Axes | None" = None,
        figsize: tuple[float, float] | None = None,
        title: str | bool = True,
        legend: bool | str = True,
        color: Any = None,
        **options: Any,
    ) -> "Axes":
        """Draw the Moran scatter plot: each standardised value against its spatial lag.

        The points are the rows that ``gdf.sw.moran`` tests, and the slope of their line is its I.
        To that end, lags are divided by the mean row sum where that is not 1.

        Parameters
        ----------
        column : column
            A name, a Series (aligned by label) or an array.
        lag
        other : column, optional
            Put the lag of this column on the vertical axis. The slope is the bivariate I.
        clusters : DataFrame or column, optional
            The result of a local test, or its ``cluster``, to colour the points as on its map.
        quadrants : bool
            Name the quadrants in the corners: the row's side of the mean, then its neighbours'.
        smooth : bool or float
            Add a LOWESS curve, which shows where the slope changes. A number is the share of the
            rows behind each of its points, and True stands for 0.5.
        ax, figsize, title, legend, color
        **options
            For ``gdf.sw.moran``, such as ``rowstd``, ``permutations`` or ``weights``; or properties
            of the points, such as ``markersize`` or ``alpha``.

        Returns
        -------
        matplotlib.axes.Axes

        Notes
        -----
        Rows with a missing value are left out. So are islands, unless the test keeps them, and they
        then lie at a lag of 0.

        Examples
        --------
        >>> ax = geospatw.samples.grid().sw.rook().sw.plot.moran("value")
        >>> ax.get_legend().texts[-1].get_text().splitlines()[0]
        'Slope: I = 0.556'
        """
        tested = _inputs.take_options(options, self._sw.moran)
        canvas = new_canvas("dots", locals(), self.moran, self._sw.moran)
        from geospatw.plot import _moran

        if splits(tested.get("by")):
            raise InputError(
                "A Moran scatter plot shows one group. Draw each on an ax= of its own: "
                'for year, part in gdf.groupby("year"): part.sw.plot.moran(...).'
            )
        quadrants, span = _checks.flag("quadrants", quadrants), _lowess_span(smooth)
        classes = None
        if clusters is not None:
            clusters = _inputs.by_name(self._frame, clusters)
            classes = _inputs.clusters_of(_inputs.cluster_table(self._frame, clusters), clusters)
        values, lagged = self._one(column), None if other is None else self._one(other)
        with each_warning_once():
            result = self._sw.moran(values, lag, other=lagged, **tested)
            attached = self._sw._weights_for(tested.get("weights"))
        variables = [_columns.numbers(each) for each in (values, lagged) if each is not None]
        x, y = variables[0].values, variables[-1].values
        used = Options.checked(rowstd=result.rowstd, islands=result.islands)
        [sampled], _ = _inference.sample_columns(attached, lag, [where_complete(x, [y])], used)
        points = _moran.points(sampled, y, result)
        names = [(each.name, each.quantity) for each in variables]
        return _moran.scatter(
            canvas, points, result, names, clusters=classes, quadrants=quadrants, span=span
        )


def _lowess_span(smooth: bool | float) -> float | None:
    if pd.api.types.is_bool(smooth):
        return _DEFAULT_SPAN if smooth else None
    return _checks.positive("smooth", smooth, high=1)
