"""Caps as labs name and reference them."""

import mne
import numpy as np
import pytest

import srcmodel
from anatomy.electrodes.positions import template_cap
from srcmodel import InputError
from srcmodel.read.completion import missing_reference
from srcmodel.simulation import CAP
from tests.helpers import LINEAR, with_small_cap
from tests.srcmodel.read.steps import prepared


@pytest.fixture(scope="module")
def quick():
    """Settings with a coarse head, as each new set of channel names needs its own lead field."""
    return LINEAR | {"head": srcmodel.template_head(bem_triangles=320)}


@pytest.fixture(scope="module")
def with_plain_names(evoked, quick):
    return srcmodel.analyze(named(evoked, CAP), "M1", **quick)


def named(evoked, names, rows=slice(None)):
    return mne.EvokedArray(
        evoked.data[rows], mne.create_info(list(names), evoked.info["sfreq"], "eeg"), evoked.tmin
    )


@pytest.mark.slow
def test_mastoids_eyes_and_extra_derivations_change_nothing(evoked, quick, with_plain_names):
    extras = ["M1", "A2", "CB1", "HEO", "VEOU", "LO1", "IO2", "ROC", "E1", "Left eye", "F7-F8"]
    result = srcmodel.analyze(named(evoked, [*CAP, *extras], np.r_[:64, : len(extras)]), "M1", **quick)
    assert result.inferred["channels_left_out"] == extras
    np.testing.assert_allclose(result.evoked.data, with_plain_names.evoked.data)


def test_a_mastoid_reference_without_a_position_is_not_added(evoked):
    assert set(prepared(named(evoked, CAP), reference="M2").recording.info["ch_names"]) == set(CAP)


@pytest.mark.slow
@pytest.mark.parametrize(("reference", "added"), [(["CPz"], "CPz"), ("average", None)])
def test_names_may_carry_a_reference_that_the_data_no_longer_have(epochs, quick, reference, added):
    data = epochs.copy().set_eeg_reference(reference).drop_channels("CPz")
    result = srcmodel.analyze(data.rename_channels(lambda name: f"EEG {name}-CPz"), "M1", **quick)
    assert result.inferred.get("reference_added") == added and result.failed_checks == []
    assert any("CPz was added" in each for each in result.warnings) == bool(added)


@pytest.mark.slow
@pytest.mark.parametrize("spelling", ["{}:M1", "EEG {} - (A1+A2)/2"])
def test_names_that_mnes_files_would_split_or_cut_change_nothing(
    evoked, quick, with_plain_names, spelling, tmp_path
):
    data = named(evoked, map(spelling.format, CAP))
    srcmodel.analyze(data, "M1", **quick).save(tmp_path / "out", figures=False)
    stored = srcmodel.load_result(tmp_path / "out")
    assert stored.scattering == pytest.approx(with_plain_names.scattering)
    assert set(stored.evoked.ch_names) == set(data.ch_names)


@pytest.mark.slow
def test_a_colon_in_a_forwards_unused_channel_shifts_no_row(evoked, quick, tmp_path):
    data = named(evoked, [f"{CAP[0]}:M1", *CAP[1:]])
    forward = srcmodel.make_forward(data.info, quick["head"])
    mne.write_forward_solution(path := tmp_path / "a-fwd.fif", forward)
    data.drop_channels([data.ch_names[0], CAP[-1]])
    in_memory, *stored = (
        srcmodel.analyze(data, "M1", forward=each, **quick).sources.data
        for each in (forward, path, mne.read_forward_solution(path))
    )
    np.testing.assert_allclose(stored, [in_memory, in_memory], atol=1e-4 * np.abs(in_memory).max())


@pytest.mark.parametrize("references", [CAP[1:21], ["M1", "M2"] * 10])
def test_a_bipolar_montage_is_refused_by_name(evoked, references):
    names = [f"{name}-{reference}" for name, reference in zip(CAP, references, strict=False)]
    with pytest.raises(InputError, match="bipolar"):
        srcmodel.analyze(named(evoked, names, slice(20)), "M1")


@pytest.mark.parametrize("kind", ["average", "marked continuous data", "unmarked continuous data"])
def test_a_surface_laplacian_is_refused(kind):
    info = mne.create_info(list(CAP), 500.0, "csd")
    values = np.random.default_rng(0).normal(0, 1e-3, (len(CAP), 5000))
    data = mne.EvokedArray(values, info, -1) if kind == "average" else mne.io.RawArray(values, info)
    if kind == "marked continuous data":
        data.set_annotations(mne.Annotations([2, 4, 6, 8], 0, "TMS"))
    with pytest.raises(InputError, match="surface Laplacian"):
        srcmodel.analyze(data, "M1")


@pytest.mark.parametrize(
    "name", ["simulated", "tep_m1/tep_m1-ave.fif", "known_generators/eeglab_visual-epo.fif"]
)
@pytest.mark.parametrize("is_small", [False, True])
def test_the_reference_is_the_true_one_or_none(request, name, is_small):
    """Never after an average reference, whichever channels were lost since."""
    data = request.getfixturevalue("epochs") if name == "simulated" else None
    data = data or srcmodel.read_recording(request.getfixturevalue("shared") / name)
    data = (data[0] if isinstance(data, list) else data).copy().pick("eeg")
    data = with_small_cap(data) if is_small and len(data.ch_names) > 32 else data
    values, names = (
        data.get_data().reshape(-1, len(data.ch_names), len(data.times))[:20],
        np.array(data.ch_names),
    )
    positions, found = template_cap(tuple(names)).points, []
    for reference in {"Cz", "FCz", "CPz", "Fz"} & set(names):
        (rows,) = np.nonzero(names != reference)
        against = values[:, rows] - values[:, names == reference]
        found.append(missing_reference(against, list(names[rows]), list(names[rows]), data.info["sfreq"]))
        assert found[-1] in (reference, None)
        averaged = against - against.mean(axis=1, keepdims=True)
        for centre in range(0, len(rows), 4):
            kept = np.argsort(np.linalg.norm(positions[rows] - positions[rows[centre]], axis=1))[
                1 + centre % 7 :
            ]
            left = list(names[rows[kept]])
            assert missing_reference(averaged[:, kept], left, left, data.info["sfreq"]) is None
    assert any(found) or len(names) < 60


def test_a_named_reference_is_not_added_to_data_with_the_average_reference(evoked):
    data = evoked.copy().set_eeg_reference().drop_channels("Cz")
    stated, automatic = (prepared(data, reference=each) for each in ("Cz", "auto"))
    np.testing.assert_array_equal(stated.recording.data, automatic.recording.data)
    assert "Cz" not in stated.recording.info["ch_names"]
    assert any("Leave `reference` out" in each for each in stated.remarks.warnings)
