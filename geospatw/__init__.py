"""Spatial weights as part of the GeoDataFrame.

Importing the package gives every ``GeoDataFrame`` the accessor ``.sw``. Public are that accessor,
the names listed here, ``geospatw.dask`` and ``geospatw.sklearn``. Modules that start with an
underscore are private.

Examples
--------
>>> import geospatw
>>> geospatw.samples.line([1, 2, 4]).sw.queen().sw.lag("value").tolist()
[2.0, 2.5, 2.0]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geospatw import errors, samples
from geospatw.accessor._register import register as _register
from geospatw.errors import GeospatwError, GeospatwWarning
from geospatw.options import set_options

if TYPE_CHECKING:
    from geospatw.accessor._accessor import SpatialWeightsAccessor
    from geospatw.accessor._results import (
        CorrelationResult,
        GearyResult,
        GeneralGResult,
        LeeResult,
        MoranResult,
    )
    from geospatw.accessor._variogram_fit import VariogramFit
    from geospatw.plot._palette import CLUSTER_COLORS
    from geospatw.weights._weights import Weights

__version__ = "0.4.0"
__all__ = [
    "CLUSTER_COLORS",
    "CorrelationResult",
    "GearyResult",
    "GeneralGResult",
    "GeospatwError",
    "GeospatwWarning",
    "LeeResult",
    "MoranResult",
    "SpatialWeightsAccessor",
    "VariogramFit",
    "Weights",
    "errors",
    "samples",
    "set_options",
]

# These need SciPy, which is slow to import, so they load on first use.
_LAZY = {
    **{name: "accessor._results" for name in __all__ if name.endswith("Result")},
    "CLUSTER_COLORS": "plot._palette",
    "SpatialWeightsAccessor": "accessor._accessor",
    "VariogramFit": "accessor._variogram_fit",
    "Weights": "weights._weights",
}


def __getattr__(name: str) -> Any:
    if name == "sklearn":
        return import_module("geospatw.sklearn")
    if name not in _LAZY:
        raise AttributeError(f"module 'geospatw' has no attribute {name!r}")
    return getattr(import_module(f"geospatw.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_register()
