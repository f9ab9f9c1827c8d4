"""Relative risks with expected counts and confidence intervals."""

from typing import Any

import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import name_rows, warn_statistic
from geospatw._support._typing import Column, Floats, WeightsLike
from geospatw.accessor._base import Base
from geospatw.accessor.variables._rates import Counts, Rates
from geospatw.errors import InputError
from geospatw.frame import _columns
from geospatw.frame._columns import Variable
from geospatw.frame._groups import Group, key_text
from geospatw.stats import _pvalues, _rates, _risks
from geospatw.stats._options import Options
from geospatw.stats._pvalues import Correction

_LABELS = (*_risks.RISK_CLUSTERS, "Not significant", "Missing")


class Risks(Base):
    """The relative risk."""

    @parameters_from(Rates.eb_rate)
    def relative_risk(
        self,
        events: Column,
        base: Column = None,
        *,
        expected: Column = None,
        neighbors: bool = False,
        alpha: float = 0.05,
        correction: Correction | None = None,
        by: Column = None,
        weights: WeightsLike = None,
    ) -> pd.DataFrame:
        """Each row's events against those expected, with a confidence interval and a test.

        The ratio O / E is also known as the standardised mortality or incidence ratio (SMR, SIR).
        The expected count applies each stratum's overall rate to the row's base P, which adjusts
        for age or the like by indirect standardisation::

            E = Σ_s P_s (Σ O_s / Σ P_s)

        The interval (Garwood 1936) and the two-sided p are exact for a Poisson count with mean E,
        as in R's ``poisson.test``.

        Parameters
        ----------
        events : column, or list of columns
            Whole counts of at least 0. A list holds strata, such as age groups, which are summed.
        base : column, or one for each column of events
            The population at risk.
        expected : column, or one for each column of events
            Your own expected counts, in place of ``base``. They are not rescaled.
        neighbors : bool
            Sum O and E over each row and its neighbours, which helps where events are rare. An
            island keeps its own counts.
        alpha : float
            The level of the test. The interval has the confidence 1 − ``alpha``.
        correction : {"fdr", "bonferroni"}, optional
            Allow for the number of tests. It adds ``pvalue_adjusted``, which then decides the
            label. The intervals do not change.
        by, weights

        Returns
        -------
        DataFrame
            ``observed``, ``expected``, ``ratio``, ``lower``, ``upper``, ``pvalue``, and
            ``cluster``: High, Low, Not significant or Missing. ``attrs["constant_risk"]`` has the
            ``z`` and ``pvalue`` of the test that all rows have the same risk. With ``by``, each of
            the two is a dict by group.

        Notes
        -----
        A row with a missing value or with E = 0 is Missing, and counts in no sum. A stratum without
        people adds nothing to E. The test of constant risk is that of Potthoff and Whittinghill
        (1966). It uses each row's own counts, also with ``neighbors``, and scales E to sum to Σ O.

        Examples
        --------
        >>> risk = geospatw.samples.line([5, 10, 30]).sw.relative_risk("value", [900, 900, 900])
        >>> risk.round(3)
           observed  expected  ratio  lower  upper  pvalue          cluster
        0       5.0      15.0  0.333  0.108  0.778   0.006              Low
        1      10.0      15.0  0.667  0.320  1.226   0.237  Not significant
        2      30.0      15.0  2.000  1.349  2.855   0.001             High
        """
        options = Options.checked(alpha=alpha, correction=correction)
        if not _checks.flag("neighbors", neighbors) and weights is not None:
            raise InputError(
                "Only neighbors=True uses weights. Pass it too, or leave out weights=."
            )
        counts, bases = _strata(self._frame, events, base, expected)
        groups, scores = self._groups(by, weights), []
        groups.warn_of_pooling(groups.weights.recipe if neighbors else self._chosen_recipe())

        def of_group(group: Group) -> pd.DataFrame:
            o, p = (np.array([x.values for x in group.select(each)]) for each in (counts, bases))
            e = _risks.expected_counts(o, p) if expected is None else p.sum(axis=0)
            totals = _counts_to_test(o.sum(axis=0), e, counts[0].title)
            scores.append(_risks.constant_risk_z(*totals))
            attrs: Any = {"weights": _columns.NO_WEIGHTS, "quantity": ""}
            if neighbors:
                window = _rates.window_totals(group.weights.graph(), *totals)
                totals = np.where(np.isnan(totals), np.nan, [window.events, window.base])
                attrs = group.weights.provenance().attrs | {"smoothed": True}
            table = _table(totals[0], totals[1], options).set_axis(group.frame.index)
            table.attrs = attrs
            return table

        result = groups.per_row(of_group).fillna({"cluster": "Missing"})
        z = pd.Series(scores, map(key_text, groups.keys) if groups.is_split else None)
        tests = pd.DataFrame({"z": z, "pvalue": _pvalues.normal(z, "greater")})
        result.attrs |= {
            "statistic": "Pooled relative risk" if neighbors else "Relative risk",
            "column": " + ".join(str(x.name) for x in counts if x.name is not None) or None,
            "alpha": options.alpha,
            "correction": options.correction,
            "constant_risk": (tests if groups.is_split else tests.iloc[0]).to_dict(),
        }
        if not neighbors and _rates.has_uneven_bases(*result.iloc[:, :2].to_numpy().T):
            result.attrs |= {"uneven_bases": True, "sw_raw_columns": ["observed", "expected"]}
        return result


