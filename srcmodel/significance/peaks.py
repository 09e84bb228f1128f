"""Find generators at the peaks of the significant activity, for a method or a test that gives none of its own."""

import numpy as np
import scipy  # its slow modules load on first use
from scipy.spatial.distance import cdist

from srcmodel.inverse.generators import INDISTINGUISHABLE, Generators, decided_sides, log_similarity
from srcmodel.inverse.onsets import find_onsets
from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.significance.marked import NO_GENERATOR, Attribution


def generators_at_peaks(problem: Problem, solution: Solution, significant: np.ndarray) -> Attribution:
    """Assign each significant source to the peak that is most similar to it in position and time course.

    A generator has the time course of its peak source, scaled to the summed current of all its sources.
    significant: boolean, sources x samples of the window.
    """
    owners = np.full(len(significant), NO_GENERATOR)
    (active,) = np.nonzero(significant.any(axis=1))
    if not len(active):
        return Attribution(Generators.none(len(problem.gain)), owners)
    response = problem.response
    positions = problem.model.grid.positions[active]
    currents = solution.kernel[active] @ response.data[:, response.window]
    magnitudes = np.abs(currents) * significant[active]
    if solution.normalisation is not None:  # the peaks of dSPM are not those of its currents
        magnitudes *= solution.normalisation[active, None]

    peaks = _peaks(magnitudes, currents, positions)
    owners[active] = log_similarity(currents[peaks], positions[peaks], currents, positions).argmax(axis=0)
    slopes = currents[peaks] @ currents.T / np.sum(currents[peaks] ** 2, axis=1, keepdims=True)
    slopes *= owners[active] == np.arange(len(peaks))[:, None]  # peaks x active sources
    totals = np.abs(slopes).sum(axis=1, keepdims=True)

    sources = active[peaks]
    fields = slopes / totals @ problem.gain[:, active].T
    filters, onsets = find_onsets(totals * solution.kernel[sources], fields, problem.smoothed.noise)
    sides = decided_sides(problem.model.source_mni[sources, 0])
    generators = Generators(sources=sources, sides=sides, fields=fields, filters=filters, onsets=onsets)
    return Attribution(generators, owners)


def _peaks(magnitudes: np.ndarray, currents: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return the indices of the sources that are a local maximum in space, or the strongest at a peak in time.

    The second kind keeps an early, brief peak that lies on the flank of a later and larger one. A peak must
    reach a fifth of the largest, and is left out if the data cannot resolve it from a stronger one.
    magnitudes, currents: sources x samples. positions: sources x 3, mm.
    """
    strengths, strongest = magnitudes.max(axis=1), magnitudes.max(axis=0)
    least = PARAMETERS.of_own_peak * strengths.max()
    peak_samples, _ = scipy.signal.find_peaks(np.pad(strongest, 1), prominence=least)
    leads_once = np.isin(np.arange(len(magnitudes)), magnitudes[:, peak_samples - 1].argmax(axis=0))

    peaks: list[int] = []
    for each in np.argsort(-strengths, kind="stable")[: np.sum(strengths >= least)]:
        is_near = cdist(positions[[each]], positions)[0] < PARAMETERS.resolution_mm
        if leads_once[each] or strengths[each] >= strengths[is_near].max():
            similarities = log_similarity(
                currents[[each]], positions[[each]], currents[peaks], positions[peaks]
            )
            if not np.any(similarities > INDISTINGUISHABLE):
                peaks.append(each)
    return np.array(peaks)
