"""Simulated artefacts of TMS-EEG, each drawn from a wide range of sizes, shapes and positions."""

from collections.abc import Callable
from dataclasses import dataclass

import mne
import numpy as np

from anatomy.electrodes.positions import template_cap

BEFORE, AFTER = 0.15, 3.0  # seconds around the pulse that an artefact may cover; long tails reach the next
RAIL_VOLTS = 3.2e-3


@dataclass(frozen=True, eq=False)
class Scene:
    positions: np.ndarray  # of the electrodes, MNI mm
    coil: np.ndarray
    sfreq: float
    rng: np.random.Generator

    @property
    def times(self) -> np.ndarray:
        return np.arange(-round(BEFORE * self.sfreq), round(AFTER * self.sfreq)) / self.sfreq

    def between(self, low: float, high: float, count: int | None = None):
        """Draw uniformly on a logarithmic scale."""
        return np.exp(self.rng.uniform(np.log(low), np.log(high), count))

    def near(self, position, width: float) -> np.ndarray:
        """A Gaussian topography that is 1 at the nearest electrode."""
        squares = np.sum((self.positions - position) ** 2, axis=1)
        return np.exp(-(squares - squares.min()) / (2 * width**2))

    def fading(self, start: float, constant) -> np.ndarray:
        return np.exp(-(self.times - start).clip(0) / constant) * (self.times >= start)

    def gaussian(self, centre: float, width: float) -> np.ndarray:
        return np.exp(-0.5 * ((self.times - centre) / width) ** 2)


# One trial's artefact, channels x times. It is called once for each pulse.
Artefact = Callable[[], np.ndarray]


def varying(scene: Scene, waveform: np.ndarray, spread: float = 0.1) -> Artefact:
    """Vary the amplitude from trial to trial, partly in all electrodes together and partly in each alone."""
    return lambda: (
        waveform * scene.rng.normal(1, spread) * scene.rng.normal(1, spread / 3, (len(waveform), 1))
    )


def together(*parts: Artefact) -> Artefact:
    return lambda: sum(part() for part in parts)


def pulse(scene: Scene, at: float = 0.0) -> Artefact:
    pattern = scene.rng.normal(size=len(scene.positions)) + 3 * scene.near(scene.coil, 45)
    time_course = np.cos(2 * np.pi * 400 * (scene.times - at)) * scene.fading(at, 0.0007)
    return varying(scene, 2e-3 * np.outer(pattern, time_course), 0.02)


def _decay(scene: Scene, shape: Callable, size: float | None = None, most: int = 20) -> Artefact:
    """A decay in 1 to 20 electrodes near the coil. In a third of the cases they share one sign and one shape."""
    rng, count = scene.rng, round(scene.between(0.7, most + 0.49))
    gaps = np.linalg.norm(scene.positions - scene.coil, axis=1)
    rows = np.argsort(gaps * rng.uniform(0.8, 1.25, len(gaps)))[:count]
    if rng.random() < 1 / 3:
        sizes, time_courses = scene.near(scene.coil, 50)[rows] * rng.choice([-1, 1]), [shape()] * count
    else:
        sizes, time_courses = rng.uniform(0.2, 1, count) * rng.choice([-1, 1], count), [shape() for _ in rows]
    waveform = np.zeros((len(gaps), len(scene.times)))
    waveform[rows] = (sizes / np.abs(sizes).max())[:, None] * time_courses
    return varying(scene, waveform * (size or scene.between(5e-6, 5e-3)))


def exponential_decay(scene: Scene, start: float = 0.0, **options) -> Artefact:
    return _decay(scene, lambda: scene.fading(start, scene.between(0.008, 0.25)), **options)


def _power_law(scene: Scene) -> np.ndarray:
    age = scene.times.clip(0) / scene.between(0.002, 0.03)
    return (1 + age) ** -scene.rng.uniform(0.7, 2.2) * (scene.times >= 0) * (1 - scene.times / AFTER)


def power_law_decay(scene: Scene, **options) -> Artefact:
    return _decay(scene, lambda: _power_law(scene), **options)


def mixed_decay(scene: Scene, **options) -> Artefact:
    """A fast and a slow exponential and a power law, which need not share their sign."""

    def shape() -> np.ndarray:
        parts = [scene.fading(0, scene.between(*each)) for each in ((0.004, 0.03), (0.05, 0.4))]
        time_course = scene.rng.uniform([0.5, -0.4, -0.5], [1, 0.4, 0.5]) @ [*parts, _power_law(scene)]
        return time_course / np.abs(time_course).max()

    return _decay(scene, shape, **options)


def muscle(scene: Scene, size: float | None = None) -> Artefact:
    """One to three muscles on the coil's side twitch, biphasic or ringing, and each leaves a slow tail."""
    rng, size, parts = scene.rng, size or scene.between(50e-6, 3e-3), []
    for number in range(rng.integers(1, 4)):
        position = rng.normal([np.copysign(78, scene.coil[0]), 10, 10], [3, 22, 15])
        pattern = scene.near(position, rng.uniform(15, 35))
        pattern -= rng.choice([0, 0.8]) * scene.near(position + rng.normal(0, 25, 3), rng.uniform(15, 30))
        if rng.random() < 0.5:
            first, width = rng.uniform(0.004, 0.008), rng.uniform(0.0015, 0.004)
            time_course = scene.gaussian(first, width) - rng.uniform(0.5, 1) * scene.gaussian(
                first + 2.5 * width, 1.5 * width
            )
        else:
            time_course = np.sin(2 * np.pi * rng.uniform(55, 200) * scene.times) * scene.fading(
                0, rng.uniform(0.005, 0.015)
            )
        time_course += rng.uniform(-0.2, 0.2) * (
            scene.fading(0, scene.between(0.015, 0.08)) - scene.fading(0, 0.004)
        )
        parts.append(
            _twitch(scene, size / (1 + number) * np.outer(pattern, time_course * (scene.times >= 0)))
        )
    return together(*parts)


