"""Test-retest reliability by Lin's concordance, as in Song et al. 2023."""

from collections.abc import Sequence
from itertools import pairwise

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.signal import find_peaks

from srcmodel.statistics.inputs import BySubject, stacked
from srcmodel.support.errors import InputError
from srcmodel.support.windows import half_open

_SHROUT = {0.1: "virtually none", 0.4: "slight", 0.6: "fair", 0.8: "moderate", 1.0: "substantial"}
_WINDOW = (0.02, 0.3)


def concordance(a: ArrayLike, b: ArrayLike, axis: int = -1) -> np.ndarray:
    """2 cov(a, b) / (var a + var b + (mean a - mean b)²) along an axis (Lin 1989)."""
    a, b = np.asarray(a, float), np.asarray(b, float)
    covariance = np.mean((a - a.mean(axis, keepdims=True)) * (b - b.mean(axis, keepdims=True)), axis)
    return 2 * covariance / (a.var(axis) + b.var(axis) + (a.mean(axis) - b.mean(axis)) ** 2)


def spatial_concordance(
    first: BySubject, second: BySubject, window: tuple[float, float] = _WINDOW
) -> pd.DataFrame:
    """Of the two sessions' maps: subjects x times. `attrs["n_dropped"]` counts subjects without both."""
    stack = stacked([first, second], window, fewest=1)
    table = pd.DataFrame(concordance(stack.data[0], stack.data[1], axis=1), stack.subjects, stack.times)
    table.attrs["n_dropped"] = stack.n_dropped
    return table


def temporal_concordance(
    first: BySubject, second: BySubject, window: tuple[float, float] = _WINDOW
) -> pd.DataFrame:
    """Of the two sessions' waveforms: subjects x channels or sources."""
    stack = stacked([first, second], window, fewest=1)
    table = pd.DataFrame(concordance(stack.data[0], stack.data[1]), stack.subjects, stack.channels)
    table.attrs["n_dropped"] = stack.n_dropped
    return table


def concordance_matrix(sessions: Sequence[BySubject], window: tuple[float, float] = _WINDOW) -> pd.DataFrame:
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


def field_windows(
    evoked: mne.Evoked, window: tuple[float, float] = _WINDOW, prominence: float = 0.05
) -> pd.DataFrame:
    """A window about each peak of the field amplitude, from trough to trough.

    `prominence` is a share of the largest.
    """
    samples = half_open(evoked.times, *window)
    good = evoked.copy().pick("eeg", exclude="bads")
    times, amplitude = evoked.times[samples], good.data[:, samples].std(axis=0)
    peaks, _ = find_peaks(amplitude, prominence=prominence * amplitude.max())
    edges = [window[0], *(times[a + amplitude[a:b].argmin()] for a, b in pairwise(peaks)), window[1]]
    return pd.DataFrame(
        {"start": edges[: len(peaks)], "peak": times[peaks], "stop": edges[1 : len(peaks) + 1]}
    )
