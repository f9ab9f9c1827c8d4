"""Small frames, and a view of weights that is easy to compare."""

import warnings

import geopandas as gpd
import numpy as np
from hypothesis import strategies as st

from geospatw.errors import GeospatwError, GeospatwWarning

#: The contiguity example in the documentation of SAS's SPATIALREG procedure.
SAS_LINKS = dict.fromkeys(
    [("L1", "L2"), ("L1", "L4"), ("L2", "L1"), ("L3", "L4"), ("L4", "L1"), ("L4", "L3")], 1.0
)


def units(ids, name="SID"):
    """Points at uneven distances along a line, with the ids as a column."""
    x = np.arange(len(ids)) ** 2.0
    return gpd.GeoDataFrame({name: ids, "y": x + 1}, geometry=gpd.points_from_xy(x, 0 * x))


def sas_units():
    return units(["L3", "L1", "L4", "L2"])


def links(frame, id="SID"):
    """The frame's weights as ``{(id, id): value}``, with a diagonal where it is not 0."""
    weights = frame.sw.weights
    names, cells = list(frame.index if id is None else frame[id]), weights.sparse.tocoo()
    found = zip(cells.row, cells.col, cells.data.tolist(), strict=True)
    own = {(name, name): w for name, w in zip(names, weights.diagonal, strict=True) if w}
    return {(names[a], names[b]): w for a, b, w in found} | own


def outcome(call):
    """The result of a call, or None if it was refused, and its messages."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GeospatwWarning)
        try:
            return call(), [str(warning.message) for warning in caught]
        except GeospatwError as error:
            return None, [str(error)]


def saved(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@st.composite
def neighbor_dicts(draw, ids, values):
    """Any links among some ids, islands included."""
    names = draw(ids)
    others = {name: [other for other in names if other != name] for name in names}
    return {
        name: draw(st.dictionaries(st.sampled_from(rest), values)) if rest else {}
        for name, rest in others.items()
    }
