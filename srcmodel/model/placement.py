"""Put a recording's electrodes on a head, and get the forward for them."""

from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np

from anatomy.coregistration import (
    Placement,
    check_against_cap,
    check_handedness,
    place_cap,
    place_fitted,
    read_trans,
    scalp_gaps,
)
from anatomy.electrodes import (
    is_schematic,
    name_key,
    recorded_electrodes,
)
from anatomy.head import Head
from data_fetchers import products
from srcmodel.support.notes import Notes

Trans: TypeAlias = mne.Transform | str | Path
_LOOSE_FIT_MM = 8.0


def own_forward(
    info: mne.Info, names: list[str], head: Head, trans: Trans | None, notes: Notes
) -> tuple[mne.Forward, float]:
    """Also the scale of the electrodes."""
    placement = _place(info, tuple(sorted(names, key=name_key)), head, trans)
    gap = float(np.median(scalp_gaps(placement.electrodes.names, placement.points, head)))
    check_against_cap(placement, head)
    notes.infer(electrodes=placement.method, electrode_scalp_gap_mm=round(gap, 1))
    if gap > _LOOSE_FIT_MM:
        notes.warn(f"The electrodes lie a median {gap:.0f} mm off the scalp. Check the coregistration.")
    forward = products.lead_field(head, placement)
    if forward["nsource"] < head.n_sources:
        too_coarse = np.bincount(head.cortex.side).min() < head.n_sources // 2
        why = "the white surface has too few vertices" if too_coarse else "the rest touch the inner skull"
        notes.warn(
            f"Only {forward['nsource']} of {head.n_sources} sources are used: {why}. ReSc grows with the "
            "number of sources, so compare heads by its area-weighted form."
        )
    return forward, placement.scale


def _place(info: mne.Info, names: tuple[str, ...], head: Head, trans: Trans | None) -> Placement:
    head_to_mri = None if trans is None else read_trans(trans)
    electrodes = recorded_electrodes(info, names)
    if electrodes is None:
        return place_cap(names, head, head_to_mri)
    check_handedness(electrodes)
    if head_to_mri is not None:
        return Placement(electrodes, head_to_mri, "recorded positions, given trans")
    if is_schematic(electrodes):
        return replace(
            place_cap(names, head, None), method="template cap, by name; the recording's lie on a sphere"
        )
    return place_fitted(electrodes, products.scalp_fit(head, electrodes))
