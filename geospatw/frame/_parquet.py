"""Weights as JSON, which a GeoParquet file holds among the frame's ``attrs``.

A recipe is stored as plain values. Fixed links, and values that are in no column, are stored as
small Parquet tables in base64. Nothing in the entry is evaluated or unpickled.
"""

import base64
import io
import json
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geospatw._support import _checks
from geospatw._support._arrays import starts
from geospatw._support._messages import import_optional, show, warn_weights
from geospatw._support._typing import Kind
from geospatw.errors import GeospatwError, InputError, MissingExtraError, WeightsError
from geospatw.frame import _pickling, _slot
from geospatw.frame._attached import AttachedWeights
from geospatw.frame._metadata import ATTRS_KEY, SLOT, drop_file_entry, from_file
from geospatw.frame._slot import BuilderCall, State
from geospatw.frame.recipes import _checksums, _sources
from geospatw.frame.recipes._sources import Ids, NamedColumn, Source, StoredValues, axis_roles
from geospatw.geometry import _crs
from geospatw.geometry._rows import Rows
from geospatw.io import _disk
from geospatw.weights import _sparse
from geospatw.weights._graph import Graph
from geospatw.weights._provenance import Plain

VERSION = 1
#: Limits on the stored weights, in bytes of JSON and in links. pyarrow refuses metadata over 100
#: MB, and base64-encodes ours once more.
_MAX_BYTES, _MAX_LINES = 50_000_000, 20_000_000
_LIMITS = f"{_MAX_LINES:,} links and {_MAX_BYTES // 10**6} MB"


def write(frame: gpd.GeoDataFrame, weights: AttachedWeights, path: Any, options: Plain) -> None:
    """Write ``frame`` as GeoParquet with ``weights``. Weights that use geometry must be fitted."""
    pyarrow = import_optional("pyarrow", "to_parquet()", "parquet")
    _check_geopandas()
    is_local = isinstance(path, str | PathLike) and "://" not in str(path)
    is_atomic = is_local and options.get("filesystem") is None
    stored = frame.copy(deep=False)
    try:
        stored.attrs = {**frame.attrs, ATTRS_KEY: _dump(frame, weights, options)}
        with _disk.atomic_file(_disk.as_path(path)) if is_atomic else nullcontext(path) as file:
            stored.to_parquet(file, **options)
    except pyarrow.ArrowException as error:
        raise InputError(
            f"Nothing was written: {error}. Check the options, and convert what Parquet cannot "
            "hold, such as the intervals of qcut(), with .astype(str)."
        ) from error


def _dump(frame: gpd.GeoDataFrame, weights: AttachedWeights, options: Plain) -> Plain:
    """Return ``weights`` as JSON data, for a file that is written with ``options``."""
    labels = pd.RangeIndex(len(frame)) if options.get("index") is False else frame.index
    sources = weights.recipe.sources.items()
    entry = _pickling.dump_recipe(weights) | {
        "version": VERSION,
        "crs": _crs.text(weights.measured.crs),
        "sources": {role: _dump_source(source, frame, labels) for role, source in sources},
    }
    _check_size(len(json.dumps(entry)), _MAX_BYTES)
    return entry


def _check_geopandas() -> None:
    """Raise an error unless GeoPandas stores a frame's ``attrs`` and restores them."""
    sample, file = gpd.GeoDataFrame(geometry=[shapely.Point(0, 0)]), io.BytesIO()
    sample.attrs = {ATTRS_KEY: VERSION}
    sample.to_parquet(file)
    if not gpd.read_parquet(file).attrs:
        raise MissingExtraError(
            f"GeoPandas {gpd.__version__} keeps no attrs in Parquet files, so the weights would be "
            'lost. Upgrade it with pip install "geopandas>=1.2.1", or use sw.write().'
        )


def _check_size(size: int, most: int) -> None:
    if size > most:
        raise WeightsError(
            f"A GeoParquet file holds fixed links only up to {_LIMITS}, and these are more. Store "
            "a builder's weights, which are only a recipe, or the table of sw.links()."
        )


