"""The model of the noise that is left in an average: its covariance, its spectrum and its surrogates.

`noise_model` decides once whether the noise is estimated from the trials or from the baseline. The solvers, the
significance tests and the checks all ask the object that it returns, and estimate no noise themselves.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import fft

from srcmodel.response.covariance import (
    Modes,
    from_baseline,
    from_trials,
    independent_samples,
    shrunk_to_given,
    shrunk_to_modes,
)
from srcmodel.response.evoked import FEWEST_TRIALS, Response
from srcmodel.response.spectrum import Spectrum, cosine_transform
from srcmodel.response.surrogates import (
    flipped_means,
    gaussian_noise,
    identity_and_random_signs,
    random_signs,
    signed_sums,
)
from srcmodel.support.algebra import filtered_variances


class Surrogate(NamedTuple):
    """An average of noise alone, baseline-corrected. Both parts are rank x samples."""

    baseline: np.ndarray
    window: np.ndarray


class SignFlip(NamedTuple):
    """The response window under one pattern of sign flips, with the noise covariance that those data would give."""

    window: np.ndarray  # rank x samples
    covariance: np.ndarray  # rank x rank


@dataclass(frozen=True, eq=False)
class Noise(ABC):
    """The noise in `response.data`. Covariances are rank x rank."""

    response: Response
    modes: Modes  # of the lead field; covariances are shrunk towards them

    solves_with_trials: ClassVar[bool]  # whether the solvers get their noise from the trials
    tests_with_trials: ClassVar[bool]  # whether the significance tests do

    @property
    def origin(self) -> str:
        """Where `whitening_covariance` comes from: "given", "trials" or "baseline"."""
        if self.response.given_cov is not None:
            return "given"
        return "trials" if self.solves_with_trials else "baseline"

    @cached_property
    def whitening_covariance(self) -> np.ndarray:
        """The covariance that MNE's inverse operator is given. As in MNE, a user's covariance is taken as it is."""
        response = self.response
        if response.given_cov is not None:
            return response.given_cov * sum(1 / each.nave for each in response.conditions)
        if not self.solves_with_trials:
            return from_baseline(response.data[:, response.baseline])
        samples = np.r_[response.baseline, response.window]
        return np.sum([from_trials(each.trials[..., samples]) for each in response.conditions], axis=0)

    def spectrum(self, highest_hz: float) -> Spectrum:
        """Transform the response window and its noise to cosine coefficients, up to a frequency."""
        response = self.response
        data, frequencies = cosine_transform(response.data[:, response.window], response.sfreq, highest_hz)
        segments = self._segments(from_trials=self.solves_with_trials)
        noise, noise_frequencies = cosine_transform(segments, response.sfreq, highest_hz)
        first = 0 if self.solves_with_trials else 1  # the baseline's mean was subtracted
        return Spectrum(data, frequencies, noise[..., first:], noise_frequencies[first:])

    def spectral_covariance(self, weighted: np.ndarray, n_coefficients: float) -> np.ndarray:
        """Estimate the covariance of one coefficient from a weighted `Spectrum.noise`.

        A user's covariance mixes all frequencies, so here it serves only as the target of the shrinkage.
        weighted: segments x rank x coefficients. n_coefficients: how many coefficients the weights add up to.
        """
        columns = np.hstack([*weighted])  # rank x (segments x coefficients)
        scatter = columns @ columns.T / n_coefficients
        n_independent = len(weighted) * n_coefficients
        if self.response.given_cov is not None:
            return shrunk_to_given(scatter, n_independent, self.response.given_cov)
        return shrunk_to_modes(scatter, n_independent, self.modes)

    @property
    @abstractmethod
    def covariance(self) -> np.ndarray:
        """The covariance of one sample of the response window, by which tests and checks standardise the data."""

    def autocovariances(self, filters: np.ndarray, n_lags: int) -> np.ndarray:
        """Estimate the autocovariance of the noise that each filter (filters x rank) passes, as filters x lags."""
        segments = self._segments(from_trials=self.tests_with_trials)
        filtered = filters @ segments  # segments x filters x samples
        length = fft.next_fast_len(2 * max(n_lags, filtered.shape[2]))  # long enough for no lag to wrap round
        power = np.sum(np.abs(fft.rfft(filtered, length)) ** 2, axis=0)
        products = fft.irfft(power, length)[:, :n_lags]
        correlations = products / products[:, :1].clip(1e-300)
        return correlations * filtered_variances(filters, self.covariance)[:, None]

    def surrogates(self, count: int, rng: np.random.Generator) -> Iterator[Surrogate]:
        """Yield averages like the real one, but of noise alone."""
        baseline, window = self.response.baseline, self.response.window
        n_baseline, n_window = baseline.stop - baseline.start, window.stop - window.start
        for series in self._draws(slice(baseline.start, window.stop), count, rng):
            series -= series[:, :n_baseline].mean(axis=1, keepdims=True)
            yield Surrogate(series[:, :n_baseline], series[:, -n_window:])

    @abstractmethod
    def sign_flips(self, count: int, rng: np.random.Generator) -> Iterator[SignFlip]:
        """Yield the data as they are, and then `count` versions that are equally likely if there is no response."""

    @abstractmethod
    def _draws(self, samples: slice, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield random noise for these samples of the epoch, rank x samples."""

    def _segments(self, *, from_trials: bool) -> np.ndarray:
        """Return segments x rank x samples of noise: the trials' residuals in the window, or the one baseline."""
        if from_trials:
            return self.response.residuals(self.response.window)
        return self.response.data[None, :, self.response.baseline]


