"""Whatever marks the pulses, each becomes one trial at its artefact."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import srcmodel
from srcmodel import InputError
from srcmodel.read.conditions import matching_names
from srcmodel.read.opening import open_conditions
from srcmodel.support.notes import Notes
from tests.srcmodel.read.writers import NAMES

PULSES = 2000 + np.cumsum(np.random.default_rng(0).integers(2500, 3500, 20))  # at 1 kHz
N_SAMPLES = PULSES[-1] + 3000


def recording(annotations=None, line=None, *, pulses=PULSES, line_type="stim"):
    """Noise with an artefact at each of `pulses`. Annotations are samples by name."""
    rng = np.random.default_rng(1)
    data = rng.normal(0, 2e-6, (len(NAMES), N_SAMPLES))
    data[:, pulses] += rng.normal(0, 2e-3, (len(NAMES), 1))
    raw = mne.io.RawArray(data, mne.create_info(NAMES, 1000.0, "eeg"))
    if line is not None:
        raw.add_channels([mne.io.RawArray([line], mne.create_info(["Trigger"], 1000.0, line_type))])
    for name, samples in (annotations or {}).items():
        raw.annotations.append(np.divide(samples, 1000), 0, [name] * len(samples))
    return raw


def opened(raw, **settings):
    notes = Notes(is_silent=True)
    found = open_conditions(raw, None, srcmodel.Settings(**settings), notes)
    return *found.values(), " ".join(notes.for_result().warnings)


def line(rest, code, start, stop):
    values = np.full(N_SAMPLES, float(rest))
    for pulse in PULSES:
        values[pulse + start : pulse + stop] = code
    return values


WOBBLE = np.random.default_rng(2).normal(0, 0.01, N_SAMPLES)
LINES = {
    "rising": (line(0, 8, 0, 5), "8"),
    "one sample": (line(0, 8, 0, 1), "8"),
    "falling": (line(8, 0, 0, 300), "8"),
    "inverted port": (line(255, 247, 0, 300), "8"),
    "at the end of a gate": (line(0, 8, -500, 0), "8"),
    "toggling": (8.0 * (np.searchsorted(PULSES, np.arange(N_SAMPLES), "right") % 2), "8"),
    "bits that settle": (np.maximum(line(0, 2, 0, 7), line(0, 10, 1, 6)), "10"),
    "idling high": (line(255, 1, 0, 5), "1"),
    "analogue": (line(0.2, 5.3, 0, 5) + WOBBLE, "5"),
    "stored as microvolts": (line(0, 8e-6, 0, 5), "8"),
}


@pytest.mark.parametrize("kind", LINES)
def test_trigger_lines_beside_typed_notes(kind):
    values, code = LINES[kind]
    raw = recording(
        {"coil moved": [1000, 9000, PULSES[7] - 20]}, values, line_type="eeg" if "micro" in kind else "stim"
    )
    for condition in ((), code):
        found, warnings = opened(raw, condition=condition, realign=False)
        assert (found.samples.tolist(), warnings) == (PULSES.tolist(), "")


@pytest.mark.parametrize("gap", [0, 1, 5, 120])
@pytest.mark.parametrize("has_artefact", [True, False])
def test_two_markers_on_a_pulse_are_one_trial(gap, has_artefact):
    raw = recording({"on": PULSES, "off": PULSES + gap}, pulses=PULSES if has_artefact else [])
    found, warnings = opened(raw, condition="on,off")
    assert found.samples.tolist() == PULSES.tolist() and "duplicate" in warnings


def test_an_annotation_and_a_line_on_the_same_pulses_need_no_choice():
    found, warnings = opened(recording({"TMS": PULSES - 3, "button": PULSES + 900}, line(0, 8, 0, 5)))
    assert (found.samples.tolist(), warnings) == (PULSES.tolist(), "")


def test_codes_that_are_held_until_a_reset():
    held = np.where(np.arange(20) % 7 == 3, 2.0, 1.0)
    values = held[(np.searchsorted(PULSES, np.arange(N_SAMPLES), "right") - 1).clip(0)] * line(1, 0, -10, 0)
    for code in (1, 2):
        assert (
            opened(recording(None, values), condition=code, realign=False)[0].samples.tolist()
            == PULSES[held == code].tolist()
        )


def test_corrected_annotations_come_before_the_line_that_they_were_made_from():
    for kept in (PULSES[1:], PULSES[8:]):
        assert opened(recording({"TMS": kept}, line(0, 1, 0, 5)))[0].samples.tolist() == kept.tolist()


def test_paired_pulses_are_one_trial_and_a_train_is_many():
    both = np.sort(np.r_[PULSES - 100, PULSES])
    found, warnings = opened(recording({"TMS": both}, pulses=both))
    assert found.samples.tolist() == PULSES.tolist() and found.all_samples.tolist() == both.tolist()
    assert "Time 0 is the last" in warnings
    train = 3000 + 150 * np.arange(30)
    assert opened(recording({"TMS": train}, pulses=train))[0].samples.tolist() == train.tolist()


def test_comments_are_chosen_offered_or_passed_over():
    named = recording({"Comment/TMS": PULSES[::2], "Comment/sham": PULSES[1::2], "Comment/BAD_move": [100]})
    assert opened(named, condition="TMS")[0].samples.tolist() == PULSES[::2].tolist()
    with pytest.raises(InputError, match=r"'Comment/sham', 'Comment/TMS'\.|'Comment/TMS', 'Comment/sham'\."):
        opened(named)
    for notes in ({"Comment/coil moved": PULSES[:12] + 900}, {"eyes closed": [1000]}):
        assert opened(recording(notes))[0].samples.tolist() == PULSES.tolist()


@pytest.mark.parametrize(
    ("lag", "words"), [(60, "60 ms after"), (700, "700 ms after"), (-90, "90 ms before")]
)
def test_an_artefact_away_from_the_markers_is_reported(lag, words):
    raw = recording({"TMS": PULSES - lag})
    moved, warnings = opened(raw)
    assert moved.samples.tolist() == PULSES.tolist() and words in warnings
    kept, warnings = opened(raw, realign=False)
    assert kept.samples.tolist() == (PULSES - lag).tolist() and words in warnings


def test_markers_of_another_clock_and_markers_without_a_pulse_are_reported():
    assert "another clock" in opened(recording({"TMS": (PULSES * 0.98).astype(int)}))[1]
    assert "5 of 20 markers" in opened(recording({"TMS": PULSES}, pulses=PULSES[5:]))[1]


def test_the_sham_keeps_its_own_trials():
    for annotations in (
        {"TMS": PULSES, "sham": PULSES[::2] + 1},
        {"TMS/real": PULSES[1::2], "TMS/sham": PULSES[::2]},
    ):
        active, sham, _ = opened(recording(annotations), condition="TMS", sham_condition="sham")
        assert (active.samples.tolist(), sham.samples.tolist()) == (
            PULSES[1::2].tolist(),
            PULSES[::2].tolist(),
        )


tags = st.lists(st.sampled_from(["tms", "left", "right", "sham"]), min_size=1, max_size=3, unique=True).map(
    "/".join
)


@given(st.lists(tags, min_size=1, max_size=4, unique=True), tags)
def test_names_select_as_in_mne(names, wanted):
    try:
        by_mne = mne.event.match_event_names(names, [wanted])
    except KeyError:
        by_mne = []
    assert sorted(matching_names(names, [wanted])) == sorted(by_mne)


def test_pooling_is_reported_and_a_slash_prevents_it():
    raw = recording({"TMS": PULSES[:8], "TMS/late": PULSES[8:]})
    found, warnings = opened(raw, condition="TMS")
    assert len(found.samples) == 20 and "pools" in warnings
    assert len(opened(raw, condition="TMS/")[0].samples) == 8


@pytest.mark.slow
def test_a_break_drops_its_trial_and_leaves_the_next_untouched():
    whole = recording({"TMS": PULSES})
    joined = recording({"TMS": PULSES, "New Segment/": [PULSES[3] + 200, PULSES[9] - 700]})
    offsets = np.random.default_rng(3).normal(0, 5e-3, (len(NAMES), 1))
    joined.apply_function(
        lambda data: data + offsets * (np.arange(N_SAMPLES) >= PULSES[9] - 700), channel_wise=False
    )
    head = srcmodel.template_head(bem_triangles=320)
    plain, broken = (
        srcmodel.clean_recording(each, head=head, cleaning="gaggioni") for each in (whole, joined)
    )
    assert sorted(set(plain.metadata["trial"]) - set(broken.metadata["trial"])) == [3]
    assert np.ptp(broken["trial == 9"].get_data()) < 2 * np.ptp(plain["trial == 9"].get_data())
