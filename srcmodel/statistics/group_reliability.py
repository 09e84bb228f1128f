"""Lin's concordance in a group: between its subjects, and its test against zero.

Both follow Song et al. 2023 (Brain Topography 37, 19).
"""

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd

from srcmodel.statistics.inputs import BySubject, stacked
from srcmodel.statistics.reliability import RESPONSE_WINDOW
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError
from srcmodel.support.notes import log

_SHROUT = {0.1: "virtually none", 0.4: "slight", 0.6: "fair", 0.8: "moderate", 1.0: "substantial"}


@checks_types
def concordance_matrix(
    sessions: Sequence[BySubject], window: tuple[float, float] = RESPONSE_WINDOW
) -> pd.DataFrame:
    """Compare whole responses within and between people by Lin's concordance.

    Each pair of different recordings is compared over all channels or sources and samples at once, by the formula
    of ``concordance``.
    The responses are prepared as for ``cluster_t_test``, which includes the average reference.

    Parameters
    ----------
    sessions : sequence of mapping
        For each session, a mapping from subject to an ``mne.Evoked``, ``AverageTFR`` or ``SourceEstimate``.
        A subject need not have every session.
    window : tuple of float, default (0.02, 0.3)
        The start and stop of the comparison, in s. The stop is not included.

    Returns
    -------
    pandas.DataFrame
        Subjects x subjects, sorted by name. Each entry is the plain mean over the two subjects' pairs of
        recordings. The diagonal is within a person, and is NaN for someone with one session.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import statistics
    >>> data = np.random.default_rng(0).normal(0, 1e-6, (3, 30))  # simulated
    >>> info = mne.create_info(["C3", "Cz", "C4"], 100, "eeg")
    >>> session = {"s1": mne.EvokedArray(data, info), "s2": mne.EvokedArray(-data, info)}
    >>> statistics.concordance_matrix([session, session]).round(2).to_numpy().tolist()
    [[1.0, -1.0], [-1.0, 1.0]]
    """
    recordings = {
        f"{number} {subject}": each
        for number, session in enumerate(sessions)
        for subject, each in session.items()
        if each is not None
    }
    stack = stacked([recordings], window)
    flat = stack.data[0].reshape(len(recordings), -1)
    owners = [name.partition(" ")[2] for name in stack.subjects]
    covariance, means = np.cov(flat, bias=True), flat.mean(axis=1)
    variances = np.diag(covariance)
    pairs = 2 * covariance / (np.add.outer(variances, variances) + np.subtract.outer(means, means) ** 2)
    np.fill_diagonal(pairs, np.nan)
    belongs = pd.get_dummies(pd.Series(owners), dtype=float)
    sums = belongs.T @ np.nan_to_num(pairs) @ belongs.to_numpy()
    counts = belongs.T @ np.isfinite(pairs) @ belongs.to_numpy()
    return (sums / counts).set_axis(belongs.columns, axis=1)


@checks_types
def concordance_test(values: pd.DataFrame, *, n_permutations: int = 10_000, seed: int = 0) -> pd.DataFrame:
    """Average concordances over subjects, and test them against zero.

    The values are transformed to Fisher's z, ``arctanh(value)``. Each column gets a two-sided t-max test: its t is
    compared with the largest t of all columns when the signs of whole subjects are flipped (Blair and Karniski
    1993, Psychophysiology 30, 518). This is the analysis of Song et al. 2023 (Brain Topography 37, 19).

    Parameters
    ----------
    values : pandas.DataFrame
        Subjects x times, channels or sources, as from ``spatial_concordance`` or ``temporal_concordance``.
        A column with no values at all is left out. So is a subject with any other missing value, and at
        least three must remain. Both are logged as warnings.
    n_permutations : int, default 10000
        The number of sign flips. If no more than this many are possible, all are used.
    seed : int, default 0
        The seed of the random flips.

    Returns
    -------
    pandas.DataFrame
        One row for each column of ``values`` that is kept. ``attrs["n_dropped"]`` counts the rows of
        ``values`` that are left out. The columns are:

        - ``concordance``: the mean of Fisher's z, transformed back to a concordance.
        - ``shrout``: its label on the scale of Shrout 1998 (Statistical Methods in Medical Research 7, 301), after
          rounding to two decimals: "virtually none" up to 0.1, "slight" up to 0.4, "fair" up to 0.6, "moderate" up
          to 0.8, and "substantial" above.
        - ``t``: the one-sample t of Fisher's z.
        - ``p``: its p, corrected over the columns. Both are NaN where all subjects have the same value.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from srcmodel import statistics
    >>> noise = np.random.default_rng(0).normal(0, 0.02, (10, 2))  # simulated: 10 subjects
    >>> table = statistics.concordance_test(pd.DataFrame(noise + [0.9, 0.0], columns=["C3", "Oz"]))
    >>> table["shrout"].tolist(), (table["p"] < 0.05).tolist()
    (['substantial', 'virtually none'], [True, False])
    """
    complete = _complete(values)
    if (largest := complete.abs().to_numpy(float).max()) > 1 + 1e-6:
        raise InputError(
            f"Concordances run from -1 to 1, but these reach {largest:g}. Give neither percentages nor Fisher's z."
        )
    z = np.arctanh(complete.to_numpy(float).clip(-1 + 1e-12, 1 - 1e-12))
    t, p = np.full((2, z.shape[1]), np.nan)
    # A constant column has no t. Its NaN would become the maximum of every flip, and make every p zero.
    if (varies := z.std(axis=0) > 1e-7 * np.abs(z).max(axis=0)).any():
        with mne.use_log_level("error"):  # MNE logs a message about `seed` before it reads `verbose`
            t[varies], p[varies], _ = mne.stats.permutation_t_test(
                z[:, varies], n_permutations, tail=0, seed=seed, verbose="error"
            )
    mean = np.tanh(z.mean(axis=0))
    words = [next(word for limit, word in _SHROUT.items() if round(each, 2) <= limit) for each in mean]
    table = pd.DataFrame({"concordance": mean, "shrout": words, "t": t, "p": p}, complete.columns)
    table.attrs["n_dropped"] = len(values) - len(complete)
    return table


def _complete(values: pd.DataFrame) -> pd.DataFrame:
    """Drop the empty columns, and then the subjects who lack a value."""
    complete = values.replace([np.inf, -np.inf], np.nan).dropna(axis="columns", how="all").dropna()
    n_subjects, n_columns = complete.shape if complete.size else (0, 0)
    if n_subjects < 3:
        raise InputError(
            f"A test of concordance needs at least 3 subjects with every column, not {n_subjects} of "
            f"{len(values)}. If the gaps lie in some columns, leave those out: `values.dropna(axis='columns')`."
        )
    if n_empty := values.shape[1] - n_columns:
        log.warning(f"{n_empty} of {values.shape[1]} columns are left out, as they hold no concordance.")
    if n_dropped := len(values) - n_subjects:
        log.warning(f"{n_dropped} of {len(values)} subjects are left out, as they lack a concordance.")
    return complete
