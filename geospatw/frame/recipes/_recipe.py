"""`BuilderSpec`, which describes a builder, and `Recipe`, which describes one call of it."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np

from geospatw._support import _checks
from geospatw._support._typing import Metric
from geospatw.errors import InputError
from geospatw.frame.recipes import _times
from geospatw.frame.recipes._sources import Ids, Source, StoredValues, group_roles
from geospatw.geometry import _crs
from geospatw.geometry._units import plural, round_up
from geospatw.weights._graph import Graph
from geospatw.weights._provenance import Provenance

Arguments = dict[str, Any]


@dataclass(frozen=True, eq=False)
class BuilderSpec:
    """The facts about one builder that shared code reads."""

    #: The name of the builder's method. Pickles and files hold it, as they do the names of
    #: arguments and roles, so none of these can change.
    name: str
    #: Takes `Inputs` and the checked arguments, and returns the weights.
    build: Callable[..., Any]
    #: Its description in plot titles, as a pair: the text to use if the `leading` argument has its
    #: default, and the format string to use otherwise.
    words: tuple[str, str] = ("", "")
    #: The name of the argument whose value fills the format string in `words`.
    leading: str = ""
    #: For each argument, a function of its name and value that returns the checked value.
    checks: Mapping[str, Callable[[str, Any], Any]] = field(default_factory=dict)
    #: Takes all checked arguments, and raises an error if some are incompatible.
    check_together: Callable[[Arguments], None] | None = None
    #: The inputs that it takes besides the geometry: "by", "coords", "distances" and "time" are
    #: optional, and "column" and "links" are required.
    roles: tuple[str, ...] = ("by", "coords")
    #: The ``Literal`` type of the valid values of ``metric=``.
    metrics: Any = Metric
    #: The names of the arguments that limit the length of a link.
    limits: tuple[str, ...] = ()
    #: The names of the other arguments and computed defaults that are lengths.
    lengths: tuple[str, ...] = ()
    #: Whether its weights or defaults have a unit of length, whatever the arguments.
    has_unit: bool = False
    #: Whether it links shapes that touch, as queen and rook do.
    is_contiguity: bool = False
    #: For ``at=``: takes the `Inputs` of the rows and of the places, and returns their links.
    link_places: Callable[..., Any] | None = None
    #: The comma-separated parameters that it supports on a Dask frame, or "" if it has no Dask
    #: form.
    on_dask: str = ""
    #: For a distance builder: takes `Distances` and the arguments, and returns a `Graph`.
    weigh: Callable[..., Graph] | None = None

    def checked(self, given: Arguments) -> Arguments:
        """Validate a call's ``given`` arguments, and return those that a recipe stores."""
        arguments = {name: check(name, given[name]) for name, check in self.checks.items()}
        if (given.get("time") is None) != (given.get("window") is None):
            raise InputError(
                'time= and window= go together, as in time="date", window="past". Pass both.'
            )
        if given.get("window") is not None:
            arguments["window"] = _times.checked_window(given["window"])
        _checks.optional_choice("metric", given.get("metric"), self.metrics)
        if self.check_together is not None:
            self.check_together(given | arguments)
        return arguments


