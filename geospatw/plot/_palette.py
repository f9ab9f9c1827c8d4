"""The colour of each label that a local result can hold. This module needs no matplotlib."""

from collections.abc import Mapping
from types import MappingProxyType

from geospatw.stats.local_tests._emerging import PATTERNS
from geospatw.stats.local_tests._statistic import DEPENDS

# After Cynthia Brewer's RdYlBu, which is safe for colour-blind readers.
HIGH, WARM, COOL, LOW = "#d7191c", "#fdae61", "#92c5de", "#2c7bb6"
#: The fill colour of each of the `PATTERNS`: warm for hot spots, and cool for cold spots. Under
#: simulated colour blindness, each is at least ΔE 10 from the grey of "No pattern".
_PATTERN_FILLS = (
    *("#ffd92f", "#ff8c1a", "#67000d", "#d7191c", "#f4798f", "#fdd0b1", "#c51b8a", "#9c6b3c"),
    *("#00e08a", "#1ba99a", "#08204f", "#2166ac", "#6baed6", "#b8d8ff", "#8a6fd1", "#5b7561"),
)

#: The hex colour of every label of the local tests and of emerging hot spots. It is read-only.
CLUSTER_COLORS: Mapping[str, str] = MappingProxyType(
    dict.fromkeys(["High-High", "Positive", "Hot spot", "Cluster", "High"], HIGH)
    | dict.fromkeys(["Low-Low", "Cold spot", "Low"], LOW)
    | dict.fromkeys(["Low-High", "Negative"], COOL)
    | dict.fromkeys(["High-Low", "Other positive"], WARM)
    | dict(zip(PATTERNS, _PATTERN_FILLS, strict=True))
    | dict.fromkeys(["Not significant", "No pattern"], "#d9d9d9")
    | {DEPENDS: "#f6e8a0", "Island": "#8c8c8c", "Missing": "#ffffff"}
)
