"""Records of results for each row, so that later calls can recognise them and their rows.

A result carries its own record, against which `check_rows` checks a frame. pandas drops that link
when the result becomes a column, so `origin` compares a column's values with recent records. No
record is pickled, and none changes a number.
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
from geospatw.geometry._hashing import hash_rows
from geospatw.geometry._rows import Rows, addresses, find, locate, number_shapes

_SAMPLE_ROWS = 64
#: Wider results are left out of `_recent`, which would otherwise keep large tables alive.
_MAX_COLUMNS = 20


@dataclass(frozen=True, eq=False)
class Record:
    """A result, and the frame that it was computed on."""

    #: A copy of the result. In a frame's `State.results`, a table of the columns that hold it.
    result: Any
    #: Every `step`-th row of the frame.
    sample: pd.DataFrame
    #: The addresses of the frame's geometry objects, as a copy that does not keep those alive.
    addresses: Any
    #: None in `_recent`, so that no geometry outlives its frame and its results.
    rows: Rows | None
    #: The keyword that `assign` stored the result under.
    name: Hashable = None
    #: In `State.results`: the result's own name for each of the frame's columns that hold it.
    labels: dict[Hashable, Hashable] = field(default_factory=dict)

    @property
    def step(self) -> int:
        return 1 + len(self.result) // _SAMPLE_ROWS

    @cached_property
    def numbers(self) -> Floats:
        return _as_floats(self.result)


def _as_floats(values: Any) -> Floats:
    """Return the numeric columns of a Series or table as a 2-D array."""
    table = pd.DataFrame(values)
    return table.loc[:, [x.kind in "biuf" for x in table.dtypes]].to_numpy(float, na_value=np.nan)


class _Carrier(str):
    """The text of ``attrs["weights"]``, which takes a record along to whatever pandas derives."""

    record: Record

    def __deepcopy__(self, memo: Any) -> "_Carrier":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


#: The latest results that a test would warn of. They belong to the process and not to a frame,
#: since ``gdf["x"] = gdf.sw.knn(6).sw.lag("z")`` computes on another frame than it stores in.
_recent: deque[Record] = deque(maxlen=8)


def record(frame: gpd.GeoDataFrame, result: Any) -> None:
    """Attach a record to ``result``, if it is a result of ours on the frame's index."""
    is_ours = isinstance(result, pd.Series | pd.DataFrame) and "weights" in result.attrs
    if not (is_ours and len(frame) and result.index.is_(frame.index)):
        return
    carrier = _Carrier(result.attrs["weights"])
    carrier.record = found = snapshot(frame, result.copy(deep=not _columns.copies_on_write()))
    result.attrs["weights"] = carrier
    is_narrow = result.ndim == 1 or result.shape[1] <= _MAX_COLUMNS
    if is_narrow and result.attrs.keys() & {"smoothed", "uneven_bases"}:
        _recent.append(replace(found, rows=None))


def adopt_new_columns(frame: gpd.GeoDataFrame) -> None:
    """Record in the frame the results that became its columns since the latest one was computed.

    A loop can then store more results than `_recent` holds.
    """
    for last in [*_recent][-1:]:
        if last.result.index.is_(frame.index) and not last.sample.columns.is_(frame.columns):
            known = {*last.sample.columns, *stored(frame)}
            for at in [at for at, x in enumerate(frame.columns) if x not in known][-_MAX_COLUMNS:]:
                origin(frame, frame.iloc[:, at])


