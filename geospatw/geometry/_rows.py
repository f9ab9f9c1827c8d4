"""Recognising a frame's rows after it was sorted, filtered, reprojected or pickled.

Most operations keep the same shapely objects, so rows are first matched by the objects' addresses,
and the rest by their coordinates. Labels are used only to tell equal geometries apart.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geospatw._support._arrays import inverse, ranges
from geospatw._support._typing import Geometries, Ints
from geospatw.geometry import _crs, _reprojection
from geospatw.geometry._hashing import has_repeats, hash_rows


@dataclass(frozen=True, eq=False)
class Rows:
    """A snapshot of a frame's rows. It keeps the shapes alive, so their addresses stay unique."""

    labels: pd.Index
    shapes: Geometries
    crs: _crs.CRS

    def __len__(self) -> int:
        return len(self.shapes)

    @cached_property
    def addresses(self) -> NDArray[np.uintp]:
        return addresses(self.shapes)

    @cached_property
    def shares_objects(self) -> bool:
        """Whether several rows reference the same geometry object."""
        return has_repeats(self.addresses)

    def holds(self, shapes: Geometries, crs: _crs.CRS) -> bool:
        """Return whether ``shapes`` and ``crs`` are this snapshot's objects, in order, and CRS."""
        return np.array_equal(self.addresses, addresses(shapes)) and _crs.same(self.crs, crs)

    def to_plain(self) -> dict[str, Any]:
        crs = None if self.crs is None else self.crs.to_wkt()
        return {"labels": self.labels, "wkb": shapely.to_wkb(self.shapes), "crs": crs}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Rows":
        return cls(plain["labels"], shapely.from_wkb(plain["wkb"]), _crs.parse(plain["crs"]))


def addresses(shapes: Geometries) -> NDArray[np.uintp]:
    """Return the memory address of each geometry object, like a vectorised ``id()``."""
    return np.frombuffer(np.ascontiguousarray(shapes).data, dtype=np.uintp)


def fingerprints(shapes: Geometries) -> NDArray[np.uint64]:
    """Hash each shape's coordinates. A multipart shape with one part gets that part's hash."""
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    counts = np.bincount(owner, minlength=len(shapes))
    vertices = hash_rows([*xy.T, ranges(0, counts), shapely.get_dimensions(shapes)[owner]])
    hashes = np.zeros(len(shapes), dtype=np.uint64)
    np.add.at(hashes, owner, vertices)
    return hashes


def number_shapes(shapes: Geometries) -> Ints:
    """Factorize ``shapes``: equal shapes get the same code, and missing or empty ones get -1."""
    objects, _ = pd.factorize(addresses(shapes))  # hash each shared object only once
    examples = np.empty(objects.max(initial=-1) + 1, dtype=object)
    examples[objects] = shapes
    numbers = pd.factorize(fingerprints(examples))[0]
    return np.where(shapely.get_num_coordinates(examples) > 0, numbers, -1)[objects]


def find(known: Any, asked: Any, *, unique: bool = False) -> Ints:
    """Return the first position in ``known`` of each key in ``asked``, or -1 if it is absent.

    With ``unique``, a key that occurs more than once in ``known`` also gives -1.
    """
    known = known if isinstance(known, pd.Index) else pd.Index(known)
    if known.is_unique:
        return known.get_indexer(asked)
    usable = np.flatnonzero(~known.duplicated(keep=False if unique else "first"))
    return np.append(usable, -1)[known[usable].get_indexer(asked)]


def find_labels(labels: pd.Index, index: pd.Index) -> Ints:
    """Return the position of each label of ``index`` among ``labels``, or -1."""
    if labels.equals(index):
        return np.arange(len(index))
    return find(labels.to_flat_index(), index.to_flat_index(), unique=True)


