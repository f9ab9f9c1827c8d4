"""The results of the global tests."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from geospatw._support import _hints
from geospatw._support._cards import Card, HasCard
from geospatw._support._messages import counted, show
from geospatw._support._typing import Floats
from geospatw.stats.global_tests import _correlation
from geospatw.weights._provenance import Provenance


@dataclass(frozen=True, repr=False, eq=False)
class GlobalResult(HasCard):
    """The fields and the display that the results of all global tests share."""

    _name: ClassVar[str]
    _symbol: ClassVar[str]
    #: The words between the two columns' names in the title of a bivariate test.
    _relation: ClassVar[str] = "against the lag of"

    column: Hashable
    statistic: float
    expected: float
    std: float
    z: float
    pvalue: float
    pvalue_sim: float
    n: int
    n_islands: int
    n_missing: int
    weights: str
    lag: int
    rowstd: bool
    assumption: str
    alternative: str
    islands: str
    nan_policy: str
    permutations: int
    seed: int | None
    # Older pickles lack the fields below, so each needs a plain default.
    other: Hashable = None
    draws: Floats | None = field(default=None, compare=False)
    #: What was tested, for displays, or "" for one plain column.
    _subject: str = field(default="", compare=False)
    #: The caption of the weights. Only results pickled before 0.4.0 have one.
    _caption: str = field(default="", compare=False)
    skewness: float | None = None
    pvalue_adjusted: float | None = None
    #: The number of islands that stayed in the sample, for displays.
    _n_kept_islands: int = field(default=0, compare=False)
    #: `_subject` without quotes around the columns' names, for plots.
    _plot_subject: str = field(default="", compare=False)
    #: The weights' `Provenance` as a plain dict, for displays and plots.
    _provenance: dict[str, Any] | None = field(default=None, compare=False)
    #: Whether the test has a second column. `other` is None if that column has no name.
    _is_bivariate: bool = field(default=False, compare=False)

    @property
    def _origin(self) -> Provenance:
        return Provenance.from_plain(self._provenance or {"name": self._caption or self.weights})

    @property
    def title(self) -> str:
        """The statistic and what it was computed on, as displays and plots name them."""
        if self._subject or self.column is not None:
            return f"{self._name} of {self._subject or show(self.column)}"
        return self._name

    @property
    def z_sim(self) -> float:
        """The statistic as a z-score against the ``draws``, or NaN if there are none."""
        if self.draws is None or not self.draws.std():
            return math.nan
        return float((self.statistic - self.draws.mean()) / self.draws.std())

    def to_series(self) -> pd.Series:
        """All fields but ``draws``, as a Series that is named for the column.

        Examples
        --------
        >>> geospatw.samples.grid().sw.moran("value").to_series()[["n", "weights"]].tolist()
        [9, 'queen()']
        """
        series = pd.Series(self._cells(), name=self.column, dtype=object).iloc[1:]
        series.attrs["weights"] = self.weights
        return series

    def _cells(self) -> dict[str, Any]:
        """Return the fields that tables hold, and that equality compares."""
        cells = {name: getattr(self, name) for name in _COMPARED}
        for optional in ("other", "skewness", "pvalue_adjusted"):
            if cells[optional] is None:
                del cells[optional]
        return cells

    if not TYPE_CHECKING:  # hidden, or type checkers would accept any attribute

        def __getattr__(self, name: str) -> Any:
            raise AttributeError(_hints.no_attribute(type(self).__name__, name, dir(self)))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[object, ...]:
        """Return the fields as a tuple for comparison. NaN becomes None, since NaN != NaN."""
        return tuple(None if value != value else value for value in self._cells().values())

    def _card(self) -> Card:
        """Return the facts that the result displays."""
        statistic, expected, std = map(self._number, (self.statistic, self.expected, self.std))
        skewed = "" if self.skewness is None else f", for a skewness of {self.skewness:.3g}"
        facts = {
            self._symbol: statistic,
            "Expected": f"{expected}, std {std} ({self.assumption})",
            "z": f"{self.z:.2f}",
            "p": f"{_pvalue(self.pvalue)} ({self.alternative}{skewed})",
        }
        if self.permutations:
            draws = f"{counted(self.permutations, 'permutation')}, seed {self.seed}"
            facts["Simulated p"] = f"{_pvalue(self.pvalue_sim)} ({draws})"
        if self._is_bivariate or self.other is not None:
            facts["Null"] = "pairs of values lie at random; corr() tests if the columns are related"
        rows = [f"{self.n:,}"]
        kept = self.n_islands if self.islands == "keep" else self._n_kept_islands
        for count, fate in ((self.n_islands - kept, "left out"), (kept, "kept")):
            if count:
                rows.append(f"{counted(count, 'island')} {fate}")
        if self.n_missing:
            fate = " and left out" if self.nan_policy == "omit" else ""
            rows.append(f"{self.n_missing:,} missing{fate}")
        facts["Rows"] = "; ".join(rows)
        scaling = "row-standardised" if self.rowstd else "not row-standardised"
        facts["Weights"] = f"{self._origin}, {scaling}"
        return Card(self.title, facts)

    def _number(self, value: float) -> str:
        """Format ``value`` with four decimals, or three significant digits if under 0.001."""
        return f"{value:.3g}" if 0 < abs(value) < 0.001 else f"{value:.4f}"


#: The names of the fields that tables hold and that equality compares.
_COMPARED = [each.name for each in fields(GlobalResult) if each.compare]


def as_table(results: Sequence[Any], *labels: str) -> pd.DataFrame:
    """Return a table with a row for each of the ``results``, indexed by column name.

    The first result's ``weights``, and its fields named in ``labels``, become the ``attrs``.
    """
    table = pd.DataFrame([each._cells() for each in results]).set_index("column")
    table.attrs = {name: getattr(results[0], name) for name in ("weights", *labels)}
    return table


def _pvalue(value: float) -> str:
    # A normal p-value underflows to 0 at about z = 38.
    return f"{value:.3g}" if value >= 1e-300 or math.isnan(value) else "< 1e-300"


class MoranResult(GlobalResult):
    """Moran's I with its test. It cannot be changed.

    Attributes
    ----------
    statistic, I : float
        Above ``expected`` where neighbours are alike.
    expected, std, z, pvalue : float
        The moments under ``assumption``, and the test from them.
    skewness : float or None
        With ``skew=True``, that of the statistic over all shuffles, which ``pvalue`` allows for.
    pvalue_adjusted : float or None
        With ``correction``, the same as ``pvalue``, since a single test needs no correction.
    pvalue_sim : float
        The p-value from permutations; NaN without any.
    z_sim : float
        z by the mean and standard deviation of the permutations, as in esda; NaN without any.
    draws : numpy.ndarray or None
        The statistic under each permutation, which ``plot.reference`` draws; None without any.
    other : name or None
        The second column of a bivariate test.
    title : str
        The statistic and what it was computed on, in words.
    n, n_islands, n_missing : int
        The rows that the test describes, those without neighbours, and those without a value.
    column, weights, lag, rowstd, assumption, alternative, islands, nan_policy, permutations, seed
        What was tested and how, with defaults filled in. The seed repeats the permutations.

    Examples
    --------
    >>> round(geospatw.samples.grid().sw.rook().sw.moran("value").I, 4)
    0.5556
    """

    __module__ = "geospatw"
    _name, _symbol = "Moran's I", "I"

    @property
    def I(self) -> float:  # noqa: E743
        """The same as ``statistic``."""
        return self.statistic


class GearyResult(GlobalResult):
    """Geary's c with its test. It has the fields of `MoranResult`, with ``c`` in place of ``I``.

    Where neighbours are alike, c is below 1 and z is negative.

    Examples
    --------
    >>> round(geospatw.samples.grid().sw.rook().sw.geary("value").c, 4)
    0.3333
    """

    __module__ = "geospatw"
    _name, _symbol = "Geary's c", "c"

    @property
    def c(self) -> float:
        """The same as ``statistic``."""
        return self.statistic


class GeneralGResult(GlobalResult):
    """Getis and Ord's general G with its test.

    It has the fields of `MoranResult`, with ``G`` in place of ``I``. Where high values cluster,
    G is above ``expected`` and z is positive.

    Examples
    --------
    >>> round(geospatw.samples.line([1, 1, 1, 5, 5, 1]).sw.general_g("value").G, 4)
    0.5211
    """

    __module__ = "geospatw"
    _name, _symbol = "General G", "G"

    @property
    def G(self) -> float:
        """The same as ``statistic``."""
        return self.statistic

    def _number(self, value: float) -> str:
        # Show six significant digits, since on a large map G is tiny and close to its expectation.
        return f"{value:.6g}"


class LeeResult(GlobalResult):
    """Lee's L with its test. It has the fields of `MoranResult`, with ``L`` in place of ``I``.

    The two columns are ``column`` and ``other``.

    Examples
    --------
    >>> round(geospatw.samples.grid().sw.rook().sw.lee("value", "value").L, 4)
    0.3148
    """

    __module__ = "geospatw"
    _name, _symbol, _relation = "Lee's L", "L", "and"

    @property
    def L(self) -> float:
        """The same as ``statistic``."""
        return self.statistic


@dataclass(frozen=True, repr=False)
class CorrelationResult(HasCard):
    """A correlation with a test that allows for autocorrelation. It cannot be changed.

    Attributes
    ----------
    r : float
        The correlation of the columns ``column`` and ``other``, or of their ranks.
    n_effective : float
        The number of independent rows that would give r the same variance.
    pvalue : float
        The two-sided p-value of r on ``n_effective`` rows.
    n, n_islands, n_missing : int
        The rows that the test describes, and those left out for lack of a neighbour or a value.
    column, other, method, weights
        What was tested and how.

    Examples
    --------
    >>> round(geospatw.samples.counties().sw.corr("z", "price").r, 2)
    0.16
    """

    __module__ = "geospatw"

    column: Hashable
    other: Hashable
    r: float
    n: int
    n_effective: float
    pvalue: float
    n_islands: int
    n_missing: int
    method: str
    weights: str
    #: The description of the weights with their unit, for displays.
    _caption: str = field(default="", compare=False)

    to_series = GlobalResult.to_series

    def _cells(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.compare}

    def _card(self) -> Card:
        """Return the facts that the result displays."""
        names = ["the values" if name is None else show(name) for name in (self.column, self.other)]
        rows = f"{self.n:,}, worth {self.n_effective:,.1f} independent ones"
        rows += f"; {counted(self.n_islands, 'island')} left out" if self.n_islands else ""
        rows += f"; {self.n_missing:,} missing and left out" if self.n_missing else ""
        facts = {
            "r": f"{self.r:.4f}",
            "p": f"{_pvalue(self.pvalue)} (two-sided, allowing for autocorrelation)",
            "Usual p": f"{_pvalue(_correlation.pvalue(self.r, self.n))} (if rows were independent)",
            "Rows": rows,
            "Weights": self._caption,
        }
        return Card(f"{self.method.title()} correlation of {' and '.join(names)}", facts)
