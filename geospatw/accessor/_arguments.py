"""A wrapper for every public method that takes columns.

It evaluates expressions in the column arguments, and checks that any geospatw result among them is
aligned with the frame. After the call, it records a per-row result.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import geopandas as gpd
import pandas as pd
from pandas.core.common import apply_if_callable

from geospatw._support._messages import show
from geospatw.errors import GeospatwError, InputError
from geospatw.frame import _columns, _records

#: The parameters, of all public methods, that take one or more columns.
COLUMN_PARAMETERS = {"column", "other", "x", "y", "regressors", "events", "base", "expected"}
COLUMN_PARAMETERS |= {"by", "time", "id", "coords", "local_result", "clusters", "focal", "values"}
#: Functions, and the expressions of ``pandas.col`` from pandas 3 on.
_EXPRESSIONS: Any = (Callable, getattr(pd.api.typing, "Expression", Callable))


def evaluate(frame: Any, argument: str, value: Any) -> Any:
    """Return ``value``, or its result on the frame if it is an expression.

    A geospatw result is checked against the frame's rows. Every error names ``argument``.
    """
    try:
        value = apply_if_callable(value, frame)
        _records.check_rows(frame, value)
    except GeospatwError as error:
        raise type(error)(f"In {argument}=: {error}") from error
    except Warning:  # the user has made warnings errors
        raise
    except Exception as error:
        raise InputError(
            f"Evaluating {argument}= raised {type(error).__name__}: {error}. It must give a value "
            "for each row, and a function receives the whole frame."
        ) from error
    return value


def resolve(frame: Any, argument: str, value: Any) -> Any:
    """Return an argument with any expressions for columns evaluated, also inside a list."""
    if argument not in COLUMN_PARAMETERS:
        return value
    if isinstance(value, list | tuple):
        # The list may hold a value per row, so test only the distinct types.
        nested = any(issubclass(kind, (pd.Series, _EXPRESSIONS)) for kind in {*map(type, value)})
        return type(value)(resolve(frame, argument, each) for each in value) if nested else value
    labels = [*frame.columns, *getattr(frame.index, "names", ())] if callable(value) else []
    if any(value is label for label in labels):
        return value
    found = evaluate(frame, argument, value)
    if found is not value and not pd.api.types.is_list_like(found):
        raise InputError(f"The expression in {argument}= gave {show(found)}, which is no column.")
    if found is not value and isinstance(frame, pd.DataFrame):  # Dask does not know its lengths
        evaluate(frame, argument, lambda rows: _columns.several(rows, found))
    return found


class PublicMethods:
    """A base class that wraps each public method of its subclasses that takes columns."""

    def __init_subclass__(cls) -> None:
        for name, method in list(vars(cls).items()):
            if inspect.isfunction(method) and (name[0] != "_" or name == "__call__"):
                names = list(inspect.signature(method).parameters)[1:]
                if COLUMN_PARAMETERS.intersection(names):
                    setattr(cls, name, _wrap(method, names))


def _wrap(method: Callable[..., Any], names: list[str]) -> Callable[..., Any]:
    """Return the wrapped ``method``. ``names`` lists its parameters after ``self``."""

    @functools.wraps(method)
    def call(self: Any, /, *positional: Any, **keywords: Any) -> Any:
        frame = self._frame_for_display
        _records.adopt_new_columns(frame)
        leading = [resolve(frame, *each) for each in zip(names, positional, strict=False)]
        named = {name: resolve(frame, name, value) for name, value in keywords.items()}
        result = method(self, *leading, *positional[len(names) :], **named)
        at = named.get("at")
        _records.record(at if isinstance(at, gpd.GeoDataFrame) else frame, result)
        return result

    return call
