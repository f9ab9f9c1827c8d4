"""The modified t test of a correlation between autocorrelated columns.

It is that of Clifford, Richardson and Hémon (1989). The ordered pairs of rows fall into classes of
separation. Class k has N_k pairs, with the sums X_k = Σ x_i x_j and Y_k = Σ y_i y_j of the
standardised columns::

    n_effective = 1 + n² / (n + Σ_k X_k Y_k / N_k)
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order
from scipy.special import betainc

from geospatw._support import _tasks
from geospatw._support._arrays import divide, run_heads, spread, starts
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.builders._pairwise import DistanceClasses

#: Above ``MAX_EXACT_ROWS`` rows, the sums are estimated from a sample of ``N_SOURCES`` source rows.
MAX_EXACT_ROWS, N_SOURCES = 5_000, 500
#: The work per task, in row visits. Each source row costs up to n visits.
_ROWS_PER_TASK = 500_000

#: Classifies the pairs (source, j) for one source row. It returns three arrays: the rows j sorted
#: by class, the offset at which each class starts among them, and the index of each class.
Search = Callable[[int], tuple[Ints, Ints, Ints]]


def by_steps(links: csr_array) -> Search:
    """Return a `Search` that classifies rows by shortest-path length on the symmetric ``links``.

    Rows that the source cannot reach are omitted.
    """

    def search(source: int) -> tuple[Ints, Ints, Ints]:
        order, parents = breadth_first_order(links, source)
        # Find where each breadth-first level ends in `order`. The children of order[:i] end at
        # ends[i], so if one level ends at i, the next ends at ends[i]. Pointer jumping follows this
        # chain from 1 in O(log depth) array operations, with no Python loop over the levels.
        ends = 1 + starts(np.bincount(parents[order[1:]], minlength=len(parents))[order])
        bounds = np.ones(1, dtype=int)
        while bounds[-1] < len(order):
            bounds, ends = np.append(bounds, ends[bounds]), ends[ends]
        firsts = bounds[bounds < len(order)] - 1
        return order[1:], firsts, np.arange(len(firsts))

    return search


def by_distance(classes: DistanceClasses, kept: Mask) -> Search:
    """Return a `Search` that classifies the ``kept`` rows by their distance class."""
    space = classes.space
    points, is_placed = spread(space.points, space.is_placed, 0.0)[kept], space.is_placed[kept]

    def search(source: int) -> tuple[Ints, Ints, Ints]:
        bins = classes.classify(space.between(slice(source, source + 1), slice(None), points)[0])[0]
        is_paired = np.isin(bins, classes.slots, kind="table") & is_placed & is_placed[source]
        is_paired[source] = False
        rows = np.flatnonzero(is_paired)[np.argsort(bins[is_paired], kind="stable")]
        firsts = np.flatnonzero(run_heads(bins[rows]))
        return rows, firsts, bins[rows[firsts]]

    return search


def class_sums(columns: Floats, sources: Ints, search: Search, n_classes: int) -> Floats:
    """Return Σ v_i v_j for each column v and each class, with shape (columns, n_classes + 1).

    i runs over ``sources``, and j over the rows that ``search(i)`` puts in the class. ``n_classes``
    must exceed every class index. The last class holds all remaining pairs i ≠ j.
    """
    sums = np.zeros((len(columns), n_classes))

    def add(part: slice) -> None:
        for source in sources[part]:
            rows, firsts, classes = search(source)
            totals = np.add.reduceat(columns.take(rows, axis=1), firsts, axis=1)
            sums[:, classes] += columns[:, [source]] * totals

    parts = _tasks.slices(len(sources), _ROWS_PER_TASK / columns.shape[1])
    list(_tasks.run(add, parts, "Pairs", threaded=False))
    own = columns[:, sources]
    all_pairs = own.sum(axis=1) * columns.sum(axis=1) - (own**2).sum(axis=1)
    return np.column_stack([sums, all_pairs - sums.sum(axis=1)])


def effective_size(n: int, counts: Floats, x_sums: Floats, y_sums: Floats) -> float:
    """Return n_effective, clipped to [3, n], from the `class_sums` N_k, X_k and Y_k."""
    sampled_fraction = counts.sum() / (n * (n - 1))
    # An estimate of tr(R_x R_y), where R_x and R_y are the spatial correlation matrices.
    trace = n + divide(x_sums * y_sums, counts, fill=0.0).sum() / sampled_fraction
    # Clamp the trace to at least n. A negative trace would give a negative sample size.
    return float(np.clip(1 + n * n / max(trace, n), 3, n))


def pvalue(r: Any, n: float) -> float:
    """Return the two-sided p of t = r √((n − 2) / (1 − r²)), with n − 2 degrees of freedom."""
    return float(betainc((n - 2) / 2, 0.5, 1 - r * r))
