"""Running one analysis under several weights, and tabulating the results."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geospatw._support._cards import HasCard
from geospatw._support._messages import each_warning_once, warn_statistic
from geospatw.accessor._base import Base
from geospatw.accessor._results import as_table
from geospatw.accessor.builders._graphs import GraphBuilders
from geospatw.errors import InputError, WeightsError
from geospatw.frame import _calls, _choice, _columns, _foreign, _pooling, _records, _slot
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._groups import each_subject
from geospatw.frame.recipes._recipe import Recipe
from geospatw.frame.recipes._sources import NamedColumn, rows_of
from geospatw.geometry._rows import locate
from geospatw.stats.local_tests._statistic import DEPENDS, NO_CLUSTER
from geospatw.weights._provenance import Provenance


class Sensitivity(Base):
    """The sensitivity of a result to the choice of weights."""

    def sensitivity(
        self,
        call: Callable[[gpd.GeoDataFrame], Any],
        weights: Sequence[Any] | Mapping[Hashable, Any] | None = None,
    ) -> pd.DataFrame:
        """Run an analysis under several weights, to see which conclusions hold under all of them.

        Parameters
        ----------
        call : function
            Takes the frame with one of the weights attached, and returns a result, as in ``lambda
            d: d.sw.moran("z")``.
        weights : list or dict, optional
            Each is a builder's result on the same rows, a function that makes one, or anything else
            that `attach` takes. The keys of a dict name them. By default, the attached weights
            are compared with ``knn(4)``, ``knn(8)`` and ``delaunay()``, built with the same
            ``by=``. This argument is required if the attached weights use ``time=`` or ``coords=``.

        Returns
        -------
        DataFrame
            Its form follows from what ``call`` returns:

            - A global result or a table of tests gives their rows, under an outer index level
              ``weights``, which replaces the column of that name.
            - A Series on the frame's index gives a column for each of the weights.
            - A local test of one column gives a column of labels for each, and then ``cluster``:
              the label where all agree, and otherwise "Depends on weights". ``plot.clusters`` maps
              it.

        Notes
        -----
        A warning that arises under several weights is given once. The method also warns if every
        result used the same weights, as when ``call`` ignores its argument.

        Examples
        --------
        >>> counties = geospatw.samples.counties()
        >>> counties.sw.sensitivity(lambda d: d.sw.moran("z"))["statistic"].round(2)
        weights     column
        queen()     z         0.68
        knn(4)      z         0.73
        knn(8)      z         0.59
        delaunay()  z         0.63
        Name: statistic, dtype: float64
        """
        if not callable(call):
            raise InputError('call must be a function of the frame, like lambda d: d.sw.lag("z").')
        with each_warning_once():
            frames = self._default_frames() if weights is None else self._frames_for(weights)
            texts = pd.Series([_choice.unfitted(frame).recipe.text for frame in frames])
            repeat = texts.groupby(texts).cumcount()
            numbered = texts.mask(repeat > 0, texts + " " + (repeat + 1).astype(str))
            names = list(weights if isinstance(weights, Mapping) else numbered)
            subjects = [f"weights {name}" for name in names]
            results = each_subject(lambda at: call(frames[at]), subjects, "Weights", is_named=False)
        results = [as_table([each]) if isinstance(each, HasCard) else each for each in results]
        table = _tabulate(self._frame, results, names)
        used = {each.attrs.get("weights") for each in results}
        if len(used) == 1 < texts.nunique() and None not in used:
            warn_statistic(
                "same_weights",
                f"Every result of call has the weights {used.pop()}, so their agreement shows "
                "nothing. Use the function's argument and its weights, as in lambda d: "
                'd.sw.moran("z"), with no builder or weights= inside.',
            )
        return table

    def _default_frames(self) -> list[gpd.GeoDataFrame]:
        """Return this frame, followed by a copy for each default builder other than its own."""
        own = self._weights_for(fit=False).recipe
        if {"time", "coords", "coord0"} & {*own.sources, *own.origin.arguments}:
            raise InputError(
                f"The default weights use only the geometry, unlike {own.text}. Pass a list of "
                "weights to compare, such as [lambda d: d.sw.knn(4, ...), ...]."
            )
        metric = own.metric if own.metric == "great_circle" else None
        shared = {"by": _by_of(own, self._frame), "metric": metric}
        knn, frame = GraphBuilders.knn, self._copy()
        recipes = [_calls.recipe_of(knn, frame, shared | {"k": k}) for k in (4, 8)]
        recipes.append(_calls.recipe_of(GraphBuilders.delaunay, frame, shared))
        # Defer building the default weights, so that a call with by= builds them per group.
        others = [AttachedWeights.unbuilt(x, self._frame) for x in recipes if x.text != own.text]
        return [self._frame, *map(self._copy_with, others)]

    def _frames_for(self, weights: Any) -> list[gpd.GeoDataFrame]:
        """Return one copy of the frame per item of ``weights``, with those weights attached."""
        if not (isinstance(weights, list | tuple | Mapping) and weights):
            raise InputError("Pass weights as a list or a dict, like [d.sw.knn(4), d.sw.rook()].")
        items = weights.values() if isinstance(weights, Mapping) else weights
        return [self._copy_with(self._weights_of(item)) for item in items]

    def _weights_of(self, item: Any) -> AttachedWeights:
        """Return the weights that one ``item`` of the argument ``weights`` specifies.

        A callable is first applied to a copy of the frame. A builder's result gives its own
        weights. Anything else is converted to fixed links.
        """
        item = item(self._copy()) if callable(item) else item
        if not (isinstance(item, gpd.GeoDataFrame) and (own := _slot.read(item).own)):
            target = _foreign.Target(self._copy(), None, {})
            return AttachedWeights.unbuilt(_foreign.recipe(target, item), target.frame)
        if len(item) != len(self._frame) or (locate(rows_of(item), rows_of(self._frame)) < 0).any():
            raise WeightsError(
                f"The weights {own.recipe.text} belong to other rows. Build them on this frame, or "
                "pass a function, such as lambda d: d.sw.knn(4)."
            )
        _slot.mark_used(item)
        return own

    def _copy_with(self, weights: AttachedWeights) -> gpd.GeoDataFrame:
        """Return a copy of the frame with ``weights`` attached.

        Unlike `_attach`, this stores no `BuilderCall`, so the original frame keeps its own weights.
        """
        frame = self._copy()
        _slot.write(frame, _slot.State(weights, results=_records.stored(frame)))
        return frame


def _by_of(recipe: Recipe, frame: gpd.GeoDataFrame) -> Any:
    """Return a ``by=`` argument that gives the groups of ``recipe``, or None if it has none."""
    columns = [x.name if isinstance(x, NamedColumn) else x.get(frame) for x in recipe.by.values()]
    # Fixed links store group codes instead of column names.
    if not columns and (groups := _pooling.groups_of(recipe, frame)):
        columns = [np.where(groups[0] < 0, np.nan, groups[0])]
    return columns[0] if len(columns) == 1 else columns or None


def _tabulate(frame: gpd.GeoDataFrame, results: list[Any], names: list[Hashable]) -> pd.DataFrame:
    """Combine the ``results`` into the table of `sensitivity`. ``names`` labels their weights."""
    forms = {_form(frame, each) for each in results}
    if len(forms) > 1 or None in forms:
        raise InputError(
            f"call returned a {type(results[-1]).__name__} that cannot be compared. Under all "
            "weights it must return one of these: a global result, a table of tests, a Series on "
            "the frame's index, or a local test of one column. Filter rows before this call."
        )
    keys = pd.Index(names, name="weights", tupleize_cols=False)
    if forms == {"tests"}:
        table = pd.concat(results, keys=keys).drop(columns="weights", errors="ignore")
    else:
        for each in results:
            if not each.index.is_(frame.index):  # the check is slow, and needless on the same index
                _records.check_rows(frame, each)
        columns = [_columns.series(frame, x["cluster"] if x.ndim == 2 else x) for x in results]
        table = pd.DataFrame(dict(zip(keys, (x.array for x in columns), strict=True)), frame.index)
        if forms == {"local"}:
            table.insert(len(names), "cluster", _consensus(columns))
    table.attrs = results[0].attrs | Provenance(", ".join(map(str, names))).attrs
    _records.record(frame, table)
    return table


def _form(frame: gpd.GeoDataFrame, result: Any) -> str | None:
    """Classify ``result`` as "series", "local" or "tests". Return None if it is unsupported."""
    if not isinstance(result, pd.Series | pd.DataFrame):
        return None
    index = result.index
    if None not in index.names and index.names != frame.index.names:
        return "tests" if result.ndim == 2 and "weights" in result.attrs else None
    if len(index) != len(frame) or not (index.is_(frame.index) or index.isin(frame.index).all()):
        return None
    is_local = "cluster" in result and "statistic" in result.attrs
    return "series" if result.ndim == 1 else "local" if is_local else None


def _consensus(columns: list[pd.Series]) -> pd.Categorical:
    """Return each row's label if it is the same in all ``columns``, and `DEPENDS` otherwise."""
    first = pd.Categorical(columns[0])
    # The plotting code requires the `NO_CLUSTER` labels to be the last categories.
    labels = sorted([*first.categories, DEPENDS], key=NO_CLUSTER.__contains__)
    agreed = first.set_categories(labels)
    codes = np.array([pd.Categorical(x, dtype=agreed.dtype).codes for x in columns])
    agreed[(codes != codes[0]).any(axis=0)] = DEPENDS
    return agreed