class TrialNoise(Noise):
    """Noise that is estimated from how the trials scatter about their average."""

    solves_with_trials = tests_with_trials = True

    @cached_property
    def covariance(self) -> np.ndarray:
        residuals = self.response.residuals(self.response.window)
        scatter = np.tensordot(residuals, residuals, ([0, 2], [0, 2])) / residuals.shape[2]
        return shrunk_to_modes(scatter, len(residuals) * independent_samples(residuals[:4]), self.modes)

    def sign_flips(self, count: int, rng: np.random.Generator) -> Iterator[SignFlip]:
        """Flip whole trials, so that each keeps its own artefacts, spectrum and changes over time.

        With a sham, the null hypothesis is that the conditions do not differ, so their common mean is subtracted
        first. The sham's trials are then negated, which makes the sum of the two means their difference.
        """
        window = self.response.window
        groups = [np.ascontiguousarray(each.trials[..., window]) for each in self.response.conditions]
        if len(groups) == 2:
            common = np.concatenate(groups).mean(axis=0)
            groups = [groups[0] - common, common - groups[1]]
        n_trials = sum(len(trials) for trials in groups)
        n_independent = n_trials * independent_samples(groups[0][:FEWEST_TRIALS])

        flipped = [flipped_means(identity_and_random_signs(count, len(each), rng), each) for each in groups]
        for conditions in zip(*flipped, strict=True):
            means, covariances = zip(*conditions, strict=True)
            covariance = shrunk_to_modes(np.sum(covariances, axis=0), n_independent, self.modes)
            yield SignFlip(np.sum(means, axis=0), covariance)

    def _draws(self, samples: slice, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Sum the trials' residuals with random signs (a wild bootstrap)."""
        residuals = self.response.residuals(samples)
        return signed_sums(random_signs(count, len(residuals), rng), residuals)


class BaselineNoise(Noise):
    """Noise that is estimated from the baseline of the average, and is taken to be stationary."""

    solves_with_trials = tests_with_trials = False

    @cached_property
    def covariance(self) -> np.ndarray:
        return self.covariance_from(self.response.data[:, self.response.baseline])

    def covariance_from(self, baseline: np.ndarray) -> np.ndarray:
        """Estimate `covariance` from a baseline (rank x samples), which may be that of a surrogate."""
        return shrunk_to_modes(np.cov(baseline), independent_samples(baseline), self.modes)

    def sign_flips(
        self,
        count: int,
        rng: np.random.Generator,
        prewhiten: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> Iterator[SignFlip]:
        """Flip the cosine coefficients of the whole average, with the same sign in all channels.

        Stationary noise keeps its spectrum and its scalp patterns, whereas a response is spread over the baseline too.
        prewhiten: scales the coefficients (rank x coefficients) before they are flipped.
        """
        baseline, window = self.response.baseline, self.response.window
        coefficients = fft.dct(self.response.data, norm="ortho")
        if prewhiten:
            coefficients = prewhiten(coefficients)
        for signs in identity_and_random_signs(count, coefficients.shape[1], rng):
            series = fft.idct(signs * coefficients, norm="ortho")
            series -= series[:, baseline].mean(axis=1, keepdims=True)
            yield SignFlip(series[:, window], self.covariance_from(series[:, baseline]))

    def _draws(self, samples: slice, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        baseline = self.response.data[:, self.response.baseline]
        n_samples = samples.stop - samples.start
        return gaussian_noise(
            baseline, self.covariance, self.modes.patterns, n_samples=n_samples, count=count, rng=rng
        )


class FewTrialsNoise(BaselineNoise):
    """The noise of 2 to 9 trials.

    The solvers estimate it from the residuals of the trials. So few trials allow too few patterns of sign flips for
    a test, so the tests treat the data as an average.
    """

    solves_with_trials = True


def noise_model(response: Response, modes: Modes, setting: str) -> Noise:
    """Choose the model of the noise by the number of trials, unless the setting `noise` is "baseline"."""
    n_trials = min(len(each.trials) for each in response.conditions)
    if setting == "baseline" or n_trials == 1:
        return BaselineNoise(response, modes)
    if n_trials < FEWEST_TRIALS:
        return FewTrialsNoise(response, modes)
    return TrialNoise(response, modes)
