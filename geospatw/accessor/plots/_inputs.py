"""The inputs of plots: one column, a local result, focal rows, and keyword arguments."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geospatw._support import _checks
from geospatw._support._messages import import_optional, show, warn_statistic
from geospatw._support._typing import Column, Mask
from geospatw.accessor._arguments import PublicMethods
from geospatw.accessor._results import GlobalResult
from geospatw.errors import InputError
from geospatw.frame import _columns, _records
from geospatw.frame.recipes._sources import shapes_of
from geospatw.geometry._rows import number_shapes

if TYPE_CHECKING:
    from geospatw.plot._canvas import Canvas, Marks
    from geospatw.plot._classes import Classification

#: The plottable columns of a local test's result, and of the result of `relative_risk`.
_OF_TESTS = ("value", "lag", "statistic", "z", "pvalue", "pvalue_adjusted", "cluster", "confidence")
_PLOTTED = ("observed", "expected", "ratio", "lower", "upper", *_OF_TESTS)


class PlotBase(PublicMethods):
    """The base of the mixin classes of ``gdf.sw.plot``."""

    def __init__(self, accessor: Any) -> None:
        self._sw, self._frame_for_display = accessor, accessor._frame_for_display

    @property
    def _frame(self) -> Any:
        return self._sw._frame

    def _one(self, column: Column) -> pd.Series:
        """Return ``column`` as a Series, or raise an error if it is a list of columns."""
        found, is_list = _columns.several(self._frame, column)
        if is_list:
            raise InputError(
                "A plot shows one column: pass its name, a Series or an array. For several, "
                "call it once for each, with an ax= of its own."
            )
        return found[0]


def require_matplotlib() -> None:
    import_optional("matplotlib.axes", "Plotting", "plot")


def new_canvas(marks: "Marks", given: Mapping[str, Any], *calls: Callable[..., Any]) -> "Canvas":
    """Validate a plot's options, and return its `Canvas`. ``given`` is the method's ``locals()``.

    The error for an unknown keyword also suggests the parameters of ``calls``.
    """
    require_matplotlib()
    from geospatw.plot._canvas import Canvas

    style = given["style"] if "style" in given else given["options"]
    return Canvas(marks, style, given, option_names(*calls))


def option_names(*calls: Callable[..., Any]) -> list[str]:
    """Return the parameter names of all ``calls``, except each one's first and any ``**kwargs``."""
    found = [each for call in calls for each in [*inspect.signature(call).parameters.values()][1:]]
    return [each.name for each in found if each.kind != each.VAR_KEYWORD]


def take_options(keywords: dict[str, Any], statistic: Callable[..., Any]) -> dict[str, Any]:
    """Remove from ``keywords`` those that are parameters of ``statistic``, and return them."""
    return {name: keywords.pop(name) for name in option_names(statistic) if name in keywords}


def check_local(result: object, *columns: str) -> None:
    """Raise an error unless ``result`` is the result of one local test.

    A table must have all the ``columns``. A single column of labels passes only if ``columns`` is
    just "cluster".
    """
    remedy = "Pass the result of local_moran(), local_geary(), getis_ord() or local_join_counts()."
    if isinstance(result, GlobalResult):
        raise InputError(
            f"{result.title} is one number for the whole map, and this picture needs one for each "
            f"row. {remedy} For a global test, there are plot.moran() and plot.reference()."
        )
    if not isinstance(result, pd.DataFrame):
        if columns != ("cluster",):
            raise InputError(f"This picture needs a whole table, with its p-values. {remedy}")
        return
    if result.columns.nlevels > 1:
        first = show(result.columns[0][0])
        raise InputError(f"This result covers a list of columns. Choose one: result[{first}].")
    # The title names the correction, so the raw p-values cannot stand in for the adjusted ones.
    is_adjusted = "pvalue" in columns and result.attrs.get("correction")
    for column in [*columns, "pvalue_adjusted"] if is_adjusted else columns:
        if column not in result.columns:
            raise InputError(f"This table has no column {show(column)}. {remedy}")


def by_name(frame: Any, result: Any) -> Any:
    """Resolve a name ``result`` to the table that ``sw.assign`` stored, or else to that column.

    Any other value is returned unchanged.
    """
    if not isinstance(result, str):
        return result
    # The record says which columns belong to the name. Without one, any column may.
    records = _records.stored(frame).values()
    own = {x: None for each in records if each.name == result for x in each.labels if x in frame}
    columns = list(own or frame.columns)
    # sw.assign names the column "{result}_cluster" for a test of one column, and
    # "{result}_price_cluster" and so on for a list. The infix is the part in between.
    pattern = re.compile(f"{re.escape(result)}(_.*|)_cluster")
    infixes = [match[1] for match in map(pattern.fullmatch, map(str, columns)) if match]
    if not infixes or ("" not in infixes and result in columns):
        return _records.with_attrs(frame, _columns.named(frame, result))
    infixes = [""] if "" in infixes else infixes
    names = {(x[1:], y): f"{result}{x}_{y}" for x in infixes for y in (*_PLOTTED, "pattern")}
    table = pd.DataFrame({key: frame[x].array for key, x in names.items() if x in columns})
    table = (table[""] if "" in infixes else table).set_axis(frame.index)
    table.attrs = _records.with_attrs(frame, frame[f"{result}{infixes[0]}_cluster"]).attrs
    return table


