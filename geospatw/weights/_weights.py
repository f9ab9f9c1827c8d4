"""The public, labelled view of a frame's weights."""

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd
from scipy.sparse import csgraph, csr_array

from geospatw._support import _checks, _hints, _pickle_format
from geospatw._support._cards import Card
from geospatw._support._messages import counted, name_rows, show
from geospatw._support._typing import Floats, Ints, Kind
from geospatw.errors import ColumnError, InputError, WeightsError
from geospatw.geometry._hashing import has_repeats
from geospatw.geometry._rows import Rows, locate
from geospatw.weights import _export, _sparse
from geospatw.weights._graph import LABELS_NOTE, Graph
from geospatw.weights._provenance import Provenance


class Weights:
    """Immutable spatial weights that know the rows they belong to.

    Get them from ``gdf.sw.weights``, and pass them to ``attach`` or as ``weights=``. They are
    matched to a frame's rows by geometry, so the row order may differ. ``a | b``, ``a & b`` and
    ``a - b`` give the union, intersection and difference of the links of two weights on the same
    rows. A link in both keeps its value from ``a``.

    Examples
    --------
    >>> cells = geospatw.samples.grid(2, 2)
    >>> corners = cells.sw.queen().sw.weights - cells.sw.rook().sw.weights
    >>> corners.neighbors(0).to_dict()
    {3: 1.0}
    """

    __module__ = "geospatw"  # so that pickles name the public path
    _graph: Graph
    _rows: Rows
    _provenance: Provenance

    def __init__(self) -> None:
        raise InputError("Weights come from gdf.sw.weights; to wrap your own, use gdf.sw.attach().")

    @classmethod
    def _of(cls, graph: Graph, rows: Rows, provenance: Provenance) -> "Weights":
        weights = object.__new__(cls)
        vars(weights).update(_graph=graph, _rows=rows, _provenance=provenance)
        return weights

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(
            "Weights are immutable. Use sw.edit_links() to change links, and rowstd= in a call to "
            "standardise them."
        )

    if not TYPE_CHECKING:  # hidden, or type checkers would accept any attribute

        def __getattr__(self, name: str) -> Any:
            raise AttributeError(_hints.no_attribute("Weights", name, dir(type(self))))

    def __getstate__(self) -> dict[str, Any]:
        graph, rows = self._graph.to_plain(), self._rows.to_plain()
        origin = self._provenance
        names = {"name": origin.name, "caption": str(origin), "provenance": origin.to_plain()}
        return {"format": _pickle_format.VERSION, "graph": graph, "rows": rows, **names}

    def __setstate__(self, plain: dict[str, Any]) -> None:
        if fault := _pickle_format.fault(plain):
            raise WeightsError(fault)
        graph, rows = Graph.from_plain(plain["graph"]), Rows.from_plain(plain["rows"])
        # Before 0.4.0, the state had only the provenance's name and caption.
        provenance = Provenance.from_plain(plain.get("provenance", plain))
        vars(self).update(vars(self._of(graph, rows, provenance)))

    def __len__(self) -> int:
        return self._graph.n

    def __repr__(self) -> str:
        rows, links = counted(len(self), "row"), counted(self._graph.matrix.nnz, "link")
        islands = counted(len(self.islands), "island")
        return f"<Weights {self._provenance}: {self.kind}, {rows}, {links}, {islands}>"

    def _repr_html_(self) -> str:
        return Card(f"Weights {self._provenance}", self._facts()).html()

    def _facts(self) -> dict[str, str]:
        """Return the summary lines of the HTML display, as a dict of heading to text."""
        facts = self._link_facts()
        islands = np.flatnonzero(self._graph.counts == 0)
        fewest, most = facts["min_neighbors"], facts["max_neighbors"]
        spread = f"{fewest:,} to {most:,}, {facts['mean_neighbors']:,.2f} on average"
        return {
            "Kind": f"{self.kind}, {'symmetric' if facts['symmetric'] else 'not symmetric'}",
            "Rows": f"{len(self):,}",
            "Links": f"{facts['links']:,}, counting each direction",
            "Neighbours": f"{most:,} each" if fewest == most else spread,
            "Islands": (
                f"{len(islands):,}: {name_rows(self.index, islands)}" if len(islands) else "none"
            ),
            "Components": f"{facts['components']:,}",
        }

    @property
    def sparse(self) -> csr_array:
        """A copy of the raw values in row order, without the diagonal. A stored 0 is a link.

        Examples
        --------
        >>> geospatw.samples.line([5, 6, 7]).sw.weights.sparse.toarray()
        array([[0., 1., 0.],
               [1., 0., 1.],
               [0., 1., 0.]])
        """
        return self._graph.matrix.copy()

    @property
    def diagonal(self) -> pd.Series:
        """Each row's weight on itself, which is 0 for all but kernels.

        Examples
        --------
        >>> geospatw.samples.line([5, 6, 7]).sw.kernel(bandwidth=2).sw.weights.diagonal.tolist()
        [0.75, 0.75, 0.75]
        """
        own = self._graph.diagonal
        return pd.Series(0.0 if own is None else own.copy(), self.index, name="diagonal")

    @property
    def kind(self) -> Kind:
        """``"binary"``, ``"valued"``, ``"inverse_distance"`` or ``"kernel"``: it sets the lag rule.

        Examples
        --------
        >>> geospatw.samples.grid().sw.rook(weight="border").sw.weights.kind
        'valued'
        """
        return self._graph.kind

    @property
    def index(self) -> pd.Index:
        """The labels of the rows, in the order of `sparse`.

        Examples
        --------
        >>> geospatw.samples.line([5, 6, 7]).set_index("value").sw.weights.index.tolist()
        [5, 6, 7]
        """
        return self._rows.labels.copy()

    def neighbors(self, label: Hashable) -> pd.Series:
        """The raw weights of one row's neighbours, by their labels.

        Parameters
        ----------
        label : hashable
            A label that stands once in the index.

        Examples
        --------
        >>> geospatw.samples.line([5, 6, 7]).sw.weights.neighbors(1).to_dict()
        {0: 1.0, 2: 1.0}
        """
        labels, matrix = self._rows.labels, self._graph.matrix
        try:
            where = labels.get_loc(label)
        except (KeyError, TypeError, pd.errors.InvalidIndexError):
            raise ColumnError(
                f"No row has the label {show(label)}. To look up by a column, set_index() first."
            ) from None
        rows = [where] if isinstance(where, int) else np.atleast_1d(np.arange(len(self))[where])
        if len(rows) != 1:
            raise InputError(
                f"The label {show(label)} stands for {len(rows)} rows. Call reset_index() first."
            )
        links = slice(matrix.indptr[rows[0]], matrix.indptr[rows[0] + 1])
        return pd.Series(matrix.data[links].copy(), labels[matrix.indices[links]], name="weight")

    @property
    def cardinalities(self) -> pd.Series:
        """The number of neighbours of each row.

        Examples
        --------
        >>> geospatw.samples.line([5, 6, 7]).sw.weights.cardinalities.tolist()
        [1, 2, 1]
        """
        return pd.Series(self._graph.counts.astype(np.int64), self.index, name="cardinalities")

    @property
    def islands(self) -> pd.Index:
        """The labels of the rows without neighbours.

        Examples
        --------
        >>> geospatw.samples.line([5, 6, 7]).sw.queen(order=2).sw.weights.islands.tolist()
        [1]
        """
        return self._rows.labels[self._graph.counts == 0]

    @property
    def is_symmetric(self) -> bool:
        """Whether every link has a reverse of the same weight, to within rounding.

        Examples
        --------
        >>> geospatw.samples.sales().sw.knn(6).sw.weights.is_symmetric
        False
        """
        return _is_same(self._graph.matrix, self._graph.matrix.T.tocsr())

    @property
    def n_components(self) -> int:
        """The number of connected components, ignoring link direction. Each island counts as one.

        Examples
        --------
        >>> geospatw.samples.sales().sw.blocks("district").sw.weights.n_components
        4
        """
        return int(self.components.to_numpy().max(initial=-1)) + 1

    @property
    def components(self) -> pd.Series:
        """The number of each row's connected component, ignoring link direction.

        Components are numbered from 0 in the order of their first rows. Each island is a component.

        Examples
        --------
        >>> geospatw.samples.line([1, 2, 3, 4, 5]).drop(2).sw.weights.components.to_dict()
        {0: 0, 1: 0, 3: 1, 4: 1}
        """
        numbers = csgraph.connected_components(self._graph.pattern, directed=False)[1]
        return pd.Series(numbers.astype(np.int64), self.index, name="component")

    def equals(self, other: object) -> bool:
        """Whether other weights have the same rows, links and values, however they were built.

        Rows are matched by geometry, and may be in another order. Values, including a kernel's
        diagonal, need to agree only to within rounding error.

        Parameters
        ----------
        other : Weights
            The weights to compare with. Anything else is unequal.

        Examples
        --------
        >>> cells = geospatw.samples.grid()
        >>> rook = cells.sw.rook().sw.weights
        >>> rook.equals(cells.sw.band(1).sw.weights), rook.equals(cells.sw.queen().sw.weights)
        (True, False)
        """
        if not isinstance(other, Weights) or len(other) != len(self):
            return False
        order = locate(other._rows, self._rows)
        if (order < 0).any() or has_repeats(order):
            return False
        if not _is_close(self.diagonal.to_numpy(), other.diagonal.to_numpy()[order]):
            return False
        return _is_same(self._graph.matrix, other._graph.take(order).matrix)

    def summary(self) -> pd.Series:
        """The main facts about the links, and the sums that enter the tests' variances.

        ``links`` counts each direction, and ``density`` is ``links`` divided by the n (n − 1)
        possible links. On the raw values without the diagonal, ``s0`` is Σ w_ij, ``s1`` is ½ Σ
        (w_ij + w_ji)², and ``s2`` is Σ_i (row sum + column sum)². For the sums of standardised
        weights, call `row_standardized` first.

        Examples
        --------
        >>> facts = geospatw.samples.grid().sw.weights.summary()
        >>> facts[["links", "max_neighbors", "s0", "s1", "s2"]].tolist()
        [40, 8, 40.0, 80.0, 800.0]
        """
        matrix, pairs = self._graph.matrix, len(self) * (len(self) - 1)
        both = matrix + matrix.T
        sums = {
            "density": matrix.nnz / pairs if pairs else 0.0,
            "s0": float(matrix.data.sum()),
            "s1": float(np.square(both.data).sum()) / 2,
            "s2": float(np.square(_sparse.row_sums(both)).sum()),
        }
        return pd.Series(self._link_facts() | sums, dtype=object, name="summary")

    def _link_facts(self) -> dict[str, Any]:
        """Return the counts that `summary` and the displays share."""
        counts = self._graph.counts if len(self) else np.zeros(1, dtype=int)
        return {
            "weights": self._provenance.name,
            "kind": self.kind,
            "rows": len(self),
            "links": int(self._graph.matrix.nnz),
            "min_neighbors": int(counts.min()),
            "mean_neighbors": float(counts.mean()),
            "max_neighbors": int(counts.max()),
            "islands": len(self.islands),
            "components": self.n_components,
            "symmetric": self.is_symmetric,
        }

    def row_standardized(self) -> "Weights":
        """Weights whose rows sum to 1, a kernel's diagonal included. Islands stay empty.

        Examples
        --------
        >>> geospatw.samples.line([5, 6, 7]).sw.weights.row_standardized().neighbors(1).tolist()
        [0.5, 0.5]
        """
        graph = self._graph
        matrix, own = graph.standardized(0.0 if graph.diagonal is None else graph.diagonal)
        scaled = Graph(matrix, "valued") if graph.diagonal is None else Graph(matrix, "kernel", own)
        provenance = self._provenance.then(", row-standardised", "row_standardized")
        return Weights._of(replace(scaled, groups=graph.groups), self._rows, provenance)

    def to_frame(self) -> pd.DataFrame:
        """A table of ``focal``, ``neighbor`` and ``weight``, one line a link, without the diagonal.

        Examples
        --------
        >>> geospatw.samples.line([5, 6]).sw.weights.to_frame()
           focal  neighbor  weight
        0      0         1     1.0
        1      1         0     1.0
        """
        labels, matrix = self._rows.labels.to_flat_index(), self._graph.matrix
        focal, neighbor = labels[_sparse.link_rows(matrix)], labels[matrix.indices]
        table = pd.DataFrame({"focal": focal, "neighbor": neighbor, "weight": matrix.data})
        table.attrs = self._graph.notes
        return table

    def to_libpysal(self, *, rowstd: bool = False, labels: bool = True) -> Any:
        """A ``libpysal.graph.Graph`` with the same islands, values, diagonal and order of rows.

        Parameters
        ----------
        rowstd : bool
            Scale each row to sum to 1. spreg needs that, and does not do it itself.
        labels : bool
            With False, the rows are numbered from 0 to n − 1, which spopt assumes.

        Examples
        --------
        >>> geospatw.samples.line([5, 6, 7]).sw.weights.to_libpysal(rowstd=True).weights
        {0: (1.0,), 1: (0.5, 0.5), 2: (1.0,)}
        """
        scaled = self.row_standardized() if _checks.flag("rowstd", rowstd) else self
        index = self.index if _checks.flag("labels", labels) else pd.RangeIndex(len(self))
        exported = _export.to_libpysal(scaled._graph, index, rowstd)
        # A libpysal graph has no place for metadata, so attach() looks for this attribute.
        exported.geospatw_notes = {LABELS_NOTE: True} if labels else {}
        return exported

    def to_networkx(self) -> Any:
        """A networkx graph with a node for each label, and each value as its edge's ``weight``.

        It is directed unless the weights are symmetric. A kernel's diagonal gives self-loops.

        Examples
        --------
        >>> list(geospatw.samples.line([5, 6, 7]).sw.weights.to_networkx().edges(data="weight"))
        [(0, 1, 1.0), (1, 2, 1.0)]
        """
        return _export.to_networkx(self._graph, self.index, not self.is_symmetric)

    def __or__(self, other: "Weights") -> "Weights":
        return self._combine(other, "|")

    def __and__(self, other: "Weights") -> "Weights":
        return self._combine(other, "&")

    def __sub__(self, other: "Weights") -> "Weights":
        return self._combine(other, "-")

    def _combine(self, other: "Weights", sign: str) -> "Weights":
        """Return the union, intersection or difference of two weights on the same rows."""
        if not isinstance(other, Weights):
            return NotImplemented
        order = locate(other._rows, self._rows)
        if len(other) != len(self) or (order < 0).any() or has_repeats(order):
            unknown = np.flatnonzero(order < 0)
            lacks = f", and lacks {name_rows(self.index, unknown)}" if len(unknown) else ""
            raise WeightsError(
                f"'{sign}' needs weights of the same rows, but the right side has {len(other):,} "
                f"rows to the left's {len(self):,}{lacks}. Build both on one frame."
            )
        left, right = self._graph, other._graph.take(order)
        if sign == "|":
            matrix = _sparse.union(left.matrix, right.matrix)
        else:
            shared = _sparse.shared_links(left.matrix, right.matrix)
            matrix = _sparse.keep_links(left.matrix, shared if sign == "&" else ~shared)
        graph = replace(left.with_links(matrix), groups=None)
        provenance = self._provenance.combined(sign, other._provenance)
        # Keep an operand's groups if no link of the result crosses them. The left operand has
        # priority.
        for groups, side in ((right.groups, other), (left.groups, self)):
            if groups is not None and _is_within(matrix, groups):
                graph, by = replace(graph, groups=groups), side._provenance.arguments.get("by")
                provenance = replace(provenance, arguments={"by": by})
        return Weights._of(graph, self._rows, provenance)


def _is_within(matrix: csr_array, groups: Ints) -> bool:
    return np.array_equal(groups[_sparse.link_rows(matrix)], groups[matrix.indices])


def _is_close(a: Floats, b: Floats) -> bool:
    return np.allclose(a, b, rtol=1e-12, atol=0)


def _is_same(a: csr_array, b: csr_array) -> bool:
    """Return whether two sorted CSR matrices have the same pattern and close values."""
    same_links = np.array_equal(a.indptr, b.indptr) and np.array_equal(a.indices, b.indices)
    return same_links and _is_close(a.data, b.data)
