"""Adding ``.sw`` and its metadata slot to pandas, without importing anything heavy."""

from typing import Any

import geopandas as gpd
import pandas as pd

from geospatw.accessor import _dask_hook
from geospatw.frame._metadata import IS_PANDAS_2, SLOT, EmptySlot, add_slot


def _accessor_class() -> Any:
    from geospatw.accessor._accessor import SpatialWeightsAccessor

    return SpatialWeightsAccessor


class _LazyAccessor:
    """A lazy proxy for `SpatialWeightsAccessor`, so that SciPy loads only at the first ``.sw``."""

    def __call__(self, frame: pd.DataFrame) -> Any:
        is_plain = not isinstance(frame, gpd.GeoDataFrame)
        if is_plain and "sw" in frame.columns and not IS_PANDAS_2:
            return frame["sw"]  # a column named "sw" takes precedence, as it would without geospatw
        return _accessor_class()(frame)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(_accessor_class(), name)

    def __dir__(self) -> list[str]:
        return dir(_accessor_class())


def register() -> None:
    _dask_hook.install()
    add_slot(gpd.GeoDataFrame)
    setattr(gpd.GeoDataFrame, SLOT, EmptySlot())
    pd.api.extensions.register_dataframe_accessor("sw")(_LazyAccessor())
    if IS_PANDAS_2:
        # pandas 2 would cache a column "sw" that the accessor returned. With the name removed from
        # _accessors, DataFrame.__getattr__ finds the column instead.
        pd.DataFrame._accessors.discard("sw")
