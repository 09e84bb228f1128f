"""Trials of simulated activity as the electrodes would record them."""

from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from anatomy.head import Head
from srcmodel.model.forward import forward_model
from srcmodel.model.heads import template_head
from srcmodel.simulation.activity import Patch, Wave
from srcmodel.simulation.background import modelled_noise, open_background, recorded_noise
from srcmodel.simulation.network import Network
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError
from srcmodel.support.notes import Notes, log

_CAP_ROWS = """
    Fp1 Fpz Fp2  AF7 AF3 AFz AF4 AF8  F7 F5 F3 F1 Fz F2 F4 F6 F8  FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8
    T7 C5 C3 C1 Cz C2 C4 C6 T8  TP9 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 TP10
    P7 P5 P3 P1 Pz P2 P4 P6 P8  PO7 PO3 POz PO4 PO8  O1 Oz O2  Iz
"""
CAP = tuple(_CAP_ROWS.split())
_NOISE_VOLTS, _NOISE_MEMORY_SECONDS = 5e-6, 0.02


def other_head() -> Head:
    """Return a head that differs from the default one, so that simulations avoid the "inverse crime".

    It has four times as many sources, another skull conductivity and another BEM mesh.
    """
    return template_head(n_sources=20484, conductivities=(0.33, 0.0066, 0.33), bem_triangles=1280)


@checks_types
def simulate(
    patches: Sequence[Patch | Wave | Network] | Patch | Wave | Network,
    *,
    n_trials: int = 80,
    noise: float = _NOISE_VOLTS,
    noise_memory: float = _NOISE_MEMORY_SECONDS,
    epoch: tuple[float, float] = (-0.4, 0.35),
    sfreq: float = 1000.0,
    channels: Sequence[str] = CAP,
    head: Head | None = None,
    seed: int = 0,
    background: mne.io.BaseRaw | str | Path | None = None,
    forward: mne.Forward | str | Path | None = None,
) -> mne.EpochsArray:
    """Simulate the trials of a response with a known origin, in noise.

    Parameters
    ----------
    patches : sequence of Patch, Wave, SlowWave or Network
        The activity, in any mix. It is the same in every trial. An empty list gives pure noise.
    n_trials : int, default 80
        The number of trials.
    noise : float, default 5e-6
        The root mean square of a single trial's noise, in V. Four fifths of its variance is cortical
        background, and the rest is white.
    noise_memory : float, default 0.02
        The correlation time of that cortical background, in s.
    epoch : (float, float), default (-0.4, 0.35)
        The start and end of a trial, in s from the pulse.
    sfreq : float, default 1000.0
        The sampling rate, in Hz.
    channels : sequence of str, optional
        Names of the 10-05 system. By default they are a cap of 64, or a ``background``'s good EEG channels.
    head : Head, optional
        The head that makes the signal. By default it is a variant of the template, with more sources and
        another skull, so that the data are not simulated with the model that analyses them.
    seed : int, default 0
        The seed of the noise.
    background : mne.io.Raw, str or pathlib.Path, optional
        A continuous recording or its file, to take the place of the modelled noise. Each trial gets a
        segment of its own, at the recording's amplitude. Leave out ``noise`` and ``noise_memory`` then.
    forward : mne.Forward, str or pathlib.Path, optional
        A forward solution on that head, for electrodes that are not at their standard positions.

    Returns
    -------
    mne.EpochsArray
        The trials, in V. They are labelled simulated, and so is every result made from them.

    Examples
    --------
    >>> import srcmodel
    >>> activity = [srcmodel.Patch("M1"), srcmodel.Patch("AG-rh", onset=0.08)]
    >>> epochs = srcmodel.simulate(activity, n_trials=20, sfreq=250)
    >>> len(epochs), len(epochs.ch_names), epochs.info["description"]
    (20, 64, 'simulated by srcmodel')
    """
    patches = [patches] if isinstance(patches, Patch | Wave | Network) else list(patches)
    if too_fast := [each.frequency for each in patches if each.frequency >= sfreq / 2]:
        log.warning(f"At {sfreq:g} Hz, {too_fast[0]:g} Hz appears as a lower frequency. Raise `sfreq`.")
    if not noise_memory >= 0:
        raise InputError(f"`noise_memory` is a time in seconds, and cannot be {noise_memory!r}.")
    head, rng, raw = head or other_head(), np.random.default_rng(seed), None
    if background is not None:
        if (noise, noise_memory) != (_NOISE_VOLTS, _NOISE_MEMORY_SECONDS):
            raise InputError("`background` takes the place of `noise` and `noise_memory`. Leave those out.")
        raw, channels = open_background(background, None if channels is CAP else channels)
    info = mne.create_info(list(channels), sfreq, "eeg")
    info["description"] = "simulated by srcmodel"
    model = forward_model(info, head, given=forward, notes=Notes())
    gain = model.gain - model.gain.mean(axis=0)
    times = np.arange(round(epoch[0] * sfreq), round(epoch[1] * sfreq) + 1) / sfreq

    shape = (n_trials, len(times))
    if raw is None:
        trials = noise * modelled_noise(gain[:, ~model.grid.is_wall], shape, noise_memory * sfreq, rng)
    else:
        trials = recorded_noise(raw, list(channels), shape, sfreq, rng)
    for activity in patches:
        rows, currents = activity.currents(head, model.grid, times)
        trials += gain[:, rows] @ currents
    return mne.EpochsArray(trials, info, tmin=times[0], verbose="error")
