import numpy as np
import pytest

import srcmodel
from srcmodel import InputError
from srcmodel.simulation import CAP
from tests.helpers import M1, TWO_PATCHES, distance, peak_mni

pytestmark = pytest.mark.slow

SMALL = {"channels": CAP[::2], "sfreq": 250.0}


def test_z_rule_says_how_often_it_fires_on_noise():
    result = srcmodel.analyze(
        srcmodel.simulate([], n_trials=30), "M1", method="gaussian", significance="zscore"
    )
    told, actual = (
        result.inferred["rule_on_noise"],
        result.significant[~result.grid.is_wall].any(axis=1).mean(),
    )
    assert told["runs"] == 1 and 0.5 < told["sources"] / actual < 2
    assert "fired in 100%" in result.warnings[0]


def test_bootstrap_controls_each_sample(epochs):
    noise = srcmodel.analyze(
        srcmodel.simulate([], n_trials=40, noise_memory=0, **SMALL),
        "M1",
        method="gaussian",
        significance="bootstrap",
    )
    assert noise.significant.any(axis=0).mean() < 0.15 and 3.5 < noise.inferred["z_threshold"] < 5.5
    with pytest.raises(InputError, match="data are an average"):
        srcmodel.analyze(epochs.average(), "M1", preset="casali2013")


def test_presets_follow_their_papers():
    epochs = srcmodel.simulate(TWO_PATCHES, n_trials=30, noise=1e-6, epoch=(-0.6, 0.31), **SMALL)
    gaggioni, song, casali = (
        srcmodel.analyze(epochs, "M1", preset=name) for name in ("Gaggioni2018", "song2023", "casali2013")
    )
    assert gaggioni.settings["method"] == "msp" and gaggioni.inferred["baseline"] == [-0.1, -0.004]
    assert (
        not gaggioni.significant[~gaggioni.source_table["in_mask"]].any()
        and gaggioni.source_table["in_mask"].mean() < 0.6
    )
    np.testing.assert_allclose(song.sources.copy().crop(-0.6, -0.1).data.std(axis=1, ddof=1), 1, rtol=1e-3)
    assert casali.complexity > 0 and distance(peak_mni(casali, 0.01, 0.05), M1) < 25
    for each in (gaggioni, song, casali):
        np.testing.assert_array_equal(each.complexity_matrix, each.significant)
        assert each.complexity == srcmodel.response_complexity(each.significant)
    assert srcmodel.analyze(epochs, "M1", preset="song2023", method="mne").settings["method"] == "mne"


def test_same_seed_same_result(epochs, result):
    assert srcmodel.analyze(epochs, "M1") == result
