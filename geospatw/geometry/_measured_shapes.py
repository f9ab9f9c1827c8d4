"""The geometries on which weights are measured, kept in the CRS in which they were built."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from geospatw._support._messages import name_rows, warn_weights
from geospatw._support._typing import Floats, Geometries, Ints
from geospatw.geometry import _crs, _reprojection
from geospatw.geometry._rows import Rows, find, to_original_crs


@dataclass(frozen=True, eq=False)
class MeasuredShapes:
    """A frame's rows, and their shapes in the CRS in which the weights were built."""

    #: The frame's rows as they were last seen, in the frame's CRS at that time.
    rows: Rows
    #: The shapes of `rows`, in `crs`.
    shapes: Geometries
    crs: _crs.CRS
    #: After unpickling, the total bounds of the shapes. The shapes themselves are not stored.
    stored_extent: Floats | None = None

    @classmethod
    def at(cls, rows: Rows) -> "MeasuredShapes":
        return cls(rows, rows.shapes, rows.crs)

    @cached_property
    def extent(self) -> Floats:
        return _extent(self.shapes) if self.stored_extent is None else self.stored_extent

    def take(self, which: Ints | slice) -> "MeasuredShapes":
        rows = Rows(self.rows.labels[which], self.rows.shapes[which], self.rows.crs)
        return MeasuredShapes(rows, self.shapes[which], self.crs)

    def follow(self, now: Rows) -> "MeasuredShapes":
        """Return the measured shapes for the frame's current rows ``now``, undoing ``to_crs``.

        If the frame's geometry was edited, or its CRS was replaced without a transformation, the
        shapes of ``now`` are used unchanged.
        """
        seen = self.rows
        if self.crs is None or now.crs is None:
            return MeasuredShapes.at(now)
        found = find(seen.addresses, now.addresses)
        fresh = found < 0
        # to_crs replaces every object, so it has not been called if any old object survives.
        survivors = bool(shapely.get_num_coordinates(now.shapes[~fresh]).any())
        moved = not _crs.same(seen.crs, now.crs)
        if moved and (survivors or self._looks_relabelled(now)):
            return MeasuredShapes.at(now)
        in_original_crs = not moved and self.shapes is seen.shapes
        if in_original_crs and (survivors or not len(seen)):
            return MeasuredShapes.at(now)

        shapes = np.concatenate([self.shapes, np.array([None])])[found]
        if fresh.any():
            shapes[fresh], all_known = to_original_crs(
                now.shapes[fresh], now.crs, seen, self.shapes, self.crs
            )
            if in_original_crs and not all_known:  # edited, rather than projected and back
                return MeasuredShapes.at(now)
            if np.isinf(shapely.bounds(shapes)).any():
                self._warn_outside_crs(now, shapes)
                return MeasuredShapes.at(now)
        return MeasuredShapes(now, shapes, self.crs)

    def warn_of_drift(self, new: "MeasuredShapes") -> None:
        """Warn if the bounds of ``new`` differ slightly from those stored at pickling.

        A round trip through another datum causes such a shift.
        """
        if self.stored_extent is None or self.crs is None or not _crs.same(self.crs, new.crs):
            return
        with np.errstate(invalid="ignore"):  # a frame without shapes has infinite bounds
            moves = np.abs(new.extent - self.stored_extent) * _crs.metres_per_unit(self.crs)
        if ((moves > _reprojection.ROUNDING_NOISE) & (moves < _reprojection.DATUM_NOISE)).sum() > 1:
            warn_weights(
                "drift",
                "The shapes have moved by less than a centimetre since the weights were built, as "
                "they do on the way to another datum and back, and the originals were not stored. "
                "Links that rest on an exact distance or a shared edge may be lost. Call freeze() "
                "before to_crs(), or call the builder again.",
            )

    def _warn_outside_crs(self, now: Rows, shapes: Geometries) -> None:
        """Warn that some rows cannot be projected back, so the weights switch to ``now.crs``."""
        if np.isinf(shapely.bounds(now.shapes)).any():
            return  # the builder raises its own error for infinite coordinates
        lost = np.flatnonzero(np.isinf(shapely.bounds(shapes)).any(axis=1))
        warn_weights(
            "outside_crs",
            f"The weights were built in {_crs.label(self.crs)}, which has no place for "
            f"{name_rows(now.labels, lost)}, so they are built again in {_crs.label(now.crs)}. "
            "Call the builder again to choose that, or drop those rows.",
        )

    def _looks_relabelled(self, now: Rows) -> bool:
        extent = _extent(self.rows.shapes) if len(self.rows) else self.extent
        return _reprojection.looks_relabelled(now.shapes, now.crs, extent, self.rows.crs)


def _extent(shapes: Geometries) -> Floats:
    bounds = shapely.bounds(shapes)
    low = np.fmin.reduce(bounds[:, :2], initial=np.inf)
    return np.concatenate([low, np.fmax.reduce(bounds[:, 2:], initial=-np.inf)])
