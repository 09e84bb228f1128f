"""Each amplifier's file gives the samples, times and markers that were put into it."""

import logging
import os
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pytest

import srcmodel
from srcmodel import InputError
from srcmodel.read.formats.dispatch import files_of
from srcmodel.read.markers.breaks import bad_spans, breaks
from srcmodel.read.markers.table import marker_table
from tests.srcmodel.read import writers
from tests.srcmodel.read.writers import NAMES, POSITIONS, RATE, microvolts

DATA = microvolts(len(NAMES), 2000)


def markers(raw):
    return list(marker_table(raw)[["sample", "event"]].itertuples(index=False, name=None))


def assert_samples(recording, expected):
    np.testing.assert_allclose(1e6 * recording.get_data(NAMES), expected, atol=1e-3)


def cut(path, share=0.5):
    os.truncate(path, int(path.stat().st_size * share))


@pytest.mark.parametrize("suffix", [".vhdr", ".ahdr"])
def test_brainvision_breaks_and_the_files_that_it_points_to(tmp_path, suffix):
    rows = [("New Segment", "", 0, 1), ("Stimulus", "S  1", 300, 1), ("New Segment", "", 900, 1)]
    path = writers.write_brainvision(tmp_path / f"a{suffix}", DATA, rows, data_name="old name.eeg")
    raw = srcmodel.read_recording(path)
    assert_samples(raw, DATA)
    assert markers(raw) == [(300, "Stimulus/S  1")] and breaks(raw).tolist() == [[900, 900]]
    assert [each.name for each in files_of(path)][1:] == ["old name.eeg", f"a.{suffix[1]}mrk"]
    (tmp_path / "old name.eeg").rename(tmp_path / "a.eeg")  # renamed by hand, the header left as it was
    assert_samples(srcmodel.read_recording(tmp_path / "a.eeg"), DATA)


def test_brainvision_segments_and_average(tmp_path):
    rows = []
    for start, name in zip(range(0, 2000, 500), "1212", strict=True):
        rows += [
            ("New Segment", "", start, 1),
            ("Time 0", "", start + 100, 1),
            ("Stimulus", f"S  {name}", start + 100, 1),
        ]
    rows.append(("Bad Interval", "Userdefined", 1200, 50))
    common = "SegmentationType=MARKERBASED\nSegmentDataPoints=500"
    epochs = srcmodel.read_recording(
        writers.write_brainvision(tmp_path / "a.vhdr", DATA, rows, common=common)
    )
    assert_samples(epochs, DATA.reshape(-1, 4, 500).swapaxes(0, 1)[[0, 1, 3]])
    assert epochs.tmin == -0.2 and len(epochs["S  2"]) == 2
    common += "\nAveraged=YES\nAveragedSegments=87"
    (average,) = srcmodel.read_recording(
        writers.write_brainvision(tmp_path / "b.vhdr", DATA[:, :500], rows[:2], common=common)
    )
    assert (average.nave, average.tmin) == (87, -0.2)


def test_threads_distinguish_whole_files_from_cut_ones_and_change_no_setting(tmp_path):
    late = [("Stimulus", "S  1", -1, 1), ("Stimulus", "S  1", 1500, 1), ("Comment", "stop", 2003, 1)]
    paths = [writers.write_brainvision(tmp_path / f"{name}.vhdr", DATA, late) for name in ("whole", "cut")]
    cut(tmp_path / "cut.eeg")

    def is_refused(path):
        try:
            return not srcmodel.read_recording(path).n_times
        except InputError as error:
            return "cut short" in str(error)

    with mne.use_log_level("info"), ThreadPoolExecutor(4) as pool:
        filters = list(warnings.filters)
        assert list(pool.map(is_refused, paths * 20)) == [False, True] * 20
        assert (logging.getLogger("mne").level, warnings.filters) == (logging.INFO, filters)


