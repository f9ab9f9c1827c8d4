"""The accessor ``.sw`` on a ``dask_geopandas.GeoDataFrame``. The first ``.sw`` imports this.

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
    """Add ``.sw`` to Dask frames, or raise an error if Dask lacks a name that we import."""
    dask_geopandas = _import_optional("dask_geopandas", "geospatw.dask", "dask")
    try:
        from geospatw.dask._accessor import DaskAccessor
    except ImportError as error:
        raise _MissingExtraError(
            f"This release of Dask lacks a part that geospatw.dask needs ({error}). If it is older "
            'than 2025.5.1, run pip install "dask[dataframe]>=2025.5.1". If it is newer, upgrade '
            "geospatw, or go back to an earlier Dask."
        ) from error
    dask_geopandas.GeoDataFrame.sw = property(DaskAccessor, doc=DaskAccessor.__doc__)


_register()
