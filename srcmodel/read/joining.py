"""Make one recording of several blocks, as when each was saved in its own file."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from anatomy.electrodes.positions import good_eeg_names, name_key
from srcmodel.read.formats.building import Reading, as_epochs
from srcmodel.support.errors import InputError
from srcmodel.support.remarks import Remarks

_KINDS = {"continuous data": mne.io.BaseRaw, "trials": mne.BaseEpochs, "averages": mne.Evoked}
_COMPARED_SAMPLES = 2000
_OTHER_UNIT = 100  # times another block's size; units are 1000 apart, and noise never is


def joined(contents: Sequence[Any], names: Sequence[str | Path]) -> Reading:
    """Join copies of the blocks in their order, on the channels that all of them have.

    A channel that is bad in any block is bad. Continuous data get a break between the blocks. Averages with the
    same name are pooled, weighted by their numbers of trials.
    """
    named = [
        (str(name), block)
        for name, content in zip(names, contents, strict=True)
        for block in (content if isinstance(content, list) else [content])
    ]
    kind = next((kind for kind in _KINDS.values() if all(isinstance(each, kind) for _, each in named)), None)
    if kind is None or not named:
        found = ", ".join(f"{name} ({type(each).__name__})" for name, each in named) or "an empty list"
        raise InputError(f"The blocks of a recording must all be {' or all '.join(_KINDS)}. Got {found}.")
    with mne.use_log_level("error"):
        blocks, remarks = _on_shared_channels([each for _, each in named])
        if kind is not mne.io.BaseRaw:
            blocks = _on_shared_times(blocks)
        _refuse_unlike([name for name, _ in named], blocks)
        remarks += Remarks({"blocks_joined": len(contents)})
        if kind is mne.Evoked:
            return Reading(_averages(blocks, [name for name, _ in named]), remarks)
        return Reading(_continuous(blocks) if kind is mne.io.BaseRaw else _trials(blocks), remarks)


def _on_shared_channels(blocks: list[Any]) -> tuple[list[Any], Remarks]:
    """Copy the blocks with only their shared channels, in the order and the spelling of the first block."""
    spellings = [
        {name_key(name) if name in good else name: name for name in each.ch_names}
        for each in blocks
        for good in [set(good_eeg_names(each.info)) | set(each.info["bads"])]
    ]
    shared = [key for key in spellings[0] if all(key in each for each in spellings)]
    if not shared:
        raise InputError("The blocks have no channel in common. Check that they are of one recording.")
    warnings = []
    if lost := {name for each in spellings for key, name in each.items() if key not in shared}:
        warnings.append(
            f"These channels are not in every block, and were left out: {', '.join(sorted(lost))}."
        )
    bad = {name_key(name) for each in blocks for name in each.info["bads"]}
    copies = []
    for block, spelling in zip(blocks, spellings, strict=True):
        copy = block.copy().load_data() if isinstance(block, mne.BaseEpochs) else block.copy()
        copy.pick([spelling[key] for key in shared])
        copy.rename_channels({spelling[key]: spellings[0][key] for key in shared})
        copy.info["bads"] = [name for name in copy.ch_names if name_key(name) in bad]
        copies.append(copy)
    return copies, Remarks(warnings=tuple(warnings))


def _on_shared_times(blocks: list[Any]) -> list[Any]:
    start, stop = max(each.times[0] for each in blocks), min(each.times[-1] for each in blocks)
    if start >= stop:
        raise InputError("The blocks' epochs share no times. Cut all alike, with the pulse at 0.")
    return [each.crop(start, stop) for each in blocks]


def _refuse_unlike(names: list[str], blocks: list[Any]) -> None:
    firsts = list(map(_first_samples, blocks))
    sizes = [np.nanmedian(np.abs(np.diff(each))) for each in firsts]
    for one, other in combinations(range(len(blocks)), 2):
        pair, rates = f"{names[one]} and {names[other]}", [blocks[n].info["sfreq"] for n in (one, other)]
        if not np.isclose(*rates):
            raise InputError(f"{pair} are sampled at {rates[0]:g} and {rates[1]:g} Hz. Resample one of them.")
        if not isinstance(blocks[one], mne.io.BaseRaw) and abs(blocks[one].tmin - blocks[other].tmin) > 1e-6:
            raise InputError(f"The samples of {pair} fall at different times from the pulse. Cut both alike.")
        if names[one] != names[other] or not isinstance(blocks[one], mne.Evoked):
            if np.array_equal(firsts[one], firsts[other], equal_nan=True):
                raise InputError(f"{pair} begin with the same data, which would count twice. Give each once.")
            if max(sizes[one], sizes[other]) > _OTHER_UNIT * min(sizes[one], sizes[other]) > 0:
                raise InputError(
                    f"{pair} differ so much in amplitude that they seem to be in different units. "
                    "Save both in the same unit."
                )


def _first_samples(block: Any) -> np.ndarray:
    """Return the start of a block's data: good EEG channels x samples."""
    picks = good_eeg_names(block.info) or None
    if isinstance(block, mne.io.BaseRaw):
        return block.get_data(picks, stop=min(block.n_times, _COMPARED_SAMPLES))
    return block.get_data(picks, item=0)[0] if isinstance(block, mne.BaseEpochs) else block.get_data(picks)


