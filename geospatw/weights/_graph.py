"""Spatial weights as a sparse matrix by row position: builders' output and statistics' input."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from geospatw._support._arrays import divide
from geospatw._support._typing import Floats, Ints, Kind
from geospatw.weights import _sparse

#: The key in `Graph.notes` that marks the ids of an export as index labels.
LABELS_NOTE = "weights_labelled"


@dataclass(frozen=True, eq=False)
class Graph:
    """Raw weights as a CSR matrix with sorted indices and no diagonal. Its arrays are read-only."""

    matrix: csr_array
    kind: Kind = "binary"
    #: Each row's self-weight for kernel weights, or None for other kinds.
    diagonal: Floats | None = None
    #: The defaults that the builder computed from the rows, such as ``{"distance": 35.2}``.
    defaults: dict[str, float] = field(default_factory=dict)
    #: True for Pareto weights, which are "valued" but by default not row-standardised.
    is_raw: bool = False
    #: For fixed links that were built with ``by=``: each row's group code, or -1 for none.
    groups: Ints | None = None

    @property
    def n(self) -> int:
        return self.matrix.shape[0]

    @property
    def default_rowstd(self) -> bool:
        return self.kind in ("binary", "valued") and not self.is_raw

    @cached_property
    def counts(self) -> Ints:
        return np.diff(self.matrix.indptr)

    @cached_property
    def row_sums(self) -> Floats:
        return _sparse.row_sums(self.matrix)

    @cached_property
    def pattern(self) -> csr_array:
        return self.matrix if self.kind == "binary" else _sparse.pattern(self.matrix)

    @property
    def own_weights(self) -> Floats:
        """Each row's self-weight in a window that includes it: a kernel's diagonal, or 1."""
        return np.ones(self.n) if self.diagonal is None else self.diagonal

    @property
    def notes(self) -> dict[str, Any]:
        """Metadata to export with labelled links.

        It always has the key `LABELS_NOTE`. It has "weights_kind" if the weights are not
        row-standardised by default, and "weights_diagonal" if all self-weights of a kernel agree.
        """
        notes: dict[str, Any] = {LABELS_NOTE: True}
        if not self.default_rowstd:
            notes["weights_kind"] = "pareto" if self.is_raw else self.kind
        if self.diagonal is not None and len(np.unique(self.diagonal)) == 1:
            notes["weights_diagonal"] = float(self.diagonal[0])
        return notes

    def take(self, rows: Ints, groups: Ints | None = None) -> "Graph":
        """Return the subgraph of the positions ``rows``, in that order.

        With ``groups``, a code for each of ``rows``, only links within a group are kept. A position
        may then occur once in each group.
        """
        if groups is not None:
            return self._subset(_sparse.take_within(self.matrix, rows, groups), rows)
        if np.array_equal(rows, np.arange(self.n)):
            return self
        return self._subset(_sparse.take(self.matrix, rows), rows)

    def block(self, start: int, stop: int) -> "Graph":
        """Return the subgraph of rows ``start:stop``, in time proportional to their number."""
        return self._subset(self.matrix[start:stop, start:stop], slice(start, stop))

    def _subset(self, matrix: csr_array, rows: Ints | slice) -> "Graph":
        diagonal = None if self.diagonal is None else self.diagonal[rows]
        groups = None if self.groups is None else self.groups[rows]
        return replace(self, matrix=matrix, diagonal=diagonal, groups=groups)

    def with_links(self, matrix: csr_array) -> "Graph":
        """Return a copy with the links ``matrix``. Binary becomes valued if a weight is not 1."""
        kind = "valued" if self.kind == "binary" and (matrix.data != 1).any() else self.kind
        return replace(self, matrix=matrix, kind=kind, defaults={})

    def standardized(self, own: Floats | float = 0.0) -> tuple[csr_array, Floats]:
        """Return the matrix and the self-weights ``own``, row-standardised together.

        A row whose total is 0 stays 0.
        """
        factors = divide(1.0, self.row_sums + own, fill=0.0)
        return _sparse.scale_rows(self.matrix, factors), own * factors

    def with_diagonal(self) -> csr_array:
        """Return the matrix with a kernel's diagonal included, as other programs expect it."""
        if self.diagonal is None:
            return self.matrix
        return _sparse.add_own_links(self.matrix, np.arange(self.n), self.diagonal)

    def to_plain(self) -> dict[str, Any]:
        """Return the graph as a dict for pickling, which needs only NumPy to load."""
        arrays = {name: getattr(self.matrix, name) for name in ("indptr", "indices", "data")}
        others = {name: getattr(self, name) for name in ("kind", "diagonal", "is_raw", "groups")}
        return arrays | others

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Graph":
        matrix = _sparse.from_rows(plain["indptr"], plain["indices"], plain["data"])
        kind, diagonal, groups = plain["kind"], plain["diagonal"], plain.get("groups")
        return cls(matrix, kind, diagonal, is_raw=plain["is_raw"], groups=groups)
