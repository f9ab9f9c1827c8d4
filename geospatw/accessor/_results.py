"""The results of the global tests."""

from collections.abc import Hashable
from dataclasses import dataclass, fields
from typing import ClassVar

import pandas as pd


@dataclass(frozen=True)
class GlobalResult:
    _name: ClassVar[str]
    _symbol: ClassVar[str]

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

    def to_series(self) -> pd.Series:
        """All fields as a Series that is named for the column.

        Examples
        --------
        >>> geospatw.samples.grid().sw.moran("value").to_series()[["n", "weights"]].tolist()
        [9, 'queen()']
        """
        values = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        series = pd.Series(values, name=self.column, dtype=object)
        series.attrs["weights"] = self.weights
        return series


class MoranResult(GlobalResult):
    """Moran's I with its test. It cannot be changed.

    Attributes
    ----------
    statistic, I : float
        Above ``expected`` where neighbours are alike.
    expected, std, z, pvalue : float
        The moments under ``assumption``, and the normal test from them.
    pvalue_sim : float
        The p-value from permutations; NaN without any.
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
