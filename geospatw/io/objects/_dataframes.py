"""Lists of links and full matrices in pandas objects."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from geospatw.io import _ids
from geospatw.io._links import ParsedLinks, Reporter
from geospatw.io.objects import _arrays_and_dicts
from geospatw.io.tables import _link_lists, _list_or_matrix
from geospatw.io.tables._layout import BLANKS_AND_ZEROS, InputTable, ReadOptions


@dataclass(frozen=True, eq=False)
class _FrameTable(InputTable):
    """An `InputTable` whose cells are in a DataFrame."""

    frame: pd.DataFrame
    zeros: bool

    def pairs(self, start: int, end: int, value: int | None = None) -> ParsedLinks:
        values = None if value is None else self.frame.iloc[:, value]
        ends = self.frame.iloc[:, start], self.frame.iloc[:, end]
        return replace(_from_columns(self.reporter, *ends, values), notes=self.frame.attrs)

    def cells(self, columns: list[int], id_column: int | None) -> ParsedLinks:
        """Read a full matrix. A missing cell is no link, and a 0 is a link only with `zeros`."""
        n = self.size
        square = self.frame if len(columns) == self.width else self.frame.iloc[:, columns]
        rows, ends, values = _arrays_and_dicts.dense_cells(
            square.iloc, (n, n), self.reporter, zeros=self.zeros
        )
        filled = ~np.isnan(values)  # pivot() leaves NaN for pairs without a link
        links = ParsedLinks(
            self.reporter, None, rows[filled], ends[filled], values[filled], diagonal="drop"
        )
        if not self.zeros and (rows != ends)[~filled].any() and len(rows) < n * n:
            links = replace(links, warning=BLANKS_AND_ZEROS)
        if id_column is None:
            return replace(links, n=n)
        ids = pd.Index(self.frame.iloc[:, id_column].array, tupleize_cols=False)
        return replace(links, ids=ids, listed=np.arange(n))


def readings(
    table: pd.DataFrame | pd.Series, reporter: Reporter, options: ReadOptions
) -> list[ParsedLinks]:
    """Return each way to read a DataFrame or Series as links."""
    if table.index.nlevels == 2 and (table.ndim == 1 or table.shape[1] == 1 < len(options.ids)):
        return [from_pairs(table if table.ndim == 1 else table.iloc[:, 0], reporter)]
    if table.ndim == 1:
        if table.index.has_duplicates:
            raise reporter.error("its index repeats an id. Give each id one list of neighbours.")
        return [_arrays_and_dicts.from_dict(table.to_dict())]
    as_list = as_matrix = _as_table(table, table.columns.tolist(), reporter, options.zeros)
    if _has_ids_as_index(table):
        ids = pd.Series(table.index.to_flat_index())
        labelled = pd.concat([ids, table.reset_index(drop=True)], axis=1, ignore_index=True)
        names = ["" if table.index.name is None else table.index.name, *table.columns]
        as_matrix = _as_table(labelled, names, reporter, options.zeros)
    elif table.columns.equals(pd.RangeIndex(len(table))):
        as_matrix = replace(as_matrix, names=None)
    return _list_or_matrix.readings(as_list, as_matrix, options)


def _as_table(
    table: pd.DataFrame, names: list[Any], reporter: Reporter, zeros: bool
) -> _FrameTable:
    top = table.iloc[:6].to_numpy(object).tolist()
    return _FrameTable(reporter, names, top, len(names), len(table), None, table, zeros)


def _has_ids_as_index(table: pd.DataFrame) -> bool:
    if len(table) != table.shape[1]:
        return False
    if table.index.name is not None or not table.index.equals(pd.RangeIndex(len(table))):
        return True
    numbered = all(isinstance(axis, pd.RangeIndex) for axis in table.axes)
    return not numbered and set(table.index) == set(table.columns)


def from_pairs(values: pd.Series, reporter: Reporter) -> ParsedLinks:
    """Return the links of a Series whose index holds origin and destination."""
    levels = _link_lists.named_ends(values.index.names) or (0, 1)
    starts, ends = (values.index.get_level_values(level).to_series() for level in levels)
    links = replace(_from_columns(reporter, starts, ends, values), value_name=str(values.name))
    return _link_lists.described(links, str(starts.name or "from"), str(ends.name or "to"))


def _from_columns(
    reporter: Reporter, starts: pd.Series, ends: pd.Series, values: pd.Series | None
) -> ParsedLinks:
    """Return the links from the ids ``starts`` to the ids ``ends``, with optional ``values``."""
    if starts.dtype != ends.dtype:
        starts, ends = starts.astype(object), ends.astype(object)
    try:
        codes, ids = pd.concat([starts, ends], ignore_index=True).factorize(use_na_sentinel=False)
    except TypeError as error:
        raise reporter.error(
            f"a cell is no id ({error}). Give each link a row: .explode()."
        ) from None
    rows, columns = np.split(codes, 2)
    weights = None if values is None else _arrays_and_dicts.floats(values.to_numpy(), reporter)
    links = ParsedLinks(reporter, ids, rows, columns, weights, np.arange(len(rows)))
    return replace(links, diagonal="drop").without_blank_ends(_ids.plain(ids), ids.isna())
