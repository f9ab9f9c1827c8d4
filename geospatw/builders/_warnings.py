"""The builders' warnings, shared by in-memory and Dask frames.

An argument such as ``rows`` is formatted text that names the rows, not their positions.
"""

from collections.abc import Callable

import numpy as np

from geospatw._support._messages import warn_geometry, warn_islands, warn_weights
from geospatw._support._typing import Floats
from geospatw.geometry._units import length


def small_groups(rows: str, k: int) -> None:
    warn_weights(
        "small_groups",
        f"Some groups have no more than k={k} rows, which leaves fewer neighbours for "
        f"{rows}. Lower k, or merge the small groups.",
    )


def repeated_shapes(rows: str) -> None:
    warn_geometry(
        "repeated_shapes",
        f"There are repeated geometries, in {rows}, and each is a neighbour of its copies. "
        'For a panel, pass by="year" or the like.',
    )


def of_places(
    heights: Floats,
    widest_side: float,
    *,
    crowded: bool,
    crowded_in_3d: Callable[[], bool],
    repeated_rows: Callable[[], str],
    spherical: bool,
    breaks_ties: bool,
) -> None:
    """Give one warning if many points repeat a location, or if their ignored Z values vary much.

    ``heights`` holds the Z values, and ``widest_side`` the longest side of the bounding box.
    ``crowded_in_3d`` and ``repeated_rows`` are called only if needed, since each may sort all rows.
    """
    depth = float(np.ptp(heights)) if len(heights) else 0.0
    # Points down a borehole coincide only because Z is ignored, so warn about Z, not repeats.
    stacked = depth > 0 and crowded and not crowded_in_3d()
    if stacked or depth > widest_side / 2:
        first = "project them with to_crs() and " if spherical else ""
        warn_geometry(
            "ignored_heights",
            f"The points have Z values that span {length(depth, '', 3)}, but distances use only x "
            f"and y. To measure in three dimensions, {first}store the columns of "
            'gdf.get_coordinates(include_z=True) and pass coords=["x", "y", "z"]. To ignore Z, '
            "drop it: gdf.set_geometry(gdf.force_2d()).",
        )
    elif crowded:
        ties = ' Where they tie for the last place, row order chooses, unless ties="all".'
        warn_geometry(
            "repeated_points",
            f"Over a tenth of the rows repeat the place of another: {repeated_rows()}. Copies are "
            "each other's nearest neighbours, which a test takes for clustering. For a panel, pass "
            'by="year" or the like; otherwise merge the rows at each place.'
            f"{ties if breaks_ties else ''}",
        )


def empty_classes(reach: str, unit_note: str) -> None:
    warn_weights(
        "empty_classes",
        f"Hardly any pair of places lies within the last class, which ends at {reach}. "
        f"{unit_note} Widen the classes, or use the default: distance_classes(). "
        "pair_distances() shows how far apart the places lie.",
    )


def arbitrary_ties(rows: str, shared: str = "location") -> None:
    warn_geometry(
        "ties",
        f"Rows at one {shared} tie for the last place of {rows}, so row order chose among them. "
        'Pass ties="all" to keep every one.',
    )


def islands(
    nowhere: str,
    alone: str,
    advice: str,
    *,
    geometric: bool,
    grouped: bool,
    timed: bool = False,
    note: str = "",
) -> None:
    """Give one warning for all islands, if there are any.

    ``nowhere`` names the rows without a location, and ``alone`` the other islands, for which
    ``advice`` is given. ``note`` is appended to the warning, and is never given on its own.
    """
    messages = []
    if nowhere:
        lacking = "geometry" if geometric else "value to build weights from"
        others = ", or no time" * timed + ", or no group" * grouped
        lacking += others and f"{others},"
        messages.append(f"There is no {lacking} in {nowhere}: each such row is an island.")
    if alone:
        messages.append(f"These are islands, without neighbours: {alone}. {advice}")
    if messages:
        warn_islands("islands", " ".join([*messages, note]).strip())
