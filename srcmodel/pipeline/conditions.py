"""Make two separately recorded conditions comparable, and pool them."""

from dataclasses import replace

import numpy as np

from anatomy.electrodes.positions import recorded_electrodes
from srcmodel.read.recording import Recording
from srcmodel.support.errors import InputError
from srcmodel.support.remarks import Remarks

_SAME_POSITIONS_MM = 3.0  # about the error of digitising
_SAME_COUNT = 0.8  # two averages' noise then differs by about a tenth


def matched_conditions(
    first: list[Recording], second: list[Recording], most_trials: int | None, seed: int
) -> tuple[list[Recording], list[Recording], Remarks]:
    """Give the two recordings the same number of trials, and their shams likewise.

    A difference in noise would otherwise look like a difference in spread. If one of a pair is an average, the other
    is averaged too, so that the noise of both is estimated in the same way.
    """
    if np.array_equal(first[0].data, second[0].data):
        raise InputError(
            "Both conditions are the same data. Give two recordings, or choose two conditions of one recording with "
            "`condition` and `second_condition`."
        )
    matched, warnings = [], []
    for pair in zip(first, second, strict=True):
        counts = [each.nave for each in pair]
        count = min(*counts, most_trials or max(counts))
        if count == 1:  # an average may not know its number of trials
            count = max(counts)
        # The same seed for both, so that a sham which serves both conditions stays the same in both.
        drawn = [each.drawn(count, np.random.default_rng(seed)) for each in pair]
        if any(len(each.data) == 1 for each in drawn):
            drawn = [
                replace(each, data=each.data.mean(axis=0, keepdims=True), metadata=None) for each in drawn
            ]
        counts = [each.nave for each in drawn]
        if min(counts) < _SAME_COUNT * max(counts):
            warnings.append(
                f"The two conditions' {pair[0].role}s are averages of {counts[0]} and {counts[1]} trials, "
                "which cannot be matched. The noisier one may have a lower ReSc and ReC for that reason alone. "
                "Give the trials instead."
            )
        matched.append(drawn)
    facts = {"trials_before_matching": [first[0].nave, second[0].nave]}
    one, other = (list(each) for each in zip(*matched, strict=True))
    return one, other, Remarks(facts, (*warnings, *_warnings_on_positions(first[0], second[0])))


def pooled_conditions(first: list[Recording], second: list[Recording]) -> list[Recording]:
    """Join the trials of the two recordings, and those of their shams. Two averages are averaged."""
    pooled = []
    for one, other in zip(first, second, strict=True):
        if np.array_equal(one.data, other.data):  # a sham that serves both conditions counts once
            pooled.append(one)
        else:
            data = (
                (one.data + other.data) / 2 if len(one.data) == 1 else np.concatenate([one.data, other.data])
            )
            pooled.append(replace(one, data=data, nave=one.nave + other.nave, metadata=None))
    return pooled


def _warnings_on_positions(first: Recording, second: Recording) -> tuple[str, ...]:
    caps = [recorded_electrodes(each.info, tuple(each.info["ch_names"])) for each in (first, second)]
    if caps[0] is None or caps[1] is None:
        return ()
    gap = np.median(np.linalg.norm(caps[0].points - caps[1].points, axis=1))
    if gap <= _SAME_POSITIONS_MM:
        return ()
    return (
        f"The electrodes of the two conditions lie a median of {gap:.0f} mm apart, and the positions of the first are "
        "used for both. A cap that was placed differently makes the responses differ by itself.",
    )
