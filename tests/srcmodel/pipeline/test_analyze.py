import mne
import numpy as np
import pytest

import srcmodel
from srcmodel import InputError
from tests.helpers import LINEAR, M1, RIGHT_AG, TWO_PATCHES, distance, peak_mni, source_mni

pytestmark = pytest.mark.slow


def assert_same_findings(a, b):
    np.testing.assert_allclose(a.sources.data, b.sources.data, atol=1e-4 * np.abs(b.sources.data).max())
    assert a.scattering == pytest.approx(b.scattering, rel=1e-3) and a.scattering > 0
    assert a.indices["complexity_uncut"] == pytest.approx(b.indices["complexity_uncut"], rel=1e-3)


def test_both_patches_are_found_in_order(result):
    assert distance(peak_mni(result, 0.01, 0.06), M1) < 20
    assert distance(peak_mni(result, 0.14, 0.16), RIGHT_AG) < 25
    assert list(result.roi_time_courses) == ["SMA", "AG", "mPFC"] and result.simulated
    np.testing.assert_allclose(result.roi_time_courses.index, result.sources.times, atol=1e-9)
    assert not result.significant[result.grid.is_wall].any()


@pytest.mark.parametrize(
    "options", [{"method": "gaussian", "average": "trimmed"}, {"method": "dspm"}, {}, {"method": "msp"}]
)
def test_order_case_and_reference_change_nothing(epochs, options):
    epochs, options = epochs.copy().decimate(2), options | {"alpha": 0.2}
    other = epochs.copy().reorder_channels(epochs.ch_names[::-1]).set_eeg_reference(["Cz"])
    other.rename_channels({name: name.upper() for name in other.ch_names} | {"T7": "t3"})
    changed = srcmodel.analyze(other, "M1", **options)
    assert_same_findings(changed, srcmodel.analyze(epochs, "M1", **options))
    assert "CZ is flat" in changed.warnings[0]


def test_bad_and_other_channels_are_left_out_and_inputs_untouched(evoked):
    messy = evoked.copy().set_channel_types({"Fp1": "eog"})
    messy.info["bads"], messy.data[[0, 5, 9]] = [messy.ch_names[5]], np.nan
    before = messy.copy()
    found = srcmodel.analyze(messy, "M1", exclude=messy.ch_names[9], **LINEAR)
    assert_same_findings(
        found, srcmodel.analyze(evoked.copy().drop_channels(["Fp1", "AFz", "F5"]), "M1", **LINEAR)
    )
    assert found.inferred["channels_left_out"] == ["AFz", "F5"]
    np.testing.assert_array_equal(messy.data, before.data)
    assert messy.info["bads"] == ["AFz"] and not messy.info["projs"] and messy.get_montage() is None


def test_files_equal_objects(epochs, tmp_path):
    epochs.save(tmp_path / "any name.fif.gz")
    assert_same_findings(
        *(srcmodel.analyze(each, "M1", **LINEAR) for each in (tmp_path / "any name.fif.gz", epochs))
    )


def test_lowered_rank_is_found_after_a_round_trip_and_equals_a_projector(evoked, tmp_path):
    axes = np.linalg.qr(np.column_stack([np.ones(64), np.random.default_rng(0).normal(size=(64, 7))]))[0]
    cleaned = mne.EvokedArray(evoked.data - axes @ axes.T @ evoked.data, evoked.info, evoked.tmin)
    cleaned.save(tmp_path / "a-ave.fif")
    data = {"nrow": 7, "ncol": 64, "row_names": None, "col_names": evoked.ch_names, "data": axes[:, 1:].T}
    silent, declared = (
        srcmodel.analyze(each, "M1", method="dspm")
        for each in (tmp_path / "a-ave.fif", evoked.copy().add_proj(mne.Projection(data=data)))
    )
    assert silent.inferred["rank"] == declared.inferred["rank"] == 56
    assert_same_findings(silent, declared)


def test_low_pass_filter_and_pulse_artefact_do_not_lower_the_rank(evoked):
    smooth = evoked.copy().filter(None, 30)
    smooth.data[:, smooth.time_as_index(0.006)] += np.random.default_rng(0).normal(size=(64, 1))
    assert srcmodel.analyze(smooth, "M1", **LINEAR).inferred["rank"] == 63


