"""How often `compare` finds that a response has spread further, on the cases of lifelike_cases.py.

    python benchmarks/comparisons.py [--runs 10] [--truth SUBJECT] [--background RAW]

The second condition has a third more areas, or a wave of a third more radius. Each has 120 trials at 250 Hz.
--truth and --background are those of lifelike.py.
"""

import argparse
import logging
import time

import mne
import numpy as np
from lifelike import person_of
from lifelike_cases import waking_cases

import srcmodel

_N_TRIALS = 120


def compared(person, case):
    first, second = (
        person.record(person.response(each), _N_TRIALS, 2 * case.seed + number).decimate(4)
        for number, each in enumerate((case, case.grown()))
    )
    start = time.perf_counter()
    change = srcmodel.compare(first, second, person.target(case))
    seconds, scattering = time.perf_counter() - start, change.indices.loc["scattering"]
    is_significant = scattering["p_value"] < 0.05
    return {
        "the responses differ": change.p_value < 0.05,
        "ReSc is significantly higher": is_significant and scattering["difference"] > 0,
        "ReSc is significantly lower": is_significant and scattering["difference"] < 0,
        "seconds": seconds,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--truth")
    parser.add_argument("--background")
    parser.add_argument("--runs", type=int, default=10)
    given = parser.parse_args()
    logging.getLogger("srcmodel").setLevel(logging.ERROR)
    mne.set_log_level("error")
    person, rows = person_of(given.truth, given.background), []
    for case in waking_cases(given.runs, seed=0):
        rows.append(compared(person, case))
        print(case, rows[-1], flush=True)
    for name in rows[0]:
        print(f"{name}: {np.mean([row[name] for row in rows]):.2f} (simulated)")
