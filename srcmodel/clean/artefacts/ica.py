"""Independent component analysis (ICA), and automatic rules for which components are artefacts.

The rules are our own. They replace the visual inspection of published pipelines.
"""

import warnings
from dataclasses import dataclass

import mne
import numpy as np
import scipy  # its slow modules load on first use

from srcmodel.model.eyes import are_ocular
from srcmodel.model.prediction import unpredicted_shares

_MOST_COMPONENTS = 30
_SAMPLES_FITTED = 25_000
_EARLY_VOLTS = 12e-6
_BEYOND_BRAIN_VOLTS = 50e-6
_ROUGH = 0.15  # share of a topography's power that the lead field cannot predict
_OCULAR_VOLTS = 30e-6


@dataclass(frozen=True, eq=False)
class Components:
    topographies: np.ndarray  # channels x components
    filters: np.ndarray  # components x channels
    kurtosis: np.ndarray
    peaks: np.ndarray  # each component's largest amplitude at its strongest electrode, V

    def removing(self, chosen: np.ndarray) -> np.ndarray:
        """Return the spatial filter that removes the chosen components, channels x channels."""
        return np.eye(len(self.topographies)) - self.topographies[:, chosen] @ self.filters[chosen]

    def are_ocular(self, positions: np.ndarray) -> np.ndarray:
        """Mark components with rare, large events that are strongest near the eyes. `positions` are in MNI305."""
        return are_ocular(self.topographies, positions) & (self.kurtosis > 2) & (self.peaks > _OCULAR_VOLTS)

    def are_early_artefacts(self, average: np.ndarray, early: slice, kernel: np.ndarray) -> np.ndarray:
        """Mark decays and twitches: components that are large just after the pulse, small later, and unlike a response.

        An early response is large too. But the lead field predicts its topography, it stays under 50 µV, and it
        rises to its peak, whereas an artefact falls from the first sample.
        """
        time_courses = np.abs(self.filters @ average) * np.abs(self.topographies).max(axis=0)[:, None]
        span = early.stop - early.start
        peaks = time_courses[:, early.start : early.stop + span].max(axis=1)
        later = time_courses[:, early.stop + 5 * span :].max(axis=1, initial=0)
        is_rough = unpredicted_shares(self.topographies, kernel) > _ROUGH
        is_falling = time_courses[:, early.start] >= peaks
        return (
            (peaks > _EARLY_VOLTS)
            & (peaks > 4 * later)
            & (is_rough | is_falling | (peaks > _BEYOND_BRAIN_VOLTS))
        )

    def are_one_electrode(self) -> np.ndarray:
        """Mark components with rare, large events that are nearly confined to one electrode."""
        power = (self.topographies - np.median(self.topographies, axis=0)) ** 2
        return (power.max(axis=0) > 0.85 * power.sum(axis=0)) & (self.kurtosis > 5)


def independent_components(trials: np.ndarray, seed: int) -> Components:
    """Decompose trials x channels x samples by MNE's FastICA.

    The method is that of Hyvärinen 1999, IEEE Transactions on Neural Networks 10, 626.
    """
    step = 1 + trials[:, 0].size // _SAMPLES_FITTED
    # Each trial starts at another sample, so that every latency is sampled.
    samples = np.hstack([trial[:, number % step :: step] for number, trial in enumerate(trials)])
    spectrum = np.linalg.eigvalsh(np.cov(samples))
    count = min(_MOST_COMPONENTS, int(np.sum(spectrum > 1e-9 * spectrum[-1])))
    ica = mne.preprocessing.ICA(count, random_state=seed, max_iter=100, verbose="error")
    with warnings.catch_warnings(action="ignore"):  # Gaussian components never converge, and need not
        ica.fit(
            mne.io.RawArray(samples, mne.create_info(len(samples), 1000.0, "eeg"), verbose="error"),
            verbose="error",
        )
    filters = ica.unmixing_matrix_ @ ica.pca_components_[:count] / ica.pre_whitener_.T
    topographies, time_courses = ica.get_components() * ica.pre_whitener_, filters @ samples
    peaks = np.abs(topographies).max(axis=0) * np.abs(time_courses).max(axis=1)
    return Components(topographies, filters, scipy.stats.kurtosis(time_courses, axis=1), peaks)
