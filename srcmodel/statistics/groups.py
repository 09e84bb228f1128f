"""Compare groups of different people by permutation, at many channels or sources at once.

The tests allow for covariates and for unequal variances. They resample the residuals of a general linear model
without the tested effect (see Winkler et al. 2014, NeuroImage 92, 381).

No single way of resampling suits all groups. Permuting the subjects is exact if the groups have the same
distribution, however skewed, but too liberal if a small group varies more. Flipping the signs of their residuals
keeps each subject's variance, but not the skew. Our own remedy is to run both, and to take the larger p.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from srcmodel.support.errors import InputError

_FEWEST = 3  # in a group
_TINY = 1e-300  # sparse estimates are often zero in all subjects


@dataclass(frozen=True, eq=False)
class GroupContrast:
    """A contrast between groups in a linear model with covariates.

    With y the subjects' values, W their weights, e the residuals and h the leverages, the statistic is

        t = Wᵀy / √(Σᵢ Wᵢ² eᵢ² / (1 - hᵢ)).

    The denominator is the heteroskedasticity-consistent error HC2 (MacKinnon and White 1985, Journal of Econometrics
    29, 305), so for two groups this is Welch's t. If W has several columns, the squared numerator and the squared
    denominator are each summed over them, which gives an F.
    """

    labels: np.ndarray  # each subject's group, from 0
    basis: np.ndarray  # subjects x coefficients, orthonormal: the groups and the covariates
    weights: np.ndarray  # W: subjects x q, orthonormal

    @classmethod
    def of(
        cls, labels: np.ndarray, contrasts: np.ndarray, covariates: np.ndarray | None = None
    ) -> "GroupContrast":
        """Build the contrast. `contrasts` is q x groups, and `covariates` is subjects x covariates."""
        if (counts := np.bincount(labels, minlength=contrasts.shape[1])).min() < _FEWEST:
            raise InputError(f"The groups have {counts.tolist()} subjects; each needs {_FEWEST}.")
        design = np.eye(len(counts))[labels]
        if covariates is not None:
            design = np.hstack(
                [design, (covariates - covariates.mean(axis=0)) / covariates.std(axis=0).clip(_TINY)]
            )
        if np.linalg.matrix_rank(design) < design.shape[1] or len(design) <= design.shape[1] + 1:
            raise InputError(
                "A covariate is constant or repeats the groups, or there are too many. Leave it out."
            )
        weights, triangle = np.linalg.qr((contrasts @ np.linalg.pinv(design)[: len(counts)]).T)
        return cls(labels, np.linalg.qr(design)[0], weights * np.sign(np.diag(triangle)))

    @property
    def degrees_of_freedom(self) -> tuple[int, int]:
        return self.weights.shape[1], len(self.basis) - self.basis.shape[1]

    def under_null(self, values: np.ndarray) -> np.ndarray:
        """Subtract from subjects x tests all fitted effects except the contrast's. The result is what is resampled."""
        return values - self.basis @ (self.basis.T @ values) + self.weights @ (self.weights.T @ values)

    def statistic(self, values: np.ndarray) -> np.ndarray:
        """Return t or F for each column of subjects x tests.

        It is rounded to single precision, so that a resample that changes nothing ties with the observed data.
        """
        effects = self.weights.T @ values
        squares = np.square(values - self.basis @ (self.basis.T @ values))
        shares = np.sum(self.weights**2, axis=1) / (1 - np.sum(self.basis**2, axis=1)).clip(1e-9)
        sizes = np.sum(effects**2, axis=0)
        variances = (shares @ squares).clip(1e-14 * sizes + _TINY)
        statistic = effects[0] / np.sqrt(variances) if len(effects) == 1 else sizes / variances
        return statistic.astype(np.float32)

    def cohens_d(self, values: np.ndarray) -> np.ndarray:
        """Return Cohen's d between the first two groups, with their pooled SD."""
        a, b = values[self.labels == 0], values[self.labels == 1]
        pooled = (len(a) * a.var(axis=0) + len(b) * b.var(axis=0)) / (len(a) + len(b) - 2)
        return (a.mean(axis=0) - b.mean(axis=0)) / np.maximum(np.sqrt(pooled), _TINY)


def are_paired(subjects: Sequence[Sequence[Hashable]], paired: bool | None, covariates: object) -> bool:
    """Decide whether the conditions are paired. By default they are, unless no subject is in two of them."""
    if paired is None:
        paired = len(subjects) < 2 or len(set().union(*subjects)) < sum(len(set(each)) for each in subjects)
    if paired and covariates is not None:
        raise InputError(
            "`covariates` are only for groups of different people. Within subjects, use `mixed_model`."
        )
    if not paired and len(subjects) < 2:
        raise InputError("Give at least two groups, or leave `paired` out.")
    return paired


def contrast_of_groups(
    members: Sequence[tuple[int, Hashable]], count: int, covariates: pd.DataFrame | None
) -> GroupContrast:
    """Contrast the first of `count` groups with each of the others. `members` are each subject's group and name."""
    labels, contrasts = np.array([group for group, _ in members]), np.eye(count)[0] - np.eye(count)[1:]
    if covariates is None:
        return GroupContrast.of(labels, contrasts)
    table = pd.DataFrame(covariates)
    ordered = table[~table.index.duplicated()].reindex([name for _, name in members])
    if len(lacking := ordered.index[ordered.isna().any(axis=1)]):
        raise InputError(
            f"`covariates` needs a row for each subject, by their name. {lacking[0]!r} lacks a value."
        )
    return GroupContrast.of(labels, contrasts, pd.get_dummies(ordered, drop_first=True).to_numpy(float))
