import mne
import numpy as np

import srcmodel
from srcmodel.regions.courses import roi_weights
from tests.helpers import LINEAR, M1, TWO_PATCHES


def test_user_rois_agree_with_mne(evoked, forward, head, tmp_path):
    vertices = np.flatnonzero(head.cortex.atlases["aparc"].members("precentral")[:10242])
    label = mne.Label(vertices, hemi="lh")
    label.save(tmp_path / "motor-lh.label")
    rois = {
        "atlas": "precentral-lh",
        "object": label,
        "file": tmp_path / "motor-lh.label",
        "hand, left": (*M1, 10),
    }
    result = srcmodel.analyze(evoked, "M1", rois=rois, **LINEAR)
    courses = result.roi_time_courses
    assert courses["atlas"].equals(courses["object"]) and courses["atlas"].equals(courses["file"])
    hand = courses["hand, left"].loc[0:0.15]
    by_mne = mne.extract_label_time_course(result.sources, label, forward["src"], mode="mean_flip")[0]
    assert np.corrcoef(courses["atlas"], by_mne)[0, 1] > 0.95
    assert abs(np.corrcoef(hand, TWO_PATCHES[0].course(hand.index.to_numpy()))[0, 1]) > 0.9
    assert result.settings["rois"]["file"] == "motor-lh.label"


def test_opposite_walls_add_up_in_an_roi():
    normals = np.array([[1, 0, 0.1], [1, 0.1, 0], [-1, 0, 0.1], [0, 1, 0]])
    np.testing.assert_allclose(
        roi_weights(np.array([[True, True, True, False]]), normals), [[1 / 3, 1 / 3, -1 / 3, 0]]
    )
