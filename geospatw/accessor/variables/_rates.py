"""Rates from a count of events and a base population."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import name_rows
from geospatw._support._typing import Column, Floats, Ints, WeightsLike
from geospatw.accessor._base import Base
from geospatw.accessor.variables._lags import Lags
from geospatw.errors import InputError
from geospatw.frame import _columns
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._columns import Variable
from geospatw.frame._places import Neighbors, Places
from geospatw.stats import _rates
from geospatw.weights._provenance import Provenance

Prior = Literal["local", "global"]
Rate = Callable[[Floats, Floats], Floats]


class Counts:
    """Checked columns of events, each with its base."""

    def __init__(self, frame: pd.DataFrame, events: Column, base: Column, per: float = 1) -> None:
        self._per = _checks.positive("per", per)
        self.events, self._is_list = _columns.variables(frame, events)
        self.bases = _columns.variables(frame, base)[0]
        if len(self.bases) not in (1, len(self.events)):
            raise InputError(
                f"Got {len(self.bases)} bases for {len(self.events)} columns of events. "
                "Pass one base for all, or one for each."
            )
        for variable in (*self.events, *self.bases):
            _refuse_negative(frame, variable)
        self.bases *= len(self.events) // len(self.bases)

    def apply(
        self,
        rate: Rate,
        quantity: str,
        frame: pd.DataFrame,
        weights: Provenance | None = None,
        rows: Ints | slice = slice(None),
    ) -> pd.Series | pd.DataFrame:
        """Return ``rate(events, base)`` of each column at ``rows``, on the index of ``frame``."""
        pairs = zip(self.events, self.bases, strict=True)
        rates = [self._per * rate(events.values[rows], base.values[rows]) for events, base in pairs]
        names = [events.name for events in self.events]
        return _columns.labelled(frame, names, rates, self._is_list, weights, quantity)

    def marked(self, rates: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
        """Return ``rates``, flagged in its ``attrs`` if the bases are uneven, so tests can warn."""
        pairs = zip(self.events, self.bases, strict=True)
        if any(_rates.has_uneven_bases(events.values, base.values) for events, base in pairs):
            rates.attrs["uneven_bases"] = True
        return rates


def _refuse_negative(frame: pd.DataFrame, variable: Variable) -> None:
    rows = np.flatnonzero(variable.values < 0)
    if len(rows):
        raise InputError(
            f"Rates need counts of at least 0, but negative ones such as "
            f"{variable.values[rows[0]]:g} stand in {variable.title}, "
            f"{name_rows(frame.index, rows)}. If they mean no data, replace them with NaN."
        )


class Rates(Base):
    """The crude, spatial and Empirical Bayes rates."""

    def crude_rate(
        self, events: Column, base: Column, *, per: float = 1
    ) -> pd.Series | pd.DataFrame:
        """Each row's events over its base: r = O / P.

        In this and all other rates, a row with a base of 0 or a missing value gets NaN, and counts
        in no other row's rate.

        Parameters
        ----------
        events : column, or list of columns
            Counts of at least 0.
        base : column, or one for each column of events
            The population at risk.
        per : float
            The rate's unit, such as 100_000.

        Returns
        -------
        Series, or DataFrame for a list

        Examples
        --------
        >>> geospatw.samples.line([1, 6, 0]).sw.crude_rate("value", [50, 200, 0], per=100).tolist()
        [2.0, 3.0, nan]
        """
        counts = Counts(self._frame, events, base, per)
        return counts.marked(counts.apply(_rates.crude, "crude rate", self._frame))

    @parameters_from(crude_rate)
    def excess_risk(
        self, events: Column, base: Column, *, by: Column = None
    ) -> pd.Series | pd.DataFrame:
        """Each row's rate as a multiple of the overall rate. Above 1, it has excess events.

        With events O and base P, this is (O / P) / μ, where μ = Σ O / Σ P over all rows. It is also
        known as the standardised mortality ratio, and needs no weights.

        Parameters
        ----------
        events, base
        by : column, list of columns or False, optional
            Treat each group, such as each year of a panel, as a frame of its own. A row in no group
            gets NaN. On weights built with ``by=``, a rate of all groups together warns, unless you
            pass False.

        Returns
        -------
        Series, or DataFrame for a list

        Examples
        --------
        >>> geospatw.samples.line([1, 3]).sw.excess_risk("value", [128, 128]).tolist()
        [0.5, 1.5]
        """
        counts = Counts(self._frame, events, base)
        return counts.marked(self._with_global_prior(counts, _rates.excess_risk, "excess risk", by))

    @parameters_from(excess_risk)
    def eb_zscore(
        self, events: Column, base: Column, *, by: Column = None
    ) -> pd.Series | pd.DataFrame:
        """How far each rate lies from the overall rate, in deviations that allow for its base.

        Rates of small populations vary more by chance, so this is the variable to pass to `moran`
        when populations differ widely. It needs no weights.

        With r = O / P, the score is (r − μ) / √(a + μ / P), where μ = Σ O / Σ P and a estimates the
        variance of the true rates (Assunção and Reis 1999).

        Parameters
        ----------
        events, base, by

        Returns
        -------
        Series, or DataFrame for a list

        Examples
        --------
        >>> geospatw.samples.line([10, 30]).sw.eb_zscore("value", [100, 100]).round(6).tolist()
        [-1.0, 1.0]
        """
        counts = Counts(self._frame, events, base)
        return self._with_global_prior(counts, _rates.eb_zscore, _columns.EB_ZSCORE, by)

    @parameters_from(crude_rate, Lags.lag)
    def spatial_rate(
        self,
        events: Column,
        base: Column,
        *,
        weighted: bool = False,
        per: float = 1,
        by: Column = None,
        at: Places = None,
        weights: WeightsLike = None,
    ) -> pd.Series | pd.DataFrame:
        """The rate of each row together with its neighbours, which shows the regional trend.

        This is Σ O / Σ P over that window, for events O and base P. An island gets its crude rate.

        Parameters
        ----------
        events, base
        weighted : bool
            Weigh both sums by the weights' values, which are otherwise ignored.
        per, by, at, weights

        Returns
        -------
        Series, or DataFrame for a list

        Examples
        --------
        >>> geospatw.samples.line([1, 3, 8]).sw.spatial_rate("value", [10, 10, 10]).tolist()
        [0.2, 0.4, 0.55]
        """
        counts = Counts(self._frame, events, base, per)
        weighted = _checks.flag("weighted", weighted)
        formula = _rates.spatial_rate if at is None else _rates.rate_at_places

        def pooled(attached: AttachedWeights, frame: pd.DataFrame, rows: Any) -> Any:
            neighbors = Neighbors.find(attached, frame, at)
            neighbors.check_places(needs_neighbors=True, weighted=weighted)
            rate = partial(formula, neighbors.graph, weighted=weighted)
            return counts.apply(rate, "spatial rate", neighbors.frame, attached.provenance(), rows)

        return self._per_row(pooled, by, weights, at)

    @parameters_from(crude_rate, excess_risk)
    def eb_rate(
        self,
        events: Column,
        base: Column,
        *,
        prior: Prior = "local",
        per: float = 1,
        by: Column = None,
        weights: WeightsLike = None,
    ) -> pd.Series | pd.DataFrame:
        """The Empirical Bayes rate: the smaller its base, the more a rate moves to a prior.

        With r = O / P, this is μ + (r − μ) a / (a + μ / P). The prior mean μ is Σ O / Σ P, and a
        estimates the variance of the true rates (Marshall 1991).

        Parameters
        ----------
        events, base
        prior : {"local", "global"}
            Estimate the prior from the row and its neighbours, or from all rows, without weights.
        per, by
        weights : optional
            Weights to use in place of the frame's: anything that `attach` takes. Only their links
            count, not their values.

        Returns
        -------
        Series, or DataFrame for a list

        Examples
        --------
        >>> cells = geospatw.samples.line([1, 50, 80])
        >>> cells.sw.eb_rate("value", [5, 1000, 1000], per=100).round(1).tolist()
        [5.1, 5.4, 7.6]
        """
        counts = Counts(self._frame, events, base, per)
        if _checks.choice("prior", prior, Prior) == "global":
            if weights is not None:
                raise InputError('prior="global" uses no weights. Leave out one of the two.')
            return self._with_global_prior(counts, _rates.eb_rate, "global EB rate", by)

        def smoothed(attached: AttachedWeights, frame: pd.DataFrame, rows: Any) -> Any:
            rate = partial(_rates.local_eb_rate, attached.graph())
            return counts.apply(rate, "EB rate", frame, attached.provenance(), rows)

        return self._per_row(smoothed, by, weights, None)

    def _with_global_prior(
        self, counts: Counts, formula: Callable[..., Floats], quantity: str, by: Column
    ) -> pd.Series | pd.DataFrame:
        """Return ``formula(events, base, totals)`` for each row, with the totals of its group."""

        def rate(events: Floats, base: Floats) -> Floats:
            return formula(events, base, _rates.totals(events, base))

        groups = self._groups(by)
        groups.warn_of_pooling(self._chosen_recipe())
        return groups.per_row(
            lambda group: counts.apply(rate, quantity, group.frame, rows=group.rows)
        )
