"""The attribute that pandas propagates to derived frames. This module imports only pandas."""

from typing import Any

import pandas as pd

IS_PANDAS_2 = pd.__version__.startswith("2.")

#: The attribute that carries the weights. Pickles hold this name, so it cannot change.
SLOT = "_geospatw"
#: The entry of ``attrs`` that holds the weights in a GeoParquet file. It cannot change either.
ATTRS_KEY = "geospatw"


def from_file(frame: pd.DataFrame) -> dict[str, Any] | None:
    """Return the slot's value for a frame with a file's weights in its ``attrs``, or None."""
    if ATTRS_KEY not in frame.attrs:
        return None
    return {"format": 1, "weights": None, ATTRS_KEY: frame.attrs[ATTRS_KEY]}


class EmptySlot:
    """The slot's class-level default. It propagates a file's weights where ``attrs`` are lost."""

    def __get__(self, frame: pd.DataFrame | None, _: type) -> Any:
        return self if frame is None else from_file(frame)


def add_slot(holder: Any) -> None:
    """List the slot in the ``_metadata`` of a class of frames, or of one frame."""
    if SLOT not in holder._metadata:
        holder._metadata = [*holder._metadata, SLOT]
