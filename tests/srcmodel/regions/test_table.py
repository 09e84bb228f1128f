"""Regions are named, timed and stored."""

import shutil

import numpy as np
import pytest
from nibabel import freesurfer

import srcmodel
from srcmodel.report.maps import Maps
from tests.helpers import LINEAR, M1, MNI, RIGHT_AG, TWO_PATCHES, distance

TIMES = np.arange(5, 300) / 1e3


def test_two_patches_name_their_regions(result):
    found = result.responding_regions.query("confidence >= 0.9")
    assert len(result.regions) == 68 and found.index.tolist() == ["precentral-lh", "inferiorparietal-rh"]
    for name, patch, place in zip(
        ("precentral-lh", "inferiorparietal-rh"), TWO_PATCHES, (M1, RIGHT_AG), strict=True
    ):
        row, course = found.loc[name], result.region_time_courses[name]
        assert row["onset"] == pytest.approx(patch.onset, abs=0.006)
        assert row["peak_time"] == pytest.approx(TIMES[np.abs(patch.course(TIMES)).argmax()], abs=0.006)
        assert distance(row[["mni_x", "mni_y", "mni_z"]].to_numpy(float), place) < 12
        assert abs(np.corrcoef(course, patch.course(course.index.to_numpy()))[0, 1]) > 0.9
    assert result.regions.loc[~result.regions["responded"], "onset"].isna().all()


def test_the_table_agrees_with_the_sources(result):
    sources, ever = result.source_table, result.significant.any(axis=1)
    areas = sources["area"].where(ever, 0).groupby(sources["region"]).sum()
    np.testing.assert_allclose(result.regions["significant_area"], areas[result.regions.index])
    found, generators = result.responding_regions, result.generators
    shared = [*MNI, "onset", "onset_earliest", "onset_latest", "peak_time", "confidence", "distance"]
    np.testing.assert_array_equal(found[shared], generators[shared])
    (painted,) = Maps(result).at("latency", [None])[0].values()
    for row in generators.itertuples():
        own = sources["generator"] == int(row.Index[1:])
        assert (sources["confidence"][own] == row.confidence).all()
        assert sources["area"][own].sum() == pytest.approx(row.significant_area) and own[row.source]
        np.testing.assert_allclose(painted[own], 1e3 * row.onset)
        assert result.times[result.significant[own].any(axis=0)][0] >= row.onset - 1e-9
    assert (sources["confidence"][ever] > 0).all() and not sources["confidence"][~ever].any()
    assert not result.regions["confidence"].drop(found.index).any()
    assert (sources["region"].str[-2:] == sources["hemisphere"]).all()
    assert result.regions["peak_current"].max() == pytest.approx(
        np.abs(result.sources.data[:, 405:700]).max(), rel=1e-5
    )
    assert result.target_time_course.index.equals(result.roi_time_courses.index)


@pytest.mark.slow
def test_another_atlas_or_none(subject, evoked, tmp_path):
    for hemi in ("lh", "rh"):
        is_front = freesurfer.read_geometry(subject / f"surf/{hemi}.white")[0][:, 1] > -35
        colours = np.array([[1, 2, 3, 0], [4, 5, 6, 0]])
        freesurfer.write_annot(
            subject / f"label/{hemi}.halves.annot", 1 * is_front, colours, ["=back", "front"]
        )
    result = srcmodel.analyze(evoked, "M1", subject, atlas="Halves")
    assert result.regions.index.tolist() == ["=back-lh", "front-lh", "=back-rh", "front-rh"]
    assert result.responding_regions.index[[0, -1]].tolist() == ["front-lh", "=back-rh"]
    folder = result.save(tmp_path / "out", figures=False)
    assert srcmodel.load_result(folder) == result
    assert all(
        ",=back" not in (folder / name).read_text()
        for name in ("source_table.csv", "region_time_courses.csv")
    )
    with pytest.raises(srcmodel.InputError, match="halves"):
        srcmodel.analyze(evoked, "M1", subject, atlas="halfs")

    shutil.rmtree(subject / "label")
    borrowed = srcmodel.analyze(evoked, "M1", subject, **LINEAR)
    assert "from fsaverage" in borrowed.inferred["atlas"]
    assert (
        borrowed.source_table["region"].iloc[borrowed.grid.nearest[borrowed.target.vertex]] == "precentral-lh"
    )
