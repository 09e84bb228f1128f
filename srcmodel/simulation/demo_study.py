"""The demo study: a small simulated crossover trial in two groups, analysed with every group statistic."""

from pathlib import Path

import numpy as np
import pandas as pd

from srcmodel import statistics
from srcmodel.result.csv import write_csv
from srcmodel.result.folder import drafted
from srcmodel.simulation import CAP, Patch, simulate
from srcmodel.study.group.comparability import confounds
from srcmodel.study.group.design import Design
from srcmodel.study.group.outcomes import main_outcome
from srcmodel.study.report.page import write_study_report
from srcmodel.study.running.runner import run_study
from srcmodel.study.study import Study

_GROUPS = ("control",) * 5 + ("patient",) * 5
_DRUGS, _TIMES = ("placebo", "sedative"), ("pre", "post")


def run_demo_study(folder: Path, *, figures: bool = True) -> tuple[Study, dict[str, pd.DataFrame]]:
    """Simulate and analyse the study in `folder`, and return it with its tables of statistics.

    After the sedative, the simulated response no longer reaches the angular gyrus, and reaction times are
    longer. In the patients, the prefrontal response is weaker in every session.
    """
    if not (folder / "simulated-data").exists():
        with drafted(folder / "simulated-data", overwrite=False) as draft:
            draft.mkdir()
            _write_inputs(draft)
    study = run_study(folder / "simulated-data/sheet.csv", folder, figures=False, jobs=1, alpha=0.1)
    tables = _statistics(study)
    if figures:
        design = Design.of(study.table, study.factors, ())
        main = main_outcome(study.table, study.factors, "reach")
        write_study_report(study, design, confounds(design), movies=False, main=main, more=tables)
    return study, tables


def _write_inputs(folder: Path) -> None:
    rng = np.random.default_rng(0)
    rows: list[dict] = []
    for subject, group in enumerate(_GROUPS, start=1):
        frequency_scale, usual_reaction, age = rng.normal(1, 0.06), rng.normal(280, 25), rng.integers(25, 65)
        prefrontal = rng.normal(40e-9 if group == "patient" else 80e-9, 5e-9)
        for drug, time in ((drug, time) for drug in _DRUGS for time in _TIMES):
            is_sedated, name = (drug, time) == ("sedative", "post"), f"{subject:03}-{drug}-{time}-epo.fif"
            patches = [
                Patch("SMA", 0.008, 20 * frequency_scale),
                Patch("mPFC", 0.04, 14 * frequency_scale, moment=prefrontal),
                Patch("AG", 0.07, 9 * frequency_scale, 0.12),
            ]
            if is_sedated:
                patches.pop()  # the angular gyrus
            epochs = simulate(patches, n_trials=20, noise=2e-6, sfreq=250, channels=CAP, seed=len(rows))
            epochs.save(folder / name, verbose="error")
            reaction = round(usual_reaction + 60 * is_sedated + rng.normal(0, 10))
            rows.append(
                {
                    "subject": f"{subject:03}",
                    "recording": name,
                    "target": "SMA",
                    "group": group,
                    "age": age,
                    "session": 1 + (subject + _DRUGS.index(drug)) % 2,
                    "drug": drug,
                    "time": time,
                    "reaction_ms": reaction,
                }
            )
    write_csv(pd.DataFrame(rows), folder / "sheet.csv")


def _statistics(study: Study) -> dict[str, pd.DataFrame]:
    pre, post = ({drug: study.evokeds(drug=drug, time=time) for drug in _DRUGS} for time in _TIMES)
    interaction, follow_ups = statistics.interaction_test(pre, post, window=(0.02, 0.3), n_permutations=128)
    cortex = statistics.cluster_t_test(
        *(study.sources(drug="sedative", time=time) for time in _TIMES),
        window=(0.07, 0.15),
        n_permutations=64,
    )
    spatial = statistics.concordance_test(statistics.spatial_concordance(pre["placebo"], pre["sedative"]))
    temporal = statistics.concordance_test(statistics.temporal_concordance(pre["placebo"], pre["sedative"]))
    people = statistics.concordance_matrix(list(pre.values())).to_numpy()
    agreement = {"maps": spatial["concordance"].median(), "waveforms": temporal["concordance"].median()}
    agreement |= {
        "within people": np.diag(people).mean(),
        "between people": people[~np.eye(len(people), dtype=bool)].mean(),
    }
    table = study.table.assign(scattering_z=statistics.within_subject_z(study.table, "scattering"))
    return {
        "Mixed model of ReSc as within-subject z": statistics.mixed_model(
            table, "scattering_z", ["drug", "time"]
        ).effects.reset_index(),
        "ReSc against reaction time": statistics.correlate(table, "scattering", "reaction_ms").reset_index(
            names="kind"
        ),
        "Pre/post by drug interaction on the sensors: strongest cluster": interaction.clusters.iloc[:1, :5],
        "Follow-up, placebo against sedative: strongest cluster": follow_ups[_DRUGS].clusters.head(1),
        "Before against after the sedative on the cortex: strongest cluster": cortex.clusters.head(1),
        "Test-retest concordance": pd.DataFrame([agreement]),
        "Windows from the field amplitude's peaks": statistics.field_windows(
            pre["placebo"]["001"], prominence=0.15
        ),
    }
