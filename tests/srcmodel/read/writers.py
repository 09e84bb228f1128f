"""Made-up files, laid out as each format's description has it. No reader of ours or of MNE writes them."""

import ctypes
import struct

import numpy as np
from scipy.io import savemat

from anatomy.electrodes.positions import template_cap, to_head_frame

NAMES = ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8", "P7", "P3", "Pz", "FCC3h"]
RATE = 500.0
_CAP = template_cap(tuple(NAMES))
_TO_HEAD = to_head_frame(_CAP.fiducials)
POSITIONS, FIDUCIALS = (each @ _TO_HEAD[:3, :3].T + _TO_HEAD[:3, 3] for each in (_CAP.points, _CAP.fiducials))


def microvolts(*shape, seed=0):
    """Smooth in time, and whole numbers, so that every format holds them exactly."""
    return np.random.default_rng(seed).integers(-3, 4, shape).cumsum(axis=-1).astype(float)


def nose_along_x(points):
    return np.asarray(points)[..., [1, 0, 2]] * [1, -1, 1]


def cell(items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def structs(rows):
    """A MATLAB structure array from dicts."""
    return np.array([tuple(row.values()) for row in rows], [(name, object) for name in rows[0]])


def write_set(path, data, *, tmin=0.0, events=(), fdt=None, **more):
    """Data are channels x samples [x trials]."""
    shape = (*data.shape, 1)
    dataset = {"data": data.astype("f4"), "nbchan": shape[0], "pnts": shape[1], "trials": shape[2]}
    dataset |= {"srate": RATE, "xmin": tmin, "chanlocs": structs([{"labels": name} for name in NAMES])}
    dataset |= {"event": structs(events) if events else np.empty(0)} | more
    if fdt:
        data.astype("<f4").ravel(order="F").tofile(path.with_name(fdt))
        dataset["data"] = fdt
    savemat(path, {"EEG": dataset}, appendmat=False)
    return path


def write_brainvision(path, data, markers, *, common="", data_name=None):
    """Markers are (type, description, sample from 0, length)."""
    letter, data_name = path.suffix[1], data_name or f"{path.stem}.eeg"
    stored = np.vstack([data, 0 * data[:1]]) if letter == "a" else data  # the amplifier's own channel
    (2 * stored.T).astype("<i2").tofile(path.with_name(data_name))
    channels = "".join(f"Ch{number}={name},,0.5,µV\n" for number, name in enumerate(NAMES, start=1))
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={data_name}\nMarkerFile={path.stem}.{letter}mrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(NAMES)}\nSamplingInterval={1e6 / RATE:g}\n{common}\n"
        f"[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    rows = "".join(
        f"Mk{n}={kind},{name},{at + 1},{size},0\n" for n, (kind, name, at, size) in enumerate(markers, 1)
    )
    path.with_suffix(f".{letter}mrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n{rows}"
    )
    return path


def write_edf(path, data, starts, notes, *, n_records=None):
    """EDF+D with records of 1 s that begin at `starts`. Notes are (clock seconds, bytes)."""
    labels, n = [*NAMES, "EDF Annotations"], len(NAMES) + 1
    general = [
        ("0", 8),
        ("X X X X", 80),
        ("Startdate X X X X", 80),
        ("01.01.20", 8),
        ("00.00.00", 8),
        (256 * (n + 1), 8),
    ]
    general += [("EDF+D", 44), (n_records or len(starts), 8), (1, 8), (n, 4)]
    columns = [
        (labels, 16),
        ([""] * n, 80),
        (["uV"] * n, 8),
        *[([limit] * n, 8) for limit in (-32768, 32767) * 2],
    ]
    columns += [([""] * n, 80), ([int(RATE)] * len(NAMES) + [40], 8), ([""] * n, 32)]
    fields = general + [(value, width) for values, width in columns for value in values]
    content = "".join(str(value).ljust(width) for value, width in fields).encode()
    for start, record in zip(starts, np.split(data, len(starts), axis=1), strict=True):
        own = b"".join(b"+%g\x14%s\x14\0" % (at, name) for at, name in notes if start <= at < start + 1)
        content += record.astype("<i2").tobytes() + (b"+%g\x14\x14\0" % start + own).ljust(80, b"\0")
    path.write_bytes(content)
    return path


