"""The constants that lead from a response to its generators, each with its reason.

They are not settings, because results are comparable only if they all use the same values. docs/methods.md says
what happens without each of them. A change here changes the indices, and so must raise `INDEX_DEFINITION`.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Parameters:
    # The noise spectrum
    # This band holds the early peaks, and any recording sampled at 160 Hz or more has all of it.
    highest_hz: float = 80.0
    # A fraction of the mean noise power. It keeps the stop band of a low-pass filter from being amplified.
    noise_floor: float = 0.1
    # The spatial modes are grouped into smooth, intermediate and rough scalp patterns.
    mode_groups: int = 3
    # The SD of the smoothing over frequency. One baseline gives a rough spectrum, and more would blur the alpha peak.
    pooled_coefficients: float = 1.5

    # The error of the head model
    # A fraction of a pattern's power, in the smoothest mode. With a larger error, weak sources are lost.
    model_error: float = 0.0015
    # A component with this fraction of the response's power gets half weight, however low the noise is.
    faintest_share: float = 0.08
    # A few more modes than the spherical harmonics up to degree 3, which 32 electrodes can sample.
    trusted_modes: int = 18
    # The exponent of the error's rise beyond those modes. With a smaller one, ReSc depends on the cap.
    error_steepness: float = 3
    # Further modes have little weight, and cost time.
    most_modes: int = 40
    # This bounds the time, as the number of temporal modes does in multiple sparse priors.
    most_components: int = 16

    # Sparse Bayesian learning
    # This multiplies ln N. In pure noise, the best of N independent fields reaches a squared z of about 2 ln N.
    sparsity_penalty: float = 1.5
    # The depth weight is this power of a field's norm. A deep patch needs a large current, and mostly fits error.
    depth_exponent: float = 4
    # A multiple of the largest depth weight, because a patch has many similar neighbours and a far field has none.
    far_field_weight: float = 4
    # The positions are settled after so many updates. Further updates choose between similar patches by noise.
    steps: int = 7
    # Patches with less than this fraction of the largest inclusion probability are pruned, to save time.
    negligible: float = 3e-4

    # Generators
    # Sources with the same time course cannot be resolved at a smaller distance.
    resolution_mm: float = 30.0
    # A cluster of patches is a generator if their inclusion probabilities sum to at least this.
    least_inclusion: float = 0.4
    # About the localisation error on the template. Nearer to the midline, the hemisphere is undecided.
    midline_mm: float = 10.0

    # Onsets and the significance matrix
    # A time course counts as active above this fraction of its own peak.
    of_own_peak: float = 0.2
    # It must also exceed this fraction of the strongest generator's peak.
    of_strongest: float = 0.1
    # The prior SD of the fraction of another generator's field that leaks through a generator's filter.
    leakage: float = 0.1
    # An evoked deflection is smooth over about this time.
    rise_seconds: float = 0.008
    # The deflection from a high-pass filter of up to 2 Hz is smooth over about this time.
    drift_seconds: float = 0.1
    # The posterior probability beyond each end of an onset's interval.
    onset_tail: float = 0.05

    # Confidence
    # The patches are split into so many parts and each refit uses one, as the person's folds are not the model's.
    refit_parts: int = 5
    # A round tries every patch once. With fewer rounds, the confidence changes more with the seed.
    refit_rounds: int = 10
    # A patch's radius, plus as much again for the localisation error.
    same_place_mm: float = 20.0

    @property
    def midline_strip_mm(self) -> float:
        """How far from the midline the cortex of a generator with an undecided hemisphere may extend."""
        return 2 * self.midline_mm


PARAMETERS = Parameters()
