"""A lagged coupling is found; leakage, independent responses and mixed states are not."""

import mne
import numpy as np
import pandas as pd
import pytest
from mne_connectivity import SpectralConnectivity, spectral_connectivity_epochs

import srcmodel
from srcmodel.cli import main
from srcmodel.regions.coupling import MEASURES, Sums, connection_table, spectra, trial_terms
from srcmodel.regions.separation import separating_filters
from srcmodel.settings.bands import BANDS
from srcmodel.settings.choices import COUPLING_MEASURES

RATE, N_TRIALS = 200.0, 40
TIMES = np.arange(60) / RATE


def background(rng, n_sources=3):
    """Before and after x trials x sources x samples: red, and with heavy tails from trial to trial."""
    walks = rng.normal(size=(2, N_TRIALS, n_sources, len(TIMES))).cumsum(axis=3) / 3
    return walks * rng.lognormal(0, 0.5, (1, N_TRIALS, n_sources, 1))


def burst(hertz, phases):
    return 2 * np.sin(2 * np.pi * hertz * TIMES + phases) * np.exp(-TIMES / 0.25)


def table_for(kind, seed):
    rng, groups = np.random.default_rng(seed), np.zeros(N_TRIALS, int)
    sources, (first, second) = background(rng), rng.uniform(0, 2 * np.pi, (2, N_TRIALS, 1))
    if kind in ("lagged", "always lagged"):
        periods = slice(kind == "lagged", None)
        sources[periods, :, 0] += burst(20, first)
        sources[periods, :, 1] += burst(20, first - 1.2)
    elif kind == "one source":
        sources[1, :, 0] += 3 * burst(20, first) + burst(10, 0)
    elif kind == "independent":
        sources[1, :, 0] += burst(20, first) + burst(11, 0)
        sources[1, :, 1] += burst(20, second) + burst(11, 1.5)
    elif kind == "states":
        groups = np.arange(N_TRIALS) % 2
        sources[1, groups == 1, :2] += [burst(11, 0), burst(11, 1.5)]
    elif (
        kind == "neighbours"
    ):  # the noise that they share cancels in the lagged part, which raises their wPLI
        sources[1, :, :2] += [burst(20, 0), burst(20, 1.5)]
    elif kind == "early":
        sources[1, :, :2] += 4 * np.stack([burst(25, first), burst(25, first - 1.5)], axis=1) * (TIMES < 0.05)
    elif kind in ("leaking", "two pairs"):
        sources[1, :, :2] += 5 * np.stack([burst(20, first), burst(20, first - 1.2)], axis=1)
        sources[1, :, 2] += 0.2 * sources[1, :, 0] if kind == "leaking" else 3 * burst(20, first + 1.2)
    leak = (
        0
        if kind in ("leaking", "two pairs")
        else 0.7 * (1 - np.eye(3))
        if kind == "neighbours"
        else rng.uniform(-0.4, 0.4, (3, 3))
    )
    before, after = (np.eye(3) + leak) @ sources
    options = {"names": "abc", "sfreq": RATE, "bands": BANDS, "measures": COUPLING_MEASURES[:2]}
    return connection_table(
        before, after, groups=groups, remove_evoked=False, alpha=0.05, seed=seed, **options
    )


@pytest.mark.slow
def test_a_planted_lag_is_found_in_its_band():
    for seed in range(8):
        found = table_for("lagged", seed).query("significant")
        assert ("a", "b", "beta") in set(
            found[["first", "second", "band"]].itertuples(index=False, name=None)
        )


def pairs_in(table):
    return set(table.query("significant")["first"] + table.query("significant")["second"])


def test_a_coupling_of_the_first_50_ms_is_found():
    assert all("ab" in pairs_in(table_for("early", seed)) for seed in range(4))


def test_a_leak_is_no_connection_but_a_third_coupled_region_is():
    leaking = table_for("leaking", 0)
    assert leaking.query("first == 'b' and band == 'beta'")["p_value"].min() < 0.05
    assert not leaking.query("band == 'beta' and second == 'c'")["significant"].any()
    assert pairs_in(table_for("two pairs", 0)) == {"ab", "ac", "bc"}


