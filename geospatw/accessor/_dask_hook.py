"""Making ``ddf.sw`` load ``geospatw.dask``, without importing Dask for those who never use it."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any


def _first_use_on_dask(frame: Any) -> Any:
    if "sw" in frame.columns:
        return frame["sw"]  # a column named "sw" takes precedence, as it would without geospatw
    import_module("geospatw.dask")  # replaces this property with the accessor
    return frame.sw


def _add_to_dask(dask_geopandas: ModuleType) -> None:
    if not hasattr(dask_geopandas.GeoDataFrame, "sw"):
        dask_geopandas.GeoDataFrame.sw = property(_first_use_on_dask)


class _DaskWatcher:
    """An import hook that adds ``.sw`` to dask-geopandas when that package is imported."""

    _is_looking = False

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        """Find dask-geopandas as usual, and make its loader add ``.sw`` afterwards."""
        if name != "dask_geopandas" or self._is_looking:
            return None
        self._is_looking = True  # find_spec re-enters this hook
        try:
            spec = find_spec(name)
        finally:
            self._is_looking = False
        loader: Any = spec and spec.loader
        if hasattr(loader, "exec_module"):
            execute = loader.exec_module

            def execute_and_add(module: ModuleType) -> None:
                execute(module)
                if module.__name__ == name:  # one loader may serve all modules of a zip archive
                    _add_to_dask(module)

            loader.exec_module = execute_and_add
        return spec


def install() -> None:
    if hasattr(sys.modules.get("dask_geopandas"), "GeoDataFrame"):
        _add_to_dask(sys.modules["dask_geopandas"])
    else:
        sys.meta_path.insert(0, _DaskWatcher())
