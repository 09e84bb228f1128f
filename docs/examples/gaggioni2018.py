"""ReSc by circadian phase, and against vigilance. The data are simulated: late at night, the response stays local."""

from pathlib import Path

import numpy as np
import pandas as pd

import srcmodel
from srcmodel import Patch

folder = Path("gaggioni2018")
folder.mkdir()
rng = np.random.default_rng(0)
rows = []
areas = ["SMA", "DLPFC", "AG", "AG-rh"]
active_areas_by_hour = {12: 3, 21.5: 4, 26.5: 4, 30.5: 2, 32.5: 1}  # 32.5 is 08:30 on the next day
for subject in range(5):
    onset = 21.5 + rng.normal(0, 0.3)
    for hours, n_areas in active_areas_by_hour.items():
        patches = [Patch(name, 0.008 + 0.02 * k, 24 - 4 * k, 0.12) for k, name in enumerate(areas[:n_areas])]
        epochs = srcmodel.simulate(
            patches, n_trials=30, noise=1e-6, epoch=(-0.15, 0.3), sfreq=250, seed=len(rows)
        )
        epochs.save(folder / (name := f"{len(rows)}-epo.fif"))
        vigilance = n_areas + rng.normal(0, 0.5)
        rows.append(
            {
                "subject": subject,
                "recording": name,
                "hours": hours,
                "melatonin_onset": onset,
                "vigilance": vigilance,
            }
        )
pd.DataFrame(rows).to_csv(folder / "sheet.csv", index=False)

study = srcmodel.run_study(
    folder / "sheet.csv", folder, preset="gaggioni2018", target="SMA", jobs=1, figures=False
)
analysis = study.paper_analysis()
print(*analysis.sentences, sep="\n")
next(iter(analysis.figures.values())).savefig("gaggioni2018.png", dpi=110)
