"""A titled list of facts, as text for a terminal and as HTML for a notebook."""

from dataclasses import dataclass
from html import escape
from typing import Any

# Text inherits its colour and borders are translucent grey, to suit light and dark themes.
_BORDER = "1px solid rgba(128,128,128,.45)"
_CELL = "text-align:left;vertical-align:top;border:0;background:none;padding:.2em 1.4em .2em 0"
_TABLE = (
    f"border:0;border-top:{_BORDER};border-bottom:{_BORDER};border-collapse:collapse;color:inherit;"
    "font-size:inherit;font-variant-numeric:tabular-nums;margin:.4em 0;table-layout:auto"
)


@dataclass(frozen=True)
class Card:
    """A title and named facts, which results and weights show as their display."""

    title: str
    facts: dict[str, str]

    def text(self) -> str:
        width = max(map(len, self.facts), default=0)
        lines = [f"  {name:<{width}}  {value}" for name, value in self.facts.items()]
        return "\n".join([self.title, *lines])

    def html(self) -> str:
        """Return the card as an HTML table."""
        rows = "".join(
            f'<tr style="background:none"><th scope="row" style="{_CELL};font-weight:normal;'
            f'opacity:.75">{_escaped(name)}</th><td style="{_CELL}">{_escaped(value)}</td></tr>'
            for name, value in self.facts.items()
        )
        table = f'<table style="{_TABLE}">{rows}</table>' if rows else ""
        return (
            '<div class="geospatw tex2jax_ignore mathjax_ignore" style="max-width:48em">'
            f"<strong>{_escaped(self.title)}</strong>{table}</div>"
        )


class HasCard:
    """A mixin that displays an object as the `Card` that its method ``_card`` returns."""

    def __repr__(self: Any) -> str:
        return self._card().text()

    def _repr_html_(self: Any) -> str:
        return self._card().html()


def _escaped(text: str) -> str:
    # Wrap each dollar sign in an element, so that MathJax does not treat the text as math.
    return escape(text).replace("$", "<span>$</span>")
