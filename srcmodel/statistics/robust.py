"""Cluster-robust (sandwich) tests of a fitted mixed model, which do not assume equal variances.

Each subject's rows are first whitened by the fitted covariance. For contrasts L, scaled so that L C Lᵀ = I, subject i
with the design Xᵢ, the residuals eᵢ and the leverage Hᵢ = Xᵢ C Xᵢᵀ has the score

    uᵢ = Aᵢᵀ eᵢ,    Aᵢ = (I - Hᵢ)^(-1/2) Xᵢ C Lᵀ,

and S = Σ uᵢ uᵢᵀ estimates the covariance of Lβ, without bias if the model is right. This is the estimator CR2
(Bell and McCaffrey 2002, Survey Methodology 28, 169). The statistic is

    F = |Lβ|² / tr S,    df₁ = (tr S)² / tr S²,    df₂ = (tr S)² / Σ tr(S_g²) / n_g,

with S_g the part of S from group g, and n_g that group's own degrees of freedom. This form of the degrees of
freedom is our own. With complete data it gives the paired t test, Welch's t test, or the repeated-measures F with the
correction of Greenhouse and Geisser 1959 (Psychometrika 24, 95).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from srcmodel.statistics.variance_components import Blocks, Fit

_ROUNDING = 1e-9
_DECIMALS = 3  # a balanced design should give whole numbers
_UNDERSTATED = 1.15  # a true variance that many times the model's gives 7% false positives
_UNSPHERICAL_P = 0.1


@dataclass(frozen=True)
class RobustTest:
    f: float
    df1: float
    df2: float
    variance_ratio: float  # tr S / q: the contrasts' robust variance divided by the model's
    sphericity_p: float  # of the test that S is a multiple of I (John 1972, Biometrika 59, 169)

    @property
    def effect(self) -> dict[str, float]:
        return {"F": self.f, "df1": self.df1, "df2": self.df2, "p": stats.f.sf(self.f, self.df1, self.df2)}

    @property
    def contradicts_equal_variances(self) -> bool:
        return self.variance_ratio > _UNDERSTATED or self.sphericity_p < _UNSPHERICAL_P


@dataclass(frozen=True, eq=False)
class Sandwich:
    """A fitted model with what its robust tests need."""

    blocks: Blocks
    fit: Fit
    groups: np.ndarray  # a number for each subject's group

    @cached_property
    def _whitened(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The whitened Xᵢ and eᵢ, and (I - Hᵢ)^(-1/2) Xᵢ. Subjects are on the first axis."""
        whitener = _inverse_root(np.tensordot(self.fit.variances, self.blocks.patterns, 1), 0)
        design = whitener @ self.blocks.design
        residuals = (whitener @ self.blocks.y[..., None])[..., 0] - design @ self.fit.estimates
        leverage = design @ self.fit.covariance @ design.swapaxes(1, 2)
        return design, residuals, _inverse_root(np.eye(design.shape[1]) - leverage, _ROUNDING) @ design

    def test(self, contrasts: np.ndarray) -> RobustTest:
        """Test the contrasts (q x coefficients).

        All values are NaN if a single subject determines the contrasts, or if the subjects do not differ in them.
        """
        design, residuals, adjusted = self._whitened
        covariance, size = self.fit.covariance, len(contrasts)
        scaled = _inverse_root(contrasts @ covariance @ contrasts.T, 0) @ contrasts
        weights = adjusted @ covariance @ scaled.T  # A: subjects x rows x q
        scores = np.einsum("srq,sr->sq", weights, residuals)
        squared_weights = np.sum(weights**2, axis=1)  # subjects x q
        shared = design.swapaxes(1, 2) @ weights  # subjects x coefficients x q

        expected, spread, total_df = 0.0, 0.0, 0.0
        for members in (self.groups == group for group in np.unique(self.groups)):
            trace, df = _expectation(squared_weights[members], shared[members], covariance)
            if trace > _ROUNDING:
                expected, total_df = expected + trace, total_df + df
                spread += np.sum(np.square(scores[members].T @ scores[members])) / df
        scatter = scores.T @ scores
        total = float(np.trace(scatter))
        if expected < (1 - 1e-3) * size or total < _ROUNDING**2:
            return RobustTest(*[np.nan] * 5)
        df1 = total**2 / np.sum(scatter**2)
        john = total_df * size / 2 * (size / df1 - 1)
        return RobustTest(
            f=float(np.sum((scaled @ self.fit.estimates) ** 2) / total),
            df1=round(float(df1), _DECIMALS),
            df2=round(float(total**2 / spread), _DECIMALS),
            variance_ratio=total / size,
            sphericity_p=float(stats.chi2.sf(john, size * (size + 1) / 2 - 1)) if size > 1 else 1.0,
        )


def _expectation(
    squared_weights: np.ndarray, shared: np.ndarray, covariance: np.ndarray
) -> tuple[float, float]:
    """Return the expectation of tr S_g under the model, and n_g = Σ (tr Ω)² / Σ tr Ω², summed over the contrasts.

    Ω is the covariance of the group's scores for one contrast: Ωᵢⱼ = δᵢⱼ aᵢᵀaᵢ - (Xᵢᵀaᵢ)ᵀ C (Xⱼᵀaⱼ).
    `squared_weights` holds aᵢᵀaᵢ, and `shared` holds Xᵢᵀaᵢ.
    """
    traces, squares = [], []
    for diagonal, across in zip(squared_weights.T, shared.transpose(2, 0, 1), strict=True):
        omega = np.diag(diagonal) - across @ covariance @ across.T
        traces.append(np.trace(omega))
        squares.append(np.sum(omega**2))
    return float(np.sum(traces)), float(np.sum(np.square(traces)) / max(np.sum(squares), 1e-300))


def _inverse_root(matrices: np.ndarray, least: float) -> np.ndarray:
    """Return the inverse square roots of symmetric matrices, omitting eigenvalues that are not above `least`."""
    values, axes = np.linalg.eigh(matrices)
    roots = np.where(values > least, values.clip(1e-300) ** -0.5, 0)
    return axes * roots[..., None, :] @ axes.swapaxes(-1, -2)
