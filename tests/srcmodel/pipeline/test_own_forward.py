"""A user's forward solution with fixed orientations, or on a part of the cortex."""

import mne
import numpy as np
import pytest

import srcmodel
from srcmodel.model.forward import forward_model
from srcmodel.support.notes import Notes
from tests.helpers import LINEAR
from tests.manual.shortcuts import resample_less
from tests.srcmodel.study.quick import CHEAP_SOURCES


def patch_fields(evoked, head, forward):
    return forward_model(evoked.info, head, given=forward, notes=Notes()).dictionary.fields


def test_a_forward_gives_the_same_patches_whatever_was_analysed_before(evoked, head, forward, monkeypatch):
    fixed = mne.convert_forward_solution(forward, surf_ori=True, force_fixed=True)
    only_fixed = fixed.copy()  # as from a file that never had the free orientations
    only_fixed.update(_orig_sol=fixed["sol"]["data"], _orig_source_ori=fixed["source_ori"])
    forwards = forward, fixed, only_fixed
    in_turn = [patch_fields(evoked, head, each) for each in forwards]
    monkeypatch.setattr("srcmodel.model.forward.remembered", lambda key, build: build())
    for found, each in zip(in_turn, forwards, strict=True):
        np.testing.assert_array_equal(found, patch_fields(evoked, head, each))
    np.testing.assert_allclose(in_turn[1], in_turn[0], atol=1e-6 * np.abs(in_turn[0]).max())


@pytest.fixture(scope="module")
def posterior(forward, linear_result):
    """It lacks the cortex in front of y = 20 mm, and so mPFC."""
    table = linear_result.source_table.query("mni_y < 20")
    vertices = [table["vertex"][table["hemisphere"] == each].to_numpy() for each in ("lh", "rh")]
    return mne.forward.restrict_forward_to_stc(
        forward, mne.SourceEstimate(np.zeros(len(table)), vertices, 0, 1)
    )


@pytest.mark.slow
def test_a_standard_roi_without_sources_is_nan(posterior, tmp_path, monkeypatch):
    resample_less(monkeypatch)
    epochs = srcmodel.simulate([srcmodel.Patch("M1")], n_trials=20, noise=2e-6, sfreq=100, epoch=(-0.6, 0.4))
    result = srcmodel.analyze(
        epochs,
        "M1",
        forward=posterior,
        resamples=5,
        connectivity="rois",
        readouts="coherence",
        **CHEAP_SOURCES | {"window": (0.005, 0.3)},
    )
    assert any("mPFC has no source" in each for each in result.warnings)
    for table in (result.roi_time_courses, result.roi_margins, result.phase_locking):
        assert table["mPFC"].isna().all() and table.drop(columns="mPFC").notna().all(axis=None)
    assert "mPFC" not in {*result.connections["first"], *result.roi_epochs(epochs).ch_names}
    assert srcmodel.load_result(result.save(tmp_path / "out", figures=False)) == result
    assert srcmodel.readouts.plot("coherence", result.readouts["coherence"]).axes
    for figure in (result.plot_rois(), result.plot_sites()):
        assert "mPFC: not covered by the sources" in [axes.get_title("left") for axes in figure.axes]


def test_an_roi_that_was_asked_for_must_have_sources(evoked, posterior):
    with pytest.raises(srcmodel.InputError, match="ROI mPFC is empty"):
        srcmodel.analyze(evoked, "M1", forward=posterior, rois={"mPFC": "mPFC"}, **LINEAR)
