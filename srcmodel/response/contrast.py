"""Combine the responses of two conditions, which have the same basis and times: their difference, and exchanges."""

from dataclasses import replace

import numpy as np

from srcmodel.response.evoked import FEWEST_TRIALS, Condition, Response


def difference_of(first: Response, second: Response) -> Response:
    """Return a response whose data are the second minus the first, with the trials of both as its two conditions."""
    pair = second, first
    if has_two_shams(first, second):
        return replace(first, conditions=tuple(_minus_sham(*each.conditions) for each in pair))
    return replace(first, conditions=tuple(each.conditions[0] for each in pair))  # one sham for both cancels


def has_two_shams(first: Response, second: Response) -> bool:
    """Test whether each response has a sham of its own, and not none or the same."""
    if len(first.conditions) == 1:
        return False
    return not np.array_equal(first.conditions[1].trials, second.conditions[1].trials)


def can_exchange(first: Response, second: Response) -> bool:
    """Test whether the conditions have enough single trials for a permutation test."""
    n_kinds = 2 if has_two_shams(first, second) else 1
    conditions = first.conditions[:n_kinds] + second.conditions[:n_kinds]
    return min(len(each.trials) for each in conditions) >= FEWEST_TRIALS


def exchanged(first: Response, second: Response, rng: np.random.Generator) -> tuple[Response, Response]:
    """Deal the trials of both responses out anew at random. Two shams are exchanged with each other likewise."""
    dealt = [_dealt(first.conditions[0], second.conditions[0], rng)]
    if has_two_shams(first, second):
        dealt.append(_dealt(first.conditions[1], second.conditions[1], rng))
    elif len(first.conditions) == 2:
        dealt.append((first.conditions[1], second.conditions[1]))
    of_first, of_second = zip(*dealt, strict=True)
    return replace(first, conditions=of_first), replace(second, conditions=of_second)


def _dealt(first: Condition, second: Condition, rng: np.random.Generator) -> tuple[Condition, Condition]:
    trials = [*first.trials, *second.trials]
    one, other = np.split(rng.permutation(len(trials)), [len(first.trials)])
    return (
        Condition(np.array([trials[row] for row in one]), first.nave),
        Condition(np.array([trials[row] for row in other]), second.nave),
    )


def _minus_sham(active: Condition, sham: Condition) -> Condition:
    """Return pseudo-trials whose mean is the active average minus the sham's, and whose spread gives its noise.

    There are as many as the smaller of the two has trials. The larger one's residuals are summed in so many groups.
    """
    count = min(len(active.trials), len(sham.trials))

    def residuals(condition: Condition) -> np.ndarray:
        groups = np.array_split(condition.trials - condition.average, count)
        return np.array([each.sum(axis=0) for each in groups]) * count / len(condition.trials)

    return Condition(active.average - sham.average + residuals(active) - residuals(sham), active.nave)
