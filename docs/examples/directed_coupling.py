"""Find which of two simulated areas drives the other, with the phase slope index of mne-connectivity.

The index is positive if the first signal leads the second. Leakage has no lag, so it cannot give a direction.
A lead is no proof of a connection: a third area could drive both, with different delays. This is no test either:
for that, compare the index with zero across subjects.
"""

from mne_connectivity import phase_slope_index

import srcmodel
from srcmodel import Network, Patch


def lead_of_m1(sender, receiver):
    """Simulate a pulse to `sender`, which drives `receiver`, and return the index from M1 to the right AG."""
    areas = [Patch(name, frequency=20, decay=0.04, moment=100e-9) for name in (sender, receiver)]
    network = Network(areas, weights=[[0, 0], [0.6, 0]])  # a row is driven by the columns
    epochs = srcmodel.simulate([network], n_trials=40, noise=2e-6, sfreq=250)

    # An adaptive filter could make the two ROIs copies of one generator, so a minimum-norm filter is used.
    result = srcmodel.analyze(epochs, sender, method="mne", rois=["M1=M1", "AG-rh=AG-rh"])
    trials = result.roi_epochs(epochs).pick(["M1", "AG-rh"])
    index = phase_slope_index(
        trials, indices=([0], [1]), fmin=8, fmax=35, tmin=0, tmax=0.3, mt_bandwidth=7, verbose="error"
    )
    return index.get_data().item()


forward, backward = lead_of_m1("M1", "AG-rh"), lead_of_m1("AG-rh", "M1")
print(f"Simulated. M1 drives the right AG: {forward:+.2f}. The right AG drives M1: {backward:+.2f}.")
