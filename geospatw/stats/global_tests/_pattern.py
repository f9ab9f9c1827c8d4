"""Whether distance classes show any spatial pattern at all, as a variogram model assumes."""

import numpy as np

from geospatw._support._typing import Floats
from geospatw.builders._pairwise import DistanceClasses
from geospatw.stats import _pvalues, _sample
from geospatw.stats._options import Options
from geospatw.stats.global_tests import _streamed_weights
from geospatw.stats.global_tests._pair_weights import Cumulative
from geospatw.stats.global_tests._statistic import Moran
from geospatw.stats.pairs._pair_shares import PairShares

#: The significance level of each test. The usual five tests give about 5% false positives.
_ALPHA = 0.005


def has_pattern(classes: DistanceClasses, values: Floats, shares: PairShares | None) -> bool:
    """Return whether Moran's I is significant for the first 1, 2, 3, 5, 9, ... classes pooled.

    A clear pattern shows in the first classes, which hold few pairs and are quick to test. With
    ``shares``, each test uses the smallest sampling fraction among its classes.
    """
    for last in (0, *2 ** np.arange((len(classes.lags) - 1).bit_length())):
        some, x = classes.select(classes.lags[: last + 1]), values
        if shares is not None:
            some, rows = shares.sample(np.arange(last + 1), shares.shares[: last + 1].min())
            x = values[rows]
        if _is_clustered(some, x):
            return True
    return False


def _is_clustered(classes: DistanceClasses, values: Floats) -> bool:
    """Return whether Moran's I is significantly positive over the pooled pairs of ``classes``."""
    space = classes.space
    if space.groups is not None:  # pairs never cross groups, so remove each group's mean
        x, values = values[space.rows], np.full(space.n, np.nan)
        values[space.rows] = _sample.demean_by_group(x, space.groups)
    options = Options.checked(rowstd=True, islands="keep", alternative="greater")
    rule = Cumulative(classes, classes.lags[-1:])
    [[column]] = _streamed_weights.sample_columns(rule, [values], options)
    if column.sums.n <= 3 or not column.sums.s0:
        return False
    moran = Moran(column)
    z = moran.test(options).z
    return z > 0 and _pvalues.skewed(z, moran.estimated_skewness(), "greater") <= _ALPHA
