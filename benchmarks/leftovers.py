"""The effects of other tools' cleaning on trials that reach us as clean. None of it uses our own cleaning."""

from collections.abc import Callable
from functools import cache

import mne
import numpy as np

SOUND_REGULARISATION = 0.1
ICA_DECIMATION = 12


def cut(raw: mne.io.BaseRaw) -> mne.Epochs:
    """Prepare the data as a lab would: linear interpolation of the pulse, epochs at 1 kHz, the average reference."""
    events, _ = mne.events_from_annotations(raw)
    mne.preprocessing.fix_stim_artifact(raw, events, tmin=-0.002, tmax=0.015)
    decimation = round(raw.info["sfreq"] / 1000)
    epochs = mne.Epochs(
        raw, events, tmin=-0.7, tmax=0.7, baseline=(-0.5, -0.01), decim=decimation, preload=True
    )
    return epochs.set_eeg_reference()


def ica(epochs: mne.Epochs, rng: np.random.Generator) -> mne.Epochs:
    """Remove 5 to 30 components. Like a careful user, choose those that contribute least to the average."""
    fit = mne.preprocessing.ICA(len(epochs.ch_names) - 1, max_iter=30, random_state=rng.integers(2**31))
    time_courses = fit.fit(epochs, decim=ICA_DECIMATION).get_sources(epochs.average()).crop(0.015, 0.3).data
    powers = np.sum(time_courses**2, axis=1) * np.sum(fit.get_components() ** 2, axis=0)
    return fit.apply(epochs, exclude=np.argsort(powers)[: rng.integers(5, 31)].tolist())


def sound(epochs: mne.Epochs, rng: np.random.Generator) -> mne.Epochs:
    """Apply SOUND as published (Mutanen et al. 2018, NeuroImage 166, 135), on a spherical head.

    The data are replaced by their minimum-norm fit:

        y ← K (K + λ Σ)⁻¹ y,    λ = 0.1 mean(diag K / diag Σ)

    K = L Lᵀ. Each channel's noise in Σ is what the other channels do not predict of its average.
    """
    kernel, average = _spherical_kernel(tuple(epochs.ch_names)), epochs.average().data
    common_mode, noise = 1e3 * np.trace(kernel), np.ones(len(kernel))  # the reference is unknown

    def precision() -> np.ndarray:
        strength = SOUND_REGULARISATION * np.mean(np.diag(kernel) / noise)
        return np.linalg.inv(kernel + common_mode + strength * np.diag(noise))

    for channel in np.concatenate([rng.permutation(len(kernel)) for _ in range(5)]):
        row = precision()[channel]
        noise[channel] = np.mean((row @ average / row[channel]) ** 2) / average.var()
    return epochs.apply_function(lambda data: kernel @ precision() @ data, channel_wise=False)


@cache
def _spherical_kernel(names: tuple[str, ...]) -> np.ndarray:
    info = mne.create_info(names, 1000.0, "eeg").set_montage("spherical_1005", match_case=False)
    sphere = mne.make_sphere_model(r0=(0, 0, 0), head_radius=0.095)
    sources = mne.setup_volume_source_space(sphere=sphere, pos=12.0, exclude=60.0)
    gain = mne.make_forward_solution(info, None, sources, sphere)["sol"]["data"]
    gain -= gain.mean(axis=0)
    return gain @ gain.T / np.mean(gain**2) / gain.shape[1]


def high_pass(epochs: mne.Epochs, _: np.random.Generator) -> mne.Epochs:
    """A zero-phase Butterworth filter at 1 Hz, over the interpolated pulse."""
    return epochs.filter(1, None, method="iir", iir_params={"order": 2, "ftype": "butter"})


LEFTOVERS: dict[str, Callable[[mne.Epochs, np.random.Generator], mne.Epochs]] = {
    "ICA": ica,
    "SOUND": sound,
    "1 Hz high-pass": high_pass,
}
