"""The provenance of weights in words, such as "6 nearest neighbours", for a plot's title."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from geospatw.frame._columns import provenance_in
from geospatw.frame.recipes._specs import SPECS
from geospatw.plot import _style
from geospatw.weights._provenance import Provenance

#: Caption templates for the calls that have no `BuilderSpec`, formatted with the call's arguments.
_CALLS = {
    "attach": "attached weights",
    "read": "weights from {path}",
    "higher_order": "order {k}",
    "lag": "lag {k}",
    "freeze": "frozen",
    "edit_links": "edited",
    "row_standardized": "row-standardised",
    "as_kind": "as {kind}",
}
_OPERATORS = {"&": "and also", "|": "or", "-": "but not"}
#: Caption templates for arguments. An argument that is not listed appears as "name value".
_ARGUMENTS = {
    "k": "{} nearest",
    "distance": "within {}",
    "max_distance": "within {}",
    "min_distance": "from {}",
    "cumulative": "lower orders included",
    "by": "within each {}",
    "method": "by shared vertices",
    "weight": "by {} length",
    "metric": "{} distance",
    "coords": "measured on {}",
    "distances": "given distances",
    "edges": "custom edges",
    "ties": "{} ties",
    "inclusive": "bound excluded",
    "connect_islands": "islands connected",
    "normalize": "normalised",
    "divisor": "distances divided by {}",
    "max_lag": "",
}
_PROPER_NAMES = ("gaussian", "euclidean", "manhattan", "chebyshev")
_SECONDS = {"day": 86_400, "hour": 3_600, "minute": 60, "second": 1}


def of_result(attrs: Mapping[Hashable, Any], span: float | None = None) -> str:
    """Return the caption of the weights in a result's ``attrs``, or "" if it has none."""
    provenance = provenance_in(attrs)
    return "" if provenance is None else in_words(provenance, span)


def in_words(provenance: Provenance, span: float | None = None, *, omit_by: str = "") -> str:
    """Return a caption for ``provenance``. Lengths use the unit of an axis of length ``span``.

    A ``by=`` that equals ``omit_by`` is left out, for a title that names the groups itself.
    """
    builder = provenance.builder
    if builder in _OPERATORS:
        sides = (Provenance.from_plain(each) for each in provenance.operands)
        words = f" {_OPERATORS[builder]} ".join(in_words(side, span) for side in sides)
        words = f"({words})"
    elif builder in _CALLS:
        words = _CALLS[builder].format(**provenance.arguments)
    elif builder in SPECS:
        words = _builder_words(provenance, span, omit_by)
    else:
        return str(provenance)
    words += " by default" * provenance.is_default + f" in {provenance.crs}" * bool(provenance.crs)
    for method, arguments in provenance.steps:
        words += f", {_CALLS.get(method, method).format(**arguments)}"
        words += f", {_ARGUMENTS['cumulative']}" if arguments.get("cumulative") else ""
    return words


def _builder_words(provenance: Provenance, span: float | None, omit_by: str) -> str:
    """Return the caption of a builder's call, with its arguments and computed defaults."""
    spec, given = SPECS[provenance.builder], provenance.arguments | provenance.defaults
    if "by" in given and _value("by", given["by"]) == omit_by:
        del given["by"]
    values = {
        name: _length(value, provenance.unit, span)
        if name in spec.limits + spec.lengths and isinstance(value, float)
        else _value(name, value)
        for name, value in given.items()
    }
    leading = values.pop(spec.leading, None)
    parts = [spec.words[0] if leading is None else spec.words[1].format(leading)]
    if spec.leading == "k" and given["k"] == 1:
        parts = ["1 nearest neighbour"]
    for name, value in values.items():
        fallback = name.replace("_", " ") + ("" if given[name] is True else " {}")
        parts.append(_ARGUMENTS.get(name, fallback).format(value))
    return ", ".join(filter(None, parts))


def _length(length: float, unit: str, span: float | None) -> str:
    if np.isinf(length):
        return "any distance"
    # A length with over five significant digits is probably a computed default, so round it to
    # three.
    digits = 5 if float(f"{length:.5g}") == length else 3
    return _style.length(length, unit, length if span is None else span, digits)


def _value(name: str, value: Any) -> str:
    """Return the caption text for the ``value`` of the argument ``name``, which is not a length."""
    if value is None:  # the call passed an array, and not a column's name
        return "group" if name in ("by", "column") else "given values"
    if name == "window" and isinstance(value, list):
        start, stop = value
        if start and stop and _offset(start, -1) == _offset(stop):
            return f"±{_offset(stop)}"
        return f"{_offset(start)} to {_offset(stop)}"
    if name in ("coords", "by") and isinstance(value, list):
        return " and ".join(value)
    if name in ("function", "metric"):
        return value.capitalize() if value in _PROPER_NAMES else value.replace("_", "-")
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _offset(offset: float | str | None, sign: int = 1) -> str:
    """Format ``sign * offset``, one end of a time window, in the largest unit that divides it."""
    if not isinstance(offset, str):
        return "any" if offset is None else _style.number(sign * offset, "z.12g")
    seconds = sign * pd.Timedelta(offset).total_seconds()
    unit = next((name for name, size in _SECONDS.items() if seconds % size == 0), "second")
    count = seconds / _SECONDS[unit]
    return f"{_style.number(count, 'z,.12g')} {unit}{'' if abs(count) == 1 else 's'}"
