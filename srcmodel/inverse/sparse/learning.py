"""Sparse Bayesian learning: the variance of every patch, by MacKay's updates with a price on each patch.

Pattern yₖ has the covariance Cₖ = diag(vₖ) + Σⱼ γⱼ aⱼ aⱼᵀ, with the fields aⱼ and the variances γⱼ. With

    matchₖⱼ = aⱼᵀ Cₖ⁻¹ yₖ    and    precisionₖⱼ = aⱼᵀ Cₖ⁻¹ aⱼ,

a step is

    γⱼ ← γⱼ Σₖ matchₖⱼ² / (Σₖ precisionₖⱼ + price maxₖ precisionₖⱼ).

All patches are updated at once from an even start, so the result follows the data smoothly: rivals share
the variance, where a search would choose one and jump to another with the next recording.
"""

from dataclasses import dataclass

import numpy as np

_STEPS = 10  # the places are settled by then; further steps choose between rivals, and so follow the noise
_NEGLIGIBLE = 1e-5  # of the largest presence; such a patch never comes back, and dropping it saves time


@dataclass(frozen=True, eq=False)
class Fit:
    patches: np.ndarray  # the numbers of those that are left
    presence: np.ndarray  # γ precision: how far the data determine each, 0 to 1; rivals share about 1
    amplitudes: (
        np.ndarray
    )  # components x patches: the posterior means, over the total presence if that is below 1


def learn(fields: np.ndarray, patterns: np.ndarray, variances: np.ndarray) -> Fit:
    """A fixed number of those steps, from equal variances.

    fields: rank x patches.
    patterns, variances: components x rank; each pattern yₖ and its noise vₖ.
    """
    norms = np.linalg.norm(fields, axis=0)
    fields = fields / norms
    patches = np.arange(len(norms))
    # The best of N independent fields reaches z² = 2 ln N in noise. Neighbours are alike, so about √N count.
    price = np.log(len(patches))
    total = np.sum(patterns**2) / (len(patterns) + price)
    gammas = np.full(len(patches), total / len(patches))
    matches, precisions = _responses(fields, gammas, patterns, variances)
    for _ in range(_STEPS):
        support = np.sum(matches**2, axis=0)
        cost = precisions.sum(axis=0) + price * precisions.max(axis=0)
        gammas = gammas * support / cost
        presence = gammas * precisions.max(axis=0)
        is_kept = presence > _NEGLIGIBLE * presence.max()
        patches, gammas = patches[is_kept], gammas[is_kept]
        matches, precisions = _responses(fields[:, patches], gammas, patterns, variances)

    # Whether there is a response is for the test to say. If there is, it has at least one patch.
    presence = gammas * precisions.max(axis=0)
    shortfall = 1 / min(presence.sum(), 1)
    amplitudes = gammas * matches / norms[patches]  # γⱼ aⱼᵀ Cₖ⁻¹ yₖ, in the unit of the fields as given
    return Fit(patches, shortfall * presence, shortfall * amplitudes)


def _responses(
    fields: np.ndarray, gammas: np.ndarray, patterns: np.ndarray, variances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The matches and the precisions, each components x patches."""
    from_patches = fields * gammas @ fields.T
    matches, precisions = [], []
    for pattern, noise in zip(patterns, variances, strict=True):
        covariance = from_patches + np.diag(noise)  # Cₖ
        filters = np.linalg.inv(covariance) @ fields  # rank x patches
        matches.append(pattern @ filters)
        precisions.append(np.einsum("rp,rp->p", fields, filters))
    return np.array(matches), np.array(precisions)
