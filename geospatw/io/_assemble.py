"""Validating parsed links against a frame's rows, and assembling them into a weights matrix."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geospatw._support import _checks
from geospatw._support._messages import counted, name_rows, show
from geospatw._support._settings import check_links
from geospatw._support._typing import Floats, Ints, Kind, Labels, Mask
from geospatw.io import _ids
from geospatw.io._links import ParsedLinks
from geospatw.io._readings import Reading
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

FILTER_LATER = "Attach the weights to the frame that they were made for, and filter it afterwards."
#: Matches the words in a column name that suggest distances.
_DISTANCE_WORDS = re.compile(
    r"\b(dist(ance)?s?|(travel)?time|duration|cost|minutes|km|met(re|er)s|miles)\b"
)
#: Matches the words in a column name that suggest weights, even beside a word for distance.
_WEIGHT_WORDS = re.compile(r"\b(inv(erse)?|weights?|w|decay)\b")


def is_distance(heading: object) -> bool:
    """Return whether a column's name suggests distances rather than weights."""
    words = _ids.name_key(heading).replace("_", " ")
    return bool(_DISTANCE_WORDS.search(words)) and not _WEIGHT_WORDS.search(words)


def check_size(links: ParsedLinks, keys: pd.Index) -> None:
    """Raise an error if ``links`` declares a row count other than ``len(keys)``."""
    if links.n is None or links.n == len(keys):
        return
    remedy, found = FILTER_LATER, _ids.match(keys if links.ids is None else links.ids, keys)
    if links.n < len(keys) and np.count_nonzero(found >= 0) == links.n:
        remedy = f"It lacks {name_rows(keys, np.flatnonzero(found < 0), 'id')}: drop those rows."
    raise links.reporter.mismatch(
        f"it is for {counted(links.n, 'row')}, but the frame has {len(keys):,}. {remedy} In a "
        "panel, each id= counts as one row if you also pass by=.",
        links.n_line,
    )


def first_mention(links: ParsedLinks, marked: Mask) -> tuple[int, int | None]:
    """Find the id in the mask ``marked`` that occurs first in the input.

    Return its position in ``links.ids``, and its line number or None.
    """
    mentions = [(links.rows, links.lines), (links.columns, links.lines)]
    if links.listed is not None:
        mentions.insert(0, (links.listed, links.listed_lines))
    found = [
        (int(lines[at]), int(ids[at]))
        for ids, lines in mentions
        if lines is not None
        for at in np.flatnonzero(marked[ids])[:1]
    ]
    return min(found)[::-1] if found else (int(marked.argmax()), None)


def check_records(links: ParsedLinks, found: Ints, keys: pd.Index) -> None:
    """Raise an error unless each of the frame's rows has exactly one record in ``links``.

    ``found`` holds each id's row or -1, and ``keys`` each row's id. Formats without a record per
    row are not checked.
    """
    if links.listed is None:
        return
    rows = found[links.listed]
    again = np.flatnonzero(pd.Index(rows).duplicated() & (rows >= 0))
    if len(again):
        line = None if links.listed_lines is None else int(links.listed_lines[again[0]])
        raise links.reporter.error(
            f"the id {show(keys[rows[again[0]]])} has a second record. Keep one for each id.", line
        )
    absent = np.flatnonzero(~np.isin(np.arange(len(keys)), rows))
    if len(absent):
        raise links.reporter.mismatch(
            f"it has no entry for {name_rows(keys, absent, 'id')}. Drop those rows from the "
            "frame, or add an entry for each, without neighbours if it is an island. For a panel, "
            "pass id= and by=."
        )


def to_matrix(links: ParsedLinks, found: Ints, keys: Labels) -> csr_array:
    """Return ``links`` as a CSR array, diagonal included. Raise an error for a repeated link.

    ``found`` holds each id's row or -1, and ``keys`` each row's id. Links with an unmatched id are
    dropped.
    """
    rows, columns = found[links.rows], found[links.columns]
    kept = np.flatnonzero((rows >= 0) & (columns >= 0))
    check_links(len(kept), "Leave out the weakest or longest links first.")
    values = np.ones(len(kept)) if links.values is None else links.values[kept]
    rows, columns = rows[kept], columns[kept]
    matrix = _sparse.from_links(len(keys), rows, columns, values)
    if matrix.nnz < len(kept):
        at = int(pd.Index(rows.astype(np.int64) * len(keys) + columns).duplicated().argmax())
        raise links.reporter.error(
            f"the link from {show(keys[rows[at]])} to {show(keys[columns[at]])} is given a second "
            "time. Keep one of them.",
            links.line(kept[at]),
        )
    return matrix


