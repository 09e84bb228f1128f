"""The truth is simulated on another head than the solver's."""

import mne
import numpy as np
import pytest
from scipy import integrate, stats
from scipy.spatial.distance import cdist

import srcmodel
from srcmodel import Patch
from srcmodel.inverse.reml import reml
from tests.helpers import M1, RIGHT_AG, TWO_PATCHES, distance, peaks, source_mni

QUICK = {"alpha": 0.2}  # a quarter of the surrogates
# By the patches' radius: the mean error in mm that the miss must stay under, and what it is.
KNOWN_MISSES = {
    5: (11, "the peak of one patch of half the assumed size lies 20 mm from it"),
    20: (10, "the peak of a patch twice the assumed size lies 9 mm from its middle"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("radius", "n_trials", "memory"), [(5, 40, 0.005), (10, 150, 0.02), (20, 60, 0.1)])
@pytest.mark.parametrize("averaged", [False, True])
def test_sparse_recovers_places_and_spread(head, radius, n_trials, memory, averaged, request):
    centres = [M1, (30, 40, 28), (-50, -60, 20)]
    patches = [
        Patch(c, 0.01 + 0.03 * k, 11 + 8 * k, radius=radius, moment=80e-9) for k, c in enumerate(centres)
    ]
    epochs = srcmodel.simulate(patches, n_trials=n_trials, noise=3e-6, noise_memory=memory, seed=radius)
    result = srcmodel.analyze(epochs.average() if averaged else epochs, "M1", **QUICK)
    most_mm = 15 if averaged else 8
    middles = [head.to_mni(head.cortex.white.points[p.members(head)].mean(axis=0)) for p in patches]
    errors = [
        cdist(middles, peaks(result, 3, among)).min(axis=1).mean()
        for among in (result.significant.any(axis=1), True)
    ]
    if not averaged and radius in KNOWN_MISSES:
        bound, reason = KNOWN_MISSES[radius]
        assert max(errors) < bound
        request.applymarker(pytest.mark.xfail(reason=f"{reason} (docs/choosing.md)", strict=True))
    assert max(errors) < most_mm
    if radius == 10:  # size is assumed, so only at that size can ReSc be near the truth
        truth = sum(
            np.outer(p.members(head)[result.grid.vertices], np.abs(p.course(result.times)) > 0.2 * p.moment)
            for p in patches
        )
        assert 0.4 < result.scattering / (result.source_table["distance"].to_numpy() @ truth).mean() < 2.5


def test_onsets_and_moments_are_recovered(result):
    for patch in TWO_PATCHES:
        near = np.linalg.norm(source_mni(result) - patch.centre, axis=1) < 25
        assert result.source_table["onset_latency"][near].median() == pytest.approx(patch.onset, abs=0.005)
        moment = np.abs(result.sources.data[near]).sum(axis=0).max()
        assert 0.6 < moment / patch.moment < 2


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sparse", "msp"])
def test_units_of_data_and_lead_field_do_not_matter(evoked, forward, method, tmp_path):
    scaled, louder = mne.EvokedArray(evoked.data * 1e2, evoked.info, evoked.tmin), forward.copy()
    for gain in (louder["sol"]["data"], louder["_orig_sol"]):
        gain *= 1e-3
    a, b = (
        srcmodel.analyze(data, "M1", None, model, method, **QUICK)
        for data, model in [(evoked, forward), (scaled, louder)]
    )
    assert (b.scattering, b.indices["complexity_uncut"]) == pytest.approx(
        (a.scattering, a.indices["complexity_uncut"]), rel=1e-3
    )
    np.testing.assert_allclose(b.sources.data / 1e5, a.sources.data, atol=2e-3 * np.abs(a.sources.data).max())


@pytest.mark.slow
@pytest.mark.parametrize("averaged", [False, True])
def test_shared_effect_vanishes_with_the_defaults(averaged):
    """The same noise with and without the effect, since noise alone may raise a false alarm."""

    def contrast(shared):
        pair = [
            srcmodel.simulate(own + shared, n_trials=40, noise=2e-6, seed=seed)
            for own, seed in [([Patch(M1)], 2), ([], 1)]
        ]
        active, sham = (each.average() if averaged else each for each in pair)
        return srcmodel.analyze(active, "M1", sham=sham)

    result, without = contrast([Patch(RIGHT_AG, onset=0.08, moment=300e-9)]), contrast([])
    found = source_mni(result)[result.significant.any(axis=1)]
    assert cdist([RIGHT_AG], found).min() > 40 and distance(peaks(result, 1)[0], M1) < 10
    assert result.scattering == pytest.approx(without.scattering, rel=0.01)
    np.testing.assert_array_equal(result.significant.any(axis=1), without.significant.any(axis=1))


def test_reml_recovers_weights_and_the_exact_evidence():
    rng = np.random.default_rng(0)
    field = rng.normal(size=(12, 3))
    components = np.array([np.eye(12), field @ field.T])
    data = 2 * rng.normal(size=(12, 4000)) + 0.5 * field @ rng.normal(size=(3, 4000))
    np.testing.assert_allclose(reml(data, components).weights, [4, 0.25], rtol=0.05)

    few = data[:, :16]
    fit = reml(few, components[:1])

    def joint(log_weight):
        likelihood = stats.norm.logpdf(few, scale=np.sqrt(np.mean(few**2) * np.exp(log_weight))).sum()
        return np.exp(likelihood + stats.norm.logpdf(log_weight, -4, 4) - fit.free_energy)

    assert np.log(integrate.quad(joint, -2, 2, points=[0])[0]) == pytest.approx(0, abs=0.02)