def _twitch(scene: Scene, waveform: np.ndarray) -> Artefact:
    return lambda: np.roll(waveform, scene.rng.integers(2), axis=1) * scene.rng.normal(1, 0.2)


def ringing(scene: Scene, size: float | None = None) -> Artefact:
    """Ringing of the amplifier's filters. In half of the cases each channel has its own frequency and phase."""
    rng, count = scene.rng, len(scene.positions)
    detuning = rng.choice([0, 0.1]) * rng.normal(size=(2, count, 1))
    hertz = rng.uniform(90, 420) * (1 + detuning[0])
    time_courses = np.cos(2 * np.pi * (hertz * scene.times + detuning[1])) * scene.fading(
        0, rng.uniform(0.003, 0.012)
    )
    pattern = 0.3 * rng.normal(size=count) + scene.near(scene.coil, 45)
    return varying(scene, (size or scene.between(50e-6, 3e-3)) * pattern[:, None] * time_courses, 0.02)


def recharge(scene: Scene, size: float | None = None, at: float | None = None) -> Artefact:
    """A spike anywhere in the window; in half of the cases a small decay follows."""
    rng, at = scene.rng, at or scene.rng.uniform(0.02, 0.29)
    width = rng.uniform(0.0004, 0.0015)
    time_course = scene.gaussian(at, width) - rng.choice([0, 0.7]) * scene.gaussian(at + 2 * width, width)
    time_course += rng.choice([0, 0.1]) * scene.fading(at, scene.between(0.005, 0.04))
    pattern = rng.choice([0.05, 0.4]) * rng.normal(size=len(scene.positions)) + scene.near(scene.coil, 40)
    return varying(scene, (size or scene.between(10e-6, 1e-3)) * np.outer(pattern, time_course), 0.05)


def paired_pulses(scene: Scene) -> Artefact:
    at = scene.rng.choice([-0.1, -0.05, -0.015, -0.003, 0.01, 0.1, 0.2])
    return together(pulse(scene, at), exponential_decay(scene, at, size=scene.between(10e-6, 300e-6), most=6))


def saturation(scene: Scene) -> Artefact:
    """A decay that holds up to 8 electrodes at the amplifier's limit for a while."""
    return exponential_decay(scene, size=scene.between(6e-3, 30e-3), most=8)


def blinks(scene: Scene, size: float | None = None) -> Artefact:
    """The pulse startles: a blink follows it in 30 to 100% of the trials."""
    rng, eyes = scene.rng, np.array([[-32, 68, -35], [32, 68, -35]])
    offsets = scene.positions[:, None] - eyes
    pattern = np.sum(offsets @ [0, 0.6, 0.8] / np.linalg.norm(offsets, axis=2) ** 3, axis=1)  # two dipoles
    pattern *= (size or scene.between(50e-6, 250e-6)) / np.abs(pattern).max()
    share, latency, width = rng.uniform([0.3, 0.09, 0.025], [1, 0.2, 0.06])

    def blink() -> np.ndarray:
        peak = rng.normal(latency, 0.015)
        time_course = np.where(
            scene.times < peak, scene.gaussian(peak, width / 1.3), scene.gaussian(peak, 1.5 * width)
        )
        return np.outer(pattern, time_course) * rng.normal(1, 0.2) * (rng.random() < share)

    return blink


def several(scene: Scene) -> Artefact:
    return together(*(kind(scene) for kind in (mixed_decay, muscle, recharge, blinks)))


KINDS: dict[str, Callable[[Scene], Artefact]] = {
    "exponential decay": exponential_decay,
    "power-law decay": power_law_decay,
    "mixed decay": mixed_decay,
    "muscle": muscle,
    "ringing": ringing,
    "recharge": recharge,
    "paired pulses": paired_pulses,
    "saturation": saturation,
    "blinks": blinks,
    "several at once": several,
}


def stimulated(
    eeg: mne.io.BaseRaw, response: np.ndarray, coil, kind: Callable[[Scene], Artefact] | None, seed: int
) -> mne.io.BaseRaw:
    """A copy of the EEG with a marked pulse about every 1.8 s, each with the response and the artefact.

    response: channels x samples from the pulse on. The pulses' times depend on the seed alone.
    """
    sfreq, data = eeg.info["sfreq"], eeg.get_data()
    scene = Scene(
        template_cap(tuple(eeg.ch_names)).points, np.array(coil), sfreq, np.random.default_rng(seed)
    )
    onsets = np.cumsum(scene.rng.uniform(1.6, 2.0, int(eeg.times[-1])))
    samples = np.round(sfreq * onsets[onsets < eeg.times[-1] - AFTER]).astype(int)
    artefact = together(pulse(scene), kind(scene)) if kind else pulse(scene)
    for sample in samples:
        first = sample - round(BEFORE * sfreq)
        data[:, first : first + len(scene.times)] += artefact()
        data[:, sample : sample + response.shape[1]] += response
    if kind is saturation:
        data = data.clip(-RAIL_VOLTS, RAIL_VOLTS)
    info = mne.create_info(eeg.ch_names, sfreq, "eeg")
    info["description"] = "simulated"
    return mne.io.RawArray(data, info, verbose="error").set_annotations(
        mne.Annotations(samples / sfreq, 0, "TMS")
    )
