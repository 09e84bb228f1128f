"""Each simulated source is reported once, from the data alone, and the summary claims no more than the table."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import srcmodel
from srcmodel import Patch
from srcmodel.regions.generators import apparent_speed, earliest_generators
from srcmodel.report.maps import charted_time_courses
from srcmodel.report.methods_text import methods_paragraphs
from tests.helpers import M1, RIGHT_AG, TWO_PATCHES

OF_THE_TARGET = ["source", "distance", "scattering_share", "significant_area"]


def analysed(patches, *targets):
    evoked = srcmodel.simulate(patches, n_trials=60, noise=2e-6, sfreq=500).average()
    return [srcmodel.analyze(evoked, target) for target in targets]


def sure(result):
    return result.generators.query("confidence >= 0.9")


def timed(onsets_ms, half_width_ms=3, **columns):
    onsets, half = np.array(onsets_ms) / 1e3, half_width_ms / 1e3
    table = pd.DataFrame({"onset": onsets, "onset_earliest": onsets - half, "onset_latest": onsets + half})
    return table.assign(**{"confidence": 0.95} | columns)


def test_each_patch_is_one_generator_with_its_own_time_course(result):
    generators, courses = sure(result), result.generator_time_courses
    assert (
        generators["hemisphere"].tolist() == ["lh", "rh"]
        and list(courses) == result.generators.index.tolist()
    )
    for row, patch in zip(generators.itertuples(), TWO_PATCHES, strict=True):
        course, true = courses[row.Index], patch.course(courses.index.to_numpy())
        assert cdist([patch.centre], [[row.mni_x, row.mni_y, row.mni_z]]) < 12 and row.confidence >= 0.9
        assert np.corrcoef(course, true)[0, 1] > 0.95  # outward current is positive
        assert 0.6 < row.peak_moment / np.abs(true).max() < 1.6
        assert (row.peak_time, row.peak_moment) == (course.abs().idxmax(), course.abs().max())
    assert result.generators["scattering_share"].sum() == pytest.approx(1)
    assert generators["scattering_share"].sum() > 0.95


def test_the_currents_and_the_chart_have_the_time_courses_of_the_generators(result):
    chart = charted_time_courses(result)
    for row in sure(result).itertuples():
        course = result.generator_time_courses[row.Index]
        assert abs(np.corrcoef(course, result.sources.data[row.source])[0, 1]) > 0.999
        assert chart[f"{row.Index} {row.region}-{row.hemisphere}"].abs().idxmax() == row.peak_time


@pytest.mark.slow
def test_away_from_the_midline_nothing_but_distances_follows_the_target():
    first, *others = analysed(TWO_PATCHES, "M1", RIGHT_AG, "mPFC")
    for other in others:
        pd.testing.assert_frame_equal(
            *(each.generators.drop(columns=OF_THE_TARGET) for each in (first, other))
        )
        np.testing.assert_array_equal(first.significant, other.significant)
        np.testing.assert_array_equal(first.sources.data, other.sources.data)
        assert "away from the target" in other.summary and "away" not in first.summary


@pytest.mark.slow
@pytest.mark.parametrize("place", ["SMA", "mPFC", (5, -50, 55)])
def test_a_generator_at_the_midline_has_no_side_and_is_counted_on_that_of_the_target(place):
    left, right = analysed([Patch(place, moment=120e-9), Patch(RIGHT_AG, 0.08, 11)], "SMA", "SMA-rh")
    pd.testing.assert_frame_equal(*(each.generators.drop(columns=OF_THE_TARGET) for each in (left, right)))
    assert left.generators["hemisphere"].tolist() == ["", "rh"] and "at the midline" in left.summary
    for result, side in ((left, "lh"), (right, "rh")):
        early = result.significant[:, result.times < 0.06].any(axis=1)
        assert set(result.source_table["hemisphere"][early]) == {side}
        assert result.responding_regions.index[0].endswith(side)
    is_lateral = left.source_table["mni_x"].abs() > 20
    np.testing.assert_array_equal(left.significant[is_lateral], right.significant[is_lateral])


@pytest.mark.slow
def test_the_response_to_a_click_is_told_with_its_share():
    heard = [Patch((x, -22, 8), 0.06, 5.5, decay=0.15, moment=80e-9) for x in (-45, 47)]
    (result,) = analysed([Patch(M1, moment=100e-9), *heard], "M1")
    assert result.generators["may_be_sensory"].tolist() == [False, True, True]
    share = f"{result.generators['scattering_share'].iloc[1:].sum():.0%}"
    assert f"About {share} of ReSc comes from two generators that look like" in result.summary
    assert any(each.startswith(share) and "click" in each for each in result.warnings)


def test_the_summary_gives_an_order_only_where_the_intervals_are_apart(result):
    result = replace(result, generators=sure(result))
    assert result.summary.startswith("The response began in the left precentral gyrus (")
    assert len(re.findall(r"\. [A-Z]", result.summary)) == 3
    overlapping = replace(result, generators=result.generators.assign(onset_latest=0.1))
    assert "cannot tell which came first" in overlapping.summary and "began" not in overlapping.summary
    first_in_doubt = replace(result, generators=result.generators.assign(confidence=[0.5, 1]))
    assert first_in_doubt.summary.startswith(
        "The earliest generator found with high confidence is in the right"
    )


def test_the_earliest_are_those_that_no_sure_generator_precedes():
    assert earliest_generators(timed([10, 15, 17, 40])).index.tolist() == [0, 1]
    assert earliest_generators(timed([10, 30, 50], confidence=[0.5, 0.9, 1])).index.tolist() == [1]
    assert earliest_generators(timed([10, 30], confidence=0.5)).index.tolist() == [0]


def test_a_speed_is_given_only_where_it_is_measured(result, tmp_path):
    distance = [0, 60, 120, 180]
    assert apparent_speed(timed([10, 30, 50, 70], distance=distance)) == pytest.approx(3)
    assert np.isnan(apparent_speed(timed([10, 30, 50, 70], 40, distance=distance)))
    assert np.isnan(apparent_speed(timed([10, 90, 20, 40], distance=distance)))
    assert np.isnan(apparent_speed(timed([10, 30, 50, 70], distance=distance, confidence=[1, 1, 1, 0.8])))
    stored = srcmodel.load_result(result.save(tmp_path / "out", figures=False))
    assert np.isnan(result.indices["apparent_speed"]) and np.isnan(stored.indices["apparent_speed"])


def test_the_methods_paragraph_has_the_amplitude_cuts(result):
    text = " ".join(methods_paragraphs(result))
    assert (
        "20% of its own peak and 10% of the strongest" in text and "5% of the largest of all sources" in text
    )
    assert "within 10 mm of the midline" in text and "priors" not in text
