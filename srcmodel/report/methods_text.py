"""A methods paragraph, from the settings that were used."""

from anatomy.cortex import DESIKAN
from srcmodel.regions.table import LEAST_AREA, SURE
from srcmodel.response.time_grid import SMOOTHING_SECONDS, STEP_SECONDS
from srcmodel.result.record import FIRST_RATED_DEFINITION, Record
from srcmodel.support.windows import in_ms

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
_DISTRIBUTED = (
    "a second matrix: a fixed minimum norm of the response, "
    f"smoothed (Gaussian, SD {SMOOTHING_SECONDS * 1e3:g} ms) and sampled every {STEP_SECONDS * 1e3:g} ms, "
    "thresholded by a maximum statistic over sources at a level of {alpha:g} for each sample, "
    + _ANY_RESPONSE
    + "."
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
}


def _test(record: Record) -> str:
    name = record.settings["significance"]
    if name != "calibrated" or record.index_definition == 1:
        return _TESTS.get(name, name)
    if record.settings["method"] == "sparse" and record.index_definition >= FIRST_RATED_DEFINITION:
        return (
            "where and when fitted patches were expected to exceed a fifth of their own peak and a tenth of the "
            f"strongest, from their onsets on, {_ANY_RESPONSE}"
        )
    if record.settings["method"] == "sparse":
        return f"where and when a fitted patch was expected to exceed a fifth of its peak, {_ANY_RESPONSE}"
    return (
        f"by a maximum statistic over sources and time at a family-wise level of {{alpha:g}}, {_ANY_RESPONSE}"
    )


def _rule_for_regions(record: Record) -> str:
    if record.index_definition < FIRST_RATED_DEFINITION:
        return (
            "One responded if 150 mm² of it, or half of a smaller region or response, were significant "
            "at once; its onset was where the first deflection to reach half of its peak rose through a fifth."
        )
    rule = (
        f"One responded if {LEAST_AREA:g} mm² or half of it were significant at once, or if it held a local peak. "
        "A source's onset was its first significant sample once its course, cleared of the echo of earlier ones, had "
        "reached a quarter of its peak, and a region's was the first among its sources of at least half "
        "its peak current."
    )
    if record.regions["confidence"].isna().all():
        return rule
    return rule + (
        " The courses were taken from a model in which each group of patches was silent until an onset of its own. "
        "The priors mildly favoured patches at the target, and later onsets farther from it. Confidence came from "
        "refits without those priors, with added noise and head-model error and with fewer patches and electrodes; "
        f"from {SURE:g} a region was called sure."
    )


def _on_regions(record: Record) -> list[str]:
    settings, inferred = record.settings, record.inferred
    if record.regions.empty:
        return []
    atlas = inferred["atlas"]
    sentences = [
        f"Regions were those of the atlas {atlas}{' (Desikan et al. 2006)' * (atlas.split(',')[0] == DESIKAN)}. "
        + _rule_for_regions(record),
        "The natural frequency was the peak of the evoked course's Morlet power (3.5 cycles) between 8 and 50 Hz, "
        "from 20 to 200 ms within the window (after Rosanova et al. 2009).",
    ]
    if "connectivity_after" in inferred:
        measures = " and ".join(_MEASURES[name] for name in settings["connectivity_measures"])
        sentences.append(
            f"Connectivity was the {measures} of the active trials"
            f"{', less their average,' * settings['remove_evoked']} "
            f"through fixed minimum-norm filters, by mne-connectivity {record.versions['mne-connectivity']}, from "
            f"{in_ms(*inferred['connectivity_after'])} against {in_ms(*inferred['connectivity_before'])}. An increase "
            "had to pass permutations of the two periods, also in the trials less their average, "
            f"corrected by the maximum over pairs, bands and measures at a level of {settings['alpha']:g}."
        )
    return sentences


def methods_paragraph(record: Record) -> str:
    settings, inferred, head = record.settings, record.inferred, record.head
    facts, n_trials = settings | inferred, inferred["n_trials"]
    averaging = f"{settings['trim']:.0%} trimmed mean" if settings["average"] == "trimmed" else "mean"
    conductivities = ", ".join(f"{value:g}" for value in head.conductivities)
    anatomy = (
        "the fsaverage template" if head.is_template else f"the FreeSurfer reconstruction of {head.name}"
    )
    model = (
        "a lead field supplied by the authors"
        if "forward" in record.inputs
        else f"a three-layer boundary element model ({conductivities} S/m)"
    )
    sentences = [
        "The data were simulated." if record.simulated else "",
        f"EEG from {inferred['n_channels']} electrodes (rank {inferred['rank']}) was referenced to the average "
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
        if "also_bridged" in inferred
        else "",
        f"The response was the {averaging} of {n_trials[0]} trials." if n_trials[0] > 1 else "",
        "The response to sham stimulation was subtracted." if len(n_trials) == 2 else "",
        f"The head was {anatomy}, with {model} and {inferred['n_sources']} sources normal to the white surface.",
        f"Sources were estimated by {_METHODS.get(settings['method'], settings['method']).format_map(facts)}.",
        "For display and for the regional time courses, each condition was z-scored against its baseline."
        * (record.source_unit == "z"),
        f"From {in_ms(*settings['window'])}, sources counted as significant {_test(record).format_map(facts)}.",
        f"Response Scattering (Gaggioni et al. 2018) was the {_DISTANCES[settings['distance']]} from the target, "
        f"MNI ({', '.join(f'{value:g}' for value in record.target.mni)}), summed over the significant sources "
        f"within the mask ({', '.join(settings['mask'])}) and averaged over time.",
        "Reach was the mean of that distance over the significant cells, weighted by the size of their current."
        * record.has_reach,
        "Response Complexity was the normalised Lempel-Ziv complexity (Casali et al. 2013) of "
        + (_DISTRIBUTED.format_map(facts) if record.has_distributed_matrix else "the same matrix."),
        "PCIst followed Comolatti et al. 2019." * (record.indices["pcist"] is not None),
        *_on_regions(record),
        f"Intervals came from {settings['resamples']} random splits of the trials into halves."
        * bool(settings["resamples"]),
        f"The analysis used srcmodel {record.versions['srcmodel']} (index definition {record.index_definition}) "
        f"and MNE-Python {record.versions['mne']} (Gramfort et al. 2013).",
    ]
    return " ".join(filter(None, sentences))
