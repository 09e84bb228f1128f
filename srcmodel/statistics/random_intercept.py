"""The arithmetic of y = X β + u + ε, with one random u for each subject."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats


@dataclass(frozen=True, eq=False)
class Fit:
    estimates: np.ndarray  # β, one for each column of X
    covariance: np.ndarray  # of β
    subject_variance: float  # σ²ᵤ
    residual_variance: float  # σ²


def fit_model(y: np.ndarray, design: np.ndarray, subjects: np.ndarray) -> Fit:
    """Generalised least squares with the variances from REML:

        cov(β) = (Xᵀ V⁻¹ X)⁻¹,    β = cov(β) Xᵀ V⁻¹ y.

    For a subject with m observations V = σ² I + σ²ᵤ 11ᵀ, so V⁻¹ = (I - σ²ᵤ / (σ² + m σ²ᵤ) 11ᵀ) / σ².
    design: X, observations x coefficients.
    y, subjects: for each observation, its value and its subject's number from 0.
    """
    between, within = _reml_variances(y, design, subjects)
    sizes = np.bincount(subjects)[subjects, None]  # m
    own_sums = pd.DataFrame(design).groupby(subjects).transform("sum").to_numpy()  # 11ᵀ X
    pooling = between / (within + sizes * between)
    weighted = (design - pooling * own_sums) / within  # V⁻¹ X
    covariance = np.linalg.inv(design.T @ weighted)
    estimates = covariance @ weighted.T @ y
    return Fit(estimates, covariance, between, within)


def wald_test(fit: Fit, term: slice, df2: int) -> dict[str, float]:
    """F = bᵀ cov(b)⁻¹ b / q, for the q coefficients b of one term."""
    estimates, covariance = fit.estimates[term], fit.covariance[term, term]
    df1 = len(estimates)
    f = estimates @ np.linalg.solve(covariance, estimates) / df1
    return {"F": f, "df1": df1, "df2": df2, "p": stats.f.sf(f, df1, df2)}


def tukey_contrast(fit: Fit, term: slice, weights: np.ndarray, df: int) -> dict[str, float]:
    """d = cᵀb with the error √(cᵀ cov(b) c); √2 |d| / error follows the studentised range of the factor's levels.

    weights: c, one for each of the factor's coefficients b.
    """
    difference = weights @ fit.estimates[term]
    error = np.sqrt(weights @ fit.covariance[term, term] @ weights)
    n_levels = len(weights) + 1
    p = stats.studentized_range.sf(np.sqrt(2) * abs(difference) / error, n_levels, df)
    return {"difference": difference, "se": error, "df": df, "p_tukey": p}


def _reml_variances(y: np.ndarray, design: np.ndarray, subjects: np.ndarray) -> tuple[float, float]:
    """σ²ᵤ and σ². The outcome is fitted at unit variance, so that its unit cannot matter to the optimiser."""
    from statsmodels.regression.mixed_linear_model import MixedLM  # late: it takes seconds to import

    # z-scores put the subjects' variance at zero, which statsmodels warns of.
    with warnings.catch_warnings(action="ignore"):
        fit = MixedLM(y / y.std(), design, subjects).fit(reml=True, method="powell")
    return float(np.ravel(fit.cov_re)[0] * y.var()), float(fit.scale * y.var())
