"""Find the fiducials (nasion and preauricular points) of a set of electrodes, measured or inferred."""

from dataclasses import dataclass

import numpy as np
from nibabel.affines import apply_affine
from scipy.spatial import KDTree

from anatomy._support.errors import InputError
from anatomy.electrodes.caps import TEN_FIVE, Match, matching_cap
from anatomy.electrodes.positions import Electrodes, fitted_sphere, is_spherical, to_head_frame

MEASURED, BY_AXES = "fiducials", "their axes"
# The angle from the vertex to the fiducials. It is 112.5 to 115 on the spheres of BESA, BioSemi and EasyCap.
_RIM_DEGREES = 114
_FARTHEST_FROM_NAMES_MM = 45.0  # labs' ear points differ by up to 25
_WIDER_THAN_LONG = 1.03  # heads are 1.1 to 1.3 times as long as wide
_NO_LANDMARKS = "The electrodes have neither measured fiducials nor the names of a known cap"
AXES_ADVICE = (
    "Add the fiducials, or give the positions as `electrodes` and their axes as `electrode_axes`, "
    "such as ALS for x to the nose, y to the left and z up."
)


@dataclass(frozen=True, eq=False)
class Landmarks:
    fiducials: np.ndarray  # LPA, nasion and RPA in the electrodes' frame, mm
    source: str  # how they were found, in words that follow "fitted by"
    match: Match | None
    warnings: tuple[str, ...] = ()


def find_landmarks(electrodes: Electrodes) -> Landmarks:
    """Return the measured fiducials if they are plausible, or else those of the standard cap with these names.

    If there is no such cap either, assume that x points right, y forward and z up.
    """
    match = matching_cap(electrodes)
    _refuse_mirror_image(electrodes, match)
    if match and not match.fits:
        raise InputError(
            f"The electrodes' positions do not match their 10-05 names: however the cap is turned, they lie a "
            f"median {np.nanmedian(match.gaps):.0f} mm apart. The names are probably shifted against the rows, "
            "or the file is of another cap. Fix it, or use the template cap by removing the positions."
        )
    if match is None:
        return _measured(electrodes, None) if electrodes.fiducials is not None else _from_axes(electrodes)
    source = "standard names" if match.cap == TEN_FIVE else f"the names of the cap {match.cap}"
    if electrodes.fiducials is None:
        return Landmarks(match.fiducials, source, match)
    gap = np.linalg.norm(electrodes.fiducials - match.fiducials, axis=1).max()
    if gap < _FARTHEST_FROM_NAMES_MM:
        return _measured(electrodes, match)
    warning = (
        f"A fiducial lies {gap:.0f} mm from where the electrodes' names put it, so the names were used instead. "
        "Check that the fiducials are in the electrodes' unit and frame."
    )
    return Landmarks(match.fiducials, source, match, warnings=(warning,))


def _measured(electrodes: Electrodes, match: Match | None) -> Landmarks:
    assert electrodes.fiducials is not None
    if match is None and not _faces_y(apply_affine(to_head_frame(electrodes.fiducials), electrodes.points)):
        raise InputError(
            "The fiducials do not match the electrodes: according to them the cap would sit sideways on the head. "
            "Check that both have the same axes, and that LPA, nasion and RPA are named correctly."
        )
    return Landmarks(electrodes.fiducials, MEASURED, match)


def _from_axes(electrodes: Electrodes) -> Landmarks:
    if not _faces_y(electrodes.points):
        raise InputError(
            f"{_NO_LANDMARKS}, and their axes are not x right, y forward and z up. {AXES_ADVICE}"
        )
    centre, radius = fitted_sphere(electrodes.points)
    out, up = np.sin(np.radians(_RIM_DEGREES)), np.cos(np.radians(_RIM_DEGREES))
    fiducials = centre + radius * np.array([[-out, 0, up], [0, out, up], [out, 0, up]])
    return Landmarks(fiducials, BY_AXES, None)


def axes_warning(*, are_given: bool) -> str:
    """Return the warning for a cap that was aligned `BY_AXES`. `are_given` is whether the user named the axes."""
    tilt = (
        f"{_NO_LANDMARKS}, so they were aligned by their axes and the scalp's shape. "
        "That can tilt the cap by 1 to 2 cm"
    )
    if are_given:
        return f"{tilt}. Add the fiducials if you have them."
    return f"{tilt}, and it is mirrored or back to front if the assumed axes are wrong. {AXES_ADVICE}"


def _faces_y(points: np.ndarray) -> bool:
    """Return whether the cap is open at the bottom and has its long axis along y.

    This does not distinguish the front from the back.
    """
    centre, _ = fitted_sphere(points)
    offsets = points - centre
    mean_direction = np.mean(offsets / np.linalg.norm(offsets, axis=1, keepdims=True), axis=0)
    # The thresholds allow for a full net, which covers all directions about equally.
    if mean_direction[2] < -0.05 or np.hypot(*mean_direction[:2]) > max(mean_direction[2], 0.2):
        return False
    if is_spherical(points):  # a sphere has no long axis, but a layout is symmetric from left to right
        across, along = (KDTree(offsets).query(offsets * flip)[0].mean() for flip in ([-1, 1, 1], [1, -1, 1]))
        return bool(across < along + 1)
    # An ellipsoid a x² + b y² + c z² + (linear terms) = 1 has half-axes in the ratio 1/sqrt(a) : 1/sqrt(b).
    a, b, *_ = np.linalg.lstsq(np.column_stack([offsets**2, offsets]), np.ones(len(offsets)))[0]
    return bool(b < _WIDER_THAN_LONG**2 * a)


def _refuse_mirror_image(electrodes: Electrodes, match: Match | None) -> None:
    """Raise an error if the positions are mirrored, which no rotation can correct."""
    is_upside_down = (
        electrodes.fiducials is not None
        and np.median(apply_affine(to_head_frame(electrodes.fiducials), electrodes.points)[:, 2]) < 0
    )
    if is_upside_down or (match and match.fits and match.is_mirrored):
        raise InputError(
            "The electrode positions are a mirror image: left and right are exchanged, or two axes are swapped "
            "(x and y, say), or LPA and RPA are. Fix the positions, name their axes with `electrode_axes`, "
            "or use the template cap by removing them."
        )
