"""The inverse solution that a result keeps, as a spatial filter for other data with the same electrodes.

MNE's `InverseOperator` cannot hold it, as that describes only minimum-norm estimates.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from anatomy.electrodes.positions import check_names, good_eeg_names, name_key
from srcmodel.read.completion import is_average_referenced
from srcmodel.read.conditions import Loaded
from srcmodel.read.recording import UNITS, guess_unit
from srcmodel.response.rank import projector_vectors
from srcmodel.settings import parsers
from srcmodel.support.errors import InputError
from srcmodel.support.notes import Notes
from srcmodel.support.windows import FEWEST_BASELINE_SAMPLES, closed, in_ms

Baseline = tuple[float | None, float | None] | str | None

_MARK = "[srcmodel: in volts, spatial filters {:.6f}]"
_ANY_MARK = re.compile(r"\[srcmodel: in volts, spatial filters (-?\d+\.\d+)\]")
_SAME_FINGERPRINT = 1e-4  # rounding differs between computers
_TRIALS_INSPECTED = 20
_NEGLIGIBLE = 1e-4  # of the filter's norm; projectors are stored in single precision


@dataclass(frozen=True, eq=False, kw_only=True)
class SpatialFilter:
    """For baseline-corrected data x (channels x samples, V), the sources are `patterns @ filters @ cleaning @ x`.

    The kernel is kept as two factors, because that of the sparse solver has only as many dimensions as there are
    generators. Every filter is orthogonal to the common mode and to the projectors of the analysed data.
    """

    channels: list[str]
    patterns: np.ndarray  # sources x dimensions, single precision
    filters: np.ndarray  # dimensions x channels
    site_filters: np.ndarray  # a row for each ROI, then the target, then each generator; x channels
    cleaning: np.ndarray  # channels x channels: the spatial filters that the lead field went through
    baseline: list[float]  # its first and last sample, s
    added_reference: str | None  # the channel of zeros that the analysis added
    had_custom_reference: bool  # whether MNE had flagged the analysed data as re-referenced


def with_mark(info: mne.Info, cleaning: np.ndarray) -> mne.Info:
    """Return a copy whose description says that the data are in volts and have been through these spatial filters.

    The filters are not idempotent, so they must not be applied twice. MNE keeps the description when it copies,
    averages and saves.
    """
    marked = info.copy()
    marked["description"] = f"{info['description'] or ''} {_MARK.format(_fingerprint(cleaning))}".strip()
    return marked


def _fingerprint(matrix: np.ndarray) -> float:
    """Return a weighted sum of the entries. Unlike a checksum, it tolerates rounding."""
    return float(matrix.ravel() @ np.cos(np.arange(matrix.size) ** 2))


@dataclass(frozen=True, eq=False)
class SensorData:
    """A user's average or trials, checked and matched to a filter. The trials are read one at a time."""

    given: Loaded  # it is only read
    spatial_filter: SpatialFilter
    picks: list[int]
    to_filter: np.ndarray  # the filter's channels x picks: orders, scales to volts and cleans
    baseline: slice | None

    @classmethod
    def of(
        cls,
        data: Loaded,
        spatial_filter: SpatialFilter,
        *,
        baseline: Baseline,
        cleaned: bool | None,
        unit: str | None,
        analysed_unit: str,
    ) -> "SensorData":
        """The last four are the arguments of `Result.apply_inverse`, and the analysis's setting `unit`."""
        data = _readable(data)
        rows, picks = _matched_channels(data.info, spatial_filter)
        first_trials = np.array(list(islice(_trials(data, picks), _TRIALS_INSPECTED)))
        if len(rows) < len(spatial_filter.channels):
            _require_online_reference(data.info, first_trials, spatial_filter)

        marks = np.array(_ANY_MARK.findall(data.info["description"] or ""), float)
        if cleaned is None:
            cleaned = any(np.abs(marks - _fingerprint(spatial_filter.cleaning)) < _SAME_FINGERPRINT)
        if unit is None:
            unit = "auto" if len(marks) else analysed_unit
        unit = parsers.choice("unit", ("auto", *UNITS))(unit)
        volts = UNITS[guess_unit(first_trials.real) if unit == "auto" else unit]

        cleaning = np.eye(len(spatial_filter.channels)) if cleaned else spatial_filter.cleaning
        samples = _baseline_samples(data, baseline, spatial_filter.baseline)
        _warn_of_projectors(data.info, spatial_filter.filters @ cleaning, spatial_filter.channels)
        return cls(data, spatial_filter, picks, volts * cleaning[:, rows], samples)

    def through(self, filters: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the baseline-corrected output of the filters (count x channels) for each trial, count x samples."""
        weights = filters @ self.to_filter
        for trial in _trials(self.given, self.picks):
            output = weights @ trial
            if self.baseline is not None:
                output -= output[:, self.baseline].mean(axis=1, keepdims=True)
            yield output


def source_estimates(data: SensorData, like: mne.SourceEstimate) -> Iterator[mne.SourceEstimate]:
    """Yield the estimate of each trial, on the sources of `like`."""
    tmin, tstep = data.given.times[0], 1 / data.given.info["sfreq"]
    for output in data.through(data.spatial_filter.filters):
        vertices = [each.copy() for each in like.vertices]
        yield mne.SourceEstimate(data.spatial_filter.patterns @ output, vertices, tmin, tstep, like.subject)


def site_epochs(data: SensorData, *, names: list[str], is_current: list[bool]) -> mne.EpochsArray:
    """Return each site's trials as a channel. An ROI without sources has a filter of NaN, and is left out."""
    epochs, filters = data.given, data.spatial_filter.site_filters
    (kept,) = np.nonzero(np.isfinite(filters).all(axis=1))
    names = _distinct(names)
    # MNE would label the plots of an EEG channel in microvolts.
    types = ["dipole" if is_current[row] else "misc" for row in kept]
    info = mne.create_info([names[row] for row in kept], epochs.info["sfreq"], types)
    info["description"] = _ANY_MARK.sub("", epochs.info["description"] or "").strip() or None
    sites = mne.EpochsArray(
        np.array(list(data.through(filters[kept]))),
        info,
        events=epochs.events.copy(),
        tmin=epochs.times[0],
        event_id=dict(epochs.event_id),
        on_missing="ignore",
        metadata=None if epochs.metadata is None else epochs.metadata.copy(),
        selection=epochs.selection.copy(),
        drop_log=epochs.drop_log,
        verbose="error",
    )
    return sites.shift_time(epochs.times[0], relative=False)  # the pulse need not fall on a sample


def _distinct(names: list[str]) -> list[str]:
    """Put a name in brackets if an earlier one is the same."""
    distinct: list[str] = []
    for name in names:
        while name in distinct:
            name = f"({name})"
        distinct.append(name)
    return distinct


def _readable(data: Loaded) -> Loaded:
    """Refuse what holds no response. Epochs that are still on disk are copied, as MNE rejects trials in place."""
    if isinstance(data, mne.Evoked):
        if data.kind != "average":
            raise InputError("These data are standard errors, which have no sources. Give the average.")
        return data
    if not data.preload:
        data = data.copy().drop_bad(verbose="error")
    if not len(data):
        raise InputError("These epochs have no trials left. Check the rejection criteria.")
    return data


def _trials(data: Loaded, picks: list[int]) -> Iterator[np.ndarray]:
    if isinstance(data, mne.Evoked):
        yield data.data[picks]
        return
    for number in range(len(data)):
        yield data.get_data(item=slice(number, number + 1), copy=False, verbose="error")[0, picks]


def _matched_channels(info: mne.Info, spatial_filter: SpatialFilter) -> tuple[list[int], list[int]]:
    """Return the filter's channels that the data have, and their indices in the data.

    Only a reference that the analysis added may be absent.
    """
    channels, good = spatial_filter.channels, good_eeg_names(info)
    if not good:
        check_names(good, info)  # it recognises a surface Laplacian
    wanted, bads = set(map(name_key, channels)), set(map(name_key, info["bads"]))
    used = [name for name in good if name_key(name) in wanted]
    indices = {name_key(name): info["ch_names"].index(name) for name in used}
    absent = [name for name in channels if name_key(name) not in indices]
    if marked_bad := [name for name in absent if name_key(name) in bads]:
        raise InputError(
            f"The spatial filter needs {', '.join(marked_bad)}, which these data mark as bad. Interpolate with "
            "MNE's `interpolate_bads`, or analyse again and leave such channels out with `exclude`."
        )
    if missing := [name for name in absent if name != spatial_filter.added_reference]:
        raise InputError(
            f"These data lack EEG channels that the spatial filter needs: {', '.join(missing)}. Give data that "
            "have them, or analyse again and leave the missing channels out with `exclude`."
        )
    check_names(used + absent, info)  # it refuses two names for one electrode, and bipolar channels
    rows = [row for row, name in enumerate(channels) if name not in absent]
    return rows, [indices[name_key(channels[row])] for row in rows]


def _require_online_reference(info: mne.Info, trials: np.ndarray, spatial_filter: SpatialFilter) -> None:
    """Refuse data in which the absent reference electrode is no longer zero. trials: count x channels x samples."""
    is_flagged = bool(info["custom_ref_applied"]) and not spatial_filter.had_custom_reference
    is_projected = any(
        each["active"] and each["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF for each in info["projs"]
    )
    has_other_reference = not trials.any(axis=(0, 2)).all()
    if is_flagged or is_projected or has_other_reference or is_average_referenced(trials):
        name = spatial_filter.added_reference
        raise InputError(
            f"These data lack {name}, the reference electrode that the analysis added, and were re-referenced, so "
            f"its potential is lost. Give them in their original reference, or add {name} with "
            "`mne.add_reference_channels` before you re-reference."
        )


def _baseline_samples(data: Loaded, baseline: Baseline, analysed: list[float]) -> slice | None:
    if baseline is None:
        return None
    times, is_analysed = data.times, isinstance(baseline, str) and baseline == "auto"
    start, stop = analysed if is_analysed else _interval(baseline, times)
    samples = closed(times, start, stop)
    epoch, count = in_ms(times[0], times[-1]), len(times[samples])
    is_whole = times[0] - start < 1 / data.info["sfreq"] > stop - times[-1]
    if not count or (count < FEWEST_BASELINE_SAMPLES and not is_whole):
        raise InputError(
            f"These data ({epoch}) have {count} samples in the baseline ({in_ms(start, stop)}). Give longer "
            "epochs, another `baseline`, or `baseline=None` if they need no correction."
        )
    if not is_whole:
        Notes().warn(
            f"These data ({epoch}) hold only part of the baseline ({in_ms(start, stop)}), and are corrected by "
            "that part."
        )
    return samples


def _interval(baseline: Any, times: np.ndarray) -> tuple[float, float]:
    """Return the ends of a baseline that is given as in MNE, where None stands for an end of the epoch."""
    try:
        start, stop = baseline
        return float(times[0] if start is None else start), float(times[-1] if stop is None else stop)
    except (TypeError, ValueError):
        raise InputError(
            f'`baseline` must be "auto", None, or a start and a stop in seconds; got {baseline!r}.'
        ) from None


def _warn_of_projectors(info: mne.Info, filters: np.ndarray, channels: list[str]) -> None:
    """Warn of each projector of the data that would change the output of the filters (count x channels)."""
    for projector in info["projs"]:
        if projector["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF:
            continue
        outputs = filters @ projector_vectors([projector], channels)
        if np.linalg.norm(outputs) <= _NEGLIGIBLE * np.linalg.norm(filters):
            continue
        effect = (
            "What it removed is missing from the sources."
            if projector["active"]
            else "It has not been applied, and is ignored."
        )
        Notes().warn(
            f"The spatial filter was made without the projector {projector['desc']!r} of these data. {effect} "
            "To allow for it, analyse data that have it."
        )
