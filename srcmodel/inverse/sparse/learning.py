"""Sparse Bayesian learning (gamma-MAP): the variance of every patch, by MacKay's updates with a sparsity penalty.

Pattern yₖ has the covariance Cₖ = Nₖ + Σⱼ γⱼ aⱼ aⱼᵀ, with its noise Nₖ, the fields aⱼ and the variances γⱼ. With

    matchₖⱼ = aⱼᵀ Cₖ⁻¹ yₖ    and    precisionₖⱼ = aⱼᵀ Cₖ⁻¹ aⱼ,

a step is

    γⱼ ← γⱼ Σₖ matchₖⱼ² / (Σₖ precisionₖⱼ + penalty maxₖ precisionₖⱼ).

All patches are updated at once from a broad start, so the result follows the data smoothly: rivals share
the variance, where a search would choose one and jump to another with the next recording.
"""

from dataclasses import dataclass

import numpy as np

from srcmodel.inverse.parameters import PARAMETERS


@dataclass(frozen=True, eq=False)
class Candidates:
    """The fields that may explain the response, and what is assumed of them. The target plays no part."""

    fields: np.ndarray  # coordinates x candidates
    weights: np.ndarray  # the first variances, of fields at unit norm, are in proportion to these
    is_patch: np.ndarray  # or else a far field
    penalty: float

    def subset(self, columns: np.ndarray) -> "Candidates":
        return Candidates(
            self.fields[:, columns], self.weights[columns], self.is_patch[columns], self.penalty
        )


@dataclass(frozen=True, eq=False)
class Fit:
    kept: np.ndarray  # the numbers of the candidates that are left
    inclusion: np.ndarray  # γ precision: how far the data determine each, 0 to 1; rivals share about 1
    amplitudes: np.ndarray  # components x kept candidates: the posterior means


def weighted_candidates(patch_fields: np.ndarray, far_fields: np.ndarray, whitener: np.ndarray) -> Candidates:
    """The patches with their depth weights |field|⁴, and then the far fields. The penalty is 1.5 ln N for N patches.

    patch_fields, far_fields: rank x count. whitener: coordinates x rank.
    """
    norms = np.linalg.norm(patch_fields, axis=0)
    depth_weights = (norms / norms.max()) ** PARAMETERS.depth_exponent
    return Candidates(
        fields=whitener @ np.hstack([patch_fields, far_fields]),
        weights=np.r_[depth_weights, np.full(far_fields.shape[1], PARAMETERS.far_field_weight)],
        is_patch=np.arange(len(norms) + far_fields.shape[1]) < len(norms),
        penalty=PARAMETERS.sparsity_penalty * np.log(len(norms)),
    )


def learn(candidates: Candidates, patterns: np.ndarray, noise_variances: np.ndarray) -> Fit:
    """Take those steps.

    patterns: the yₖ. noise_variances: the diagonals of the Nₖ. Both are components x coordinates.
    """
    norms = np.linalg.norm(candidates.fields, axis=0)
    fields = candidates.fields / norms
    kept = np.arange(len(norms))
    total = np.sum(patterns**2) / (len(patterns) + candidates.penalty)
    gammas = total * candidates.weights / candidates.weights.sum()
    matches, precisions = _responses(fields, gammas, patterns, noise_variances)
    for _ in range(PARAMETERS.steps):
        support = np.sum(matches**2, axis=0)
        cost = precisions.sum(axis=0) + candidates.penalty * precisions.max(axis=0)
        gammas = gammas * support / cost
        inclusion = gammas * precisions.max(axis=0)
        is_kept = inclusion > PARAMETERS.negligible * inclusion[candidates.is_patch[kept]].max()
        kept, gammas = kept[is_kept], gammas[is_kept]
        matches, precisions = _responses(fields[:, kept], gammas, patterns, noise_variances)

    amplitudes = gammas * matches / norms[kept]  # γⱼ aⱼᵀ Cₖ⁻¹ yₖ, in the unit of the fields as given
    return Fit(kept, gammas * precisions.max(axis=0), amplitudes)


def _responses(
    fields: np.ndarray, gammas: np.ndarray, patterns: np.ndarray, noise_variances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The matches and the precisions, each components x candidates."""
    from_patches = fields * gammas @ fields.T
    matches, precisions = [], []
    for pattern, noise in zip(patterns, noise_variances, strict=True):
        filters = np.linalg.inv(from_patches + np.diag(noise)) @ fields  # Cₖ⁻¹ A, coordinates x candidates
        matches.append(pattern @ filters)
        precisions.append(np.einsum("rp,rp->p", fields, filters))
    return np.array(matches), np.array(precisions)
