"""Recognise eye activity on the scalp, by rules of our own.

`positions` are the electrodes' positions in MNI305, channels x 3.
"""

import numpy as np

_RIGHT_EYE = (32, 65, -35)  # MNI305, mm
_NEAR_FRACTION = 0.15  # of the electrodes: with 64, the frontopolar row and its neighbours
# The least fraction of an ocular topography's power at those electrodes. A frontal pole source has under half.
_OCULAR_POWER = 0.6


def eye_derivations(positions: np.ndarray) -> np.ndarray:
    """Return spatial filters that approximate the vertical and the horizontal EOG, 2 x channels.

    The first is the front of the forehead minus the mean of all channels. The second is the right of the
    forehead minus its left.
    """
    is_near = _is_near_eyes(positions)
    vertical = is_near & (positions[:, 1] >= np.median(positions[is_near, 1]))
    horizontal = is_near * (positions[:, 0] - positions[is_near, 0].mean())
    return np.array(
        [vertical / vertical.sum() - 1 / len(positions), horizontal / (np.abs(horizontal).sum() or 1)]
    )


def are_ocular(topographies: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return whether each topography (channels x count) has most of its power at the electrodes nearest the eyes."""
    power = (topographies - np.median(topographies, axis=0)) ** 2
    return power[_is_near_eyes(positions)].sum(axis=0) > _OCULAR_POWER * power.sum(axis=0)


def _is_near_eyes(positions: np.ndarray) -> np.ndarray:
    mirrored = np.column_stack([np.abs(positions[:, 0]), positions[:, 1:]])
    distances = np.linalg.norm(mirrored - _RIGHT_EYE, axis=1)
    return distances <= np.quantile(distances, _NEAR_FRACTION)
