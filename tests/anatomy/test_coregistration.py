import mne
import numpy as np
import pytest
from nibabel.affines import apply_affine, from_matvec
from scipy.spatial.transform import Rotation

import srcmodel
from anatomy.electrodes.coregistration import fit_to_scalp, read_trans
from anatomy.electrodes.positions import Electrodes, template_cap, to_head_frame
from anatomy.mesh import nearest_on_surface
from srcmodel import InputError
from srcmodel.model.forward import forward_model
from srcmodel.simulation import CAP
from srcmodel.support.notes import Notes
from tests.helpers import TEMPLATE_TO_SUBJECT


def digitised(head, fiducial_error, scale=1.0):
    """The cap on the head's scalp as a digitiser would report it, and where it truly is."""
    cap, to_own = template_cap(CAP), np.eye(4) if head.is_template else TEMPLATE_TO_SUBJECT
    corners, weights = nearest_on_surface(head.layers[2], apply_affine(to_own, cap.points))
    truth = np.einsum("pk,pkc->pc", weights, head.layers[2].points[corners])
    fiducials = apply_affine(to_own, cap.fiducials) + fiducial_error
    frame = np.diag([scale, scale, scale, 1]) @ to_head_frame(fiducials)
    return Electrodes(
        CAP, apply_affine(frame, truth), apply_affine(frame, fiducials), np.empty((0, 3))
    ), truth


def test_scalp_fit_corrects_misplaced_fiducials(subject):
    head = srcmodel.freesurfer_head(subject)
    electrodes, truth = digitised(head, np.array([[0, 7, -9], [1, 0, 2], [0, 5, -6]]))
    assert (
        np.linalg.norm(apply_affine(fit_to_scalp(electrodes, head), electrodes.points) - truth, axis=1).mean()
        < 2
    )


@pytest.mark.parametrize("hair_mm", [0, 5])
def test_measured_fiducials_hold_a_cap_that_sits_right(head, hair_mm):
    """Hair lifts the back of the cap, which the scalp alone would take for a tilt."""
    cap = template_cap(CAP)
    lift = hair_mm * np.exp(-np.sum((cap.points - [0, -90, 60]) ** 2, axis=1) / (2 * 60**2))
    points = cap.points * (1 + lift / np.linalg.norm(cap.points, axis=1))[:, None]
    electrodes = Electrodes(CAP, points, cap.fiducials, np.empty((0, 3)))
    assert (
        np.median(np.linalg.norm(apply_affine(fit_to_scalp(electrodes, head), points) - cap.points, axis=1))
        < 5
    )


def test_small_head_without_fiducials_lands_on_the_template(head):
    electrodes, truth = digitised(head, 0, scale=0.88)
    turned = Electrodes(
        CAP, Rotation.from_euler("z", 90, degrees=True).apply(electrodes.points), None, np.empty((0, 3))
    )
    assert np.linalg.norm(apply_affine(fit_to_scalp(turned, head), turned.points) - truth, axis=1).max() < 2


def test_trans_is_read_in_either_direction(tmp_path):
    trans = mne.Transform(
        "head", "mri", from_matvec(Rotation.from_rotvec([0.1, 0, 0.2]).as_matrix(), [0, 0.02, 0])
    )
    mne.transforms.invert_transform(trans).save(tmp_path / "a-trans.fif")
    np.testing.assert_allclose(read_trans(tmp_path / "a-trans.fif"), read_trans(trans), atol=1e-4)
    assert read_trans(trans)[1, 3] == 20


def test_wrong_trans_is_refused(evoked):
    with pytest.raises(InputError, match="mm off the scalp"):
        srcmodel.make_forward(
            evoked.info, trans=mne.Transform("head", "mri", from_matvec(np.eye(3), [0, 0, 0.1]))
        )


@pytest.mark.parametrize("montage", ["fsaverage_1005", "spherical_1005"])
def test_template_and_schematic_positions_equal_names_alone(evoked, forward, montage):
    placed = srcmodel.make_forward(evoked.copy().set_montage(montage).info)
    np.testing.assert_array_equal(placed["sol"]["data"], forward["sol"]["data"])


def test_recorded_positions_are_fitted_and_recorded(evoked, head):
    notes = Notes(is_silent=True)
    forward_model(evoked.copy().set_montage("colin27_1005").info, head, notes=notes)
    inferred = notes.for_result().facts
    assert "fitted by fiducials and scalp" in inferred["electrodes"]
    assert inferred["electrode_scalp_gap_mm"] < 4
