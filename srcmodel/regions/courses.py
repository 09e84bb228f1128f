"""Time courses of regions of interest."""

import numpy as np


def roi_weights(members: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Weights (ROIs x sources) that average each ROI's sources with their signs aligned.

    Opposite walls of a sulcus would cancel. So a source counts negatively if its normal points
    against the ROI's main direction, which is the way that most of its normals face.
    """
    weights = np.zeros(members.shape)
    for row, chosen in zip(weights, members, strict=True):
        along = normals[chosen] @ np.linalg.svd(normals[chosen], full_matrices=False)[2][0]
        row[chosen] = np.where(along * np.copysign(1, along.sum()) < 0, -1, 1) / chosen.sum()
    return weights


def weighted_courses(weights: np.ndarray, activity: np.ndarray) -> np.ndarray:
    """weights @ activity, touching only the sources that are in an ROI."""
    used = weights.any(axis=0)
    return weights[:, used] @ activity[used]