def _strata(
    frame: pd.DataFrame, events: Column, base: Column, expected: Column
) -> tuple[list[Variable], list[Variable]]:
    """Return two checked lists of equal length: the events, and the bases or expected counts."""
    if (base is None) == (expected is None):
        raise InputError(
            f"Got {'neither' if base is None else 'both'} of base and expected. Pass one: base, "
            "the population at risk, or expected=, your own expected counts."
        )
    name, given = ("expected", expected) if base is None else ("base", base)
    above, below = ([x.name for x in _columns.several(frame, each)[0]] for each in (events, given))
    if len(above) != len(below):
        raise InputError(
            f"The strata differ in number: events has {above}, and {name} has {below}. Pass one "
            "column of each for every stratum, or sum them."
        )
    counts = Counts(frame, events, given)
    for variable in counts.events:
        if len(rows := np.flatnonzero(variable.values % 1 > 0)):
            raise InputError(
                f"The test needs whole counts, but {variable.title} holds "
                f"{variable.values[rows[0]]}, with fractions in {name_rows(frame.index, rows)}. "
                "Pass the numbers of events, and not a rate. Round counts that were estimated."
            )
    return counts.events, counts.bases


def _counts_to_test(observed: Floats, expected: Floats, title: str) -> Floats:
    """Return O and E as a 2 × rows array, with NaN in the rows that lack either or have E = 0."""
    is_usable = (expected > 0) & ~np.isnan(observed)
    if len(is_usable) and not is_usable.any():
        warn_statistic(
            "no_expected_counts",
            f"No row has both a value in {title} and an expected count above 0, so all are "
            "Missing. If there are no events at all, sum over more years or pass expected=.",
        )
    return np.where(is_usable, [observed, expected], np.nan)


def _table(observed: Floats, expected: Floats, options: Options) -> pd.DataFrame:
    """Return the table of `relative_risk` for one group, with a default index."""
    cells = {"observed": observed, "expected": expected}
    cells |= _risks.poisson_test(observed, expected, options.alpha)
    deciding = cells["pvalue"]
    if options.correction:
        deciding = cells["pvalue_adjusted"] = _pvalues.adjust(deciding, options.correction)
    cases = [np.isnan(deciding), deciding > options.alpha, observed < expected]
    cluster = pd.Categorical.from_codes(np.select(cases, [3, 2, 1], 0), _LABELS)
    return pd.DataFrame(cells | {"cluster": cluster})
