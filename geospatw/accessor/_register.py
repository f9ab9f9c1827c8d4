"""Adding ``.sw`` and its metadata slot to pandas, without importing anything heavy."""

from typing import Any

import geopandas as gpd
import pandas as pd

from geospatw.errors import NotGeoDataFrameError

#: The attribute that carries the weights. Pickles hold this name, so it cannot change.
SLOT = "_geospatw"


class _Descriptor:
    """Unlike pandas 2's, it caches nothing on the frame, so a dropped frame is freed at once."""

    def __get__(self, frame: Any, owner: type) -> Any:
        # pandas answers an AttributeError by looking for a column, so a column "sw" still works.
        if frame is not None and not isinstance(frame, gpd.GeoDataFrame):
            raise NotGeoDataFrameError(
                ".sw needs a GeoDataFrame. Convert this one first: "
                'gdf = geopandas.GeoDataFrame(df, geometry=geopandas.points_from_xy(df["x"], '
                'df["y"]), crs=...), or geometry="geometry" if it has such a column.'
            )
        from geospatw.accessor._accessor import SpatialWeightsAccessor

        return SpatialWeightsAccessor if frame is None else SpatialWeightsAccessor(frame)


def add_slot(holder: Any) -> None:
    """List the slot in the ``_metadata`` that pandas hands on to derived frames."""
    if SLOT not in holder._metadata:
        holder._metadata = [*holder._metadata, SLOT]


def register() -> None:
    add_slot(gpd.GeoDataFrame)
    pd.DataFrame.sw = _Descriptor()
