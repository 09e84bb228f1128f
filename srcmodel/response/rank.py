"""Estimate the rank of the data, and find the directions that referencing and cleaning have removed."""

import numpy as np
from scipy import linalg

from anatomy.electrodes.positions import name_key

_GAP = 30.0  # the ratio of neighbouring singular values that counts as a sharp drop
_AT_ROUNDING = 1.5  # times the singular value of rounding error alone, which varies by a fifth by chance
_CLEAR_OF_ROUNDING = 4.0  # in the same unit; a spectrum that fades gradually has values between the two
_OFF_GRID = 0.05  # of a quantisation step; for numbers that were not rounded, the median is 0.25


def projector_vectors(projections: list, channels: list[str]) -> np.ndarray:
    """Return the unit vectors of MNE's projections on these channels, as columns."""
    vectors = []
    for projection in projections:
        columns = {name_key(name): column for column, name in enumerate(projection["data"]["col_names"])}
        for row in projection["data"]["data"]:
            vector = np.array(
                [row[columns[key]] if key in columns else 0.0 for key in map(name_key, channels)]
            )
            if vector.any():
                vectors.append(vector / np.linalg.norm(vector))
    return np.array(vectors, float).reshape(-1, len(channels)).T


def rank_at_gap(spectrum: np.ndarray, floor: float) -> int:
    """Count the values of a descending spectrum before its first sharp drop to below `floor` times the largest.

    A projection leaves a drop to the level of rounding error. A spectrum that fades gradually, as after a low-pass
    filter, has lost no direction.
    """
    drops = (spectrum[1:] < floor * spectrum[0]) & (spectrum[:-1] > _GAP * spectrum[1:])
    return int(drops.argmax()) + 1 if drops.any() else len(spectrum)


def rounding_error(trial: np.ndarray) -> float:
    """Return the SD of the quantisation error, step / √12, or 0 if the values are not quantised.

    They are quantised if each channel's values lie whole steps apart, as in a text table or a 16-bit file.
    """
    steps = []
    for channel in trial[np.ptp(trial, axis=1) > 0]:
        gaps = np.diff(np.unique(channel))
        in_steps = gaps / gaps.min()
        if np.median(np.abs(in_steps - in_steps.round())) > _OFF_GRID:
            return 0.0
        steps.append(gaps.min())
    return float(np.sqrt(np.mean(np.square(steps)) / 12)) if steps else 0.0


def null_directions(samples: np.ndarray, rank: int | None, rounding: float) -> np.ndarray:
    """Return, as columns, the directions in which the samples (dimensions x samples) have no variance.

    rank: if it is given, all directions beyond that rank are returned instead.
    rounding: from `rounding_error`. That error fills the empty directions, which makes the drop to them less sharp.
    """
    # Each sample is scaled to unit length, so that a large artefact cannot make the EEG look like rounding error.
    lengths = np.linalg.norm(samples, axis=0)
    unit = samples[:, lengths > 0] / lengths[lengths > 0]
    _, spectrum, axes = linalg.svd(np.linalg.qr(unit.T, mode="r"))
    if rank is None:
        rank = rank_at_gap(spectrum, 1e-4)
        of_rounding = rounding * np.linalg.norm(1 / lengths[lengths > 0])
        n_above = int(np.sum(spectrum > _AT_ROUNDING * of_rounding))
        if n_above and spectrum[n_above - 1] > _CLEAR_OF_ROUNDING * of_rounding:
            rank = min(rank, n_above)
        if rank >= unit.shape[1] - 2:  # the drop comes only from having too few samples
            rank = len(samples)
    return axes[rank:].T
