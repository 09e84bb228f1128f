"""Frequency bands, by name or by their edges."""

import re
from typing import Any

from srcmodel.settings import parsers

BANDS = {"theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0), "gamma": (30.0, 45.0)}
_EDGES = re.compile(r"(\d+(?:\.\d+)?)\s*[-\N{EN DASH}]\s*(\d+(?:\.\d+)?)(?:\s*hz)?")


def band_edges(name: str) -> tuple[float, float]:
    """Return the lower and upper edge in Hz of a band, given by its name or as a text such as 15-25."""
    if name in BANDS:
        return BANDS[name]
    if (match := _EDGES.fullmatch(name)) and 0 < float(match[1]) < float(match[2]):
        return float(match[1]), float(match[2])
    raise ValueError(f"any of {', '.join(BANDS)}, or Hz as in 15-25")


def bands(value: Any) -> tuple[str, ...]:
    found = tuple(dict.fromkeys(name.casefold() for name in parsers.some_names(value)))
    for name in found:
        band_edges(name)
    return found
