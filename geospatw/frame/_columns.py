"""Reading a column's name, a Series or an array into values in the frame's order."""

from collections.abc import Hashable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geospatw._support._arrays import inverse, spread
from geospatw._support._messages import name_rows, show, suggest
from geospatw._support._typing import Column, Floats, Ints
from geospatw.errors import ColumnError, InputError
from geospatw.frame import _legacy
from geospatw.frame._metadata import IS_PANDAS_2
from geospatw.geometry._hashing import number_rows
from geospatw.stats._sparse_columns import SparseColumn
from geospatw.weights._provenance import PROVENANCE_KEY, Provenance

#: The results of ``infer_dtype`` for which an object column holds only numbers.
_NUMERIC_KINDS = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}
#: The value of ``attrs["weights"]`` for a rate that uses no weights.
NO_WEIGHTS = "none"
#: The value of ``attrs["quantity"]`` for the result of `eb_zscore`.
EB_ZSCORE = "EB z-score"
#: The advice in errors about a column of text.
_FOR_TEXT = (
    'Convert it with pandas.to_numeric(), or read the file with thousands=",", decimal="," or '
    "na_values= if it has separators or codes for no data."
)
#: The advice in errors about a column of categories.
_FOR_CATEGORIES = (
    'For categories, use join_counts(), or pass one of them as gdf["use"] == "A", or all of them '
    'as pandas.get_dummies(gdf["use"]).'
)


class Variable(NamedTuple):
    """A column that has been read as numbers."""

    name: Hashable
    #: Float64, with NaN for missing values. It may be a view of the frame.
    values: Floats
    #: The kind of result that the column is, such as "EB rate", or "" for the user's own data.
    quantity: str = ""
    #: Whether it was computed from each row's neighbours.
    is_smoothed: bool = False
    #: Whether it is a rate whose base populations, and so whose variances, differ widely.
    has_uneven_bases: bool = False
    #: The `title` of the geospatw result that the column holds, or "" for other columns.
    stored_title: str = ""
    #: If the column is a geospatw result that the user assigned to the frame, its original
    #: `quantity`, else "". `quantity` is then cleared, so that messages use the column name.
    stored_quantity: str = ""
    #: Whether the call has warned that outliers dominate it.
    has_outliers: bool = False

    @property
    def title(self) -> str:
        return f"the {self.quantity} of {title(self.name)}" if self.quantity else title(self.name)


def copies_on_write() -> bool:
    return not IS_PANDAS_2 or pd.get_option("mode.copy_on_write") is True


def title(name: Hashable) -> str:
    return "the values" if name is None else f"column {show(name)}"


def names_of(found: list[Variable]) -> pd.Index:
    """Return the names of the variables ``found`` as a flat index, even if they are tuples."""
    return pd.Index([variable.name for variable in found], tupleize_cols=False)


def is_name(frame: pd.DataFrame, column: Column) -> bool:
    """Return whether ``column`` is a label rather than an array. The label need not exist."""
    if isinstance(column, tuple):
        return isinstance(frame.columns, pd.MultiIndex) or (
            pd.api.types.is_hashable(column) and column in frame.columns
        )
    return not pd.api.types.is_list_like(column)


def named(frame: pd.DataFrame, name: Hashable) -> pd.Series:
    """Return the column of ``frame`` called ``name``, or else the index level of that name."""
    if pd.api.types.is_hashable(name) and name in frame.columns:
        # frame[name] would call a callable label, so select such a column by position.
        series = frame.iloc[:, frame.columns.get_loc(name)] if callable(name) else frame[name]
        if isinstance(series, pd.DataFrame):
            raise InputError(f"Several columns are named {show(name)}. Rename all but one.")
        return series
    if name is not None and name in frame.index.names:
        return pd.Series(frame.index.get_level_values(name), frame.index, name=name)
    raise ColumnError(f"There is no column {show(name)}. {suggest(name, frame.columns)}")


