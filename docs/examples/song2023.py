"""Time by drug, in the response and its induced power. The data are simulated: the drug weakens both."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import srcmodel
from srcmodel import Patch
from srcmodel.simulation import CAP

folder = Path("song2023")
folder.mkdir()
rng = np.random.default_rng(0)
rows = []
options = {"epoch": (-1, 1), "sfreq": 200, "channels": CAP[1::2]}
click = [Patch((-50, -22, 8), 0.07, 6), Patch((52, -20, 8), 0.07, 6)]
field = (
    srcmodel.simulate([Patch("SMA", 0, 10)], n_trials=1, noise=0, **options).average().crop(0.025, 0.025).data
)
for subject, drug, time in product(range(7), ("placebo", "scopolamine"), ("pre", "post")):
    size = 0.3 if (drug, time) == ("scopolamine", "post") else 1
    name = str(len(rows))
    active = srcmodel.simulate(
        [Patch("SMA", 0.02, 15, moment=size * 90e-9), *click],
        n_trials=12,
        noise=1.5e-6,
        seed=2 * len(rows),
        **options,
    )
    sham = srcmodel.simulate(click, n_trials=12, noise=1.5e-6, seed=2 * len(rows) + 1, **options)
    phases = rng.uniform(0, 2 * np.pi, (12, 1, 1))  # not locked to the pulse, and so induced
    burst = np.sin(2 * np.pi * 20 * active.times + phases) * np.exp(-(((active.times - 0.35) / 0.12) ** 2))
    active.get_data(copy=False)[:] += size * field * burst
    bad_channel = str(rng.choice(active.ch_names))
    if subject < 2:
        active.info["bads"] = [bad_channel]
    active.save(folder / f"{name}-epo.fif")
    sham.save(folder / f"{name}-sham-epo.fif")
    rows.append(
        {
            "subject": subject,
            "recording": f"{name}-epo.fif",
            "sham": f"{name}-sham-epo.fif",
            "drug": drug,
            "time": time,
        }
    )
pd.DataFrame(rows).to_csv(folder / "sheet.csv", index=False)

# Continuous data get Song's chain, with pre and post of each drug cleaned together. These trials are clean.
study = srcmodel.run_study(
    folder / "sheet.csv", folder, preset="song2023", target="SMA", jobs=1, figures=False
)
analysis = study.paper_analysis()
print(*analysis.sentences, sep="\n")
for name, figure in zip(("response", "power"), analysis.figures.values(), strict=True):
    figure.savefig(f"song2023-{name}.png", dpi=110)
