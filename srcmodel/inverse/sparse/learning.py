"""Sparse Bayesian learning (gamma-MAP) of the prior variance of every candidate field.

The method is that of Wipf and Nagarajan (2009, NeuroImage 44, 947), with the fixed-point updates of MacKay
(1992, Neural Computation 4, 415). The sparsity penalty and a noise covariance for each pattern are our additions,
and are the reason why `mne.inverse_sparse.gamma_map` is not used.
"""

from dataclasses import dataclass

import numpy as np

from srcmodel.inverse.parameters import PARAMETERS


@dataclass(frozen=True, eq=False)
class Candidates:
    """The whitened scalp fields that may explain the response, with their priors. The target plays no part."""

    fields: np.ndarray  # dimensions x candidates
    weights: np.ndarray  # the initial variances of the fields at unit norm are in proportion to these
    is_patch: np.ndarray  # true for a cortical patch, and false for a far field
    penalty: float  # the sparsity penalty

    def subset(self, columns: np.ndarray) -> "Candidates":
        return Candidates(
            self.fields[:, columns], self.weights[columns], self.is_patch[columns], self.penalty
        )


@dataclass(frozen=True, eq=False)
class Fit:
    kept: np.ndarray  # the indices of the candidates that were not pruned
    # The inclusion probability of each kept candidate. Those of patches that compete for one source sum to about 1.
    inclusion: np.ndarray
    amplitudes: np.ndarray  # the posterior means, components x kept candidates


def weighted_candidates(patch_fields: np.ndarray, far_fields: np.ndarray, whitener: np.ndarray) -> Candidates:
    """List the N patches, with the depth weights |field|⁴, and then the far fields. The penalty is 1.5 ln N.

    patch_fields, far_fields: rank x count. whitener: dimensions x rank.
    """
    norms = np.linalg.norm(patch_fields, axis=0)
    depth_weights = (norms / norms.max()) ** PARAMETERS.depth_exponent
    return Candidates(
        fields=whitener @ np.hstack([patch_fields, far_fields]),
        weights=np.r_[depth_weights, np.full(far_fields.shape[1], PARAMETERS.far_field_weight)],
        is_patch=np.arange(len(norms) + far_fields.shape[1]) < len(norms),
        penalty=PARAMETERS.sparsity_penalty * np.log(len(norms)),
    )


def gamma_map(candidates: Candidates, patterns: np.ndarray, noise_variances: np.ndarray) -> Fit:
    """Fit the variances γⱼ of the fields aⱼ by a fixed number of MacKay's updates.

    Pattern yₖ has the covariance Cₖ = Nₖ + Σⱼ γⱼ aⱼ aⱼᵀ, where Nₖ is its noise. One update is

        matchₖⱼ = aⱼᵀ Cₖ⁻¹ yₖ
        precisionₖⱼ = aⱼᵀ Cₖ⁻¹ aⱼ
        γⱼ ← γⱼ Σₖ matchₖⱼ² / (Σₖ precisionₖⱼ + penalty maxₖ precisionₖⱼ).

    The product γⱼ maxₖ precisionₖⱼ says how well the data determine a field, and serves as its inclusion probability.

    All fields are updated at once from a broad start, so the result changes smoothly with the data. Similar patches
    share the variance, whereas a greedy search would choose one, and choose another for the next recording.

    patterns: the yₖ. noise_variances: the diagonals of the Nₖ. Both are components x dimensions.
    """
    norms = np.linalg.norm(candidates.fields, axis=0)
    fields = candidates.fields / norms
    kept = np.arange(len(norms))
    total = np.sum(patterns**2) / (len(patterns) + candidates.penalty)
    gammas = total * candidates.weights / candidates.weights.sum()
    matches, precisions = _matches_and_precisions(fields, gammas, patterns, noise_variances)
    for _ in range(PARAMETERS.steps):
        support = np.sum(matches**2, axis=0)
        cost = precisions.sum(axis=0) + candidates.penalty * precisions.max(axis=0)
        gammas = gammas * support / cost
        inclusion = gammas * precisions.max(axis=0)
        is_kept = inclusion > PARAMETERS.negligible * inclusion[candidates.is_patch[kept]].max()
        kept, gammas = kept[is_kept], gammas[is_kept]
        matches, precisions = _matches_and_precisions(fields[:, kept], gammas, patterns, noise_variances)

    amplitudes = gammas * matches / norms[kept]  # γⱼ aⱼᵀ Cₖ⁻¹ yₖ, in the unit of the fields as given
    return Fit(kept, gammas * precisions.max(axis=0), amplitudes)


def _matches_and_precisions(
    fields: np.ndarray, gammas: np.ndarray, patterns: np.ndarray, noise_variances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the matches and the precisions that `gamma_map` defines, each components x candidates."""
    from_patches = fields * gammas @ fields.T
    matches, precisions = [], []
    for pattern, noise in zip(patterns, noise_variances, strict=True):
        filters = np.linalg.inv(from_patches + np.diag(noise)) @ fields  # Cₖ⁻¹ A, dimensions x candidates
        matches.append(pattern @ filters)
        precisions.append(np.einsum("rp,rp->p", fields, filters))
    return np.array(matches), np.array(precisions)
