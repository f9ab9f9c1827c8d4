"""Detection of gaps that look like digitising errors, and the tolerance that closes them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geospatw._support._messages import counted, is_new, show, warn_geometry
from geospatw._support._typing import Floats, Ints, Labels, Mask
from geospatw.builders import _warnings
from geospatw.builders._touching import CORNER_BORDER, Contacts, Criterion
from geospatw.geometry import _gaps, _overlay, _units
from geospatw.geometry._polygons import Polygons

#: A gap with no third shape in it is a digitising error if its width is at most
#: `_GAP_TO_BORDER_RATIO` times the length of its border. Without a border, the limit is
#: `_GAP_TO_SIZE_RATIO` times the width of the smaller shape.
_GAP_TO_BORDER_RATIO, _GAP_TO_SIZE_RATIO = 1e-3, 1e-5
#: The looser limit on the ratio of gap width to shape width that applies next to an island.
_ISLAND_GAP_TO_SIZE_RATIO = 1e-3
#: Gaps up to this many times as wide as the widest certain error are assumed to be errors too.
_SAME_CAUSE_RATIO = 10
#: The fraction that may be lost, in two checks: of the missed borders, when a suggested tolerance
#: would treat short ones as corners; and of one border's length, to hairline gaps, before a
#: warning.
_MAX_LOST_FRACTION = 0.05


class NearMisses(NamedTuple):
    """The narrow gaps between unlinked shapes, in one frame or Dask partition."""

    #: The width of each pair's gap.
    widths: Floats
    #: The length over which each pair's outlines are parallel, or 0.
    borders: Floats
    #: Whether each gap may be a digitising error.
    suspect: Mask
    #: The width of the widest gap that is certainly an error, or 0.
    fault: float
    #: The label of the first row with a gap that is certainly an error, or "".
    example: str
    #: The widest gap by which an island narrowly misses its nearest shape.
    island_gap: float
    rook: bool
    unit: str
    #: The width of the widest hairline gap in each border that such gaps shorten.
    hairlines: Floats
    #: The label of the first row with a shortened border, in a list that is empty if there is none.
    shortened_rows: list[str]


def find(
    polygons: Polygons,
    criterion: Criterion,
    contacts: Contacts,
    links: csr_array,
    labels: Labels,
    first_row: int = 0,
) -> NearMisses | None:
    """Return the narrow gaps that keep shapes apart, or None if there are none.

    Only the ``len(labels)`` rows from ``first_row`` on are reported. A pair belongs to its earlier
    row, so that two partitions do not both report it.
    """
    pairs, gaps = contacts.near, contacts.gaps
    short, hairlines = _shortened_borders(polygons, criterion, contacts)
    if not (len(pairs.a) or len(short)):
        return None
    # Drop pairs that are already linked, for example across the antimeridian. With no pairs, skip
    # the lookup, since SciPy returns a sparse matrix and not an array for empty indices.
    unlinked = links[pairs.a, pairs.b] == 0 if len(pairs.a) else np.zeros(0, dtype=bool)
    missed = unlinked & (gaps.width > polygons.reach(pairs) * polygons.scale)
    pairs, gaps = pairs.pick(missed), gaps.pick(missed)

    has_border, size = gaps.border > 0, polygons.smaller_width(pairs) * polygons.scale
    limits = np.where(has_border, _GAP_TO_BORDER_RATIO * gaps.border, _GAP_TO_SIZE_RATIO * size)
    magnitudes = np.abs(gaps.spot).max(axis=0) + polygons.smaller_width(pairs)
    float32 = np.finfo(np.float32).eps * magnitudes * polygons.scale
    narrow = gaps.width <= np.maximum(limits, float32)
    empty = narrow | has_border
    empty[empty] = _gaps.are_empty(polygons, pairs.pick(empty), gaps.pick(empty))

    positions = polygons.rows - first_row
    own = (positions >= 0) & (positions < len(labels))
    faults = own[pairs.a] & narrow & empty
    close = empty | (gaps.width <= _ISLAND_GAP_TO_SIZE_RATIO * size)
    nearest = np.full(len(polygons), np.inf)
    for side in (pairs.a, pairs.b):
        np.minimum.at(nearest, side[close], gaps.width[close])
    islands = own & (np.diff(links.indptr) == 0) & np.isfinite(nearest)
    return NearMisses(
        widths=gaps.width[own[pairs.a]],
        borders=gaps.border[own[pairs.a]],
        suspect=(narrow | empty)[own[pairs.a]],
        fault=gaps.width[faults].max(initial=0.0),
        example=show(labels[positions[pairs.a[faults].min()]]) if faults.any() else "",
        island_gap=nearest[islands].max(initial=0.0),
        rook=criterion.rook,
        unit=polygons.unit,
        hairlines=hairlines[own[short]],
        shortened_rows=[show(labels[at]) for at in np.sort(positions[short[own[short]]])[:1]],
    )


def _shortened_borders(
    polygons: Polygons, criterion: Criterion, contacts: Contacts
) -> tuple[Ints, Floats]:
    """Find the borders whose measured length is too short because of hairline gaps.

    Return two arrays: the lower polygon index of each such pair, and its widest hairline gap.
    """
    pairs, borders, widest = contacts.linked, contacts.borders, contacts.hairlines
    if borders is None or widest is None or criterion.tolerance:
        return pairs.a[:0], np.zeros(0)
    short = (widest > 0) & (widest <= _GAP_TO_BORDER_RATIO * borders)
    if short.any():
        closed = _overlay.borders(polygons, pairs.pick(short), 2 * widest[short])
        short[short] = closed * (1 - _MAX_LOST_FRACTION) > borders[short]
    return np.minimum(pairs.a, pairs.b)[short], widest[short]


def warn_with_islands(
    parts: Iterable[NearMisses | None], nowhere: str, alone: str, advice: str, *, grouped: bool
) -> None:
    """Give one warning for the near misses in all ``parts`` of a frame, and for its islands.

    ``nowhere`` is text that names the rows without a location, and ``alone`` names the other
    islands. ``advice`` says how to link the latter.
    """
    found = [part for part in parts if part is not None]
    misses = _describe_gaps(found) or _describe_hairlines(found)
    if misses and not is_new("gaps"):
        misses = ""
    if alone and misses:
        advice, misses = f"{misses} {advice}", ""
    if nowhere or alone:
        _warnings.islands(nowhere, alone, advice, geometric=True, grouped=grouped, note=misses)
    elif misses:
        warn_geometry("near_misses", misses)


def _describe_hairlines(parts: list[NearMisses]) -> str:
    """Return the warning about borders shortened by hairline gaps, or "" if there are none."""
    widths = np.concatenate([[], *(part.hairlines for part in parts)])
    if not len(widths):
        return ""
    example = next(row for part in parts for row in part.shortened_rows)
    return (
        f"Gaps of up to about {_units.length(widths.max(), parts[0].unit, digits=2)} make "
        f"{counted(len(widths), 'border')} come out too short, as at row {example}. Pass "
        f"tolerance={_suggested_tolerance(widths.max()):g} to close those gaps."
    )


def _suggested_tolerance(gap: float) -> float:
    """Return twice ``gap``, rounded up. Doubling also closes the diagonal gap at a corner."""
    return _units.round_up(float(f"{2 * gap:.2g}"), 1)


def _describe_gaps(parts: list[NearMisses]) -> str:
    """Return the warning about gaps that look like digitising errors, or "" if there are none."""
    faults, island_gaps = [part.fault for part in parts], [part.island_gap for part in parts]
    widest = max(faults, default=0.0) or max(island_gaps, default=0.0)
    if not widest:
        return ""
    widths = np.concatenate([part.widths for part in parts])
    borders = np.concatenate([part.borders for part in parts])
    suspect = np.concatenate([part.suspect for part in parts])
    widest = widths[suspect & (widths <= _SAME_CAUSE_RATIO * widest)].max(initial=widest)
    tolerance = _suggested_tolerance(widest)
    closed, unit = widths <= tolerance, parts[0].unit
    example = next((f", as at row {part.example}" for part in parts if part.example), "")
    finding = (
        f"Gaps of up to about {_units.length(widest, unit, digits=2)} keep "
        f"{counted(int(closed.sum()), 'pair')} of shapes from being neighbours{example}."
    )
    remedy = f"Pass tolerance={tolerance:g} to close those gaps"
    if not parts[0].rook:
        return f"{finding} {remedy}."
    shortest = CORNER_BORDER * tolerance
    if np.mean(borders[closed] <= shortest) > _MAX_LOST_FRACTION:
        return (
            f"{finding} Close them in the map itself: a tolerance that wide would take short "
            "borders for corners."
        )
    return f"{finding} {remedy}; a border must then be over {_units.length(shortest, unit)} long."
