"""Whether a table is a list of links or a full matrix. A small one can be both."""

from contextlib import suppress

import numpy as np

from geospatw.errors import InputError, WeightsError
from geospatw.io._links import Choice, ParsedLinks
from geospatw.io.tables import _full_matrices, _link_lists
from geospatw.io.tables._layout import InputTable, ReadOptions, is_program_numbered


def readings(as_list: InputTable, as_matrix: InputTable, options: ReadOptions) -> list[ParsedLinks]:
    """Return each way to read a table, as a list of links or as a full matrix.

    ``as_list`` and ``as_matrix`` hold the same cells, but ``as_matrix`` may treat more of them as
    headings or row ids.
    """
    n, names = len(options.ids), as_list.names or []
    if options.layout == "list" or (options.layout is None and _link_lists.is_ours(names)):
        return _link_lists.readings(as_list, options)
    is_square = _full_matrices.is_square(as_matrix)
    has_ends = _link_lists.named_ends(names) is not None
    if (
        options.layout == "matrix"
        or _full_matrices.is_labelled(as_matrix)
        or (is_square and not has_ends and not _link_lists.column_choices(as_list))
    ):
        return _full_matrices.readings(as_matrix, options)
    if has_ends or not is_square or len(as_matrix.top) != n:
        return _link_lists.readings(as_list, options)
    return _as_either(as_list, as_matrix, options)


def _as_either(
    as_list: InputTable, as_matrix: InputTable, options: ReadOptions
) -> list[ParsedLinks]:
    """Read a small table in both layouts, and drop the readings that link a row to itself.

    Otherwise, a misspelt id could make the wrong layout seem to fit.
    """
    n = len(options.ids)
    is_numbered = is_program_numbered((as_matrix.names or [])[-n:])
    matrices: list[ParsedLinks] = []
    with suppress(InputError, WeightsError):
        matrices = [
            links
            for links in _full_matrices.readings(as_matrix, options)
            if is_numbered or not np.nan_to_num(links.own_values, posinf=0).any()
        ]
    if not matrices:
        return _link_lists.readings(as_list, options)
    lists: list[ParsedLinks] = []
    with suppress(InputError, WeightsError):
        lists = [
            links for links in _link_lists.readings(as_list, options) if not len(links.own_values)
        ]

    as_cells, as_links = "pass its .to_numpy()", "name its ends 'from' and 'to'"
    if as_list.reporter.is_file:
        as_cells, as_links = 'pass format="wmat_full"', 'pass format="wmat_compact"'
    return [
        links.assuming(Choice("the table", "a full matrix", as_cells)) for links in matrices
    ] + [links.assuming(Choice("the table", "a list of links", as_links)) for links in lists]
