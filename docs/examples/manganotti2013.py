"""Band power against rest, by condition and time. The data are simulated: in waking, the pulse suppresses alpha."""

from itertools import product
from pathlib import Path

import mne
import numpy as np
import pandas as pd

import srcmodel
from srcmodel import Patch
from srcmodel.simulation import CAP

folder = Path("manganotti2013")
folder.mkdir()
rng = np.random.default_rng(0)
rows = []
options = {
    "sfreq": 250,
    "channels": sorted({*CAP[::4], "F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"}),
}
field = (
    srcmodel.simulate([Patch("C3", 0, 10, moment=150e-9)], n_trials=1, noise=0, **options)
    .average()
    .crop(0.02, 0.02)
    .data
)
for subject, condition in product(range(5), ("wake", "sleep")):
    name, seed = f"{subject}-{condition}", 2 * len(rows)
    epochs = srcmodel.simulate(
        [Patch("M1")], n_trials=20, noise=2e-6, epoch=(-0.6, 2.15), seed=seed, **options
    )
    halted = 0.7 * (condition == "wake") * np.exp(-(((epochs.times - 0.6) / 0.45) ** 2))
    alpha = np.sin(2 * np.pi * 10 * epochs.times + rng.uniform(0, 2 * np.pi, (20, 1, 1)))
    epochs.get_data(copy=False)[:] += field * alpha * (1 - halted)
    epochs.save(folder / f"{name}-epo.fif")

    quiet = srcmodel.simulate([], n_trials=1, noise=2e-6, epoch=(0, 60), seed=seed + 1, **options)
    rest = mne.io.RawArray(quiet.get_data()[0] + field * np.sin(2 * np.pi * 10 * quiet.times), quiet.info)
    rest.save(folder / f"{name}-rest-raw.fif")
    files = {"recording": f"{name}-epo.fif", "rest_recording": f"{name}-rest-raw.fif"}
    rows.append({"subject": subject, "condition": condition} | files)
pd.DataFrame(rows).to_csv(folder / "sheet.csv", index=False)

study = srcmodel.run_study(
    folder / "sheet.csv",
    folder,
    preset="manganotti2013",
    target="M1",
    method="gaussian",
    jobs=1,
    figures=False,
)
analysis = study.paper_analysis()
print(*analysis.sentences, sep="\n")
next(each for caption, each in analysis.figures.items() if "Alpha" in caption).savefig(
    "manganotti2013.png", dpi=110
)
