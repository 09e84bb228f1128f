"""What each step of cleaning did, as a result holds and stores it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np


@dataclass(frozen=True, eq=False)
class CleaningStep:
    name: str
    before: mne.Evoked  # the active trials' average, at the average reference
    after: mne.Evoked
    topographies: np.ndarray  # channels x components that were removed
    channels: list[str]  # that were dropped, rebuilt or corrected
    trials: list[int]  # that were dropped, counted from 0


def cleaning_step(
    name: str,
    averages: Sequence[np.ndarray],
    like: mne.Evoked,
    topographies: np.ndarray,
    *,
    channels: list[str],
    trials: list[int],
) -> CleaningStep:
    """`averages` are those before and after, on the channels and samples of `like`. They get their file's precision."""
    before, after = like.copy(), like.copy()
    for evoked, data, when in zip((before, after), averages, ("before", "after"), strict=True):
        evoked.data, evoked.comment = data.astype(np.float32).astype(float), f"{when} {name}"
    return CleaningStep(name, before, after, topographies, channels, trials)


def pack_steps(steps: Sequence[CleaningStep]) -> tuple[list[dict[str, Any]], dict[str, np.ndarray]]:
    facts = [{"name": each.name, "channels": each.channels, "trials": each.trials} for each in steps]
    arrays = {}
    for number, each in enumerate(steps, start=1):
        arrays[f"averages_{number}"] = np.array([each.before.data, each.after.data], np.float32)
        arrays[f"topographies_{number}"] = each.topographies
    return facts, arrays


def unpack_steps(
    facts: list[dict[str, Any]], arrays: Mapping[str, np.ndarray], like: mne.Evoked
) -> list[CleaningStep]:
    return [
        cleaning_step(
            each["name"],
            list(arrays[f"averages_{number}"]),
            like,
            arrays[f"topographies_{number}"],
            channels=each["channels"],
            trials=each["trials"],
        )
        for number, each in enumerate(facts, start=1)
    ]
