"""Measure lagged phase coupling between regions in single trials, and test whether the pulse increased it.

The measures are the imaginary coherence (Nolte et al. 2004, Clinical Neurophysiology 115, 2292), the phase lag
index (Stam et al. 2007, Human Brain Mapping 28, 1178), and its weighted and debiased forms (Vinck et al. 2011,
NeuroImage 55, 1548).
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from mne.time_frequency import dpss_windows

if TYPE_CHECKING:
    from mne_connectivity import SpectralConnectivity

COLUMNS = (
    "measure",
    "band",
    "low",
    "high",
    "first",
    "second",
    "before",
    "after",
    "change",
    "p_value",
    "significant",
    "induced_change",
    "may_be_leak",
)
# In cycles per analysed period. It gives two tapers, the fewest that also give weight to the period's ends.
HALF_BANDWIDTH = 1.5
LEAK = 0.25  # the fraction of one region's signal that may leak through another's filter on a template head
_PERMUTATIONS = 499  # the least p is 0.002, under the lowest `alpha`
_TINY = 1e-300


class Sums(NamedTuple):
    """Sums over trials of l = Im(x y*) and of the powers, for each pair and frequency. They give all measures."""

    lagged: np.ndarray
    sizes: np.ndarray  # of |l|
    squares: np.ndarray  # of l²
    signs: np.ndarray  # of sign(l), over the number of trials
    first_power: np.ndarray
    second_power: np.ndarray


# They repeat mne-connectivity's estimators for the permutations, where it would take minutes; a test keeps them equal.
MEASURES: dict[str, Callable[[Sums], np.ndarray]] = {
    "wpli2_debiased": lambda s: (s.lagged**2 - s.squares) / (s.sizes**2 - s.squares).clip(_TINY),
    "imcoh": lambda s: s.lagged / np.sqrt(s.first_power * s.second_power).clip(_TINY),
    "wpli": lambda s: np.abs(s.lagged) / s.sizes.clip(_TINY),
    "pli": lambda s: np.abs(s.signs),
}


def connection_table(
    before: np.ndarray,
    after: np.ndarray,
    *,
    groups: np.ndarray,
    remove_evoked: bool,
    names: Sequence[str],
    sfreq: float,
    bands: Mapping[str, tuple[float, float]],
    measures: Sequence[str],
    alpha: float,
    seed: int,
) -> pd.DataFrame:
    """Make a row with `COLUMNS` for each measure, band and pair. `before` and `after` are trials x regions x samples.

    A connection is significant if it is stronger after the pulse than before, by a permutation test that swaps the
    two periods of random trials and is corrected by the maximum over all rows. It must also pass that test with
    the evoked response subtracted, because two regions that respond independently to the pulse have a constant lag.
    Finally, it must exceed the leakage from any stronger connection.

    groups: a number for each trial. Each group has its own average subtracted, as states differ in their responses.
    """
    residuals = [minus_average(each, groups) for each in (before, after)]
    before, after = residuals if remove_evoked else (before, after)
    frequencies = np.fft.rfftfreq(after.shape[2], 1 / sfreq)
    in_band = np.array([band_bins(frequencies, *edges) for edges in bands.values()])
    used = in_band.max(axis=0)
    averaging = (in_band / in_band.sum(axis=1, keepdims=True))[:, used]  # bands x used frequencies
    pairs = np.tril_indices(len(names), -1)

    def terms(periods: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [trial_terms(spectra(each, used), pairs) for each in periods]

    old, new = (
        _by_mne(each, sfreq, frequencies[used], measures, pairs) @ averaging.T for each in (before, after)
    )
    permuted = partial(_permuted_changes, measures=measures, averaging=averaging, seed=seed)
    induced = permuted(*(induced_terms := terms(residuals)))
    p_values = _corrected(induced)
    if not remove_evoked:
        p_values = np.maximum(p_values, _corrected(permuted(*terms([before, after]))))
    lagged_before, lagged_after = (Sums(*each.sum(axis=0)).lagged for each in induced_terms)
    sizes = np.abs((lagged_after - lagged_before) @ averaging.T)
    may_be_leak = _within_leak(sizes, p_values.min(axis=0) <= alpha, pairs)

    rows = [
        {
            "measure": measure,
            "band": band,
            "low": low,
            "high": high,
            "first": names[second],
            "second": names[first],
            "before": old[m, p, b],
            "after": new[m, p, b],
            "p_value": p_values[m, p, b],
            "induced_change": induced[0, m, p, b],
            "may_be_leak": may_be_leak[p, b],
        }
        for m, measure in enumerate(measures)
        for b, (band, (low, high)) in enumerate(bands.items())
        for p, (first, second) in enumerate(np.transpose(pairs).tolist())
    ]
    table = pd.DataFrame(rows)
    is_signed = table["measure"] == "imcoh"  # its sign depends on the regions' arbitrary polarities
    table.loc[is_signed, ["before", "after"]] = table.loc[is_signed, ["before", "after"]].abs()
    table["change"] = table["after"] - table["before"]
    table["significant"] = (table["p_value"] <= alpha) & ~table["may_be_leak"]
    return table[list(COLUMNS)]


def band_bins(frequencies: np.ndarray, low: float, high: float) -> np.ndarray:
    return (frequencies >= low) & (frequencies < high)


def spectra(trials: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Return multitaper spectra, weighted as in mne-connectivity: trials x signals x tapers x the `used` bins."""
    tapers, shares = dpss_windows(trials.shape[2], HALF_BANDWIDTH, 2, sym=False)
    weighted = np.sqrt(shares)[:, None] * tapers
    return np.array(
        [
            np.fft.rfft((each - each.mean(axis=1, keepdims=True))[:, None] * weighted)[..., used]
            for each in trials
        ]
    )