@dataclass(frozen=True, eq=False)
class Recipe:
    """A call of a builder, as data from which its weights can be built on any frame."""

    spec: BuilderSpec
    #: The builder's checked keyword arguments, as plain values.
    arguments: Arguments
    #: The inputs besides geometry, keyed by role: "time", "column", "links", "distances" and
    #: "ranks". The columns of ``by=`` are "by", "by1", ..., and those of ``coords=`` "coord0",
    #: "coord1", ... "by_call" holds the group codes of a statistic's own ``by=``.
    sources: dict[str, Source]
    #: The provenance as known before the weights are built. `provenance` completes it.
    origin: Provenance
    metric: Metric | None = None
    #: The ``(k, cumulative)`` of each `higher_order` that is applied after the builder.
    steps: tuple[tuple[int, bool], ...] = ()
    #: Whether this is the default queen contiguity of a frame that has no weights.
    is_default: bool = False

    @property
    def text(self) -> str:
        """The call as a user would write it."""
        return self.origin.name

    @cached_property
    def by(self) -> dict[str, Source]:
        """The sources of the columns in ``by=``, keyed by role. It is empty without groups."""
        return {role: self.sources[role] for role in group_roles(self.sources)}

    @property
    def uses_geometry(self) -> bool:
        return self.sources.keys() <= {*self.by, "time"}

    @property
    def has_fixed_links(self) -> bool:
        return "links" in self.sources

    def unique_id(self, frame: gpd.GeoDataFrame) -> Hashable:
        """Return the name of the stored matrix's id column if unique in ``frame``, or else None."""
        stored = [each.keys for each in self.sources.values() if isinstance(each, StoredValues)]
        columns = (keys.column for keys in stored if isinstance(keys, Ids))
        return next((each.name for each in columns if each.get(frame).is_unique), None)

    @property
    def given_distances(self) -> list[float]:
        """The distances passed to the arguments in ``spec.limits``, except 0 and infinity."""
        given = [self.arguments[name] for name in self.spec.limits]
        values = [x for each in given for x in (each if isinstance(each, list) else [each])]
        return [value for value in values if isinstance(value, float) and 0 < value < np.inf]

    @property
    def has_unit(self) -> bool:
        """Whether the arguments, the computed defaults or the weights include a length."""
        get = self.arguments.get
        is_implied = self.spec.has_unit or get("bandwidth") == "max" or get("weight") == "border"
        return bool(is_implied or self.given_distances or any(map(get, self.spec.lengths)))

    @property
    def depends_on_crs(self) -> bool:
        """Whether the same call can give other weights after ``to_crs``."""
        if not self.uses_geometry or self.metric == "great_circle":
            return False
        if self.spec.is_contiguity:
            return self.has_unit or bool(self.arguments.get("connect_islands"))
        return True

    @property
    def takes_k_nearest(self) -> bool:
        return bool(self.arguments.get("k")) or isinstance(self.arguments.get("bandwidth"), str)

    @property
    def breaks_ties(self) -> bool:
        """Whether the builder takes exactly k neighbours, even with ties at the k-th distance."""
        return self.takes_k_nearest and self.arguments["ties"] == "break"

    def unit(self, crs: _crs.CRS) -> str:
        """Return the unit of the recipe's distances in ``crs``, or "" if it is unknown."""
        if self.metric == "great_circle":
            return "metre"
        if not self.uses_geometry:
            return ""
        return _crs.unit_name(crs) if self.metric else _crs.distance_unit(crs)

    def provenance(
        self, defaults: Mapping[str, float], crs: _crs.CRS, frame_crs: _crs.CRS
    ) -> Provenance:
        """Return the provenance of weights that were built in ``crs``.

        ``defaults`` holds the values that the builder computed, such as a band's distance. The name
        mentions ``crs`` if it affects the weights and differs from the frame's ``frame_crs``.
        """
        if self.has_fixed_links:
            return self.origin
        name = self._with_defaults({key: f"{x:.6g}" for key, x in defaults.items()})
        # Rounded up, so that pasting a distance back into a builder loses no link.
        rounded = {key: round_up(x) for key, x in defaults.items()}
        caption = self._with_defaults({key: f"{x:.12g}" for key, x in rounded.items()})
        unit = self.unit(crs) if self.has_unit else ""
        caption += " by default" if self.is_default else f" in {plural(unit)}" if unit else ""
        label = _crs.label(crs) if self.depends_on_crs and not _crs.same(crs, frame_crs) else ""
        if label:
            name += f" in {label}"
            caption += f" {'of' if self.has_unit else 'in'} {label}"
        facts: Arguments = {"defaults": rounded, "unit": unit, "crs": label}
        return replace(self.origin, name=name, caption=caption, is_default=self.is_default, **facts)

    def _with_defaults(self, figures: dict[str, str]) -> str:
        parts = [
            f"distances divided by {figure}" if name == "divisor" else f"{name}={figure}"
            for name, figure in figures.items()
        ]
        return f"{self.text} with {', '.join(parts)}" if parts else self.text
