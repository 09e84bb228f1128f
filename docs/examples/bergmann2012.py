"""Up- against down-states. The data are simulated: in the up-state the N400 and the MEP are larger."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd

import srcmodel
from srcmodel import Patch
from srcmodel.simulation import CAP

folder = Path("bergmann2012")
folder.mkdir()
rng = np.random.default_rng(0)
rows = []
options = {"epoch": (-1.5, 1.5), "sfreq": 250, "channels": sorted({*CAP[::2], "C3", "TP9", "TP10"})}
shape = srcmodel.simulate([Patch("C3", 0, 10, radius=25)], n_trials=1, noise=0, **options).average()
times, field = shape.times, shape.copy().crop(0.02, 0.02).data / shape.get_data("C3", tmin=0.02)[0, 0]


def bump(latency, width):
    return np.exp(-(((times - latency) / width) ** 2))


for subject in range(7):
    parts = []
    for code, event in enumerate(["up-TMS", "down-TMS", "up-free", "down-free"], start=1):
        sign = 1 if event.startswith("up") else -1
        pulse = 1 if event.endswith("TMS") else 0
        epochs = srcmodel.simulate([], n_trials=12, noise=3e-6, seed=4 * subject + code, **options)
        fast = 8 * bump(0.04, 0.012) - 8 * bump(0.12, 0.025) + 6 * bump(0.19, 0.03)
        slow = -rng.normal(25 + 8 * sign, 2) * bump(0.42, 0.12) + 12 * bump(1, 0.2)
        oscillation = 40 * sign * np.cos(2 * np.pi * 0.8 * times) * bump(0, 1)  # ongoing, in all trials
        epochs.get_data(copy=False)[:] += 1e-6 * field * (oscillation + pulse * (fast + slow))
        amplitudes = rng.normal(500 + 100 * sign, 120, (12, 1, 1))
        emg = 1e-6 * pulse * amplitudes * bump(0.027 - 0.002 * sign, 0.004)
        epochs.add_channels([mne.EpochsArray(emg, mne.create_info(["FDI"], 250, "emg"), tmin=times[0])], True)
        epochs.events[:, 2] = code
        epochs.event_id = {event: code}
        parts.append(epochs)
    mne.concatenate_epochs(parts).save(folder / f"{subject}-epo.fif")
    for state in ("up", "down"):
        events = {"set:condition": f"{state}-TMS", "set:sham_condition": f"{state}-free"}
        rows.append({"subject": subject, "recording": f"{subject}-epo.fif", "state": state} | events)
pd.DataFrame(rows).to_csv(folder / "sheet.csv", index=False)

study = srcmodel.run_study(
    folder / "sheet.csv", folder, preset="bergmann2012", target="M1", method="gaussian", jobs=1, figures=False
)
analysis = study.paper_analysis()
print(*analysis.sentences, sep="\n")
next(iter(analysis.figures.values())).savefig("bergmann2012.png", dpi=110)
