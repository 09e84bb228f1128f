import json

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import srcmodel
from anatomy.electrodes import template_cap
from srcmodel import InputError
from srcmodel.simulation import CAP
from tests.helpers import LINEAR


@given(st.sampled_from([1, 100, 1000]), st.sampled_from([" ", "\t", ";"]), st.booleans(), st.integers(0, 99))
def test_electrode_tables_in_any_unit_and_frame(tmp_path_factory, scale, separator, has_header, seed):
    cap, path = template_cap(CAP), tmp_path_factory.getbasetemp() / "cap.sfp"
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    points = (np.vstack([cap.fiducials, cap.points]) @ (turn * np.linalg.det(turn)) + 30) / 1e3 * scale
    pd.DataFrame(points, pd.Index(["FidT9", "FidNz", "FidT10", *CAP], name="name"), list("xyz")).to_csv(
        path, sep=separator, header=has_header
    )
    expected = mne.channels.transform_to_head(
        mne.channels.make_standard_montage("fsaverage_1005")
    ).get_positions()["ch_pos"]
    found = srcmodel.read_electrodes(path).get_positions()["ch_pos"]
    np.testing.assert_allclose([found[name] for name in CAP], [expected[name] for name in CAP], atol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p * [-1, 1, 1], "mirror image"),
        (lambda p: p[:, [1, 0, 2]], "two axes are swapped"),
        (lambda p: p + 70 * np.outer(np.equal(CAP, "Cz"), [0, 0, 1]), "off the scalp of fsaverage: Cz"),
    ],
)
def test_wrong_electrodes_are_detected(evoked, tmp_path, change, message):
    pd.DataFrame(change(template_cap(CAP).points), CAP).to_csv(tmp_path / "cap.txt", header=False)
    with pytest.raises(InputError, match=message):
        srcmodel.analyze(evoked, "M1", electrodes=tmp_path / "cap.txt")


def test_template_is_scaled_to_a_small_bids_head(evoked, result, tmp_path):
    cap, path = template_cap(CAP), tmp_path / "sub-1_electrodes.tsv"
    pd.DataFrame(0.09 * cap.points, pd.Index(CAP, name="name"), list("xyz")).to_csv(path, sep="\t")
    landmarks = dict(zip(["LPA", "NAS", "RPA"], (0.9 * cap.fiducials).tolist(), strict=True))
    facts = {
        "EEGCoordinateUnits": "cm",
        "AnatomicalLandmarkCoordinateUnits": "mm",
        "AnatomicalLandmarkCoordinates": landmarks,
    }
    (tmp_path / "sub-1_coordsystem.json").write_text(json.dumps(facts))
    head = srcmodel.template_head(bem_triangles=320)
    small = srcmodel.analyze(evoked, "M1", head, electrodes=path, scale_template=True, **LINEAR)
    assert small.source_table["distance"].max() / result.source_table["distance"].max() == pytest.approx(
        0.9, abs=0.03
    )


@pytest.mark.parametrize(
    "name",
    [
        "electrodes/sample_mri_montage.elc",
        "electrodes/sub-CON001_ses-async14ms_electrodes.tsv",
        "recordings/brainvision/captrak_coords.bvct",
    ],
)
def test_real_electrodes_open(shared, name):
    places = srcmodel.read_electrodes(shared / name).get_positions()
    assert (
        places["coord_frame"] == "head" and len(places["ch_pos"]) >= 60 and 0.08 < places["nasion"][1] < 0.13
    )
