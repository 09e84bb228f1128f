"""What a script hands to other libraries: a subject's folder, meshes, surfaces and connectivity."""

import shutil
from dataclasses import replace
from pathlib import Path

import mne
import nibabel
import numpy as np
import pytest
from mne_connectivity import read_connectivity
from nibabel.affines import apply_affine

import srcmodel
from srcmodel import InputError
from tests.helpers import M1, RIGHT_AG, distance, snapshot


def test_mne_finds_the_simulated_source_on_the_written_template(result, tmp_path):
    result.head.write_subject(tmp_path)
    early = result.sources.copy().crop(0.02, 0.02)
    labels = mne.read_labels_from_annot(early.subject, subjects_dir=tmp_path)
    peaks = {label.name: np.abs(early.in_label(label).data).max(initial=0) for label in labels}
    assert max(peaks, key=peaks.get) in ("precentral-lh", "postcentral-lh") and len(labels) >= 68

    morphed = mne.compute_source_morph(early, subjects_dir=tmp_path).apply(early)
    vertex, _ = morphed.get_peak("lh")
    white, _ = mne.read_surface(tmp_path / "fsaverage/surf/lh.white")
    assert len(morphed.data) == 20484 and distance(white[vertex], M1) < 15
    figure = early.plot(subjects_dir=tmp_path, backend="matplotlib", time_viewer=False, spacing="ico3")
    assert figure.axes


def test_a_persons_head_is_written_as_it_was_read_and_nothing_is_replaced(subject, tmp_path):
    head = srcmodel.freesurfer_head(subject, bem_triangles=1280)
    folder = head.write_subject(tmp_path / "new")
    for name in ("surf/lh.white", "surf/rh.sphere.reg", "bem/outer_skin.surf"):
        for ours, theirs in zip(*(mne.read_surface(each / name) for each in (folder, subject)), strict=True):
            np.testing.assert_array_equal(ours, theirs)
    ours, theirs = (
        mne.read_labels_from_annot("s 01", subjects_dir=each.parent) for each in (folder, subject)
    )
    assert [(a.name, a.vertices.tolist()) for a in ours] == [(b.name, b.vertices.tolist()) for b in theirs]

    before = snapshot(tmp_path)
    assert head.write_subject(tmp_path / "new") == folder
    with pytest.raises(InputError, match="exists and differs"):
        head.write_subject(subject.parent)
    with pytest.raises(InputError, match="cannot be written"):
        head.write_subject(folder / "surf/lh.white")
    assert snapshot(tmp_path) == before


def test_the_baseline_is_kept_on_request(result):
    whole, window = (srcmodel.to_fsaverage(result, keep_baseline=each) for each in (True, False))
    np.testing.assert_allclose(whole.times, result.sources.times)
    np.testing.assert_array_equal(whole.data, result.sources.data)  # the template's sources are the same
    np.testing.assert_array_equal(whole.crop(window.tmin, window.times[-1]).data, window.data)
    with pytest.raises(InputError, match="not tested in the baseline"):
        srcmodel.to_fsaverage(result, significant=True, keep_baseline=True)


def test_the_mesh_has_values_where_the_sources_were_simulated(result):
    early, late = result.cortex_mesh(0.02), result.cortex_mesh((0.1, 0.2))
    for mesh, truth in ((early, M1), (late, RIGHT_AG)):
        peak = np.abs(mesh["activity"]).argmax()
        assert distance(result.head.to_mni(mesh.points[peak]), truth) < 15 and mesh["significant"][peak]
    at_sources = early["activity"][result.grid.vertices]
    np.testing.assert_array_equal(at_sources, result.sources.copy().crop(0.02, 0.02).data[:, 0])
    np.testing.assert_array_equal(at_sources[early["source"]], early["activity"])
    early.points[:], early["sulcal_depth"][:] = 0, 0
    assert result.head.cortex.white.points.any() and result.head.cortex.sulc.any()
    inflated = result.cortex_mesh(surface="inflated")
    assert np.array_equal(inflated.points[:, 0] > 0, inflated["hemisphere"])
    assert result.cortex_mesh(result.settings["window"][0] - 1e-12).n_points  # sample times carry rounding
    with pytest.raises(InputError, match="Use seconds"):
        result.cortex_mesh(20)


def test_gifti_surfaces_lie_on_the_t1(subject, linear_result, tmp_path):
    """The truth is the T1's own header: both of its transforms must lead to the same voxel."""
    t1 = nibabel.load(subject / "mri/T1.mgz")
    to_scanner = srcmodel.freesurfer_head(subject, bem_triangles=1280).to_scanner
    assert not np.allclose(to_scanner, np.eye(4))
    result = replace(linear_result, head=replace(linear_result.head, to_scanner=to_scanner))
    points = nibabel.load(result.export(tmp_path / "out", "gifti") / "lh.white.surf.gii").darrays[0]
    left = result.head.cortex.white.points[: len(points.data)]
    np.testing.assert_allclose(
        apply_affine(np.linalg.inv(t1.affine), points.data),
        apply_affine(np.linalg.inv(t1.header.get_vox2ras_tkr()), left),
        atol=1e-4,
    )
    assert points.coordsys.dataspace == nibabel.nifti1.xform_codes["scanner"]


def test_connectivity_is_saved_and_read_by_its_library(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[2] / "stored/simulated-format-4.zip", tmp_path / "result")
    found = srcmodel.load_result(tmp_path / "result").connectivity("imcoh", "p_value")
    found.save(tmp_path / "imcoh.nc")
    read = read_connectivity(tmp_path / "imcoh.nc")
    np.testing.assert_array_equal(read.get_data(), found.get_data())
    assert (read.names, read.freqs) == (found.names, found.freqs)
