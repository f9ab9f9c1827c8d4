"""Bounding boxes of rows. A *cover* is a small set of boxes that together contain a set of rows.

Partitions exchange covers instead of rows, to find out which partitions are near each other.
"""

import math
from dataclasses import dataclass

import numpy as np

from geospatw._support._arrays import run_heads
from geospatw._support._typing import Floats, Ints, Mask

#: A cover's grid has at most ``_MAX_SIDE`` cells per side, not counting the border ring for
#: outliers, and about ``_ROWS_PER_CELL`` rows per cell or more.
_MAX_SIDE, _ROWS_PER_CELL = 8, 16
#: Rounding tolerance, relative to the magnitude of the coordinates.
_RELATIVE_TOLERANCE = 1e-14


@dataclass(frozen=True)
class Boxes:
    """The lowest and the highest corner of each box, in any number of dimensions."""

    low: Floats
    high: Floats

    def __len__(self) -> int:
        return len(self.low)

    def __getitem__(self, which: Mask | Ints) -> "Boxes":
        return Boxes(self.low[which], self.high[which])

    @classmethod
    def join(cls, parts: "list[Boxes]") -> "Boxes":
        return cls(np.vstack([part.low for part in parts]), np.vstack([p.high for p in parts]))

    @property
    def centres(self) -> "Boxes":
        middle = (self.low + self.high) / 2
        return Boxes(middle, middle)

    @property
    def diagonals(self) -> Floats:
        return np.linalg.norm(self.high - self.low, axis=1)

    @property
    def hull(self) -> "Boxes":
        """The bounding box of all boxes. Without any, it is empty and intersects nothing."""
        low = [axis.min(initial=np.inf) for axis in self.low.T]
        high = [axis.max(initial=-np.inf) for axis in self.high.T]
        return Boxes(np.array([low]), np.array([high]))

    def widened(self, reach: Floats | float = 0.0) -> "Boxes":
        """Return the boxes grown on all sides by ``reach``, and by a margin for rounding."""
        size = np.maximum(np.abs(self.low), np.abs(self.high)).max(axis=1)
        margin = (reach + _RELATIVE_TOLERANCE * size)[:, None]
        return Boxes(self.low - margin, self.high + margin)

    def overlaps(self, other: "Boxes") -> Mask:
        """Return a ``len(self)`` × ``len(other)`` mask of the pairs of boxes that intersect.

        The mask is dense, so one of the two sets must be small.
        """
        table = np.ones((len(self), len(other)), dtype=bool)
        for axis in range(self.low.shape[1]):
            table &= self.low[:, axis, None] <= other.high[:, axis]
            table &= self.high[:, axis, None] >= other.low[:, axis]
        return table

    def meeting(self, cover: "Boxes") -> Mask:
        """Return a mask of the boxes that intersect any box of ``cover``."""
        meets = cover.hull.overlaps(self)[0]
        meets[meets] = cover.overlaps(self[meets]).any(axis=0)
        return meets

    def cells(self) -> Ints:
        """Return the coarse grid cell of each box's centre, numbering only the non-empty cells."""
        if not len(self):
            return np.zeros(0, dtype=np.intp)
        centres = self.centres.low
        # Outliers go in a border ring of cells, so that they do not coarsen the grid.
        some = centres[:: 1 + len(self) // 4_000]
        low, high = np.quantile(some, [0.05, 0.95], axis=0, method="nearest")
        fence = (high - low).max()
        usual = [
            axis[(axis >= start - fence) & (axis <= stop + fence)]
            for axis, start, stop in zip(centres.T, low, high, strict=True)
        ]
        widths = np.array([np.ptp(axis) for axis in usual])
        side = min(max(math.isqrt(len(self) // _ROWS_PER_CELL), 1), _MAX_SIDE)
        step = (widths.max() or 1.0) / side * (1 + 1e-9)
        row, column = (
            np.floor((centres[:, at] - usual[at].min()) / step).clip(-1, side).astype(np.intp) + 1
            for at in np.argsort(widths)[-2:]
        )
        squares = row * (side + 2) + column
        return (np.cumsum(np.bincount(squares) > 0) - 1)[squares]

    def cover(self, cells: Ints | None = None) -> "Boxes":
        """Return one bounding box per grid cell. ``cells`` assigns each box to a cell."""
        cells = self.cells() if cells is None else cells
        order = np.argsort(cells.astype(np.uint8), kind="stable")
        first = np.flatnonzero(run_heads(cells[order]))
        return Boxes(
            np.minimum.reduceat(self.low.take(order, axis=0), first),
            np.maximum.reduceat(self.high.take(order, axis=0), first),
        )
