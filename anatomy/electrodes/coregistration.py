"""Coregister a recording's electrodes with a head."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF
from nibabel.affines import apply_affine, from_matvec
from scipy.optimize import least_squares
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from anatomy._support.errors import InputError, reading
from anatomy.electrodes.landmarks import MEASURED, find_landmarks
from anatomy.electrodes.positions import Electrodes, fitted_sphere, template_cap, to_head_frame
from anatomy.head import Head
from anatomy.mesh import subdivide, triangle_normals

_SCALP_ERROR_MM = 2.0
_FIDUCIAL_ERROR_MM = np.array([[10.0], [5.0], [10.0]])  # labs differ on where the ear points are
_MOST_INDEPENDENT_POINTS = 200  # a dense scan weighs as much as this many, as its errors are correlated
_MOST_SHAPE_POINTS = 1000  # a dense scan is subsampled, because the points' covariance is inverted
_REGION_MM = 50.0  # the width of a lobe
_REGIONAL_ERROR = 3.5  # in robust SDs of the residuals, which understate it: the first fit absorbs most of it
_LEAST_SPREAD_MM = 0.2  # the flat triangles of a scalp are off by this much
# The error of fiducials that are inferred from names or axes. Caps slip, so the scalp gets more weight.
_GUESSED_ERROR_MM = 15.0
_SIZES = (0.55, 1.6)  # the cap's radius over the scalp's; a newborn's head is 0.6 of the template's
_RESCALING_PERCENT = 15  # on top of that ratio; without a bound, a cap can shrink onto one flat spot


@dataclass(frozen=True, eq=False)
class Placement:
    """A coregistration: the electrodes in the head frame, the rigid transform (mm) to surface RAS, and its method."""

    electrodes: Electrodes
    head_to_mri: np.ndarray
    method: str
    scale: float = 1.0  # the factor by which the electrodes were scaled to fit the head

    @property
    def points(self) -> np.ndarray:
        """The electrodes in surface RAS."""
        return apply_affine(self.head_to_mri, self.electrodes.points)

    @property
    def trans(self) -> mne.Transform:
        return mne.Transform(
            "head", "mri", from_matvec(self.head_to_mri[:3, :3], self.head_to_mri[:3, 3] / 1e3)
        )


def read_trans(trans: mne.Transform | str | Path) -> np.ndarray:
    """Return a user's head-to-MRI transform, which may be given in either direction, as a 4 x 4 matrix in mm."""
    if isinstance(trans, str | Path):
        with reading(Path(trans), "a head-to-MRI transform (-trans.fif)"):
            return read_trans(mne.read_trans(trans, verbose="error"))
    frames = {FIFF.FIFFV_COORD_HEAD, FIFF.FIFFV_COORD_MRI}
    if not isinstance(trans, mne.Transform) or {trans["from"], trans["to"]} != frames:
        raise InputError("`trans` must be an mne.Transform between the head and MRI frames, or its file.")
    matrix = trans["trans"] if trans["from"] == FIFF.FIFFV_COORD_HEAD else np.linalg.inv(trans["trans"])
    return from_matvec(matrix[:3, :3], matrix[:3, 3] * 1e3)


def place_cap(cap: Electrodes, head: Head, head_to_mri: np.ndarray | None = None) -> Placement:
    """Coregister a cap that is in MNI305, by the head's MNI transform or else by the user's `head_to_mri`."""
    assert cap.fiducials is not None
    if head_to_mri is not None:
        return Placement(
            _transformed(cap, to_head_frame(cap.fiducials)), head_to_mri, "template cap, given trans"
        )
    on_head = _transformed(cap, np.linalg.inv(head.to_mni305))
    assert on_head.fiducials is not None
    to_head = to_head_frame(on_head.fiducials)
    return Placement(_transformed(on_head, to_head), np.linalg.inv(to_head), "template cap, by name")


