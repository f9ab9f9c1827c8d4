"""The warnings that a build gave, so that a rebuild gives only new ones."""

from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import shapely

from geospatw._support._messages import only_new_warnings
from geospatw._support._typing import Ints
from geospatw.frame.recipes._building import Built, build, islands_of
from geospatw.frame.recipes._recipe import Recipe
from geospatw.geometry import _rows
from geospatw.geometry._hashing import has_repeats
from geospatw.geometry._measured_shapes import MeasuredShapes
from geospatw.geometry._rows import Rows


@dataclass(frozen=True, eq=False)
class Warned:
    """The warnings already given when weights were built on `rows`. No result depends on it."""

    #: The rows of the latest build, or None before the first build.
    rows: Rows | None = None
    #: The keys of the warnings given, except the warnings about islands.
    kinds: frozenset[str] = frozenset()
    #: The positions in `rows` of the islands that were warned of. Rebuilds on derived frames add
    #: their new islands to this set, which is shared.
    islands: set[int] = field(default_factory=set)

    def build(
        self, recipe: Recipe, frame: gpd.GeoDataFrame, measured: MeasuredShapes
    ) -> tuple[Built, "Warned"]:
        """Build a recipe on a frame. Return the weights, and the updated record of warnings."""
        # Skip matching the rows if nothing has been warned of.
        earlier = self._earlier(measured.rows) if self.kinds or self.islands else None
        known, kinds = np.arange(0), set()
        if earlier is not None:
            known = np.flatnonzero(np.isin(earlier, list(self.islands)))
            # Suppress earlier warnings only if no row is new. A duplicated row counts as new,
            # except with by=, since a panel repeats its rows across groups.
            if (earlier >= 0).all() and (recipe.by or not has_repeats(earlier)):
                kinds = set(self.kinds)
        with only_new_warnings(kinds):
            built = build(recipe, frame, measured, known)

        islands = np.flatnonzero(islands_of(built))
        if len(islands):
            before = (self._earlier(measured.rows) if earlier is None else earlier)[islands]
            self.islands.update(before[before >= 0].tolist())
        return built, Warned(measured.rows, frozenset(kinds), set(islands.tolist()))

    def _earlier(self, now: Rows) -> Ints:
        """Return the position in `rows` of each row of ``now``, or -1 for a new row."""
        if self.rows is None or not len(self.rows):
            return np.full(len(now), -1)
        found = _rows.locate(self.rows, now)
        old_labels, labels = _rows.label_numbers(self.rows.labels, now.labels)
        # Rows without geometry can be matched only by label.
        return np.where(shapely.is_missing(now.shapes) & (old_labels[found] != labels), -1, found)
