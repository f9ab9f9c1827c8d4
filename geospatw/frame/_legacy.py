"""Parsing the names of weights, which are the only provenance that releases before 0.4.0 stored.

No other module parses a name.
"""

import re
from collections.abc import Hashable, Mapping
from typing import Any

from geospatw._support._messages import argument_text
from geospatw.weights._provenance import Provenance

#: Matches the start of every name of weights that releases before 0.4.0 wrote.
_NAME = re.compile(
    r"\(*(queen|rook|knn|band|inverse_distance|kernel|pareto|distance_classes|delaunay|gabriel"
    r"|relative_neighbors|spanning_tree|blocks|attach|read)\("
)


def provenance_in(attrs: Mapping[Hashable, Any]) -> Provenance | None:
    """Return a name-only provenance from an old result's ``attrs``, or None for other attrs."""
    name = attrs.get("weights")
    if not (isinstance(name, str) and _NAME.match(name)):
        return None
    return Provenance(name, f"{name} by default" if attrs.get("default_weights") else name)


def has_array_groups(text: str) -> bool:
    """Return whether ``text``, a name of weights, shows a ``by=`` that was an array or a Series."""
    return "by=<" in text


def group_columns(text: str, columns: list[Hashable]) -> list[Hashable]:
    """Return those ``columns`` that appear as ``by=`` in ``text``, a name of weights."""
    found = columns if "by=" in text else []
    return [each for each in found if any(f"by={argument_text(each)}{end}" in text for end in ",)")]