def local_results(frame: pd.DataFrame, result: Any) -> tuple[list[Any], list[str] | None]:
    """Split a local ``result`` by tested column. Return the parts, and their names or None.

    The names are None if the test was of a single column, and not of a list.
    """
    if isinstance(result, pd.DataFrame) and result.columns.nlevels > 1:
        # The list may name a column twice. So group the table's columns by that name, and by how
        # often the same heading has occurred before.
        codes = pd.DataFrame(dict(enumerate(result.columns.codes)))
        blocks = codes.groupby([codes[0], codes.groupby(list(codes)).cumcount()], sort=False)
        parts = [result.iloc[:, block.index] for _, block in blocks]
        names = _names([part.columns[0][0] for part in parts])
        return [part.droplevel(0, axis=1) for part in parts], names
    if isinstance(result, list) and _columns.lists_columns(frame, result):
        if any(isinstance(each, pd.DataFrame) for each in result):
            raise InputError(
                "The maps of one figure show one test. Pass its result for a list of columns, as "
                'in local_moran(["x", "y"]), or draw each result on an ax= of its own.'
            )
        columns = _columns.several(frame, result)[0]
        return columns, _names([each.name for each in columns])
    return [result], None


def _names(names: list[Any]) -> list[str]:
    """Return ``names`` as text, with "Column 1" and so on for the missing ones."""
    return [f"Column {at + 1}" if pd.isna(name) else str(name) for at, name in enumerate(names)]


def cluster_table(frame: pd.DataFrame, result: Any, cutoff: float | None = None) -> pd.DataFrame:
    """Return the columns of ``result`` that a cluster map needs, in the frame's order."""
    needed = ["cluster"] if cutoff is None else ["cluster", "pvalue"]
    check_local(result, *needed)
    if not isinstance(result, pd.DataFrame):
        return pd.DataFrame({"cluster": _columns.series(frame, result).array})
    optional = ["pattern", "pvalue" if cutoff is None else "pvalue_adjusted"]
    return aligned(frame, result, needed + optional)


def clusters_of(table: pd.DataFrame, result: Any, cutoff: float | None = None) -> "Classification":
    """Return the `Classification` of ``table``, which is the `cluster_table` of ``result``."""
    from geospatw.plot import _classes

    attrs = getattr(result, "attrs", {})
    if cutoff is None:
        return _classes.clusters(table, attrs)
    return _classes.at_cutoff(table, attrs, _checks.positive("cutoff", cutoff, high=1))


def map_of(frame: Any, result: Any, cutoff: float | None) -> tuple[Any, "Classification"]:
    """Return the rows of ``frame`` to draw for a local ``result``, and their `Classification`.

    The patterns of emerging hot spots belong to places, so each place is shown once.
    """
    from geospatw.plot import _classes

    table = cluster_table(frame, result, cutoff)
    values = table.get("pattern", table["cluster"])
    if not _classes.are_patterns(values):
        return frame, clusters_of(table, result, cutoff)
    keys = pd.DataFrame({"place": number_shapes(shapes_of(frame)[0]), "pattern": values.array})
    rows = np.flatnonzero(~keys.duplicated())
    return frame.iloc[rows], _classes.patterns(values.iloc[rows], getattr(result, "attrs", {}))


def warn_of_alpha(style: dict[str, Any], remedy: str) -> None:
    """Warn if the opacity ``style["alpha"]`` is so low that it was probably meant as a p-value."""
    alpha = style.get("alpha")
    if isinstance(alpha, float) and 0 < alpha <= 0.1:
        warn_statistic(
            "opacity",
            f"In a picture, alpha={alpha:g} is the opacity, and leaves the level of significance "
            f"as it was. For another level, pass {remedy.format(alpha)}.",
        )


def aligned(
    frame: pd.DataFrame, result: pd.DataFrame, names: Sequence[str] = _PLOTTED
) -> pd.DataFrame:
    """Return those of the columns ``names`` that ``result`` has, in the order of ``frame``."""
    cells = {name: _columns.series(frame, result[name]).array for name in names if name in result}
    return pd.DataFrame(cells)


def focal_rows(frame: pd.DataFrame, focal: Any) -> Mask | None:
    """Return a mask of the rows that ``focal`` selects by labels or by a condition, or None."""
    if focal is None:
        return None
    is_one = not pd.api.types.is_list_like(focal) or (
        isinstance(focal, tuple) and frame.index.nlevels > 1
    )
    labels = [focal] if is_one else list(focal)
    if not is_one and pd.api.types.infer_dtype(labels) == "boolean":
        rows = _columns.series(frame, focal).to_numpy(bool, na_value=False)
    else:
        rows = np.zeros(len(frame), dtype=bool)
        for label in labels:
            try:
                rows[frame.index.get_loc(label)] = True
            except (KeyError, TypeError, pd.errors.InvalidIndexError):
                raise InputError(
                    f"No row has the label {show(label)}. Pass as focal= labels of gdf.index, or a "
                    'condition such as gdf["name"] == "Cook".'
                ) from None
    if not rows.any():
        raise InputError("focal= chooses no row. Pass at least one label, or leave it out.")
    return rows
