"""Intervals and reliability, from analysing random halves of the trials from start to finish.

Two disjoint halves are independent replications with half the trials, so their difference shows how
far a replication strays. A bootstrap sample would instead keep this recording's noise as if it were
response, and the significance test would count it.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from anatomy.errors import InputError
from data_fetchers.progress import counted, quiet
from srcmodel.analysis import Analysis
from srcmodel.clean.response import FEWEST_TRIALS, Condition, Response
from srcmodel.indices import complexity, reach, scattering
from srcmodel.inverse.estimate import source_activity
from srcmodel.notes import Notes
from srcmodel.settings.schema import Settings

_INDICES = ("scattering", "reach", "complexity_uncut", "complexity_rate", "active_fraction")
_FEWEST_SPLITS = 5
_MOST_GROWTH = 3  # beyond it the halves are mostly empty, and the ratio means nothing


def check_resampling(response: Response, settings: Settings) -> None:
    if 0 < settings.resamples < _FEWEST_SPLITS:
        raise InputError(f"`resamples` must be 0 or at least {_FEWEST_SPLITS}; 30 is usual.")
    if settings.resamples and min(len(each.trials) for each in response.conditions) < 2 * FEWEST_TRIALS:
        raise InputError(
            f"`resamples` needs epochs with at least {2 * FEWEST_TRIALS} trials a condition. Else set it to 0."
        )


def resample(
    analysis: Analysis, response: Response, indices: dict[str, Any], courses: np.ndarray, is_adaptive: bool
) -> tuple[dict[str, Any], np.ndarray]:
    """Further indices, and the half-width of each ROI course's interval. Intervals are 95%, for a replication."""
    count, rng = analysis.settings.resamples, np.random.default_rng(analysis.settings.seed)
    values, half_courses, correlations, overlaps = [], [], [], []
    for _ in counted(range(count), "Resampling trials"):
        with quiet():
            first, second = (_analyse(analysis, half) for half in _halves(response, rng))
        values.append([first[0], second[0]])
        half_courses.append([first[1], second[1]])
        correlations.append(_correlation(first[2], second[2]))
        overlaps.append(2 * np.sum(first[3] & second[3]) / max(first[3].sum() + second[3].sum(), 1))

    quantile, half_course = stats.t.ppf(0.975, count), np.array(half_courses)
    pairs = np.array(values, float)  # splits x 2 x indices; NaN where a half has no reach
    intervals = {
        name: _interval(indices[name], pairs[..., column])
        for column, name in enumerate(_INDICES)
        if indices[name] is not None and np.isfinite(pairs[..., column]).all(axis=1).sum() > 1
    }
    intervals["complexity"] = [
        bound * (share >= complexity.LEAST_ACTIVE)
        for bound, share in zip(intervals["complexity_uncut"], intervals["active_fraction"], strict=True)
    ]
    # Courses that are scaled by the noise, as z-scores are, come out smaller in a half.
    shrinkage = np.clip(np.sum(half_course.mean(axis=(0, 1)) * courses) / (np.sum(courses**2) or 1), 0.5, 1)
    correlation = max(float(np.mean(correlations)), 0.0)
    found = {
        "intervals": intervals,
        "split_half_reliability": 2 * correlation / (1 + correlation),  # Spearman-Brown
        "split_half_overlap": float(np.mean(overlaps)),
    }
    # Twice the trials cut a fixed filter's noise by √2. A fitted filter also changes from one recording to
    # the next, most of all in a quiet ROI, so it gets no such credit.
    credit = 1 if is_adaptive else np.sqrt(2)
    return found, quantile * _rms_difference(half_course) / shrinkage / credit


def _interval(value: float, pairs: np.ndarray) -> list[float]:
    """value ± t x growth x RMS(first half - second half) / √2, from the pairs (splits x 2) that have both.

    With twice the trials an index strays less by √2. An index that comes out smaller in the halves than in
    the whole, as one that counts significant cells does, also strays less there; `growth` undoes that.
    """
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    growth = np.clip(value / max(pairs.mean(), 1e-12), 1, _MOST_GROWTH)
    margin = float(stats.t.ppf(0.975, len(pairs)) * growth * _rms_difference(pairs) / np.sqrt(2))
    return [max(value - margin, 0.0), value + margin]


def _halves(response: Response, rng: np.random.Generator) -> list[Response]:
    orders = [np.array_split(rng.permutation(len(each.trials)), 2) for each in response.conditions]
    return [
        replace(
            response,
            conditions=tuple(
                Condition(each.trials[rows], len(rows))
                for each, rows in zip(response.conditions, half, strict=True)
            ),
        )
        for half in zip(*orders, strict=True)
    ]


def _analyse(analysis: Analysis, half: Response) -> tuple[list[float], np.ndarray, np.ndarray, np.ndarray]:
    """The indices, the ROI courses, the sources in the window and which of them are significant."""
    findings, solution = analysis.find(half, Notes(is_silent=True))
    scalars = (
        scattering.measure(findings).scalars
        | reach.measure(findings).scalars
        | complexity.measure(findings).scalars
    )
    activity, _ = source_activity(solution, half, analysis.settings)
    inside = activity[analysis.places.mask[analysis.model.grid.vertices], half.window]
    return [scalars[name] for name in _INDICES], analysis.roi_courses(activity), inside, findings.significant


def _correlation(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.corrcoef(a.ravel(), b.ravel())[0, 1]) if a.any() and b.any() else 0.0


def _rms_difference(pairs: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean((pairs[:, 0] - pairs[:, 1]) ** 2, axis=0))
