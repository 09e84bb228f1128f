"""Where a simulated response went, when, and with what confidence."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import srcmodel
from srcmodel import Network, Patch
from srcmodel.report import wording
from srcmodel.report.maps import Maps
from tests.helpers import M1, MNI, RIGHT_AG, compressed, source_mni, with_small_cap

# No test here looks at ReC, whose separate matrix takes time.
analyze = partial(srcmodel.analyze, complexity_from="method")

FRONTAL = (-38, 36, 32)
CHAIN = Network(
    [
        Patch(M1, frequency=18, moment=150e-9, radius=18),
        Patch(FRONTAL, frequency=13, moment=110e-9, radius=14),
        Patch(RIGHT_AG, frequency=10, moment=110e-9, radius=14),
    ],
    [[0, 0, 0], [0.9, 0, 0], [0, 1.6, 0]],
    speed=4,
    fatigue=0.2,
)


@pytest.fixture(scope="module")
def trials():
    return srcmodel.simulate([CHAIN], n_trials=60, noise=3e-6, sfreq=500)


@pytest.fixture(scope="module")
def chain(trials):
    return analyze(trials, "M1")


def nearest_generator(result, position):
    return result.generators.iloc[cdist([position], result.generators[MNI]).argmin()]


def test_each_area_has_a_high_confidence_and_begins_when_it_did(chain):
    courses = np.abs(CHAIN.courses(chain.head, chain.times))
    for area, course in zip(CHAIN.areas, courses, strict=True):
        region, onset = (
            nearest_generator(chain, area.centre),
            chain.times[np.argmax(course > 0.2 * course.max())],
        )
        assert region["confidence"] >= 0.9 and region["onset"] == pytest.approx(onset, abs=0.008)
        assert region["onset_earliest"] <= onset <= region["onset_latest"]
    confident = chain.generators.query("confidence >= 0.9")
    assert len(confident) == len(CHAIN.areas)
    assert cdist(confident[MNI], [area.centre for area in CHAIN.areas]).min(axis=1).max() < 25


def test_the_first_area_does_not_leak_into_the_others(chain):
    early = chain.significant[:, chain.times < 0.02].any(axis=1)
    assert early.any() and cdist([M1], source_mni(chain)[early]).max() < 30
    reach = chain.time_courses["reach"]
    assert reach.loc[:0.02].max() < 25 and reach.loc[0.08:0.15].mean() > 80


@pytest.mark.slow
def test_the_cap_and_the_rank_hardly_matter(trials):
    average = trials.average()
    whole, *others = (
        analyze(each, "M1") for each in (average, with_small_cap(average), compressed(average, 20))
    )
    for each in others:
        assert each.scattering == pytest.approx(whole.scattering, rel=0.25)
        assert each.reach == pytest.approx(whole.reach, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("averaged", [False, True])
def test_a_response_that_begins_far_from_the_target_is_found_and_reported(averaged):
    epochs = srcmodel.simulate(
        [Patch(RIGHT_AG, onset=0.01, moment=80e-9)], n_trials=60, noise=3e-6, sfreq=500
    )
    result = analyze(epochs.average() if averaged else epochs, "M1")
    region = nearest_generator(result, RIGHT_AG)
    assert region["confidence"] >= 0.9 and region["onset"] == pytest.approx(0.012, abs=0.005)
    assert cdist([M1], source_mni(result)[result.significant.any(axis=1)]).min() > 40
    assert "began away from the target, in the right" in result.summary
    assert "does not begin near the target" in result.checks["message"]["begins near the target"]


@pytest.mark.slow
def test_a_window_that_opens_too_late_gives_no_onset(trials):
    result = analyze(trials, "M1", window=(0.016, 0.3))
    assert (
        not nearest_generator(result, M1)["onset_resolved"]
        and nearest_generator(result, RIGHT_AG)["onset_resolved"]
    )
    assert "left precentral gyrus (active by " in result.summary
    assert "active by" in wording.shown_rows(result)["Onset (ms)"].iloc[0]


def test_low_confidence_generators_are_counted_and_marked_but_not_named(chain):
    far = nearest_generator(chain, RIGHT_AG)
    generators, sources = chain.generators.assign(confidence=0.95), chain.source_table.copy()
    is_far = sources["onset_latency"] == far["onset"]
    generators.loc[far.name, "confidence"] = sources.loc[is_far, "confidence"] = 0.899
    uncertain = replace(chain, generators=generators, source_table=sources)

    share = (sources["distance"] * chain.significant.mean(axis=1))[is_far].sum() / chain.scattering
    assert "the right " in chain.summary and "the right " not in uncertain.summary
    assert f"About {share:.0%} of ReSc comes from one low-confidence generator." in uncertain.summary
    assert wording.shown_rows(uncertain)["Confidence"].tolist().count("0.89 (low)") == 1

    def tint(result):
        maps = Maps(result)
        values, scale = maps.at("distance", [None])
        of_far = np.where(is_far, *values.values(), np.nan)
        return np.abs(maps.mesh.colours(of_far, scale) / 255 - maps.mesh.base_colours).max()

    assert 0 < tint(uncertain) < 0.5 * tint(chain)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"method": "gaussian"}, {"method": "msp"}, {"significance": "zscore"}])
def test_no_other_method_or_test_claims_a_confidence(trials, options):
    result = analyze(trials.average(), "M1", **options)
    assert result.regions["confidence"].isna().all() and result.source_table["confidence"].isna().all()
    found = result.generators
    assert found["confidence"].isna().all()
    assert (found["onset_earliest"] <= found["onset"]).all() and (
        found["onset"] <= found["onset_latest"]
    ).all()
    assert cdist([area.centre for area in CHAIN.areas], found[MNI]).min(axis=1).max() < 30
    assert "in the left " in result.summary and "may be leakage or noise" in result.summary
    assert "high confidence" not in result.summary
