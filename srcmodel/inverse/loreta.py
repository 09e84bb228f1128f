"""A LORETA-like model as in SPM (Friston et al. 2008, NeuroImage 39, 1104).

The source covariance has an independent and a spatially smooth component, whose weights are fitted by ReML.
"""

from srcmodel.inverse.problem import Problem, Solution
from srcmodel.inverse.reduction import posterior_mean, reduce
from srcmodel.model.seed_patterns import smooth
from srcmodel.settings.settings import Settings


def solve(problem: Problem, settings: Settings) -> Solution:
    grid = problem.model.grid
    independent = problem.gain.T * ~grid.is_wall[:, None]
    return posterior_mean(reduce(problem.noise), [independent, smooth(grid, independent)], problem.gain)
