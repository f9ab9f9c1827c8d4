"""The accessor of Dask frames, composed of one class for each topic."""

from typing import NoReturn

from geospatw._support import _hints
from geospatw._support._messages import counted
from geospatw.accessor._accessor import SpatialWeightsAccessor
from geospatw.dask.methods._builders import DaskBuilders
from geospatw.dask.methods._global_tests import DaskGlobalTests
from geospatw.dask.methods._lags import DaskLags
from geospatw.dask.methods._links import DaskLinks
from geospatw.dask.methods._local_tests import DaskLocalTests
from geospatw.dask.methods._rates import DaskRates
from geospatw.dask.methods._summaries import DaskSummaries
from geospatw.errors import InputError


class InMemoryOnlyError(InputError, AttributeError):
    """Also an ``AttributeError``, so that ``hasattr`` tells which calls a frame has."""


class DaskAccessor(
    DaskBuilders, DaskLags, DaskLinks, DaskSummaries, DaskRates, DaskGlobalTests, DaskLocalTests
):
    """Spatial weights on a ``dask_geopandas.GeoDataFrame``, reached as ``ddf.sw``.

    Results equal those in memory, however the frame is partitioned. A builder reads the frame at
    once. Its weights stay through ``assign``, filters, selections of columns and ``persist``, and
    are on the result of ``compute()``. There is no default.

    Examples
    --------
    >>> import dask_geopandas
    >>> cells = dask_geopandas.from_geopandas(geospatw.samples.line([1, 2, 4, 8]), npartitions=2)
    >>> cells[cells["value"] > 1].sw.band().sw
    <.sw on 2 partitions: band() with distance=1>
    """

    def __repr__(self) -> str:
        attached, weights = self._chosen(), "no weights"
        if attached is not None:
            plan = attached.known_plan(self._frame)  # a display reads no data
            detail = "" if plan is None else plan.empty_graph.detail
            weights = attached.recipe.caption(detail, self._frame.crs)
        return f"<.sw on {counted(self._frame.npartitions, 'partition')}: {weights}>"

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or not hasattr(SpatialWeightsAccessor, name):
            raise AttributeError(_hints.no_attribute(".sw", name, dir(type(self))))
        supported = ", ".join(each for each in dir(type(self)) if not each.startswith("_"))
        raise InMemoryOnlyError(
            f"On a Dask frame, .sw has no {name}. It supports {supported}. For the other calls, "
            "work in memory on ddf.compute()."
        )
