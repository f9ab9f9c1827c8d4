"""A recipe with its cached weights, and the check that the cache is valid for a frame."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._typing import Ints
from geospatw.builders._pairwise import DistanceClasses, Pareto
from geospatw.frame import _columns, _pooling
from geospatw.frame._warned import Warned
from geospatw.frame.recipes import _sources
from geospatw.frame.recipes._building import Built, Inputs, first_graph
from geospatw.frame.recipes._recipe import Recipe
from geospatw.frame.recipes._sources import StoredValues
from geospatw.geometry import _crs, _rows
from geospatw.geometry._measured_shapes import MeasuredShapes
from geospatw.geometry._space import Space
from geospatw.weights._graph import Graph
from geospatw.weights._orders import higher_order
from geospatw.weights._provenance import Provenance
from geospatw.weights._weights import Weights


@dataclass(frozen=True, eq=False)
class AttachedWeights:
    """A recipe, the weights that it last built, and the rows that it built them for."""

    recipe: Recipe
    measured: MeasuredShapes
    #: Copies of the columns that the weights were built from, by name, to detect changes.
    columns: dict[Hashable, Any] = field(default_factory=dict)
    #: The built weights. It is None until an unpickled recipe is first used.
    cache: Built | None = None
    warned: Warned = field(default_factory=Warned)
    #: The cache of the last higher order that `graph` computed, keyed by its lag.
    _orders: dict[int, Graph] = field(default_factory=dict)

    @classmethod
    def build(cls, recipe: Recipe, frame: gpd.GeoDataFrame) -> "AttachedWeights":
        weights = cls.unbuilt(recipe, frame)
        return weights._rebuilt(frame, weights.measured)

    @classmethod
    def unbuilt(cls, recipe: Recipe, frame: gpd.GeoDataFrame) -> "AttachedWeights":
        """Return weights without a matrix, which `fit` can build on ``frame`` or on a subset."""
        return cls(recipe, MeasuredShapes.at(_sources.rows_of(frame)))

    @property
    def built(self) -> Built:
        assert self.cache is not None, "fit() comes first"
        return self.cache

    def fit(self, frame: gpd.GeoDataFrame) -> "AttachedWeights":
        """Return the weights for the frame as it is now: unchanged, reordered or rebuilt."""
        seen = self.measured.rows
        same_shapes = self.cache is not None and seen.holds(*_sources.shapes_of(frame))
        if same_shapes and self._same_columns(frame):
            if frame.index is seen.labels:
                return self
            needs_labels = self._has_stored_values and seen.shares_objects
            if not needs_labels or seen.labels.equals(frame.index):
                return replace(
                    self, measured=replace(self.measured, rows=replace(seen, labels=frame.index))
                )
        now = _sources.rows_of(frame)
        if not self.recipe.uses_geometry:
            return self._rebuilt(frame, MeasuredShapes.at(now))
        measured = self.measured.follow(now)
        self.measured.warn_of_drift(measured)
        return self._rebuilt(frame, measured)

    @property
    def _has_stored_values(self) -> bool:
        return any(isinstance(source, StoredValues) for source in self.recipe.sources.values())

    def _read_columns(self, frame: gpd.GeoDataFrame) -> dict[Hashable, Any]:
        columns = filter(None, map(_sources.watched, self.recipe.sources.values()))
        return {column.name: column.get(frame).array for column in columns}

    def _same_columns(self, frame: gpd.GeoDataFrame, order: Ints | slice = slice(None)) -> bool:
        now = self._read_columns(frame)
        return all(self.columns[name][order].equals(values) for name, values in now.items())

    def _rebuilt(self, frame: gpd.GeoDataFrame, measured: MeasuredShapes) -> "AttachedWeights":
        """Return weights for ``frame``: the cache permuted if rows only moved, or a new build."""
        order = self._reordering(frame, measured)
        if order is not None and isinstance(self.cache, Graph):
            built: Built = self.cache.take(order)
            warned = self.warned
        else:
            built, warned = self.warned.build(self.recipe, frame, measured)
        columns = {name: values.copy() for name, values in self._read_columns(frame).items()}
        return AttachedWeights(self.recipe, measured, columns, built, warned)

    def _reordering(self, frame: gpd.GeoDataFrame, new: MeasuredShapes) -> Ints | None:
        """Return each row's old position if ``frame`` has only been reordered, or else None."""
        old = self.measured
        is_permutable = isinstance(self.cache, Graph) and not self._has_stored_values
        if not is_permutable or len(old.rows) != len(new.rows):
            return None
        if self.recipe.uses_geometry and not _crs.same(old.crs, new.crs):
            return None
        keys: list[Any] = [old.rows.addresses, new.rows.addresses]
        if keys[0].sum() != keys[1].sum():
            keys = [_rows.fingerprints(old.shapes), _rows.fingerprints(new.shapes)]
        known, asked = keys[:1], keys[1:]
        for name, values in self._read_columns(frame).items():
            dtype = None if self.columns[name].dtype == values.dtype else object
            both = pd.concat([pd.Series(a, dtype=dtype) for a in (self.columns[name], values)])
            before, after = np.split(_columns.codes(both)[0], 2)
            known, asked = [*known, before], [*asked, after]
        by_label = _rows.label_numbers(old.rows.labels, new.rows.labels)[1]
        order = _rows.reordering(known, asked, by_label)
        return order if order is not None and self._same_columns(frame, order) else None

    def with_higher_order(self, k: int, cumulative: bool, text: str) -> "AttachedWeights":
        """Return the order-``k`` neighbours of these weights. ``text`` is added to the name."""
        origin = self.recipe.origin.then(text, "higher_order", k=k, cumulative=cumulative)
        steps = (*self.recipe.steps, (k, cumulative))
        recipe = replace(self.recipe, steps=steps, origin=origin, is_default=False)
        graph = higher_order(self.graph(), k, cumulative)
        return AttachedWeights(recipe, self.measured, self.columns, graph, self.warned)

    def check_lag(self, lag: object) -> int:
        _checks.second_argument(lag)
        if isinstance(self.cache, DistanceClasses):
            return self.cache.check_lag(lag)
        return _checks.whole("lag", lag)

    def graph(self, lag: int = 1) -> Graph:
        """Return distance class ``lag``, or for other weights the neighbours of order ``lag``."""
        built, lag = self.built, self.check_lag(lag)
        if isinstance(built, DistanceClasses):
            return built.graph(lag)
        if lag == 1:
            return first_graph(built)
        graph = self._orders.get(lag)
        if graph is None:
            graph = higher_order(first_graph(built), lag)
            self._orders.clear()
            self._orders[lag] = graph
        return graph

    def of_lag(self, lag: int) -> Built:
        """Return the weights at ``lag`` like `graph`, but leave a rule on pairs unexpanded."""
        built, lag = self.built, self.check_lag(lag)
        if isinstance(built, DistanceClasses) or (isinstance(built, Pareto) and lag == 1):
            return built.select([lag])
        return self.graph(lag)

    def provenance(self, lag: int = 1) -> Provenance:
        """Return the provenance of the weights at one lag, as they were last built."""
        crs, frame_crs = self.measured.crs, self.measured.rows.crs
        found = self.recipe.provenance(self.built.defaults, crs, frame_crs)
        return found if lag == 1 else found.then(f", lag {lag}", "lag", k=int(lag))

    def fixed_graph(self, frame: gpd.GeoDataFrame) -> Graph:
        """Return the `Graph` of lag 1 with each row's group code, to use without the recipe."""
        groups = _pooling.groups_of(self.recipe, frame)
        return replace(self.graph(), defaults={}, groups=None if groups is None else groups[0])

    def weights(self, frame: gpd.GeoDataFrame) -> Weights:
        return Weights._of(self.fixed_graph(frame), self.measured.rows, self.provenance())

    def space(self, frame: gpd.GeoDataFrame) -> Space:
        """Return the rows of ``frame`` as points, with the recipe's coordinates and metric."""
        recipe = self.recipe
        # A `Space` does not need the stored links, and looking them up is slow.
        if recipe.has_fixed_links:
            recipe = replace(recipe, sources={})
        return Inputs(recipe, frame, self.measured).space()
