"""Shortcuts into the middle of the pipeline."""

from types import SimpleNamespace

import numpy as np

from srcmodel.inverse.problem import Problem
from srcmodel.model.forward import ForwardModel, forward_model
from srcmodel.read.recording import extract
from srcmodel.read.screening import checked_windows
from srcmodel.response.evoked import Condition, Response
from srcmodel.response.preparation import prepare
from srcmodel.support.algebra import complement
from srcmodel.support.notes import Notes
from srcmodel.support.windows import closed, half_open


def problem_of(given, settings, model):
    """`given` has MNE objects by role. `model` is a head, or the model of an earlier problem."""
    recordings, notes = extract(given), Notes(is_silent=True)
    info, times = recordings[0].info, recordings[0].times
    if not isinstance(model, ForwardModel):
        model = forward_model(info, model, notes=notes)
    windows = checked_windows(times, info["sfreq"], settings, notes)
    return Problem.of(prepare(recordings, windows, settings), model, 0, settings.noise)


def response_of(*conditions, sfreq, tmin, basis=None):
    """Each condition is trials x channels x samples. The baseline is all before 0, and the window 5 to 300 ms."""
    _, n_channels, n_samples = conditions[0].shape
    times = tmin + np.arange(n_samples) / sfreq
    baseline, window = closed(times, tmin, -0.001), half_open(times, 0.005, 0.3)
    basis = np.eye(n_channels) if basis is None else basis
    corrected = (basis.T @ (each - each[..., baseline].mean(axis=2, keepdims=True)) for each in conditions)
    parts = tuple(Condition(each, len(each)) for each in corrected)
    return Response(times, sfreq, baseline, window, (0.005, 0.3), basis, parts)


def average_reference(n_channels):
    return complement(np.ones((n_channels, 1)))


def thinned(model, step):
    """What the significance tests need of a model, with a few of its sources and patches, for many quick runs."""
    return SimpleNamespace(
        gain=model.gain[:, ::step],
        dictionary=SimpleNamespace(fields=model.dictionary.fields[:, ::step]),
        grid=SimpleNamespace(is_wall=model.grid.is_wall[::step]),
    )