def series(frame: pd.DataFrame, column: Column) -> pd.Series:
    """Return ``column`` (a name, a Series or an array) as a Series on the frame's index."""
    if isinstance(column, pd.Series):
        return _aligned(frame.index, column)
    if is_name(frame, column):
        return named(frame, column)
    if isinstance(column, set | frozenset | dict) or getattr(column, "ndim", 1) != 1:
        raise InputError("Pass one column here: its name, a Series or a one-dimensional array.")
    values = pd.Series(column)
    if len(values) != len(frame):
        raise InputError(
            f"Got {len(values):,} values for {len(frame):,} rows. Pass one for each row, "
            "a Series with the frame's labels, or a column's name."
        )
    return values.set_axis(frame.index)


def _aligned(index: pd.Index, values: pd.Series) -> pd.Series:
    """Return ``values`` aligned to ``index`` by label, or raise an error if that is impossible."""
    if values.index.equals(index):
        return values
    what = "The Series" if values.name is None else f"The Series {show(values.name)}"
    if not values.index.is_unique:
        repeated = np.flatnonzero(values.index.duplicated())
        raise InputError(
            f"{what} repeats {name_rows(values.index, repeated, 'label')}, so it cannot align. "
            "Give it the frame's own index, or pass .to_numpy() if it is in the frame's order."
        )
    comparable = values.index.nlevels == index.nlevels
    positions = values.index.get_indexer(index) if comparable else np.full(len(index), -1)
    if (positions < 0).any():
        raise ColumnError(
            f"{what} has no value for {name_rows(index, np.flatnonzero(positions < 0))}. Use "
            ".reindex(gdf.index) to make those missing, or .to_numpy() to go by position."
        )
    return values.iloc[positions].set_axis(index)


def several(frame: pd.DataFrame, columns: Column) -> tuple[list[pd.Series], bool]:
    """Return ``columns`` as a list of Series, and whether the argument was a list or a table."""
    if isinstance(columns, pd.DataFrame):
        items = [values for _, values in columns.items()]
    elif isinstance(columns, np.ndarray) and columns.ndim == 2:
        items = [series(frame, values).rename(at) for at, values in enumerate(columns.T)]
    elif lists_columns(frame, columns):
        items = list(columns)
    else:
        return [series(frame, columns)], False
    if not items:
        raise InputError("The list of columns is empty. Name at least one.")
    return [series(frame, item) for item in items], True


def lists_columns(frame: pd.DataFrame, items: Column) -> bool:
    """Return whether ``items`` is a list of columns, as opposed to one value for each row."""
    if not isinstance(items, list | tuple | pd.Index) or is_name(frame, items):
        return False
    if not len(items):
        return len(frame) > 0
    if any(not is_name(frame, item) for item in items[:1]):
        return True
    if len(items) != len(frame):
        return isinstance(items[0], str | tuple) or items[0] in frame.columns
    if isinstance(items[0], str | tuple):
        return any(pd.api.types.is_hashable(item) and item in frame.columns for item in items[:9])
    return len(set(items)) == len(items) and all(item in frame.columns for item in items)


def numbers(values: pd.Series) -> Variable:
    """Return ``values`` as a float64 `Variable`. Raise an error for non-numbers or infinities."""
    dtype = values.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        are_numbers = dtype.categories.dtype.kind in "biuf"
        remedy = "If these are amounts, use .astype(float). " if are_numbers else ""
        raise _not_numbers(values, values.notna(), "is categorical", remedy + _FOR_CATEGORIES)
    if dtype.kind in "biuf":
        plain = isinstance(dtype, np.dtype)
        floats = values.to_numpy(float) if plain else values.to_numpy(float, na_value=np.nan)
    else:
        objects, missing = values.to_numpy(object), values.isna().to_numpy()
        if pd.api.types.infer_dtype(objects[~missing]) not in _NUMERIC_KINDS:
            other = ~missing & [not isinstance(item, Real | Decimal | np.bool_) for item in objects]
            if other.any():
                raise _not_numbers(
                    values, other, "is not numeric", f"{_FOR_TEXT} {_FOR_CATEGORIES}"
                )
        floats = np.where(missing, np.nan, objects).astype(float)
    infinite = np.isinf(floats)
    if infinite.any():
        remedy = "Convert it first, for instance with .replace([np.inf, -np.inf], np.nan)."
        raise _not_numbers(values, infinite, "is not finite", remedy)
    # pandas propagates a table's attrs to every column. Ignore them for plain counts, such as the
    # column observed of `relative_risk`, since a test of those needs no warning.
    is_raw = values.name in values.attrs.get("sw_raw_columns", ())
    return Variable(values.name, floats, *derivation({} if is_raw else values.attrs))


