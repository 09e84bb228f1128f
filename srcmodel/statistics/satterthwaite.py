"""Test a mixed model's coefficients with Satterthwaite's degrees of freedom.

The approach is that of R's lmerTest (Kuznetsova et al. 2017, Journal of Statistical Software 82, issue 13).
"""

import numpy as np
from scipy import stats

from srcmodel.statistics.variance_components import Fit

_DECIMALS = 3  # the fit is no more precise than this, and a balanced design should give whole numbers


def degrees_of_freedom(fit: Fit, weights: np.ndarray) -> float:
    """Return the degrees of freedom of one contrast l (Satterthwaite 1946, Biometrics Bulletin 2, 110).

        df = 2 (lᵀCl)² / (gᵀAg),    gₖ = lᵀ(∂C/∂θₖ)l

    C is the covariance of the coefficients, and A is that of the variance components θ.
    """
    gradient = weights @ fit.slopes @ weights
    df = 2 * (weights @ fit.covariance @ weights) ** 2 / (gradient @ fit.variance_covariance @ gradient)
    return round(float(df), _DECIMALS)


def f_test(fit: Fit, contrasts: np.ndarray) -> dict[str, float]:
    """Return the Wald F test of q contrasts L (q x coefficients): F = (Lβ)ᵀ(LCLᵀ)⁻¹Lβ / q.

    The eigenvectors of LCLᵀ give q independent contrasts, with Satterthwaite's degrees of freedom νₘ. The denominator's
    are those of the F distribution with the same mean: 2E / (E - q), where E = Σ νₘ / (νₘ - 2) (Fai and Cornelius 1996,
    Journal of Statistical Computation and Simulation 54, 363).
    """
    variances, axes = np.linalg.eigh(contrasts @ fit.covariance @ contrasts.T)
    independent, df1 = axes.T @ contrasts, len(contrasts)
    f = float(np.mean((independent @ fit.estimates) ** 2 / variances))
    dfs = np.array([degrees_of_freedom(fit, each) for each in independent])
    if dfs.min() <= 2:  # an F distribution then has no mean
        df2 = float(dfs.min())
    else:
        expected = np.sum(dfs / (dfs - 2))
        df2 = round(float(2 * expected / (expected - df1)), _DECIMALS)
    return {"F": f, "df1": df1, "df2": df2, "p": stats.f.sf(f, df1, df2)}
