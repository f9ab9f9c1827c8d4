"""Direction classes for the semivariogram: sectors in 2-D, and double cones in 3-D."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geospatw._support import _checks
from geospatw._support._arrays import RELATIVE_MARGIN
from geospatw._support._messages import show
from geospatw._support._typing import Floats, Mask
from geospatw.errors import InputError
from geospatw.geometry._space import Space
from geospatw.geometry._tiles import Tiles
from geospatw.stats.pairs._walker import DistanceBlock

_COMPASS: dict[float, str] = {0: " (N–S)", 45: " (NE–SW)", 90: " (E–W)", 135: " (SE–NW)"}


@dataclass(frozen=True)
class Directions:
    """Azimuths in degrees clockwise from north, and in 3-D their dips below the horizontal."""

    angles: Floats
    dips: Floats | None
    #: The angular tolerance in degrees. It may be None until `in_space` fills in the default.
    tolerance: Any
    bandwidth: float | None

    @classmethod
    def checked(
        cls, directions: Any, dips: Any, tolerance: float | None, bandwidth: float | None
    ) -> "Directions | None":
        """Check the arguments that choose directions. Return None if there are no directions."""
        if directions is None:
            if not (dips is None and tolerance is None and bandwidth is None):
                raise InputError(
                    "dips, angle_tolerance and bandwidth need directions, such as directions=4."
                )
            return None
        if np.iterable(directions) and not isinstance(directions, str):
            angles = _degrees(directions)
        else:
            count = _checks.whole("directions (or a list of angles)", directions, 1, 360)
            angles = np.arange(count) * 180 / count
        slopes = (
            None if dips is None else _degrees(dips if np.iterable(dips) else [dips] * len(angles))
        )
        if slopes is not None and not (len(slopes) == len(angles) and (abs(slopes) <= 90).all()):
            raise InputError(
                f"dips must hold one angle from -90 to 90 for each of the {len(angles)} "
                f"directions, not {show(dips)}. A dip of 90 is straight down."
            )
        if tolerance is not None:
            tolerance = _checks.positive("angle_tolerance", tolerance, high=90)
        bandwidth = _checks.optional_positive("bandwidth", bandwidth, zero=True)
        found = cls(angles % (180 if slopes is None else 360), slopes, tolerance, bandwidth)
        cosines = np.triu(abs(found.axes @ found.axes.T), 1)
        if not (len(angles) and np.isfinite(angles).all() and (cosines < 1 - 1e-15).all()):
            raise InputError(
                "directions must list angles that differ modulo 180, or in their dips, not "
                f"{show(directions)}."
            )
        return found

    def in_space(self, space: Space) -> "Directions":
        """Return a copy with the defaults for ``space``. Raise if its dimension does not fit."""
        count, dips, default = space.coordinates.shape[1], self.dips, 90 / len(self.angles)
        if count == 2 and dips is not None:
            raise InputError(
                "dips needs three coordinates: east, north and up. Give them to the classes, as in "
                'gdf.sw.distance_classes(coords=["x", "y", "z"]).'
            )
        if count > 3:
            raise InputError("Directions need two coords or three: east, north and perhaps up.")
        if count == 3:  # a cone of 90° would hold all pairs, whatever its direction
            dips, default = np.zeros(len(self.angles)) if dips is None else dips, min(default, 45)
        return replace(self, dips=dips, tolerance=self.tolerance or default)

    @property
    def levels(self) -> dict[str, Floats]:
        """The index levels that name the directions in a table."""
        return {"angle": self.angles} | ({} if self.dips is None else {"dip": self.dips})

    @property
    def axes(self) -> Floats:
        """The unit vector of each direction, as east, north and up."""
        angles, dips = np.radians(self.angles), np.radians(0 if self.dips is None else self.dips)
        level = np.cos(dips)
        return np.column_stack(
            np.broadcast_arrays(np.sin(angles) * level, np.cos(angles) * level, -np.sin(dips))
        )

    def members(self, tiles: Tiles, block: DistanceBlock) -> list[Mask]:
        """Return one mask per direction, of the pairs in ``block`` that lie in that direction."""
        a, b = tiles.points[block.a, None], tiles.points[None, block.b]
        if self.dips is not None:
            return self._in_cones(np.moveaxis(b - a, -1, 0)[:3])
        return self._in_sectors(_bearings(a, b, tiles.space.spherical), block.distances)

    def _in_sectors(self, bearings: Floats, distances: Floats) -> list[Mask]:
        """Return one mask per angle, of the ``bearings`` in its sector, a half-open interval.

        A pair at distance 0 has no bearing, and counts in every sector, as in gstat.
        """
        masks = []
        for angle in self.angles:
            # Shift slightly, so that a bearing exactly on a bound, such as a lattice's diagonal,
            # falls in the same sector despite rounding error.
            past = bearings + (self.tolerance - angle + 90 * RELATIVE_MARGIN)
            inside = past - 180 * np.floor(past / 180) < 2 * self.tolerance
            if self.bandwidth is not None:
                aside = distances * np.abs(np.sin(np.radians(bearings - angle)))
                inside &= aside <= self.bandwidth + RELATIVE_MARGIN * distances
            masks.append(inside | (distances == 0))
        return masks

    def _in_cones(self, offsets: Floats) -> list[Mask]:
        """Return one mask per axis, of the ``offsets`` in its cone. An offset of 0 is in all."""
        squares = np.einsum("kij,kij->ij", offsets, offsets)
        most = squares * np.sin(np.radians(self.tolerance)) ** 2
        if self.bandwidth is not None:
            most = np.minimum(most, self.bandwidth**2)
        # Pythagoras: squared offset from the axis = squared length − squared projection.
        least_along = squares * (1 - RELATIVE_MARGIN) - most
        return [np.einsum("k,kij->ij", axis, offsets) ** 2 >= least_along for axis in self.axes]


def label(angle: float, dip: float = 0.0) -> str:
    """Return the name of a direction, for legends and warnings."""
    if abs(dip) == 90:
        return "Vertical"
    return f"{angle:.4g}°" + (f", dip {dip:.4g}°" if dip else _COMPASS.get(angle % 180, ""))


def _degrees(values: Any) -> Floats:
    """Return ``values`` as floats, or a single NaN if any of them is not a number."""
    try:
        angles = np.array([float(each) for each in values])
    except (TypeError, ValueError):
        return np.array([np.nan])
    return np.where(np.isfinite(angles), angles, np.nan)


def _bearings(a: Floats, b: Floats, spherical: bool) -> Floats:
    """Return the direction from each point ``a`` to each ``b``, in degrees clockwise from north."""
    dx, dy = b[..., 0] - a[..., 0], b[..., 1] - a[..., 1]
    if not spherical:
        return np.degrees(np.arctan2(dx, dy))
    # The bearing halfway along the arc, which is the same from either end.
    x, y, z = (a[..., axis] + b[..., axis] for axis in range(3))
    north = (b[..., 2] - a[..., 2]) * np.sqrt(x * x + y * y + z * z)
    return np.degrees(np.arctan2(x * dy - y * dx, north))
