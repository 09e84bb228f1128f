"""Check that the electrode positions are plausible. Impossible ones raise an error; suspect ones give a warning."""

import numpy as np
from nibabel.affines import apply_affine
from scipy.spatial import KDTree

from anatomy._support.errors import InputError
from anatomy.electrodes.caps import FEWEST_NAMES, Match
from anatomy.electrodes.coregistration import Placement
from anatomy.electrodes.landmarks import AXES_ADVICE
from anatomy.electrodes.positions import Electrodes, template_cap
from anatomy.head import Head
from anatomy.mesh import subdivide

_FARTHEST_MEDIAN_MM = 20.0
_FARTHEST_ELECTRODE_MM = 35.0
_LOOSE_FIT_MM = 8.0
_LIFTED_MM = 15.0  # beyond the median: more than hair and a holder explain
_FARTHEST_FROM_CAP_MM = 45.0
# Digitised 10-10 caps stay within 17 mm of the standard positions, and neighbours are 30 mm apart.
_SUSPECT_POSITION_MM = 25.0
_WRONG_POSITION_MM = 60.0  # farther than two electrodes away
_SAME_POSITION_MM = 2.0
# A ratio of mean squared distances to the scalp. Real caps give 0.15 to 0.8 for the right way round over the wrong.
_CLEARLY_BETTER = 0.9
_SUSPECT_TRANS_MM = 15.0  # a careful coregistration and ours differ by about 8


def scalp_gaps(placement: Placement, head: Head) -> np.ndarray:
    """Return each electrode's distance from the scalp, in mm."""
    return KDTree(subdivide(head.layers[-1], 2).points).query(placement.points)[0]


def check_scalp_distances(names: tuple[str, ...], gaps: np.ndarray, head: Head) -> list[str]:
    """Return warnings about electrodes that lie off the scalp, or raise an error if they lie far off."""
    median = np.median(gaps)
    far = gaps > (_FARTHEST_MEDIAN_MM if median > _FARTHEST_MEDIAN_MM else _FARTHEST_ELECTRODE_MM)
    if far.any():
        raise InputError(
            f"These electrodes lie up to {gaps.max():.0f} mm off the scalp of {head.name}: "
            f"{_listed(names, far)}. Check the positions' units (MNE uses metres) and that "
            "`trans` belongs to this recording and head, or leave them out with `exclude`."
        )
    if median > _LOOSE_FIT_MM:
        return [f"The electrodes lie a median {median:.0f} mm off the scalp. Check the coregistration."]
    if (lifted := gaps > median + _LIFTED_MM).any():
        return [
            f"These electrodes lie up to {gaps.max():.0f} mm off the scalp: {_listed(names, lifted)}. "
            "Check their positions, or leave them out with `exclude`."
        ]
    return []


def check_positions(electrodes: Electrodes, match: Match | None) -> list[str]:
    """Return warnings about electrodes that lie away from their standard positions, or on top of each other.

    Raise an error if one lies very far from its standard position.
    """
    warnings, names = [], electrodes.names
    if match and (misplaced := match.gaps > _SUSPECT_POSITION_MM).any():
        message = (
            f"These electrodes lie up to {np.nanmax(match.gaps):.0f} mm from where their names belong: "
            f"{_listed(names, misplaced)}. They may have been exchanged while digitising. "
            "Fix their positions, or leave them out with `exclude`."
        )
        if np.nanmax(match.gaps) > _WRONG_POSITION_MM:
            raise InputError(message)
        warnings.append(message)
    nearest = KDTree(electrodes.points).query(electrodes.points, k=2)[0][:, 1]
    if (doubled := nearest < _SAME_POSITION_MM).any():
        warnings.append(
            f"These electrodes share a position: {_listed(names, doubled)}. One was probably digitised twice. "
            "Fix their positions, or leave them out with `exclude`."
        )
    return warnings


def check_trans(given: Placement, automatic: Placement, head: Head) -> list[str]:
    """Compare the user's head-to-MRI transform with our automatic fit. Warn or raise an error if they disagree.

    A transform's file does not name its subject, so only the geometry can show that it is the wrong one.
    """
    shift = np.median(np.linalg.norm(given.points - automatic.points, axis=1))
    if shift < _SUSPECT_TRANS_MM:
        return []
    message = (
        f"`trans` puts the electrodes a median {shift:.0f} mm from where they fit the scalp of {head.name}. It is "
        "probably of another subject or session. Give the head that it was made on, or leave `trans` out."
    )
    # A rigid transform cannot fit a smaller head to the template, but on the person's MRI it must fit like ours.
    is_worse = np.median(scalp_gaps(given, head)) > 2 * np.median(scalp_gaps(automatic, head))
    if is_worse and not head.is_template:
        raise InputError(message)
    return [message]


def refuse_back_to_front(placement: Placement, rotated: Placement, head: Head) -> None:
    """Raise an error if the cap fits the scalp better when it is rotated by 180 degrees.

    This is for a cap that was aligned by its axes alone. A head is narrower in front, so a reversed cap fits
    worse.
    """
    as_given, reversed_ = (np.mean(scalp_gaps(each, head) ** 2) for each in (placement, rotated))
    if reversed_ < _CLEARLY_BETTER * as_given:
        raise InputError(
            "The electrodes have neither measured fiducials nor the names of a known cap, and they fit the scalp "
            f"better with their axes reversed, x left and y backward. {AXES_ADVICE}"
        )


def check_against_cap(placement: Placement, head: Head) -> None:
    """Raise an error if electrodes with 10-05 names lie far from their standard positions after coregistration."""
    usual = template_cap(placement.electrodes.names).points
    gaps = np.linalg.norm(apply_affine(head.to_mni305, placement.points) - usual, axis=1)
    if np.isfinite(gaps).sum() >= FEWEST_NAMES and np.nanmedian(gaps) > _FARTHEST_FROM_CAP_MM:
        raise InputError(
            f"The electrodes lie a median {np.nanmedian(gaps):.0f} mm from where their names belong. The axes are "
            "probably swapped (x must point right, y forward, z up), "
            "or `trans` or the fiducials belong to other data."
        )


def _listed(names: tuple[str, ...], chosen: np.ndarray) -> str:
    return ", ".join(np.array(names)[chosen])
