"""What every solver is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from srcmodel.inverse.generators import Generators
from srcmodel.model.forward import ForwardModel
from srcmodel.response.evoked import Response
from srcmodel.response.noise import Modes, independent_samples, shrunk_to_modes
from srcmodel.response.time_grid import on_time_grid
from srcmodel.support.remarks import Remarks

CURRENT_UNIT = "A m"


@dataclass(frozen=True, eq=False)
class Problem:
    response: Response
    model: ForwardModel
    gain: np.ndarray  # the lead field with the data's reference and rank, rank x sources
    modes: Modes  # of that gain
    target_side: int  # all that a solver may know of the target: 0 for the left hemisphere, 1 for the right

    @classmethod
    def of(cls, response: Response, model: ForwardModel, target_side: int) -> "Problem":
        gain = response.basis.T @ model.gain
        variances, patterns = np.linalg.eigh(gain @ gain.T)
        # The sign of an eigenvector is arbitrary, and seeded draws are made along these.
        patterns *= np.sign(np.cos(np.arange(len(response.basis))) @ response.basis @ patterns)
        strengths = np.sqrt(variances.clip(1e-12 * variances[-1]))
        return cls(response, model, gain, Modes(patterns[:, ::-1], strengths[::-1]), target_side)

    @cached_property
    def smoothed(self) -> "Problem":
        """The same on the time grid that all sampling rates share."""
        return replace(self, response=on_time_grid(self.response))

    @cached_property
    def window_noise_cov(self) -> np.ndarray:
        """Of one sample of the response window, rank x rank."""
        response = self.response
        if not response.uses_trials:
            return self.baseline_cov(response.data[:, response.baseline])
        residuals = response.residuals(response.window)
        scatter = np.tensordot(residuals, residuals, ([0, 2], [0, 2])) / residuals.shape[2]
        return shrunk_to_modes(scatter, len(residuals) * independent_samples(residuals[:4]), self.modes)

    def baseline_cov(self, baseline: np.ndarray) -> np.ndarray:
        """The noise covariance that this baseline (rank x samples) suggests."""
        return shrunk_to_modes(np.cov(baseline), independent_samples(baseline), self.modes)


@dataclass(frozen=True, eq=False, kw_only=True)
class SparseFit:
    """The generators of which a sparse solution's currents are made."""

    generators: Generators
    inclusion: np.ndarray  # the summed inclusion probability of each one's patches
    cover: np.ndarray  # generators x sources: the probability that the source belongs to the generator
    to_fitted: np.ndarray  # rank x rank: from the response to the field of the generators and the far field
    far_field_share: float  # of the response's power
    confidence: Callable[[np.ndarray], np.ndarray]  # of the chosen sources; it takes many fits


@dataclass(frozen=True, eq=False)
class Solution:
    """A spatial filter: the currents are `kernel @ response.data`."""

    kernel: np.ndarray  # sources x rank
    normalisation: np.ndarray | None = None  # a factor for each source, where the method reports a statistic
    unit: str = CURRENT_UNIT
    is_adaptive: bool = False  # whether the filter was fitted to the response
    uses_noise_cov: bool = False  # whether it is RLᵀ(LRLᵀ + C)⁻¹ with the response's `noise_cov` as C
    sparse: SparseFit | None = None
    remarks: Remarks = field(default_factory=Remarks)

    def to_fitted(self, gain: np.ndarray) -> np.ndarray:
        """Rank x rank: from the response to what this solution gives on the scalp."""
        return self.sparse.to_fitted if self.sparse else gain @ self.kernel
