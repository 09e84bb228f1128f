import json

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.spatial.transform import Rotation

import srcmodel
from anatomy.electrodes.positions import template_cap
from srcmodel import InputError
from srcmodel.simulation import CAP
from tests.helpers import LINEAR
from tests.srcmodel.read.writers import FIDUCIALS, NAMES, POSITIONS, cell, nose_along_x, structs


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


@pytest.mark.slow
def test_template_is_scaled_to_a_small_bids_head(evoked, linear_result, tmp_path):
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
    farthest, usual = (each.source_table["distance"].max() for each in (small, linear_result))
    assert farthest / usual == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize(
    "name",
    [
        "electrodes/sample_mri_montage.elc",
        "electrodes/sub-CON001_ses-async14ms_electrodes.tsv",
        "recordings/brainvision/captrak_coords.bvct",
    ],
)
def test_real_electrodes_open(shared, name):
    positions = srcmodel.read_electrodes(shared / name).get_positions()
    assert (
        positions["coord_frame"] == "head"
        and len(positions["ch_pos"]) >= 60
        and 0.08 < positions["nasion"][1] < 0.13
    )


def in_head_frame(montage):
    positions = montage.get_positions()["ch_pos"]
    return np.array([positions[name] for name in NAMES]) * 1e3


def lines(pattern, points, names=NAMES):
    return "".join(
        pattern.format(n=n, name=name, x=x, y=y, z=z) + "\n"
        for n, (name, (x, y, z)) in enumerate(zip(names, points, strict=True), 1)
    )


