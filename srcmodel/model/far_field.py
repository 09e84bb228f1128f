"""The field of a source below the cortex, which the sparse solver would otherwise have to explain by cortex."""

import numpy as np

_BRAINSTEM_MNI = np.array([0.0, -28.0, -30.0])  # the pons
_NEIGHBOURS = 100  # enough to surround it on both sides


def far_fields(free_gain: np.ndarray, source_mni: np.ndarray) -> np.ndarray:
    """Return the fields of three orthogonal dipoles in the brainstem: channels x 3, in V / (A m).

    A user's forward has no source there. But a deep dipole's field changes slowly with its position. The
    fields of the nearest sources are therefore regressed on their positions, and extrapolated to the brainstem.
    free_gain: channels x sources x 3. source_mni: sources x 3, mm.
    """
    offsets = source_mni - _BRAINSTEM_MNI
    nearest = np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")[:_NEIGHBOURS]
    design = np.column_stack([np.ones(len(nearest)), offsets[nearest]])
    to_intercept = np.linalg.pinv(design)[0]
    return np.einsum("s,csk->ck", to_intercept, free_gain[:, nearest])
