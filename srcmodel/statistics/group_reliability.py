"""Concordance across a group: between its people, and its test, as in Song et al. 2023."""

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd

from srcmodel.statistics.inputs import BySubject, stacked
from srcmodel.statistics.reliability import RESPONSE_WINDOW
from srcmodel.support.errors import InputError

_SHROUT = {0.1: "virtually none", 0.4: "slight", 0.6: "fair", 0.8: "moderate", 1.0: "substantial"}


def concordance_matrix(
    sessions: Sequence[BySubject], window: tuple[float, float] = RESPONSE_WINDOW
) -> pd.DataFrame:
    """Subjects x subjects, of whole responses, averaged over pairs of recordings. The diagonal is within a person."""
    recordings = {
        f"{number} {subject}": each
        for number, session in enumerate(sessions)
        for subject, each in session.items()
        if each is not None
    }
    stack = stacked([recordings], window)
    flat, owners = (
        stack.data[0].reshape(len(recordings), -1),
        [name.partition(" ")[2] for name in stack.subjects],
    )
    covariance, means = np.cov(flat, bias=True), flat.mean(axis=1)
    pairs = 2 * covariance / (np.add.outer(*[np.diag(covariance)] * 2) + np.subtract.outer(means, means) ** 2)
    np.fill_diagonal(pairs, np.nan)
    belongs = pd.get_dummies(pd.Series(owners), dtype=float)
    return (
        belongs.T
        @ np.nan_to_num(pairs)
        @ belongs.to_numpy()
        / (belongs.T @ np.isfinite(pairs) @ belongs.to_numpy())
    ).set_axis(belongs.columns, axis=1)


def concordance_test(values: pd.DataFrame, *, n_permutations: int = 10_000, seed: int = 0) -> pd.DataFrame:
    """For each column: the mean over subjects through Fisher's z, Shrout's word for it, and a two-sided t-max test."""
    if len(values) < 3:
        raise InputError(f"A test of concordance needs at least 3 subjects, not {len(values)}.")
    values = values.dropna(axis="columns")
    z = np.arctanh(values.to_numpy().clip(-1 + 1e-12, 1 - 1e-12))
    t, p, _ = mne.stats.permutation_t_test(z, n_permutations, tail=0, seed=seed, verbose="error")
    mean = np.tanh(z.mean(axis=0))
    words = [next(word for limit, word in _SHROUT.items() if round(each, 2) <= limit) for each in mean]
    return pd.DataFrame({"concordance": mean, "shrout": words, "t": t, "p": p}, values.columns)
