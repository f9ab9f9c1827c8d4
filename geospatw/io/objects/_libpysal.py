"""Reading libpysal's ``Graph`` and ``W``, without importing libpysal."""

from dataclasses import replace
from typing import Any

import numpy as np

from geospatw.io._links import ParsedLinks, Reporter
from geospatw.io.objects import _arrays_and_dicts, _dataframes


def from_libpysal(weights: Any) -> ParsedLinks | None:
    """Return the links with their present transformation, or None for any other object."""
    classes = {cls.__name__ for cls in type(weights).__mro__ if cls.__module__[:9] == "libpysal."}
    reporter = Reporter(f"the {type(weights).__name__}")
    if "Graph" in classes:
        links = _dataframes.from_pairs(weights.adjacency, reporter)
        return replace(links, lines=None, listed=np.unique(links.rows), diagonal="kernel")
    if "W" in classes:
        return _arrays_and_dicts.from_lists(weights.neighbors, weights.weights, reporter)
    return None
