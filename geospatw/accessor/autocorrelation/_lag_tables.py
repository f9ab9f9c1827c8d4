"""Helpers shared by the correlogram and the variogram: distance classes and result tables."""

import numpy as np
import pandas as pd

from geospatw.builders._pairwise import DistanceClasses, lag_classes
from geospatw.frame._columns import Variable, names_of
from geospatw.frame._groups import Group, warn_of_too_few
from geospatw.geometry._space import Space


def classes_of(group: Group) -> DistanceClasses:
    """Return the distance classes of ``group``, or empty ones if it is too small to build them."""
    weights = group.weights
    if isinstance(weights.built, DistanceClasses):
        return weights.built
    space = weights.space(group.frame)
    nowhere = np.full((space.n, space.coordinates.shape[1]), np.nan)
    empty = Space(nowhere, space.metric, space.labels, unit=space.unit)
    return lag_classes(empty, 1.0, weights.recipe.arguments["max_lag"])


def warn_of_no_pairs(title: str, group: Group) -> None:
    """Warn that no lag has a result, unless the builder has already warned of empty classes."""
    built = group.weights.built
    if isinstance(built, DistanceClasses) and built.is_nearly_empty_on_sphere:
        return
    warn_of_too_few(
        f"No lag holds enough pairs of rows with a value in {title}. Use more rows, or weights "
        "that reach further: pair_distances() shows how far apart the rows lie."
    )


def stacked(tables: list[pd.DataFrame], found: list[Variable], is_list: bool) -> pd.DataFrame:
    """Return the only one of ``tables``, or if ``is_list`` all under an index level ``column``."""
    table = tables[0]
    if is_list:
        table = pd.concat(tables, keys=names_of(found), names=["column"])
        table.attrs = dict(tables[0].attrs)
    quantities = {variable.quantity for variable in found}
    if len(quantities) == 1 and found[0].quantity:
        table.attrs["quantity"] = found[0].quantity
    return table
