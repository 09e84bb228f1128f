"""The t-max permutation test: a t test at each electrode, corrected by the largest t over the electrodes.

`mne.stats.permutation_t_test` will not do, although it gives the same p for a two-sided test that uses every sign
flip on data without ties. The tests hold this file to it there. In MNE 1.13 it falls short in four ways:

- Its one-sided tests compare t with the largest absolute t, which about doubles a small p.
- One column of zeros, as for a region that responded in nobody, makes every p zero.
- It has no tolerance for rounding, so flips that tie with the data may go uncounted, as with rounded values.
- It has no test between groups, and no covariates.

`scipy.stats.permutation_test` has no t-max correction, so it could supply only the signs. Both libraries draw other
random signs from a seed than this file does, which would change the p values that users have published.
"""

from itertools import product

import numpy as np
import pandas as pd

from srcmodel.statistics.groups import GroupContrast, are_paired, contrast_of_groups
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError, unknown_name

FEWEST_SUBJECTS = 3
_TEST_STATISTICS = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}


@checks_types
def t_max_test(
    a: pd.DataFrame,
    b: pd.DataFrame | None = None,
    *,
    alternative: str = "two-sided",
    n_permutations: int = 10_000,
    seed: int = 0,
    paired: bool | None = None,
    covariates: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Run a t test at each electrode, corrected for multiple comparisons by the t-max permutation method.

    The null distribution comes from flipping the signs of whole subjects (Blair and Karniski 1993,
    Psychophysiology 30, 518; Nichols and Holmes 2002, Human Brain Mapping 15, 1). For n subjects::

        t = mean / (SD / √n)
        p = the share of flips whose largest t over the electrodes is at least this electrode's t

    A two-sided test uses the absolute t, and ``"less"`` the negative t. Groups of different people are compared
    by Welch's t. Their p is the larger of that from permuting the subjects and that from flipping their signs.

    Parameters
    ----------
    a : pandas.DataFrame
        Subjects x electrodes. An electrode with no values at all is left out. So is a subject with any
        other missing value, and at least three must remain.
    b : pandas.DataFrame, optional
        The other condition, matched to ``a`` by row and column labels; ``a - b`` is tested. By default
        ``a`` is tested against zero.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        The direction of the test. ``"greater"`` tests whether ``a`` exceeds ``b``.
    n_permutations : int, default 10000
        The number of sign flips, of which the observed data count as one. With n subjects, the test is exact
        and uses all 2ⁿ flips if there are no more than this.
    seed : int, default 0
        The seed of the random flips.
    paired : bool, optional
        Whether the same people are in all conditions. By default they are groups of different people if no
        subject is in two of them. Groups may differ in size and in variance, and each needs three subjects.
    covariates : pandas.DataFrame, optional
        For groups: a row for each subject, by their name, and a column for each covariate, such as age.

    Returns
    -------
    pandas.DataFrame
        One row for each electrode, with the ``mean`` difference in the input's unit, its ``t``, and the
        corrected ``p``. ``attrs["n_dropped"]`` counts the subjects left out.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from srcmodel import statistics
    >>> values = np.random.default_rng(0).normal(size=(8, 2)) + [5, 0]  # simulated: an effect at C3
    >>> table = statistics.t_max_test(pd.DataFrame(values, columns=["C3", "C4"]))
    >>> float(table.loc["C3", "p"] * 2**8), bool(table.loc["C4", "p"] < 0.05)  # 2 of the 256 flips
    (2.0, False)
    """
    if alternative not in _TEST_STATISTICS:
        raise unknown_name("alternative", alternative, _TEST_STATISTICS)
    if not are_paired([list(each.index) for each in (a, b) if each is not None], paired, covariates):
        both = pd.concat([a, b], keys=[0, 1], join="inner").dropna(axis="columns", how="all")
        kept = both.dropna()
        contrast = contrast_of_groups(list(kept.index), 2, covariates)
        table = group_t_max(kept, contrast, alternative=alternative, n_permutations=n_permutations, seed=seed)
        table.insert(0, "mean", kept.loc[0].mean() - kept.loc[1].mean())
        table.attrs["n_dropped"] = len(both) - len(kept)
        return table
    differences = (a if b is None else a - b).dropna(axis="columns", how="all")
    values = differences.dropna().to_numpy(float)
    if (n := len(values)) < FEWEST_SUBJECTS or not values.size:
        raise InputError(
            f"A t-max test needs at least {FEWEST_SUBJECTS} subjects with every electrode, not {n}."
        )
    if 2**n <= n_permutations:
        signs = np.array(list(product((1, -1), repeat=n)))
    else:
        signs = np.vstack([np.ones(n), np.random.default_rng(seed).choice((1, -1), (n_permutations - 1, n))])
    means = signs @ values / n  # flips x electrodes; the first row is the observed data
    variances = (np.mean(values**2, axis=0) - means**2).clip(1e-300) / (n - 1)
    t = means / np.sqrt(variances)
    sizes = _TEST_STATISTICS[alternative](t)
    p = np.mean(sizes.max(axis=1)[:, None] >= sizes[0] - 1e-9 * np.abs(sizes[0]), axis=0)
    table = pd.DataFrame({"mean": means[0], "t": t[0], "p": p}, differences.columns)
    table.attrs["n_dropped"] = len(differences) - n
    return table


def group_t_max(
    values: pd.DataFrame, contrast: GroupContrast, *, alternative: str, n_permutations: int, seed: int
) -> pd.DataFrame:
    """Run a t-max test between groups. Return `t` and the corrected `p` for each column of subjects x electrodes.

    The p is the larger of that from permuting the subjects and that from flipping their signs; `groups.py` says why.
    The observed data count as one of the `n_permutations`.
    """
    null = contrast.under_null(values.to_numpy(float))
    size = _TEST_STATISTICS[alternative]
    rng = np.random.default_rng(seed)
    t = contrast.statistic(null)
    maxima = np.full((2, n_permutations), np.inf)
    for number in range(1, n_permutations):
        maxima[0, number] = size(contrast.statistic(rng.permutation(null))).max()
        maxima[1, number] = size(contrast.statistic(rng.choice((1, -1), (len(null), 1)) * null)).max()
    p = np.mean(maxima[..., None] >= size(t), axis=1).max(axis=0)
    return pd.DataFrame({"t": t.astype(float), "p": p}, values.columns)
