"""What `msp` and `loreta` share, so that their evidences compare: the reduced data and the final fit."""

from dataclasses import dataclass

import numpy as np

from srcmodel.inverse.band import response_band
from srcmodel.inverse.model_error import whiten
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.inverse.reml import reml
from srcmodel.support.remarks import Remarks

_MOST_TEMPORAL_MODES = 16
_MODEL_ERROR = 0.04


@dataclass(frozen=True, eq=False)
class Reduced:
    whitener: np.ndarray
    data: np.ndarray  # rank x temporal modes, with white noise


def reduce(problem: Problem) -> Reduced:
    """The strongest temporal modes, with model error counted as noise."""
    whitened = whiten(response_band(problem), problem.modes, _MODEL_ERROR)
    # Left as they are, one or two modes decide alone; capped in full, the weakest count as much. Halfway holds best.
    data = whitened.data * whitened.temporal_variances**0.25
    return Reduced(whitened.spatial, data[:, :_MOST_TEMPORAL_MODES])


def posterior_mean(reduced: Reduced, cross_covs: list[np.ndarray], gain: np.ndarray) -> Solution:
    """Weigh noise against source components, each given as its covariance times gainᵀ (sources x rank)."""
    whitened = [each @ reduced.whitener for each in cross_covs]
    fit = reml(
        reduced.data, np.array([np.eye(len(gain)), *(reduced.whitener @ gain @ each for each in whitened)])
    )
    kernel = np.tensordot(fit.weights[1:], whitened, 1) @ np.linalg.solve(fit.covariance, reduced.whitener)
    facts = {"log_evidence": round(fit.free_energy, 3), "temporal_modes": reduced.data.shape[1]}
    return Solution(kernel, is_adaptive=True, remarks=Remarks(facts))
