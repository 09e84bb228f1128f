"""The files of one result folder, while they are written and while they are read.

Several fields share a JSON file or a NumPy archive. A `Writer` collects their entries and saves each file once.
A `Reader` opens each file once, when a field first needs it.
"""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from srcmodel.result.folder import SUMMARY
from srcmodel.support.errors import reading

# They hold boolean masks and sparse patterns. Coordinates and noise would hardly shrink.
_COMPRESSED = ("arrays.npz", "spatial_filter.npz")


class Writer:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.json: dict[str, dict[str, Any]] = defaultdict(dict)  # by the name of the file
        self.arrays: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
        self.summary = self.json[SUMMARY]

    def finish(self) -> dict[str, Any]:
        """Save the shared files, and return the summary. That is saved last, when the folder is published."""
        for name, content in self.json.items():
            if name != SUMMARY:
                (self.folder / name).write_text(json.dumps(content))
        for name, arrays in self.arrays.items():
            save = np.savez_compressed if name in _COMPRESSED else np.savez
            save(self.folder / name, allow_pickle=False, **arrays)
        return self.summary


class Format(Protocol):
    """How a field is stored. `formats.py` has the implementations."""

    @property
    def file(self) -> str:
        """The file that an error names if the field cannot be read. "{name}" stands for the field's name."""

    def write(self, name: str, value: Any, out: Writer) -> None: ...

    def read(self, name: str, stored: "Reader") -> Any: ...


@dataclass(frozen=True)
class Storage:
    """One row of the table that `Result`'s fields form. Where a folder lacks the field, it has its default."""

    format: Format
    since: int = 1  # the first format version that has the field
    flag: str | None = None  # the key of the summary that says whether the field is stored, if it need not be


class Reader:
    def __init__(self, folder: Path, table: Mapping[str, Storage]) -> None:
        self.folder, self._table = folder, table
        self._json: dict[str, dict[str, Any]] = {}
        self._arrays: dict[str, dict[str, np.ndarray]] = {}
        self._fields: dict[str, Any] = {}

    @property
    def summary(self) -> dict[str, Any]:
        return self.json(SUMMARY)

    def json(self, name: str) -> dict[str, Any]:
        if name not in self._json:
            with reading(self.folder / name, "a part of a result"):
                self._json[name] = json.loads((self.folder / name).read_bytes())
        return self._json[name]

    def arrays(self, name: str) -> dict[str, np.ndarray]:
        if name not in self._arrays:
            with reading(self.folder / name, "a part of a result"), np.load(self.folder / name) as archive:
                self._arrays[name] = dict(archive)
        return self._arrays[name]

    def has(self, name: str) -> bool:
        storage = self._table[name]
        is_flagged = storage.flag is None or bool(self.summary.get(storage.flag))
        return self.summary["format_version"] >= storage.since and is_flagged

    def field(self, name: str) -> Any:
        """Read one field. A format may call this for the other fields that it needs."""
        if name not in self._fields:
            format = self._table[name].format
            with reading(self.folder / format.file.format(name=name), f"a result's `{name}`"):
                self._fields[name] = format.read(name, self)
        return self._fields[name]
