"""Rates as lazy results on a frame's own partitions."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geospatw._support._typing import Column, Floats
from geospatw.dask._base import DaskBase, mirrored
from geospatw.dask._columns import ReadCounts, labelled_like, resolve
from geospatw.dask.halo._padding import each_padded
from geospatw.dask.methods._lags import apply_statistic
from geospatw.dask.tasks._internals import Frame, Labelled
from geospatw.dask.tasks._stages import PerPartition, TaskGraph, lazy
from geospatw.stats import _rates
from geospatw.stats._rates import Totals

RateWithPrior = Callable[[Floats, Floats, Totals], Floats]


class _Call(NamedTuple):
    """The checked arguments of a call of a rate method, and the meta of its result."""

    frame: Frame
    read: ReadCounts
    per: float
    meta: Labelled

    def lazy(self, stages: Callable[..., PerPartition]) -> Any:
        return lazy(self.frame, partial(stages, self.read, self.per, self.meta), self.meta)


class DaskRates(DaskBase):
    """The rates on a Dask frame."""

    def _checked(self, name: str, events: Column, base: Column, **options: Any) -> _Call:
        """Run the in-memory method ``name`` on no rows, to check the arguments and get the meta."""
        frame, above = resolve(self._frame, events)
        frame, below = resolve(frame, base)
        empty = above.of(frame._meta), below.of(frame._meta)
        meta = getattr(self._dry_run(), name)(*empty, **options)
        return _Call(frame, ReadCounts(above, below), float(options.get("per", 1)), meta)

    def _over_partitions(self, call: _Call, rate: Callable[..., Floats]) -> Any:
        arguments = [rate, call.per, call.meta]
        stages = partial(each_padded, self._plan(), call.read, apply_statistic, arguments)
        return lazy(call.frame, stages, call.meta)

    def _with_global_prior(self, call: _Call, rate: RateWithPrior, by: Any) -> Any:
        self._warn_of_pooling(by)
        return call.lazy(partial(_with_global_prior, rate))

    @mirrored("events, base, per")
    def crude_rate(self, **arguments: Any) -> Any:
        """Events over base. In all rates, a row with a base of 0 or a missing value gets NaN.

        Returns
        -------
        Dask Series, or Dask DataFrame for a list

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.line([1, 6]).assign(base=50), 2)
        >>> cells.sw.crude_rate("value", "base", per=100).compute().tolist()
        [2.0, 12.0]
        """
        return self._checked("crude_rate", **arguments).lazy(_crude)

    @mirrored("events, base, by")
    def excess_risk(self, by: Any, **arguments: Any) -> Any:
        """The crude rate over the rate of all rows together, in all partitions.

        Returns
        -------
        Dask Series, or Dask DataFrame for a list

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.line([1, 3]).assign(base=8), 2)
        >>> cells.sw.excess_risk("value", "base").compute().tolist()
        [0.5, 1.5]
        """
        call = self._checked("excess_risk", **arguments)
        return self._with_global_prior(call, _rates.excess_risk, by)

    @mirrored("events, base, by")
    def eb_zscore(self, by: Any, **arguments: Any) -> Any:
        """The crude rate, standardised for the variance that its base gives it.

        This is the variable to pass to `moran` when populations differ widely.

        Returns
        -------
        Dask Series, or Dask DataFrame for a list

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = geospatw.samples.line([10, 30]).assign(base=100)
        >>> cells = dask_geopandas.from_geopandas(cells, npartitions=2)
        >>> cells.sw.eb_zscore("value", "base").compute().round(6).tolist()
        [-1.0, 1.0]
        """
        call = self._checked("eb_zscore", **arguments)
        return self._with_global_prior(call, _rates.eb_zscore, by)

    @mirrored("events, base, weighted, per")
    def spatial_rate(self, **arguments: Any) -> Any:
        """The events of a row and its neighbours, over their base.

        Returns
        -------
        Dask Series, or Dask DataFrame for a list

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = geospatw.samples.line([1, 3, 8]).assign(base=10)
        >>> cells = dask_geopandas.from_geopandas(cells, npartitions=2).sw.queen()
        >>> cells.sw.spatial_rate("value", "base").compute().tolist()
        [0.2, 0.4, 0.55]
        """
        rate = partial(_rates.spatial_rate, weighted=arguments["weighted"])
        return self._over_partitions(self._checked("spatial_rate", **arguments), rate)

    @mirrored("events, base, prior, per, by")
    def eb_rate(self, by: Any, **arguments: Any) -> Any:
        """The Empirical Bayes rate: the smaller its base, the more a rate moves to a prior.

        Returns
        -------
        Dask Series, or Dask DataFrame for a list

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = geospatw.samples.line([1, 50, 80]).assign(base=[5, 1000, 1000])
        >>> cells = dask_geopandas.from_geopandas(cells, npartitions=2).sw.queen()
        >>> cells.sw.eb_rate("value", "base", per=100).compute().round(1).tolist()
        [5.1, 5.4, 7.6]
        """
        call = self._checked("eb_rate", **arguments)
        if arguments["prior"] == "global":
            return self._with_global_prior(call, _rates.eb_rate, by)
        return self._over_partitions(call, _rates.local_eb_rate)


class _Counts(NamedTuple):
    """One partition's events, each column with its base."""

    labels: pd.Index
    pairs: list[tuple[Floats, Floats]]


def _read_counts(frame: pd.DataFrame, read: ReadCounts) -> _Counts:
    columns = read(frame)
    return _Counts(frame.index, list(zip(columns[::2], columns[1::2], strict=True)))


def _crude(read: ReadCounts, per: float, meta: Labelled, tasks: TaskGraph) -> PerPartition:
    counts = tasks.each(_read_counts, tasks.partitions, read)
    return tasks.each(_apply, counts, _rates.crude, per, meta)


def _with_global_prior(
    rate: RateWithPrior, read: ReadCounts, per: float, meta: Labelled, tasks: TaskGraph
) -> PerPartition:
    """Add the stages that sum the totals of all partitions, and then compute each row's rate."""
    counts = tasks.each(_read_counts, tasks.partitions, read)
    priors = tasks.reduce(_add_totals, tasks.each(_totals, counts))
    return tasks.each(_apply, counts, rate, per, meta, priors)


def _totals(counts: _Counts) -> list[Totals]:
    return [_rates.totals(*pair) for pair in counts.pairs]


def _add_totals(parts: tuple[Totals, ...]) -> Totals:
    return Totals(*np.sum(parts, axis=0))


def _apply(
    counts: _Counts, rate: Callable[..., Floats], per: float, meta: Labelled, *priors: list[Totals]
) -> Labelled:
    """Return one partition's rates. ``priors`` is empty, or one list of each column's totals."""
    rates = [per * rate(*pair, *prior) for pair, *prior in zip(counts.pairs, *priors, strict=True)]
    return labelled_like(meta, counts.labels, rates)
