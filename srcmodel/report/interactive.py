"""Chooses the interactive view: a page in a notebook, and otherwise a window."""

import html
import sys
from dataclasses import dataclass, field

from srcmodel.report.maps import Maps
from srcmodel.support.notes import log
from viz.brain.opengl import has_display
from viz.brain.window import Window
from viz.browser.viewer import viewer_html


@dataclass(frozen=True)
class NotebookView:
    """A view that displays itself in a notebook. It runs in the browser, so the kernel needs no display or OpenGL."""

    page: str = field(repr=False)

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 600px; border: 0"
        allowed = "allow-scripts allow-downloads"
        return f'<iframe srcdoc="{html.escape(self.page)}" sandbox="{allowed}" style="{style}"></iframe>'


def interactive_view(maps: Maps, show: bool) -> Window | NotebookView:
    sequence = maps.sequence()
    if "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        heading = f'<p style="font: 14px system-ui, sans-serif; margin: 0">{html.escape(sequence.title)}</p>'
        viewer = viewer_html(sequence, maps.meshes)
        return NotebookView(
            f'<!DOCTYPE html><meta charset="utf-8"><body style="background: white">{heading}{viewer}'
        )
    window = Window(sequence)
    if show and has_display():
        window.show()
    elif show:
        log.warning(
            "There is no display, so the view is off screen: use `.plotter.screenshot(path)`, or open report.html."
        )
    return window