def trial_terms(waves: np.ndarray, pairs: tuple) -> np.ndarray:
    """From `spectra`, return what each trial adds to the `Sums`, as trials x 6 x pairs x frequencies."""
    first, second = pairs
    lagged = np.sum(waves[:, first] * waves[:, second].conj(), axis=2).imag
    power = np.sum(np.abs(waves) ** 2, axis=2)
    signs = np.sign(lagged) / len(waves)
    return np.stack([lagged, np.abs(lagged), lagged**2, signs, power[:, first], power[:, second]], axis=1)


def as_mne_object(table: pd.DataFrame, measure: str, value: str, n_trials: int) -> "SpectralConnectivity":
    """Return one column of the table as mne-connectivity's lower triangle. Its `freqs` are the bands' centres."""
    from mne_connectivity import SpectralConnectivity

    own = table[table["measure"] == measure]
    names = pd.Index(pd.unique(own[["first", "second"]].to_numpy().ravel()))
    bands = own.drop_duplicates("band").set_index("band")
    dense = np.full((len(names), len(names), len(bands)), np.nan if value == "p_value" else 0.0)
    rows, columns = names.get_indexer(own["second"]), names.get_indexer(own["first"])
    dense[rows, columns, bands.index.get_indexer(own["band"])] = own[value]
    return SpectralConnectivity(
        dense.reshape(-1, len(bands)),
        freqs=bands[["low", "high"]].mean(axis=1).tolist(),
        n_nodes=len(names),
        names=names.tolist(),
        method=measure,
        spec_method="multitaper",
        n_epochs_used=n_trials,
    )


def _by_mne(
    trials: np.ndarray, sfreq: float, frequencies: np.ndarray, measures: Sequence[str], pairs: tuple
) -> np.ndarray:
    """Compute the reported values with mne-connectivity, as measures x pairs x frequencies."""
    from mne_connectivity import spectral_connectivity_epochs  # late: it takes a second to load

    half_step = sfreq / trials.shape[2] / 2
    found = spectral_connectivity_epochs(
        trials,
        method=list(measures),
        indices=pairs,
        sfreq=sfreq,
        mode="multitaper",
        mt_bandwidth=2 * HALF_BANDWIDTH * sfreq / trials.shape[2],
        fmin=frequencies[0] - half_step,
        fmax=frequencies[-1] + half_step,
        verbose="error",
    )
    found = found if isinstance(found, list) else [found]
    wanted = np.abs(np.subtract.outer(found[0].freqs, frequencies)).argmin(axis=0)
    return np.array([each.get_data()[:, wanted] for each in found])


def minus_average(trials: np.ndarray, groups: np.ndarray) -> np.ndarray:
    residuals = trials.copy()
    for group in np.unique(groups):
        residuals[groups == group] -= trials[groups == group].mean(axis=0)
    return residuals


def _permuted_changes(
    before: np.ndarray, after: np.ndarray, *, measures: Sequence[str], averaging: np.ndarray, seed: int
) -> np.ndarray:
    """From `trial_terms`, return the coupling after minus before, as permutations x measures x pairs x bands.

    The first permutation swaps no trial.
    """

    def coupling(totals: np.ndarray) -> np.ndarray:
        sums = Sums(*totals.swapaxes(0, 1))
        by_band = {name: MEASURES[name](sums) @ averaging.T for name in measures}
        return np.stack([np.abs(each) if name == "imcoh" else each for name, each in by_band.items()], axis=1)

    is_swapped = np.random.default_rng(seed).random((1 + _PERMUTATIONS, len(after))) < 0.5
    is_swapped[0] = False
    changes, differences = [], before - after
    for some in np.array_split(is_swapped, 10):  # all at once would cost memory
        moved = np.tensordot(1.0 * some, differences, 1)
        changes.append(coupling(after.sum(axis=0) + moved) - coupling(before.sum(axis=0) - moved))
    return np.concatenate(changes)


def _within_leak(sizes: np.ndarray, has_risen: np.ndarray, pairs: tuple) -> np.ndarray:
    """Test whether a pair's change in Im(x y*) could be leakage from a pair that has risen. All are pairs x bands.

    If the filter of region C passes a fraction of region A, the pair C-B gets that fraction of the lagged product of
    A-B. A pair that shares no region with A-B gets the square of that fraction.
    """
    ends = np.transpose(pairs)
    n_shared = np.sum(ends[:, None, :, None] == ends[None, :, None, :], axis=(2, 3))  # pairs x pairs
    shares = np.where(n_shared == 2, 0, LEAK ** (2 - n_shared))
    return sizes < np.max(shares[..., None] * (sizes * has_risen), axis=1)


def _corrected(statistics: np.ndarray) -> np.ndarray:
    """For each z of the first permutation, return its p: the fraction of permutations whose largest z reaches it."""
    z = (statistics - statistics.mean(axis=0)) / statistics.std(axis=0).clip(1e-12)
    maxima = z.reshape(len(z), -1).max(axis=1)
    return np.mean(maxima >= z[0][..., None], axis=-1)
