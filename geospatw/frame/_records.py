"""Records of per-row results, used to detect misaligned results and to recognise stored ones.

A result holds its `Record` in ``attrs``, and `check_rows` compares that record with a frame. pandas
drops ``attrs`` when a result becomes a column, so `with_attrs` compares its values with the
recent records. Records affect only errors, warnings and titles, and are never pickled.
"""

from collections import deque
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geospatw._support._messages import name_rows
from geospatw._support._typing import Floats, Ints
from geospatw.errors import InputError
from geospatw.frame import _columns, _slot
from geospatw.frame._columns import Variable
from geospatw.frame.recipes._sources import rows_of, shapes_of
from geospatw.geometry._hashing import hash_rows, hash_values
from geospatw.geometry._rows import Rows, addresses, find, find_labels, shape_ids

_SAMPLE_ROWS = 64
#: A result with more columns than this is not added to `_recent`, to limit memory use.
_MAX_COLUMNS = 20


@dataclass(frozen=True, eq=False)
class Record:
    """A result, with a snapshot of the frame that it was computed on."""

    #: A copy of the result. In `State.results` it is a table with the frame's column names.
    result: Any
    #: A shallow copy of the frame. In `_recent` it holds only the rows of `_sample`.
    frame: pd.DataFrame
    #: The memory address of each row's geometry object, as plain integers.
    addresses: Any
    #: The frame's labels and shapes. None in `_recent`, which must not keep geometries alive.
    rows: Rows | None
    #: The keyword argument of `sw.assign` that stored the result, or None.
    name: Hashable = None
    #: Maps the frame's column names to the result's original ones. Set only in `State.results`.
    labels: dict[Hashable, Hashable] = field(default_factory=dict)

    @cached_property
    def numbers(self) -> Floats:
        return _as_floats(self.result)


def _as_floats(values: Any) -> Floats:
    """Return the numeric columns of a Series or table as a 2-D array."""
    table = pd.DataFrame(values)
    return table.loc[:, [x.kind in "biuf" for x in table.dtypes]].to_numpy(float, na_value=np.nan)


class _TextWithRecord(str):
    """The string in ``attrs["weights"]``, with a record that survives pandas' copies of attrs."""

    record: Record

    def __deepcopy__(self, memo: Any) -> "_TextWithRecord":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


#: The latest smoothed results, EB z-scores and rates on uneven bases. The list is global, because
#: ``gdf["x"] = gdf.sw.knn(6).sw.lag("z")`` computes on one frame and stores in another.
_recent: deque[Record] = deque(maxlen=8)


def record(frame: gpd.GeoDataFrame, result: Any) -> None:
    """Attach a record to ``result``, if it is a geospatw result on the frame's index."""
    is_ours = isinstance(result, pd.Series | pd.DataFrame) and "weights" in result.attrs
    if not (is_ours and len(frame) and result.index.is_(frame.index)):
        return
    text = _TextWithRecord(result.attrs["weights"])
    text.record = found = snapshot(frame, result.copy(deep=not _columns.copies_on_write()))
    result.attrs["weights"] = text
    is_narrow = result.ndim == 1 or result.shape[1] <= _MAX_COLUMNS
    is_zscore = result.attrs.get("quantity") == _columns.EB_ZSCORE
    if is_narrow and (is_zscore or result.attrs.keys() & {"smoothed", "uneven_bases"}):
        last = _recent[-1] if _recent else found
        is_same = last.result.index.is_(frame.index) and last.frame.columns.is_(frame.columns)
        if last is found or not (is_same and _have_same_sample(last.addresses, found.addresses)):
            last = Record(None, _sample(found.frame).copy(), found.addresses.copy(), None)
        _recent.append(Record(found.result, last.frame, last.addresses, None))


