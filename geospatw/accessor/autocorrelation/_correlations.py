"""The correlation of two columns, with a test that allows for their autocorrelation."""

from typing import Literal

import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._arrays import spread
from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import warn_statistic
from geospatw._support._typing import Column, Floats, Mask, WeightsLike
from geospatw.accessor._base import Base
from geospatw.accessor._results import CorrelationResult, as_table
from geospatw.accessor.autocorrelation import _inference, _outliers
from geospatw.accessor.autocorrelation._global_tests import GlobalTests
from geospatw.builders._pairwise import DistanceClasses
from geospatw.frame._columns import Variable
from geospatw.frame._groups import Group, each_column, nan_if_too_few
from geospatw.geometry._hashing import hash_points
from geospatw.stats import _sample
from geospatw.stats._options import Options
from geospatw.stats.global_tests import _correlation
from geospatw.weights import _sparse

Method = Literal["pearson", "spearman"]

#: A significant result warns if one class holds more than this fraction of the pairs.
_MAX_CLASS_FRACTION = 0.9


class Correlations(Base):
    """The correlation of two columns."""

    @parameters_from(GlobalTests.lee)
    def corr(
        self,
        x: Column,
        y: Column,
        *,
        method: Method = "pearson",
        by: Column = None,
        weights: WeightsLike = None,
    ) -> CorrelationResult | pd.DataFrame:
        """The correlation of two columns, with a p-value that allows for their autocorrelation.

        Two unrelated columns that are each smooth often correlate by chance, so the usual test
        rejects far too often. This modified t test replaces n with an effective sample size
        (Clifford, Richardson and Hémon 1989). Class k holds the N_k ordered pairs whose shortest
        path has k links. With x and y standardised, X_k = Σ x_i x_j and Y_k = Σ y_i y_j over it::

            n_effective = 1 + n² / (n + Σ_k X_k Y_k / N_k)
            t = r √((n_effective − 2) / (1 − r²))

        Parameters
        ----------
        x, y
        method : {"pearson", "spearman"}
            Correlate the values, or their ranks.
        by, weights

        Returns
        -------
        CorrelationResult, or DataFrame with a row for each column of a list and each group

        Notes
        -----
        Links count in both directions, and their values are ignored. Rows with a missing value are
        dropped, and then islands. Pairs with no path between them form one more class. With
        `distance_classes`, pairs are classed by distance instead, the remaining pairs form one more
        class, and islands are kept. ``n_effective`` is clipped to the range from 3 to n.
        A constant column gives NaN and a warning.

        The test needs many classes to estimate the autocorrelation, so prefer contiguity or a
        triangulation. With 13 distance classes, it has rejected up to 24% of unrelated maps at the
        5% level. A significant result warns if one class has over 90% of the pairs.

        Above 5,000 rows, the sums are estimated by pairing 500 rows with all the others. A hash of
        the coordinates selects them. That can move ``n_effective`` by a quarter.

        Examples
        --------
        >>> result = geospatw.samples.counties().sw.corr("z", "price")
        >>> round(result.r, 2), result.n, round(result.n_effective), round(result.pvalue, 2)
        (0.16, 120, 23, 0.46)
        """
        method, given = _checks.choice("method", method, Method), {"column": x, "y": y}
        variables, is_list, others = _inference.all_variables(self._frame, given, Options.checked())

        def test_group(group: Group) -> list[CorrelationResult]:
            own, [other] = group.select(variables), group.select(others)
            return each_column(own, lambda at: _test(group, own[at], other, method))

        return self._groups_to_test(by, weights).tabulate(test_group, as_table, is_list)


def _test(group: Group, x: Variable, y: Variable, method: Method) -> CorrelationResult:
    """Test the correlation of ``x`` and ``y``, which are already restricted to ``group``."""
    built, origin = group.weights.built, group.weights.provenance()
    present = ~np.isnan(_sample.where_complete(x.values, [y.values]))
    if isinstance(built, DistanceClasses):
        kept, n_classes = present, len(built.cuts)
        search = _correlation.by_distance(built, kept)
    else:
        links = _sparse.either_way(group.weights.graph().matrix)
        kept, n_classes = present & (links @ present > 0), len(present)
        search = _correlation.by_steps(_sparse.take(links, np.flatnonzero(kept)))
    n, r, n_effective, pvalue = int(kept.sum()), np.nan, np.nan, np.nan
    what = f"The correlation of {x.title} and {y.title}"
    with nan_if_too_few(group.is_one_of_several, what, origin.name):
        _sample.check_size(n, 3, len(kept), has_links=n > 0)
        s, t = (_standardized(each, group, kept, method) for each in (x, y))
        if s.any() and t.any():
            sources = np.arange(n)
            if n > _correlation.MAX_EXACT_ROWS:
                sources = np.argsort(_row_hashes(group, kept, s * t))[: _correlation.N_SOURCES]
            sums = _correlation.class_sums(np.array([np.ones(n), s, t]), sources, search, n_classes)
            r, n_effective = float(np.clip(s @ t / n, -1, 1)), _correlation.effective_size(n, *sums)
            pvalue = _correlation.pvalue(r, n_effective)
            if pvalue <= 0.05 and sums[0].max() > _MAX_CLASS_FRACTION * sums[0].sum():
                warn_statistic(
                    "one_class",
                    f"{what} may be chance. Under {origin.name}, nearly all pairs are in one "
                    "class, such as unconnected, so the test can hardly see autocorrelation. Use "
                    "weights that connect the map in short steps, such as queen() or delaunay().",
                )
    left_out = int(np.count_nonzero(present & ~kept)), int(np.count_nonzero(~present))
    labels = method, origin.name, str(origin)
    return CorrelationResult(x.name, y.name, r, n, n_effective, pvalue, *left_out, *labels)


def _standardized(variable: Variable, group: Group, kept: Mask, method: Method) -> Floats:
    """Return the z-scores of the ``kept`` values, or of their ranks. A constant gives zeros."""
    values = variable.values[kept]
    if method == "spearman":
        values = pd.Series(values).rank().to_numpy()
    else:
        _outliers.checked(variable, group.labels, kept)
    if not np.ptp(values):
        _inference.warn_of_constant(variable.title, "correlation")
    return _sample.unit_vector(values) * np.sqrt(len(values))


def _row_hashes(group: Group, kept: Mask, values: Floats) -> np.ndarray:
    """Return a hash of each ``kept`` row's location. Coincident rows are ordered by ``values``."""
    space = group.weights.space(group.frame)
    points = spread(space.coordinates, space.is_placed, 0.0)[kept]
    return hash_points(points, points, values)