def provenance_in(attrs: Mapping[Hashable, Any]) -> Provenance | None:
    """Return the provenance in a result's ``attrs``, or None if no weights made the result."""
    if PROVENANCE_KEY in attrs:
        return Provenance.from_plain(attrs[PROVENANCE_KEY])
    return _legacy.provenance_in(attrs)


def derivation(attrs: dict[Hashable, Any]) -> tuple[str, bool, bool]:
    """Return the `Variable` fields quantity, is_smoothed and has_uneven_bases from ``attrs``."""
    if PROVENANCE_KEY in attrs or attrs.get("weights") == NO_WEIGHTS:
        return attrs.get("quantity", ""), "smoothed" in attrs, "uneven_bases" in attrs
    if _legacy.provenance_in(attrs) is None:
        return "", False, False
    is_smoothed = "statistic" not in attrs
    return attrs.get("quantity", "spatial lag" if is_smoothed else ""), is_smoothed, False


def _not_numbers(values: pd.Series, bad: Any, fault: str, remedy: str) -> InputError:
    """Return the error for non-numeric ``values``, with an example from the mask ``bad``."""
    rows = np.flatnonzero(bad)
    if len(rows) and values.dtype.kind == "O":
        # In a column of numeric strings, show a value that does not parse.
        stubborn = pd.to_numeric(values.iloc[rows].astype(str), errors="coerce").isna().to_numpy()
        rows = rows[stubborn] if stubborn.any() else rows
    example = ""
    if len(rows):
        example = f": it holds {show(values.iloc[rows[0]])} in {name_rows(values.index, rows[:1])}"
    what = "The input" if values.name is None else f"Column {show(values.name)}"
    return InputError(f"{what} {fault}{example}. {remedy}")


def variables(
    frame: pd.DataFrame, columns: Column, *, keep_sparse: bool = False
) -> tuple[list[Variable], bool]:
    """Return ``columns`` as a list of `Variable`, and whether the argument was a list or a table.

    With ``keep_sparse``, sparse columns that are read in bulk keep their values as a
    `SparseColumn`.
    """
    block = _many_variables(frame, columns, keep_sparse)
    if block is not None:
        return block, True
    found, is_list = several(frame, columns)
    return [numbers(values) for values in found], is_list


def _many_variables(
    frame: pd.DataFrame, columns: Column, keep_sparse: bool
) -> list[Variable] | None:
    """Read many NumPy or sparse columns in bulk. Return None if the fast path does not apply."""
    if isinstance(columns, pd.DataFrame):
        table, positions = columns, np.arange(columns.shape[1])
    elif isinstance(columns, list | pd.Index) and len(columns) > 8 and frame.columns.is_unique:
        if not all(isinstance(name, str) for name in columns):
            return None
        table, positions = frame, frame.columns.to_flat_index().get_indexer(columns)
        if (positions < 0).any() or not lists_columns(frame, columns):
            return None
    else:
        return None
    if not (len(positions) and table.index.equals(frame.index)):
        return None
    kinds, values = table.dtypes.to_numpy()[positions], None
    if all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in kinds):
        block = np.ascontiguousarray(table.iloc[:, positions].to_numpy(float).T)
        values = None if np.isinf(block).any() else list(block)
    elif keep_sparse and all(isinstance(kind, pd.SparseDtype) for kind in kinds):
        values = _sparse_columns(table, positions)
    if values is None:
        return None
    facts, names = derivation(table.attrs), table.columns[positions].tolist()
    return [Variable(name, x, *facts) for name, x in zip(names, values, strict=True)]


