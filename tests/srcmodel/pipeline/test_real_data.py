"""Public recordings and heads. Skipped where they are absent."""

import mne
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import srcmodel
from anatomy.regions.masks import LOBES
from tests.helpers import LINEAR, M1, MNI, compressed, distance, peak_mni, source_mni, with_small_cap

pytestmark = pytest.mark.slow

NERVE_WINDOWS = {"baseline": (-0.05, -0.005), "window": (0.012, 0.12)}


@pytest.fixture(scope="module")
def tep(shared):
    return mne.read_evokeds(shared / "tep_m1/tep_m1-ave.fif", 0)


@pytest.fixture(scope="module")
def tep_result(tep):
    return srcmodel.analyze(tep, "M1")


@pytest.fixture(scope="module")
def analyze_sample(shared):
    folder = shared / "mne_sample"
    averages, head = (
        mne.read_evokeds(folder / "test-ave.fif.gz"),
        srcmodel.freesurfer_head(folder / "subjects/sample"),
    )
    given = {"noise_cov": folder / "sample_audvis-cov.fif", "trans": folder / "sample_audvis_trunc-trans.fif"}
    return lambda condition, **options: srcmodel.analyze(
        averages, "SMA", head, condition=condition, **given | options
    )


def test_gaussian_finds_left_m1(tep):
    result = srcmodel.analyze(tep, "M1", **LINEAR)
    for window in [(0.02, 0.04), (0.04, 0.07)]:
        assert peak_mni(result, *window)[0] < 0 and distance(peak_mni(result, *window), M1) < 30
    assert not result.simulated


@pytest.mark.parametrize(
    ("condition", "by_mne"),
    [("Right Auditory", (-43, -33, 6)), ("Left visual", (18, -84, 17)), ("Right visual", (-27, -94, 3))],
)
def test_dspm_on_an_individual_head(analyze_sample, condition, by_mne):
    result = analyze_sample(condition, method="dspm", alpha=0.2)
    assert distance(peak_mni(result, 0.07, 0.13), by_mne) < 20
    assert result.inferred["channels_left_out"] == ["EEG 053"]


def test_full_resolution_subject(shared, tmp_path):
    head = srcmodel.freesurfer_head(shared / "full_subject/subjects/sample_ecog")
    epochs = srcmodel.simulate([srcmodel.Patch("M1")], head=head, n_trials=30, noise=1e-6)
    result = srcmodel.analyze(
        epochs, "M1", head, mask="frontoparietal", rois={"sulcus": "S_central-lh"}, **LINEAR
    )
    assert len(result.significant) == 5124 and distance(peak_mni(result, 0.01, 0.05), M1) < 20
    assert np.isfinite(result.source_table["distance"]).all()
    assert srcmodel.load_result(result.save(tmp_path / "out", figures=False)) == result


@pytest.mark.parametrize("method", ["sparse", "msp"])
def test_sparse_solvers_find_left_m1(tep, tep_result, method):
    result = tep_result if method == "sparse" else srcmodel.analyze(tep, "M1", method=method)
    early, late = peak_mni(result, 0.02, 0.04), peak_mni(result, 0.04, 0.07)
    assert early[0] < 0 and distance(early, M1) < 35 and distance(late, M1) < 20
    assert result.complexity > 0
    fewer = srcmodel.analyze(
        tep, "M1", method=method, exclude="C3,Fz,P8", significance="zscore", baseline=(-0.5, -0.001)
    )
    assert distance(peak_mni(fewer, 0.04, 0.07), late) < 15


def test_the_indices_do_not_depend_on_the_seed_or_the_sampling_rate(tep):
    results = [
        srcmodel.analyze(tep.copy().resample(sfreq), "M1", seed=seed)
        for seed, sfreq in enumerate((250, 500, 1000, 5000))
    ]
    values = np.array([(each.scattering, each.reach, each.complexity) for each in results])
    assert (values.max(axis=0) < 1.1 * values.min(axis=0)).all()
    for each in results:
        assert max(distance(peak_mni(each, *window), M1) for window in [(0.02, 0.04), (0.04, 0.07)]) < 15