def _averages(blocks: list[mne.Evoked], origins: list[str]) -> list[mne.Evoked]:
    """Pool the averages by name. Two with the same name in one file are different conditions, and stay separate."""
    groups: dict[tuple, list[mne.Evoked]] = {}
    n_seen: Counter[tuple] = Counter()
    for origin, each in zip(origins, blocks, strict=True):
        n_seen[origin, each.comment, each.kind] += 1
        groups.setdefault((each.comment, each.kind, n_seen[origin, each.comment, each.kind]), []).append(each)
    pooled = [mne.combine_evoked(group, "nave") for group in groups.values()]
    for each, (comment, *_) in zip(pooled, groups, strict=True):
        each.comment, each.nave = comment, round(each.nave)
    return pooled


def _continuous(blocks: list[mne.io.BaseRaw]) -> mne.io.BaseRaw:
    """Join continuous blocks. MNE can leave them on disk only if they share a format and calibration."""
    layouts = {(type(each), *((ch["cal"], ch["range"]) for ch in each.info["chs"])) for each in blocks}
    if len(layouts) > 1 or any(each.info["projs"] != blocks[0].info["projs"] for each in blocks):
        blocks = [_in_memory(each, _shared_info(blocks)) for each in blocks]
    return mne.concatenate_raws(blocks)


def _in_memory(raw: mne.io.BaseRaw, info: mne.Info) -> mne.io.BaseRaw:
    old = raw.annotations
    shifted = mne.Annotations(old.onset - raw.first_time, old.duration, old.description, extras=old.extras)
    return mne.io.RawArray(raw.get_data(), info).set_annotations(shifted, emit_warning=False)


def _trials(blocks: list[mne.BaseEpochs]) -> mne.BaseEpochs:
    """Join epochs by the names of their conditions, as each file has its own event codes."""
    names, tables = [], []
    for block in blocks:
        by_code = {code: name for name, code in block.event_id.items()}
        names += [by_code[code] for code in block.events[:, 2]]
        tables.append(pd.DataFrame(index=range(len(block))) if block.metadata is None else block.metadata)
    data = np.concatenate([each.get_data(copy=False) for each in blocks])
    table = pd.concat(tables, ignore_index=True)
    metadata = table if table.size else None
    return as_epochs(data, _shared_info(blocks), blocks[0].tmin, names, metadata=metadata).content


def _shared_info(blocks: list[Any]) -> mne.Info:
    """Return the first block's info with the projectors of all blocks.

    A dimension that was projected out of one block cannot be used in the others.
    """
    holder = mne.EvokedArray(np.zeros((blocks[0].info["nchan"], 1)), blocks[0].info)
    return holder.add_proj([projector for each in blocks[1:] for projector in each.info["projs"]]).info
