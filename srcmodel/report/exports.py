"""A result as a movie, and for Workbench, FreeView and ParaView."""

from pathlib import Path

import numpy as np

from srcmodel.report.drawings import drawings_of
from srcmodel.report.maps import Maps
from srcmodel.report.titles import titled
from srcmodel.result.record import Record
from srcmodel.support.errors import InputError, unknown_name
from srcmodel.support.progress import counted
from viz.export import write_gifti, write_vtk
from viz.movie import frames, write_movie
from viz.saving import save_vector
from viz.views import ViewNames, named_views

_FORMATS = ("gifti", "vtk", "svg", "pdf")


def movie(maps: Maps, path: Path, views: ViewNames, step: float, frame_rate: float) -> None:
    if not (step > 0 and 0 < frame_rate <= 120):
        raise InputError("A movie needs a positive `step` in seconds and a `frame_rate` of up to 120.")
    sequence = maps.sequence()
    samples = range(0, len(sequence.times), max(round(step * maps.record.evoked.info["sfreq"]), 1))
    write_movie(frames(sequence, named_views(views), counted(samples, "Drawing the movie")), path, frame_rate)


def export(record: Record, folder: Path, format: str) -> None:
    if format.casefold() not in _FORMATS:
        raise unknown_name("format", format, _FORMATS)
    folder.mkdir()
    if format.casefold() in ("svg", "pdf"):
        for name, (_, draw) in counted(drawings_of(Maps(record)).items(), "Drawing figures"):
            save_vector(draw(), folder / f"{name}.{format.casefold()}")
        return
    sequence, table = Maps(record).sequence(), record.source_table
    maps = {
        "distance_mm": table["distance"].to_numpy(),
        "onset_latency_ms": table["onset_latency"].to_numpy() * 1e3,
        "confidence": table["confidence"].to_numpy(),
        "share_of_time_significant": record.significant.mean(axis=1),
        "activity_rms": np.sqrt(np.mean(sequence.values**2, axis=1)),
    }
    series = {"activity": sequence.values, "significant": record.significant}
    description = titled(record, f"activity is {sequence.scale.label}")
    if format.casefold() == "vtk":
        write_vtk(folder, record.grid, maps, series, record.times, description)
        return
    labels = [f"{time * 1e3:g} ms" for time in record.times]
    over_time = {name: dict(zip(labels, values.T, strict=True)) for name, values in series.items()}
    write_gifti(folder, record.grid, {"maps": maps, **over_time}, description)
