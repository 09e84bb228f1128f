"""Electrode names and positions. The positions come from the recording, or by name from the template cap."""

import re
import statistics
from dataclasses import dataclass
from functools import cache

import mne
import numpy as np
from mne.io.constants import FIFF

from anatomy._support.errors import InputError

FEWEST_ELECTRODES = 16
MOST_ELECTRODES = 512
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_DECORATION = re.compile(r"^eeg[ _-]+|[-_](ref|avg|av|le|car)$|\.+$")
TRIGGER_NAME = re.compile(r"^(gate|trig|sti\b|status|event|marker)")
_NOT_EEG = re.compile(
    rf"e[ocmk]g|{TRIGGER_NAME.pattern}|^(resp|gsr|fdi|apb|adm|exg\d|erg\d|bip\d|plet|temp$|aux|photo)"
    r"|eye|^([hv]eo|([lr]oc|[lr][hv]e|[hv]e[lrud]?|(lo|io|so)[12lrz]?)\b)"
)
_ELECTRODE = r"[a-z]{1,3}(?:\d{1,3}h?|z)"
_LINKED_EARS = r"\(?[am]1[ +,/_]?[am]2\)?(?:/2)?|a12|m12|[lr]m|nose"
_WITH_REFERENCE = re.compile(rf"({_ELECTRODE}) ?[-:] ?({_ELECTRODE}|{_LINKED_EARS})")
# Common electrodes that the template cap lacks: earlobes, mastoids, neck, cheeks and the EOG of sleep recordings.
_OFF_THE_CAP = re.compile(
    r"(a|m|cb|t|e|pg|sp)[12]|[lr](m|mast|mastoid|e|ear|pa)|(left|right)[ _]?(mastoid|ear)|nose"
)
# Up to this fraction of the channels may have another reference. They are taken for bipolar EOG or EMG.
_MOST_OTHERWISE_REFERENCED = 0.25
_FIDUCIALS = (FIFF.FIFFV_POINT_LPA, FIFF.FIFFV_POINT_NASION, FIFF.FIFFV_POINT_RPA)
_SAME_POSITION_MM = 0.5
_LETTERED = re.compile(r"[a-h]\d+")
# A 10-05 cap may have A1, A2 and a few more lettered names that the template lacks. BioSemi's have 16 or more.
_MOST_UNKNOWN_LETTERED = 7


@dataclass(frozen=True, eq=False)
class Electrodes:
    """Named points in one frame, mm. `fiducials` are LPA, nasion and RPA."""

    names: tuple[str, ...]
    points: np.ndarray
    fiducials: np.ndarray | None
    head_shape: np.ndarray


def name_key(name: str) -> str:
    """Return a normalised name that all spellings of one channel share. Channels are sorted by it."""
    return _parts(name)[0]


def named_reference(name: str) -> str | None:
    """Return the normalised name of the reference in a name such as `EEG Fp1-CPz`, or None."""
    return _parts(name)[1]


@cache
def _parts(name: str) -> tuple[str, str | None]:
    key = _DECORATION.sub("", name.strip().casefold())
    if both := _WITH_REFERENCE.fullmatch(key):
        return _OLD_NAMES.get(both[1], both[1]), _OLD_NAMES.get(both[2], both[2])
    return _OLD_NAMES.get(key, key), None


def is_off_the_cap(name: str) -> bool:
    """Return whether this is a common electrode for which the 10-05 template has no position."""
    return bool(_OFF_THE_CAP.fullmatch(name_key(name)))


def good_eeg_names(info: mne.Info) -> list[str]:
    """List the EEG channels that are not marked bad, in the recording's order.

    Channels that are typed as EEG are still left out if their names show them to be EOG, EMG or the like, or to
    be among a few extra channels with another reference.
    """
    names = [info["ch_names"][index] for index in mne.pick_types(info, eeg=True, exclude="bads")]
    names = [name for name in names if not _NOT_EEG.search(name_key(name))]
    references = list(map(named_reference, names))
    usual = statistics.mode(references or [None])
    alike = [name for name, reference in zip(names, references, strict=True) if reference in (usual, None)]
    return alike if len(alike) >= (1 - _MOST_OTHERWISE_REFERENCED) * len(names) else names


