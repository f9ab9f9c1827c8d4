"""Builders that need no distance: contiguity, blocks, orders, freezing and detaching."""

from dataclasses import replace
from typing import Any, Literal

import geopandas as gpd
import numpy as np

from geospatw._support import _checks
from geospatw._support._docstrings import parameters_from
from geospatw._support._messages import warn_weights
from geospatw._support._typing import Column, ContiguityMethod, ContiguityWeight
from geospatw.accessor._base import Base
from geospatw.frame import _choice
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._calls import call_text
from geospatw.frame._foreign import Target
from geospatw.frame.recipes import _times
from geospatw.weights import _editing, _sparse
from geospatw.weights._graph import Graph
from geospatw.weights._provenance import Provenance

Connect = bool | Literal["all"]


class ContiguityBuilders(Base):
    """The builders that need no distance."""

    def queen(
        self,
        order: int = 1,
        *,
        cumulative: bool = False,
        tolerance: float = 0,
        method: ContiguityMethod = "exact",
        weight: ContiguityWeight = "binary",
        connect_islands: Connect = False,
        by: Column = None,
    ) -> gpd.GeoDataFrame:
        """Link polygons, or lines, that have a point in common.

        Two shapes are neighbours if they touch or overlap anywhere, even at a single corner and
        without a shared vertex. Coordinates that differ only by rounding, about 1e-12 of their
        size, count as equal. Wider gaps that look like faults of the map get a warning, with a
        tolerance that closes them.

        Parameters
        ----------
        order : int
            Link the shapes that are exactly so many steps apart.
        cumulative : bool
            Include the lower orders.
        tolerance : float
            Also link across gaps up to this wide: metres on longitude and latitude, else the CRS's
            unit.
        method : {"exact", "vertex"}
            "exact" links whatever the map shows, T-junctions and overlaps included. "vertex" needs
            a shared vertex for queen and a shared edge for rook, as GeoDa and libpysal do.
        weight : {"binary", "border"}
            "border" weighs a link between polygons by the length of their common border, in the
            unit of the tolerance. A corner weighs 0.
        connect_islands : bool or "all"
            True links each shape that has no neighbour with its nearest one, both ways. "all" joins
            all separate parts of the map into one, or those of each group, over the shortest gaps.
        by : column, or list of columns, optional
            Link only rows with the same value, such as the year of a panel.

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Notes
        -----
        Two shapes' coordinates count as equal within 1e-12 of the largest of them. That is 5 µm at
        a UTM northing of 5,000 km, and 0.04 mm on longitude and latitude. The allowance is at least
        3e-11 of a shape's width, since cells beside the origin keep the errors of the larger
        numbers that they came from. It is at most a thousandth of that width. It depends on the two
        shapes alone, so no filter changes a link. With ``method="vertex"``, vertices within this
        allowance or the tolerance count as shared. Polygons that meet only at a pole are not
        neighbours.

        Only an empty gap is warned of, so a thin road between two fields is none. The gap must also
        be under 1% of the width of both shapes, and meet one of these conditions:

        - It is under a thousandth of the length for which the two outlines run side by side.
        - It lies at a corner, and is under 1e-5 of the smaller shape's width.
        - It is no wider than the rounding of float32.
        - It lies beside an island, and either runs along a border or is under a thousandth of the
          smaller shape's width.

        The links of ``connect_islands="all"`` form a minimum spanning tree of the parts, by the
        gaps between their boundaries. Coordinates decide among equal gaps. The links are added
        before a higher ``order`` is taken. With ``weight="border"`` they weigh 0, and a warning
        says so.

        A border is the length of one polygon's boundary that lies on the other, inside it or within
        the tolerance of it, averaged both ways. If hairline gaps take over a twentieth off a
        border, a warning names a tolerance that closes them.

        Examples
        --------
        >>> geospatw.samples.grid().sw.queen().sw.weights.cardinalities.tolist()
        [3, 5, 3, 5, 8, 5, 3, 5, 3]
        """
        return self._build("queen", locals())

    @parameters_from(queen)
    def rook(
        self,
        order: int = 1,
        *,
        cumulative: bool = False,
        tolerance: float = 0,
        method: ContiguityMethod = "exact",
        weight: ContiguityWeight = "binary",
        connect_islands: Connect = False,
        by: Column = None,
    ) -> gpd.GeoDataFrame:
        """Link polygons that share a border or overlap.

        Polygons that meet only at a corner are no neighbours. Coordinates that differ only by
        rounding, about 1e-12 of their size, count as equal: rounding neither parts a border nor
        turns a corner into one. Lines have no borders, so use `queen` for them.

        Parameters
        ----------
        order, cumulative
        tolerance : float
            Also link across gaps up to this wide: metres on longitude and latitude, else the CRS's
            unit. A border must then be over 8 tolerances long, so that a corner stays a corner.
        method, weight, connect_islands, by

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Notes
        -----
        Two outlines share a border if they stay within rounding of each other for over 8 times that
        allowance, from one vertex to another. One polygon may also reach further than that into the
        other. So a corner that overlaps by more than rounding makes a link without a warning, and a
        tolerance removes such links. `queen` has the rules for rounding and gaps.

        A tolerance loses true borders that are under 8 tolerances long. If over one in twenty of
        the missed borders are that short, the warning of gaps suggests no tolerance, because the
        map itself needs repair.

        Examples
        --------
        >>> geospatw.samples.grid().sw.rook().sw.weights.cardinalities.tolist()
        [2, 3, 2, 3, 4, 3, 2, 3, 2]
        """
        return self._build("rook", locals())

    def blocks(self, column: Column, *, by: Column = None) -> gpd.GeoDataFrame:
        """Link all rows that have the same value in a column.

        Membership decides, not distance: every row is a neighbour of all others in its block, such
        as its school district.

        Parameters
        ----------
        column : column
            The block of each row. A row with a missing value is an island.
        by : column, or list of columns, optional
            Link only rows that also share this value.

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Examples
        --------
        >>> geospatw.samples.line([7, 9, 7, 9]).sw.blocks("value").sw.weights.neighbors(0).to_dict()
        {2: 1.0}
        """
        return self._build("blocks", locals())

    def higher_order(self, k: int, *, cumulative: bool = False) -> gpd.GeoDataFrame:
        """Link the rows whose shortest path on the attached weights has exactly k steps.

        With k = 2, these are the neighbours of a row's neighbours, without the row itself and its
        own neighbours. Paths follow the direction of the links.

        Parameters
        ----------
        k : int
            The number of steps. The new weights are binary.
        cumulative : bool
            Take paths of 1 to k steps.

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Examples
        --------
        >>> cells = geospatw.samples.line([1, 2, 3, 4]).sw.rook()
        >>> cells.sw.higher_order(2).sw.weights.neighbors(0).to_dict()
        {2: 1.0}
        """
        k, cumulative = _checks.whole("k", k), _checks.flag("cumulative", cumulative)
        call = call_text(self.higher_order, k=k, cumulative=cumulative)
        higher = self._weights_for().with_higher_order(k, cumulative, f".sw.{call}")
        return self._attach(self._copy(), higher)

    def freeze(self, *, id: Column = None) -> gpd.GeoDataFrame:
        """Keep today's links for good, so that a filter drops links and builds no new ones.

        Parameters
        ----------
        id : column, optional
            A column that identifies the rows. Without it, they are known by their geometry.

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Notes
        -----
        Fixed links follow a sort, and keep their raw values through a filter. A row that they do
        not know, or one that repeats, is an error. With ``id``, the geometry may change freely.
        Without it, rows of equal geometry are told apart by label, which fails if they swap labels
        after a pickle or ``to_crs``. So pass ``id`` for a panel. An array that was passed as
        ``by``, as ``coords`` or to `blocks` is tied to the rows by geometry in the same way.

        Examples
        --------
        >>> cells = geospatw.samples.line([1, 2, 3]).sw.knn(1)
        >>> cells.drop(1).sw.weights.cardinalities.tolist()
        [1, 1]
        >>> cells.sw.freeze().drop(1).sw.weights.cardinalities.tolist()
        [0, 0]
        """
        attached, result = self._weights_for(), self._copy()
        origin = _provenance_after(attached, "freeze", call_text(self.freeze, id=id))
        graph = attached.fixed_graph(result)
        return self._attach(result, Target(result, id, {}).fixed(graph, origin))

    def edit_links(
        self,
        add: Any = (),
        drop: Any = (),
        *,
        weight: float = 1.0,
        both_ways: bool = True,
        id: Column = None,
    ) -> gpd.GeoDataFrame:
        """Add links for a bridge or a ferry, or drop those across a river.

        The result has fixed links, as after `freeze`. A pair that cannot be found is an error.
        For a panel, edit a frame that has each place once, and pass it to `attach` with ``by``.

        Parameters
        ----------
        add, drop : list of pairs, or table of two columns
            Pairs of index labels, or of values of ``id``.
        weight : float
            The weight of each pair in ``add``, also if it is linked already. The default gives a
            warning if the other links weigh far more or far less.
        both_ways : bool
            With False, only the link from the first row of a pair to the second changes.
        id : column, optional
            The column that the pairs refer to. The weights stay tied to it.

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Examples
        --------
        >>> cells = geospatw.samples.line([1, 2, 4])
        >>> cells.sw.edit_links(add=[(0, 2)], drop=[(0, 1)]).sw.lag("value").tolist()
        [4.0, 4.0, 1.5]
        """
        weight = _checks.positive("weight", weight, zero=True)
        both_ways = _checks.flag("both_ways", both_ways)
        attached, result = self._weights_for(), self._copy()
        keys = Target(result, id, {}).options().ids
        before = attached.fixed_graph(result)
        graph = _editing.edited(before, keys, add, drop, weight, both_ways)
        if not _sparse.shared_links(graph.matrix, before.matrix).all():
            _warn_of_added_links(before, attached.provenance(), weight, both_ways)
        origin = _provenance_after(attached, "edit_links", call_text(self.edit_links, **locals()))
        id = attached.recipe.unique_id(result) if id is None else id
        return self._attach(result, Target(result, id, {}).fixed(graph, origin))

    def detach(self) -> gpd.GeoDataFrame:
        """Remove the weights. Polygons then fall back on queen contiguity.

        Returns
        -------
        GeoDataFrame
            The same data, without weights.

        Examples
        --------
        >>> geospatw.samples.grid().sw.knn(2).sw.detach().sw.lag("value").attrs["weights"]
        'queen()'
        """
        result = self._copy()
        _choice.record_builder_call(self._frame, result, None)
        return result


