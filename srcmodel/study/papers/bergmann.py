"""Compare up- and down-states: the sleep components at every electrode, and the motor evoked potential (MEP).

This is the main analysis of Bergmann et al. 2012, Journal of Neuroscience 32, 243.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from srcmodel.readouts.peaks import SLEEP_PEAKS
from srcmodel.readouts.picking import picked
from srcmodel.readouts.sleep_response import mastoids, sleep_components, sleep_waves
from srcmodel.statistics import t_max_test
from srcmodel.statistics.inputs import Stack, stacked
from srcmodel.study.group.sentences import p_text, too_few
from srcmodel.study.group.significance import fewest_for_flips
from srcmodel.study.papers.analysis import PaperAnalysis, by_level, contrast, paired_test
from viz.charts.groups import add_legend, by_condition, mean_courses
from viz.charts.scalp import scalp_map
from viz.style import tidy, titled_figure

if TYPE_CHECKING:
    from srcmodel.study.study import Study

_CHANNEL = "C3"
# The table's column, its label, the factor to the label's unit, and the direction of the test.
_MEPS = (
    ("mep_amplitude", "MEP amplitude (µV)", 1e6, "greater"),
    ("mep_latency", "MEP latency (ms)", 1e3, "less"),
)


def analyse(study: Study, title: str) -> PaperAnalysis:
    states, found = contrast(study, ("up", "down"), ["state"]), PaperAnalysis(title)
    stack = stacked([study.evokeds(**where) for where in states.values()], None, fewest=3)
    tests = _component_tests(stack)
    found.tables["Up against down at each electrode"] = pd.concat(
        tests, names=["component", "channel"]
    ).reset_index()
    counts = ", ".join(f"{name} at {(each['p'] < 0.05).sum()}" for name, each in tests.items())
    interpolated = ""
    if stack.interpolated:
        interpolated = f" {sum(stack.interpolated.values())} missing channels were interpolated."
    if (n_subjects := len(stack.subjects)) < (needed := fewest_for_flips(sides=1)):
        found.sentences.append(
            f"No electrode can show a larger component in the up-state, as {too_few(n_subjects, needed)}."
        )
    else:
        found.sentences.append(
            f"Electrodes with a clearly larger component in the up-state (one-sided t-max for each component, "
            f"{n_subjects} subjects): {counts}.{interpolated}"
        )

    meps = {name: factor * by_level(study, states, column) for column, name, factor, _ in _MEPS}
    rows = [paired_test(name, meps[name], side) for _, name, _, side in _MEPS if len(meps[name]) >= 3]
    if rows:
        found.tables["MEPs, one-sided"] = pd.DataFrame(rows)
    found.sentences.extend(
        f"{row['measure']}: {row['up']:.3g} up and {row['down']:.3g} down ({p_text(row['p'])}, {row['n']} subjects)."
        for row in rows
    )
    caption = f"The response at {_CHANNEL} against the mastoids, the MEP, and t with the significant electrodes marked."
    found.figures[caption] = _figure(title, stack, tests, meps[_MEPS[0][1]])
    return found


def _evoked(stack: Stack, data: np.ndarray) -> mne.Evoked:
    assert stack.info is not None
    info = mne.create_info(stack.info["ch_names"], stack.example.info["sfreq"], "eeg")
    return mne.EvokedArray(data, info, stack.times[0], verbose="error")


def _component_tests(stack: Stack) -> dict[str, pd.DataFrame]:
    """Test at each electrode whether each component is larger in the up-state, by a one-sided t-max test.

    The search windows come from the grand average of both states, which favours neither. A negative component counts
    as larger if it is deeper.
    """
    group = _evoked(stack, stack.data.mean(axis=(0, 1)))
    of_group = sleep_components(group, channel=_CHANNEL)
    latencies = (
        of_group[of_group["channel"] == picked(group, _CHANNEL)[0]]
        .set_index("component")["latency"]
        .to_dict()
    )
    up, down = (
        pd.DataFrame(
            [
                sleep_components(_evoked(stack, each), latencies=latencies).set_index(
                    ["component", "channel"]
                )["amplitude"]
                for each in state
            ],
            stack.subjects,
        )
        for state in stack.data
    )
    larger = (up - down).drop(columns=picked(group, mastoids(group.info)), level="channel")
    return {
        name: t_max_test(larger[name] * (-1 if name.startswith("N") else 1), alternative="greater")
        for name in SLEEP_PEAKS
    }


def _figure(title: str, stack: Stack, tests: dict[str, pd.DataFrame], meps: pd.DataFrame) -> Figure:
    assert stack.info is not None
    figure = titled_figure(title, 4.6)
    top, bottom = figure.subfigures(2, 1, height_ratios=[1.7, 1])
    response, mep = top.subplots(1, 2, width_ratios=[3, 1])
    (channel,) = picked(_evoked(stack, stack.data[0, 0]), _CHANNEL)
    row = stack.info["ch_names"].index(channel)
    shown = stack.times > -0.2
    time_courses = {
        name: pd.DataFrame(
            [1e6 * sleep_waves(_evoked(stack, each))["N400"][row, shown] for each in state],
            columns=stack.times[shown],
        )
        for name, state in zip(("up", "down"), stack.data, strict=True)
    }
    mean_courses(response, time_courses, f"{_CHANNEL} (µV)")
    add_legend(figure, response)
    by_condition(mep, meps, _MEPS[0][1])
    limit, maps = max(each["t"].abs().max() for each in tests.values()), bottom.subplots(1, len(tests))
    for axes, (name, test) in zip(maps, tests.items(), strict=True):
        info = mne.pick_info(stack.info, [stack.info["ch_names"].index(each) for each in test.index])
        image = scalp_map(
            axes, test["t"].to_numpy(), info, limit, marked=(test["p"] < 0.05).to_numpy(), title=name
        )
    tidy(bottom.colorbar(image, ax=maps, shrink=0.7, aspect=10).ax, "", "t")
    return figure