@pytest.fixture(scope="module")
def reduced(tep, tep_result):
    """The results of the whole response, of a small cap, and of 30 and 20 components."""
    changed = (with_small_cap(tep), compressed(tep, 30), compressed(tep, 20))
    return [tep_result, *(srcmodel.analyze(each, "M1") for each in changed)]


@pytest.mark.parametrize("index", ["scattering", "reach"])
def test_the_spread_survives_a_small_cap_and_few_components(reduced, index):
    whole, small_cap, rank_30, rank_20 = (each.indices[index] for each in reduced)
    assert (small_cap, rank_30) == pytest.approx((whole, whole), rel=0.25)
    assert rank_20 == pytest.approx(whole, rel=0.35)  # the limit of the known miss below


@pytest.mark.xfail(reason="both are a third higher at a rank of 20 (docs/choosing.md)", strict=True)
@pytest.mark.parametrize("index", ["scattering", "reach"])
def test_the_spread_survives_twenty_components(reduced, index):
    assert reduced[-1].indices[index] == pytest.approx(reduced[0].indices[index], rel=0.25)


def test_a_small_cap_and_few_components_tell_the_same_story(reduced):
    whole, *others = reduced
    sure = whole.responding_regions.query("confidence >= 0.9")
    assert cdist([M1], sure[MNI]).min() < 12 and len(sure) < len(whole.responding_regions) / 2
    assert "rh" not in set(whole.generators.query("confidence >= 0.9")["hemisphere"])
    for each in others:
        assert cdist(sure[MNI], source_mni(each)[each.significant.any(axis=1)]).min(axis=1).max() < 10
    far = whole.source_table["distance"] > 100
    assert not whole.significant[far][:, whole.times < 0.015].any()


@pytest.mark.parametrize("target", ["M1", "AG-rh"])
def test_the_median_nerve_response_lies_in_the_left_central_cortex(shared, target):
    result = srcmodel.analyze(shared / "known_generators/sep_median_nerve-ave.fif", target, **NERVE_WINDOWS)
    sure = result.responding_regions.query("confidence >= 0.9")
    assert sure["peak_current"].idxmax() in ("postcentral-lh", "precentral-lh")
    assert result.responding_regions["peak_current"].idxmax() in ("postcentral-lh", "precentral-lh")
    assert cdist([(-40, -28, 55)], sure[MNI]).min() < 15
    assert distance(peak_mni(result, 0.025, 0.08), (-40, -28, 55)) < 20


def test_a_slow_auditory_response_is_found_in_an_average_with_a_short_baseline(shared):
    result = srcmodel.analyze(shared / "known_generators/auditory_tones-ave.fif", "M1")
    assert result.significant.any()


def test_the_brainstems_far_field_is_not_the_strongest_generator(shared):
    result = srcmodel.analyze(
        shared / "known_generators/sep_median_nerve-ave.fif", "SMA", window=(0.01, 0.12)
    )
    assert result.responding_regions["peak_current"].idxmax() in ("postcentral-lh", "precentral-lh")
    assert result.inferred["far_field_share"] > 0.05


def test_order_and_scale_do_not_change_the_default_indices(tep, tep_result):
    other = tep.copy().reorder_channels(tep.ch_names[::-1])
    other.data *= 37.3
    a, b = tep_result, srcmodel.analyze(other, "M1")
    assert (b.scattering, b.complexity) == pytest.approx((a.scattering, a.complexity), rel=1e-3)
    np.testing.assert_allclose(b.regions["confidence"], a.regions["confidence"], atol=1e-3)


@pytest.mark.parametrize("method", ["sparse", "msp"])
@pytest.mark.parametrize(
    ("condition", "side", "lobe"),
    [("Right Auditory", -1, "temporal"), ("Left visual", 1, "occipital"), ("Right visual", -1, "occipital")],
)
def test_sensory_responses_land_opposite_the_stimulus(analyze_sample, head, method, condition, side, lobe):
    peak = peak_mni(analyze_sample(condition, method=method, alpha=0.2), 0.07, 0.13)
    atlas = head.cortex.atlases["aparc"]
    label = atlas.names[
        atlas.codes[np.linalg.norm(head.cortex.white.points - head.from_mni(peak), axis=1).argmin()]
    ]
    assert np.sign(peak[0]) == side
    assert label in LOBES["occipital"] if lobe == "occipital" else "temporal" in label or label == "bankssts"
