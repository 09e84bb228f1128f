"""The constants that lead from a response to its generators, each with its reason.

They are no settings: results compare only if all use the same values. docs/methods.md gives what happens
without each of them. A change here changes the indices, and so raises `INDEX_DEFINITION`.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Parameters:
    # The noise spectrum
    highest_hz: float = 80.0  # holds the early peaks, and any recording at 160 Hz or more has it
    noise_floor: float = 0.1  # of the mean noise power, so that what a low-pass has left is not amplified
    mode_groups: int = 3  # smooth, middling and rough scalp patterns
    pooled_coefficients: float = 1.5  # SD; one baseline's spectrum is rough, and more would blur alpha

    # The error of the head model
    model_error: float = 0.0015  # of a pattern's power, in the smoothest mode; with more, weak areas are lost
    faintest_share: float = 0.08  # a pattern with this share of the power counts half, however low the noise
    trusted_modes: int = 18  # a few more than the spherical harmonics to degree 3, which 32 electrodes sample
    error_steepness: float = 3  # of its rise beyond those modes; with less, ReSc follows the cap
    most_modes: int = 40  # the rest have little say, and cost time
    most_components: int = 16  # bounds the time, as in multiple sparse priors

    # Sparse Bayesian learning
    sparsity_penalty: float = 1.5  # times ln N; the best of N independent fields reaches 2 ln N in noise
    depth_exponent: float = 4  # of a field's norm; a deep patch needs a large current, and mostly fits error
    far_field_weight: float = 4  # times the largest depth weight, as each patch starts with its near copies
    steps: int = 7  # the places are settled by then; further steps choose between rivals, and follow noise
    negligible: float = 3e-4  # of the largest inclusion probability; dropping such patches saves time

    # Generators
    resolution_mm: float = 30.0  # nearer places with the same time course cannot be told apart
    least_inclusion: float = 0.4  # the summed inclusion probability from which patches make a generator
    midline_mm: float = 10.0  # about the error of a place on the template; nearer, the side is undecided

    # Onsets and the binary matrix
    of_own_peak: float = 0.2  # a time course counts as active above this share of its peak
    of_strongest: float = 0.1  # and above this share of the strongest generator's peak
    leakage: float = 0.1  # the SD of the share of another generator's field that a filter takes for its own
    rise_seconds: float = 0.008  # an evoked deflection is smooth over about this time
    drift_seconds: float = 0.1  # and the swing from a high-pass of up to 2 Hz over about this time
    onset_tail: float = 0.05  # the probability beyond each end of an onset's interval

    # Confidence
    refit_parts: int = 5  # a refit may use one such part of the patches, as the person's folds differ
    refit_rounds: int = 10  # each tries every patch once; with fewer, a confidence moves more with the seed
    same_place_mm: float = 20.0  # a patch's radius, and as much again for the error of its place

    @property
    def midline_strip_mm(self) -> float:
        """How far from the midline the cortex of a generator with an undecided side may reach."""
        return 2 * self.midline_mm


PARAMETERS = Parameters()
