"""Estimate intervals and split-half reliability, by analysing random halves of the trials from start to finish.

Two disjoint halves are independent replications with half the trials, so their difference shows how much a
replication would differ. A bootstrap sample would instead keep this recording's noise as if it were a response,
and the significance test would count it. The scaling from halves to the whole is our own.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy  # its slow modules load on first use

from srcmodel.indices.collect import main_indices
from srcmodel.indices.complexity import LEAST_ACTIVE
from srcmodel.model.layout import SourceLayout
from srcmodel.pipeline.sources import Sources
from srcmodel.response.evoked import Condition, Response
from srcmodel.support.progress import counted, quiet

_INDICES = ("scattering", "reach", "complexity_uncut", "complexity_rate", "active_fraction")
_MOST_GROWTH = 3  # beyond it the halves are mostly empty, and the ratio means nothing


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The intervals are those in which 95% of replications are expected to fall."""

    indices: dict[str, Any]  # the intervals, and the agreement of the halves
    roi_margins: pd.DataFrame  # the half-width of the interval of each ROI's time course


@dataclass(frozen=True, eq=False)
class _Half:
    indices: list[float | None]
    roi_courses: np.ndarray
    activity: np.ndarray  # sources in the mask x samples of the window
    significant: np.ndarray


def split_halves(
    response: Response,
    whole: Sources,
    indices: dict[str, Any],
    *,
    sources_of: Callable[[Response], Sources],
    layout: SourceLayout,
    count: int,
    seed: int,
) -> Uncertainty:
    """Split the trials `count` times. `whole` and `indices` are what all trials gave, and `sources_of` gave `whole`."""
    courses, rng = whole.roi_courses, np.random.default_rng(seed)
    values, half_courses, correlations, overlaps = [], [], [], []
    for _ in counted(range(count), "Resampling trials"):
        with quiet():
            first, second = (_measured(half, sources_of(half), layout) for half in _halves(response, rng))
        values.append([first.indices, second.indices])
        half_courses.append([_with_polarity_of(courses, each.roi_courses) for each in (first, second)])
        correlations.append(_correlation(first.activity, second.activity))
        overlaps.append(_dice(first.significant, second.significant))

    quantile, half_course = scipy.stats.t.ppf(0.975, count), np.array(half_courses)
    pairs = np.array(values, float)  # splits x 2 x indices; NaN where a half has no reach
    intervals = {
        name: _interval(indices[name], pairs[..., column])
        for column, name in enumerate(_INDICES)
        if indices[name] is not None and np.isfinite(pairs[..., column]).all(axis=1).sum() > 1
    }
    intervals["complexity"] = [
        bound if share >= LEAST_ACTIVE else 0.0
        for bound, share in zip(intervals["complexity_uncut"], intervals["active_fraction"], strict=True)
    ]
    # Time courses that are scaled by the noise, as z-scores are, come out smaller in a half.
    shrinkage = np.clip(
        np.nansum(half_course.mean(axis=(0, 1)) * courses) / (np.nansum(courses**2) or 1), 0.5, 1
    )
    correlation = max(float(np.mean(correlations)), 0.0)
    found = {
        "intervals": intervals,
        "split_half_reliability": 2 * correlation / (1 + correlation),  # Spearman-Brown
        "split_half_overlap": float(np.mean(overlaps)),
    }
    # Twice the trials reduce a fixed filter's noise by √2. An adaptive filter also changes from one recording to
    # the next, most of all in a quiet ROI, so its margins are not reduced.
    reduction = 1 if whole.solution.is_adaptive else np.sqrt(2)
    margins = quantile * _rms_difference(half_course) / shrinkage / reduction
    return Uncertainty(found, response.as_table(margins, list(layout.roi_members)))


def _interval(value: float, pairs: np.ndarray) -> list[float]:
    """Return value ± t x growth x RMS(first half - second half) / √2, from the complete pairs (splits x 2).

    With twice the trials, an index varies less by √2. An index that counts significant sources is smaller in a half
    than in the whole, and so also varies less there. `growth` is that ratio, and corrects for it.
    """
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    growth = np.clip(value / max(pairs.mean(), 1e-12), 1, _MOST_GROWTH)
    margin = float(scipy.stats.t.ppf(0.975, len(pairs)) * growth * _rms_difference(pairs) / np.sqrt(2))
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


def _measured(half: Response, sources: Sources, layout: SourceLayout) -> _Half:
    indices = main_indices(half, sources.matrices, sources.current, layout).scalars
    return _Half(
        indices=[indices[name] for name in _INDICES],
        roi_courses=sources.roi_courses,
        activity=sources.activity[layout.in_mask, half.window],
        significant=sources.matrices.significant,
    )


def _with_polarity_of(whole: np.ndarray, half: np.ndarray) -> np.ndarray:
    """Flip each time course of a half (ROIs x samples) that runs against that of the whole.

    An ROI's polarity is a convention, and can come out either way where the ROI spans a fold or the midline.
    """
    return half * np.copysign(1, np.sum(whole * half, axis=1, keepdims=True))


def _dice(a: np.ndarray, b: np.ndarray) -> float:
    return 2 * np.sum(a & b) / max(a.sum() + b.sum(), 1)


def _correlation(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.corrcoef(a.ravel(), b.ravel())[0, 1]) if a.any() and b.any() else 0.0


def _rms_difference(pairs: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean((pairs[:, 0] - pairs[:, 1]) ** 2, axis=0))
