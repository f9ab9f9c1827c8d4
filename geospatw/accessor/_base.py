"""The accessor's base class, which finds the weights of a call and attaches new ones."""

import sys
from collections.abc import Callable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geospatw._support._typing import Column, WeightsLike
from geospatw.accessor._arguments import PublicMethods
from geospatw.errors import InputError, NotGeoDataFrameError
from geospatw.frame import _calls, _choice, _foreign, _slot
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._columns import copies_on_write
from geospatw.frame._groups import Group, Groups, Table, splits
from geospatw.frame._statements import is_written_out
from geospatw.frame.recipes._recipe import Recipe


class Base(PublicMethods):
    """The base of the accessor's mixin classes. It finds and attaches a frame's weights."""

    def __init__(self, frame: gpd.GeoDataFrame) -> None:
        _check_geometry(frame)
        #: The frame, for displays. Reading `_frame` instead would mark a builder's result as used.
        self._frame_for_display = frame

    @property
    def _frame(self) -> gpd.GeoDataFrame:
        """The frame, for computing on. Reading it marks a builder's result as used."""
        _check_geometry(self._frame_for_display)  # check again, since pandas 2 caches the accessor
        if is_written_out(sys._getframe(1)):  # false for introspection by inspect.getmembers()
            _slot.mark_used(self._frame_for_display)
        return self._frame_for_display

    def _weights_for(self, weights: WeightsLike = None, *, fit: bool = True) -> AttachedWeights:
        """Return the argument ``weights`` as `AttachedWeights`, or if None the frame's weights.

        With ``fit``, the frame's weights are fitted to its current rows.
        """
        if weights is not None:
            frame = self._frame.copy(deep=False)
            recipe = _foreign.recipe(_foreign.Target(frame, None, {}), weights)
            return (AttachedWeights.build if fit else AttachedWeights.unbuilt)(recipe, frame)
        attached = (_choice.fitted if fit else _choice.unfitted)(self._frame)
        _choice.warn_of_choice(self._frame)
        return attached

    def _groups(self, by: Column, weights: WeightsLike = None) -> Groups:
        """Return the groups of ``by=``, or the frame as one group, each with the call's weights."""
        return Groups(self._frame, by, lambda: self._weights_for(weights, fit=not splits(by)))

    def _groups_to_test(self, by: Column, weights: WeightsLike = None) -> Groups:
        """Return `_groups`, and warn if a test would pool groups that the weights keep apart."""
        groups = self._groups(by, weights)
        groups.warn_of_pooling(groups.weights.recipe)
        return groups

    def _per_row(self, work: Callable[..., Table], by: Column, weights: Any, at: Any) -> Table:
        """Return ``work(weights, frame, rows)``, computed for each group of ``by`` if it is given.

        ``work`` gets a group's weights, its frame, and its row positions in the whole frame.
        """
        if not splits(by):
            return work(self._weights_for(weights), self._frame, slice(None))
        if at is not None:
            raise InputError("With at=, pass by= to the builder, and not to this call.")

        def of_group(group: Group) -> Table:
            result = work(group.weights, group.frame, group.rows)
            # Mask a group that is too small for the builder. Its rows would otherwise count as
            # islands.
            return result.mask(np.full(result.shape, group.built is None))

        return self._groups(by, weights).per_row(of_group)

    def _chosen_recipe(self) -> Recipe | None:
        """Return the recipe of the frame's weights without a build, or None if it has none."""
        chosen = _slot.read(self._frame).chosen
        return None if chosen is None else chosen.recipe

    def _copy(self) -> gpd.GeoDataFrame:
        """Return a copy of the frame, which is shallow if pandas copies on write."""
        return self._frame.copy(deep=not copies_on_write())

    def _attach(
        self, result: gpd.GeoDataFrame, weights: Recipe | AttachedWeights
    ) -> gpd.GeoDataFrame:
        if isinstance(weights, Recipe):
            weights = AttachedWeights.build(weights, result)
        _choice.record_builder_call(self._frame, result, weights)
        return result

    def _build(self, builder: str, given: dict[str, Any]) -> gpd.GeoDataFrame:
        """Return a copy of the frame with the weights of the method named ``builder``.

        ``given`` is that method's ``locals()``.
        """
        result = self._copy()
        return self._attach(result, _calls.recipe_of(getattr(self, builder), result, given))


def _check_geometry(frame: pd.DataFrame) -> None:
    """Raise an error unless the frame is a GeoDataFrame with an active geometry column."""
    if not isinstance(frame, gpd.GeoDataFrame):
        raise NotGeoDataFrameError(
            ".sw needs a GeoDataFrame, and this is a plain DataFrame. If a selection of columns "
            'dropped the geometry, keep it, as in gdf[["z", "geometry"]]. Or else convert it: '
            'gdf = geopandas.GeoDataFrame(df, geometry=geopandas.points_from_xy(df["x"], '
            'df["y"]), crs=...), or geometry="geometry" if it has such a column.'
        )
    if frame.active_geometry_name is None or frame.active_geometry_name not in frame.columns:
        raise NotGeoDataFrameError(
            '.sw needs an active geometry column: gdf = gdf.set_geometry("its name").'
        )