def check_names(names: list[str], info: mne.Info) -> None:
    """Refuse a surface Laplacian, a bipolar montage, too few or too many channels, and two names for one electrode.

    `names` are the EEG channels of `info` that are to be used.
    """
    if not names and len(mne.pick_types(info, csd=True)):
        raise InputError(
            "These data are a surface Laplacian (current source density), and the sources are fitted to potentials. "
            "Give the data from before that step."
        )
    by_reference = {named_reference(name): name for name in names if standard_name(name)}
    if len(examples := [name for reference, name in by_reference.items() if reference]) > 1:
        raise InputError(
            f"This is a bipolar montage, or its channels have different references: {', '.join(examples[:4])}. "
            "Source modelling needs one reference for all. Export the data against a common reference."
        )
    if len(names) < FEWEST_ELECTRODES:
        raise InputError(
            f"Too few electrodes: {len(names)} good EEG channels ({', '.join(names) or 'none'}), and source "
            f"modelling needs at least {FEWEST_ELECTRODES}. Check the channel types and which are marked bad."
        )
    if len(names) > MOST_ELECTRODES:
        raise InputError(f"{len(names)} EEG channels; the limit is {MOST_ELECTRODES}. Pick fewer.")
    keys = [name_key(name) for name in names]
    if duplicates := [name for name, key in zip(names, keys, strict=True) if keys.count(key) > 1]:
        raise InputError(
            f"These channels name the same electrode: {', '.join(duplicates)}. Rename or drop one."
        )


@cache
def _cap() -> dict:
    return mne.channels.make_standard_montage("fsaverage_1005").get_positions()


def template_cap(names: tuple[str, ...]) -> Electrodes:
    """Return the 10-05 positions of these names on fsaverage, in MNI305. An unknown name gets NaN.

    Some caps, such as BioSemi's, number their electrodes in lettered groups. There, names such as C1 and F10 do
    not mean the 10-05 positions, so they get NaN too.
    """
    known = {name_key(name): point for name, point in _cap()["ch_pos"].items()}
    lettered = {key for key in map(name_key, names) if _LETTERED.fullmatch(key)}
    if len(lettered - set(known)) > _MOST_UNKNOWN_LETTERED:
        known = {key: point for key, point in known.items() if key not in lettered}
    points = np.array([known.get(name_key(name), np.full(3, np.nan)) for name in names])
    fiducials = np.array([_cap()[name] for name in ("lpa", "nasion", "rpa")])
    return Electrodes(names, points * 1e3, fiducials * 1e3, np.empty((0, 3)))


def standard_name(name: str) -> str | None:
    """Return the name as the 10-05 system spells it, or None if it is not a 10-05 name."""
    return _standard_names().get(name_key(name))


@cache
def _standard_names() -> dict[str, str]:
    return {name_key(name): name for name in reversed(_cap()["ch_pos"])}


def to_head_frame(fiducials: np.ndarray) -> np.ndarray:
    """Return the 4 x 4 transform, in mm, into MNE's head frame as these fiducials define it."""
    lpa, nasion, rpa = fiducials
    return mne.transforms.get_ras_to_neuromag_trans(nasion, lpa, rpa)


