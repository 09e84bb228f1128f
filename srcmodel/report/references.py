"""The works that the methods paragraph cites."""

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
    "Nolte et al. 2004": "Nolte G, Bai O, Wheaton L, et al. (2004). Identifying true brain interaction from EEG "
    "data using the imaginary part of coherency. Clinical Neurophysiology 115, 2292-2307.",
    "Rosanova et al. 2009": "Rosanova M, Casali A, Bellina V, et al. (2009). Natural frequencies of human "
    "corticothalamic circuits. Journal of Neuroscience 29, 7679-7685.",
    "Vinck et al. 2011": "Vinck M, Oostenveld R, van Wingerden M, et al. (2011). An improved index of "
    "phase-synchronization for electrophysiological data in the presence of volume-conduction, noise and "
    "sample-size bias. NeuroImage 55, 1548-1565.",
}


def cited_in(text: str) -> list[str]:
    return [reference for citation, reference in REFERENCES.items() if citation in text]
