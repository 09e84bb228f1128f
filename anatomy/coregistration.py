"""Put a recording's electrodes on a head."""

from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF
from nibabel.affines import apply_affine, from_matvec
from scipy.optimize import least_squares
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from anatomy.electrodes import Electrodes, template_cap, to_head_frame
from anatomy.errors import InputError, reading
from anatomy.head import Head
from anatomy.mesh import subdivide, triangle_normals

_FARTHEST_MEDIAN_MM = 20.0
_FARTHEST_ELECTRODE_MM = 35.0
_FEWEST_LANDMARKS = 8
_FARTHEST_FROM_CAP_MM = 45.0
_SCALP_ERROR_MM = 2.0
_FIDUCIAL_ERROR_MM = np.array([[10.0], [5.0], [10.0]])  # labs differ on where the ear points are
_MOST_POINTS_WORTH = 200  # a dense scan's errors are not independent


@dataclass(frozen=True, eq=False)
class Placement:
    """Electrodes in the head frame, the rigid transform (mm) to surface RAS, and how it was found."""

    electrodes: Electrodes
    head_to_mri: np.ndarray
    method: str
    scale: float = 1.0  # by which the electrodes were fitted to the template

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
    """A user's head-to-MRI transform, given in either direction, as a 4 x 4 matrix in mm."""
    if isinstance(trans, str | Path):
        with reading(Path(trans), "a head-to-MRI transform (-trans.fif)"):
            return read_trans(mne.read_trans(trans, verbose="error"))
    frames = {FIFF.FIFFV_COORD_HEAD, FIFF.FIFFV_COORD_MRI}
    if not isinstance(trans, mne.Transform) or {trans["from"], trans["to"]} != frames:
        raise InputError("`trans` must be an mne.Transform between the head and MRI frames, or its file.")
    matrix = trans["trans"] if trans["from"] == FIFF.FIFFV_COORD_HEAD else np.linalg.inv(trans["trans"])
    return from_matvec(matrix[:3, :3], matrix[:3, 3] * 1e3)


def place_cap(names: tuple[str, ...], head: Head, head_to_mri: np.ndarray | None) -> Placement:
    """The template cap, carried to the head by its MNI transform unless the user gave a `trans`."""
    cap = template_cap(names)
    assert cap.fiducials is not None
    if head_to_mri is not None:
        return Placement(_moved(cap, to_head_frame(cap.fiducials)), head_to_mri, "template cap, given trans")
    on_head = _moved(cap, np.linalg.inv(head.to_mni305))
    assert on_head.fiducials is not None
    to_head = to_head_frame(on_head.fiducials)
    return Placement(_moved(on_head, to_head), np.linalg.inv(to_head), "template cap, by name")


def fit_to_scalp(electrodes: Electrodes, head: Head) -> np.ndarray:
    """Head frame to surface RAS: aligned by the fiducials, then slid until the points lie on the scalp.

    The fit is point-to-plane with a robust loss. MNE's point-to-point fit stalls on the smooth scalp,
    near wherever the fiducials left it. Only on the template, not the person's size, does it also scale.
    """
    own = _fiducials_from_names(electrodes) if electrodes.fiducials is None else electrodes.fiducials
    on_mri = head.fiducials
    if on_mri is None:
        on_mri = apply_affine(np.linalg.inv(head.to_mni305), template_cap(("Cz",)).fiducials)
    start = np.linalg.inv(to_head_frame(on_mri)) @ to_head_frame(own)
    scalp, points = subdivide(head.layers[-1], 1), np.vstack([electrodes.points, electrodes.head_shape])
    centres, normals = scalp.points[scalp.triangles].mean(axis=1), triangle_normals(scalp)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    tree, weight = KDTree(centres), min(1, np.sqrt(_MOST_POINTS_WORTH / len(points)))

    def transform(change: np.ndarray) -> np.ndarray:
        scale = np.exp(change[6] / 100) if head.is_template else 1
        return start @ from_matvec(scale * Rotation.from_rotvec(change[:3] / 100).as_matrix(), change[3:6])

    def misfit(change: np.ndarray) -> np.ndarray:
        moved = apply_affine(transform(change), points)
        nearest = tree.query(moved)[1]
        heights = np.sum((moved - centres[nearest]) * normals[nearest], axis=1) / _SCALP_ERROR_MM
        return np.r_[
            weight * heights, ((apply_affine(transform(change), own) - on_mri) / _FIDUCIAL_ERROR_MM).ravel()
        ]

    return transform(least_squares(misfit, np.zeros(6 + head.is_template), loss="soft_l1").x)


