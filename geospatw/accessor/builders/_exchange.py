"""Weights from and to files and other libraries."""

from os import PathLike
from typing import Any

import geopandas as gpd
import pandas as pd

from geospatw._support import _checks
from geospatw._support._docstrings import parameters_from
from geospatw._support._typing import Column, Kind, WeightsLike
from geospatw.accessor._base import Base
from geospatw.frame import _columns, _file_weights, _foreign, _parquet
from geospatw.frame._calls import call_text
from geospatw.frame._foreign import Target
from geospatw.frame.recipes import _sources
from geospatw.frame.recipes._recipe import Recipe
from geospatw.io import _disk, _dispatch, _ids
from geospatw.io._dispatch import Format
from geospatw.io.tables._layout import Headings
from geospatw.weights._provenance import Provenance


class Exchange(Base):
    """Reading, writing and attaching weights."""

    def attach(
        self,
        weights: WeightsLike,
        *,
        id: Column = None,
        by: Column = None,
        kind: Kind | None = None,
        headings: Headings | None = None,
    ) -> gpd.GeoDataFrame:
        """Attach weights that were made elsewhere, such as in libpysal or by your own rule.

        The links are stored, and not built again: they follow their rows through a sort, and a
        filter keeps those among the remaining rows. If a table can be read in ways that give
        different links, the call takes the likeliest and warns.

        Parameters
        ----------
        weights : Weights, graph of libpysal or networkx, matrix, dict or DataFrame
            A `Weights`, or a builder's result, goes by geometry, and a bare matrix by position.
            The others are matched by id: ``{id: [neighbor, ...]}``, ``{id: {neighbor: weight}}``,
            a table of origin, destination and perhaps weight, or a full matrix as a table.
        id : column, optional
            The ids of the rows; by default their index labels. Weights stay tied to a column that
            is named here, and otherwise to the rows' geometries.
        by : column, or list of columns, optional
            The groups of a panel, such as its years. The weights then link places, and apply within
            each group. ``id`` need only be unique within a group, and a group may lack places.
        kind : {"binary", "valued", "inverse_distance", "kernel"}, optional
            Sets the defaults of `lag`. "binary" ignores the values, and only "kernel" keeps a
            diagonal. By default, a matrix with a diagonal in most rows is a kernel, one of only 1s
            is binary, and any other is valued.
        headings : {"ids", "positions"}, optional
            What the column names of a full matrix mean. With "ids", each column belongs to the row
            that it is named after. With "positions", the columns are in the order of the rows,
            whatever their names. By default, names that a program numbered are positions.

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Notes
        -----
        If a `Weights` does not fit the geometries, its labels are matched to ``id``. A libpysal
        object comes with its present transformation. A networkx graph needs a node for every row,
        and the attribute ``weight`` on all edges or on none. A dict needs an entry for every row.
        The table of `links` also restores the kind and a kernel's diagonal. On a sorted frame, ids
        from 0 to n − 1 may be labels or row numbers. They are taken for labels, with a warning
        unless they are in the frame's order or geospatw exported them.

        A list of links may also be a Series on two index levels, and rows without a line, or whose
        line has no neighbour, are islands. Its columns are taken in order, unless they have names
        such as ``focal`` and ``neighbor``, ``origin`` and ``destination``, or ``from`` and ``to``.
        Values that are headed ``distance``, ``minutes`` or the like give a warning: pass them to a
        builder as ``distances``, or confirm them with ``kind``.

        Weights must be finite and at least 0. A 0 in a dense matrix is no link, but a 0 that is
        stored in a sparse matrix or a list is one. So a list of every pair with zeros among them,
        as ``melt`` makes, gives a warning. A table's diagonal is set to zero, as in SAS, unless its
        columns are ``focal`` and ``neighbor``. An infinite diagonal, as ``1 / distances`` leaves,
        is dropped. Other links from a row to itself are dropped with a warning, unless they are a
        kernel's diagonal.

        A full matrix may have its ids in its index, in any column, or as column names. With none,
        it goes by position. Headings that R, Stata, SAS or pandas numbered, such as ``V1``, are
        positions, and are read by their numbers even if they are out of order. Other headings are
        ids, such as the ``_11`` and ``X11`` that SAS and R make of 11. Where they could be both,
        the diagonal and the symmetry of the links decide, with a warning unless they leave little
        doubt.

        A wrong reading of the ids usually makes some rows their own neighbours. It is set aside if
        another reading gives a diagonal that is empty, constant or a kernel's. A column of shuffled
        row numbers raises no doubt if another column holds them in order.

        Examples
        --------
        >>> cells = geospatw.samples.line([1, 2, 4]).assign(name=["a", "b", "c"])
        >>> linked = cells.sw.attach({"c": ["a", "b"], "a": ["c"], "b": []}, id="name")
        >>> linked.sw.lag("value").tolist()
        [4.0, nan, 1.5]
        """
        kind = _checks.optional_choice("kind", kind, Kind)
        headings = _checks.optional_choice("headings", headings, Headings)
        text = call_text(self.attach, weights=type(weights), id=id, by=by, kind=kind)
        result = self._copy()
        target = Target.of(result, id, _sources.group_sources(result, by))
        return self._attach(result, _foreign.recipe(target, weights, kind, text, headings))

    @parameters_from(attach)
    def read(
        self,
        path: str | PathLike[str],
        *,
        id: Column = None,
        by: Column = None,
        kind: Kind | None = None,
        format: Format | None = None,
        encoding: str | None = None,
        headings: Headings | None = None,
    ) -> gpd.GeoDataFrame:
        """Attach the weights in a file of GeoDa, ArcGIS, R, Stata, SAS, INLA, PySAL or pandas.

        The file's ids are matched to the frame's rows, so their orders may differ. If the file can
        be read in ways that give different links, the call takes the likeliest, and warns with the
        argument that settles it. A damaged file raises `FileFormatError`, which names the line.

        Parameters
        ----------
        path : str or path
            A .gal, .gwt, .kwt or .swm file; an INLA graph as .adj or .graph; or a list of links or
            a full matrix as .csv, .tsv, .txt, .dat, .parquet, .dta, .xlsx, .xls, .dbf or .mtx.
        id : column, optional
            The ids of the rows; by default the column that the file names. If it names none,
            ids that count from 0 or 1 are row numbers, and any others are index labels.
        by
        kind : {"binary", "valued", "inverse_distance", "kernel"}, optional
            Sets the defaults of `lag`. "binary" ignores the values, and only "kernel" keeps a
            diagonal. By default, a KWT file is a kernel, as is a GWT, SWM or Matrix Market file
            with a diagonal. Values of 1 are binary, and so are those of a GWT file if they are
            constant or the frame's own distances. Others are valued; for GWT, with a warning.
        format : str, optional
            One of "gal", "gwt", "kwt", "swm", "inla", "nlist" (Stata's neighbour list),
            "wmat_compact" (a table with a line for each link) and "wmat_full" (a full matrix).
            By default, what the name and the content show.
        encoding : str, optional
            Needed only if it is not UTF-8, UTF-16, UTF-32 or cp1252.
        headings

        Returns
        -------
        GeoDataFrame
            The same data, carrying the weights.

        Notes
        -----
        The file's id column is found in any letter case. An id such as ``01001`` matches a text
        column as it is, and a numeric column by value. Text without an exact match may differ in
        case or spacing. In a Parquet, Stata or dBase file, index labels are tried before row
        numbers. Tables follow the rules of `attach`.

        A GWT file holds the frame's own distances if half of its values agree with them within
        0.03%, in any unit, and the rest grow with distance. The margin is for GeoDa's centres,
        which can differ from ours. A standardised SWM file gives its standardised values, and an
        SWM file may have either header, or 64-bit ids. Pareto weights come back as "valued", so
        pass ``rowstd=False`` to `lag` for the same result as before.

        Text may have any line ending, blank lines and tabs. A table may have semicolons with
        decimal commas, quotes, a title above its header, and empty rows or margins. In a full
        matrix, ``TRUE`` is 1 and an empty cell is 0. Empty cells beside written zeros give a
        warning, since half of the matrix may be missing. A GWT file or a list of links can look
        whole after it was cut between two lines, so a warning tells if links lead to a row from
        which none start.

        A sheet of an .xlsx workbook is refused if a cell holds an error or a formula that was never
        calculated, or if it spans over 20 million cells. If another sheet fits the frame, that one
        is read, with a warning. A Matrix Market file goes by the order of the rows, and is refused
        if it declares more entries than it has bytes. Parquet needs pyarrow, .xlsx needs openpyxl,
        and .xls needs xlrd.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> cells = geospatw.samples.line([7, 8, 9])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "ends.gal")
        ...     _ = path.write_text("0 3 cells VALUE\\n9 1\\n7\\n8 0\\n7 1\\n9\\n")
        ...     cells.sw.read(path).sw.lag("value").tolist()
        [9.0, nan, 7.0]
        """
        kind = _checks.optional_choice("kind", kind, Kind)
        headings = _checks.optional_choice("headings", headings, Headings)
        path, result = _disk.as_path(path), self._copy()
        chosen = _dispatch.format_of(path, format)
        target = Target.of(result, id, _sources.group_sources(result, by))
        options = target.options(headings)
        reading = target.match(_dispatch.read(path, chosen, encoding, options), options)
        graph = _file_weights.graph_of(target.frame, reading, chosen, kind)
        text = call_text(self.read, path=path.name, id=reading.id, by=by, kind=kind)
        origin = Provenance(text, builder="read", arguments={"path": path.name})
        return self._attach(result, target._replace(id=reading.id).fixed(graph, origin))

    def write(
        self, path: str | PathLike[str], *, id: Column = None, format: Format | None = None
    ) -> None:
        """Write the weights to a file, for another program or for a later `read`.

        The values are raw, not standardised, and have full precision. Weights or ids that the
        format cannot hold are refused. If writing fails, an older file stays as it was.

        Parameters
        ----------
        path : str or path
            A .gal, .gwt, .kwt, .swm or .csv file, or an INLA graph as .adj or .graph. GAL and INLA
            hold only binary weights. A GWT file has no line for an island, which gives a warning.
        id : column, optional
            The ids to write. By default, the column that the weights are tied to, else an index
            that has a name, else row numbers: from 0 in an SWM file, and from 1 in the others.
            An INLA graph has row numbers, or an id= that holds the numbers 1 to n.
        format : str, optional
            One of "gal", "gwt", "kwt", "swm", "swm_10.1", "inla", "nlist" (Stata's neighbour
            list), "wmat_compact" and "wmat_full". By default the name decides: .csv is SAS's
            compact table, with a line for each link, and .swm gets the header from before
            ArcGIS 10.1.

        Notes
        -----
        libpysal loses a row that has no line in a GWT file, while spdep and `read` take the number
        of rows from the header. libpysal's own ``id id 0`` is no way out, since spdep reads it as a
        row that is its own neighbour. With row numbers, a GAL or GWT file names the column
        ``ogc_fid``, which GeoDa takes for the order of the records. INLA needs every link in both
        directions, so one-way links give a warning.

        In a CSV file, a text id that begins with ``=``, ``+``, ``-`` or ``@`` gets an apostrophe in
        front, so that no spreadsheet runs it as a formula. `read` removes it.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "pair.csv")
        ...     geospatw.samples.line([7, 8]).sw.write(path, id="value")
        ...     print(path.read_text())
        value,cvalue,weight
        7,8,1.0
        8,7,1.0
        """
        path, frame = _disk.as_path(path), self._frame
        chosen, attached = _dispatch.format_of(path, format, writing=True), self._weights_for()
        if id is None and chosen != "inla":
            id = _default_id(frame, attached.recipe)
        if id is None:
            first = 0 if chosen.startswith("swm") else 1  # pygeoda counts from 0, spdep from 1
            ids, name = pd.RangeIndex(first, first + len(frame)), None
        else:
            ids, name = _ids.plain(_sources.unique_ids(frame, id)), _columns.series(frame, id).name
            # Without a name in the file, ids such as 3, 1, 2 would be read as row numbers.
            name = "unnamed_id" if name is None else str(name).strip() or "_"
        _dispatch.write(path, chosen, attached.graph(), ids, name)

    def to_parquet(self, path: Any, **options: Any) -> None:
        """Write the frame as GeoParquet that also holds its weights.

        After ``geopandas.read_parquet``, the frame has them again as if by a statement, so any
        builder can replace them. Other programs see an ordinary file. A recipe takes a few hundred
        bytes; fixed links are stored whole, up to 20 million links and 50 MB. It needs pyarrow, and
        GeoPandas 1.2.1 or later both to write and to read.

        Parameters
        ----------
        path : str, path or file
            Where to write. If writing to a local path fails, an older file stays as it was.
        **options
            Those of ``GeoDataFrame.to_parquet``.

        Notes
        -----
        The weights are JSON among the frame's ``attrs``. They are checked like a builder's
        arguments, and nothing in them is run. If they are damaged or from a later version, the rows
        still open, and calls that need the weights raise an error. They leave ``attrs`` at the
        first use of ``.sw``, so a plain ``to_parquet`` after that stores none. GeoPandas 1.1.2 and
        Dask read the file without them. Fixed links that have no ``id`` know each row by four of
        its vertices.

        Examples
        --------
        >>> import io, geopandas
        >>> file = io.BytesIO()
        >>> geospatw.samples.sales().sw.knn(6).sw.to_parquet(file)
        >>> geopandas.read_parquet(file).sw.moran("price").weights
        'knn(6)'
        """
        # Update geometry-based weights to the current frame, since the file records its CRS and
        # bounds. Skip this for a stored matrix, where it would fail if a merge has duplicated rows.
        recipe = self._chosen_recipe()
        weights = self._weights_for(fit=recipe is None or recipe.uses_geometry)
        _parquet.write(self._frame, weights, path, options)


def _default_id(frame: gpd.GeoDataFrame, recipe: Recipe) -> Column:
    """Return the default ``id`` of `write`: the recipe's id column, the index's name, or None."""
    if (id := recipe.unique_id(frame)) is not None:
        return id
    name = frame.index.name
    return name if name not in frame.columns and frame.index.is_unique else None
