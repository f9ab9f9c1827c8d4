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

#: An empty gap is an error below this fraction of its border's length, or without a border below
#: the second fraction of the smaller shape's width.
_FAULTY_BORDER, _FAULTY_CORNER = 1e-3, 1e-5
#: The looser second fraction that applies next to an island.
_ISLAND_CORNER = 1e-3
#: Gaps up to this multiple of an error's width are assumed to have the same cause.
_SAME_CAUSE_RATIO = 10
#: The largest fraction of missed borders that a suggested tolerance may reduce to corners. Also the
#: largest fraction of a border's length that gaps may remove without a warning.
_MAX_LOSS = 0.05


class NearMisses(NamedTuple):
    """The narrow gaps between some rows and the shapes that they are not linked with."""

    #: For each pair: its gap's width, its border's length or 0, and whether it may be an error.
    widths: Floats
    borders: Floats
    suspect: Mask
    #: The widest gap that is certainly an error, and the label of the first row that has one.
    fault: float
    example: str
    #: The widest gap by which an island narrowly misses its nearest shape.
    island_gap: float
    rook: bool
    unit: str
    #: For each border that hairline gaps shorten: its widest gap. Then the label of the first row.
    hairlines: Floats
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

    Only the rows from ``first_row`` on that have ``labels`` are reported. A pair counts for its
    earlier row, so that partitions do not report it twice.
    """
    pairs, gaps = contacts.near, contacts.gaps
    short, hairlines = _shortened_borders(polygons, criterion, contacts)
    if not (len(pairs.a) or len(short)):
        return None
    # A pair may be linked across the antimeridian. SciPy returns a matrix for an empty index.
    unlinked = links[pairs.a, pairs.b] == 0 if len(pairs.a) else np.zeros(0, dtype=bool)
    missed = unlinked & (gaps.width > polygons.reach(pairs) * polygons.scale)
    pairs, gaps = pairs.pick(missed), gaps.pick(missed)

    has_border, size = gaps.border > 0, polygons.smaller_width(pairs) * polygons.scale
    limits = np.where(has_border, _FAULTY_BORDER * gaps.border, _FAULTY_CORNER * size)
    magnitudes = np.abs(gaps.spot).max(axis=0) + polygons.smaller_width(pairs)
    float32 = np.finfo(np.float32).eps * magnitudes * polygons.scale
    narrow = gaps.width <= np.maximum(limits, float32)
    empty = narrow | has_border
    empty[empty] = _gaps.are_empty(polygons, pairs.pick(empty), gaps.pick(empty))

    positions = polygons.rows - first_row
    own = (positions >= 0) & (positions < len(labels))
    faults = own[pairs.a] & narrow & empty
    close = empty | (gaps.width <= _ISLAND_CORNER * size)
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

    Return the earlier polygon of each such pair, and the greatest width of its gap.
    """
    pairs, borders, widest = contacts.linked, contacts.borders, contacts.hairlines
    if borders is None or widest is None or criterion.tolerance:
        return pairs.a[:0], np.zeros(0)
    short = (widest > 0) & (widest <= _FAULTY_BORDER * borders)
    if short.any():
        closed = _overlay.borders(polygons, pairs.pick(short), 2 * widest[short])
        short[short] = closed * (1 - _MAX_LOSS) > borders[short]
    return np.minimum(pairs.a, pairs.b)[short], widest[short]


def warn_with_islands(
    parts: Iterable[NearMisses | None], nowhere: str, alone: str, advice: str, *, grouped: bool
) -> None:
    """Give one warning for the near misses of all parts of a frame, and for its islands."""
    found = [part for part in parts if part is not None]
    misses = _describe(found) or _describe_hairlines(found)
    if misses and not is_new("gaps"):
        misses = ""
    if alone and misses:
        advice, misses = f"{misses} {advice}", ""
    if nowhere or alone:
        _warnings.islands(nowhere, alone, advice, geometric=True, grouped=grouped, note=misses)
    elif misses:
        warn_geometry("near_misses", misses)


def _describe_hairlines(parts: list[NearMisses]) -> str:
    """Return the text on borders that come out too short, with a tolerance for them, or ""."""
    widths = np.concatenate([[], *(part.hairlines for part in parts)])
    if not len(widths):
        return ""
    example = next(row for part in parts for row in part.shortened_rows)
    return (
        f"Gaps of up to about {_units.length(widths.max(), parts[0].unit, digits=2)} make "
        f"{counted(len(widths), 'border')} come out too short, as at row {example}. Pass "
        f"tolerance={_tolerance(widths.max()):g} to close those gaps."
    )


def _tolerance(gap: float) -> float:
    """Return a round tolerance of twice a gap, which also closes the diagonal gap at a corner."""
    return _units.round_up(float(f"{2 * gap:.2g}"), 1)


def _describe(parts: list[NearMisses]) -> str:
    """Return the text on gaps that look like faults, with a tolerance that closes them, or ""."""
    faults, island_gaps = [part.fault for part in parts], [part.island_gap for part in parts]
    widest = max(faults, default=0.0) or max(island_gaps, default=0.0)
    if not widest:
        return ""
    widths = np.concatenate([part.widths for part in parts])
    borders = np.concatenate([part.borders for part in parts])
    suspect = np.concatenate([part.suspect for part in parts])
    widest = widths[suspect & (widths <= _SAME_CAUSE_RATIO * widest)].max(initial=widest)
    tolerance = _tolerance(widest)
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
    if np.mean(borders[closed] <= shortest) > _MAX_LOSS:
        return (
            f"{finding} Close them in the map itself: a tolerance that wide would take short "
            "borders for corners."
        )
    return f"{finding} {remedy}; a border must then be over {_units.length(shortest, unit)} long."
