"""The version of the plain data in pickled frames and pickled `Weights`."""

from typing import Any

VERSION = 1


def fault(plain: dict[str, Any]) -> str:
    """Return an error message if ``plain`` has another format version, or else ""."""
    if plain.get("format") == VERSION:
        return ""
    return (
        f"These weights were stored in format {plain.get('format')}, and this geospatw reads "
        f"format {VERSION}. Upgrade geospatw, or attach weights anew."
    )
