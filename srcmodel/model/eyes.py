"""What the eyes look like on the scalp. `places` are the electrodes' in MNI305, channels x 3."""

import numpy as np

_RIGHT_EYE = (32, 65, -35)
_NEAR_SHARE = 0.15  # of the electrodes: with 64, the frontopolar row and its neighbours
_OCULAR_POWER = 0.6  # of a field's, at those electrodes; a frontal pole's own has under half


def eye_derivations(places: np.ndarray) -> np.ndarray:
    """2 x channels: the front of the forehead against the mean of all, and its right against its left."""
    is_near = _is_near_eyes(places)
    vertical = is_near & (places[:, 1] >= np.median(places[is_near, 1]))
    horizontal = is_near * (places[:, 0] - places[is_near, 0].mean())
    return np.array(
        [vertical / vertical.sum() - 1 / len(places), horizontal / (np.abs(horizontal).sum() or 1)]
    )


def are_ocular(topographies: np.ndarray, places: np.ndarray) -> np.ndarray:
    """For each column of channels x count, whether it lies mostly at the electrodes nearest the eyes."""
    power = (topographies - np.median(topographies, axis=0)) ** 2
    return power[_is_near_eyes(places)].sum(axis=0) > _OCULAR_POWER * power.sum(axis=0)


def _is_near_eyes(places: np.ndarray) -> np.ndarray:
    mirrored = np.column_stack([np.abs(places[:, 0]), places[:, 1:]])
    gaps = np.linalg.norm(mirrored - _RIGHT_EYE, axis=1)
    return gaps <= np.quantile(gaps, _NEAR_SHARE)
