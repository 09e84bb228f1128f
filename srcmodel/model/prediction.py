"""Predict each electrode from the others through the lead field, to find topographies that no brain can make.

This is leave-one-out cross-validation of a Gaussian process (kriging), which has a closed form (Dubrule 1983,
Mathematical Geology 15, 687). Here the covariance between electrodes comes from the lead field.
"""

from dataclasses import dataclass

import numpy as np

ELECTRODE_NOISE = 0.01  # a fraction of the mean variance; it allows for a head model that is not the person's
_COMMON_MODE_VARIANCE = 1e3  # so large that the choice of reference makes no difference
_IGNORED_VARIANCE = 1e6  # far above the brain's, so that an electrode with it has no influence


@dataclass(frozen=True, eq=False)
class Predictor:
    """Leave-one-out prediction of each electrode, in data y that cleaning may have filtered spatially.

    Let P be the inverse of the data's covariance under the lead field, and gₑ the pattern that a signal at
    electrode e alone leaves in the data. The electrode's value minus its best prediction from the others is

        errorₑ = gₑᵀ P y / gₑᵀ P gₑ
    """

    patterns: np.ndarray  # g, rank x channels
    covariance: np.ndarray  # rank x rank

    def without(self, channel: int) -> "Predictor":
        """Return a predictor that ignores this channel."""
        return Predictor(
            self.patterns, self.covariance + _IGNORED_VARIANCE * np.outer(*[self.patterns[:, channel]] * 2)
        )

    def filters(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the spatial filters that give the errors (channels x rank), and each error's expected variance.

        Both are zero for a channel that was removed or is ignored.
        """
        weighted = np.linalg.solve(self.covariance, self.patterns).T
        precisions = np.sum(weighted * self.patterns.T, axis=1)
        variances = np.divide(
            1, precisions, out=np.zeros_like(precisions), where=precisions > 0.01 * np.median(precisions)
        )
        return weighted * variances[:, None], variances

    def best_match(self, fields: np.ndarray, data: np.ndarray) -> float:
        """Return how much the best column a of `fields` improves the fit: the maximum of Σₜ (aᵀ P y)² / aᵀ P a.

        fields: rank x candidates. data: rank x times.
        """
        weighted = np.linalg.solve(self.covariance, fields)
        return float(np.max(np.sum((weighted.T @ data) ** 2, axis=1) / np.sum(weighted * fields, axis=0)))


def scalp_kernel(gain: np.ndarray) -> np.ndarray:
    """Return the covariance between channels that independent sources of equal variance give, plus sensor noise.

    It is G Gᵀ for the average-referenced `gain` G (channels x sources), scaled to a mean variance of 1.
    """
    referenced = gain - gain.mean(axis=0)
    kernel = referenced @ referenced.T
    return kernel / np.diag(kernel).mean() + ELECTRODE_NOISE * np.eye(len(gain))


def unpredicted_shares(topographies: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Return the fraction of each topography's power that cannot be predicted from the other electrodes.

    For a column y of `topographies` (channels x count) it is Σₑ rₑ² / Σₑ yₑ², with y average-referenced, where
    rₑ is the leave-one-out error of electrode e.
    """
    filters, _ = Predictor(np.eye(len(kernel)), kernel + _COMMON_MODE_VARIANCE).filters()
    errors = filters @ topographies
    return np.sum(errors**2, axis=0) / np.sum((topographies - topographies.mean(axis=0)) ** 2, axis=0)