def snapshot(frame: gpd.GeoDataFrame, result: Any) -> Record:
    """Return the record of a result on the frame as it is now, reusing earlier snapshots."""
    state = _slot.contents(frame).state or _slot.State()
    weights = state.chosen or state.default
    rows = None if weights is None else weights.measured.rows
    if rows is None or not (rows.labels.is_(frame.index) and rows.holds(*shapes_of(frame))):
        rows = rows_of(frame)
    for last in [*_recent][-1:]:
        is_same = last.result.index.is_(frame.index) and last.sample.columns.is_(frame.columns)
        if is_same and np.array_equal(last.addresses, rows.addresses):
            return Record(result, last.sample, last.addresses, rows)
    sample = pd.DataFrame(frame).take(np.arange(0, len(frame), 1 + len(frame) // _SAMPLE_ROWS))
    return Record(result, sample, rows.addresses.copy(), rows)


def check_rows(frame: Any, result: Any) -> None:
    """Raise an error if ``result`` is ours, and its labels name other rows in this frame."""
    attrs = result.attrs if isinstance(result, pd.Series | pd.DataFrame) else {}
    found = getattr(attrs.get("weights"), "record", None)
    if found is None or not isinstance(frame, gpd.GeoDataFrame) or not _keeps_labels(result, found):
        return
    labels, index = found.rows.labels, frame.index
    positions = _positions(labels, index)
    then, now = _shape_ids(found.rows, rows_of(frame))
    is_moved = (positions >= 0) & (now >= 0) & (now != then[positions])
    may_be_renumbered = labels.has_duplicates or index.equals(pd.RangeIndex(len(index)))
    if may_be_renumbered and not index.is_(labels) and not _has_sample(frame, found):
        # Geometry cannot vouch for a row whose shape is new, or is that of another row too.
        is_moved |= (positions >= 0) & ((now < 0) | (np.bincount(then)[then[positions]] > 1))
    if is_moved.any():
        raise InputError(
            "This result was computed when its labels named other rows, as in "
            f"{name_rows(index, np.flatnonzero(is_moved))}: steps such as merge() and "
            "reset_index() number the rows anew. Store it in the frame before such a step, with "
            "gdf = gdf.sw.assign(name=result), and pass its name. Or compute it again."
        )


def _keeps_labels(result: Any, found: Record) -> bool:
    """Return whether a result, perhaps filtered or sorted, still has its original labels."""
    if result.index.is_(found.result.index):
        return True
    positions = _positions(found.result.index, result.index)
    values = _row_hashes(pd.DataFrame(result).iloc[:, :1])
    columns = pd.DataFrame(found.result.iloc[positions]).items()
    return bool((positions >= 0).all()) and any(
        (_row_hashes(x) == values).all() for _, x in columns
    )


def _positions(labels: pd.Index, index: pd.Index) -> Ints:
    """Return the position of each label of ``index`` among ``labels``, or -1."""
    if labels.equals(index):
        return np.arange(len(index))
    return find(labels.to_flat_index(), index.to_flat_index(), unique=True)


def _shape_ids(known: Rows, asked: Rows) -> tuple[Ints, Ints]:
    """Return ids that are equal for the same shape in both sets of rows, and -1 for a new one."""
    found = find(known.addresses, asked.addresses)
    if (found >= 0).all():
        return find(known.addresses, known.addresses), found
    _, first, ids = np.unique(number_shapes(known.shapes), return_index=True, return_inverse=True)
    return ids, locate(Rows(known.labels[first], known.shapes[first], known.crs), asked)


def _has_sample(frame: gpd.GeoDataFrame, found: Record) -> bool:
    """Return whether the sampled rows have kept their labels, by the columns that remain."""
    rows, step = _positions(found.result.index, frame.index), found.step
    here = np.flatnonzero((rows >= 0) & (rows % step == 0))
    shared = [name for name in found.sample.select_dtypes(exclude="geometry") if name in frame]
    now, then = pd.DataFrame(frame).iloc[here], found.sample.iloc[rows[here] // step]
    return bool(shared) and np.array_equal(_row_hashes(now[shared]), _row_hashes(then[shared]))


def _row_hashes(values: Any) -> Any:
    """Return a hash of each row of a Series or table. Integers hash like equal floats."""

    def numbers(column: pd.Series) -> Any:
        if column.dtype.kind in "biuf":
            return column.to_numpy(float, na_value=np.nan)
        hashable = column.astype(str) if column.dtype == object else column  # it may hold lists
        return pd.util.hash_pandas_object(hashable, index=False).to_numpy()

    return hash_rows(numbers(column) for _, column in pd.DataFrame(values).items())


def stored(frame: Any) -> dict[Hashable, Record]:
    """Return the frame's own records, by the name of each column that they describe."""
    return (_slot.contents(frame).state or _slot.State()).results


def store(frame: gpd.GeoDataFrame, records: dict[Hashable, Record]) -> None:
    _slot.update(frame, lambda state: replace(state, results=records))


def origin(frame: gpd.GeoDataFrame, values: pd.Series) -> pd.Series:
    """Return a column with the name and ``attrs`` of the result that it holds, or else as it is."""
    name, found = values.name, stored(frame).get(values.name)
    if found is None or not _holds(frame, found, values):
        found = next(_recent_matches(frame, values), None)
        if found is None:
            return values
        if name in frame.columns:
            store(frame, stored(frame) | {name: found})
    restored = values.rename(found.labels[name])
    restored.attrs = found.result.attrs
    return restored


def recognised(frame: gpd.GeoDataFrame, variables: list[Variable]) -> list[Variable]:
    """Return the variables, with the flags of the smoothed or uneven results that they hold."""
    # Only a column whose maximum occurs in a recent result is compared row by row.
    is_plain = [isinstance(each.values, np.ndarray) and not each.quantity for each in variables]
    pairs = zip(variables, is_plain, strict=True)
    peaks = [np.fmax.reduce(x.values, initial=-np.inf) if ok else np.nan for x, ok in pairs]
    seen = {x for each in [*_recent] for x in each.numbers[np.isin(each.numbers, peaks)].tolist()}
    found = list(variables)
    for at, (name, values, *_) in enumerate(variables):
        if is_plain[at] and name is not None and (peaks[at] in seen or name in stored(frame)):
            result = _columns.numbers(origin(frame, pd.Series(values, frame.index, name=name)))
            found[at] = result._replace(name=name, quantity="", stored_title=result.title)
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
            # A result can equal a column that the frame already had, as the mode of blocks does.
            sampled = found.numbers[:: each.step]
            is_old = np.isclose(_as_floats(each.sample), sampled, 0, 0, True).all(axis=0).any()
            if not is_old and _holds(frame, found, values):
                yield found


def _holds(frame: gpd.GeoDataFrame, found: Record, values: pd.Series) -> bool:
    """Return whether ``values``, and the frame's other columns of a record, are still its own."""
    names = [name for name in found.labels if name in frame.columns or name == values.name]
    now = pd.DataFrame({at: values if x == values.name else frame[x] for at, x in enumerate(names)})
    filled = now.notna().any(axis=1).to_numpy()  # a join or concat may have added empty rows
    ours, theirs = _row_hashes(now)[filled], _row_hashes(found.result[names])
    shapes = addresses(shapes_of(frame)[0])[filled]
    if not len(ours) or (find(theirs, ours) < 0).any():
        return False
    if (find(theirs + found.addresses, ours + shapes) >= 0).all():
        return True
    if frame.index.is_(found.result.index):
        return np.array_equal(ours, theirs[filled])
    # The rows can no longer be matched, so go by the values alone. They prove little if they are
    # few, or are copies of a column's values, as in a lag on one neighbour.
    if found.rows is not None:
        return bool((find(found.addresses, shapes) < 0).any())
    old = _as_floats(found.sample)
    return len(set(ours[:999])) >= 10 and not np.isin(old[old != 0], found.numbers).any()
