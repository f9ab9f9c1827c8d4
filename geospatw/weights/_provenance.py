"""Where weights came from, as plain data that fixed links, `Weights` and results carry."""

from collections.abc import Hashable
from dataclasses import dataclass, field, fields, replace
from typing import Any

#: The entry of a result's ``attrs`` that holds the provenance. Stored results hold this name.
PROVENANCE_KEY = "sw_provenance"

Plain = dict[str, Any]


@dataclass(frozen=True)
class Provenance:
    """The calls that made some weights, and the defaults and unit that those came to use.

    Weights that a release before 0.4.0 stored have no `builder`, and are shown by their text.
    """

    #: The text that results hold. Programs read it, so it has no unit.
    name: str
    #: The text for displays, with the unit of its distances.
    caption: str = ""
    #: The first method that was called, or the operator "|", "&" or "-".
    builder: str = ""
    #: The arguments that differ from their defaults. A column is its name, or None if it has none.
    arguments: Plain = field(default_factory=dict)
    #: The defaults that the builder computed from the rows, rounded up to six digits.
    defaults: Plain = field(default_factory=dict)
    #: The later calls, each as its method's name and its arguments.
    steps: list[list[Any]] = field(default_factory=list)
    #: The plain forms of the two sides of an operator.
    operands: list[Plain] = field(default_factory=list)
    #: The unit of the lengths among the arguments and defaults, or "" if it is unknown.
    unit: str = ""
    #: The CRS that the weights measure in, if the frame has been reprojected since.
    crs: str = ""
    #: Whether nobody chose the weights.
    is_default: bool = False

    def __str__(self) -> str:
        return self.caption or self.name

    def then(self, text: str, method: str, **arguments: Any) -> "Provenance":
        """Return the provenance after one more step, whose ``text`` is appended to the name."""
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
        """The entries that a result on these weights has in its ``attrs``."""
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
