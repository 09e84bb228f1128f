"""Bittium NeurOne: a session's folder with Protocol.xml, and in it a numbered folder for each phase of recording.

MNE has no reader for it.
"""

from pathlib import Path

import mne
import numpy as np

from srcmodel.read.formats.building import BREAK, VOLTS, Reading, annotated, channel_info, cut_short, flat_raw
from srcmodel.read.tables import as_number, read_xml
from srcmodel.support.errors import InputError
from srcmodel.support.remarks import Remarks

_PROTOCOL, _EVENTS = "Protocol.xml", "events.bin"
_EVENT = np.dtype(
    {
        "names": ["kind", "port", "code", "sample"],
        "formats": ["<i4"] * 3 + ["<u8"],
        "offsets": [8, 12, 20, 24],
        "itemsize": 88,
    }
)
_PORTS = {1: "A", 2: "B", 3: "EightBit", 4: "Button", 5: "EXT"}
_KINDS = {1: "Stimulation", 2: "Video", 3: "Mute", 5: "Out", 6: "Comment"}  # 4 is an 8-bit code


def phases(path: Path) -> list[Path]:
    """List the folders of the phases: all for a .ses file or a session's folder, or the one that `path` is in."""
    session = path.with_suffix("") if path.suffix.casefold() == ".ses" else path
    if (session / _PROTOCOL).is_file():
        return _numbered([each for each in session.iterdir() if (each / "1.bin").is_file()])
    phase = path.absolute().parent if path.suffix.casefold() == ".bin" else path.absolute()
    return [phase] if (phase / "1.bin").is_file() and (phase.parent / _PROTOCOL).is_file() else []


def files(path: Path) -> list[Path]:
    return [
        each for phase in phases(path) for each in (phase.parent / _PROTOCOL, phase / _EVENTS, *_parts(phase))
    ]


def read(path: Path) -> Reading:
    if not (found := phases(path)):
        raise InputError(
            f"{path} has no NeurOne folder of its name beside it, with {_PROTOCOL}. Copy that too."
        )
    info, volts = _channels(found[0].parent / _PROTOCOL)
    pieces: list[mne.io.BaseRaw] = []
    rows, start = [], 0
    for phase in found:
        parts = [flat_raw(part, info, "<i4", volts) for part in _parts(phase)]
        n_samples = sum(each.n_times for each in parts)
        rows += [(start / info["sfreq"], 0.0, BREAK)] if start else []
        rows += [((start + sample) / info["sfreq"], 0.0, name) for sample, name in _events(phase, n_samples)]
        pieces, start = pieces + parts, start + n_samples
    raw = annotated(mne.concatenate_raws(pieces), rows)  # the parts of one phase follow without a break
    return Reading(raw, Remarks({"neurone_phases": ", ".join(phase.name for phase in found)}))


def _numbered(paths: list[Path]) -> list[Path]:
    return sorted((each for each in paths if each.stem.isdigit()), key=lambda each: int(each.stem))


def _parts(phase: Path) -> list[Path]:
    return _numbered(list(phase.glob("*.bin")))


def _channels(protocol: Path) -> tuple[mne.Info, np.ndarray]:
    """Return the channels in the order of their inputs, as the samples are, and each one's volts per stored unit."""
    root = read_xml(protocol)
    inputs = [
        {child.tag.rpartition("}")[2]: child.text or "" for child in each}
        for each in root.iterfind("{*}TableInput")
    ]
    inputs.sort(key=lambda each: int(each.get("InputNumber") or each["PhysicalInputNumber"]))

    def span(each: dict[str, str], name: str) -> float:
        return float(np.ptp(np.array([as_number(each[name + end]) for end in ("Minimum", "Maximum")], float)))

    steps = np.array([span(each, "RangeAsCalibrated") / span(each, "Range") for each in inputs])
    sfreq = float(root.findtext("{*}TableProtocol/{*}ActualSamplingFrequency", "nan"))
    info = channel_info(
        [each["Name"] for each in inputs], sfreq, [each.get("SignalType", "") for each in inputs]
    )
    return info, steps * VOLTS["nv"]  # an input's Unit is only that of the display


def _events(phase: Path, n_samples: int) -> list[tuple[int, str]]:
    """Return each event's sample and name, such as A/Stimulation or EightBit/8. All comments are named Comment."""
    content = (phase / _EVENTS).read_bytes() if (phase / _EVENTS).is_file() else b""
    if len(content) % _EVENT.itemsize:
        raise cut_short(f"{_EVENTS} of phase {phase.name} ends in the middle of an event")
    events = np.frombuffer(content, _EVENT).tolist()
    if any(sample > 1.01 * n_samples for *_, sample in events):
        raise cut_short(f"the events of phase {phase.name} go on past its samples")
    named = [
        (sample, _PORTS.get(port, "Unknown"), _KINDS.get(kind, str(code)))
        for kind, port, code, sample in events
    ]
    return [(sample, kind if kind == "Comment" else f"{port}/{kind}") for sample, port, kind in named]
