"""The interface of a local statistic, and its inputs and outputs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from scipy.sparse import csr_array

from geospatw._support._typing import Alternative, Floats, Ints
from geospatw.stats import _pvalues
from geospatw.stats._options import Options
from geospatw.stats.exact._distribution import ExactDistribution, Tails
from geospatw.stats.local_tests._column_summary import ColumnSummary

#: The labels of rows in no cluster. In the categories, they come after the cluster labels.
NO_CLUSTER = ("Not significant", "Island", "Missing")
#: The label that `sensitivity` gives a row whose label differs between weights.
DEPENDS = "Depends on weights"


@dataclass(frozen=True, eq=False)
class LocalData:
    """The values and weights of a sample's rows, or of the rows in one Dask partition."""

    #: The tested columns. A bivariate test takes the row's value from the first, and its
    #: neighbours' values from the last.
    columns: list[Floats]
    #: A summary of each column over the whole sample.
    summaries: list[ColumnSummary]
    matrix: csr_array
    #: Each row's self-weight, which is 0 unless the statistic's `star` is True.
    own: Floats
    #: For a partition: the distribution of sums of the last column, from all partitions.
    distribution: ExactDistribution | None = None

    @property
    def n(self) -> int:
        """The number of rows in the whole sample."""
        return self.summaries[0].n

    @cached_property
    def standardized(self) -> list[Floats]:
        pairs = zip(self.summaries, self.columns, strict=True)
        return [summary.standardized(values) for summary, values in pairs]


class Scores(NamedTuple):
    """Each row's statistic, z-score and candidate cluster, before p-values are computed."""

    statistic: Floats
    z: Floats
    #: The cluster that each row joins if it is significant, as an index into the statistic's
    #: clusters.
    cluster: Ints
    #: 1 where the upper tail stands for ``alternative="greater"``, and -1 where the lower one does.
    direction: Floats


class LocalDiagnostics(NamedTuple):
    """Facts about a test's inputs that may call for a warning."""

    summaries: list[ColumnSummary]
    #: The number of rows whose neighbours differ in weight.
    unequal: int
    #: The number of rows whose self-weight far exceeds the sum of their neighbours' weights.
    swamped: int
    #: Whether the column is known to hold z-scores, in which negative values are expected.
    is_zscore: bool = False


class LocalStatistic(ABC):
    """A local statistic. A subclass must define `title`, `clusters` and `scores`."""

    title: str
    #: The labels that a significant row can get.
    clusters: tuple[str, ...]
    #: Whether each row counts among its own neighbours.
    star = False
    #: Whether the result has a column ``z``.
    has_z = True
    #: Whether ``details=True`` adds a column ``quadrant``.
    has_quadrant = False
    #: Whether ``details=True`` gives a value and a lag for every column, instead of one of each.
    lags_every_column = False
    #: Whether a list of columns is tested together, and not one by one.
    is_joint = False
    #: Whether its test statistic is the neighbours' sum, so that ``permutations="all"`` works.
    draws_sums = False

    @property
    def categories(self) -> tuple[str, ...]:
        return self.clusters + NO_CLUSTER

    @abstractmethod
    def scores(self, data: LocalData) -> Scores:
        """Return each row's statistic, z and cluster. No column is constant."""

    def tails(self, data: LocalData, options: Options) -> Tails | None:
        """Return each row's tails under permutation, or None to use `analytic_pvalues`."""
        return None

    def analytic_pvalues(self, data: LocalData, scores: Scores, alternative: Alternative) -> Floats:
        """Return each row's p-value without permutations. By default it is that of a normal z."""
        return _pvalues.normal(scores.z, alternative)

    def labels(self, scores: Scores, tails: Tails | None, alternative: Alternative) -> Ints:
        """Return each row's label if it is significant, as an index into `categories`."""
        return scores.cluster

    def details(self, label: Ints, pvalue: Floats) -> dict[str, Floats]:
        """Return extra columns for ``details=True``, from the `labels` and the final p-values."""
        return {}

    def warn(self, found: LocalDiagnostics, title: str, weights_kind: str) -> None:
        """Warn of values or weights that do not suit this statistic."""
