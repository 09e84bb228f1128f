"""Results on the sources of fsaverage."""

import mne
import numpy as np
from scipy.spatial import KDTree

from anatomy.labels import shared_places
from anatomy.sources import SourceGrid
from data_fetchers.template import template_cortex
from srcmodel.result.record import Record, window_samples

_PER_HEMISPHERE = 2562


def common_grid() -> SourceGrid:
    return SourceGrid.from_hemispheres(template_cortex(), *[np.arange(_PER_HEMISPHERE)] * 2)


def morph_rows(result: Record) -> np.ndarray:
    """For each of fsaverage's 5124 sources, the result's source there: by sphere.reg, or failing that by MNI."""
    if result.head.is_template:
        return result.grid.nearest[common_grid().vertices]
    own, template, _ = shared_places(result.head, template_cortex())
    return result.grid.nearest[KDTree(own).query(template[common_grid().vertices])[1]]


def to_fsaverage(result: Record, *, significant: bool = False) -> mne.SourceEstimate:
    """Carry a result's sources to the template fsaverage, so that subjects can be compared.

    Each of the template's sources takes the value of the nearest source of the result, found through
    FreeSurfer's ``sphere.reg``, or without one by MNI coordinates. Nothing is smoothed or rescaled.

    Parameters
    ----------
    result : Result
        The result of one recording.
    significant : bool, default False
        Whether to carry the significance matrix, as 0 and 1, instead of the activity.

    Returns
    -------
    mne.SourceEstimate
        The template's 5124 sources over the response window. The activity is in ``result.source_unit``.

    Examples
    --------
    >>> import srcmodel
    >>> sources = srcmodel.to_fsaverage(srcmodel.load_result("out"))
    >>> sources.subject, len(sources.data)
    ('fsaverage', 5124)
    """
    data = result.significant if significant else result.sources.data[:, window_samples(result)]
    return mne.SourceEstimate(
        data[morph_rows(result)].astype(np.float32),
        common_grid().by_hemisphere,
        result.times[0],
        result.sources.tstep,
        "fsaverage",
    )
