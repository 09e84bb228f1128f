"""The spatial steps of Noreika et al. 2020: ICA for decay and twitch, a band-pass, and ICA for the rest."""

import numpy as np

from srcmodel.clean.bench import Bench
from srcmodel.clean.components import Components, independent_components
from srcmodel.clean.temporal import band_pass

_EARLY_SECONDS = 0.035  # after the interpolation, where muscle and decay are
_BAND_HZ = (1, 80)


def clean(bench: Bench) -> None:
    with bench.step("first ICA") as removal:
        first = independent_components(bench.trials, bench.seed)
        early = _are_early_artefacts(first, bench)
        removal.topographies = first.topographies[:, early]
        bench.apply(first.removing(early))
        bench.rebridge()
    with bench.step("band-pass"):
        for trial in bench.trials:
            trial[:] = band_pass(trial, bench.sfreq, _BAND_HZ)
    with bench.step("second ICA") as removal:
        second = independent_components(bench.trials, bench.seed)
        rest = (
            second.are_ocular(bench.places) | second.are_one_electrode() | _are_early_artefacts(second, bench)
        )
        removal.topographies = second.topographies[:, rest]
        bench.apply(second.removing(rest))
    bench.notes.infer(components_removed=[int(early.sum()), int(rest.sum())])


def _are_early_artefacts(components: Components, bench: Bench) -> np.ndarray:
    early = slice(bench.first_after, bench.first_after + round(_EARLY_SECONDS * bench.sfreq))
    return components.are_early_artefacts(bench.trials.mean(axis=0), early, bench.kernel)