def _sparse_columns(table: pd.DataFrame, positions: Ints) -> list[Any] | None:
    """Return a `SparseColumn` for each column of ``table`` at ``positions``.

    Return None unless all are numeric and finite, with a fill value of 0.
    """
    everything = [column.array for _, column in table.items()]
    found = []
    for array in (everything[at] for at in positions):
        if (
            array.sp_values.dtype.kind not in "biuf"
            or array.fill_value is pd.NA
            or array.fill_value != 0
        ):
            return None
        rows = array.sp_index.to_int_index().indices
        found.append(SparseColumn(len(table), rows, array.sp_values.astype(float, copy=False)))
    return found if all(np.isfinite(each.values).all() for each in found) else None


def check_missing(frame: pd.DataFrame, found: list[Variable], nan_policy: str) -> None:
    """If ``nan_policy`` is "raise", raise an error for the first variable with a missing value."""
    for variable in found if nan_policy == "raise" else []:
        missing = np.flatnonzero(np.isnan(variable.values))
        if len(missing):
            raise InputError(
                f"Values are missing from {variable.title} in {name_rows(frame.index, missing)}. "
                'Fill them, or pass nan_policy="omit" to leave them out.'
            )


def codes(values: pd.Series, *, sort: bool = False) -> tuple[Ints, pd.Index]:
    """Factorize a Series, with the code -1 for a missing value."""
    try:
        return pd.factorize(values, sort=sort)
    except TypeError as error:
        raise InputError(
            f"Rows cannot be grouped by {title(values.name)} ({error}). Use .astype(str)."
        ) from error


def group_codes(columns: list[pd.Series], *, sort: bool = False) -> tuple[Ints, pd.Index]:
    """Factorize the rows of ``columns``, and return the codes and the distinct keys.

    A row with any missing value gets the code -1. The keys are a flat index for one column, and a
    MultiIndex for several.
    """
    parts, levels = zip(*(codes(values, sort=sort) for values in columns), strict=True)
    names = ["group" if values.name is None else values.name for values in columns]
    if len(columns) == 1:
        return parts[0], levels[0].to_flat_index().set_names(names)
    is_known = np.min(parts, axis=0) >= 0
    known = np.compress(is_known, parts, axis=1)
    numbers, examples = number_rows(*known)
    order = np.lexsort(known[::-1, examples])
    flat = [level.to_flat_index() for level in levels]
    keys = pd.MultiIndex(flat, known[:, examples[order]], names=names)
    return spread(inverse(order)[numbers], is_known, -1), keys


def group_columns(frame: pd.DataFrame, by: Column) -> list[Column]:
    """Return the argument ``by``, which is one column or a list of them, as a list."""
    if isinstance(by, list) and not by and len(frame):
        raise InputError("The list in by= is empty. Name a column, or leave out by=.")
    return by if isinstance(by, list) and lists_columns(frame, by) else [by]


def labelled(
    frame: pd.DataFrame,
    names: list[Hashable],
    results: list[Any] | Floats,
    is_list: bool,
    weights: Provenance | None,
    quantity: str,
) -> pd.Series | pd.DataFrame:
    """Return ``results`` on the frame's index: a DataFrame if ``is_list``, or else a Series.

    The ``attrs`` record the ``quantity`` and the ``weights``. A result that used weights is marked
    as smoothed.
    """
    if is_list and isinstance(results, np.ndarray):
        result = pd.DataFrame(results.T, frame.index, pd.Index(names), copy=False)
    elif is_list:
        result = pd.DataFrame(dict(enumerate(results)), frame.index).set_axis(names, axis=1)
    else:
        result = pd.Series(results[0], frame.index, name=names[0], copy=False)
    attrs: Any = {"weights": NO_WEIGHTS} if weights is None else weights.attrs | {"smoothed": True}
    result.attrs = attrs | {"quantity": quantity}
    return result