def test_sham_is_subtracted_as_z_scores_and_a_shared_effect_vanishes():
    shared = [srcmodel.Patch(RIGHT_AG, onset=0.08, moment=500e-9)]
    active, sham, again = (
        srcmodel.simulate(patches, n_trials=n, noise=2e-6, seed=seed).average()
        for patches, n, seed in [(TWO_PATCHES[:1] + shared, 40, 1), (shared, 20, 2), (shared, 40, 3)]
    )
    options = {**LINEAR, "baseline": (-0.4, -0.001), "threshold": 6}
    alone, sham_alone, contrast, nothing = (
        srcmodel.analyze(data, "M1", sham=other, **options)
        for data, other in [(active, None), (sham, None), (active, sham), (again, sham)]
    )
    z = [
        each.sources.data / each.sources.data[:, :400].std(axis=1, ddof=1)[:, None]
        for each in (alone, sham_alone)
    ]
    np.testing.assert_allclose(contrast.sources.data, z[0] - z[1], atol=1e-3)
    at_shared, at_m1 = (np.linalg.norm(source_mni(alone) - place, axis=1) < 15 for place in (RIGHT_AG, M1))
    assert alone.significant[at_shared].mean() > 0.2 and not contrast.significant[at_shared, 90:].any()
    assert contrast.significant[at_m1].any() and contrast.source_unit == "z"
    assert nothing.scattering < 1e-3 * sham_alone.scattering
    assert nothing.indices["field_amplitude"] < 0.2 * sham_alone.indices["field_amplitude"]


def test_a_rank_that_leaves_the_recording_and_the_sham_nothing_in_common_is_refused(epochs):
    with pytest.raises(InputError, match="Raise `rank`"):
        srcmodel.analyze(epochs[:20], "M1", sham=epochs[20:], rank=25)


def test_conditions_must_be_chosen(epochs):
    events = np.column_stack([np.arange(40), np.zeros(40, int), 1 + np.arange(40) % 2])
    mixed = mne.EpochsArray(epochs.get_data(), epochs.info, events, epochs.tmin, {"real": 1, "sham": 2})
    with pytest.raises(InputError, match=r"several conditions: 'real', 'sham'. Choose with `condition`"):
        srcmodel.analyze(mixed, "M1")
    result = srcmodel.analyze(mixed, "M1", condition="Real", sham_condition="sham", **LINEAR)
    assert result.inferred["n_trials"] == [20, 20] and len(mixed) == 40


def with_data(evoked, index, value):
    changed = evoked.copy()
    changed.data[index] = value
    return changed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda e: e.crop(0, None), "No baseline"),
        (lambda e: e.crop(None, 0.2), "shorter than the response window"),
        (lambda e: with_data(e, (2, 5), np.nan), "NaN or infinite values in Fp2"),
        (lambda e: with_data(e, slice(None), 0), "flat in every channel"),
        (lambda e: with_data(e, [0, 1], 0), "flat in Fp1, Fpz"),
        (lambda e: with_data(e.set_eeg_reference(), 30, 0), "flat in Cz"),
        (lambda e: with_data(e, (slice(None), slice(400)), 0), "baseline of the recording is flat"),
        (lambda e: e.pick(["Cz", "Pz", "Fz"]), r"Too few electrodes: 3 .*Cz, Pz, Fz"),
        (lambda e: e.rename_channels({"Cz": "E3", "Pz": "E4"}), "Unknown electrodes: E3, E4"),
        (lambda e: e.rename_channels({"Pz": "CZ"}), "same electrode: Cz, CZ"),
        (lambda e: e.data, "Expected mne.Epochs"),
    ],
)
def test_bad_data(evoked, change, message):
    with pytest.raises(InputError, match=message):
        srcmodel.analyze(change(evoked.copy()), "M1")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": (0, 0, 150)}, "mm from the cortex"),
        ({"target": "SAM"}, "Unknown target 'SAM'.*Choose from: SMA, AG"),
        ({"target": (1, 2)}, "`target` must be"),
        ({"mask": "unknown"}, "mask is empty"),
        ({"mask": []}, "empty region"),
        ({"mask": "precentrall"}, "Did you mean 'precentral'"),
        ({"rois": {"dot": (-37, -21, 58, 0.2)}}, "ROI dot is empty"),
        ({"rois": {"=cmd": "insula"}}, "start with a letter or digit"),
        ({"method": "beamformer"}, "Choose from: .*gaussian"),
        ({"treshold": 3}, "Did you mean 'threshold'"),
        ({"baseline": (-100, -1)}, "in seconds"),
        ({"noise": "trials"}, "data are an average"),
        ({"exclude": "Czz"}, "Did you mean 'Cz'"),
    ],
)
def test_bad_settings(evoked, options, message):
    with pytest.raises(InputError, match=message):
        srcmodel.analyze(evoked, **options)
