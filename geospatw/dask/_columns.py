"""Column arguments on a Dask frame: names, or Dask Series that were derived from it."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import dask.dataframe as dd
import pandas as pd

from geospatw._support._typing import Column, Floats
from geospatw.accessor.variables._rates import Counts
from geospatw.dask import _attached
from geospatw.dask.tasks import _internals
from geospatw.dask.tasks._internals import Frame, Labelled
from geospatw.errors import InputError
from geospatw.frame import _columns
from geospatw.weights._provenance import PROVENANCE_KEY

#: The keys of ``attrs`` that geospatw sets on a result, and that `Columns` keeps.
_RECORDED = ("weights", PROVENANCE_KEY, "quantity", "smoothed")


@dataclass(frozen=True)
class Columns:
    """The columns of a call: their keys in each partition, and their names in the result."""

    keys: list[Hashable]
    names: list[Hashable]
    is_list: bool
    #: For each column, the ``attrs`` that our own calls gave it, such as its quantity.
    attrs: list[dict[str, Any]]

    def each(self, frame: pd.DataFrame) -> list[pd.Series]:
        found = []
        for key, name, attrs in zip(self.keys, self.names, self.attrs, strict=True):
            found.append(_columns.named(frame, key).rename(name))
            found[-1].attrs = attrs
        return found

    def of(self, frame: pd.DataFrame) -> pd.Series | list[pd.Series]:
        """Return the columns from the partition ``frame``: a list if `is_list`, or a Series."""
        found = self.each(frame)
        return found if self.is_list else found[0]


def resolve(frame: Frame, argument: Column) -> tuple[Frame, Columns]:
    """Return ``frame`` with any Series in ``argument`` as extra columns, and the `Columns`."""
    _attached.pass_on(frame)
    if isinstance(argument, dd.DataFrame):
        argument = [argument[name] for name in argument.columns]
    is_list = isinstance(argument, list | tuple | pd.Index) and not is_name(frame, argument)
    keys, metas = [], []
    for item in argument if is_list else [argument]:
        if is_name(frame, item):
            keys.append(item)
            metas.append(_columns.named(frame._meta, item))
        elif isinstance(item, dd.Series) and _internals.is_aligned(item, frame):
            keys.append(f"_geospatw_{len(frame.columns)}")
            metas.append(item._meta)
            frame = frame.assign(**{keys[-1]: item})
        else:
            raise InputError(
                "On a Dask frame, pass a column's name, a Dask Series computed from this frame, "
                "or a list of those. Assign other values to the frame first."
            )
    if not keys:
        raise InputError("The list of columns is empty. Name at least one.")
    # Copy only our own attrs. A frame read from files also has its partitions' outlines there.
    attrs = [{key: meta.attrs[key] for key in _RECORDED if key in meta.attrs} for meta in metas]
    return frame, Columns(keys, [meta.name for meta in metas], is_list, attrs)


def is_name(frame: Frame, column: Any) -> bool:
    return not isinstance(column, dd.Series | dd.DataFrame) and _columns.is_name(
        frame._meta, column
    )


def labelled_like(meta: Labelled, labels: pd.Index, results: list[Any]) -> Labelled:
    """Return ``results`` as a Series or table on ``labels``, named and annotated like ``meta``."""
    if meta.ndim == 1:
        table = pd.Series(results[0], labels, name=meta.name, copy=False)
    else:
        table = pd.DataFrame(dict(enumerate(results)), labels).set_axis(meta.columns, axis=1)
    table.attrs = meta.attrs
    return table


@dataclass(frozen=True)
class ReadValues:
    """Reads the columns of a call from one partition, as floats."""

    columns: Columns
    nan_policy: str = "omit"

    def __call__(self, frame: pd.DataFrame) -> list[Floats]:
        found = _columns.variables(frame, self.columns.of(frame))[0]
        _columns.check_missing(frame, found, self.nan_policy)
        return [variable.values for variable in found]


@dataclass(frozen=True)
class ReadCounts:
    """Reads one partition's counts as a flat list: events, base, events, base and so on."""

    events: Columns
    bases: Columns

    def __call__(self, frame: pd.DataFrame) -> list[Floats]:
        counts = Counts(frame, self.events.of(frame), self.bases.of(frame))
        pairs = zip(counts.events, counts.bases, strict=True)
        return [variable.values for pair in pairs for variable in pair]
