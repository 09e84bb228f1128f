"""Read the coil's position from a neuronavigation system: Localite's XML and Brainsight's text exports.

MNE has no reader for either: its `read_dig_localite` is for electrodes.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from srcmodel.read.tables import as_number, read_text, read_xml
from srcmodel.support.errors import InputError, reading, unknown_name

_ONE_SITE_MM = 15.0


@dataclass(frozen=True, eq=False)
class Marker:
    name: str
    point: np.ndarray  # RAS, mm
    axis: np.ndarray | None  # normal to the coil, pointing either way
    is_planned: bool  # True for a target, False for the recorded position of a pulse


def read_marker(path: Path, name: str | None) -> tuple[Marker, str]:
    """Return the marker of this name, or the file's only site, and its frame: "scanner" or "MNI"."""
    with reading(path, "a Localite or Brainsight export"):
        text = read_text(path).lstrip()
        markers, frame = _localite(path) if text.startswith("<") else _brainsight(text, path)
    if not markers:
        raise InputError(
            f"{path} holds no target or coil position that was set. Export it again after the session."
        )
    chosen = [each for each in markers if each.is_planned] or markers
    if name is not None:
        named = [each for each in markers if each.name.casefold() == name.casefold()]
        chosen = [each for each in named if each.is_planned] or named
        if not chosen:
            raise unknown_name("marker", name, dict.fromkeys(each.name for each in markers))
    if len(chosen) == 1:
        return chosen[0], frame
    points = np.array([each.point for each in chosen])
    gaps = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    if chosen[0].is_planned or np.percentile(gaps, 90) > _ONE_SITE_MM:
        listed = ", ".join(repr(each.name) for each in chosen[:30])
        raise InputError(f"{path} holds several sites: {listed}. Choose with `marker`.")
    return chosen[int(gaps.argmin())], frame  # the most central of the pulses


def _localite(path: Path) -> tuple[list[Marker], str]:
    root: Any = read_xml(path)
    space = root.get("coordinateSpace", "").upper()
    if space not in ("RAS", "LPS", "MNI"):
        raise _unresolved(path, space)
    signs = np.array([-1, -1, 1] if space == "LPS" else [1, 1, 1])
    markers: list[Marker] = []
    entries = [each for each in root if each.tag in ("InstrumentMarker", "TriggerMarker", "Target")]
    for number, entry in enumerate(entries, start=1):
        holder = entry if entry.tag == "TriggerMarker" else entry.find("Marker")
        if holder.get("set", "true").casefold() != "true":
            continue
        name, matrix = holder.get("description") or f"#{number}", holder.find("Matrix4D")
        if matrix is None:
            point, axis = _attributes(holder.find("ColVec3D"), "data{}"), None
        else:
            point, axis = _attributes(matrix, "data{}3"), signs * _attributes(matrix, "data{}0")
        if point.any():  # a coil that the camera lost is stored at the origin
            is_taken = entry.tag != "TriggerMarker" and any(each.name == name for each in markers)
            markers.append(
                Marker(
                    f"{name} #{number}" if is_taken else name,
                    signs * point,
                    axis,
                    entry.tag != "TriggerMarker",
                )
            )
    return markers, "MNI" if space == "MNI" else "scanner"


def _attributes(element: Any, pattern: str) -> np.ndarray:
    return _numbers([element.get(pattern.format(index), "") for index in range(3)])


def _numbers(cells: list[str]) -> np.ndarray:
    if None in (values := [as_number(cell.strip()) for cell in cells]):
        raise ValueError(f"{', '.join(cells)} are not three numbers")
    return np.array(values, float)


def _brainsight(text: str, path: Path) -> tuple[list[Marker], str]:
    declared = re.search(r"(?im)^\W*coordinate system:\s*([^\t\n\"]*)", text)
    if not declared:
        raise ValueError("it declares no coordinate system")
    system = declared[1].strip().casefold()
    if "mni" not in system and not re.fullmatch(r"nifti(:[sq])?:(scanner|aligned)", system):
        raise _unresolved(path, declared[1].strip())
    markers, titles = [], [""]
    for line in filter(str.strip, text.split("\n")):
        cells = [cell.strip().strip('"') for cell in line.split("\t")]
        if cells[0].startswith("#"):
            titles = [cell.lstrip("# ").casefold() for cell in cells] if any(cells[1:]) else titles
        elif titles[0] in ("target name", "sample name"):
            if len(cells) < min(len(titles), titles.index("m2n2") + 1 if "m2n2" in titles else 4):
                raise ValueError(f"the row {cells[0]!r} is cut short")
            row = dict(zip(titles, cells, strict=False))
            if row["loc. x"] != "(null)":
                axis = [row.get(f"m2n{index}", "(null)") for index in range(3)]
                point = _numbers([row[f"loc. {letter}"] for letter in "xyz"])
                markers.append(
                    Marker(
                        cells[0],
                        point,
                        None if "(null)" in axis else _numbers(axis),
                        titles[0] == "target name",
                    )
                )
    return markers, "MNI" if "mni" in system else "scanner"


def _unresolved(path: Path, frame: str) -> InputError:
    return InputError(
        f"{path} is in the frame {frame or 'none'!r}, which cannot be tied to the MRI. "
        "Export it in scanner (NIfTI, RAS or LPS) or MNI coordinates."
    )