def place_fitted(electrodes: Electrodes, fitted: np.ndarray) -> Placement:
    """The placement for a transform from `fit_to_scalp`; its scale goes into the electrodes."""
    scale = np.cbrt(np.linalg.det(fitted))
    scaling = np.diag([scale, scale, scale, 1])
    start = "fiducials" if electrodes.fiducials is not None else "standard names"
    size = f", scaled by {scale:.3f} to the template" if abs(scale - 1) > 1e-4 else ""
    method = f"recorded positions, fitted by {start} and scalp{size}"
    return Placement(_moved(electrodes, scaling), fitted @ np.linalg.inv(scaling), method, float(scale))


def check_handedness(electrodes: Electrodes) -> None:
    """Refuse positions that are a mirror image of a head. No rotation can put those right."""
    cap = template_cap(electrodes.names).points
    shared = np.isfinite(cap).all(axis=1)
    is_mirrored = (
        electrodes.fiducials is not None
        and np.median(apply_affine(to_head_frame(electrodes.fiducials), electrodes.points)[:, 2]) < 0
    )
    if shared.sum() >= _FEWEST_LANDMARKS:
        own, standard = (each[shared] - each[shared].mean(axis=0) for each in (electrodes.points, cap))
        is_mirrored |= np.linalg.det(own.T @ standard) < 0
    if is_mirrored:
        raise InputError(
            "The electrode positions are a mirror image: left and right are exchanged, or two axes are swapped "
            "(x and y, say), or LPA and RPA are. Mend the positions, or use the template cap by removing them."
        )


def check_against_cap(placement: Placement, head: Head) -> None:
    """Refuse standard names that have landed far from their usual places."""
    gaps = np.linalg.norm(
        apply_affine(head.to_mni305, placement.points) - template_cap(placement.electrodes.names).points,
        axis=1,
    )
    if np.isfinite(gaps).sum() >= _FEWEST_LANDMARKS and np.nanmedian(gaps) > _FARTHEST_FROM_CAP_MM:
        raise InputError(
            f"The electrodes lie a median {np.nanmedian(gaps):.0f} mm from where their names belong. The axes are "
            "probably swapped (x must point right, y forward, z up), or `trans` or the fiducials are not theirs."
        )


def scalp_gaps(names: tuple[str, ...], points: np.ndarray, head: Head) -> np.ndarray:
    """Each electrode's distance from the scalp, mm. Refuses a placement that cannot be right."""
    gaps, _ = KDTree(subdivide(head.layers[-1], 2).points).query(points)
    far = gaps > (_FARTHEST_MEDIAN_MM if np.median(gaps) > _FARTHEST_MEDIAN_MM else _FARTHEST_ELECTRODE_MM)
    if far.any():
        raise InputError(
            f"These electrodes lie up to {gaps.max():.0f} mm off the scalp of {head.name}: "
            f"{', '.join(np.array(names)[far])}. Check the positions' units (MNE uses metres) and that "
            "`trans` belongs to this recording and head, or leave them out with `exclude`."
        )
    return gaps


def _moved(electrodes: Electrodes, affine: np.ndarray) -> Electrodes:
    fiducials = None if electrodes.fiducials is None else apply_affine(affine, electrodes.fiducials)
    points, shape = (apply_affine(affine, each) for each in (electrodes.points, electrodes.head_shape))
    return Electrodes(electrodes.names, points, fiducials, shape)


def _fiducials_from_names(electrodes: Electrodes) -> np.ndarray:
    """Where the template cap's fiducials fall once it is laid over the electrodes of the same names."""
    cap = template_cap(electrodes.names)
    shared = np.isfinite(cap.points).all(axis=1)
    if shared.sum() < _FEWEST_LANDMARKS:
        raise InputError(
            "The electrodes have neither fiducials nor standard 10-05 names, so they cannot be aligned "
            "with the head. Add the fiducials to the montage, or give `trans`."
        )
    own, standard = electrodes.points[shared], cap.points[shared]
    own_centred, standard_centred = own - own.mean(axis=0), standard - standard.mean(axis=0)
    rotation, _ = Rotation.align_vectors(own_centred, standard_centred)
    scale = np.linalg.norm(own_centred) / np.linalg.norm(standard_centred)
    return own.mean(axis=0) + scale * rotation.apply(cap.fiducials - standard.mean(axis=0))
