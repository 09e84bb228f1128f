"""Is each area reported once, and are the right connections found? On the simulated cases of lifelike_cases.py.

    python benchmarks/regions.py regions     [--runs 50]
    python benchmarks/regions.py connections [--runs 60]

--truth, --subject and --background are those of lifelike.py. docs/regions.md explains each figure.
"""

import numpy as np
import pandas as pd
from lifelike import N_TRIALS, run_benchmark
from lifelike_cases import AREA_COUNTS, EPOCH, Case
from scipy.spatial import KDTree
from tqdm import tqdm

import srcmodel
from anatomy.mesh import vertex_areas

_NEAR_MM = 15
_CONNECTION_TRIALS = 100
_KINDS = ("lagged", "one source", "independent")


def vertex_labels(head):
    atlas = head.cortex.atlases["aparc"]
    return np.array(
        [
            f"{atlas.names[code]}-{'lr'[side]}h"
            for code, side in zip(atlas.codes, head.cortex.side, strict=True)
        ]
    )


def regions(person, analyze, runs, seed, trials):
    head, labels, areas = person.head, vertex_labels(person.head), vertex_areas(person.head.cortex.white)
    counts, is_named, is_false, errors = [], [], [], []
    for run in tqdm(range(runs or 50), "Networks"):
        case = Case("network", AREA_COUNTS[run % len(AREA_COUNTS)], 1000 * seed + run)
        result = analyze(person.record(person.response(case), N_TRIALS, case.seed), person.target(case))
        generators = result.generators.sort_values("confidence", ascending=False, kind="stable")
        is_near_any = np.zeros(len(generators), bool)
        for patch in person.activity(case):
            own = patch.members(head)
            places = head.to_mni(head.cortex.white.points[own])
            is_near = KDTree(places).query(generators[["mni_x", "mni_y", "mni_z"]])[0] <= _NEAR_MM
            is_near_any |= is_near
            counts.append(is_near.sum())
            main_region = pd.Series(areas[own]).groupby(labels[own]).sum().idxmax()
            is_named.append(main_region in result.responding_regions.index)
            if is_near.any():
                errors.append(abs(generators["onset"][is_near].iloc[0] - patch.onset))
        is_false += (~is_near_any).tolist()
    counts = np.array(counts)
    return {
        f"true areas with a generator within {_NEAR_MM} mm, of {len(counts)}": np.mean(counts > 0),
        "generators for each of those": counts[counts > 0].mean(),
        "true areas whose main region is named": np.mean(is_named),
        f"generators that are false, of {len(is_false)}": np.mean(is_false),
        "onset error, median, ms": 1e3 * np.median(errors),
        "onsets within 10 ms": np.mean(np.array(errors) <= 0.01),
    }


def connections(person, analyze, runs, seed, trials):
    """Two of the ROIs answer the pulse, and ring with a phase that is new in every trial."""
    found = {kind: [] for kind in _KINDS}
    for run in tqdm(range(runs or 60), "Pairs"):
        rng, kind = np.random.default_rng([seed, run]), _KINDS[run % len(_KINDS)]
        pair = rng.permutation(["SMA", "AG", "mPFC"])[:2].tolist()
        epochs = person.record(0, _CONNECTION_TRIALS, 1000 * seed + run)
        since = epochs.times.clip(0)
        phases, hertz = rng.uniform(0, 2 * np.pi, (2, _CONNECTION_TRIALS, 1)), rng.uniform(9, 28)
        if kind == "lagged":
            phases[1] = phases[0] - rng.uniform(0.6, 2.5)
        added = np.zeros(epochs.get_data().shape)
        for roi, phase in list(zip(pair, phases, strict=True))[: 1 if kind == "one source" else 2]:
            patch = srcmodel.Patch(roi, rng.uniform(0.01, 0.05), hertz, moment=120e-9, radius=15)
            evoked = srcmodel.simulate(
                [patch],
                n_trials=1,
                noise=0,
                epoch=EPOCH,
                channels=epochs.ch_names,
                head=person.head,
                forward=person.forward,
            ).get_data()[0]
            field = evoked[:, np.abs(evoked).max(axis=0).argmax()]
            ringing = np.sin(2 * np.pi * hertz * since + phase) * np.sin(np.pi * since / EPOCH[1])
            added += evoked + field[:, None] * ringing[:, None]
        epochs.apply_function(lambda data, added=added: data + added, channel_wise=False)
        table = analyze(epochs, pair[0], connectivity="rois").connections.query("significant")
        is_planted = table["first"].isin(pair) & table["second"].isin(pair)
        found[kind].append((is_planted.any(), (~is_planted).any(), len(table) > 0))
    planted, ghost, _ = np.mean(found.pop("lagged"), axis=0)
    return {"a lagged coupling is found": planted, "and a third region seems coupled too": ghost} | {
        f"any connection with {kind}, of {len(each)} runs": np.mean(each, axis=0)[2]
        for kind, each in found.items()
    }


if __name__ == "__main__":
    run_benchmark(__doc__, {"regions": regions, "connections": connections})
