"""Convert the named points of a file, in any unit and frame, to a montage."""

import re
from dataclasses import dataclass, field
from typing import TypeAlias

import mne
import numpy as np

from anatomy.electrodes.positions import are_made_up, is_spherical, name_key
from srcmodel.support.remarks import Remarks

_FIDUCIALS = {  # the likelier names first
    "nasion": ("nasion", "nas", "fidnz", "spmnas", "nz", "na", "nose"),
    "lpa": (
        "lpa",
        "fidt9",
        "spmlpa",
        "leftperiauricularpoint",
        "leftpreauricular",
        "lpaear",
        "lhj",
        "leftear",
        "left",
    ),
    "rpa": (
        "rpa",
        "fidt10",
        "spmrpa",
        "rightperiauricularpoint",
        "rightpreauricular",
        "rpaear",
        "rhj",
        "rightear",
        "right",
    ),
}
_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_HEAD_RADII = (0.055, 0.14)  # m, from a baby's to well past any adult's
_USUAL_RADIUS = 0.09
_DIRECTIONS = {
    "R": (1, 0, 0),
    "L": (-1, 0, 0),
    "A": (0, 1, 0),
    "P": (0, -1, 0),
    "S": (0, 0, 1),
    "I": (0, 0, -1),
}
_NUMBERED = re.compile(r"(?:e|ch|eeg)?[ _-]?0*(\d+)")
_EGI_VERTEX = ("vref", "vertex reference", "cz", "e33", "e65", "e129", "e257")

_WithChannels: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked


@dataclass(frozen=True, eq=False)
class Digitised:
    points: dict[str, np.ndarray]  # electrodes and fiducials, by the file's names
    axes: str | None = None  # where x, y and z point, if the file says
    head_shape: list[np.ndarray] = field(default_factory=list)

    @classmethod
    def of_montage(cls, montage: mne.channels.DigMontage) -> "Digitised":
        stored = montage.get_positions()
        fiducials = {role: stored[role] for role in ("lpa", "nasion", "rpa") if stored[role] is not None}
        is_measured = len(fiducials) == 3 and not are_made_up(np.array(list(fiducials.values())))
        shape = [] if stored["hsp"] is None else list(stored["hsp"])
        return cls(dict(stored["ch_pos"]) | (fiducials if is_measured else {}), None, shape)


def fiducial_role(name: str) -> str | None:
    return next((role for role, spellings in _FIDUCIALS.items() if _bare(name) in spellings), None)


def from_polar(theta: float, radius: float) -> np.ndarray:
    """Convert EEGLAB's polar coordinates to a unit vector in its frame.

    theta: degrees clockwise from the nose.
    radius: the angle from the vertex, in units of 180 degrees.
    """
    azimuth, polar = -np.radians(theta), np.pi * radius
    return np.array([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])


def as_montage(digitised: Digitised, channels: list[str]) -> tuple[mne.channels.DigMontage, Remarks]:
    """Convert the points to a montage in metres.

    It is in the head frame if there are three fiducials. Otherwise it is rotated to RAS, if the axes are known.

    channels: those of the recording. A point with a channel's name, such as Nz, stays an electrode even if it is
        also a fiducial.
    """
    points = _valid_points(digitised)
    names = {role: _first_named(points, spellings) for role, spellings in _FIDUCIALS.items()}
    electrodes = {
        name: point for name, point in points.items() if name not in names.values() or name in channels
    }
    unit, scale = _unit_of(np.array(list(electrodes.values())))
    facts = {"electrode_unit": unit}
    if digitised.axes:
        facts["electrode_axes"] = digitised.axes
    convert = scale * np.array([_DIRECTIONS[letter] for letter in digitised.axes or "RAS"])
    positions = {name: point @ convert for name, point in electrodes.items()}
    shape = np.array(digitised.head_shape) @ convert if digitised.head_shape else None
    fiducials = {role: points[name] @ convert for role, name in names.items() if name}
    if len(fiducials) < 3:
        return mne.channels.make_dig_montage(positions, hsp=shape, coord_frame="head"), Remarks(facts)
    montage = mne.channels.make_dig_montage(positions, **fiducials, hsp=shape)
    return mne.channels.transform_to_head(montage), Remarks(facts)


def set_positions(content: _WithChannels | list[_WithChannels], digitised: Digitised) -> Remarks:
    """Give data that were just read the positions from their own file, in place.

    Unusable positions give only a warning, as the samples can still be analysed.
    """
    remarks = Remarks()
    if len(_valid_points(digitised)) < 4:
        return remarks
    for each in content if isinstance(content, list) else [content]:
        try:
            montage, remarks = as_montage(digitised, each.ch_names)
        except ValueError as error:
            return Remarks(warnings=(f"The electrode positions in the recording were not used: {error}.",))
        each.set_montage(renamed(montage, each.ch_names), on_missing="ignore", verbose="error")
    return remarks


def renamed(montage: mne.channels.DigMontage, channels: list[str]) -> mne.channels.DigMontage:
    """Copy the montage with its names spelled as the channels are, such as E7 for EEG 007."""
    by_key = {name_key(name): name for name in channels}
    spare = {key: name for key, name in by_key.items() if key not in map(name_key, montage.ch_names)}
    by_number = {found[1]: name for key, name in spare.items() if (found := _NUMBERED.fullmatch(key))}
    is_egi = sum(bool(re.fullmatch(r"E\d+", name)) for name in montage.ch_names) > 0.9 * len(montage.ch_names)
    last = name_key(montage.ch_names[-1])  # EGI's reference, if it is there

    def spelled(name: str) -> str:
        key, number = name_key(name), _NUMBERED.fullmatch(name_key(name))
        if key in by_key or (number and number[1] in by_number):
            return by_key.get(key) or by_number[number[1] if number else ""]
        is_vertex = is_egi and key == last and key in _EGI_VERTEX
        return next((spare[each] for each in _EGI_VERTEX if each in spare), name) if is_vertex else name

    montage = montage.copy()
    montage.ch_names = list(map(spelled, montage.ch_names))
    return montage


def _bare(name: str) -> str:
    return re.sub(r"[\s_.-]", "", name.casefold())


def _first_named(points: dict[str, np.ndarray], spellings: tuple[str, ...]) -> str | None:
    return next((name for spelling in spellings for name in points if _bare(name) == spelling), None)


def _valid_points(digitised: Digitised) -> dict[str, np.ndarray]:
    """Drop the missing points, which files write as NaN, as nothing or as zeros."""
    points = {name: np.asarray(point, float) for name, point in digitised.points.items()}
    return {
        name: p
        for name, p in points.items()
        if p.shape == (3,) and np.isfinite(p).all() and (p.any() or fiducial_role(name))
    }


def _unit_of(points: np.ndarray) -> tuple[str, float]:
    if len(points) < 4:
        raise ValueError("it has fewer than four positions")
    if np.linalg.matrix_rank(points - points.mean(axis=0), tol=1e-6 * np.ptp(points)) < 3:
        raise ValueError("its positions lie in a plane, as in a layout for the screen")
    # The electrodes' centroid lies above the head's centre, so their distances from it underestimate the radius.
    radius = 1.15 * np.median(np.linalg.norm(points - points.mean(axis=0), axis=1))
    for unit, scale in _UNITS.items():
        if _HEAD_RADII[0] < radius * scale < _HEAD_RADII[1]:
            return unit, scale
    if 0.7 < radius < 1.4 or is_spherical(points):
        return "unit sphere", _USUAL_RADIUS / np.median(np.linalg.norm(points, axis=1))
    raise ValueError(f"a head of radius {radius:.3g} is not in m, cm or mm")
