"""Show the rhythms of two simulated areas, with MNE's wavelets on their single trials."""

import matplotlib.pyplot as plt
import numpy as np

import srcmodel
from srcmodel import Patch

patches = [Patch("M1", frequency=22, decay=0.12), Patch("AG-rh", onset=0.08, frequency=10, decay=0.15)]
epochs = srcmodel.simulate(patches, n_trials=40, epoch=(-0.8, 0.8), sfreq=250)

# A minimum-norm filter is not fitted to the response, so it treats the baseline and the response alike.
result = srcmodel.analyze(epochs, "M1", method="mne", rois=["M1=M1", "AG-rh=AG-rh"])
trials = result.roi_epochs(epochs).pick(["M1", "AG-rh"])

frequencies = np.arange(6.0, 41)
power = trials.compute_tfr("morlet", frequencies, n_cycles=frequencies / 2.5, picks="all", average=True)
power.apply_baseline((-0.6, -0.2), mode="logratio").crop(-0.2, 0.5)

figure, panels = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True, layout="constrained")
for name, axes in zip(power.ch_names, panels, strict=True):
    power.plot(picks=name, axes=axes, vlim=(-1, 1), show=False)
    axes.set_title(f"{name} (simulated): log10 of power over baseline", fontsize=10)
figure.savefig("time_frequency.png", dpi=100)