def recorded_electrodes(info: mne.Info, names: tuple[str, ...]) -> Electrodes | None:
    """Return the recording's positions in the head frame, or None if it has none or only the template cap's."""
    points = np.array([info["chs"][info["ch_names"].index(name)]["loc"][:3] for name in names]) * 1e3
    lacks_position = ~np.isfinite(points).all(axis=1) | ~points.any(axis=1)
    cap = template_cap(names)
    if lacks_position.all():
        _refuse_unknown(names, np.isnan(cap.points).any(axis=1), "are not in the 10-05 template cap")
        return None
    _refuse_unknown(names, lacks_position, "have no position, though the others do")
    assert cap.fiducials is not None
    cap_points = mne.transforms.apply_trans(to_head_frame(cap.fiducials), cap.points)
    if np.abs(points - cap_points).max() < _SAME_POSITION_MM:
        return None
    digitised = [point for point in info["dig"] or [] if point["coord_frame"] == FIFF.FIFFV_COORD_HEAD]
    cardinal = {p["ident"]: p["r"] for p in digitised if p["kind"] == FIFF.FIFFV_POINT_CARDINAL}
    fiducials = np.array([cardinal.get(kind, np.full(3, np.nan)) for kind in _FIDUCIALS], float) * 1e3
    shape = np.array([p["r"] for p in digitised if p["kind"] == FIFF.FIFFV_POINT_EXTRA], float)
    return Electrodes(names, points, _measured(fiducials, points), shape.reshape(-1, 3) * 1e3)


def are_made_up(fiducials: np.ndarray) -> bool:
    """Return whether these are the placeholder fiducials that MNE creates when a file has none.

    Those lie on the axes, all equally far from the origin.
    """
    radius = np.linalg.norm(fiducials[1])
    return np.allclose(fiducials, radius * np.array([[-1, 0, 0], [0, 1, 0], [1, 0, 0]]), atol=1e-5 * radius)


def _measured(fiducials: np.ndarray, points: np.ndarray) -> np.ndarray | None:
    """Return an MNE object's fiducials in the electrodes' unit and axes, or None if they were not measured.

    When MNE reads an EEGLAB file, it rotates and scales the electrodes. It leaves the fiducials as they are in
    the file, with the nose along x.
    """
    if not np.isfinite(fiducials).all() or are_made_up(fiducials):
        return None
    lpa, nasion, rpa = fiducials
    if not np.cross(rpa - lpa, nasion - lpa).any():  # on one line, as when all are zero
        return None
    unit_ratio = 10 ** np.round(np.log10(np.linalg.norm(rpa - lpa) / (2 * fitted_sphere(points)[1])))
    if unit_ratio > 1 and nasion[0] > abs(nasion[1]):
        fiducials = fiducials[:, [1, 0, 2]] * [-1, 1, 1]
    return fiducials / unit_ratio


def fitted_sphere(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Fit a sphere by linear least squares on |p|² = 2 p·c + constant. Return its centre c and its radius."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, np.sum(points**2, axis=1))[0][:3]
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())


def is_spherical(points: np.ndarray) -> bool:
    """Return whether the positions lie on a sphere, which shows that they are schematic rather than measured.

    If such positions are fitted to a head as if measured, they end up as much as 3 cm off.
    """
    centre, radius = fitted_sphere(points)
    return bool(np.ptp(np.linalg.norm(points - centre, axis=1)) < 0.01 * radius)


def eeg_info(electrodes: Electrodes) -> mne.Info:
    """Create an mne.Info with only these electrodes, which must be in the head frame."""
    lpa, nasion, rpa = (None,) * 3 if electrodes.fiducials is None else electrodes.fiducials / 1e3
    positions = dict(zip(electrodes.names, electrodes.points / 1e3, strict=True))
    shape = electrodes.head_shape / 1e3 if len(electrodes.head_shape) else None
    montage = mne.channels.make_dig_montage(positions, nasion, lpa, rpa, shape, coord_frame="head")
    return mne.create_info(list(electrodes.names), 1000.0, "eeg").set_montage(montage, verbose="error")


def _refuse_unknown(names: tuple[str, ...], unknown: np.ndarray, why: str) -> None:
    if unknown.any():
        listed = ", ".join(name for name, flagged in zip(names, unknown, strict=True) if flagged)
        raise InputError(
            f"Unknown electrodes: {listed} {why}. Give `electrodes` that have them, as a file or as the "
            "name of a cap in MNE (biosemi64, GSN-HydroCel-128, ...), or leave them out with `exclude`."
        )
