"""`Result.apply_inverse` and `Result.roi_epochs`."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import srcmodel
from srcmodel import InputError
from tests.helpers import LINEAR, TWO_PATCHES, with_small_cap

STORED = Path(__file__).parents[2] / "stored"


def assert_close(found, expected, tolerance=1e-5):
    found, expected = (each.data if hasattr(each, "times") else np.array(each) for each in (found, expected))
    assert found.shape == expected.shape
    assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()


def projector(names, vector, name="blink"):
    data = {"nrow": 1, "ncol": len(names), "row_names": None, "col_names": list(names)}
    return mne.Projection(data=data | {"data": vector[None] / np.linalg.norm(vector)}, desc=name)


@pytest.fixture(scope="module")
def trials():
    simulated = srcmodel.simulate(TWO_PATCHES, n_trials=12, noise=1e-6, sfreq=250, epoch=(-0.3, 0.32))
    return with_small_cap(simulated)


@pytest.fixture(scope="module")
def average(trials):
    return trials.average()


@pytest.fixture(scope="module")
def linear(trials):
    return srcmodel.analyze(trials, "M1", rois={"G1": "M1"}, **LINEAR)


def test_the_sparse_filter_gives_its_sources_and_is_small_when_saved(result, epochs, tmp_path):
    folder = result.save(tmp_path / "out", figures=False)
    loaded = srcmodel.load_result(folder)
    assert (folder / "spatial_filter.npz").stat().st_size < 50_000
    assert_close(loaded.apply_inverse(loaded.evoked), result.sources)
    average = loaded.roi_epochs(epochs).average(picks="all").to_data_frame(scalings={"dipole": 1})
    assert_close(average[list(result.rois)].to_numpy(), result.roi_time_courses.to_numpy())
    assert_close(average["(target)"].to_numpy(), result.target_time_course.to_numpy())
    assert_close(average[result.generators.index].to_numpy(), result.generator_time_courses.to_numpy())


def test_single_trials_keep_their_own_amplitudes(result, epochs):
    """The truth is how the trials were made: the average response times 0, 1 and 2."""
    average = epochs.average()
    scaled = mne.EpochsArray([gain * average.data for gain in range(3)], average.info, tmin=average.tmin)
    estimates = result.apply_inverse(scaled)
    assert isinstance(estimates, Iterator)
    assert_close([each.data for each in estimates], np.multiply.outer(range(3), result.sources.data))


def test_dspm_of_other_data_is_mnes(trials, average, head):
    covariance = mne.compute_covariance(trials, tmax=0, method="empirical")
    result = srcmodel.analyze(average, "M1", noise_cov=covariance, **LINEAR | {"method": "dspm"})
    other = trials[3].average().set_eeg_reference(projection=True).apply_baseline(result.inferred["baseline"])
    other.nave = average.nave  # the scale stays that of the analysed average
    operator = mne.minimum_norm.make_inverse_operator(
        other.info,
        srcmodel.make_forward(other.info, head),
        covariance,
        fixed=True,
        depth=result.settings["depth"],
    )
    expected = mne.minimum_norm.apply_inverse(other, operator, result.settings["snr"] ** -2, "dSPM")
    found = result.apply_inverse(other)
    assert_close(found, expected, 1e-3)
    assert_close(result.apply_inverse(result.evoked), result.sources)
    np.testing.assert_allclose(found.times, expected.times, atol=1e-9)
    assert found.subject == "fsaverage" and all(map(np.array_equal, found.vertices, expected.vertices))
    assert result.roi_epochs(trials).get_channel_types()[3:5] == ["misc", "dipole"]


def test_z_scores_with_a_sham_are_those_of_the_active_condition(trials, average):
    result = srcmodel.analyze(average, "M1", sham=trials[0].average(), **LINEAR)
    baseline = result.apply_inverse(average).crop(*result.inferred["baseline"]).data
    assert result.source_unit == "z"
    np.testing.assert_allclose(baseline.std(axis=1, ddof=1), 1, atol=1e-4)
    np.testing.assert_allclose(baseline.mean(axis=1), 0, atol=1e-4)


def test_order_spelling_reference_offsets_and_further_channels_do_not_matter(linear, average):
    info = mne.create_info(["TP9", "VEOG", "TP10"], 250, ["eeg", "eog", "eeg"])
    further = np.random.default_rng(0).normal(0, 1e-5, (3, len(average.times)))
    other = average.copy().add_channels(
        [mne.EvokedArray(further, info, average.tmin)], force_update_info=True
    )
    other.reorder_channels(other.ch_names[::-1]).set_eeg_reference(["TP9"])
    other.rename_channels(lambda name: {"T7": "T3", "Cz": "EEG Cz-REF"}.get(name, name.upper()))
    other.data += 1e-4 * np.arange(len(other.data))[:, None]
    other.info["bads"] = ["TP10"]
    before = other.copy()
    assert_close(linear.apply_inverse(other), linear.sources)
    assert np.array_equal(other.data, before.data) and not mne.utils.object_diff(other.info, before.info)


def test_units(linear, average):
    in_microvolts, in_millivolts = (mne.combine_evoked([average], [factor]) for factor in (1e6, 1e3))
    assert_close(linear.apply_inverse(in_microvolts), linear.sources)
    assert_close(linear.apply_inverse(in_millivolts, unit="mV"), linear.sources)
    result = srcmodel.analyze(in_millivolts, "M1", unit="mV", **LINEAR)
    for data in (in_millivolts, result.evoked):
        assert_close(result.apply_inverse(data), linear.sources)


def test_baselines(linear, average, caplog):
    late = average.copy().crop(0.02)
    with pytest.raises(InputError, match="0 samples in the baseline"):
        linear.apply_inverse(late)
    corrected = linear.evoked.copy().crop(0.02)
    assert_close(linear.apply_inverse(corrected, baseline=None), linear.sources.copy().crop(0.02))
    expected = linear.sources.copy().apply_baseline((None, -0.198))
    assert_close(linear.apply_inverse(average, baseline=(None, -0.198)), expected)
    assert not caplog.messages
    linear.apply_inverse(average.copy().crop(-0.06))
    assert "only part of the baseline" in caplog.text


def with_bad_channel(evoked):
    evoked.info["bads"] = ["C3"]
    return evoked


def as_standard_error(evoked):
    evoked.kind = "standard_error"
    return evoked


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda evoked: evoked.drop_channels(["C3", "Pz"]), {}, "lack EEG channels .*: C3, Pz"),
        (lambda evoked: evoked.set_channel_types({"Fp1": "eog"}), {}, "lack EEG channels .*: Fp1"),
        (with_bad_channel, {}, "C3, which these data mark as bad"),
        (as_standard_error, {}, "standard errors"),
        (lambda evoked: evoked.data, {}, "must be an MNE Evoked or an MNE Epochs, not ndarray"),
        (lambda evoked: evoked, {"baseline": "none"}, "`baseline` must be"),
        (lambda evoked: evoked, {"cleaned": "no"}, "`cleaned` must be"),
    ],
)
def test_refusals(linear, average, change, options, message):
    with pytest.raises(InputError, match=message):
        linear.apply_inverse(change(average.copy()), **options)


def test_epochs_are_refused_at_the_call_and_not_at_the_first_trial(linear, trials):
    with pytest.raises(InputError, match="lack EEG channels"):
        linear.apply_inverse(trials.copy().drop_channels("C3"))
    with pytest.raises(InputError, match="must be an MNE Epochs, not EvokedArray"):
        linear.roi_epochs(trials.average())


def test_an_added_reference_is_zero_only_in_that_reference(linear, average):
    recorded = mne.EvokedArray(average.data - average.get_data("FCz"), average.info, average.tmin)
    recorded.drop_channels("FCz")
    result = srcmodel.analyze(recorded, "M1", reference="FCz", **LINEAR)
    for data in (recorded, average):
        assert_close(result.apply_inverse(data), linear.sources)
    outside_mne = (recorded.data - each for each in (recorded.data.mean(axis=0), recorded.get_data("Cz")))
    for other in (
        recorded.copy().set_eeg_reference(["T7", "T8"]),
        *(mne.EvokedArray(each, recorded.info, recorded.tmin) for each in outside_mne),
    ):
        with pytest.raises(InputError, match=r"lack FCz.* re-referenced"):
            result.apply_inverse(other)


def test_only_the_analysed_projectors_are_applied(linear, average, caplog):
    blink = projector(average.ch_names, np.char.startswith(average.ch_names, "Fp") * 1.0)
    unapplied = average.copy().add_proj(blink)
    result = srcmodel.analyze(unapplied, "M1", **LINEAR)
    blinking = unapplied.copy()
    blinking.data += 1e-4 * np.outer(blink["data"]["data"], np.sin(20 * average.times))
    caplog.clear()
    for data in (blinking, blinking.copy().apply_proj()):
        assert_close(result.apply_inverse(data), result.sources)
    assert not caplog.messages
    assert_close(linear.apply_inverse(unapplied), linear.sources)
    assert "'blink'" in caplog.text and "ignored" in caplog.text and not unapplied.proj


def test_the_spatial_filters_of_cleaning_are_applied_once(trials, head, tmp_path):
    noisy = trials.copy()
    noise = np.random.default_rng(0).normal(0, 3e-6, (len(trials), len(trials.times)))
    noisy.get_data(copy=False)[:, trials.ch_names.index("C3")] += noise
    result = srcmodel.analyze(noisy, "M1", cleaning="song", **LINEAR)
    result = srcmodel.load_result(result.save(tmp_path / "out", figures=False))
    srcmodel.clean_recording(noisy).save(tmp_path / "clean-epo.fif")
    cleaned = mne.read_epochs(tmp_path / "clean-epo.fif").average()
    for data in (result.evoked, cleaned):
        assert_close(result.apply_inverse(data), result.sources)
    cleaned.info["description"] = None
    assert_close(result.apply_inverse(cleaned, cleaned=True), result.sources)
    with pytest.raises(AssertionError):  # so applying them twice would be seen
        assert_close(result.apply_inverse(cleaned), result.sources, 0.01)
    assert result.cleaning[-2].name == "sensor noise"  # the only spatial filter that these data need
    step = result.cleaning[-2]
    assert_close(result.apply_inverse(step.before), result.apply_inverse(step.after, cleaned=True), 1e-4)


def test_epochs_on_disk_stay_there_and_keep_their_events(linear, trials):
    data = trials.get_data()
    data[4, 0, 90] = 1e-3
    raw, length = mne.io.RawArray(np.hstack(data), trials.info), len(trials.times)
    events = np.column_stack([75 + length * np.arange(12), np.zeros(12, int), [1, 2] * 6])
    metadata = pd.DataFrame({"dose": np.arange(12.0)})
    lazy = mne.Epochs(
        raw, events, {"a": 1, "b": 2}, -0.3, 0.32, None, reject={"eeg": 5e-4}, metadata=metadata
    )
    sites, kept = linear.roi_epochs(lazy), np.delete(np.arange(12), 4)
    assert len(list(linear.apply_inverse(lazy))) == 11
    assert not lazy.preload and len(lazy.events) == 12
    assert np.array_equal(sites.events, events[kept]) and sites.metadata["dose"].tolist() == kept.tolist()
    assert len(sites["a"]) == 5 and np.array_equal(sites.selection, kept)
    assert_close(sites.get_data(), linear.roi_epochs(trials).get_data()[kept])


def test_an_roi_may_have_a_generators_name_and_the_pulse_may_fall_between_samples(linear, trials):
    sites = linear.roi_epochs(trials)
    assert sites.ch_names[:6] == ["SMA", "AG", "mPFC", "G1", "(target)", "(G1)"]
    assert_close(sites.get_data("G1").mean(axis=0)[0], linear.roi_time_courses["G1"].to_numpy())
    assert_close(sites.get_data("(G1)").mean(axis=0)[0], linear.generator_time_courses["G1"].to_numpy())
    shifted = trials.copy().shift_time(0.001)
    np.testing.assert_allclose(linear.roi_epochs(shifted).times, shifted.times, atol=1e-9)


@pytest.mark.parametrize("version", [2, 6])
def test_an_older_result_says_that_it_has_no_filter(version, trials, tmp_path):
    shutil.unpack_archive(STORED / f"simulated-format-{version}.zip", tmp_path / "old")
    old = srcmodel.load_result(tmp_path / "old")
    for result in (old, srcmodel.load_result(old.save(tmp_path / "again", figures=False))):
        for method in (result.apply_inverse, result.roi_epochs):
            with pytest.raises(InputError, match="no spatial filter"):
                method(trials)
