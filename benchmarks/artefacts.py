"""Does cleaning remove artefacts that it does not assume, and keep the response? All data are simulated.

    python benchmarks/artefacts.py [--runs 20] [--kinds muscle,blinks] [--cleaning song] [--table FILE.csv]

Each run of each kind in artefact_kinds.py is analysed twice: with no response, and with one from
lifelike_cases.py. So is each in leftovers.py, as epochs that come as clean.
--truth and --background are as in lifelike.py. docs/cleaning.md explains each figure.
"""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import mne
import numpy as np
import pandas as pd
from artefact_kinds import KINDS, stimulated
from leftovers import LEFTOVERS, cut
from lifelike import person_of
from lifelike_cases import Case, Person
from scipy.signal import find_peaks
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import srcmodel
from srcmodel.regions.generators import HIGH_CONFIDENCE

SECONDS = 220  # about 120 pulses
RESPONSES = [("wave", 35), ("network", 2), ("slow", 65), ("network", 1), ("wave", 55), ("network", 5)]
AFTER_SECONDS = 0.025
UNSCORED = {"pcist_window": (0, 0.03), "pcist_baseline": (-0.1, -0.07)}  # the quickest
SAME_PLACE_MM = 20.0
MNI = ["mni_x", "mni_y", "mni_z"]
NOTABLE_PEAK = 0.4  # of the largest


person = cache(person_of)  # once in each worker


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
    places = result.source_table[MNI].to_numpy()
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


def sure_regions(result) -> pd.DataFrame:
    regions = result.responding_regions
    return regions.loc[regions["confidence"] >= HIGH_CONFIDENCE, MNI]


def are_near(places: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    return cdist(places, others[MNI]).min(axis=1, initial=np.inf) <= SAME_PLACE_MM


def change(value: float | None, usual: float | None) -> float:
    return abs((value or 0) / usual - 1) if usual else np.inf if value else 0.0


def failed_checks(result) -> list[str]:
    """But for gel bridges, which no kind makes and a real background may have."""
    return [name for name in result.checks.index[~result.checks["passed"]] if name != "gel bridges"]


def scores(empty, planted, reference) -> dict:
    before, after = sure_regions(reference), sure_regions(planted)
    return {
        "alarm": empty.significant.any(),
        "untold alarm": empty.significant.any() and not failed_checks(empty),
        "peaks": peaks_kept(planted, reference),
        "moved": moved(planted, reference),
        "ReSc": change(planted.scattering, reference.scattering),
        "reach": change(planted.reach, reference.reach),
        "ReC": change(planted.complexity, reference.complexity),
        "sure before": len(before),
        "sure kept": np.sum(before.index.isin(after.index) | are_near(before, after)),
        "sure after": len(after),
        "sure new": np.sum(~are_near(after, reference.source_table[reference.significant.any(axis=1)])),
        "smoothed": bool(planted.checks["message"]["not smoothed over the scalp"]),
        "failed": ", ".join(failed_checks(planted)),
    }


def one_run(number: int, given: argparse.Namespace) -> list[dict]:
    logging.getLogger("srcmodel").setLevel(logging.ERROR)
    mne.set_log_level("error")
    threadpool_limits(1)
    who = person(given.truth, given.background)
    case, eeg, response = recordings(who, number)
    target = who.target(case)
    analyze = partial(srcmodel.analyze, target=target, **UNSCORED)

    def analysed(scalp, kind, cleaning=given.cleaning):
        return analyze(stimulated(eeg, scalp, target, kind, number), cleaning=cleaning)

    # The pulse alone shows what the chain itself costs, against the same data hardly cleaned.
    free = analysed(response, None)
    rows = {"pulse alone": scores(analysed(0 * response, None), free, analysed(response, None, "minimal"))}
    for name in (each for each in given.kinds.split(",") if each in KINDS):
        rows[name] = scores(analysed(0 * response, KINDS[name]), analysed(response, KINDS[name]), free)
    if elsewhere := [each for each in given.kinds.split(",") if each in LEFTOVERS]:
        trials = [cut(stimulated(eeg, scalp, target, None, number)) for scalp in (0 * response, response)]
        untouched = analyze(trials[1])
        for name in elsewhere:
            prepared = [LEFTOVERS[name](each.copy(), np.random.default_rng(number)) for each in trials]
            rows[name] = scores(*map(analyze, prepared), untouched)
            if name == "SOUND":  # as the advice that it gets says
                rows["SOUND, rank=25"] = scores(*map(partial(analyze, rank=25), prepared), untouched)
    return [{"kind": name, "run": number} | row for name, row in rows.items()]


def summary(runs: pd.DataFrame) -> dict:
    return {
        "alarms": runs["alarm"].mean(),
        "untold": runs["untold alarm"].mean(),
        "peaks kept": runs["peaks"].median(),
        "<= 10 mm": (runs["moved"] <= 10).mean(),
        "ReSc change": runs["ReSc"].median(),
        **{f"{name} <= 25%": (runs[name] <= 0.25).mean() for name in ("ReSc", "reach", "ReC")},
        "sure kept": runs["sure kept"].sum() / runs["sure before"].sum(),
        "sure new": runs["sure new"].sum() / runs["sure after"].sum(),
        "called smoothed": runs["smoothed"].mean(),
        "a check fails": (runs["failed"] != "").mean(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for flag in ("--truth", "--background", "--cleaning", "--table"):
        parser.add_argument(flag)
    parser.add_argument("--kinds", default=",".join(KINDS | LEFTOVERS))
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if unknown := set(given.kinds.split(",")) - set(KINDS | LEFTOVERS):
        parser.error(f"unknown kinds {sorted(unknown)}; choose from {', '.join(KINDS | LEFTOVERS)}")
    numbers = range(1000 * given.seed, 1000 * given.seed + given.runs)
    with ProcessPoolExecutor() as pool:
        done = tqdm(pool.map(partial(one_run, given=given), numbers), "Runs", len(numbers))
        table = pd.DataFrame([row for rows in done for row in rows])
    if given.table:
        table.to_csv(given.table, index=False)
    groups = [*table.groupby("kind", sort=False), ("all artefacts", table[table["kind"].isin(KINDS)])]
    print(f"Simulated, {given.runs} runs of each kind")
    print(pd.DataFrame({name: summary(runs) for name, runs in groups if len(runs)}).T.round(2).to_string())