def write_neuroscan(path, data, events, dtype, *, stated_samples, junk=b"", table_kind=2):
    header, frame = bytearray(900), len(NAMES) * np.dtype(dtype).itemsize
    first = 900 + 75 * len(NAMES)
    struct.pack_into("<H4xH", header, 370, len(NAMES), int(RATE))
    struct.pack_into("<i", header, 864, stated_samples)
    struct.pack_into("<i", header, 886, first + frame * data.shape[1] + len(junk))
    for name, (x, y, _) in zip(NAMES, POSITIONS, strict=True):
        channel = bytearray(name.encode().ljust(75, b"\0"))
        channel[14] = name == "P3"  # bad
        struct.pack_into("<ff", channel, 19, x, -y)
        struct.pack_into("<f8xf", channel, 59, 204.8, 1.0)
        header += channel
    positions = [(at + 1 if table_kind == 3 else first + frame * (at + 1), code) for at, code in events]
    table = b"".join(struct.pack("<HBBl11x", code, 0, 0, place) for place, code in positions)
    samples = data.T.astype(dtype).tobytes() + junk
    path.write_bytes(header + samples + struct.pack("<Bll", table_kind, len(table), 0) + table)
    return path


def write_ant(path, data, events=(), *, is_dated=False):
    """By the vendor's library. Its Python binding writes neither triggers nor the session's date."""
    from antio.libeep import pyeep

    library, channels = ctypes.CDLL(pyeep.__file__), pyeep.create_channel_info()
    for name in NAMES:
        pyeep.add_channel(channels, name, "CPz", "uV")
    handle = pyeep.write_cnt(str(path), int(RATE), channels, int(path.stem == "rf64"))
    if is_dated:
        library.libeep_set_start_time(
            session := library.libeep_create_recinfo(), ctypes.c_int64(1_700_000_000)
        )
        library.libeep_set_date_of_birth(session, 1990, 1, 1)
        library.libeep_add_recording_info(handle, session)
    pyeep.add_samples(handle, data.T.ravel().tolist(), len(NAMES))
    for sample, code in events:
        library.libeep_add_trigger(handle, ctypes.c_uint64(sample), code.encode())
    pyeep.close(handle)
    return path


def write_curry(path, data, *, epochs=(), events=(), offset_us=0, columns=None, bad_blocks=()):
    """Curry 8. Data are trials x channels x samples; `epochs` are (trials averaged, label).

    `columns` gives each name's place in the data, from 1, or 0. `bad_blocks` are (first sample, length).
    """

    def listed(name, rows):
        return (
            f"\n{name} START\n{name} END\n\n{name} START_LIST\n"
            + "".join(f"{row}\n" for row in rows)
            + f"{name} END_LIST\n"
        )

    facts = {"FileVersion": 804, "DataFormat": "FLOAT", "DataByteOrder": "INTEL", "AmplifierInfo": ""}
    facts |= dict(zip(("NumTrials", "NumChannels", "NumSamples"), data.shape, strict=True))
    facts |= {f"Start{part}": 0 for part in ("Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec")}
    facts |= {"SampleTimeUsec": 1e6 / RATE, "SampleFreqHz": RATE, "TriggerOffsetUsec": offset_us}
    facts["NumBadBlocks"] = len(bad_blocks)
    for part, name in enumerate(("BadBlockStart", "BadBlockDuration")):
        facts[name] = "".join(f"{block[part]} " for block in bad_blocks) + "0 ..."
    text = "".join(f"   {name} = {value}\n" for name, value in facts.items())
    text += f"DEVICE_PARAMETERS START\n   DataUnit = uV\n   NumChanThisGroup = {len(NAMES)}\nDEVICE_PARAMETERS END\n"
    text += listed("LABELS", NAMES) + listed("SENSORS", [f"{-x} {-y} {z}" for x, y, z in POSITIONS])
    text += listed("IMPEDANCE_VALUES", [" ".join(["5"] * data.shape[1])])
    text += listed("CHAN_IN_FILE", columns) if columns else ""
    text += listed("EPOCH_INFORMATION", [f"{count} 1 1 0 0 0 0" for count, _ in epochs])
    text += listed("EPOCH_LABELS", [label for _, label in epochs]) * bool(epochs)
    path.with_name(path.name + ".dpa").write_text(text)
    rows = [f"{at} 0 {code} 0 {at} {at} 0 0 0 0 0" for at, code in events]
    if events:
        path.with_name(path.name + ".cef").write_text(
            listed("NUMBER_LIST", rows) + listed("REMARK_LIST", [" "] * len(rows))
        )
    data.swapaxes(1, 2).astype("<f4").tofile(path)
    return path


