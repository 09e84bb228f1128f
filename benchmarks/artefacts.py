"""Does cleaning remove artefacts that it does not assume, and keep the response? All data are simulated.

    python benchmarks/artefacts.py [--runs 12] [--kinds muscle,blinks] [--cleaning song] [--table FILE.csv]

Each run of each kind in artefact_kinds.py is analysed twice: with no response, and with one from
lifelike_cases.py. --truth and --background are as in lifelike.py. docs/cleaning.md explains each figure.
"""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import mne
import numpy as np
import pandas as pd
from artefact_kinds import KINDS, stimulated
from lifelike import TRUE_HEAD
from lifelike_cases import Case, Person
from scipy.signal import find_peaks
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import srcmodel

SECONDS = 220  # about 120 pulses
RESPONSES = [("wave", 35), ("network", 2), ("slow", 65), ("network", 1), ("wave", 55), ("network", 5)]
AFTER_SECONDS = 0.025
UNSCORED = {
    "complexity_from": "method",
    "pcist_window": (0, 0.03),
    "pcist_baseline": (-0.1, -0.07),
}  # the quickest
NOTABLE_PEAK = 0.4  # of the largest


@cache
def person(truth: str | None, background: str | None) -> Person:
    head = srcmodel.freesurfer_head(truth, **TRUE_HEAD) if truth else srcmodel.template_head(**TRUE_HEAD)
    return Person(head, background and srcmodel.read_recording(background).load_data().pick("eeg", "bads"))


def recordings(who: Person, number: int):
    """The case, its EEG without any stimulation, and its response."""
    case, sfreq = Case(*RESPONSES[number % len(RESPONSES)], number), (1000.0, 2000.0)[number // 3 % 2]
    simulate = partial(
        srcmodel.simulate,
        n_trials=1,
        sfreq=sfreq,
        channels=who.forward.ch_names,
        head=who.head,
        forward=who.forward,
    )
    noise = {"background": who.background} if who.background else {"noise": 8e-6}
    rest = simulate([], epoch=(0, SECONDS), seed=number, **noise)
    eeg = rest.get_data()[0] + np.random.default_rng(number).normal(
        0, 1e-6, (len(rest.ch_names), len(rest.times))
    )
    response = simulate(who.activity(case), epoch=(0, 1.2), noise=0).get_data()[0]
    return case, mne.io.RawArray(eeg, rest.info), response


def moved(result, reference) -> float:
    """From the strongest source to the nearest that has half the top power in the reference, mm.

    Two areas of nearly equal power would otherwise trade places on the least change.
    """
    power, usual = (
        np.square(each.sources.copy().crop(AFTER_SECONDS, 0.3).data).sum(axis=1)
        for each in (result, reference)
    )
    places = result.source_table[["mni_x", "mni_y", "mni_z"]].to_numpy()
    return float(np.linalg.norm(places[usual >= usual.max() / 2] - places[power.argmax()], axis=1).min())


def peaks_kept(result, reference) -> float:
    """At each notable peak of the reference's field, the share of its scalp map that is there. The least of them."""
    shared = [name for name in reference.evoked.ch_names if name in result.evoked.ch_names]
    found, expected = (
        each.evoked.get_data(shared, tmin=AFTER_SECONDS, tmax=0.3) for each in (result, reference)
    )
    field = expected.std(axis=0)
    peaks = np.union1d(find_peaks(field, prominence=NOTABLE_PEAK * field.max())[0], field.argmax())
    expected = expected[:, peaks] - expected[:, peaks].mean(axis=0)
    return float(np.min(np.sum(found[:, peaks] * expected, axis=0) / np.sum(expected**2, axis=0)))


def one_run(number: int, given: argparse.Namespace) -> list[dict]:
    logging.getLogger("srcmodel").setLevel(logging.ERROR)
    mne.set_log_level("error")
    threadpool_limits(1)
    who = person(given.truth, given.background)
    case, eeg, response = recordings(who, number)

    def analysed(scalp, kind, cleaning=given.cleaning):
        raw = stimulated(eeg, scalp, who.target(case), kind, number)
        return srcmodel.analyze(raw, who.target(case), cleaning=cleaning, **UNSCORED)

    rows, free = [], analysed(response, None)
    for name in ("pulse alone", *given.kinds.split(",")):
        # The pulse alone shows what the chain itself costs, against the same data hardly cleaned.
        empty, kind = analysed(0 * response, KINDS.get(name)), KINDS.get(name)
        planted, reference = (
            (analysed(response, kind), free) if kind else (free, analysed(response, None, "minimal"))
        )
        rows.append(
            {
                "kind": name,
                "run": number,
                "alarm": empty.significant.any(),
                "untold alarm": empty.significant.any() and empty.checks["passed"].all(),
                "peaks": peaks_kept(planted, reference),
                "moved": moved(planted, reference),
                "change": abs(planted.scattering / (reference.scattering or np.nan) - 1),
                "failed": not planted.checks["passed"].all(),
            }
        )
    return rows


def summary(runs: pd.DataFrame) -> dict:
    return {
        "alarms": runs["alarm"].mean(),
        "untold": runs["untold alarm"].mean(),
        "peaks kept": runs["peaks"].median(),
        ">= 80%": (runs["peaks"] >= 0.8).mean(),
        "moved, mm": runs["moved"].median(),
        "<= 10 mm": (runs["moved"] <= 10).mean(),
        "ReSc change": runs["change"].median(),
        "<= 25%": (runs["change"] <= 0.25).mean(),
        "a check fails": runs["failed"].mean(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for flag in ("--truth", "--background", "--cleaning", "--table"):
        parser.add_argument(flag)
    parser.add_argument("--kinds", default=",".join(KINDS))
    parser.add_argument("--runs", type=int, default=12)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    numbers = range(1000 * given.seed, 1000 * given.seed + given.runs)
    with ProcessPoolExecutor() as pool:
        done = tqdm(pool.map(partial(one_run, given=given), numbers), "Runs", len(numbers))
        table = pd.DataFrame([row for rows in done for row in rows])
    if given.table:
        table.to_csv(given.table, index=False)
    groups = [*table.groupby("kind", sort=False), ("all artefacts", table[table["kind"] != "pulse alone"])]
    print(f"Simulated, {given.runs} runs of each kind")
    print(pd.DataFrame({name: summary(runs) for name, runs in groups}).T.round(2).to_string())