def fit_to_scalp(electrodes: Electrodes, head: Head) -> np.ndarray:
    """Return the 4 x 4 transform from the head frame to surface RAS that puts the electrodes on the scalp.

    It starts by aligning the fiducials. It then minimises the distances from the electrodes and head-shape
    points to the planes of the nearest scalp triangles, as in the point-to-plane iterative closest point method
    (ICP; Chen and Medioni 1992, Image and Vision Computing 10, 145). The loss is robust (soft L1), and includes
    the fiducials' misalignment. MNE's point-to-point ICP stalls on the smooth scalp, close to where the
    fiducials left it.

    If the fiducials were measured, the fit is repeated with correlated errors (see `_whitener`). If the head or
    the cap is a standard one, rather than the person's own, a scale is fitted too.
    """
    landmarks = find_landmarks(electrodes)
    on_cap = landmarks.fiducials
    errors = _FIDUCIAL_ERROR_MM if landmarks.source == MEASURED else _GUESSED_ERROR_MM
    may_scale = head.is_template or bool(landmarks.match and landmarks.match.is_copy)
    on_mri = head.fiducials
    if on_mri is None:
        on_mri = apply_affine(np.linalg.inv(head.to_mni305), template_cap(("Cz",)).fiducials)
    head_to_mri = np.linalg.inv(to_head_frame(on_mri))
    to_head = to_head_frame(on_cap)
    size = _relative_size(electrodes, head)
    shape = electrodes.head_shape[:: 1 + len(electrodes.head_shape) // _MOST_SHAPE_POINTS]
    scalp, points = subdivide(head.layers[-1], 1), np.vstack([electrodes.points, shape])
    centres, normals = scalp.points[scalp.triangles].mean(axis=1), triangle_normals(scalp)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    tree, weight = KDTree(centres), min(1, np.sqrt(_MOST_INDEPENDENT_POINTS / len(points)))

    def transform(parameters: np.ndarray) -> np.ndarray:
        """Apply a rotation vector (0.01 rad), a translation (mm) and a log scale (%) in the head frame."""
        scale = np.exp(parameters[6] / 100) / size if may_scale else 1
        moved = from_matvec(scale * Rotation.from_rotvec(parameters[:3] / 100).as_matrix(), parameters[3:6])
        return head_to_mri @ moved @ to_head

    def heights(parameters: np.ndarray) -> np.ndarray:
        moved = apply_affine(transform(parameters), points)
        nearest = tree.query(moved)[1]
        return np.sum((moved - centres[nearest]) * normals[nearest], axis=1)

    def fitted(whiten: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        def residuals(parameters: np.ndarray) -> np.ndarray:
            off_fiducials = (apply_affine(transform(parameters), on_cap) - on_mri) / errors
            return np.r_[whiten(heights(parameters)), off_fiducials.ravel()]

        limits = np.full(6, np.inf)
        if may_scale:
            limits = np.append(limits, _RESCALING_PERCENT)
        return least_squares(residuals, np.zeros(len(limits)), bounds=(-limits, limits), loss="soft_l1").x

    by_scalp = fitted(lambda each: weight * each / _SCALP_ERROR_MM)
    if landmarks.source != MEASURED:
        return transform(by_scalp)
    whitener = _whitener(points, heights(by_scalp))
    return transform(fitted(lambda each: whitener @ each))


def _whitener(points: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Return the whitener L⁻¹ (points x points) for the points' heights above the scalp.

    L Lᵀ is our own model of the heights' covariance under the true coregistration:

        C = (a s)² exp(-d² / 2w²) + diag(max(s, h)²)

    Here h are the heights after the first fit, s is their robust SD, d is the distance between two points, a is
    `_REGIONAL_ERROR` and w is `_REGION_MM`.

    Hair, or a scalp surface that is not quite this person's, lifts whole regions of the cap together. A tilt
    does the same. So the scalp should correct a tilt only if the cap fits it closely.
    """
    spread = max(1.48 * np.median(np.abs(heights - np.median(heights))), _LEAST_SPREAD_MM)
    regional = np.exp(-cdist(points, points, "sqeuclidean") / (2 * _REGION_MM**2))
    covariance = (_REGIONAL_ERROR * spread) ** 2 * regional + np.diag(
        np.maximum(spread, np.abs(heights)) ** 2
    )
    return np.linalg.inv(np.linalg.cholesky(covariance))


def _relative_size(electrodes: Electrodes, head: Head) -> float:
    """Return the cap's radius divided by that of the scalp above the cortex's lowest point."""
    scalp = head.layers[-1].points
    covered = scalp[scalp[:, 2] > head.cortex.white.points[:, 2].min()]
    radius = fitted_sphere(electrodes.points)[1]
    if not _SIZES[0] < (size := radius / fitted_sphere(covered)[1]) < _SIZES[1]:
        raise InputError(
            f"The electrodes lie on a head of radius {radius:.3g} mm, {size:.2g} times that of {head.name}. "
            "Check the positions' units (MNE uses metres)."
        )
    return size


def place_fitted(electrodes: Electrodes, fitted: np.ndarray, source: str) -> Placement:
    """Turn a transform from `fit_to_scalp` into a rigid placement, by applying its scale to the electrodes."""
    scale = np.cbrt(np.linalg.det(fitted))
    scaling = np.diag([scale, scale, scale, 1])
    size = f", scaled by {scale:.3f} to the head" if abs(scale - 1) > 1e-4 else ""
    method = f"recorded positions, fitted by {source} and scalp{size}"
    return Placement(_transformed(electrodes, scaling), fitted @ np.linalg.inv(scaling), method, float(scale))


def _transformed(electrodes: Electrodes, affine: np.ndarray) -> Electrodes:
    fiducials = None if electrodes.fiducials is None else apply_affine(affine, electrodes.fiducials)
    points, shape = (apply_affine(affine, each) for each in (electrodes.points, electrodes.head_shape))
    return Electrodes(electrodes.names, points, fiducials, shape)
