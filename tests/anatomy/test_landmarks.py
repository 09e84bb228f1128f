"""A cap is coregistered correctly from its fiducials, its names or its axes, or else it is refused."""

import mne
import numpy as np
import pytest
from nibabel.affines import from_matvec
from scipy.spatial.transform import Rotation

import srcmodel
from anatomy.electrodes.positions import template_cap
from srcmodel import InputError
from srcmodel.model.placement import coregister
from srcmodel.simulation import CAP
from tests.anatomy.test_coregistration import digitised
from tests.srcmodel.read.writers import nose_along_x


def placed(head, names, points, fiducials=None, trans=None):
    """Points in mm, as an MNE object would hold them. Gives where they land, how, and the warnings."""
    landmarks = {} if fiducials is None else dict(zip(("lpa", "nasion", "rpa"), fiducials / 1e3, strict=True))
    montage = mne.channels.make_dig_montage(
        dict(zip(names, points / 1e3, strict=True)), **landmarks, coord_frame="head"
    )
    info = mne.create_info(list(names), 1000.0, "eeg").set_montage(montage)
    placement, remarks = coregister(info, names, head, trans)
    rows = [placement.electrodes.names.index(name) for name in names]
    return placement.points[rows], placement.method, " ".join(remarks.warnings)


def standard(cap):
    places = mne.channels.transform_to_head(mne.channels.make_standard_montage(cap)).get_positions()
    fiducials = np.array([places[name] for name in ("lpa", "nasion", "rpa")])
    return list(places["ch_pos"]), 1e3 * np.array(list(places["ch_pos"].values())), 1e3 * fiducials


def gap(points, truth):
    return np.median(np.linalg.norm(points - truth, axis=1))


@pytest.mark.parametrize("seed", range(3))
def test_names_align_a_cap_in_any_frame_and_made_up_fiducials_do_not_count(head, seed):
    cap, truth = digitised(head, 0, scale=0.9)
    points, how, warnings = placed(head, CAP, Rotation.random(random_state=seed).apply(cap.points) + 40)
    assert gap(points, truth) < 2 and "standard names" in how and not warnings


@pytest.mark.parametrize("cap", ["GSN-HydroCel-128", "biosemi128", "biosemi256"])
def test_caps_of_other_systems_are_aligned_by_their_own_names(head, cap):
    names, points, fiducials = standard(cap)
    jitter = np.random.default_rng(0).normal(0, 2, points.shape) * cap.startswith("GSN")
    found, how, warnings = placed(head, names, nose_along_x(points + jitter))
    assert gap(found, placed(head, names, points, fiducials)[0]) < 5 and cap in how and not warnings
    with pytest.raises(InputError, match="mirror image"):
        placed(head, names, points * [-1, 1, 1])


@pytest.mark.parametrize("cap", ["biosemi64", "easycap-M1"])
def test_a_sphere_with_its_names_hidden_lands_on_their_positions(head, cap):
    names, points, _ = standard(cap)
    found, *_ = placed(head, [f"X{row}" for row in range(len(names))], points)
    assert np.nanmax(np.linalg.norm(found - template_cap(tuple(names)).points, axis=1)) < 10


def test_axes_alone_give_a_warning_and_wrong_ones_refused(head):
    (cap, truth), names = digitised(head, 0), [f"E{row + 1}" for row in range(64)]
    points, _, warnings = placed(head, names, cap.points + np.array([30, -20, 50]))
    assert gap(points, truth) < 4 and "`electrode_axes`" in warnings
    for wrong in (
        nose_along_x(cap.points),
        cap.points * [-1, -1, 1],
        cap.points * [1, -1, -1],
        cap.points[:, [0, 2, 1]],
    ):
        with pytest.raises(InputError, match="`electrode_axes`"):
            placed(head, names, wrong)


def test_eeglabs_fiducials_as_mne_leaves_them(head):
    cap, truth = digitised(head, 0)
    for names, factor, source in (([f"X{row}" for row in range(64)], 1000, "fiducials"), (CAP, 1, "names")):
        points, how, _ = placed(head, names, cap.points, factor * nose_along_x(cap.fiducials))
        assert gap(points, truth) < 2 and source in how


def test_each_electrode_is_checked(head):
    cap, _ = digitised(head, 0)

    def moved(**sources):
        return placed(
            head, CAP, cap.points[[CAP.index(sources.get(name, name)) for name in CAP]], cap.fiducials
        )[2]

    assert moved() == ""
    assert "names belong: C1, C3" in moved(C3="C1", C1="C3")
    assert "share a position" in moved(P1="Pz")
    with pytest.raises(InputError, match="names belong: C3, C4"):
        moved(C3="C4", C4="C3")
    with pytest.raises(InputError, match="shifted against the rows"):
        placed(head, CAP, np.roll(cap.points, 13, axis=0), cap.fiducials)
    lifted = cap.points + 25 * np.outer(np.equal(CAP, "Cz"), [0, 0, 1])
    assert "off the scalp: Cz" in placed(head, CAP, lifted, cap.fiducials)[2]
    with pytest.raises(InputError, match="units"):
        placed(head, CAP, 10 * cap.points, 10 * cap.fiducials)


def test_a_trans_of_another_head_is_refused(subject, head):
    own = srcmodel.freesurfer_head(subject)
    cap, truth = digitised(own, 0)
    rotation, _ = Rotation.align_vectors(truth - truth.mean(axis=0), cap.points - cap.points.mean(axis=0))
    shift = truth.mean(axis=0) - rotation.apply(cap.points.mean(axis=0))

    def with_trans(error):
        trans = mne.Transform("head", "mri", from_matvec(rotation.as_matrix(), (shift + error) / 1e3))
        return placed(own, CAP, cap.points, cap.fiducials, trans)

    assert with_trans([2, 0, 0])[2] == ""
    with pytest.raises(InputError, match="another subject"):
        with_trans([0, 14, 10])


@pytest.mark.parametrize(
    "name", ["electrodes/sub-CON001_ses-async14ms_electrodes.tsv", "electrodes/sample_mri_montage.elc"]
)
def test_real_caps_without_their_fiducials(shared, head, name):
    places = srcmodel.read_electrodes(shared / name).get_positions()
    names, points = list(places["ch_pos"]), 1e3 * np.array(list(places["ch_pos"].values()))
    measured, _, warnings = placed(
        head, names, points, 1e3 * np.array([places[each] for each in ("lpa", "nasion", "rpa")])
    )
    assert (
        gap(placed(head, names, points)[0], measured) < 10 and not warnings
    )  # 1 and 9 mm; both are estimates