TURNED = (
    np.vstack([FIDUCIALS, POSITIONS]) @ Rotation.from_euler("xz", [20, 70], degrees=True).as_matrix() + 15
)
LAYOUTS = {
    "cm.elc": "NumberPositions=\t16\nUnitPosition\tcm\nPositions\n"
    + lines("{x} {y} {z}", POSITIONS / 10)
    + "Labels\n"
    + "\n".join(NAMES),
    "named.elc": "UnitPosition mm\nPositions\n"
    + lines("{name} :\t{x}\t{y}\t{z}", POSITIONS)
    + "Labels\n"
    + "\t".join(NAMES),
    "a.ced": "Number\tlabels\ttheta\tradius\tX\tY\tZ\ttype\n"
    + lines("{n}\t{name}\t0\t0.5\t{x}\t{y}\t{z}\tEEG", nose_along_x(POSITIONS))
    + "17\tVEOG\t\t\t\t\t\tEOG\n",
    "spm.sfp": lines(
        "{name} {x} {y} {z}",
        [*TURNED, *TURNED[3:6]],
        ["spmlpa", "spmnas", "spmrpa", *NAMES, *["headshape"] * 3],
    ),
    "simnibs.csv": lines("Fiducial,{x},{y},{z},{name}", TURNED[:4], ["LPA", "Nz", "RPA", "Iz"])
    + lines("Electrode,{x},{y},{z},{name}", TURNED[3:]),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_of_other_programs(tmp_path, name):
    (tmp_path / name).write_text(LAYOUTS[name])
    montage = srcmodel.read_electrodes(tmp_path / name)
    assert montage.ch_names == NAMES
    np.testing.assert_allclose(in_head_frame(montage), POSITIONS, atol=0.01)


def test_polar_layout_agrees_with_mne(tmp_path):
    angles = np.random.default_rng(0).uniform([-180, 0, 0], [180, 0.6, 0], (16, 3))
    (path := tmp_path / "a.locs").write_text(lines("{n}\t{x}\t{y}\t{name:.<4}", angles))
    by_mne = np.array(
        list(mne.channels.read_custom_montage(path, head_size=0.09).get_positions()["ch_pos"].values())
    )
    np.testing.assert_allclose(in_head_frame(srcmodel.read_electrodes(path)), 1e3 * by_mne, atol=0.01)


def test_electrodes_in_mat_files_and_in_a_recording(tmp_path):
    rows = [
        {"labels": name} | dict(zip("XYZ", point, strict=True))
        for name, point in zip(NAMES, nose_along_x(POSITIONS), strict=True)
    ]
    savemat(tmp_path / "a.mat", {"chanlocs": structs(rows)})
    savemat(
        tmp_path / "b.mat",
        {"elec": {"label": cell(NAMES), "elecpos": POSITIONS * [-1, -1, 1], "coordsys": "lps"}},
    )
    info = mne.create_info(NAMES, 500.0, "eeg").set_montage(srcmodel.read_electrodes(tmp_path / "a.mat"))
    mne.EvokedArray(np.zeros((16, 9)), info).save(tmp_path / "a-ave.fif")
    info.get_montage().save(tmp_path / "a-dig.fif")
    for name in ("a.mat", "b.mat", "a-ave.fif", "a-dig.fif"):
        np.testing.assert_allclose(
            in_head_frame(srcmodel.read_electrodes(tmp_path / name)), POSITIONS, atol=0.01
        )


@pytest.mark.parametrize(
    ("axes", "stored"),
    [
        ("ctf", nose_along_x(POSITIONS)),
        ("LAS", POSITIONS * [-1, 1, 1]),
        ("RSP", POSITIONS[:, [0, 2, 1]] * [1, 1, -1]),
    ],
)
def test_named_axes(tmp_path, axes, stored):
    (tmp_path / "a.txt").write_text(lines("{name} {x} {y} {z}", stored))
    np.testing.assert_allclose(
        in_head_frame(srcmodel.read_electrodes(tmp_path / "a.txt", axes=axes)), POSITIONS, atol=0.01
    )


@pytest.mark.slow
def test_biosemi_names_take_the_named_cap(evoked):
    cap = mne.channels.make_standard_montage("biosemi64").ch_names
    shared = [name for name in cap if name in CAP]
    named = evoked.copy().pick(shared).set_montage(None)
    lettered = named.copy().rename_channels(
        {name: f"{'AB'[cap.index(name) // 32]}{cap.index(name) % 32 + 1}" for name in shared}
    )
    options = {"head": srcmodel.template_head(bem_triangles=320), "reference": "none"} | LINEAR
    with pytest.raises(InputError, match="name of a cap"):
        srcmodel.analyze(lettered, "M1", **options)
    by_name, by_cap = (
        srcmodel.analyze(named, "M1", **options),
        srcmodel.analyze(lettered, "M1", electrodes="BioSemi64", **options),
    )
    assert np.corrcoef(by_name.sources.data.ravel(), by_cap.sources.data.ravel())[0, 1] > 0.97
    assert by_cap.inferred["electrodes_from"] == "MNE's cap biosemi64"


ANGLES = {"Fz": (46, 90), "C3": (-46, 0), "C4": (46, 0), "Pz": (46, -90), "T7": (-92, 0), "F3": (-60, -51)}


@pytest.mark.parametrize(
    ("name", "head", "row"),
    [
        ("a.elp", "", "{name} {theta} {phi}"),
        ("a.elp", "7\nPOL ECG 0 0\nREF Cz\n", "EEG\t{name}\t{theta}\t{phi}\t100"),
        ("a.elp", "", "1 EEG {name} {theta},0 {phi},0 85"),
        ("a.txt", "Site  Theta  Phi\n", "{name} {theta} {phi}"),
        ("a.csv", "My cap\nφ (Azimuth);Electrode;θ (Inclination)\n", "{phi};{name};{theta}"),
        ("a.tsv", "Name\tRadius\tTheta\tPhi\nEOG\t0\t0\t0\n", "{name}\t1\t{theta}\t{phi}"),
        ("a.txt", "labels\tsph_theta\tsph_phi\n", "{name}\t{azimuth}\t{elevation}"),
    ],
)
def test_angles_give_what_mne_makes_of_a_whole_elp(tmp_path, name, head, row):
    (tmp_path / "whole.elp").write_text("".join(f"EEG {n} {t} {p} 85\n" for n, (t, p) in ANGLES.items()))
    expected = mne.channels.read_custom_montage(tmp_path / "whole.elp", 0.09).get_positions()["ch_pos"]
    rows = [
        row.format(name=n, theta=t, phi=p, azimuth=p + (90 if t < 0 else -90), elevation=90 - abs(t))
        for n, (t, p) in ANGLES.items()
    ]
    (tmp_path / name).write_text(head + "\n".join(rows), encoding="utf-8")
    found = srcmodel.read_electrodes(tmp_path / name).get_positions()["ch_pos"]
    assert list(found) == list(ANGLES)
    np.testing.assert_allclose(list(found.values()), list(expected.values()), atol=1e-6)