def test_edf_with_gaps(tmp_path):
    notes = [(0.5, b"TMS"), (11.25, b"TMS"), (11.5, "Spule bewegt ü".encode("latin1"))]
    path = writers.write_edf(tmp_path / "a.edf", DATA, [0, 1, 10, 11], notes)
    raw = srcmodel.read_recording(path)
    assert_samples(raw, DATA)
    assert markers(raw)[:2] == [(250, "TMS"), (1625, "TMS")] and breaks(raw).tolist() == [[1000, 1000]]
    unclosed = writers.write_edf(tmp_path / "b.edf", DATA, range(4), [], n_records=-1)
    assert srcmodel.read_recording(unclosed).n_times == 2000


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize("stated", [2000, 0, 777])
def test_neuroscan_of_either_width(tmp_path, dtype, stated):
    path = writers.write_neuroscan(
        tmp_path / "a.cnt", DATA, [(400, 8), (1300, 8)], dtype, stated_samples=stated
    )
    raw = srcmodel.read_recording(path)
    assert_samples(raw, DATA)
    assert (
        markers(raw) == [(400, "8"), (1300, "8")] and raw.info["bads"] == ["P3"] and raw.get_montage() is None
    )


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize("stated", [2000, 0, 1000, 4001])
@pytest.mark.parametrize("junk", ["random", "zeros"])
def test_neuroscan_junk_after_the_samples_is_no_eeg(tmp_path, dtype, stated, junk):
    """The junk is as long as 16-bit data, so that with it they fill the room of 32-bit ones."""
    extra = np.random.default_rng(0).bytes(2 * DATA.size) if junk == "random" else bytes(2 * DATA.size)
    path = writers.write_neuroscan(
        tmp_path / "a.cnt", DATA, [(400, 8)], dtype, stated_samples=stated, junk=extra
    )
    assert_samples(raw := srcmodel.read_recording(path), DATA)
    assert markers(raw) == [(400, "8")]


def test_neuroscan_with_fast_noise_or_events_by_sample_or_nothing_but_junk(tmp_path):
    buzzing = DATA + 40 * (-1) ** np.arange(2000)
    path = writers.write_neuroscan(
        tmp_path / "a.cnt", buzzing, [(400, 8)], "<i2", stated_samples=0, table_kind=3
    )
    assert_samples(raw := srcmodel.read_recording(path), buzzing)
    assert markers(raw) == [(400, "8")]
    junk = np.random.default_rng(0).integers(-(2**15), 2**15, DATA.shape)
    with pytest.raises(InputError, match="no EEG"):
        srcmodel.read_recording(writers.write_neuroscan(path, junk, [], "<i2", stated_samples=2000))


@pytest.mark.parametrize("is_dated", [True, False])
def test_ant_pauses_are_breaks(tmp_path, is_dated):
    path = writers.write_ant(tmp_path / "a.cnt", DATA, is_dated=is_dated)
    rows = "4.55184e+004 8.7e-001 700\r\n4.55185e+004 7.2e-003 500\r\n"
    path.with_suffix(".seg").write_text("NumberSegments=      3\r\n" + rows)
    assert breaks(srcmodel.read_recording(path)).tolist() == [[800, 800], [1500, 1500]]
    path.with_suffix(".seg").write_text("NumberSegments=4\n" + rows)
    with pytest.raises(InputError, match="segments in full"):
        srcmodel.read_recording(path)


@pytest.mark.parametrize("columns", [[*range(1, 5), 0, *range(5, 16)], [*range(16, 0, -1)], None])
def test_curry_channels_go_by_their_columns_and_bad_blocks_count(tmp_path, columns):
    saved = [name for column, name in sorted(zip(columns or range(1, 17), NAMES, strict=True)) if column]
    data, options = DATA[: len(saved)], {"columns": columns, "bad_blocks": [(100, 50), (1700, 20)]}
    raw = srcmodel.read_recording(
        writers.write_curry(tmp_path / "a.cdt", data[None], events=[(400, 8)], **options)
    )
    np.testing.assert_allclose(1e6 * raw.get_data(saved), data, atol=1e-3)
    assert markers(raw) == [(400, "8")] and bad_spans(raw).tolist() == [[100, 150], [1700, 1720]]
    positions = raw.get_montage().get_positions()["ch_pos"]
    np.testing.assert_allclose(1e3 * positions["C4"], POSITIONS[NAMES.index("C4")], atol=1e-3)
    trials = np.array(np.split(data, 4, axis=1))
    epochs = srcmodel.read_recording(
        writers.write_curry(tmp_path / "b.cdt", trials, epochs=[(1, "a")] * 4, **options)
    )
    np.testing.assert_allclose(1e6 * epochs.get_data(saved), trials[1:3], atol=1e-3)


@pytest.mark.parametrize("name", ["riff", "rf64"])
@pytest.mark.parametrize("is_dated", [True, False])
def test_ant(tmp_path, monkeypatch, name, is_dated):
    path = writers.write_ant(tmp_path / f"{name}.cnt", DATA, [(400, "8")], is_dated=is_dated)
    assert_samples(raw := srcmodel.read_recording(path), DATA)
    assert markers(raw) == [(400, "8")] and raw.preload != is_dated
    monkeypatch.setitem(sys.modules, "antio", None)
    with pytest.raises(InputError, match="extra `ant`"):
        srcmodel.read_recording(path)


