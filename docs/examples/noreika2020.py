"""Awake against drowsy. The data are simulated: drowsy trials have larger and more variable responses."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.special import expit

import srcmodel
from srcmodel import Patch
from srcmodel.simulation import CAP

folder = Path("noreika2020")
folder.mkdir()
rng = np.random.default_rng(0)
rows = []
n_trials = 200
options = {"epoch": (-2.1, 0.3), "sfreq": 250, "channels": sorted({*CAP[::3], "FC2", "FC4", "C2", "C4"})}
response = srcmodel.simulate(
    [Patch("premotor-rh", 0.018, 20, 0.04)], n_trials=1, noise=0, **options
).average()
response.data *= np.sign(response.get_data("FC2", tmin=0.03)[0, 0])
for subject in range(6):
    epochs = srcmodel.simulate([], n_trials=n_trials, noise=2e-6, seed=subject, **options)
    times, is_drowsy = epochs.times, rng.random((n_trials, 1, 1)) < 0.5
    phases = rng.uniform(0, 2 * np.pi, (n_trials, len(epochs.ch_names), 1))
    rhythm = 2e-6 * np.sin(2 * np.pi * np.where(is_drowsy, 6, 10) * times + phases) * (times < -0.6)
    size = np.where(is_drowsy, rng.normal(2, 1.5, is_drowsy.shape), rng.normal(1, 0.2, is_drowsy.shape))
    epochs.get_data(copy=False)[:] += rhythm + size * response.data

    intensity = rng.choice(np.arange(-20, 21, 5), n_trials)  # in % from the motor threshold
    has_mep = rng.random(n_trials) < expit(intensity / np.where(is_drowsy.ravel(), 8, 2.5))
    emg = 3e-4 * has_mep[:, None, None] * np.exp(-(((times - 0.028) / 0.004) ** 2))
    epochs.add_channels([mne.EpochsArray(emg, mne.create_info(["FDI"], 250, "emg"), tmin=times[0])], True)
    epochs.metadata = pd.DataFrame({"intensity": intensity})
    epochs.save(folder / f"{subject}-epo.fif")
    rows.append({"subject": subject, "recording": f"{subject}-epo.fif"})
pd.DataFrame(rows).to_csv(folder / "sheet.csv", index=False)

study = srcmodel.run_study(
    folder / "sheet.csv",
    folder,
    preset="noreika2020",
    target="M1-rh",
    method="gaussian",
    jobs=1,
    figures=False,
)
analysis = study.paper_analysis()
print(*analysis.sentences, sep="\n")
next(iter(analysis.figures.values())).savefig("noreika2020.png", dpi=110)
