"""A simulated continuous TMS-EEG recording with the usual artefacts, and its truth."""

import mne
import numpy as np

import srcmodel
from anatomy.electrodes.positions import template_cap
from srcmodel.simulation import CAP, Patch
from tests.helpers import M1, RIGHT_AG

POSITIONS = template_cap(CAP).points
BAD_CHANNEL = "P6"
PATCHES = [Patch(M1, frequency=14, decay=0.1), Patch(RIGHT_AG, onset=0.06, frequency=9, decay=0.1)]


def bump(centre, width):
    return np.exp(-np.sum((POSITIONS - centre) ** 2, axis=1) / (2 * width**2))


def simulate_raw(patches, *, artefacts=True, n_trials=40, sfreq=2000.0, seed=0, marker_lag=0.0):
    """A pulse every 2 s; the noise of the average is that of 160 ordinary trials.

    Markers come `marker_lag` seconds early, with jitter.
    """
    rng, options = np.random.default_rng(seed), {"sfreq": sfreq, "epoch": (-1, 1 - 1 / sfreq)}
    response = srcmodel.simulate(patches, n_trials=1, noise=0, **options).get_data()[0]
    data = srcmodel.simulate(
        [], n_trials=1, noise=1.5e-6, seed=seed, sfreq=sfreq, epoch=(0, 2 * n_trials - 1 / sfreq)
    ).get_data()[0]
    data += np.tile(response, n_trials)
    times, pulses = np.arange(data.shape[1]) / sfreq, (sfreq * (1 + 2 * np.arange(n_trials))).astype(int)
    if artefacts:
        age = np.arange(int(sfreq)) / sfreq
        pulse = np.outer(
            rng.normal(0, 1, 64) + 3 * bump((-60, -10, 70), 40), 3e-3 * np.cos(2500 * age) * (age < 0.006)
        )
        decay = sum(
            np.outer(np.equal(CAP, name), size * np.exp(-age / constant))
            for name, size, constant in [("C3", 400e-6, 0.03), ("FC3", -250e-6, 0.05), ("C1", 150e-6, 0.02)]
        )
        twitch = np.outer(
            bump((-80, 10, 0), 18) - bump((-75, -15, 25), 15),
            300e-6 * np.sin(2 * np.pi * 110 * age) * np.exp(-age / 0.012),
        )
        for sample in pulses:
            data[:, sample : sample + len(age)] += (
                pulse + rng.normal(1, 0.1) * decay + rng.normal(1, 0.2) * twitch
            )
        blinks = sum(
            np.exp(-(((times - when) / 0.07) ** 2)) for when in rng.uniform(0, times[-1], n_trials // 2)
        )
        data += np.outer(150e-6 * (bump((-30, 90, -10), 32) + bump((30, 90, -10), 32)), blinks)
        data += np.outer(rng.normal(0, 10e-6, 64), np.sin(2 * np.pi * 50.02 * times))
        data += np.outer(rng.normal(0, 40e-6, 64), np.sin(times / 3)) + rng.normal(0, 1e-3, (64, 1))
        data[CAP.index(BAD_CHANNEL)] += rng.normal(0, 80e-6, len(times))
    info = mne.create_info(list(CAP), sfreq, "eeg")
    info["description"] = "simulated"
    raw = mne.io.RawArray(data, info)
    onsets = pulses / sfreq - marker_lag * rng.uniform(0.7, 1.3, n_trials)
    return (
        raw.set_annotations(mne.Annotations(onsets, 0, "Stimulus/S  1")),
        response[:, :: int(sfreq // 1000)],
        pulses,
    )
