"""Neighbours by attribute."""

import numpy as np
from scipy.sparse import csr_array

from geospatw._support._settings import check_links
from geospatw._support._typing import Ints
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph


def membership(groups: Ints, count: int) -> csr_array:
    """Return a boolean matrix of rows × ``count`` groups from each row's code in ``groups``.

    A row with the code -1 is in no group.
    """
    member = groups >= 0
    indptr = np.concatenate([[0], np.cumsum(member)])
    return _sparse.from_rows(indptr, groups[member], np.ones(member.sum(), dtype=bool), count)


def blocks(groups: Ints) -> Graph:
    """Link all rows that have the same code in ``groups``. Rows with the code -1 get no links."""
    sizes = np.bincount(groups[groups >= 0], minlength=1).astype(float)
    check_links(
        sizes @ (sizes - 1),
        f"The largest block has {sizes.max():,.0f} rows: use a finer column, or "
        "groupby(...).transform(...) for a plain mean or sum of each block.",
    )
    members = membership(groups, len(sizes))
    return Graph(_sparse.pattern(_sparse.without_diagonal(members @ members.T)))
