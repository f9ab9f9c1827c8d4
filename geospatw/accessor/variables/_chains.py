"""The methods `sw.assign` and `sw.regions`, which let an analysis stay one method chain."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from geospatw._support._arrays import inverse
from geospatw._support._cards import HasCard
from geospatw._support._docstrings import parameters_from
from geospatw._support._typing import Column, WeightsLike
from geospatw.accessor._arguments import evaluate
from geospatw.accessor._base import Base
from geospatw.accessor.variables._lags import Lags
from geospatw.errors import InputError
from geospatw.frame import _columns, _records
from geospatw.stats.local_tests._emerging import NO_PATTERN
from geospatw.stats.local_tests._statistic import DEPENDS, NO_CLUSTER
from geospatw.weights import _sparse


class Chains(Base):
    """Storing results in the frame, and numbering regions."""

    def assign(self, /, **results: Any) -> gpd.GeoDataFrame:
        """Return the frame with results as new columns, so that they stay with their rows.

        It works as ``DataFrame.assign`` does, and also takes tables. The frame keeps its weights,
        and records what each name is: plots take the name and give it the result's own title, and
        a test of a smoothed column warns.

        Parameters
        ----------
        **results : Series, DataFrame, function or expression
            A Series becomes the column ``name``. A table becomes ``name_statistic``,
            ``name_cluster`` and so on, with the levels of its columns joined by ``_``. A function
            receives the frame with the earlier names in it, and so does a ``pandas.col``
            expression.

        Returns
        -------
        GeoDataFrame
            A new frame. Rows that a result lacks get missing values.

        Notes
        -----
        A record ends when its column is overwritten or renamed, and is not stored in pickles or
        files. The columns still map after that, under a plain title. Assigning to a name again
        removes the columns of the earlier result that the new one does not have.

        Examples
        --------
        >>> cells = geospatw.samples.grid(6, 6).sw.assign(
        ...     lag=lambda d: d.sw.lag("value"), gi=lambda d: d.sw.getis_ord("value")
        ... )
        >>> cells.columns[2:].tolist()
        ['lag', 'gi_statistic', 'gi_z', 'gi_pvalue', 'gi_cluster']
        """
        frame = self._copy()
        for name, value in results.items():
            frame = _with_result(frame, name, evaluate(frame, name, value))
        return frame

    @parameters_from(Lags.lag)
    def regions(self, column: Column, *, weights: WeightsLike = None) -> pd.Series:
        """Number the connected groups of neighbours that share a value, such as hot spots.

        Links count in both directions. ``dissolve`` on the result gives one shape for each region,
        with totals.

        Parameters
        ----------
        column : column
            Labels such as the ``cluster`` of a local test, or a condition.
        weights

        Returns
        -------
        Series
            ``Int64`` numbers from 1, with the region of the most rows first. Among regions of one
            size, the westernmost comes first. The number is missing for False, for a missing value,
            and for "Not significant", "No pattern", "Depends on weights", "Island" and "Missing".

        Examples
        --------
        >>> cells = geospatw.samples.line([9, 1, 8, 7, 2])
        >>> cells.sw.regions(lambda d: d["value"] > 5).tolist()
        [2, <NA>, 1, 1, <NA>]
        """
        frame, attached = self._frame, self._weights_for(weights)
        codes, labels = _columns.codes(_columns.series(frame, column))
        is_none = [x is False or x in (*NO_CLUSTER, *NO_PATTERN, DEPENDS) for x in labels.tolist()]
        is_out, links = np.append(is_none, True).astype(bool)[codes], attached.graph().pattern
        alike = _sparse.keep_links(links, codes[_sparse.link_rows(links)] == codes[links.indices])
        count, component = connected_components(alike, directed=False)
        # Coordinates break ties in size, so that no number depends on the order of the rows.
        space, first = attached.space(frame), np.full(count, len(frame))
        np.minimum.at(first, component[space.rows], space.ranks)
        ranks = inverse(np.lexsort([first, -np.bincount(component, ~is_out, count)]))
        result = pd.Series(ranks[component] + 1, frame.index, "Int64", "region").mask(is_out)
        result.attrs = attached.provenance().attrs
        return result


def _with_result(frame: gpd.GeoDataFrame, name: str, result: Any) -> gpd.GeoDataFrame:
    """Return a copy of ``frame`` with ``result`` as new columns, and store its record there."""
    is_labelled = isinstance(result, pd.Series | pd.DataFrame)
    if isinstance(result, HasCard) or (is_labelled and _has_unrelated_index(frame, result)):
        raise InputError(
            f"{name}= is no result for the frame's rows. Pass one that has a value for each row, "
            "such as that of lag() or local_moran()."
        )
    result = result.iloc[:0] if is_labelled and not len(frame) else result  # or pandas adds rows
    labels: dict[Any, Hashable] = {name: getattr(result, "name", None)}
    columns = [result]
    if isinstance(result, pd.DataFrame):
        levels = (x if isinstance(x, tuple) else (x,) for x in result.columns)
        names = ["_".join(map(str, (name, *each))) for each in levels]
        labels = dict(zip(names, result.columns, strict=True))
        columns = [x for _, x in result.items()]
    if len(labels) < len(columns):
        raise InputError(f"Several columns of {name}= would get one name. Rename or drop them.")
    records = _records.stored(frame)
    earlier = [frame[key] for key, each in records.items() if each.name == name and key in frame]
    stale = {x.name for x in earlier if _records.with_attrs(frame, x) is not x}
    # Even without a record, an earlier test's adjusted p-values must not stay beside new ones.
    stale |= {f"{x}_adjusted" for x in labels if x.endswith("_pvalue")}
    frame = frame.drop(columns=list(stale - set(labels)), errors="ignore")
    frame = evaluate(frame, name, lambda d: d.assign(**dict(zip(labels, columns, strict=True))))
    records = {key: x for key, x in records.items() if key not in labels and x.name != name}
    if is_labelled and (_columns.provenance_in(result.attrs) or "quantity" in result.attrs):
        table = pd.DataFrame(frame)[list(labels)].copy()
        table.attrs = result.attrs | {"weights": str(result.attrs.get("weights"))}
        found = replace(_records.snapshot(frame, table), frame=table, name=name, labels=labels)
        records |= dict.fromkeys(labels, found)
    _records.store(frame, records)
    return frame


def _has_unrelated_index(frame: gpd.GeoDataFrame, result: Any) -> bool:
    """Return whether the index of ``result`` is unrelated to the frame's, as for a variogram."""
    ours, theirs = frame.index, result.index
    is_renamed = theirs.name not in (None, ours.name) and not theirs.equals(ours)
    is_disjoint = not theirs.to_flat_index().isin(ours.to_flat_index()).any()
    return bool(len(ours) and len(theirs)) and (is_renamed or is_disjoint)
