"""The EEG lead field as an mne.Forward with free orientation, computed by MNE or by `collocation`."""

from importlib.util import find_spec
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from anatomy._support.errors import InputError
from anatomy._support.temporary_subject import SUBJECT, staged_subject
from anatomy.bem.collocation import Factors, electrode_gain
from anatomy.electrodes.coregistration import Placement
from anatomy.electrodes.positions import eeg_info
from anatomy.head import LAYER_NAMES, Head


def solve_with_mne(head: Head) -> mne.bem.ConductorModel:
    """Solve the head's BEM with MNE, or with OpenMEEG through MNE."""
    if head.bem_solver == "openmeeg" and not find_spec("openmeeg"):
        raise InputError("The solver openmeeg is not installed. Run: pip install openmeeg")
    files = {f"bem/{name}.surf": layer for name, layer in zip(LAYER_NAMES, head.layers, strict=True)}
    with staged_subject(files) as subjects_dir:
        try:
            model = mne.make_bem_model(SUBJECT, None, head.conductivities, subjects_dir, verbose="error")
        except (RuntimeError, ValueError) as error:
            raise InputError(
                f"MNE refuses the BEM surfaces of {head.name}: {error}. Make them again."
            ) from error
    return mne.make_bem_solution(model, solver=head.bem_solver, verbose="error")


def forward_by_mne(
    placement: Placement, src: mne.SourceSpaces, conductor: mne.bem.ConductorModel
) -> mne.Forward:
    info = eeg_info(placement.electrodes)
    return mne.make_forward_solution(info, placement.trans, src, conductor, meg=False, verbose="error")


def read_forward(path: str | Path) -> mne.Forward:
    return with_whole_names(mne.read_forward_solution(path, verbose="error"))


def with_whole_names(forward: mne.Forward) -> mne.Forward:
    """Return the forward with its row names restored if a channel's name contains a colon.

    A forward's file separates the row names by colons, so MNE reads `Fp1:M1` as two names, which shifts all
    later rows.
    """
    pieces, names = forward["sol"]["row_names"], forward["info"]["ch_names"]
    if len(pieces) == len(forward["sol"]["data"]):
        return forward
    if ":".join(pieces) != ":".join(names):
        raise InputError(
            "The rows of `forward` do not match its channels. Make it again, with no colon in a name."
        )
    repaired = forward.copy()
    repaired["sol"]["row_names"] = list(names)
    return repaired


def forward_by_collocation(
    placement: Placement, src: mne.SourceSpaces, head: Head, factors: Factors
) -> mne.Forward:
    """Compute a forward with our own BEM solver. `src` is transformed to the head frame in place.

    The forward has only the fields that MNE writes to a file. Writing it and reading it back gives a complete
    one.
    """
    sources = np.vstack([space["rr"][space["vertno"]] for space in src]) * 1e3
    gain = electrode_gain(factors, head.layers, head.conductivities, placement.points, sources)
    # MNE's dipoles point along the axes of the head frame.
    gain = (gain @ placement.head_to_mri[:3, :3]).reshape(len(gain), -1)
    mri_to_head, info = mne.transforms.invert_transform(placement.trans), eeg_info(placement.electrodes)
    for space in src:
        mne.transform_surface_to(space, "head", mri_to_head)
    return mne.Forward(
        sol={
            "data": gain,
            "nrow": len(gain),
            "ncol": gain.shape[1],
            "row_names": info["ch_names"],
            "col_names": [],
        },
        _orig_sol=gain,
        source_ori=FIFF.FIFFV_MNE_FREE_ORI,
        _orig_source_ori=FIFF.FIFFV_MNE_FREE_ORI,
        sol_grad=None,
        surf_ori=False,
        coord_frame=FIFF.FIFFV_COORD_HEAD,
        nsource=len(sources),
        nchan=len(gain),
        src=src,
        mri_head_t=mri_to_head,
        info=mne.Info(info, mri_file="", mri_id=None, meas_file="", mri_head_t=mri_to_head),
    )
