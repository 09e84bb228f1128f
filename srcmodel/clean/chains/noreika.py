"""The spatial steps of Noreika et al. 2020 (NeuroImage, doi:10.1016/j.neuroimage.2020.117305).

A first ICA removes decays and twitches. A band-pass filter follows, and a second ICA removes the other artefacts.
"""

import numpy as np

from srcmodel.clean.artefacts.ica import Components, independent_components
from srcmodel.clean.chains.trials import Trials
from srcmodel.clean.cutting.filtering import band_pass
from srcmodel.support.remarks import Remarks

_EARLY_SECONDS = 0.035  # after the interpolation, where muscle and decay are
_BAND_HZ = (1, 80)


def clean(trials: Trials) -> Remarks:
    with trials.step("first ICA") as removal:
        first = independent_components(trials.data, trials.seed)
        early = _are_early_artefacts(first, trials)
        removal.topographies = first.topographies[:, early]
        trials.apply(first.removing(early))
        trials.reinterpolate()
    with trials.step("band-pass"):
        for trial in trials.data:
            trial[:] = band_pass(trial, trials.sfreq, _BAND_HZ)
    with trials.step("second ICA") as removal:
        second = independent_components(trials.data, trials.seed)
        rest = (
            second.are_ocular(trials.positions)
            | second.are_one_electrode()
            | _are_early_artefacts(second, trials)
        )
        removal.topographies = second.topographies[:, rest]
        trials.apply(second.removing(rest))
    return Remarks({"components_removed": [int(early.sum()), int(rest.sum())]})


def _are_early_artefacts(components: Components, trials: Trials) -> np.ndarray:
    early = slice(trials.first_after, trials.first_after + round(_EARLY_SECONDS * trials.sfreq))
    return components.are_early_artefacts(trials.data.mean(axis=0), early, trials.kernel)
