"""Cluster permutation tests within subjects, by MNE, on sensors or on fsaverage's sources."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import sparse, stats

from anatomy.mesh import edge_graph
from anatomy.sources import SourceGrid
from data_fetchers.template import template_cortex
from srcmodel.statistics.inputs import BySubject, Stack, stacked
from srcmodel.support.errors import InputError

_COLUMNS = ["p", "start", "stop", "mass", "n_cells", "d_lower", "d_upper"]
_MOST_CLUSTERS = 100


@dataclass(frozen=True, eq=False)
class ClusterTest:
    statistic: np.ndarray  # t or F, channels or sources x samples
    times: np.ndarray
    masks: list[np.ndarray]  # shaped like `statistic`, one for each row of `clusters`
    clusters: pd.DataFrame  # by rising p; for a t test with the two bounds of Cohen's d
    n_subjects: int
    n_dropped: int  # for lack of a condition
    channels: list[str] | None


def cluster_t_test(
    a: BySubject,
    b: BySubject | None = None,
    *,
    window: tuple[float, float] | None = None,
    forming_alpha: float = 0.05,
    n_permutations: int = 1024,
    seed: int = 0,
) -> ClusterTest:
    """Two-sided and paired; without `b`, against zero. Each maps a subject to an Evoked or SourceEstimate.

    The upper bound of d is the cluster's largest cell; the lower is of the mean over the rectangle around it.
    """
    stack = stacked([a] if b is None else [a, b], window, fewest=3)
    return _t_test(stack, stack.data[0] - stack.data[1:].sum(axis=0), forming_alpha, n_permutations, seed)


def cluster_f_test(
    conditions: Sequence[BySubject],
    *,
    window: tuple[float, float] | None = None,
    forming_alpha: float = 0.05,
    n_permutations: int = 1024,
    seed: int = 0,
) -> ClusterTest:
    """One-way repeated-measures F."""
    stack = stacked(conditions, window, fewest=3)
    return _f_test(stack, stack.data, forming_alpha, n_permutations, seed)


def interaction_test(
    pre: Mapping[str, BySubject],
    post: Mapping[str, BySubject],
    *,
    window: tuple[float, float] | None = None,
    forming_alpha: float = 0.05,
    n_permutations: int = 1024,
    seed: int = 0,
) -> tuple[ClusterTest, dict[tuple[str, str], ClusterTest]]:
    """The pre/post by drug interaction: an F test of the changes, and a t test for each pair of drugs.

    `pre` and `post` map a drug to its subjects. The follow-ups' `p_corrected` is Bonferroni's over the pairs.
    """
    if set(pre) != set(post):
        raise InputError(f"`pre` has the drugs {list(pre)} and `post` has {list(post)}. Give the same.")
    drugs = list(pre)
    stack = stacked([each[drug] for each in (post, pre) for drug in drugs], window, fewest=3)
    changes = stack.data[: len(drugs)] - stack.data[len(drugs) :]
    pairs, follow_ups = list(combinations(range(len(drugs)), 2)), {}
    for i, j in pairs:
        follow_ups[drugs[i], drugs[j]] = test = _t_test(
            stack, changes[i] - changes[j], forming_alpha, n_permutations, seed
        )
        test.clusters["p_corrected"] = (test.clusters["p"] * len(pairs)).clip(upper=1)
    return _f_test(stack, changes, forming_alpha, n_permutations, seed), follow_ups


def _t_test(
    stack: Stack, differences: np.ndarray, forming_alpha: float, n_permutations: int, seed: int
) -> ClusterTest:
    def t(flat: np.ndarray) -> np.ndarray:
        return _cohens_d(flat) * np.sqrt(len(flat))

    threshold = stats.t.ppf(1 - forming_alpha / 2, len(differences) - 1)
    found = mne.stats.spatio_temporal_cluster_1samp_test(
        differences.swapaxes(1, 2), threshold, n_permutations, stat_fun=t, **_options(stack, seed)
    )
    return _summary(stack, found, differences)


def _f_test(
    stack: Stack, data: np.ndarray, forming_alpha: float, n_permutations: int, seed: int
) -> ClusterTest:
    k, n = data.shape[:2]
    if k < 2:
        raise InputError("An F test needs at least two conditions.")

    def f(*conditions: np.ndarray) -> np.ndarray:
        centred = np.array(conditions) - np.mean(conditions, axis=0)
        means = centred.mean(axis=1, keepdims=True)
        return (
            (n - 1)
            * n
            * np.sum(means**2, axis=(0, 1))
            / np.sum((centred - means) ** 2, axis=(0, 1)).clip(1e-300)
        )

    # MNE shuffles across subjects too, which is fair only once each subject's own mean is gone.
    centred = list((data - data.mean(axis=0)).swapaxes(2, 3))
    threshold = stats.f.ppf(1 - forming_alpha, k - 1, (k - 1) * (n - 1))
    found = mne.stats.spatio_temporal_cluster_test(
        centred, threshold, n_permutations, tail=1, stat_fun=f, **_options(stack, seed)
    )
    return _summary(stack, found, None)


def _options(stack: Stack, seed: int) -> dict[str, Any]:
    if isinstance(stack.example, mne.Evoked):
        if stack.example.get_montage() is None:
            raise InputError(
                "The responses have no electrode positions, so neighbours are unknown. Set a montage."
            )
        with mne.use_log_level("error"):
            adjacency, _ = mne.channels.find_ch_adjacency(stack.example.info, "eeg")
    elif (
        stack.example.subject == "fsaverage"
        and max(each.max() for each in stack.example.vertices) < template_cortex().n_left
    ):
        adjacency = (
            edge_graph(SourceGrid.from_hemispheres(template_cortex(), *stack.example.vertices).mesh) > 0
        )
    else:
        raise InputError("Sources must be on the template. Use `to_fsaverage` first.")
    return {"adjacency": sparse.coo_array(adjacency), "seed": seed, "buffer_size": None, "verbose": "error"}


def _summary(stack: Stack, found: tuple, differences: np.ndarray | None) -> ClusterTest:
    statistic, clusters, p_values = found[0].T, found[1], found[2]
    rows, masks = [], []
    order = sorted(
        range(len(clusters)), key=lambda index: (p_values[index], -abs(statistic.T[clusters[index]].sum()))
    )
    for index in order[:_MOST_CLUSTERS]:
        samples, places = clusters[index]
        masks.append(np.zeros(statistic.shape, bool))
        masks[-1][places, samples] = True
        bounds = [np.nan, np.nan]
        if differences is not None:
            rectangle = differences[:, np.unique(places), samples.min() : samples.max() + 1].mean(axis=(1, 2))
            bounds = [np.abs(_cohens_d(rectangle)), np.abs(_cohens_d(differences[:, places, samples])).max()]
        span = stack.times[[samples.min(), samples.max()]]
        rows.append([p_values[index], *span, statistic[places, samples].sum(), len(samples), *bounds])
    channels = getattr(stack.example, "ch_names", None)
    return ClusterTest(
        statistic,
        stack.times,
        masks,
        pd.DataFrame(rows, columns=_COLUMNS, dtype=float),
        len(stack.subjects),
        stack.n_dropped,
        channels,
    )


def _cohens_d(differences: np.ndarray) -> np.ndarray:
    """Zero where all subjects are zero, as sparse estimates often are."""
    return differences.mean(axis=0) / np.maximum(differences.std(axis=0, ddof=1), 1e-300)
