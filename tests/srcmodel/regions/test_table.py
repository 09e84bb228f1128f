"""Regions are named, timed and stored."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nibabel import freesurfer
from srcmodel.significance.onsets import find_onsets, without_echo

import srcmodel
from srcmodel.regions.table import region_table
from srcmodel.report.maps import Maps
from tests.helpers import LINEAR, M1, RIGHT_AG, TWO_PATCHES, distance

TIMES = np.arange(5, 300) / 1e3


def table_of(currents, significant, areas, regions=None, spacing=5.0):
    """Sources in a row, so many mm apart. By default each is a region."""
    onsets = find_onsets(significant, TIMES, without_echo(currents[significant.any(axis=1)]))
    sources = pd.DataFrame(
        {
            "area": areas,
            "distance": 10.0,
            "mni_x": spacing * np.arange(len(areas)),
            "mni_y": 2.0,
            "mni_z": 3.0,
        }
    ).assign(
        onset_latency=onsets.time, onset_earliest=onsets.earliest, onset_latest=onsets.latest, confidence=0.5
    )
    numbers = np.array(regions or range(len(areas)))
    members = {f"r{number}-lh": numbers == number for number in np.unique(numbers)}
    kernel = np.eye(len(areas))
    return region_table(
        members, kernel=kernel, data=currents, times=TIMES, significant=significant, sources=sources
    )


def test_two_patches_name_their_regions(result):
    found = result.responding_regions
    assert len(result.regions) == 68 and set(found.index[[0, -1]]) <= {
        "precentral-lh",
        "postcentral-lh",
        "inferiorparietal-rh",
    }
    for name, patch, place in zip(
        ("precentral-lh", "inferiorparietal-rh"), TWO_PATCHES, (M1, RIGHT_AG), strict=True
    ):
        row, course = found.loc[name], result.region_time_courses[name]
        assert row["onset"] == pytest.approx(patch.onset, abs=0.006)
        assert row["peak_time"] == pytest.approx(TIMES[np.abs(patch.course(TIMES)).argmax()], abs=0.006)
        assert distance(row[["mni_x", "mni_y", "mni_z"]].to_numpy(float), place) < 12
        assert abs(np.corrcoef(course, patch.course(course.index.to_numpy()))[0, 1]) > 0.9
    assert len(found) <= 3 and result.regions.loc[~result.regions["responded"], "onset"].isna().all()


def test_the_table_agrees_with_the_sources(result):
    sources, ever = result.source_table, result.significant.any(axis=1)
    areas = sources["area"].where(ever, 0).groupby(sources["region"]).sum()
    np.testing.assert_allclose(result.regions["significant_area"], areas[result.regions.index])
    found = result.responding_regions
    peaks = pd.Series(np.abs(result.sources.data[:, 405:700] * result.significant).max(axis=1))
    strong = sources[peaks >= 0.5 * peaks.groupby(sources["region"]).transform("max")]
    np.testing.assert_array_equal(
        found["onset"], strong.groupby("region")["onset_latency"].min()[found.index]
    )
    (painted,), is_named = (
        Maps(result).at("latency", [None])[0].values(),
        ever & sources["region"].isin(found.index),
    )
    np.testing.assert_allclose(painted[is_named], 1e3 * found["onset"][sources["region"][is_named]])
    np.testing.assert_array_equal(
        sources["onset_latency"][ever], result.times[result.significant[ever].argmax(axis=1)]
    )
    assert (sources["confidence"][ever] > 0).all() and not sources["confidence"][~ever].any()
    assert not result.regions["confidence"].drop(found.index).any()
    assert (sources["region"].str[-2:] == sources["hemisphere"]).all()
    assert result.regions["peak_current"].max() == pytest.approx(
        np.abs(result.sources.data[:, 405:700]).max(), rel=1e-5
    )
    assert result.target_time_course.index.equals(result.roi_time_courses.index)


@given(st.integers(30, 150), st.floats(6, 34), st.floats(0, 0.4))
def test_the_echo_of_an_earlier_region_is_no_onset(onset_ms, frequency, echo):
    own = srcmodel.Patch("M1", onset_ms / 1e3, frequency).course(TIMES)
    currents = (own + echo * np.abs(own).max() * np.exp(-(((TIMES - 0.012) / 0.003) ** 2)))[None]
    table = table_of(currents, np.ones_like(currents, bool), [400.0])
    assert table["onset"].iloc[0] == pytest.approx(onset_ms / 1e3, abs=0.006)


@given(st.integers(30, 150), st.floats(6, 34))
def test_an_onset_lies_in_its_interval_and_one_at_the_start_is_unresolved(onset_ms, frequency):
    currents = np.array([srcmodel.Patch("M1", each, frequency).course(TIMES) for each in (onset_ms / 1e3, 0)])
    later, at_once = table_of(currents, np.abs(currents) > 5e-9, [400.0, 400.0]).itertuples()
    assert onset_ms / 1e3 < later.onset_earliest <= later.onset <= later.onset_latest
    assert later.onset_latest == pytest.approx(TIMES[currents[0].argmax()], abs=0.001)
    assert later.onset_resolved and not at_once.onset_resolved


def test_a_sliver_responds_only_if_it_is_a_peak_of_its_own_and_nothing_does_in_silence():
    currents = np.outer([1, 0.9, 0], np.ones(len(TIMES)))

    def responded(areas, significant=currents > 0, **options):
        return table_of(currents, significant, areas, [0, 1, 1], **options)["responded"].tolist()

    assert responded([900.0, 70, 800]) == [True, False]
    assert responded([900.0, 70, 800], spacing=20.0) == [True, True]
    assert responded([900.0, 20, 10]) == [True, True]  # most of a small one
    assert responded([900.0, 900, 900], currents < 0) == [False, False]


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
