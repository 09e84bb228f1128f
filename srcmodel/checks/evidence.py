"""What every check is given, and what it returns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from anatomy.bem.checks import HeadCheck
from srcmodel.clean.chains.trials import Step
from srcmodel.clean.cutting.spans import Span
from srcmodel.indices.findings import Findings
from srcmodel.inverse.problem import Problem
from srcmodel.significance.detection import Detection
from srcmodel.support.algebra import filtered_variances

NOT_CHECKED = "not checked"


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    problem: Problem
    findings: Findings
    generators: pd.DataFrame  # the result's table
    to_fitted: np.ndarray  # rank x rank: from the response to what its sources give on the scalp
    detection: Detection | None  # the test for any response, if it was run
    steps: tuple[Step, ...]  # of the cleaning
    spans: tuple[Span, ...]  # that were bridged
    next_pulses: np.ndarray  # s from each pulse of continuous data to the next
    head_checks: list[HeadCheck]
    target: np.ndarray  # surface RAS

    @property
    def channels(self) -> list[str]:
        return self.problem.model.sensors["ch_names"]

    @cached_property
    def sizes(self) -> tuple[np.ndarray, float]:
        """Each condition's peak in the window, and the SD of the typical channel's baseline, V."""
        response = self.problem.response
        averages = np.array([response.basis @ each.average for each in response.conditions])
        spreads = np.median(averages[..., response.baseline].std(axis=2), axis=1)
        return np.abs(averages[..., response.window]).max(axis=(1, 2)), float(spreads.max())

    @cached_property
    def scalp(self) -> np.ndarray:
        """The response over the whole epoch, channels x samples, V."""
        return self.problem.response.basis @ self.problem.response.data

    @cached_property
    def noise_sd(self) -> np.ndarray:
        """Of each channel of the smoothed response, V."""
        return np.sqrt(
            filtered_variances(self.problem.response.basis, self.problem.smoothed.window_noise_cov)
        )


@dataclass(frozen=True)
class Verdict:
    name: str
    found: str
    expected: str
    message: str = ""  # the cause and the mend, if there is something to say
    is_advice: bool = False  # then the message is no failure
    is_checked: bool = True  # or else there was nothing to check, and `found` says why

    @classmethod
    def unchecked(cls, name: str, why: str, expected: str) -> "Verdict":
        return cls(name, why, expected, is_checked=False)

    @property
    def kind(self) -> str:
        return NOT_CHECKED if not self.is_checked else "advice" if self.is_advice else "check"

    @property
    def passed(self) -> bool:
        """Whether it did not fail."""
        return self.is_advice or not self.message


def in_microvolts(volts: float) -> str:
    size = abs(volts) * 1e6
    return f"{size:,.0f} µV" if size >= 10 else f"{size:.2g} µV"


def listed(names: list[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
