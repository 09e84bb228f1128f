"""Fit y = X β + Σₖ Zₖ uₖ + ε by restricted maximum likelihood (REML).

The method is that of Patterson and Thompson 1971 (Biometrika 58, 545). All random effects uₖ are nested in subjects,
so the covariance of y has one independent block for each subject.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

_LEAST_RESIDUAL = 1e-9  # the residual variance's floor, relative to the variance of y that X does not explain
_ZERO = 1e-7  # a component below this share of the residual variance is set to zero
_STEP = 1e-4  # relative, for the second derivatives


@dataclass(frozen=True, eq=False)
class Blocks:
    """Each subject's rows, reduced to a few by a rotation, and padded with zeros to the same number."""

    y: np.ndarray  # subjects x rows
    design: np.ndarray  # subjects x rows x coefficients
    patterns: np.ndarray  # components x subjects x rows x rows: Gₖ = Zₖ Zₖᵀ, and last I for the residual
    n_observations: int


@dataclass(frozen=True, eq=False)
class Fit:
    estimates: np.ndarray  # β
    covariance: np.ndarray  # C, of β
    variances: np.ndarray  # θ: of each component, and last the residual's
    slopes: np.ndarray  # ∂C/∂θₖ, for the components that are not zero
    variance_covariance: np.ndarray  # of those θₖ


def blocks_of(
    y: np.ndarray,
    design: np.ndarray,
    effects: list[np.ndarray],
    subjects: np.ndarray,
    *,
    is_centred: bool = False,
) -> Blocks:
    """Split the data by subject, and reduce each subject's rows by the QR decomposition of [Z X y].

    A rotation of a subject's rows does not change the likelihood, and this one turns all but a few of them into zeros.

    effects: each Zₖ, as observations x levels. The same level stands for a different random effect in each subject.
    is_centred: whether to subtract each subject's mean, which makes subjects a fixed effect.
    """
    whole = np.column_stack([*effects, design, y])
    parts = [whole[subjects == each] for each in np.unique(subjects)]
    n_observations = len(y)
    if is_centred:
        parts = [each - each.mean(axis=0) for each in parts]
        n_observations -= len(parts)
    parts = [np.linalg.qr(each, "r") for each in parts]
    padded = np.zeros((len(parts), max(map(len, parts)), whole.shape[1]))
    for block, part in zip(padded, parts, strict=True):
        block[: len(part)] = part
    *random, rest = np.split(padded, np.cumsum([each.shape[1] for each in effects], dtype=int), axis=2)
    identity = np.broadcast_to(np.eye(padded.shape[1]), (len(parts), padded.shape[1], padded.shape[1]))
    patterns = np.array([*(each @ each.swapaxes(1, 2) for each in random), identity])
    return Blocks(rest[..., -1], rest[..., :-1], patterns, n_observations)


def fit_blocks(blocks: Blocks) -> Fit:
    """Find the variance components that minimise the REML deviance.

    The residuals of y on X should have a variance of about 1. The search runs first over standard deviations, as in
    lme4, and is then refined over variances.
    """
    count = len(blocks.patterns)

    def by_deviations(deviations: np.ndarray) -> tuple[float, np.ndarray]:
        deviance, gradient, *_ = _evaluate(blocks, floor + deviations**2)
        return deviance, 2 * deviations * gradient

    def by_variances(variances: np.ndarray) -> tuple[float, np.ndarray]:
        return _evaluate(blocks, variances)[:2]

    floor = np.eye(count)[-1] * _LEAST_RESIDUAL
    options = {"ftol": 1e-14, "gtol": 1e-8}
    rough = optimize.minimize(
        by_deviations, np.full(count, count**-0.5), jac=True, method="L-BFGS-B", options=options
    )
    # The gradient in a standard deviation vanishes at zero, so that search can stall there. In a variance it does not.
    bounds = [(each, None) for each in floor]
    found = optimize.minimize(
        by_variances, floor + rough.x**2, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    variances = np.where((found.x > _ZERO * found.x[-1]), found.x, 0)
    _, _, estimates, covariance, informations = _evaluate(blocks, variances)
    (active,) = np.nonzero(variances)
    return Fit(
        estimates=estimates,
        covariance=covariance,
        variances=variances,
        slopes=covariance @ informations[active] @ covariance,
        variance_covariance=2 * _inverse(_hessian(blocks, variances, active)),
    )


def _evaluate(
    blocks: Blocks, variances: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the REML deviance, its gradient, β, C, and each Mₖ = XᵀV⁻¹GₖV⁻¹X.

    With V = Σ θₖ Gₖ, C = (XᵀV⁻¹X)⁻¹ and r = y - Xβ:

        deviance = log|V| + log|C⁻¹| + rᵀV⁻¹r
        ∂/∂θₖ = tr(V⁻¹Gₖ) - tr(C Mₖ) - rᵀV⁻¹GₖV⁻¹r
    """
    v = np.tensordot(variances, blocks.patterns, 1)
    inverse = np.linalg.inv(v)
    weighted = inverse @ blocks.design  # V⁻¹X
    information = np.tensordot(blocks.design, weighted, ([0, 1], [0, 1]))
    covariance = np.linalg.inv(information)
    estimates = covariance @ np.tensordot(blocks.y, weighted, 2)
    residuals = blocks.y - blocks.design @ estimates
    weighted_residuals = (inverse @ residuals[..., None])[..., 0]  # V⁻¹r
    # The rows of zeros that the rotation removed, minus those added as padding.
    n_unseen = blocks.n_observations - blocks.y.size

    deviance = (
        np.linalg.slogdet(v)[1].sum()
        + np.linalg.slogdet(information)[1]
        + np.sum(residuals * weighted_residuals)
    )
    informations = np.array(
        [np.tensordot(weighted, each @ weighted, ([0, 1], [0, 1])) for each in blocks.patterns]
    )
    gradient = np.tensordot(
        blocks.patterns, inverse - weighted_residuals[..., None] * weighted_residuals[:, None], 3
    )
    gradient -= np.tensordot(informations, covariance, 2)
    gradient[-1] += n_unseen / variances[-1]
    return deviance + n_unseen * np.log(variances[-1]), gradient, estimates, covariance, informations


def _hessian(blocks: Blocks, variances: np.ndarray, active: np.ndarray) -> np.ndarray:
    """Return the deviance's second derivatives in the `active` components, by central differences of its gradient."""
    rows = []
    for component in active:
        step = _STEP * max(variances[component], variances[-1] / blocks.n_observations)
        change = step * np.eye(len(variances))[component]
        above, below = (_evaluate(blocks, variances + sign * change)[1] for sign in (1, -1))
        rows.append((above - below)[active] / (2 * step))
    return (np.array(rows) + np.transpose(rows)) / 2


def _inverse(hessian: np.ndarray) -> np.ndarray:
    """Return the pseudo-inverse of the Hessian, computed with its diagonal scaled to 1.

    The scaling is needed because components can differ by many orders of magnitude. Through the pseudo-inverse, two
    components that the data cannot distinguish count as one.
    """
    scales = np.outer(*[np.abs(np.diag(hessian)).clip(1e-300) ** -0.5] * 2)
    return scales * linalg.pinvh(scales * hessian, rtol=1e-7)
