"""A methods paragraph, from the settings that were used, and the works that it cites."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from anatomy.cortex import DESIKAN
from anatomy.tracts.ribbon import REACH_MM
from srcmodel.indices.complexity import LEAST_ACTIVE
from srcmodel.indices.findings import FIRST_DEFINITION_WITH_GENERATORS, FIRST_RATED_DEFINITION
from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.regions.coupling import LEAK
from srcmodel.regions.rhythms import ABOVE_NOISE, OF_GREATEST_POWER
from srcmodel.report import generator_methods
from srcmodel.response.time_grid import SMOOTHING_SECONDS, STEP_SECONDS
from srcmodel.settings.connectome_files import is_tractogram
from srcmodel.significance.calibrated import OF_OVERALL_PEAK
from srcmodel.significance.complexity_matrix import REGULARISATION
from srcmodel.support.windows import in_ms

if TYPE_CHECKING:
    from srcmodel.result.result import Result

_METHODS = {
    "sparse": "sparse Bayesian learning over cortical patches, allowing for head-model error",
    "msp": "multiple sparse priors (Friston et al. 2008), averaged over four layouts of 256 seeds",
    "loreta": "a LORETA-like model of independent and smooth sources, weighed by restricted maximum likelihood",
    "gaussian": "a minimum norm with Gaussian source correlation "
    "(d = {smoothing:g} mm, regularisation {regularisation:g})",
    "mne": "MNE-Python's minimum norm (depth {depth:g}, SNR {snr:g})",
    "dspm": "MNE-Python's dSPM (depth {depth:g}, SNR {snr:g})",
    "sloreta": "MNE-Python's sLORETA (depth {depth:g}, SNR {snr:g})",
    "eloreta": "MNE-Python's eLORETA (SNR {snr:g})",
}
_TESTS = {
    "calibrated": "by a maximum statistic over sources and time at a family-wise level of {alpha:g}, "
    "with the null from {null}",
    "bootstrap": "above the 99th percentile of the maximum over sources in 500 bootstraps of the baseline "
    "(Casali et al. 2013)",
    "zscore": "beyond {threshold:g} standard deviations of their baseline, uncorrected",
}
_ANY_RESPONSE = (
    "provided that the best match of any cortical patch at any time passed a level of {alpha:g} "
    "against {null}"
)
_AMPLITUDE_CUTS = (
    f"where the current also exceeded {PARAMETERS.of_own_peak:.0%} of the source's own peak and "
    f"{OF_OVERALL_PEAK:.0%} of the largest of all sources"
)
_DISTRIBUTED = (
    f"a second matrix: a fixed minimum norm (regularisation {REGULARISATION:g}) of the response, "
    f"smoothed (Gaussian, SD {SMOOTHING_SECONDS * 1e3:g} ms) and sampled every {STEP_SECONDS * 1e3:g} ms, "
    "thresholded by a maximum statistic over sources at a level of {alpha:g} for each sample, "
    f"{_AMPLITUDE_CUTS}, {_ANY_RESPONSE}."
)
_MEASURES = {
    "wpli2_debiased": "debiased squared weighted phase lag index (Vinck et al. 2011)",
    "imcoh": "size of the imaginary coherence (Nolte et al. 2004)",
    "wpli": "weighted phase lag index (Vinck et al. 2011)",
    "pli": "phase lag index",
}
_DISTANCES = {
    "geodesic": "geodesic distance (crossing over the corpus callosum)",
    "ipsilateral": "geodesic distance (stimulated hemisphere only)",
    "euclidean": "straight-line distance",
    "tracts": "shortest path along tracts between regions (geodesic within the stimulated one)",
}
REFERENCES = {
    "Casali et al. 2013": "Casali AG, Gosseries O, Rosanova M, et al. (2013). A theoretically based index of "
    "consciousness independent of sensory processing and behavior. Science Translational Medicine 5, 198ra105.",
    "Comolatti et al. 2019": "Comolatti R, Pigorini A, Casarotto S, et al. (2019). A fast and general method to "
    "empirically estimate the complexity of brain responses to transcranial and intracranial stimulations. "
    "Brain Stimulation 12, 1280-1289.",
    "Desikan et al. 2006": "Desikan RS, Ségonne F, Fischl B, et al. (2006). An automated labeling system for "
    "subdividing the human cerebral cortex on MRI scans into gyral based regions of interest. NeuroImage 31, 968-980.",
    "Friston et al. 2008": "Friston K, Harrison L, Daunizeau J, et al. (2008). Multiple sparse priors for the "
    "M/EEG inverse problem. NeuroImage 39, 1104-1120.",
    "Gaggioni et al. 2018": "Gaggioni G, Ly JQM, Chellappa SL, et al. (2018). Human fronto-parietal response "
    "scattering subserves vigilance at night. NeuroImage. doi:10.1016/j.neuroimage.2018.03.055",
    "Gramfort et al. 2013": "Gramfort A, Luessi M, Larson E, et al. (2013). MEG and EEG data analysis with "
    "MNE-Python. Frontiers in Neuroscience 7, 267.",
    "Larivière et al. 2021": "Larivière S, et al. (2021). The ENIGMA Toolbox: multiscale neural contextualization "
    "of multisite neuroimaging datasets. Nature Methods 18, 698-700.",
    "Nolte et al. 2004": "Nolte G, Bai O, Wheaton L, et al. (2004). Identifying true brain interaction from EEG "
    "data using the imaginary part of coherency. Clinical Neurophysiology 115, 2292-2307.",
    "Rosanova et al. 2009": "Rosanova M, Casali A, Bellina V, et al. (2009). Natural frequencies of human "
    "corticothalamic circuits. Journal of Neuroscience 29, 7679-7685.",
    "Vinck et al. 2011": "Vinck M, Oostenveld R, van Wingerden M, et al. (2011). An improved index of "
    "phase-synchronization for electrophysiological data in the presence of volume-conduction, noise and "
    "sample-size bias. NeuroImage 55, 1548-1565.",
}


def _test(result: Result) -> str:
    name, has_patches = result.settings["significance"], "n_patches" in result.inferred
    if name != "calibrated" or result.index_definition == 1:
        return _TESTS.get(name, name)
    if has_patches and result.index_definition >= FIRST_DEFINITION_WITH_GENERATORS:
        return f"{generator_methods.ACTIVE_CELLS}, {_ANY_RESPONSE}"
    if has_patches and result.index_definition >= FIRST_RATED_DEFINITION:
        return (
            "where and when fitted patches were expected to exceed a fifth of their own peak and a tenth of the "
            f"strongest, from their onsets on, {_ANY_RESPONSE}"
        )
    if has_patches:
        return f"where and when a fitted patch was expected to exceed a fifth of its peak, {_ANY_RESPONSE}"
    return (
        "by a maximum statistic over sources and time at a family-wise level of {alpha:g}, "
        f"{_AMPLITUDE_CUTS}, {_ANY_RESPONSE}"
    )


def _since_generators(result: Result) -> list[str]:
    """What the test for any response did besides, and how the generators were found."""
    if result.index_definition < FIRST_DEFINITION_WITH_GENERATORS:
        return []
    sentences = []
    if "cosine" in result.inferred.get("null", ""):
        sentences.append("That level was split equally between a test with and a test without prewhitening.")
    if margin := result.inferred.get("search_margin"):
        sentences.append(
            f"As cleaning had removed a large artefact, that threshold was raised {margin:g} times."
        )
    return sentences + generator_methods.sentences(result)


def _rule_for_regions(result: Result) -> str:
    if result.index_definition >= FIRST_DEFINITION_WITH_GENERATORS:
        return "One responded if it held the place of a generator."
    if result.index_definition < FIRST_RATED_DEFINITION:
        return (
            "One responded if 150 mm² of it, or half of a smaller region or response, were significant "
            "at once; its onset was where the first deflection to reach half of its peak rose through a fifth."
        )
    rule = (
        "One responded if 100 mm² or half of it were significant at once, or if it held a local peak. "
        "A source's onset was its first significant sample once its course, cleared of the echo of earlier ones, had "
        "reached a quarter of its peak, and a region's was the first among its sources of at least half "
        "its peak current."
    )
    if result.regions["confidence"].isna().all():
        return rule
    return rule + (
        " The courses were taken from a model in which each group of patches was silent until an onset of its own. "
        "The priors mildly favoured patches at the target, and later onsets farther from it. Confidence came from "
        "refits without those priors, with added noise and head-model error and with fewer patches and electrodes; "
        "from 0.9 a region was called sure."
    )


def _on_regions(result: Result) -> list[str]:
    settings, inferred = result.settings, result.inferred
    if result.regions.empty:
        return []
    atlas = inferred["atlas"]
    sentences = [
        f"Regions were those of the atlas {atlas}{' (Desikan et al. 2006)' * (atlas.split(',')[0] == DESIKAN)}. "
        + _rule_for_regions(result),
        "The natural frequency was the peak of the evoked course's Morlet power (3.5 cycles) between 8 and 50 Hz, "
        "from 20 to 200 ms within the window (after Rosanova et al. 2009).",
    ]
    if result.index_definition >= FIRST_DEFINITION_WITH_GENERATORS:
        sentences.append(
            f"That peak had to reach {OF_GREATEST_POWER:.0%} of the greatest power in the band, and to stand out by "
            f"{ABOVE_NOISE:g} times the baseline's power."
        )
    if "connectivity_after" in inferred:
        measures = " and ".join(_MEASURES[name] for name in settings["connectivity_measures"])
        is_separated = (
            "connectivity_filters" in inferred
        )  # a result of an earlier release says nothing of them
        filters = (
            "a beamformer with nulls on the other regions, with two Slepian tapers"
            if is_separated
            else "fixed minimum-norm filters"
        )
        sentences.append(
            f"Connectivity was the {measures} of the active trials"
            f"{', less their average,' * settings['remove_evoked']} "
            f"through {filters}, by mne-connectivity {result.versions['mne-connectivity']}, from "
            f"{in_ms(*inferred['connectivity_after'])} against {in_ms(*inferred['connectivity_before'])}. An increase "
            "had to pass permutations of the two periods, also in the trials less their average, "
            f"corrected by the maximum over pairs, bands and measures at a level of {settings['alpha']:g}."
            + f" One under {LEAK:g} of a stronger one that shared a region was taken for its leak."
            * is_separated
        )
    if "tract_match" in result.indices:
        given = "the supplied matrix"
        if is_tractogram(settings["connectome"]):
            given = f"counts of streamlines that ended within {REACH_MM:g} mm of two regions, by DIPY"
        sentences.append(
            f"Tracts were from {'the ' * ('connectome_credit' in inferred)}{inferred.get('connectome_credit', given)}. "
            "The tract match was the rank correlation of the regions' peak currents with the strength of their tracts "
            "from the stimulated region, with the geodesic distance from the target, hemisphere, area and visibility "
            "on the scalp partialled out. Its one-sided p was the larger of a t test corrected for spatial "
            "autocorrelation and the share of regions whose tracts matched as well."
        )
    return sentences


def methods_paragraph(result: Result, in_general: Mapping[str, Any] | None = None) -> str:
    """`in_general` words for a whole study what differs between its recordings."""
    settings, inferred, head = result.settings, result.inferred, result.head
    facts, n_trials = settings | inferred, inferred["n_trials"]
    averaging = f"{settings['trim']:.0%} trimmed mean" if settings["average"] == "trimmed" else "mean"
    conductivities = ", ".join(f"{value:g}" for value in head.conductivities)
    anatomy = (
        "the fsaverage template" if head.is_template else f"the FreeSurfer reconstruction of {head.name}"
    )
    model = (
        "a lead field supplied by the authors"
        if "forward" in result.inputs
        else f"a three-layer boundary element model ({conductivities} S/m)"
    )
    said = in_general or {
        "electrodes": inferred["n_channels"],
        "rank": inferred["rank"],
        "trials": n_trials[0],
        "is_matched": bool(settings.get("most_trials")),
        "anatomy": anatomy,
        "target": f"MNI ({', '.join(f'{value:g}' for value in result.target.mni)})",
    }
    sentences = [
        "The data were simulated." if result.simulated else "",
        f"EEG from {said['electrodes']} electrodes (rank {said['rank']}) was referenced to the average "
        f"and corrected by the baseline from {in_ms(*inferred['baseline'])}.",
        f"The pulse was interpolated from {in_ms(*inferred['interpolated'])}."
        if "interpolated" in inferred and "cleaning" not in inferred
        else "",
        f"Trials were cleaned with srcmodel's {inferred['cleaning']} chain, interpolating "
        f"{in_ms(*inferred['interpolated'])}."
        if "cleaning" in inferred
        else "",
        f"They were cleaned as one with those of the same session ({len(inferred['cleaned_together'])} recordings)."
        if "cleaned_together" in inferred
        else "",
        f"Also interpolated were: {', '.join(inferred['also_bridged'])}."
        if "also_bridged" in inferred and not in_general
        else "",
        f"The response was the {averaging} of {said['trials']} trials." if n_trials[0] > 1 else "",
        "Trials were drawn at random from more, to match their number." * said["is_matched"],
        "The response to sham stimulation was subtracted." if len(n_trials) == 2 else "",
        f"The head was {said['anatomy']}, with {model} and {inferred['n_sources']} sources "
        "normal to the white surface.",
        f"Sources were estimated by {_METHODS.get(settings['method'], settings['method']).format_map(facts)}.",
        "For display and for the regional time courses, each condition was z-scored against its baseline."
        * (result.source_unit == "z"),
        f"From {in_ms(*settings['window'])}, sources counted as significant {_test(result).format_map(facts)}.",
        *_since_generators(result),
        f"Response Scattering (Gaggioni et al. 2018) was the {_DISTANCES[settings['distance']]} from the target, "
        f"{said['target']}, summed over the significant sources "
        f"within the mask ({', '.join(settings['mask'])}) and averaged over time.",
        "Reach was the mean of that distance over the significant cells, weighted by the size of their current."
        * result.has_reach,
        "Response Complexity was the normalised Lempel-Ziv complexity (Casali et al. 2013) of "
        + (_DISTRIBUTED.format_map(facts) if result.has_distributed_matrix else "the same matrix."),
        f"It was set to 0 if under {LEAST_ACTIVE:.0%} of the cells were significant.",
        "PCIst followed Comolatti et al. 2019." * (result.indices["pcist"] is not None),
        *_on_regions(result),
        f"Intervals came from {settings['resamples']} random splits of the trials into halves."
        * bool(settings["resamples"]),
        f"The analysis used srcmodel {result.versions['srcmodel']} (index definition {result.index_definition}) "
        f"and MNE-Python {result.versions['mne']} (Gramfort et al. 2013).",
    ]
    return " ".join(filter(None, sentences))


def cited_in(text: str) -> list[str]:
    return [reference for citation, reference in REFERENCES.items() if citation in text]
