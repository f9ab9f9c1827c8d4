"""Text files with a record of neighbours for each row, below a header with the number of rows.

In GeoDa's GAL, a record is a line ``id count`` and then a line of neighbours. In INLA's graph it is
one line, ``id count neighbours``, and in Stata's neighbour list ``id neighbours``.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from geospatw._support._arrays import ranges
from geospatw._support._messages import counted, show, warn_weights
from geospatw._support._typing import Ints
from geospatw.errors import FileFormatError
from geospatw.io import _ids
from geospatw.io._links import ParsedLinks
from geospatw.io.formats import _geoda_text
from geospatw.io.formats._geoda_text import Words
from geospatw.weights._graph import Graph

_BLOCK_ROWS = 10_000


def read_gal(path: Path, encoding: str) -> ParsedLinks:
    """Read a GAL file, in which an island's second line may be empty or absent."""
    words = Words(path, encoding)
    declared = words.declared_counts(words.counts == 2)
    # Find each record's first line. A line "x 0" is either an island or a list of two ids, and in
    # both cases a new record follows. From there, "id count" lines and neighbour lines alternate.
    each = np.arange(len(declared))
    restart = np.maximum.accumulate(np.where(np.roll(declared, 1) == 0, each, 0))
    heads = np.flatnonzero((each - restart) % 2 == 0)
    counts, following = declared[heads], np.append(words.counts, 0)[heads + 1]
    _check_counts(words, heads, counts, np.where(counts == 0, 0, following), heads + 1)
    return _links(words, heads, counts, heads + 1, skip=2)


def read_inla(path: Path, encoding: str) -> ParsedLinks:
    words = Words(path, encoding, inla=True)
    heads, counts = np.arange(len(words.lines)), words.declared_counts(words.counts > 1)
    _check_counts(words, heads, counts, words.counts - 2, heads)
    return _links(words, heads, counts, heads, skip=2)


def read_nlist(path: Path, encoding: str) -> ParsedLinks:
    words = Words(path, encoding)
    heads = np.arange(len(words.lines))
    return _links(words, heads, words.counts - 1, heads, skip=1)


def _check_counts(words: Words, heads: Ints, counts: Ints, found: Ints, lists: Ints) -> None:
    """Raise an error for the first record whose declared ``counts`` differs from ``found``.

    Both count neighbours. ``heads`` holds the index of each record's first line, and ``lists`` the
    index of the line with its neighbours.
    """
    wrong = np.flatnonzero((counts < 0) | (counts != found))
    if not len(wrong):
        return
    at = wrong[0]
    line = int(words.lines[heads[at]])
    if counts[at] < 0:
        raise words.reporter.error(
            f"expected an id and its number of neighbours, but found {words.quote(heads[at])}. "
            "Correct this line or the record above it; an id cannot hold spaces.",
            line,
        )
    id = show(words.vocabulary[words.codes[words.offsets[heads[at]]]])
    claim = f"line {line} gives {id} {counted(counts[at], 'neighbour')}"
    if lists[at] == len(words.lines):
        raise words.reporter.error(f"{claim}, but the file ends there. Copy it again.", line)
    raise words.reporter.error(
        f"{claim}, but this line lists {found[at]:,}. Correct the count or the list.",
        int(words.lines[lists[at]]),
    )


def _links(words: Words, heads: Ints, counts: Ints, lists: Ints, *, skip: int) -> ParsedLinks:
    """Return the links of all records, with ``heads`` and ``lists`` as in `_check_counts`.

    Each record has ``skip`` words and then ``counts`` neighbours.
    """
    words.check_size(heads)
    first = words.offsets[heads]
    numbers, ids = words.ids(np.concatenate([first, ranges(first + skip, counts)]))
    listed, neighbors = np.split(numbers, [len(heads)])
    return ParsedLinks(
        words.reporter,
        ids,
        np.repeat(listed, counts),
        neighbors,
        lines=words.lines[np.repeat(lists, counts)],
        listed=listed,
        listed_lines=words.lines[heads],
        diagonal="warn",
        **words.header.fields(),
    )


def write_gal(graph: Graph, ids: pd.Index, id_name: str | None) -> Iterator[str]:
    yield _geoda_text.header_text(graph.n, id_name)
    yield from _records(graph, ids, "{0} {1}\n{2}\n", "a GAL file")


def write_nlist(graph: Graph, ids: pd.Index, id_name: str | None) -> Iterator[str]:
    yield f"{graph.n}\n"
    yield from _records(graph, ids, "{0} {2}\n", "a neighbour list")


def write_inla(graph: Graph, ids: pd.Index, id_name: str | None) -> Iterator[str]:
    """Yield the lines of an INLA graph, with a warning if some links lead only one way."""
    if not _ids.is_one_to_one(_ids.match(pd.RangeIndex(1, graph.n + 1), ids), graph.n):
        raise FileFormatError(
            f"Nothing was written, since an INLA graph takes only the numbers 1 to {graph.n} as "
            "ids. Leave out id= to number the rows in their order."
        )
    yield f"{graph.n}\n"
    yield from _records(graph, ids, "{0} {1} {2}\n", "an INLA graph")
    if (graph.matrix != graph.matrix.T).nnz:
        warn_weights(
            "one_way_links",
            "INLA needs every link in both directions, and some of these lead one way only. Build "
            "them so, as with knn(k, symmetric=True).",
        )


def _records(graph: Graph, ids: pd.Index, template: str, title: str) -> Iterator[str]:
    """Yield the records in batches: ``template`` filled with id, neighbour count and neighbours.

    ``title`` names the format in the error for weights that are not binary.
    """
    if graph.diagonal is not None or (graph.matrix.data != 1).any():
        raise FileFormatError(
            f"Nothing was written, since {title} cannot hold the values of these {graph.kind} "
            f"weights. Write a .{'kwt' if graph.kind == 'kernel' else 'gwt'} file, or drop the "
            'values first: gdf.sw.attach(gdf.sw.weights, kind="binary").'
        )
    names = _ids.for_writing(ids, spaces=False)
    for start in range(0, graph.n, _BLOCK_ROWS):
        bounds = graph.matrix.indptr[start : start + _BLOCK_ROWS + 1]
        neighbors = names[graph.matrix.indices[bounds[0] : bounds[-1]]].tolist()
        edges = (bounds - bounds[0]).tolist()
        lists = map(" ".join, map(neighbors.__getitem__, map(slice, edges, edges[1:])))
        records = map(template.format, names[start:], np.diff(bounds).tolist(), lists)
        yield "".join(records).replace(" \n", "\n")  # an island's record ends in a space