def _dump_source(source: Source, frame: gpd.GeoDataFrame, labels: pd.Index) -> Plain:
    """Return ``source`` as JSON data: a column's name, or encoded tables of values or links.

    ``labels`` is the index that the frame will have when the file is read.
    """
    column = _sources.watched(source)
    if column is not None and not isinstance(column.name, str):
        raise InputError(
            f"The weights read the column {show(column.name)}, but Parquet keeps only names that "
            "are text. Rename it, and call the builder again."
        )
    if isinstance(source, NamedColumn):
        _refuse_tuples(source.get(frame).reset_index(drop=True).to_frame())
        return {"column": source.name}
    # Store each row of the payload once, even if a panel repeats it.
    is_first = ~pd.Index(source.positions(frame, np.arange(len(frame)))).duplicated()
    frame, labels = frame[is_first], labels[is_first]
    payload = source.get(frame)
    keys = shapely.to_wkb(_sketched(frame).shapes) if column is None else column.get(frame).array
    plain: Plain = {"id": column.name} if column else {"id": None, "crs": _crs.text(frame.crs)}
    rows = pd.DataFrame({"key": keys}, labels.set_names([None] * labels.nlevels))
    if column is None and (checksums := _checksums.of(frame)):
        plain["checksums"] = _encode(pd.DataFrame({str(x): y for x, y in checksums.items()}))
    if not isinstance(payload, Graph):
        return plain | {"rows": _encode(rows.assign(value=payload.array))}
    _check_size(payload.matrix.nnz, _MAX_LINES)
    links = pd.DataFrame({"neighbor": payload.matrix.indices, "weight": payload.matrix.data})
    rows = rows.assign(neighbors=payload.counts, own=payload.own_weights)
    if payload.groups is not None:
        rows = rows.assign(group=payload.groups)
    kind = {"kind": payload.kind, "is_raw": payload.is_raw}
    return plain | kind | {"rows": _encode(rows), "links": _encode(links)}


def _sketched(frame: gpd.GeoDataFrame) -> Rows:
    """Return the rows of ``frame`` with each shape reduced to a line through four of its vertices.

    Unlike a hash, such a sketch can be reprojected, so it identifies the row in any CRS.
    """
    shapes, crs = _sources.shapes_of(frame)
    xy, counts = shapely.get_coordinates(shapes), shapely.get_num_coordinates(shapes)
    filled, sketches = np.flatnonzero(counts), np.full(len(shapes), None)
    chosen = starts(counts)[filled, None] + counts[filled, None] * np.arange(4) // 4
    sketches[filled] = shapely.linestrings(xy[chosen])
    return Rows(frame.index, sketches, crs)


def _refuse_tuples(table: pd.DataFrame) -> None:
    """Raise an error if ``table`` or its labels hold tuples, which Parquet reads back as arrays."""
    first = table.dropna()[:1].reset_index(allow_duplicates=True)
    if any(isinstance(cell, tuple) for cell in first.to_numpy().flat):
        raise InputError(
            "Nothing was written, since the weights depend on tuples, which Parquet does not keep. "
            "Convert those ids, labels or groups with .astype(str), or pass by= a list of columns."
        )


def _encode(table: pd.DataFrame) -> str:
    _refuse_tuples(table)
    content = table.to_parquet(engine="pyarrow", compression="zstd", write_page_checksum=True)
    return base64.b64encode(content).decode()


def _decode(text: str) -> pd.DataFrame:
    parquet = import_optional("pyarrow.parquet", "Reading the weights", "parquet")
    _check_size(len(text), _MAX_BYTES)
    content = io.BytesIO(base64.b64decode(text, validate=True))
    file = parquet.ParquetFile(content, page_checksum_verification=True)
    _check_size(file.metadata.num_rows * file.metadata.num_columns, 2 * _MAX_LINES)
    return file.read().to_pandas()


def adopt(frame: gpd.GeoDataFrame) -> None:
    """Move any GeoParquet weights from ``frame.attrs`` into the frame's slot.

    They count as a builder called as a statement (see `_choice`). If the entry is damaged, later
    calls that need weights raise an error.
    """
    if ATTRS_KEY in frame.attrs:
        vars(frame)[SLOT] = getattr(frame, SLOT) or from_file(frame)
        drop_file_entry(frame)
    try:
        for entry in _slot.contents(frame).file_entries:
            call = BuilderCall("read_parquet()", _load(entry, frame), is_from_file=True)
            _slot.write(frame, State(statement=call))
    except Warning:
        raise
    except Exception as error:  # pyarrow, shapely and pyproj each raise their own types
        cause = error if isinstance(error, GeospatwError) else f"They are damaged: {error!r:.200}."
        _slot.write_damage(
            frame,
            f"The weights from this frame's GeoParquet file cannot be used. {cause} The "
            "rows are as they were: call a builder, such as gdf = gdf.sw.queen(), to go on.",
        )


