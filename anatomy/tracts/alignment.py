"""Check that a tractogram is in the same coordinate space as a head.

The test is our own: if the spaces agree, no other transform brings clearly more streamline end points to the
cortex.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from nibabel.affines import apply_affine
from scipy.spatial.transform import Rotation

from anatomy._support.errors import InputError
from anatomy.head import MNI305_TO_MNI152, Head
from anatomy.tracts.ribbon import Ribbon

_CLEARLY_BETTER = 0.12  # a fraction of the end points; the best of many transforms gains under 0.04 by chance
# The sampling error of a fraction. Within this margin, a common mistake is reported in preference to a shift.
_AS_GOOD = 0.01
_SHIFTS_MM = np.arange(-12, 13, 3)
_MIRROR_SHIFTS_MM = np.arange(-40, 41, 2)  # an image is mirrored about its own middle, not the brain's
_ROTATIONS_DEGREES = (-20, -15, -10, -5, 5, 10, 15, 20)
_OFF_THE_FOLDS_MM = 3.0  # the cortex's thickness; a larger shift takes anyone's end points out of the brain
_LEAST_LOSS = 0.06  # the fraction of end points that this shift takes off the cortex if they follow its folds


def to_surface(head: Head) -> np.ndarray:
    """Return the transform from the tractogram's space to surface RAS.

    A tractogram must be in the scanner coordinates of the head's T1 image, or in MNI152 for the template.
    """
    to_space = MNI305_TO_MNI152 @ head.to_mni305 if head.to_scanner is None else head.to_scanner
    return np.linalg.inv(to_space)


def registration_advice(head: Head) -> str:
    if head.to_scanner is None:
        return "The template needs streamlines in MNI152. Warp them there, or give that person's head."
    return (
        f"Register the streamlines to the T1 of {head.name}, in its scanner's coordinates, "
        "and check that both are of the same person."
    )


def require_same_space(ends: np.ndarray, head: Head, ribbon: Ribbon) -> None:
    """Raise an error if another transform brings clearly more end points to the cortex.

    `ends` is a sample of the streamlines' end points in the file's coordinates, points x 3.
    """
    as_given = ribbon.fraction_near(apply_affine(to_surface(head), ends))
    named, moved = (
        max((ribbon.fraction_near(points), how) for how, points in candidates(ends, head))
        for candidates in (_common_mistakes, _rigid_movements)
    )
    best, how = named if named[0] > moved[0] - _AS_GOOD else moved
    if best >= as_given + _CLEARLY_BETTER:
        raise InputError(
            f"The tractogram is in another space than the head: {as_given:.0%} of its ends lie at the cortex, "
            f"but {best:.0%} would if it were {how}. {registration_advice(head)}"
        )


def follows_the_folds(ends: np.ndarray, head: Head, ribbon: Ribbon) -> bool:
    """Return whether the end points follow the folds of this cortex.

    If they do, a small shift takes many of them off the cortex. If they do not, they fit equally well after it.
    """
    points = apply_affine(to_surface(head), ends)
    shifts = _OFF_THE_FOLDS_MM * np.vstack([np.eye(3), -np.eye(3)])
    shifted = np.mean([ribbon.fraction_near(points + shift) for shift in shifts])
    return bool(ribbon.fraction_near(points) - shifted >= _LEAST_LOSS)


def _common_mistakes(ends: np.ndarray, head: Head) -> Iterator[tuple[str, np.ndarray]]:
    """Yield a description of each common mistake, with the end points in surface RAS after undoing it."""
    placed, centre = apply_affine(to_surface(head), ends), head.cortex.white.points.mean(axis=0)
    yield "read with x and y reversed (LPS for RAS)", apply_affine(to_surface(head), ends * [-1, -1, 1])
    for shift in _MIRROR_SHIFTS_MM:
        yield "mirrored from left to right", placed * [-1, 1, 1] + [2 * centre[0] + shift, 0, 0]
    if head.to_scanner is not None:
        yield "read as FreeSurfer's surface RAS", ends
        yield "read as MNI152", head.from_mni(ends)


def _rigid_movements(ends: np.ndarray, head: Head) -> Iterator[tuple[str, np.ndarray]]:
    """Yield a description of each translation and rotation to try, with the end points in surface RAS after it."""
    placed, centre = apply_affine(to_surface(head), ends), head.cortex.white.points.mean(axis=0)
    for start, step in product([np.zeros(3), centre - placed.mean(axis=0)], product(_SHIFTS_MM, repeat=3)):
        shift = start + step
        yield f"moved by ({', '.join(f'{each:.0f}' for each in shift)}) mm", placed + shift
    for axis, degrees in product("xyz", _ROTATIONS_DEGREES):
        rotation = Rotation.from_euler(axis, degrees, degrees=True)
        yield f"turned by {degrees} degrees about {axis}", centre + rotation.apply(placed - centre)
