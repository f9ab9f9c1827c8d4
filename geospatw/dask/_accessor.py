"""The accessor of Dask frames, composed of one mixin class for each topic."""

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
    """The error for a method that Dask frames lack. As an ``AttributeError``, it suits hasattr."""


class DaskAccessor(
    DaskBuilders, DaskLags, DaskLinks, DaskSummaries, DaskRates, DaskGlobalTests, DaskLocalTests
):
    """Spatial weights on a ``dask_geopandas.GeoDataFrame``, reached as ``ddf.sw``.

    Results equal those in memory, however the frame is partitioned. A builder reads the frame at
    once. Its weights stay through ``assign``, filters, selections of columns and ``persist``, and
    are on the result of ``compute()``. There is no default.

    Notes
    -----
    An error in the values, such as a negative count, appears when a lazy result is computed. A lazy
    `crude_rate` or `excess_risk` has not seen its bases, so a test of it cannot warn that they
    differ widely. A frame whose rows have changed gives its builder's warnings again. If the
    geometries in the files change, computing a result raises an error. Weights from before
    ``from_geopandas`` do not count, and ``spatial_partitions`` are not used. ``max_links`` applies
    to each partition.

    The false discovery rate needs the rank of each p-value under ``alpha``, so one task gathers
    those, at 16 bytes each. On more than 250,000 rows, larger p-values are counted in fine classes
    instead. That changes no cluster, and their ``pvalue_adjusted`` is still right to four digits.

    Two limits are Dask's own. It matches a Series that is persisted alone, such as ``(lag *
    2).persist()``, with the frame by its labels, so assign it first and persist the frame. And for
    ``head`` or ``tail`` straight after ``sort_values``, it may take other tied rows from a frame
    than from one that ``to_crs`` or ``map_partitions`` made of it. So assign a result to the frame
    that it came from.

    The number of passes that each call makes over the frame:

    - A distance builder reads it once, or twice if the coordinates exceed the 1 GB that it keeps. A
      default k and ``symmetric="mutual"`` each add a pass. On a frame that declares no CRS, any
      builder also reads the first partition, to see if that has one.
    - `queen` and `rook` read it twice, and once more for each further ``order``.
    - `lag`, `aggregate`, `links` and the rates read it once, when they are computed.
    - `moran` and `geary` read it once.
    - A local test reads it once at the call, once more for ``permutations="all"`` or a correction,
      and once when it is computed.
    - On nearest neighbours that are not symmetric, a test takes two more passes if there are
      islands, to find those that other rows need.

    `excess_risk`, `eb_zscore` and the global `eb_rate` need the totals of all partitions before
    they can finish any. If they are written beside the geometries, whole partitions wait for those
    totals, and workers may have to spill them to disk.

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
            plan = attached.known_plan(self._frame)  # a repr must not trigger a computation
            defaults, crs = {} if plan is None else plan.empty_graph.defaults, self._frame.crs
            weights = str(attached.recipe.provenance(defaults, crs, crs))
        return f"<.sw on {counted(self._frame.npartitions, 'partition')}: {weights}>"

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or not hasattr(SpatialWeightsAccessor, name):
            raise AttributeError(_hints.no_attribute(".sw", name, dir(type(self))))
        supported = ", ".join(each for each in dir(type(self)) if not each.startswith("_"))
        raise InMemoryOnlyError(
            f"On a Dask frame, .sw has no {name}. It supports {supported}. For the other calls, "
            "work in memory on ddf.compute()."
        )
