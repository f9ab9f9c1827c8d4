"""The version of the plain data in pickled frames and pickled `Weights`."""

from typing import Any

VERSION = 1


def fault(plain: dict[str, Any]) -> str:
    """Return the error message for data in another format, or "" if this release reads it."""
    if plain.get("format") == VERSION:
        return ""
    return (
        f"These weights were stored in format {plain.get('format')}, and this geospatw reads "
        f"format {VERSION}. Upgrade geospatw, or attach weights anew."
    )
