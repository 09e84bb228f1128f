"""Split the trials into states, by a column of their metadata or by a state rule."""

import numpy as np
import pandas as pd

from srcmodel.pipeline.readout_tables import rule_table
from srcmodel.read.conditions import Original
from srcmodel.read.recording import Recording
from srcmodel.response.evoked import FEWEST_TRIALS
from srcmodel.settings.choices import STATE_RULES
from srcmodel.settings.parsers import choice
from srcmodel.settings.settings import Settings
from srcmodel.support.errors import InputError, unknown_name
from srcmodel.support.remarks import Remarks

_MOST_STATES = 12
_COSTLY = 0.5  # a state with under this fraction of the next smallest state's trials gets a warning


def state_labels(
    recordings: list[Recording],
    originals: dict[str, Original],
    rules: dict[str, pd.DataFrame],
    settings: Settings,
) -> list[pd.Series]:
    """For the recording and its sham, return the state of each trial. Without `split_by` the list is empty.

    rules: the tables of the state rules that have already been run on the active recording.
    """
    if not settings.split_by:
        if settings.states:
            raise InputError("`states` chooses among the states of `split_by`. Give that too.")
        return []
    active, *sham = recordings
    return [
        _labels(active, originals[active.role], rules, settings),
        *(_labels(each, originals[each.role], {}, settings) for each in sham),
    ]


def matched_trials(
    labels: list[pd.Series], settings: Settings
) -> tuple[dict[str, list[np.ndarray]], Remarks]:
    """For each state, return the indices of its trials in the recording and in the sham.

    Every state gets the same number of trials, because a difference in noise would look like a difference in spread.
    The states come in the order of the setting `states`, or else in the order in which they first occur.
    """
    if not labels:
        return {}, Remarks()
    states, warnings = _chosen_states(labels, settings)
    # A rule's states alternate at random, so they keep one order for all recordings.
    has_own_order = settings.states or str(settings.split_by).casefold() in STATE_RULES
    ordered = states if has_own_order else [each for each in labels[0].dropna().unique() if each in states]
    counts = [{_name(state): int((each == state).sum()) for state in ordered} for each in labels]
    facts = {"trials_by_state": counts[0], "trials_matched_at": min(counts[0].values())}
    if str(settings.split_by).casefold() in ("prepulse", "slow_oscillation") and len(labels) == 1:
        warnings.append(
            "These states are defined by the EEG at the pulse, which carries on into the window and is counted "
            "as response. Give unstimulated events as the sham, so that it is subtracted."
        )
    rng = np.random.default_rng(settings.seed)

    def drawn(state: object, labels: pd.Series, count: dict[str, int]) -> np.ndarray:
        rows = np.flatnonzero((labels == state).fillna(False))
        return np.sort(rng.choice(rows, min(count.values()), replace=False))

    trials = {
        _name(state): [drawn(state, each, count) for each, count in zip(labels, counts, strict=True)]
        for state in states
    }
    return {name: trials[name] for name in counts[0]}, Remarks(facts, tuple(warnings))


def _chosen_states(labels: list[pd.Series], settings: Settings) -> tuple[list, list[str]]:
    """Return the states of the setting `states` in its order, or else all states, and the warnings about them.

    A state is left out if it has too few trials in the recording or in the sham.
    """
    found = sorted(labels[0].dropna().unique(), key=lambda value: (isinstance(value, str), value))
    by_name = {_name(state): state for state in found}
    names = [name if name in by_name else choice("state", by_name)(name) for name in settings.states] or list(
        by_name
    )
    fewest = {name: min(int((each == by_name[name]).sum()) for each in labels) for name in names}
    kept = [name for name, count in fewest.items() if count >= FEWEST_TRIALS]
    if not 2 <= len(fewest) <= _MOST_STATES:
        raise InputError(
            f"`split_by` {settings.split_by!r} gives {len(fewest)} state(s); a comparison needs 2 to {_MOST_STATES}. "
            "Choose them with `states`."
        )
    if len(kept) < 2:
        raise InputError(
            f"Too few trials in a state of the recording or its sham: {fewest}. Two states need {FEWEST_TRIALS} each; "
            "merge states, or leave out `split_by`."
        )
    warnings = []
    if rare := {name: count for name, count in fewest.items() if name not in kept}:
        warnings.append(f"These states are left out, as they have under {FEWEST_TRIALS} trials: {rare}.")
    smallest, *others = sorted(kept, key=fewest.__getitem__)
    if len(others) > 1 and fewest[smallest] < _COSTLY * fewest[others[0]]:
        warnings.append(
            f"Every state is cut to the {fewest[smallest]} trials of {smallest}. To keep more, "
            "leave it out of `states`."
        )
    return [by_name[name] for name in kept], warnings


def _labels(
    recording: Recording, original: Original, rules: dict[str, pd.DataFrame], settings: Settings
) -> pd.Series:
    if len(recording.data) == 1:
        raise InputError(
            f"`split_by` needs trials, but the {recording.role} is an average. Give epochs or continuous data."
        )
    columns = (
        {} if recording.metadata is None else {str(name).casefold(): name for name in recording.metadata}
    )
    key = str(settings.split_by).casefold()
    if recording.metadata is not None and key in columns:
        return recording.metadata[columns[key]].replace({"": None, "n/a": None}).reset_index(drop=True)
    if key not in STATE_RULES:
        raise unknown_name("split_by", settings.split_by, [*map(str, columns.values()), *STATE_RULES])
    return (rules[key] if key in rules else rule_table(key, recording, original, settings))["state"]


def _name(state: object) -> str:
    return f"{state:g}" if isinstance(state, float) else str(state)
