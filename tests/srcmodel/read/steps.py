"""The first steps of an analysis, for tests that need no head model and no sources."""

from typing import NamedTuple

import srcmodel
from srcmodel.clean.chains.by_name import chosen_chain
from srcmodel.clean.cutting.recordings import History, cut_by_recipe, taken_as_clean
from srcmodel.read.completion import completed
from srcmodel.read.opening import open_conditions
from srcmodel.read.recording import Recording
from srcmodel.support.notes import Notes
from srcmodel.support.remarks import Remarks


class Prepared(NamedTuple):
    recording: Recording
    history: History
    remarks: Remarks


def prepared(data, **options):
    """Read trials or an average, interpolate their pulse, and add their reference."""
    settings, notes = srcmodel.Settings(**options), Notes(is_silent=True)
    originals = open_conditions(data, None, settings, notes)
    if chain := chosen_chain(settings, is_continuous=False):
        recordings, history = cut_by_recipe(originals, chain.recipe, settings, notes)
    else:
        recordings, history = taken_as_clean(originals, settings, None)
    stored = originals["recording"].ch_names
    (recording,) = completed(
        recordings, stored=stored, reference=settings.reference, montage=None, allowed=None, notes=notes
    )
    return Prepared(recording, history, notes.for_result())
