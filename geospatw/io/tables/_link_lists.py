"""Tables with a line for each link: which columns are origin, destination and value."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from geospatw._support._messages import counted, show
from geospatw.io import _ids
from geospatw.io._assemble import is_distance
from geospatw.io._links import Choice, ParsedLinks
from geospatw.io._readings import those_that_fit
from geospatw.io.tables._layout import (
    BLANK,
    InputTable,
    ReadOptions,
    is_counter,
    is_program_numbered,
)

#: The column names that we write when the ids are row numbers.
ROW_NUMBERS = ("row_number", "neighbor_number")
#: The known pairs of names for the origin and destination columns.
_END_NAMES = (
    ("focal", "neighbor"),
    ("focal", "neighbour"),
    ("origin", "destination"),
    ("origin_id", "destination_id"),
    ("originid", "destinationid"),
    ("from", "to"),
    ("from_id", "to_id"),
    ("source", "target"),
    ("row", "column"),
    ("row", "col"),
    ROW_NUMBERS,
)
#: Matches an affix that marks a link's end, as in state1 and state2, or src_GEOID and nbr_GEOID.
_AFFIX = re.compile(r"^(src|nbr|from|to|origin|dest|destination)_|_?[12]$|_([abijxy]|left|right)$")
#: The known names for the column of values.
_VALUE_NAMES = {"weight", "weights", "value", "distance", "time", "travel_time", "duration", "cost"}


def is_ours(names: Sequence[Any]) -> bool:
    """Return whether ``names`` is the header that we write: ``<id>, c<id>, weight``."""
    texts = [str(name) for name in names]
    return texts[1:] == [f"c{texts[0]}", "weight"] if texts else False


def named_ends(names: Sequence[Any]) -> tuple[int, int] | None:
    """Return the positions of the origin and destination columns in ``names``, or None."""
    if len(names) > 20:
        return None
    if is_ours(names):
        return 0, 1
    keys = [_ids.name_key(name) for name in names]
    # SAS names the two id columns like SID and cSID. Accept that only in a list of links, since a
    # matrix's headings may form such a pair by chance.
    is_list = len(keys) <= 3 or not _VALUE_NAMES.isdisjoint(keys)
    sas = [(key, f"c{key}") for key in keys if key and is_list]
    for start, end in (*_END_NAMES, *sas):
        if start in keys and end in keys:
            return keys.index(start), keys.index(end)
    if is_list and "nid" in keys[1:] and "weight" not in keys[: keys.index("nid")]:
        return keys.index("nid") - 1, keys.index("nid")  # ArcGIS: the id field, NID, WEIGHT
    return None


def column_choices(table: InputTable, for_distances: bool = False) -> list[list[int]]:
    """Return the candidate column positions, each [origin, destination] and perhaps value."""
    names, every = table.names or [], list(range(table.width))
    ends = named_ends(names)
    if ends is not None:
        rest = [at for at in every if at not in ends and not is_counter(names[at])]
        if len(rest) > 1:
            rest = [at for at in rest if _ids.name_key(names[at]) in _VALUE_NAMES] or rest
        if len(rest) > 1:  # our exported links have both weight and distance
            rest = [at for at in rest if is_distance(names[at]) == for_distances] or rest
        return [[*ends, *rest]] if len(rest) < 2 else []
    if table.width in (3, 4) and names and is_counter(names[0]) and all(map(str, names[1:])):
        if table.width == 4 or str(names[0]) in BLANK:
            return [every[1:]]
        if _ids.name_key(names[2]) not in _VALUE_NAMES and table.first_column_counts:
            return [every, every[1:]]
    return [every] if table.width in (2, 3) else []


def readings(table: InputTable, options: ReadOptions) -> list[ParsedLinks]:
    """Return each way to read a table as a list of links."""
    choices, n = column_choices(table, options.zeros), len(options.ids)
    if not choices:
        raise table.reporter.error(
            f"it has {counted(table.width, 'column')}. Keep just origin, destination and value for "
            f"a list of links; a full matrix for this frame has {n:,}, and perhaps one of ids.",
            table.header_line,
        )
    return those_that_fit(partial(_read, table, used) for used in choices)


def _read(table: InputTable, used: list[int]) -> list[ParsedLinks]:
    """Read the links in the columns ``used``, and record that choice of columns."""
    links = table.pairs(*used)
    if table.names is None:
        return [links]
    links = replace(links, value_name=str(table.names[used[-1]]))
    first, second = (table.names[at] for at in used[:2])
    choice = Choice(
        "the ends of its links",
        f"the columns {show(first)} and {show(second)}",
        "name those 'origin' and 'destination'",
    )
    return [described(links, str(first), str(second)).assuming(choice)]


def described(links: ParsedLinks, first: str, second: str) -> ParsedLinks:
    """Return ``links`` with the metadata implied by the id columns' names ``first``, ``second``."""
    ends = _ids.name_key(first), _ids.name_key(second)
    if ends == ROW_NUMBERS:
        return replace(links, ids_are="row_numbers", counts_from_one=True)
    if ends[0] == "focal" and second != f"c{first}":
        # With libpysal's column names, the diagonal is a kernel's. Otherwise it is dropped, as in
        # SAS.
        is_valued = links.values is not None
        return replace(links, ids_are="labels", diagonal="kernel" if is_valued else "drop")
    if ends in _END_NAMES:
        return links
    stem, other = (_AFFIX.sub("", end) for end in ends)
    is_generic = ends == ("i", "j") or is_program_numbered(ends)
    return replace(
        links,
        id_names=(first, stem) if stem == other else (first,),
        without_column="accept" if is_generic else "refuse",
    )
