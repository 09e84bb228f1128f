"""The inverse problem that every solver is given, and the solution that it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from srcmodel.inverse.generators import Generators
from srcmodel.model.forward import ForwardModel
from srcmodel.response.covariance import Modes
from srcmodel.response.evoked import Response
from srcmodel.response.noise import Noise, noise_model
from srcmodel.response.time_grid import on_time_grid
from srcmodel.support.algebra import filtered_variances
from srcmodel.support.remarks import Remarks

CURRENT_UNIT = "A m"


@dataclass(frozen=True, eq=False)
class Problem:
    """The inverse problem y = L j + n, with the response y, the lead field L and the noise n."""

    response: Response
    model: ForwardModel
    gain: np.ndarray  # the lead field with the data's reference and rank, rank x sources
    noise: Noise
    # 0 for the left hemisphere and 1 for the right. A solver knows nothing else of the target.
    target_side: int
    on_grid: Response | None = None  # `on_time_grid(response)`, if that is at hand already

    @classmethod
    def of(cls, response: Response, model: ForwardModel, target_side: int, noise_setting: str) -> "Problem":
        gain = response.basis.T @ model.gain
        noise = noise_model(response, Modes.of(gain, response.basis), noise_setting)
        return cls(response, model, gain, noise, target_side)

    def of_other_trials(self, response: Response, on_grid: Response) -> "Problem":
        """Return the problem of as many other trials in the same basis, which are given on both time axes."""
        return replace(self, response=response, noise=replace(self.noise, response=response), on_grid=on_grid)

    @cached_property
    def smoothed(self) -> "Problem":
        """The same problem, low-pass filtered and resampled to the time grid that all sampling rates share."""
        response = self.on_grid or on_time_grid(self.response)
        return replace(self, response=response, noise=replace(self.noise, response=response))

    @property
    def channels(self) -> list[str]:
        return self.model.sensors["ch_names"]

    @cached_property
    def channel_noise(self) -> np.ndarray:
        """The SD of the noise in each channel of the smoothed response, V."""
        return np.sqrt(filtered_variances(self.response.basis, self.smoothed.noise.covariance))


@dataclass(frozen=True, eq=False, kw_only=True)
class SparseFit:
    """The generators that make up the currents of a sparse solution."""

    generators: Generators
    inclusion: np.ndarray  # for each generator, the summed inclusion probability of its patches
    cover: np.ndarray  # generators x sources: the probability that the source belongs to the generator
    to_fitted: np.ndarray  # rank x rank: maps the response to the field of the generators and the far field
    far_field_share: float  # the fraction of the response's power that the brainstem dipole explains
    confidence: Callable[[np.ndarray], np.ndarray]  # of the given sources; a function, as it takes many fits


@dataclass(frozen=True, eq=False)
class Solution:
    """An inverse solution as a spatial filter: the currents are `kernel @ response.data`."""

    kernel: np.ndarray  # sources x rank
    normalisation: np.ndarray | None = None  # a factor for each source, if the method reports a statistic
    unit: str = CURRENT_UNIT
    is_adaptive: bool = False  # whether the filter was fitted to the response
    # Whether the kernel is RLᵀ(LRLᵀ + C)⁻¹, with the noise's `whitening_covariance` as C.
    uses_noise_cov: bool = False
    sparse: SparseFit | None = None
    remarks: Remarks = field(default_factory=Remarks)

    def to_fitted(self, gain: np.ndarray) -> np.ndarray:
        """Return the matrix (rank x rank) that maps the response to the scalp field of this solution."""
        return self.sparse.to_fitted if self.sparse else gain @ self.kernel