def _sample(rows: Any) -> Any:
    """Return at most `_SAMPLE_ROWS` evenly spaced rows of an array or table."""
    return rows[:: 1 + len(rows) // _SAMPLE_ROWS]


def _have_same_sample(a: Any, b: Any) -> bool:
    """Compare two arrays by their `_sample`, since a full comparison would slow `lag` down."""
    return bytes(_sample(a)) == bytes(_sample(b))


def adopt_new_columns(frame: gpd.GeoDataFrame) -> None:
    """Look up the columns added since the latest recent result, and store their records.

    Without this, a loop that stores many results would push the first ones out of `_recent`.
    """
    for last in [*_recent][-1:]:
        if last.result.index.is_(frame.index) and not last.frame.columns.is_(frame.columns):
            known = {*last.frame.columns, *stored(frame)}
            for at in [at for at, x in enumerate(frame.columns) if x not in known][-_MAX_COLUMNS:]:
                with_attrs(frame, frame.iloc[:, at])


def snapshot(frame: gpd.GeoDataFrame, result: Any) -> Record:
    """Return a `Record` of ``result`` and the frame, reusing the weights' `Rows` if current."""
    state = _slot.contents(frame).state or _slot.State()
    weights = state.chosen or state.default
    rows = None if weights is None else weights.measured.rows
    now = addresses(shapes_of(frame)[0])
    if rows is None or not (
        rows.labels.is_(frame.index) and _have_same_sample(rows.addresses, now)
    ):
        rows = rows_of(frame)
    return Record(result, pd.DataFrame(frame), rows.addresses, rows)


def check_rows(frame: Any, result: Any) -> None:
    """Raise an error if the labels of a geospatw ``result`` refer to other rows in ``frame``."""
    attrs = result.attrs if isinstance(result, pd.Series | pd.DataFrame) else {}
    found = getattr(attrs.get("weights"), "record", None)
    if found is None or not isinstance(frame, gpd.GeoDataFrame) or not _keeps_labels(result, found):
        return
    labels, index = found.rows.labels, frame.index
    positions = find_labels(labels, index)
    then, now = shape_ids(found.rows, rows_of(frame))
    is_moved = (positions >= 0) & (now >= 0) & (now != then[positions])
    # Geometry cannot identify a row whose shape is new, or is shared with other rows.
    is_unsure = (positions >= 0) & ((now < 0) | (np.bincount(then)[then[positions]] > 1))
    may_be_renumbered = labels.has_duplicates or index.dtype.kind in "iu"
    if is_unsure.any() and may_be_renumbered and not index.is_(labels):
        is_moved |= is_unsure & ~_identified(frame, found, positions, then * (now >= 0).all())
    if is_moved.any():
        raise InputError(
            "It seems that this result was computed when its labels named other rows, as in "
            f"{name_rows(index, np.flatnonzero(is_moved))}: steps such as merge() and "
            "reset_index() number the rows anew. Store it in the frame before such a step, with "
            "gdf = gdf.sw.assign(name=result), and pass its name. Or compute it again. If the "
            "labels are right, result.attrs.clear() turns this check off."
        )


def _keeps_labels(result: Any, found: Record) -> bool:
    """Return whether ``result`` has its original labels, after any filter, sort or arithmetic."""
    if result.index.is_(found.result.index):
        return True
    positions = find_labels(found.result.index, result.index)
    values = hash_values(pd.DataFrame(result).iloc[:, :1])
    columns = (hash_values(x) for _, x in pd.DataFrame(found.result).items())
    matches = [(x[positions] == values).all() for x in columns if np.isin(values, x).all()]
    # If arithmetic changed the values, only a default index suggests that it was renumbered.
    return any(matches) if matches else not result.index.equals(pd.RangeIndex(len(result)))


def _identified(frame: gpd.GeoDataFrame, found: Record, positions: Ints, shapes: Ints) -> Any:
    """Mark the rows whose columns confirm that they are the rows ``positions`` of ``found.frame``.

    If some columns differ, the unchanged ones plus the shape id in ``shapes`` must be a unique key.
    """
    then = found.frame.select_dtypes(exclude="geometry")
    shared, kept = [name for name in then if name in frame], positions >= 0
    old, new = then.iloc[positions[kept]], pd.DataFrame(frame)[kept]
    same = [x for x in shared if np.array_equal(hash_values(old[x]), hash_values(new[x]))]
    if same == shared and (shared or len(frame) == len(then)):
        return np.True_
    keys = hash_rows([shapes.astype(float), *(hash_values(then[x]) for x in same)])
    return ~pd.Index(keys).duplicated(keep=False)[positions]


def stored(frame: Any) -> dict[Hashable, Record]:
    """Return the records stored in the frame, keyed by column name."""
    return (_slot.contents(frame).state or _slot.State()).results


def store(frame: gpd.GeoDataFrame, records: dict[Hashable, Record]) -> None:
    _slot.update(frame, lambda state: replace(state, results=records))


def with_attrs(frame: gpd.GeoDataFrame, values: pd.Series) -> pd.Series:
    """Return ``values``, with its original name and ``attrs`` if it is a recorded result."""
    name, found = values.name, stored(frame).get(values.name)
    if found is None or not _matches_record(frame, found, values):
        found = next(_recent_matches(frame, values), None)
        if found is None:
            return values
        if name in frame.columns:
            store(frame, stored(frame) | {name: found})
    restored = values.rename(found.labels[name])
    restored.attrs = found.result.attrs
    return restored


def recognised(frame: gpd.GeoDataFrame, variables: list[Variable]) -> list[Variable]:
    """Return ``variables``, flagging those that equal a smoothed result or an uneven rate."""
    found = list(variables)
    plain = {at: x for at, x in enumerate(found) if type(x.values) is np.ndarray and not x.quantity}
    # For speed, compare a column in full only if its maximum occurs in a recent result.
    peaks = [np.fmax.reduce(x.values, initial=-np.inf) for x in plain.values()]
    seen = {x for each in [*_recent] for x in each.numbers[np.isin(each.numbers, peaks)].tolist()}
    for (at, (name, values, *_)), peak in zip(plain.items(), peaks, strict=True):
        if name is not None and (peak in seen or name in stored(frame)):
            result = _columns.numbers(with_attrs(frame, pd.Series(values, frame.index, name=name)))
            result = result._replace(stored_title=result.title, stored_quantity=result.quantity)
            found[at] = result._replace(name=name, quantity="")
    return found


def _recent_matches(frame: gpd.GeoDataFrame, values: pd.Series) -> Iterator[Record]:
    """Yield a record for each column of a recent result that ``values`` equal, latest first."""
    peak = values.max() if values.dtype.kind in "iuf" and values.nunique() > 1 else np.nan
    for each in [x for x in [*_recent][::-1] if (x.numbers == peak).any()]:
        for label, column in pd.DataFrame(each.result).select_dtypes("number").items():
            label = each.result.name if each.result.ndim == 1 else label
            table = column.to_frame(values.name)
            table.attrs = each.result.attrs
            found = replace(each, result=table, labels={values.name: label})
            # Skip a result that equals an input column, such as the mode within uniform blocks.
            equal = np.isclose(_as_floats(each.frame), _sample(found.numbers), 0, 0, equal_nan=True)
            if not equal.all(axis=0).any() and _matches_record(frame, found, values):
                yield found


def _matches_record(frame: gpd.GeoDataFrame, found: Record, values: pd.Series) -> bool:
    """Return whether ``values`` and the other columns in ``found.labels`` equal the record."""
    names = [name for name in found.labels if name in frame.columns or name == values.name]
    now = pd.DataFrame({at: values if x == values.name else frame[x] for at, x in enumerate(names)})
    filled = now.notna().any(axis=1).to_numpy()  # a join or concat may have added empty rows
    ours, theirs = hash_values(now)[filled], hash_values(found.result[names])
    shapes = addresses(shapes_of(frame)[0])[filled]
    if not len(ours) or (find(theirs, ours) < 0).any():
        return False
    if (find(theirs + found.addresses, ours + shapes) >= 0).all():
        return True
    if frame.index.is_(found.result.index):
        return np.array_equal(ours, theirs[filled])
    # Neither shapes nor labels identify the rows, so compare the values only.
    if found.rows is not None:
        return bool((find(found.addresses, shapes) < 0).any())
    # Small integers match by chance, and a lag with k=1 repeats the values of its source column.
    # So check the older columns that `values` may be: those that equal it, or are gone.
    then, common = found.frame.select_dtypes("number"), np.arange(1000)
    same = [x not in frame or np.array_equal(hash_values(frame[x])[filled], ours) for x in then]
    overlap = np.isin(_as_floats(then.loc[:, same]), np.setdiff1d(found.numbers, common)).mean(0)
    return len(np.setdiff1d(values.dropna().to_numpy(float), common)) >= 10 and all(overlap <= 0.1)