def to_original_crs(
    shapes: Geometries,
    crs: _crs.CRS,
    seen: Rows,
    originals: Geometries,
    original_crs: _crs.CRS,
    noise: float = _reprojection.ROUNDING_NOISE,
) -> tuple[Geometries, bool]:
    """Undo ``to_crs`` like `_reprojection.restore`, but first match whole shapes by their hash.

    Hashing is faster, and is correct even where a projection maps two vertices to one point.
    """
    projected = shapely.transform(seen.shapes, lambda xy: _crs.project(xy, seen.crs, crs))
    found = find(fingerprints(projected), fingerprints(shapes))
    whole, shapes = found >= 0, shapes.copy()
    xy = shapely.get_coordinates(originals[found[whole]])
    shapes[whole] = shapely.transform(shapes[whole], lambda _: xy)
    if whole.all():
        return shapes, True
    shapes[~whole], all_known = _reprojection.restore(
        shapes[~whole], crs, seen.shapes, seen.crs, originals, original_crs, noise
    )
    return shapes, all_known


def label_numbers(known: pd.Index, asked: pd.Index) -> tuple[Ints, Ints]:
    """Return integer codes for the labels ``known`` and ``asked``, with -1 for unknown ones."""
    if known.nlevels != asked.nlevels:
        return np.arange(len(known)), np.full(len(asked), -1)
    return find(known, known), find(known, asked)


def locate(known: Rows, asked: Rows) -> Ints:
    """Return the position in ``known`` of each row of ``asked``, or -1 if absent or ambiguous."""
    same_order = np.array_equal(known.addresses, asked.addresses)
    if same_order and (not known.shares_objects or known.labels.equals(asked.labels)):
        return np.arange(len(known))
    found = find(known.addresses, asked.addresses, unique=True)
    if (found >= 0).all():
        return found
    prints = fingerprints(known.shapes)
    known_labels, asked_labels = label_numbers(known.labels, asked.labels)
    for restore in (False, True):
        rest = np.flatnonzero(found < 0)
        shapes = asked.shapes[rest]
        if restore and len(rest) and known.crs is not None and asked.crs is not None:
            shapes, _ = to_original_crs(
                shapes, asked.crs, known, known.shapes, known.crs, _reprojection.DATUM_NOISE
            )
        elif restore:
            break
        wanted = fingerprints(shapes)
        by_label = find(
            prints ^ hash_rows([known_labels]),
            wanted ^ hash_rows([asked_labels[rest]]),
            unique=True,
        )
        found[rest] = np.maximum(find(prints, wanted, unique=True), by_label)
        if len(known) == len(asked):
            # If no row has moved, rows with equal geometry and label are matched by position.
            unmoved = np.array_equal(prints[rest], wanted) and known.labels.equals(asked.labels)
            settled = found >= 0
            if unmoved and np.array_equal(found[settled], np.flatnonzero(settled)):
                return np.arange(len(known))
    return found


def shape_ids(known: Rows, asked: Rows) -> tuple[Ints, Ints]:
    """Return shape ids for ``known`` and ``asked``. A shape that is not in ``known`` gets -1."""
    found = find(known.addresses, asked.addresses)
    if (found >= 0).all():
        return find(known.addresses, known.addresses), found
    _, first, ids = np.unique(number_shapes(known.shapes), return_index=True, return_inverse=True)
    return ids, locate(Rows(known.labels[first], known.shapes[first], known.crs), asked)


def reordering(known: list[NDArray[Any]], asked: list[NDArray[Any]], hint: Ints) -> Ints | None:
    """Return the position in ``known`` of each row of ``asked``, or None if the rows differ.

    Both arguments are lists of key columns. Rows of ``asked`` with equal keys are matched in the
    order of ``hint``.
    """
    ours, theirs = np.lexsort(known), np.lexsort([hint, *asked])
    if not all(np.array_equal(a[ours], b[theirs]) for a, b in zip(known, asked, strict=True)):
        return None
    return ours[inverse(theirs)]


def with_distinct_objects(shapes: Geometries) -> Geometries:
    """Return a copy of ``shapes`` in which no two rows share a geometry object."""
    shared = pd.Index(addresses(shapes)).duplicated(keep=False)
    shapes = shapes.copy()
    shapes[shared] = shapely.from_wkb(shapely.to_wkb(shapes[shared]))
    return shapes
