"""Digitised electrodes: .elc, .sfp, .bvct, BIDS electrodes.tsv, FIF and plain tables."""

import json
import re
import tempfile
from pathlib import Path

import defusedxml.ElementTree  # MNE's .bvct reader uses it without importing it  # noqa: F401
import mne
import numpy as np

from anatomy.electrodes import name_key
from srcmodel.read.tables import MISSING, as_number, read_rows, read_text
from srcmodel.support.errors import InputError, reading
from srcmodel.support.notes import Notes

_FIDUCIALS = {
    "nasion": ("nas", "nasion", "nz", "fidnz", "na"),
    "lpa": ("lpa", "fidt9", "left", "lpa_ear", "lhj", "leftear"),
    "rpa": ("rpa", "fidt10", "right", "rpa_ear", "rhj", "rightear"),
}
_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_HEAD_RADII = (0.055, 0.14)  # m, from a baby's to well past any adult's


def read_electrodes(path: str | Path) -> mne.channels.DigMontage:
    """The positions in a file, in metres, and in the head frame if the file has fiducials."""
    return electrodes_from_file(Path(path).expanduser(), Notes())


def electrodes_from_file(path: Path, notes: Notes) -> mne.channels.DigMontage:
    suffix = path.suffix.casefold()
    with reading(path, "electrode positions"), mne.use_log_level("error"):
        if suffix == ".fif":
            return mne.channels.read_dig_fif(path)
        if suffix == ".bvct":
            points = _named_points(mne.channels.read_dig_captrak(path))
        elif suffix == ".elc":
            with tempfile.TemporaryDirectory(prefix="srcmodel-") as folder:  # MNE reads only plain UTF-8
                Path(folder, "plain.elc").write_text(read_text(path), encoding="utf-8")
                points = _named_points(
                    mne.channels.read_custom_montage(Path(folder, "plain.elc"), head_size=None)
                )
        else:
            points = _table_points(path)
            points |= _bids_landmarks(path)
        return montage_from_points(points, notes)


def montage_from_points(points: dict[str, np.ndarray], notes: Notes) -> mne.channels.DigMontage:
    """From named points in any unit of length; fiducials are recognised by their names."""
    points = {name: np.asarray(point, float) for name, point in points.items() if np.isfinite(point).all()}
    unit, scale = _unit_of(np.array(list(points.values())))
    notes.infer(electrode_unit=unit)
    fiducials = {}
    for role, spellings in _FIDUCIALS.items():
        if name := next(
            (name for spelling in spellings for name in points if name_key(name) == spelling), None
        ):
            fiducials[role] = points.pop(name) * scale
    positions = {name: point * scale for name, point in points.items()}
    if len(fiducials) < 3:
        return mne.channels.make_dig_montage(positions, coord_frame="head")
    return mne.channels.transform_to_head(
        mne.channels.make_dig_montage(positions, **fiducials, coord_frame="unknown")
    )


def _unit_of(points: np.ndarray) -> tuple[str, float]:
    if len(points) < 4:
        raise ValueError("it has fewer than four positions")
    radius = 1.15 * np.median(
        np.linalg.norm(points - points.mean(axis=0), axis=1)
    )  # a cap's centre is off the head's
    for unit, scale in _UNITS.items():
        if _HEAD_RADII[0] < radius * scale < _HEAD_RADII[1]:
            return unit, scale
    if np.allclose(np.linalg.norm(points, axis=1), 1, atol=0.02):
        return "unit sphere", 0.09
    raise ValueError(f"a head of radius {radius:.3g} is not in m, cm or mm")


def _named_points(montage: mne.channels.DigMontage) -> dict[str, np.ndarray]:
    places = montage.get_positions()
    return dict(places["ch_pos"]) | {role: places[role] for role in _FIDUCIALS if places[role] is not None}


def _table_points(path: Path) -> dict[str, np.ndarray]:
    """Rows of a name and x, y, z; a header, if there is one, may put them in any order."""
    points: dict[str, np.ndarray] = {}
    columns = None
    for number, row in read_rows(path).items():
        titles = [re.sub(r"^(pos|loc)\W*|[\W_]+(mm|cm|m)\W*$", "", cell.casefold()) for cell in row]
        if {"x", "y", "z"} <= set(titles):
            named = [
                i
                for i, title in enumerate(titles)
                if title.rstrip("s") in ("name", "label", "electrode", "channel")
            ]
            columns = [named[0] if named else 0, *map(titles.index, "xyz")]
            continue
        is_number = [as_number(cell) is not None for cell in row]
        if row[0].startswith("#") or (sum(is_number) < 2 and (not points or sum(map(bool, row)) < 3)):
            continue  # a title or a note
        name = is_number.index(False) if False in is_number else 0
        wanted = columns or [name, *[i for i in range(len(row)) if i != name][-3:]]
        name_cell, *cells = (row[column] if column < len(row) else "?" for column in wanted)
        if len(cells) == 3 and all(cell.casefold() in MISSING for cell in cells):
            continue
        if len(cells) < 3 or None in map(as_number, cells) or name_cell in points:
            raise InputError(
                f"{path}, row {number}: expected a new name and x, y, z, but found {', '.join(row)!r}."
            )
        points[name_cell] = np.array([as_number(cell) for cell in cells])
    return points


def _bids_landmarks(path: Path) -> dict[str, np.ndarray]:
    sidecar = path.with_name(path.name.removesuffix("electrodes.tsv") + "coordsystem.json")
    if not sidecar.is_file():
        return {}
    with reading(sidecar, "a BIDS coordinate system"):
        facts = json.loads(read_text(sidecar))
        for kind in ("AnatomicalLandmark", "Fiducials"):
            system, unit = (facts.get(f"{kind}Coordinate{part}") for part in ("System", "Units"))
            if f"{kind}Coordinates" in facts and system in (None, facts.get("EEGCoordinateSystem")):
                scale = _UNITS[unit] / _UNITS[facts["EEGCoordinateUnits"]] if unit in _UNITS else 1
                return {
                    name: scale * np.array(point, float)
                    for name, point in facts[f"{kind}Coordinates"].items()
                }
    return {}
