"""Give recordings what their files lack: the electrodes' positions and the online reference."""

from dataclasses import replace

import mne
import numpy as np
from scipy import ndimage

from anatomy.electrodes.positions import (
    is_off_the_cap,
    name_key,
    named_reference,
    recorded_electrodes,
    standard_name,
    template_cap,
)
from srcmodel.read.positions.digitised import renamed
from srcmodel.read.recording import Recording
from srcmodel.support.errors import InputError
from srcmodel.support.notes import Notes

_USUAL_REFERENCES = ("FCz", "Cz", "CPz", "Fz", "AFz", "Pz")
_MOST_RELATIVE_AMPLITUDE = 0.72  # at the reference electrode; see `relative_amplitude`
_SMOOTHED_SECONDS = 0.01  # smoothing suppresses the reference's own noise, which is the same in all channels
# Amplitude of the mean over channels, relative to a channel's. With one electrode as reference it is at least 0.5.
_LEAST_COMMON = 0.42
_MOST_REMAINING = 0.55  # share of that mean; 0.4 to 0.5 remains at the reference of a 10-10 cap
# The second-best candidate must have this many times as much. On a small cap the signals also fade towards the
# reference's neighbour.
_RUNNER_UP_RATIO = 1.5
_NEIGHBOUR_MM = 55.0  # a diagonal step of the 10-10 cap


def completed(
    recordings: list[Recording],
    *,
    stored: list[str],
    reference: str,
    montage: mne.channels.DigMontage | None,
    allowed: list[str] | None,
    notes: Notes,
) -> list[Recording]:
    """Add the online reference as a channel, if it is named or can be found, and set the positions of `montage`.

    stored: the names of all channels in the file.
    reference: the value of the setting.
    allowed: the channels of the user's forward solution or covariance. No other channel can be added.
    """
    recordings = [each.without(_extras_without_position(each.info, montage, allowed)) for each in recordings]
    first = recordings[0]
    has_positions = (
        montage is None and recorded_electrodes(first.info, tuple(first.info["ch_names"])) is not None
    )
    located = allowed or (montage.ch_names if montage else first.info["ch_names"] if has_positions else None)
    if reference.casefold() == "auto":
        reference = _found_reference(recordings, stored, located)
        if reference != "none":
            notes.warn(
                f"{reference} was added as an electrode of zeros: the file lacks it, and the signals show that it is "
                "their reference. If it is not, set `reference` to none; to confirm it, set `reference` to its name."
            )
    elif _is_outdated(reference, first, stored):
        notes.warn(
            f"`reference` is {reference}, but these data have the average reference, in which that electrode is not "
            "zero. So it was not added. Leave `reference` out."
        )
        reference = "none"
    has_no_position = is_off_the_cap(reference) and name_key(reference) not in map(name_key, located or ())
    if (
        reference.casefold() != "none"
        and name_key(reference) not in map(name_key, stored)
        and not has_no_position
    ):
        recordings = [_with_reference(each, reference) for each in recordings]
        if montage is None and not has_positions:
            recordings = [replace(each, info=each.info.set_montage(None)) for each in recordings]
        notes.infer(reference_added=reference)
    return [_with_montage(each, montage) for each in recordings] if montage else recordings


def _extras_without_position(
    info: mne.Info, montage: mne.channels.DigMontage | None, allowed: list[str] | None
) -> list[str]:
    """List the mastoids, earlobes and similar electrodes whose position is unknown, on a cap with 10-05 names.

    On a lettered or numbered cap, A1 and E1 are ordinary electrodes.
    """
    names = info["ch_names"]
    if np.isfinite(template_cap(tuple(names)).points).all(axis=1).mean() < 0.5:
        return []
    names_with_position = [each["ch_name"] for each in info["chs"] if np.nan_to_num(each["loc"][:3]).any()]
    located = set(map(name_key, montage.ch_names if montage else names_with_position))
    located &= set(map(name_key, allowed or names))
    return [name for name in names if is_off_the_cap(name) and name_key(name) not in located]


def _is_outdated(reference: str, recording: Recording, stored: list[str]) -> bool:
    """Whether the named reference is missing from the file, and the data were since re-referenced to the average."""
    is_absent = reference.casefold() != "none" and name_key(reference) not in map(name_key, stored)
    return is_absent and is_average_referenced(recording.data)


def _found_reference(recordings: list[Recording], stored: list[str], located: list[str] | None) -> str:
    """Return the reference that the signals of all recordings show, or "none".

    located: the channels that have a position, or None if all positions come from the channels' names.
    """
    found, *others = {
        missing_reference(each.data, each.info["ch_names"], stored, each.info["sfreq"]) for each in recordings
    }
    if found is None or others:
        return "none"
    if located and name_key(found) not in map(name_key, located):
        return "none"  # leaving it out loses one electrode and biases nothing
    return found


def _with_reference(recording: Recording, name: str) -> Recording:
    """Insert the reference electrode as a channel of zeros, keeping the channels sorted by name."""
    names = sorted([*recording.info["ch_names"], name], key=name_key)
    info = mne.create_info(names, recording.info["sfreq"], "eeg")
    info["description"] = recording.info["description"]
    info.set_montage(recording.info.get_montage(), on_missing="ignore", verbose="error")
    return replace(
        recording, info=info, data=np.insert(recording.data, names.index(name), 0, axis=1), reference=name
    )


