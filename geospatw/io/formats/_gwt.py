"""GeoDa's GWT and KWT: a line ``id neighbour value`` for each link."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geospatw._support._messages import name_rows, show, warn_islands
from geospatw._support._typing import Floats, Ints
from geospatw.io import _disk, _ids
from geospatw.io._links import ParsedLinks
from geospatw.io._numbers import NumberParser
from geospatw.io.formats import _geoda_text
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph

_BLOCK_LINKS = 100_000
#: Relative tolerance for another program's distances, whose centroids or Earth radius may differ.
_DISTANCE_RTOL = 3e-4


def read(path: Path, encoding: str) -> ParsedLinks:
    """Read a GWT or KWT file."""
    reporter = _disk.reporter_for(path)
    header, blocks = _geoda_text.read(path, encoding)

    def tables() -> Iterator[tuple[NDArray[Any], Ints]]:
        for block in blocks:
            if (block.counts != 3).any():
                at = int((block.counts != 3).argmax())
                found = show(" ".join(block.words[3 * at :][: block.counts[at]]))
                raise reporter.error(
                    f"expected two ids and a value, but found {found}. Correct or remove the line; "
                    "if the file was cut short, copy it again.",
                    int(block.lines[at]),
                )
            yield block.words.reshape(-1, 3), block.lines

    return replace(parse_links(tables(), NumberParser(reporter), 0, 1, 2), **header.fields())


def parse_links(
    tables: Iterable[tuple[NDArray[Any], Ints]],
    numbers: NumberParser,
    start: int,
    end: int,
    value: int | None,
) -> ParsedLinks:
    """Parse links from ``tables``, an iterable of (cells, line numbers) blocks.

    ``start``, ``end`` and ``value`` are the columns of the origin, the neighbour and the weight.
    """
    encoder, values, lines = _ids.IdEncoder(), [], []
    for cells, block_lines in tables:
        encoder.add(cells[:, [start, end]].ravel())
        lines.append(block_lines)
        if value is not None:
            is_island = (cells[:, end] == "") & (cells[:, value] == "")
            values.append(numbers.parse(np.where(is_island, "0", cells[:, value]), block_lines))
    numbers.finish()
    ends, ids = encoder.numbered()
    weights = np.concatenate(values) if values else None
    return ParsedLinks(
        numbers.reporter, _ids.as_index(ids), ends[0::2], ends[1::2], weights, np.concatenate(lines)
    )


def write(graph: Graph, ids: pd.Index, id_name: str | None) -> Iterator[str]:
    """Yield the lines of a GWT or KWT file, with a warning if libpysal would lose islands."""
    names = _ids.for_writing(ids, spaces=False)
    yield _geoda_text.header_text(graph.n, id_name)
    yield from link_lines(graph, names, " ")
    # Islands get no line: "id id 0" would keep the row in libpysal, but be a self-link in spdep.
    if graph.diagonal is None and not graph.counts.all():
        warn_islands(
            "lost_islands",
            f"This format has no line for an island, so libpysal will lose "
            f"{name_rows(ids, np.flatnonzero(graph.counts == 0), 'id')}; geospatw and spdep will "
            "not. A .gal or .swm file keeps islands in libpysal too.",
        )


def link_lines(graph: Graph, names: NDArray[Any], separator: str) -> Iterator[str]:
    """Yield a line for each link, with enough digits to read the same value back."""
    matrix = graph.with_diagonal()
    rows, line = _sparse.link_rows(matrix), separator.join(["{}", "{}", "{!r}\n"])
    for start in range(0, matrix.nnz, _BLOCK_LINKS):
        part = slice(start, start + _BLOCK_LINKS)
        ends = names[rows[part]], names[matrix.indices[part]]
        yield "".join(map(line.format, *ends, matrix.data[part].tolist()))


def are_proportional(values: Floats, distances: Floats) -> bool:
    """Return whether ``values`` are proportional to ``distances``, within the file's precision."""
    apart = distances > 0
    if np.isnan(distances).any() or not apart.any():
        return False
    # GeoDa may write a tiny distance for coincident points.
    if (values[~apart] > values.max() / 1_000).any():
        return False
    values, distances = values[apart], distances[apart]
    slack = _tolerances(values)
    with np.errstate(all="ignore"):
        low, high = (values - slack) / distances, (values + slack) / distances
        if low.max() <= high.min():
            return True
        # GeoDa's centres of some shapes are far from our centroids, so half the values may fail.
        factor = np.median(values / distances)
        if ((low <= factor) & (factor <= high)).mean() < 0.5:
            return False
    return grow_together(values, distances)  # equal weights would fit most links of a lattice


def grow_together(values: Floats, distances: Floats) -> bool:
    """Return whether the correlation of ``values`` with ``distances`` exceeds 0.9."""
    with np.errstate(all="ignore"):
        return bool(np.corrcoef(values, distances)[0, 1] > 0.9)


def _tolerances(values: Floats) -> Floats:
    """Return each value's absolute tolerance, from the number of digits that the file uses."""
    sample = values[:: 1 + len(values) // 2_000].tolist()
    written = [Decimal(repr(value)).normalize().as_tuple() for value in sample]
    digits = max(len(number.digits) for number in written)
    last_place = 10.0 ** min(int(number.exponent) for number in written)
    with np.errstate(divide="ignore"):
        step = np.maximum(10 ** (np.floor(np.log10(values)) + 1 - digits), last_place)
    # Cap the tolerance, or values as coarse as 1, 2 and 3 would match any distances.
    return np.minimum(step / 2, values.max() / 100) + values * _DISTANCE_RTOL
