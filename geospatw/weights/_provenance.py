"""A record of how weights were built, stored with fixed links, `Weights` and results."""

from collections.abc import Hashable
from dataclasses import dataclass, field, fields, replace
from typing import Any

#: The key of the provenance in a result's ``attrs``. Saved results use it, so it must not change.
PROVENANCE_KEY = "sw_provenance"

Plain = dict[str, Any]


@dataclass(frozen=True)
class Provenance:
    """How weights were built: the builder, its arguments, its computed defaults and later calls.

    Weights saved before version 0.4.0 have only `name` and `caption`, and an empty `builder`.
    """

    #: The description that results store in ``attrs["weights"]``. Programs read it, so it has no
    #: unit.
    name: str
    #: The description for displays, which includes the unit of distances.
    caption: str = ""
    #: The first method that was called, or the operator "|", "&" or "-".
    builder: str = ""
    #: The arguments that differ from their defaults. A column is stored as its name, or as None if
    #: it is unnamed.
    arguments: Plain = field(default_factory=dict)
    #: The defaults that the builder computed from the rows, rounded up to six digits.
    defaults: Plain = field(default_factory=dict)
    #: The calls after the builder, each as [method name, arguments].
    steps: list[list[Any]] = field(default_factory=list)
    #: For an operator, the provenance of its two operands, as given by `to_plain`.
    operands: list[Plain] = field(default_factory=list)
    #: The unit of the lengths among the arguments and defaults, or "" if it is unknown.
    unit: str = ""
    #: The CRS in which distances were measured, if the frame has since been reprojected.
    crs: str = ""
    #: Whether these are the default weights, used because the caller chose none.
    is_default: bool = False

    def __str__(self) -> str:
        return self.caption or self.name

    def then(self, text: str, method: str, **arguments: Any) -> "Provenance":
        """Return a copy with a call of ``method`` added to the steps, and ``text`` to the name."""
        steps = [*self.steps, [method, arguments]]
        return replace(self, name=self.name + text, caption=f"{self}{text}", steps=steps)

    def combined(self, operator: str, other: "Provenance") -> "Provenance":
        """Return the provenance of ``self | other``, ``self & other`` or ``self - other``."""
        name, caption = f"({self.name} {operator} {other.name})", f"({self} {operator} {other})"
        if not (self.builder and other.builder):
            return Provenance(name, caption)
        return Provenance(name, caption, operator, operands=[self.to_plain(), other.to_plain()])

    @property
    def attrs(self) -> dict[Hashable, Any]:
        """The entries to put in the ``attrs`` of a result that was computed with these weights."""
        return {"weights": self.name, PROVENANCE_KEY: self.to_plain()}

    def to_plain(self) -> Plain:
        """Return the fields that are not empty, as JSON data."""
        return {name: value for name, value in vars(self).items() if value}

    @classmethod
    def from_plain(cls, plain: Plain) -> "Provenance":
        """Undo `to_plain`, ignoring unknown keys. Raise a ``TypeError`` for a wrong type."""
        known = cls(**{each.name: plain[each.name] for each in fields(cls) if each.name in plain})
        types = [type(value) for value in vars(known).values()]
        is_valid = types == [type(value) for value in vars(cls("")).values()]
        if not (is_valid and all(list(map(type, step)) == [str, dict] for step in known.steps)):
            raise TypeError("a field of the provenance has the wrong type")
        for operand in known.operands:
            cls.from_plain(operand)
        return known