def _with_montage(recording: Recording, montage: mne.channels.DigMontage) -> Recording:
    """Set the positions. Channels that the montage lacks get none, and are reported when the head model is made."""
    channels = recording.info["ch_names"]
    montage = renamed(montage, channels)
    if not set(montage.ch_names) & set(channels):
        raise InputError(
            f"`electrodes` names none of the recording's channels: it has {', '.join(montage.ch_names[:5])}, ..., "
            f"the recording {', '.join(channels[:5])}, ... Use the file of this recording."
        )
    return replace(
        recording, info=recording.info.copy().set_montage(montage, on_missing="ignore", verbose="error")
    )


def is_average_referenced(data: np.ndarray) -> bool:
    """Whether the mean over channels is nearly zero. That stays true if a few channels were dropped since."""
    average = data.mean(axis=0)
    return bool(average.mean(axis=0).std() < 0.1 * np.sqrt(average.var(axis=1).mean()))


def missing_reference(data: np.ndarray, names: list[str], stored: list[str], sfreq: float) -> str | None:
    """Return the electrode, absent from `stored`, that is clearly the reference; or None.

    The test is our own. It is strict, because adding a wrong reference does far more harm than adding none.

    The reference's potential is in every channel, and so in their mean. That mean must therefore be large, which it
    is not after an average reference, even if some channels were dropped. The signals must also fade to zero
    towards the electrode, and towards no other candidate. The candidates are the reference in the channels' names,
    as in "C3-CPz", or else the usual ones.

    data: trials x channels x samples.
    """
    from_names = [standard_name(each) for each in set(map(named_reference, names)) if each]
    candidates = [name for name in from_names or _USUAL_REFERENCES if name]
    absent = [name for name in candidates if name_key(name) not in map(name_key, stored)]
    positions = template_cap((*names, *absent)).points
    if not absent or not np.isfinite(positions).all() or not np.isfinite(data).all():
        return None
    recorded, vacant = np.split(positions, [len(names)])
    smoothed = ndimage.uniform_filter1d(data[:20], max(round(_SMOOTHED_SECONDS * sfreq), 1))
    smoothed -= smoothed.mean(axis=2, keepdims=True)
    # Each sample is normalised, or one large response would decide.
    smoothed /= np.linalg.norm(smoothed, axis=1, keepdims=True).clip(1e-300)
    common = smoothed.mean(axis=1).std()
    if not common > _LEAST_COMMON * smoothed.std():
        return None
    remaining = np.array([_interpolated(smoothed, recorded, each)[0].std() / common for each in vacant])
    best = int(remaining.argmin())
    is_alone = np.sum(remaining < _RUNNER_UP_RATIO * remaining[best]) <= 1
    is_clear = remaining[best] < _MOST_REMAINING and is_alone
    is_surrounded = _is_surrounded(vacant[best], recorded)
    is_quiet = is_surrounded and relative_amplitude(data, recorded, vacant[best]) < _MOST_RELATIVE_AMPLITUDE
    return absent[best] if is_clear and (is_quiet or from_names) else None


def _is_surrounded(position: np.ndarray, recorded: np.ndarray) -> bool:
    """Whether at least three electrodes are near. Between distant ones, signals also cancel where no reference is."""
    return bool(np.sum(np.linalg.norm(recorded - position, axis=1) < _NEIGHBOUR_MM) >= 3)


def is_reference(data: np.ndarray, positions: np.ndarray, channel: int) -> bool:
    """Whether a flat channel is the reference, and not dead."""
    others = np.arange(len(positions)) != channel
    amplitude = relative_amplitude(data[:20, others], positions[others], positions[channel])
    return amplitude < _MOST_RELATIVE_AMPLITUDE


def relative_amplitude(data: np.ndarray, positions: np.ndarray, position: np.ndarray) -> float:
    """Return the amplitude of the signal interpolated at a position, over that at the six nearest electrodes.

    It is about 1 in general, and well below 1 at the reference, where the neighbours' signals cancel.
    """
    at_position, around = _interpolated(
        data[:20] - data[:20].mean(axis=2, keepdims=True), positions, position
    )
    return float(np.median(at_position.std(axis=1) / np.sqrt(np.mean(around**2, axis=(1, 2))).clip(1e-300)))


def _interpolated(
    data: np.ndarray, positions: np.ndarray, position: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate at a position by fitting a plane to the six nearest electrodes.

    Returns the signal there (trials x samples), and those electrodes' signals (trials x 6 x samples).
    """
    offsets = positions - position
    nearest = np.argsort(np.linalg.norm(offsets, axis=1))[:6]
    plane = np.linalg.svd(offsets[nearest], full_matrices=False)[2][:2]
    weights = np.linalg.pinv(np.column_stack([np.ones(len(nearest)), offsets[nearest] @ plane.T]))[0]
    return weights @ data[:, nearest], data[:, nearest]
