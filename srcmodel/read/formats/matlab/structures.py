"""Access MATLAB values as pymatreader returns them.

A structure array is a dict of lists, except that one of length 1 is a dict of plain values.
"""

from pathlib import Path
from typing import Any

import numpy as np


def load(path: Path, variables: list[str] | None = None) -> dict[str, Any]:
    from pymatreader import read_mat

    return {name: value for name, value in read_mat(path, variables).items() if not name.startswith("__")}


def records(structure: Any, key: str) -> list[dict[str, Any]]:
    """The elements of a structure array. `key` is a field that holds one number or text in each."""
    if isinstance(structure, list):  # a cell array of structures
        return [each for each in structure if isinstance(each, dict)]
    if not isinstance(structure, dict) or key not in structure:
        return []
    if not isinstance(structure[key], list):
        return [structure]
    return [dict(zip(structure, values, strict=True)) for values in zip(*structure.values(), strict=True)]


def items(value: Any) -> list[Any]:
    """A cell array, a vector or a single value as a list."""
    return value if isinstance(value, list) else np.atleast_1d(value).tolist()


def text(value: Any) -> str:
    return (
        ""
        if value is None or (not isinstance(value, str | list) and not np.size(value))
        else str(value).strip()
    )


def number(value: Any, default: float = np.nan) -> float:
    is_number = not isinstance(value, str | list | dict) and value is not None and np.size(value) == 1
    return float(np.ravel(value)[0]) if is_number else default


def field(structure: dict[str, Any], names: tuple[str, ...]) -> Any:
    """Return the first field that has one of these names, in any letter case."""
    return next((value for name, value in structure.items() if name.casefold() in names), None)
