"""The version of the plain data in pickled frames and pickled `Weights`."""

from typing import Any

from geospatw.errors import WeightsError

VERSION = 1


def check(plain: dict[str, Any]) -> None:
    if "fault" in plain:  # the weights of a GeoParquet file that could not be read
        raise WeightsError(plain["fault"])
    if plain.get("format") != VERSION:
        raise WeightsError(
            f"These weights were stored in format {plain.get('format')}, and this geospatw reads "
            f"format {VERSION}. Upgrade geospatw, or attach weights anew."
        )
