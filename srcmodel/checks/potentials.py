"""Check that each channel holds the potential at its own electrode, as the lead field assumes."""

import numpy as np
from scipy.spatial import KDTree

from srcmodel.checks.verdict import Verdict, listed
from srcmodel.inverse.problem import Problem
from srcmodel.response.noise import Noise
from srcmodel.support.algebra import filtered_variances

_N_NEIGHBOURS = 6
_BRIDGED = 0.15  # of the usual difference between neighbours; others on real 10-10 caps keep over 0.3
_BRIDGED_Z = -4.5  # a robust z of its logarithm; on a dense net the differences scatter more
_BROADEST, _MIDDLING = slice(0, 3), slice(3, 15)  # the lead field's modes of degree 1, and of degrees 2 and 3
_SHARP_RESPONSE = 2.5  # real responses have about 1, and their Laplacians 3 and more
_BEYOND_ANY_PATCH = 4.5
_SHARP_BASELINE = 1.8
_SHARP_NOISE_ALONE = 5.0  # EEG has about 1, and up to 4 once it has lost its slow waves or largest components
_WHITE = 0.3  # of the middling modes' power, in the finest ones
_SMOOTHED = 0.75  # sources alone give 1, real recordings 3 and more, and SOUND in full about 0.5
_SAFE_RANK = 25  # the modes that SOUND at its usual strength leaves nearly whole
_LOWEST_RANK = 40  # with a lower rank, there are too few fine modes to judge


def gel_bridges(problem: Problem) -> Verdict:
    """Find neighbours whose electrical distance, var(a - b), is far below what the lead field expects of that pair.

    MNE's `compute_bridged_electrodes` takes the same distance against a limit in µV². That suits continuous data
    as they were recorded, but neither an average nor a dense net.
    """
    positions, names = problem.model.electrodes, problem.channels
    neighbours = KDTree(positions).query(positions, _N_NEIGHBOURS + 1)[1][:, 1:]
    pairs = np.array(
        sorted({tuple(sorted((row, each))) for row, own in enumerate(neighbours) for each in own})
    )
    identity = np.eye(len(positions))
    differences = identity[pairs[:, 0]] - identity[pairs[:, 1]]  # pairs x channels
    observed = filtered_variances(differences @ problem.response.basis, _background(problem.noise))
    ratios = observed / filtered_variances(differences, problem.model.kernel)

    logs = np.log(ratios.clip(1e-300) / np.median(ratios))
    is_bridged = (logs < np.log(_BRIDGED)) & (logs < _BRIDGED_Z * 1.4826 * np.median(np.abs(logs)))
    named = [f"{names[first]} and {names[second]}" for first, second in pairs[is_bridged]]
    message = (
        f"These neighbours carry nearly the same signal, as when gel has bridged them: {listed(named, 12)}. That "
        "flattens the field there and displaces the sources. Leave those electrodes out with `exclude`."
    )
    return Verdict("gel bridges", listed(named) or "none", "none", message if named else "")


def _background(noise: Noise) -> np.ndarray:
    """Return a scatter matrix (rank x rank) to which many sources contribute.

    The response will not do, because the field of a few sources can well be equal at two electrodes. For an average,
    the differences between successive samples are used, each scaled to unit length.
    """
    response = noise.response
    if noise.tests_with_trials:
        residuals = response.residuals(response.baseline)
        return np.tensordot(residuals, residuals, ([0, 2], [0, 2]))
    changes = np.hstack([np.diff(response.data[:, each]) for each in (response.baseline, response.window)])
    changes /= np.linalg.norm(changes, axis=0).clip(1e-300)
    return changes @ changes.T


def laplacian(noise_model: Noise) -> Verdict:
    """Detect a surface Laplacian, which weakens the broadest patterns in the response and the noise alike.

    With pₘ the power in the lead field's mode m over what independent sources put there, the sharpness is

        mean of p₄ ... p₁₅ / mean of p₁ ... p₃.

    A superficial patch can have up to 4 by itself. Below that value the noise must therefore be sharp too, which
    cannot be judged if it is mostly sensor noise. If the response is weak, the trials' noise is judged alone.
    """
    name, expected = "potentials, not a Laplacian", "about 1"
    response, modes = noise_model.response, noise_model.modes
    in_modes = modes.patterns.T @ response.data
    noise = filtered_variances(modes.patterns.T, noise_model.covariance)
    signal = np.mean(in_modes[:, response.window] ** 2, axis=1) - noise
    if len(noise) < _MIDDLING.stop:
        return Verdict.unchecked(name, "the rank is too low", expected)

    def sharpness(power: np.ndarray) -> float:
        relative = power.clip(1e-300) / modes.strengths**2
        return float(relative[_MIDDLING].mean() / relative[_BROADEST].mean())

    sensor_noise = _median_of_finest(noise)
    is_white = sensor_noise > _WHITE * noise[_MIDDLING].mean()
    if signal[_MIDDLING].sum() > noise[_MIDDLING].sum():
        # The noise may hide as much again of a broad pattern, which would make a weak response seem sharp.
        signal[_BROADEST] = np.maximum(signal, noise)[_BROADEST]
        limit = _BEYOND_ANY_PATCH if is_white else _SHARP_RESPONSE
        is_laplacian = sharpness(signal) > limit and sharpness(noise) > _SHARP_BASELINE
        found = f"sharpness {sharpness(signal):.1f}, and {sharpness(noise):.1f} in the noise"
    elif noise_model.tests_with_trials and not is_white:
        of_brain = sharpness(noise - sensor_noise)
        is_laplacian, found = of_brain > _SHARP_NOISE_ALONE, f"sharpness {of_brain:.1f} in the noise"
    else:
        return Verdict.unchecked(name, "too little response", expected)
    message = (
        f"The data look like a surface Laplacian (current source density), not like potentials: {found}, where a "
        "brain's potentials have about 1. Their sources would be misplaced. Give the data from before that step."
    )
    return Verdict(name, found, expected, message if is_laplacian else "")


def smoothing(noise_model: Noise) -> Verdict:
    """Detect a spatial filter such as SOUND, which weakens the finest patterns in the data but not in the lead field.

    With pₘ the noise's power in mode m over what independent sources put there, the fineness is

        median of p in the finest third of the modes / median of p₄ ... p₁₅.

    The sensors' own noise raises it. Only a filter brings it under 1.
    """
    name, expected, modes = "not smoothed over the scalp", "1 or more", noise_model.modes
    noise = filtered_variances(modes.patterns.T, noise_model.covariance) / modes.strengths**2
    if len(noise) < _LOWEST_RANK:
        return Verdict.unchecked(name, "the rank is too low", expected)
    fineness = _median_of_finest(noise) / np.median(noise[_MIDDLING])
    message = (
        "The noise lacks the fine scalp patterns that every recording has, as after SOUND or another filter over the "
        "scalp. That displaces sources and changes ReSc. Give the data from before that step. Failing that, a "
        f"`rank` of {_SAFE_RANK} partly corrects the positions, but not ReSc."
    )
    return Verdict(
        name, f"fineness {fineness:.2g}", expected, message if fineness < _SMOOTHED else "", is_advice=True
    )


def _median_of_finest(by_mode: np.ndarray) -> float:
    """Return the median over the finest third of the modes."""
    return float(np.median(by_mode[len(by_mode) * 2 // 3 :]))
