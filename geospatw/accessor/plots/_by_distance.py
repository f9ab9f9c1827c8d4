"""The correlogram and the semivariogram of ``gdf.sw.plot``."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import each_warning_once, show
from geospatw._support._typing import Column
from geospatw.accessor._variogram_fit import Fitter, VariogramFit
from geospatw.accessor.autocorrelation._semivariances import Semivariograms
from geospatw.accessor.plots import _inputs
from geospatw.accessor.plots._inputs import PlotBase, new_canvas
from geospatw.accessor.plots._maps import Maps
from geospatw.errors import InputError
from geospatw.frame import _columns
from geospatw.frame._groups import key_text, splits
from geospatw.stats.pairs._directions import label
from geospatw.stats.pairs._variogram_models import ModelName

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CorrelogramStatistic = Literal["moran", "geary", "moran_z", "geary_z"]
ChanceCurve = Literal["expected", "band"]
VariogramCurve = Literal["classical", "robust", "stderr", "variance"]


class DistanceCharts(PlotBase):
    """The correlogram and the semivariogram."""

    @parameters_from(Maps.__call__)
    def correlogram(
        self,
        column: Column,
        *,
        statistic: CorrelogramStatistic = "moran",
        curves: Sequence[ChanceCurve] | None = None,
        pairs: bool = True,
        ax: "Axes | None" = None,
        figsize: tuple[float, float] | None = None,
        title: str | bool = True,
        legend: bool | str = True,
        color: Any = None,
        **options: Any,
    ) -> "Axes":
        """Draw autocorrelation by distance or by order, with the band that chance allows.

        The band is that of the normal test at 5%, for each lag on its own. A filled marker has
        p ≤ 0.05, by permutations and after a correction if those were asked for. With ``by`` there
        is a line for each group, and a band only for z, where all groups share one.

        Parameters
        ----------
        column : column
            A name, a Series (aligned by label) or an array.
        statistic : {"moran", "geary", "moran_z", "geary_z"}
            Moran's I, Geary's c, or the z of either.
        curves : list of {"expected", "band"}, optional
            What to show of chance; by default both.
        pairs : bool
            Write the number of pairs above each lag. With several curves, it is the fewest of any.
        ax, figsize, title, legend, color
        **options
            For ``gdf.sw.correlogram``, such as ``max_lag``, ``cumulative`` or ``by``; or properties
            of the line, such as ``linewidth`` or ``marker``.

        Returns
        -------
        matplotlib.axes.Axes

        Notes
        -----
        A distance class stands at the mean distance of its pairs, or with ``cumulative`` at its
        upper bound. A class without pairs is skipped. On other weights, the axis counts steps.

        Examples
        --------
        >>> geospatw.samples.wells().sw.distance_classes(40).sw.plot.correlogram("z").get_xlabel()
        'Mean distance of pairs (m)'
        """
        tested = _inputs.take_options(options, self._sw.correlogram)
        canvas = new_canvas("lines", locals(), self.correlogram, self._sw.correlogram)
        from geospatw.plot import _variograms

        statistic = _checks.choice("statistic", statistic, CorrelogramStatistic)
        values = self._one(column)
        shown = _checked_curves(get_args(ChanceCurve) if curves is None else curves, ChanceCurve)
        table = self._sw.correlogram(values, **tested)
        kind = "Cumulative correlogram" if table.attrs.get("cumulative") else "Correlogram"
        return _variograms.correlogram(
            canvas,
            table,
            _heading(kind, values, table),
            statistic=statistic,
            alternative=tested.get("alternative", "two-sided"),
            curves=shown,
            pairs=_checks.flag("pairs", pairs),
        )

    @parameters_from(correlogram)
    def variogram(
        self,
        column: Column,
        *,
        model: ModelName | VariogramFit | None = None,
        curves: Sequence[VariogramCurve] | None = None,
        pairs: bool = True,
        ax: "Axes | None" = None,
        figsize: tuple[float, float] | None = None,
        title: str | bool = True,
        legend: bool | str = True,
        color: Any = None,
        **options: Any,
    ) -> "Axes":
        """Draw the semivariogram, which rises with distance for as far as rows are alike.

        With ``directions`` or ``by`` there is a line for each direction or group. With
        ``permutations``, a band shows where the semivariances of shuffled values lie.

        Parameters
        ----------
        column
        model : {"spherical", "exponential", "gaussian", "matern"} or VariogramFit, optional
            Add the curve of this model, fitted to each direction or group, or the one curve of a
            result of ``fit_variogram``.
        curves : list of {"classical", "robust", "stderr", "variance"}, optional
            The two estimates, bars of one standard error on the classical one, and the sample
            variance. By default all are drawn, but a model or several lines leave out the robust
            estimate, and groups the variance.
        pairs, ax, figsize, title, legend, color
        **options
            For ``gdf.sw.variogram``, such as ``directions``, ``other`` or ``by``; for
            ``fit_variogram``, such as ``nugget``; or properties of the lines, such as ``marker``.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = geospatw.samples.wells().sw.plot.variogram("z", directions=2)
        >>> [text.get_text() for text in ax.get_legend().texts]
        ['0° (N–S)', '90° (E–W)', 'Sample variance']
        """
        sw = self._sw
        measured = _inputs.take_options(options, sw.variogram)
        fitting = _inputs.take_options(options, sw.fit_variogram)
        canvas = new_canvas("lines", locals(), self.variogram, sw.variogram, sw.fit_variogram)
        from geospatw.plot import _variograms

        by, is_directed = measured.get("by"), measured.get("directions") is not None
        if splits(by) and is_directed:
            raise InputError(
                "A semivariogram has a line for each group or for each direction. For both, draw "
                'each part of gdf.groupby("year") on an ax= of its own.'
            )
        if fitting and not isinstance(model, str):
            raise InputError(f'{min(fitting)}= is for fitting. Pass also model="spherical".')
        if is_cross := measured.get("other") is not None:
            if model is not None or curves is not None:
                raise InputError("A cross-variogram has one curve: leave out model= and curves=.")
            curves = ["classical"]
        if curves is None:
            curves = ["classical", "stderr"] if splits(by) else ["classical", "stderr", "variance"]
            if model is None and not (is_directed or splits(by)):
                curves = [*curves, "robust"]
        shown, values = _checked_curves(curves, VariogramCurve), self._one(column)
        if model is None and not {"classical", "robust"} & set(shown):
            raise InputError('There is no curve to draw. Add "classical" or "robust" to curves=.')
        with each_warning_once():
            found = sw._semivariograms(values, measured)
            table = found.table()
            fits = _fits(found, model, fitting, table.attrs["unit"])
        return _variograms.variogram(
            canvas,
            table,
            _heading("Cross-variogram" if is_cross else "Semivariogram", values, table),
            variance=pd.Series(_columns.numbers(values).values).var(),
            fits=fits,
            curves=shown,
            pairs=_checks.flag("pairs", pairs),
        )


def _fits(
    found: Semivariograms, model: Any, options: dict[str, Any], unit: str
) -> dict[str, VariogramFit]:
    """Return the fitted models by legend label: a group, a direction, or "Model" for a single one.

    ``model`` is None, a model's name or a `VariogramFit`. Fits that are NaN are left out.
    """
    if model is None:
        return {}
    if isinstance(model, VariogramFit):
        if model.unit != unit:
            raise InputError(
                f"The model measures distance in {show(model.unit)}, and this frame in "
                f"{show(unit)}. Fit it in this frame's CRS, or pass model={show(model.model)}."
            )
        return {"Model": model}
    groups = found.groups
    fitted = groups.map(partial(found.fits, Fitter.checked(model, **options)))
    if groups.is_split:
        fits = {key_text(key): each[()][0] for key, each in zip(groups.keys, fitted, strict=True)}
    else:
        fits = {label(*key) if key else "Model": each[0] for key, each in fitted[0].items()}
    return {name: fit for name, fit in fits.items() if not np.isnan(fit.range)}


def _checked_curves(curves: Sequence[str], choices: Any) -> list[str]:
    """Return the names in ``curves`` as a list, after checking each against ``choices``."""
    names = curves if pd.api.types.is_list_like(curves) else [curves]
    return [_checks.choice("curves", str(name), choices) for name in names]


def _heading(kind: str, values: pd.Series, table: pd.DataFrame) -> str:
    from geospatw.plot import _style

    other = f" and {_style.phrase(table.attrs['other'])}" if "other" in table.attrs else ""
    return f"{kind} of {_style.phrase(values.name, table.attrs.get('quantity', ''))}{other}"
