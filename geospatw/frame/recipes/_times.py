"""Reading a column of times, and the ``window=`` of offsets from each row's time."""

import contextlib
import math
import re
from collections.abc import Hashable
from datetime import timedelta
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geospatw._support._arrays import RELATIVE_MARGIN
from geospatw._support._messages import name_rows, show, warn_weights
from geospatw._support._typing import Floats, Ints
from geospatw.errors import InputError
from geospatw.frame import _columns

#: An offset as a recipe stores it: a number, a span of time as text, or None for an open end.
Offset = float | str | None
Window = str | list[Offset]

_MICROSECOND = np.timedelta64(1, "us")
#: The valid forms of ``window=``, for error messages.
_FORMS = '"past", a pair of offsets such as ("-180D", "-1D") or (-3, -1), or one span such as "30D"'


def checked_window(window: Any) -> Window:
    """Validate ``window``, and return "past" or the list ``[start, stop]`` of its offsets."""
    if isinstance(window, str) and window == "past":
        return window
    if not pd.api.types.is_list_like(window):
        start, stop = _offset(window, -1), _offset(window)
    elif isinstance(window, list | tuple | np.ndarray) and len(window) == 2:
        start, stop = map(_offset, window)
    else:
        raise InputError(f"window must be {_FORMS}, not {show(window)}.")
    start, stop = None if start == -math.inf else start, None if stop == math.inf else stop
    if {type(end) for end in (start, stop) if end} == {float, str}:
        raise InputError(f"window={show(window)} mixes a number with a span of time. Use one kind.")
    if _as_number(start, -math.inf) > _as_number(stop, math.inf):
        raise InputError(
            f"window={show(window)} is reversed. Give the earlier offset first, as in "
            '("-180D", "-1D") or (-3, -1). A single span w stands for (-w, w).'
        )
    return [start, stop]


def _offset(value: Any, sign: int = 1) -> Offset:
    """Return ``value``, one end of a window, as an `Offset` multiplied by ``sign``."""
    if value is None:
        return None
    # pandas would read "30" as nanoseconds, "6m" as minutes and "3MS" as milliseconds, where months
    # may be meant.
    is_text = isinstance(value, str) and not re.search(r"(?i)^[^:a-z]*$|\d\s*(m|(?-i:M)s)\b", value)
    if is_text or isinstance(value, timedelta | np.timedelta64):
        with contextlib.suppress(ValueError, OverflowError):
            if (span := pd.Timedelta(value)) is not pd.NaT:
                return str(sign * span.as_unit("ns"))
    elif isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value):
        return sign * float(value)
    raise InputError(
        f"{show(value)} is no offset in time. window must be {_FORMS}. Spans are in W, D, h, min "
        "or s. For months or years, pass whole numbers, and as time= the name of a column of "
        'periods, such as gdf["month"] = gdf["date"].dt.to_period("M").'
    )


def _as_number(offset: Offset, if_open: float) -> float:
    """Return ``offset`` as a number, in microseconds for a time span, or ``if_open`` for None."""
    if offset is None:
        return if_open
    return pd.Timedelta(offset).value / 1000 if isinstance(offset, str) else offset


def bounds(window: Window) -> tuple[float, float]:
    """Return the offsets at which a window starts and stops, as numbers."""
    if isinstance(window, str):
        return -math.inf, -math.ulp(0)
    return _as_number(window[0], -math.inf), _as_number(window[1], math.inf)


def is_symmetric(window: Window | None) -> bool:
    """Return whether ``window`` reaches equally far into the past and the future, as None does."""
    start, stop = bounds(window or [None, None])
    return start == -stop