def refuse_values(links: ParsedLinks, bad: Mask, noun: str, rule: str) -> None:
    """Raise an error that names the first link in the mask ``bad``, if there is one."""
    if links.values is not None and bad.any():
        at = int(bad.argmax())
        start, end = (
            show(ends[at] if links.ids is None else links.ids[ends[at]])
            for ends in (links.rows, links.columns)
        )
        raise links.reporter.error(
            f"the {noun} from {start} to {end} is {show(links.values[at])}. {rule}", links.line(at)
        )


def to_graph(reading: Reading, kind: Kind | None) -> Graph:
    """Return ``reading`` as a `Graph` of ``kind``. With None, infer the kind from the input."""
    links, keys = reading.links, reading.keys
    own, matrix = reading.matrix.diagonal(), _sparse.without_diagonal(reading.matrix)
    if links.values is not None:
        bad = ~(np.isfinite(links.values) & (links.values >= 0))
        if kind != "kernel" and not np.isfinite(own).all():  # as on the diagonal of 1 / distance
            bad &= reading.found[links.rows] != reading.found[links.columns]
            own = np.zeros_like(own)
        rule = "Weights must be finite and at least 0: correct it, or remove the link."
        refuse_values(links, bad, "weight", rule)
    if kind in (None, "binary") and links.diagonal == "drop" and _lists_every_pair(matrix):
        links.reporter.warn(
            "zero_links",
            "it has a line for every pair of rows, and those of weight 0 count as neighbours "
            'too. Drop those lines if 0 means no link, or pass kind="valued" to keep them.',
        )
    is_noted = links.notes.get("weights_kind") in ("inverse_distance", "kernel", "pareto")
    is_kernel = links.diagonal == "kernel" and 2 * np.count_nonzero(own) > len(own)
    if kind is None and own.any() and links.diagonal != "drop" and not (is_kernel or is_noted):
        links.reporter.warn(
            "self_links",
            f"links from a row to itself were left out, for "
            f'{name_rows(keys, np.flatnonzero(own), "id")}. Pass kind="kernel" to keep them, '
            'or "binary" or "valued" to drop them without this warning.',
        )
    if kind is None and links.values is not None and is_distance(links.value_name):
        links.reporter.warn(
            "distances_as_weights",
            f"its column {show(links.value_name)} was taken for weights, so the farther "
            "neighbour weighs more. Pass the table to a builder as distances=, as in "
            'knn(6, distances=table), or pass kind="valued" to confirm that they are weights.',
        )
    if kind is None and is_noted:
        return _with_noted_kind(links, matrix, own)
    if kind is None and is_kernel:
        kind = "kernel"
    return of_kind(matrix, own, kind or ("binary" if (matrix.data == 1).all() else "valued"))


def _with_noted_kind(links: ParsedLinks, matrix: csr_array, own: Floats) -> Graph:
    """Return a `Graph` of the kind in ``links.notes``, for weights that this package exported.

    ``own`` is the diagonal, which ``matrix`` lacks.
    """
    kind, diagonal = links.notes["weights_kind"], links.notes.get("weights_diagonal")
    if kind == "pareto":
        return Graph(matrix, "valued", is_raw=True)
    if kind == "kernel" and not own.any():
        if diagonal is None:
            message = "it lacks its kernel's diagonal, which is now 0. Attach sw.weights instead."
            links.reporter.warn("lost_diagonal", message)
        own = own + _checks.positive("The diagonal", diagonal or 0, zero=True)
    return of_kind(matrix, own, kind)


def _lists_every_pair(matrix: csr_array) -> bool:
    """Return whether all pairs are listed and some are 0, as in a melted matrix."""
    n = matrix.shape[0]
    return matrix.nnz == n * (n - 1) and not matrix.data.all()


def of_kind(matrix: csr_array, own: Floats | None, kind: Kind) -> Graph:
    if kind == "kernel":
        return Graph(matrix, kind, np.zeros(matrix.shape[0]) if own is None else own)
    return Graph(_sparse.pattern(matrix) if kind == "binary" else matrix, kind)


def as_kind(graph: Graph, kind: Kind | None) -> Graph:
    if kind is None or kind == graph.kind:
        return graph
    return replace(of_kind(graph.matrix, graph.diagonal, kind), groups=graph.groups)
