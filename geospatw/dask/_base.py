"""What all parts of the Dask accessor share: the weights of a frame, and its calls' arguments."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import geopandas as gpd

from geospatw._support import _checks
from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import each_warning_once
from geospatw._support._typing import WeightsLike
from geospatw.accessor._accessor import SpatialWeightsAccessor
from geospatw.accessor._arguments import COLUMN_PARAMETERS, resolve
from geospatw.dask import _attached
from geospatw.dask._attached import AttachedRecipe
from geospatw.dask.halo._plan import Plan
from geospatw.dask.tasks._internals import Frame
from geospatw.errors import InputError, NotGeoDataFrameError, WeightsError
from geospatw.frame import _choice, _pooling, _slot
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._groups import splits
from geospatw.frame.recipes._recipe import Recipe

Method = Callable[..., Any]


def mirrored(parameters: str, **defaults: Any) -> Callable[[Method], Method]:
    """Return a decorator that copies ``parameters`` from the in-memory method of the same name.

    ``parameters`` is a comma-separated list. Their descriptions and defaults are copied, unless
    ``defaults`` overrides one, and the method receives them all as keywords. Any other parameter is
    refused unless it has its default value.
    """
    supported = parameters.split(", ")

    def decorate(method: Method) -> Method:
        namesake = getattr(SpatialWeightsAccessor, method.__name__)
        whole = inspect.signature(namesake)

        @functools.wraps(method)
        def call(self: DaskBase, /, *positional: Any, **keywords: Any) -> Any:
            given = whole.bind_partial(self, *positional).arguments
            for name in keywords.keys() - supported:
                _refuse(method.__name__, name, keywords.pop(name), whole, supported)
            del given["self"]
            arguments = signature.bind(self, **given, **keywords)
            arguments.apply_defaults()
            for name in COLUMN_PARAMETERS & arguments.arguments.keys():
                arguments.arguments[name] = resolve(self._frame, name, arguments.arguments[name])
            _refuse_values(method.__name__, arguments.arguments)
            with each_warning_once():
                return method(**arguments.arguments)

        kept = [
            each.replace(default=defaults.get(name, each.default))
            for name, each in whole.parameters.items()
            if name in ("self", *supported)
        ]
        signature = vars(call)["__signature__"] = inspect.Signature(kept)
        section = f"Parameters\n----------\n{parameters}\n\nReturns\n"
        call.__doc__ = inspect.cleandoc(method.__doc__ or "").replace("Returns\n", section)
        return parameters_from(_on_dask, namesake)(call)

    return decorate


def _on_dask() -> None:
    """Hold the descriptions of parameters that accept fewer values on a Dask frame.

    Parameters
    ----------
    column : column, or list of columns
        A name, a Dask Series computed from this frame, or a function or expression that gives one.
    events : column, or list of columns
        Counts of at least 0, by name or as Dask Series computed from this frame.
    lag : int
        Only 1. For neighbours more steps away, use the ``order`` of `queen` or `rook`.
    permutations : "all" or 0
        "all" computes the p-value over every possible draw of each row's neighbours, to within 2%.
        It needs weights that are equal within each row. With 0, p comes from z.
    by : name or False, optional
        A builder links only rows with the same value in this column, such as the year of a panel.
        A statistic takes only False, which pools those groups on purpose.
    coords : list of names, optional
        Two or more numeric columns to use in place of the geometry.
    """


def _refuse(
    method: str, name: str, value: Any, in_memory: inspect.Signature, supported: list[str]
) -> None:
    """Raise an error for an argument that Dask does not support, unless it has its default."""
    parameter = in_memory.parameters.get(name)
    default = inspect.Parameter.empty if parameter is None else parameter.default
    if type(value) is not type(default) or value != default:
        raise InputError(
            f"On a Dask frame, {method}() does not support {name}=. It supports "
            f"{', '.join(supported)}. For the other options, work in memory on ddf.compute()."
        )


def _refuse_values(method: str, arguments: dict[str, Any]) -> None:
    """Raise an error for a ``lag`` other than 1, and for a statistic that is split by groups."""
    if _checks.whole("lag", arguments.get("lag", 1)) != 1:
        raise InputError(
            "On a Dask frame, only lag=1 is supported. For neighbours more steps away, use "
            "queen(order=...) or rook(order=...)."
        )
    if arguments.keys() & {"column", "events"} and splits(arguments.get("by")):
        raise InputError(
            f"On a Dask frame, {method}() supports only by=False, which pools the groups. For the "
            'result of one group, filter first, as in ddf[ddf["year"] == 2020].'
        )


class DryRun(SpatialWeightsAccessor):
    """The in-memory accessor on a frame without rows, which gives the meta of a call's result."""

    def __init__(self, meta: gpd.GeoDataFrame, owner: "DaskBase") -> None:
        super().__init__(meta)
        self._owner = owner

    def _weights_for(self, weights: WeightsLike = None, *, fit: bool = True) -> AttachedWeights:
        plan = self._owner._plan()
        unbuilt = AttachedWeights.unbuilt(plan.recipe, self._frame_for_display)
        return replace(unbuilt, cache=plan.empty_graph)


class DaskBase:
    """The base of the Dask accessor's mixin classes. It finds and attaches a frame's weights."""

    def __init__(self, frame: Frame) -> None:
        if frame._meta.active_geometry_name not in frame.columns:
            raise NotGeoDataFrameError(
                '.sw needs an active geometry column: ddf = ddf.set_geometry("its name").'
            )
        self._frame = frame
        _attached.inherit(frame)

    def _dry_run(self) -> DryRun:
        return DryRun(self._frame._meta.iloc[:0], self)

    def _chosen(self) -> AttachedRecipe | None:
        return _slot.read(self._frame).chosen

    def _plan(self) -> Plan:
        """Return the plan of the frame's weights, built again if its rows have changed."""
        attached = self._chosen()
        if attached is None:
            raise WeightsError(
                "This Dask frame has no weights. They stay through assign, filters, selections of "
                "columns and persist, but steps such as merge and to_crs lose them, so call the "
                "builder last: ddf = ddf.sw.knn(6) or ddf.sw.queen(), and then ddf.sw.lag(...)."
            )
        _slot.mark_used(self._frame)
        _choice.warn_of_choice(self._frame)
        return attached.fit(self._frame)

    def _attach(self, recipe: Recipe) -> Frame:
        """Return a copy of the frame with the recipe's weights, and record the call."""
        frame = self._frame
        _attached.pass_on(frame)  # lags computed on the result may be assigned to this frame
        attached, result = AttachedRecipe.build(recipe, frame), frame.copy()
        _slot.mark_used(frame)
        _choice.record_builder_call(frame, result, attached)
        _attached.pass_on(frame)
        _attached.pass_on(result)
        return result

    def _warn_of_pooling(self, by: Any) -> None:
        """Warn if the call pools groups that the weights keep apart, unless ``by`` is False."""
        attached = self._chosen()
        if attached is None or by is False or not attached.recipe.by:
            return
        groups = _pooling.groups_of(attached.recipe, self._frame._meta)
        if groups is not None and attached.fit(self._frame).n_groups > 1:
            _pooling.warn_of_groups(groups[1])
