"""Shortcuts into the middle of the pipeline."""

from srcmodel.inverse.problem import Problem
from srcmodel.model.forward import ForwardModel, forward_model
from srcmodel.read.recording import extract
from srcmodel.read.screening import checked_windows
from srcmodel.response.preparation import prepare
from srcmodel.support.notes import Notes


def problem_of(given, settings, model):
    """`given` has MNE objects by role. `model` is a head, or the model of an earlier problem."""
    recordings, notes = extract(given), Notes(is_silent=True)
    info, times = recordings[0].info, recordings[0].times
    if not isinstance(model, ForwardModel):
        model = forward_model(info, model, notes=notes)
    windows = checked_windows(times, info["sfreq"], settings, notes)
    return Problem.of(prepare(recordings, windows, settings), model, 0, settings.noise)
