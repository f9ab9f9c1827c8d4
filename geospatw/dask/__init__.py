"""The accessor ``.sw`` on a ``dask_geopandas.GeoDataFrame``. It loads itself at its first use.

Examples
--------
>>> import dask_geopandas
>>> cells = dask_geopandas.from_geopandas(geospatw.samples.line([1, 2, 4, 8]), npartitions=2)
>>> cells.sw.queen().sw.lag("value").compute().tolist()
[2.0, 2.5, 5.0, 4.0]
"""

from geospatw._support._messages import import_optional as _import_optional
from geospatw.errors import MissingExtraError as _MissingExtraError

__all__: list[str] = []


def _register() -> None:
    dask_geopandas = _import_optional("dask_geopandas", "geospatw.dask", "dask")
    try:
        from geospatw.dask._accessor import DaskAccessor
    except ImportError as error:
        raise _MissingExtraError(
            f"geospatw.dask works with Dask from 2025.5.1 to 2026.11, but this one lacks a part "
            f'that it needs ({error}): pip install "dask[dataframe]>=2025.5.1,<2026.12"'
        ) from error
    dask_geopandas.GeoDataFrame.sw = property(DaskAccessor, doc=DaskAccessor.__doc__)


_register()