def test_curry_continuous_epoched_and_averaged(tmp_path):
    handlers = list(logging.root.handlers)
    raw = srcmodel.read_recording(
        writers.write_curry(tmp_path / "a.cdt", DATA[None], events=[(400, 8), (900, 9)])
    )
    assert_samples(raw, DATA)
    assert markers(raw) == [(400, "8"), (900, "9")] and logging.root.handlers == handlers
    np.testing.assert_allclose([each["loc"][:3] * 1e3 for each in raw.info["chs"]], POSITIONS, atol=1e-3)
    trials, options = microvolts(2, len(NAMES), 300), {"offset_us": -200_000}
    writers.write_curry(tmp_path / "b.cdt", trials, epochs=[(1, "TMS left"), (1, "sham")], **options)
    epochs = srcmodel.read_recording(tmp_path / "b.cdt.dpa")
    assert_samples(epochs["sham"], trials[1:])
    averages = srcmodel.read_recording(
        writers.write_curry(tmp_path / "c.cdt", trials, epochs=[(80, "a"), (70, "b")], **options)
    )
    assert [(each.nave, each.tmin) for each in averages] == [(80, -0.2), (70, -0.2)] and epochs.tmin == -0.2


def test_neurone_phases_and_parts(tmp_path):
    phases = [(DATA[:, :1200], [(1, 1, 0, 700), (0, 6, 0, 800)]), (DATA[:, 1200:], [(3, 4, 8, 300)])]
    folder = writers.write_neurone(tmp_path / "2024-01-01T101010", phases)
    folder.with_suffix(".ses").touch()
    for path in (folder, folder.with_suffix(".ses")):
        raw = srcmodel.read_recording(path)
        assert_samples(raw, DATA)
        assert markers(raw) == [(700, "A/Stimulation"), (800, "Comment"), (1500, "EightBit/8")]
        assert bad_spans(raw).tolist() == [[1200, 1200]]
    assert_samples(srcmodel.read_recording(folder / "2"), DATA[:, 1200:])
    assert {each.name for each in files_of(folder)} == {"Protocol.xml", "1.bin", "2.bin", "events.bin"}


def write_mff(path, blocks, *, events=(), categories=None):
    """By EGI's library. Blocks are 33 channels x samples, one second apart."""
    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    start, writer, signal = datetime(2024, 1, 1, tzinfo=UTC), Writer(str(path)), BinWriter(int(RATE))
    for number, block in enumerate(blocks):
        signal.add_block(block.astype("f4"), offset_us=(0 if categories else 1_000_000) if number else None)
    writer.addxml("fileInfo", recordTime=start)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    if events:
        rows = [
            {"beginTime": start + timedelta(seconds=at), "duration": 1000, "code": "DIN1"} for at in events
        ]
        writer.addxml("eventTrack", "Events_DIN.xml", name="DIN", trackType="STIM", events=rows)
    if categories:
        writer.addxml("categories", categories=categories)
    writer.addbin(signal)
    writer.write()
    return path


def test_egi_continuous_segmented_and_averaged(tmp_path):
    blocks = microvolts(3, 33, 500)
    raw = srcmodel.read_recording(path := write_mff(tmp_path / "a.mff", blocks[:2], events=[0.5, 2.5]))
    np.testing.assert_allclose(1e6 * raw.get_data("eeg")[:, 1000:], blocks[1], atol=1e-3)
    assert markers(raw)[0] == (250, "DIN1") and breaks(raw).tolist() == [[500, 1000]]
    assert srcmodel.read_electrodes(path / "coordinates.xml").ch_names == [*raw.ch_names[:32], "VREF"]

    def segment(second, **more):
        times = {"beginTime": 0, "evtBegin": 200_000, "evtEnd": 200_000, "endTime": 1_000_000}
        return {name: 1_000_000 * second + each for name, each in times.items()} | {"status": "good"} | more

    def with_bad(*channels):
        return {"channelStatus": [{"signalBin": 1, "exclusion": "badChannels", "channels": list(channels)}]}

    categories = {
        "TMS": [segment(0, **with_bad(3)), segment(2, status="bad", **with_bad(5, 6))],
        "sham": [segment(1)],
    }
    epochs = srcmodel.read_recording(write_mff(tmp_path / "b.mff", blocks, categories=categories))
    np.testing.assert_allclose(1e6 * epochs.get_data(epochs.ch_names[:33]), blocks[:2], atol=1e-3)
    assert epochs.tmin == -0.2 and list(epochs.event_id) == ["TMS", "sham"] and epochs.info["bads"] == ["E3"]
    categories = {"TMS": [segment(0, keys={"#seg": {"type": "long", "data": 93}})]}
    (average,) = srcmodel.read_recording(write_mff(tmp_path / "c.mff", blocks[:1], categories=categories))
    assert (average.nave, average.tmin) == (93, -0.2)