def _warn_of_added_links(graph: Graph, origin: Provenance, weight: float, both_ways: bool) -> None:
    """Warn of two problems with links that are added to ``graph``.

    The default ``weight`` of 1 may be far from the other weights. With ``both_ways``, the reverse
    link may fall outside an asymmetric time window.
    """
    low, typical, high = np.quantile(graph.matrix.data if graph.matrix.nnz else 1, [0.1, 0.5, 0.9])
    if weight == 1 and not low / 3 <= 1 <= 3 * high:
        warn_weights(
            "added_weight",
            f"Each added link weighs 1, while a typical link here weighs {typical:.2g}. "
            f"Pass weight={typical:.2g}, or what the link should weigh beside the others.",
        )
    if both_ways and not _times.is_symmetric(origin.arguments.get("window")):
        warn_weights(
            "added_reverse",
            "Each pair was added in both directions, so one of them may lead outside the time "
            "window, such as into the future. Pass both_ways=False and (row, neighbour) pairs.",
        )


def _provenance_after(attached: AttachedWeights, method: str, call: str) -> Provenance:
    """Return the provenance of ``attached`` with one more step: ``method``, written as ``call``."""
    before = replace(attached.provenance(), name=attached.recipe.text, caption="", is_default=False)
    return before.then(f".sw.{call}", method)
