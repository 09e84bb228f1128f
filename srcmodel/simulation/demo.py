"""The demo: analyse two simulated responses, one that spreads and one that stays local."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from srcmodel.pipeline.analyze import analyze
from srcmodel.result.folder import check_destination
from srcmodel.result.result import Result
from srcmodel.simulation import Patch, SlowWave, Wave, simulate

_WAKE = (  # centre, onset, frequency, decay
    ("SMA", 0.008, 24, 0.10),
    ("M1", 0.025, 19, 0.13),
    ("mPFC", 0.04, 29, 0.13),
    ((38, -20, 58), 0.05, 16, 0.14),
    ("AG", 0.07, 12, 0.16),
    ((44, -62, 36), 0.09, 9, 0.16),
)
STATES: dict[str, list[Patch | Wave]] = {
    "wake-like": [Patch(centre, onset, hz, decay, 100e-9, 16) for centre, onset, hz, decay in _WAKE],
    "sleep-like": [SlowWave("SMA", radius=30)],
}


def run_demo(folder: Path, *, overwrite: bool = False, figures: bool = True) -> dict[str, Result]:
    """Analyse both states with the defaults and save each in a folder of its name."""
    for state in STATES:
        check_destination(folder / state, overwrite)
    results = {
        state: analyze(simulate(patches, n_trials=150, noise=3e-6, seed=seed), target="SMA")
        for seed, (state, patches) in enumerate(STATES.items())
    }
    # Drawing uses one core and takes longer than the analysis, so a second process draws the other state.
    with ProcessPoolExecutor(1, get_context("spawn")) if figures else ThreadPoolExecutor(1) as helper:
        other = helper.submit(
            results["sleep-like"].save, folder / "sleep-like", overwrite=overwrite, figures=figures
        )
        results["wake-like"].save(folder / "wake-like", overwrite=overwrite, figures=figures)
        other.result()
    return results