class Times(NamedTuple):
    """A factorized column of times. A *step* is a position among the sorted distinct times."""

    name: Hashable
    #: Each row's position in `distinct`, or -1 if it has no time.
    steps: Ints
    #: The distinct times in ascending order: numbers, dates, periods or time spans.
    distinct: pd.Index

    @classmethod
    def read(cls, values: pd.Series, of_places: pd.Series | None = None) -> "Times":
        """Factorize the rows' times ``values``, followed by the times ``of_places`` if given."""
        times = _as_times(values)
        if of_places is not None and of_places.notna().any():
            times = times.append(_comparable(_as_times(of_places), times, values.name))
        elif of_places is not None:
            steps, distinct = pd.factorize(times, sort=True)
            return cls(values.name, np.append(steps, np.full(len(of_places), -1)), distinct)
        return cls(values.name, *pd.factorize(times, sort=True))

    @property
    def are_dates(self) -> bool:
        return isinstance(self.distinct, pd.DatetimeIndex | pd.TimedeltaIndex)

    @property
    def numbers(self) -> Floats:
        """The distinct times as floats: microseconds for dates and spans, ordinals for periods."""
        distinct = self.distinct
        if isinstance(distinct, pd.PeriodIndex):
            return distinct.asi8.astype(float)
        if isinstance(distinct, pd.DatetimeIndex):
            # Use local time if all times are midnight, so that dates stay whole days apart across
            # daylight saving changes.
            local = distinct.tz_localize(None)
            is_date = local.is_normalized
            distinct = local if is_date or distinct.tz is None else distinct.tz_convert(None)
            return (distinct.to_numpy() - np.datetime64(0, "s")) / _MICROSECOND
        return distinct.to_numpy() / _MICROSECOND if self.are_dates else distinct.to_numpy(float)

    def in_unit_of(self, window: Window) -> "Times":
        """Return these times in the unit of the window, or raise if they cannot be converted."""
        kinds = {type(end) for end in window if end} if isinstance(window, list) else set()
        title, frequency = _columns.title(self.name), getattr(self.distinct.dtype, "freq", None)
        if str in kinds and isinstance(frequency, pd.offsets.Tick | pd.offsets.Day):
            return self._replace(distinct=self.distinct.start_time)
        if float in kinds and self.are_dates:
            raise InputError(
                f"The window is in plain numbers, but the times in {title} are dates. Give each "
                'offset a unit, as in window=("-180D", "-1D").'
            )
        if str in kinds and not self.are_dates and len(self.distinct):
            what = "numbers" if frequency is None else "periods, which a window counts"
            raise InputError(
                f"The window is a span of time, but the times in {title} are {what}. Give it in "
                "numbers, as in window=(-3, -1), or convert the column to dates."
            )
        # These two windows mean "all earlier" and "all later", so only the order of times matters.
        is_ordinal = window in ([None, -1], [1, None])
        if float in kinds and not (is_ordinal or frequency) and _are_date_digits(self.numbers):
            warn_weights(
                "date_digits",
                f"The times in {title} look like dates in digits, such as {self.distinct[0]}, but "
                "the window counts them as plain numbers, which jump after each month or year. "
                'Convert their text with pandas.to_datetime() and format="%Y%m%d" or "%Y%m".',
            )
        return self

    def steps_within(self, window: Window) -> tuple[Ints, Ints]:
        """Return two arrays: the first step in each distinct time's window, and the last plus 1."""
        (start, stop), times = bounds(window), self.numbers
        margin = np.zeros(2)
        if self.distinct.dtype.kind == "f":  # allow for round-off: 0.3 − 0.1 should reach 0.2
            rounding = 4 * np.spacing(np.abs(self.distinct.to_numpy()).max(initial=0))
            margin = rounding + RELATIVE_MARGIN * np.abs([start, stop])
        first = np.searchsorted(times, times + (start - margin[0]), side="left")
        after = np.searchsorted(times, times + (stop + margin[1]), side="right")
        # A tiny offset may be lost to round-off. Make sure that a window wholly after or before
        # offset 0 excludes the time's own step.
        own = np.arange(len(times))
        if start >= 0:
            first = np.maximum(first, own + (start > 0))
        if stop <= 0:
            after = np.minimum(after, own + (stop == 0))
        return first, after


def _are_date_digits(times: Floats) -> bool:
    """Return whether all ``times`` look like YYYYMMDD, YYYYMM or YYYYWW, and cross a rollover.

    A rollover is a change of month for YYYYMMDD, and a change of year for the other two.
    """
    head, tail = np.divmod(times, 100)
    years = np.where(times > 1e7, head // 100, head)
    is_date = np.isin(tail, range(1, 54)) & (years >= 1800) & (years < 2200)
    return bool(is_date.all() and len(np.unique(head)) > 1)


def _as_times(values: pd.Series) -> pd.Index:
    """Return a column as an index of numbers, dates, periods or spans, or refuse other values."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    if isinstance(values.dtype, pd.PeriodDtype | pd.DatetimeTZDtype):
        return pd.Index(values)
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iumM":
        return pd.Index(values)
    kind = pd.api.types.infer_dtype(values.dropna())
    if kind in ("date", "datetime", "datetime64", "timedelta", "timedelta64", "period"):
        return _from_objects(values, kind)
    if kind in ("string", "mixed", "mixed-integer", "time", "bytes"):
        first = np.flatnonzero(values.notna())[:1]
        raise InputError(
            f"Times must be numbers, dates or periods, but {_columns.title(values.name)} holds "
            f"{show(values.iloc[first[0]])} in {name_rows(values.index, first)}. Convert it first, "
            "with pandas.to_datetime() or pandas.to_numeric()."
        )
    numbers = _columns.numbers(values).values
    return pd.Index(numbers.astype(np.float32) if values.dtype == np.float32 else numbers)


def _from_objects(values: pd.Series, kind: str) -> pd.Index:
    """Convert Python or Arrow times to a pandas index. ``kind`` comes from ``infer_dtype``."""
    objects = values.to_numpy(object, na_value=None)
    if kind == "period":
        return pd.PeriodIndex(objects)
    if kind.startswith("timedelta"):
        return pd.to_timedelta(objects)
    try:
        return pd.DatetimeIndex(objects)
    except (TypeError, ValueError):  # the values are in several time zones
        return pd.to_datetime(objects, utc=True)


def _comparable(of_places: pd.Index, of_rows: pd.Index, name: Hashable) -> pd.Index:
    """Return ``of_places`` in the time zone of ``of_rows``. Incompatible types are an error."""
    zone = getattr(of_rows, "tz", None)
    if zone is not None and getattr(of_places, "tz", None) is not None:
        of_places = of_places.tz_convert(zone)
    if of_rows[:1].append(of_places[:1]).dtype == object:
        raise InputError(
            f"The times in {_columns.title(name)} are {of_rows.dtype} in this frame, but "
            f"{of_places.dtype} in at=. Convert both to one kind. If one lacks its time zone, add "
            "it with .dt.tz_localize()."
        )
    return of_places
