"""Reading facts from the names of weights, which is all that releases before 0.4.0 stored.

No other module searches a name.
"""

import re
from collections.abc import Hashable, Mapping
from typing import Any

from geospatw._support._messages import argument_text
from geospatw.weights._provenance import Provenance

#: The start of every name that those releases wrote.
_NAME = re.compile(
    r"\(*(queen|rook|knn|band|inverse_distance|kernel|pareto|distance_classes|delaunay|gabriel"
    r"|relative_neighbors|spanning_tree|blocks|attach|read)\("
)


def provenance_in(attrs: Mapping[Hashable, Any]) -> Provenance | None:
    """Return the text-only provenance of a stored result, or None if the attrs are the user's."""
    name = attrs.get("weights")
    if not (isinstance(name, str) and _NAME.match(name)):
        return None
    return Provenance(name, f"{name} by default" if attrs.get("default_weights") else name)


def has_array_groups(text: str) -> bool:
    """Return whether a name of weights has a ``by=`` that was an array or a Series."""
    return "by=<" in text


def group_columns(text: str, columns: list[Hashable]) -> list[Hashable]:
    """Return those of the columns that a name of weights has as a ``by=``."""
    found = columns if "by=" in text else []
    return [each for each in found if any(f"by={argument_text(each)}{end}" in text for end in ",)")]
