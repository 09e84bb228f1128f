from itertools import cycle
from types import SimpleNamespace

import numpy as np
import pytest

import srcmodel
from srcmodel import InputError, Patch
from srcmodel.pipeline import uncertainty
from srcmodel.simulation import CAP
from tests.helpers import M1
from tests.stages import response_of

SMALL = {"channels": CAP[::2], "sfreq": 250.0}


@pytest.mark.slow
def test_intervals_cover_replications_and_survive_saving(tmp_path):
    def run(seed, **options):
        epochs = srcmodel.simulate(
            [Patch(M1), Patch("AG", 0.05, 12)], n_trials=40, noise=3e-6, seed=seed, **SMALL
        )
        return srcmodel.analyze(epochs, "M1", method="gaussian", alpha=0.2, **options)

    first, replications = run(0, resamples=10), [run(seed) for seed in range(1, 7)]
    low, high = first.indices["intervals"]["scattering"]
    assert (
        0 < low < first.scattering < high and sum(low < each.scattering < high for each in replications) >= 5
    )
    inside = [
        (each.roi_time_courses - first.roi_time_courses).abs() < first.roi_margins for each in replications
    ]
    assert 0.9 < np.mean(inside) < 0.99
    windows = [each.sources.copy().crop(0.005, 0.299).data.ravel() for each in (first, *replications)]
    agreement = np.corrcoef(windows)[0, 1:]
    assert first.indices["split_half_reliability"] == pytest.approx(np.mean(agreement), abs=0.1)
    assert srcmodel.load_result(first.save(tmp_path / "out", figures=False)) == first


def test_resampling_needs_trials(evoked):
    with pytest.raises(InputError, match="at least 20 trials"):
        srcmodel.analyze(evoked, "M1", resamples=30)


def test_a_half_with_the_opposite_polarity_does_not_widen_an_rois_interval(monkeypatch):
    response = response_of(np.zeros((20, 1, 200)), sfreq=250, tmin=-0.4)
    course, signs = np.sin(np.arange(200.0))[None], cycle([1, -1])
    indices = dict.fromkeys(uncertainty._INDICES, 1.0)

    def half(*_):
        return uncertainty._Half([1.0] * 5, next(signs) * course, course, course > 0)

    monkeypatch.setattr(uncertainty, "_measured", half)
    whole = SimpleNamespace(roi_courses=course, solution=SimpleNamespace(is_adaptive=True))
    layout = SimpleNamespace(roi_members={"mPFC": None})
    found = uncertainty.split_halves(response, whole, indices, sources_of=id, layout=layout, count=5, seed=0)
    assert not found.roi_margins.to_numpy().any()