def write_neurone(folder, phases):
    """Phases are (data, events as (port, kind, code, sample)). The first is stored in two parts."""
    inputs = "".join(
        f"<TableInput><InputNumber>{number + 1}</InputNumber><Name>{NAMES[number]}</Name><SignalType>EEG</SignalType>"
        "<Unit>mV</Unit>"
        "<RangeMinimum>-1000</RangeMinimum><RangeMaximum>1000</RangeMaximum>"
        "<RangeAsCalibratedMinimum>-2000</RangeAsCalibratedMinimum>"
        "<RangeAsCalibratedMaximum>2000</RangeAsCalibratedMaximum></TableInput>"
        for number in reversed(range(len(NAMES)))
    )
    folder.mkdir()
    (folder / "Protocol.xml").write_text(
        f'<DataSetProtocol xmlns="urn:made-up">{inputs}<TableProtocol>'
        f"<ActualSamplingFrequency>{RATE:g}</ActualSamplingFrequency></TableProtocol></DataSetProtocol>"
    )
    for number, (data, events) in enumerate(phases, start=1):
        (phase := folder / str(number)).mkdir()
        for part, piece in enumerate(np.array_split(data, 2 if number == 1 else 1, axis=1), start=1):
            (500 * piece.T).astype("<i4").tofile(phase / f"{part}.bin")
        rows = (struct.pack("<6i2Q48x", 5, 0, kind, port, 0, code, at, at) for port, kind, code, at in events)
        (phase / "events.bin").write_bytes(b"".join(rows))
    return folder


def write_spm(path, data, kind, trials, *, tmin=0.0, stored=None, **more):
    """Data are channels x samples x trials, as they are to be in the .dat."""
    data.ravel(order="F").tofile(path.with_suffix(".dat"))
    array = {"fname": "C:\\elsewhere\\old.dat", "dim": data.shape, "dtype": 16, "be": 0, "offset": 0}
    channels = [{"label": name, "type": "EEG", "units": "uV", "bad": int(name == "P3")} for name in NAMES]
    header = {
        "type": kind,
        "Nsamples": data.shape[1],
        "Fsample": RATE,
        "timeOnset": tmin,
        "transform": {"ID": "time"},
    }
    header |= {"data": array | (stored or {}), "channels": structs(channels), "trials": structs(trials)}
    header["sensors"] = {"eeg": {"label": cell(NAMES), "elecpos": nose_along_x(POSITIONS), "unit": "mm"}}
    header["fiducials"] = {
        "fid": {"label": cell(["spmlpa", "spmnas", "spmrpa"]), "pnt": nose_along_x(FIDUCIALS)}
    }
    savemat(path, {"D": header | more})
    return path
