"""The user's `electrodes`: a file of positions, a recording that has them, a montage, or the name of a cap."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import defusedxml.ElementTree  # MNE's .bvct reader uses it without importing it  # noqa: F401
import mne

from srcmodel.read.formats import bids, egi
from srcmodel.read.formats.dispatch import quietly, read_file
from srcmodel.read.formats.matlab import dispatch as matlab
from srcmodel.read.positions.digitised import Digitised, as_montage
from srcmodel.read.positions.electrode_tables import asa_positions, besa_positions, polar_positions
from srcmodel.settings import parsers
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError, reading, unknown_name
from srcmodel.support.notes import Notes
from srcmodel.support.remarks import Remarks

Montage: TypeAlias = mne.channels.DigMontage | str | Path
_RENAMED_CAPS = re.compile(r"^standard_")  # MNE now calls these colin27_
_SMALL_BIOSEMI = ("biosemi16", "biosemi32", "biosemi64")


@checks_types
def read_electrodes(path: str | Path, *, axes: str | None = None) -> mne.channels.DigMontage:
    """Read the positions of electrodes from a file, or take those of one of MNE's caps.

    Parameters
    ----------
    path : str or pathlib.Path
        A file of positions, a recording that has them, or a cap's name such as "biosemi64". The manual's
        page "Heads" lists the formats.
    axes : str, optional
        Where the file's x, y and z point, if it does not say or says it wrongly. Give three of the letters
        R or L (right, left), A or P (anterior, posterior) and S or I (superior, inferior), such as "ALS".
        It has no effect on a cap's name.

    Returns
    -------
    mne.channels.DigMontage
        The positions, in metres. Those of a file are in the head frame if they have fiducials.

    Examples
    --------
    >>> import srcmodel
    >>> montage = srcmodel.read_electrodes("biosemi64")
    >>> montage.ch_names[:3]
    ['Fp1', 'AF7', 'AF3']
    """
    if axes is not None and parsers.declared_axes(axes) is None:
        raise InputError(f"`axes` must be three letters such as RAS, ALS or LPS; got {axes!r}.")
    return given_montage(path, axes and parsers.declared_axes(axes), [], Notes())


def cap_name(given: object) -> str | None:
    """Return MNE's name for the cap that `given` names, or None. An existing file takes precedence over a cap."""
    if not isinstance(given, str | Path) or Path(given).expanduser().exists():
        return None
    typed = _RENAMED_CAPS.sub("colin27_", str(given).strip().casefold())
    return next((name for name in mne.channels.get_builtin_montages() if name.casefold() == typed), None)


def given_montage(
    given: Montage, axes: str | None, channels: list[str], notes: Notes
) -> mne.channels.DigMontage:
    """Return the montage that the `electrodes` argument stands for. `channels` are the recording's."""
    montage, remarks = _resolved(given, axes, channels)
    notes.add(remarks)
    return montage


def _resolved(
    given: Montage, axes: str | None, channels: list[str]
) -> tuple[mne.channels.DigMontage, Remarks]:
    if cap := cap_name(given):
        return _standard_cap(cap, channels), Remarks({"electrodes_from": f"MNE's cap {cap}"})
    if isinstance(given, mne.channels.DigMontage):
        if not axes:
            return given, Remarks()
        return as_montage(replace(Digitised.of_montage(given), axes=axes), channels)
    if not isinstance(given, str | Path):
        raise InputError(
            f"`electrodes` must be a montage, its file or a cap's name, not {type(given).__name__}."
        )
    path = Path(given).expanduser()
    if not path.exists() and len(path.parts) == 1 and not path.suffix[1:].isalpha():
        raise unknown_name("cap or file", given, mne.channels.get_builtin_montages())
    with reading(path, "electrode positions", may_be_folder=True), quietly():
        found = _stored(path)
        if isinstance(found, mne.channels.DigMontage):  # left in MNE's frame, which a `trans` expects
            return _resolved(found, axes, channels)
        return as_montage(replace(found, axes=axes or found.axes), channels)


def _stored(path: Path) -> Digitised | mne.channels.DigMontage:
    match path.suffix.casefold():
        case ".elc":
            return asa_positions(path)
        case ".loc" | ".locs" | ".eloc":
            return polar_positions(path)
        case ".xml":
            return egi.positions(path)
        case ".mat" | ".set":
            return matlab.positions(path)
        case ".bvct":
            return Digitised.of_montage(mne.channels.read_dig_captrak(path))
        case ".elp":
            return besa_positions(path)
        case ".bvef" | ".csd":
            return Digitised.of_montage(mne.channels.read_custom_montage(path))
        case ".fif" | ".gz":
            return _fif_montage(path)
        case ".vhdr" | ".mff" | ".cdt" | ".dat":
            content = read_file(path).content
            return _montage_of((content[0] if isinstance(content, list) else content).info)
    return bids.positions(path)


def _fif_montage(path: Path) -> mne.channels.DigMontage:
    """Read the positions from a recording, whose channels name them, or else from a -dig.fif."""
    try:
        info = mne.io.read_info(path)
    except (ValueError, RuntimeError):
        return mne.channels.read_dig_fif(path)
    return _montage_of(info)


def _montage_of(info: mne.Info) -> mne.channels.DigMontage:
    if (montage := mne.pick_info(info, mne.pick_types(info, eeg=True, exclude=())).get_montage()) is None:
        raise ValueError("its channels have no positions")
    return montage


def _standard_cap(cap: str, channels: list[str]) -> mne.channels.DigMontage:
    """Return one of MNE's caps. BioSemi's small caps get the names A1 to B32 if the recording uses those.

    MNE lists their 10-20 names in that same order.
    """
    montage = mne.channels.make_standard_montage(cap)
    if cap in _SMALL_BIOSEMI and {"A3", "A4"} & set(channels):
        montage.ch_names = [f"{'AB'[row // 32]}{row % 32 + 1}" for row in range(len(montage.ch_names))]
    return montage