def test_each_filter_passes_its_region_and_not_the_others():
    """The true fields are mixtures of each region's, in shares that the filters are not told."""
    rng = np.random.default_rng(0)
    gain = rng.normal(size=(30, 9)) + rng.normal(size=(30, 1))
    members = [np.arange(9) // 3 == region for region in range(3)]
    fields = np.array([gain[:, own] @ rng.normal(size=3) for own in members]).T
    fields /= np.linalg.norm(fields, axis=0)
    trials = 5 * fields @ rng.normal(size=(80, 3, 60)) + rng.normal(size=(80, 30, 60))
    passed = separating_filters(gain, members, spectra(trials, np.arange(2, 14))) @ fields
    np.testing.assert_allclose(np.abs(passed), np.eye(3), atol=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["one source", "independent", "neighbours", "always lagged", "states"])
def test_no_connection_without_a_new_lagged_coupling(kind):
    assert np.mean([table_for(kind, seed)["significant"].any() for seed in range(40)]) <= 0.1


@pytest.mark.parametrize("measure", COUPLING_MEASURES)
def test_the_permutations_use_mnes_estimator(measure):
    trials = background(np.random.default_rng(1), 2)[0]
    theirs = spectral_connectivity_epochs(
        trials,
        method=measure,
        indices=([1], [0]),
        sfreq=RATE,
        mode="multitaper",
        mt_bandwidth=10,
        fmin=18,
        fmax=60,
    )
    terms = trial_terms(spectra(trials, np.arange(6, 19)), ([1], [0]))
    np.testing.assert_allclose(MEASURES[measure](Sums(*terms.sum(axis=0))), theirs.get_data(), atol=1e-9)
    assert tuple(MEASURES) == COUPLING_MEASURES


@pytest.fixture(scope="module")
def coupled():
    """Simulated: SMA leads AG at 20 Hz in the state "on". Both answer the pulse in either state."""
    patches = [srcmodel.Patch("SMA", frequency=10), srcmodel.Patch("AG", onset=0.03, frequency=10)]
    epochs = srcmodel.simulate(patches, n_trials=80, noise=3e-6, seed=4)
    data, times = epochs.get_data(), epochs.times
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (40, 1, 1))
    for patch, lag in zip(patches, (0, 1.3), strict=True):
        field = srcmodel.simulate([patch], n_trials=1, noise=0).get_data()[0, :, 450, None]
        data[::2] += 2 * field * np.sin(2 * np.pi * 20 * times + phases - lag) * (times > 0.01)
    metadata = pd.DataFrame({"drug": ["on", "off"] * 40})
    return mne.EpochsArray(data, epochs.info, tmin=times[0], metadata=metadata)


@pytest.mark.slow
def test_each_state_has_its_connections_and_they_are_stored(coupled, tmp_path):
    result = srcmodel.analyze(
        coupled, "SMA", connectivity="rois", split_by="drug", method="gaussian", permutations=0
    )
    assert not result.states["off"].connections["significant"].any()
    for each in (result, result.states["on"]):
        best = each.connections.sort_values(["p_value", "change"], ascending=[True, False]).iloc[0]
        assert best["significant"] and (best["first"], best["second"], best["band"]) == ("SMA", "AG", "beta")
    assert pairs_in(result.states["on"].connections) == {"SMAAG"}
    assert [
        each.plot_connectivity("circle").axes[0].get_title() != ""
        for each in map(result.states.get, ("on", "off"))
    ] == [True, False]
    loaded = srcmodel.load_result(result.save(tmp_path / "out", figures=False))
    found = loaded.states["on"].connectivity()
    assert (
        loaded == result and isinstance(found, SpectralConnectivity) and found.names == ["SMA", "AG", "mPFC"]
    )
    assert (
        found.get_data("dense")[1, 0, 2]
        > 0.4
        > loaded.states["on"].connectivity(value="before").get_data("dense")[1, 0, 2]
    )


@pytest.mark.slow
def test_removing_the_evoked_part_from_the_command(coupled, tmp_path, capsys):
    coupled["drug == 'off'"].save(tmp_path / "a-epo.fif")
    words = [
        "run",
        str(tmp_path / "a-epo.fif"),
        "--target",
        "SMA",
        "--connectivity",
        "regions",
        "--no-figures",
    ]
    words += ["--connectivity-bands", "8-12,0.5-2", "--connectivity-measures", "wpli2_debiased"]
    after = []
    for name, more in {"with": [], "without": ["--remove-evoked"]}.items():
        assert main([*words, *more, "--out", str(tmp_path / name)]) == 0
        after.append(pd.read_csv(tmp_path / name / "connections.csv")["after"].max())
    printed = capsys.readouterr()
    assert after[0] > 0.4 > 0.2 > after[1]
    assert (
        "increased in none of" in " ".join(printed.out.split())
        and "for connectivity in: 0.5-2" in printed.err
    )


def test_what_cannot_give_connectivity_is_refused(evoked, epochs, result):
    with pytest.raises(srcmodel.InputError, match="are an average"):
        srcmodel.analyze(evoked, "M1", connectivity="rois")
    with pytest.raises(srcmodel.InputError, match="too short"):
        srcmodel.analyze(epochs, "M1", connectivity="rois", window=(0.01, 0.03))
    with pytest.raises(srcmodel.InputError, match="15-25"):
        srcmodel.Settings(connectivity_bands="30-13")
    with pytest.raises(srcmodel.InputError, match="no connections"):
        result.connectivity()