def _load(entry: Any, frame: gpd.GeoDataFrame) -> AttachedWeights:
    """Return the weights in a file's JSON ``entry``. A damaged entry may raise any exception."""
    version = _checks.whole("Its version", entry["version"])
    if version > VERSION:
        raise WeightsError(
            f"They have version {version}, and this geospatw reads {VERSION}. Upgrade geospatw."
        )
    weights = _pickling.load_weights({**entry, "sources": {}})
    recipe, roles = weights.recipe, entry["sources"].keys()
    _require(("time" in roles) == ("window" in recipe.arguments), "a time window")
    given = {"metric": recipe.metric, "time": entry["sources"].get("time")}
    arguments = recipe.spec.checked(recipe.arguments | given)
    _require(arguments.keys() == recipe.arguments.keys(), "a builder's arguments")
    _require(_are_valid_roles(set(roles), recipe.spec.roles), "a builder's inputs")
    extent = weights.measured.extent
    _require(extent.shape == (4,) and extent.dtype == float, "bounds")
    steps = [(_checks.whole("order", k), _checks.flag("cumulative", c)) for k, c in recipe.steps]
    sources = {role: _load_source(role, each, frame) for role, each in entry["sources"].items()}
    recipe = replace(recipe, arguments=arguments, sources=sources, steps=tuple(steps))
    return replace(weights, recipe=recipe)


def _are_valid_roles(roles: set[str], supported: tuple[str, ...]) -> bool:
    """Return whether a builder with the ``supported`` roles could have stored these ``roles``."""
    own = roles - {*_sources.group_roles(roles)} - ({"time"} & {*supported})
    if len(own) > 1 and own == {*axis_roles(own)}:
        return "coords" in supported
    if own == {"distances", "ranks"}:
        return "distances" in supported
    return own == {"column", "links"} & {*supported}


def _require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(f"expected {what}")


def _load_source(role: str, plain: Plain, frame: gpd.GeoDataFrame) -> Source:
    """Undo `_dump_source`. Values stored without ids are matched to ``frame`` by geometry now."""
    has_links = role in ("links", "distances")
    if "column" in plain:
        _require(isinstance(plain["column"], str) and not has_links, "a column's name")
        return NamedColumn(plain["column"])
    rows = _decode(plain["rows"])
    payload = _load_graph(plain, rows) if has_links else rows["value"].reset_index(drop=True)
    if plain["id"] is not None:
        ids = pd.Index(rows["key"].array)
        _require(isinstance(plain["id"], str) and ids.is_unique, "ids")
        return StoredValues(Ids(NamedColumn(plain["id"]), ids), payload)
    known = Rows(rows.index, shapely.from_wkb(rows["key"].to_numpy()), _crs.parse(plain["crs"]))
    checksums = _decode(plain["checksums"]).items() if "checksums" in plain else ()
    stored = StoredValues(known, payload, {name: hashes.to_numpy() for name, hashes in checksums})
    sketches = frame.set_geometry(_sketched(frame).shapes, crs=frame.crs)
    found = stored.positions(sketches, np.arange(len(frame)))
    is_renumbered = len(frame) < len(rows) and frame.index.equals(pd.RangeIndex(len(frame)))
    is_by_label = not stored.checksums and rows["key"].duplicated(keep=False).iloc[found].any()
    if is_renumbered and is_by_label:
        warn_weights(
            "renumbered",
            "The file's weights tell rows of equal geometry apart by their labels, but this frame "
            "may have been filtered and numbered anew. Use .sw before such steps, or store weights "
            "that have an id=.",
        )
    is_first = ~pd.Index(found).duplicated()
    frame, found = frame[is_first], found[is_first]
    return StoredValues(_sources.rows_of(frame), payload.take(found), _checksums.of(frame))


def _load_graph(plain: Plain, rows: pd.DataFrame) -> Graph:
    """Return the `Graph` stored in ``plain`` and ``rows``, after validating its invariants."""
    links, counts = _decode(plain["links"]), rows["neighbors"].to_numpy(np.int64)
    _require((counts >= 0).all() and counts.sum() == len(links), "the number of links")
    neighbors, values = links["neighbor"].to_numpy(np.int64), links["weight"].to_numpy(float, True)
    _require(((neighbors >= 0) & (neighbors < len(rows))).all(), "rows")
    matrix = _sparse.from_rows(starts(counts), neighbors, values)
    focal, own = _sparse.link_rows(matrix), rows["own"].to_numpy(float)
    is_sorted = (np.diff(focal * np.int64(len(rows)) + matrix.indices) > 0).all()
    _require(is_sorted and (focal != matrix.indices).all(), "sorted links between two rows")
    _require(all((np.isfinite(each) & (each >= 0)).all() for each in (matrix.data, own)), "weights")
    kind = _checks.choice("kind", plain["kind"], Kind)
    is_raw = _checks.flag("is_raw", plain["is_raw"])
    _require(kind != "binary" or (matrix.data == 1).all(), "binary weights")
    groups = rows["group"].to_numpy(np.int64) if "group" in rows else None
    return Graph(matrix, kind, own if kind == "kernel" else None, is_raw=is_raw, groups=groups)
