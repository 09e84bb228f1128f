"""Each check fails for its own fault and names it. Good data pass them all."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from nibabel.affines import from_matvec
from scipy.io import savemat

import srcmodel
from anatomy.electrodes.positions import template_cap
from anatomy.mesh import Surface
from srcmodel import InputError, Patch, SlowWave, Wave
from srcmodel.checks.field import predictor_of
from srcmodel.cli import main
from srcmodel.simulation import CAP
from tests.helpers import LINEAR, M1, TWO_PATCHES
from tests.stages import problem_of

QUICK = {"alpha": 0.2}
PLACES = template_cap(CAP).points


def plus(evoked, field, course):
    return mne.EvokedArray(evoked.data + np.outer(field, course), evoked.info, evoked.tmin, nave=evoked.nave)


def around(name, width):
    return np.exp(-np.sum((PLACES - PLACES[CAP.index(name)]) ** 2, axis=1) / (2 * width**2))


def bell(times, centre, width):
    return np.exp(-0.5 * ((times - centre) / width) ** 2)


def failures(data, target="M1", **options):
    """By check. Each failure must be among the last warnings."""
    result = srcmodel.analyze(data, target, **QUICK | options)
    failed = result.checks.loc[~result.checks["passed"], "message"].to_dict()
    assert (
        result.warnings[len(result.warnings) - len(failed) :] == list(failed.values()) == result.failed_checks
    )
    return failed


@pytest.mark.slow
def test_a_good_result_passes(result):
    assert (
        result.checks["passed"].dtype == bool and result.checks["passed"].all() and len(result.checks) >= 17
    )
    assert result.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("activity", "options"),
    [
        ([Patch((-62, -20, 10), radius=5, moment=150e-9)], {}),
        ([Patch((28, 58, 8), frequency=6, moment=150e-9)], {"sfreq": 250}),
        ([Wave(M1, radius=90)], {"channels": CAP[::3]}),
        ([SlowWave("mPFC", frequency=1.5, radius=70)], {"sfreq": 5000, "n_trials": 10}),
        ([], {"noise_memory": 0.2}),
    ],
)
def test_no_check_cries_wolf(activity, options):
    epochs = srcmodel.simulate(activity, **{"n_trials": 40, "noise": 2e-6} | options)
    assert failures(epochs) == failures(epochs.average()) == {}


@pytest.mark.slow
def test_the_real_response_passes_and_fails_once_spoilt(shared):
    real = mne.read_evokeds(shared / "tep_m1/tep_m1-ave.fif")[0]
    (advice,) = srcmodel.analyze(real, "M1").warnings  # it has no sham, and a large N100 and P200
    assert "click and tap" in advice
    rows = [real.ch_names.index(name) for name in ("C3", "P4")]
    real.data[rows] = real.data[rows[::-1]]
    named = failures(real)["single electrodes"]
    assert "C3 (" in named and "P4 (" in named


def test_an_electrodes_error_is_its_prediction_from_the_others(evoked, head):
    problem = problem_of({"recording": evoked}, srcmodel.Settings(), head)
    errors = predictor_of(problem).filters()[0] @ problem.response.data
    data, covariance = problem.response.basis @ problem.response.data, problem.model.kernel + 1e6
    expected = data[0] - covariance[0, 1:] @ np.linalg.solve(covariance[1:, 1:], data[1:])
    np.testing.assert_allclose(errors[0], expected, atol=1e-4 * np.abs(expected).max())


def test_one_electrode_is_named_with_its_times(evoked):
    failed = failures(plus(evoked, np.equal(CAP, "F4"), 10e-6 * bell(evoked.times, 0.15, 0.017)))
    assert (
        "neighbours: F4 (" in failed["single electrodes"] and "131 to 169 ms)." in failed["single electrodes"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("order", [np.roll(np.arange(64), 4), np.random.default_rng(0).permutation(64)])
@pytest.mark.parametrize("cleaning", [None, "song"])
def test_wrong_labels_do_not_fit_a_head(epochs, order, cleaning):
    wrong = mne.EpochsArray(epochs.get_data()[:, order], epochs.info, tmin=epochs.tmin)
    assert "labels" in failures(wrong, cleaning=cleaning)["field fits a head"]


@pytest.mark.slow
def test_sources_that_explain_too_little_fail(evoked):
    assert "variance explained" in failures(evoked, method="gaussian", regularisation=100)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "words", "place", "course"),
    [
        ("sudden events", "second pulse", "C3", lambda t: 2e-3 * bell(t, -0.1, 0.0005)),
        ("sudden events", "recharge", "C3", lambda t: 20e-6 * bell(t, 0.33, 0.001)),
        ("sudden events", "a step", "Pz", lambda t: 15e-6 * (t > 0.12)),
        ("sudden events", "muscle", "T7", lambda t: 40e-6 * np.sin(900 * t) * bell(t, 0.02, 0.008)),
        ("decay", "decay", "C3", lambda t: 25e-6 * (t > 0) / (1 + t.clip(0) / 0.04)),
        ("early size", "muscle", "T7", lambda t: 200e-6 * bell(t, 0.018, 0.006)),
        ("blink", "blink", "Fpz", lambda t: 40e-6 * bell(t, 0.17, 0.04)),
        ("amplitude", "no brain", "Cz", lambda t: 2e-3 * bell(t, 0.15, 0.03)),
    ],
)
def test_what_is_left_is_named_though_its_field_is_smooth(evoked, check, words, place, course):
    assert words in failures(plus(evoked, around(place, 35), course(evoked.times)))[check]


@pytest.mark.slow
def test_a_faint_response_beside_a_huge_artefact_is_doubted():
    faint = srcmodel.simulate([Patch(M1, 0.017, 25, 0.012, 150e-9)], n_trials=40, noise=2e-6)
    decay = np.outer(np.equal(CAP, "T8"), 1e-3 * np.exp(-faint.times.clip(0) / 0.03) * (faint.times > 0))
    assert failures(faint, cleaning="song") == {}
    spoilt = mne.EpochsArray(faint.get_data() + decay, faint.info, tmin=faint.tmin)
    assert list(failures(spoilt, cleaning="song")) == ["residue of cleaning"]


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1e3, 1e-6])
def test_a_wrong_unit_is_the_only_complaint(evoked, factor):
    failed = failures(evoked.copy().apply_function(lambda data: data * factor))
    assert list(failed) == ["amplitude"] and "Set `unit`" in failed["amplitude"]


@pytest.mark.slow
def test_the_sham_must_be_other_data(epochs):
    for same in (epochs, epochs.average()):
        with pytest.raises(InputError, match="sham is the same data"):
            srcmodel.analyze(epochs, "M1", sham=same)
    assert "sham is other data" in failures(epochs, sham=epochs[:15])
    assert failures(epochs, sham=srcmodel.simulate([], n_trials=40, noise=2e-6, seed=9)) == {}


@pytest.mark.slow
def test_a_covariance_is_put_on_the_datas_scale_or_named(epochs, tmp_path):
    covariance, average = mne.compute_covariance(epochs.copy().apply_baseline(), tmax=-0.01), epochs.average()
    options = {"method": "dspm", "significance": "zscore", "complexity_from": "method"}
    expected = srcmodel.analyze(average, "M1", noise_cov=covariance, **options)
    in_microvolts = mne.Covariance(covariance.data * 1e12, covariance.ch_names, [], [], covariance.nfree)
    timelock = {"avg": average.data * 1e6, "time": average.times, "label": np.array(CAP, object)}
    savemat(tmp_path / "a.mat", {"timelock": timelock | {"dof": np.full(average.data.shape, 40.0)}})
    for given in (covariance, in_microvolts):
        found = srcmodel.analyze(tmp_path / "a.mat", "M1", noise_cov=given, **options)
        np.testing.assert_allclose(found.sources.data, expected.sources.data, atol=1e-3)
        assert found.failed_checks == []
    average.nave = 1
    assert "number of trials" in failures(average, noise_cov=covariance, **options)["scale of noise_cov"]


@pytest.mark.slow
def test_the_heads_faults_reach_the_analysis(subject, evoked):
    head = srcmodel.freesurfer_head(subject, bem_triangles=320)
    assert failures(evoked, head=head, **LINEAR) == {}
    scalp = head.layers[-1]
    centre = scalp.points.mean(axis=0)
    hugging = tuple(
        Surface(centre + size * (scalp.points - centre), scalp.triangles) for size in (0.97, 0.985, 1)
    )
    assert "skull thickness" in failures(evoked, head=replace(head, layers=hugging), **LINEAR)["head model"]


@pytest.mark.parametrize(
    "change",
    [
        from_matvec(np.eye(3), [0, 25, 0]),
        np.diag([1.35, 1.35, 1.35, 1]),
        np.diag([-1, 1, 1, 1]),
        np.diag([-1, -1, 1, 1]),
    ],
)
def test_an_impossible_mni_transform_is_found(change):
    head = srcmodel.template_head(bem_triangles=320)
    assert [
        each.name for each in srcmodel.check_head(replace(head, to_mni305=change)) if not each.passed
    ] == ["MNI transform"]


@pytest.mark.slow
def test_a_shifted_mni_transform_fails_the_analysis(evoked, forward, head):
    shifted = replace(head, to_mni305=from_matvec(np.eye(3), [0, 0, 20]))
    assert "talairach.xfm" in failures(evoked, "AG", head=shifted, forward=forward, **LINEAR)["MNI transform"]


@pytest.mark.slow
def test_electrodes_of_an_impossible_size_fail(evoked):
    cap = template_cap(CAP)
    landmarks = dict(zip(("lpa", "nasion", "rpa"), 0.7e-3 * cap.fiducials, strict=True))
    montage = mne.channels.make_dig_montage(dict(zip(CAP, 0.7e-3 * cap.points, strict=True)), **landmarks)
    head = srcmodel.template_head(bem_triangles=320)
    assert (
        "scaled by 1." in failures(evoked, head=head, electrodes=montage, **LINEAR)["scale of the electrodes"]
    )


@pytest.mark.slow
def test_advice_is_no_failure(evoked):
    far = srcmodel.analyze(evoked, (40, -20, 58), **QUICK)
    assert far.checks["passed"].all() and "does not begin near the target" in far.warnings[-1]
    noise = srcmodel.simulate([], n_trials=40, noise=2e-6).average()
    sensory = plus(
        noise, around("FCz", 60), 8e-6 * (bell(noise.times, 0.19, 0.025) - bell(noise.times, 0.1, 0.015))
    )
    alone = srcmodel.analyze(sensory, "SMA", **QUICK)
    assert alone.checks["passed"].all() and "auditory and somatosensory" in alone.warnings[-1]
    with_sham = srcmodel.analyze(sensory, "SMA", sham=srcmodel.simulate([], seed=4).average(), **QUICK)
    assert not any("auditory" in each for each in with_sham.warnings)


@pytest.mark.slow
def test_a_failed_check_is_the_last_thing_printed_and_is_stored(tmp_path, capsys):
    evoked = srcmodel.simulate(TWO_PATCHES, n_trials=40, noise=2e-6, sfreq=250).average()
    plus(evoked, np.equal(CAP, "F4"), 10e-6 * bell(evoked.times, 0.15, 0.02)).save(tmp_path / "a-ave.fif")
    assert main(["run", str(tmp_path / "a-ave.fif"), "--target", "M1", "--out", str(tmp_path / "out")]) == 0
    message = srcmodel.load_result(tmp_path / "out").failed_checks[-1]
    assert capsys.readouterr().out.splitlines()[-1] == f"- {message}"
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert page.index("neighbours: F4") < page.index("Response Scattering")

    (tmp_path / "sheet.csv").write_text("subject,recording,target,failed_checks\ns1,a-ave.fif,M1,own\n")
    assert main(["study", str(tmp_path / "sheet.csv"), "--out", str(tmp_path / "study"), "--no-figures"]) == 0
    assert capsys.readouterr().out.splitlines()[-1].startswith("- s1, a-ave.fif: single electrodes")
    assert srcmodel.load_study(tmp_path / "study").table["failed_checks"][0] == "own"
