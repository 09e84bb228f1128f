"""A movie of the brain, with time courses beneath it."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from anatomy._support.errors import InputError
from viz.brain.sequence import Sequence3D
from viz.brain.stills import add_key, camera, show_view
from viz.brain.views import View
from viz.style import TIME_LABEL, new_figure, plain, tidy


def frames(sequence: Sequence3D, views: Sequence[View], samples: Iterable[int]) -> Iterator[np.ndarray]:
    """Yield an RGB image of 1280 x 640 pixels for each sample."""
    figure, ms = new_figure(10, 5), sequence.times * 1e3
    figure.set_dpi(128)
    figure.suptitle(plain(sequence.title), fontsize=10, wrap=True)
    shoot = camera(sequence.mesh, 1500 // max(len(views), 3))
    stills = [shoot(view, sequence.colours(0)) for view in views]
    top, bottom = figure.subfigures(2, 1, height_ratios=[1.7, 1])
    panels = top.subplots(
        1, len(views), width_ratios=[each.shape[1] / each.shape[0] for each in stills], squeeze=False
    )[0]
    for panel, view, still in zip(panels, views, stills, strict=True):
        show_view(panel, view, still, view.title)
    add_key(top, list(panels), sequence.scale, sequence.outlined)
    axes = bottom.subplots()
    for name, colour in sequence.course_colours.items():
        axes.plot(ms, sequence.courses[name], color=colour, label=plain(name))
    axes.legend(fontsize=8, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    axes.set_xlim(ms[0], ms[-1])
    tidy(axes, TIME_LABEL, f"Mean\n{sequence.scale.label}")
    cursor, clock = axes.axvline(ms[0], color="black", animated=True), axes.set_title(" ", fontsize=11)
    figure.canvas.draw()
    background = figure.canvas.copy_from_bbox(figure.bbox)
    for sample in samples:
        figure.canvas.restore_region(background)
        colours = sequence.colours(sample)
        for panel, view in zip(panels, views, strict=True):
            panel.images[0].set_data(shoot(view, colours))
        cursor.set_xdata([ms[sample]] * 2)
        clock.set_text(f"{ms[sample]:.0f} ms")
        for artist in [
            *(each for panel in panels for each in (*panel.images, *panel.texts)),
            cursor,
            clock,
        ]:
            figure.draw_artist(artist)
        yield np.array(figure.canvas.buffer_rgba())[..., :3]


def write_movie(images: Iterator[np.ndarray], path: Path, frame_rate: float) -> None:
    """Write the images as an MP4 or a GIF, according to the path's suffix."""
    if path.suffix.casefold() not in (".mp4", ".gif"):
        raise InputError(f"A movie's name must end in .mp4 or .gif, not {path.name!r}.")
    first = next(images)
    if path.suffix.casefold() == ".gif":
        from PIL import Image

        rest = (Image.fromarray(image) for image in images)
        Image.fromarray(first).save(
            path, save_all=True, append_images=rest, duration=1000 / frame_rate, loop=0
        )
        return
    import imageio_ffmpeg

    writer = imageio_ffmpeg.write_frames(str(path.absolute()), first.shape[1::-1], fps=frame_rate, quality=8)
    try:
        for image in (None, first.tobytes()):  # None starts the encoder
            writer.send(image)
        for each in images:
            writer.send(each.tobytes())
    finally:
        writer.close()
