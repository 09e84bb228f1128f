"""Is the story right: where a response went, when, and how sure that is? On the cases of cascade_cases.py.

    python benchmarks/cascades.py paths       [--runs 48] [--averaged]
    python benchmarks/cascades.py calibration [--runs 48] [--averaged]

--truth, --subject and --background are those of lifelike.py. docs/regions.md explains each figure.
"""

import numpy as np
import pandas as pd
from cascade_cases import CLEAR, FAINT, Cascades
from lifelike import N_TRIALS, median_change, run_benchmark
from lifelike_cases import WINDOW, waking_cases
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr
from tqdm import tqdm

from srcmodel.regions.generators import HIGH_CONFIDENCE

_MNI = ["mni_x", "mni_y", "mni_z"]
_NEAR_MM = 15
_EARLY = WINDOW < 0.02
_SMALL_CAP = """Fp1 Fp2 F7 F3 Fz F4 F8 FT7 FC3 FCz FC4 FT8 T7 C3 Cz C4 T8
                TP7 CP3 CPz CP4 TP8 P7 P3 Pz P4 P8 O1 Oz O2"""
_LOW_RANK = 22
_BINS = (0, 0.7, 0.8, HIGH_CONFIDENCE, 0.95, 1.01)


def paths(person, analyze, runs, seed, trials):
    cascades, cases, generators, areas = Cascades(person), [], [], []
    for run in tqdm(range(runs or 48), "Cascades"):
        case = cascades.case(1000 * seed + run)
        epochs = person.record(case.response, N_TRIALS, 1000 * seed + run)
        result = analyze(epochs, case.target)
        row = _true_indices(case) | _early_cells(case, result) | {"speed": result.indices["apparent_speed"]}
        cap = [name for name in _SMALL_CAP.split() if name in epochs.ch_names]
        variants = {"small cap": epochs.copy().pick(cap), "low rank": _compressed(epochs)}
        results = {"": result} | {f", {name}": analyze(data, case.target) for name, data in variants.items()}
        for name, each in results.items():
            row |= {f"scattering{name}": each.scattering, f"reach{name}": each.reach or 0}
        cases.append(row)
        generators.append(_judged(result, case.active_places))
        areas += _later_areas(case, result.generators)

    cases, generators, areas = pd.DataFrame(cases), pd.concat(generators), pd.DataFrame(areas)
    found, is_sure = areas.dropna(subset="onset"), generators["confidence"] >= HIGH_CONFIDENCE
    is_inside = found["true"].between(found["onset_earliest"], found["onset_latest"])
    figures = {
        "early cells that come too early": cases["too early"].sum() / cases["early"].sum(),
        "clear areas found, away from the target": len(found) / len(areas),
        "generators that are false": 1 - generators["is_true"].mean(),
        "generators that are sure": is_sure.mean(),
        "sure generators that are false": 1 - generators["is_true"][is_sure].mean(),
        "onsets within 10 ms": np.mean(np.abs(found["onset"] - found["true"]) <= 0.01001),
        "onsets, Spearman with truth": spearmanr(found["onset"], found["true"])[0],
        "true onsets inside their interval": is_inside.mean(),
        "median width of that interval, ms": 1e3 * (found["onset_latest"] - found["onset_earliest"]).median(),
        "responses with an apparent speed": cases["speed"].notna().mean(),
    }
    for index in ("scattering", "reach"):
        figures[f"{index}, Spearman with truth"] = spearmanr(cases[index], cases[f"true {index}"])[0]
        for name in variants:
            figures[f"{index}, change with a {name}"] = median_change(cases[index], cases[f"{index}, {name}"])
    return figures


def calibration(person, analyze, runs, seed, trials):
    """Half of the responses are cascades, and half the networks and waves of lifelike_cases.py."""
    cascades, parts = Cascades(person), []
    for number, waking in enumerate(tqdm(waking_cases((runs or 48) // 2, seed), "Pairs of responses")):
        case = cascades.case(1000 * seed + number)
        responses = [
            (case.response, case.target, case.active_places),
            (person.response(waking), person.target(waking), person.mni[person.truth(waking)[1].any(axis=1)]),
        ]
        for response, target, places in responses:
            epochs = person.record(response, N_TRIALS, 1000 * seed + len(parts))
            parts.append(_judged(analyze(epochs, target), places))
    generators = pd.concat(parts)
    return {
        f"true among the {len(own)} generators whose confidence is {own['confidence'].mean():.2f} on average": own[
            "is_true"
        ].mean()
        for _, own in generators.groupby(pd.cut(generators["confidence"], _BINS), observed=True)
    }


def _judged(result, true_places):
    generators = result.generators
    return generators.assign(is_true=KDTree(true_places).query(generators[_MNI])[0] <= _NEAR_MM)


def _true_indices(case):
    sizes = np.abs(case.courses) * (np.abs(case.courses) >= FAINT)
    distances = np.array([cdist([case.target], own).mean() for own in case.places])
    return {
        "true scattering": (case.sizes * distances @ (sizes > 0)).mean(),
        "true reach": (case.sizes * distances @ sizes).sum() / (case.sizes @ sizes).sum(),
    }


def _early_cells(case, result):
    """The significant cells before 20 ms, and those of them that are far from every area that has begun."""
    cells = result.significant[:, : _EARLY.sum()]
    places, cells = result.source_table[_MNI][cells.any(axis=1)], cells[cells.any(axis=1)]
    is_near = np.array([KDTree(own).query(places)[0] <= _NEAR_MM for own in case.places])
    has_begun = np.maximum.accumulate(np.abs(case.courses[:, _EARLY]), axis=1) >= FAINT / 2
    return {"early": cells.sum(), "too early": np.sum(cells & ~(is_near.T @ has_begun))}


def _later_areas(case, generators):
    """For each clear area away from the target, its onset and that of the first generator near it."""
    rows = []
    for course, places in zip(np.abs(case.courses), case.places, strict=True):
        if course.max() >= CLEAR and cdist([case.target], places).min() > 20:
            near = generators[KDTree(places).query(generators[_MNI])[0] <= _NEAR_MM]
            first = near[["onset", "onset_earliest", "onset_latest"]].min()
            rows.append({"true": WINDOW[np.argmax(course >= 0.2 * course.max())], **first})
    return rows


def _compressed(epochs):
    """Only the largest principal components of the trials."""
    trials = epochs.get_data() - epochs.get_data().mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(np.tensordot(trials, trials, ([0, 2], [0, 2])))[1][:, -_LOW_RANK:]
    return epochs.copy().apply_function(lambda _: axes @ axes.T @ trials, channel_wise=False)


if __name__ == "__main__":
    run_benchmark(__doc__, {"paths": paths, "calibration": calibration})
