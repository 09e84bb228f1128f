"""Coregister a recording's electrodes with a head, and check the result."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np

from anatomy.electrodes.caps import matching_cap, sphere_to_template
from anatomy.electrodes.checks import (
    check_against_cap,
    check_positions,
    check_scalp_distances,
    check_trans,
    refuse_back_to_front,
    scalp_gaps,
)
from anatomy.electrodes.coregistration import Placement, place_cap, place_fitted, read_trans
from anatomy.electrodes.landmarks import BY_AXES, Landmarks, axes_warning, find_landmarks
from anatomy.electrodes.positions import Electrodes, is_spherical, name_key, recorded_electrodes, template_cap
from anatomy.head import Head
from data_fetchers import products
from srcmodel.support.remarks import Remarks

Trans: TypeAlias = mne.Transform | str | Path


def coregister(
    info: mne.Info, channels: Sequence[str], head: Head, trans: Trans | None, *, has_axes: bool = False
) -> tuple[Placement, Remarks]:
    """Coregister these channels with the head, by the user's `trans` or automatically, and check the result.

    `has_axes` is whether the user named the axes of the electrodes' positions.
    """
    names = tuple(sorted(channels, key=name_key))  # so that any order of the channels shares one lead field
    head_to_mri = None if trans is None else read_trans(trans)
    electrodes = recorded_electrodes(info, names)
    given, landmarks = None, None
    if electrodes is None:
        automatic = place_cap(template_cap(names), head)
        if head_to_mri is not None:
            given = place_cap(template_cap(names), head, head_to_mri)
    else:
        if head_to_mri is not None:
            given = Placement(electrodes, head_to_mri, "recorded positions, given trans")
        if given and electrodes.fiducials is None and matching_cap(electrodes) is None:
            # Without landmarks there is no automatic fit to compare `trans` with.
            automatic = given
        else:
            landmarks = find_landmarks(electrodes)
            automatic = _automatic_placement(electrodes, landmarks, head)

    placement = given or automatic
    gaps = scalp_gaps(placement, head)
    warnings = check_scalp_distances(names, gaps, head)
    check_against_cap(placement, head)
    if given:
        warnings += check_trans(given, automatic, head)
    if landmarks and landmarks.source == BY_AXES:
        warnings.append(axes_warning(are_given=has_axes))
    if electrodes and landmarks:
        warnings += landmarks.warnings
        if not is_spherical(electrodes.points):  # a schematic layout has no digitising errors
            warnings += check_positions(electrodes, landmarks.match)
    inferred = {"electrodes": placement.method, "electrode_scalp_gap_mm": round(float(np.median(gaps)), 1)}
    return placement, Remarks(inferred, tuple(warnings))


def _automatic_placement(electrodes: Electrodes, landmarks: Landmarks, head: Head) -> Placement:
    """Fit measured positions to the scalp. Map a schematic layout on a sphere to the template's positions instead."""
    if not is_spherical(electrodes.points):
        fitted = place_fitted(electrodes, products.scalp_fit(head, electrodes), landmarks.source)
        if landmarks.source == BY_AXES:
            half_turn = np.array([-1, -1, 1])
            rotated = Electrodes(
                electrodes.names, electrodes.points * half_turn, None, electrodes.head_shape * half_turn
            )
            refuse_back_to_front(
                fitted, place_fitted(rotated, products.scalp_fit(head, rotated), BY_AXES), head
            )
        return fitted
    if np.isfinite((cap := template_cap(electrodes.names)).points).all():
        return replace(place_cap(cap, head), method="template cap, by name; the recording's lie on a sphere")
    method = (
        f"positions on a sphere, turned by {landmarks.source} and put among the template's 10-05 positions"
    )
    return replace(place_cap(sphere_to_template(electrodes, landmarks.fiducials), head), method=method)
