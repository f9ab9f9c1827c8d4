"""How a Dask frame keeps its recipe.

Dask infers each new frame's schema by applying its step to an empty frame, the *meta*. The recipe
is in the meta's slot, so pandas propagates it as in memory. It is also in the slot of each
partition, and so reaches the result of ``compute()``. Both hold its pickled form, which any frame
in memory can decode. The meta also has a `_Handle` to the live plans.
"""

import pickle
import uuid
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import geopandas as gpd
import pandas as pd

from geospatw.dask.halo._build import build
from geospatw.dask.halo._plan import Plan
from geospatw.dask.halo._rows import RecipeReader
from geospatw.dask.tasks import _internals, _stages
from geospatw.dask.tasks._internals import Frame
from geospatw.frame import _slot
from geospatw.frame._metadata import SLOT, drop_file_entry
from geospatw.frame._slot import State
from geospatw.frame.recipes import _sources
from geospatw.frame.recipes._recipe import Recipe
from geospatw.geometry import _crs
from geospatw.geometry._measured_shapes import MeasuredShapes

#: The number of plans that a recipe caches. It is small, since a plan may hold all the links.
_MAX_PLANS = 4


@dataclass(eq=False)
class AttachedRecipe:
    """A recipe on a Dask frame, with a cache of the plans built from it for the last few frames."""

    recipe: Recipe
    #: The CRS and the bounds of the frame on which the builder was called.
    measured: MeasuredShapes
    _plans: dict[str, Plan] = field(default_factory=dict)

    @classmethod
    def build(cls, recipe: Recipe, frame: Frame) -> "AttachedRecipe":
        attached = cls(recipe, MeasuredShapes.at(_sources.rows_of(frame._meta)))
        attached.measured = replace(attached.measured, stored_extent=attached.fit(frame).extent)
        return attached

    def known_plan(self, frame: Frame) -> Plan | None:
        """Return the frame's cached plan, or None. It reads no data."""
        return self._plans.get(self._origin(frame)[0])

    def fit(self, frame: Frame) -> Plan:
        """Return the plan for the frame. It is built again only if the rows have changed."""
        for source in self.recipe.sources.values():
            source.get(frame._meta)  # raises an error if its column is gone
        name, is_source = self._origin(frame)
        plan = self._plans.get(name)
        if plan is None and is_source:
            plan = self._plan_of_equal_rows(frame)
        plan = plan or build(frame, self.recipe)
        others = [pair for pair in self._plans.items() if pair[0] != name]
        self._plans = dict([*others, (name, plan)][-_MAX_PLANS:])
        return plan

    def _origin(self, frame: Frame) -> tuple[str, bool]:
        """Return the `lineage` of the frame's geometry and of the columns that the recipe reads."""
        columns = filter(None, map(_sources.watched, self.recipe.sources.values()))
        watched = {frame._meta.active_geometry_name, *(column.name for column in columns)}
        return _internals.lineage(frame, watched)

    def _plan_of_equal_rows(self, frame: Frame) -> Plan | None:
        """Return a cached plan whose partitions have the same hashes as the frame's, or None."""
        plans = [
            plan
            for plan in self._plans.values()
            if len(plan.infos) == frame.npartitions and _crs.same(plan.reader.crs, frame.crs)
        ]
        if not plans:
            return None
        reader = plans[0].reader
        digests = _stages.compute(
            frame, lambda tasks: tasks.each(_digest, tasks.partitions, reader)
        )
        return next((plan for plan in plans if plan.digests == digests), None)


def _digest(part: gpd.GeoDataFrame, reader: RecipeReader) -> tuple[int, int]:
    return len(part), reader.read(part)[0].digest


class _Handle:
    """A reference to a frame's state that survives pickling within this process.

    Dask may pickle a meta and use the copy in its place. The plans are too large to copy, so the
    pickle holds only a token that finds this object again.
    """

    def __init__(self, state: State) -> None:
        self.state, self._token = state, uuid.uuid4().hex
        _HANDLES[self._token] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return _find_handle, (self._token,)


_HANDLES: WeakValueDictionary[str, _Handle] = WeakValueDictionary()


def _find_handle(token: str) -> _Handle | None:
    return _HANDLES.get(token)


def _state_of_meta(frame: Frame) -> State | None:
    handle = _slot.contents(frame._meta).dask_handle
    return handle.state if handle else None


def inherit(frame: Frame) -> None:
    """Copy the state in the meta of ``frame`` into its own slot, unless it already has one."""
    state = _state_of_meta(frame)
    if SLOT in vars(frame) or state is None or state.chosen is None:
        return
    # Drop the weights after to_crs(). In memory they would go on measuring in the old CRS, which
    # the Dask backend cannot do.
    if _crs.same(state.chosen.measured.crs, frame.crs):
        _slot.write(frame, state)


def pass_on(frame: Frame) -> None:
    """Put the frame's state into its meta and partitions, so that derived frames get it."""
    state, meta = _slot.contents(frame).state, frame._meta
    if _internals.has_weights(frame) and (state is None or state is _state_of_meta(frame)):
        return
    plain: Any = state and pickle.loads(pickle.dumps(state))  # a dict of plain values
    if state is not None:
        meta = _attach(meta, {**plain, "dask": _Handle(state)})
    _internals.add_weights(frame, partial(_prepare, meta.active_geometry_name, plain), meta)


def declare_crs(frame: Frame) -> None:
    """If ``frame`` has no CRS, set that of its first partition. `from_dask_dataframe` loses it."""
    name = frame._meta.active_geometry_name
    if frame.crs is None and (crs := frame.partitions[0][name].compute().array.crs) is not None:
        _internals.add_weights(frame, partial(_prepare, name, None), frame._meta.set_crs(crs))


def _prepare(geometry: Hashable, plain: Any, part: pd.DataFrame) -> gpd.GeoDataFrame:
    """Return ``part`` as a GeoDataFrame, with the pickled state ``plain`` if it has weights."""
    if not isinstance(part, gpd.GeoDataFrame):  # as after a shuffle on disk
        part = gpd.GeoDataFrame(part, geometry=geometry)
    return _attach(part, {**plain, "partition": len(part)}) if plain and plain["weights"] else part


def _attach(part: gpd.GeoDataFrame, plain: Any) -> gpd.GeoDataFrame:
    part = part.copy(deep=False)
    # Drop the weights of a GeoParquet file, or a plain to_parquet() would store them again.
    drop_file_entry(part)
    _slot.write(part, plain)
    return part
