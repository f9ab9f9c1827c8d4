"""Whether distance classes show any spatial pattern at all, as a variogram model assumes."""

import numpy as np

from geospatw._support._arrays import divide
from geospatw._support._typing import Floats
from geospatw.builders._pairwise import DistanceClasses
from geospatw.stats import _pvalues
from geospatw.stats._options import Options
from geospatw.stats.global_tests import _streamed_weights
from geospatw.stats.global_tests._pair_weights import Cumulative
from geospatw.stats.global_tests._statistic import Moran

#: The level of each test. With the usual five tests, about one column of noise in twenty passes.
_LEVEL = 0.005


def has_pattern(classes: DistanceClasses, values: Floats) -> bool:
    """Return whether Moran's I is high for the classes up to position 0, 1, 2, 4, 8, ... together.

    A clear pattern shows in the first classes, which hold few pairs and are quick to test.
    """
    if classes.space.groups is not None:  # pairs lie within a group, so its level is no pattern
        groups, present = classes.space.groups + 1, ~np.isnan(values)
        means = divide(np.bincount(groups, np.nan_to_num(values)), np.bincount(groups, present))
        values = values - means[groups]
    options = Options.checked(rowstd=True, islands="keep", alternative="greater")
    doubling = 2 ** np.arange((len(classes.lags) - 1).bit_length())
    for last in classes.lags[[0, *doubling]]:
        rule = Cumulative(classes, classes.lags).select([last])
        [[column]] = _streamed_weights.sample_columns(rule, [values], options)
        if column.sums.n > 3 and column.sums.s0:
            moran = Moran(column)
            z = moran.test(options).z
            if z > 0 and _pvalues.skewed(z, moran.estimated_skewness(), "greater") <= _LEVEL:
                return True
    return False
