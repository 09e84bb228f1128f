"""Run MNE's cluster search on t or F under sign flips of whole subjects, and describe the clusters."""

from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd
from scipy import sparse, stats

from anatomy.mesh import edge_graph
from anatomy.sources import SourceGrid
from data_fetchers.template import template_cortex
from srcmodel.statistics.cluster_result import ClusterTest
from srcmodel.statistics.inputs import Stack
from srcmodel.support.errors import InputError
from srcmodel.support.progress import working

_COLUMNS = ["p", "start", "stop", "mass", "n_cells", "d_lower", "d_upper"]
_MOST_CLUSTERS = 100
_TINY = 1e-300  # sparse estimates are often zero in all subjects


@dataclass(frozen=True)
class Search:
    forming_alpha: float
    n_permutations: int
    seed: int

    def __post_init__(self) -> None:
        if not 0 < self.forming_alpha <= 1:
            raise InputError(
                f"`forming_alpha` is a p above 0 and up to 1, not {self.forming_alpha}. For 5%, give 0.05."
            )

    def t_test(self, stack: Stack, differences: np.ndarray) -> ClusterTest:
        """Two-sided. Differences are subjects x the shape of one response."""
        n, flat = len(differences), _time_first(differences)
        squares = np.sum(flat**2, axis=0).ravel()

        def t(flipped: np.ndarray) -> np.ndarray:
            mean = flipped.mean(axis=0)
            return mean / np.sqrt((squares / n - mean**2).clip(1e-14 * squares + _TINY) / (n - 1))

        threshold = stats.t.ppf(1 - self.forming_alpha / 2, n - 1)
        return _summary(stack, self._run(stack, flat, t, threshold, tail=0), differences)

    def f_test(self, stack: Stack, data: np.ndarray) -> ClusterTest:
        """One-way repeated measures. Data are conditions x subjects x the shape of one response.

        Each subject's deviations from their own mean are flipped as a whole. Shuffling the conditions would
        assume that all are equally variable, which a drug need not be.
        """
        k, n = data.shape[:2]
        if k < 2:
            raise InputError("An F test needs at least two conditions.")
        by_condition = np.array([_time_first(each) for each in data - data.mean(axis=0)])
        centred = by_condition.reshape(k, n, -1)
        total = np.sum(centred**2, axis=(0, 1))

        def f(flipped_ones: np.ndarray) -> np.ndarray:
            effect = np.sum((flipped_ones[:, 0] @ centred) ** 2, axis=0) / n
            return (n - 1) * effect / (total - effect).clip(1e-14 * total + _TINY)

        threshold = stats.f.ppf(1 - self.forming_alpha, k - 1, (k - 1) * (n - 1))
        # MNE flips one array of the statistic's shape. It gets ones, from which `f` reads the signs.
        return _summary(stack, self._run(stack, np.ones(by_condition.shape[1:]), f, threshold, tail=1), None)

    def _run(self, stack: Stack, data: np.ndarray, statistic: object, threshold: float, tail: int) -> tuple:
        # MNE remarks on `seed` before it reads `verbose`.
        with working("Permuting the subjects"), mne.use_log_level("error"):
            return mne.stats.spatio_temporal_cluster_1samp_test(
                data,
                threshold,
                self.n_permutations,
                tail=tail,
                stat_fun=statistic,
                adjacency=_adjacency(stack),
                seed=self.seed,
                buffer_size=None,
                verbose="error",
            )


def rectangle(mask: np.ndarray) -> np.ndarray:
    """Around a cluster: its channels or sources, and all from its first to its last frequency and time."""
    places, *others = np.nonzero(mask)
    box = np.zeros_like(mask)
    box[np.ix_(np.unique(places), *(np.arange(each.min(), each.max() + 1) for each in others))] = True
    return box


def _time_first(values: np.ndarray) -> np.ndarray:
    """Subjects x samples x places, where a place is a source, a channel, or a channel at one frequency."""
    return values.reshape(len(values), -1, values.shape[-1]).swapaxes(1, 2)


def _adjacency(stack: Stack) -> sparse.coo_array:
    if stack.info is not None:
        if stack.info.get_montage() is None:
            raise InputError(
                "The responses have no electrode positions, so neighbours are unknown. Set a montage."
            )
        if stack.info["nchan"] <= 3:  # too few to triangulate
            adjacency = sparse.coo_array(np.ones((stack.info["nchan"],) * 2))
        else:
            with mne.use_log_level("error"):
                adjacency, _ = mne.channels.find_ch_adjacency(stack.info, "eeg")
    elif (
        stack.example.subject == "fsaverage"
        and max(each.max() for each in stack.example.vertices) < template_cortex().n_left
    ):
        adjacency = (
            edge_graph(SourceGrid.from_hemispheres(template_cortex(), *stack.example.vertices).mesh) > 0
        )
    else:
        raise InputError("Sources must be on the template. Use `to_fsaverage` first.")
    if stack.frequencies is not None:
        adjacency = mne.stats.combine_adjacency(adjacency, len(stack.frequencies))
    return sparse.coo_array(adjacency)


def _summary(stack: Stack, found: tuple, differences: np.ndarray | None) -> ClusterTest:
    flat, clusters, p_values = found[:3]
    shape, rows, masks = stack.data.shape[2:], [], []
    order = sorted(
        range(len(clusters)), key=lambda index: (p_values[index], -abs(flat[clusters[index]].sum()))
    )
    for index in order[:_MOST_CLUSTERS]:
        mask = np.zeros(flat.shape, bool)
        mask[clusters[index]] = True
        masks.append(mask := mask.T.reshape(shape))
        bounds = [np.nan, np.nan]
        if differences is not None:
            around = differences[:, rectangle(mask)].mean(axis=1)
            bounds = [np.abs(_cohens_d(around)), np.abs(_cohens_d(differences[:, mask])).max()]
        cells = np.nonzero(mask)
        span = stack.times[[cells[-1].min(), cells[-1].max()]]
        band = (
            [] if stack.frequencies is None else stack.frequencies[[cells[1].min(), cells[1].max()]].tolist()
        )
        rows.append([p_values[index], *span, flat[clusters[index]].sum(), mask.sum(), *bounds, *band])
    return ClusterTest(
        statistic=flat.T.reshape(shape),
        times=stack.times,
        masks=masks,
        clusters=pd.DataFrame(
            rows, columns=_COLUMNS + ["low", "high"] * (stack.frequencies is not None), dtype=float
        ),
        n_subjects=len(stack.subjects),
        n_dropped=stack.n_dropped,
        channels=stack.channels,
        frequencies=stack.frequencies,
        interpolated=stack.interpolated,
    )


def _cohens_d(differences: np.ndarray) -> np.ndarray:
    return differences.mean(axis=0) / np.maximum(differences.std(axis=0, ddof=1), _TINY)
