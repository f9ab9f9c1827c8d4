"""The attribute that pandas propagates to derived frames. This module imports only pandas."""

from typing import Any

import pandas as pd

IS_PANDAS_2 = pd.__version__.startswith("2.")

#: The attribute that carries the weights. Pickles hold this name, so it cannot change.
SLOT = "_geospatw"
#: The key in ``attrs`` for the weights in a GeoParquet file. Files hold it, so it cannot change.
ATTRS_KEY = "geospatw"


def from_file(frame: pd.DataFrame) -> dict[str, Any] | None:
    """Return a slot value for the GeoParquet weights in ``frame.attrs``, or None if it has none."""
    if ATTRS_KEY not in frame.attrs:
        return None
    return {"format": 1, "weights": None, ATTRS_KEY: frame.attrs[ATTRS_KEY]}


def drop_file_entry(frame: pd.DataFrame) -> None:
    """Remove any GeoParquet weights from ``frame.attrs``. The old dict, if shared, is unchanged."""
    frame.attrs = {key: value for key, value in frame.attrs.items() if key != ATTRS_KEY}


class EmptySlot:
    """The descriptor that serves as the slot's default value on ``GeoDataFrame``.

    It returns any GeoParquet weights in the frame's ``attrs``, so that pandas propagates them even
    through operations that drop ``attrs``.
    """

    def __get__(self, frame: pd.DataFrame | None, _: type) -> Any:
        return self if frame is None else from_file(frame)


def add_slot(holder: Any) -> None:
    """Add `SLOT` to the ``_metadata`` of ``holder``, which is a frame or a frame's class."""
    if SLOT not in holder._metadata:
        holder._metadata = [*holder._metadata, SLOT]
