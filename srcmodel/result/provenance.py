"""Which inputs and which software made a result."""

import platform
from importlib.metadata import version
from pathlib import Path

import mne

from srcmodel.read.conditions import Original
from srcmodel.read.pulses import Pulses
from srcmodel.support.cache import content_key, file_checksum
from srcmodel.support.errors import InputError

_COMPANIONS = {".vhdr": (".eeg", ".dat", ".vmrk"), ".set": (".fdt",)}
_PACKAGES = ("srcmodel", "mne", "numpy", "scipy", "numba", "nibabel", "nilearn", "pygeodesic")


def versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES} | {"python": platform.python_version()}


def describe_input(given: object, chosen: Original | None = None) -> dict[str, str]:
    """A file's name and SHA-256, or an object's type and the SHA-256 of its numbers (of `chosen`, if a part was)."""
    if isinstance(given := getattr(given, "fpath", given), str | Path):
        path, *companions = files_of(Path(given).expanduser())
        return {"file": path.name, "sha256": file_checksum(path)} | {
            f"sha256 {each.name}": file_checksum(each) for each in companions
        }
    part = given if chosen is None else chosen
    if isinstance(part, Pulses):
        numbers = [
            part.raw.get_data(start=max(sample, 0), stop=max(sample, 0) + 100)
            for sample in part.samples
            if sample < part.raw.n_times
        ]
    elif isinstance(part, mne.BaseEpochs):
        numbers = [part.get_data(copy=False, verbose="error")]
    elif isinstance(part, mne.Forward | mne.Transform):
        numbers = [part["sol"]["data"] if isinstance(part, mne.Forward) else part["trans"]]
    elif isinstance(part, mne.channels.DigMontage):
        numbers = [point["r"] for point in part.dig]
    else:
        numbers = [getattr(part, "data", None)]
    return {"object": type(given).__name__, "sha256": content_key(*numbers)}


def files_of(path: Path) -> list[Path]:
    """A file, and those beside it that hold its data, markers or BIDS tables."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path.")
    beside = [path.with_suffix(suffix) for suffix in _COMPANIONS.get(path.suffix.casefold(), ())]
    if path.stem.endswith(("_eeg", "_electrodes")):
        stem = path.stem.rpartition("_")[0]
        beside += [path.with_name(f"{stem}_{name}") for name in ("events.tsv", "channels.tsv")]
        beside += [
            each
            for end in ("electrodes.tsv", "coordsystem.json")
            for each in sorted(path.parent.glob(f"*_{end}"))
        ]
    return [path, *(each for each in beside if each.is_file() and each != path)]
